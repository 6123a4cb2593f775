"""Proves the incumbents by branch and bound on path sets, which also takes supply and large cascades.

The *anchor* of a tree is a candidate that all its sets hold, together with one of that candidate's partners.
Partners are few, such as the pipes of one loop. Any other set has at most the impact of its other members
plus the anchor's own. So a tree settles its anchor in two cases:

- The anchor has no impact of its own, and so does not count in any other set.
- The worst sets of a lower order are known, the anchor has been tried beside each, and no further one can
  reach its incumbent. On a network that is true of nearly all candidates.

The other candidates are *watched* in one tree. It goes on below a node only while one of them may still reach
its incumbent there, which is seldom, since they can join any bad scenario.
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
from fpsearch.worst_case.tree.candidate_scan import CandidateScan
from fpsearch.worst_case.tree.walker import Subproblem
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool


def settle(
    problem: WiredProblem, incumbents: Incumbents, untried_units: int | None, context: RunContext
) -> None:
    """Finds and proves the worst scenario of each candidate.

    Each must have been tried alone, and beside each scenario of a lower order whose impact is above
    `untried_units`, if that is given.
    """
    context.counters.method = "bnb"
    constraints, candidates = problem.constraints, problem.constraints.candidates
    root = PathSetWalker(problem, Root.of(problem, context), incumbents, context).bound_root(NO_CUTOFF)
    gains = CandidateScan(problem, context).impacts(candidates) - constraints.base_impact
    is_anchor = gains == 0
    if untried_units is not None:
        is_anchor |= incumbents.impacts[candidates] > untried_units + gains
    # A checkpoint keeps the split, since the work that it holds is filed under it.
    split = {"anchors": candidates[is_anchor].tolist()}
    context.track("anchors", problem.identity, split.update, split.copy)
    anchors = split["anchors"]
    watched = candidates[~np.isin(candidates, anchors)]

    if len(watched):
        watcher = functools.partial(_WatchingWalker, problem, root, watched)
        tree = SearchTree(watcher, [Subproblem((), 0, 0)], ("watched", problem.identity, watched), True)
        WorkerPool(tree, incumbents, context).run(context)

    anchored = [Subproblem((anchor,), 0, 0) for anchor in anchors]
    factory = functools.partial(_AnchoredWalker, problem, root)
    tree = SearchTree(factory, anchored, ("anchored", problem.identity, anchors), is_large=True)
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
