"""The model that a graph stands for: dependencies or, given sources, a supply network."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError, Keys
from fpsearch.formats.graphs import service
from fpsearch.formats.graphs.graph import Edge, Graph, Node, distinct_names
from fpsearch.formats.networks import siting
from fpsearch.formats.networks.supply_network import Network, assume_closed
from fpsearch.formats.reading import PROBABILITY, Place, Reading, located
from fpsearch.model import networkx_graphs
from fpsearch.model.names import count, listing, unknown
from fpsearch.model.validation import Parts

NEEDS_SOURCES = "an undirected graph is a supply network"

_NUMBERS = ("probability", "rate", "cost", "protection_cost")


def read(graph: Graph, reading: Reading) -> Parts:
    names = _names(graph)
    _drop_doubtful(graph.nodes, "node", reading)
    _drop_doubtful(graph.edges, "edge", reading)
    if reading.reverse:
        graph = graph._replace(edges=[edge._replace(tail=edge.head, head=edge.tail) for edge in graph.edges])
    if reading.sources:
        reading.takes("a supply network", "sources", "edges", "sheet", "reverse", "closed_links")
        if reading.reverse and not any(edge.directed for edge in graph.edges):
            raise InputError("--reverse has no meaning for a network of two-way links")
        return _network(graph, names, reading)
    if undirected := next((edge for edge in graph.edges if edge.directed is False), None):
        example = names[graph.nodes[0].id]
        message = f"{NEEDS_SOURCES}; name its sources, as in --source {example!r}"
        raise InputError(undirected.place._replace(line=None).says(message))
    reading.takes("a graph", "edges", "sheet", "reverse", "fails_when", "closed_links")
    if lines := [edge for edge in graph.edges if edge.is_plain_line]:
        message = (
            f"the diagram has {count(len(lines), 'line')} without an arrow, and each is read as a dependency "
            "the way that it was dragged out; draw the arrows, or give --source for a supply network"
        )
        reading.warnings.append(lines[0].place.says(message))
    return _dependencies(_without_idle_dependencies(graph, names, reading), names, reading)


def _without_idle_dependencies(graph: Graph, names: Mapping[str, str], reading: Reading) -> Graph:
    for node in _idle_nodes(graph, names, reading):
        message = f"{names[node.id]!r} is out of service, which has a meaning only with --source"
        raise InputError(node.place.says(f"{message}; mark it as in service, and give it with --failed"))
    if not (idle := service.idle_positions(graph.edges, reading)):
        return graph
    amount = count(len(idle), "edge")
    if reading.closed_links == "available":
        reading.assume(f"a dependency along {amount} out of service")
        return graph
    message = f"left out {amount} out of service (see --closed-links)"
    reading.warnings.append(graph.edges[min(idle)].place.says(message))
    return graph._replace(edges=[edge for position, edge in enumerate(graph.edges) if position not in idle])


def _idle_nodes(graph: Graph, names: Mapping[str, str], reading: Reading) -> list[Node]:
    """Returns the nodes that count as out of service."""
    idle = [graph.nodes[position] for position in sorted(service.idle_positions(graph.nodes, reading))]
    if idle and reading.closed_links == "available":
        amount = count(len(idle), "node")
        reading.assume(f"service from {amount} out of service", names=[names[node.id] for node in idle])
        return []
    return idle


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


def _drop_doubtful(items: Sequence[Node] | Sequence[Edge], noun: str, reading: Reading) -> None:
    """Attributes that look like a misspelt key, and the NaN that igraph writes for a missing number."""
    for attribute, key in networkx_graphs.misspelt(item.attributes for item in items).items():
        first = next(item for item in items if attribute in item.attributes)
        reading.warnings.append(
            first.place.says(f"the {noun} attribute {attribute!r} is not read; is it {key!r}?")
        )
        for item in items:
            item.attributes.pop(attribute, None)
    for key in _NUMBERS:
        if missing := [
            item for item in items if str(item.attributes.get(key, "")).lower() in ("nan", "none")
        ]:
            message = f"a {key} that is no number counts as not given, for {count(len(missing), noun)}"
            reading.warnings.append(missing[0].place.says(message))
            for item in missing:
                del item.attributes[key]


def _dependencies(graph: Graph, names: Mapping[str, str], reading: Reading) -> Parts:
    nodes = [(names[node.id], _renamed(node.attributes, names)) for node in graph.nodes]
    edges = [
        (names[edge.tail], names[edge.head], edge.attributes.get("kind", "parent")) for edge in graph.edges
    ]
    if idle := next((e for e in graph.edges if any(key in e.attributes for key in _NUMBERS)), None):
        message = "an edge's probability and cost are not read, unless --source makes it a link"
        reading.warnings.append(idle.place.says(message))
    places: Callable[[], dict[Any, Place]] = functools.cache(
        lambda: {names[n.id]: n.place for n in graph.nodes}
    )

    def place_of(keys: Keys) -> Place:
        if keys[1:] and keys[0] == "edges":
            return graph.edges[int(keys[1])].place
        return places()[keys[1]] if keys[1:] and keys[0] == "functions" else Place()

    with located(place_of):
        document = networkx_graphs.to_document(
            {**graph.header, "types": _types(graph.header, nodes)}, nodes, edges
        )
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
    sources = _sources(reading.sources, graph.nodes, names)
    idle_nodes = {node.id for node in _idle_nodes(graph, names, reading)}
    if not (sources := sources - idle_nodes):
        raise InputError("every source is out of service")
    link_names, edges = _links_in_service(graph.edges, names, idle_nodes, reading)
    nodes = _fields([(names[node.id], node.attributes) for node in graph.nodes], "node")
    links = _fields([(n, edge.attributes) for n, edge in zip(link_names, edges, strict=True)], "link")
    reading.fill(links, "probability", PROBABILITY, "link")
    reading.fill(nodes, "cost", 1, "node")
    if any("cost" in fields for fields in links.values()):
        reading.assume("the cost of a link is the damage of losing it")
    network = Network()
    for node, (name, fields) in zip(graph.nodes, nodes.items(), strict=True):
        network.add_node(name, fields, node.place, source=node.id in sources)
    for edge, name in zip(edges, link_names, strict=True):
        ends = names[edge.tail], names[edge.head]
        network.add_link(name, links[name], edge.place, ends, one_way=bool(edge.directed))
    positions = siting.positions_of({names[node.id]: node.attributes for node in graph.nodes})
    return network.parts(reading, _types(graph.header, [*nodes.items(), *links.items()]), positions)


def _links_in_service(
    edges: Sequence[Edge], names: Mapping[str, str], idle_nodes: set[str], reading: Reading
) -> tuple[list[str], list[Edge]]:
    """Returns the names and the edges of the links that are in service, as are both their ends."""
    all_names, marked = _link_names(edges, names), service.idle_positions(edges, reading)
    if reading.closed_links == "available":
        assume_closed([all_names[position] for position in sorted(marked)], "out-of-service link", reading)
        return all_names, list(edges)
    link_names, working, idle = [], [], {}
    for position, (name, edge) in enumerate(zip(all_names, edges, strict=True)):
        if position not in marked and idle_nodes.isdisjoint((edge.tail, edge.head)):
            link_names.append(name)
            working.append(edge)
        else:
            idle[name] = edge.place
    if idle:
        reading.leave_out_closed(idle.keys() - set(link_names), "out-of-service link")
        message = f"left out {count(len(idle), 'link')} out of service: {listing(list(idle), 80)}"
        reading.warnings.append(next(iter(idle.values())).says(f"{message} (see --closed-links)"))
    return link_names, working


def _fields(items: Sequence[tuple[str, Mapping[str, Any]]], kind: str) -> dict[str, dict[str, Any]]:
    keys = ("type", *_NUMBERS)
    return {name: {"type": kind} | {k: v for k, v in given.items() if k in keys} for name, given in items}


def _link_names(edges: Sequence[Edge], names: Mapping[str, str]) -> list[str]:
    link_names: list[str] = []
    seen: Counter[str] = Counter()
    for edge in edges:
        name = f"{names[edge.tail]} {'->' if edge.directed else '--'} {names[edge.head]}"
        seen[name] += 1
        link_names.append(f"link:{edge.id}" if edge.id else name + f" ({seen[name]})" * (seen[name] > 1))
    return link_names


def _sources(words: Sequence[str], nodes: Sequence[Node], names: Mapping[str, str]) -> set[str]:
    """The ids of the nodes with these names, labels or ids."""
    fitting: dict[str | None, list[str]] = {}
    for node in nodes:
        for word in {node.id, node.label, names[node.id]}:
            fitting.setdefault(word, []).append(node.id)
    fitting |= {f"id:{node.id}": [node.id] for node in nodes}
    for word in words:
        if word not in fitting:
            raise InputError(f"--source: {unknown('node', word, sorted({*names, *names.values()}))}")
        if len(found := fitting[word]) > 1:
            choices = " or ".join(f"'id:{key}' for {names[key]!r}" for key in found[:5])
            raise InputError(f"--source: {word!r} fits {len(found)} nodes; write {choices}")
    return {fitting[word][0] for word in words}
