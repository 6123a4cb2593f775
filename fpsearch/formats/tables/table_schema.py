"""Describes the headers that a kind of table has, and finds the row of a sheet that holds them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fpsearch.formats.tables.sheet import HEADER_ROWS, Cell, Sheet

NUMBERS = {
    "probability": ("failure probability", "probability of failure"),
    "rate": ("failure rate",),
    "cost": ("costs",),
    "protection_cost": (),
}
"""The keys of the numerical columns, each with the other headers that it may have."""

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*\Z|(%)\s*\Z")
_RATE_AND_UNIT = re.compile(
    r"((?:failure ?)?rate|failures(?= ?per|/| /))s?[ ,]*(?:in )?((?:per(?!c|iod|form)|1? ?/).+|fit)",
    re.IGNORECASE,
)
_PERIODIC_RATE = re.compile(r"(annual|yearly|monthly|weekly|daily|hourly) ?(failure ?rate)", re.IGNORECASE)
_PERIODS = {"annual": "year", "daily": "day"}


def fold(header: str) -> str:
    """Returns a header in the form in which headers are compared: without case, spaces and separators."""
    return re.sub(r"[\s_\-\u200b\ufeff]", "", unicodedata.normalize("NFKC", header).casefold()).strip("#:*?")


def unit_of(header: str) -> tuple[str, str]:
    """Splits a header into its name and its unit, as `Cost (EUR)` into `Cost` and `EUR`.

    The unit of a rate needs no brackets.
    """
    words = " ".join(header[:200].replace("_", " ").split())
    if match := _RATE_AND_UNIT.fullmatch(words):
        name = "rate" if match[1].lower() == "rate" else "failure rate"
        return name, re.sub(r"(?i)\Aper ?", "per ", match[2])
    if match := _PERIODIC_RATE.fullmatch(words):
        period = match[1].lower()
        return match[2], f"per {_PERIODS.get(period, period.removesuffix('ly'))}"
    match = _UNIT.search(header[:200])
    return (header[: match.start()], (match[1] or match[2] or "").strip()) if match else (header, "")


def numbered_stem(text: str) -> str | None:
    """Returns `bus` for `Bus 12`, and None for a text that does not end in a number."""
    folded = fold(text[:200])
    stem = folded.rstrip("0123456789")
    return stem if stem and stem != folded else None


class TableSchema(NamedTuple):
    """The columns of one kind of table.

    `headers` has the spellings of each key, the best first. A table must have one key of each tuple in
    `needs`.
    """

    headers: Mapping[str, tuple[str, ...]]
    needs: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, aliases: Mapping[str, tuple[str, ...]], *needs: tuple[str, ...]) -> TableSchema:
        """Returns a schema in which each key is its own best spelling, followed by its aliases."""
        return cls({key: (key, *others) for key, others in aliases.items()}, needs)

    def renamed(self, columns: Mapping[str, str]) -> TableSchema:
        """Returns a schema that has the user's own headers for some keys, and needs these keys."""
        taken = set(map(fold, columns.values()))
        headers = {
            key: tuple(h for h in known if fold(h) not in taken) for key, known in self.headers.items()
        }
        own = {key: (header,) for key, header in columns.items()}
        return TableSchema(headers | own, (*self.needs, *((key,) for key in columns)))

    def columns(self, row: Sequence[Cell]) -> dict[str, list[int]]:
        """Returns the columns of each key that the row names.

        A key takes its best spelling that no earlier key has taken. So `bus1` is the second end of a line
        beside `bus0`, and the first end beside `bus2`.
        """
        spelt: dict[str, list[int]] = {}
        for column, cell in enumerate(row):
            if isinstance(cell, str) and 0 < len(cell) < 200:
                for spelling in {fold(cell), fold(unit_of(cell)[0])}:
                    spelt.setdefault(spelling, []).append(column)
        found = {}
        for key, known in self.headers.items():
            if (best := next((header for header in map(fold, known) if header in spelt), None)) is not None:
                found[key] = spelt.pop(best)
        return found

    def header_row(self, sheet: Sheet) -> int | None:
        """Returns the position of the header row, or None.

        It is the row with the most known headers, since a title above it may hold one too.
        """
        found = [self.columns(row) for row in sheet.rows[:HEADER_ROWS]]
        complete: list[int] = []
        for row, keys in enumerate(found):
            is_complete = all(keys.keys() & need for need in self.needs)
            if is_complete and not _holds_names(sheet, row, keys, is_first=not complete):
                complete.append(row)
        return max(complete, key=lambda row: len(found[row]), default=None)

    def wanted(self) -> str:
        """Describes the needed columns, for a message."""
        needs = (
            " or ".join(repr(self.headers[key][0]) for key in need if self.headers[key])
            for need in self.needs
        )
        return " and ".join(dict.fromkeys(f"a column {need}" for need in needs))


def _holds_names(sheet: Sheet, row: int, columns: Mapping[str, list[int]], is_first: bool) -> bool:
    """Says whether cells such as `bus0` and `bus1` are names in a row of data, and not headers.

    They are names unless the row is the first that could be the header. They are also names if such names
    stand in a row above, or in any row when no other header is beside them.
    """
    stems = {found[0]: numbered_stem(str(sheet.rows[row][found[0]])) for found in columns.values()}
    numbered = {column: stem for column, stem in stems.items() if stem}
    if not numbered or not is_first:
        return bool(numbered)
    above, below = sheet.rows[:row], sheet.rows[row + 1 :]
    return any(
        column < len(other) and numbered_stem(str(other[column])) == stem
        for other in (above + below if len(numbered) == len(stems) else above)
        for column, stem in numbered.items()
    )
