"""The evaluator of a function model: the impact is the cost of all that the failures bring down."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from fpsearch.errors import Declined
from fpsearch.model.function_model import FunctionModel
from fpsearch.propagation.cascade import Failure, failures_of
from fpsearch.propagation.kernel import replace_failures
from fpsearch.propagation.wiring import Indices, flatten
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.support.garbage_collector import no_collection
from fpsearch.worst_case.evaluators import cascade_kernel
from fpsearch.worst_case.evaluators.cascade_kernel import CascadeState, Workspace
from fpsearch.worst_case.evaluators.evaluator import Element, Evaluator
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.tree.candidate_scan import NOT_TRIED, CandidateScan
from fpsearch.worst_case.tree.cursor import Cursor, Examined, Moves

_LARGE_MODEL = 1000
"""A model with more functions is worth compiling for at once."""


class CascadeEvaluator(Evaluator):
    """Computes impacts in a function model, by propagating failures through breakers and supply."""

    is_monotone = True

    def __init__(
        self, elements: Mapping[str, Element], options: SearchOptions, outline: FunctionModel
    ) -> None:
        super().__init__(elements, options, outline)
        self._idle_cursors: list[CascadeCursor] = []

    def __getstate__(self) -> dict[str, Any]:
        """Pickles only `grain`, since a cluster worker gets all else from the arrays of its problem."""
        return {"grain": self.grain}

    def impact_with(self, members: Sequence[int]) -> int:
        """Returns the impact of these primary failures together with what is already down.

        This equals `impact`, since propagation starts from a state in which that has failed.
        """
        return self.impact(members)

    def impact(self, failures: Sequence[int]) -> int:
        return self.problem.units_of(self._trail(failures))

    def fail_each_alone(self, context: RunContext, found: dict[int, int]) -> None:
        if self.grain > 1:
            return super().fail_each_alone(context, found)
        impacts = np.full(len(self.names), NOT_TRIED)
        try:
            CandidateScan(self.problem, context).impacts(np.arange(len(impacts), dtype=np.uint32), impacts)
        finally:
            found.update(enumerate(impacts[impacts != NOT_TRIED].tolist()))
        return None

    def explain(self, failures: Sequence[int]) -> Sequence[Failure]:
        return failures_of(self.outline, {0: list(self.names_of(failures))})

    def meets_requirements(self, members: Sequence[int]) -> bool:
        required = self.numbers_of(self.question.require)
        return not required or set(self.faulty(members)).issuperset(required)

    def can_fail_alone(self, element: int) -> bool:
        return True

    def scenario(self, solution: Solution) -> Scenario:
        """Describes a solution for the user, without the steps of its cascade.

        The steps are left for `explain`, which is far slower than the kernel.
        """
        return self._scenario(solution, np.sort(self._trail(solution.members)).tolist(), None)

    def brought_down(self, solution: Solution) -> Sequence[str]:
        faulty, cost = np.sort(self._trail(solution.members)), self.problem.wiring.cost
        costed = faulty[cost[faulty] > 0]
        return self.names_of(costed[np.argsort(-cost[costed], kind="stable")].tolist())

    def require_method(self, method: str) -> None:
        if not self.question.interacting:
            return
        what, instead = "--interacting", "leave it out"
        if method == "dfg":
            what, instead = "method dfg", "use --method auto, naive, bnb or cpsat"
        for name, function in self.outline.functions.items():
            if function.supplied_by:
                raise Declined(
                    f"{what} follows breakers only, and function {name!r} has supplied_by; {instead}"
                )

    def cursor(self, problem: Problem) -> Cursor:
        return CascadeCursor(cast("WiredProblem", problem))

    @functools.cached_property
    def problem(self) -> WiredProblem:
        if len(self.names) > _LARGE_MODEL:
            jit.expect_heavy_work()
        with no_collection():
            wiring, base = flatten(self.outline, list(map(self.rounded, self.costs.units)))
            size, _ = replace_failures(wiring, base, 0, 0, np.array(self.already_down, np.uint32))
            plain = Problem.of(self, base.trail[:size])
        return WiredProblem(self, plain.constraints, plain.slack, self.costs.units, wiring, base)

    def faulty(self, failures: Sequence[int]) -> list[int]:
        """Returns all that is faulty in the end, in the order of failure."""
        return cast("list[int]", self._trail(failures).tolist())

    def _trail(self, failures: Sequence[int]) -> Indices:
        """Propagates on an idle cursor. One that Ctrl-C caught at work is not used again."""
        try:
            cursor = self._idle_cursors.pop()
        except IndexError:
            cursor = CascadeCursor(self.problem)
        faulty = cursor.faulty(failures)
        self._idle_cursors.append(cursor)
        return faulty


class CascadeCursor(Cursor):
    """Adds and takes back one failure at a time, by incremental propagation on the wiring of a problem."""

    moves = Moves(cascade_kernel.add, cascade_kernel.remove, cascade_kernel.may_qualify, cascade_kernel.skim)

    def __init__(self, problem: WiredProblem) -> None:
        super().__init__(problem)
        self._problem = problem
        self.state: CascadeState = CascadeState(problem.wiring, problem.base.copy(), Workspace.of(problem))
        self.has_exact_gains = True  # no positive cost is rounded to 0

    def go_to(self, prefix: Sequence[int]) -> None:
        wiring, state, _ = self.state
        path, constraints = self.path, self._problem.constraints
        size, members = int(path.size[path.depth[0]]), np.array(prefix, np.uint32)
        size, gain = replace_failures(wiring, state, size, constraints.base_size, members)
        path.size[len(prefix)] = size
        self._set_path(prefix, constraints.base_impact + gain)

    def examine(self, members: Sequence[int]) -> Examined:
        """Returns the set with its exact impact, after dropping each member that does not count.

        A member does not count if impact and requirements hold without it. A solver may propose such sets.
        """
        wiring, state, workspace = self.state
        kept, constraints = list(members), self._problem.constraints
        while True:
            array = np.array(kept, np.uint32)
            size, spare, qualifies = cascade_kernel.examine(wiring, constraints, state, array, workspace)
            if spare < 0:
                return Examined(tuple(kept), self._problem.units_of(state.trail[:size]), qualifies)
            del kept[spare]

    def faulty(self, failures: Sequence[int]) -> Indices:
        """Returns all that is faulty in the end, in the order of failure."""
        wiring, state, _ = self.state
        base_size, members = self._problem.constraints.base_size, np.array(failures, np.uint32)
        return state.trail[: cascade_kernel.settle(wiring, state, base_size, members)].copy()
