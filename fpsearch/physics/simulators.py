"""Chooses the simulator of a model, and runs it for a few sets outside any search."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, physics_function_of
from fpsearch.physics.simulator import Outcome, Simulator, attempt
from fpsearch.physics.user_function import UserFunction
from fpsearch.runtime.processes import Lost, Pace, Processes


def simulator_of(model: FunctionModel, new_costs: Iterable[tuple[str, float]] = ()) -> Simulator:
    """Returns the simulator of a model whose physics is a function, or else that of its EPANET file."""
    if (function := physics_function_of(model)) is not None:
        return UserFunction(model, function)
    from fpsearch.physics.hydraulics.simulator import HydraulicSimulator

    return HydraulicSimulator(model, new_costs)


@contextmanager
def in_worker_process(
    simulator: Simulator, check: Callable[[], None] = lambda: None
) -> Iterator[Callable[[Iterable[str]], Outcome | Lost]]:
    """Yields a function that simulates a set of faulty names. `check` is called meanwhile, and may raise."""
    processes = Processes(functools.partial(attempt, simulator), 1, Pace(timeout=math.inf))

    def simulate(faulty: Iterable[str]) -> Outcome | Lost:
        result: Outcome | Lost | InputError = processes.run(frozenset(faulty), check)
        if isinstance(result, InputError):
            raise result
        return result

    try:
        yield simulate
    finally:
        processes.close()


def required(outcome: Outcome | Lost, physics: str, case: str = "the system without any failure") -> Outcome:
    """Returns an outcome that an analysis cannot do without, or raises `InputError` if there is none."""
    if isinstance(outcome, Lost):
        raise InputError(f"physics {physics} has no result for {case}: {outcome.reason}")
    return outcome
