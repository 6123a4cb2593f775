"""Adds and multiplies numbers as the decimals that were typed, so that 0.1 + 0.2 is 0.3 in any order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import reduce


class Costs:
    """Costs as whole multiples of one unit. Sums of `units` are exact, however many digits they need."""

    def __init__(self, costs: Sequence[float], resolution: float = 0) -> None:
        """Finds the largest unit of which every cost, and `resolution`, is a whole multiple.

        A `resolution` above 0 makes the unit fine enough for a cost to be partly lost.
        """
        exact = {cost: Fraction(Decimal(repr(cost))) for cost in {*costs, resolution}}
        denominator = math.lcm(*{fraction.denominator for fraction in exact.values()})
        scaled = {cost: f.numerator * (denominator // f.denominator) for cost, f in exact.items()}
        common = math.gcd(*scaled.values()) or 1
        self._unit = Fraction(common, denominator)
        self.units = [scaled[cost] // common for cost in costs]
        self.total = sum(self.units)

    @classmethod
    def rounded(cls, costs: Sequence[float], unit: float) -> Costs:
        """Returns the costs rounded to whole multiples of this unit."""
        step = Decimal(repr(unit))
        multiples = {cost: float(round(Decimal(repr(cost)) / step) * step) for cost in set(costs)}
        return cls([multiples[cost] for cost in costs], unit)

    def units_of(self, value: float) -> int:
        """Returns how many whole units a computed value has, once it is tidied."""
        numerator, denominator = Decimal(repr(tidy(value))).as_integer_ratio()
        return numerator * self._unit.denominator // (denominator * self._unit.numerator)

    def value(self, units: int) -> float:
        """Returns the cost that a number of units stands for."""
        return int(units) * self._unit.numerator / self._unit.denominator


def tidy(value: float) -> float:
    """Rounds a computed value to 14 digits, so that the order in which it was summed does not show."""
    return float(f"{value:.14g}")


def product(factors: Iterable[float]) -> float:
    """Returns the product of the factors as decimals, rounded to a float only once."""
    return float(reduce(Context(prec=50).multiply, (Decimal(repr(factor)) for factor in factors), Decimal(1)))
