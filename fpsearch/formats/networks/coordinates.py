"""Finds the map positions of a network's nodes. Only figures use them, so a bad one is never an error."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from fpsearch.model.notes import Link, Position, Site

_LEAST_SHARE_PLACED = 0.75
"""A network gets a map only if at least this share of its nodes has a position."""


def position(x: object, y: object) -> Position | None:
    """Returns the point with these coordinates, or None if they are no usable numbers."""
    try:
        point = float(str(x).replace(",", ".")), float(str(y).replace(",", "."))
    except ValueError:
        return None
    return point if all(abs(part) < 1e100 for part in point) else None


def positions_of(nodes: Mapping[str, Mapping[str, Any]]) -> dict[str, Position]:
    """Returns the positions that the attributes of a graph's nodes give.

    Longitudes are scaled by the cosine of the mean latitude, so that the map keeps its shape.
    """
    for x, y in ("longitude", "latitude"), ("lon", "lat"), ("x", "y"):
        if found := {name: p for name, given in nodes.items() if (p := position(given.get(x), given.get(y)))}:
            narrowing = 1 if x == "x" else abs(math.cos(math.radians(fmean(y for _, y in found.values()))))
            return {name: (x * narrowing, y) for name, (x, y) in found.items()}
    pairs = {name: given["pos"] for name, given in nodes.items() if hasattr(given.get("pos"), "__len__")}
    return {name: p for name, pos in pairs.items() if len(pos) == 2 and (p := position(*pos))}


def site_of(nodes: Sequence[str], links: Mapping[str, Link], given: Mapping[str, Position]) -> Site | None:
    """Returns the map of a network, or None if too few nodes have distinct positions.

    A node without a position is put between its neighbours.
    """
    positions = {name: given[name] for name in nodes if name in given}
    needed = _LEAST_SHARE_PLACED * len(nodes)
    distinct = len(set(positions.values()))
    if len(positions) < needed or distinct < max(needed / 2, 2):
        return None
    neighbours: dict[str, list[str]] = {name: [] for name in nodes}
    for tail, head, _ in links.values():
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    for name in (queue := list(positions)):
        for other in (other for other in neighbours[name] if other not in positions):
            positions[other] = _centre(positions[n] for n in neighbours[other] if n in positions)
            queue.append(other)
    centre = _centre(positions.values())
    return Site({name: positions.get(name, centre) for name in nodes}, links)


def overlaid(sites: Mapping[str, Site | None]) -> Site | None:
    """Returns one map of several networks, or None unless all have maps that overlap.

    Coordinates that do not overlap are probably unrelated.
    """
    known = [site for site in sites.values() if site is not None]
    if len(known) < len(sites) or not known:
        return None
    for axis in 0, 1:
        spans = [sorted(point[axis] for point in site.positions.values()) for site in known]
        if max(span[0] for span in spans) > min(span[-1] for span in spans):
            return None
    positions = {name: point for site in known for name, point in site.positions.items()}
    return Site(positions, {name: link for site in known for name, link in site.links.items()}, tuple(sites))


def _centre(points: Iterable[Position]) -> Position:
    xs, ys = zip(*points, strict=True)
    return fmean(xs), fmean(ys)
