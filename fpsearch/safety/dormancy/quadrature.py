"""Builds quadrature rules for the mean of a function over the cycle in which periodic tests repeat.

All tests start together, and time is counted in whole units. An interval's *phase* is the time since its last
test. Two facts keep the points few, however long the cycle is. The part of a period that it shares with no
other is independent of them, so it becomes a dimension of its own. And between two tests a function of the
phases is smooth, so Gauss's rule for equally spaced points sums it to rounding error.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Reals

MAX_POINTS = 1_000_000


class CycleTooLong(Exception):
    """The cycle needs more points than the limit."""


class QuadratureRule(NamedTuple):
    """The weighted points of a quadrature rule."""

    weights: Reals
    phases: dict[int, Reals]
    """For each test period, this holds its phase at each point."""


@functools.lru_cache(256)
def rule(periods: frozenset[int], degree: int, stride: int) -> QuadratureRule:
    """Returns a rule for the mean over the times that are multiples of `stride`.

    It is exact for polynomials whose degree is less than twice `degree`.
    """
    if not periods:
        return QuadratureRule(np.ones(1), {})
    for period in sorted(periods, reverse=True):
        others = periods - {period}
        if (shared := math.gcd(period, math.lcm(stride, *others))) < period or not stride % period:
            inner = rule(others | {shared} if stride % shared else others, degree, stride)
            turns, shares = gauss_points(period // shared, degree)
            _require_few(len(turns) * len(inner.weights))
            phases = {other: np.repeat(inner.phases[other], len(turns)) for other in others}
            phases[period] = np.add.outer(inner.phases.get(shared, 0 * inner.weights), shared * turns).ravel()
            return QuadratureRule(np.outer(inner.weights, shares).ravel(), phases)
    return _between_tests(periods, degree, math.gcd(stride, math.lcm(*periods)))


def _between_tests(periods: frozenset[int], degree: int, stride: int) -> QuadratureRule:
    """Returns a rule that cuts the cycle at every test, and has Gauss points in each piece."""
    cycle = math.lcm(*periods)
    _require_few(sum(cycle // period for period in periods) * degree)
    firsts = sorted({-(-time // stride) for period in periods for time in range(0, cycle + 1, period)})
    pieces = [
        (start, end - start, *gauss_points(end - start, degree)) for start, end in itertools.pairwise(firsts)
    ]
    return QuadratureRule(
        np.concatenate([shares * (length * stride / cycle) for _, length, _, shares in pieces]),
        {
            p: np.concatenate([start * stride % p + stride * at for start, _, at, _ in pieces])
            for p in periods
        },
    )


@functools.lru_cache(4096)
def gauss_points(count: int, degree: int) -> tuple[Reals, Reals]:
    """Returns Gauss points and weights for the mean over 0, 1, ..., count - 1, from Gram's polynomials."""
    if count <= degree:
        return np.arange(count, dtype=float), np.full(count, 1 / count)
    k = np.arange(1.0, degree)
    beside = k * np.sqrt((1 - (k / float(count)) ** 2) / (4 * k**2 - 1)) / 2
    points, vectors = np.linalg.eigh(np.diag(beside, -1))
    return (count - 1) / 2 + float(count) * points, vectors[0] ** 2


def _require_few(points: int) -> None:
    if points > MAX_POINTS:
        raise CycleTooLong
