"""Chooses between the exact methods, and races those whose time cannot be foretold.

A short trial foretells the time of enumeration. Unless that is small, branch and bound races the solver for
as long, and enumeration goes on only if neither finishes. All fill the same shortlist.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable

import numpy as np

from fpsearch.errors import Declined
from fpsearch.running.watch import Watch
from fpsearch.worst_case.naive import FEW_SETS, Enumeration
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.shortlist import Shortlist

_HOPELESS_SETS = 1e11
_TRIAL_SECONDS = 0.05
_QUICK_SECONDS = 0.8


def solve(problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
    watch.lower_bound_to(problem.total_units)
    enumeration = Enumeration(problem, shortlist, watch)
    course = {"raced": False}
    watch.track("race", problem.identity, course.update, course.copy)
    foretold = math.inf
    if enumeration.sets_left < _HOPELESS_SETS:
        sets = enumeration.sets_left
        with watch.at_most(_TRIAL_SECONDS):
            return enumeration.run(watch)
        foretold = _TRIAL_SECONDS * sets / max(sets - enumeration.sets_left, 1)
        foretold *= 1 if watch.cluster is None else watch.threads / watch.cluster.threads
        # Branch and bound starts at once; the solver, which supply needs, takes most of a second.
        quick = _QUICK_SECONDS if problem.has_supply else _QUICK_SECONDS / 8
        if foretold < quick or sets < FEW_SETS:
            with watch.at_most(3 * _QUICK_SECONDS):
                return enumeration.run(watch)

    # Under a time limit in which enumeration can finish, the others get only the time to spare.
    spare, start = watch.seconds_left - 1.5 * foretold, watch.seconds
    if not course["raced"]:
        with watch.at_most(min(foretold, spare) if foretold < watch.seconds_left else math.inf):
            if watch.race(*_contenders(problem, shortlist, watch)):
                return None
        course["raced"] = watch.seconds - start >= foretold  # and not for lack of memory or of time
    return enumeration.run(watch)


def _contenders(
    problem: Problem, shortlist: Shortlist, watch: Watch
) -> tuple[list[Callable[[Watch], None]], float]:
    """The favourite first, and its head start in seconds. Cut sets that are slow to come are exploding."""

    def solver(lane: Watch) -> None:
        from fpsearch.worst_case import cpsat

        cpsat.solve(problem, shortlist, lane)

    if problem.has_supply:
        return [solver], 0

    from fpsearch.worst_case import bnb, cut_sets

    watch.method = "bnb"
    size = len(problem.terms.candidates) + len(np.unique(problem.wiring.target))
    with watch.at_most(0.4 + size / 6000), contextlib.suppress(Declined):
        families = cut_sets.compute(problem, watch)
        return [lambda lane: bnb.solve(problem, shortlist, lane, families), solver], 1 + size / 1000
    return [solver, lambda lane: bnb.solve(problem, shortlist, lane)], 2
