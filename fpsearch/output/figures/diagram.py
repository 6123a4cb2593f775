"""Draws boxes and arrows in layers. One unit of either axis is one pixel."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.output.figures import layers, style
from fpsearch.output.figures.style import Box, Point, Trace, plain

_LABEL_SIZES = ((190, 2), (140, 2), (105, 3))
"""Each pair is a width in pixels and a number of lines for a label. The first that fits the page is used."""
_SYMBOL_WIDTH = 21
_TOO_WIDE = 1.1 * style.WIDTH
_PAGE_HEIGHT = 1300
_HEADS = {(1, 0): "right", (-1, 0): "left", (0, 1): "down", (0, -1): "up"}


class Node(NamedTuple):
    """A node holds the texts of one box."""

    texts: Sequence[str]
    """Each text begins a new line, and may wrap."""
    aside: str
    """This short text stands at the right end of the box."""
    note: str
    """This is the hover text."""


class Look(NamedTuple):
    """A look is the style and legend entry of a kind of box. Its symbol tells it apart without colour."""

    name: str
    symbol: str
    colour: str
    fill: str


class Diagram:
    """Lays out nodes and edges once, and then gives the traces of any part of them."""

    def __init__(self, nodes: Sequence[Node], edges: Collection[layers.Edge]) -> None:
        self._nodes = nodes
        for width, most in _LABEL_SIZES:
            self._lines = [
                [line for text in n.texts for line in style.wrapped(text, width, most)] for n in nodes
            ]
            sizes = [
                (
                    _SYMBOL_WIDTH + max(map(style.width_of, lines)) + style.width_of(node.aside, 11) + 10,
                    style.LINE * len(lines) + 7,
                )
                for node, lines in zip(nodes, self._lines, strict=True)
            ]
            self._boxes, self._routes, self._size = layers.arrange(sizes, edges)
            if self._size[0] <= style.WIDTH:
                break
        if self._size[0] > _TOO_WIDE:
            downward = layers.arrange_downward(sizes, edges)
            if _fit(downward.size) > _fit(self._size):
                self._boxes, self._routes, self._size = downward

    def arrows(
        self, name: str, edges: Iterable[layers.Edge], colour: str, width: float, dash: str = "solid"
    ) -> list[Trace]:
        """Returns the lines and the arrowheads of these edges. `name` is their entry in the legend."""
        routes = [self._routes[edge] for edge in edges if edge in self._routes]
        tips = dict(map(_tip, routes))
        common = {"type": "scatter", "hoverinfo": "skip", "name": name}
        heads = {
            "symbol": list(tips.values()),
            "color": colour,
            "size": layers.ARROW,
        }
        return [
            {
                **common,
                "mode": "lines",
                **style.coordinates(routes),
                "line": {"color": colour, "width": width, "dash": dash},
                "showlegend": bool(name),
            },
            {**common, "mode": "markers", **style.dots(tips), "marker": heads, "showlegend": False},
        ]

    def boxes(self, groups: Mapping[Look, Iterable[int]]) -> list[Trace]:
        """Returns the traces of the boxes' outlines and symbols. `groups` lists the box numbers by style."""
        traces = []
        for look, numbers in groups.items():
            boxes = [self._boxes[number] for number in numbers]
            outlines = (
                [(b.left, b.top), (b.right, b.top), (b.right, b.bottom), (b.left, b.bottom), (b.left, b.top)]
                for b in boxes
            )
            common = {"type": "scatter", "name": look.name, "hoverinfo": "skip"}
            fill = {"fill": "toself", "fillcolor": look.fill, "line": {"color": look.colour, "width": 1}}
            symbol = {"symbol": look.symbol, "color": look.colour, "size": 9}
            traces += [
                {**common, "mode": "lines", **style.coordinates(outlines), **fill, "showlegend": False},
                {
                    **common,
                    "mode": "markers",
                    **style.dots(_middle(box, box.left + 11) for box in boxes),
                    "marker": symbol,
                    "showlegend": bool(look.name),
                },
            ]
        return traces

    def labels(self) -> list[Trace]:
        """Returns the texts of all boxes, with their hover texts."""
        common = {"type": "scatter", "mode": "text", "showlegend": False}
        names = style.dots(_middle(box, box.left + _SYMBOL_WIDTH) for box in self._boxes)
        asides = style.dots(_middle(box, box.right - 5) for box in self._boxes)
        notes = {"hovertext": [node.note for node in self._nodes], "hoverinfo": "text"}
        return [
            {
                **common,
                **names,
                "text": [plain(*lines) for lines in self._lines],
                "textposition": "middle right",
                **notes,
            },
            {
                **common,
                **asides,
                "text": [plain(node.aside) for node in self._nodes],
                "textposition": "middle left",
                "textfont": {"size": 11, "color": style.GREY},
                **notes,
            },
        ]

    def layout(self, title: str, note: str, top: float) -> dict[str, Any]:
        """Returns the Plotly layout, with a margin of `top` pixels above the diagram."""
        width, height = max(self._size[0], style.WIDTH), self._size[1]
        if width > _TOO_WIDE:
            note += " The figure may scroll sideways."
        axes = {
            "xaxis": style.axis(range=[0, width], visible=False),
            "yaxis": style.axis(range=[height, 0], visible=False),
        }
        return style.layout(title, note, (width, height), Box(0, top, 0, 58), hoverdistance=80, **axes)


def _fit(size: Point) -> float:
    """Returns the factor by which a diagram of this size must be scaled to fit a page."""
    return min(style.WIDTH / size[0], _PAGE_HEIGHT / size[1])


def _tip(route: Sequence[Point]) -> tuple[Point, str]:
    """Returns the position and the Plotly symbol of the arrowhead at the end of a route."""
    (x0, y0), (x, y) = route[-2:]
    dx, dy = round((x - x0) / layers.ARROW), round((y - y0) / layers.ARROW)
    return (x - dx * layers.ARROW / 2, y - dy * layers.ARROW / 2), f"triangle-{_HEADS[dx, dy]}"


def _middle(box: Box, x: float) -> Point:
    return x, (box.top + box.bottom) / 2
