"""Turns the sums of a simulation into means with 95% confidence intervals."""

from __future__ import annotations

import math
from typing import NamedTuple

from fpsearch.dynamics.simulation.history_kernel import (
    AT_END,
    BETWEEN,
    COUNT,
    EVER,
    FIRST,
    MEAN_VALUE,
    OCCURRENCES,
    SOJOURN,
    SQUARES,
    SUM,
    VALUE,
)
from fpsearch.propagation.wiring import Reals

FEW = 30
"""A sample variance is not trusted if fewer histories than this contribute to it."""

_Z = 1.959963984540054


class Estimate(NamedTuple):
    """A mean with its 95% confidence interval. An end is None if nothing bounds it."""

    mean: float
    low: float | None
    high: float | None


class Indicators(NamedTuple):
    """The estimates for the target up to one date.

    A numeric target *holds* while it is not 0. Importance sampling gives only `at_end` and `ever`.
    """

    time: float
    at_end: Estimate
    ever: Estimate
    value: Estimate | None = None
    sojourn_time: Estimate | None = None
    mean_value: Estimate | None = None
    occurrences: Estimate | None = None
    first_occurrence: Estimate | None = None
    """The mean is over the histories in which the target occurs."""
    time_between_occurrences: Estimate | None = None
    """The mean is over the histories in which the target occurs at least twice."""

    def estimates(self) -> dict[str, Estimate]:
        """Returns the indicators that have an estimate, by name."""
        return {key: value for key, value in self._asdict().items() if isinstance(value, Estimate)}


def plain(time: float, moments: Reals, histories: int, is_boolean: bool) -> Indicators:
    """Returns the indicators at one date, from histories without importance sampling."""
    at_end, ever = (_proportion(int(moments[which, COUNT]), histories) for which in (AT_END, EVER))
    is_sparse, most = moments[EVER, COUNT] < FEW, ever.high or 0.0

    def mean(which: int, scale: float | None) -> Estimate:
        """Estimates a mean over all histories. `scale` is the most that one history can give, if known.

        With few hits or no spread, the interval is widened for the outcomes that were never seen.
        """
        mean, low, high = _mean(moments[which], histories)
        if not (is_sparse or low is None or high is None or high - low <= 1e-7 * abs(mean)):
            return Estimate(mean, max(low, 0.0) if is_boolean else low, high)
        if scale is None:
            return Estimate(mean, ever.low if which == OCCURRENCES else None, None)
        if is_sparse:
            return Estimate(mean, 0.0, max(most * scale, mean))
        unseen = _proportion(0, histories).high or 0.0
        return Estimate(mean, mean * (1 - unseen), mean + (scale - mean) * unseen)

    def among(which: int) -> Estimate | None:
        """Estimates a mean over the histories for which the indicator is defined."""
        if not (count := int(moments[which, COUNT])):
            return None
        if count >= FEW:
            return _mean(moments[which], count)
        return Estimate(moments[which, SUM].item() / count, 0.0, time)

    return Indicators(
        time=time,
        at_end=at_end,
        ever=ever,
        value=None if is_boolean else mean(VALUE, None),
        sojourn_time=mean(SOJOURN, time),
        mean_value=mean(MEAN_VALUE, 1.0 if is_boolean else None),
        occurrences=mean(OCCURRENCES, None),
        first_occurrence=among(FIRST),
        time_between_occurrences=among(BETWEEN),
    )


def weighted(time: float, moments: Reals, histories: int, is_open: bool) -> Indicators:
    """Returns the indicators at one date, from histories with importance sampling.

    If a few histories carry all the weight, the interval covers every possible value. `is_open` says that
    some ways to the target may not have been sampled, so the interval has no upper end.
    """

    def estimate(which: int, most: float) -> Estimate:
        mean, low, high = _mean(moments[which], histories)
        _, total, squares = moments[which]
        if squares > 0 and total * total / squares >= FEW:  # the effective sample size
            return Estimate(mean, max(low or 0.0, 0.0), min(high or 1.0, 1.0))
        return Estimate(mean, 0.0, max(most, mean))

    ever = estimate(EVER, 1.0)
    both = estimate(AT_END, ever.high or 1.0), ever
    at_end, ever = (one._replace(high=None) if is_open else one for one in both)
    return Indicators(time, at_end, ever)


def _mean(sums: Reals, count: int) -> Estimate:
    """Returns a sample mean with its normal confidence interval."""
    mean = float(sums[SUM]) / count
    if count < 2:
        return Estimate(mean, None, None)
    half = _Z * math.sqrt(max(sums[SQUARES] / count - mean * mean, 0) / (count - 1))
    return Estimate(mean, mean - half, mean + half)


def _proportion(hits: int, count: int) -> Estimate:
    """Returns a proportion with Wilson's interval.

    For up to two hits Wilson's lower end is too high, so the Poisson limit is used. The same goes for misses.
    """

    def lower(hits: int) -> float:
        if hits < 3:
            return (0.0, 0.0253, 0.2422)[hits] / count
        return (hits + _Z**2 / 2 - _Z * math.sqrt(hits * (1 - hits / count) + _Z**2 / 4)) / (count + _Z**2)

    return Estimate(hits / count, lower(hits), 1 - lower(count - hits))
