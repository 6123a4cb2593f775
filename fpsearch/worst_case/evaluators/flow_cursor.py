"""The cursor of `capacity` and `dc`, whose compiled moves differ only in the four functions of a physics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fpsearch.physics.flow_model import UNKNOWN, HasOutage
from fpsearch.physics.outage import pop_failures, push_failure, set_failures
from fpsearch.propagation.kernel import WORKING
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.evaluators.cascade_kernel import meets_requirements
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.cursor import Cursor, Moves, Path, has_only_leaves, push


class FlowCursor(Cursor):
    """Keeps an outage of what was already down, followed by the members of the path."""

    def __init__(self, problem: Problem, state: HasOutage, moves: Moves) -> None:
        super().__init__(problem)
        self.state, self.moves = state, moves
        self.has_exact_gains = self._evaluator.is_monotone  # otherwise an impact may be `UNKNOWN`

    def go_to(self, prefix: Sequence[int]) -> None:
        set_failures(self.state.outage, np.array([*self._evaluator.already_down, *prefix], np.uint32))
        super().go_to(prefix)


def moves_of(
    evaluate: Callable[[Any], int],
    prepare: Callable[[Any, int], None],
    bound: Callable[[Any, int], int],
    tolerance: Callable[[], int],
) -> Moves:
    """Returns the moves for a physics.

    `evaluate` gives the impact of a state's outage, and `bound` an upper bound on it, more quickly. `prepare`
    is called before the bounds of many outages that extend the present one by a failure each.
    """

    @helper
    def add(state: Any, constraints: Constraints, path: Path, function: int) -> bool:
        if state.outage.state.status[function] != WORKING:
            return False
        push_failure(state.outage, function)
        push(constraints, path, function, evaluate(state))
        return True

    @helper
    def may_qualify(state: Any, constraints: Constraints, path: Path) -> bool:
        outage, depth = state.outage, path.depth[0]
        if not meets_requirements(constraints, outage.state):
            return False
        is_spare, left_out = False, depth
        while left_out > 0 and not is_spare:
            left_out -= 1
            pop_failures(outage, depth - left_out)
            for member in path.members[left_out + 1 : depth]:
                push_failure(outage, member)
            if meets_requirements(constraints, outage.state):
                is_spare = path.impact[depth] - tolerance() <= evaluate(state) < UNKNOWN
            pop_failures(outage, depth - left_out - 1)
            for member in path.members[left_out:depth]:
                push_failure(outage, member)
        return not is_spare

    @helper
    def skim(
        state: Any, constraints: Constraints, path: Path, end: int, wanted: int, quota: int
    ) -> tuple[int, int]:
        outage, depth = state.outage, path.depth[0]
        at, evaluated = path.next[depth], 0
        if at >= end or not has_only_leaves(constraints, path, at):
            return at, 0
        if len(constraints.required) == 0 and path.impact[depth] < UNKNOWN:
            wanted = max(
                wanted, path.impact[depth] + tolerance() + 1
            )  # or else the last member does not count
        while at < end and evaluated < quota:
            function = constraints.candidates[at]
            if constraints.weight[function] > constraints.budget - path.weight[depth]:
                break
            if outage.state.status[function] == WORKING:
                if evaluated == 0:
                    prepare(state, wanted)
                push_failure(outage, function)
                may_rank = meets_requirements(constraints, outage.state) and bound(state, wanted) >= wanted
                pop_failures(outage, 1)
                if may_rank:
                    break
                evaluated += 1
            at += 1
        return at, evaluated

    return Moves(add, remove, may_qualify, skim)


@inlined
def remove(state: Any, path: Path) -> None:
    pop_failures(state.outage, 1)
    path.depth[0] -= 1
