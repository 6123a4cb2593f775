"""Bounds the probability of a condition on an AltaRica model that cannot be solved part by part.

The Markov chain of everything that the condition depends on gives the probability exactly, or between bounds
if the chain is too large. Without a chain, the cut sets give an upper bound.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.dynamics.ctmc.builder import CtmcBuilder, chain_slice
from fpsearch.dynamics.ctmc.markov import bounds_at
from fpsearch.gts import delays, draws, to_circuit
from fpsearch.gts.explore.space import MAX_STATES
from fpsearch.logic import zbdd
from fpsearch.logic.importance import Importance, by_removal
from fpsearch.model.expressions import Expression, is_constant
from fpsearch.model.gts import GTS, Event
from fpsearch.model.laws import NoLaw
from fpsearch.reliability.gts_target import CutSetTarget
from fpsearch.reliability.many_failures import more_than
from fpsearch.runtime.context import RunContext

CLOSE = 0.01
"""Bounds that differ by at most this fraction of the lower bound are close enough to give a value."""

_FIRST_STATES = 150_000


class ChainBounds(NamedTuple):
    """Bounds at each of some times, from a chain of `states` states. If `is_exact`, no state is missing."""

    lower: list[float]
    upper: list[float]
    states: int
    is_exact: bool


class CutSetBounds(NamedTuple):
    """The rare-event and min-cut upper bounds. `order` is set if cut sets are known only up to it."""

    rare_event: float
    min_cut: float
    order: int | None


def not_exponential(model: GTS, condition: Expression) -> Event | None:
    """Returns a timed event that matters to the condition and has no exponential delay, if any."""
    events = chain_slice(model, condition).model.events
    return next((e for e in events if not e.is_immediate and delays.delay_of(e).law != "exponential"), None)


def by_chain(
    model: GTS, condition: Expression, times: Sequence[float], context: RunContext, needs_exact: bool
) -> ChainBounds:
    """Returns bounds on the condition's probability at each time, from its Markov chain.

    It first solves a chain of only the most probable states, and a larger one if the bounds are wide. With
    `needs_exact` it begins with the larger one.
    """
    builder = CtmcBuilder(model, condition, context)
    for most in [MAX_STATES] if needs_exact else [_FIRST_STATES, MAX_STATES]:
        chain = builder.build(most, times[-1], absorbing=False)
        lower, upper = map(list, zip(*bounds_at(chain, list(times), False, context), strict=True))
        if upper[-1] <= lower[-1] * (1 + CLOSE):
            break
    return ChainBounds(lower, upper, len(chain.start), not chain.is_open.any())


def importance(
    model: GTS, condition: Expression, time: float, whole: float, context: RunContext
) -> dict[str, Importance]:
    """Returns importance measures, by solving the chain once more without each failure.

    `whole` is the probability with all the failures.
    """
    found = {}
    for event in chain_slice(model, condition).model.events:
        if event.is_failure:
            without = by_chain(to_circuit.never_failing(model, event.name), condition, [time], context, True)
            own = math.nan  # a rate that depends on the state gives no one probability
            with contextlib.suppress(NoLaw):
                own = float(to_circuit.own_probabilities(model, [event.name], time)[event.name][0])
            found[event.name] = by_removal(own, whole, without.lower[0])
    return found


def by_cut_sets(target: CutSetTarget, time: float | None) -> CutSetBounds:
    """Returns upper bounds on the probability from the minimal cut sets.

    The condition can hold only after every failure of some cut set has occurred. Whether a failure occurs
    when it is enabled is independent of the other failures, whatever the order, the timers and the repairs.
    """
    ceilings = _ceilings(target, time)
    at_end = np.array(list(ceilings.values()))

    def longer_than(order: int) -> float:
        return more_than(order, np.zeros_like(at_end), at_end)[0]

    def suffices(family: zbdd.Zbdd, order: int) -> bool:
        _, known = zbdd.upper_bounds(family, ceilings, target.bdd_limits.context.check)
        return known > 1 - CLOSE or longer_than(order) < CLOSE * known

    with target.within_limits("the cut sets", "raise the limit, or use `simulate`"):
        family, order = target.deepest_family(suffices)
        rare_event, min_cut = zbdd.upper_bounds(family, ceilings, target.bdd_limits.context.check)
    longer = 0.0 if order is None else longer_than(order)
    return CutSetBounds(rare_event + longer, min(min_cut + longer, 1.0), order)


def _ceilings(target: CutSetTarget, time: float | None) -> dict[int, float]:
    """Returns an upper bound on the probability that each failure occurs at all, by node of the circuit."""
    model, names = target.model, target.events
    varying = {e.name for e in model.events if not all(map(is_constant, delays.delay_of(e).arguments))}
    own = to_circuit.own_probabilities(model, [name for name in names.values() if name not in varying], time)
    several = draws.most_draws(model, own)
    found = {}
    for node, name in names.items():
        one = 1.0 if name in varying else float(own[name][0])
        found[node] = min(one * several.get(name, 1), 1.0) if one else 0.0
    return found
