"""Reads `--valves`, a table in which each row puts an isolation valve on a link, next to a node."""

from __future__ import annotations

import re
from collections.abc import Collection, Container
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks.segmentation import Ends
from fpsearch.formats.places import Place
from fpsearch.formats.tables import cells, table_files
from fpsearch.formats.tables.table_schema import TableSchema
from fpsearch.model.names import listing, unknown

if TYPE_CHECKING:
    import pandas as pd

_SCHEMA = TableSchema.of(
    {"link": ("link id", "link name", "pipe", "pipe id"), "node": ("node id", "node name")},
    ("link",),
    ("node",),
)
_WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0+")
_MAX_SUGGESTIONS = 200
"""Each suggestion looks at every id, so only this many problems get one."""


class _ValveRow(NamedTuple):
    """The two cells of one valve. A row of a data frame has no line, so its messages start with `lead`."""

    link: str
    node: str
    place: Place
    lead: str = ""


def read(given: Path | pd.DataFrame, ends: Ends, context: LoadContext) -> list[tuple[str, str]]:
    """Returns the ids of the link and the node of each distinct valve. Refuses all bad rows at once."""
    rows = _rows_of_file(given, context) if isinstance(given, Path) else _rows_of_frame(given, context)
    valves: dict[tuple[str, str], None] = {}
    problems: list[Diagnostic] = []
    for row in rows:
        try:
            valves[_valve(row, ends, ends if len(problems) < _MAX_SUGGESTIONS else ())] = None
        except InputError as error:
            problems.append(row.place.says(f"{row.lead}{error}"))
    if problems:
        raise InputError(*problems)
    return list(valves)


def _valve(row: _ValveRow, ends: Ends, suggestions: Collection[str]) -> tuple[str, str]:
    """Returns the ids that a row names, if the node is an end of the link."""
    if not row.link or not row.node:
        raise InputError(f"this valve has no {'node' if row.link else 'link'}")
    link = _id_among(ends, row.link, "link:")
    if link is None:
        raise InputError(unknown("link", row.link, suggestions))
    node = _id_among(ends[link], row.node, "node:")
    if node is None:
        tail, head = ends[link]
        raise InputError(f"node {row.node!r} is no end of link {link!r}, which joins {tail!r} and {head!r}")
    return link, node


def _id_among(known: Container[str], cell: str, prefix: str) -> str | None:
    """Returns the id that a cell means: its text as typed, or else without the prefix, or without `.0`."""
    bare = cell.removeprefix(prefix)
    readings = [cell, bare]
    if whole := _WHOLE_FLOAT.fullmatch(bare):
        readings.append(whole[1])
    return next((reading for reading in readings if reading in known), None)


def _rows_of_file(path: Path, context: LoadContext) -> list[_ValveRow]:
    table = table_files.read_table(path, context, _SCHEMA, context.sheet)
    if table.index():
        table.use_index_as("index")
    table.warn_of_unread_columns()
    pairs = zip(table.names("link"), table.names("node"), strict=True)
    return [_ValveRow(link, node, table.place(row)) for row, (link, node) in enumerate(pairs)]


def _rows_of_frame(frame: pd.DataFrame, context: LoadContext) -> list[_ValveRow]:
    headers = [str(header) for header in frame.columns]
    columns = _SCHEMA.columns(headers)
    if [len(found) for found in columns.values()] != [1, 1]:
        found = listing([repr(header) for header in headers]) or "none"
        raise InputError(f"valves: the data frame needs one column 'link' and one 'node', and has {found}")
    if frame.empty:
        raise InputError("valves: the data frame has no rows")
    used = columns["link"] + columns["node"]
    if unread := [repr(header) for column, header in enumerate(headers) if column not in used]:
        context.warn(f"valves: columns that are not read: {listing(unread)}")
    links, nodes = (_texts(frame.iloc[:, column]) for column in used)
    return [
        _ValveRow(link, node, Place(), f"valves, row {label}: ")
        for label, link, node in zip(frame.index, links, nodes, strict=True)
    ]


def _texts(column: pd.Series[str]) -> list[str]:
    """Returns the cells of a column as text. A missing value gives empty text."""
    pairs = zip(column, column.isna(), strict=True)
    return ["" if is_missing else cells.tidy(str(cell)) for cell, is_missing in pairs]
