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
_LEAST_SECONDS, _MOST_SECONDS = 0.1, 30
_WIDE_BEAM = 200
_SMALL_ORDER_SETS, _SEEDS = 3e6, 10


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the worst scenarios under `capacity`, and improves on them by local search."""
    context.counters.tighten_upper_bound(problem.evaluator.costs.total)
    if _is_out_of_reach(problem, context):
        return  # `solve` then does this and more.
    sets = problem.count_sets()
    seconds = min(max(sets * _SECONDS_PER_SET, _LEAST_SECONDS), _MOST_SECONDS)
    if sets > _MANY_SETS:
        _start_from_capacity(problem, pool, context, seconds)
    _search_locally(problem, pool, context, seconds)


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Enumerates the sets. If they are too many, it only guesses well, and raises `OutOfReach`."""
    context.counters.tighten_upper_bound(problem.evaluator.costs.total)
    if not _is_out_of_reach(problem, context):
        return naive.solve(problem, pool, context)
    beam = SolutionPool(problem, max(pool.top, _WIDE_BEAM))
    beam.add_all(pool.solutions)
    for improve in _start_from_capacity, _enumerate_lower_order, _search_locally:
        try:
            improve(problem, beam, context, _MOST_SECONDS)
        finally:
            pool.add_all(beam.solutions)
    raise OutOfReach


def _is_out_of_reach(problem: Problem, context: RunContext) -> bool:
    return problem.count_sets() > MOST_SETS and context.cluster is None and context.checkpoint is None


def _search_locally(problem: Problem, pool: SolutionPool, context: RunContext, seconds: float) -> None:
    context.counters.method = "local search"
    with context.deadline.at_most(seconds):
        LocalSearch(problem, pool, context).improve_on_all_threads()


def _enumerate_lower_order(problem: Problem, pool: SolutionPool, context: RunContext, seconds: float) -> None:
    """Grows the worst small sets, among which are those that only the power flow equations make bad."""
    order = 1
    while order < problem.constraints.max_order and (
        problem.with_constraints(max_order=order + 1).count_sets() <= _SMALL_ORDER_SETS
    ):
        order += 1
    found = SolutionPool(problem, _SEEDS)
    try:
        with context.deadline.at_most(min(seconds, context.deadline.seconds_left / 4)):
            naive.solve(problem.with_constraints(max_order=order), found, context)
            _search_locally(problem, found, context, seconds)
    finally:
        pool.add_all(found.solutions)


def _start_from_capacity(problem: Problem, pool: SolutionPool, context: RunContext, seconds: float) -> None:
    relaxed = replace(problem, evaluator=cast("DcEvaluator", problem.evaluator).relaxed)
    seconds = min(seconds, context.deadline.seconds_left / 3)
    lane = RunContext(context.threads, seconds, context.tick)  # whose bounds do not hold under dc
    guessed, best = SolutionPool(relaxed, min(pool.top, _SEEDS)), SolutionPool(relaxed, 1)
    try:
        with contextlib.suppress(Stopped):
            clipping.guess(relaxed, guessed, lane)
            best.add_all(guessed.solutions)
            clipping.solve(relaxed, best, lane)
    finally:
        pool.offer_all([*best.sets, *guessed.sets])
