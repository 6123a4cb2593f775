"""Improves the solution pool by greedy and local search, which leaves an exact method less to find."""

from __future__ import annotations

from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.threads import run_in_threads
from fpsearch.worst_case.methods.naive import TreeWalker
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.walker import Subproblem


class LocalSearch(TreeWalker):
    """Tries every candidate in addition to each solution of the pool, and in place of each of its members."""

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        self._extended: set[tuple[int, ...]] = set()

    def improve(self, least_seconds: float = 0.25) -> None:
        """Runs local search until it no longer changes the pool, or has used its small share of the time."""
        with self.context.deadline.at_most(max(self.context.deadline.elapsed / 5, least_seconds)):
            run_in_threads(self.context, [self._improve])

    def improve_on_all_threads(self) -> None:
        """Runs local search until it no longer changes the pool. The threads share out the sets to extend."""
        others = [LocalSearch(self.problem, self.pool, self.context) for _ in range(1, self.context.threads)]
        for other in others:
            other._extended = self._extended
        self.extend(())
        run_in_threads(self.context, [walker._improve for walker in (self, *others)])

    def _improve(self) -> None:
        self.extend(())
        while prefixes := self._untried():
            for prefix in prefixes:
                self.extend(prefix)

    def _untried(self) -> list[tuple[int, ...]]:
        """Returns the next sets to extend: a solution, and that solution less each one of its members.

        It leaves out the sets extended before, and takes the first solution of the pool that has any left.
        """
        for solution in self.pool.solutions:
            members = solution.members
            prefixes = [members, *(members[:at] + members[at + 1 :] for at in range(len(members)))]
            if untried := [prefix for prefix in prefixes if prefix not in self._extended]:
                return untried
        return []

    def extend(self, prefix: tuple[int, ...], order: int | None = None) -> None:
        """Tries the sets that hold the prefix and one more candidate, or up to `order` in all."""
        constraints = self.problem.constraints
        is_new = prefix not in self._extended
        self._extended.add(prefix)
        if is_new and len(prefix) < constraints.max_order:
            self.constraints = constraints._replace(max_order=order or len(prefix) + 1)
            if self.walk(Subproblem(prefix, 0, len(constraints.candidates))).rest:
                self._extended.remove(prefix)
                raise Stopped
