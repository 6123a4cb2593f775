"""Lays boxes out in columns, so that edges run from left to right and around the boxes between.

This is Sugiyama's layered layout. It is written here because Graphviz is a separate program that users would
have to install, and networkx's layouts place points, without box sizes or routes for the edges.
"""

from __future__ import annotations

import bisect
from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import fmean
from typing import NamedTuple

from fpsearch.output.figures.style import WIDTH, Box, Point

Edge = tuple[int, int]

ARROW = 9

_GAP = 7
_SWEEPS = 8
_LEAST_HEIGHT = 200
_BACKWARD_SHIFT = 6
_LANE = 4
"""The height of an edge that passes through a column."""
_LEAST_SPAN, _MOST_SPAN = 42, 150
_BEND = [(t, t * t * (3 - 2 * t)) for t in (n / 10 for n in range(11))]


class Layout(NamedTuple):
    """A layout has the place of each box, the route of each edge, and the width and height of it all."""

    boxes: list[Box]
    routes: dict[Edge, list[Point]]
    """Each route runs from tail to head. A backward edge is shifted, so that it hides no forward edge."""
    size: Point


def arrange_downward(sizes: Sequence[Point], edges: Collection[Edge]) -> Layout:
    """Lays the boxes out in rows from top to bottom, for a graph that is too wide for a page."""
    boxes, routes, size = arrange([size[::-1] for size in sizes], edges, most_span=_LEAST_SPAN)
    turned = {edge: [point[::-1] for point in route] for edge, route in routes.items()}
    return Layout([Box(box.top, box.left, box.bottom, box.right) for box in boxes], turned, size[::-1])


def arrange(sizes: Sequence[Point], edges: Collection[Edge], most_span: float = _MOST_SPAN) -> Layout:
    """Lays out boxes of these sizes, which are numbered from 0. In a loop the lower number stands left.

    `most_span` is the widest gap between two columns.
    """
    forward = _without_loops(edges)
    columns, chains = _columns(len(sizes), forward)
    widths = [max((sizes[box][0] for box in column if box < len(sizes)), default=0) for column in columns]
    span = min(max((WIDTH - 12 - sum(widths)) / max(len(columns) - 1, 1), _LEAST_SPAN), most_span)
    heights = {box: sizes[box][1] if box < len(sizes) else _LANE for column in columns for box in column}
    middles = _middles(
        columns, heights, {pair: None for chain in chains.values() for pair in pairwise(chain)}
    )
    boxes, left = {}, 4.0
    for column, width in zip(columns, widths, strict=True):
        for box in column:
            boxes[box] = Box(
                left, middles[box] - heights[box] / 2, left + width, middles[box] + heights[box] / 2
            )
        left += width + span
    _add_isolated(boxes, sizes, max(left - span, WIDTH - 8))
    routes = {edge: _route([boxes[box] for box in chain]) for edge, chain in chains.items()}
    size = max(box.right for box in boxes.values()) + 4, max(box.bottom for box in boxes.values()) + 4
    return Layout(
        [boxes[box] for box in range(len(sizes))],
        {
            edge: routes.get(edge)
            or [(x, y + _BACKWARD_SHIFT) for x, y in reversed(routes[edge[1], edge[0]])]
            for edge in edges
            if edge[0] != edge[1]
        },
        size,
    )


def _without_loops(edges: Collection[Edge]) -> list[Edge]:
    """Returns the edges of an acyclic graph, in which each edge of a loop points to the higher number."""
    import networkx as nx

    loop = {
        box: n
        for n, part in enumerate(nx.strongly_connected_components(nx.DiGraph(list(edges))))
        for box in part
    }
    return sorted({(min(e), max(e)) if loop[e[0]] == loop[e[1]] else e for e in edges if e[0] != e[1]})


def _columns(count: int, edges: Sequence[Edge]) -> tuple[list[list[int]], dict[Edge, list[int]]]:
    """Returns the boxes of each column from the top, and the chain of boxes along each edge.

    Numbers from `count` on are lanes. A lane is the space in a column for the edges of one tail that pass
    through it.
    """
    import networkx as nx

    graph = nx.DiGraph(list(edges))
    depth = {box: n for n, boxes in enumerate(nx.topological_generations(graph)) for box in boxes}
    # A box with more edges out than in moves right, next to its heads, which shortens the edges in total.
    for box in sorted(depth, key=lambda box: -depth[box]):
        if graph.out_degree(box) > graph.in_degree(box):
            depth[box] = min(depth[head] for head in graph.successors(box)) - 1
    lanes: dict[Edge, int] = {}
    chains = {
        (tail, head): [
            tail,
            *(lanes.setdefault((tail, d), count + len(lanes)) for d in range(depth[tail] + 1, depth[head])),
            head,
        ]
        for tail, head in edges
    }
    depth |= {lane: d for (_, d), lane in lanes.items()}
    columns: list[list[int]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    links = nx.Graph(pair for chain in chains.values() for pair in pairwise(chain))
    for box in nx.dfs_preorder_nodes(links):  # This order keeps unconnected parts apart.
        columns[depth[box]].append(box)
    return _with_fewer_crossings(columns, {box: list(links[box]) for box in links}), chains


def _with_fewer_crossings(columns: list[list[int]], links: Mapping[int, list[int]]) -> list[list[int]]:
    """Orders each column by the barycentre method, and returns the sweep with the fewest crossings."""
    tried = []
    for sweep in range(_SWEEPS):
        columns = [list(column) for column in columns]
        tried.append(columns)
        for before, column in pairwise(reversed(columns) if sweep % 2 else columns):
            place = {box: n / len(before) for n, box in enumerate(before)}
            own = {box: n / len(column) for n, box in enumerate(column)}
            column.sort(key=lambda box: fmean([place[b] for b in links[box] if b in place] or [own[box]]))
    return min(tried, key=lambda columns: sum(_crossings(*pair, links) for pair in pairwise(columns)))


def _crossings(left: Sequence[int], right: Sequence[int], links: Mapping[int, list[int]]) -> int:
    """Counts the crossings among the edges between two adjacent columns."""
    place = {box: n for n, box in enumerate(right)}
    ends: list[int] = []
    crossings = 0
    for box in left:
        for end in sorted(place[other] for other in links[box] if other in place):
            crossings += len(ends) - bisect.bisect_right(ends, end)
            bisect.insort(ends, end)
    return crossings


def _middles(
    columns: list[list[int]], heights: Mapping[int, float], pairs: Collection[Edge]
) -> dict[int, float]:
    """Returns the vertical middle of each box, which is pulled toward the middles of its neighbours."""
    neighbours: dict[int, list[int]] = {box: [] for box in heights}
    for one, other in pairs:
        neighbours[one].append(other)
        neighbours[other].append(one)
    height_limit = 1.1 * max((sum(heights[box] + _GAP for box in column) for column in columns), default=0)
    height_limit = max(height_limit, _LEAST_HEIGHT)
    middles = {
        box: height_limit * (n + 0.5) / len(column) for column in columns for n, box in enumerate(column)
    }
    for column in [*columns, *reversed(columns)] * _SWEEPS:
        targets = [fmean(middles[other] for other in neighbours[box]) for box in column]
        middles |= zip(
            column,
            _without_overlap(targets, [heights[box] + _GAP for box in column], height_limit),
            strict=True,
        )
    top = min((middles[box] - heights[box] / 2 for box in heights), default=0)
    return {box: middle - top + 4 for box, middle in middles.items()}


def _without_overlap(targets: Sequence[float], heights: Sequence[float], height_limit: float) -> list[float]:
    """Returns the middles nearest to the targets that keep the boxes of a column in order and apart.

    Neighbours that would collide move as one block, as in the pool-adjacent-violators algorithm.
    """
    stacked = [end - height / 2 for end, height in zip(accumulate(heights), heights, strict=True)]
    runs: list[list[float]] = []
    for target, middle in zip(targets, stacked, strict=True):
        runs.append([target - middle])
        while len(runs) > 1 and fmean(runs[-2]) > fmean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    shifts = [min(max(fmean(run), 0), height_limit - sum(heights)) for run in runs for _ in run]
    return [middle + shift for middle, shift in zip(stacked, shifts, strict=True)]


def _add_isolated(boxes: dict[int, Box], sizes: Sequence[Point], width: float) -> None:
    """Places the boxes that have no edge in rows below the others."""
    left, top = 4.0, max((box.bottom + 3 * _GAP for box in boxes.values()), default=4)
    bottom = top
    for box, (wide, high) in enumerate(sizes):
        if box not in boxes:
            if left + wide > width:
                left, top = 4, bottom + _GAP
            boxes[box] = Box(left, top, left + wide, top + high)
            left, bottom = left + wide + 2 * _GAP, max(bottom, top + high)


def _route(boxes: Sequence[Box]) -> list[Point]:
    """Returns the points of a curve through a chain of boxes. It is level at both ends, for an arrowhead."""
    points = []
    for one, other in pairwise(boxes):
        start, end = (one.top + one.bottom) / 2, (other.top + other.bottom) / 2
        left, right = one.right + ARROW, other.left - ARROW
        bend = [(left + t * (right - left), start + rise * (end - start)) for t, rise in _BEND]
        points += [(one.right, start), *bend, (other.left, end)]
    return points
