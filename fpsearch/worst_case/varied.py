"""Finds the varied ranking, in which each scenario brings down something that none above it does.

What the rows bring down only grows, so a set that is passed over once never qualifies later. The varied
ranking is therefore a subsequence of the plain one. Each search ranks the sets that add to the rows so far,
and its ranking is filtered in the same way. That yields at least one row, and often several.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.wiring import Integers, Rows, State, Wiring
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.run import Run

Number = TypeVar("Number", bound=np.integer[Any])


class VariedRows:
    """Collects the rows of a varied ranking. After a stop, it holds the rows found so far."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._new: dict[Solution, tuple[str, ...]] = {}
        self._covered: set[str] = set()
        self._protected: set[int] = set()

    @property
    def solutions(self) -> list[Solution]:
        return list(self._new)

    def scenarios(self) -> tuple[Scenario, ...]:
        """Describes each row for the user, with what it is the first to bring down."""
        return tuple(replace(self._run.scenario(solution), new=new) for solution, new in self._new.items())

    def find(self, plain: SolutionPool | None = None) -> None:
        """Searches until there are `top` rows, or no set adds to them.

        `plain` is the pool of a finished search for the plain ranking, which is then not repeated.
        """
        if plain is not None:
            self._keep_new(plain.solutions)
        pool = plain or self._search()
        while self._needs_more_than(pool):
            found = len(self._new)
            pool = self._search()
            if len(self._new) == found and self._needs_more_than(pool):
                raise RuntimeError(f"a search ranked {pool.sets}, which bring down nothing new")

    def _search(self) -> SolutionPool:
        """Ranks the sets that add to the rows so far, and keeps those that go on adding."""
        run, found = self._run, len(self._new)
        run.task = f"scenario {found + 1}"
        narrow = functools.partial(_narrowed, above=self.solutions, protected=sorted(self._protected))
        run.forget_latest()
        try:
            return run.solve(narrow, top=run.top - found)
        finally:
            self._keep_new(run.latest.solutions)

    def _needs_more_than(self, pool: SolutionPool) -> bool:
        """Tells whether rows are missing, and a set with an impact may rank below this finished pool."""
        return len(self._new) < self._run.top and pool.last is not None and pool.last.units > 0

    def _keep_new(self, solutions: Iterable[Solution]) -> None:
        """Appends each solution that adds to the rows. The worst of all needs only to have an impact."""
        run = self._run
        for solution in solutions:
            if len(self._new) == run.top:
                return
            if solution.units <= 0 or not self._protected.isdisjoint(solution.members):
                continue
            new = tuple(name for name in run.evaluator.brought_down(solution) if name not in self._covered)
            if new or not self._new:
                self._new[solution] = new
                self._covered.update(new)
                if run.question.distinct:
                    self._protected.update(solution.members)


def _narrowed(problem: Problem, above: Sequence[Solution], protected: Sequence[int]) -> Problem:
    """Returns the problem of the sets that bring down something that none of the rows `above` does."""
    if not above:
        return problem
    problem = problem.without(protected)
    filtered = replace(problem, above=tuple(above))
    if not filtered.may_add_to_above():
        return filtered.without(problem.constraints.candidates.tolist())
    # A further rule would link the failures of a scenario, which changes whether they interact.
    if not isinstance(problem, WiredProblem) or problem.constraints.interacting:
        return filtered
    is_left = problem.wiring.cost > 0
    is_left[list(cast("set[int]", filtered.covered))] = False
    return _requiring_any(problem, np.flatnonzero(is_left))


def _requiring_any(problem: WiredProblem, functions: Integers) -> WiredProblem:
    """Appends a required function without cost, which fails as soon as one of these working functions does.

    Each of them has a cost. So a member that is needed for the new function also adds to the impact, and the
    same members count as before.
    """
    wiring, base, constraints = problem.wiring, problem.base, problem.constraints
    added, rule = len(wiring.cost), len(wiring.target)
    members = np.concatenate([wiring.rules.owners(), functions])
    rules = np.concatenate([wiring.rules.items, np.full(len(functions), rule)])
    longer = Wiring(
        cost=_with(wiring.cost, 0),
        rules=Rows.grouped(members, rules, added + 1),
        threshold=_with(wiring.threshold, 1),
        target=_with(wiring.target, added),
        suppliers=_with_empty_row(wiring.suppliers),
        consumers=_with_empty_row(wiring.consumers),
    )
    state = State._make(_with(array, 0) for array in base)._replace(missing=_with(base.missing, 1))
    # The cut sets in the shared memo are for the shorter wiring, and must stay there for other searches.
    extended = replace(problem, units=[*problem.units, 0], wiring=longer, base=state, memo={})
    return extended.with_constraints(
        weight=_with(constraints.weight, UNLIMITED), required=_with(constraints.required, added)
    )


def _with(array: NDArray[Number], value: int) -> NDArray[Number]:
    """Appends a value to a copy of an array. It keeps the type, so that no kernel is compiled anew."""
    return np.append(array, np.array([value], array.dtype))


def _with_empty_row(rows: Rows) -> Rows:
    return Rows(_with(rows.start, len(rows.items)), rows.items)
