"""Shows on a map which segments are shut off, and where the valves to close are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from fpsearch.model.segment import Segment, Valve, valves_to_close
from fpsearch.output.figures import style
from fpsearch.output.figures.close_ups import CloseUp
from fpsearch.output.figures.network_map import MapLabel, NetworkMap
from fpsearch.output.figures.style import Point, Trace, hover

_BAND, _VALVE = "rgba(156,47,124,0.28)", "#e377c2"
_FROM_NODE, _MOST_OF_LINK = 11, 0.3
"""A valve stands so many pixels from its node, but at most this share of the way along its link."""


def shut_band(network_map: NetworkMap, segments: Sequence[Segment]) -> list[Trace]:
    """Returns a broad line to draw beneath the links of these segments, if there are any."""
    if not segments:
        return []
    links = network_map.segments(link for segment in segments for link in segment.links)
    return [network_map.lines("Shut segment", links, _BAND, 11)]


def valve_marks(network_map: NetworkMap, segments: Sequence[Segment]) -> list[Trace]:
    """Returns the marks of the valves that shut off these segments, each turned along its link."""
    valves = [valve for valve in valves_to_close(segments) if valve.link in network_map.links]
    if not valves:
        return []
    points, angles = zip(*(_place(network_map, valve) for valve in valves), strict=True)
    trace = network_map.marks("Valve to close", {}, "bowtie", _VALVE, 11)
    trace |= style.dots(points)
    trace["marker"] |= {"angle": list(angles), "line": {"color": style.INK, "width": 1}}
    trace["hovertext"] = [hover("Valve to close", f"On {valve.link}, at {valve.node}") for valve in valves]
    return [trace]


def segment_labels(segments: Iterable[Segment], network_map: NetworkMap) -> dict[str, MapLabel]:
    """Returns a label for each segment on the map, which names its pipes."""
    return {one.name: MapLabel("bold", one.label) for one in segments if one.name in network_map.at}


def segment_close_ups(segments: Iterable[Segment]) -> list[CloseUp]:
    """Returns a close-up of each segment with its valves. It has no labels, since they could hide a valve."""
    return [CloseUp(one.name, _links_around(one), keeps_labels=False) for one in segments]


def marked_names(segments: Iterable[Segment], network_map: NetworkMap) -> list[str]:
    """Returns the names on the map that a label should not cover, for the sake of these segments."""
    names = [name for one in segments for name in (*_links_around(one), *one.nodes)]
    return [name for name in names if name in network_map.at]


def _links_around(segment: Segment) -> list[str]:
    return [*segment.links, *(valve.link for valve in segment.valves)]


def _place(network_map: NetworkMap, valve: Valve) -> tuple[Point, int]:
    """Returns where a valve is drawn, and the angle of its link in degrees."""
    (x, y), (middle_x, middle_y) = network_map.at[valve.node], network_map.at[valve.link]
    dx, dy = middle_x - x, middle_y - y
    share = min(_FROM_NODE / (math.hypot(dx, dy) or 1), 2 * _MOST_OF_LINK)
    return (x + share * dx, y + share * dy), round(math.degrees(math.atan2(dy, dx)))
