"""Holds the cells of a CSV file or a worksheet, before anything is known of their meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fpsearch.errors import InputError

HEADER_ROWS = 100
"""The header must be among this many rows at the top."""
MAX_CELLS = 20_000_000
"""The limit is on the rectangle around a sheet's values, since all of the rectangle is allocated."""


def require_small(height: int, width: int, what: str) -> None:
    """Refuses a sheet whose rectangle has more than `MAX_CELLS` cells."""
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
    """The rows of a file or a worksheet, with the line of each. Only a text file has a `separator`."""

    rows: list[list[Cell]]
    lines: Sequence[int]
    name: str | None = None
    separator: str | None = None
    ends_abruptly: bool = False
    """Whether the last row lacks a line end."""
    skipped: bool = False
    """Whether the sheet is hidden or was not asked for, in which case its rows are not given."""
