"""Defines the graph that every graph format is parsed into, with helpers for its names and attributes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic
from fpsearch.formats.places import Place

NUMBER_KEYS = ("probability", "rate", "cost", "protection_cost")
"""These attributes of a node or an edge hold numbers."""


class GraphNode(NamedTuple):
    """A node as the file gives it."""

    id: str
    label: str | None
    attributes: dict[str, Any]
    place: Place


class GraphEdge(NamedTuple):
    """An edge as the file gives it. `tail` and `head` are ids of nodes.

    `directed` is None where the format does not say. Such an edge is a dependency, or a two-way link if the
    user names sources.
    """

    tail: str
    head: str
    directed: bool | None
    attributes: dict[str, Any]
    place: Place
    id: str | None = None
    is_plain_line: bool = False
    """Whether a diagram draws the edge without an arrow, so that the order of its ends means nothing."""


class ParsedGraph(NamedTuple):
    """The nodes and edges of a file. `header` holds the attributes of the graph itself."""

    nodes: list[GraphNode]
    edges: list[GraphEdge]
    header: Mapping[str, Any] = {}
    unit: str | None = None
    """The unit that the headers of tables give to capacities and demands."""
    flow_problems: tuple[Diagnostic, ...] = ()
    """What keeps the capacities, demands or reactances from being read."""


def from_networkx(graph: Any) -> ParsedGraph:
    """Copies a networkx graph. Its nodes keep their own names, whatever their labels are."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        kinds = "a file, a dataset's name, a pandapower network or a networkx graph"
        raise TypeError(f"expected {kinds}, not {type(graph).__name__}")

    def given(attributes: Mapping[Any, Any], domain: str) -> dict[str, Any]:
        defaults = graph.graph.get(f"{domain}_default", {})  # from nx.read_graphml
        return {key_of(str(key)): value for key, value in {**defaults, **attributes}.items()}

    return ParsedGraph(
        [GraphNode(str(node), None, given(data, "node"), Place()) for node, data in graph.nodes(data=True)],
        [
            GraphEdge(str(u), str(v), graph.is_directed(), given(data, "edge"), Place())
            for u, v, data in graph.edges(data=True)
        ],
        graph.graph,
    )


def key_of(attribute: str) -> str:
    """Returns the name of an attribute in lower case, with underscores for spaces."""
    return "_".join(attribute.lower().split())


def label_of(attributes: Mapping[str, Any]) -> str:
    """Returns the attribute `label` or `name` on one line, or no text if there is neither."""
    return " ".join(str(attributes.get("label") or attributes.get("name") or "").split())


def nodes_of(edges: Sequence[GraphEdge]) -> list[GraphNode]:
    """Returns a node for each end of the edges, placed where it first occurs."""
    places: dict[str, Place] = {}
    for edge in edges:
        places.setdefault(edge.tail, edge.place)
        places.setdefault(edge.head, edge.place)
    return [GraphNode(name, None, {}, place) for name, place in places.items()]


def distinct_names(labels: Mapping[str, str | None]) -> dict[str, str]:
    """Returns a distinct name for each id.

    The name is the label, with the id after it where labels repeat. Without a label, the name is the id.
    """
    names = {key: label or key for key, label in labels.items()}
    while repeated := {name for name, times in Counter(names.values()).items() if times > 1}:
        names = {key: f"{name} #{key}" if name in repeated else name for key, name in names.items()}
    return names


def types_of(header: Mapping[str, Any], items: Sequence[tuple[str, dict[str, Any]]]) -> Any:
    """Returns the function types that the graph's `header` defines.

    If it defines none, each type that a node or link in `items` names is returned, without default values.
    """
    if header.get("types"):
        return header["types"]
    for _, attributes in items:
        if attributes.get("type") is not None:
            attributes["type"] = str(attributes["type"]) or None
    return {kind: {} for _, attributes in items if (kind := attributes.get("type"))}
