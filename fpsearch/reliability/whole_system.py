"""Computes `probability` for an AltaRica model that cannot be solved part by part."""

from __future__ import annotations

from typing import Any

import numpy as np

from fpsearch.altarica.expression_reader import target_of
from fpsearch.errors import InputError
from fpsearch.gts.interpreter import SemanticError
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.reliability import bounds, gts_target
from fpsearch.reliability.probability_result import Probability, ProbabilityOptions, ranked
from fpsearch.results import Remark, RemarkKind
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits

_SIMULATE = Remark("`simulate` gives an estimate.", RemarkKind.MEANING)


def _bounded(why: str) -> Remark:
    return Remark(f"Bounded, not exact: {why}.", RemarkKind.CAUTION)


def as_a_whole(model: GTS, target: str | None, options: ProbabilityOptions, limits: Limits) -> Probability:
    """Returns the probability from the system's Markov chain, or else an upper bound from its cut sets."""
    name, condition = target_of(model, target)
    if (event := bounds.not_exponential(model, condition)) is not None:
        why = f"{event.name} has no exponential delay, and the model has no exact solution part by part"
    else:
        try:
            return _by_chain(model, name, condition, options, limits)
        except SemanticError:
            if not model.drops_endless_runs:  # Any other fault is raised again by the cut sets.
                raise
            why = "in some runs immediate events never end, so there is no Markov chain"
    if options.needs_exact:
        raise InputError(
            f"importance, curves and samples need the exact probability, but {why}; use `simulate`"
        )
    prepared = gts_target.CutSetTarget(model, target, limits)
    rare_event, upper, order = bounds.by_cut_sets(prepared, options.time)
    if upper > 1 - bounds.CLOSE:
        raise InputError(f"{why}, and the cut sets give no bound below 1; use `simulate`")
    sets = "the cut sets" if order is None else f"the cut sets up to order {order} and a bound on the rest"
    origin = Remark(f"The upper bound is from {sets}, and may be far too high.", RemarkKind.CAUTION)
    left_out = [remark for remark in prepared.remarks() if remark.kind is RemarkKind.TRUNCATION]
    remarks = (_bounded(why), origin, *(left_out or [_SIMULATE]))
    return Probability(name, None, 0.0, upper, options.time, rare_event, upper, remarks=remarks)


def _by_chain(
    model: GTS, name: str, condition: Expression, options: ProbabilityOptions, limits: Limits
) -> Probability:
    """Returns the exact probability if the whole chain fits, and else bounds from a part of it."""
    time = options.time
    if time is None:
        raise InputError(f"the probability of {name!r} depends on time, so give --mission-time")
    context = limits._replace(threads=1).start("chain", lambda: "solving the Markov chain")
    extras: dict[str, Any] = {}
    try:
        found = bounds.by_chain(
            model, condition, options.times.tolist() or [time], context, options.needs_exact
        )
        if options.importance and found.is_exact:
            extras["importance"] = ranked(bounds.importance(model, condition, time, found.lower[-1], context))
    except Stopped:
        raise InputError("the Markov chain cannot be solved within the time limit; use `simulate`") from None
    lower, upper = found.lower[-1], found.upper[-1]
    if found.is_exact:
        if options.points:
            extras["curve"] = tuple(zip(options.times.tolist(), found.lower, strict=True))
        if options.draws:  # AltaRica has no uncertain parameters, so all samples are equal.
            extras["uncertainty"] = options.uncertainty(np.full(options.draws, lower))
        return Probability(name, lower, lower, lower, time, **extras)
    why = f"only the likeliest {found.states:,} states of the Markov chain were solved"
    if options.needs_exact:
        raise InputError(f"importance, curves and samples need the exact probability, but {why}")
    if upper > lower * (1 + bounds.CLOSE):
        return Probability(name, None, lower, upper, time, remarks=(_bounded(why), _SIMULATE))
    middle, estimate = (lower + upper) / 2, "It is the middle of the bounds."
    return Probability(name, middle, lower, upper, time, estimate=estimate, remarks=(_bounded(why),))
