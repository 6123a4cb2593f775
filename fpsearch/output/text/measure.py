"""Words how a result's impacts were found: its physics, its unit and its baseline."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.decisions.analysis import Analysis
from fpsearch.model.physics import Physics
from fpsearch.output.text.blocks import Line, number
from fpsearch.propagation.cascade import Cascade
from fpsearch.worst_case.ranking import Ranking

WithImpacts = Ranking | Analysis | Cascade

_CONDITIONS: dict[Physics, str] = {
    "connectivity": "if only disconnection counts",
    "capacity": "for flows within capacities",
    "dc": "under DC power flow",
}

MEANINGS: dict[Physics, str] = {
    "connectivity": (
        "In a network, the impact is service disconnected. Flow, pressure and overload are not modelled."
    ),
    "capacity": (
        "The impact is the cost of what is faulty, and of the demand that the remaining capacities cannot "
        "deliver. Supply takes whichever paths lose the least. A shortage breaks nothing further."
    ),
    "dc": (
        "The impact is the cost of what is faulty, and of the load that is shed to keep all lines within "
        "their capacities under DC power flow. The operator sheds as little as possible. Voltage, stability "
        "and the tripping of overloaded lines are not modelled."
    ),
}
"""For each physics, these sentences tell a reader of the report what it counts."""


def amount(value: float | None, unit: str | None) -> str:
    """Writes a number with its unit, as in "200 MW"."""
    return f"{number(value)} {unit}" if unit and value is not None else number(value)


def part_of(part: float, whole: float, unit: str | None) -> str:
    """Returns a phrase such as "200 of 259 MW"."""
    return f"{number(part)} of {amount(whole, unit)}"


def in_unit(header: str, unit: str | None) -> str:
    """Returns the header of a column or an axis with its unit, as in "Impact (MW)"."""
    return f"{header} ({unit})" if unit else header


def axis_title(title: str, result: WithImpacts) -> str:
    """Returns the title of an axis of impacts, with the unit and any baseline."""
    if _shows_baseline(result):
        return f"{in_unit(title, result.unit)}, including a baseline of {number(result.baseline)}"
    return in_unit(title, result.unit)


def under(result: WithImpacts) -> str:
    """Returns a phrase such as " under DC power flow" to put after "proven".

    The phrase is empty for a model that is no network, since no other physics could apply to it.
    """
    return f" {_CONDITIONS[result.physics]}" if result._is_of_network(result.model) else ""


def physics_phrase(physics: Physics, unit: str | None) -> str:
    """Returns a phrase such as "dc, with impacts in MW"."""
    return f"{physics}, with impacts {f'in {unit}' if unit else 'as costs'}"


def measure_lines(result: WithImpacts) -> Iterator[Line]:
    """Yields the lines that name a network's physics and unit, and its baseline if that is above 0."""
    if result._is_of_network(result.model):
        yield Line(f"Physics: {physics_phrase(result.physics, result.unit)}")
    yield from baseline_lines(result)


def baseline_lines(result: WithImpacts) -> Iterator[Line]:
    """Yields a line on the baseline of a network, if it is above 0."""
    if _shows_baseline(result):
        is_intact = isinstance(result, Cascade) or not result.question.failed
        when = "without any failure" if is_intact else "before any further failure"
        yield Line(f"Baseline: {amount(result.baseline, result.unit)} is lost {when}. Impacts include it.")


def _shows_baseline(result: WithImpacts) -> bool:
    return result.baseline > 0 and result._is_of_network(result.model)
