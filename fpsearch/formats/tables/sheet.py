"""The cells of a CSV file or a worksheet, before anything is known of their meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

HEADER_ROWS = 100
"""A header is looked for among this many rows."""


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
