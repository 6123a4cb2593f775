"""Warns that a fuller physics would see more, and that the intact system is already short."""

from __future__ import annotations

import logging
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, impact_unit, notes_of, water_of
from fpsearch.model.names import listing
from fpsearch.model.physics import best_physics
from fpsearch.physics.water_advice import advise_on_hydraulics
from fpsearch.propagation.cascade import failures_of
from fpsearch.propagation.shortage import Shortage
from fpsearch.runtime import jit

if TYPE_CHECKING:
    from fpsearch.physics.flow_model import FlowModel

_SECONDS = 0.4
"""The search for a counter-example starts no further evaluation after this long."""
_MOST_FUNCTIONS = {"connectivity": 1000, "capacity": 150}
"""By the physics in use. In a larger model, one evaluation without compiled kernels would take too long."""

_log = logging.getLogger(__name__)


def advise_on_physics(model: FunctionModel) -> None:
    """Warns if the model holds the data for a fuller physics than its own, and the user has chosen none."""
    if (water := water_of(model)) is not None:
        advise_on_hydraulics(model, water)
    if notes_of(model).is_physics_chosen or model.physics == "dc":
        return
    best = best_physics(model.functions)
    if best in ("connectivity", model.physics):
        return
    if model.physics == "connectivity":
        counted, within = "Only disconnection is counted", "Within capacities"
    else:
        counted, within = "Flows are routed freely, without the reactances", "By the DC power flow"
    with jit.interpreting():
        found = _counter_example(model) if len(model.functions) <= _MOST_FUNCTIONS[model.physics] else None
    if found:
        name, impact = found
        unit = impact_unit(model)
        loss = f"sheds {impact:,.6g} {unit}" if unit else f"costs {impact:,.6g}"
        _log.warning("warning: %s. %s, %s alone %s: use --physics %s.", counted, within, name, loss, best)
    else:
        _log.warning("warning: %s, so worse cases may be missed: use --physics %s.", counted, best)


def _counter_example(model: FunctionModel) -> tuple[str, float] | None:
    """Returns a single failure that the next fuller physics finds worse, with its impact there.

    It tries the candidates that carry the most first, and returns the worst that it meets in a moment.
    """
    from fpsearch.physics.registry import flow_model_of

    end = time.monotonic() + _SECONDS
    try:
        fuller = flow_model_of(model, "capacity" if model.physics == "connectivity" else "dc")
    except InputError:
        return None
    own = flow_model_of(model, "capacity") if model.physics == "capacity" else None

    def own_impact(function: int) -> float:
        if own is not None:
            return own.costs.value(own.impact([function]))
        return sum(failure.cost for failure in failures_of(model, {0: [fuller.names[function]]}))

    worst: tuple[str, float] | None = None
    floor, flows = fuller.costs.value(fuller.impact([])), fuller.routed([], []).flows
    candidates = [number for number, function in enumerate(model.functions.values()) if function.can_fail]
    for function in sorted(candidates, key=lambda number: -flows.get(fuller.names[number], 0)):
        if time.monotonic() > end:
            break
        impact = fuller.costs.value(fuller.impact([function]))
        if impact > floor * 1.001 and impact > own_impact(function) * 1.001:
            worst, floor = (fuller.names[function], impact), impact
    return worst


def warn_of_baseline(model: FunctionModel, flows: FlowModel[Any]) -> None:
    if warning := baseline_warning(model, flows):
        _log.warning("warning: %s.", warning)


def baseline_warning(model: FunctionModel, flows: FlowModel[Any]) -> str | None:
    """Returns a sentence on the demand that goes unmet while nothing has failed, if there is any."""
    if not flows.impact([]):
        return None
    return shortage_warning(flows.routed([], []).shortages, model.unit)


def shortage_warning(shortages: Sequence[Shortage], unit: str | None) -> str:
    """Returns a sentence without a full stop on these shortages of the intact system."""
    amount = f"{sum(shortage.short for shortage in shortages):,.6g} {unit or 'of its demand'}"
    names = listing([shortage.function for shortage in shortages], 60)
    return f"the intact system already lacks {amount}, at {names}; every impact includes that"
