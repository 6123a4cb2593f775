"""Kernels that decide whether a set of primary failures belongs in the ranking.

Unless a function says otherwise, `state` holds the set's cascade in `trail[:size]`, and the bench's own
state holds only what was down beforehand, both before and after the call.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.arrays import Indices, Integers, State, Wiring
from fpsearch.propagation.kernel import FAULTY, fail_all, undo
from fpsearch.running.jit import helper, inlined, kernel
from fpsearch.worst_case.problem import UNLIMITED, Problem, Terms


class Bar(NamedTuple):
    """The last scenario of a full ranking: what a newcomer has to beat."""

    impact: int
    weight: int
    members: Indices


class Bench(NamedTuple):
    """One thread's scratch space for the checks."""

    state: State
    leader: Integers  # by function: union-find over the members of fired breakers, else -1
    anchor: Indices  # by rule: one of its faulty members

    @classmethod
    def of(cls, problem: Problem) -> Bench:
        functions, rules = len(problem.wiring.cost), len(problem.wiring.target)
        return cls(problem.base.copy(), np.zeros(functions, np.int64), np.zeros(rules, np.uint32))


@inlined
def admits(
    wiring: Wiring,
    terms: Terms,
    state: State,
    size: int,
    impact: int,
    members: Indices,
    bar: Bar,
    bench: Bench,
) -> bool:
    return (
        beats(terms, impact, members, bar)
        and meets_requirements(terms, state)
        and (not terms.interacting or interacts(wiring, state, size, members, bench))
        and spare_member(wiring, terms, impact, members, bench) < 0
    )


@kernel
def examine(
    wiring: Wiring, terms: Terms, state: State, members: Indices, bench: Bench
) -> tuple[int, int, bool]:
    """Replays a set on a state that holds only what was down beforehand.

    Returns the size of its cascade, which stays readable in the trail; the position of a member that does
    not count, or -1; and whether it meets the requirements and, if that is asked for, interacts.
    """
    size, gain = fail_all(wiring, state, terms.base_size, members, -1)
    spare = spare_member(wiring, terms, terms.base_impact + gain, members, bench)
    wanted = meets_requirements(terms, state) and (
        not terms.interacting or interacts(wiring, state, size, members, bench)
    )
    undo(wiring, state, size, terms.base_size)
    return size, spare, wanted


@helper
def beats(terms: Terms, impact: int, members: Indices, bar: Bar) -> bool:
    """The ranking's order: greater impact, then likelier, then fewer members, then earlier in the model."""
    if impact != bar.impact:
        return impact > bar.impact
    weight = 0
    for member in members:
        weight += terms.weight[member]
    if weight != bar.weight:
        return weight < bar.weight
    if len(members) != len(bar.members):
        return len(members) < len(bar.members)
    return _first_not_in(members, bar.members) < _first_not_in(bar.members, members)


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
def meets_requirements(terms: Terms, state: State) -> bool:
    met = 0
    while met < len(terms.required) and state.status[terms.required[met]] == FAULTY:
        met += 1
    return met == len(terms.required)


@helper
def spare_member(wiring: Wiring, terms: Terms, impact: int, members: Indices, bench: Bench) -> int:
    """The position of a member without which impact and requirements still hold, or -1.

    Rounded costs decide this exactly: less fails without the member, and no positive cost is rounded to 0.
    """
    for position in range(len(members) - 1, -1, -1):
        size, gain = fail_all(wiring, bench.state, terms.base_size, members, position)
        spare = terms.base_impact + gain == impact and meets_requirements(terms, bench.state)
        undo(wiring, bench.state, size, terms.base_size)
        if spare:
            return position
    return -1


@helper
def interacts(wiring: Wiring, state: State, size: int, members: Indices, bench: Bench) -> bool:
    """Whether the fired breakers are connected in the Dual Function Graph, with every member in one.

    No k-of-n rule is multiplied out. For k above 1 its fired breakers overlap, so they join all its faulty
    members; for k = 1 each stands alone. A breaker also joins its target, if that is in a fired breaker.
    """
    rules, leader = wiring.rules, bench.leader
    groups = 0
    for function in state.trail[:size]:
        leader[function] = -1
        for rule in rules.items[rules.start[function] : rules.start[function + 1]]:
            if state.missing[rule] <= 0:
                leader[function] = function
                bench.anchor[rule] = function
        if leader[function] >= 0:
            groups += 1
    for member in members:
        if leader[member] < 0:
            return False
    for function in state.trail[:size]:
        for rule in rules.items[rules.start[function] : rules.start[function + 1]]:
            if state.missing[rule] <= 0:
                if wiring.threshold[rule] > 1:
                    groups -= _join(leader, function, bench.anchor[rule])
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
