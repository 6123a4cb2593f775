"""The base of the walkers whose kernels work on the wiring itself, which are those of `bnb` and `dfg`."""

from __future__ import annotations

from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import Walker


class CascadeWalker(Walker):
    """A walker that hands its kernel the state and the workspace of its cursor."""

    problem: WiredProblem

    def __init__(self, problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        _, self.state, self.workspace = self.cursor.state
