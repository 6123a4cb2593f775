"""Turns a parsed graph with sources into a supply network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats import flow_data
from fpsearch.formats.graphs import in_service, network_flows
from fpsearch.formats.graphs.graph import (
    NUMBER_KEYS,
    GraphEdge,
    GraphNode,
    ParsedGraph,
    types_of,
)
from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.networks import coordinates
from fpsearch.formats.networks.supply_network import SupplyNetwork, assume_closed
from fpsearch.model.names import count, listing, unknown
from fpsearch.model.networkx_graphs import physics_keys
from fpsearch.model.validation import Parts


def network_parts(graph: ParsedGraph, names: Mapping[str, str], context: LoadContext) -> Parts:
    """Returns the model with a function for each node and each link. `names` is by node id."""
    for edge in graph.edges:
        if edge.attributes.get("kind") in ("parent", "breaker"):
            raise InputError(edge.place.says("--source makes every edge a link, but this is a dependency"))
    sources = source_ids(context.sources, graph.nodes, names)
    idle_nodes = {node.id for node in in_service.nodes_out_of_service(graph, names, context)}
    if not (sources := sources - idle_nodes):
        raise InputError("every source is out of service")
    link_names, edges = _links_in_service(graph.edges, names, idle_nodes, context)
    nodes = _fields([(names[node.id], node.attributes) for node in graph.nodes], "node")
    links = _fields([(n, edge.attributes) for n, edge in zip(link_names, edges, strict=True)], "link")
    context.fill(links, "probability", PROBABILITY, "link")
    context.fill(nodes, "cost", 1, "node")
    if any("cost" in fields for fields in links.values()):
        context.assume("the cost of a link is the damage of losing it")
    network = SupplyNetwork()
    for node, (name, fields) in zip(graph.nodes, nodes.items(), strict=True):
        network.add_node(name, fields, node.place, source=node.id in sources)
    for edge, name in zip(edges, link_names, strict=True):
        ends = names[edge.tail], names[edge.head]
        network.add_link(name, links[name], edge.place, ends, one_way=bool(edge.directed))
    positions = coordinates.positions_of({names[node.id]: node.attributes for node in graph.nodes})
    parts = network.parts(context, types_of(graph.header, [*nodes.items(), *links.items()]), positions)
    working = {names[node.id]: node for node in graph.nodes if node.id not in idle_nodes}
    given, problems = network_flows.read(working, dict(zip(link_names, edges, strict=True)), sources, parts)
    header = physics_keys(graph.header)
    unit = header.get("unit") or graph.unit
    parts = parts._replace(physics=header.get("physics", parts.physics), unit=unit and str(unit))
    problems += graph.flow_problems
    return flow_data.add(parts, given, network.place_of, context, problems, is_meant=bool(header))


def _links_in_service(
    edges: Sequence[GraphEdge], names: Mapping[str, str], idle_nodes: set[str], context: LoadContext
) -> tuple[list[str], list[GraphEdge]]:
    """Returns the names and the edges of the links that are in service and have both ends in service."""
    all_names, marked = _link_names(edges, names), in_service.positions_out_of_service(edges, context)
    if context.closed_links == "available":
        assume_closed([all_names[position] for position in sorted(marked)], "out-of-service link", context)
        return all_names, list(edges)
    link_names, working, idle = [], [], {}
    for position, (name, edge) in enumerate(zip(all_names, edges, strict=True)):
        if position not in marked and idle_nodes.isdisjoint((edge.tail, edge.head)):
            link_names.append(name)
            working.append(edge)
        else:
            idle[name] = edge.place
    if idle:
        context.leave_out_closed(idle.keys() - set(link_names), "out-of-service link")
        message = f"left out {count(len(idle), 'link')} out of service: {listing(list(idle), 80)}"
        context.warnings.append(next(iter(idle.values())).says(f"{message} (see --closed-links)"))
    return link_names, working


def _fields(items: Sequence[tuple[str, Mapping[str, Any]]], kind: str) -> dict[str, dict[str, Any]]:
    """Returns the fields of the function for each node or link. `kind` is the default type."""
    keys = ("type", *NUMBER_KEYS)
    return {name: {"type": kind} | {k: v for k, v in given.items() if k in keys} for name, given in items}


def _link_names(edges: Sequence[GraphEdge], names: Mapping[str, str]) -> list[str]:
    """Names each link by its id, or else by its ends, with a number for each further parallel link."""
    link_names: list[str] = []
    seen: Counter[str] = Counter()
    for edge in edges:
        name = f"{names[edge.tail]} {'->' if edge.directed else '--'} {names[edge.head]}"
        seen[name] += 1
        if seen[name] > 1:
            name += f" ({seen[name]})"
        link_names.append(f"link:{edge.id}" if edge.id else name)
    return link_names


def source_ids(words: Sequence[str], nodes: Sequence[GraphNode], names: Mapping[str, str]) -> set[str]:
    """Returns the ids of the nodes that have these names, labels or ids."""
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
