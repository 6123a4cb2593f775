"""Runs the search under `capacity`: first guesses, and then the tree."""

from __future__ import annotations

from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.clipping.clipping_walker import workers_for
from fpsearch.worst_case.methods.clipping.guesses import Growth, offer_root_cuts
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.walker import Subproblem

_SECONDS_PER_CANDIDATE = 7e-5
"""Local search gets the time to try each candidate with a dozen sets or so."""
_FIRST_PAUSE = 3.0


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the sets of a greedy search and those of the cuts at the root, and searches around them."""
    seconds = _SECONDS_PER_CANDIDATE * len(problem.constraints.candidates)
    greedy = SolutionPool(problem, 1)
    try:
        LocalSearch(problem, greedy, context).improve(seconds)
    finally:
        pool.add_all(greedy.solutions)
    offer_root_cuts(problem, pool, context)
    LocalSearch(problem, pool, context).improve(seconds)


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
        growth.go_on(seconds / 3)
        seconds *= 1.5
    return workers.run(context, tighten_bound)
