"""The method `bnb` races two kinds of branch and bound, and `auto` lets CP-SAT join them.

The bound from path sets suits large cascades that overlap, and is the only one that takes supply. The bound
from cut sets suits a model whose cascades stay local. Neither's time can be predicted, so the likelier starts
first, and the others join as time passes. All of them fill the same solution pool.
"""

from __future__ import annotations

import numpy as np

from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import Contender, race, wait_for
from fpsearch.worst_case.methods.bnb import bnb, function_cut_sets, likely_failures
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.methods.path_sets.path_sets import PathSetSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem

LOCAL_PART = 0.04
"""Cascades count as local if the worst scenario so far has no more than this part of the total cost."""
LOOSE = 1.6
"""The bound from path sets counts as loose if at the root it is this many times the worst gain so far."""


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the pool every set that belongs in it."""
    context.counters.method = "bnb"
    context.counters.tighten_upper_bound(problem.total_units)
    if not race(context, Contenders(problem, pool).branching()):
        PathSetSearch(problem, pool, context).run(context)  # which needs the least memory


def prefers_cut_sets(problem: WiredProblem, worst_units: int) -> bool:
    """Tells whether the bound from cut sets is the likelier to succeed, given the worst impact so far."""
    if problem.has_supply:
        return False
    is_local = worst_units - problem.base_units <= LOCAL_PART * (problem.total_units - problem.base_units)
    return is_local or problem.constraints.interacting


def compile_ahead(problem: WiredProblem, pool: SolutionPool) -> None:
    """Has another process compile the kernel that is likely to be needed, if this is a first run."""
    if not problem.has_supply:
        kind = "bnb" if prefers_cut_sets(problem, pool.worst_units) else "path_sets"
        jit.compile_elsewhere(f"{__package__}.{kind}.branching", f"{__package__}.{kind}.warm_up")


class Contenders:
    """Holds the methods of one race, and what each has found out about the problem so far."""

    def __init__(self, problem: WiredProblem, pool: SolutionPool) -> None:
        self._problem, self._pool = problem, pool
        self._size = len(problem.constraints.candidates) + len(np.unique(problem.wiring.target))
        self._is_local = prefers_cut_sets(problem, pool.worst_units)
        self._is_loose = self._has_cut_sets = False

    def branching(self) -> list[Contender]:
        """Returns the kinds of branch and bound that take the problem, the likelier first."""
        if self._problem.has_supply:
            return [Contender(self._by_path_sets)]
        if self._is_local:
            joining = Contender(self._by_path_sets, lambda seconds: seconds > 0.5 + self._size / 1e5)
            return [Contender(self._by_cut_sets, growth=1), joining]
        joining = Contender(self._by_cut_sets, lambda seconds: self._is_loose or seconds > self._head_start)
        return [Contender(self._by_path_sets), joining._replace(growth=1)]

    def solver(self) -> Contender:
        """Returns CP-SAT, which joins last if there are cut sets, since it then seldom wins."""

        def is_due(seconds: float) -> bool:
            if self._problem.has_supply:
                return seconds > 2
            return seconds > (3 * self._head_start if self._has_cut_sets else 1 + self._size / 5000)

        return Contender(self._by_cpsat, is_due, growth=2)

    @property
    def _head_start(self) -> float:
        return 2 + self._size / 1000

    def _by_path_sets(self, lane: RunContext) -> None:
        lane.counters.method = "bnb"
        search = PathSetSearch(self._problem, self._pool, lane)
        if search.looseness > LOOSE:
            LocalSearch(self._problem, self._pool, lane).improve(0.1)
            self._is_loose = search.looseness > LOOSE
        if self._is_loose and not self._problem.has_supply:
            # The cut sets get a moment to appear, and the machine to themselves for a while if they do.
            wait_for(lane, lambda seconds: seconds > (self._head_start if self._has_cut_sets else 0.5))
        seconds = 2.0
        while lane.cluster is None:
            # A depth-first search stays long in one corner, so local search looks around now and then.
            with lane.deadline.at_most(seconds):
                return search.run(lane)
            LocalSearch(self._problem, self._pool, lane).improve(0.1)
            seconds *= 4
        return search.run(lane)

    def _by_cut_sets(self, lane: RunContext) -> None:
        def branch(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
            cut_sets = function_cut_sets.compute(problem, context)
            self._has_cut_sets = True
            bnb.solve(problem, pool, context, cut_sets)

        lane.counters.method = "bnb"
        try:
            likely_failures.solve(self._problem, self._pool, lane, branch)
        finally:
            self._has_cut_sets = False

    def _by_cpsat(self, lane: RunContext) -> None:
        from fpsearch.worst_case.methods.cpsat import cpsat

        cpsat.solve(self._problem, self._pool, lane)
