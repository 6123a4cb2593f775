"""Draws the Dual Function Graph."""

from __future__ import annotations

from collections.abc import Sequence

from fpsearch.model.function_model import require_functions, title_of
from fpsearch.model.names import count, listing
from fpsearch.output.figures import excerpt, style
from fpsearch.output.figures.diagram import Diagram, Look, Node
from fpsearch.output.figures.style import Figure, hover
from fpsearch.worst_case.dual_graph import DualFunctionGraph

_BREAKER = Look("", "circle", style.BLUE, "#eaf3f9")
_FEW_EDGES = 24


def dual_graph(graph: DualFunctionGraph, *, around: str | Sequence[str] = ()) -> Figure:
    """Draws the breakers and their edges. Of a large graph it draws one neighbourhood."""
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
    meaning = "Breaks a member of" if hidden else "Breaks a member of, or shares one with"
    arrows = diagram.arrows(meaning, edges, style.GREY, 1)
    data = [*arrows, *diagram.boxes({_BREAKER: range(len(nodes))}), *diagram.labels()]
    return {"data": data, "layout": diagram.layout(title, note, style.TITLE_HEIGHT)}


def _breakers_to_draw(graph: DualFunctionGraph, around: Sequence[str]) -> tuple[list[int], str]:
    """Returns the numbers of the breakers to draw, and a phrase that says how they were chosen."""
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
