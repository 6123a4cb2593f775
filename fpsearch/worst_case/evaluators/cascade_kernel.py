"""The kernels of the cascade evaluator: the moves of its cursor, and the checks on a set of failures.

Unless a function says otherwise, `state` holds the set's cascade in `trail[:size]`. The workspace has a state
of its own, which holds only what was down beforehand, both before and after each call.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.kernel import FAULTY, WORKING, fail, fail_all, replace_failures, undo
from fpsearch.propagation.wiring import Indices, Integers, State, Wiring
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.constraints import Constraints, Cutoff, beats
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.cursor import Path, has_only_leaves, push


class Workspace(NamedTuple):
    """One thread's scratch space for the checks."""

    state: State
    leader: Integers  # by function: union-find over the members of fired breakers, else -1
    anchor: Indices  # by rule: one of its faulty members
    sizes: Integers  # for `spare_member`, by level of halving: the length of the trail, and the impact
    impacts: Integers

    @classmethod
    def of(cls, problem: WiredProblem) -> Workspace:
        functions, rules = len(problem.wiring.cost), len(problem.wiring.target)
        leader, anchor = np.zeros(functions, np.int64), np.zeros(rules, np.uint32)
        return cls(problem.base.copy(), leader, anchor, *np.zeros((2, 64), np.int64))


class CascadeState(NamedTuple):
    """All that the moves of one thread's cursor work on."""

    wiring: Wiring
    state: State
    workspace: Workspace


@inlined
def descend(wiring: Wiring, constraints: Constraints, state: State, path: Path, function: int) -> None:
    """Fails a working function, and appends it to the path."""
    depth = path.depth[0]
    size, gain = fail(wiring, state, path.size[depth], function)
    path.size[depth + 1] = size
    push(constraints, path, function, path.impact[depth] + gain)


@inlined
def ascend(wiring: Wiring, state: State, path: Path) -> None:
    """Takes back the last failure of the path."""
    depth = path.depth[0]
    undo(wiring, state, path.size[depth], path.size[depth - 1])
    path.depth[0] = depth - 1


@inlined
def add(cascade: CascadeState, constraints: Constraints, path: Path, function: int) -> bool:
    if cascade.state.status[function] != WORKING:
        return False
    descend(cascade.wiring, constraints, cascade.state, path, function)
    return True


@inlined
def remove(cascade: CascadeState, path: Path) -> None:
    ascend(cascade.wiring, cascade.state, path)


@inlined
def may_qualify(cascade: CascadeState, constraints: Constraints, path: Path) -> bool:
    wiring, state, workspace = cascade
    depth = path.depth[0]
    members = path.members[:depth]
    return _qualifies(wiring, constraints, state, path.size[depth], path.impact[depth], members, workspace)


@inlined
def skim(
    cascade: CascadeState, constraints: Constraints, path: Path, end: int, wanted: int, quota: int
) -> tuple[int, int]:
    """Skips the next leaves of the enumeration tree whose impact is below `wanted`, as `Moves.skim` says.

    This is the inner loop of the enumeration, so it tries leaves without writing them to the path.
    """
    wiring, state, candidates, depth = cascade.wiring, cascade.state, constraints.candidates, path.depth[0]
    at = path.next[depth]
    remaining, size = constraints.budget - path.weight[depth], path.size[depth]
    wanted -= path.impact[depth]
    if at < end and not has_only_leaves(constraints, path, at):
        return at, 0
    evaluated = 0
    while at < end and evaluated < quota:
        function = candidates[at]
        if constraints.weight[function] > remaining:
            break
        if state.status[function] == WORKING:
            grown, gain = fail(wiring, state, size, function)
            undo(wiring, state, grown, size)
            if gain >= wanted:
                break
            evaluated += 1
        at += 1
    return at, evaluated


@inlined
def admits(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    size: int,
    impact: int,
    members: Indices,
    cutoff: Cutoff,
    workspace: Workspace,
) -> bool:
    """Tells whether a set beats the cutoff and belongs in a ranking."""
    return beats(constraints, impact, members, cutoff) and _qualifies(
        wiring, constraints, state, size, impact, members, workspace
    )


@inlined
def _qualifies(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    size: int,
    impact: int,
    members: Indices,
    workspace: Workspace,
) -> bool:
    return (
        meets_requirements(constraints, state)
        and (not constraints.interacting or interacts(wiring, state, size, members, workspace))
        and spare_member(wiring, constraints, impact, members, workspace) < 0
    )


@kernel
def examine(
    wiring: Wiring, constraints: Constraints, state: State, members: Indices, workspace: Workspace
) -> tuple[int, int, bool]:
    """Replays a set on a state that holds only what was down beforehand.

    Returns the size of its cascade, which stays readable in the trail; the position of a member that does
    not count, or -1; and whether it meets the requirements and, if that is asked for, interacts.
    """
    size, gain = fail_all(wiring, state, constraints.base_size, members)
    spare = spare_member(wiring, constraints, constraints.base_impact + gain, members, workspace)
    wanted = meets_requirements(constraints, state) and (
        not constraints.interacting or interacts(wiring, state, size, members, workspace)
    )
    undo(wiring, state, size, constraints.base_size)
    return size, spare, wanted


def settle(wiring: Wiring, state: State, base_size: int, members: Indices) -> int:
    """Replays a set as `examine` does, and returns only the size of its cascade."""
    size, _ = replace_failures(wiring, state, base_size, base_size, members)
    replace_failures(wiring, state, size, base_size, members[:0])
    return size


@inlined
def meets_requirements(constraints: Constraints, state: State) -> bool:
    met = 0
    while met < len(constraints.required) and state.status[constraints.required[met]] == FAULTY:
        met += 1
    return met == len(constraints.required)


@helper
def spare_member(
    wiring: Wiring, constraints: Constraints, impact: int, members: Indices, workspace: Workspace
) -> int:
    """Returns the position of a member without which impact and requirements still hold, or -1.

    Rounded costs decide this exactly: less fails without the member, and no positive cost is rounded to 0.

    All members but one are the other half of the set, the other quarter of that member's half, and so on.
    Neighbouring positions share the larger of these blocks, which therefore stay failed between them.
    """
    state, sizes, impacts = workspace.state, workspace.sizes, workspace.impacts
    levels, size, spare = 0, constraints.base_size, -1
    while 1 << levels < len(members):
        levels += 1
    sizes[levels], impacts[levels] = size, constraints.base_impact
    for position in range(len(members) - 1, -1, -1):
        kept = levels
        while kept and position < len(members) - 1 and (position ^ (position + 1)) >> (kept - 1) == 0:
            kept -= 1
        undo(wiring, state, size, sizes[kept])
        size = sizes[kept]
        for level in range(kept - 1, -1, -1):
            first = ((position >> level) ^ 1) << level
            size, gain = fail_all(wiring, state, size, members[first : first + (1 << level)])
            sizes[level], impacts[level] = size, impacts[level + 1] + gain
        if impacts[0] == impact and meets_requirements(constraints, state):
            spare = position
            break
    undo(wiring, state, size, constraints.base_size)
    return spare


@helper
def interacts(wiring: Wiring, state: State, size: int, members: Indices, workspace: Workspace) -> bool:
    """Tells whether the fired breakers are connected in the Dual Function Graph, with every member in one.

    No k-of-n rule is multiplied out. For k above 1 its fired breakers overlap, so they join all its faulty
    members; for k = 1 each stands alone. A breaker also joins its target, if that is in a fired breaker.
    """
    rules, leader = wiring.rules, workspace.leader
    groups = 0
    for function in state.trail[:size]:
        leader[function] = -1
        for rule in rules.items[rules.start[function] : rules.start[function + 1]]:
            if state.missing[rule] <= 0:
                leader[function] = function
                workspace.anchor[rule] = function
        if leader[function] >= 0:
            groups += 1
    for member in members:
        if leader[member] < 0:
            return False
    for function in state.trail[:size]:
        for rule in rules.items[rules.start[function] : rules.start[function + 1]]:
            if state.missing[rule] <= 0:
                if wiring.threshold[rule] > 1:
                    groups -= _join(leader, function, workspace.anchor[rule])
                if leader[wiring.target[rule]] >= 0:
                    groups -= _join(leader, function, wiring.target[rule])
    return groups <= 1


@inlined
def _join(leader: Integers, one: int, other: int) -> int:
    """Joins the groups of two functions. Returns 1 if they were two groups, and otherwise 0."""
    first, second = _find(leader, one), _find(leader, other)
    leader[first] = second
    return 1 if first != second else 0


@inlined
def _find(leader: Integers, function: int) -> int:
    at: int = leader[function]
    while leader[at] != at:
        leader[at] = leader[leader[at]]
        at = leader[at]
    return at
