"""Converts function models to and from directed graphs. Nodes carry the keys, and each edge has a kind."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.flow_keys import left_out_warning, spoilt_keys, take_flow_keys, with_flow_keys
from fpsearch.model.function import DEFAULTS, Function
from fpsearch.model.names import nearest, unknown
from fpsearch.model.physics import FLOW_KEYS, STORED_PHYSICS
from fpsearch.model.validation import RepeatedKey, validate

if TYPE_CHECKING:
    import networkx as nx

NODE_KEYS = ("type", "probability", "rate", "cost", "fails_when", "breakers", "protection_cost")
HEADER_KEYS = ("name", "description", "p0", "types")
_LISTS = {"parent": "parents", "supply": "supplied_by"}
REVERSE_FROM = "reverse_from"
"""Edges have no order, so this attribute of a link names the supplier that `reverse_capacity` limits."""

_log = logging.getLogger(__name__)


def to_graph(
    functions: Mapping[str, Function], defaults: Mapping[str | None, Function], header: Mapping[str, Any]
) -> nx.MultiDiGraph[str]:
    """Returns a graph with a node for each function, and an edge to it from each function that it needs."""
    import networkx as nx

    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(**header)
    for name, function in functions.items():
        attributes = {key: value for key in NODE_KEYS if (value := getattr(function, key)) is not None}
        if function.rate is not None:
            del attributes["probability"]
        if not function.parents and function.fails_when == defaults[function.type].fails_when:
            del attributes["fails_when"]
        for key in FLOW_KEYS:
            value = getattr(function, key)
            if value != getattr(DEFAULTS, key) or value != getattr(defaults[function.type], key):
                attributes[key] = value
        if function.reverse_capacity is not None:
            attributes[REVERSE_FROM] = function.supplied_by[1]
        graph.add_node(name, **attributes)
    for name, function in functions.items():
        members = dict.fromkeys(member for breaker in function.breakers for member in breaker)
        for kind, tails in (
            ("parent", function.parents),
            ("breaker", members),
            ("supply", function.supplied_by),
        ):
            graph.add_edges_from(((tail, name) for tail in tails), kind=kind)
    return graph


def from_graph(graph: nx.DiGraph[Any]) -> dict[str, Any]:
    """Returns the document, laid out like a model file, that a NetworkX graph describes."""
    if not graph.is_directed():
        raise InputError(
            "the graph must be directed, each edge running from a parent to its dependant; "
            "load(graph, sources=...) reads an undirected one as a supply network"
        )
    document = to_document(
        graph.graph,
        [(str(node), attributes) for node, attributes in graph.nodes(data=True)],
        [(str(tail), str(head), data.get("kind", "parent")) for tail, head, data in graph.edges(data=True)],
    )
    if "physics" not in document:
        _keep_usable_flow_keys(document)
    return document


def _keep_usable_flow_keys(document: dict[str, Any]) -> None:
    """Drops flow keys that are not valid, with a warning, and keeps the others from implying a physics.

    A graph that names no physics may have them for another purpose. NetworkX itself writes a supply as a
    negative `demand`.
    """
    if not (given := take_flow_keys(document["functions"])):
        return
    parts = validate(document)
    if problems := with_flow_keys(parts.functions, given)[1]:
        _log.warning("warning: %s", left_out_warning(problems))
    spoilt = spoilt_keys(problems)
    for name, fields in given.items():
        document["functions"][name].update({key: fields[key] for key in fields if key not in spoilt})
    document["physics"] = parts.physics


def physics_keys(header: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the `physics` and `unit` of a graph, if it names a physics. Other tools use these words too."""
    if not isinstance(header.get("physics"), str) or header["physics"] not in STORED_PHYSICS:
        return {}
    return {"physics": header["physics"], "unit": header.get("unit")}


def to_document(
    header: Mapping[str, Any],
    nodes: Sequence[tuple[str, Mapping[str, Any]]],
    edges: Iterable[tuple[str, str, Any]],
) -> dict[str, Any]:
    """Returns the document for nodes with their attributes, and edges with their kinds.

    An error about an edge is located by the keys ("edges", its position).
    """
    document = {key: header[key] for key in HEADER_KEYS if key in header} | physics_keys(header)
    keys = {*NODE_KEYS[0 if "types" in document else 1 :], *misspelt(attributes for _, attributes in nodes)}
    keys.update(FLOW_KEYS)
    if listed := sorted({key for _, attributes in nodes for key in _LISTS.values() if key in attributes}):
        raise InputError(f"a graph gives {listed[0]} as edges of kind 'parent' or 'supply', not on its nodes")
    functions: dict[str, Any] = {}
    for name, attributes in nodes:
        fields = {key: value for key, value in attributes.items() if key in keys}
        if isinstance(fields.get("breakers"), list | tuple):
            fields["breakers"] = list(map(_named, fields["breakers"]))
        functions[RepeatedKey.among(name, functions) if name in functions else name] = fields
    tails = _tails(functions, edges)
    for name, fields in functions.items():
        by_kind = tails.get(name, {})
        for member in _members(fields):
            if not any(member in names for names in by_kind.values()):
                message = f"node {name!r} has {member!r} in a breaker, but no edge from it"
                raise InputError(Diagnostic(message, keys=("functions", name)))
        fields.update({key: list(by_kind.get(kind, ())) for kind, key in _LISTS.items()})
    for name, attributes in nodes:
        if "reverse_capacity" in attributes and REVERSE_FROM in attributes:
            _put_last(str(attributes[REVERSE_FROM]), name, functions[name]["supplied_by"])
    return {**document, "functions": functions}


def _put_last(supplier: str, name: str, suppliers: list[str]) -> None:
    """Moves one of the suppliers of the function `name` to the end of their list."""
    if supplier not in suppliers:
        message = f"node {name!r} has {supplier!r} as its {REVERSE_FROM}, but no supply edge from it"
        raise InputError(Diagnostic(message, keys=("functions", name)))
    suppliers.remove(supplier)
    suppliers.append(supplier)


def misspelt(items: Iterable[Mapping[str, Any]], keys: Sequence[str] = NODE_KEYS) -> dict[str, str]:
    """Returns the attributes that look like a misspelling of one of the keys, each with that key."""
    foreign = {key: None for attributes in items for key in attributes if key not in keys}
    return {key: near for key in foreign if (near := nearest(str(key), keys, similarity=0.8, parts=False))}


def _named(breaker: Any) -> Any:
    """Returns a breaker with its nodes as names. Anything else is left for validation to refuse."""
    if isinstance(breaker, set | frozenset):
        return sorted(map(str, breaker))
    return list(map(str, breaker)) if isinstance(breaker, list | tuple) else breaker


def _members(fields: Mapping[str, Any]) -> dict[str, None]:
    """Returns the distinct members of a node's listed breakers, in order."""
    breakers = fields["breakers"] if isinstance(fields.get("breakers"), list) else ()
    return {member: None for breaker in breakers if isinstance(breaker, list) for member in breaker}


def _tails(
    functions: Mapping[str, Any], edges: Iterable[tuple[str, str, Any]]
) -> dict[str, dict[str, dict[str, None]]]:
    """Maps each node and kind of edge to the distinct nodes from which such an edge leads to it."""
    members = {name: _members(fields) for name, fields in functions.items() if "breakers" in fields}
    kinds = [*_LISTS, "breaker"]
    tails: dict[str, dict[str, dict[str, None]]] = {}
    for position, (tail, head, kind) in enumerate(edges):
        if kind not in kinds:
            problem = f": {unknown('kind', kind, kinds)}"
        elif kind == "breaker" and tail not in members.get(head, ()):
            problem = " is of kind 'breaker', but in none of the node's breakers"
        else:
            tails.setdefault(head, {}).setdefault(kind, {})[tail] = None
            continue
        raise InputError(Diagnostic(f"edge {tail!r} -> {head!r}{problem}", keys=("edges", position)))
    return tails
