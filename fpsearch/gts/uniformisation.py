"""The exponential of a dense generator. Nothing in it is subtracted, so small entries keep their digits."""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Reals

_TERMS = 24


def transitions_within(rates: Reals, time: float) -> Reals:
    """Returns the probability of being in each column's state after the time, from each row's state."""
    return _solved(rates, time, with_sojourns=False)[0]


def sojourns_within(rates: Reals, time: float) -> tuple[Reals, Reals]:
    """Returns what `transitions_within` does, and the mean time spent in each state until then."""
    return _solved(rates, time, with_sojourns=True)


def _solved(rates: Reals, time: float, with_sojourns: bool) -> tuple[Reals, Reals]:
    """Sums the series of the uniformised chain over a short span, and then doubles the span."""
    leaving, identity = rates.sum(axis=1), np.eye(len(rates))
    if not (jumps := leaving.max(initial=0) * time):
        return identity, identity * time
    squarings = max(int(np.ceil(np.log2(jumps))) + 4, 4)
    span, mean = time / 2**squarings, jumps / 2**squarings
    step = (rates + np.diag(leaving.max() - leaving)) * span
    term, total, spent = identity, np.zeros_like(identity), np.zeros_like(identity)
    for power in range(_TERMS):
        total += term
        if with_sojourns:
            # The time spent after `power` jumps is the probability of more jumps, over their rate.
            more = np.cumprod(mean / np.arange(power + 1, power + _TERMS)).sum()
            spent += term * (more * np.exp(-mean) / leaving.max())
        term = term @ step / (power + 1)
    for _ in range(squarings):
        total = total / total.sum(axis=1, keepdims=True)
        if with_sojourns:
            spent = spent + total @ spent
        total = total @ total
    return total, spent
