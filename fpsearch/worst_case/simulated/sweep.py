"""Simulates every set within the limit, the likeliest culprits first.

The stages are: the worst sets under a cheaper physics; each candidate alone; combinations of the worst sets
of lower orders; local search; and all other sets. Local search is taken up again whenever the last stage
finds a new leader. Ahead of all stages go the subsets of a set that may be a leader.
"""

from __future__ import annotations

import collections
import itertools
import logging
from collections.abc import Callable, Iterable

from fpsearch.propagation.shortage import Coverage
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.processes import Lost
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.simulated import order
from fpsearch.worst_case.simulated.outcomes import Impact, Members, Outcomes, taker
from fpsearch.worst_case.simulated.standings import Standings

_SETS_FOR_ESTIMATE = 3

_log = logging.getLogger(__name__)


class Sweep:
    """Takes the sets of a problem through the simulator, and enters their impacts in the standings."""

    def __init__(self, problem: Problem, outcomes: Outcomes, standings: Standings) -> None:
        self._outcomes, self._standings = outcomes, standings
        self._evaluator = problem.evaluator
        self._estimate = round(problem.count_sets()) - 1
        self._urgent = collections.deque[Members]()
        self._under_way: set[Members] = set()
        self.has_begun = self.is_complete = False

    @property
    def coverage(self) -> Coverage:
        """Counts the sets other than the empty one."""
        seen = len(self._standings.seen) - (() in self._standings.seen)
        total = seen if self.is_complete else max(self._estimate, seen)
        return Coverage(seen, total, self._outcomes.simulations)

    def run(self, guesses: Iterable[Members], context: RunContext, with_local_search: bool) -> None:
        standings, counters, start = self._standings, context.counters, context.deadline.elapsed
        self.has_begun = True
        singles = [(candidate,) for candidate in standings.candidates_by_impact()]
        first = itertools.chain([()], guesses, singles)
        stages: list[Callable[[], Members | None]] = [self._next_urgent, taker(first)]
        if with_local_search:
            stages += [taker(order.combinations(standings)), order.Neighbours(standings).next_set]
        stages.append(taker(order.all_sets(standings)))

        def give(members: Members, impact: Impact | None) -> None:
            self._under_way.discard(members)
            self._urgent += standings.add(members, impact)
            if isinstance(impact, Lost) and len(standings.unsolved) == 1:
                names = " + ".join(self._evaluator.names_of(members))
                _log.warning("warning: %s has no result: %s. The search goes on.", names, impact.reason)
            counters.count(1 if members else 0)
            counters.incumbent = standings.leaders.worst and standings.leaders.worst_units
            if (own := len(standings.seen) - self._outcomes.restored_sets) >= _SETS_FOR_ESTIMATE:
                sets_left = max(self._estimate + 1 - len(standings.seen), 0)
                counters.seconds_left = sets_left * (context.deadline.elapsed - start) / own

        def take() -> Members | None:
            while (members := _first_of(stages)) is not None:
                context.check()
                if members in standings.seen or members in self._under_way:
                    continue
                if not standings.is_within_limit(members):
                    continue
                if self._evaluator.meets_requirements(members):
                    self._under_way.add(members)
                    return members
                give(members, None)
            return None

        counters.expected = counters.evaluated + max(self._estimate, 1)
        try:
            self._outcomes.evaluate(take, give, context)
            self.is_complete = True
        finally:
            counters.expected = counters.seconds_left = None

    def _next_urgent(self) -> Members | None:
        return self._urgent.popleft() if self._urgent else None


def _first_of(stages: Iterable[Callable[[], Members | None]]) -> Members | None:
    for stage in stages:
        if (members := stage()) is not None:
            return members
    return None
