"""Converts the unit in the header of a column of rates to hours."""

from __future__ import annotations

import re

from fpsearch.model.laws import HOURS_PER_YEAR

_HOURS = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 3600),
    **dict.fromkeys(("min", "minute"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour", "fh"), 1.0),
    **dict.fromkeys(("d", "day"), 24.0),
    **dict.fromkeys(("wk", "week"), 168.0),
    "month": HOURS_PER_YEAR / 12,
    **dict.fromkeys(("a", "y", "yr", "year", "annum"), float(HOURS_PER_YEAR)),
}


def hours_in(unit: str) -> float | None:
    """Returns the hours in the period of a unit such as `per year` or `1/h`, or None if it is not known."""
    period = re.sub(r"\A(1? ?/|per) ?", "", unit.lower())
    return _HOURS.get(period) or (_HOURS.get(period.removesuffix("s")) if period[2:] else None)
