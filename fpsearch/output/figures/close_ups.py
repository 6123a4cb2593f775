"""Adds buttons to a map that zoom in on a part of it, since a segment is tiny in a whole network."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fpsearch.output.figures.network_map import NetworkMap
from fpsearch.output.figures.style import Box, Point, plain

_MOST_BUTTONS = 4
_MOST_ZOOM, _LEAST_ZOOM = 40, 1.5
_BORDER = 1.6
"""A close-up is this many times as wide or high as what it is of."""


class CloseUp(NamedTuple):
    """The text of a button, and the nodes and links that it brings into view."""

    label: str
    names: Sequence[str]
    keeps_labels: bool = True


def add_close_ups(layout: dict[str, Any], network_map: NetworkMap, close_ups: Iterable[CloseUp]) -> None:
    """Adds a button for each close-up of something that is small on the map, and one to go back."""
    whole = Box(0, 0, layout["xaxis"]["range"][1], layout["yaxis"]["range"][0])
    labels = [number for number, one in enumerate(layout["annotations"]) if one.get("xref") != "paper"]

    def button(close_up: CloseUp, view: Box) -> dict[str, Any]:
        ranges = {"xaxis.range": [view.left, view.right], "yaxis.range": [view.bottom, view.top]}
        visible = {f"annotations[{number}].visible": close_up.keeps_labels for number in labels}
        return {"label": plain(close_up.label), "method": "relayout", "args": [{**ranges, **visible}]}

    views = [(one, _view(list(_points(network_map, one.names)), whole)) for one in close_ups]
    if buttons := [button(one, view) for one, view in views if view is not None][:_MOST_BUTTONS]:
        buttons.insert(0, button(CloseUp("Whole network", ()), whole))
        place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "top", "pad": {"l": 4, "t": 4}}
        layout["updatemenus"] = [{"type": "buttons", "direction": "right", "buttons": buttons, **place}]


def _points(network_map: NetworkMap, names: Iterable[str]) -> Iterator[Point]:
    """Yields the places of these nodes, and of both ends of these links."""
    for name in names:
        if name in network_map.links:
            yield from (network_map.at[end] for end in network_map.links[name][:2])
        elif name in network_map.at:
            yield network_map.at[name]


def _view(points: Sequence[Point], whole: Box) -> Box | None:
    """Returns a rectangle in the shape of the map around the points, unless it would be nearly as large."""
    if not points:
        return None
    xs, ys = zip(*points, strict=True)
    share = _BORDER * max((max(xs) - min(xs)) / whole.right, (max(ys) - min(ys)) / whole.bottom)
    if share > 1 / _LEAST_ZOOM:
        return None
    share = max(share, 1 / _MOST_ZOOM)
    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    half_width, half_height = share * whole.right / 2, share * whole.bottom / 2
    return Box(x - half_width, y - half_height, x + half_width, y + half_height)
