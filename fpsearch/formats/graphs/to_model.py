"""Turns a parsed graph into a function model.

The edges are dependencies, unless the user names sources. Then `to_network.py` makes a supply network.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError, Keys
from fpsearch.formats.graphs import in_service
from fpsearch.formats.graphs.graph import (
    NUMBER_KEYS,
    GraphEdge,
    GraphNode,
    ParsedGraph,
    distinct_names,
    types_of,
)
from fpsearch.formats.graphs.to_network import network_parts
from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.places import Place, located
from fpsearch.model import networkx_graphs
from fpsearch.model.names import count, unknown
from fpsearch.model.validation import Parts

NEEDS_SOURCES = "an undirected graph is a supply network"


def read(graph: ParsedGraph, context: LoadContext) -> Parts:
    """Returns the parts of the function model that the graph stands for."""
    names = _names(graph)
    _drop_unusable_attributes(graph.nodes, "node", context)
    _drop_unusable_attributes(graph.edges, "edge", context)
    if context.reverse:
        graph = graph._replace(edges=[edge._replace(tail=edge.head, head=edge.tail) for edge in graph.edges])
    if context.sources:
        context.accept_only("a supply network", "sources", "edges", "sheet", "reverse", "closed_links")
        if context.reverse and not any(edge.directed for edge in graph.edges):
            raise InputError("--reverse has no meaning for a network of two-way links")
        return network_parts(graph, names, context)
    if undirected := next((edge for edge in graph.edges if edge.directed is False), None):
        example = names[graph.nodes[0].id]
        message = f"{NEEDS_SOURCES}; name its sources, as in --source {example!r}"
        raise InputError(undirected.place._replace(line=None).says(message))
    context.accept_only("a graph", "edges", "sheet", "reverse", "fails_when", "closed_links")
    if lines := [edge for edge in graph.edges if edge.is_plain_line]:
        message = (
            f"the diagram has {count(len(lines), 'line')} without an arrow, and each is read as a dependency "
            "the way that it was dragged out; draw the arrows, or give --source for a supply network"
        )
        context.warnings.append(lines[0].place.says(message))
    return _dependencies(_dependencies_in_service(graph, names, context), names, context)


def _dependencies_in_service(
    graph: ParsedGraph, names: Mapping[str, str], context: LoadContext
) -> ParsedGraph:
    """Returns the graph without its edges out of service. Refuses a node out of service."""
    for node in in_service.nodes_out_of_service(graph, names, context):
        message = f"{names[node.id]!r} is out of service, which has a meaning only with --source"
        raise InputError(node.place.says(f"{message}; mark it as in service, and give it with --failed"))
    if not (idle := in_service.positions_out_of_service(graph.edges, context)):
        return graph
    amount = count(len(idle), "edge")
    if context.closed_links == "available":
        context.assume(f"a dependency along {amount} out of service")
        return graph
    message = f"left out {amount} out of service (see --closed-links)"
    context.warnings.append(graph.edges[min(idle)].place.says(message))
    return graph._replace(edges=[edge for position, edge in enumerate(graph.edges) if position not in idle])


def _names(graph: ParsedGraph) -> dict[str, str]:
    """Returns the name of each node by its id. Refuses a repeated id, and an edge to an unknown node."""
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


def _drop_unusable_attributes(
    items: Sequence[GraphNode] | Sequence[GraphEdge], noun: str, context: LoadContext
) -> None:
    """Drops, with a warning, misspelt keys and the NaN that igraph writes for a missing number."""
    for attribute, key in networkx_graphs.misspelt(item.attributes for item in items).items():
        first = next(item for item in items if attribute in item.attributes)
        context.warnings.append(
            first.place.says(f"the {noun} attribute {attribute!r} is not read; is it {key!r}?")
        )
        for item in items:
            item.attributes.pop(attribute, None)
    for key in NUMBER_KEYS:
        if missing := [
            item for item in items if str(item.attributes.get(key, "")).lower() in ("nan", "none")
        ]:
            message = f"a {key} that is no number counts as not given, for {count(len(missing), noun)}"
            context.warnings.append(missing[0].place.says(message))
            for item in missing:
                del item.attributes[key]


def _dependencies(graph: ParsedGraph, names: Mapping[str, str], context: LoadContext) -> Parts:
    """Returns the model with a function for each node, and a dependency for each edge."""
    nodes = [(names[node.id], _renamed(node.attributes, names)) for node in graph.nodes]
    edges = [
        (names[edge.tail], names[edge.head], edge.attributes.get("kind", "parent")) for edge in graph.edges
    ]
    if idle := next((e for e in graph.edges if any(key in e.attributes for key in NUMBER_KEYS)), None):
        message = "an edge's probability and cost are not read, unless --source makes it a link"
        context.warnings.append(idle.place.says(message))
    places: Callable[[], dict[Any, Place]] = functools.cache(
        lambda: {names[n.id]: n.place for n in graph.nodes}
    )

    def place_of(keys: Keys) -> Place:
        if keys[1:] and keys[0] == "edges":
            return graph.edges[int(keys[1])].place
        return places()[keys[1]] if keys[1:] and keys[0] == "functions" else Place()

    with located(place_of):
        document = networkx_graphs.to_document(
            {**graph.header, "types": types_of(graph.header, nodes)}, nodes, edges
        )
    functions = document["functions"]
    if not graph.header.get("types"):
        context.fill(functions, "probability", PROBABILITY)
        context.fill(functions, "cost", 1)
    context.set_rules(functions)
    return context.validate({"format": graph.header.get("format", 1), **document}, place_of)


def _renamed(attributes: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Returns a node's attributes, with names in place of the ids in its breakers."""
    breakers = attributes.get("breakers")
    if not isinstance(breakers, list | tuple) or not all(isinstance(b, list | tuple) for b in breakers):
        return dict(attributes)
    return {**attributes, "breakers": [[names.get(str(member), member) for member in b] for b in breakers]}
