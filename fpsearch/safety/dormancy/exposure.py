"""Computes the probability that a condition begins in a mission, when some failures lie dormant until a test.

A condition *begins* if it holds at the end of the mission, given that it did not hold at the start. An event
that is not dormant has not occurred at the start. A dormant event has been exposed since its last test.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fpsearch.model.law_evaluation import exponential_probabilities
from fpsearch.model.laws import Law
from fpsearch.propagation.wiring import Reals
from fpsearch.safety.dormancy import quadrature

DEGREES = 2, 3, 4, 6, 9, 14, 21, 32, 48
"""The quadrature tries these degrees in turn, until two results agree."""

_AGREED = 1e-8
_CELLS = 2_000_000

ConditionProbability = Callable[[Reals], tuple[Reals, Reals]]
"""Such a function takes a row of probabilities per event, and returns P(false) and P(true) of a condition."""


class InspectionSchedule(NamedTuple):
    """The mission time, and the longest `unit` of time that divides it and every test interval."""

    mission_time: float
    unit: Fraction

    @classmethod
    def of(cls, mission_time: float, laws: Iterable[Law]) -> InspectionSchedule:
        times = [_typed(time) for time in {mission_time, *(law.test_interval or 0 for law in laws)}]
        scale = math.lcm(*(time.denominator for time in times))
        return cls(mission_time, Fraction(math.gcd(*(int(time * scale) for time in times)), scale))

    @property
    def stride(self) -> int:
        """The mission time, counted in units."""
        return int(_typed(self.mission_time) / self.unit)

    def period(self, law: Law) -> int:
        """Returns the test interval in units, or 0 if the event is not dormant beyond a mission."""
        interval = law.test_interval or 0
        return int(_typed(interval) / self.unit) if interval > self.mission_time else 0


def _typed(time: float) -> Fraction:
    """Returns a time as the exact decimal fraction that the user typed."""
    return Fraction(repr(float(time)))


class Exposure:
    """The probabilities of some events over the cycle of their periodic tests.

    Each event has a rate or a fixed probability. An entry of either may be an array, to evaluate many cut
    sets at once.
    """

    def __init__(
        self, schedule: InspectionSchedule, periods: Sequence[int], rates: Reals, probabilities: Reals
    ) -> None:
        self._schedule, self._periods = schedule, periods
        self._rates, self._probabilities = rates[..., None], probabilities[..., None]

    @classmethod
    def of(cls, schedule: InspectionSchedule, laws: Sequence[Law]) -> Exposure:
        rates = np.array([law.rate or 0.0 for law in laws])
        probabilities = np.array([law.probability or 0.0 for law in laws])
        return cls(schedule, list(map(schedule.period, laws)), rates, probabilities)

    def at_worst(self) -> tuple[Reals, Reals]:
        """Returns the events' probabilities at the start and the end of the worst mission.

        In that mission, each event has gone as long without a test as it can.
        """
        stride = self._schedule.stride
        return self._ends({p: np.array([float(p - math.gcd(p, stride))]) for p in self._periods}, 1)

    def worst_case(self, condition: ConditionProbability) -> Reals:
        """Returns the probability that the condition begins in the worst mission."""
        return _onset_probability(condition, *self.at_worst())[..., 0]

    def average(self, condition: ConditionProbability, degree: int) -> Reals:
        """Returns the probability that the condition begins in a mission, averaged over the test cycle."""
        rule = self._rule(degree, self._schedule.stride)
        return self._mean(rule, lambda phases, size: _onset_probability(condition, *self._ends(phases, size)))

    def unavailability(self, condition: ConditionProbability, degree: int) -> Reals:
        """Returns the mean over time of the probability that the condition holds, if only tests end it."""
        unit, time = float(self._schedule.unit), self._schedule.mission_time

        def at(share: float) -> Reals:
            def holds(phases: dict[int, Reals], size: int) -> Reals:
                ages = [
                    (phases[p] + share) * unit if p else np.full(size, share * time) for p in self._periods
                ]
                return condition(self._down(ages, size) + self._probabilities)[1]

            return self._mean(self._rule(degree, 1), holds)

        points, weights = np.polynomial.legendre.leggauss(degree)
        return np.stack([at((point + 1) / 2) for point in points], axis=-1) @ (weights / 2)

    def converged_mean(
        self, mean: Callable[[ConditionProbability, int], Reals], condition: ConditionProbability, most: float
    ) -> tuple[Reals, int]:
        """Evaluates `mean` at rising degrees of quadrature, until two successive values agree.

        Returns the last value and the lower of the two degrees. Raises `CycleTooLong` if that needs more than
        `most` points.
        """
        earlier, lower = mean(condition, DEGREES[0]), DEGREES[0]
        for degree in DEGREES[1:]:
            if len(self._rule(degree, self._schedule.stride).weights) > most:
                break
            if np.all(abs((value := mean(condition, degree)) - earlier) <= _AGREED * value):
                return value, lower
            earlier, lower = value, degree
        raise quadrature.CycleTooLong

    def _rule(self, degree: int, stride: int) -> quadrature.QuadratureRule:
        return quadrature.rule(frozenset(self._periods) - {0}, degree, stride)

    def _mean(
        self, rule: quadrature.QuadratureRule, value: Callable[[dict[int, Reals], int], Reals]
    ) -> Reals:
        """Returns the weighted sum of a function over the rule's points, in batches that fit in memory."""
        weights, phases = rule
        total, step = np.zeros(()), max(_CELLS // max(self._rates.size, 1), 1)
        for part in (slice(start, start + step) for start in range(0, len(weights), step)):
            total = (
                total + value({p: own[part] for p, own in phases.items()}, len(weights[part])) @ weights[part]
            )
        return total

    def _ends(self, phases: dict[int, Reals], size: int) -> tuple[Reals, Reals]:
        """Returns the events' probabilities at the start and end of missions that begin at these phases."""
        time, unit = self._schedule.mission_time, float(self._schedule.unit)
        ages = [phases[p] * unit if p else np.zeros(size) for p in self._periods]
        return self._down(ages, size), self._down([age + time for age in ages], size) + self._probabilities

    def _down(self, ages: Sequence[Reals], size: int) -> Reals:
        """Returns the probability that each event has occurred at its rate, after these times of exposure."""
        shape = (len(ages), *[1] * (self._rates.ndim - 2), size)
        return exponential_probabilities(self._rates, np.reshape(ages, shape))


def _onset_probability(condition: ConditionProbability, start: Reals, end: Reals) -> Reals:
    """Returns the probability that a condition holds at the end, given that it did not at the start.

    It subtracts the probabilities of true or of false, whichever are smaller, so that no digits are lost.
    """
    (sound, held), (still_sound, holds) = condition(start), condition(end)
    rise = np.where(holds < 0.5, holds - held, sound - still_sound)
    return np.divide(np.maximum(rise, 0), sound, out=np.ones_like(rise), where=sound > 0)


def cut_set_probability(probabilities: Reals) -> tuple[Reals, Reals]:
    """Returns the probabilities that one cut set has not occurred and that it has."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log(probabilities).sum(axis=0)), probabilities.prod(axis=0)
