"""Fills the solution pool before a method runs, which gives it a cutoff and a stopped search an answer."""

from __future__ import annotations

import math
from types import ModuleType

from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods import branch_and_bound, greedy, naive
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.methods.path_sets.path_sets import PathSetSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.presolve.supply.shrink import shrink
from fpsearch.worst_case.problem import Problem, WiredProblem

BEAM = 10
"""Local search around fewer scenarios than this soon gets stuck."""
QUICKLY_ENUMERATED = 2e7
"""With fewer sets than this, the local search of a cascade is as good a start as a greedy search."""

_LOWER_ORDERS = 4, 6, 8, 12
_SHORT_SECONDS = 5.0
_NETWORK_SECONDS = 0.05


class WarmStart:
    """Holds the two steps for one search: one before the problem is simplified, and one after.

    `own_method` is the evaluator's own method, whose `guess` takes the place of both searches.
    """

    def __init__(
        self, pool: SolutionPool, context: RunContext, method: str, own_method: ModuleType | None
    ) -> None:
        self._pool, self._context, self._method, self._own_method = pool, context, method, own_method
        self._sets = pool.problem.count_sets()
        least = QUICKLY_ENUMERATED if pool.problem.evaluator.is_monotone else naive.FEW_SETS
        self._is_greedy = self._sets > least and own_method is None

    def start_greedily(self, problem: Problem) -> None:
        """Runs the greedy search. Under a short time limit, it also bounds the impact at once."""
        if not self._is_greedy:
            return
        context = self._context
        jit.expect_heavy_work()
        if isinstance(problem, WiredProblem):
            context.counters.tighten_upper_bound(problem.total_units)
        greedy.guess(problem, self._pool, context)
        # The other methods have a bound of their own by the time that a longer limit runs out.
        seconds = context.deadline.seconds_left
        needs_bound = seconds < _SHORT_SECONDS or (self._method == "naive" and math.isfinite(seconds))
        if needs_bound and isinstance(problem, WiredProblem):
            with context.deadline.at_most(min(seconds / 3, 1)):
                PathSetSearch(problem, self._pool, context)

    def improve_and_shrink(self, problem: Problem) -> Problem:
        """Searches locally, and returns the problem without what cannot beat the pool's cutoff."""
        pool, context = self._pool, self._context
        if self._sets <= naive.FEW_SETS:
            return problem
        if isinstance(problem, WiredProblem) and self._method in ("auto", "bnb"):
            if context.threads > 1:
                branch_and_bound.compile_ahead(problem, pool)
            if self._is_greedy and not problem.has_supply:
                return problem  # Branch and bound searches locally by itself, where that pays.
        is_network = isinstance(problem, WiredProblem) and problem.has_supply
        if isinstance(problem, WiredProblem) and is_network:
            self._solve_lower_orders(problem)
        beam = SolutionPool(pool.problem, max(pool.top, BEAM))
        beam.add_all(pool.solutions)
        # The search that shrinks a network finds better scenarios than local search does.
        try:
            if self._own_method:
                self._own_method.guess(problem, beam, context)
            else:
                with context.deadline.at_most(_NETWORK_SECONDS if is_network else math.inf):
                    LocalSearch(problem, beam, context).improve()
        finally:
            pool.add_all(beam.solutions)
        return shrink(problem, pool, context) if isinstance(problem, WiredProblem) else problem

    def _solve_lower_orders(self, problem: WiredProblem) -> None:
        """Offers the worst scenarios of a network at far lower orders, as long as presolve proves them.

        No greedy search finds a cut of many links, and at a high order the first regions come late.
        """
        for order in _LOWER_ORDERS:
            lower = problem.with_constraints(max_order=order)
            if order + 2 > problem.constraints.max_order or 100 * lower.count_sets() > self._sets:
                return
            found = SolutionPool(self._pool.problem.with_constraints(max_order=order), top=1)
            try:
                with self._context.aside() as aside:
                    is_proven = not len(shrink(lower, found, aside).constraints.candidates)
            finally:
                self._pool.add_all(found.solutions)
            if not is_proven or found.worst_units == problem.total_units:
                return
