"""Tells by their headers what the tables of a file hold: functions, edges, or nodes and edges."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats.graphs import edge_list, graph, tables
from fpsearch.formats.reading import Reading
from fpsearch.formats.tables import functions
from fpsearch.formats.tables.sheet import Sheet
from fpsearch.formats.tables.table import Table, find_table, no_header, read_sheets, read_table
from fpsearch.model.names import listing
from fpsearch.model.validation import Parts

_LAYOUTS = (functions.LAYOUT, tables.NODES, tables.EDGES)


def read(path: Path, reading: Reading) -> Parts:
    if path.suffix.lower() == ".txt" and not _has_header(path, reading):
        reading.takes("an edge list", "sources", "reverse", "fails_when")
        return graph.read(edge_list.parse(reading.text(path), reading), reading)
    sheets = read_sheets(path, reading, _LAYOUTS, reading.sheet)
    edge_sheets = [] if reading.edges else list(filter(_holds_edges, sheets))
    others = [sheet for sheet in sheets if not any(sheet is edges for edges in edge_sheets)]
    if reading.edges:
        edges: Table | None = read_table(reading.edges, reading, tables.EDGES)
    else:
        edges = find_table(path, reading, edge_sheets, tables.EDGES)
    nodes = find_table(path, reading, others, functions.LAYOUT if edges is None else tables.NODES)
    if nodes is None and not edge_sheets:
        raise no_header(sheets, "a column 'name'" + ", or columns 'from' and 'to'" * (edges is None))
    found = [table for table in (nodes, edges) if table is not None]
    for table in found:
        table.warn_of_unread_columns()
    _warn_of_unread_sheets(sheets, found, reading)
    if edges is not None:
        return graph.read(tables.parse(nodes, edges), reading)
    reading.takes("a table of functions; with --edges it is a table of nodes", "sheet", "fails_when")
    return functions.read(found[0], reading)


def _has_header(path: Path, reading: Reading) -> bool:
    """A .txt file is an edge list, unless it is a table, as Excel saves one in Unicode."""
    try:
        (sheet,) = read_sheets(path, reading, _LAYOUTS, reading.sheet)
    except InputError:
        return False
    return any(layout.header_row(sheet) is not None for layout in _LAYOUTS)


def _holds_edges(sheet: Sheet) -> bool:
    """A table of functions may have columns such as `start` and `end` too."""
    row = tables.EDGES.header_row(sheet)
    if row is None:
        return False
    own = functions.LAYOUT.columns(sheet.rows[row])
    ends = tables.EDGES.columns(sheet.rows[row])
    return not any(key in own and own[key] != ends["from"] for key in (*functions.LISTS, "fails_when"))


def _warn_of_unread_sheets(sheets: Sequence[Sheet], found: Sequence[Table], reading: Reading) -> None:
    read = {table.heading.sheet for table in found}
    if unread := [
        repr(sheet.name) for sheet in sheets if sheet.name and sheet.name not in read and sheet.rows
    ]:
        reading.warn(f"sheets that are not read: {listing(unread)}")
