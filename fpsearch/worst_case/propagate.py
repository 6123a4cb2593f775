"""`propagate` follows given primary failures through a function model or a fault tree."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.decimals import Costs, product, tidy
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import (
    FunctionModel,
    amount_unit,
    impact_unit,
    notes_of,
    probabilities,
    require_functions,
)
from fpsearch.model.kinds import Model
from fpsearch.model.physics import Physics, PhysicsFunction, is_routed, is_simulated
from fpsearch.model.physics_choice import under_physics
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_at_time
from fpsearch.model.tree_to_functions import wired_if_possible
from fpsearch.physics.advice import advise_on_physics, shortage_warning, warn_of_baseline
from fpsearch.propagation.cascade import Cascade, Failure, failures_of
from fpsearch.propagation.gates import MEANING, failures_in_tree
from fpsearch.results import Remark

if TYPE_CHECKING:
    from fpsearch.physics.flow_model import FlowModel
    from fpsearch.physics.simulator import Simulator

MAX_STEP = 100_000

_log = logging.getLogger(__name__)


def propagate(
    model: Model | Study,
    fail: str | Iterable[str] | Mapping[str, int],
    *,
    mission_time: float | None = None,
    physics: Physics | PhysicsFunction | None = None,
) -> Cascade:
    """Follows primary failures through the model, and tells what fails at which step and why.

    `fail` names what fails at step 0, or maps each name to its step. `mission_time` turns failure rates into
    probabilities. In a fault tree with negations, the result lists what holds once all have occurred.
    `physics` defaults to the model's. Under any but "connectivity", the result also tells who is short or
    loses how much in the end. A simulator that gives no result raises `InputError`.
    """
    model, mission_time = model_at_time(under_physics(model, physics), mission_time)
    functions, is_wired = wired_if_possible(model, mission_time)
    steps = _checked_steps(functions, fail)
    own = probabilities(functions, mission_time, quietly=functions is not model)
    probability = dict(zip(functions.functions, own, strict=True))
    advise_on_physics(functions)
    flows, simulator = _flow_model(functions), _simulator(functions)
    if isinstance(model, FaultTree) and not is_wired:
        failures, remarks = _through_gates(model, functions, steps), [MEANING]
    else:
        schedule: dict[int, list[str]] = {}
        for name, step in steps.items():
            schedule.setdefault(step, []).append(name)
        engine = flows or simulator
        failures, remarks = failures_of(engine.cascade_model if engine else functions, schedule), []
    costs = Costs([failure.cost for failure in failures])
    cascade = Cascade(
        impact=costs.value(costs.total),
        probability=product(probability[name] for name in steps),
        primary=tuple(steps),
        failures=failures,
        model=functions,
        remarks=tuple(remarks),
        physics=functions.physics,
        unit=impact_unit(functions),
        segments=notes_of(functions).segments_among(failure.function for failure in failures),
    )
    if simulator is not None:
        return _simulated(cascade, simulator)
    return cascade if flows is None else _with_shortages(cascade, flows)


def _flow_model(functions: FunctionModel) -> FlowModel[Any] | None:
    if not is_routed(functions.physics):
        return None
    from fpsearch.physics.registry import flow_model_of

    flows = flow_model_of(functions, functions.physics)
    warn_of_baseline(functions, flows)
    return flows


def _simulator(functions: FunctionModel) -> Simulator | None:
    if not is_simulated(functions.physics):
        return None
    from fpsearch.physics.simulators import simulator_of

    return simulator_of(functions)


def _simulated(cascade: Cascade, simulator: Simulator) -> Cascade:
    """Runs the simulator on the intact system and on the end of the cascade, and adds the outcome."""
    from fpsearch.physics.simulators import in_worker_process, required

    faulty = [
        failure.function for failure in failures_of(simulator.simulated_model(), {0: list(cascade.primary)})
    ]
    with in_worker_process(simulator) as simulate:
        outcome = intact = required(simulate(()), cascade.physics)
        if cascade.failed:
            outcome = required(simulate(faulty), cascade.physics, " + ".join(cascade.primary))
    if intact.shortages:
        _log.warning("warning: %s.", shortage_warning(intact.shortages, amount_unit(cascade.model)))
    remarks = simulator.remarks
    if cascade.physics == "hydraulic" and any(f.step for f in cascade.failures if f.cause == "primary"):
        remarks += (Remark("A step is no time of day: every failure holds from the start."),)
    return replace(
        cascade,
        impact=tidy(outcome.impact),
        baseline=tidy(intact.impact),
        unit=simulator.unit,
        failures=outcome.priced(cascade.failures),
        shortages=outcome.shortages,
        losses=dict(outcome.losses),
        remarks=remarks,
    )


def _with_shortages(cascade: Cascade, flows: FlowModel[Any]) -> Cascade:
    """Routes supply through what the cascade leaves working, and adds the outcome to the cascade."""
    failures = [number for number, name in enumerate(flows.names) if name in cascade.primary]
    return replace(
        cascade,
        impact=flows.costs.value(flows.impact(failures)),
        baseline=flows.costs.value(flows.impact([])),
        remarks=flows.remarks,
        **vars(replace(flows.routed(failures, cascade.failed), segments=cascade.segments)),
    )


def _checked_steps(functions: FunctionModel, fail: str | Iterable[str] | Mapping[str, int]) -> dict[str, int]:
    """Returns the step of each primary failure."""
    if isinstance(fail, str):
        fail = [fail]
    given = fail if isinstance(fail, Mapping) else dict.fromkeys(fail, 0)
    require_functions(functions, fail=given)
    steps = {name: values.whole(step, f"the step of {name!r}", least=0) for name, step in given.items()}
    for name, step in steps.items():
        if step > MAX_STEP:
            raise InputError(f"the step of {name!r} must be at most {MAX_STEP:,}")
    return notes_of(functions).as_timed_failures(steps)


def _through_gates(tree: FaultTree, outline: FunctionModel, steps: Mapping[str, int]) -> tuple[Failure, ...]:
    for name in steps:
        if name not in tree.events:
            raise InputError(
                f"fail: in a tree that is not coherent only a basic event can fail, not {name!r}"
            )
    return failures_in_tree(tree, steps, {name: element.cost for name, element in outline.functions.items()})
