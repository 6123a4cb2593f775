"""Finds the worst sets under a cheaper physics, which are the first that a simulator is tried on."""

from __future__ import annotations

import contextlib
from dataclasses import replace

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.physics import best_physics
from fpsearch.model.physics_choice import under_physics
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.run import Run
from fpsearch.worst_case.simulated.outcomes import Members

_GUESSES = 20
_SHARE_OF_TIME, _LEAST_SECONDS, _MOST_SECONDS = 0.03, 0.2, 30.0
_LONG_SECONDS = 30.0
"""A longer search is worth routing flows for its guesses. A shorter one takes them from `connectivity`."""


def worst_sets(
    model: FunctionModel, options: SearchOptions, seconds: float, context: RunContext
) -> list[Members]:
    """Searches for a small share of the `seconds` that the simulations will take, and returns its best."""
    seconds = min(seconds, context.deadline.seconds_left)
    physics = best_physics(model.functions) if seconds > _LONG_SECONDS else "connectivity"
    has_cost = any(function.cost for function in model.functions.values())
    is_trivial = physics == "connectivity" and options.max_order == 1  # Single failures are sorted anyway.
    if is_trivial or not has_cost:
        return []
    cheaper = replace(
        options,
        model=under_physics(model, physics),
        method="auto",
        time_limit=min(max(seconds * _SHARE_OF_TIME, _LEAST_SECONDS), _MOST_SECONDS, seconds),
        progress=lambda _: context.tick(),
    )
    try:
        run = Run(cheaper)
    except InputError:  # The model does not suit that physics.
        return []
    with contextlib.suppress(Stopped, InputError):
        run.solve(top=_GUESSES)
    return run.latest.sets
