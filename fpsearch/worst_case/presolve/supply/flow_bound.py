"""These kernels use a flow to bound what failures can cut off in a `FlowNetwork`.

Outlets demand their function's cost. Whatever flow reaches the functions that a scenario cuts off has passed
through its primary failures. So for any flow,

    impact <= capacity of the primary failures + unmet demand - further flow that can reach what is cut off.

The *gap* is how far the first two terms exceed the cutoff. `flow_network` defines the other terms.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.presolve.supply.flow_network import (
    LIVE,
    FlowNetwork,
    augment,
    find_path,
    push,
    retract,
)

_MAX_PHASES = 400
_MAX_PATHS = 32


@kernel
def route(network: FlowNetwork, unmet: Integers, amount: Integers) -> None:
    """Sends flow from the live nodes to meet the demands in `unmet`, and lowers these by what arrives.

    It uses one breadth-first tree after another. `amount` is scratch.
    """
    queue, via = network.queue, network.via
    for _ in range(_MAX_PHASES):
        end, moved = _grow_tree(network), 0
        for node in range(len(unmet)):
            amount[node] = unmet[node]
        for position in range(end - 1, -1, -1):  # what each subtree can take
            reached = queue[position]
            if network.side[reached] != LIVE:
                amount[reached] = min(amount[reached], network.residual[via[reached]])
                amount[network.head[via[reached] ^ 1]] += amount[reached]
        for position in range(end):  # what it gets, less what it keeps
            reached = queue[position]
            if network.side[reached] != LIVE:
                parent = network.head[via[reached] ^ 1]
                amount[reached] = min(amount[reached], amount[parent])
                amount[parent] -= amount[reached]
                push(network, via[reached], amount[reached])
            kept = min(amount[reached], unmet[reached])
            unmet[reached] -= kept
            amount[reached] -= kept
            moved += kept
        if not moved:
            return


@inlined
def _grow_tree(network: FlowNetwork) -> int:
    """Queues all nodes that flow can reach from the live ones, breadth first, and returns their number."""
    network.searches[0] += 1
    end = 0
    for node in range(len(network.side)):
        if network.side[node] == LIVE:
            network.queue[end], network.seen[node] = node, network.searches[0]
            end += 1
    position = 0
    while position < end:
        tail = network.queue[position]
        position += 1
        for at in range(network.leaving.start[tail], network.leaving.start[tail + 1]):
            arc = network.leaving.items[at]
            head = network.head[arc]
            if network.residual[arc] > 0 and network.seen[head] != network.searches[0]:
                network.queue[end], network.seen[head], network.via[head] = head, network.searches[0], arc
                end += 1
    return end


@kernel
def probe(
    network: FlowNetwork,
    functions: Integers,
    gap: int,
    is_candidate: NDArray[np.bool_],
    exposed: NDArray[np.bool_],
) -> None:
    """Rules out what no scenario can do whose impact is within `gap` of the flow's bound.

    A function that more than `gap` of further flow can reach is never cut off, so its outlet becomes live.
    Otherwise a cut lets too little through. That holds for all nodes behind the cut, so they are marked as
    `exposed` and are not probed.

    A primary failure that counts has a working supplier. If each supplier, taken as live, would bring a
    function more than `gap`, the function is no candidate.
    """
    side = network.side
    for function in functions:
        inlet, outlet = 2 * function, 2 * function + 1
        if not exposed[outlet]:
            behind = _narrow_cut(network, outlet, gap)
            if behind < 0:
                side[outlet] = LIVE
            for position in range(behind):
                exposed[network.queue[position]] = True
        if is_candidate[function] and side[outlet] != LIVE and side[inlet] != LIVE:
            counts = False
            for at in range(network.leaving.start[inlet], network.leaving.start[inlet + 1]):
                supplier = network.head[network.leaving.items[at]]
                if supplier != outlet and not counts:
                    was, side[supplier] = side[supplier], LIVE
                    counts = was == LIVE or _narrow_cut(network, outlet, gap) >= 0
                    side[supplier] = was
            is_candidate[function] = counts


@helper
def _narrow_cut(network: FlowNetwork, node: int, gap: int) -> int:
    """Looks for a cut that lets at most `gap` of further flow reach the node.

    Returns -1 if there is none. Otherwise it returns how many nodes at the front of the queue lie behind the
    cut, or 0 if it gave up.

    Most narrow cuts are near the node, and live nodes may be far. So it first treats all nodes beyond a near
    horizon as live. Wide paths are tried first, since the flow leaves many narrow ones.
    """
    horizon = 8
    while True:
        wanted, least, logged, behind, is_cut_short = gap + 1, gap // 16 + 1, 0, 0, False
        for _ in range(_MAX_PATHS):
            start, end = find_path(network, node, least, horizon)
            if start < 0 and least == 1:
                behind = end
                break
            if start < 0:
                least = max(min(least // 16, wanted), 1) if wanted < 16 * least else 1
                continue
            is_cut_short |= end > horizon
            amount, logged = augment(network, start, node, wanted, logged)
            wanted -= amount
            if not wanted:
                break
        retract(network, 0, logged)
        if wanted or not is_cut_short:
            return behind if wanted else -1
        horizon *= 8
