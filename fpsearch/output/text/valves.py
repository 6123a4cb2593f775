"""Tells which isolation valves shut off the segments of a scenario."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.model.names import count, listing
from fpsearch.output.text.blocks import Line
from fpsearch.propagation.columns import place_of
from fpsearch.propagation.shortage import Routed

_MOST_CHARACTERS = 2000


def valve_lines(routed: Routed) -> Iterator[Line]:
    """Yields a line that lists the valves to close, if any segment is shut off."""
    if valves := list(map(place_of, routed.valves_to_close)):
        yield Line(f"Close {count(len(valves), 'valve')}: {listing(valves, _MOST_CHARACTERS)}")
    elif routed.segments:
        yield Line("No valve to close: none separates what is shut off from the rest")
