"""Solves a problem by branch and bound on path sets. The root is bounded once, for all threads."""

from __future__ import annotations

import functools
import math

from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.path_sets.path_set_walker import PathSetWalker, Root
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import Subproblem
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

_FEW_CANDIDATES = 20
"""A tree with no more candidates than this is walked by one thread."""


class PathSetSearch:
    """Bounds the root, and then walks the tree. After `Stopped`, another `run` goes on from there."""

    def __init__(self, problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
        self._problem, self._pool = problem, pool
        context.counters.tighten_upper_bound(problem.total_units)
        self._root = PathSetWalker(problem, Root.of(problem, context), pool, context).bound_root()
        self._workers: WorkerPool | None = None

    @property
    def looseness(self) -> float:
        """How many times the gain of the worst scenario so far fits into the bound on any gain."""
        problem = self._problem
        found = self._pool.worst_units - problem.base_units
        possible = (self._root.ceiling - problem.constraints.base_impact) * problem.grain
        return possible / found if found > 0 else math.inf

    def run(self, context: RunContext) -> None:
        """Offers the pool every set that belongs in it."""

        def tighten_bound(unfinished: list[Subproblem]) -> None:
            # What has been pruned is below the cutoff, and so below the pool's first scenario.
            context.counters.tighten_upper_bound(max((one.bound or 0 for one in unfinished), default=0))

        context.counters.method = "bnb"
        whole = Subproblem((), 0, 0, bound=max(self._root.ceiling, 0) * self._problem.grain)
        self._workers = self._workers or self._workers_for([whole], context)
        self._workers.run(context, tighten_bound)

    def extend(self, prefix: tuple[int, ...], units: int, context: RunContext) -> None:
        """Offers the pool the sets that hold the prefix, as far as their impact is at most `units`."""
        self._pool.offer(prefix)
        units += (self._problem.grain - 1) * len(self._problem.units)  # since kernels round each cost up
        self._workers_for([Subproblem(prefix, 0, 0, bound=units)], context, prefix).run(context)

    def _workers_for(self, subproblems: list[Subproblem], context: RunContext, *more: object) -> WorkerPool:
        factory = functools.partial(PathSetWalker, self._problem, self._root)
        identity = "path sets", self._problem.identity, *more
        is_large = len(self._root.candidates) > _FEW_CANDIDATES
        return WorkerPool(SearchTree(factory, subproblems, identity, is_large), self._pool, context)
