"""Settles the records of a breaker model without trying every set.

Most functions have a high record, as they can join a bad scenario. Branch and bound lists all sets that reach
the lowest of those, which settles them at once. A function with a low record is usually an unlikely one that
leaves little of the limit, so all sets that hold it are few, and are walked.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

from fpsearch.decisions.criticality.incumbents import Incumbents, IncumbentWalker
from fpsearch.errors import Declined
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import run_in_threads
from fpsearch.worst_case.methods.bnb import bnb
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem

FEW_SETS_EACH = 300_000
SPARE_SETS = 200_000_000
"""For all the functions with a low record that are in more than a few sets."""

_LEVELS = 32


def settle(problem: Problem, records: Incumbents, context: RunContext) -> None:
    """The records must already hold each function alone."""
    context.counters.method = "bnb"
    functions = sorted(problem.constraints.candidates.tolist(), key=records.units_of)
    count = _affordable(problem, functions)
    walked, listed = functions[:count], functions[count:]
    if listed and not records.units_of(listed[0]):
        raise Declined("a function without a record leaves no bar to prune by")

    def walk(part: Sequence[int]) -> None:
        walker = IncumbentWalker(problem, records, context)
        for function in part:
            walker.extend((function,), problem.constraints.max_order)

    run_in_threads(
        context, [functools.partial(walk, walked[n :: context.threads]) for n in range(context.threads)]
    )
    if listed:
        bnb.solve(problem, _Sieve(records, listed), context)


def _affordable(problem: Problem, functions: Sequence[int]) -> int:
    """How many of these, from the first, are cheap to walk."""
    constraints, spare = problem.constraints, min(SPARE_SETS, problem.count_sets() / 4)
    step = constraints.budget // _LEVELS + 1
    rest = problem.with_constraints(max_order=max(constraints.max_order - 1, 0))
    sets_beside = functools.cache(lambda level: rest.within(constraints.budget - level * step).count_sets())
    for position, function in enumerate(functions):
        sets = sets_beside(int(constraints.weight[function]) // step)
        if sets > FEW_SETS_EACH and (spare := spare - sets) < 0:
            return position
    return len(functions)


class _Sieve(SolutionPool):
    """Never fills. It passes on all that reaches the lowest record of its functions, which only rises."""

    def __init__(self, records: Incumbents, functions: Sequence[int]) -> None:
        super().__init__(records.problem, top=1)
        self._records, self._functions, self._offers = records, functions, 0
        self._raise_cutoff()

    def _insert(self, entry: Solution) -> None:
        self._records.take(entry)
        self._offers += 1
        if self._offers % (len(self._functions) // 20 + 1) == 0:
            self._raise_cutoff()

    def _raise_cutoff(self) -> None:
        self.cutoff = self.cutoff._replace(
            impact=min(map(self._records.units_of, self._functions)) // self.problem.grain
        )
