"""The walker that runs the kernel of the branch and bound on path sets on subproblems."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import replace_failures
from fpsearch.propagation.wiring import Indices, Integers, Reals
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.methods.path_sets import branching
from fpsearch.worst_case.methods.path_sets.tree import NO_BOUND, ROWS, PathSetTree, ReverseWiring
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Knapsack, WiredProblem
from fpsearch.worst_case.tree.candidate_scan import CandidateScan
from fpsearch.worst_case.tree.walker import Subproblem, Walker

_STEPS_PER_QUOTA = 256
_WORTH_OF_A_START = 4
"""A walk is split only after this many times the work that its first node took, which each part repeats."""


class Root(NamedTuple):
    """The linear bound from which every subproblem starts, and the candidates that it has not ruled out."""

    causes: ReverseWiring
    knapsack: Knapsack
    alone: Integers
    candidates: Indices
    paid: float
    share: Reals
    price: Reals
    ceiling: int

    @classmethod
    def of(cls, problem: WiredProblem, context: RunContext) -> Root:
        """Returns the root before its first round."""
        nothing = np.zeros(len(problem.wiring.cost))
        constraints, candidates = problem.constraints, problem.constraints.candidates
        # Only with supply is a cascade so slow that it pays to look for partners in order to skip it.
        alone = np.zeros(len(nothing) if problem.has_supply else 0, np.int64)
        if problem.has_supply:
            alone[candidates] = CandidateScan(problem, context).impacts(candidates) - constraints.base_impact
        causes, knapsack = ReverseWiring.of(problem), problem.knapsacks()[0]
        return cls(causes, knapsack, alone, candidates, NO_BOUND, nothing, nothing, UNLIMITED - 1)


class PathSetWalker(Walker):
    """Walks the sets that add to a subproblem's prefix and avoid its bans. It ignores `start` and `stop`."""

    problem: WiredProblem

    def __init__(self, problem: WiredProblem, root: Root, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        self._root = root
        tree = PathSetTree.of(problem, root.causes, root.knapsack, self.cursor.state, self.path)
        self.tree = tree._replace(alone=root.alone)
        self.tree.anchor[0] = -1
        self.tree.size[0] = problem.constraints.base_size
        self._work = self._first_work = 0

    def begin(self, subproblem: Subproblem) -> None:
        tree, root, prefix = self.tree, self._root, list(subproblem.prefix)
        if tree.stage[0] == branching.FAILING:
            size = int(self.path.size[self.path.depth[0]])
            replace_failures(tree.wiring, tree.state, int(tree.size[0]), size, tree.found[:0])
        self.cursor.go_to(prefix)
        depth, is_free = len(prefix), np.zeros(len(root.share), np.bool_)
        is_free[root.candidates] = True
        has_bound = root.paid < NO_BOUND and is_free[prefix].all()
        is_free[list(subproblem.bans)] = False
        free = root.candidates[is_free[root.candidates]]
        tree.order[: len(free)], tree.first[depth], tree.end[depth] = free, 0, len(free)
        tree.remaining[depth] = root.knapsack.capacity - tree.weight[prefix].sum()
        tree.share[depth % ROWS], tree.price[depth % ROWS] = root.share, root.price
        # Without shares the first round chooses blindly, so the second does not average with it.
        tree.paid[depth] = root.paid + root.share[prefix].sum() if has_bound else NO_BOUND
        tree.rounds[depth], tree.children[depth] = 0 if has_bound else -1, 0
        known = UNLIMITED if subproblem.bound is None else self.problem.evaluator.rounded(subproblem.bound)
        tree.ceiling[depth], tree.stage[0] = min(root.ceiling, known), branching.ENTERING
        self._work = self._first_work = 0

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        tree = self.tree
        status = branching.advance(tree, len(subproblem.prefix), cutoff, quota * _STEPS_PER_QUOTA)
        self._work += int(tree.work[0])
        if not self._first_work and tree.stage[0] == branching.DESCENDING:
            self._first_work = self._work
        return status, int(tree.evaluated[0])

    def offer_found(self) -> None:
        members = self.path.members[: self.path.depth[0]].tolist()
        self.pool.offer([*members, self.tree.found[0]])

    def rest(self, subproblem: Subproblem) -> list[Subproblem] | None:
        """Returns a subproblem for each node on the path, with the children so far among its bans."""
        tree, floor = self.tree, len(subproblem.prefix)
        is_early = self._work < _WORTH_OF_A_START * self._first_work or not tree.first[floor]
        if is_early and self.context.deadline.seconds_left:
            return None
        rest = []
        for depth in range(int(self.path.depth[0]), floor - 1, -1):
            prefix = tuple(self.path.members[:depth].tolist())
            bans = *subproblem.bans, *tree.order[: tree.first[depth]].tolist()
            bound = max(int(tree.ceiling[depth]), 0) * self.problem.grain
            rest.append(Subproblem(prefix, 0, 0, tuple(ban for ban in bans if ban not in prefix), bound))
        return rest

    def bound_root(self, cutoff: Cutoff | None = None) -> Root:
        """Runs the rounds of the root until it would branch, and returns its linear bound.

        The candidates are ruled out by this cutoff, or else by the pool's.
        """
        tree, whole = self.tree, Subproblem((), 0, 0)
        self.begin(whole)
        while tree.stage[0] <= branching.CHARGING:
            self.context.check()
            self.timed_advance(whole, cutoff or self.pool.cutoff)
            ceiling = max(int(tree.ceiling[0]), 0) * self.problem.grain
            self.context.counters.tighten_upper_bound(min(ceiling, self.problem.total_units))
        return self._root._replace(
            candidates=tree.order[: tree.end[0]].copy(),
            paid=float(tree.paid[0]),
            share=tree.share[0].copy(),
            price=tree.price[0].copy(),
            ceiling=int(tree.ceiling[0]),
        )
