"""Decides in which order the sets within the limit are simulated, so that a stopped run has seen the worst.

Each function here yields sets lazily, and so goes by all that is known at that moment. A set may be yielded
more than once.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.simulated.outcomes import Members
from fpsearch.worst_case.simulated.standings import Standings, subsets

_COMBINED = 12
"""So many of the worst sets of each order are combined with each other."""
_EXTENDED = 10
"""Local search tries the neighbours of so many of the worst sets."""


def combinations(standings: Standings) -> Iterator[Members]:
    """Yields the unions of two of the worst sets of lower orders, order by order, the worst parts first."""
    for order in range(2, standings.constraints.max_order + 1):
        unions = []
        for size in range(1, order // 2 + 1):
            smaller, larger = standings.worst_of(size, _COMBINED), standings.worst_of(order - size, _COMBINED)
            for (at, one), (other_at, other) in itertools.product(enumerate(smaller), enumerate(larger)):
                unions.append((at + other_at, tuple(sorted({*one, *other}))))
        yield from (members for _, members in sorted(unions))


class Neighbours:
    """Local search: adds each candidate to the worst sets, and puts it in place of each of their members."""

    def __init__(self, standings: Standings) -> None:
        self._standings = standings
        self._extended: set[Members] = {()}
        self._current: Iterator[Members] = iter(())
        self._exhausted: object = None
        """The list of leaders whose neighbours have all been tried. A new leader makes a new list."""

    def next_set(self) -> Members | None:
        """Returns a neighbour, or None until the worst sets have changed."""
        while (members := next(self._current, None)) is None:
            if (prefix := self._untried()) is None:
                return None
            self._extended.add(prefix)
            additions = [other for other in self._standings.candidates_by_impact() if other not in prefix]
            self._current = iter([tuple(sorted((*prefix, other))) for other in additions])
        return members

    def _untried(self) -> Members | None:
        leaders = self._standings.leaders.solutions
        if leaders is self._exhausted:
            return None
        for solution in leaders[:_EXTENDED]:
            for prefix in solution.members, *subsets(solution.members):
                if prefix not in self._extended and len(prefix) < self._standings.constraints.max_order:
                    return prefix
        self._exhausted = leaders
        return None


def all_sets(standings: Standings) -> Iterator[Members]:
    """Yields every set within the limit, order by order, and first those of the worst candidates alone."""
    constraints = standings.constraints
    for order in range(1, constraints.max_order + 1):
        yield from _sets_of_order(constraints, standings.candidates_by_impact(), order)


def _sets_of_order(constraints: Constraints, candidates: Sequence[int], order: int) -> Iterator[Members]:
    weights = constraints.weight[list(candidates)].tolist()
    lightest = list(itertools.accumulate(sorted(weights), initial=0))

    def extend(chosen: Members, end: int, budget: int) -> Iterator[Members]:
        """Yields the sets that add candidates before position `end`."""
        if not (missing := order - len(chosen)):
            yield tuple(sorted(chosen))
            return
        for at in range(missing - 1, end):
            if weights[at] + lightest[missing - 1] <= budget:
                yield from extend((*chosen, candidates[at]), at, budget - weights[at])

    return extend((), len(candidates), constraints.budget)
