"""Draws the outcome of a hydraulic simulation on a map: what is closed, who is short, and from when."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from fpsearch.model.function_model import amount_unit
from fpsearch.output.figures import excerpt, segment_marks, structure, style
from fpsearch.output.figures.close_ups import CloseUp, add_close_ups
from fpsearch.output.figures.network_map import MapLabel, NetworkMap
from fpsearch.output.figures.style import Figure, Trace, hover, plain
from fpsearch.output.text import water
from fpsearch.output.text.blocks import percent
from fpsearch.output.text.measure import impact_text
from fpsearch.output.text.story import Story
from fpsearch.output.text.wording import labelled
from fpsearch.propagation.cascade import Cascade
from fpsearch.propagation.shortage import Shortage
from fpsearch.worst_case.ranking import Scenario

_AT_ONCE = "#a50f15"
_LATER = "#e6550d", "#fdae3b", "#ffe98a"
"""The later a shortage starts, the paler is its colour."""
_PERIODS = 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24
"""The hours that one colour may stand for. A longer period is a whole number of days."""
_MOST_LABELS = 5
_FEW_NODES = 300
_TOP = style.TITLE_HEIGHT + 22


def water_map(story: Story, outcome: Scenario | Cascade, network_map: NetworkMap) -> Figure:
    """Draws each junction that is short with an area for its amount and a colour for its start."""
    placed, unit = network_map.at, amount_unit(story.model)
    shortages = [one for one in outcome.shortages if one.function in placed]
    sources = {name: note for name, note in structure.sources_of(story.model).items() if name in placed}
    data = [
        *segment_marks.shut_band(network_map, story.segments),
        *structure.base_map(network_map),
        *_closed_links(story, network_map),
        *_shortage_marks(shortages, network_map, unit),
        network_map.marks("Source", sources, "diamond", style.GREEN, 10),
        *segment_marks.valve_marks(network_map, story.segments),
        *_failure_marks(story, network_map),
    ]
    primary = [f.function for f in story.failures if f.cause == "primary" and f.function in placed]
    labels = dict.fromkeys(primary[: excerpt.MOST], MapLabel("bold"))
    labels |= segment_marks.segment_labels(story.segments[: excerpt.MOST], network_map)
    for one in shortages[:_MOST_LABELS]:
        labels[one.function] = labels.get(one.function, MapLabel())._replace(detail=_detail(one, unit))
    mean = "mean " if water.has_time(shortages) else ""
    note = f"{network_map.caption} The area of a mark is the {mean}demand that is not delivered."
    short = [one.function for one in shortages]
    marked = [*sources, *primary, *short, *segment_marks.marked_names(story.segments, network_map)]
    layout = network_map.layout(_title(outcome), note, _TOP, labels, marked)
    layout["annotations"].insert(0, _status(story, outcome))
    layout["legend"]["itemsizing"] = "constant"
    style.lengthen_legend(layout)
    close_ups = [CloseUp("Who is short", [*primary, *short])] if short else []
    add_close_ups(layout, network_map, [*close_ups, *segment_marks.segment_close_ups(story.segments)])
    return {"data": data, "layout": layout}


def _title(outcome: Scenario | Cascade) -> str:
    if not outcome.primary:
        return "Water supply without any further failure"
    return f"Water supply without {' + '.join(outcome.primary)}"


def _status(story: Story, outcome: Scenario | Cascade) -> dict[str, object]:
    """Returns the line above the map that sums up the outcome."""
    text = f"Impact {impact_text(outcome.impact, story.measured)}, with {water.junctions_short(outcome)}"
    place = {"xref": "paper", "yref": "paper", "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom"}
    return {"text": f"<b>{plain(text)}</b>", "showarrow": False, "font": {"size": 13}, "yshift": 4, **place}


def _closed_links(story: Story, network_map: NetworkMap) -> Iterator[Trace]:
    """Yields the lines of the links that have no supply, and of those that are closed."""
    dry = [failure.function for failure in story.failures if failure.cause == "supply"]
    closed = [failure.function for failure in story.failures if failure.cause != "supply"]
    for name, links, colour, width in (
        ("Link cut off", dry, style.BLUE, 1.5),
        ("Closed link", closed, style.INK, 3),
    ):
        if ends := list(network_map.segments(links)):
            yield network_map.lines(name, ends, colour, width)


def _failure_marks(story: Story, network_map: NetworkMap) -> Iterator[Trace]:
    """Yields the marks of what was already down, and of the primary failures."""
    primary = [f.function for f in story.failures if f.cause == "primary" and f.function in network_map.at]
    before = [name for name in primary if name in story.already_down]
    now = [name for name in primary if name not in story.already_down]
    for legend, names, symbol in ("Already down", before, "hourglass"), ("Primary failure", now, "x"):
        if names:
            labels = zip(names, labelled(names, story.model), strict=True)
            notes = {name: hover(label, legend) for name, label in labels}
            yield network_map.marks(legend, notes, symbol, style.INK, 14)


def _shortage_marks(
    shortages: Sequence[Shortage], network_map: NetworkMap, unit: str | None
) -> Iterator[Trace]:
    """Yields a trace for the junctions that are cut off, and one for each period in which pressure fails."""
    cut_off = [one for one in shortages if one.cut_off]
    low = [one for one in shortages if not one.cut_off]
    groups = [(name, "circle", colour, some) for name, colour, some in _by_start(low)]
    most = max((one.short for one in shortages), default=1)
    smallest, largest = (7, 36) if len(network_map.nodes) <= _FEW_NODES else (4, 20)
    for name, symbol, colour, some in [*groups, ("Cut off", "square", style.BLUE, cut_off)]:
        if not some:
            continue
        notes = {one.function: _note(one, water.cause_of(one), unit) for one in some}
        # A square is as large as a circle if its side is this share of the diameter.
        widest = largest * math.sqrt(math.pi) / 2 if symbol == "square" else largest
        sizes = [round(max(widest * math.sqrt(one.short / most), smallest), 1) for one in some]
        trace = network_map.marks(name, notes, symbol, colour, largest)
        trace["marker"] |= {"size": sizes, "opacity": 0.85, "line": {"color": style.INK, "width": 0.5}}
        yield trace


def _by_start(shortages: Sequence[Shortage]) -> Iterator[tuple[str, str, list[Shortage]]]:
    """Groups shortages by the time at which they start, each group with its legend and its colour."""
    if not water.has_time(shortages):
        yield "Low pressure", _LATER[0], list(shortages)
        return
    yield "Low pressure from the start", _AT_ONCE, [one for one in shortages if not one.since]
    least = max(one.since or 0 for one in shortages) / len(_LATER)
    period = next((hours for hours in _PERIODS if hours >= least), 24 * math.ceil(least / 24))
    for number, colour in enumerate(_LATER):
        some = [one for one in shortages if number * period < (one.since or 0) <= (number + 1) * period]
        if starts := [one.since or 0 for one in some]:
            span = dict.fromkeys([water.hours(min(starts)), water.hours(max(starts))])
            yield f"Low pressure starts at hour {' to '.join(span)}", colour, some


def _detail(shortage: Shortage, unit: str | None) -> str:
    """Returns the second line of a junction's label, such as "120 GPM short from hour 6"."""
    text = f"{water.flow(shortage.short, unit)} short"
    return f"{text} {water.start_of(shortage.since)}" if shortage.since else text


def _note(shortage: Shortage, cause: str, unit: str | None) -> str:
    """Returns the hover text of a junction that is short."""
    share = f" ({percent(shortage.short / shortage.demand)})" if shortage.demand else ""
    lines = [
        cause.capitalize(),
        f"Short by {water.flow(shortage.short)} of {water.flow(shortage.demand, unit)}{share}",
    ]
    if shortage.hours:
        lines.append(
            f"Short {water.start_of(shortage.since or 0)}, for {water.hours(shortage.hours)} h in all"
        )
    return hover(shortage.function, *lines)
