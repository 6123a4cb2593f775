"""Parses `--break-rate`, which says how often a length of pipe breaks."""

from __future__ import annotations

import re
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.model import values

METRES_PER_FOOT = 0.3048

_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), METRES_PER_FOOT),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
}
_PER = r" ?(?:/|per) ?"
_RATE = re.compile(
    rf"(?P<breaks>[-+]?[\d.]+(?:e[-+]?\d+)?)(?: ?breaks?)?"
    rf"(?:{_PER}(?P<amount>\d+(?:\.\d+)?)? ?(?P<unit>{'|'.join(_METRES)})(?:{_PER}(?:a|y|yr|year|annum))?)?",
    re.ASCII,
)


class BreakRate(NamedTuple):
    """So many `breaks` occur each year in so many `metres` of pipe. `length` is that length as typed."""

    breaks: float
    metres: float
    length: str

    def __str__(self) -> str:
        return f"{self.breaks:.15g} breaks per {self.length} and year"

    def per_year(self, metres: float) -> float:
        """Returns the rate of a pipe of this length, without the noise of binary fractions."""
        return float(f"{self.breaks * metres / self.metres:.14g}")


def parse(given: object) -> BreakRate:
    """Returns the rate in a text such as `0.2/km` or `25/100mi/yr`. A bare number is per km and year."""
    if not isinstance(given, str):
        return BreakRate(values.positive(given, "--break-rate"), _METRES["km"], "km")
    match = _RATE.fullmatch(" ".join(given.lower().split()))
    if match is None:
        raise InputError(
            "--break-rate must be breaks a year per length in km, m, mi or ft, such as 0.2/km or 25/100mi, "
            f"not {values.describe(given)}"
        )
    breaks, unit = values.positive(match["breaks"], "--break-rate"), match["unit"] or "km"
    if match["amount"] is None:
        return BreakRate(breaks, _METRES[unit], unit)
    amount = values.positive(match["amount"], "the length in --break-rate")
    return BreakRate(breaks, amount * _METRES[unit], f"{amount:.15g} {unit}")
