"""Lays boxes out in columns, so that edges run from left to right and around the boxes between."""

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
_LEAST_ROOM = 200
_BACK = 6
_LANE = 4
"""The height of an edge that passes through a column."""
_LEAST_SPAN, _MOST_SPAN = 42, 150
_BEND = [(t, t * t * (3 - 2 * t)) for t in (n / 10 for n in range(11))]


class Layout(NamedTuple):
    boxes: list[Box]
    routes: dict[Edge, list[Point]]
    """From tail to head. An edge that runs backward keeps to a line of its own."""
    size: Point


def arrange_downward(sizes: Sequence[Point], edges: Collection[Edge]) -> Layout:
    """In rows from top to bottom, for a graph that is too long for a page."""
    boxes, routes, size = arrange([size[::-1] for size in sizes], edges, most_span=_LEAST_SPAN)
    turned = {edge: [point[::-1] for point in route] for edge, route in routes.items()}
    return Layout([Box(box.top, box.left, box.bottom, box.right) for box in boxes], turned, size[::-1])


def arrange(sizes: Sequence[Point], edges: Collection[Edge], most_span: float = _MOST_SPAN) -> Layout:
    """Boxes are numbered from 0, and in a loop the lower number stands to the left."""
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
    _add_loose(boxes, sizes, max(left - span, WIDTH - 8))
    routes = {edge: _route([boxes[box] for box in chain]) for edge, chain in chains.items()}
    size = max(box.right for box in boxes.values()) + 4, max(box.bottom for box in boxes.values()) + 4
    return Layout(
        [boxes[box] for box in range(len(sizes))],
        {
            edge: routes.get(edge) or [(x, y + _BACK) for x, y in reversed(routes[edge[1], edge[0]])]
            for edge in edges
            if edge[0] != edge[1]
        },
        size,
    )


def _without_loops(edges: Collection[Edge]) -> list[Edge]:
    import networkx as nx

    loop = {
        box: n
        for n, part in enumerate(nx.strongly_connected_components(nx.DiGraph(list(edges))))
        for box in part
    }
    return sorted({(min(e), max(e)) if loop[e[0]] == loop[e[1]] else e for e in edges if e[0] != e[1]})


def _columns(count: int, edges: Sequence[Edge]) -> tuple[list[list[int]], dict[Edge, list[int]]]:
    """The boxes of each column from the top, and those along each edge.

    Numbers from `count` on are lanes: room in a column for the edges of one tail that pass through it.
    """
    import networkx as nx

    graph = nx.DiGraph(list(edges))
    depth = {box: n for n, boxes in enumerate(nx.topological_generations(graph)) for box in boxes}
    for box in sorted(depth, key=lambda box: -depth[box]):  # short edges, where that costs no longer ones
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
    for box in nx.dfs_preorder_nodes(links):  # keeps separate parts apart
        columns[depth[box]].append(box)
    return _untangled(columns, {box: list(links[box]) for box in links}), chains


def _untangled(columns: list[list[int]], links: Mapping[int, list[int]]) -> list[list[int]]:
    """Sorts each column by its mean neighbours in the one before, to and fro, and keeps the best."""
    tried = []
    for sweep in range(_SWEEPS):
        tried.append(columns := [list(column) for column in columns])
        for before, column in pairwise(columns[:: -1 if sweep % 2 else 1]):
            place = {box: n / len(before) for n, box in enumerate(before)}
            own = {box: n / len(column) for n, box in enumerate(column)}
            column.sort(key=lambda box: fmean([place[b] for b in links[box] if b in place] or [own[box]]))
    return min(tried, key=lambda columns: sum(_crossings(*pair, links) for pair in pairwise(columns)))


def _crossings(left: Sequence[int], right: Sequence[int], links: Mapping[int, list[int]]) -> int:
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
    """Draws each box toward its neighbours, within the height of the tallest column and a little more."""
    neighbours: dict[int, list[int]] = {box: [] for box in heights}
    for one, other in pairs:
        neighbours[one].append(other)
        neighbours[other].append(one)
    room = 1.1 * max((sum(heights[box] + _GAP for box in column) for column in columns), default=0)
    room = max(room, _LEAST_ROOM)
    middles = {box: room * (n + 0.5) / len(column) for column in columns for n, box in enumerate(column)}
    for column in [*columns, *reversed(columns)] * _SWEEPS:
        wishes = [fmean(middles[other] for other in neighbours[box]) for box in column]
        middles |= zip(column, _apart(wishes, [heights[box] + _GAP for box in column], room), strict=True)
    top = min((middles[box] - heights[box] / 2 for box in heights), default=0)
    return {box: middle - top + 4 for box, middle in middles.items()}


def _apart(wishes: Sequence[float], heights: Sequence[float], room: float) -> list[float]:
    """The middles nearest to the wishes, in order and apart: neighbours that collide move as one."""
    stacked = [end - height / 2 for end, height in zip(accumulate(heights), heights, strict=True)]
    runs: list[list[float]] = []
    for wish, middle in zip(wishes, stacked, strict=True):
        runs.append([wish - middle])
        while runs[1:] and fmean(runs[-2]) > fmean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    shifts = [min(max(fmean(run), 0), room - sum(heights)) for run in runs for _ in run]
    return [middle + shift for middle, shift in zip(stacked, shifts, strict=True)]


def _add_loose(boxes: dict[int, Box], sizes: Sequence[Point], width: float) -> None:
    """Boxes without an edge go in rows below the others."""
    left, top = 4.0, max((box.bottom + 3 * _GAP for box in boxes.values()), default=4)
    bottom = top
    for box, (wide, high) in enumerate(sizes):
        if box not in boxes:
            if left + wide > width:
                left, top = 4, bottom + _GAP
            boxes[box] = Box(left, top, left + wide, top + high)
            left, bottom = left + wide + 2 * _GAP, max(bottom, top + high)


def _route(boxes: Sequence[Box]) -> list[Point]:
    """Level at both ends, where an arrowhead may stand."""
    points = []
    for one, other in pairwise(boxes):
        start, end = (one.top + one.bottom) / 2, (other.top + other.bottom) / 2
        left, right = one.right + ARROW, other.left - ARROW
        bend = [(left + t * (right - left), start + rise * (end - start)) for t, rise in _BEND]
        points += [(one.right, start), *bend, (other.left, end)]
    return points
