"""The result of `probability` for an AltaRica model whose parts cannot be solved alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from fpsearch.altarica.from_text import target_of
from fpsearch.errors import InputError
from fpsearch.gts.interpreter import Fault
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.reliability import bounds, gts_target
from fpsearch.reliability.probability_result import Asked, Probability, ranked
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits


def as_a_whole(model: GTS, target: str | None, asked: Asked, effort: Limits) -> Probability:
    """Solves a system whose parts cannot be solved alone: by its Markov chain, or else up to a bound."""
    name, condition = target_of(model, target)
    if (event := bounds.not_exponential(model, condition)) is not None:
        why = f"{event.name} has no exponential delay, and the model has no exact solution part by part"
    else:
        try:
            return _by_chain(model, name, condition, asked, effort)
        except Fault:
            if not model.drops_endless_runs:  # following runs meets any other fault again
                raise
            why = "in some runs immediate events never end, so there is no Markov chain"
    if asked.needs_exact:
        raise InputError(
            f"importance, curves and samples need the exact probability, but {why}; use `simulate`"
        )
    subject = gts_target.CutSetTarget(model, target, effort)
    rare_event, upper, order = bounds.by_cut_sets(subject, asked.time)
    if upper > 1 - bounds.CLOSE:
        raise InputError(f"{why}, and the cut sets give no bound below 1; use `simulate`")
    sets = "the cut sets" if order is None else f"the cut sets up to order {order} and a bound on the rest"
    remarks = f"Bounded, not exact: {why}.", f"The upper bound is from {sets}, and may be far too high."
    advice = subject.gaps or ("`simulate` gives an estimate.",)
    return Probability(name, None, 0.0, upper, asked.time, rare_event, upper, remarks=remarks + advice)


def _by_chain(model: GTS, name: str, condition: Expression, asked: Asked, effort: Limits) -> Probability:
    time = asked.time
    if time is None:
        raise InputError(f"the probability of {name!r} depends on time, so give --mission-time")
    context = effort._replace(threads=1).start("chain", lambda: "solving the Markov chain")
    extras: dict[str, Any] = {}
    try:
        found = bounds.by_chain(model, condition, asked.times.tolist() or [time], context, asked.needs_exact)
        if asked.importance and found.is_exact:
            extras["importance"] = ranked(bounds.importance(model, condition, time, found.lower[-1], context))
    except Stopped:
        raise InputError("the Markov chain cannot be solved within the time limit; use `simulate`") from None
    lower, upper = found.lower[-1], found.upper[-1]
    if found.is_exact:
        if asked.points:
            extras["curve"] = tuple(zip(asked.times.tolist(), found.lower, strict=True))
        if asked.draws:  # no number of a system is uncertain
            extras["uncertainty"] = asked.uncertainty(np.full(asked.draws, lower))
        return Probability(name, lower, lower, lower, time, **extras)
    why = f"only the likeliest {found.states:,} states of the Markov chain were solved"
    if asked.needs_exact:
        raise InputError(f"importance, curves and samples need the exact probability, but {why}")
    if upper > lower * (1 + bounds.CLOSE):
        remarks = f"Bounded, not exact: {why}.", "`simulate` gives an estimate."
        return Probability(name, None, lower, upper, time, remarks=remarks)
    middle, estimate = (lower + upper) / 2, "It is the middle of the bounds."
    return Probability(
        name, middle, lower, upper, time, estimate=estimate, remarks=(f"Bounded, not exact: {why}.",)
    )
