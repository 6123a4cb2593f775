"""Runs the search under `capacity`: first guesses, and then the tree."""

from __future__ import annotations

from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.clipping.clipping_walker import workers_for
from fpsearch.worst_case.methods.clipping.guesses import Growth, offer_root_cuts
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.walker import Subproblem

_FIRST_PAUSE = 1.5


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    offer_root_cuts(problem, pool, context)
    LocalSearch(problem, pool, context).improve(least_seconds=0.05)  # The tree soon finds more.


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Walks the tree. If that lasts, it pauses at ever longer intervals to look for better scenarios."""
    context.counters.method = "bnb"

    def tighten_bound(unfinished: list[Subproblem]) -> None:
        bounds = [subproblem.bound for subproblem in unfinished if subproblem.bound is not None]
        if len(bounds) == len(unfinished):
            # What has been pruned is below the cutoff, and so below the pool's first scenario.
            context.counters.tighten_upper_bound(max(bounds, default=0))

    workers, growth, seconds = workers_for(problem, pool, context), None, _FIRST_PAUSE
    while context.cluster is None:
        with context.deadline.at_most(seconds):
            return workers.run(context, tighten_bound)
        growth = growth or Growth(problem, pool, context)
        growth.go_on(seconds / 2)
        seconds *= 1.5
    return workers.run(context, tighten_bound)
