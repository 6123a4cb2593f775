"""The cells of a CSV file or a worksheet, before anything is known of their meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fpsearch.errors import InputError

HEADER_ROWS = 100
"""A header is looked for among this many rows."""
MAX_CELLS = 20_000_000
"""In the rectangle that holds a sheet's values, since all of it is allocated."""


def require_small(height: int, width: int, what: str) -> None:
    if height * width > MAX_CELLS:
        raise InputError(
            f"the values of {what} span {height:,} rows and {width:,} columns, more than the limit of "
            f"{MAX_CELLS:,} cells; is there a stray one far from the table?"
        )


@dataclass(frozen=True)
class Unusable:
    """A cell without a value that a model could use. It is an error only in a column that is read."""

    reason: str


Cell = str | float | Unusable


class Sheet(NamedTuple):
    rows: list[list[Cell]]
    lines: Sequence[int]
    name: str | None = None
    separator: str | None = None
    ends_abruptly: bool = False
    """No line end follows the last row."""
    skipped: bool = False
    """The sheet is hidden or was not asked for, and its rows are not given."""
