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

A primary failure that counts has a live inlet, which a path of live nodes feeds. The stretch of that path
within a region is not in the part. So the *yield* of a candidate in a region, which is the region's demand
less the least demand on a path from the region's cut to the candidate's inlet, bounds the demand of each
part in the region that has this candidate as a primary failure.

Such a part also holds the pivot and each neighbour that was tried, so all the region's flow crosses its cut.
That cut therefore weighs the region's, plus what the arcs into the part can still carry. The candidate's own
arc is one of these, and so is an arc of any path on which its inlet can send further flow to the pivot. A
yield is recorded at this greater weight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Indices, Integers, Reals, signed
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
from fpsearch.worst_case.presolve.supply.paths import measure_paths

MAX_STEPS = 2**28
"""One pivot may take this many steps. Past that, or once the stack is full, the list stays incomplete."""

_MAX_DEPTH = 256


class Regions(NamedTuple):
    """Holds the best regions of each *column*, where -1 means none.

    The *level* of a region is the weight of its cut // `step`. Its column is twice its level, plus 1 if it
    holds a wanted function.
    """

    capacity: int
    unit: int  # the greatest common divisor of the weights
    step: int
    is_wanted: NDArray[np.bool_]  # by function
    demand: Integers  # by pivot and column: the greatest demand of one of its regions
    cut: NDArray[np.int32]  # by pivot and column: that region's cut, as function numbers + 1, padded with 0
    greatest: Integers  # by column: the greatest demand of any region
    yields: Integers  # by function and column: its greatest yield
    pivot: Integers  # by function and column: the pivot of the region with that yield
    runner_up: Integers  # by function and column: its greatest yield in a region of another pivot
    cuts_off: Integers  # by function: the greatest demand of a region whose cut holds it
    cover: Reals  # by function: the sum of the demands of all regions that hold it

    @classmethod
    def of(cls, capacity: int, unit: int, step: int, order: int, is_wanted: NDArray[np.bool_]) -> Regions:
        count, columns = len(is_wanted), 2 * (capacity // step + 1)
        demand, yields, pivot, runner_up = np.full((4, count, columns), -1)
        greatest, cuts_off, cover = np.full(columns, -1), np.full(count, -1), np.zeros(count)
        cut = np.zeros((count, columns, order), np.int32)
        return cls(
            capacity, unit, step, is_wanted, demand, cut, greatest, yields, pivot, runner_up, cuts_off, cover
        )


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
    distance: Integers  # by node: what `measure_paths` has found
    steps: Integers  # the work done for this pivot, counted so that it may reach `MAX_STEPS`

    @classmethod
    def of(cls, network: FlowNetwork) -> RegionStack:
        weight, following, dead_end, live_end, frontier_end, log_end = np.zeros((6, _MAX_DEPTH + 1), np.int64)
        dead, live = np.zeros((2, len(network.side)), np.uint32)
        frontier = np.empty(8 * len(network.head), np.uint32)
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
            np.zeros(len(network.side), np.int64),
            np.zeros(1, np.int64),
        )


@kernel
def explore(
    network: FlowNetwork,
    stack: RegionStack,
    regions: Regions,
    pivots: Integers,
    least_weight: int,
    most_steps: int,
) -> tuple[int, bool]:
    """Lists the regions of one pivot after another, for a limited number of steps.

    Returns how many pivots it got through, and false if one of them needed over `most_steps`. A pivot whose
    lightest cut is below `least_weight` is put off until more nodes are live and it has fewer regions.
    """
    steps, first_step = 0, max(MAX_STEPS - most_steps, 0)
    for done in range(len(pivots)):
        if steps > MAX_STEPS // 32:
            return done, True
        outlet = 2 * pivots[done] + 1
        if network.side[outlet] == OPEN:
            stack.steps[0] = first_step
            is_affordable = _include(network, stack, regions.capacity, 1, outlet)
            if is_affordable and stack.weight[1] >= least_weight:
                _branch(network, stack, regions, pivots[done])
            else:
                _undo(network, stack, 1)
            if stack.steps[0] > MAX_STEPS:
                return done, False
            if not is_affordable or stack.weight[1] >= least_weight:
                network.side[outlet] = network.side[outlet - 1] = LIVE
            steps += stack.steps[0] - first_step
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
    """Records the current region's demand for its pivot, and the yield of each function in it.

    Paths are measured only in a region that comes near the best. Elsewhere the demand stands for the yield.
    """
    size, demand, is_wanted = stack.dead_end[depth], 0, False
    for position in range(size):
        node = signed(stack.dead[position])
        demand += network.demand[node]
        is_wanted = is_wanted or regions.is_wanted[node >> 1]
        stack.distance[node] = 0
    column = 2 * (stack.weight[depth] // regions.step) + (1 if is_wanted else 0)
    if demand > regions.demand[pivot, column]:
        regions.demand[pivot, column] = demand
        _note_cut(network, stack.dead[:size], regions.cut[pivot, column])
    regions.greatest[column] = max(regions.greatest[column], demand)
    is_measured = demand >= regions.greatest[column] // 4
    if is_measured:
        measure_paths(network, stack.dead[:size], stack.distance)
        _mark_core(network, 2 * pivot + 1)
        stack.steps[0] += 4 * size
    for position in range(size):
        node = signed(stack.dead[position])
        regions.cover[node >> 1] += demand if node & 1 else 0
        if node & 1 and network.side[node - 1] != DEAD:
            regions.cuts_off[node >> 1] = max(regions.cuts_off[node >> 1], demand)
            _note_yield(regions, pivot, node >> 1, column, demand)
        elif node & 1:
            extra = network.residual[node - 1]
            if is_measured and network.seen[node - 1] == network.searches[0]:
                extra = max(extra, regions.unit)
            if extra <= regions.capacity - stack.weight[depth]:
                heavier = 2 * ((stack.weight[depth] + extra) // regions.step) + (column & 1)
                _note_yield(regions, pivot, node >> 1, heavier, demand - stack.distance[node - 1])


@helper
def _note_cut(network: FlowNetwork, region: Indices, cut: NDArray[np.int32]) -> None:
    """Writes as much of a region's cut as fits, in the form of `Regions.cut`."""
    size = 0
    for position in range(len(region)):
        node = signed(region[position])
        if node & 1 and network.side[node - 1] != DEAD and size < len(cut):
            cut[size] = (node >> 1) + 1
            size += 1
    for position in range(size, len(cut)):
        cut[position] = 0


@helper
def _mark_core(network: FlowNetwork, outlet: int) -> None:
    """Marks as seen the nodes that can send further flow to the pivot's outlet. All are in its region."""
    network.searches[0] += 1
    network.queue[0], network.seen[outlet] = outlet, network.searches[0]
    position, end = 0, 1
    while position < end:
        head = network.queue[position]
        position += 1
        for at in range(network.leaving.start[head], network.leaving.start[head + 1]):
            arc, tail = network.leaving.items[at] ^ 1, network.head[network.leaving.items[at]]
            if network.residual[arc] > 0 and network.seen[tail] != network.searches[0]:
                network.queue[end], network.seen[tail] = tail, network.searches[0]
                end += 1


@helper
def _note_yield(regions: Regions, pivot: int, function: int, column: int, value: int) -> None:
    best = regions.yields[function, column]
    if regions.pivot[function, column] != pivot:
        regions.runner_up[function, column] = max(regions.runner_up[function, column], min(best, value))
    if value > best:
        regions.yields[function, column], regions.pivot[function, column] = value, pivot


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
