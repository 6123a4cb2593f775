"""The evaluators of `capacity` and `dc`, under which a working function can be short of supply."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar, cast

import numpy as np

from fpsearch.errors import Declined
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.physics import stated_flow_keys
from fpsearch.physics import capacity, dc
from fpsearch.physics.advice import warn_of_baseline
from fpsearch.physics.flow_model import FlowModel
from fpsearch.physics.registry import flow_model_of
from fpsearch.propagation.cascade import Failure, failures_of
from fpsearch.propagation.kernel import FAULTY
from fpsearch.results import Remark
from fpsearch.runtime.digest import digest
from fpsearch.worst_case.evaluators.evaluator import Element, Evaluator, costliest_first
from fpsearch.worst_case.evaluators.flow_cursor import FlowCursor, moves_of
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.tree.cursor import Cursor, Moves

ModelT = TypeVar("ModelT", bound=FlowModel[Any])


class FlowEvaluator(Evaluator, Generic[ModelT]):
    """Lets the cascade settle, and adds the cost of the demand that what still works cannot deliver."""

    moves: Moves
    methods: tuple[str, ...]
    """The values of `--method` that it takes."""

    def __init__(
        self, elements: Mapping[str, Element], options: SearchOptions, outline: FunctionModel
    ) -> None:
        super().__init__(elements, options, outline)
        question = self.question
        self.flows = cast("ModelT", flow_model_of(outline, self.physics, question.cost, question.require))
        self.costs, self.grain, self.remarks = self.flows.costs, 1, self.flows.remarks
        if question.require:
            self.remarks += (Remark("--require asks for what is faulty. Being short does not count."),)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("problem", "relaxed")}

    def impact(self, failures: Sequence[int]) -> int:
        return self.flows.impact(failures)

    def explain(self, failures: Sequence[int]) -> Sequence[Failure]:
        return failures_of(self.flows.cascade_model, {0: list(self.names_of(failures))})

    def meets_requirements(self, members: Sequence[int]) -> bool:
        if not self.question.require:
            return True
        with self.flows.failing([*self.already_down, *members]) as state:
            return all(state.outage.state.status[self.numbers_of(self.question.require)] == FAULTY)

    def can_fail_alone(self, element: int) -> bool:
        return True

    def scenario(self, solution: Solution) -> Scenario:
        scenario = super().scenario(solution)
        routed = self.flows.routed([*self.already_down, *solution.members], scenario.failed)
        return replace(scenario, **vars(replace(routed, segments=scenario.segments)), _is_routed=True)

    def brought_down(self, solution: Solution) -> Sequence[str]:
        """Returns what is faulty or short at a cost, in the routing that `scenario` shows.

        A faulty function with a demand is short of all of it, so no cascade has to be explained.
        """
        failures, functions = [*self.already_down, *solution.members], self.outline.functions
        with self.flows.failing(failures) as state:
            faulty = self.names_of(np.flatnonzero(state.outage.state.status == FAULTY).tolist())
        losses = {name: self.cost_of(name) for name in faulty if not functions[name].demand}
        losses |= {shortage.function: shortage.cost for shortage in self.flows.routed(failures, ()).shortages}
        return costliest_first(losses)

    def require_method(self, method: str) -> None:
        if method not in self.methods:
            instead = f"{', '.join(self.methods[:-1])} or {self.methods[-1]}"
            raise Declined(f"method {method} does not take physics {self.physics}; use --method {instead}")
        if self.question.interacting:
            raise Declined(
                f"--interacting follows breakers only, and not physics {self.physics}; leave it out"
            )

    def advise(self) -> None:
        super().advise()
        warn_of_baseline(self.outline, self.flows)

    def cursor(self, problem: Problem) -> Cursor:
        return FlowCursor(problem, self.flows.new_state(), self.moves)

    @property
    def checkpoint_options(self) -> dict[str, str]:
        stated = [stated_flow_keys(function) for function in self.outline.functions.values()]
        return {"physics": self.physics, "digest_of_ratings_and_demands": digest(stated)}


class CapacityEvaluator(FlowEvaluator[capacity.CapacityModel]):
    """Routes supply within capacities."""

    physics = "capacity"
    is_monotone = True
    moves = moves_of(capacity.evaluate, capacity.prepare, capacity.bound, capacity.tolerance)
    methods = ("auto", "naive", "bnb")
    own_method = "clipping.clipping"


class DcEvaluator(FlowEvaluator[dc.DcModel]):
    """Routes supply by the DC power flow equations, under which a further failure can help."""

    physics = "dc"
    tolerance = dc.TOLERANCE
    moves = moves_of(dc.evaluate, dc.prepare, dc.bound, dc.tolerance)
    methods = ("auto", "naive")
    own_method = "screening"

    def __init__(
        self, elements: Mapping[str, Element], options: SearchOptions, outline: FunctionModel
    ) -> None:
        super().__init__(elements, options, outline)
        self._elements = elements
        self._options = replace(options, scheduler=None, progress=None)

    @functools.cached_property
    def relaxed(self) -> CapacityEvaluator:
        """The same question under `capacity`, where no set loses more than here."""
        return CapacityEvaluator(self._elements, self._options, self.outline)

    def cursor(self, problem: Problem) -> Cursor:
        self.flows.expect_many_outages()
        return super().cursor(problem)
