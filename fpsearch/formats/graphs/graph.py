"""A graph as any of its formats gives it, and the model that it stands for."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.errors import InputError, Keys
from fpsearch.formats.networks.supply import Network
from fpsearch.formats.reading import PROBABILITY, Place, Reading, located
from fpsearch.model import graphs
from fpsearch.model.names import unknown
from fpsearch.model.validation import Parts

LINK_KEYS = ("type", "probability", "rate", "cost")


class Node(NamedTuple):
    id: str
    label: str | None
    attributes: dict[str, Any]
    place: Place


class Edge(NamedTuple):
    """`directed` is None where the format does not say: a dependency, or with sources a two-way link."""

    tail: str
    head: str
    directed: bool | None
    attributes: dict[str, Any]
    place: Place
    id: str | None = None


class Graph(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]
    header: Mapping[str, Any] = {}


def from_networkx(graph: Any) -> Graph:
    """Nodes keep their own names, whatever their labels."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise TypeError(f"expected a file, a dataset's name or a networkx graph, not {type(graph).__name__}")

    def given(attributes: Mapping[Any, Any]) -> dict[str, Any]:
        return {key_of(str(key)): value for key, value in attributes.items()}

    return Graph(
        [Node(str(node), None, given(data), Place()) for node, data in graph.nodes(data=True)],
        [
            Edge(str(u), str(v), graph.is_directed(), given(data), Place())
            for u, v, data in graph.edges(data=True)
        ],
        graph.graph,
    )


def key_of(attribute: str) -> str:
    return "_".join(attribute.lower().split())


def label_of(attributes: Mapping[str, Any]) -> str:
    return " ".join(str(attributes.get("label") or attributes.get("name") or "").split())


def nodes_of(edges: Sequence[Edge]) -> list[Node]:
    places: dict[str, Place] = {}
    for edge in edges:
        places.setdefault(edge.tail, edge.place)
        places.setdefault(edge.head, edge.place)
    return [Node(name, None, {}, place) for name, place in places.items()]


def distinct_names(labels: Mapping[str, str | None]) -> dict[str, str]:
    """By id: the label, with the id after it where labels repeat; without a label, the id."""
    names = {key: label or key for key, label in labels.items()}
    while repeated := {name for name, times in Counter(names.values()).items() if times > 1}:
        names = {key: f"{name} #{key}" if name in repeated else name for key, name in names.items()}
    return names


def read(graph: Graph, reading: Reading) -> Parts:
    names = _names(graph)
    if reading.reverse:
        graph = graph._replace(edges=[edge._replace(tail=edge.head, head=edge.tail) for edge in graph.edges])
    if reading.sources:
        one_way = any(edge.directed for edge in graph.edges)
        reading.takes("a supply network", "sources", "edges", "sheet", *["reverse"] * one_way)
        return _network(graph, names, reading)
    if undirected := next((edge for edge in graph.edges if edge.directed is False), None):
        example = names[graph.nodes[0].id]
        message = f"an undirected graph is a supply network; name its sources, as in --source {example!r}"
        raise InputError(undirected.place._replace(line=None).says(message))
    reading.takes("a graph", "edges", "sheet", "reverse", "fails_when")
    return _dependencies(graph, names, reading)


def _names(graph: Graph) -> dict[str, str]:
    if not graph.nodes:
        raise InputError("the graph has no nodes")
    labels: dict[str, str | None] = {}
    for node in graph.nodes:
        if node.id in labels:
            raise InputError(node.place.says(f"node {node.id!r} is defined twice"))
        labels[node.id] = node.label
    for edge in graph.edges:
        for end in edge.tail, edge.head:
            if end not in labels:
                raise InputError(edge.place.says(f"this edge ends at an {unknown('node', end, labels)}"))
    return distinct_names(labels)


def _dependencies(graph: Graph, names: Mapping[str, str], reading: Reading) -> Parts:
    nodes = [(names[node.id], _renamed(node.attributes, names)) for node in graph.nodes]
    edges = [
        (names[edge.tail], names[edge.head], edge.attributes.get("kind", "parent")) for edge in graph.edges
    ]
    if idle := next((e for e in graph.edges if any(key in e.attributes for key in LINK_KEYS[1:])), None):
        message = (
            "the probabilities and costs of edges are not read; --source makes edges links that can fail"
        )
        reading.warnings.append(idle.place.says(message))
    places: Callable[[], dict[Any, Place]] = functools.cache(
        lambda: {names[n.id]: n.place for n in graph.nodes}
    )

    def place_of(keys: Keys) -> Place:
        if keys[1:] and keys[0] == "edges":
            return graph.edges[int(keys[1])].place
        return places()[keys[1]] if keys[1:] and keys[0] == "functions" else Place()

    with located(place_of):
        document = graphs.to_document({**graph.header, "types": _types(graph.header, nodes)}, nodes, edges)
    functions = document["functions"]
    if not graph.header.get("types"):
        reading.fill(functions, "probability", PROBABILITY)
        reading.fill(functions, "cost", 1)
    reading.set_rules(functions)
    return reading.validate({"format": graph.header.get("format", 1), **document}, place_of)


def _renamed(attributes: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Breakers name their members by id."""
    breakers = attributes.get("breakers")
    if not isinstance(breakers, list | tuple) or not all(isinstance(b, list | tuple) for b in breakers):
        return dict(attributes)
    return {**attributes, "breakers": [[names.get(str(member), member) for member in b] for b in breakers]}


def _types(header: Mapping[str, Any], items: Sequence[tuple[str, dict[str, Any]]]) -> Any:
    """Unless the graph defines its types, they are mere labels."""
    if header.get("types"):
        return header["types"]
    for _, attributes in items:
        if attributes.get("type") is not None:
            attributes["type"] = str(attributes["type"]) or None
    return {kind: {} for _, attributes in items if (kind := attributes.get("type"))}


def _network(graph: Graph, names: Mapping[str, str], reading: Reading) -> Parts:
    for edge in graph.edges:
        if edge.attributes.get("kind") in ("parent", "breaker"):
            raise InputError(edge.place.says("--source makes every edge a link, but this is a dependency"))
    sources = {_source(word, graph.nodes, names) for word in reading.sources}
    link_names = _link_names(graph.edges, names)
    nodes = _fields([(names[node.id], node.attributes) for node in graph.nodes], "node")
    links = _fields([(n, edge.attributes) for n, edge in zip(link_names, graph.edges, strict=True)], "link")
    reading.fill(links, "probability", PROBABILITY, "link")
    reading.fill(nodes, "cost", 1, "node")
    if any("cost" in fields for fields in links.values()):
        reading.assume("the cost of a link is the damage of losing it")
    network = Network()
    for node, (name, fields) in zip(graph.nodes, nodes.items(), strict=True):
        network.add_node(name, fields, node.place, source=node.id in sources)
    for edge, name in zip(graph.edges, link_names, strict=True):
        ends = names[edge.tail], names[edge.head]
        network.add_link(name, links[name], edge.place, ends, one_way=bool(edge.directed))
    return network.parts(reading, _types(graph.header, [*nodes.items(), *links.items()]))


def _fields(items: Sequence[tuple[str, Mapping[str, Any]]], kind: str) -> dict[str, dict[str, Any]]:
    keys = {*LINK_KEYS, *graphs.misspelt(items, LINK_KEYS[1:])}
    return {name: {"type": kind} | {k: v for k, v in given.items() if k in keys} for name, given in items}


def _link_names(edges: Sequence[Edge], names: Mapping[str, str]) -> list[str]:
    link_names: list[str] = []
    seen: Counter[str] = Counter()
    for edge in edges:
        name = f"{names[edge.tail]} {'->' if edge.directed else '--'} {names[edge.head]}"
        seen[name] += 1
        link_names.append(f"link:{edge.id}" if edge.id else name + f" ({seen[name]})" * (seen[name] > 1))
    return link_names


def _source(word: str, nodes: Sequence[Node], names: Mapping[str, str]) -> str:
    """The id of the one node with this name, label or id."""
    found = [node for node in nodes if word in (node.id, node.label, names[node.id])]
    if word.startswith("id:") and (by_id := [node for node in nodes if node.id == word[3:]]):
        found = by_id
    if not found:
        raise InputError(f"--source: {unknown('node', word, {*names, *names.values()})}")
    if len(found) > 1:
        choices = " or ".join(f"'id:{node.id}' for {names[node.id]!r}" for node in found[:5])
        raise InputError(f"--source: {word!r} fits {len(found)} nodes; write {choices}")
    return found[0].id
