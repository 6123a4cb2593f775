"""Writes Excel workbooks, through XlsxWriter."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.tables.xlsx import CONTINUED

MAX_ROWS = 1_048_576

_CELL_LENGTH = 16_000
"""Excel holds 32,767 UTF-16 units in a cell. Longer text goes on in further columns."""


class _Exact(float):
    """A number that is written with all its digits.

    XlsxWriter formats 16 digits, and some numbers need 17.
    """

    def __format__(self, _: str) -> str:
        return repr(float(self))


def dump(sheets: Mapping[str, tuple[Sequence[str], Sequence[Sequence[object]]]]) -> bytes:
    """Returns a workbook with a worksheet for each name, from its headers and its rows."""
    import xlsxwriter

    if any(len(rows) >= MAX_ROWS for _, rows in sheets.values()):
        raise InputError(f"a worksheet holds at most {MAX_ROWS - 1:,} rows; write CSV instead")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        for name, table in sheets.items():
            _write_sheet(workbook.add_worksheet(name), *table, workbook.add_format({"bold": True}))
    return stream.getvalue()


def _write_sheet(sheet: Any, headers: Sequence[str], rows: Sequence[Sequence[object]], bold: Any) -> None:
    """Writes a table with a frozen header and a filter. Long texts go on in further columns."""
    column = 0
    for position, header in enumerate(headers):
        values = [row[position] for row in rows]
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        sheet.set_column(column, column, min(max(longest, len(header) + 2, 10), 60) + 2)
        for start in range(0, max(longest, 1), _CELL_LENGTH):
            sheet.write_string(0, column, header + CONTINUED if start else header, bold)
            _write_column(sheet, column, values, start)
            column += 1
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), column - 1)


def _write_column(sheet: Any, column: int, values: Sequence[Any], start: int) -> None:
    """Writes one column of a worksheet. Of each text it writes as much as a cell holds, from `start` on.

    A `start` above 0 marks a column that continues long texts, so other values are not written there.
    """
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
