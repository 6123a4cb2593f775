"""Detects rows and cells that are not where their author meant them, and would be misread in silence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from fpsearch.formats.tables import cells, numerals
from fpsearch.formats.tables.sheet import Cell, Sheet


class Misalignment(NamedTuple):
    """One sign that a row or a cell is out of place."""

    line: int
    message: str
    certain: bool = True
    """Whether this is an error. If not, the file may be meant as it is, and this is a warning."""


def is_blank(row: Sequence[Cell]) -> bool:
    return all(isinstance(cell, str) and not cells.tidy(cell) for cell in row)


def find(sheet: Sheet, header: int, numeric: Sequence[int], remarks: Sequence[int]) -> Iterator[Misalignment]:
    """Yields the signs of misalignment in a sheet whose header is in the row `header`.

    `numeric` are the columns that hold numbers, and `remarks` the columns that hold free text.
    """
    headers = sheet.rows[header]
    named = [column for column, cell in enumerate(headers) if isinstance(cell, str) and cells.tidy(cell)]
    for row, line in zip(sheet.rows[:header], sheet.lines, strict=False):
        # Sorting a table together with its header leaves data above it, which must not pass for a title.
        full = sum(not is_blank([cell]) for cell in row) >= min(3, len(named))
        if full and any(numerals.readings(str(row[c]).strip()) for c in numeric if c < len(row)):
            yield Misalignment(
                line, f"this row looks like data, but is above the header in row {sheet.lines[header]}"
            )
    if sheet.separator is None:
        return
    width, body = named[-1] + 1, sheet.rows[header + 1 :]
    if (
        sheet.ends_abruptly
        and not is_blank(body[-1])
        and len(body[-1]) < width <= min(map(len, body[:-1]), default=width)
    ):
        message = (
            "the file ends in the middle of this row, so it may be cut short; if it is whole, end the line"
        )
        yield Misalignment(sheet.lines[-1], message)
    for row, line in zip(body, sheet.lines[header + 1 :], strict=True):
        if len(row) > width and (
            not is_blank(row[width:]) or (len(row) > len(headers) and _may_be_split(row, sheet))
        ):
            yield Misalignment(
                line,
                f"this row has more cells than the header; quote a cell that holds a {sheet.separator!r}",
            )
        elif sheet.separator == ",":
            yield from _split_numbers(row, line, numeric, remarks)
    yield from _swallowed_rows(sheet, header, width)


def _may_be_split(row: Sequence[Cell], sheet: Sheet) -> bool:
    """Says whether two neighbouring cells may be one number with an unquoted decimal comma.

    Such a comma shifts the cells, even if only an empty one falls off the end.
    """
    return sheet.separator == "," and any(
        f"{one}".isdigit() and f"{other}".isdigit() for one, other in pairwise(row)
    )


def _split_numbers(
    row: Sequence[Cell], line: int, numeric: Sequence[int], remarks: Sequence[int]
) -> Iterator[Misalignment]:
    """Yields each number that a decimal comma seems to have split over two columns."""
    for column in numeric:
        if column + 1 < len(row) and (tail := str(row[column + 1])).isdigit() and str(row[column]).isdigit():
            padded = column + 1 in numeric and tail.startswith("0") and len(tail) > 1
            if padded or column + 1 in remarks:
                message = f"{row[column]},{tail} is read as two cells; if it is one number, put it in quotes"
                yield Misalignment(line, message, certain=padded)


def _swallowed_rows(sheet: Sheet, header: int, width: int) -> Iterator[Misalignment]:
    """Yields each cell that seems to hold whole rows, as it does between two stray quotes."""
    for position in range(header + 1, len(sheet.rows)):
        if position + 1 == len(sheet.rows) or sheet.lines[position + 1] > sheet.lines[position] + 1:
            for cell in map(str, sheet.rows[position]):
                if cell.partition("\n")[2].count(str(sheet.separator)) >= max(width - 1, 1):
                    message = "a quoted cell runs on over lines that look like rows; is a quote stray?"
                    yield Misalignment(sheet.lines[position], message, certain=False)
