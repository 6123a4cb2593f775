"""Chooses the dates at which `simulate` and `markov` report their figures."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fpsearch.errors import InputError
from fpsearch.model import values

MAX_DATES = 10_000
CURVES = {"at_end": "Holds at that time", "ever": "Has held by then"}


def dates_of(mission_time: float | None, dates: Iterable[float], curve: int | None) -> list[float]:
    """Returns the given dates and `curve` evenly spaced ones, sorted, with the mission time last."""
    given = [values.non_negative(date, "a date") for date in dates]
    points = 0 if curve is None else values.whole(curve, "--curve", least=2)
    if mission_time is None:
        if given or points:
            raise InputError("dates run up to the mission time, so give --mission-time")
        return []
    if max(given, default=0) > (end := values.non_negative(mission_time, "the mission time")):
        raise InputError(f"the date {max(given):g} is after the mission time")
    if points + len(given) > MAX_DATES:
        raise InputError(f"there are more than the limit of {MAX_DATES:,} dates")
    return sorted({*given, *np.linspace(0, end, points).tolist(), end})
