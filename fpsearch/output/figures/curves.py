"""Draws probability against time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from fpsearch.errors import InputError
from fpsearch.output.figures import style
from fpsearch.output.figures.style import Box, Figure, axis
from fpsearch.reliability.probability_result import Probability

if TYPE_CHECKING:
    from fpsearch.dynamics.ctmc.markov import Markov
    from fpsearch.dynamics.simulation.simulate import Simulation


def curve(result: Probability) -> Figure:
    """Draws the curve of a result of `probability`."""
    if result.curve is None:
        raise InputError("the figure of a probability is its curve, so give --curve")
    times, values = map(list, zip(*result.curve, strict=True))
    return _figure(
        result.target,
        f"Exact at each of {len(times):,} times.",
        [_line(times, values, "", style.BLUE, "solid")],
    )


def in_time(result: Markov | Simulation) -> Figure:
    """Draws the curves of a simulation or a Markov chain, each within a band if its values are uncertain."""
    data = []
    for (name, points), colour, dash in zip(
        result.curves().items(), (style.BLUE, style.ORANGE), ("solid", "dash"), strict=False
    ):
        if len(points) < 2:
            raise InputError("the figure is a curve in time, so give --curve")
        times, values, lows, highs = map(list, zip(*points, strict=True))
        if lows != highs:
            band = {"x": times + times[::-1], "y": lows + highs[::-1], "fill": "toself", "fillcolor": colour}
            data.append({**_line([], [], "", colour, dash), **band, "opacity": 0.18, "hoverinfo": "skip"})
        data.append(_line(times, values, name, colour, dash))
    return _figure(result.target, result.caption, data)


def _line(times: list[float], values: list[float], name: str, colour: str, dash: str) -> dict[str, Any]:
    line = {"color": colour, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": times,
        "y": values,
        "line": line,
        "name": name,
        "showlegend": bool(name),
        "hoverinfo": "x+y",
    }


def _figure(target: str, note: str, data: list[dict[str, Any]]) -> Figure:
    keys: dict[str, Any] = {
        "xaxis": axis("Time"),
        "yaxis": axis("Probability", rangemode="tozero", exponentformat="e", minexponent=3),
    }
    has_legend = any(trace["showlegend"] for trace in data)
    margin = Box(80, style.TITLE_HEIGHT, 20, 90 if has_legend else 50)
    layout = style.layout(f"Probability of {target}", note, (style.WIDTH - 100, 320), margin, **keys)
    legend = {"orientation": "h", "x": 0, "y": -0.18, "yanchor": "top"}
    return {"data": data, "layout": {**layout, "showlegend": has_legend, "legend": legend}}
