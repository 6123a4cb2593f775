"""The Dual Function Graph for graph tools."""

from __future__ import annotations

import json
import re

from fpsearch.errors import InputError
from fpsearch.worst_case.dual_graph import Breaker, DualFunctionGraph

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def graphml(graph: DualFunctionGraph) -> str:
    """GraphML has no lists, so `members` and `targets` are JSON texts."""
    import networkx as nx

    view = graph.to_networkx()
    for node, breaker in enumerate(graph.breakers):
        label = " -> ".join(_lines(breaker))
        if _NOT_IN_XML.search(label):
            raise InputError(f"GraphML cannot hold the control character in {label!r}; write JSON instead")
        lists = {key: json.dumps(names, ensure_ascii=False) for key, names in breaker._asdict().items()}
        view.nodes[node].update(label=label, **lists)
    return "\n".join(
        ['<?xml version="1.0" encoding="utf-8"?>', *nx.generate_graphml(view, named_key_ids=True), ""]
    )


def dot(graph: DualFunctionGraph) -> str:
    """With `concentrate`, Graphviz draws two opposite edges as one line with two heads."""
    lines = [
        "digraph dfg {",
        "  rankdir=LR;",
        "  concentrate=true;",
        '  node [shape=box, style=rounded, fontname="sans-serif"];',
    ]
    for node, breaker in enumerate(graph.breakers):
        members, targets = map(_escaped, _lines(breaker))
        lines.append(f'  {node} [label="{members}\\nbreaks {targets}"];')
    lines += [f"  {tail} -> {head};" for tail, head in graph.edges]
    return "\n".join([*lines, "}", ""])


def _lines(breaker: Breaker) -> tuple[str, str]:
    return " + ".join(breaker.members), ", ".join(breaker.targets)


def _escaped(text: str) -> str:
    """Graphviz reads backslash codes and HTML entities even in a quoted label."""
    return re.sub(r"[\x00-\x1f]", " ", text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;"))
