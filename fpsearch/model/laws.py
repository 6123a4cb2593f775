"""Failure laws, which give the probability that an event has occurred by some time.

The general form of a law is a `LawExpression` over the operators of Open-PSA. `law_evaluation` computes it.
The other forms convert to it: a `Law` by `as_expression`, and an AltaRica delay by `gts.delays.distribution`.
This module does not import NumPy, so that a function model loads without it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from fpsearch.errors import InputError

HOURS_PER_YEAR = 8760


class Call(NamedTuple):
    """An operator of Open-PSA, such as "exponential" or "add", applied to its arguments."""

    operator: str
    arguments: tuple[LawExpression, ...] = ()


LawExpression = float | str | Call
"""An expression is a number, the name of a parameter, or a call."""

TIME = Call("system-mission-time")

TIMED_LAWS = ("exponential", "GLM", "Weibull", "periodic-test")
"""Each of these operators gives a probability at the time that is its last argument."""


class NeedsTime(InputError):
    """The probability of an event depends on time, and no mission time was given."""

    def __init__(self, event: str) -> None:
        super().__init__(
            f"the probability of {event!r} depends on time, so give a mission time (--mission-time)"
        )
        self.event = event


class NoLaw(InputError):
    """An event has no law from which one probability follows."""


def exponential_probability(rate: float, time: float) -> float:
    """Returns the probability that an event with a constant rate occurs within the time."""
    return -math.expm1(-rate * time)


class Law(NamedTuple):
    """The simple law that a study works with: a rate per hour, or a probability per mission.

    An event with a `test_interval` is dormant: its failure stays hidden until the next periodic test.
    """

    rate: float | None = None
    probability: float | None = None
    test_interval: float | None = None

    def probability_within(self, time: float) -> float:
        """Returns the probability that the event occurs within the time, if no test intervenes."""
        if self.rate is None:
            return self.probability or 0.0
        return exponential_probability(self.rate, time)

    def just_before_test(self) -> Law:
        """Returns a dormant event's probability at the end of its test interval. Other laws are unchanged."""
        if self.rate is None or not self.test_interval:
            return self
        return Law(probability=self.probability_within(self.test_interval))

    def as_expression(self) -> LawExpression | None:
        """Returns the law in its general form, without the tests, or None if it has no number."""
        return self.probability if self.rate is None else Call("exponential", (self.rate, TIME))
