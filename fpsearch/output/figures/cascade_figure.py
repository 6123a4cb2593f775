"""Draws a cascade on the model's graph or map, with a slider over its steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.nouns import Nouns
from fpsearch.output.figures import excerpt, structure, style
from fpsearch.output.figures.diagram import Look
from fpsearch.output.figures.excerpt import Dependencies
from fpsearch.output.figures.network_map import NetworkMap
from fpsearch.output.figures.style import Figure, Trace, hover
from fpsearch.output.text.blocks import number
from fpsearch.output.text.story import Story
from fpsearch.output.text.wording import count_elements, extent, joined, nouns_of, size_of
from fpsearch.propagation.cascade import Cascade, Failure

_DOWN = Look("Already down", "hourglass", style.INK, "#dfe3e8")
_PRIMARY = Look("Primary failure", "x", style.RED, "#fbdcc4")

_TOP = style.TITLE_HEIGHT + 78
_MOST_STEPS = 60


class _Looks(NamedTuple):
    """The styles for functions that work, that fail at the step shown, and that failed before that step."""

    working: Look
    now: Look
    earlier: Look


def _looks(nouns: Nouns) -> _Looks:
    """Returns the styles of working and failed elements, with legend entries that suit the kind of model."""
    if nouns.has_one_kind:
        working, now, earlier = "Working", "Fails at this step", "Failed earlier"
    else:
        state = nouns.state.capitalize()
        working, now, earlier = f"Not {nouns.state}", f"{state} from this step", f"{state} since earlier"
    return _Looks(
        Look(working, "circle-open", style.GREY, "white"),
        Look(now, "star", "#b87a00", "#fdf0cd"),
        Look(earlier, "square", style.BLUE, "#d9eaf5"),
    )


def cascade(result: Cascade, *, layout: structure.Arrangement = "auto") -> Figure:
    """Draws a result of `propagate`."""
    story = Story.of_cascade(result)
    return Painter(story.model, layout).draw(story, {})


class Painter:
    """Draws any number of cascades of one model, and prepares what they share only once."""

    def __init__(self, model: FunctionModel, layout: structure.Arrangement = "auto") -> None:
        self._model, self._map = model, structure.map_of(model, layout)
        self._looks = _looks(nouns_of(model))
        self.has_map = self._map is not None

    @cached_property
    def _dependencies(self) -> Dependencies:
        return Dependencies(self._model)

    @cached_property
    def _sources(self) -> dict[str, str]:
        return structure.sources_of(self._model)

    def draw(self, story: Story, costs: Mapping[str, float]) -> Figure:
        """Draws one cascade. An entry in `costs` replaces the cost that the model gives."""
        primary = [
            f.function
            for f in story.failures
            if f.cause == "primary" and f.function not in story.already_down
        ]
        title = f"Cascade of {joined(primary, self._model)}"
        if not story.failures:
            return style.blank(title, "Nothing fails.")
        if self._map is not None:
            return self._on_map(story, title, self._map)
        return self._as_diagram(story, title, costs)

    def _as_diagram(self, story: Story, title: str, costs: Mapping[str, float]) -> Figure:
        """Draws the cascade as boxes and arrows. A large model is drawn only in part."""
        dependencies, failures = self._dependencies, story.failures
        functions = dependencies.functions
        names, shortcuts = dependencies.of_cascade(failures)
        reasons = story.reasons()
        remarks = {f.function: f"Step {f.step}: {reasons[f.function]}" for f in failures}
        absences = [(name, failure.function) for failure in failures for name in failure.absent]
        shown_costs = {name: costs.get(name, functions[name].cost) for name in names}
        drawing = structure.Drawing(
            self._model, dependencies, names, shown_costs, remarks, shortcuts + absences
        )
        drawn = [failure for failure in failures if failure.function in drawing.number]

        def traces_at(step: int) -> list[Trace]:
            groups = {
                look: [drawing.number[f.function] for f in some]
                for look, some in _grouped(story, drawn, step, self._looks).items()
            }
            working = sorted(set(range(len(names))).difference(*groups.values()))
            causes = drawing.edges((tail, f.function) for f in drawn if f.step <= step for tail in f.because)
            onward = [(tail, head) for tail, head in causes if tail < head or (head, tail) not in causes]
            return [
                *drawing.diagram.arrows("Carries the failure", onward, style.INK, 2),
                *drawing.diagram.boxes({**groups, self._looks.working: working}),
            ]

        # An outline has only the edges of this cascade, and those get an arrow of their own at each step.
        below = [] if notes_of(self._model).is_outline else drawing.wiring(style.PALE)
        if shortcuts:
            below += drawing.diagram.arrows(
                "Through others", drawing.edges(shortcuts), style.GREY, 1.5, "dot"
            )
        if negated := drawing.edges(absences):
            label = f"Must not be {nouns_of(self._model).state}"
            below += drawing.diagram.arrows(label, negated, style.GREEN, 2, "6px,3px")
        layout = drawing.diagram.layout(title, self._note(len(names), len(drawn), len(failures)), _TOP)
        return _with_slider(below, traces_at, drawing.diagram.labels(), layout, story)

    def _note(self, boxes: int, failures_drawn: int, failures: int) -> str:
        """Returns the subtitle of a diagram, which says what the diagram leaves out."""
        model, nouns = self._model, nouns_of(self._model)
        note = "The number in a box is its cost."
        if notes_of(model).is_outline:
            note = f"Only this scenario's causes have arrows. {note}"
        if boxes == len(model.functions):
            return note
        part = "The scenario"
        if failures_drawn < failures:
            part = f"{failures_drawn} of the {count_elements(model, failures)} that {nouns.plural_verb},"
        neighbours = "working neighbours" if nouns.has_one_kind else "neighbours"
        return f"{part} and some {neighbours}, of {size_of(model)} in all. {note}"

    def _on_map(self, story: Story, title: str, network_map: NetworkMap) -> Figure:
        """Draws the cascade on the coordinates of the network, and labels the main losses."""
        failures, links = story.failures, network_map.links
        nodes = [f for f in failures if f.function not in links or f.cause == "primary"]
        notes = {f.function: hover(f.function, f"Step {f.step}, cost {number(f.cost)}") for f in nodes}
        size = 10 if len(nodes) < 80 else 6

        def traces_at(step: int) -> list[Trace]:
            past = [failure for failure in failures if failure.step <= step]
            traces = [
                network_map.lines(
                    "Failed link",
                    (links[f.function][:2] for f in past if f.function in links),
                    style.INK,
                    2.5,
                )
            ]
            if any(failure.cause == "breaker" for failure in failures):
                causes = [(tail, f.function) for f in past if f.cause == "breaker" for tail in f.because]
                traces += [
                    network_map.lines("Is needed by", causes, style.RED, 1.5, "dot"),
                    network_map.arrowheads("", causes, style.RED),
                ]
            for look, some in reversed(_grouped(story, nodes, step, self._looks).items()):
                if look in (_PRIMARY, _DOWN):
                    colour, mark_size = look.colour, 16
                elif look is self._looks.now:
                    colour, mark_size = style.ORANGE, size + 2
                else:
                    colour, mark_size = look.colour, size
                hovers = {failure.function: notes[failure.function] for failure in some}
                traces.append(network_map.marks(look.name, hovers, look.symbol, colour, mark_size))
            return traces

        costliest = sorted(
            (f for f in nodes if f.cost and f.cause != "primary"), key=lambda failure: -failure.cost
        )
        labelled = {f.function: True for f in nodes[: excerpt.MOST] if f.cause == "primary"}
        labelled |= {f.function: False for f in costliest[: 30 if len(costliest) <= 30 else 3]}
        note = "The whole network, at the file's coordinates. Only the main losses are labelled."
        below = [
            *structure.base_map(network_map),
            network_map.marks("Source", self._sources, "diamond", style.GREEN, 9),
        ]
        return _with_slider(
            below,
            traces_at,
            [],
            network_map.layout(title, note, _TOP, labelled, [*notes, *self._sources]),
            story,
        )


def _grouped(
    story: Story, failures: Sequence[Failure], step: int, looks: _Looks
) -> dict[Look, list[Failure]]:
    """Groups the failures up to a step by the style in which they are drawn.

    Every step has the same groups, even empty ones, so that the slider only has to move points.
    """
    groups: dict[Look, list[Failure]] = {_PRIMARY: [], looks.now: [], looks.earlier: []}
    if story.already_down:
        groups = {_DOWN: [], **groups}
    for failure in (failure for failure in failures if failure.step <= step):
        if failure.cause == "primary":
            groups[_DOWN if failure.function in story.already_down else _PRIMARY].append(failure)
        else:
            groups[looks.now if failure.step == step else looks.earlier].append(failure)
    return groups


def _with_slider(
    below: list[Trace],
    traces_at: Callable[[int], list[Trace]],
    above: list[Trace],
    layout: dict[str, Any],
    story: Story,
) -> Figure:
    """Returns a figure whose slider exchanges the traces between the fixed ones `below` and `above`.

    The slider starts at the last step, which is what a printed page should show.
    """
    failures = story.failures
    steps = sorted({failure.step for failure in failures})
    stride = math.ceil(len(steps) / _MOST_STEPS)
    steps = sorted(steps[::-stride])  # Counting back from the end keeps the last step.
    height = layout["height"] - layout["margin"]["t"] - layout["margin"]["b"]
    frames = []
    for step in steps:
        traces, past = traces_at(step), [failure for failure in failures if failure.step <= step]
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
