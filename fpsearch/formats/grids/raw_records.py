"""Splits a PSS/E case, in RAW or RAWX, into records that can be changed and written back."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats import json_text
from fpsearch.formats.places import refusal

_VERSIONS = (32, 33, 35)
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|/.*|,|[^\s,/]+""")
_SECTIONS = (
    *(
        "bus",
        "load",
        "fixshunt",
        "generator",
        "acline",
        "sysswd",
        "transformer",
        "area",
        "twotermdc",
        "vscdc",
    ),
    *("impcor", "ntermdc", "msline", "zone", "iatrans", "owner", "facts", "swshunt", "gne", "indmach"),
)
"""The sections of a RAW file in their order, under the names that RAWX has for them."""

_FIELDS = {
    "bus": ["ibus name baskv ide"],
    "load": ["ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm loadtype"],
    "generator": ["ibus machid"],
    "acline": ["ibus jbus ckt rpu xpu bpu rate1 rate2 rate3"],
    "transformer": [
        "ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat o1 f1 o2 f2 o3 f3 o4 f4 vecgrp",
        "r1_2 x1_2",
        *(f"windv{n} nomv{n} ang{n} wdg{n}rate1 wdg{n}rate2 wdg{n}rate3" for n in (1, 2, 3)),
    ],
    "twotermdc": ["name mdc", "ipr", "ipi"],
    "vscdc": ["name mdc", *(f"ibus{n} type mode dcset acset aloss bloss minloss smax{n}" for n in (1, 2))],
    "facts": ["name ibus jbus mode"],
}
"""The first fields on each line of a record in RAW, under the names that RAWX has for them."""
_RATES = " ".join(f"rate{n}" for n in range(1, 13))
_FIELDS_35 = _FIELDS | {
    "acline": [f"ibus jbus ckt rpu xpu bpu name {_RATES} gi bi gj bj stat"],
    "sysswd": [f"ibus jbus ckt xpu {_RATES} stat nstat met stype name"],
}
_TEXT_FIELDS = ("name", "loadid", "loadtype", "machid", "ckt", "vecgrp")
_CHECKED = ("bus", "load", "generator", "acline", "sysswd", "transformer")
"""In these sections, all but the fields for text must hold numbers."""


class Record(NamedTuple):
    """One bus or piece of equipment. `rows` holds the values on each of its lines."""

    rows: list[list[Any]]
    places: Mapping[str, tuple[int, int]]
    """The row and the column of each named field."""
    line: int | None

    def get(self, field: str) -> Any:
        """Returns a field as the file has it, or None if it is left out."""
        row, column = self.places.get(field, (len(self.rows), 0))
        return self.rows[row][column] if row < len(self.rows) and column < len(self.rows[row]) else None

    def set(self, field: str, value: object) -> None:
        if field in self.places:
            row, column = self.places[field]
            self.rows[row] += [None] * (column + 1 - len(self.rows[row]))
            self.rows[row][column] = value

    def text(self, field: str) -> str:
        return "" if self.get(field) is None else str(self.get(field)).strip("'").strip()

    def number(self, field: str, default: float = 0) -> float:
        return default if self.get(field) is None else _number(self.get(field), self.line)


class Raw:
    """A case in RAW. Each section is a list of records, and those that the file lacks are empty."""

    ending = ".raw"

    def __init__(self, text: str) -> None:
        numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not line.startswith("@!")]
        header = _values(numbered[0][1]) if numbered else []
        if len(header) < 2 or header[0] not in ("0", "1", None):
            raise refusal("not a PSS/E RAW file: it does not begin with a line such as '0, 100.0, 33'", 1)
        version = _number(header[2], numbered[0][0]) if header[2:] and header[2] else None
        if header[0] == "1":
            raise refusal("the file holds changes to another case (IC is 1); save the whole case", 1)
        _require_version(version)
        self._fields = _FIELDS_35 if version == 35 else _FIELDS
        self._head = [_line(header), "", ""]
        self._lines = iter([(n, row) for n, line in numbered[3:] if (row := _values(line))])
        self._has_ended = False
        names = [name for name in _SECTIONS if version == 35 or name != "sysswd"]
        if version == 35:
            names.insert(0, "system")
        self.sections = {name: list(self._section(name)) for name in names}
        self._tail = [_line(row) for _, row in self._lines]

    def add(self, section: str) -> Record:
        """Adds an empty record of one line to a section, and returns it."""
        self.sections[section].append(record := Record([[]], _places(self._fields[section]), None))
        return record

    def __str__(self) -> str:
        lines = list(self._head)
        for records in self.sections.values():
            lines += [_line(row) for record in records for row in record.rows]
            lines.append("0")
        return "\n".join([*lines, *self._tail, "Q", ""])

    def _section(self, name: str) -> Iterator[Record]:
        """Yields the records up to the 0 that ends a section. A Q ends this section and all later ones."""
        fields = self._fields.get(name, [""])
        places = _places(fields)
        is_empty = True
        while not self._has_ended:
            line, first = next(self._lines, (None, []))
            if not first and (name in ("system", *_CHECKED) or not is_empty):
                raise InputError(f"the file is cut short: it ends within the {name} data")
            self._has_ended = first in ([], ["Q"])
            if self._has_ended or first == ["0"]:
                return
            record, is_empty = Record([first], places, line), False
            has_two_windings = name == "transformer" and not record.number("kbus")
            record.rows.extend(next(self._lines, (None, []))[1] for _ in fields[1 + has_two_windings :])
            if not all(record.rows):
                raise InputError(f"the file is cut short: it ends within the {name} data")
            if name in _CHECKED:
                _require_numbers(record)
            yield record


class Rawx:
    """A case in RAWX, which is JSON with a table for each section."""

    ending = ".rawx"

    def __init__(self, text: str) -> None:
        self._document = json_text.parse(text)
        tables = self._document.get("network") if isinstance(self._document, dict) else None
        if not isinstance(tables, dict) or "bus" not in tables:
            raise InputError("not a PSS/E RAWX file: it has no table 'bus' under the key 'network'")
        self._tables = tables
        tables.setdefault("acline", {"fields": _FIELDS_35["acline"][0].split(), "data": []})
        self.sections = {name: self._section(name) for name in _SECTIONS if name in tables}

    def add(self, section: str) -> Record:
        """Adds an empty record to a section, and returns it."""
        fields = self._tables[section]["fields"]
        self.sections[section].append(
            record := Record([[None] * len(fields)], _places([" ".join(fields)]), None)
        )
        return record

    def __str__(self) -> str:
        for name, records in self.sections.items():
            self._tables[name]["data"] = [record.rows[0] for record in records]
        return json.dumps(self._document)

    def _section(self, name: str) -> list[Record]:
        match self._tables[name]:
            case {"fields": [*fields], "data": [*rows]} if all(isinstance(field, str) for field in fields):
                if all(isinstance(row, list) for row in rows):
                    places = _places([" ".join(fields)])
                    return [Record([row], places, None) for row in rows]
        raise InputError(f"the table {name!r} must have a list of 'fields', and rows of 'data'")


def _require_version(version: float | None) -> None:
    if version not in _VERSIONS:
        found = "names no version, so it is older than 31" if version is None else f"has version {version:g}"
        raise refusal(f"this RAW file {found}; save the case as version 32, 33 or 35", 1)


def _require_numbers(record: Record) -> None:
    texts = {record.places.get(field) for field in _TEXT_FIELDS}
    for row, values in enumerate(record.rows):
        for column, value in enumerate(values):
            if value is not None and (row, column) not in texts and not value.startswith("'"):
                _number(value, record.line and record.line + row)


def _number(value: Any, line: int | None) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(f"expected a number, not {value!r}", line)


def _places(fields: list[str]) -> dict[str, tuple[int, int]]:
    return {
        field.lower(): (row, column)
        for row, line in enumerate(fields)
        for column, field in enumerate(line.split())
    }


def _values(line: str) -> list[str | None]:
    """Returns the values on a line, which commas or blanks separate. A value that is left out is None."""
    values: list[str | None] = []
    is_after_value = False
    for token in _TOKEN.findall(line):
        if token == "," and not is_after_value:
            values.append(None)
        elif token.startswith('"'):
            values.append("'" + token.strip('"').replace("'", " ") + "'")
        elif token != "," and not token.startswith("/"):
            values.append(token)
        is_after_value = token != ","
    return values


def _line(values: list[Any]) -> str:
    return ",".join("" if value is None else str(value) for value in values)
