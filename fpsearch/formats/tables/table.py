"""Turns the cells of a table into tidy text and numbers. Every reader of tables goes through this module."""

from __future__ import annotations

import contextlib
import functools
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.tables import cells, misalignment, numerals, rates
from fpsearch.formats.tables.sheet import Cell, Sheet, Unusable
from fpsearch.formats.tables.table_schema import NUMBERS, TableSchema, fold, unit_of
from fpsearch.model import values
from fpsearch.model.names import listing, nearest, unknown
from fpsearch.model.physics import FLOW_KEYS

_REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks", "description"))
_UNITS = {"probability": r"-|%|0\W+1", "rate": r"(1? ?/|per) ?[^\W\d]+"}
"""A header may have only these units. Any other, such as FIT or 1e-6, may scale the numbers."""
_OF_FAILURE = re.compile(
    r"prob|rate(?![a-z])|lambda|λ|freq|mt[bt]f|pf[dh]|unavail|likelihood|(?<![a-z])fit(?![a-z])",
    re.IGNORECASE,
)
"""A header with one of these words may say how often something fails."""


class Table:
    """The rows below a header, without the blank ones. Columns are read by the keys of a schema."""

    def __init__(
        self, path: Path, context: LoadContext, schema: TableSchema, sheet: Sheet, header: int
    ) -> None:
        self._file, self._context, self._sheet = str(path), context, sheet
        self._headers = [cells.tidy(_text(cell)) for cell in sheet.rows[header]]
        self.heading = Place(sheet.lines[header], self._file, sheet.name)
        self._columns = self._match(schema)
        filled = [n for n in range(header + 1, len(sheet.rows)) if not misalignment.is_blank(sheet.rows[n])]
        self._rows, self._lines = [sheet.rows[n] for n in filled], [sheet.lines[n] for n in filled]
        if not filled:
            raise InputError(self.heading.says("the table has a header, but no rows"))
        self._check_shape(header)
        for row in self._rows:
            if len(row) < len(self._headers):
                row += [""] * (len(self._headers) - len(row))
        self._refuse_unusable(self._columns.values())
        self._hours_per_rate = 1.0
        for key in self._columns.keys() & {"rate", "cost"}:
            unit = unit_of(self.header(key))[1]
            if unit and key == "rate" and context.in_hours:
                self._convert_rates(unit)
            elif unit:
                context.note_unit(key, unit, self.heading)

    def __contains__(self, key: str) -> bool:
        return key in self._columns

    def __len__(self) -> int:
        return len(self._rows)

    def header(self, key: str) -> str:
        """Returns the header of a column as the file spells it, or nothing if there is no such column."""
        return self._headers[self._columns[key]] if key in self else ""

    def has_header(self, header: str) -> bool:
        return fold(header) in map(fold, self._headers)

    def place(self, row: int) -> Place:
        return Place(self._lines[row], self._file, self._sheet.name)

    def texts(self, key: str) -> list[str]:
        """Returns the tidy text of each row. A blank cell or a missing column gives empty text."""
        return [cell and cells.tidy(cell) if type(cell) is str else _text(cell) for cell in self._column(key)]

    def names(self, key: str, *, needed: bool = False) -> list[str]:
        """Returns the name in each row, with escapes resolved. If `needed`, a blank cell is refused."""
        names = list(map(cells.read_name, self.texts(key)))
        if needed and "" in names:
            message = f"the cell under {self.header(key)!r} is empty"
            raise InputError(*(self.place(row).says(message) for row, name in enumerate(names) if not name))
        return names

    def numbers(self, key: str) -> list[str | float]:
        """Returns the number in each row, with text respelt as in a model file.

        A cell that is no number stays as it is, for validation to refuse.
        """
        column = self._column(key)
        percent = key == "probability" and unit_of(self.header(key))[1] == "%"
        spelt: dict[str | float, str | float] = {}
        for row, cell in enumerate(column):
            if cell not in spelt:
                spelt[cell] = self._number(cell, row, percent, key)
                if key == "rate" and self._hours_per_rate != 1:
                    with contextlib.suppress(InputError):
                        spelt[cell] = values.non_negative(spelt[cell], key) / self._hours_per_rate
        return [spelt[cell] for cell in column]

    def use(self, header: str) -> str:
        """Adds a column outside the schema by its header, and returns the key by which to read it."""
        found = TableSchema({header: (header,)}, ()).columns(self._headers)
        if not found:
            raise InputError(
                f"in {self._file}, {unknown('column', header, list(filter(None, self._headers)))}"
            )
        self._columns[key := f"[{header}]"] = found[header][0]
        self._refuse_unusable([self._columns[key]])
        return key

    def use_if_present(self, key: str) -> None:
        """Adds the unread column whose header is this key, if there is one.

        Refuses several such columns, a likely misspelling, and cells without a usable value.
        """
        if key in self:
            return
        unread = [
            "" if column in self._columns.values() else unicodedata.normalize("NFKC", header)
            for column, header in enumerate(self._headers)
        ]
        found = TableSchema.of({key: ()}).columns(unread).get(key, [])
        if found[1:]:
            first, second = (self._headers[column] for column in found[:2])
            raise InputError(self.heading.says(f"two columns give the {key}: {first!r} and {second!r}"))
        if found:
            self._refuse_unusable(found)
            self._columns[key] = found[0]
            return
        for header in filter(None, unread):
            if nearest(unit_of(header)[0].strip().replace(" ", "_"), [key], similarity=0.8, parts=False):
                message = f"unknown column {header!r}; did you mean {key!r}? If not, rename it"
                raise InputError(self.heading.says(message))

    def index(self) -> list[str]:
        """Returns the first column if it is an index as pandas writes one, and otherwise nothing."""
        if fold(self._headers[0]) not in ("", "unnamed:0", "index"):
            return []
        return [cells.tidy(_text(row[0])) for row in self._rows]

    def use_index_as(self, key: str) -> None:
        """Makes the first column readable under this key."""
        self._columns[key] = 0

    def rows_with_unread_failure_data(self) -> set[int]:
        """Returns the positions of the rows that seem to have a probability or rate in an ignored column.

        Such a column has a header that suggests failure data, and the row has a digit from 1 to 9 in it.
        """
        return {
            position
            for column, header in enumerate(self._headers)
            if column not in self._columns.values() and _OF_FAILURE.search(header)
            for position, row in enumerate(self._rows)
            if re.search("[1-9]", _text(row[column]))
        }

    def assume(self, what: str) -> None:
        self._context.assume(what)

    def warn(self, row: int, message: str) -> None:
        self._context.warnings.append(self.place(row).says(message))

    def drop(self, row: int, why: str) -> None:
        """Removes a row, with a warning that says why."""
        self.warn(row, f"left out this row, {why}")
        del self._rows[row], self._lines[row]

    def warn_of_unread_columns(self) -> None:
        unread = [
            repr(header) if header else f"number {column + 1} (no header)"
            for column, header in enumerate(self._headers)
            if column not in self._columns.values()
            and fold(header) not in _REMARKS
            and not misalignment.is_blank([row[column] for row in self._rows])
        ]
        if unread:
            self._context.warnings.append(self.heading.says(f"columns that are not read: {listing(unread)}"))

    def _convert_rates(self, unit: str) -> None:
        """Sets the factor that turns the table's rates into rates per hour."""
        if (hours := rates.hours_in(unit)) is None:
            message = f"a study needs rates per hour, and the unit {unit!r} cannot be converted to that"
            raise InputError(self.heading.says(message))
        self._hours_per_rate = hours
        if hours != 1:
            self._context.assume(f"the rates under {self.header('rate')!r} are per {hours:,.6g} hours")

    def _match(self, schema: TableSchema) -> dict[str, int]:
        """Returns the column of each key. Refuses repeated headers, unknown units and likely misspellings."""
        found = schema.columns(self._headers)
        problems = []
        for key, columns in found.items():
            header = self._headers[columns[0]]
            if len(columns) > 1:
                problems.append(f"two columns give the {key}: {header!r} and {self._headers[columns[1]]!r}")
            unit = unit_of(header)[1]
            if unit and key in _UNITS and not re.fullmatch(_UNITS[key], unit, re.IGNORECASE):
                problems.append(f"the unit of {header!r} is not understood; give plain numbers under {key!r}")
        used = {column for columns in found.values() for column in columns}
        missing = [known[0] for key, known in schema.headers.items() if key not in found and known]
        for column, header in enumerate(self._headers):
            word = unit_of(header)[0].strip().replace(" ", "_")
            if column not in used and (guess := nearest(word, missing, similarity=0.8, parts=False)):
                problems.append(f"unknown column {header!r}; did you mean {guess!r}? If not, rename it")
        if problems:
            raise InputError(*map(self.heading.says, problems))
        return {key: columns[0] for key, columns in found.items()}

    def _check_shape(self, header: int) -> None:
        """Refuses, or warns of, rows and cells that seem to be out of place."""
        numeric = [self._columns[key] for key in NUMBERS if key in self]
        remarks = [column for column, text in enumerate(self._headers) if fold(text) in _REMARKS]
        for line, message, certain in misalignment.find(self._sheet, header, numeric, remarks):
            diagnostic = self.heading._replace(line=line).says(message)
            if certain:
                raise InputError(diagnostic)
            self._context.warnings.append(diagnostic)

    def _refuse_unusable(self, columns: Collection[int]) -> None:
        """Refuses each cell of these columns that holds an error, a date or an uncomputed formula."""
        if self._sheet.separator is not None:  # Only a workbook has such cells.
            return
        problems = [
            self.place(position).says(f"the cell under {self._headers[column]!r} holds {cell.reason}")
            for position, row in enumerate(self._rows)
            for column in columns
            if isinstance(cell := row[column], Unusable)
        ]
        if problems:
            raise InputError(*problems)

    def _column(self, key: str) -> list[Any]:
        """Returns the raw cells of a column. Unusable cells were refused when the column was matched."""
        if key not in self:
            return [""] * len(self)
        position = self._columns[key]
        return [row[position] for row in self._rows]

    def _number(self, cell: str | float, row: int, percent: bool, key: str) -> str | float:
        """Respells one cell as a plain number. An ambiguous one is read by the table's decimal mark."""
        if not isinstance(cell, str):
            if percent and cell:  # it is 10 if typed so, and 0.1 if formatted as 10%
                message = "under a header with %, a number may or may not be in per cent; remove the % from "
                raise InputError(
                    self.place(row).says(message + "the header, and write 10% or 0.1 in the cells")
                )
            return cell
        text = cells.tidy(cell)
        lacks_sign = percent and not text.endswith("%")
        readings = numerals.readings(f"{text}%" if lacks_sign else text)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), text)
        mark = self._context.decimal or self._decimal_mark
        if mark is None and key in FLOW_KEYS:
            mark = self._decimal_mark_of_all
        if mark is None and self._sheet.separator == "," and "," not in text:
            mark = "."
        if mark is None:
            message = f"{text} may mean {' or '.join(readings.values())}; give --decimal point or comma"
            raise InputError(self.place(row).says(message))
        if mark not in text and self._context.decimal is None:
            gap = numerals.MARKS.replace(mark, "")
            self._context.assume(
                f"{gap!r} groups thousands in {Path(self._file).name}, as its decimal mark is {mark!r}"
            )
        return readings[mark]

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """Returns the decimal mark that the table's unambiguous numbers show, if they agree on one."""
        return self._mark_in(NUMBERS)

    @functools.cached_property
    def _decimal_mark_of_all(self) -> str | None:
        """Returns the same with the flow columns, which have no say in how the other columns are read."""
        return self._mark_in([*NUMBERS, *FLOW_KEYS])

    def _mark_in(self, keys: Collection[str]) -> str | None:
        texts = {cell for key in keys for cell in self._column(key) if isinstance(cell, str)}
        marks = {
            mark for text in texts if len(found := numerals.readings(cells.tidy(text))) == 1 for mark in found
        }
        return marks.pop() if len(marks) == 1 else None


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell if isinstance(cell, str) else ""
