"""Warns that a network from an EPANET file loses more by pressure than by disconnection."""

from __future__ import annotations

import collections
import contextlib
import logging
import time

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.physics_choice import under_physics
from fpsearch.model.supply import cost_fed
from fpsearch.model.water_network import WaterNetwork
from fpsearch.propagation.cascade import failures_of
from fpsearch.runtime.deadline import Stopped

_SECONDS, _MOST_TRIED, _MOST_FUNCTIONS = 0.4, 25, 1000
"""The search for a counter-example has these limits."""
_CLEARLY_MORE = 1.5
"""Mean demands differ between a file's patterns and one day, so a smaller excess would prove nothing."""

_advised = collections.deque[WaterNetwork](maxlen=1)
"""The network that was last advised on, so that a loop over `propagate` gets one warning and one delay."""

_log = logging.getLogger(__name__)


def advise_on_hydraulics(model: FunctionModel, water: WaterNetwork) -> None:
    """Names `--physics hydraulic` if the user has chosen no physics, or has given options only for that."""
    if model.physics == "hydraulic":
        return
    if water.duration is not None or water.pressure is not None or water.do_empty_tanks_supply:
        _log.warning(
            "warning: --duration, --pressure and --empty-tanks change nothing without --physics hydraulic."
        )
        return
    if notes_of(model).is_physics_chosen or model.physics != "connectivity" or water.refusal:
        return
    if any(water is one for one in _advised):
        return
    _advised.append(water)
    if len(model.functions) <= _MOST_FUNCTIONS and (example := _counter_example(model)):
        _log.warning("warning: Only disconnection is counted. %s: use --physics hydraulic.", example)
    else:
        _log.warning("warning: Only disconnection is counted, and no lost pressure: use --physics hydraulic.")


def _counter_example(model: FunctionModel) -> str | None:
    """Returns words on the worst single failure that it finds to cost far more under `hydraulic`.

    It tries the candidates that feed the most first.
    """
    from fpsearch.physics.simulator import Outcome
    from fpsearch.physics.simulators import in_worker_process, simulator_of

    end, fed = time.monotonic() + _SECONDS, cost_fed(model.functions)
    candidates = [name for name, function in model.functions.items() if function.can_fail]
    example, worst = None, 0.0

    def check() -> None:
        if time.monotonic() > end:
            raise Stopped

    with contextlib.suppress(InputError, Stopped):
        simulator = simulator_of(under_physics(model, "hydraulic"))
        with in_worker_process(simulator, check) as simulate:
            if not isinstance(intact := simulate(()), Outcome):
                return None
            for name in sorted(candidates, key=fed.__getitem__, reverse=True)[:_MOST_TRIED]:
                failures = failures_of(simulator.cascade_model, {0: [name]})
                if not isinstance(outcome := simulate(failure.function for failure in failures), Outcome):
                    continue
                lost, cut_off = outcome.impact - intact.impact, sum(failure.cost for failure in failures)
                if lost > max(worst, cut_off * _CLEARLY_MORE, simulator.tolerance(outcome.impact)):
                    loss = f"loses {lost:,.6g} {simulator.unit}" if simulator.unit else f"costs {lost:,.6g}"
                    example, worst = f"By the hydraulics, {name} alone {loss}", lost
    return example
