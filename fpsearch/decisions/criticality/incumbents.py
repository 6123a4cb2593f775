"""Finds each candidate's *incumbent*: the worst scenario in which it is a primary failure that counts.

One walk over all sets within the limit serves every candidate. A set is looked at closely only if it would
beat the incumbent of one of its members.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.wiring import Indices, Integers
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import inlined
from fpsearch.runtime.threads import run_in_threads
from fpsearch.worst_case.constraints import Constraints, Cutoff, beats
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.methods.naive import Enumeration
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.tree.candidate_scan import CandidateScan
from fpsearch.worst_case.tree.cursor import skim_nothing
from fpsearch.worst_case.tree.walker import Subproblem

_FEW_MEMBERS = 4
_FEW_OFFERS = 2


class Incumbents(SolutionPool):
    """A pool that keeps the worst solution of each candidate, in place of the worst of all."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, top=1)
        self._watched: Sequence[int] = ()
        self._insertions = 0
        self.impacts = np.zeros(len(problem.constraints.weight), np.int64)
        """By candidate, the impact of its incumbent in steps of the grain, rounded down."""

    def _clear(self) -> None:
        super()._clear()
        self.by_candidate: dict[int, Solution] = {}

    @property
    def identity(self) -> object:
        return self.problem.identity, "incumbents", self._watched

    @property
    def sets(self) -> list[tuple[int, ...]]:
        return list({solution.members for solution in list(self.by_candidate.values())})

    def units_of(self, candidate: int) -> int:
        """Returns the impact of a candidate's incumbent, or 0 if it has none."""
        return self.by_candidate[candidate].units if candidate in self.by_candidate else 0

    def watching(self, candidates: Sequence[int]) -> Incumbents:
        """Returns a view of this pool whose cutoff is the lowest incumbent of these candidates."""
        view = copy.copy(self)
        view.by_candidate, view._lock, view._watched = self.by_candidate, self._lock, candidates
        view._raise_cutoff()
        return view

    def offer_all(self, sets: Iterable[Iterable[int]]) -> None:
        super().offer_all(sets)
        self._raise_cutoff()

    def _insert(self, solution: Solution) -> None:
        for member in solution.members:
            if member not in self.by_candidate or solution.rank() < self.by_candidate[member].rank():
                self.by_candidate[member] = solution
                steps = min(solution.units // self.problem.grain, UNLIMITED)  # A simulator may give more.
                self.impacts[member] = max(self.impacts[member], steps)
        self._insertions += 1
        if self._insertions % (len(self._watched) // 20 + 1) == 0:  # since raising it reads every incumbent
            self._raise_cutoff()

    def _raise_cutoff(self) -> None:
        if self._watched:
            lowest = min(map(self.units_of, self._watched))
            self.cutoff = self.cutoff._replace(impact=lowest // self.problem.grain)


class ExtensionOffers:
    """Offers a pool many sets at once that share all members but one. It serves one thread.

    The problem must be a cascade. The cascade of the shared members is then replayed only once for all sets.
    """

    def __init__(self, pool: Incumbents, context: RunContext) -> None:
        self._pool, self._context, self._scan = pool, context, CandidateScan(pool.problem, context)

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Tells whether the rounded impacts alone decide which sets belong in a ranking."""
        constraints = problem.constraints
        is_plain = not len(constraints.required) and not constraints.interacting
        return isinstance(problem, WiredProblem) and problem.grain == 1 and is_plain

    def offer(self, prefix: Sequence[int], candidates: Indices) -> None:
        """Offers the prefix with each of the candidates, all of which must be within the limit."""
        pool, scan, weight = self._pool, self._scan, self._pool.problem.constraints.weight
        if len(candidates) <= _FEW_OFFERS or not self.takes(pool.problem):
            for candidate in candidates.tolist():
                self._context.check()
                pool.offer([*prefix, candidate])
            return
        before, impacts = scan.go_to(prefix), scan.impacts(candidates)
        least = np.minimum(pool.impacts[candidates], pool.impacts[list(prefix)].min(initial=UNLIMITED))
        kept = (impacts > before) & (impacts >= least)
        for member in prefix:
            if kept.any():
                scan.go_to([other for other in prefix if other != member])
                kept[kept] = scan.impacts(candidates[kept]) < impacts[kept]
        weights = weight[candidates[kept]] + weight[list(prefix)].sum()
        rows = zip(impacts[kept].tolist(), weights.tolist(), candidates[kept].tolist(), strict=True)
        pool.add_all(Solution(units, total, tuple(sorted([*prefix, last]))) for units, total, last in rows)


def guess(
    problem: Problem, incumbents: Incumbents, context: RunContext, beside: Sequence[Solution] = ()
) -> None:
    """Improves the incumbents by adding each candidate to subsets of the scenarios found so far.

    It also adds each to the scenarios `beside`. That finds the worst scenario of most candidates, but
    proves none.
    """
    prefixes = [solution.members for solution in beside]
    for solution in incumbents.by_candidate.values():
        order = len(solution.members)
        # The largest parts come first, so that few incumbents are replaced twice.
        for size in range(order, -1, -1) if order <= _FEW_MEMBERS else [order, order - 1]:
            prefixes += itertools.combinations(solution.members, size)
    constraints = problem.constraints

    def walk_all() -> None:
        walker = IncumbentWalker(problem, incumbents, context)
        for prefix in [*prefixes, ()]:
            walker.extend(prefix)

    def offer_all() -> None:
        offers, weights = ExtensionOffers(incumbents, context), constraints.weight[constraints.candidates]
        for prefix in dict.fromkeys([*prefixes, ()]):
            if len(prefix) < constraints.max_order:
                fits = weights <= constraints.budget - constraints.weight[list(prefix)].sum()
                offers.offer(prefix, constraints.candidates[fits & ~np.isin(constraints.candidates, prefix)])

    run_in_threads(context, [offer_all if ExtensionOffers.takes(problem) else walk_all])


def settle(problem: Problem, incumbents: Incumbents, context: RunContext) -> None:
    """Finds and proves the worst scenario of each candidate, by enumerating the sets within the limit."""
    Enumeration(problem, incumbents, context, IncumbentWalker).run(context)


class _Cutoffs(NamedTuple):
    """The cutoff that each candidate's incumbent sets. Each walker has its own copy, which may lag behind."""

    impact: Integers
    weight: Integers
    size: Integers
    members: Indices


class IncumbentWalker(LocalSearch):
    """Enumerates sets as `naive` does, and offers each that beats the incumbent of one of its members."""

    pool: Incumbents

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        count, order = len(problem.constraints.weight), problem.constraints.max_order
        self._cutoffs = _Cutoffs(
            impact=np.zeros(count, np.int64),
            weight=np.full(count, UNLIMITED),
            size=np.zeros(count, np.int64),
            members=np.zeros((count, order + 1), np.uint32),
        )
        self._moves = self.cursor.moves._replace(skim=skim_nothing)
        self._raise_cutoffs(list(self.pool.by_candidate))

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        self._raise_cutoffs(self.path.members[: self.path.depth[0]].tolist())
        return self.enumerate(self._moves, _beats_an_incumbent, subproblem, self._cutoffs, 0, quota)

    def _raise_cutoffs(self, candidates: list[int]) -> None:
        cutoffs = self._cutoffs
        for candidate in candidates:
            if (solution := self.pool.by_candidate.get(candidate)) is not None:
                cutoffs.impact[candidate], cutoffs.weight[candidate], members = self.pool.cutoff_of(solution)
                cutoffs.size[candidate] = len(members)
                cutoffs.members[candidate, : len(members)] = members


@inlined
def _beats_an_incumbent(constraints: Constraints, impact: int, members: Indices, cutoffs: _Cutoffs) -> bool:
    for member in members:
        if impact >= cutoffs.impact[member]:
            incumbent = cutoffs.members[member, : cutoffs.size[member]]
            if beats(
                constraints,
                impact,
                members,
                Cutoff(cutoffs.impact[member], cutoffs.weight[member], incumbent),
            ):
                return True
    return False
