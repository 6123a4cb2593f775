"""Adds the sets for which a simulator gave no result to a saved table, so that no file hides them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fpsearch.decisions.report import Report
from fpsearch.propagation.shortage import Measured, Unsolved

_REASON = "no_result_because"


class SavedTable(NamedTuple):
    """The headers and the rows of a table, with the values as the result has them."""

    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


def unsolved_of(result: object) -> tuple[Unsolved, ...]:
    """Returns the sets without a result. The parts of a report share those of its ranking."""
    if isinstance(result, Report):
        return result.ranking.unsolved
    return result.unsolved if isinstance(result, Measured) else ()


def appended(table: SavedTable, unsolved: Sequence[Unsolved]) -> SavedTable:
    """Returns the table with a last row for each set. Such a row has a reason, and no impact."""
    if not unsolved:
        return table
    rows = [[*row, None] for row in table.rows]
    for one in unsolved:
        cells = {"primary": one.primary, "proven": False}
        rows.append([*map(cells.get, table.headers), one.reason])
    return SavedTable([*table.headers, _REASON], rows)


def sheet(unsolved: Sequence[Unsolved]) -> dict[str, SavedTable]:
    """Returns the worksheet that lists the sets by its name, or nothing if there is no such set."""
    rows = [[one.primary, one.reason] for one in unsolved]
    return {"Unsolved": SavedTable(["primary", _REASON], rows)} if rows else {}
