"""Checks and converts single values of a model or an option, given as text or as numbers.

Each check raises `InputError` for a bad value, and uses `what` to name the value in the message.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from numbers import Real

from fpsearch.errors import InputError
from fpsearch.model.function import FailsWhen

MAX_COST = 1e100
"""This limit keeps every sum of costs finite."""

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_BASED = re.compile(r"0x[0-9a-fA-F]{1,64}|0o[0-7]{1,64}")
_NOT_FINITE = re.compile(r"[-+]?\.?(inf|infinity|nan)", re.IGNORECASE)


def describe(value: object) -> str:
    """Returns a short description of a value for a message, however large the value is."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    text = value if isinstance(value, str) and _DECIMAL.fullmatch(value) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def number(value: object, what: str) -> float:
    """Returns a finite number. Text must spell it as in YAML 1.2."""
    if isinstance(value, str) and (decimal := _DECIMAL.fullmatch(value)):
        result = float(value)
        if result == 0 and decimal[1].strip("0."):
            raise InputError(f"{what} {describe(value)} is too small to compute with")
    elif isinstance(value, str) and _BASED.fullmatch(value):
        result = float(int(value, 0))
    elif isinstance(value, str) and _NOT_FINITE.fullmatch(value):
        result = math.nan
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            # NumPy prints a narrow float as it was typed; widened, 0.001 would become 0.0010000000475.
            result = float(str(value) if hasattr(value, "dtype") else value)
        except OverflowError:
            result = math.inf
    else:
        hint = "; write it like 1200, 0.05 or 1e-3" if isinstance(value, str) else ""
        raise InputError(f"{what} must be a number, not {describe(value)}{hint}")
    if not math.isfinite(result):
        raise InputError(f"{what} must be finite, not {describe(value)}")
    return result + 0.0  # no negative zero


def non_negative(value: object, what: str) -> float:
    if (result := number(value, what)) < 0:
        raise InputError(f"{what} must be at least 0, not {describe(value)}")
    return result


def positive(value: object, what: str) -> float:
    if (result := number(value, what)) <= 0:
        raise InputError(f"{what} must be above 0, not {describe(value)}")
    return result


def level(value: object, item: str) -> str:
    """Returns an item's development assurance level as a capital letter."""
    if not isinstance(value, str) or value.upper() not in tuple("ABCDE"):
        raise InputError(f"the level of {item!r} must be A, B, C, D or E, not {describe(value)}")
    return value.upper()


def whole(value: object, what: str, least: int) -> int:
    if (result := number(value, what)) < least or not result.is_integer():
        raise InputError(f"{what} must be a whole number of at least {least}, not {describe(value)}")
    return int(result)


def probability(value: object, what: str) -> float:
    if not 0 <= (result := number(value, what)) <= 1:
        raise InputError(f"{what} must be between 0 and 1, not {describe(value)}")
    return result


def limit_probability(value: object, what: str) -> float:
    """Returns a probability above 0, as a limit or an objective must be."""
    if not 0 < (result := number(value, what)) <= 1:
        raise InputError(f"{what} must be above 0 and at most 1, not {describe(value)}")
    return result


def cost(value: object, what: str) -> float:
    if (result := non_negative(value, what)) > MAX_COST:
        raise InputError(f"{what} must be at most {MAX_COST:g}, not {describe(value)}")
    return result


def capacity(value: object, what: str) -> float:
    """Returns a capacity. The word "unlimited" and an infinite number stand for no limit."""
    if value == math.inf or (
        isinstance(value, str) and value.lower() in ("unlimited", "inf", ".inf", "infinity")
    ):
        return math.inf
    return cost(value, what)


def tidy_sum(terms: list[float]) -> float:
    """Returns the sum to 13 digits of its largest term, which drops the noise of converting units."""
    largest = max(map(abs, terms), default=0)
    return round(sum(terms), 12 - math.floor(math.log10(largest))) if 0 < largest < math.inf else largest


def fails_when(value: object, what: str) -> FailsWhen:
    if isinstance(value, str) and value.lower() in ("any", "all"):
        return "any" if value.lower() == "any" else "all"
    try:
        return whole(value, what, least=1)
    except InputError:
        raise InputError(
            f"{what} must be any, all or a whole number of at least 1, not {describe(value)}"
        ) from None


def text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{what} must be text, not {describe(value)}")
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{what} holds half of a Unicode character: {describe(value)}")
    return str(value)


def mission_time(value: object) -> float | None:
    return None if value is None else non_negative(value, "the mission time")
