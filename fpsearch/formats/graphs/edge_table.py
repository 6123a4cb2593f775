"""Parses a graph from a table of edges, with or without a table of nodes."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.graphs import gephi, in_service
from fpsearch.formats.graphs.graph import GraphEdge, GraphNode, ParsedGraph, nodes_of
from fpsearch.formats.tables import flow_columns, function_table, totals
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import NUMBERS, TableSchema, fold
from fpsearch.model.physics import FLOW_KEYS

_AXES = ("x", "y", "longitude", "latitude")
_TAILS = (
    *("source", "start", "from node", "start node", "node 0", "node 1", "tail", "parent"),
    *("from id", "source id", "source node", "src", "origin", *gephi.SOURCES),
)
_HEADS = (
    *("target", "end", "to node", "end node", "node 1", "node 2", "head", "dependant", "dependent", "child"),
    *("to id", "target id", "target node", "dst", *gephi.TARGETS),
)
_BUS_KEYS = ("bus", "bus number", "bus num", "bus no", "bus no.", "bus id", "bus name")
_LINK_TAILS = (
    *(f"from {key}" for key in _BUS_KEYS),
    *("f bus", "bus from", "hv bus", "bus 0", "bus 1", "from junction"),
)
_LINK_HEADS = (
    *(f"to {key}" for key in _BUS_KEYS),
    *("t bus", "bus to", "lv bus", "bus 1", "bus 2", "to junction"),
)
"""These headers name the ends of a line or a pipe, which runs both ways and is no dependency."""

NODES = TableSchema.of(
    {
        "id": ("node id", "node", "bus id", "bus i", "bus number", "bus num", "bus no", "bus"),
        "name": ("label", "function", "bus name"),
        **function_table.KEYS,
        "type": ("node type",),
        **dict.fromkeys(_AXES, ()),
        in_service.KEY: in_service.OF_NODES,
    },
    ("id", "name"),
)
EDGES = TableSchema.of(
    {
        "from": (*_LINK_TAILS, *_TAILS),
        "to": (*_LINK_HEADS, *_HEADS),
        "id": ("name", "link", "link id", "edge id"),
        "type": ("link type", "edge type", "arc type", *gephi.TYPES),
        **NUMBERS,
        "kind": (),
        "directed": ("one way",),
        in_service.KEY: in_service.OF_EDGES,
    },
    ("from",),
    ("to",),
)

_DIRECTED = {
    **dict.fromkeys(("true", "yes", "1", "x", "directed"), True),
    **dict.fromkeys(("false", "no", "0", "undirected"), False),
    "": None,
}
_KINDS = {"parents": "parent", "supplied_by": "supply", "breakers": "breaker"}


def names_a_link_end(header: str) -> bool:
    """Says whether a header names the first end of a line or a pipe, and not the tail of a dependency."""
    return fold(header) in map(fold, _LINK_TAILS)


def parse(
    node_table: Table | None, edge_table: Table, node_flow_keys: Collection[str] = FLOW_KEYS
) -> ParsedGraph:
    """Returns the graph. Without a table of nodes, the nodes are the ends of the edges.

    `node_flow_keys` are the flow keys whose columns are read in the table of nodes.
    """
    edges = _edges(edge_table)
    flows = flow_columns.read(edge_table, [edge.attributes for edge in edges])
    if node_table is None:
        return ParsedGraph(nodes_of(edges), edges, {}, flows.unit, flows.problems)
    ends = {end for edge in edges for end in (edge.tail, edge.head)}
    _adopt_index(node_table, edge_table, ends)
    # With both ids and names, the edges may use either.
    key = max(
        filter(node_table.__contains__, ("id", "name")),
        key=lambda k: len(ends.intersection(node_table.names(k))),
    )
    totals.drop(node_table, key, lambda: ends | function_table.linked_names(node_table, key))
    identifiers = node_table.names(key, needed=True)
    rows = zip(
        identifiers,
        node_table.names("name"),
        function_table.fields_of(node_table, set(identifiers)),
        strict=True,
    )
    nodes = [GraphNode(*row, node_table.place(position)) for position, row in enumerate(rows)]
    for node, of_service in zip(nodes, in_service.attributes_of(node_table), strict=True):
        node.attributes.update(of_service)
    for axis in filter(node_table.__contains__, _AXES):
        for node, cell in zip(nodes, node_table.texts(axis), strict=True):
            node.attributes[axis] = cell
    flows = flow_columns.read(node_table, [node.attributes for node in nodes], flows, node_flow_keys)
    edges += [edge for node in nodes for edge in _listed(node)]
    return ParsedGraph(nodes, edges, {}, flows.unit, flows.problems)


def _adopt_index(node_table: Table, edge_table: Table, ends: set[str]) -> None:
    """Uses the index column that pandas writes as the nodes' ids, if the edges end at its entries."""
    index, names = node_table.index(), node_table.names("name")
    if "id" in node_table or not ends <= set(index):
        return
    if not ends <= set(names):
        node_table.use_index_as("id")
    elif index != names and names_a_link_end(edge_table.header("from")):
        message = "the links may end at the names or at the first column; head the one that they mean 'id'"
        raise InputError(node_table.heading.says(message))


def _edges(table: Table) -> list[GraphEdge]:
    """Returns an edge for each row of the table."""
    first, second = table.header("from"), table.header("to")
    if names_a_link_end(first) != (fold(second) in map(fold, _LINK_HEADS)):
        message = f"{first!r} and {second!r} are no pair; name the two ends of an edge 'from' and 'to'"
        raise InputError(table.heading.says(message))
    _drop_totals(table)
    ends = zip(table.names("from", needed=True), table.names("to", needed=True), strict=True)
    rows = zip(
        ends,
        function_table.fields_of(table),
        table.texts("kind"),
        table.texts("directed"),
        gephi.directions(table),
        in_service.attributes_of(table),
        _identifiers(table),
        strict=True,
    )
    default = False if names_a_link_end(table.header("from")) else None
    edges = []
    for row, ((tail, head), fields, kind, word, by_type, of_service, identifier) in enumerate(rows):
        if word.lower() not in _DIRECTED:
            raise InputError(table.place(row).says(f"directed must be yes or no, not {word!r}"))
        directed = _DIRECTED[word.lower()]
        if by_type is not None:
            if directed not in (None, by_type):
                raise InputError(table.place(row).says(f"the type {fields['type']!r} contradicts {word!r}"))
            directed = by_type
            del fields["type"]
        if kind:
            fields["kind"] = kind.lower()
        directed = default if directed is None else directed
        edges.append(GraphEdge(tail, head, directed, fields | of_service, table.place(row), identifier))
    return edges


def _identifiers(table: Table) -> list[str]:
    """Returns the id of each edge. Ids that only tell parallel lines apart, as in PSS/E, are dropped."""
    identifiers = table.names("id")
    rows = zip(identifiers, table.names("from"), table.names("to"), strict=True)
    named = [row for row in rows if row[0]]
    is_per_pair = len({row[0] for row in named}) < len(set(named)) == len(named)
    if is_per_pair and names_a_link_end(table.header("from")):
        table.assume(f"links are named by their ends, since {table.header('id')!r} repeats")
        return [""] * len(table)
    return identifiers


def _drop_totals(table: Table) -> None:
    """Drops each row that lacks an end, and has a word such as "Total" as its id or its other end."""
    rows = list(zip(table.texts("id"), table.texts("from"), table.texts("to"), strict=True))
    for row, (identifier, tail, head) in reversed(list(enumerate(rows))):
        if not (tail and head) and (word := next(filter(totals.is_total, (identifier, tail, head)), None)):
            table.drop(row, f"since {word!r} looks like a sum of others")


def _listed(node: GraphNode) -> list[GraphEdge]:
    """Returns the edges that a node's own row lists as its parents, suppliers and breakers."""
    lists: dict[str, Any] = {key: node.attributes.pop(key, ()) for key in ("parents", "supplied_by")}
    lists["breakers"] = [member for breaker in node.attributes.get("breakers", ()) for member in breaker]
    return [
        GraphEdge(tail, node.id, True, {"kind": _KINDS[key]}, node.place)
        for key, tails in lists.items()
        for tail in tails
    ]
