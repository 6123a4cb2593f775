"""The probability that a target is faulty."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fpsearch.errors import InputError
from fpsearch.logic import zbdd
from fpsearch.logic.bdd import probabilities
from fpsearch.logic.bdd.construction import ALONE, Allowance, ModuleBdd, build
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.bdd.probability_bounds import bracket
from fpsearch.logic.importance import Chance, chances_of, probability_of
from fpsearch.model import values
from fpsearch.model.gts import GTS
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_over_time
from fpsearch.model.tree_to_functions import Model
from fpsearch.propagation.wiring import Reals
from fpsearch.reliability.probability_result import Asked, Probability, ranked
from fpsearch.reliability.target import Target
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress

EXACT_STEPS, BOUNDING_STEPS = 130_000_000, 60_000_000
"""Without --memory-limit or --time-limit, the work after which bounds take the place of the exact value."""

_MOST_POINTS = 1_000_000


def probability(
    model: Model | Study,
    *,
    target: str | None = None,
    mission_time: float | None = None,
    importance: bool = False,
    approximations: bool = False,
    curve: int | None = None,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Probability:
    """The exact probability that the target is faulty, from its decision diagram and without cut sets.

    Args:
        model: Any kind of model. For AltaRica it is the probability that the target holds at the mission
            time; where that has no exact solution, the result has bounds.
        target: A gate or function. It may be left out if only one is needed by no other.
        mission_time: For events whose probability depends on time.
        importance: Add the importance measures of every event, the most critical first.
        approximations: Add the rare-event and min-cut bounds, which other tools give in place of the exact
            value.
        curve: Add the probability at so many times from 0 to the mission time.
        samples: Add percentiles over so many samples of the uncertain parameters.
        seed: For those samples.
        time_limit, memory_limit, threads, progress: As for `search`.
    """
    model, mission_time = model_over_time(model, mission_time, has_dates=bool(curve))
    time = values.mission_time(mission_time)
    points, draws = _size(curve, "--curve"), _size(samples, "--samples")
    seed = values.whole(seed, "the seed", least=0) if draws else seed
    if points and time is None:
        raise InputError("a curve runs up to the mission time, so give --mission-time")
    effort = Limits(time_limit, memory_limit, threads, progress)
    asked = Asked(time, importance, approximations, points, draws, seed)
    if not isinstance(model, GTS):
        return _by_diagram(Target(model, target, effort), asked, effort)
    from fpsearch.gts.symbolic import Unfit
    from fpsearch.reliability import bounds, gts_target
    from fpsearch.reliability.whole_system import as_a_whole

    start = jit.clock()
    try:
        result = _by_diagram(gts_target.ProbabilityTarget(model, target, effort), asked, effort)
    except Unfit:
        result = as_a_whole(model, target, asked, effort.left_since(start))
    if approximations and result.min_cut is None:
        found = bounds.by_cut_sets(gts_target.CutSetTarget(model, target, effort.left_since(start)), time)
        result = dataclasses.replace(result, rare_event=found.rare_event, min_cut=found.min_cut)
    return result


def _by_diagram(subject: Target, asked: Asked, effort: Limits) -> Probability:
    time = asked.time
    own = {node: float(chance[0]) for node, chance in subject.probabilities(time).items()}
    if not (asked.needs_exact or asked.approximations):
        is_patient = effort.time_limit is not None or effort.memory_limit is not None
        false, true, unknown = _exact_or_bounded(subject, own, math.inf if is_patient else EXACT_STEPS)
        return Probability(
            subject.target, None if unknown else true, true, max(1 - false, true) if unknown else true, time
        )
    extras: dict[str, Any] = {}
    with subject.within_limits("the exact diagram", "without further options, the probability gets bounds"):
        parts = subject.parts()
    with subject.within_limits("what is asked beyond the probability", "ask for less, or raise the limit"):
        exact = probability_of(parts, own)
        if asked.importance:
            subject.task = "importance"
            extras["importance"] = ranked(subject.importance(parts, own, time))
        if asked.approximations and not isinstance(subject.model, GTS):  # whose variables may be states
            family = zbdd.family_of(parts, subject.allowance, primes=False)
            check = subject.allowance.context.check
            extras["rare_event"], extras["min_cut"] = zbdd.upper_bounds(family, own, check)
        if asked.points:
            series = _series(
                subject, parts, subject.probabilities(asked.times, size=asked.points), asked.points
            )
            extras["curve"] = tuple(zip(asked.times.tolist(), series.tolist(), strict=True))
        if asked.draws:
            drawn = subject.probabilities(time, np.random.default_rng(asked.seed), asked.draws)
            extras["uncertainty"] = asked.uncertainty(_series(subject, parts, drawn, asked.draws))
    return Probability(subject.target, exact, exact, exact, time, **extras)


def _size(given: int | None, flag: str) -> int:
    if (size := 0 if given is None else values.whole(given, flag, least=2)) > _MOST_POINTS:
        raise InputError(f"{flag} must be at most {_MOST_POINTS:,}")
    return size


def _exact_or_bounded(subject: Target, own: Mapping[int, float], steps: float) -> Chance:
    """No part is passed on, so each module's variable stands for the module itself, not turned."""
    chances = {node: (1 - chance, chance, 0.0) for node, chance in own.items()}
    allowance = subject.allowance
    for module in subject.modules:
        part = None
        # Under a time limit, a third of it is kept for the bounds.
        with (
            contextlib.suppress(TooLarge, Stopped),
            allowance.context.deadline.at_most(allowance.context.deadline.seconds_left * 2 / 3),
        ):
            part = build(module, {}, allowance._replace(steps=steps))
        if (
            part is None and not allowance.context.deadline.seconds_left
        ):  # small modules above need not spoil the bounds
            with contextlib.suppress(TooLarge):
                part = build(module, {}, Allowance(RunContext(1), allowance.bytes, ALONE))
        if part is None:
            subject.task = "bounding"
            false, true = bracket(module, chances, allowance._replace(steps=BOUNDING_STEPS))
        else:
            pair = probabilities.chance(part.diagram, chances_of(part, chances))
            false, true = pair[::-1] if part.is_negated else pair
        is_exact = part is not None and not any(chances[node][2] for node in part.variables)
        chances[module.node] = false, true, 0.0 if is_exact else max(1 - false - true, math.ulp(0))
    return chances[0]


def _series(subject: Target, parts: list[ModuleBdd], chances: Mapping[int, Reals], size: int) -> Reals:
    series = np.zeros(size)
    for at in range(size):
        subject.task = f"value {at + 1:,} of {size:,}"
        subject.allowance.context.check()
        own = {node: float(each[at]) for node, each in chances.items()}
        series[at] = probability_of(parts, own)
    return series
