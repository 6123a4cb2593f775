"""The walk of the search under `capacity`. Each child fails one candidate, which later children ban.

A node first branches on the candidates that could fell a trigger. Then it bans one widest arc after another,
each after its child, until the bound of `bound.py` shows that no set of the remaining candidates can rank.

Each depth keeps two clipped flows. One is left as the last node at that depth first settled it, since the
next node there differs by only a few arcs. The other follows the bans of the present node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.physics.capacity import CapacityState, bound, prepare
from fpsearch.physics.max_flow import Flow, harmless_amount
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

NEW, FEEDERS, FIRST_CUT, CUTS = 0, 1, 2, 3
"""The stages of a node."""


@by_reference
class Nodes(NamedTuple):
    """Describes the nodes on the path, by depth."""

    stage: Integers
    first_ban: Integers  # its first place in `bans`
    feeder_count: Integers
    feeders: Indices  # the candidates that it must still branch on, whatever the flow says
    allowance: Integers
    bound: Integers  # of the sets that it has not yet branched into
    last_arc: Integers  # that it has branched on


@by_reference
class Tree(NamedTuple):
    """One thread's place in the search, beside its cursor."""

    clipping: Clipping
    nodes: Nodes
    ban_count: Integers
    bans: Indices
    is_branched: NDArray[np.bool_]  # by place in `bans`; the other bans only follow from a bound
    shares: Reals  # by layer
    flows: Flow  # each array has two rows for each layer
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
            lift_bans(tree, nodes.first_ban[depth])
            _remove(state, path)
            continue
        evaluated += 1
        _ban(tree, child, True)
        weight = path.weight[depth] + constraints.weight[child]
        if weight > constraints.budget:
            continue
        if nodes.stage[depth] == FEEDERS and _is_leaf(constraints, depth + 1, weight):
            if bound(state, wanted) != path.impact[depth]:
                prepare(state, wanted)
            push_failure(state.outage, child)
            may_rank = bound(state, wanted) >= wanted
            pop_failures(state.outage, 1)
            if not may_rank:
                continue
        if not _add(state, constraints, path, child):
            continue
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
def lift_bans(tree: Tree, first: int) -> None:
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
        tree.seen[len(tree.seen) - 1] += 1
        count = list_feeders(state, tree.clipping, tree.triggers, nodes.feeders[depth], 0, tree.seen)
        for at in range(len(constraints.required)):
            required = constraints.required[at : at + 1]
            if state.outage.state.status[required[0]] == WORKING:
                count = list_feeders(state, tree.clipping, required, nodes.feeders[depth], count, tree.seen)
                break
        nodes.feeder_count[depth] = count
    if nodes.stage[depth] == FEEDERS:
        if nodes.feeder_count[depth]:
            nodes.feeder_count[depth] -= 1
            return int(nodes.feeders[depth, nodes.feeder_count[depth]])
        if not meets_requirements(constraints, state.outage.state):
            return -1  # No other candidate can fell what is required.
        nodes.stage[depth] = FIRST_CUT
    arc = nodes.last_arc[depth] = _next_arc(state, tree, constraints, path, wanted)
    return int(tree.clipping.candidate[arc]) if arc >= 0 else -1


@inlined
def _next_arc(state: CapacityState, tree: Tree, constraints: Constraints, path: Path, wanted: int) -> int:
    """Returns the arc to branch on, or -1 if the bound is below `wanted`."""
    nodes, depth, graph = tree.nodes, path.depth[0], state.graph
    layer = min(depth, LAYERS - 1)
    share, flow = tree.shares[layer], _flow(tree, 2 * layer + 1)
    # At this allowance, the bound is below `wanted` just if clipping loses no more than the node does.
    widest = harmless_amount(graph, max(wanted - path.impact[depth] - 1.02, 0.0))
    is_first = nodes.stage[depth] == FIRST_CUT
    allowance = min(nodes.allowance[depth], widest)
    if is_first or layer == LAYERS - 1:
        order = share_out(state, tree.clipping, share, constraints, path)
        if order == 0:
            return -1
        if order == 1:
            allowance = widest
        flow = _flow(tree, 2 * layer)
        clip_all(graph, flow, share, allowance)
        is_first = True
    else:
        share[nodes.last_arc[depth]] = UNCLIPPED
        clip(graph, flow, nodes.last_arc[depth], UNCLIPPED, allowance)
        if allowance != nodes.allowance[depth]:
            clip_all(graph, flow, share, allowance)
    nodes.stage[depth] = CUTS
    cut = cut_of(state, flow, share, allowance)
    for _ in range(_NEWTON_STEPS):
        if cut.bound < wanted or cut.slope == 0:
            break
        # No allowance nearer than this can bring the bound below `wanted`, since it is convex.
        target = allowance - (cut.bound - wanted + 2) / cut.slope
        if not 0 <= target <= widest:
            break
        allowance, slope = int(target), cut.slope
        clip_all(graph, flow, share, allowance)
        cut = cut_of(state, flow, share, allowance)
        if slope * cut.slope < 0:
            break
    if cut.bound >= wanted and cut.widest < 0:
        allowance = widest
        clip_all(graph, flow, share, allowance)
        cut = cut_of(state, flow, share, allowance)
    nodes.allowance[depth] = allowance
    if cut.bound < wanted or cut.widest < 0:
        return -1
    nodes.bound[depth] = min(nodes.bound[depth], cut.bound)
    if is_first:
        entry, flow = flow, _flow(tree, 2 * layer + 1)
        _copy(entry.limit, flow.limit)
        _copy(entry.room, flow.room)
        _copy(entry.excess, flow.excess)
    return cut.widest


@inlined
def _flow(tree: Tree, row: int) -> Flow:
    return Flow(tree.flows.limit[row], tree.flows.room[row], tree.flows.excess[row])


@helper
def _copy(source: Integers, target: Integers) -> None:
    for at in range(len(source)):
        target[at] = source[at]
