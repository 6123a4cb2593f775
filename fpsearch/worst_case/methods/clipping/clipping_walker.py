"""Runs the kernel of `branching` in one thread, and shares its tree out among many."""

from __future__ import annotations

import functools
from typing import cast

import numpy as np

from fpsearch.model.limit import UNLIMITED
from fpsearch.physics.max_flow import Flow
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.evaluators.flow import CapacityEvaluator
from fpsearch.worst_case.methods.clipping.bound import Clipping
from fpsearch.worst_case.methods.clipping.branching import LAYERS, NEW, Nodes, Tree, branch
from fpsearch.worst_case.methods.naive import FEW_SETS
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.walker import Subproblem, Walker
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool


def workers_for(problem: Problem, pool: SolutionPool, context: RunContext) -> WorkerPool:
    """Returns the worker pool that walks the whole tree of a problem."""
    factory, is_large = functools.partial(ClippingWalker, problem), problem.count_sets() > FEW_SETS
    tree = SearchTree(factory, [Subproblem((), 0, 1)], ("clipping", problem.identity), is_large)
    return WorkerPool(tree, pool, context)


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
        stage, first_ban, waiting_count, allowance, bound = np.zeros((5, depths), np.int64)
        allowance[:] = flows.graph.demand.sum()
        waiting = np.zeros((depths, len(constraints.candidates)), np.uint32)
        self.tree = Tree(
            clipping=Clipping(candidate, is_free),
            nodes=Nodes(stage, first_ban, waiting_count, waiting, allowance, bound),
            ban_count=np.zeros(1, np.int64),
            bans=np.zeros(count, np.uint32),
            is_branched=np.zeros(count, np.bool_),
            shares=np.zeros((layers, len(candidate))),
            flows=Flow._make(np.tile(array, (2 * layers + 1, 1)) for array in Flow.empty(flows.graph)),
            heavy_counts=np.array([0, UNLIMITED]),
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
