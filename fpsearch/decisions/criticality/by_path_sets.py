"""Proves the incumbents by branch and bound on path sets, which also takes supply and large cascades.

A candidate with an impact of its own can join any bad scenario, so its incumbent is high. One tree serves all
of these: it goes on below a node only while some candidate there may still beat its incumbent.

Any other candidate needs partners in order to count, and may have a low incumbent or none. It is the *anchor*
of a tree of its own, which branches on those partners first. They are few, such as the pipes of one loop.
"""

from __future__ import annotations

import functools

import numpy as np

from fpsearch.decisions.criticality.incumbents import ExtensionOffers, Incumbents
from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.wiring import Indices
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import NO_CUTOFF, Cutoff
from fpsearch.worst_case.methods.path_sets.path_set_walker import PathSetWalker, Root
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.extensions import Extensions
from fpsearch.worst_case.tree.walker import Subproblem
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool


def settle(problem: WiredProblem, incumbents: Incumbents, context: RunContext) -> None:
    """Finds and proves the worst scenario of each candidate.

    Each must have been tried as the only failure already.
    """
    context.counters.method = "bnb"
    constraints = problem.constraints
    root = PathSetWalker(problem, Root.of(problem), incumbents, context).bound_root(NO_CUTOFF)
    has_impact = Extensions(problem, context).impacts(constraints.candidates) > constraints.base_impact

    watcher = functools.partial(_WatchingWalker, problem, root, constraints.candidates[has_impact])
    tree = SearchTree(watcher, [Subproblem((), 0, 0)], ("watching", problem.identity), is_large=True)
    WorkerPool(tree, incumbents, context).run(context)

    anchored = [Subproblem((anchor,), 0, 0) for anchor in constraints.candidates[~has_impact].tolist()]
    factory = functools.partial(_AnchoredWalker, problem, root)
    tree = SearchTree(factory, anchored, ("anchored", problem.identity), is_large=True)
    WorkerPool(tree, incumbents, context).run(context)


class _WatchingWalker(PathSetWalker):
    """Looks for the sets that reach the incumbent of one of their `watched` members."""

    pool: Incumbents

    def __init__(
        self, problem: WiredProblem, root: Root, watched: Indices, pool: SolutionPool, context: RunContext
    ) -> None:
        super().__init__(problem, root, pool, context)
        self._watched, self._offers = watched.astype(np.int64), ExtensionOffers(self.pool, context)

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        self.tree.wanted[self._watched] = self.pool.impacts[self._watched]
        return super().advance(subproblem, NO_CUTOFF._replace(impact=UNLIMITED), quota)

    def offer_found(self) -> None:
        prefix = self.path.members[: self.path.depth[0]].tolist()
        self._offers.offer(prefix, self.tree.found[: self.tree.found_count[0]])


class _AnchoredWalker(PathSetWalker):
    """Looks for the sets that beat the incumbent of the first member of a subproblem's prefix."""

    pool: Incumbents

    def begin(self, subproblem: Subproblem) -> None:
        super().begin(subproblem)
        self.tree.anchor[0] = subproblem.prefix[0]

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        incumbent = self.pool.by_candidate.get(subproblem.prefix[0])
        own = NO_CUTOFF if incumbent is None else self.pool.cutoff_of(incumbent)
        return super().advance(subproblem, own, quota)
