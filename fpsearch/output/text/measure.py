"""Words how a result's impacts were found: its physics, its unit and its baseline."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fpsearch.decisions.analysis import Analysis
from fpsearch.model.physics import PHYSICS, is_simulated
from fpsearch.output.text.blocks import Line, number
from fpsearch.propagation.cascade import Cascade
from fpsearch.propagation.shortage import Measured
from fpsearch.worst_case.ranking import Ranking

WithImpacts = Ranking | Analysis | Cascade

_DIGITS = 6

_CONDITIONS = {
    "connectivity": "if only disconnection counts",
    "capacity": "for flows within capacities",
    "dc": "under DC power flow",
    "hydraulic": "under EPANET's pressure-driven analysis",
}

MEANINGS = {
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
    "hydraulic": (
        "EPANET simulates flows, pressures and tank levels with the failed links closed. A junction gets "
        "less than its demand if it is cut off, or if its pressure is too low. Water that escapes from a "
        "break, water quality and pressure surges are not modelled."
    ),
}
"""For each built-in physics, these sentences tell a reader of the report what it counts."""


def is_function(physics: str) -> bool:
    """Tells whether the physics of this name is a user's function."""
    return physics not in PHYSICS


def total_cost(result: Ranking) -> float | None:
    """Returns the impact of losing everything. A simulator has none, since it does not add up model costs."""
    if is_simulated(result.physics):
        return None
    return math.fsum(result.question.costs_in(result.model).values())


def amount(value: float | None, unit: str | None = None, digits: int = _DIGITS) -> str:
    """Writes an amount of supply with its unit, as in "234.786 MW". Only decimals are rounded away."""
    if value is None:
        return number(value)
    text = number(round(value, 0) if value >= 10 ** (digits - 1) else float(f"{value:.{digits}g}"))
    return f"{text} {unit}" if unit else text


def bare_impact(value: float | None, measured: Measured) -> str:
    """Writes an impact or a cost without its unit. One that comes from flows is rounded as an amount is."""
    return number(value) if measured.physics == "connectivity" else amount(value)


def impact_text(value: float | None, measured: Measured) -> str:
    """Writes an impact or a cost with its unit, if it has one."""
    text = bare_impact(value, measured)
    return f"{text} {measured.unit}" if measured.unit and value is not None else text


def in_unit(header: str, unit: str | None) -> str:
    """Returns the header of a column or an axis with its unit, as in "Impact (MW)"."""
    return f"{header} ({unit})" if unit else header


def axis_title(title: str, result: WithImpacts) -> str:
    """Returns the title of an axis of impacts, with the unit and any baseline."""
    if _shows_baseline(result):
        return (
            f"{in_unit(title, result.unit)}, including a baseline of {bare_impact(result.baseline, result)}"
        )
    return in_unit(title, result.unit)


def under(result: WithImpacts) -> str:
    """Returns a phrase such as " under DC power flow" to put after "proven".

    The phrase is empty for a model that is no network, since no other physics could apply to it.
    """
    if is_function(result.physics):
        return f" under the function {result.physics}"
    return f" {_CONDITIONS[result.physics]}" if result._is_of_network(result.model) else ""


def physics_phrase(measured: Measured) -> str:
    """Returns a phrase such as "dc, with impacts in MW"."""
    if is_function(measured.physics):
        return f"the function {measured.physics}"
    impacts = f"in {measured.unit}" if measured.unit else "as costs"
    return f"{measured.physics}, with impacts {impacts}"


def measure_lines(result: WithImpacts) -> Iterator[Line]:
    """Yields the lines that name a network's physics and unit, and its baseline if that is above 0.

    A search for the plain cost of disconnection gets no line on its physics, since its proof says as much.
    """
    is_plain = result.physics == "connectivity" and result.unit is None and not isinstance(result, Cascade)
    if result._is_of_network(result.model) and not is_plain:
        yield Line(f"Physics: {physics_phrase(result)}")
    yield from baseline_lines(result)


def baseline_lines(result: WithImpacts) -> Iterator[Line]:
    """Yields a line on the baseline of a network, unless it is known to be 0."""
    if result._may_lack_baseline:
        yield Line("Baseline: not known, since the search stopped before it saw any set.")
    elif _shows_baseline(result):
        is_intact = isinstance(result, Cascade) or not result.question.failed
        when = "without any failure" if is_intact else "before any further failure"
        baseline = impact_text(result.baseline, result)
        if is_function(result.physics):
            yield Line(f"Baseline: the impact is {baseline} {when}. Impacts include it.")
        else:
            yield Line(f"Baseline: {baseline} is lost {when}. Impacts include it.")


def _shows_baseline(result: WithImpacts) -> bool:
    return result.baseline != 0 and result._is_of_network(result.model)
