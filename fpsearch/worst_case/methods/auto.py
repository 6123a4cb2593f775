"""Chooses between the exact methods, and races those whose time cannot be foretold.

A short trial foretells the time of enumeration. Unless that is small, branch and bound races the solver for
as long, and enumeration goes on only if neither finishes. All fill the same pool.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable

import numpy as np

from fpsearch.errors import Declined
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import race
from fpsearch.worst_case.methods.naive import FEW_SETS, Enumeration
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem

_HOPELESS_SETS = 1e11
_TRIAL_SECONDS = 0.05
_QUICK_SECONDS = 0.8


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    context.counters.tighten_upper_bound(problem.total_units)
    enumeration = Enumeration(problem, pool, context)
    course = {"raced": False}
    context.track("race", problem.identity, course.update, course.copy)
    foretold = math.inf
    if enumeration.sets_left < _HOPELESS_SETS:
        sets = enumeration.sets_left
        with context.deadline.at_most(_TRIAL_SECONDS):
            return enumeration.run(context)
        foretold = _TRIAL_SECONDS * sets / max(sets - enumeration.sets_left, 1)
        foretold *= 1 if context.cluster is None else context.threads / context.cluster.threads
        # Branch and bound starts at once; the solver, which supply needs, takes most of a second.
        quick = _QUICK_SECONDS if problem.has_supply else _QUICK_SECONDS / 8
        if foretold < quick or sets < FEW_SETS:
            with context.deadline.at_most(3 * _QUICK_SECONDS):
                return enumeration.run(context)

    # Under a time limit in which enumeration can finish, the others get only the time to spare.
    spare, start = context.deadline.seconds_left - 1.5 * foretold, context.deadline.elapsed
    if not course["raced"]:
        with context.deadline.at_most(
            min(foretold, spare) if foretold < context.deadline.seconds_left else math.inf
        ):
            if race(context, *_contenders(problem, pool, context)):
                return None
        course["raced"] = (
            context.deadline.elapsed - start >= foretold
        )  # and not for lack of memory or of time
    return enumeration.run(context)


def _contenders(
    problem: WiredProblem, pool: SolutionPool, context: RunContext
) -> tuple[list[Callable[[RunContext], None]], float]:
    """The favourite first, and its head start in seconds. Cut sets that are slow to come are exploding."""

    def solver(lane: RunContext) -> None:
        from fpsearch.worst_case.methods.cpsat import cpsat

        cpsat.solve(problem, pool, lane)

    if problem.has_supply:
        return [solver], 0

    from fpsearch.worst_case.methods.bnb import bnb, function_cut_sets

    context.counters.method = "bnb"
    size = len(problem.constraints.candidates) + len(np.unique(problem.wiring.target))
    with context.deadline.at_most(0.4 + size / 6000), contextlib.suppress(Declined):
        families = function_cut_sets.compute(problem, context)
        return [lambda lane: bnb.solve(problem, pool, lane, families), solver], 1 + size / 1000
    return [solver, lambda lane: bnb.solve(problem, pool, lane)], 2
