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
    """Local search: adds each candidate to the worst sets, and puts it in place of each of their members.

    A *prefix* is a set that is extended by each candidate in turn, the worst alone first. Every prefix gets
    its first few candidates at once. After that, the prefixes of the worst scenario so far go first.
    """

    def __init__(self, standings: Standings) -> None:
        self._standings = standings
        self._extensions: dict[Members, tuple[Iterator[Members], Iterator[Members]]] = {}
        """For each prefix, what is left of its first extensions and of its other ones."""
        self._leaders: object = None
        self._sets: Iterator[Members] = iter(())

    def next_set(self) -> Members | None:
        """Returns a neighbour, or None until the worst sets have changed."""
        leaders = self._standings.leaders.solutions
        if leaders is not self._leaders:  # A new leader makes a new list.
            self._leaders = leaders
            most = self._standings.constraints.max_order
            sets = [solution.members for solution in leaders[:_EXTENDED]]
            prefixes = [
                one for members in sets for one in (members, *subsets(members)) if 0 < len(one) < most
            ]
            parts = [self._extensions_of(prefix) for prefix in prefixes]
            self._sets = itertools.chain(*(first for first, _ in parts), *(rest for _, rest in parts))
        return next(self._sets, None)

    def _extensions_of(self, prefix: Members) -> tuple[Iterator[Members], Iterator[Members]]:
        if prefix not in self._extensions:
            others = [other for other in self._standings.candidates_by_impact() if other not in prefix]
            self._extensions[prefix] = (
                _with_each(prefix, others[:_COMBINED]),
                _with_each(prefix, others[_COMBINED:]),
            )
        return self._extensions[prefix]


def _with_each(prefix: Members, candidates: Sequence[int]) -> Iterator[Members]:
    return (tuple(sorted((*prefix, candidate))) for candidate in candidates)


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
