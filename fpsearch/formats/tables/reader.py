"""Reads a model from tables, and tells by their headers whether they hold functions, edges or nodes."""

from __future__ import annotations

from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats.graphs import edge_list, edge_table, to_model
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.tables import flow_columns, function_table, table_files
from fpsearch.formats.tables.sheet import Sheet
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import NUMBERS, fold
from fpsearch.model.validation import Parts

_SCHEMAS = (function_table.SCHEMA, edge_table.NODES, edge_table.EDGES)


def read(path: Path, context: LoadContext) -> Parts:
    """Returns the model in a table of functions, or in a table of edges and perhaps a table of nodes."""
    if path.suffix.lower() == ".txt" and not context.edges and not _is_table(path, context):
        context.accept_only("an edge list", "sources", "reverse", "fails_when", "closed_links")
        return to_model.read(edge_list.parse(context.text(path), context), context)
    sheets = table_files.read_sheets(path, context, _SCHEMAS, context.sheet)
    edge_sheets = [] if context.edges else [sheet for sheet in sheets if _holds_edges(sheet, context)]
    others = [sheet for sheet in sheets if not any(sheet is edges for edges in edge_sheets)]
    if context.edges:
        edges: Table | None = table_files.read_table(context.edges, context, edge_table.EDGES)
    else:
        edges = table_files.find_table(path, context, edge_sheets, edge_table.EDGES)
    nodes = table_files.find_table(
        path, context, others, function_table.SCHEMA if edges is None else edge_table.NODES
    )
    if nodes is None and not edge_sheets:
        wanted = "a column 'name'"
        if edges is None:
            wanted += ", or columns 'from' and 'to'"
        raise table_files.no_header(sheets, wanted)
    graph = None if edges is None else edge_table.parse(nodes, edges)
    found = [table for table in (nodes, edges) if table is not None]
    for table in found:
        flow_columns.claim(table)
        table.warn_of_unread_columns()
    table_files.warn_of_unread_sheets(sheets, found[:1] if context.edges else found, context)
    if graph is not None:
        return to_model.read(graph, context)
    context.accept_only("a table of functions; with --edges it is a table of nodes", "sheet", "fails_when")
    return function_table.read(found[0], context)


def _is_table(path: Path, context: LoadContext) -> bool:
    """Says whether a .txt file is a table, as Excel saves one in Unicode, and not an edge list."""
    try:
        (sheet,) = table_files.read_sheets(path, context, _SCHEMAS, context.sheet)
    except InputError:
        return False
    row = function_table.SCHEMA.header_row(sheet)
    if row is not None and len(function_table.SCHEMA.columns(sheet.rows[row])) > 1:
        return True
    return (row := edge_table.EDGES.header_row(sheet)) is not None and any(sheet.rows[row][2:])


def _holds_edges(sheet: Sheet, context: LoadContext) -> bool:
    """Says whether a sheet is a table of edges.

    The headers `source` and `target` do not settle it, since a table of functions may have them too.
    """
    if (row := edge_table.EDGES.header_row(sheet)) is None:
        return False
    if any(len(function_table.SCHEMA.columns(above).keys() - {"type"}) > 1 for above in sheet.rows[:row]):
        return False  # the row is data below the header of a table of functions
    headers = sheet.rows[row]
    own, ends = function_table.SCHEMA.columns(headers), edge_table.EDGES.columns(headers)
    if any(key in own and own[key] != ends["from"] for key in (*function_table.LISTS, "fails_when")):
        return False
    if edge_table.names_a_link_end(str(headers[ends["from"][0]])):
        return True
    named = "name" in own and fold(str(headers[own["name"][0]])) != "id"
    return bool(context.sources) or not (named and own.keys() & NUMBERS)
