"""Which headers a kind of table has, and which row of a sheet holds them."""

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

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*\Z|(%)\s*\Z")


def fold(header: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]", "", unicodedata.normalize("NFKC", header).casefold()).strip("#:*")


def unit_of(header: str) -> tuple[str, str]:
    """`Cost (EUR)` is the header `Cost` with the unit `EUR`."""
    match = _UNIT.search(header[:200])
    return (header[: match.start()], (match[1] or match[2] or "").strip()) if match else (header, "")


class Layout(NamedTuple):
    """`headers` has each key's spellings, the best first. Of each tuple in `needs`, one key must be there."""

    headers: Mapping[str, tuple[str, ...]]
    needs: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, aliases: Mapping[str, tuple[str, ...]], *needs: tuple[str, ...]) -> Layout:
        return cls({key: (key, *others) for key, others in aliases.items()}, needs)

    def renamed(self, columns: Mapping[str, str]) -> Layout:
        """With the user's own headers for some keys, which are then needed."""
        taken = set(map(fold, columns.values()))
        headers = {
            key: tuple(h for h in known if fold(h) not in taken) for key, known in self.headers.items()
        }
        own = {key: (header,) for key, header in columns.items()}
        return Layout(headers | own, (*self.needs, *((key,) for key in columns)))

    def columns(self, row: Sequence[Cell]) -> dict[str, list[int]]:
        """For each key that the row names, the columns with its best spelling."""
        spelt: dict[str, list[int]] = {}
        for column, cell in enumerate(row):
            if isinstance(cell, str) and 0 < len(cell) < 200:
                for spelling in {fold(cell), fold(unit_of(cell)[0])}:
                    spelt.setdefault(spelling, []).append(column)
        found = {
            key: [spelt[h] for h in map(fold, known) if h in spelt] for key, known in self.headers.items()
        }
        return {key: columns[0] for key, columns in found.items() if columns}

    def header_row(self, sheet: Sheet) -> int | None:
        """The row with the most known headers, since a title above it may hold one too."""
        found = [self.columns(row) for row in sheet.rows[:HEADER_ROWS]]
        complete = [n for n, keys in enumerate(found) if all(keys.keys() & need for need in self.needs)]
        return max(complete, key=lambda n: len(found[n]), default=None)

    def wanted(self) -> str:
        needs = (
            " or ".join(repr(self.headers[key][0]) for key in need if self.headers[key])
            for need in self.needs
        )
        return " and ".join(dict.fromkeys(f"a column {need}" for need in needs))
