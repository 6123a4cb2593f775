"""Keeps the impact of each set that has been seen, and tells which of those sets belong in a ranking."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence

from fpsearch.runtime.processes import Lost
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.simulated.outcomes import Impact, Members

_LEADERS = 20


def subsets(members: Members) -> list[Members]:
    """Returns the sets that lack one of these members."""
    return [members[:at] + members[at + 1 :] for at in range(len(members))]


class Standings:
    """Holds the sets seen so far. One is a solution once its subsets have shown that each member counts.

    A subset that has no result shows nothing against a member, so that the worse set is still listed.
    """

    def __init__(
        self, problem: Problem, top: int, tolerance: Callable[[float], float], candidates: Sequence[int]
    ) -> None:
        """`candidates` has the likeliest culprits first."""
        self.constraints, self._costs, self._tolerance = (
            problem.constraints,
            problem.evaluator.costs,
            tolerance,
        )
        self._candidates, self._weights = candidates, problem.constraints.weight.tolist()
        self.seen: dict[Members, Impact | None] = {}
        """The impact of each set. It is None for a set that does not bring down what is required."""
        self.unsolved: dict[Members, Lost] = {}
        self.leaders = SolutionPool(problem, max(top, _LEADERS))
        """The worst solutions so far."""
        self._waiting_for: dict[Members, list[Members]] = {}

    def is_within_limit(self, members: Members) -> bool:
        return len(members) <= self.constraints.max_order and self._weight(members) <= self.constraints.budget

    def add(self, members: Members, impact: Impact | None) -> list[Members]:
        """Records a set. If it may be among the worst, returns the subsets that must be seen to tell."""
        self.seen[members] = impact
        if isinstance(impact, Lost):
            self.unsolved[members] = impact
        for larger in self._waiting_for.pop(members, ()):
            self._consider(larger)
        missing = self._consider(members)
        for subset in missing:
            self._waiting_for.setdefault(subset, []).append(members)
        return missing

    def solutions(self) -> Iterator[Solution]:
        for members, impact in self.seen.items():
            if isinstance(impact, float) and self._missing_subsets(members, impact) == []:
                yield self._solution(members, impact)

    @property
    def failures_only_help(self) -> bool:
        """Whether some sets have less impact than the empty one and none has more, as with a wrong sign."""
        baseline = self.seen.get(())
        if not isinstance(baseline, float):
            return False
        impacts = [impact for impact in self.seen.values() if isinstance(impact, float)]
        return max(impacts) == baseline and min(impacts) < baseline - self._tolerance(baseline)

    def worst_of(self, order: int, count: int) -> list[Members]:
        """Returns the worst sets of one order: single failures as they are, and of larger sets solutions."""
        if order == 1:
            return [(candidate,) for candidate in self.candidates_by_impact()[:count]]
        of_order = (solution for solution in self.solutions() if len(solution.members) == order)
        return [solution.members for solution in heapq.nsmallest(count, of_order, key=Solution.rank)]

    def candidates_by_impact(self) -> list[int]:
        """Returns the candidates, first those that do the most damage alone."""

        def damage(candidate: int) -> float:
            impact = self.seen.get((candidate,))
            return impact if isinstance(impact, float) else 0.0

        return sorted(self._candidates, key=damage, reverse=True)

    def _consider(self, members: Members) -> list[Members]:
        """Adds a set to the leaders if it belongs there. Returns the unseen subsets on which that depends."""
        impact, last = self.seen[members], self.leaders.last
        if not isinstance(impact, float) or (last and self._costs.value(last.units) > impact):
            return []
        missing = self._missing_subsets(members, impact)
        if missing == []:
            self.leaders.add_all([self._solution(members, impact)])
        return missing or []

    def _missing_subsets(self, members: Members, impact: float) -> list[Members] | None:
        """Returns the subsets that have not been seen, or None if the set is known to be no solution."""
        if impact <= 0 and not len(self.constraints.required):
            return None
        as_bad, missing = impact - self._tolerance(impact), []
        for subset in subsets(members):
            if subset not in self.seen:
                missing.append(subset)
            elif isinstance(other := self.seen[subset], float) and other >= as_bad:
                return None
        return missing

    def _solution(self, members: Members, impact: float) -> Solution:
        return Solution(self._costs.units_of(impact), self._weight(members), members)

    def _weight(self, members: Members) -> int:
        return sum(self._weights[member] for member in members)
