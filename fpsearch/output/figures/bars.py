"""Figures with a named row for each item: the ranking, criticality, and methods compared."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.model.decimals import Costs
from fpsearch.model.function_model import FunctionModel
from fpsearch.output.figures import style
from fpsearch.output.figures.style import Box, Figure, Trace, axis, hover, plain
from fpsearch.output.text import decisions, searches, wording
from fpsearch.output.text.blocks import number, probability
from fpsearch.propagation.cascade import failures_of
from fpsearch.worst_case.compare import Comparison
from fpsearch.worst_case.ranking import Ranking, Scenario

_MAX_ROWS = 40
_NAME_ROOM = 330


def ranking(result: Ranking, *, top: int = _MAX_ROWS) -> Figure:
    title, scenarios = "Impact of the worst scenarios", result.scenarios[:top]
    if not scenarios:
        return style.blank(title, searches.nothing_found(result.question, result.stopped))
    already_down, primary, following = zip(*_split_impacts(result, scenarios), strict=True)
    parts = [
        ("Cost of the primary failures", primary, style.RED, "/"),
        ("Cost of what fails as a result", following, style.BLUE, ""),
    ]
    if result.question.failed:
        parts.insert(0, ("Already down", already_down, style.PALE, "."))
    names = [wording.joined(scenario.primary, result.model) for scenario in scenarios]
    notes = [
        hover(name, *(f"{label}: {number(values[n])}" for label, values, _, _ in parts))
        for n, name in enumerate(names)
    ]
    data = [_bars(label, list(values), colour, pattern, notes) for label, values, colour, pattern in parts]
    totals = [f"{number(s.impact)}  (p = {probability(s.probability)})" for s in scenarios]
    data.append(_texts([s.impact for s in scenarios], totals, "right"))
    rows = _NamedRows(
        [f"{rank}. {_shortened(s.primary, result.model)}" for rank, s in enumerate(scenarios, 1)]
    )
    xaxis = axis("Impact", range=[0, rows.reach(scenarios[0].impact, rows.width, totals)])
    shown = f" The first {len(scenarios)} of {len(result.scenarios):,}." * (
        len(scenarios) < len(result.scenarios)
    )
    note = f"{_capital(searches.scope(result.question))}.{shown} {searches.verdict(result, timed=False)}"
    return {"data": data, "layout": rows.layout(title, note, xaxis=xaxis, barmode="stack", bargap=0.3)}


def _split_impacts(result: Ranking, scenarios: Sequence[Scenario]) -> Iterator[tuple[float, float, float]]:
    """Splits each impact into what was down beforehand, the primary failures, and what follows from them."""
    costs, failed = result.question.costs_in(result.model), result.question.failed
    down = {failure.function for failure in failures_of(result.model, {0: list(failed)})}
    for scenario in scenarios:
        if scenario._cascade is None:
            lost, before = {name: costs[name] for name in scenario.failed}, down
        else:
            lost, before = {failure.function: failure.cost for failure in scenario._cascade}, set(failed)
            for failure in scenario._cascade:
                if failure.because and before.issuperset(failure.because):
                    before.add(failure.function)
        groups = before, scenario.primary, lost.keys() - before - set(scenario.primary)
        sums = [Costs([lost[name] for name in names]) for names in groups]
        first, second, third = (one.value(one.total) for one in sums)
        yield first, second, third


def criticality(result: Criticality, *, top: int | None = None) -> Figure:
    title = f"Each {wording.nouns_of(result.model).candidate} alone, and in its worst scenario"
    stakes = [row for row in result.rows if row.worst is not None][: top or min(result.top, _MAX_ROWS)]
    if not stakes:
        return style.blank(title, searches.nothing_found(result.question, result.stopped))
    alone, worst = [row.alone for row in stakes], [row.worst or 0 for row in stakes]
    gains = [row.reduction or 0 for row in stakes]
    texts = {
        "alone": [number(a) if a != w else "" for a, w in zip(alone, worst, strict=True)],
        "worst": ["≥ " * (not row.proven) + number(row.worst) for row in stakes],
        "gain": [number(row.reduction) for row in stakes],
    }
    notes = [
        hover(
            row.function,
            f"Worst scenario: {wording.joined(row.primary, result.model)}",
            f"It adds {number(row.adds)} to that",
        )
        for row in stakes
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
    rows = _NamedRows([row.function for row in stakes])
    left = max(map(style.width_of, texts["alone"])) + 18
    reach = rows.reach(max(worst), 0.72 * rows.width - left, texts["worst"])
    axes = {
        "xaxis": axis(
            "Impact",
            domain=[0, 0.72],
            range=[-reach * left / (0.72 * rows.width - left), reach],
            **_ticks(reach),
        ),
        "xaxis2": axis(
            "Fall if protected",
            domain=[0.77, 1],
            range=[0, rows.reach(max(gains), 0.23 * rows.width, texts["gain"])],
            showticklabels=False,
            showgrid=False,
            zeroline=True,
        ),
    }
    verdict = decisions.verdict(result, timed=False).text
    size = wording.count_elements(result.model, len(result.rows))
    note = f"The {len(stakes)} most critical of {size}. {verdict}"
    return {"data": data, "layout": rows.layout(title, note, bargap=0.45, **axes)}


def comparison(result: Comparison) -> Figure:
    title = "Time of each method"
    timed = [max(row.seconds, 1e-3) for row in result.rows if row.seconds is not None]
    if not timed:
        return style.blank(title, "No method gave a ranking.")
    least = min(timed) / 2
    seconds = [least if row.seconds is None else max(row.seconds, 1e-3) for row in result.rows]
    texts = [
        style.wrapped(row.note.partition(";")[0], 480, 1)[0]
        if row.impact is None
        else f"{row.seconds:.3g} s, impact {number(row.impact)}" + f", {row.gap:.0%} short" * bool(row.gap)
        for row in result.rows
    ]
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
    high = low + rows.reach(max(math.log10(max(timed)) - low, 1), rows.width, labels)
    xaxis = axis("Seconds (logarithmic)", type="log", range=[low, high], dtick=1)
    return {
        "data": data,
        "layout": rows.layout(title, "The search alone, without start-up and loading.", xaxis=xaxis),
    }


class _NamedRows:
    def __init__(self, names: Sequence[str]) -> None:
        self._labels = [style.wrapped(name, _NAME_ROOM) for name in names]
        left = max(style.width_of(line) for lines in self._labels for line in lines) + 16
        self._margin = Box(round(left), style.TITLE_HEIGHT, 12, 80)
        self.width = style.WIDTH - self._margin.left - self._margin.right

    @staticmethod
    def reach(most: float, pixels: float, texts: Sequence[str]) -> float:
        """The end of an axis that leaves room for a text after the largest value."""
        return (most or 1) * pixels / max(pixels - max(map(style.width_of, texts)) - 20, pixels / 4)

    def layout(self, title: str, note: str, **keys: Any) -> dict[str, Any]:
        count = len(self._labels)
        ticks = {"tickvals": list(range(count)), "ticktext": [plain(*lines) for lines in self._labels]}
        yaxis = axis(range=[count - 0.5, -0.5], showgrid=False, ticklabelstandoff=6, **ticks)
        height = count * (12 + style.LINE * max(map(len, self._labels)))
        return style.layout(title, note, (self.width, max(height, 40)), self._margin, yaxis=yaxis, **keys)


def _ticks(reach: float) -> dict[str, Any]:
    """Round values from 0, so that the room for labels left of it shows no negative impact."""
    unit = 10 ** math.floor(math.log10(reach / 6))
    step = next(unit * factor for factor in (1, 2, 5, 10) if reach / (unit * factor) <= 6)
    return {"tickvals": [step * n for n in range(int(reach / step) + 1)]}


def _shortened(primary: Sequence[str], model: FunctionModel) -> str:
    """Each name on its own, so that a long first one does not hide what tells the scenarios apart."""
    most = max(88 // max(len(primary), 1), 14)
    return wording.joined(
        [name if len(name) <= most else f"{name[: most - 1].rstrip()}…" for name in primary], model
    )


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _row_trace(kind: str, name: str, values: Sequence[float | None], notes: Sequence[str]) -> Trace:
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
    """Beside a marker that is not drawn, which keeps them clear of the one that is."""
    return _row_trace("scatter", "", values, ()) | {
        "mode": "markers+text",
        "marker": {"size": 12, "color": "rgba(0,0,0,0)"},
        "text": list(map(plain, texts)),
        "textposition": f"middle {side}",
        "showlegend": False,
        "hoverinfo": "skip",
        "cliponaxis": False,
    }
