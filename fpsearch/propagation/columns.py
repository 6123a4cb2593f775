"""Makes the columns that simulators and isolation valves add to the table of a result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from fpsearch.model.segment import Segment, Valve

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.propagation.shortage import Routed

Columns = Mapping[str, Sequence[tuple[object, ...]]]
"""Each cell of these columns is a tuple."""


def with_columns(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """Returns the table with these columns at its end."""
    import pandas as pd

    return frame.assign(
        **{name: pd.Series(list(cells), frame.index, dtype=object) for name, cells in columns.items()}
    )


def of_flows(rows: Sequence[Routed]) -> Columns:
    return {
        "short": [tuple(one.function for one in row.shortages) for row in rows],
        "short_by": [tuple(one.short for one in row.shortages) for row in rows],
        "bottlenecks": [tuple(one.function for one in row.bottlenecks) for row in rows],
    }


def of_times(rows: Sequence[Routed]) -> Columns:
    """Returns when each shortage starts and how long it lasts, in the order of the column `short`."""
    return {
        "short_since": [tuple(one.since for one in row.shortages if one.hours) for row in rows],
        "short_hours": [tuple(one.hours for one in row.shortages if one.hours) for row in rows],
    }


def of_losses(rows: Sequence[Routed]) -> Columns:
    return {
        "lost": [tuple(row.losses) for row in rows],
        "losses": [tuple(row.losses.values()) for row in rows],
    }


def of_segments(rows: Sequence[Routed]) -> Columns:
    return {
        "pipes": [tuple(pipe for segment in row.segments for pipe in segment.pipes) for row in rows],
        "valves_to_close": [tuple(map(place_of, row.valves_to_close)) for row in rows],
    }


def pipes_of(names: Iterable[str], segments: Mapping[str, Segment]) -> list[tuple[str, ...]]:
    """Returns the pipes of each name, of which only a segment has any."""
    return [segments[name].pipes if name in segments else () for name in names]


def valves_of(
    names: Iterable[str], segments: Mapping[str, Segment], closed: Sequence[Valve]
) -> list[tuple[str, ...]]:
    """Returns for each name the `closed` valves around it, of which only a segment has any."""
    around = (segments[name].valves if name in segments else () for name in names)
    return [tuple(place_of(valve) for valve in valves if valve in closed) for valves in around]


def place_of(valve: Valve) -> str:
    """Returns a phrase such as "link:101 at node:10", by which people know a valve."""
    return f"{valve.link} at {valve.node}"
