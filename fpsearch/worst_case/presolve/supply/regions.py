"""Lists the largest regions of a `FlowNetwork` that an affordable cut can separate from the sources.

A *region* is a connected set of dead nodes that is grown from one function, its *pivot*. The *weight* of a
cut is the knapsack weight of its candidates, and a cut is *affordable* if that fits the capacity.

What a scenario cuts off falls into connected parts. Each part lies within a listed region whose cut weighs no
more than its own, and different parts have regions of different pivots:

- Pivots are taken in turn and are live afterwards, so a part is met at the first pivot in it.
- The pivot's region grows by all that adds no weight to its cut. By submodularity, adding that to a part
  does not make the part's cut heavier.
- A part that is still larger holds a neighbour of the region. Each is tried in turn, and is live afterwards.
  That always makes the cut heavier, so the search is only as deep as the limit allows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Indices, Integers, signed
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.presolve.supply.flow_network import (
    DEAD,
    LIVE,
    OPEN,
    UNBOUNDED,
    FlowNetwork,
    augment,
    find_path,
    retract,
)

MAX_STEPS = 2**27
"""One pivot may take this many steps. Past that, or once the stack is full, the list stays incomplete."""

_MAX_DEPTH = 256


class Regions(NamedTuple):
    """Holds the best regions of each *level*, which is the weight of the cut // `step`. -1 means none."""

    capacity: int
    step: int
    around: Integers  # by function and level: the greatest demand of a region that holds it
    demand: Integers  # by pivot and level: the greatest demand of one of its regions
    cut: NDArray[np.int32]  # by pivot and level: that region's cut, as function numbers + 1, padded with 0


class RegionStack(NamedTuple):
    """Holds the depth-first search from one pivot. The first six arrays are by depth."""

    weight: Integers  # the weight of the region's cut
    next: Integers  # the position in `frontier` of the next neighbour to try
    # How far `dead`, `live`, `frontier` and the network's log of pushes reach at each depth.
    dead_end: Integers
    live_end: Integers
    frontier_end: Integers
    log_end: Integers
    dead: Indices
    live: Indices
    frontier: Indices  # the open neighbours of the region; each depth has its own
    steps: Integers  # the work done for this pivot

    @classmethod
    def of(cls, network: FlowNetwork) -> RegionStack:
        weight, following, dead_end, live_end, frontier_end, log_end = np.zeros((6, _MAX_DEPTH + 1), np.int64)
        dead, live = np.zeros((2, len(network.side)), np.uint32)
        frontier = np.zeros(8 * len(network.head), np.uint32)
        return cls(
            weight,
            following,
            dead_end,
            live_end,
            frontier_end,
            log_end,
            dead,
            live,
            frontier,
            np.zeros(1, np.int64),
        )


@kernel
def explore(
    network: FlowNetwork, stack: RegionStack, regions: Regions, pivots: Integers, least_weight: int
) -> tuple[int, bool]:
    """Lists the regions of one pivot after another, for a limited number of steps.

    Returns how many pivots it got through, and false if one of them had too many regions. A pivot whose
    lightest cut is below `least_weight` is put off until more nodes are live and it has fewer regions.
    """
    steps = 0
    for done in range(len(pivots)):
        if steps > MAX_STEPS // 16:
            return done, True
        outlet = 2 * pivots[done] + 1
        if network.side[outlet] == OPEN:
            stack.steps[0] = 0
            is_affordable = _include(network, stack, regions.capacity, 1, outlet)
            if is_affordable and stack.weight[1] >= least_weight:
                _branch(network, stack, regions, pivots[done])
            else:
                _undo(network, stack, 1)
            if stack.steps[0] > MAX_STEPS:
                return done, False
            if not is_affordable or stack.weight[1] >= least_weight:
                network.side[outlet] = network.side[outlet - 1] = LIVE
            steps += stack.steps[0]
    return len(pivots), True


@inlined
def _branch(network: FlowNetwork, stack: RegionStack, regions: Regions, pivot: int) -> None:
    """Lists all regions of a pivot, by including and then excluding each neighbour of the current region."""
    depth = 1
    _widen(network, stack, regions, pivot, depth)
    while depth and stack.steps[0] <= MAX_STEPS:
        if stack.next[depth] == stack.frontier_end[depth] or stack.weight[depth] == regions.capacity:
            _undo(network, stack, depth)
            depth -= 1
        elif network.side[stack.frontier[stack.next[depth]]] != OPEN:
            stack.next[depth] += 1
            continue
        elif _include(network, stack, regions.capacity, depth + 1, signed(stack.frontier[stack.next[depth]])):
            depth += 1
            _widen(network, stack, regions, pivot, depth)
            continue
        else:
            _undo(network, stack, depth + 1)
        if depth:
            _exclude(network, stack, depth, signed(stack.frontier[stack.next[depth]]))


@helper
def _include(network: FlowNetwork, stack: RegionStack, capacity: int, depth: int, node: int) -> bool:
    """Adds the node to the region at a new depth of the search, and returns whether the cut is affordable."""
    stack.weight[depth], stack.log_end[depth] = stack.weight[depth - 1], stack.log_end[depth - 1]
    stack.dead_end[depth], stack.live_end[depth] = stack.dead_end[depth - 1], stack.live_end[depth - 1]
    while stack.weight[depth] <= capacity:
        start, end = find_path(network, node, 1, UNBOUNDED)
        stack.steps[0] += end
        if depth == _MAX_DEPTH or stack.log_end[depth] + end > len(network.pushed):
            stack.steps[0] += MAX_STEPS
            return False
        if start < 0:
            _mark_dead(network, stack, depth, end)
            return True
        amount, stack.log_end[depth] = augment(network, start, node, capacity + 1, stack.log_end[depth])
        stack.weight[depth] += amount
    return False


@inlined
def _mark_dead(network: FlowNetwork, stack: RegionStack, depth: int, count: int) -> None:
    """Adds to the region the nodes that `find_path` has queued without reaching a live one."""
    for position in range(count):
        network.side[network.queue[position]] = DEAD
        stack.dead[stack.dead_end[depth] + position] = network.queue[position]
    stack.dead_end[depth] += count


@helper
def _widen(network: FlowNetwork, stack: RegionStack, regions: Regions, pivot: int, depth: int) -> None:
    """Grows the current region by each open neighbour that no further flow can reach.

    Such a neighbour adds no weight to the cut. The other open neighbours go into `stack.frontier`, to be
    branched on. The grown region is then recorded in `regions`.
    """
    top = stack.next[depth] = stack.frontier_end[depth - 1]
    position = 0
    while position < stack.dead_end[depth]:
        node = stack.dead[position]
        position += 1
        for at in range(network.leaving.start[node], network.leaving.start[node + 1]):
            neighbour = signed(network.head[network.leaving.items[at]])
            if network.side[neighbour] == OPEN:
                start, end = find_path(network, neighbour, 1, UNBOUNDED)
                stack.steps[0] += end
                if start < 0:
                    _mark_dead(network, stack, depth, end)
                elif top < len(stack.frontier):
                    stack.frontier[top] = neighbour
                    top += 1
                else:
                    stack.steps[0] += MAX_STEPS
    stack.frontier_end[depth] = top
    stack.steps[0] += position
    _note_region(network, stack, regions, pivot, depth)


@inlined
def _note_region(network: FlowNetwork, stack: RegionStack, regions: Regions, pivot: int, depth: int) -> None:
    """Records the current region's demand in `regions`, for its pivot and for each function in it.

    An entry for the region's level changes only if the demand is greater. The pivot's entry also gets the
    cut.
    """
    level, demand, size = stack.weight[depth] // regions.step, 0, 0
    for position in range(stack.dead_end[depth]):
        demand += network.demand[stack.dead[position]]
    is_best = demand > regions.demand[pivot, level]
    for position in range(stack.dead_end[depth]):
        node = stack.dead[position]
        if node & 1:
            regions.around[node >> 1, level] = max(regions.around[node >> 1, level], demand)
            if is_best and network.side[node - 1] != DEAD and size < regions.cut.shape[2]:
                regions.cut[pivot, level, size] = (node >> 1) + 1
                size += 1
    if is_best:
        regions.demand[pivot, level] = demand
        for position in range(size, regions.cut.shape[2]):
            regions.cut[pivot, level, position] = 0


@inlined
def _exclude(network: FlowNetwork, stack: RegionStack, depth: int, node: int) -> None:
    """Makes a node live, and with it each node that must then have supply.

    A live outlet has a live inlet. A live inlet has a live supplier, which is known if all others are dead.
    """
    while node >= 0 and network.side[node] == OPEN:
        network.side[node] = LIVE
        stack.live[stack.live_end[depth]] = node
        stack.live_end[depth] += 1
        feeders, feeder = 0, -1
        for at in range(network.leaving.start[node], network.leaving.start[node + 1]):
            arc = network.leaving.items[at]
            if arc & 1 and network.side[network.head[arc]] != DEAD:
                feeders, feeder = feeders + 1, signed(network.head[arc])
        node = feeder if feeders == 1 else -1


@inlined
def _undo(network: FlowNetwork, stack: RegionStack, depth: int) -> None:
    """Takes back the flow and the decisions of this depth."""
    retract(network, stack.log_end[depth - 1], stack.log_end[depth])
    for position in range(stack.dead_end[depth - 1], stack.dead_end[depth]):
        network.side[stack.dead[position]] = OPEN
    for position in range(stack.live_end[depth - 1], stack.live_end[depth]):
        network.side[stack.live[position]] = OPEN
