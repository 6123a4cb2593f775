"""A cascade on the graph, with a slider over its steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from fpsearch.model.function_model import FunctionModel
from fpsearch.output.figures import excerpt, structure, style
from fpsearch.output.figures.diagram import Look
from fpsearch.output.figures.excerpt import Wires
from fpsearch.output.figures.network_map import Chart
from fpsearch.output.figures.style import Figure, Trace, hover
from fpsearch.output.text.blocks import number
from fpsearch.output.text.story import Story
from fpsearch.output.text.wording import count_elements, extent, joined, size_of
from fpsearch.propagation.cascade import Cascade, Failure

_WORKING = Look("Working", "circle-open", style.GREY, "white")
_DOWN = Look("Already down", "hourglass", style.INK, "#dfe3e8")
_PRIMARY = Look("Primary failure", "x", style.RED, "#fbdcc4")
_NOW = Look("Fails at this step", "star", "#b87a00", "#fdf0cd")
_EARLIER = Look("Failed earlier", "square", style.BLUE, "#d9eaf5")

_TOP = style.TITLE_HEIGHT + 78
_MOST_STEPS = 60


def cascade(result: Cascade, *, layout: structure.Arrangement = "auto") -> Figure:
    story = Story.of_cascade(result)
    return Painter(story.model, layout).draw(story, {})


class Painter:
    """Draws any number of cascades of one model."""

    def __init__(self, model: FunctionModel, layout: structure.Arrangement = "auto") -> None:
        self._model, self._chart = model, structure.chart_of(model, layout)
        self.has_map = self._chart is not None

    @cached_property
    def _wires(self) -> Wires:
        return Wires(self._model)

    @cached_property
    def _sources(self) -> dict[str, str]:
        return structure.sources_of(self._model)

    def draw(self, story: Story, costs: Mapping[str, float]) -> Figure:
        """`costs` are those that replace the model's."""
        primary = [
            f.function
            for f in story.failures
            if f.cause == "primary" and f.function not in story.already_down
        ]
        title = f"Cascade of {joined(primary, self._model)}"
        if not story.failures:
            return style.blank(title, "Nothing fails.")
        if self._chart is not None:
            return self._on_map(story, title, self._chart)
        return self._in_layers(story, title, costs)

    def _in_layers(self, story: Story, title: str, costs: Mapping[str, float]) -> Figure:
        wires, failures = self._wires, story.failures
        functions = wires.functions
        names, leaps = wires.of_cascade(failures)
        reasons = story.reasons()
        remarks = {f.function: f"Step {f.step}: {reasons[f.function]}" for f in failures}
        drawing = structure.Drawing(
            wires, names, {name: costs.get(name, functions[name].cost) for name in names}, remarks, leaps
        )
        drawn = [failure for failure in failures if failure.function in drawing.number]

        def at(step: int) -> list[Trace]:
            groups = {
                look: [drawing.number[f.function] for f in some]
                for look, some in _grouped(story, drawn, step).items()
            }
            working = sorted(set(range(len(names))).difference(*groups.values()))
            causes = drawing.edges((tail, f.function) for f in drawn if f.step <= step for tail in f.because)
            onward = [(tail, head) for tail, head in causes if tail < head or (head, tail) not in causes]
            return [
                *drawing.diagram.arrows("Carries the failure", onward, style.INK, 2),
                *drawing.diagram.boxes({**groups, _WORKING: working}),
            ]

        note = "The number in a box is its cost."
        if len(names) < len(functions):
            part = (
                "The scenario"
                if len(drawn) == len(failures)
                else f"{len(drawn)} of the {count_elements(self._model, len(failures))} that fail,"
            )
            note = f"{part} and some working neighbours, of {size_of(self._model)} in all. {note}"
        return _with_slider(
            drawing.wiring(style.PALE)
            + (
                drawing.diagram.arrows("Through others", drawing.edges(leaps), style.GREY, 1.5, "dot")
                if leaps
                else []
            ),
            at,
            drawing.diagram.labels(),
            drawing.diagram.layout(title, note, _TOP),
            story,
        )

    def _on_map(self, story: Story, title: str, chart: Chart) -> Figure:
        failures, links = story.failures, chart.links
        nodes = [f for f in failures if f.function not in links or f.cause == "primary"]
        notes = {f.function: hover(f.function, f"Step {f.step}, cost {number(f.cost)}") for f in nodes}
        size = 10 if len(nodes) < 80 else 6

        def at(step: int) -> list[Trace]:
            past = [failure for failure in failures if failure.step <= step]
            traces = [
                chart.lines(
                    "Failed link",
                    (links[f.function][:2] for f in past if f.function in links),
                    style.INK,
                    2.5,
                )
            ]
            if any(failure.cause == "breaker" for failure in failures):
                causes = [(tail, f.function) for f in past if f.cause == "breaker" for tail in f.because]
                traces += [
                    chart.lines("Is needed by", causes, style.RED, 1.5, "dot"),
                    chart.arrowheads("", causes, style.RED),
                ]
            for look, some in reversed(_grouped(story, nodes, step).items()):
                mark = (
                    look.symbol,
                    style.ORANGE if look is _NOW else look.colour,
                    16 if look in (_PRIMARY, _DOWN) else size + 2 * (look is _NOW),
                )
                traces.append(chart.marks(look.name, {f.function: notes[f.function] for f in some}, *mark))
            return traces

        costliest = sorted(
            (f for f in nodes if f.cost and f.cause != "primary"), key=lambda failure: -failure.cost
        )
        labelled = {f.function: True for f in nodes[: excerpt.MOST] if f.cause == "primary"}
        labelled |= {f.function: False for f in costliest[: 30 if len(costliest) <= 30 else 3]}
        note = "The whole network, at the file's coordinates. Only the main losses are labelled."
        below = [*structure.base_map(chart), chart.marks("Source", self._sources, "diamond", style.GREEN, 9)]
        return _with_slider(
            below, at, [], chart.layout(title, note, _TOP, labelled, [*notes, *self._sources]), story
        )


def _grouped(story: Story, failures: Sequence[Failure], step: int) -> dict[Look, list[Failure]]:
    """The same looks at every step, so that the slider only moves points."""
    looks = [*[_DOWN] * bool(story.already_down), _PRIMARY, _NOW, _EARLIER]
    groups: dict[Look, list[Failure]] = {look: [] for look in looks}
    for failure in (failure for failure in failures if failure.step <= step):
        if failure.cause == "primary":
            groups[_DOWN if failure.function in story.already_down else _PRIMARY].append(failure)
        else:
            groups[_NOW if failure.step == step else _EARLIER].append(failure)
    return groups


def _with_slider(
    below: list[Trace],
    at: Callable[[int], list[Trace]],
    above: list[Trace],
    layout: dict[str, Any],
    story: Story,
) -> Figure:
    """It starts at the last step, which is what a printed page should show."""
    failures = story.failures
    steps = sorted({failure.step for failure in failures})
    steps = steps[:: -math.ceil(len(steps) / _MOST_STEPS)][::-1]
    height = layout["height"] - layout["margin"]["t"] - layout["margin"]["b"]
    frames = []
    for step in steps:
        traces, past = at(step), [failure for failure in failures if failure.step <= step]
        impact = number(math.fsum(failure.cost for failure in past))
        down = extent(story.model, (failure.function for failure in past))
        text = f"Step {step} of {steps[-1]}: {down}, impact {impact}"
        data = {key: [trace.get(key, "") for trace in traces] for key in ("x", "y", "hovertext")}
        data |= {
            f"marker.{key}": [trace.get("marker", {}).get(key) for trace in traces]
            for key in ("symbol", "angle")
        }
        numbers = list(range(len(below), len(below) + len(traces)))
        frames.append(
            {
                "label": str(step),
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
