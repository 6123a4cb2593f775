"""Finds the direction of an edge in a yEd diagram from its arrows.

yEd stores an edge in the direction in which the user dragged it, whatever arrows it has.
"""

from __future__ import annotations

from fpsearch.formats.graphs.graph import GraphEdge


def as_drawn(edge: GraphEdge, at_tail: str, at_head: str) -> GraphEdge:
    """Returns the edge as its arrows show it. An end without an arrow has the shape "none"."""
    backward, forward = (shape.lower() != "none" for shape in (at_tail, at_head))
    if backward and forward:
        return edge._replace(directed=False)
    if backward:
        return edge._replace(tail=edge.head, head=edge.tail, directed=True)
    if forward:
        return edge._replace(directed=True)
    return edge._replace(directed=None, is_plain_line=True) if edge.directed else edge
