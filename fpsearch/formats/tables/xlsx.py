"""Excel workbooks."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.tables.sheet import Cell, Sheet, Unusable
from fpsearch.formats.tables.xlsx_package import Package
from fpsearch.model.names import unknown

MAX_ROWS = 1_048_576

_CELL_LENGTH = 16_000
"""Excel holds 32,767 UTF-16 units in a cell. Longer text goes on in further columns."""
_CONTINUED = " (continued)"
_MERGED = Unusable("nothing of its own, as it is merged with the cell to its left")


def parse(data: bytes, wanted: str | None) -> list[Sheet]:
    """The wanted sheet, or else all visible ones."""
    import python_calamine as calamine

    package = Package(data)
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


def _sheet(package: Package, workbook: Any, name: str, several: bool) -> Sheet:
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
    """A cell merged downward counts in each row. Text alone across a row is a banner, and is dropped."""
    if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) == "":
        return
    if right > left and isinstance(value, str) and sum(cell != "" for cell in rows[top]) == 1:
        rows[top][left] = ""
        return
    for row in rows[top : bottom + 1]:
        for column in range(left, min(right + 1, len(row))):
            row[column] = value if column == left else _MERGED


def _rejoin(rows: list[list[Cell]]) -> None:
    for column in reversed(range(1, len(rows[0]) if rows else 0)):
        if str(rows[0][column]).endswith(_CONTINUED):
            rows[0][column] = ""
            for row in rows:
                if column < len(row) and row[column]:
                    row[column - 1 : column + 1] = f"{row[column - 1]}{row[column]}", ""


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, str | float):
        return value
    return Unusable(f"a date or time ({value}); format the cell as text or a number, and type it again")


class _Exact(float):
    """XlsxWriter formats a number with 16 digits, and some need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def dump(sheets: Mapping[str, tuple[Sequence[str], Sequence[Sequence[object]]]]) -> bytes:
    """Each worksheet has headers and rows."""
    import xlsxwriter

    if any(len(rows) >= MAX_ROWS for _, rows in sheets.values()):
        raise InputError(f"a worksheet holds at most {MAX_ROWS - 1:,} rows; write CSV instead")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        for name, table in sheets.items():
            _write_sheet(workbook.add_worksheet(name), *table, workbook.add_format({"bold": True}))
    return stream.getvalue()


def _write_sheet(sheet: Any, headers: Sequence[str], rows: Sequence[Sequence[object]], bold: Any) -> None:
    column = 0
    for position, header in enumerate(headers):
        values = [row[position] for row in rows]
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        sheet.set_column(column, column, min(max(longest, len(header) + 2, 10), 60) + 2)
        for start in range(0, max(longest, 1), _CELL_LENGTH):
            sheet.write_string(0, column, header + _CONTINUED * bool(start), bold)
            _write_column(sheet, column, values, start)
            column += 1
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), column - 1)


def _write_column(sheet: Any, column: int, values: Sequence[Any], start: int) -> None:
    for row, value in enumerate(values, 1):
        if isinstance(value, str):  # written as a string, it is never a formula or a link
            if piece := value[start : start + _CELL_LENGTH]:
                sheet.write_string(row, column, piece)
        elif isinstance(value, bool) and not start:
            sheet.write_boolean(row, column, value)
        elif value is not None and not start:
            if math.isfinite(value):
                sheet.write_number(row, column, _Exact(value))
            else:
                sheet.write_string(row, column, str(value))
