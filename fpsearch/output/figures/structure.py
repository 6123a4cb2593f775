"""Draws the graph of a model, as a diagram or on a map."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

from fpsearch.model.function_model import FunctionModel, notes_of, require_functions, title_of
from fpsearch.model.names import count, listing
from fpsearch.model.physics import is_simulated
from fpsearch.output.figures import excerpt, style
from fpsearch.output.figures.diagram import Diagram, Look, Node
from fpsearch.output.figures.excerpt import Dependencies
from fpsearch.output.figures.maps import Arrangement, Maps
from fpsearch.output.figures.network_map import MapLabel, NetworkMap
from fpsearch.output.figures.style import Figure, Trace, hover, plain
from fpsearch.output.text import models
from fpsearch.output.text.blocks import number
from fpsearch.output.text.measure import amount
from fpsearch.output.text.wording import nouns_of, size_of, with_pipes

_MAY_FAIL = Look("Can fail by itself", "circle", style.BLUE, "#eaf3f9")
_FOLLOWS = Look("", "square-open", style.GREY, "white")
_NETWORKS = (
    (style.PALE, "solid"),
    ("#7fb8d8", "6px,3px"),
    ("#d9a6c3", "2px,2px"),
    ("#8cc7b4", "9px,3px,2px,3px"),
)


def _hover_text(model: FunctionModel, name: str, remark: str | None) -> str:
    """Returns the hover text of a box: the remark, the probability and cost, and what makes it fail."""
    function, nouns = model.functions[name], nouns_of(model)
    lines = [remark] if remark else []
    if is_simulated(model.physics):  # A simulator does not add up the model's costs.
        lines.append(f"Probability {models.probability_or_rate(function)}")
    elif nouns.has_one_kind or function.can_fail:
        lines.append(f"Probability {models.probability_or_rate(function)}, cost {number(function.cost)}")
    else:
        lines.append(f"Cost {number(function.cost)}")
    if not notes_of(model).is_outline:  # An outline does not know the rules of its elements.
        lines += [f"{nouns.verb.capitalize()} with {way}" for way in models.ways_to_fail(function)]
    return hover(with_pipes(name, model), *lines)


class Drawing:
    """Holds some of a model's functions as a diagram, with the edges between them.

    `remarks` adds a line to the hover text of a name, and `details` a line to its box. The layout also
    routes the `further_edges`.
    """

    def __init__(
        self,
        model: FunctionModel,
        dependencies: Dependencies,
        names: Sequence[str],
        costs: Mapping[str, float],
        remarks: Mapping[str, str],
        further_edges: Sequence[tuple[str, str]] = (),
        details: Mapping[str, str] | None = None,
    ) -> None:
        self.number = {name: position for position, name in enumerate(names)}
        functions = model.functions
        self._has_one_kind = nouns_of(model).has_one_kind
        write = amount if is_simulated(model.physics) else number
        nodes = [
            Node(
                [name, details[name]] if details and name in details else [name],
                write(costs[name]) if costs[name] else "",
                _hover_text(model, name, remarks.get(name)),
            )
            for name in names
        ]
        self.breaking = self.edges((tail, name) for name in names for tail in dependencies.breaking[name])
        self.supply = self.edges((tail, name) for name in names for tail in functions[name].supplied_by)
        self.diagram = Diagram(nodes, self.breaking + self.supply + self.edges(further_edges))

    def edges(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[int, int]]:
        """Turns pairs of names into pairs of box numbers, and drops a pair unless both names are drawn."""
        return [
            (self.number[tail], self.number[head])
            for tail, head in pairs
            if tail in self.number and head in self.number
        ]

    def wiring(self, colour: str) -> list[Trace]:
        """Returns the arrows of the model's dependencies and of its supply."""
        meaning = "Is needed by" if self._has_one_kind else "Is an input of"
        kinds = (meaning, self.breaking, "solid"), ("Supplies", self.supply, "4px,3px")
        return [
            trace
            for name, edges, dash in kinds
            if edges
            for trace in self.diagram.arrows(name, edges, colour, 1, dash)
        ]


def model_graph(
    model: FunctionModel, *, around: str | Sequence[str] = (), layout: Arrangement = "auto"
) -> Figure:
    """Draws a model. Of a large one it draws the part `around` some names, or else the costliest part."""
    around = [around] if isinstance(around, str) else list(around)
    require_functions(model, around=around)
    functions = model.functions
    maps = Maps(model, "layers" if around and layout == "auto" else layout)
    if maps.exist:
        return _model_map(model, maps.whole, around)
    dependencies = Dependencies(model)
    if around:
        names, which = dependencies.around(around), f"those around {listing(around, 50)}"
    elif len(functions) > excerpt.MOST:
        names, which = dependencies.upstream_of_the_costliest(), "the costliest, and what they need"
    else:
        names, which = list(functions), ""
    drawing = Drawing(
        model, dependencies, dependencies.in_order(names), {name: functions[name].cost for name in names}, {}
    )
    groups: dict[Look, list[int]] = {}
    follows = _FOLLOWS._replace(name=f"{nouns_of(model).verb.capitalize()} only through others")
    for name, position in drawing.number.items():
        look = _MAY_FAIL if functions[name].probability or functions[name].rate else follows
        groups.setdefault(look, []).append(position)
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
    """Returns the hover text of each source by its name."""
    functions = model.functions
    suppliers = {supplier for function in functions.values() for supplier in function.supplied_by}
    return {
        name: hover(name, "A source")
        for name, f in functions.items()
        if name in suppliers and not f.supplied_by
    }


def base_map(network_map: NetworkMap) -> list[Trace]:
    """Returns the traces of all links, with a style for each network and arrowheads on one-way links."""
    one_way = [(tail, head) for tail, head, is_one_way in network_map.links.values() if is_one_way]
    lines = [
        network_map.lines(
            plain(network) or "Link",
            network_map.segments(
                name for name in network_map.links if not network or name.startswith(f"{network}:")
            ),
            colour,
            1,
            dash,
        )
        for network, (colour, dash) in zip(network_map.networks or [""], cycle(_NETWORKS))
    ]
    if network_map.feeds:
        lines.append(network_map.lines("", network_map.feeds, style.PALE, 1))
    return [*lines, network_map.arrowheads("One-way", one_way, style.GREY)] if one_way else lines


def _model_map(model: FunctionModel, network_map: NetworkMap, around: Sequence[str]) -> Figure:
    """Draws a whole network as a map. Nodes are labelled if there are few of them."""
    functions, sources = model.functions, sources_of(model)
    segments = notes_of(model).segments or {}
    others = [name for name in functions if name in network_map.nodes and name not in sources]
    nodes = {name: hover(name, f"Cost {number(functions[name].cost)}") for name in others}
    data = base_map(network_map)
    breaking = Dependencies(model).breaking
    if needs := [(tail, name) for name, tails in breaking.items() for tail in tails if tail not in segments]:
        data += [
            network_map.lines("Is needed by", needs, style.ORANGE, 1.5, "dot"),
            network_map.arrowheads("", needs, style.ORANGE),
        ]
    data += [
        network_map.marks("Node", nodes, "circle", style.BLUE, 7 if len(nodes) < 300 else 3),
        network_map.marks("Source", sources, "diamond", style.GREEN, 12 if len(nodes) < 300 else 6),
    ]
    named: list[str] = []
    if len(sources) + len(others) <= 45:
        named = [*sources, *others]
    elif len(sources) <= 20:
        named = list(sources)
    labels = dict.fromkeys(around, MapLabel("bold")) | {n: MapLabel() for n in named if n not in around}
    size = f"{count(len(sources) + len(others), 'node')} and {count(len(network_map.links), 'link')}"
    note = f"{size}. {network_map.caption}"
    return {
        "data": data,
        "layout": network_map.layout(
            title_of(model, with_folder=False), note, style.TITLE_HEIGHT, labels, sources
        ),
    }
