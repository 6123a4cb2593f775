"""How likely a condition is to begin in a mission, when some failures lie dormant until a test.

It begins if it holds at the mission's end, given that it did not at the start. An active event has not
occurred at the start; a dormant one has been exposed since its last test.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fpsearch.model.study import Law
from fpsearch.propagation.wiring import Reals
from fpsearch.safety.dormancy import quadrature

DEGREES = 2, 3, 4, 6, 9, 14, 21, 32, 48

_AGREED = 1e-8
_CELLS = 2_000_000

Chance = Callable[[Reals], tuple[Reals, Reals]]
"""From the probabilities of events, in a row each, those that a condition is false and that it is true."""


class Calendar(NamedTuple):
    """`unit` divides the mission time and every test interval."""

    mission_time: float
    unit: Fraction

    @classmethod
    def of(cls, mission_time: float, laws: Iterable[Law]) -> Calendar:
        times = [_typed(time) for time in {mission_time, *(law.test_interval or 0 for law in laws)}]
        scale = math.lcm(*(time.denominator for time in times))
        return cls(mission_time, Fraction(math.gcd(*(int(time * scale) for time in times)), scale))

    @property
    def stride(self) -> int:
        """The mission time in units."""
        return int(_typed(self.mission_time) / self.unit)

    def period(self, law: Law) -> int:
        """Of its tests, in units; 0 if the event is not dormant."""
        interval = law.test_interval or 0
        return int(_typed(interval) / self.unit) if interval > self.mission_time else 0


def _typed(time: float) -> Fraction:
    return Fraction(repr(float(time)))


class Exposure:
    """Some events over the cycle of their tests. Each place in `rates` and `chances` may hold an array."""

    def __init__(self, calendar: Calendar, periods: Sequence[int], rates: Reals, chances: Reals) -> None:
        self._calendar, self._periods = calendar, periods
        self._rates, self._chances = rates[..., None], chances[..., None]

    @classmethod
    def of(cls, calendar: Calendar, laws: Sequence[Law]) -> Exposure:
        rates, chances = (np.array([law[field] or 0.0 for law in laws]) for field in (0, 1))
        return cls(calendar, list(map(calendar.period, laws)), rates, chances)

    def at_worst(self) -> tuple[Reals, Reals]:
        """The probabilities of the events at the start and end of a mission that finds each at its oldest."""
        stride = self._calendar.stride
        return self._ends({p: np.array([float(p - math.gcd(p, stride))]) for p in self._periods}, 1)

    def worst_case(self, chance: Chance) -> Reals:
        return _begins(chance, *self.at_worst())[..., 0]

    def average(self, chance: Chance, degree: int) -> Reals:
        rule = self._rule(degree, self._calendar.stride)
        return self._mean(rule, lambda phases, size: _begins(chance, *self._ends(phases, size)))

    def unavailability(self, chance: Chance, degree: int) -> Reals:
        """The mean over time of the probability that the condition holds, if only tests ever end it."""
        unit, time = float(self._calendar.unit), self._calendar.mission_time

        def at(share: float) -> Reals:
            def holds(phases: dict[int, Reals], size: int) -> Reals:
                ages = [
                    (phases[p] + share) * unit if p else np.full(size, share * time) for p in self._periods
                ]
                return chance(self._down(ages, size) + self._chances)[1]

            return self._mean(self._rule(degree, 1), holds)

        points, weights = np.polynomial.legendre.leggauss(degree)
        return np.stack([at((point + 1) / 2) for point in points], axis=-1) @ (weights / 2)

    def settled(self, mean: Callable[[Chance, int], Reals], chance: Chance, most: float) -> tuple[Reals, int]:
        """The mean, and the lowest degree that gives it. Raises `TooLong` past `most` points."""
        earlier, lower = mean(chance, DEGREES[0]), DEGREES[0]
        for degree in DEGREES[1:]:
            if len(self._rule(degree, self._calendar.stride).weights) > most:
                break
            if np.all(abs((value := mean(chance, degree)) - earlier) <= _AGREED * value):
                return value, lower
            earlier, lower = value, degree
        raise quadrature.TooLong

    def _rule(self, degree: int, stride: int) -> quadrature.Rule:
        return quadrature.rule(frozenset(self._periods) - {0}, degree, stride)

    def _mean(self, rule: quadrature.Rule, value: Callable[[dict[int, Reals], int], Reals]) -> Reals:
        weights, phases = rule
        total, step = np.zeros(()), max(_CELLS // max(self._rates.size, 1), 1)
        for part in (slice(start, start + step) for start in range(0, len(weights), step)):
            total = (
                total + value({p: own[part] for p, own in phases.items()}, len(weights[part])) @ weights[part]
            )
        return total

    def _ends(self, phases: dict[int, Reals], size: int) -> tuple[Reals, Reals]:
        time, unit = self._calendar.mission_time, float(self._calendar.unit)
        ages = [phases[p] * unit if p else np.zeros(size) for p in self._periods]
        return self._down(ages, size), self._down([age + time for age in ages], size) + self._chances

    def _down(self, ages: Sequence[Reals], size: int) -> Reals:
        shape = (len(ages), *[1] * (self._rates.ndim - 2), size)
        return -np.expm1(-self._rates * np.reshape(ages, shape))


def _begins(chance: Chance, start: Reals, end: Reals) -> Reals:
    """Takes the difference on the side where it keeps its digits."""
    (sound, held), (still_sound, holds) = chance(start), chance(end)
    rise = np.where(holds < 0.5, holds - held, sound - still_sound)
    return np.divide(np.maximum(rise, 0), sound, out=np.ones_like(rise), where=sound > 0)


def all_of(chances: Reals) -> tuple[Reals, Reals]:
    """The `Chance` of one cut set."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log(chances).sum(axis=0)), chances.prod(axis=0)


def beyond(order: int, start: Reals, end: Reals) -> tuple[float, float]:
    """The probabilities that more events than that have occurred by the start, and that so many have by
    the end with one at least in the mission."""
    old, new = np.zeros(order + 2), np.zeros(order + 2)
    old[0] = 1

    def one_more(counts: Reals) -> Reals:
        return np.concatenate([[0], counts[:-2], [counts[-2:].sum()]])

    for before, after in zip(start.ravel().tolist(), end.ravel().tolist(), strict=True):
        new = (1 - after) * new + one_more(after * new + (after - before) * old)
        old = (1 - after) * old + one_more(before * old)
    return float(old[-1] + new[-1]), float(new[-1])
