"""Finds bad scenarios early, so that the tree is pruned well and a stopped search has a good answer."""

from __future__ import annotations

import numpy as np

from fpsearch.physics.capacity import CapacityState
from fpsearch.physics.max_flow import Flow
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.methods.clipping.bound import Cut, clip_all, cut_of, share_out
from fpsearch.worst_case.methods.clipping.branching import Tree
from fpsearch.worst_case.methods.clipping.clipping_walker import ClippingWalker, workers_for
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.cursor import Path
from fpsearch.worst_case.tree.walker import Subproblem

_BISECTIONS = 14
_SINGLES = 20
"""So many of the worst single failures are kept, to be joined with the worst scenario of each order."""


def offer_root_cuts(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the widest arcs of each cut on the way to the best bound at the root."""
    walker = ClippingWalker(problem, pool, context)
    walker.begin(Subproblem((), 0, 1))
    state, tree = walker.cursor.state, walker.tree
    flow = Flow.empty(state.graph)
    low, high = 0, int(state.graph.demand.sum())
    for _ in range(_BISECTIONS):
        context.check()
        allowance = (low + high) // 2
        cut = _root_cut(state, tree, problem.constraints, walker.path, flow, allowance)
        low, high = (low, allowance) if cut.slope > 0 else (allowance, high)
        if not len(tree.triggers):
            context.counters.tighten_upper_bound(cut.bound)
        if cut.widest >= 0:
            pool.offer(_widest_members(problem, state, tree, flow))


@jit.kernel
def _root_cut(
    state: CapacityState, tree: Tree, constraints: Constraints, path: Path, flow: Flow, allowance: int
) -> Cut:
    share_out(state, tree.clipping, tree.shares[0], constraints, path)
    clip_all(state.graph, flow, tree.shares[0], allowance)
    return cut_of(state, flow, tree.shares[0], allowance)


def _widest_members(problem: Problem, state: CapacityState, tree: Tree, flow: Flow) -> list[int]:
    """Returns an affordable set of the widest candidates into the closed nodes, in which each counts."""
    graph, constraints = state.graph, problem.constraints
    is_closed = (state.marks.seen == state.marks.stamp[1])[graph.origin]
    halves = np.arange(len(is_closed))
    entering = halves[is_closed[halves ^ 1] & ~is_closed & (graph.capacity > flow.limit)]
    entering = entering[tree.shares[0, entering // 2] >= 0]
    members: list[int] = []
    budget = constraints.budget
    for function in tree.clipping.candidate[entering[np.argsort(-graph.capacity[entering])] // 2].tolist():
        if constraints.weight[function] <= budget and len(members) < constraints.max_order:
            members.append(function)
            budget -= constraints.weight[function]
    return _without_spare(problem, members)


def _without_spare(problem: Problem, members: list[int]) -> list[int]:
    """Drops members for as long as the impact stays the same."""
    evaluator = problem.evaluator
    impact = evaluator.impact_with(members)
    for member in members[::-1]:
        others = [other for other in members if other != member]
        if evaluator.impact_with(others) == impact:
            members = others
    return members


class Growth:
    """Finds the worst scenarios of order 1, 2 and so on, and joins them into larger ones.

    That finds the bad scenarios which lie in small regions, where the cuts of the whole network do not lead.
    """

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        self._problem, self._pool = problem, pool
        self._lane = RunContext(context.threads, on_tick=context.check)  # with no checkpoint and no bound
        self._parts: list[Solution] = []
        self._local_search = LocalSearch(problem, pool, self._lane)
        self._begin(1)

    def go_on(self, seconds: float) -> None:
        """Works for so long at most, and then searches around the pool's scenarios for as long again."""
        with self._lane.deadline.at_most(seconds):
            while self._order < self._problem.constraints.max_order:
                try:
                    self._workers.run(self._lane)
                finally:
                    self._parts = sorted({*self._parts, *self._smaller.solutions}, key=_yield, reverse=True)
                    for first in self._smaller.solutions:
                        self._pool.offer(self._joined(first, self._problem.constraints.max_order))
                self._begin(self._order + 1)
        with self._lane.deadline.at_most(seconds):
            self._local_search.improve_on_all_threads()

    def _begin(self, order: int) -> None:
        problem = self._problem.with_constraints(max_order=order)
        self._order, self._smaller = order, SolutionPool(problem, _SINGLES if order == 1 else 1)
        for part in self._parts:
            self._smaller.offer(self._joined(part, order))
        self._workers = workers_for(problem, self._smaller, self._lane)

    def _joined(self, first: Solution, order: int) -> list[int]:
        """Adds to a scenario each known one that still fits, if it adds most of its own impact."""
        constraints, evaluator = self._problem.constraints, self._problem.evaluator
        members, impact, baseline = list(first.members), first.units, evaluator.impact_with([])
        for part in self._parts:
            both = sorted({*members, *part.members})
            if len(both) <= order and constraints.weight[both].sum() <= constraints.budget:
                together = evaluator.impact_with(both)
                if together - impact > (part.units - baseline) / 2:
                    members, impact = both, together
        return _without_spare(self._problem, members)


def _yield(solution: Solution) -> float:
    return solution.units / max(len(solution.members), 1)
