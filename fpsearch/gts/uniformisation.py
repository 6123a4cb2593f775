"""Computes the exponential of a dense CTMC generator by uniformisation and squaring.

Only non-negative terms are added, so tiny probabilities keep their digits. `scipy.linalg.expm` is not used
because it bounds its error only relative to the largest entries.
"""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Reals

_TERMS = 24


def transitions_within(rates: Reals, time: float) -> Reals:
    """Returns the matrix of the probabilities of going from each state to each state in this time."""
    return _solved(rates, time, with_sojourns=False)[0]


def sojourns_within(rates: Reals, time: float) -> tuple[Reals, Reals]:
    """Returns the matrix of `transitions_within`, and the mean time spent in each state on the way."""
    return _solved(rates, time, with_sojourns=True)


def _solved(rates: Reals, time: float, with_sojourns: bool) -> tuple[Reals, Reals]:
    """Returns the matrix of transition probabilities within `time`, and the matrix of mean sojourn times.

    The second is valid only if `with_sojourns`. The series of the uniformised chain is summed over a short
    span, and the span is then doubled repeatedly.
    """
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
