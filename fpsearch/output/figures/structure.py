"""The model graph, and the Dual Function Graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Literal

from fpsearch.errors import InputError
from fpsearch.model.function import Function
from fpsearch.model.function_model import FunctionModel, notes_of, require_functions, title_of
from fpsearch.model.names import count, listing, unknown
from fpsearch.output.figures import excerpt, style
from fpsearch.output.figures.diagram import Diagram, Look, Node
from fpsearch.output.figures.excerpt import Wires
from fpsearch.output.figures.network_map import Chart
from fpsearch.output.figures.style import Figure, Trace, hover, plain
from fpsearch.output.text import models
from fpsearch.output.text.blocks import number
from fpsearch.output.text.wording import size_of
from fpsearch.worst_case.dual_graph import DualFunctionGraph

Arrangement = Literal["auto", "layers", "map"]

_MAY_FAIL = Look("Can fail by itself", "circle", style.BLUE, "#eaf3f9")
_FOLLOWS = Look("Fails only through others", "square-open", style.GREY, "white")
_BREAKER = Look("", "circle", style.BLUE, "#eaf3f9")
_FEW_EDGES = 24
_NETWORKS = (
    (style.PALE, "solid"),
    ("#7fb8d8", "6px,3px"),
    ("#d9a6c3", "2px,2px"),
    ("#8cc7b4", "9px,3px,2px,3px"),
)


def chart_of(model: FunctionModel, layout: Arrangement) -> Chart | None:
    if layout not in ("auto", "layers", "map"):
        raise InputError(unknown("layout", layout, ("auto", "layers", "map")))
    site = notes_of(model).site
    if site is None and layout == "map":
        raise InputError("a map needs a network whose file gives coordinates")
    return None if site is None or layout == "layers" else Chart(site)


def described(name: str, function: Function, *more: str) -> str:
    needs = (f"Fails with {way}" for way in models.needs(function))
    return hover(name, *more, f"Probability {models.chance(function)}, cost {number(function.cost)}", *needs)


class Drawing:
    """Some functions of a model as a diagram."""

    def __init__(
        self,
        wires: Wires,
        names: Sequence[str],
        costs: Mapping[str, float],
        remarks: Mapping[str, str],
        leaps: Sequence[tuple[str, str]] = (),
    ) -> None:
        self.number = {name: position for position, name in enumerate(names)}
        functions = wires.functions
        nodes = [
            Node(
                [name],
                number(costs[name]) if costs[name] else "",
                described(name, functions[name], *filter(None, [remarks.get(name)])),
            )
            for name in names
        ]
        self.breaking = self.edges((tail, name) for name in names for tail in wires.breaking[name])
        self.supply = self.edges((tail, name) for name in names for tail in functions[name].supplied_by)
        self.diagram = Diagram(nodes, self.breaking + self.supply + self.edges(leaps))

    def edges(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[int, int]]:
        return [
            (self.number[tail], self.number[head])
            for tail, head in pairs
            if tail in self.number and head in self.number
        ]

    def wiring(self, colour: str) -> list[Trace]:
        kinds = ("Is needed by", self.breaking, "solid"), ("Supplies", self.supply, "4px,3px")
        return [
            trace
            for name, edges, dash in kinds
            if edges
            for trace in self.diagram.arrows(name, edges, colour, 1, dash)
        ]


def model_graph(
    model: FunctionModel, *, around: str | Sequence[str] = (), layout: Arrangement = "auto"
) -> Figure:
    around = [around] if isinstance(around, str) else list(around)
    require_functions(model, around=around)
    functions = model.functions
    if chart := chart_of(model, "layers" if around and layout == "auto" else layout):
        return _model_map(model, chart, around)
    wires = Wires(model)
    if around:
        names, which = wires.around(around), f"those around {listing(around, 50)}"
    elif len(functions) > excerpt.MOST:
        names, which = wires.upstream_of_the_costliest(), "the costliest, and what they need"
    else:
        names, which = list(functions), ""
    drawing = Drawing(wires, wires.in_order(names), {name: functions[name].cost for name in names}, {})
    groups: dict[Look, list[int]] = {}
    for name, position in drawing.number.items():
        groups.setdefault(
            _MAY_FAIL if functions[name].probability or functions[name].rate else _FOLLOWS, []
        ).append(position)
    size = size_of(model)
    note = f"{len(names)} of {size}: {which}." if len(names) < len(functions) else f"{size}."
    data = [*drawing.wiring(style.GREY), *drawing.diagram.boxes(groups), *drawing.diagram.labels()]
    return {
        "data": data,
        "layout": drawing.diagram.layout(
            title_of(model, with_folder=False), f"{note} The number in a box is its cost.", style.TITLE_HEIGHT
        ),
    }


def sources_of(model: FunctionModel) -> dict[str, str]:
    functions = model.functions
    suppliers = {supplier for function in functions.values() for supplier in function.supplied_by}
    return {
        name: hover(name, "A source")
        for name, f in functions.items()
        if name in suppliers and not f.supplied_by
    }


def base_map(chart: Chart) -> list[Trace]:
    one_way = [(tail, head) for tail, head, is_one_way in chart.links.values() if is_one_way]
    lines = [
        chart.lines(
            plain(network) or "Link",
            (link[:2] for name, link in chart.links.items() if name.startswith(network and f"{network}:")),
            colour,
            1,
            dash,
        )
        for network, (colour, dash) in zip(chart.networks or [""], cycle(_NETWORKS))
    ]
    return [*lines, chart.arrowheads("One-way", one_way, style.GREY)] if one_way else lines


def _model_map(model: FunctionModel, chart: Chart, around: Sequence[str]) -> Figure:
    functions, sources = model.functions, sources_of(model)
    others = [name for name in functions if name not in chart.links and name not in sources]
    nodes = {name: hover(name, f"Cost {number(functions[name].cost)}") for name in others}
    data = base_map(chart)
    if needs := [(tail, name) for name, tails in Wires(model).breaking.items() for tail in tails]:
        data += [
            chart.lines("Is needed by", needs, style.ORANGE, 1.5, "dot"),
            chart.arrowheads("", needs, style.ORANGE),
        ]
    data += [
        chart.marks("Node", nodes, "circle", style.BLUE, 7 if len(nodes) < 300 else 3),
        chart.marks("Source", sources, "diamond", style.GREEN, 12),
    ]
    named = [*sources, *others] if len(sources) + len(others) <= 45 else list(sources) * (len(sources) <= 20)
    labelled = dict.fromkeys(around, True) | {name: False for name in named if name not in around}
    size = f"{count(len(sources) + len(others), 'node')} and {count(len(chart.links), 'link')}"
    note = f"{size}, at the file's coordinates."
    return {
        "data": data,
        "layout": chart.layout(
            title_of(model, with_folder=False), note, style.TITLE_HEIGHT, labelled, sources
        ),
    }


def dual_graph(graph: DualFunctionGraph, *, around: str | Sequence[str] = ()) -> Figure:
    around = [around] if isinstance(around, str) else list(around)
    require_functions(graph.model, around=around)
    title, breakers = f"Dual Function Graph of {title_of(graph.model, with_folder=False)}", graph.breakers
    chosen, which = _breakers_to_draw(graph, around)
    if not chosen:
        return style.blank(
            title, f"No breaker holds {listing(around)}." if around else "The model has no breakers."
        )
    place = {breaker: position for position, breaker in enumerate(chosen)}
    among = [(tail, head) for tail, head in graph.edges if tail in place and head in place]
    breaking = [(t, h) for t, h in among if not set(breakers[t].targets).isdisjoint(breakers[h].members)]
    # Breakers with a common member are all joined to each other, which soon hides everything else.
    edges = [(place[tail], place[head]) for tail, head in (among if len(among) <= _FEW_EDGES else breaking)]
    nodes = []
    for members, targets in map(breakers.__getitem__, chosen):
        name, effect = " + ".join(members), f"breaks {listing(targets, 40)}"
        nodes.append(Node([name, effect], "", hover(name, effect)))
    diagram = Diagram(nodes, edges)
    size = count(len(breakers), "breaker")
    note = f"{len(chosen)} of {size}: {which}." if len(chosen) < len(breakers) else f"{size}."
    if hidden := len(among) - len(edges):
        note += f" Not drawn: {count(hidden, 'edge')} between breakers that only share a member."
    meaning = "Breaks a member of" + ", or shares one with" * (not hidden)
    arrows = diagram.arrows(meaning, edges, style.GREY, 1)
    data = [*arrows, *diagram.boxes({_BREAKER: range(len(nodes))}), *diagram.labels()]
    return {"data": data, "layout": diagram.layout(title, note, style.TITLE_HEIGHT)}


def _breakers_to_draw(graph: DualFunctionGraph, around: Sequence[str]) -> tuple[list[int], str]:
    numbers = range(len(graph.breakers))
    if not around and len(numbers) <= excerpt.MOST:
        return list(numbers), ""
    linked = dict(enumerate(graph.successors()))
    for tail, head in graph.edges:
        linked[head].append(tail)
    if around:
        seeds = [
            n
            for n in numbers
            if not set(around).isdisjoint(graph.breakers[n].members + graph.breakers[n].targets)
        ]
        return sorted(
            excerpt.nearest(seeds, linked, excerpt.MOST // 2, depth=1)
        ), f"those around {listing(around, 50)}"
    seed = max(numbers, key=lambda n: len(graph.breakers[n].targets))
    return sorted(
        excerpt.nearest([seed], linked, excerpt.MOST // 2)
    ), "those around the one with the most targets"
