"""Computes the transient solution of a CTMC: its probabilities at given times.

The solvers are built on sums and products of non-negative numbers, so tiny probabilities keep their digits.
`scipy.sparse.linalg.expm_multiply` is not used because it bounds its error only relative to the largest
entries, and can return 0 for the probability of a rare state.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fpsearch.gts.uniformisation import transitions_within
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.context import RunContext

MAX_DENSE = 3000
"""A chain with more states than this is never stored as a dense matrix."""

Mask = NDArray[np.bool_]

_TOLERANCE = 1e-10


def at_times(
    rates: Any, start: Reals, kept: Mask, wanted: Reals, times: Sequence[float], context: RunContext
) -> Reals:
    """Returns, for each time, the expected value of each column of the state rewards `wanted`.

    The states that are not `kept` are absorbing. A small or stiff chain is solved with dense matrices. Any
    other is solved by uniformisation, whose steps are extrapolated once the distribution keeps its shape.
    """
    kept = kept & (rates.sum(axis=1) > 0)
    inner, leaving = rates[kept], rates.sum(axis=1)[kept]
    gains, inner, size = inner[:, ~kept] @ wanted[~kept], inner[:, kept], int(kept.sum())
    exits, ended = rates[kept][:, ~kept].sum(axis=1), start[~kept] @ wanted[~kept]
    if not size:
        return np.tile(ended, (len(times), 1))
    speed = 1.02 * leaving.max()
    dense_work = (
        (size + wanted.shape[1]) ** 3
        * (30 + math.log2(1 + speed * times[-1]))
        * len(set(np.diff([0, *times]).round(9)))
    )
    if size <= MAX_DENSE and dense_work < 20 * (speed * times[-1] + 100) * (inner.nnz + 10_000):
        return np.asarray(ended + _dense(inner, gains, exits, start[kept], wanted[kept], times, context))
    step = (inner / speed + sparse.diags_array(1 - leaving / speed)).T.tocsr()
    now, last = start[kept], _window(speed * times[-1])[0][-1]
    held, gained, inside = list[Reals](), [ended], np.ascontiguousarray(wanted[kept].T)
    gains, decay = np.ascontiguousarray(gains.T) / speed, 0.0
    while len(held) <= last:
        held.append(inside @ now)
        gained.append(gained[-1] + gains @ now)
        before, now = now, step @ now
        if len(held) % 16 == 0:
            context.check()
            if _is_steady(before, now, last - len(held)):
                decay = float(exits @ before / speed / before.sum()) if before.any() else 0.0
                break
    return np.array(
        [_mixed(np.array(held), np.array(gained), gains @ before, decay, speed * time) for time in times]
    )


def _dense(
    inner: Any,
    gains: Reals,
    exits: Reals,
    start: Reals,
    wanted: Reals,
    times: Sequence[float],
    context: RunContext,
) -> Reals:
    """Returns the expected rewards at each time, as `at_times` does, by dense matrix exponentials.

    The absorbing states are lumped into one state for each reward column, and one for the rest.
    """
    size, columns = wanted.shape
    rates = np.zeros((size + columns + 1, size + columns + 1))
    rates[:size] = np.column_stack([inner.toarray(), gains, np.maximum(exits - gains.sum(axis=1), 0)])
    now, found, steps = np.append(start, np.zeros(columns + 1)), [], dict[str, Reals]()
    for span in np.diff([0, *times]):
        context.check()
        if (key := f"{span:.13g}") not in steps:
            steps = {key: transitions_within(rates, span)}
        now = now @ steps[key]
        found.append(now[:size] @ wanted + now[size:-1])
    return np.array(found)


def _is_steady(before: Reals, after: Reals, steps_left: int) -> bool:
    """Says whether a step changed all probabilities by one factor, as every later step then will."""
    is_there = before > 1e-290
    if (after[~is_there] > 1e-280).any():
        return False
    ratios = after[is_there] / before[is_there]
    return not len(ratios) or bool(np.ptp(ratios) < max(_TOLERANCE / max(steps_left, 1), 4e-15))


def _window(mean: float) -> tuple[NDArray[np.int64], Reals]:
    """Returns the numbers of jumps that matter for a Poisson mean, and their probabilities.

    For a very large mean, evenly spaced numbers stand in for all.
    """
    if not mean:
        return np.zeros(1, np.int64), np.ones(1)
    spread, stride = math.sqrt(mean), 1 + int(math.sqrt(mean) / 10_000)
    jumps = np.arange(max(int(mean - 38 * spread), 0), int(mean + 12 * spread) + 120, stride)
    logarithms = np.append(0, np.cumsum(stride * np.log(mean / (jumps[1:] - (stride - 1) / 2))))
    weights = np.exp(logarithms - logarithms.max())
    return jumps, weights / weights.sum()


def _mixed(held: Reals, gained: Reals, gain: Reals, decay: float, mean: float) -> Reals:
    """Returns the rewards after each number of jumps, averaged with their Poisson probabilities.

    `held` and `gained` are the rewards in the kept and in the absorbing states. After the last computed step,
    the kept states lose the share `decay` in each step, and the absorbing states begin by gaining `gain`.
    """
    jumps, weights = _window(mean)
    known = np.minimum(jumps, len(held) - 1)
    beyond = (jumps - known)[:, None]
    lost = -np.expm1(beyond * math.log1p(-decay))
    more = gain * (lost / decay if decay else beyond)
    return weights @ (held[known] * np.exp(beyond * math.log1p(-decay)) + gained[known] + more)  # type: ignore[no-any-return]
