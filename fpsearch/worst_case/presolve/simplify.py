"""Makes a problem smaller without changing its ranking.

Functions keep their numbers, so answers need no translation. One that is dropped or merged away is left
without cost or connection. Two candidates are never merged, since each is a scenario of its own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.kernel import FAULTY, WORKING
from fpsearch.propagation.wiring import Indices, Integers, Rows, connect
from fpsearch.worst_case.presolve.graph import Mask, reached
from fpsearch.worst_case.problem import WiredProblem


class _Causes(NamedTuple):
    """Lists pairs in parallel arrays: `member` is in `rule`, and `supplier` feeds `consumer`."""

    rule: Integers
    member: Integers
    consumer: Integers
    supplier: Integers


def simplify(problem: WiredProblem, spared: Mask | None = None) -> WiredProblem:
    """Drops what cannot fail or cannot reach a cost, and merges functions that only fail together.

    `spared` marks functions that work in every scenario of the ranking.
    """
    wiring, count = problem.wiring, len(problem.wiring.cost)
    trail, missing = problem.everything_failed()
    can_fail = np.zeros(count, np.bool_)
    can_fail[trail] = True
    if spared is not None:
        can_fail &= ~spared

    rule, member = wiring.rules.items.astype(np.int64), wiring.rules.owners()
    consumer, supplier = wiring.suppliers.owners(), wiring.suppliers.items.astype(np.int64)
    breaks = can_fail[member] & (missing[rule] <= 0) & can_fail[wiring.target[rule]]
    # A function with a supplier that cannot fail is as good as a source.
    always_works = ~can_fail[supplier] & (problem.base.status[supplier] == WORKING)
    is_safe = np.bincount(consumer[always_works], minlength=count) > 0
    feeds = can_fail[supplier] & can_fail[consumer] & ~is_safe[consumer]

    matters = can_fail & (wiring.cost > 0)
    matters[problem.constraints.required] = can_fail[problem.constraints.required]
    effects = np.concatenate([wiring.target[rule[breaks]], consumer[feeds]])
    inputs = np.concatenate([member[breaks], supplier[feeds]])
    matters = reached(effects, inputs, matters, can_fail)
    breaks &= matters[wiring.target[rule]]
    feeds &= matters[consumer]
    causes = _Causes(rule[breaks], member[breaks], consumer[feeds], supplier[feeds])
    problem = problem.without(np.flatnonzero(~matters))
    return _rewired(problem, causes, matters, _Merger(problem, causes).run(trail[matters[trail]]))


class _Merged(NamedTuple):
    """Says which functions were merged into which."""

    into: Integers  # by function, the one that stands for it
    keeps_causes: Mask  # by function: false if its rules and suppliers are dropped as redundant


class _Merger:
    """Merges each *passive* function, which is no candidate, into one that always fails with it."""

    def __init__(self, problem: WiredProblem, causes: _Causes) -> None:
        self._problem, self._causes = problem, causes
        self._count = count = len(problem.wiring.cost)
        self._passive = np.ones(count, np.bool_)
        self._passive[problem.constraints.candidates] = False
        self._into: dict[int, int] = {}

    def run(self, functions: Indices) -> _Merged:
        """Merges these functions, which must list causes before their effects where loops allow."""
        causes, target = self._causes, self._problem.wiring.target
        rules: dict[int, dict[int, list[int]]] = {}
        kept = self._passive[target[causes.rule]]
        for function, rule, member in _pairs(kept, target[causes.rule], causes.rule, causes.member):
            rules.setdefault(function, {}).setdefault(rule, []).append(member)
        self._merge_rings(rules)
        suppliers: dict[int, list[int]] = {}
        for consumer, supplier in _pairs(self._passive[causes.consumer], causes.consumer, causes.supplier):
            suppliers.setdefault(self._find(consumer), []).append(supplier)

        keeps_causes = np.ones(self._count, np.bool_)
        need, supplies = self._problem.base.missing.tolist(), set(causes.supplier.tolist())
        first_with: dict[object, int] = {}
        for function in functions[self._passive[functions]].tolist():
            if function in self._into:
                continue
            fed_by = frozenset(map(self._find, suppliers.get(function, ()))) - {function}
            broken_by = frozenset(
                (need[rule], *sorted(map(self._find, members)))
                for rule, members in rules.get(function, {}).items()
            )
            members = {member for rule in broken_by for member in rule[1:]}
            # A source must stay one, even if a single function breaks it.
            if (len(fed_by) == 1 and not members) or (
                len(members) == 1 and not fed_by and function not in supplies
            ):
                (same,) = fed_by or members
            else:
                same = self._find(first_with.setdefault((fed_by, broken_by), function))
            if same != function:
                self._into[function], keeps_causes[function] = same, False
        into = np.arange(self._count)
        into[list(self._into)] = list(map(self._find, list(self._into)))
        return _Merged(into, keeps_causes)

    def _merge_rings(self, rules: dict[int, dict[int, list[int]]]) -> None:
        """Merges two functions that feed each other and have the same rules, since they fail together."""
        causes, need = self._causes, self._problem.base.missing
        both_passive = self._passive[causes.consumer] & self._passive[causes.supplier]
        links = set(_pairs(both_passive, causes.consumer, causes.supplier))

        def rules_of(function: int) -> set[tuple[int, ...]]:
            return {(need[rule], *members) for rule, members in rules.get(function, {}).items()}

        for one, other in links:
            if one < other and (other, one) in links and rules_of(one) == rules_of(other):
                first, second = sorted((self._find(one), self._find(other)))
                if first != second:
                    self._into[second] = first

    def _find(self, function: int) -> int:
        """Returns the function that stands for this one, as in union-find."""
        into = self._into
        while function in into:
            into[function] = following = into.get(into[function], into[function])
            function = following
        return function


def _pairs(kept: Mask, *columns: NDArray[np.integer]) -> list[tuple[int, ...]]:
    """Returns the kept rows of some parallel arrays, as tuples."""
    return list(zip(*(column[kept].tolist() for column in columns), strict=True))


def _rewired(problem: WiredProblem, causes: _Causes, matters: Mask, merged: _Merged) -> WiredProblem:
    """Returns the problem with only these causes, and with each merged function's cost on its stand-in."""
    wiring, constraints, into = problem.wiring, problem.constraints, merged.into
    count, down = len(into), problem.base.trail[: constraints.base_size]
    counted = matters.copy()
    counted[down] = True
    cost = np.zeros(count, np.int64)
    np.add.at(cost, into[counted], wiring.cost[counted])
    units = [0] * count
    for function, stand_in in _pairs(counted, np.arange(count), into):
        units[stand_in] += problem.units[function]

    # A function that was merged into a ring leaves the ring's rules to its stand-in.
    breaks = (into == np.arange(count))[wiring.target[causes.rule]]
    rules, numbers = np.unique(causes.rule[breaks], return_inverse=True)
    feeds = merged.keeps_causes[causes.consumer] & (into[causes.consumer] != into[causes.supplier])
    links = np.unique(into[causes.consumer[feeds]] * count + into[causes.supplier[feeds]])
    wiring, base = connect(
        cost,
        Rows.grouped(numbers, into[causes.member[breaks]], len(rules)),
        problem.base.missing[rules],
        wiring.target[rules],
        Rows.grouped(links // count, links % count, count),
    )
    base.status[down], base.trail[: len(down)] = FAULTY, down
    required = np.unique(into[constraints.required]).astype(np.uint32)
    return replace(problem, units=units, wiring=wiring, base=base).with_constraints(required=required)
