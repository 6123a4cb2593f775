"""The ordered tree over all sets within the limit.

Candidates are sorted lightest first, and a set is extended only by later ones. So the first candidate that
the budget cannot pay for ends a level. A candidate that is already faulty is skipped with its subtree, since
it would not count in any of those sets.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

from fpsearch.propagation.kernel import WORKING, fail, fail_all, undo
from fpsearch.propagation.wiring import State, Wiring
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import inlined, kernel
from fpsearch.worst_case.admission import Cutoff, Workspace, admits
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Constraints, Problem
from fpsearch.worst_case.tree.walker import (
    DONE,
    FOUND,
    PAUSED,
    Path,
    Subproblem,
    Walker,
    ascend,
    batches,
    descend,
)
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

FEW_SETS = 20_000


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    Enumeration(problem, pool, context).run(context)


class Enumeration:
    """The whole tree. After `Stopped`, another `run` goes on from there."""

    def __init__(
        self,
        problem: Problem,
        pool: SolutionPool,
        context: RunContext,
        factory: Callable[[SolutionPool, RunContext], Walker] | None = None,
    ) -> None:
        self._sets = problem.count_sets()
        count, is_large = len(problem.constraints.candidates), self._sets > FEW_SETS
        units = list(batches(count)) if is_large else [Subproblem((), 0, count)]
        factory = factory or functools.partial(TreeWalker, problem)
        self._workers = WorkerPool(
            SearchTree(factory, units, ("naive", problem.identity), is_large), pool, context
        )

    @property
    def sets_left(self) -> float:
        return max(self._sets - self._workers.evaluated, 1)

    def run(self, context: RunContext) -> None:
        context.counters.method, context.counters.expected = (
            "naive",
            context.counters.evaluated + self.sets_left,
        )
        try:
            self._workers.run(context)
        finally:
            context.counters.expected = None


class TreeWalker(Walker):
    """The prefix of a unit holds functions, and its children are positions among the candidates."""

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        self.constraints = problem.constraints

    def begin(self, unit: Subproblem) -> None:
        constraints, path, depth = self.constraints, self.path, len(unit.prefix)
        self.rewind()
        path.members[:depth] = unit.prefix
        size, gain = fail_all(
            self.problem.wiring, self.state, constraints.base_size, path.members[:depth], -1
        )
        path.depth[0], path.next[depth], path.size[depth] = depth, unit.start, size
        path.impact[depth] = constraints.base_impact + gain
        path.weight[depth] = constraints.weight[path.members[:depth]].sum()

    def rest(self, unit: Subproblem) -> list[Subproblem]:
        depth, floor, following = int(self.path.depth[0]), len(unit.prefix), self.path.next.tolist()
        members, count = tuple(self.path.members[:depth].tolist()), len(self.constraints.candidates)
        deepest = min(depth, self.constraints.max_order - 1)
        below = [Subproblem(members[:at], following[at], count) for at in range(deepest, floor, -1)]
        return below + unit._replace(start=following[floor]).halves()

    def advance(self, unit: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        wiring, floor = self.problem.wiring, len(unit.prefix)
        return _advance(
            wiring, self.constraints, self.state, self.path, floor, unit.stop, cutoff, self.workspace, quota
        )


@kernel
def _advance(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    floor: int,
    stop: int,
    cutoff: Cutoff,
    workspace: Workspace,
    quota: int,
) -> tuple[int, int]:
    """Walks the sets that extend the first `floor` members of the path, by a candidate before `stop`."""
    candidates = constraints.candidates
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        end = stop if depth == floor else len(candidates)
        at = end
        if depth < constraints.max_order:
            at, skimmed = _skim(wiring, constraints, state, path, end, cutoff.impact, quota - evaluated)
            evaluated += skimmed
        if at >= end or constraints.weight[candidates[at]] > constraints.budget - path.weight[depth]:
            if depth == floor:
                return DONE, evaluated
            ascend(wiring, state, path)
            continue
        path.next[depth] = at + 1
        if state.status[candidates[at]] != WORKING:
            continue
        descend(wiring, constraints, state, path, candidates[at])
        path.next[depth + 1] = at + 1
        evaluated += 1
        impact = path.impact[depth + 1]
        if impact >= cutoff.impact and admits(
            wiring,
            constraints,
            state,
            path.size[depth + 1],
            impact,
            path.members[: depth + 1],
            cutoff,
            workspace,
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _skim(
    wiring: Wiring, constraints: Constraints, state: State, path: Path, end: int, wanted: int, quota: int
) -> tuple[int, int]:
    """The inner loop: evaluates the next leaves before `end`, up to one that reaches the wanted impact.

    Returns the position at which it stopped, and how many sets it evaluated before that.
    """
    candidates, depth = constraints.candidates, path.depth[0]
    at = path.next[depth]
    left, size = constraints.budget - path.weight[depth], path.size[depth]
    wanted -= path.impact[depth]
    if depth + 1 < constraints.max_order and at < end and 2 * constraints.weight[candidates[at]] <= left:
        return at, 0
    evaluated = 0
    while at < end and evaluated < quota:
        function = candidates[at]
        if constraints.weight[function] > left:
            break
        if state.status[function] == WORKING:
            grown, gain = fail(wiring, state, size, function)
            undo(wiring, state, grown, size)
            if gain >= wanted:
                break
            evaluated += 1
        at += 1
    return at, evaluated
