"""Makes the section "How it spreads" of the report, with a figure and a table for each scenario."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fpsearch.model.names import listing
from fpsearch.output.figures import cascade_figure
from fpsearch.output.figures.style import Figure
from fpsearch.output.text import story, wording
from fpsearch.output.text.blocks import Block, Line, number
from fpsearch.output.text.measure import (
    impact_text,
)
from fpsearch.output.text.shortages import damage, shortage_tables
from fpsearch.output.text.valves import valve_lines
from fpsearch.worst_case.ranking import Scenario

_MOST_GROUPS = 400
_MOST_NAMES = 100_000
"""The list of the names in one row has at most this many characters."""
_MOST_SHORTAGES = 40
_FEW = 4


class _ReasonRow(NamedTuple):
    """A row names what fails at one step for one reason. If that is many names, `others` lists them all."""

    step: int
    name: str
    others: str
    cost: float
    why: str


def cascade_figures(stories: Sequence[story.Story], costs: Mapping[str, float]) -> Iterator[list[Figure]]:
    """Yields the figures of each cascade: one map or diagram, or a map and then a diagram.

    A map gets the diagram too if a breaker fires, since it hardly shows how one network brings down another.
    """
    painters: dict[int, tuple[cascade_figure.Painter, cascade_figure.Painter]] = {}
    for told in stories:
        if id(told.model) not in painters:
            painters[id(told.model)] = (
                cascade_figure.Painter(told.model),
                cascade_figure.Painter(told.model, "layers"),
            )
        first, in_layers = painters[id(told.model)]
        figures = [first.draw(told, costs)]
        if first.has_map and any(f.cause == "breaker" and not told.is_shut_off(f) for f in told.failures):
            figures.append(in_layers.draw(told, costs))
        yield figures


class Explanation(NamedTuple):
    """The name of a scenario, a sentence with its figures, and the rows that say why each failure occurs."""

    name: str
    figures: str
    groups: list[_ReasonRow]
    shortages: list[Block]
    """The tables of who is short, of the bottlenecks and of a simulator's losses."""
    valves: list[Line]


def explanation(scenario: Scenario, told: story.Story) -> Explanation:
    """Returns the text that goes with the figure of one scenario."""
    down = damage(scenario, told.model)
    impact = impact_text(scenario.impact, told.measured)
    return Explanation(
        name=wording.joined(scenario.primary, told.model),
        figures=f"Impact {impact}, with {down}. Probability {story.odds(scenario.probability)}.",
        groups=list(_reason_rows(told)),
        shortages=list(shortage_tables(scenario, told.model, told.measured.unit, _MOST_SHORTAGES)),
        valves=[Line(f"{line.text}.") for line in valve_lines(scenario)],
    )


def _reason_rows(told: story.Story) -> Iterator[_ReasonRow]:
    """Yields the rows of the table of reasons. More than a few failures with one reason share a row."""
    reasons = told.reasons()
    costs: dict[tuple[int, str], dict[str, float]] = {}
    for failure in sorted(told.failures, key=lambda failure: (failure.step, -failure.cost)):
        costs.setdefault((failure.step, reasons[failure.function]), {})[failure.function] = failure.cost
    groups = list(costs.items())
    for (step, why), members in groups[:_MOST_GROUPS]:
        if len(members) <= _FEW:
            for name, cost in members.items():
                yield _ReasonRow(step, wording.with_pipes(name, told.model), "", cost, why)
        else:
            yield _shared_row(step, members, why)
    if rest := {name: cost for _, members in groups[_MOST_GROUPS:] for name, cost in members.items()}:
        (step, _), _ = groups[_MOST_GROUPS]
        yield _shared_row(step, rest, "At this step or later, through the failures above")


def _shared_row(step: int, costs: Mapping[str, float], why: str) -> _ReasonRow:
    """Returns one row for many failures, which the reader can unfold."""
    names = [f"{name} ({number(cost)})" if cost else name for name, cost in costs.items()]
    return _ReasonRow(
        step, listing(list(costs), 50), listing(names, _MOST_NAMES), math.fsum(costs.values()), why
    )
