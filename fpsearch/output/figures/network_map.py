"""Draws a network on the coordinates of a site."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

from fpsearch.model.notes import Site
from fpsearch.output.figures import style
from fpsearch.output.figures.style import Box, Point, Trace, plain

_MOST_HEIGHT = 620
_BORDER = 46
_LANE = 20
_OFFSETS = [
    (r * math.cos(a * math.pi / 4), r * math.sin(a * math.pi / 4))
    for r in (26, 48, 76, 110, 150)
    for a in (7, 5, 1, 3, 0, 4, 6, 2)
]
_NEAR_OFFSETS = [
    (10, 0),
    (-10, 0),
    (0, -22),
    (0, 22),
    (10, -13),
    (-10, -13),
    (10, 13),
    (-10, 13),
    (14, 0),
    (-14, 0),
]
_CHOICES = 10
"""Of so many of the nearest free places, a label takes the one that hides the least of the lines."""
_FEW_LINKS = 80


class MapLabel(NamedTuple):
    """Says how a name is written on a map. `detail` is a further line below the name."""

    weight: Literal["bold", "plain", "faint"] = "plain"
    detail: str = ""


class NetworkMap:
    """Scales a network's coordinates to the page, and makes the Plotly traces of its map.

    Until the reader zooms, one unit is one pixel. `feeds` are the pairs of nodes in which the first supplies
    the second without a link, and `caption` is a sentence that says what the map shows.
    """

    def __init__(self, site: Site, feeds: Sequence[tuple[str, str]], caption: str) -> None:
        self.links, self.networks, self.feeds, self.caption = site.links, site.networks, feeds, caption
        self.nodes = site.positions.keys()
        xs, ys = zip(*site.positions.values(), strict=True)
        wide, high = max(xs) - min(xs), max(ys) - min(ys)
        scale = 1 / (max(wide / (style.WIDTH - 2 * _BORDER), high / (_MOST_HEIGHT - 2 * _BORDER)) or 1)
        left, top = (style.WIDTH - wide * scale) / 2 - min(xs) * scale, _BORDER + max(ys) * scale
        self._size = style.WIDTH, max(round(high * scale) + 2 * _BORDER, 200)
        self.at = {name: (left + x * scale, top - y * scale) for name, (x, y) in site.positions.items()}
        parallel: dict[tuple[str, str], list[str]] = {}
        for name, (tail, head, _) in self.links.items():
            parallel.setdefault((min(tail, head), max(tail, head)), []).append(name)
        self._bent = {name for names in parallel.values() if len(names) > 1 for name in names}
        for (tail, head), names in parallel.items():
            for lane, name in enumerate(names):
                self.at[name] = _beside(self.at[tail], self.at[head], lane - (len(names) - 1) / 2)

    def place_among(self, name: str, members: Iterable[str]) -> None:
        """Gives a name the place of its most central member, if any member is on the map."""
        if points := [self.at[member] for member in members if member in self.at]:
            centre = [sum(axis) / len(points) for axis in zip(*points, strict=True)]
            self.at[name] = min(points, key=lambda point: math.dist(point, centre))

    def segments(self, names: Iterable[str]) -> Iterator[tuple[str, str]]:
        """Yields the ends of the lines that draw the links among these names. Parallel links bend apart."""
        for name in filter(self.links.__contains__, names):
            tail, head, _ = self.links[name]
            yield from [(tail, name), (name, head)] if name in self._bent else [(tail, head)]

    def lines(
        self, name: str, ends: Iterable[tuple[str, str]], colour: str, width: float, dash: str = "solid"
    ) -> Trace:
        """Returns a trace with a line between each pair of names. `name` is its entry in the legend."""
        walks = _walks(ends) if dash == "solid" else ends
        paths = style.coordinates([self.at[name] for name in walk] for walk in walks)
        line = {"color": colour, "width": width, "dash": dash, "simplify": False}
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            **paths,
            "line": line,
            "hoverinfo": "skip",
            "showlegend": bool(name),
        }

    def arrowheads(self, name: str, ends: Iterable[tuple[str, str]], colour: str) -> Trace:
        """Returns a trace with an arrowhead a little past the middle of each line."""
        pairs = [(self.at[tail], self.at[head]) for tail, head in ends]
        angles = [round(math.degrees(math.atan2(h[0] - t[0], t[1] - h[1]))) for t, h in pairs]
        marker = {"symbol": "arrow", "angle": angles or [90], "color": colour, "size": 12}
        points = style.dots(_between(tail, head, 0.62) for tail, head in pairs)
        return {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            **points,
            "marker": marker,
            "hoverinfo": "skip",
            "showlegend": bool(name),
        }

    def marks(self, name: str, notes: Mapping[str, str], symbol: str, colour: str, size: float) -> Trace:
        """Returns a trace with a marker for each name in `notes`, which holds the hover texts."""
        marker = {
            "symbol": symbol,
            "color": colour,
            "size": size,
            "line": {"color": colour if "open" in symbol else "white", "width": size // 9},
        }
        points = style.dots(self.at[function] for function in notes)
        return {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            **points,
            "marker": marker,
            "hovertext": list(notes.values()),
            "hoverinfo": "text",
        }

    def layout(
        self, title: str, note: str, top: float, labels: Mapping[str, MapLabel], marked: Iterable[str]
    ) -> dict[str, Any]:
        """Returns the Plotly layout, with labels that keep clear of the `marked` functions if they can.

        `labels` lists the functions to label, the most important first.
        """
        width, height = self._size
        xaxis = style.axis(range=[0, width], visible=False, fixedrange=False)
        yaxis = style.axis(range=[height, 0], visible=False, fixedrange=False, scaleanchor="x")
        keys = {
            "xaxis": xaxis,
            "yaxis": yaxis,
            "annotations": self._labels(labels, marked),
            "plot_bgcolor": "#fafbfc",
        }
        return style.layout(title, note, self._size, Box(0, top, 0, 62), **keys)

    def _labels(self, labels: Mapping[str, MapLabel], marked: Iterable[str]) -> list[dict[str, Any]]:
        """Puts each label in the nearest free place, and leaves out a label for which there is none."""
        taken = [_around(self.at[name], (18, 18)) for name in labels]
        marks = [
            _around(point, (16, 16))
            for point in {(x // 8 * 8 + 4, y // 8 * 8 + 4) for x, y in map(self.at.__getitem__, marked)}
        ]
        lines = self._line_dots() if len(self.links) <= _FEW_LINKS else []
        annotations: list[dict[str, Any]] = []
        written: list[Box] = []
        for name, label in labels.items():
            (x, y), texts = self.at[name], style.wrapped(name, 170)
            if label.detail:
                texts += style.wrapped(label.detail, 220, 1)
            width, height = (1.08 * extent + 4 for extent in style.size_of(texts))
            offsets = _NEAR_OFFSETS if label.weight == "faint" else _OFFSETS
            shifts = [(dx + math.copysign(width / 2, dx) if abs(dx) > 1 else dx, dy) for dx, dy in offsets]
            places = {(dx, dy): _around((x + dx, y + dy), (width, height)) for dx, dy in shifts}
            free = [
                s
                for s, box in places.items()
                if Box(0, 0, *self._size).holds(box)
                and not any(map(box.meets, taken))
                and not any(dot.meets(other) for dot in _leader((x, y), s) for other in written)
            ]
            clear = list(islice((s for s in free if not any(map(places[s].meets, marks))), _CHOICES))
            if not clear and (label.weight == "bold" or label.detail):  # Such a label may cover a mark.
                clear = free[:1]
            if clear:
                shift = min(clear, key=lambda s: sum(map(places[s].meets, lines)))
                taken += [places[shift], *_leader((x, y), shift)]
                written.append(places[shift])
                annotations.append(_annotation((x, y), shift, plain(*texts), label))
        return annotations

    def _line_dots(self) -> list[Box]:
        """Returns small boxes along all lines, so that a label can take the place that hides the fewest."""
        ends = ((self.at[tail], self.at[head]) for tail, head in (*self.segments(self.links), *self.feeds))
        return [dot for one, other in ends for dot in _leader(one, (other[0] - one[0], other[1] - one[1]))]


def _annotation(point: Point, shift: Point, text: str, label: MapLabel) -> dict[str, Any]:
    """Returns a label for Plotly. A faint one has neither a frame nor a line to its point."""
    (x, y), (dx, dy) = point, map(round, shift)
    if label.weight == "faint":
        place = {"x": x, "y": y, "xshift": dx, "yshift": -dy, "showarrow": False}
        return {**place, "text": text, "font": {"color": style.GREY}}
    is_bold = label.weight == "bold"
    frame = {"bgcolor": "white", "bordercolor": style.RED if is_bold else style.PALE, "borderpad": 1}
    leader = {"arrowhead": 0, "arrowwidth": 1, "arrowcolor": style.GREY, "standoff": 5}
    return {
        "x": x,
        "y": y,
        "ax": dx,
        "ay": dy,
        "text": f"<b>{text}</b>" if is_bold else text,
        **frame,
        **leader,
    }


def _walks(ends: Iterable[tuple[str, str]]) -> Iterator[list[str]]:
    """Yields paths that run out and back along every line. Browsers draw one long path faster than many."""
    unwalked: dict[str, dict[str, None]] = {}
    for tail, head in ends:
        unwalked.setdefault(tail, {})[head] = unwalked.setdefault(head, {})[tail] = None
    for start in (name for name in unwalked if unwalked[name]):
        walk, way_back = [], [start]
        while way_back:
            walk.append(here := way_back[-1])
            if unwalked[here]:
                way_back.append(onward := unwalked[here].popitem()[0])
                unwalked[onward].pop(here, None)
            else:
                way_back.pop()
        yield walk


def _leader(start: Point, shift: Point) -> list[Box]:
    """Returns small boxes along the line from a point to its label, for the test of overlap."""
    count = math.ceil(math.hypot(*shift) / 8)
    return [
        _around((start[0] + shift[0] * n / count, start[1] + shift[1] * n / count), (2, 2))
        for n in range(count)
    ]


def _around(middle: Point, size: Point) -> Box:
    (x, y), (width, height) = middle, size
    return Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def _beside(one: Point, other: Point, lanes: float) -> Point:
    """Returns the middle between two points, moved sideways by a number of lanes."""
    (x, y), dx, dy = _between(one, other, 0.5), other[0] - one[0], other[1] - one[1]
    share = lanes * min(_LANE / (math.hypot(dx, dy) or 1), 0.3)
    return x - share * dy, y + share * dx


def _between(one: Point, other: Point, part: float) -> Point:
    """Returns the point that lies at this fraction of the way from one point to the other."""
    return one[0] + part * (other[0] - one[0]), one[1] + part * (other[1] - one[1])
