"""Draws a cascade on the model's graph or map, with a slider over its steps.

Where supply is routed, the slider has a last stop that adds the shortages and the bottlenecks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.nouns import Nouns
from fpsearch.model.physics import is_simulated
from fpsearch.output.figures import excerpt, segment_marks, structure, style
from fpsearch.output.figures.close_ups import add_close_ups
from fpsearch.output.figures.diagram import Look
from fpsearch.output.figures.excerpt import Dependencies
from fpsearch.output.figures.maps import Arrangement, Maps
from fpsearch.output.figures.network_map import MapLabel, NetworkMap
from fpsearch.output.figures.routing_marks import BOTTLENECK, LOSS, SHORT, RoutingMarks
from fpsearch.output.figures.slider import END, with_slider
from fpsearch.output.figures.style import Figure, Trace, hover
from fpsearch.output.figures.water_map import water_map
from fpsearch.output.text.measure import (
    amount,
    impact_text,
)
from fpsearch.output.text.story import Story
from fpsearch.output.text.wording import count_elements, joined, labelled, nouns_of, size_of
from fpsearch.propagation.cascade import Cascade, Failure
from fpsearch.propagation.shortage import Routed

_DOWN = Look("Already down", "hourglass", style.INK, "#dfe3e8")
_PRIMARY = Look("Primary failure", "x", style.RED, "#fbdcc4")
_CUT_OFF = Look("Cut off", "square", style.BLUE, "#d9eaf5")
_BROKEN = Look("Fails with what it needs", "star", style.INK, "#dfe3e8")
_SHUT_OFF = Look("Shut off", "square", style.INK, "#dfe3e8")

_TOP = style.TITLE_HEIGHT + 78
_MOST_SHORT_BOXES = 12
_FEW_NODES = 40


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


def cascade(result: Cascade, *, layout: Arrangement = "auto") -> Figure:
    """Draws a result of `propagate`."""
    story = Story.of_cascade(result)
    return Painter(story.model, layout).draw(story, {})


class Painter:
    """Draws any number of cascades of one model, and prepares what they share only once."""

    def __init__(self, model: FunctionModel, layout: Arrangement = "auto") -> None:
        self._model, self._maps = model, Maps(model, layout)
        self._looks = _looks(nouns_of(model))
        self.has_map = self._maps.exist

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
        routing = RoutingMarks(self._model, story.routed or Routed())
        if not story.failures and not routing.shortages:
            return style.blank(title, "Nothing fails.")
        if self.has_map and story.routed is not None and story.measured.physics == "hydraulic":
            network_map = self._maps.around([*(f.function for f in story.failures), *routing.shortages])
            return water_map(story, story.routed, network_map)
        if self.has_map:
            return self._on_map(story, title, routing)
        return self._as_diagram(story, title, costs, routing)

    def _as_diagram(
        self, story: Story, title: str, costs: Mapping[str, float], routing: RoutingMarks
    ) -> Figure:
        """Draws the cascade as boxes and arrows. A large model is drawn only in part."""
        dependencies, failures = self._dependencies, story.failures
        functions = dependencies.functions
        names, shortcuts = dependencies.of_cascade(failures)
        limiting = [*routing.main_bottlenecks, *list(routing.shortages)[:_MOST_SHORT_BOXES]]
        limiting += list(routing.losses)[:_MOST_SHORT_BOXES]
        names += [name for name in dict.fromkeys(limiting) if name not in names]
        reasons = story.reasons()
        remarks = {name: routing.remark(name) for name in names}
        remarks |= {f.function: f"Step {f.step}: {reasons[f.function]}" for f in failures}
        absences = [(name, failure.function) for failure in failures for name in failure.absent]
        shown_costs = {name: costs.get(name, functions[name].cost) for name in names}
        if is_simulated(story.measured.physics):
            shown_costs = {name: routing.losses.get(name, 0) for name in names}
        details = {segment.name: segment.label for segment in story.segments} | routing.details()
        drawing = structure.Drawing(
            self._model, dependencies, names, shown_costs, remarks, shortcuts + absences, details
        )
        drawn = [failure for failure in failures if failure.function in drawing.number]
        failed = {failure.function for failure in failures}
        short, losing = (
            [name for name in some if name not in failed] for some in (routing.shortages, routing.losses)
        )

        def traces_at(step: float) -> list[Trace]:
            groups = {
                look: [drawing.number[f.function] for f in some]
                for look, some in _grouped(story, drawn, step, self._looks).items()
            }
            full = [name for name in routing.bottlenecks if name not in routing.shortages]
            for look, limited in (SHORT, short), (BOTTLENECK, full), (LOSS, losing):
                if limited:
                    groups[look] = [drawing.number[n] for n in limited if n in drawing.number and step == END]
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
        note = self._note(len(names), len(drawn), len(failures), _meaning_of_numbers(story))
        layout = drawing.diagram.layout(title, _with_physics(note, story), _TOP)
        return with_slider(below, traces_at, drawing.diagram.labels(), layout, story)

    def _note(self, boxes: int, failures_drawn: int, failures: int, note: str) -> str:
        """Returns the subtitle of a diagram, which says what the diagram leaves out, and ends with `note`."""
        model, nouns = self._model, nouns_of(self._model)
        if notes_of(model).is_outline:
            note = f"Only this scenario's causes have arrows. {note}"
        if boxes == len(model.functions):
            return note
        part = "The scenario"
        if failures_drawn < failures:
            part = f"{failures_drawn} of the {count_elements(model, failures)} that {nouns.plural_verb},"
        neighbours = "working neighbours" if nouns.has_one_kind else "neighbours"
        return f"{part} and some {neighbours}, of {size_of(model)} in all. {note}"

    def _on_map(self, story: Story, title: str, routing: RoutingMarks) -> Figure:
        """Draws the cascade on a map of the network, and labels the main losses and the bottlenecks."""
        primary = [f.function for f in story.failures if f.cause == "primary"]
        losses = _costliest(story, routing)
        shut = [pipe for segment in story.segments for pipe in segment.pipes]
        network_map = self._maps.around([*primary, *shut, *routing.bottlenecks, *losses])
        placed, links = network_map.at, network_map.links
        failures = [failure for failure in story.failures if failure.function in placed]
        nodes = [f for f in failures if f.function not in links or f.cause == "primary"]
        notes = {
            f.function: hover(label, _step_note(f, story))
            for f, label in zip(nodes, labelled([f.function for f in nodes], self._model), strict=True)
        }
        needing = [f for f in failures if f.cause == "breaker" and not story.is_shut_off(f)]
        size = 10 if len(nodes) < 80 else 6

        def traces_at(step: float) -> list[Trace]:
            past = [failure for failure in failures if failure.step <= step]
            failed_links = network_map.segments(failure.function for failure in past)
            traces = [network_map.lines("Failed link", failed_links, style.INK, 2.5)]
            if needing:
                broken = (failure for failure in needing if failure.step <= step)
                causes = [(tail, f.function) for f in broken for tail in f.because if tail in placed]
                traces += [
                    network_map.lines("Is needed by", causes, style.RED, 1.5, "dot"),
                    network_map.arrowheads("", causes, style.RED),
                ]
            if story.routed is not None:
                traces += routing.traces(network_map, is_shown=step == END)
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

        sources = {name: note for name, note in self._sources.items() if name in placed}
        below = [*segment_marks.shut_band(network_map, story.segments), *structure.base_map(network_map)]
        marked = [*notes, *sources, *segment_marks.marked_names(story.segments, network_map)]
        note = f"{network_map.caption} Only the main losses are labelled."
        labels = dict.fromkeys(primary[: excerpt.MOST], MapLabel("bold"))
        labels |= segment_marks.segment_labels(story.segments[: excerpt.MOST], network_map)
        if story.routed is None:
            labels |= dict.fromkeys(losses if len(losses) <= 30 else losses[:3], MapLabel())
        else:
            others = [name for name in network_map.nodes if name not in sources]
            below.append(self._node_marks(network_map, others))
            labels = routing.labels(labels, losses, {f.function: f.cost for f in nodes}, story.measured.unit)
            marked += [*routing.shortages, *routing.bottlenecks, *routing.losses]
            if len(others) <= _FEW_NODES:
                labels |= {name: MapLabel("faint") for name in others if name not in labels}
                marked += others
        below.append(
            network_map.marks("Source", sources, "diamond", style.GREEN, 9 if len(sources) < 100 else 5)
        )
        layout = network_map.layout(title, _with_physics(note, story), _TOP, labels, marked)
        if story.segments:
            style.lengthen_legend(layout)
        valves = segment_marks.valve_marks(network_map, story.segments)
        figure = with_slider(below, traces_at, valves, layout, story)
        add_close_ups(figure["layout"], network_map, segment_marks.segment_close_ups(story.segments))
        return figure

    def _node_marks(self, network_map: NetworkMap, names: Sequence[str]) -> Trace:
        """Returns a small mark for each node, with its demand as hover text."""
        functions, unit = self._model.functions, self._model.unit
        notes = {name: hover(name, f"Demand {amount(functions[name].demand, unit)}") for name in names}
        if is_simulated(self._model.physics):  # The model's demands mean nothing to a simulator.
            notes = {name: hover(name) for name in names}
        return network_map.marks("Node", notes, "circle", style.GREY, _dot_size(len(names)))


def _meaning_of_numbers(story: Story) -> str:
    """Returns the sentence that explains the numbers in the boxes of a diagram."""
    if story.routed is None or not is_simulated(story.measured.physics):
        return "The number in a box is its cost."
    if story.routed.losses.keys() <= story.model.functions.keys():
        return "The number in a box is its loss." if story.routed.losses else ""
    return "The number in a box is its loss. Losses under other names are not drawn."


def _step_note(failure: Failure, story: Story) -> str:
    """Returns the hover text of a failure on a map, with its step and any cost."""
    if not is_simulated(story.measured.physics):
        return f"Step {failure.step}, cost {impact_text(failure.cost, story.measured)}"
    loss = f", loss {impact_text(failure.cost, story.measured)}" if failure.cost else ""
    return f"Step {failure.step}{loss}"


def _dot_size(nodes: int) -> int:
    """Returns the diameter of a node's mark on a map with so many nodes."""
    if nodes <= _FEW_NODES:
        return 7
    return 4 if nodes <= 1000 else 2


def _with_physics(note: str, story: Story) -> str:
    """Returns a subtitle that begins with the physics, if that routes supply."""
    return note if story.routed is None else f"Physics: {story.measured.physics}. {note}"


def _costliest(story: Story, routing: RoutingMarks) -> list[str]:
    """Returns what is short or fails as a result and has a cost, with the costliest loss first."""
    costs = {f.function: f.cost for f in story.failures if f.cost and f.cause != "primary"}
    costs |= {name: shortage.cost for name, shortage in routing.shortages.items()}
    costs |= routing.losses
    return sorted(costs, key=lambda name: -costs[name])


def _grouped(
    story: Story, failures: Sequence[Failure], step: float, looks: _Looks
) -> dict[Look, list[Failure]]:
    """Groups the failures up to a step by the style in which they are drawn.

    Every step has the same groups, even empty ones, so that the slider only has to move points. Where
    supply is routed, the outcome matters more than the order, and failures are grouped by their cause.
    """
    groups: dict[Look, list[Failure]] = {_PRIMARY: [], looks.now: [], looks.earlier: []}

    def by_cause(failure: Failure) -> Look:
        if story.is_shut_off(failure):
            return _SHUT_OFF
        return _CUT_OFF if failure.cause == "supply" else _BROKEN

    if story.routed is not None:
        groups = {_PRIMARY: []} | {by_cause(f): [] for f in failures if f.cause != "primary"}
    if story.already_down:
        groups = {_DOWN: [], **groups}
    for failure in (failure for failure in failures if failure.step <= step):
        if failure.cause == "primary":
            groups[_DOWN if failure.function in story.already_down else _PRIMARY].append(failure)
        elif story.routed is not None:
            groups[by_cause(failure)].append(failure)
        else:
            groups[looks.now if failure.step == step else looks.earlier].append(failure)
    return groups
