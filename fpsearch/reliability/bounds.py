"""The probability of a condition on a system whose parts cannot be solved alone.

The Markov chain of all that the condition depends on gives it exactly, or between bounds if the chain is too
large. Without a chain, the cut sets give an upper bound.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.dynamics.ctmc.chain import Builder, chain_slice
from fpsearch.dynamics.ctmc.markov import bounds_at
from fpsearch.gts import delays, draws, to_circuit
from fpsearch.gts.explore.space import MAX_STATES
from fpsearch.logic import zbdd
from fpsearch.logic.importance import Importance, by_removal
from fpsearch.model.expressions import Expression, is_constant
from fpsearch.model.gts import GTS, Event
from fpsearch.model.laws import NoLaw
from fpsearch.reliability.gts_target import CutSetTarget
from fpsearch.runtime.context import RunContext

CLOSE = 0.01
"""Bounds that differ by at most this share of the lower one are close enough to stand for a value."""

_FIRST_STATES = 150_000


class Bounds(NamedTuple):
    """`states` is the size of the chain, and `is_exact` says that it has every reachable state."""

    lower: list[float]
    upper: list[float]
    states: int
    is_exact: bool


class CutSetBounds(NamedTuple):
    """Both are upper bounds. `order` is that up to which the cut sets are known, if not all are."""

    rare_event: float
    min_cut: float
    order: int | None


def not_exponential(model: GTS, condition: Expression) -> Event | None:
    """Returns a timed event that matters to the condition, and keeps the system from being a Markov chain."""
    events = chain_slice(model, condition).model.events
    return next((e for e in events if not e.is_immediate and delays.delay_of(e).law != "exponential"), None)


def by_chain(
    model: GTS, condition: Expression, times: Sequence[float], context: RunContext, needs_exact: bool
) -> Bounds:
    """Solves the likeliest states first, and more of them only if that leaves too much open."""
    builder = Builder(model, condition, context)
    for most in [MAX_STATES] if needs_exact else [_FIRST_STATES, MAX_STATES]:
        chain = builder.build(most, times[-1], absorbing=False)
        lower, upper = map(list, zip(*bounds_at(chain, list(times), False, context), strict=True))
        if upper[-1] <= lower[-1] * (1 + CLOSE):
            break
    return Bounds(lower, upper, len(chain.start), not chain.is_open.any())


def importance(
    model: GTS, condition: Expression, time: float, whole: float, context: RunContext
) -> dict[str, Importance]:
    """Solves the chain once more without each failure. `whole` is the probability with all of them."""
    found = {}
    for event in chain_slice(model, condition).model.events:
        if event.is_failure:
            without = by_chain(to_circuit.never_failing(model, event.name), condition, [time], context, True)
            own = math.nan  # a rate that depends on the state gives no one probability
            with contextlib.suppress(NoLaw):
                own = float(to_circuit.own_probabilities(model, [event.name], time)[event.name][0])
            found[event.name] = by_removal(own, whole, without.lower[0])
    return found


def by_cut_sets(subject: CutSetTarget, time: float | None) -> CutSetBounds:
    """The condition can hold only once every failure of some cut set has had its chance and taken it.

    Those chances are independent, whatever the order, the timers and the repairs.
    """
    ceilings = _ceilings(subject, time)

    def suffices(family: zbdd.Family, order: int) -> bool:
        _, known = zbdd.upper_bounds(family, ceilings, subject.allowance.context.check)
        return known > 1 - CLOSE or _more_than(order, ceilings) < CLOSE * known

    with subject.within_limits("the cut sets", "raise the limit, or use `simulate`"):
        family, order = subject.deepest_family(suffices)
        rare_event, min_cut = zbdd.upper_bounds(family, ceilings, subject.allowance.context.check)
    longer = 0.0 if order is None else _more_than(order, ceilings)
    return CutSetBounds(rare_event + longer, min(min_cut + longer, 1.0), order)


def _ceilings(subject: CutSetTarget, time: float | None) -> dict[int, float]:
    """Returns, by node, a bound on the probability that each failure occurs at all."""
    model, names = subject.model, subject.events
    varying = {e.name for e in model.events if not all(map(is_constant, delays.delay_of(e).arguments))}
    own = to_circuit.own_probabilities(model, [name for name in names.values() if name not in varying], time)
    several = draws.most_draws(model, own)
    found = {}
    for node, name in names.items():
        one = 1.0 if name in varying else float(own[name][0])
        found[node] = min(one * several.get(name, 1), 1.0) if one else 0.0
    return found


def _more_than(order: int, probabilities: Mapping[int, float]) -> float:
    """Returns the probability that more than so many of some independent events occur."""
    counts, more = np.zeros(order + 1), []
    counts[0] = 1
    for probability in probabilities.values():
        more.append(counts[-1] * probability)
        counts = counts * (1 - probability) + np.append(0, counts[:-1]) * probability
    return math.fsum(more)
