"""Kernels that decide whether a set of primary failures belongs in the ranking.

Unless a function says otherwise, `state` holds the set's cascade in `trail[:size]`, and the workspace's own
state holds only what was down beforehand, both before and after the call.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.kernel import FAULTY, fail_all, undo
from fpsearch.propagation.wiring import Indices, Integers, State, Wiring
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.problem import UNLIMITED, Constraints, Problem


class Cutoff(NamedTuple):
    """The last scenario of a full ranking: what a newcomer has to beat."""

    impact: int
    weight: int
    members: Indices


class Workspace(NamedTuple):
    """One thread's scratch space for the checks."""

    state: State
    leader: Integers  # by function: union-find over the members of fired breakers, else -1
    anchor: Indices  # by rule: one of its faulty members

    @classmethod
    def of(cls, problem: Problem) -> Workspace:
        functions, rules = len(problem.wiring.cost), len(problem.wiring.target)
        return cls(problem.base.copy(), np.zeros(functions, np.int64), np.zeros(rules, np.uint32))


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
    return (
        beats(constraints, impact, members, cutoff)
        and meets_requirements(constraints, state)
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
    size, gain = fail_all(wiring, state, constraints.base_size, members, -1)
    spare = spare_member(wiring, constraints, constraints.base_impact + gain, members, workspace)
    wanted = meets_requirements(constraints, state) and (
        not constraints.interacting or interacts(wiring, state, size, members, workspace)
    )
    undo(wiring, state, size, constraints.base_size)
    return size, spare, wanted


@helper
def beats(constraints: Constraints, impact: int, members: Indices, cutoff: Cutoff) -> bool:
    """The ranking's order: greater impact, then likelier, then fewer members, then earlier in the model."""
    if impact != cutoff.impact:
        return impact > cutoff.impact
    weight = 0
    for member in members:
        weight += constraints.weight[member]
    if weight != cutoff.weight:
        return weight < cutoff.weight
    if len(members) != len(cutoff.members):
        return len(members) < len(cutoff.members)
    return _first_not_in(members, cutoff.members) < _first_not_in(cutoff.members, members)


@helper
def _first_not_in(these: Indices, those: Indices) -> int:
    first = UNLIMITED
    for this in these:
        absent = True
        for that in those:
            absent = absent and this != that
        if absent:
            first = min(first, int(this))
    return first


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
    """The position of a member without which impact and requirements still hold, or -1.

    Rounded costs decide this exactly: less fails without the member, and no positive cost is rounded to 0.
    """
    for position in range(len(members) - 1, -1, -1):
        size, gain = fail_all(wiring, workspace.state, constraints.base_size, members, position)
        spare = constraints.base_impact + gain == impact and meets_requirements(constraints, workspace.state)
        undo(wiring, workspace.state, size, constraints.base_size)
        if spare:
            return position
    return -1


@helper
def interacts(wiring: Wiring, state: State, size: int, members: Indices, workspace: Workspace) -> bool:
    """Whether the fired breakers are connected in the Dual Function Graph, with every member in one.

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
    """Returns 1 if that made one group of two."""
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
