"""What all figures share. Their size in pixels is fixed, so that labels can be measured and kept apart."""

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

# After Okabe and Ito's palette for colour-blind readers.
RED, ORANGE, BLUE, GREEN = "#d55e00", "#e69f00", "#0072b2", "#007a5a"
INK, GREY, PALE, FAINT = "#1c2733", "#56616d", "#aab3bc", "#e8ebef"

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
    """In Arial, with a margin for fonts that stand in for it."""
    ems = sum(
        _EMS.get(c) or (0.56 if c.isascii() else 1.2 if unicodedata.east_asian_width(c) in "WF" else 0.8)
        for c in text
    )
    return ems * size * 1.05


def wrapped(text: str, room: float, lines: int = 2, size: float = FONT) -> list[str]:
    """Breaks at spaces, and a word past `_LONG_WORD` after a dot. Ends in an ellipsis if lines run out."""
    rest, done = visible(text[:400]).strip() or repr(text), list[str]()
    while rest:
        ends = list(accumulate(width_of(character, size) for character in rest))
        fits, word = bisect(ends, room), len(rest.partition(" ")[0])
        if fits < word:
            fits = min(word, bisect(ends, max(room, _LONG_WORD)))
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
    """Plotly reads tags and entities in any text, and TeX between dollar signs."""
    return "<br>".join(html.escape(visible(line), quote=False).replace("$", "&#36;") for line in lines)


def hover(name: str, *lines: str) -> str:
    return f"<b>{plain(*wrapped(name, 420, 4))}</b>" + "".join(
        f"<br>{plain(*wrapped(line, 420, 4))}" for line in lines
    )


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: Box) -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.top < other.bottom
            and other.top < self.bottom
        )

    def holds(self, other: Box) -> bool:
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.top <= other.top
            and other.bottom <= self.bottom
        )


def size_of(lines: Sequence[str]) -> Point:
    return max(map(width_of, lines)) + 6, LINE * len(lines) + 4


def coordinates(paths: Iterable[Sequence[Point]]) -> dict[str, list[float | None]]:
    """Many lines as one trace. It is never empty, which would drop it from the legend."""
    points = [point for path in paths for point in (*path, None)] or [None]
    return {axis: [point and round(point[n], 2) for point in points] for n, axis in enumerate("xy")}


def dots(points: Iterable[Point]) -> dict[str, list[float | None]]:
    listed = list(points)
    return {axis: [round(point[n], 2) for point in listed] or [None] for n, axis in enumerate("xy")}


def axis(title: str = "", /, **keys: Any) -> dict[str, Any]:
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
    """`size` is that of the plot within its margins. The legend stands in the bottom margin."""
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


def blank(title: str, note: str) -> Figure:
    hidden = axis(visible=False)
    return {
        "data": [],
        "layout": layout(title, note, (WIDTH, 20), Box(0, TITLE_HEIGHT, 0, 0), xaxis=hidden, yaxis=hidden),
    }
