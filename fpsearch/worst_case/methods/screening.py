"""The search under `dc`: first scenarios from `capacity`, local search, and then every set within the limit.

A further failure can lower the shed, so no bound rules out a whole subtree. Each set is ruled out by a
dispatch that survives it; `physics/dc.py` tells how that is quick.
"""

from __future__ import annotations

import contextlib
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

MOST_SETS = 1e10
"""More sets than this would take days. Without a cluster or a checkpoint, they are not begun."""
_MANY_SETS = 1e5
"""Fewer sets than this are enumerated before a search under `capacity` would pay off."""
_SECONDS_PER_SET = 3e-7
"""Each way of guessing gets about a thirtieth of the time that enumeration would take."""
_LEAST_SECONDS, _MOST_SECONDS = 0.1, 60
_WIDE_BEAM = 30


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the worst scenarios under `capacity`, and improves on them by local search."""
    sets = problem.count_sets()
    seconds = min(max(sets * _SECONDS_PER_SET, _LEAST_SECONDS), _MOST_SECONDS)
    context.counters.tighten_upper_bound(problem.evaluator.costs.total)
    context.counters.method = "local search"
    beam = SolutionPool(problem, max(pool.top, _WIDE_BEAM) if sets > MOST_SETS else pool.top)
    beam.add_all(pool.solutions)
    try:
        if sets > _MANY_SETS:
            _start_from_capacity(problem, beam, context, min(seconds, context.deadline.seconds_left / 3))
        pool.add_all(beam.solutions)
        LocalSearch(problem, beam, context).improve(seconds)
    finally:
        pool.add_all(beam.solutions)


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    context.counters.tighten_upper_bound(problem.evaluator.costs.total)
    if problem.count_sets() > MOST_SETS and context.cluster is None and context.checkpoint is None:
        raise OutOfReach
    naive.solve(problem, pool, context)


def _start_from_capacity(problem: Problem, pool: SolutionPool, context: RunContext, seconds: float) -> None:
    relaxed = replace(problem, evaluator=cast("DcEvaluator", problem.evaluator).relaxed)
    lane = RunContext(context.threads, seconds, context.tick)  # whose bounds do not hold under dc
    guessed, best = SolutionPool(relaxed, pool.top), SolutionPool(relaxed, 1)
    try:
        with contextlib.suppress(Stopped):
            clipping.guess(relaxed, guessed, lane)
            best.add_all(guessed.solutions)
            clipping.solve(relaxed, best, lane)
    finally:
        pool.offer_all([*best.sets, *guessed.sets])
