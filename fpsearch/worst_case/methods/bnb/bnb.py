"""Solves a problem by branch and bound, first for smaller capacities and then for the whole one.

The tighter limit is a knapsack constraint. Its capacity is cut into *levels*, which are solved from the
smallest up. The results of each level bound the gains at the later ones, as `bound` explains.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.bnb import cut_set_index, function_cut_sets
from fpsearch.worst_case.methods.bnb.branching_walker import BranchingWalker, LevelWalker, first_member
from fpsearch.worst_case.methods.bnb.cut_set_cache import CutSetTable
from fpsearch.worst_case.methods.bnb.level_pool import LevelPool
from fpsearch.worst_case.methods.bnb.node import GainBounds
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import Subproblem, batches
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

_MAX_LEVELS = 64
_FEW_MEMBERS = 20
"""A tree with no more members than this is walked by one thread."""


def solve(
    problem: WiredProblem, pool: SolutionPool, context: RunContext, cut_sets: CutSetTable | None = None
) -> None:
    """Offers the pool every set that belongs in it. It computes the cut sets unless they are given."""
    context.counters.method = "bnb"
    context.counters.tighten_upper_bound(problem.total_units)
    cut_sets = cut_sets or function_cut_sets.compute(problem, context)
    _BranchAndBound(problem, context, cut_sets).solve(pool)


class _BranchAndBound:
    """Holds the index of the cut sets, and the bounds on gains that each solved level tightens."""

    def __init__(self, problem: WiredProblem, context: RunContext, cut_sets: CutSetTable) -> None:
        self._problem, self._context = problem, context
        self._knapsack = problem.knapsacks()[0]
        self._index, max_gain = cut_set_index.build(problem, cut_sets, self._knapsack)
        self._report_bound(max_gain)
        index, capacity = self._index, self._knapsack.capacity
        # Weights are often multiples of one step. If not, a level rounds a capacity up by part of a member.
        step = max(math.gcd(*set(index.weight.tolist())), index.least_weight // 4, capacity // _MAX_LEVELS, 1)
        levels = capacity // step + 1
        unknown = np.full((levels, len(index.weight) + 1), max_gain)
        unknown[:, -1] = 0
        tie_weight, tie_size = (np.zeros(unknown.shape, np.int64) for _ in range(2))
        self._bounds = GainBounds(step, unknown, unknown.copy(), tie_weight, tie_size)

    def solve(self, pool: SolutionPool) -> None:
        """Solves each level that a set can have left after its first member, and then the problem itself."""
        problem, step, whole = self._problem, self._bounds.step, self._knapsack.capacity
        relaxed = problem.with_constraints(required=problem.constraints.required[:0], interacting=False)
        for level in range((whole - self._index.least_weight) // step + 1):
            capacity = min((level + 1) * step - 1, whole)
            smaller = self._knapsack.restrict(relaxed, capacity)
            level_pool = LevelPool(smaller, self._index)
            workers = self._workers(smaller, level_pool, capacity, is_last=False)
            workers.run(self._context)
            self._store_bounds(level, level_pool, workers.notes)
            pool.offer_all(level_pool.sets[:1])
        LocalSearch(problem, pool, self._context).improve()
        max_gains = self._max_gains(whole)

        def report_bound(unfinished: list[Subproblem]) -> None:
            self._report_bound(int(max_gains[min(map(first_member, unfinished))]))

        self._workers(problem, pool, whole, is_last=True).run(self._context, report_bound)

    def _workers(self, problem: WiredProblem, pool: SolutionPool, capacity: int, is_last: bool) -> WorkerPool:
        """Returns the worker pool for one level, or for the problem itself if `is_last`."""
        index = self._index
        subproblems: list[Subproblem] = []
        if capacity >= index.least_weight and problem.constraints.max_order:
            subproblems = list(batches(len(index.weight)))
        if not is_last:
            # Going from the weakest first member to the strongest keeps the cutoff low for long.
            # So the bounds on the sets without the strong members come out tight.
            subproblems.reverse()
        walker = BranchingWalker if is_last else LevelWalker
        factory = functools.partial(walker, problem, index, self._bounds, capacity)
        identity = "bnb", problem.identity, index.function, index.weight, capacity, is_last
        tree = SearchTree(factory, subproblems, identity, is_large=len(index.weight) > _FEW_MEMBERS)
        return WorkerPool(tree, pool, self._context)

    def _max_gains(self, capacity: int) -> Integers:
        """Returns for each member a bound on the gain of the sets that start with it or with a later one."""
        index, bounds = self._index, self._bounds
        level = np.maximum(capacity - index.weight, 0) // bounds.step
        return _suffix_maxima(index.potential + bounds.starting_from[level, np.arange(len(level)) + 1])

    def _report_bound(self, gain: int) -> None:
        self._context.counters.tighten_upper_bound(self._problem.base_units + gain * self._problem.grain)

    def _store_bounds(self, level: int, pool: LevelPool, notes: Sequence[Integers]) -> None:
        """Fills in the bounds of a solved level, from the rows that `LevelWalker.notes` returned."""
        bounds, problem = self._bounds, self._problem
        units, weight, members = pool.solutions[0][:3] if pool.solutions else (problem.base_units, 0, ())
        best = -((problem.base_units - units) // problem.grain), weight, len(members)
        blank = np.zeros((len(self._index.weight) + 1, 4), np.int64)
        blank[:, 0] = np.arange(len(blank))
        rows = np.concatenate([blank, *notes])
        rows[rows[:, 1] > best[0], 1:] = best  # no set beats the optimum of the level
        bounds.starting_at[level] = 0
        np.maximum.at(bounds.starting_at[level], rows[:, 0], rows[:, 1])
        bounds.starting_from[level] = gain = _suffix_maxima(bounds.starting_at[level])
        # Ties need the rows that reach that gain. They are sorted from the worst rank to the best,
        # and each member takes the best row of its own or of a later member.
        member, gains, weights, sizes = rows[rows[:, 1] == gain[rows[:, 0]]].T
        order = np.lexsort((-sizes, -weights, gains))
        places = np.zeros(len(gain), np.int64)
        np.maximum.at(places, member[order], np.arange(len(order)))
        chosen = order[_suffix_maxima(places)]
        bounds.tie_weight[level], bounds.tie_size[level] = weights[chosen], sizes[chosen]


def _suffix_maxima(values: Integers) -> Integers:
    """Returns for each position the greatest value at that position or after it."""
    return np.maximum.accumulate(values[::-1])[::-1]
