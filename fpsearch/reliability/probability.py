"""Computes the probability that a target is faulty."""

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
from fpsearch.logic.bdd.construction import ALONE, BddLimits, ModuleBdd, build
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.bdd.probability_bounds import lower_bounds
from fpsearch.logic.importance import NodeProbability, level_table, probability_of
from fpsearch.model import values
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_over_time
from fpsearch.propagation.wiring import Reals
from fpsearch.reliability.probability_result import Probability, ProbabilityOptions, ranked
from fpsearch.reliability.target import BooleanTarget, Target
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress

EXACT_STEPS, BOUNDING_STEPS = 130_000_000, 60_000_000
"""Without --memory-limit or --time-limit, bounds replace the exact value after this many BDD steps."""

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
    """Returns the exact probability that the target is faulty, from its BDD and without cut sets.

    Args:
        model: Any kind of model. For AltaRica it is the probability that the target holds at the mission
            time; where that has no exact solution, the result has bounds.
        target: A gate, function or observer. The default is the only top, if the model has just one.
        mission_time: The time at which laws that depend on time are evaluated.
        importance: Add the importance measures of every event, the most critical first.
        approximations: Add the rare-event and min-cut bounds, which other tools give in place of the exact
            value.
        curve: Add the probability at this many times from 0 to the mission time.
        samples: Add percentiles over this many samples of the uncertain parameters.
        seed: The seed of the samples.
        time_limit, memory_limit, threads, progress: As for `search`.
    """
    model, mission_time = model_over_time(model, mission_time, has_dates=bool(curve))
    time = values.mission_time(mission_time)
    points, draws = _size(curve, "--curve"), _size(samples, "--samples")
    seed = values.whole(seed, "the seed", least=0) if draws else seed
    if points and time is None:
        raise InputError("a curve runs up to the mission time, so give --mission-time")
    limits = Limits(time_limit, memory_limit, threads, progress)
    options = ProbabilityOptions(time, importance, approximations, points, draws, seed)
    if not isinstance(model, GTS):
        prepared = BooleanTarget(model, target, limits)
        return dataclasses.replace(_by_diagram(prepared, options, limits), remarks=prepared.remarks())
    from fpsearch.gts.symbolic import Intractable
    from fpsearch.reliability import bounds, gts_target
    from fpsearch.reliability.whole_system import as_a_whole

    start = jit.clock()
    try:
        result = _by_diagram(gts_target.ProbabilityTarget(model, target, limits), options, limits)
    except Intractable:
        result = as_a_whole(model, target, options, limits.left_since(start))
    if approximations and result.min_cut is None:
        found = bounds.by_cut_sets(gts_target.CutSetTarget(model, target, limits.left_since(start)), time)
        result = dataclasses.replace(result, rare_event=found.rare_event, min_cut=found.min_cut)
    return result


def _by_diagram(prepared: Target, options: ProbabilityOptions, limits: Limits) -> Probability:
    """Computes all that is asked from the BDDs of the target's modules."""
    time = options.time
    own = {node: float(each[0]) for node, each in prepared.probabilities(time).items()}
    if not (options.needs_exact or options.approximations):
        is_patient = limits.time_limit is not None or limits.memory_limit is not None
        false, true, unknown = _exact_or_bounded(prepared, own, math.inf if is_patient else EXACT_STEPS)
        if unknown:
            return Probability(prepared.target, None, true, max(1 - false, true), time)
        return Probability(prepared.target, true, true, true, time)
    extras: dict[str, Any] = {}
    with prepared.within_limits("the exact diagram", "without further options, the probability gets bounds"):
        parts = prepared.parts()
    with prepared.within_limits("what is asked beyond the probability", "ask for less, or raise the limit"):
        exact = probability_of(parts, own)
        if options.importance:
            prepared.task = "importance"
            extras["importance"] = ranked(prepared.importance(parts, own, time))
        # The variables of an AltaRica model's BDD may be states, which are not members of cut sets.
        if options.approximations and isinstance(prepared, BooleanTarget):
            family = zbdd.of_modules(parts, prepared.bdd_limits, primes=False)
            check = prepared.bdd_limits.context.check
            extras["rare_event"], extras["min_cut"] = zbdd.upper_bounds(family, own, check)
        if options.points:
            series = _series(
                prepared, parts, prepared.probabilities(options.times, size=options.points), options.points
            )
            extras["curve"] = tuple(zip(options.times.tolist(), series.tolist(), strict=True))
        if options.draws:
            drawn = prepared.probabilities(time, np.random.default_rng(options.seed), options.draws)
            extras["uncertainty"] = options.uncertainty(_series(prepared, parts, drawn, options.draws))
    return Probability(prepared.target, exact, exact, exact, time, **extras)


def _size(given: int | None, flag: str) -> int:
    """Returns the checked number of points or samples, which is 0 if none were asked for."""
    if (size := 0 if given is None else values.whole(given, flag, least=2)) > _MOST_POINTS:
        raise InputError(f"{flag} must be at most {_MOST_POINTS:,}")
    return size


def _exact_or_bounded(prepared: Target, own: Mapping[int, float], steps: float) -> NodeProbability:
    """Returns the probabilities that the target is surely false, surely true, and undecided.

    A module whose BDD takes more than `steps` is bounded instead. Each module is built on its own, so its
    variable in the module above stands for the module itself and never for its negation.
    """
    by_node = {node: (1 - p, p, 0.0) for node, p in own.items()}
    bdd_limits = prepared.bdd_limits
    for module in prepared.modules:
        part = None
        # Under a time limit, a third of it is kept for the bounds.
        with (
            contextlib.suppress(TooLarge, Stopped),
            bdd_limits.context.deadline.at_most(bdd_limits.context.deadline.seconds_left * 2 / 3),
        ):
            part = build(module, {}, bdd_limits._replace(steps=steps))
        if part is None and not bdd_limits.context.deadline.seconds_left:
            # Time is up, but a small module is still built, so that it does not widen the bounds.
            with contextlib.suppress(TooLarge):
                part = build(module, {}, BddLimits(RunContext(1), bdd_limits.bytes, ALONE))
        if part is None:
            prepared.task = "bounding"
            false, true = lower_bounds(module, by_node, bdd_limits._replace(steps=BOUNDING_STEPS))
        else:
            pair = probabilities.of_root(part.diagram, level_table(part, by_node))
            false, true = pair[::-1] if part.is_negated else pair
        is_exact = part is not None and not any(by_node[node][2] for node in part.variables)
        by_node[module.node] = false, true, 0.0 if is_exact else max(1 - false - true, math.ulp(0))
    return by_node[0]


def _series(prepared: Target, parts: list[ModuleBdd], by_node: Mapping[int, Reals], size: int) -> Reals:
    """Returns the target's probability for each of `size` sets of event probabilities."""
    series = np.zeros(size)
    for at in range(size):
        prepared.task = f"value {at + 1:,} of {size:,}"
        prepared.bdd_limits.context.check()
        own = {node: float(each[at]) for node, each in by_node.items()}
        series[at] = probability_of(parts, own)
    return series
