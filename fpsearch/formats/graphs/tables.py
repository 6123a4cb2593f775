"""A graph from a table of edges, with or without a table of nodes."""

from __future__ import annotations

from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.graphs.graph import Edge, Graph, Node, nodes_of
from fpsearch.formats.tables import functions
from fpsearch.formats.tables.layout import NUMBERS, Layout
from fpsearch.formats.tables.table import Table

_AXES = ("x", "y", "longitude", "latitude")

NODES = Layout.of(
    {
        "id": ("node id", "node"),
        "name": ("label", "function"),
        **functions.KEYS,
        "type": ("node type",),
        **dict.fromkeys(_AXES, ()),
    },
    ("id", "name"),
)
EDGES = Layout.of(
    {
        "from": ("source", "start", "from node", "start node", "node 1", "tail", "parent"),
        "to": ("target", "end", "to node", "end node", "node 2", "head", "dependant", "dependent", "child"),
        "id": ("name", "link", "link id", "edge id"),
        "type": ("link type", "edge type", "arc type"),
        **NUMBERS,
        "kind": (),
        "directed": ("one way",),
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


def parse(node_table: Table | None, edge_table: Table) -> Graph:
    edges = _edges(edge_table)
    if node_table is None:
        return Graph(nodes_of(edges), edges)
    ends = {end for edge in edges for end in (edge.tail, edge.head)}
    # With both ids and names, the edges may use either.
    key = max(
        filter(node_table.__contains__, ("id", "name")),
        key=lambda k: len(ends.intersection(node_table.names(k))),
    )
    functions.drop_totals(node_table, key, ends)
    identifiers = node_table.names(key, needed=True)
    rows = zip(
        identifiers, node_table.names("name"), functions.fields_of(node_table, set(identifiers)), strict=True
    )
    nodes = [Node(*row, node_table.place(position)) for position, row in enumerate(rows)]
    for axis in filter(node_table.__contains__, _AXES):
        for node, cell in zip(nodes, node_table.texts(axis), strict=True):
            node.attributes[axis] = cell
    return Graph(nodes, edges + [edge for node in nodes for edge in _listed(node)])


def _edges(table: Table) -> list[Edge]:
    ends = zip(table.names("from", needed=True), table.names("to", needed=True), strict=True)
    rows = zip(
        ends,
        functions.fields_of(table),
        table.texts("kind"),
        table.texts("directed"),
        table.names("id"),
        strict=True,
    )
    edges = []
    for row, ((tail, head), fields, kind, directed, identifier) in enumerate(rows):
        if fields.get("type", "").lower() in ("directed", "undirected"):  # as Gephi writes it
            directed = fields.pop("type")
        if directed.lower() not in _DIRECTED:
            raise InputError(table.place(row).says(f"directed must be yes or no, not {directed!r}"))
        if kind:
            fields["kind"] = kind.lower()
        edges.append(Edge(tail, head, _DIRECTED[directed.lower()], fields, table.place(row), identifier))
    return edges


def _listed(node: Node) -> list[Edge]:
    """The edges that a node's own row lists."""
    lists: dict[str, Any] = {key: node.attributes.pop(key, ()) for key in ("parents", "supplied_by")}
    lists["breakers"] = [member for breaker in node.attributes.get("breakers", ()) for member in breaker]
    return [
        Edge(tail, node.id, True, {"kind": _KINDS[key]}, node.place)
        for key, tails in lists.items()
        for tail in tails
    ]
