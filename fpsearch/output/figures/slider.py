"""Adds a slider over the steps of a cascade to its figure, with a line that sums up each step."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from fpsearch.model.physics import is_simulated
from fpsearch.output.figures import style
from fpsearch.output.figures.style import Figure, Trace, plain
from fpsearch.output.text.measure import impact_text
from fpsearch.output.text.shortages import damage
from fpsearch.output.text.story import Story
from fpsearch.output.text.wording import extent

END = math.inf
"""This step comes after all others. Supply is routed then."""
_MOST_STEPS = 60


def with_slider(
    below: list[Trace],
    traces_at: Callable[[float], list[Trace]],
    above: list[Trace],
    layout: dict[str, Any],
    story: Story,
) -> Figure:
    """Returns a figure whose slider exchanges the traces between the fixed ones `below` and `above`.

    The slider starts at the last step, which is what a printed page should show.
    """
    failures = story.failures
    steps: list[float] = sorted({failure.step for failure in failures} or {0})
    last, stride = steps[-1], math.ceil(len(steps) / _MOST_STEPS)
    steps = sorted(steps[::-stride])  # Counting back from the end keeps the last step.
    if story.routed is not None:
        steps.append(END)
    height = layout["height"] - layout["margin"]["t"] - layout["margin"]["b"]
    frames = []
    for step in steps:
        traces, past = traces_at(step), [failure for failure in failures if failure.step <= step]
        impact = impact_text(math.fsum(failure.cost for failure in past), story.measured)
        down = extent(story.model, (failure.function for failure in past))
        if story.routed is None:
            text = f"Step {step} of {last}: {down}, impact {impact}"
        elif step == END:
            impact = impact_text(story.routed.impact, story.measured)
            text = f"In the end: {damage(story.routed, story.model)}, impact {impact}"
        elif is_simulated(story.measured.physics):  # Only the end of the cascade is simulated.
            text = f"Step {step} of {last}: {down}"
        else:
            text = f"Step {step} of {last}: {down}, impact {impact} before shortages"
        text = plain(*style.wrapped(text, style.WIDTH - 20, 1, 14))
        data = {key: [trace.get(key, "") for trace in traces] for key in ("x", "y", "hovertext")}
        data |= {
            f"marker.{key}": [trace.get("marker", {}).get(key) for trace in traces]
            for key in ("symbol", "angle")
        }
        numbers = list(range(len(below), len(below) + len(traces)))
        frames.append(
            {
                "label": "end" if step == END else str(step),
                "method": "update",
                "args": [data, {"annotations[0].text": f"<b>{text}</b>"}, numbers],
            }
        )
    where = {
        "xref": "paper",
        "yref": "paper",
        "x": 0,
        "xanchor": "left",
        "y": 1,
        "yanchor": "bottom",
        "yshift": 56,
    }
    status = {"text": f"<b>{text}</b>", "showarrow": False, "font": {"size": 13}, **where}
    length = min(120 + 60 * len(steps), style.WIDTH - 20) / layout["width"]
    slider = {
        "steps": frames,
        "active": len(frames) - 1,
        "currentvalue": {"visible": False},
        "x": 0,
        "len": length,
        "y": 1 + 56 / height,
        "yanchor": "top",
        "pad": {"t": 0, "l": 4},
    }
    return {
        "data": [*below, *traces, *above],
        "layout": layout | {"annotations": [status, *layout.get("annotations", ())], "sliders": [slider]},
    }
