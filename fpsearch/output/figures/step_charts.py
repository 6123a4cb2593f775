"""Draws the step charts of the worst impact: against probability, and against the budget for protection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.output.figures import style
from fpsearch.output.figures.style import Box, Figure, axis, hover, plain
from fpsearch.output.text import searches, wording
from fpsearch.output.text.blocks import number, probability
from fpsearch.output.text.measure import (
    axis_title,
    bare_impact,
    impact_text,
)
from fpsearch.output.text.proof import proof_of
from fpsearch.propagation.shortage import Measured

_MARGIN = Box(80, style.TITLE_HEIGHT, 20, 80)
_SIZE = style.WIDTH - _MARGIN.left - _MARGIN.right, 320


class _Step(NamedTuple):
    """A step is a corner of the chart, with its label and its hover text `note`."""

    x: float
    impact: float
    label: str
    note: str
    proven: bool


def frontier(result: Frontier) -> Figure:
    """Draws the worst impact against the probability limit, on a logarithmic axis."""
    title = "Worst impact against probability"
    if not result.steps:
        return style.blank(title, searches.nothing_found(result))
    steps = [
        _Step(
            -math.log10(max(step.probability, 1e-300)),
            step.impact,
            name := wording.joined(step.primary, result.model),
            hover(
                name,
                f"Probability {probability(step.probability)}",
                f"Impact {impact_text(step.impact, result)}",
            ),
            step.proven,
        )
        for step in result.steps
    ]
    end = max(steps[-1].x, -math.log10(result.question.p0 or 1))
    if result.question.p0 is None:
        end += 0.3
    span = max(end - steps[0].x, 1)
    left, right = steps[0].x - 0.2 * span, end + 0.03 * span
    decades = range(max(math.ceil(left), 0), math.floor(right) + 1, math.ceil(span / 12))
    ticks = {"tickvals": list(decades), "ticktext": [probability(10.0**-decade) for decade in decades]}
    xaxis = axis("Least probability of a scenario (rarer to the right)", range=[left, right], **ticks)
    return _step_chart(title, result, steps, end, xaxis)


def hardening(result: Hardening) -> Figure:
    """Draws the worst impact that is left at each budget."""

    def named(protect: Sequence[str]) -> list[str]:
        return [wording.with_pipes(name, result.model) for name in protect]

    # A budget for which a stopped search found no new plan gets no point.
    steps = [
        _Step(
            plan.budget,
            plan.impact,
            _change(named(earlier.protect), named(plan.protect)),
            hover(
                f"Budget {number(plan.budget)}: impact {impact_text(plan.impact, result)}",
                f"Protect {', '.join(named(plan.protect)) or 'nothing'}",
            ),
            plan.proven,
        )
        for earlier, plan in zip([result.plans[0], *result.plans], result.plans, strict=False)
        if plan.proven or plan is earlier or plan.protect != earlier.protect
    ]
    span = steps[-1].x or 1
    whole = {"dtick": 1} if span <= 20 and all(float(step.x).is_integer() for step in steps) else {}
    xaxis = axis("Budget", range=[-0.03 * span, 1.2 * span], **whole)
    return _step_chart(
        "Worst impact against protection budget", result, steps, steps[-1].x, xaxis, rising=False
    )


def _change(earlier: Sequence[str], later: Sequence[str]) -> str:
    """Returns the label of a plan. It names only the additions if the plan extends the one before it."""
    if earlier and set(earlier) < set(later):
        return "also " + ", ".join(name for name in later if name not in earlier)
    return "" if earlier == later else "protect " + ", ".join(later)


def _step_chart(
    title: str,
    result: Frontier | Hardening,
    steps: Sequence[_Step],
    end: float,
    xaxis: dict[str, Any],
    rising: bool = True,
) -> Figure:
    """Draws impact as a step function, with a marker at each step. The last step extends to x = `end`."""
    top = (max(step.impact for step in steps) or 1) * 1.25
    line = {"x": [*(step.x for step in steps), end], "y": [step.impact for step in (*steps, steps[-1])]}
    fill = {
        "fill": "tozeroy",
        "fillcolor": "rgba(0,114,178,0.08)",
        "line": {"shape": "hv", "color": style.BLUE},
    }
    data = [{"type": "scatter", "mode": "lines", **line, **fill, "showlegend": False, "hoverinfo": "skip"}]
    for name, proven, marker in (
        ("Proven", True, {"color": style.BLUE, "size": 9}),
        (
            "Not proven",
            False,
            {"symbol": "diamond-open", "color": style.RED, "size": 10, "line": {"width": 2}},
        ),
    ):
        if some := [step for step in steps if step.proven == proven]:
            points = {
                "x": [s.x for s in some],
                "y": [s.impact for s in some],
                "hovertext": [s.note for s in some],
            }
            data.append(
                {
                    "type": "scatter",
                    "mode": "markers",
                    "name": name,
                    **points,
                    "marker": marker,
                    "hoverinfo": "text",
                    "cliponaxis": False,
                }
            )
    note, legend = proof_of(result).line().text, not all(step.proven for step in steps)
    keys = {
        "xaxis": xaxis,
        "yaxis": axis(plain(axis_title("Worst impact", result)), range=[0, top], zeroline=True),
        "annotations": _labels(steps, xaxis["range"], top, rising, result),
        "showlegend": legend,
    }
    return {
        "data": data,
        "layout": style.layout(title, note, _SIZE, _MARGIN._replace(bottom=80 if legend else 50), **keys),
    }


def _labels(
    steps: Sequence[_Step], span: Sequence[float], top: float, rising: bool, measured: Measured
) -> list[dict[str, Any]]:
    """Returns the steps' labels as Plotly annotations, each on the side where the line is lower.

    The steps with the highest impact are placed first. A label is shortened until it fits, or else left out.
    """
    taken: list[Box] = []
    labels = []
    for step in sorted(steps, key=lambda step: -step.impact):
        x, y = (step.x - span[0]) / (span[1] - span[0]) * _SIZE[0], (1 - step.impact / top) * _SIZE[1] - 4
        names = (
            [style.wrapped(step.label, label_width, lines) for label_width, lines in ((260, 2), (130, 3))]
            if step.label
            else []
        )
        for lines in [
            *([bare_impact(step.impact, measured), *name] for name in names),
            [bare_impact(step.impact, measured)],
        ]:
            width, height = style.size_of(lines)
            box = (
                Box(x - width - 4, y - height, x - 4, y)
                if rising
                else Box(x + 4, y - height, x + width + 4, y)
            )
            if Box(0, 0, *_SIZE).holds(box) and not any(map(box.meets, taken)):
                taken.append(box)
                side = "right" if rising else "left"
                text = "<br>".join([f"<b>{lines[0]}</b>", *map(plain, lines[1:])])
                anchor = {
                    "xanchor": side,
                    "align": side,
                    "yanchor": "bottom",
                    "xshift": -4 if rising else 4,
                    "yshift": 4,
                }
                labels.append({"x": step.x, "y": step.impact, "text": text, "showarrow": False, **anchor})
                break
    return labels
