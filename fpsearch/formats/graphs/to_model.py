"""Turns a parsed graph into a function model.

The edges are dependencies, unless the user names sources. Then `to_network.py` makes a supply network.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.formats import flow_data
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
from fpsearch.model.flow_keys import take_flow_keys
from fpsearch.model.names import count, unknown
from fpsearch.model.physics import FLOW_KEYS
from fpsearch.model.validation import Parts

NEEDS_SOURCES = "an undirected graph is a supply network"


def read(graph: ParsedGraph, context: LoadContext) -> Parts:
    """Returns the parts of the function model that the graph stands for."""
    names = _names(graph)
    _drop_unusable_attributes(graph.nodes, "node", context)
    _drop_unusable_attributes(graph.edges, "edge", context)
    misspelt = *_misspelt_flow_keys(graph.nodes, "node"), *_misspelt_flow_keys(graph.edges, "edge")
    graph = graph._replace(flow_problems=graph.flow_problems + misspelt)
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
    for key in *NUMBER_KEYS, *FLOW_KEYS:
        if missing := [
            item
            for item in items
            if key in item.attributes and str(item.attributes[key]).lower() in ("nan", "none")
        ]:
            message = f"a {key} that is no number counts as not given, for {count(len(missing), noun)}"
            context.warnings.append(missing[0].place.says(message))
            for item in missing:
                del item.attributes[key]


def _misspelt_flow_keys(items: Sequence[GraphNode] | Sequence[GraphEdge], noun: str) -> Iterator[Diagnostic]:
    """Yields a problem for each attribute that looks like a flow key which no item has."""
    for attribute, key in networkx_graphs.misspelt((item.attributes for item in items), FLOW_KEYS).items():
        if not any(key in item.attributes for item in items):
            first = next(item for item in items if attribute in item.attributes)
            yield flow_data.problem(
                key, first.place, f"is the {noun} attribute {attribute!r} meant as {key!r}?"
            )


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
    problems = list(graph.flow_problems)
    for key in FLOW_KEYS:
        if idle := next((edge for edge in graph.edges if key in edge.attributes), None):
            message = f"an edge has no {key}, unless --source makes it a link"
            problems.append(flow_data.problem(key, idle.place, message))
    is_meant = "physics" in document
    flow_keys = {} if is_meant else take_flow_keys(functions)
    header = {"format": graph.header.get("format", 1), "unit": graph.unit}
    parts = context.validate(header | document, place_of)
    return flow_data.add(parts, flow_keys, place_of, context, problems, is_meant=is_meant)


def _renamed(attributes: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Returns a node's attributes, with names in place of the ids of other nodes."""
    if (supplier := attributes.get(networkx_graphs.REVERSE_FROM)) is not None:
        attributes = {**attributes, networkx_graphs.REVERSE_FROM: names.get(str(supplier), supplier)}
    breakers = attributes.get("breakers")
    if not isinstance(breakers, list | tuple) or not all(isinstance(b, list | tuple) for b in breakers):
        return dict(attributes)
    return {**attributes, "breakers": [[names.get(str(member), member) for member in b] for b in breakers]}
