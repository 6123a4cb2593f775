"""The one place where tables are read: finds the header, and gives each column as tidy text or numbers."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats import files
from fpsearch.formats.reading import Place, Reading
from fpsearch.formats.tables import cells, csv_text, numerals
from fpsearch.formats.tables.layout import NUMBERS, Layout, fold, unit_of
from fpsearch.formats.tables.sheet import HEADER_ROWS, Cell, Sheet, Unusable
from fpsearch.model.names import listing, nearest, unknown

WORKBOOKS = (".xlsx", ".xlsm")
ENDINGS = (".csv", ".tsv", ".txt", *WORKBOOKS)

_REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks", "description"))
_UNITS = {"probability": r"-|%|0\W+1", "rate": r"(1? ?/|per) ?[^\W\d]+"}
"""Any other unit, such as FIT or 1e-6, may scale the numbers."""


def read_sheets(path: Path, reading: Reading, layouts: Sequence[Layout], sheet: str | None) -> list[Sheet]:
    if path.suffix.lower() in WORKBOOKS:
        from fpsearch.formats.tables import xlsx

        return xlsx.parse(files.read_bytes(path), sheet)
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"a table is a file whose name ends in one of {', '.join(ENDINGS)}")
    if sheet is not None:
        raise InputError("--sheet has no meaning for a text file")
    known = {fold(header) for layout in layouts for headers in layout.headers.values() for header in headers}
    return [
        csv_text.parse(
            reading.text(path), lambda cell: fold(unit_of(cell)[0]) in known or fold(cell) in known
        )
    ]


def read_table(path: Path, reading: Reading, layout: Layout, sheet: str | None = None) -> Table:
    with reading.about(path):
        sheets = read_sheets(path, reading, [layout], sheet)
        if (table := find_table(path, reading, sheets, layout)) is None:
            raise no_header(sheets, layout.wanted())
        return table


def find_table(path: Path, reading: Reading, sheets: Sequence[Sheet], layout: Layout) -> Table | None:
    """A lone known header, as on a sheet of notes, counts only if no sheet has more."""
    found = [(sheet, row) for sheet in sheets if (row := layout.header_row(sheet)) is not None]
    found = [(sheet, row) for sheet, row in found if len(layout.columns(sheet.rows[row])) > 1] or found
    if len(found) > 1:
        names = listing([repr(sheet.name) for sheet, _ in found])
        raise InputError(
            f"several sheets hold such a table: {names}; pick one with --sheet, or hide the others"
        )
    return Table(path, reading, layout, *found[0]) if found else None


def no_header(sheets: Sequence[Sheet], wanted: str) -> InputError:
    rows = [
        [str(cell).strip() for cell in row if cell != ""]
        for sheet in sheets
        for row in sheet.rows[:HEADER_ROWS]
    ]
    if not any(rows):
        return InputError("the table is empty")
    widest = listing([repr(cell[:30]) for cell in max(rows, key=len)], 80)
    return InputError(f"found no header row with {wanted}; the fullest row has {widest}")


class Table:
    """The rows below a header, without the blank ones."""

    def __init__(self, path: Path, reading: Reading, layout: Layout, sheet: Sheet, header: int) -> None:
        self._file, self._reading, self._sheet = str(path), reading, sheet
        self._headers = [cells.tidy(_text(cell)) for cell in sheet.rows[header]]
        self.heading = Place(sheet.lines[header], self._file, sheet.name)
        self._columns = self._match(layout)
        filled = [n for n in range(header + 1, len(sheet.rows)) if not _blank(sheet.rows[n])]
        self._rows, self._lines = [sheet.rows[n] for n in filled], [sheet.lines[n] for n in filled]
        self._refuse_rows_above(header)
        if not filled:
            raise InputError(self.heading.says("the table has a header, but no rows"))
        self._square()

    def __contains__(self, key: str) -> bool:
        return key in self._columns

    def __len__(self) -> int:
        return len(self._rows)

    def place(self, row: int) -> Place:
        return Place(self._lines[row], self._file, self._sheet.name)

    def texts(self, key: str) -> list[str]:
        """Empty for a blank cell, and for every row if there is no such column."""
        return [cells.tidy(cell if type(cell) is str else _text(cell)) for cell in self._column(key)]

    def names(self, key: str, *, needed: bool = False) -> list[str]:
        names = list(map(cells.read_name, self.texts(key)))
        if needed and "" in names:
            message = f"the cell under {self._headers[self._columns[key]]!r} is empty"
            raise InputError(*(self.place(row).says(message) for row, name in enumerate(names) if not name))
        return names

    def numbers(self, key: str) -> list[str | float]:
        """Text is respelt as in a model file. What is no number stays as it is, for validation to refuse."""
        column = self._column(key)
        percent = (
            key == "probability" and key in self and unit_of(self._headers[self._columns[key]])[1] == "%"
        )
        spelt: dict[str | float, str | float] = {}
        for row, cell in enumerate(column):
            if cell not in spelt:
                spelt[cell] = self._number(cell, row, percent)
        return [spelt[cell] for cell in column]

    def use(self, header: str) -> str:
        """Makes any column readable, and returns its key."""
        found = Layout({header: (header,)}, ()).columns(self._headers)
        if not found:
            raise InputError(
                f"in {self._file}, {unknown('column', header, list(filter(None, self._headers)))}"
            )
        self._columns[key := f"[{header}]"] = found[header][0]
        return key

    def drop_last_row(self, why: str) -> None:
        self._reading.warnings.append(self.place(-1).says(f"left out the last row, {why}"))
        del self._rows[-1], self._lines[-1]

    def warn_of_unread_columns(self) -> None:
        unread = [
            repr(header) if header else f"number {column + 1} (no header)"
            for column, header in enumerate(self._headers)
            if column not in self._columns.values()
            and fold(header) not in _REMARKS
            and not _blank([row[column] for row in self._rows])
        ]
        if unread:
            self._reading.warnings.append(self.heading.says(f"columns that are not read: {listing(unread)}"))

    def _match(self, layout: Layout) -> dict[str, int]:
        found = layout.columns(self._headers)
        problems = []
        for key, columns in found.items():
            header = self._headers[columns[0]]
            if len(columns) > 1:
                problems.append(f"two columns give the {key}: {header!r} and {self._headers[columns[1]]!r}")
            unit = unit_of(header)[1]
            if unit and key in _UNITS and not re.fullmatch(_UNITS[key], unit, re.IGNORECASE):
                problems.append(f"the unit of {header!r} is not understood; give plain numbers under {key!r}")
        used = {column for columns in found.values() for column in columns}
        missing = [known[0] for key, known in layout.headers.items() if key not in found and known]
        for column, header in enumerate(self._headers):
            word = unit_of(header)[0].strip().replace(" ", "_")
            if column not in used and (guess := nearest(word, missing, similarity=0.8, parts=False)):
                problems.append(f"unknown column {header!r}; did you mean {guess!r}? If not, rename it")
        if problems:
            raise InputError(*map(self.heading.says, problems))
        return {key: columns[0] for key, columns in found.items()}

    def _refuse_rows_above(self, header: int) -> None:
        """Sorting a table together with its header leaves data above it, which must not pass for a title."""
        numeric = [self._columns[key] for key in NUMBERS if key in self]
        enough = min(3, sum(map(bool, self._headers)))
        for row, line in zip(self._sheet.rows[:header], self._sheet.lines, strict=False):
            texts = [_text(cell).strip() for cell in row]
            if sum(map(bool, texts)) >= enough and any(
                c < len(row) and numerals.readings(texts[c]) for c in numeric
            ):
                message = f"this row looks like data, but is above the header in row {self.heading.line}"
                raise InputError(self.heading._replace(line=line).says(message))

    def _square(self) -> None:
        width, last = len(self._headers), self._rows[-1]
        named = max(column for column, header in enumerate(self._headers) if header) + 1
        open_end = self._sheet.ends_abruptly and last is self._sheet.rows[-1] and len(last) < named
        if open_end and all(len(row) >= named for row in self._rows[:-1]):
            raise InputError(self.place(-1).says("the file ends in the middle of this row; is it cut short?"))
        for position, row in enumerate(self._rows):
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > named and self._sheet.separator and self._is_split(row, named):
                message = "this row has more cells than the header; quote a cell that holds a "
                raise InputError(self.place(position).says(message + repr(self._sheet.separator)))

    def _is_split(self, row: list[Cell], named: int) -> bool:
        """An unquoted decimal comma shifts the cells, even if only an empty one falls off the end."""
        digits = [str(cell).isdigit() for cell in row]
        shifted = self._sheet.separator == "," and any(map(min, digits, digits[1:]))
        return not _blank(row[named:]) or (shifted and len(row) > len(self._headers))

    def _column(self, key: str) -> list[str | float]:
        if key not in self:
            return [""] * len(self)
        position = self._columns[key]
        column = [cell for row in self._rows if not isinstance(cell := row[position], Unusable)]
        if len(column) < len(self):
            raise InputError(
                *(
                    self.place(n).says(f"the cell under {self._headers[position]!r} holds {cell.reason}")
                    for n, row in enumerate(self._rows)
                    if isinstance(cell := row[position], Unusable)
                )
            )
        return column

    def _number(self, cell: str | float, row: int, percent: bool) -> str | float:
        if not isinstance(cell, str):
            if percent and cell:  # it is 10 if typed so, and 0.1 if formatted as 10%
                message = "under a header with %, a number may or may not be in per cent; remove the % from "
                raise InputError(
                    self.place(row).says(message + "the header, and write 10% or 0.1 in the cells")
                )
            return cell
        text = cells.tidy(cell)
        readings = numerals.readings(text + "%" * (percent and not text.endswith("%")))
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), text)
        mark = self._reading.decimal or self._decimal_mark
        if mark is None and self._sheet.separator == "," and "," not in text:
            mark = "."
        if mark is None:
            message = f"{text} may mean {' or '.join(readings.values())}; give --decimal point or comma"
            raise InputError(self.place(row).says(message))
        if mark not in text and self._reading.decimal is None:
            gap = numerals.MARKS.replace(mark, "")
            self._reading.assume(
                f"{gap!r} groups thousands in {Path(self._file).name}, as its decimal mark is {mark!r}"
            )
        return readings[mark]

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """The one that the other numbers show, if they agree."""
        texts = {cell for key in NUMBERS for cell in self._column(key) if isinstance(cell, str)}
        marks = {
            mark for text in texts if len(found := numerals.readings(cells.tidy(text))) == 1 for mark in found
        }
        return marks.pop() if len(marks) == 1 else None


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell if isinstance(cell, str) else ""


def _blank(row: Sequence[Cell]) -> bool:
    return all(isinstance(cell, str) and not cells.tidy(cell) for cell in row)
