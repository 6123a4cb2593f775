"""Defines the colours, text measures and layout that all figures share.

A figure has a fixed size in pixels, so that its labels can be measured and kept apart.
"""

from __future__ import annotations

import html
import unicodedata
from bisect import bisect
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from fpsearch.model.names import visible

Figure = dict[str, Any]
Trace = dict[str, Any]
Point = tuple[float, float]

WIDTH = 960
FONT = 12
LINE = 15
TITLE_HEIGHT = 64

# The colours follow Okabe and Ito's palette for colour-blind readers.
RED, ORANGE, BLUE, GREEN = "#d55e00", "#e69f00", "#0072b2", "#007a5a"
PURPLE = "#9c2f7c"
INK, GREY, PALE, FAINT = "#1c2733", "#56616d", "#aab3bc", "#e8ebef"

_LEGEND_ROW = 19
_LONG_WORD = 190
_EMS = {
    character: width
    for characters, width in (
        ("ijl'|", 0.23),
        (" ft.,:;!/\\[]I", 0.28),
        ("r()-", 0.34),
        ("cksvxyzJ", 0.5),
        ("FTZ+<>=", 0.62),
        ("ABEKPSVXY&", 0.67),
        ("CDHNRUw", 0.73),
        ("GOQmM%", 0.86),
        ("W@", 1),
    )
    for character in characters
}


def width_of(text: str, size: float = FONT) -> float:
    """Estimates the width of a text in pixels in Arial, with a margin for fonts that stand in for it."""
    return sum(map(_ems, text)) * size * 1.05


def _ems(character: str) -> float:
    """Returns the width of a character as a multiple of the font size."""
    if character in _EMS:
        return _EMS[character]
    if character.isascii():
        return 0.56
    return 1.2 if unicodedata.east_asian_width(character) in "WF" else 0.8


def wrapped(text: str, width: float, lines: int = 2, size: float = FONT) -> list[str]:
    """Breaks a text into at most `lines` lines of `width` pixels, and ends it with an ellipsis if it is
    longer.

    Lines break at spaces. A word wider than `_LONG_WORD` breaks too, after a dot if it has one. `textwrap`
    cannot do this, because it counts characters and not pixels.
    """
    rest, done = visible(text[:400]).strip() or repr(text), list[str]()
    while rest:
        ends = list(accumulate(width_of(character, size) for character in rest))
        fits, word = bisect(ends, width), len(rest.partition(" ")[0])
        if fits < word:
            fits = min(word, bisect(ends, max(width, _LONG_WORD)))
        if fits < len(rest) and len(done) + 1 == lines:
            return [*done, rest[: fits - 2].rstrip() + "…"]
        if word <= fits < len(rest):
            fits = rest.rindex(" ", 0, fits + 1)
        elif fits < word and (dot := rest.rfind(".", fits // 2, fits)) > 0:
            fits = dot + 1
        done.append(rest[:fits])
        rest = rest[fits:].lstrip()
    return done


def plain(*lines: str) -> str:
    """Joins lines and escapes them, since Plotly reads tags and entities in any text, and TeX between $
    signs.
    """
    return "<br>".join(html.escape(visible(line), quote=False).replace("$", "&#36;") for line in lines)


def hover(name: str, *lines: str) -> str:
    """Returns a hover text with the name in bold above the lines."""
    return f"<b>{plain(*wrapped(name, 420, 4))}</b>" + "".join(
        f"<br>{plain(*wrapped(line, 420, 4))}" for line in lines
    )


class Box(NamedTuple):
    """A box is a rectangle in pixels, with y growing downward."""

    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: Box) -> bool:
        """Says whether the two boxes overlap. Boxes that only touch do not."""
        return (
            self.left < other.right
            and other.left < self.right
            and self.top < other.bottom
            and other.top < self.bottom
        )

    def holds(self, other: Box) -> bool:
        """Says whether the other box lies wholly within this one."""
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.top <= other.top
            and other.bottom <= self.bottom
        )


def size_of(lines: Sequence[str]) -> Point:
    """Returns the width and height of a label with these lines."""
    return max(map(width_of, lines)) + 6, LINE * len(lines) + 4


def coordinates(paths: Iterable[Sequence[Point]]) -> dict[str, list[float | None]]:
    """Returns the x and y lists that draw many lines as one Plotly trace, with None after each line.

    Without lines, each list holds one None, since Plotly leaves an empty trace out of the legend.
    """
    points = [point for path in paths for point in (*path, None)] or [None]
    return {axis: [point and round(point[n], 2) for point in points] for n, axis in enumerate("xy")}


def dots(points: Iterable[Point]) -> dict[str, list[float | None]]:
    """Returns the x and y lists that draw many points as one Plotly trace.

    Without points, each list holds one None, since Plotly leaves an empty trace out of the legend.
    """
    listed = list(points)
    return {axis: [round(point[n], 2) for point in listed] or [None] for n, axis in enumerate("xy")}


def axis(title: str = "", /, **keys: Any) -> dict[str, Any]:
    """Returns a Plotly axis in the common style. `keys` add to it or override it."""
    return {
        "title": {"text": title, "standoff": 10, "font": {"size": 13}},
        "fixedrange": True,
        "gridcolor": FAINT,
        "zeroline": False,
        "exponentformat": "SI",
        "minexponent": 5,
        "separatethousands": True,
        **keys,
    }


def layout(title: str, note: str, size: Point, margin: Box, **keys: Any) -> dict[str, Any]:
    """Returns a Plotly layout. `size` excludes the margins, and the legend stands in the bottom margin."""
    width, height = size[0] + margin.left + margin.right, size[1] + margin.top + margin.bottom
    return {
        "width": round(width),
        "height": round(height),
        "margin": {
            "l": margin.left,
            "t": margin.top,
            "r": margin.right,
            "b": margin.bottom,
            "autoexpand": False,
        },
        "title": {
            "text": f"<b>{plain(*wrapped(title, width - 140, 1, 17))}</b>",
            "subtitle": {
                "text": plain(*wrapped(note, width - 20, 1)) if note else "",
                "font": {"size": FONT, "color": GREY},
            },
            "font": {"size": 15},
            "x": 4 / width,
            "xanchor": "left",
            "y": 1 - 8 / height,
            "yanchor": "top",
        },
        "font": {"family": "Arial, Helvetica, Liberation Sans, sans-serif", "size": FONT, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"align": "left", "bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
        "legend": {
            "orientation": "h",
            "traceorder": "normal",
            "x": -margin.left / size[0],
            "y": -(48 if keys["xaxis"].get("visible", True) else 6) / size[1],
            "yanchor": "top",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        **keys,
    }


def lengthen_legend(figure_layout: dict[str, Any]) -> None:
    """Makes room in a layout for two more rows of the legend."""
    figure_layout["height"] += 2 * _LEGEND_ROW
    figure_layout["margin"]["b"] += 2 * _LEGEND_ROW


def blank(title: str, note: str) -> Figure:
    """Returns a figure with only a title and a note, for a result that has nothing to draw."""
    hidden = axis(visible=False)
    return {
        "data": [],
        "layout": layout(title, note, (WIDTH, 20), Box(0, TITLE_HEIGHT, 0, 0), xaxis=hidden, yaxis=hidden),
    }
