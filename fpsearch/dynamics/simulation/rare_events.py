"""Tunes importance sampling, and finds the random events that it does not make likelier."""

from __future__ import annotations

import numpy as np

from fpsearch.dynamics.simulation.accumulation import Accumulator
from fpsearch.dynamics.simulation.history_kernel import LEVELS, HistoryPlan
from fpsearch.gts import delays, slicing
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.model.expressions import Expression
from fpsearch.runtime.context import RunContext

_PILOTS, _PILOT_HISTORIES, _FIRST_PILOT = 8, 10_000, 2**60


def unforced_events(compiled: CompiledSystem, target: Expression) -> dict[str, list[int]]:
    """Returns the random moves that can change the target but that importance sampling does not favour.

    They are listed by the name of their event.
    """
    model, found = compiled.model, dict[str, list[int]]()
    relevant = set(slicing.cone(model, [target]).transitions)
    has_odds = (
        len({e.expectation for e in model.events if delays.delay_of(e).law in ("Dirac", "constant")}) > 1
    )
    for move, number in enumerate(compiled.order):
        law = delays.delay_of(event := model.events[model.transitions[number].event]).law
        is_random = law != "exponential" and (law != "Dirac" or has_odds) and not event.is_repair
        if is_random and number in relevant:
            found.setdefault(event.name, []).append(move)
    return found


def tuned(compiled: CompiledSystem, plan: HistoryPlan, context: RunContext) -> HistoryPlan:
    """Returns the plan with its forcing rates and failure biases tuned by the cross-entropy method.

    Each round makes failures as frequent as they are, by weight, in the pilot histories that reach the
    target. The pilot histories count toward no estimate.
    """
    for round_ in range(_PILOTS):
        first = _FIRST_PILOT + round_ * _PILOT_HISTORIES
        pilot = Accumulator(plan, range(first, first + _PILOT_HISTORIES), lambda _: False).gather(
            compiled, plan, context
        )
        failures, times, firings = np.split(pilot.learned, [LEVELS, 2 * LEVELS])
        forcing = plan.forcing.copy()
        if firings.any():
            np.divide(failures, times, out=forcing[:-1], where=times > 0)
            plan = plan._replace(bias=firings / firings.sum() + 0.1 / len(firings))
        else:
            forcing[0] *= 4
        plan = plan._replace(forcing=forcing)
    return plan
