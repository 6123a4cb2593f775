"""Enumeration walks the ordered tree of all sets within the limit. It needs only impacts from an evaluator.

Candidates are sorted lightest first, and a set is extended only by later ones. So the first candidate that
the budget cannot pay for ends a level. A candidate that is already faulty is skipped with its subtree, since
it would not count in any of those sets.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from fpsearch.propagation.wiring import Indices
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Constraints, Cutoff, beats
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.cursor import Moves, Path
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED, Subproblem, Walker, batches
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

FEW_SETS = 20_000
"""A problem with no more sets than this is not worth presolve, threads or compiling."""

Comparison = Callable[[Constraints, int, Indices, Any], bool]
"""A function that tells whether a set with this impact and these members beats a cutoff."""


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    Enumeration(problem, pool, context).run(context)


class TreeWalker(Walker):
    """Walks the ordered tree. A prefix holds elements, and children are positions among the candidates."""

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        self.constraints = problem.constraints

    def begin(self, subproblem: Subproblem) -> None:
        self.cursor.go_to(subproblem.prefix)
        self.path.next[len(subproblem.prefix)] = subproblem.start

    def rest(self, subproblem: Subproblem) -> list[Subproblem]:
        depth, floor, following = int(self.path.depth[0]), len(subproblem.prefix), self.path.next.tolist()
        members, count = tuple(self.path.members[:depth].tolist()), len(self.constraints.candidates)
        deepest = min(depth, self.constraints.max_order - 1)
        below = [Subproblem(members[:at], following[at], count) for at in range(deepest, floor, -1)]
        return below + subproblem._replace(start=following[floor]).halves()

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        return self.enumerate(self.cursor.moves, beats, subproblem, cutoff, cutoff.impact, quota)

    def enumerate(
        self,
        moves: Moves,
        comparison: Comparison,
        subproblem: Subproblem,
        cutoff: object,
        least: int,
        quota: int,
    ) -> tuple[int, int]:
        """Enumerates at most `quota` sets, and stops early at one that beats the cutoff by `comparison`.

        `least` is an impact below which no set beats the cutoff. It returns the same as `advance`.
        """
        floor, stop, cursor = len(subproblem.prefix), subproblem.stop, self.cursor
        must_gain = cursor.has_exact_gains and not len(self.constraints.required)
        loop = _loop(moves, comparison)
        return loop(cursor.state, self.constraints, self.path, floor, stop, cutoff, least, must_gain, quota)


class Enumeration:
    """Walks the whole tree. After `Stopped`, another `run` goes on from there."""

    def __init__(
        self, problem: Problem, pool: SolutionPool, context: RunContext, walker: type[TreeWalker] = TreeWalker
    ) -> None:
        self._sets = problem.count_sets()
        count, is_large = len(problem.constraints.candidates), self._sets > FEW_SETS
        subproblems = list(batches(count)) if is_large else [Subproblem((), 0, count)]
        tree = SearchTree(
            functools.partial(walker, problem), subproblems, ("naive", problem.identity), is_large
        )
        self._workers = WorkerPool(tree, pool, context)

    @property
    def sets_left(self) -> float:
        return max(self._sets - self._workers.evaluated, 1)

    def run(self, context: RunContext) -> None:
        counters = context.counters
        counters.method, counters.expected = "naive", counters.evaluated + self.sets_left
        try:
            self._workers.run(context)
        finally:
            counters.expected = None


@functools.cache
def _loop(moves: Moves, is_better: Comparison) -> Callable[..., tuple[int, int]]:
    """Returns the enumeration loop for one kind of cursor and one kind of cutoff. Each is compiled apart."""
    add, remove, may_qualify, skim, are_compiled = moves

    def enumerate_sets(
        state: Any,
        constraints: Constraints,
        path: Path,
        floor: int,
        stop: int,
        cutoff: Any,
        least: int,
        must_gain: bool,
        quota: int,
    ) -> tuple[int, int]:
        """Walks the sets that extend the first `floor` members of the path, by a candidate before `stop`.

        With `must_gain`, a set is passed over if its last member does not raise the impact.
        """
        candidates = constraints.candidates
        evaluated = 0
        while evaluated < quota:
            depth = path.depth[0]
            end = stop if depth == floor else len(candidates)
            at = end
            if depth < constraints.max_order:
                at, skimmed = skim(state, constraints, path, end, least, quota - evaluated)
                evaluated += skimmed
            if at >= end or constraints.weight[candidates[at]] > constraints.budget - path.weight[depth]:
                if depth == floor:
                    return DONE, evaluated
                remove(state, path)
                continue
            path.next[depth] = at + 1
            if not add(state, constraints, path, candidates[at]):
                continue
            path.next[depth + 1] = at + 1
            evaluated += 1
            impact = path.impact[depth + 1]
            if impact < least or (must_gain and impact <= path.impact[depth]):
                continue
            members = path.members[: depth + 1]
            if is_better(constraints, impact, members, cutoff) and may_qualify(state, constraints, path):
                return FOUND, evaluated
        return PAUSED, evaluated

    return jit.kernel(enumerate_sets) if are_compiled else enumerate_sets
