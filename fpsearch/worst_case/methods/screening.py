"""The search under `dc`: first scenarios from `capacity`, local search, and then every set within the limit.

A further failure can lower the shed, so no bound rules out a whole subtree. Each set is ruled out by a
dispatch that survives it; `physics/dc.py` tells how that is quick.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import cast

from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import OutOfReach, Stopped
from fpsearch.worst_case.evaluators.flow import DcEvaluator
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.methods.clipping import clipping
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem

MOST_SETS = 1e11
"""More sets than this would take days. Without a cluster or a checkpoint, they are not begun."""
_QUICK_SETS = 1e7
"""So few sets are enumerated soon, and a first guess is worth only a moment."""
_BEAM = 30
_CAPACITY_SECONDS = 60


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    LocalSearch(problem, pool, context).improve()


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Enumerates the sets. Where that takes long, it first improves on the worst cases under `capacity`."""
    context.counters.tighten_upper_bound(problem.evaluator.costs.total)
    sets = problem.count_sets()
    if sets > _QUICK_SETS:
        beam = SolutionPool(problem, max(pool.top, _BEAM))
        beam.add_all(pool.solutions)
        try:
            _start_from_capacity(problem, beam, context)
            context.counters.method = "local search"
            LocalSearch(problem, beam, context).improve(math.inf)
        finally:
            pool.add_all(beam.solutions)
    if sets > MOST_SETS and context.cluster is None and context.checkpoint is None:
        raise OutOfReach
    naive.solve(problem, pool, context)


def _start_from_capacity(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the worst scenarios under `capacity`, whose search gets a third of the time at most."""
    relaxed = replace(problem, evaluator=cast("DcEvaluator", problem.evaluator).relaxed)
    seconds = min(context.deadline.seconds_left / 3, _CAPACITY_SECONDS)
    lane = RunContext(
        context.threads, seconds, context.tick
    )  # with bounds of its own, which do not hold here
    guessed, best = SolutionPool(relaxed, pool.top), SolutionPool(relaxed, 1)
    try:
        with contextlib.suppress(Stopped):
            clipping.guess(relaxed, guessed, lane)
            best.add_all(guessed.solutions)
            clipping.solve(relaxed, best, lane)
    finally:
        pool.offer_all([*best.sets, *guessed.sets])
