"""Gives each node of a grid its own place on the map."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from fpsearch.model.notes import Position

_RADIUS = 0.015
"""Nodes that share a place stand on a circle around it, whose radius is this share of the map's size."""


def spread(buses: Mapping[str, Position], beside: Mapping[str, Sequence[str]]) -> dict[str, Position]:
    """Returns distinct positions for the buses, and for the nodes that stand `beside` one of some buses.

    Files give one position for a whole substation, and none for a generator or a transformer.
    """
    sharing: dict[Position, list[str]] = defaultdict(list)
    for bus, point in buses.items():
        sharing[point].append(bus)
    if len(sharing) < 2:
        return {}
    for name, neighbours in beside.items():
        if neighbours[0] in buses:
            sharing[buses[neighbours[0]]].append(name)
    radius = _RADIUS * max(max(axis) - min(axis) for axis in zip(*sharing, strict=True))
    positions = {}
    for (x, y), (first, *others) in sharing.items():
        positions[first] = x, y
        for number, name in enumerate(others):
            angle = math.tau * number / len(others)
            positions[name] = x + radius * math.cos(angle), y + radius * math.sin(angle)
    return positions
