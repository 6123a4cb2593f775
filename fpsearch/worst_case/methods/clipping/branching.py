"""The walk of the search under `capacity`. Each child fails one candidate, which later children ban.

A node first branches on the candidates that could fell a trigger. Then it bans one widest arc after another,
each after its child, until the bound of `bound.py` shows that no set of the remaining candidates can rank.
For the last failure it lists all candidates that carry too much at once.

Each depth keeps two clipped flows. One is left as the last node at that depth first settled it, since the
next node there differs by only a few arcs. The other follows the bans of the present node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.physics.capacity import CapacityState, bound, prepare
from fpsearch.physics.max_flow import Flow, carried, greatest_loss, harmless_amount
from fpsearch.physics.outage import pop_failures, push_failure
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, Integers, Reals
from fpsearch.runtime.jit import by_reference, helper, inlined, kernel
from fpsearch.worst_case.constraints import Constraints, Cutoff, beats
from fpsearch.worst_case.evaluators.cascade_kernel import meets_requirements
from fpsearch.worst_case.evaluators.flow import CapacityEvaluator
from fpsearch.worst_case.methods.clipping.bound import (
    UNCLIPPED,
    Clipping,
    clip,
    clip_all,
    cut_of,
    list_feeders,
    share_out,
)
from fpsearch.worst_case.tree.cursor import Path
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED

_add, _remove, _may_qualify = CapacityEvaluator.moves[:3]

LAYERS = 12
"""Nodes deeper than this share the clipped flows of the last layer."""
_NEWTON_STEPS = 3
_FEW_HEAVY = 10

NEW, FEEDERS, FIRST_CUT, CUTS, LAST = 0, 1, 2, 3, 4
"""The stages of a node."""


@by_reference
class Nodes(NamedTuple):
    """Describes the nodes on the path, by depth."""

    stage: Integers
    first_ban: Integers  # its first place in `bans`
    waiting_count: Integers
    waiting: Indices  # in the stages FEEDERS and LAST, the candidates that it must still branch on
    allowance: Integers
    bound: Integers  # of the sets that it has not yet branched into


@by_reference
class Tree(NamedTuple):
    """One thread's place in the search, beside its cursor."""

    clipping: Clipping
    nodes: Nodes
    ban_count: Integers
    bans: Indices
    is_branched: NDArray[np.bool_]  # by place in `bans`; the other bans only follow from a bound
    shares: Reals  # by layer
    flows: Flow  # each array has two rows for each layer, and one for `_list_heavy`
    heavy_counts: Integers  # what `_list_heavy` returned at its last reset, and at its last call
    triggers: Indices
    seen: Integers  # for `list_feeders`
    ceiling: int  # no impact is above it


@kernel
def branch(
    state: CapacityState,
    tree: Tree,
    constraints: Constraints,
    path: Path,
    floor: int,
    cutoff: Cutoff,
    quota: int,
) -> tuple[int, int]:
    """Walks at most `quota` nodes below the first `floor` members, and stops early at a set that ranks."""
    nodes, evaluated = tree.nodes, 0
    while evaluated < quota:
        depth = path.depth[0]
        wanted = _wanted(state, constraints, path, cutoff)
        child = _next_child(state, tree, constraints, path, wanted)
        if child < 0:
            if depth == floor:
                return DONE, evaluated
            _lift_bans(tree, nodes.first_ban[depth])
            _remove(state, path)
            continue
        evaluated += 1
        _ban(tree, child, True)
        weight = path.weight[depth] + constraints.weight[child]
        if weight > constraints.budget or state.outage.state.status[child] != WORKING:
            continue
        if nodes.stage[depth] == FEEDERS and _is_leaf(constraints, depth + 1, weight):
            if bound(state, wanted) != path.impact[depth]:
                prepare(state, wanted)
            push_failure(state.outage, child)
            may_rank = bound(state, wanted) >= wanted
            pop_failures(state.outage, 1)
            if not may_rank:
                continue
        _add(state, constraints, path, child)
        nodes.stage[depth + 1], nodes.first_ban[depth + 1] = NEW, tree.ban_count[0]
        nodes.bound[depth + 1] = nodes.bound[depth]
        impact, members = path.impact[depth + 1], path.members[: depth + 1]
        is_high = impact >= wanted and beats(constraints, impact, members, cutoff)
        if is_high and _may_qualify(state, constraints, path):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _is_leaf(constraints: Constraints, depth: int, weight: int) -> bool:
    """Tells whether a set of this size and weight can take no further member."""
    return bool(depth >= constraints.max_order or weight + _lightest(constraints) > constraints.budget)


@inlined
def _lightest(constraints: Constraints) -> int:
    return int(constraints.weight[constraints.candidates[0]]) if len(constraints.candidates) else 0


@inlined
def _wanted(state: CapacityState, constraints: Constraints, path: Path, cutoff: Cutoff) -> int:
    """Returns the least impact with which a set that extends the path can rank."""
    depth, wanted = path.depth[0], cutoff.impact
    weight = path.weight[depth] + _lightest(constraints)
    if weight > cutoff.weight or (weight == cutoff.weight and depth >= len(cutoff.members)):
        wanted += 1  # since it would lose a tie
    if meets_requirements(constraints, state.outage.state):
        wanted = max(wanted, path.impact[depth] + 1)  # since its further members must count
    return wanted


@inlined
def _ban(tree: Tree, function: int, is_branched: bool) -> None:
    tree.clipping.is_free[function] = False
    tree.bans[tree.ban_count[0]], tree.is_branched[tree.ban_count[0]] = function, is_branched
    tree.ban_count[0] += 1


@inlined
def _lift_bans(tree: Tree, first: int) -> None:
    for function in tree.bans[first : tree.ban_count[0]]:
        tree.clipping.is_free[function] = True
    tree.ban_count[0] = first


@helper
def _next_child(state: CapacityState, tree: Tree, constraints: Constraints, path: Path, wanted: int) -> int:
    """Returns the next candidate to branch on at the end of the path, or -1 if that node is done."""
    nodes, depth = tree.nodes, path.depth[0]
    if _is_leaf(constraints, depth, path.weight[depth]) or wanted > min(nodes.bound[depth], tree.ceiling):
        return -1
    if nodes.stage[depth] == NEW:
        nodes.stage[depth] = FEEDERS
        nodes.waiting_count[depth] = _list_all_feeders(state, tree, constraints, nodes.waiting[depth])
    if nodes.stage[depth] == FEEDERS and nodes.waiting_count[depth] == 0:
        if not meets_requirements(constraints, state.outage.state):
            return -1  # No other candidate can fell what is required.
        nodes.stage[depth] = FIRST_CUT
    if nodes.stage[depth] in (FIRST_CUT, CUTS):
        layer = min(depth, LAYERS - 1)
        # At this allowance, the bound is below `wanted` just if clipping loses no more than the node does.
        most = harmless_amount(state.graph, max(wanted - path.impact[depth] - 1.02, 0.0))
        is_fresh = nodes.stage[depth] == FIRST_CUT or layer == LAYERS - 1
        if not is_fresh or share_out(state, tree.clipping, tree.shares[layer], constraints, path) > 1:
            nodes.stage[depth] = CUTS
            return _widest_candidate(state, tree, depth, is_fresh, most, wanted)
        nodes.stage[depth] = LAST
        nodes.waiting_count[depth] = _list_heavy(
            state, tree, tree.shares[layer], nodes.waiting[depth], most, wanted
        )
    if nodes.waiting_count[depth] == 0:
        return -1
    nodes.waiting_count[depth] -= 1
    return int(nodes.waiting[depth, nodes.waiting_count[depth]])


@inlined
def _list_all_feeders(state: CapacityState, tree: Tree, constraints: Constraints, found: Indices) -> int:
    """Lists the feeders of the triggers and of one required function that still works, and counts them."""
    tree.seen[len(tree.seen) - 1] += 1
    count = list_feeders(state, tree.clipping, tree.triggers, found, 0, tree.seen)
    for at in range(len(constraints.required)):
        if state.outage.state.status[constraints.required[at]] == WORKING:
            return list_feeders(
                state, tree.clipping, constraints.required[at : at + 1], found, count, tree.seen
            )
    return count


@inlined
def _widest_candidate(
    state: CapacityState, tree: Tree, depth: int, is_fresh: bool, most: int, wanted: int
) -> int:
    """Returns the candidate to branch on, or -1 if an allowance up to `most` has a bound below `wanted`."""
    nodes, graph, layer = tree.nodes, state.graph, min(depth, LAYERS - 1)
    share, flow = tree.shares[layer], _flow(tree, 2 * layer + (0 if is_fresh else 1))
    allowance = min(nodes.allowance[depth], most)
    if is_fresh or allowance != nodes.allowance[depth]:
        clip_all(graph, flow, share, allowance)
    cut = cut_of(state, flow, share, allowance)
    for _ in range(_NEWTON_STEPS):
        if cut.bound < wanted or cut.slope == 0:
            break
        # No allowance nearer than this can bring the bound below `wanted`, since it is convex.
        target = allowance - (cut.bound - wanted + 2) / cut.slope
        if not 0 <= target <= most:
            break
        allowance, slope = int(target), cut.slope
        clip_all(graph, flow, share, allowance)
        cut = cut_of(state, flow, share, allowance)
        if slope * cut.slope < 0:
            break
    nodes.allowance[depth] = allowance
    # Without a widest arc, clipping loses nothing, and the allowance is too small to lose `wanted`.
    if cut.bound < wanted or cut.widest < 0:
        return -1
    nodes.bound[depth] = min(nodes.bound[depth], cut.bound)
    if is_fresh:
        first, flow = flow, _flow(tree, 2 * layer + 1)
        _copy(first.limit, flow.limit)
        _copy(first.room, flow.room)
        _copy(first.excess, flow.excess)
    # A set with an arc that carries less than its clip loses so much less than the bound.
    slack = allowance - harmless_amount(
        graph, max(wanted - cut.bound + greatest_loss(graph, allowance) - 2, 0.0)
    )
    for arc in range(len(share)):
        is_idle = 0 <= share[arc] <= 1 and int(share[arc] * allowance) - carried(flow, arc) > slack
        if is_idle or arc == cut.widest:
            share[arc] = UNCLIPPED
            clip(graph, flow, arc, UNCLIPPED, allowance)
            if arc != cut.widest:
                _ban(tree, tree.clipping.candidate[arc], False)
    return int(tree.clipping.candidate[cut.widest])


@inlined
def _list_heavy(
    state: CapacityState, tree: Tree, share: Reals, found: Indices, most: int, wanted: int
) -> int:
    """Lists the candidates that carry more than `most` in a flow that leaves few such. Returns their count.

    If one more failure is all that is affordable, only these can matter. They are quicker to try than to
    relieve, so an arc keeps what it carried at the last such node, until the list has grown too long.
    """
    graph, flow, counts = state.graph, _flow(tree, len(tree.flows.limit) - 1), tree.heavy_counts
    is_reset = counts[1] > 2 * counts[0] + _FEW_HEAVY
    for arc in range(len(share)):
        clip(graph, flow, arc, share[arc], most if is_reset else max(most, carried(flow, arc)))
    cut = cut_of(state, flow, share, most)
    while cut.bound >= wanted and cut.widest >= 0:
        clip(graph, flow, cut.widest, UNCLIPPED, most)
        cut = cut_of(state, flow, share, most)
    count = 0
    for arc in range(len(share)):
        if carried(flow, arc) > most and share[arc] <= 1:
            found[count] = tree.clipping.candidate[arc]
            count += 1
    counts[0], counts[1] = count if is_reset else counts[0], count
    return count


@inlined
def _flow(tree: Tree, row: int) -> Flow:
    return Flow(tree.flows.limit[row], tree.flows.room[row], tree.flows.excess[row])


@helper
def _copy(source: Integers, target: Integers) -> None:
    for at in range(len(source)):
        target[at] = source[at]
