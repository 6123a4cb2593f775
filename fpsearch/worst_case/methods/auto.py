"""Chooses between the exact methods, and races the ones whose time cannot be predicted.

A short trial predicts the time of enumeration. Unless that is small, branch and bound races CP-SAT for as
long, and enumeration goes on only if neither finishes. All methods fill the same solution pool.
"""

from __future__ import annotations

import math

from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import race
from fpsearch.worst_case.methods.branch_and_bound import Contenders
from fpsearch.worst_case.methods.naive import Enumeration
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem

_HOPELESS_SETS = 1e11
_TRIAL_SECONDS = 0.05
_QUICK_SECONDS = 0.8
_QUICK_SETS = 500_000
"""So few sets are enumerated whatever the trial predicts, so that a slow moment compiles nothing more."""


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the pool every set that belongs in it, by whichever method finishes first."""
    context.counters.tighten_upper_bound(problem.total_units)
    enumeration = Enumeration(problem, pool, context)
    progress = {"raced": False}
    context.track("race", problem.identity, progress.update, progress.copy)
    predicted = math.inf
    if enumeration.sets_left < _HOPELESS_SETS:
        sets = enumeration.sets_left
        with context.deadline.at_most(_TRIAL_SECONDS):
            return enumeration.run(context)
        predicted = _TRIAL_SECONDS * sets / max(sets - enumeration.sets_left, 1)
        predicted *= 1 if context.cluster is None else context.threads / context.cluster.threads
        # The bounds for supply are the weaker ones, so there enumeration is the choice for longer.
        quick = _QUICK_SECONDS if problem.has_supply else _QUICK_SECONDS / 8
        if predicted < quick or sets < _QUICK_SETS:
            with context.deadline.at_most(3 * _QUICK_SECONDS):
                return enumeration.run(context)

    # Under a time limit in which enumeration can finish, the others get the time to spare, or a little.
    left, start = context.deadline.seconds_left, context.deadline.elapsed
    spare = max(left - 1.5 * predicted, left / 10) if predicted < math.inf else left
    if not progress["raced"]:
        with context.deadline.at_most(min(predicted, spare) if predicted < left else math.inf):
            contenders = Contenders(problem, pool)
            if race(context, [*contenders.branching(), contenders.solver()]):
                return None
        # A race that ended early, for lack of memory or of time, is run again after a restart.
        progress["raced"] = context.deadline.elapsed - start >= predicted
    return enumeration.run(context)
