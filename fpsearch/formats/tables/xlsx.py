"""Reads Excel workbooks, through python-calamine."""

from __future__ import annotations

from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.tables.sheet import Cell, Sheet, Unusable
from fpsearch.formats.tables.xlsx_package import WorkbookArchive
from fpsearch.model.names import unknown

CONTINUED = " (continued)"
"""A header with this ending marks a column that holds the rest of the long texts to its left."""
_MERGED = Unusable("nothing of its own, as it is merged with the cell to its left")


def parse(data: bytes, wanted: str | None) -> list[Sheet]:
    """Returns the wanted sheet, or else all visible sheets. The others follow, marked as skipped."""
    import python_calamine as calamine

    package = WorkbookArchive(data)
    try:
        workbook = calamine.load_workbook(package.repacked())
        sheets = [s for s in workbook.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        elif not (names := [s.name for s in sheets if s.name.casefold() == wanted.casefold()]):
            raise InputError(unknown("sheet", wanted, [s.name for s in sheets]))
        skipped = [Sheet([], (), s.name, skipped=True) for s in sheets if s.name not in names]
        return [_sheet(package, workbook, name, several=len(sheets) > 1) for name in names] + skipped
    except InputError:
        raise
    except (calamine.CalamineError, ValueError, OSError) as error:
        raise InputError(f"the workbook is damaged: {error}") from None


def _sheet(package: WorkbookArchive, workbook: Any, name: str, several: bool) -> Sheet:
    """Reads one worksheet. It keeps its name, for messages, only if the workbook has `several`."""
    package.require_small(name)
    sheet = workbook.get_sheet_by_name(name)
    rows: list[list[Cell]] = sheet.to_python(skip_empty_area=False)
    for row in rows:
        if not {str, float}.issuperset(map(type, row)):
            row[:] = map(_cell, row)
    for (top, left), cell in package.unusable(name).items():
        rows += ([] for _ in range(top + 1 - len(rows)))
        rows[top] += [""] * (left + 1 - len(rows[top]))
        rows[top][left] = cell
    for start, end in sheet.merged_cell_ranges or ():
        _unmerge(rows, *start, *end)
    _rejoin(rows)
    return Sheet(rows, range(1, len(rows) + 1), name if several else None)


def _unmerge(rows: list[list[Cell]], top: int, left: int, bottom: int, right: int) -> None:
    """Resolves a merged range: a cell that is merged downward counts in each of its rows.

    Text that stands alone across a row is a banner, and is dropped.
    """
    if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) == "":
        return
    if right > left and isinstance(value, str) and sum(cell != "" for cell in rows[top]) == 1:
        rows[top][left] = ""
        return
    for row in rows[top : bottom + 1]:
        for column in range(left, min(right + 1, len(row))):
            row[column] = value if column == left else _MERGED


def _rejoin(rows: list[list[Cell]]) -> None:
    """Joins the long texts that the writer split over several columns."""
    for column in reversed(range(1, len(rows[0]) if rows else 0)):
        if str(rows[0][column]).endswith(CONTINUED):
            rows[0][column] = ""
            for row in rows:
                if column < len(row) and row[column]:
                    row[column - 1 : column + 1] = f"{row[column - 1]}{row[column]}", ""


def _cell(value: Any) -> Cell:
    """Returns a value from calamine as text or a number. A date or a time is unusable."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, str | float):
        return value
    return Unusable(f"a date or time ({value}); format the cell as text or a number, and type it again")
