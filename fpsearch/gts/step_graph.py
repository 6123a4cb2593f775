"""Computes on demand the steps from settled states, with failures kept apart from free events."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from fpsearch.gts.explore.arrays import PER_STEP, SOURCE, START, TARGET
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import StateSpace
from fpsearch.runtime.context import RunContext


class StateStep(NamedTuple):
    """A step to the state `target`. It is *critical* if the target condition holds after it."""

    edge: int
    failures: tuple[int, ...]
    target: int
    is_critical: bool


class StepGraph:
    """Expands states when they are first asked about, and remembers their steps.

    `max_order` is the most failures that a step may have. It must not grow between calls about one state.
    """

    def __init__(self, compiled: CompiledSystem, context: RunContext, most_states: float) -> None:
        self.space, self.most_states = StateSpace(compiled, context, tally=PER_STEP), most_states
        self._has_free_events = compiled.model.has_free_events
        self._failing: dict[int, list[StateStep]] = {}
        self._free: dict[int, list[StateStep]] = {}

    def first(self, max_order: int) -> list[StateStep]:
        """Returns the steps from the initial state to the first settled states."""
        return self._from([START], max_order, failing=False)[START]

    def failing(self, states: Collection[int], max_order: int) -> dict[int, list[StateStep]]:
        """Returns, for each state, its steps that begin with a failure."""
        return self._from(states, max_order, failing=True)

    def free(self, states: Collection[int], max_order: int) -> dict[int, list[StateStep]]:
        """Returns, for each state, its steps that begin with a free event."""
        return self._from(states, max_order, failing=False) if self._has_free_events else {}

    def _from(self, states: Collection[int], max_order: int, failing: bool) -> dict[int, list[StateStep]]:
        """Returns each state's steps that begin with a failure if `failing`, and else with a free event.

        States that have not been asked about before are expanded first.
        """
        space, known = self.space, self._failing if failing else self._free
        if new := [state for state in states if state not in known]:
            edges = np.array(space.expand_by(np.array(new), failing, max_order, self.most_states), np.int64)
            known |= {state: [] for state in new}
            ends = space.edges[edges][:, [SOURCE, TARGET]].tolist()
            for edge, failures, (source, target), impact in zip(
                edges.tolist(), space.failures_of(edges), ends, space.impacts(edges), strict=True
            ):
                if target >= 0 or impact >= 0:
                    known[source].append(StateStep(edge, failures, target, impact >= 0))
        return {state: known[state] for state in states}
