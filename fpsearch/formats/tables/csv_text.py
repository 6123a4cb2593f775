"""Parses and writes CSV and TSV text.

The separator is found from the known headers. `csv.Sniffer` is not used: it can fail on a table with a title
above it, and on a table of one column.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.places import refusal
from fpsearch.formats.tables.sheet import HEADER_ROWS, Sheet, require_small
from fpsearch.support.files import MAX_BYTES

_SEPARATORS = ",;\t"
_DECLARED = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)
_FENCE = re.compile(r"^```\s*\Z", re.MULTILINE)
_FORMULA = re.compile(r"'*\s*[-=+@]")
"""Matches a cell that a spreadsheet would run. Writing puts a `'` before it, and reading removes that."""


def parse(text: str, is_header: Callable[[str], bool]) -> Sheet:
    """Returns the cells of the text.

    The separator is the one that the file declares, or else the one that gives a row the most known headers.
    """
    if text.startswith("```"):
        text = _FENCE.sub("", text)
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _headers(text, s, is_header))
    limit = csv.field_size_limit(MAX_BYTES)
    try:
        try:
            rows, lines = _rows(text, separator)
        except InputError:  # Spaces after a closing quote are the only mistake that is safe to mend.
            rows, lines = _rows(re.sub(rf'" +(?=[{re.escape(separator)}\n]|\Z)', '"', text), separator)
    finally:
        csv.field_size_limit(limit)
    require_small(len(rows), max(map(len, rows), default=0), "the file")
    if "'" in text:
        rows = [[c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in row] for row in rows]
    return Sheet(rows, lines, separator=separator, ends_abruptly=not text.endswith("\n"))


def dump(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Returns CSV text in which no cell is a formula to a spreadsheet."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(headers)
    writer.writerows(
        [f"'{c}" if isinstance(c, str) and _FORMULA.match(c) else c for c in row] for row in rows
    )
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel assumes a legacy code page


def _headers(text: str, separator: str, is_header: Callable[[str], bool]) -> int:
    """Returns the most known headers that one of the first rows has under this separator."""
    lines = islice(io.StringIO(text[:100_000]), HEADER_ROWS)
    return max(
        (sum(map(is_header, row)) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)),
        default=0,
    )


def _rows(text: str, separator: str) -> tuple[list[Any], list[int]]:
    """Returns the rows and the line of each. Quoting is strict, since a stray quote would swallow rows."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if row:
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        if "end of data" in str(error):
            raise refusal(
                "a quote opens in this row and is never closed; is the file cut short?", line
            ) from None
        message = (
            'text follows a closing quote in this row; quote the whole cell, and write "" for a quote in it'
        )
        raise refusal(message, line) from None
    return rows, lines
