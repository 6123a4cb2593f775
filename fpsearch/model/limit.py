"""The limit on a set of failures: how improbable and how large the set may be.

Algorithms add *weights* in place of multiplying probabilities. The weight of a failure is -log10 of its
probability as a whole number, so that the weight of a set does not depend on the order of its members. The
*budget* is the weight of the least probability.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.model import values

TOLERANCE = 1e-9
"""This makes the limit inclusive in floating point, so that three failures of 0.1 meet 1e-3."""
SCALE = 1e12
"""A probability of 0.1 has this weight. Rounding then costs a thousandth of the tolerance for each member."""
UNLIMITED = 2**61
"""This is more than any sum of weights or of kernel costs, and twice it still fits in 64 bits."""


class Limit(NamedTuple):
    """The least probability and the most members of a set, as the user states them. None means any."""

    p0: float | None = None
    max_order: int | None = None

    def checked(self) -> Limit:
        """Returns the limit with plain numbers, or raises `InputError`. A `p0` of 0 is no limit."""
        return Limit(
            None if self.p0 in (None, 0) else values.limit_probability(self.p0, "p0"),
            None if self.max_order is None else values.whole(self.max_order, "the maximum order", least=0),
        )

    def required(self) -> Limit:
        """Returns the checked limit, or raises `InputError` if it has no `max_order` and no `p0` above 0."""
        if self.max_order is None:
            if self.p0 is None:
                raise InputError(
                    "say what is plausible: give the least probability (--p0 1e-6), "
                    "the most primary failures (--max-order 3), or both"
                )
            values.limit_probability(self.p0, "p0")
        return self.checked()


class WeightLimit(NamedTuple):
    """A limit in weights: a set has at most `max_order` failures, which weigh at most `budget` together."""

    weights: Sequence[int] | None = None
    """The weight of each event by its number, where -1 forbids it. Without weights, none weighs anything."""
    max_order: int = UNLIMITED
    budget: int = UNLIMITED


def weight_of(probability: float, scale: float = SCALE) -> int:
    """Returns the weight of a probability above 0."""
    return round(-math.log10(probability) * scale)


def budget_of(p0: float, scale: float = SCALE) -> int:
    """Returns the most weight that a set may have, given its least probability."""
    return round(-(math.log10(p0) + math.log10(1 - TOLERANCE)) * scale)
