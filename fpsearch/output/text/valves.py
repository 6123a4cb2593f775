"""Tells which pipes the segments of a scenario hold, and which isolation valves shut them off."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.model.names import count, listing
from fpsearch.output.text.blocks import Line
from fpsearch.propagation.columns import place_of
from fpsearch.propagation.shortage import Routed

_MOST_CHARACTERS = 2000
_PIPES_IN_LABEL = 3


def pipe_lines(routed: Routed, width: int) -> Iterator[Line]:
    """Yields a line with the pipes of each segment that is shut off, unless its label names them all."""
    for segment in routed.segments:
        if len(segment.pipes) > _PIPES_IN_LABEL:
            yield Line(f"Pipes of {segment.name}: {listing(segment.pipes, 2 * width)}")


def valve_lines(routed: Routed) -> Iterator[Line]:
    """Yields a line that lists the valves to close, if any segment is shut off."""
    if valves := list(map(place_of, routed.valves_to_close)):
        yield Line(f"Close {count(len(valves), 'valve')}: {listing(valves, _MOST_CHARACTERS)}")
    elif routed.segments:
        yield Line("No valve to close: none separates what is shut off from the rest")
