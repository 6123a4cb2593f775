"""Probability against time."""

from __future__ import annotations

from fpsearch.errors import InputError
from fpsearch.plotting import style
from fpsearch.plotting.style import Box, Figure, axis
from fpsearch.reliability.likelihood import Probability


def curve(result: Probability) -> Figure:
    if result.curve is None:
        raise InputError("the figure of a probability is its curve, so give --curve")
    times, values = map(list, zip(*result.curve, strict=True))
    data = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": times,
            "y": values,
            "line": {"color": style.BLUE},
            "hoverinfo": "x+y",
        }
    ]
    axes = {
        "xaxis": axis("Time"),
        "yaxis": axis("Probability", rangemode="tozero", exponentformat="e", minexponent=3),
    }
    note = f"Exact at each of {len(times):,} times."
    margin = Box(80, style.TITLE_HEIGHT, 20, 50)
    return {
        "data": data,
        "layout": style.layout(
            f"Probability of {result.target}", note, (style.WIDTH - 100, 320), margin, **axes
        ),
    }
