"""Runs the search under `capacity`: first scenarios from the cuts at the root, and then the tree."""

from __future__ import annotations

import functools
from typing import cast

import numpy as np

from fpsearch.physics.capacity import CapacityState
from fpsearch.physics.max_flow import Flow
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Constraints, Cutoff
from fpsearch.worst_case.evaluators.flow import CapacityEvaluator
from fpsearch.worst_case.methods.clipping.bound import Clipping, Cut, clip_all, cut_of, share_out
from fpsearch.worst_case.methods.clipping.branching import LAYERS, NEW, Nodes, Tree, branch
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.methods.naive import FEW_SETS
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.cursor import Path
from fpsearch.worst_case.tree.walker import Subproblem, Walker
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

_BISECTIONS = 14


def guess(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the widest arcs of each cut on the way to the best bound at the root, then searches locally."""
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
    LocalSearch(problem, pool, context).improve()


def solve(problem: Problem, pool: SolutionPool, context: RunContext) -> None:
    context.counters.method = "bnb"
    factory, is_large = functools.partial(ClippingWalker, problem), problem.count_sets() > FEW_SETS
    tree = SearchTree(factory, [Subproblem((), 0, 1)], ("clipping", problem.identity), is_large)

    def tighten_bound(unfinished: list[Subproblem]) -> None:
        bounds = [subproblem.bound for subproblem in unfinished if subproblem.bound is not None]
        if len(bounds) == len(unfinished):
            # What has been pruned is below the cutoff, and so below the pool's first scenario.
            context.counters.tighten_upper_bound(max(bounds, default=0))

    WorkerPool(tree, pool, context).run(context, tighten_bound)


class ClippingWalker(Walker):
    """Walks the tree. A subproblem is a node with its bans, and has no range of children."""

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(problem, pool, context)
        flows, constraints = cast("CapacityEvaluator", problem.evaluator).flows, problem.constraints
        count, depths, own_arc = len(constraints.weight), constraints.max_order + 2, flows.network.own_arc
        layers = min(depths, LAYERS)
        candidate = np.full(len(flows.network.tail), -1)
        with_arc = constraints.candidates[own_arc[constraints.candidates] >= 0]
        candidate[own_arc[with_arc]] = with_arc
        is_free = np.zeros(count, np.bool_)
        is_free[constraints.candidates] = True
        stage, first_ban, feeder_count, allowance, bound, last_arc = np.zeros((6, depths), np.int64)
        allowance[:] = flows.graph.demand.sum()
        feeders = np.zeros((depths, len(constraints.candidates)), np.uint32)
        self.tree = Tree(
            clipping=Clipping(candidate, is_free),
            nodes=Nodes(stage, first_ban, feeder_count, feeders, allowance, bound, last_arc),
            ban_count=np.zeros(1, np.int64),
            bans=np.zeros(count, np.uint32),
            is_branched=np.zeros(count, np.bool_),
            shares=np.zeros((layers, len(candidate))),
            flows=Flow._make(np.tile(array, (2 * layers, 1)) for array in Flow.empty(flows.graph)),
            triggers=flows.triggers,
            seen=np.zeros(count + 1, np.int64),
            ceiling=problem.evaluator.impact_with(constraints.candidates.tolist()),
        )

    def begin(self, subproblem: Subproblem) -> None:
        tree, depth = self.tree, len(subproblem.prefix)
        self.cursor.go_to(subproblem.prefix)
        tree.clipping.is_free[self.problem.constraints.candidates] = True
        banned = [*subproblem.prefix, *subproblem.bans]
        tree.clipping.is_free[banned] = False
        tree.ban_count[0] = 0
        tree.nodes.stage[depth], tree.nodes.first_ban[depth] = NEW, 0
        tree.nodes.bound[depth] = tree.ceiling if subproblem.bound is None else subproblem.bound

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        floor = len(subproblem.prefix)
        return branch(self.cursor.state, self.tree, self.problem.constraints, self.path, floor, cutoff, quota)

    def rest(self, subproblem: Subproblem) -> list[Subproblem]:
        tree, floor, depth = self.tree, len(subproblem.prefix), int(self.path.depth[0])
        members = self.path.members[:depth].tolist()
        ends = [*tree.nodes.first_ban[floor + 1 : depth + 1].tolist(), int(tree.ban_count[0])]
        rest = []
        for at, end in enumerate(ends, floor):
            if at < self.problem.constraints.max_order:
                bans = (*subproblem.bans, *tree.bans[:end][tree.is_branched[:end]].tolist())
                rest.append(Subproblem(tuple(members[:at]), 0, 1, bans, int(tree.nodes.bound[at])))
        return rest[::-1]


@jit.kernel
def _root_cut(
    state: CapacityState, tree: Tree, constraints: Constraints, path: Path, flow: Flow, allowance: int
) -> Cut:
    share_out(state, tree.clipping, tree.shares[0], constraints, path)
    clip_all(state.graph, flow, tree.shares[0], allowance)
    return cut_of(state, flow, tree.shares[0], allowance)


def _widest_members(problem: Problem, state: CapacityState, tree: Tree, flow: Flow) -> list[int]:
    """Returns an affordable set of the widest candidates into the closed nodes, in which each counts."""
    graph, constraints, evaluator = state.graph, problem.constraints, problem.evaluator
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
    impact = evaluator.impact_with(members)
    for member in members[::-1]:
        others = [other for other in members if other != member]
        if evaluator.impact_with(others) == impact:
            members = others
    return members
