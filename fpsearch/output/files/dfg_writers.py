"""Writes the Dual Function Graph as GraphML or DOT, for graph tools."""

from __future__ import annotations

import re

from fpsearch.worst_case.dual_graph import Breaker, DualFunctionGraph


def graphml(graph: DualFunctionGraph) -> bytes:
    """Returns the graph as GraphML, with each node labelled by its breaker's members and targets."""
    from fpsearch.formats.graphs.graphml_writer import dump

    view = graph.to_networkx()
    for node, breaker in enumerate(graph.breakers):
        view.nodes[node]["label"] = " -> ".join(_lines(breaker))
    return dump(view)


def dot(graph: DualFunctionGraph) -> str:
    """Returns the graph as DOT. With `concentrate`, Graphviz draws two opposite edges as one line."""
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
    """Returns the two lines of a breaker's label: its members, and its targets."""
    return " + ".join(breaker.members), ", ".join(breaker.targets)


def _escaped(text: str) -> str:
    """Escapes a label, since Graphviz reads backslash codes and HTML entities even within quotes."""
    return re.sub(r"[\x00-\x1f]", " ", text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;"))
