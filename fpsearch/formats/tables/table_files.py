"""Opens a CSV file or a workbook, and finds the table in it that fits a schema."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.tables import csv_text
from fpsearch.formats.tables.sheet import HEADER_ROWS, Sheet
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import TableSchema, fold, unit_of
from fpsearch.model.names import listing

WORKBOOKS = (".xlsx", ".xlsm")
ENDINGS = (".csv", ".tsv", ".txt", *WORKBOOKS)


def read_sheets(
    path: Path, context: LoadContext, schemas: Sequence[TableSchema], sheet: str | None
) -> list[Sheet]:
    """Returns the sheets of a file. For a text file, the schemas' headers help find the separator."""
    if path.suffix.lower() in WORKBOOKS:
        from fpsearch.formats.tables import xlsx

        return xlsx.parse(context.data(path), sheet)
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"a table is a file whose name ends in one of {', '.join(ENDINGS)}")
    if sheet is not None:
        raise InputError("--sheet has no meaning for a text file")
    known = {fold(header) for schema in schemas for headers in schema.headers.values() for header in headers}
    return [
        csv_text.parse(
            context.text(path), lambda cell: fold(unit_of(cell)[0]) in known or fold(cell) in known
        )
    ]


def read_table(path: Path, context: LoadContext, schema: TableSchema, sheet: str | None = None) -> Table:
    """Returns the table of a file that fits the schema, and refuses a file without one."""
    with context.about(path):
        sheets = read_sheets(path, context, [schema], sheet)
        if (table := find_table(path, context, sheets, schema)) is None:
            raise no_header(sheets, schema.wanted())
        if sheet is None:
            warn_of_unread_sheets(sheets, [table], context)
        return table


def find_table(
    path: Path, context: LoadContext, sheets: Sequence[Sheet], schema: TableSchema
) -> Table | None:
    """Returns the one table among the sheets that fits the schema, or None.

    A sheet with only one known header, such as a sheet of notes, counts only if no sheet has more.
    """
    found = [(sheet, row) for sheet in sheets if (row := schema.header_row(sheet)) is not None]
    found = [(sheet, row) for sheet, row in found if len(schema.columns(sheet.rows[row])) > 1] or found
    if len(found) > 1:
        names = listing([repr(sheet.name) for sheet, _ in found])
        raise InputError(
            f"several sheets hold such a table: {names}; pick one with --sheet, or hide the others"
        )
    return Table(path, context, schema, *found[0]) if found else None


def no_header(sheets: Sequence[Sheet], wanted: str) -> InputError:
    """Returns the error to raise when no sheet has the wanted headers."""
    rows = [
        [str(cell).strip() for cell in row if cell != ""]
        for sheet in sheets
        for row in sheet.rows[:HEADER_ROWS]
    ]
    if not any(rows):
        return InputError("the table is empty")
    scope = ""
    if any(sheet.rows[HEADER_ROWS:] for sheet in sheets):
        scope = f" in the first {HEADER_ROWS} rows"
    widest = listing([repr(cell[:30]) for cell in max(rows, key=len)], 80)
    return InputError(f"found no header row with {wanted}{scope}; the fullest row has {widest}")


def warn_of_unread_sheets(sheets: Sequence[Sheet], tables: Sequence[Table], context: LoadContext) -> None:
    read = {None, *(table.heading.sheet for table in tables)}
    if unread := [repr(s.name) for s in sheets if s.name not in read and (s.rows or s.skipped)]:
        context.warn(f"sheets that are not read: {listing(unread)}")
