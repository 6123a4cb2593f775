"""A graph as any of its formats gives it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.formats.places import Place

NUMBER_KEYS = ("probability", "rate", "cost", "protection_cost")


class GraphNode(NamedTuple):
    id: str
    label: str | None
    attributes: dict[str, Any]
    place: Place


class GraphEdge(NamedTuple):
    """`directed` is None where the format does not say: a dependency, or with sources a two-way link."""

    tail: str
    head: str
    directed: bool | None
    attributes: dict[str, Any]
    place: Place
    id: str | None = None
    is_plain_line: bool = False
    """A diagram draws it without an arrow, so its two ends are in no meaningful order."""


class ParsedGraph(NamedTuple):
    nodes: list[GraphNode]
    edges: list[GraphEdge]
    header: Mapping[str, Any] = {}


def from_networkx(graph: Any) -> ParsedGraph:
    """Nodes keep their own names, whatever their labels."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise TypeError(f"expected a file, a dataset's name or a networkx graph, not {type(graph).__name__}")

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
    return "_".join(attribute.lower().split())


def label_of(attributes: Mapping[str, Any]) -> str:
    return " ".join(str(attributes.get("label") or attributes.get("name") or "").split())


def nodes_of(edges: Sequence[GraphEdge]) -> list[GraphNode]:
    places: dict[str, Place] = {}
    for edge in edges:
        places.setdefault(edge.tail, edge.place)
        places.setdefault(edge.head, edge.place)
    return [GraphNode(name, None, {}, place) for name, place in places.items()]


def distinct_names(labels: Mapping[str, str | None]) -> dict[str, str]:
    """By id: the label, with the id after it where labels repeat; without a label, the id."""
    names = {key: label or key for key, label in labels.items()}
    while repeated := {name for name, times in Counter(names.values()).items() if times > 1}:
        names = {key: f"{name} #{key}" if name in repeated else name for key, name in names.items()}
    return names


def types_of(header: Mapping[str, Any], items: Sequence[tuple[str, dict[str, Any]]]) -> Any:
    """Unless the graph defines its types, they are mere labels."""
    if header.get("types"):
        return header["types"]
    for _, attributes in items:
        if attributes.get("type") is not None:
            attributes["type"] = str(attributes["type"]) or None
    return {kind: {} for _, attributes in items if (kind := attributes.get("type"))}
