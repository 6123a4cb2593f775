"""Function models as networkx graphs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from fpsearch.errors import InputError
from fpsearch.model.function import Function
from fpsearch.model.names import nearest, unknown
from fpsearch.model.validation import RepeatedKey

if TYPE_CHECKING:
    import networkx as nx

_NODE_KEYS = ("type", "probability", "rate", "cost", "fails_when", "breakers")
_LISTS = {"parent": "parents", "supply": "supplied_by"}


def to_graph(
    functions: Mapping[str, Function], defaults: Mapping[str | None, Function], header: Mapping[str, Any]
) -> nx.MultiDiGraph[str]:
    import networkx as nx

    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(**header)
    for name, function in functions.items():
        attributes = {key: value for key in _NODE_KEYS if (value := getattr(function, key)) is not None}
        if function.rate is not None:
            del attributes["probability"]
        if not function.parents and function.fails_when == defaults[function.type].fails_when:
            del attributes["fails_when"]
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


def to_document(graph: nx.DiGraph[Any]) -> dict[str, Any]:
    """Attributes that mean nothing to a model are left out, unless they look like a misspelt key."""
    if not graph.is_directed():
        raise InputError("the graph must be directed, each edge running from a parent to its dependant")
    document: dict[str, Any] = {
        key: graph.graph[key] for key in ("name", "description", "p0", "types") if key in graph.graph
    }
    keys = _NODE_KEYS if "types" in document else _NODE_KEYS[1:]
    foreign = {key for _, attributes in graph.nodes(data=True) for key in attributes}.difference(_NODE_KEYS)
    if listed := sorted(foreign.intersection(_LISTS.values())):
        raise InputError(f"a graph gives {listed[0]} as edges of kind 'parent' or 'supply', not on its nodes")
    misspelt = {key for key in foreign if nearest(str(key), _NODE_KEYS, similarity=0.8)}
    functions: dict[str, Any] = {}
    for node, attributes in graph.nodes(data=True):
        fields = {key: value for key, value in attributes.items() if key in keys or key in misspelt}
        if isinstance(fields.get("breakers"), list | tuple):
            fields["breakers"] = list(map(_named, fields["breakers"]))
        name = str(node)
        functions[RepeatedKey.among(name, functions) if name in functions else name] = {
            **fields,
            **_lists(graph, node, fields.get("breakers")),
        }
    return {**document, "functions": functions}


def _named(breaker: Any) -> Any:
    """A breaker with names for its nodes. What is no breaker stays as it is, for validation to refuse."""
    if isinstance(breaker, set | frozenset):
        return sorted(map(str, breaker))
    return list(map(str, breaker)) if isinstance(breaker, list | tuple) else breaker


def _lists(graph: nx.DiGraph[Any], node: Any, breakers: Any) -> dict[str, list[str]]:
    lists: dict[str, dict[str, None]] = {key: {} for key in _LISTS.values()}
    for tail, _, attributes in graph.in_edges([node], data=True):
        kind = attributes.get("kind", "parent")
        if kind in _LISTS:
            lists[_LISTS[kind]][str(tail)] = None
        elif kind != "breaker":
            raise InputError(f"edge {tail!r} -> {node!r}: {unknown('kind', kind, [*_LISTS, 'breaker'])}")
        elif not any(isinstance(breaker, list) and str(tail) in breaker for breaker in breakers or ()):
            raise InputError(
                f"edge {tail!r} -> {node!r} is of kind 'breaker', but in none of the node's breakers"
            )
    tails = set(map(str, graph.predecessors(node)))
    for breaker in breakers if isinstance(breakers, list) else ():
        if isinstance(breaker, list) and (loose := [member for member in breaker if member not in tails]):
            raise InputError(f"node {node!r} has {loose[0]!r} in a breaker, but no edge from it")
    return {key: list(names) for key, names in lists.items()}
