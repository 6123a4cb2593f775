"""Settles the records of a breaker model without trying every set.

Most functions have a high record, as they can join a bad scenario. Branch and bound lists all sets that reach
the lowest of those, which settles them at once. A function with a low record is usually an unlikely one that
leaves little of the limit, so all sets that hold it are few, and are walked.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

from fpsearch.decisions.records import Records, RecordWalker
from fpsearch.errors import Declined
from fpsearch.running.watch import Watch
from fpsearch.worst_case import bnb
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.shortlist import Entry, Shortlist

FEW_SETS_EACH = 300_000
SPARE_SETS = 200_000_000
"""For all the functions with a low record that are in more than a few sets."""

_LEVELS = 32


def settle(problem: Problem, records: Records, watch: Watch) -> None:
    """The records must already hold each function alone."""
    watch.method = "bnb"
    functions = sorted(problem.terms.candidates.tolist(), key=records.units_of)
    count = _affordable(problem, functions)
    walked, listed = functions[:count], functions[count:]
    if listed and not records.units_of(listed[0]):
        raise Declined("a function without a record leaves no bar to prune by")

    def walk(part: Sequence[int]) -> None:
        walker = RecordWalker(problem, records, watch)
        for function in part:
            walker.extend((function,), problem.terms.max_order)

    watch.run([functools.partial(walk, walked[n :: watch.threads]) for n in range(watch.threads)])
    if listed:
        bnb.solve(problem, _Sieve(records, listed), watch)


def _affordable(problem: Problem, functions: Sequence[int]) -> int:
    """How many of these, from the first, are cheap to walk."""
    terms, spare = problem.terms, min(SPARE_SETS, problem.count_sets() / 4)
    step = terms.budget // _LEVELS + 1
    rest = problem.with_terms(max_order=max(terms.max_order - 1, 0))
    sets_beside = functools.cache(lambda level: rest.within(terms.budget - level * step).count_sets())
    for position, function in enumerate(functions):
        sets = sets_beside(int(terms.weight[function]) // step)
        if sets > FEW_SETS_EACH and (spare := spare - sets) < 0:
            return position
    return len(functions)


class _Sieve(Shortlist):
    """Never fills. It passes on all that reaches the lowest record of its functions, which only rises."""

    def __init__(self, records: Records, functions: Sequence[int]) -> None:
        super().__init__(records.problem, top=1)
        self._records, self._functions, self._offers = records, functions, 0
        self._raise_bar()

    def _insert(self, entry: Entry) -> None:
        self._records.take(entry)
        self._offers += 1
        if self._offers % (len(self._functions) // 20 + 1) == 0:
            self._raise_bar()

    def _raise_bar(self) -> None:
        self.bar = self.bar._replace(
            impact=min(map(self._records.units_of, self._functions)) // self.problem.grain
        )
