"""Tells which junctions are short of water under `hydraulic`, by how much, from when, and why."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fpsearch.model.function_model import FunctionModel, amount_unit
from fpsearch.model.names import count, listing
from fpsearch.output.text.blocks import Block, Grid, Line, left_out, percent
from fpsearch.output.text.measure import amount, in_unit
from fpsearch.propagation.cascade import Cascade
from fpsearch.propagation.shortage import Shortage
from fpsearch.worst_case.ranking import Scenario

CUT_OFF, LOW_PRESSURE = "cut off", "low pressure"


def flow(value: float, unit: str | None = None) -> str:
    """Writes a flow with four digits, which is as much as a simulation can tell."""
    return amount(value, unit, digits=4)


def hours(value: float) -> str:
    """Writes a number of hours to a tenth. A time above 0 is never rounded to 0."""
    return f"{round(value, 1):,g}" if value >= 0.1 else f"{value:.1g}"


def has_time(shortages: Sequence[Shortage]) -> bool:
    """Tells whether these shortages last for some time. They do not if only an instant was simulated."""
    return any(one.hours for one in shortages)


def start_of(since: float) -> str:
    """Returns a phrase such as "from hour 6.5"."""
    return f"from hour {hours(since)}" if since else "from the start"


def cause_of(shortage: Shortage) -> str:
    """Returns why a junction is short: it is cut off, or its pressure is low."""
    return CUT_OFF if shortage.cut_off else LOW_PRESSURE


def junctions_short(outcome: Scenario | Cascade) -> str:
    """Returns a phrase such as "5 junctions short of water (2 cut off, 3 at low pressure)"."""
    if not (short := len(outcome.shortages)):
        return "no junction short of water"
    cut_off = sum(1 for one in outcome.shortages if one.cut_off)
    if cut_off == short:
        return f"{count(short, 'junction')} cut off"
    if not cut_off:
        return f"{count(short, 'junction')} short of water at low pressure"
    return f"{short:,} junctions short of water ({cut_off:,} cut off, {short - cut_off:,} at low pressure)"


def water_lines(outcome: Scenario | Cascade, model: FunctionModel, width: int) -> Iterator[Line]:
    """Yields a line on the junctions that are cut off, and one on those at low pressure."""
    unit = amount_unit(model)
    for cause in CUT_OFF, LOW_PRESSURE:
        if some := [one for one in outcome.shortages if cause_of(one) == cause]:
            start = cause.capitalize()
            if cause == LOW_PRESSURE:
                start += _first_start(some)
            short = [f"{one.function} short by {flow(one.short, unit)}" for one in some]
            yield Line(f"{start}: {listing(short, max(width - len(start) - 2, 100))}")


def _first_start(shortages: Sequence[Shortage]) -> str:
    """Returns a phrase such as " from hour 6" or ", first at hour 6", or nothing if there is no time."""
    starts = {one.since or 0 for one in shortages if one.hours}
    if len(starts) <= 1:
        return f" {start_of(*starts)}" if starts else ""
    return f", first at hour {hours(min(starts))}" if min(starts) else ", some from the start"


def water_table(
    outcome: Scenario | Cascade, model: FunctionModel, cost_unit: str | None, most: int
) -> Iterator[Block]:
    """Yields a blank line and the table of the first `most` junctions that are short, if any is."""
    if not (shown := outcome.shortages[:most]):
        return
    unit = amount_unit(model)
    columns = {
        in_unit("Short by", unit): [flow(one.short) for one in shown],
        "Of demand": [percent(one.short / one.demand) if one.demand else "-" for one in shown],
    }
    if cost_unit is None:  # With a unit, each cost equals the amount that is short.
        columns["Cost"] = [flow(one.cost) for one in shown]
    if has_time(shown):
        columns["From hour"] = [hours(one.since or 0) for one in shown]
        columns["For hours"] = [hours(one.hours or 0) for one in shown]
    rows = [
        [one.function, *figures, cause_of(one)]
        for one, *figures in zip(shown, *columns.values(), strict=True)
    ]
    yield Line()
    yield Grid(["Junction", *columns, "Why"], rows, numeric=list(columns), unbroken=["Why"])
    yield from left_out(len(outcome.shortages), len(rows))
    if has_time(shown):
        yield Line("Amounts are means over all hours. A junction is short only while it has a demand.")
