"""The kernel of the branch and bound decides at each node which member to add, which to ban, or to go back.

Between calls, the path, the state and the `SearchNode` all describe the same node. Every set that the walk
has passed was either visited or shown not to beat the cutoff, and `reached` bounds it.

A *cluster* is a part of a set whose members are linked by cut sets. It is *closed* once no cut set is live,
and the next member then starts another cluster. `node` and `bound` define the other terms.
"""

from __future__ import annotations

from fpsearch.propagation.wiring import State, Wiring, signed
from fpsearch.runtime.jit import inlined, kernel
from fpsearch.worst_case.constraints import Constraints, Cutoff
from fpsearch.worst_case.evaluators.cascade_kernel import (
    Workspace,
    admits,
    ascend,
    descend,
    meets_requirements,
    spare_member,
)
from fpsearch.worst_case.methods.bnb.bound import (
    can_meet_required,
    can_prune,
    clear,
    compute_shares,
    pack_knapsack,
    record_bound,
    record_pruned,
    rounded,
)
from fpsearch.worst_case.methods.bnb.node import (
    FREE,
    CutSetIndex,
    GainBounds,
    SearchNode,
    ban,
    enter,
    is_open,
    leave,
    pass_over,
)
from fpsearch.worst_case.tree.cursor import Path
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED

_NONE, _AGAIN = -1, -2  # in place of a member: the node is done, or its shares must be computed again


@kernel
def advance(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    top: int,
    end: int,
    cutoff: Cutoff,
    workspace: Workspace,
    quota: int,
) -> tuple[int, int]:
    """Walks the subtree below the prefix `node.member[1 : top + 1]`, for at most `quota` sets.

    The children of the root end before `end`. Returns why it came back, and how many sets it evaluated.
    """
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        if depth < top:
            member = node.member[depth + 1]
        elif depth == 0:
            member = _next_root(constraints, index, bounds, node, end, cutoff)
        else:
            member = _AGAIN
            while member == _AGAIN:
                member = _choose(wiring, constraints, state, path, index, bounds, node, cutoff, workspace)
        if member == _NONE:
            if depth == top:
                return DONE, evaluated
            leave(wiring, state, path, node)
            continue
        # If the knapsack is the limit on order, nothing has checked the limit on probability yet.
        if path.weight[depth] + constraints.weight[index.function[member]] > constraints.budget:
            pass_over(node, depth, member)
            continue
        descend(wiring, constraints, state, path, index.function[member])
        enter(constraints, path, index, node, member, False)
        if depth < top:
            continue
        evaluated += 1
        impact = path.impact[depth + 1]
        record_bound(
            node, node.member[1], impact - constraints.base_impact, path.weight[depth + 1], depth + 1
        )
        if impact >= cutoff.impact and admits(
            wiring,
            constraints,
            state,
            path.size[depth + 1],
            impact,
            path.members[: depth + 1],
            cutoff,
            workspace,
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _next_root(
    constraints: Constraints,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    end: int,
    cutoff: Cutoff,
) -> int:
    """Returns the next first member whose sets may reach the cutoff, or `_NONE`."""
    for member in range(node.floor[0], end):
        remaining = node.remaining[0] - index.weight[member]
        if remaining >= 0:
            rest = remaining // bounds.step, member + 1
            gain = index.potential[member] + bounds.starting_from[rest]
            if constraints.base_impact + gain >= cutoff.impact:
                node.floor[0] = member + 1
                return member
            record_bound(
                node,
                member,
                gain,
                constraints.weight[index.function[member]] + bounds.tie_weight[rest],
                1 + bounds.tie_size[rest],
            )
    node.floor[0] = end
    return _NONE


@inlined
def _choose(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    cutoff: Cutoff,
    workspace: Workspace,
) -> int:
    """Returns the next member to add, `_NONE` if the node is done, or `_AGAIN` if bans changed the shares."""
    depth = path.depth[0]
    remaining = node.remaining[depth]
    if remaining < index.least_weight or (
        len(constraints.required) and not can_meet_required(constraints, state, path, index, node)
    ):
        return _NONE
    shares = node.shares
    count = compute_shares(wiring, constraints, state, path, index, node, shares)
    cross, critical_share, packed = pack_knapsack(index, shares, count, remaining)
    gain_bound = bounds.starting_from[remaining // bounds.step, node.floor[depth]]
    member = _NONE
    if can_prune(state, path, index, bounds, node, cutoff, rounded(cross)):
        record_pruned(constraints, path, bounds, node, rounded(cross), node.floor[depth])
    elif count:
        member = _best_item(constraints, path, index, node, cutoff, count, cross, critical_share, gain_bound)
        if member >= 0 and _ban_by_probing(
            wiring, constraints, state, path, index, bounds, node, cutoff, member, count, packed
        ):
            member = _AGAIN
    elif spare_member(wiring, constraints, path.impact[depth], path.members[:depth], workspace) < 0:
        # The cluster is closed, so a member that does not count now never will.
        member = _next_cluster(constraints, state, path, index, bounds, node, cutoff)
    else:
        record_pruned(constraints, path, bounds, node, 0, node.floor[depth])
    clear(shares, count)
    return member


@inlined
def _ban_by_probing(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    cutoff: Cutoff,
    best: int,
    count: int,
    packed: int,
) -> bool:
    """Bans children by a cheap bound that skips the node's cut sets. Returns whether `best` is banned.

    A child's shares are at most the node's, plus the shares from the cut sets of its new member. If the best
    item can be banned then most others can too, so all are probed.
    """
    depth, shares, probe = path.depth[0], node.shares, node.probe
    live = node.live_end[depth + 1] - node.live_end[depth]
    for position in range(-1, count):
        member = best if position < 0 else signed(shares.items[position])
        if (
            node.standing[member] == FREE
            and index.sets_of.start[member + 1] - index.sets_of.start[member] < index.probe_fraction * live
        ):
            descend(wiring, constraints, state, path, index.function[member])
            enter(constraints, path, index, node, member, True)
            size = compute_shares(wiring, constraints, state, path, index, node, probe)
            for item in shares.items[:packed]:
                if item != member and probe.share[item] < 0:
                    probe.share[item], probe.items[size] = 0.0, item
                    size += 1
            for item in probe.items[:size]:
                probe.share[item] += max(shares.share[item], 0.0)
            remaining = node.remaining[depth + 1]
            bound = path.impact[depth + 1] + rounded(pack_knapsack(index, probe, size, remaining)[0])
            bound += bounds.starting_from[remaining // bounds.step, node.floor[depth]]
            clear(probe, size)
            ascend(wiring, state, path)
            node.standing[member] = FREE
            if bound < cutoff.impact:
                record_bound(node, node.member[1], bound - constraints.base_impact, 0, 0)
                ban(node, depth, member)
        if node.standing[best] == FREE:
            return False
    return True


@inlined
def _best_item(
    constraints: Constraints,
    path: Path,
    index: CutSetIndex,
    node: SearchNode,
    cutoff: Cutoff,
    count: int,
    cross: float,
    critical_share: float,
    gain_bound: int,
) -> int:
    """Bans each item whose choice would take the bound below the cutoff, as in reduced-cost fixing.

    Returns the best of the other items, or `_AGAIN` if so many were banned that the shares are out of date.
    """
    depth = path.depth[0]
    best, banned = _AGAIN, 0
    for member in node.shares.items[:count]:
        weight, share = index.weight[member], node.shares.share[member]
        if node.remaining[depth] - weight < index.least_weight:
            bound = path.impact[depth] + rounded(share * weight) + index.alone[member]
        else:
            bound = (
                path.impact[depth]
                + rounded(cross * (1 + 1e-9) - max(critical_share - share, 0.0) * weight)
                + gain_bound
            )
        if bound < cutoff.impact:
            record_bound(node, node.member[1], bound - constraints.base_impact, 0, 0)
            ban(node, depth, member)
            banned += 1
        elif best == _AGAIN:
            best = member
    return _AGAIN if 4 * banned > count else best


@inlined
def _next_cluster(
    constraints: Constraints,
    state: State,
    path: Path,
    index: CutSetIndex,
    bounds: GainBounds,
    node: SearchNode,
    cutoff: Cutoff,
) -> int:
    """Returns the first member of another cluster, or `_NONE`. Raising the floor bans all before it."""
    depth = path.depth[0]
    level, impact = node.remaining[depth] // bounds.step, path.impact[depth]
    wanted = max(cutoff.impact - impact, 1 if meets_requirements(constraints, state) else 0)
    member = node.floor[depth]
    while member < len(index.weight) and bounds.starting_from[level, member] >= wanted:
        if index.weight[member] <= node.remaining[depth] and is_open(state, index, node, 0, member):
            if bounds.starting_at[level, member] >= wanted:
                node.floor[depth] = member + 1
                return int(member)
            record_bound(
                node,
                node.member[1],
                impact - constraints.base_impact + bounds.starting_at[level, member],
                0,
                0,
            )
        member += 1
    record_pruned(constraints, path, bounds, node, 0, member)
    return _NONE
