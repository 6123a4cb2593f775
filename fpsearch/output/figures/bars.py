"""Draws the figures that have a named row for each item: the ranking, criticality and the comparison."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.model.function_model import FunctionModel
from fpsearch.output.figures import style
from fpsearch.output.figures.impact_parts import impact_parts
from fpsearch.output.figures.style import Box, Figure, Trace, axis, hover, plain
from fpsearch.output.text import searches, wording
from fpsearch.output.text.blocks import capitalised, probability
from fpsearch.output.text.comparison import measure_of, short_note
from fpsearch.output.text.measure import (
    axis_title,
    bare_impact,
    impact_text,
    in_unit,
)
from fpsearch.output.text.proof import proof_of
from fpsearch.worst_case.compare import Comparison, ComparisonRow
from fpsearch.worst_case.ranking import Ranking

_MAX_ROWS = 40
_NAME_WIDTH = 330


def ranking(result: Ranking, *, top: int = _MAX_ROWS) -> Figure:
    """Draws a bar for each scenario, split into the costs of its primary failures, effects and shortages."""
    title, scenarios = "Impact of the worst scenarios", result.scenarios[:top]
    if not scenarios:
        return style.blank(title, searches.nothing_found(result))
    parts = impact_parts(result, scenarios)
    names = [wording.joined(scenario.primary, result.model) for scenario in scenarios]
    notes = [
        hover(name, *(f"{label}: {impact_text(costs[n], result)}" for label, costs, _, _ in parts))
        for n, name in enumerate(names)
    ]
    data = [
        _bars(plain(label), list(costs), colour, pattern, notes) for label, costs, colour, pattern in parts
    ]
    totals = [f"{impact_text(s.impact, result)}  (p = {probability(s.probability)})" for s in scenarios]
    data.append(_texts([s.impact for s in scenarios], totals, "right"))
    rows = _NamedRows(
        [f"{rank}. {_shortened(s.primary, result.model)}" for rank, s in enumerate(scenarios, 1)]
    )
    xaxis = axis(
        plain(axis_title("Impact", result)), range=[0, rows.axis_end(scenarios[0].impact, rows.width, totals)]
    )
    shown = ""
    if len(scenarios) < len(result.scenarios):
        shown = f" The first {len(scenarios)} of {len(result.scenarios):,}."
    note = f"{capitalised(searches.scope(result.question))}.{shown} {proof_of(result).line().text}"
    return {"data": data, "layout": rows.layout(title, note, xaxis=xaxis, barmode="stack", bargap=0.3)}


def criticality(result: Criticality, *, top: int | None = None) -> Figure:
    """Draws the impact of each failure alone and in its worst scenario, and the gain from preventing it."""
    title = f"Each {wording.nouns_of(result.model).candidate} alone, and in its worst scenario"
    top = top or min(result.top, _MAX_ROWS)
    critical = [row for row in result.rows if row.worst is not None][:top]
    if not critical:
        return style.blank(title, searches.nothing_found(result))
    alone, worst = [row.alone for row in critical], [row.worst or 0 for row in critical]
    gains = [row.reduction or 0 for row in critical]
    texts = {
        "alone": [bare_impact(a, result) if a != w else "" for a, w in zip(alone, worst, strict=True)],
        "worst": [
            bare_impact(row.worst, result) if row.proven else f"≥ {bare_impact(row.worst, result)}"
            for row in critical
        ],
        "gain": [bare_impact(row.reduction, result) for row in critical],
    }
    notes = [
        hover(
            wording.with_pipes(row.function, result.model),
            f"Worst scenario: {wording.joined(row.primary, result.model)}",
            f"It adds {impact_text(row.adds, result)} to that",
        )
        for row in critical
    ]
    spans = style.coordinates(
        [(a or 0, n), (w, n)] for n, (a, w) in enumerate(zip(alone, worst, strict=True))
    )
    data = [
        {
            "type": "scatter",
            "mode": "lines",
            **spans,
            "line": {"color": style.PALE, "width": 2},
            "showlegend": False,
            "hoverinfo": "skip",
        },
        _marks("In its worst scenario", worst, {"symbol": "square", "color": style.RED, "size": 11}, notes),
        _marks(
            "Alone", alone, {"color": "white", "size": 8, "line": {"color": style.INK, "width": 1.5}}, notes
        ),
        _texts([a or 0 for a in alone], texts["alone"], "left"),
        _texts(worst, texts["worst"], "right"),
        _bars("Fall of the worst case if protected", gains, style.GREEN, "", notes) | {"xaxis": "x2"},
        _texts(gains, texts["gain"], "right") | {"xaxis": "x2"},
    ]
    rows = _NamedRows([wording.with_pipes(row.function, result.model) for row in critical])
    left = max(map(style.width_of, texts["alone"])) + 18
    axis_end = rows.axis_end(max(worst), 0.72 * rows.width - left, texts["worst"])
    axes = {
        "xaxis": axis(
            plain(axis_title("Impact", result)),
            domain=[0, 0.72],
            range=[-axis_end * left / (0.72 * rows.width - left), axis_end],
            **_ticks(axis_end),
        ),
        "xaxis2": axis(
            plain(in_unit("Fall if protected", result.unit)),
            domain=[0.77, 1],
            range=[0, rows.axis_end(max(gains), 0.23 * rows.width, texts["gain"])],
            showticklabels=False,
            showgrid=False,
            zeroline=True,
        ),
    }
    verdict = proof_of(result).line().text
    size = wording.count_elements(result.model, len(result.rows))
    note = f"The {len(critical)} most critical of {size}. {verdict}"
    return {"data": data, "layout": rows.layout(title, note, bargap=0.45, **axes)}


def comparison(result: Comparison) -> Figure:
    """Draws the time of each method on each model, on a logarithmic axis."""
    title = "Time of each method"
    timed = [max(row.seconds, 1e-3) for row in result.rows if row.seconds is not None]
    if not timed:
        return style.blank(title, "No method gave a ranking.")
    least = min(timed) / 2
    seconds = [least if row.seconds is None else max(row.seconds, 1e-3) for row in result.rows]
    texts = [_outcome(row) for row in result.rows]
    notes = [
        hover(f"{row.method} on {row.model}", text, *filter(None, [row.note]))
        for row, text in zip(result.rows, texts, strict=True)
    ]
    data = [_texts(seconds, texts, "right")]
    for name, proven, marker in (
        ("Proven", True, {"color": style.BLUE, "size": 11}),
        (
            "Not proven",
            False,
            {"symbol": "diamond-open", "color": style.RED, "size": 10, "line": {"width": 2}},
        ),
    ):
        times = [
            s if row.proven == proven and row.seconds is not None else None
            for s, row in zip(seconds, result.rows, strict=True)
        ]
        data.append(_marks(name, times, marker, notes))
    rows = _NamedRows([f"{row.model}: {row.method}" for row in result.rows])
    labels = [text for text, row in zip(texts, result.rows, strict=True) if row.impact is not None]
    low = math.log10(least)
    high = low + rows.axis_end(max(math.log10(max(timed)) - low, 1), rows.width, labels)
    xaxis = axis("Seconds (logarithmic)", type="log", range=[low, high], dtick=1)
    return {
        "data": data,
        "layout": rows.layout(title, "The search alone, without start-up and loading.", xaxis=xaxis),
    }


def _outcome(row: ComparisonRow) -> str:
    """Returns the label of a method: its time and impact, or why it gave no ranking."""
    if row.impact is None:
        return style.wrapped(short_note(row), 480, 1)[0]
    text = f"{row.seconds:.3g} s, impact {impact_text(row.impact, measure_of(row))}"
    if row.physics not in (None, "connectivity"):
        text += f" under {row.physics}"
    return f"{text}, {row.gap:.0%} below the best" if row.gap else text


class _NamedRows:
    """Lays out a figure with a labelled row for each name. `width` is the pixels left beside the labels."""

    def __init__(self, names: Sequence[str]) -> None:
        self._labels = [style.wrapped(name, _NAME_WIDTH) for name in names]
        left = max(style.width_of(line) for lines in self._labels for line in lines) + 16
        self._margin = Box(round(left), style.TITLE_HEIGHT, 12, 80)
        self.width = style.WIDTH - self._margin.left - self._margin.right

    @staticmethod
    def axis_end(most: float, pixels: float, texts: Sequence[str]) -> float:
        """Returns the upper limit for an axis that is `pixels` long, with room for a label after each bar.

        `most` is the largest value on the axis, and `texts` are the labels.
        """
        return (most or 1) * pixels / max(pixels - max(map(style.width_of, texts)) - 20, pixels / 4)

    def layout(self, title: str, note: str, **keys: Any) -> dict[str, Any]:
        count = len(self._labels)
        ticks = {"tickvals": list(range(count)), "ticktext": [plain(*lines) for lines in self._labels]}
        yaxis = axis(range=[count - 0.5, -0.5], showgrid=False, ticklabelstandoff=6, **ticks)
        height = count * (12 + style.LINE * max(map(len, self._labels)))
        return style.layout(title, note, (self.width, max(height, 40)), self._margin, yaxis=yaxis, **keys)


def _ticks(axis_end: float) -> dict[str, Any]:
    """Returns round ticks from 0 on, so that the space for labels left of 0 shows no negative impact."""
    unit = 10 ** math.floor(math.log10(axis_end / 6))
    step = next(unit * factor for factor in (1, 2, 5, 10) if axis_end / (unit * factor) <= 6)
    return {"tickvals": [step * n for n in range(int(axis_end / step) + 1)]}


def _shortened(primary: Sequence[str], model: FunctionModel) -> str:
    """Joins the names after shortening each, so that a long first name does not hide the others."""
    most = max(88 // max(len(primary), 1), 14)
    return wording.joined(
        [name if len(name) <= most else f"{name[: most - 1].rstrip()}…" for name in primary], model
    )


def _row_trace(kind: str, name: str, values: Sequence[float | None], notes: Sequence[str]) -> Trace:
    """Returns a trace with one value and one hover text in each row."""
    return {
        "type": kind,
        "name": name,
        "x": list(values),
        "y": list(range(len(values))),
        "hovertext": list(notes),
        "hoverinfo": "text",
    }


def _bars(name: str, values: Sequence[float], colour: str, pattern: str, notes: Sequence[str]) -> Trace:
    marker = {
        "color": colour,
        "pattern": {"shape": pattern, "fillmode": "overlay", "fgcolor": "white", "size": 5},
    }
    return _row_trace("bar", name, values, notes) | {"orientation": "h", "marker": marker}


def _marks(name: str, values: Sequence[float | None], marker: dict[str, Any], notes: Sequence[str]) -> Trace:
    return _row_trace("scatter", name, values, notes) | {"mode": "markers", "marker": marker}


def _texts(values: Sequence[float], texts: Sequence[str], side: str) -> Trace:
    """Returns a Plotly trace that writes one text in each row, on the given `side` of the row's value.

    Each text is attached to an invisible marker, so that it does not overlap the visible marker at that
    value.
    """
    return _row_trace("scatter", "", values, ()) | {
        "mode": "markers+text",
        "marker": {"size": 12, "color": "rgba(0,0,0,0)"},
        "text": list(map(plain, texts)),
        "textposition": f"middle {side}",
        "showlegend": False,
        "hoverinfo": "skip",
        "cliponaxis": False,
    }
