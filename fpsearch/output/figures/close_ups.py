"""Adds buttons to a map that zoom in on a part of it, since a segment is tiny in a whole network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from fpsearch.output.figures.network_map import NetworkMap
from fpsearch.output.figures.style import plain

_MOST_BUTTONS = 4
_MOST_ZOOM, _LEAST_ZOOM = 40, 1.5
_BORDER = 1.6
"""A close-up is this many times as wide or high as what it is of."""


def add_close_ups(
    layout: dict[str, Any], network_map: NetworkMap, parts: Mapping[str, Iterable[str]]
) -> None:
    """Adds a button for each part that is small on the map. `parts` has the names in each, by its label."""
    width, height = layout["xaxis"]["range"][1], layout["yaxis"]["range"][0]
    buttons = []
    for label, names in parts.items():
        ends = (end for name in names for end in network_map.links.get(name, (name, name))[:2])
        if not (points := [network_map.at[end] for end in ends if end in network_map.at]):
            continue
        xs, ys = zip(*points, strict=True)
        share = max(
            _BORDER * (max(xs) - min(xs)) / width, _BORDER * (max(ys) - min(ys)) / height, 1 / _MOST_ZOOM
        )
        if share <= 1 / _LEAST_ZOOM:
            middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
            buttons.append(_button(label, *middle, share * width, share * height))
    if buttons:
        whole = _button("Whole network", width / 2, height / 2, width, height)
        place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "top", "pad": {"l": 6, "t": 6}}
        layout["updatemenus"] = [
            {"type": "buttons", "buttons": [whole, *buttons[:_MOST_BUTTONS]], "bgcolor": "white", **place}
        ]


def _button(label: str, x: float, y: float, width: float, height: float) -> dict[str, Any]:
    """Returns a button that shows the rectangle of this size around a point."""
    ranges = {"xaxis.range": [x - width / 2, x + width / 2], "yaxis.range": [y + height / 2, y - height / 2]}
    return {"label": plain(label), "method": "relayout", "args": [ranges]}
