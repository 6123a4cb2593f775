"""Shrinks a supply network without breakers to the parts that a scenario of the ranking can cut off.

The cutoff of the solution pool is the impact to reach. The region bound and the flow bound each cover all
scenarios that cut a given function off. If either is below the cutoff, the function is *spared*, which means
that it is treated as a source. A function that is not yet spared is *open*.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.checkpoint import Record
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.presolve.simplify import simplify
from fpsearch.worst_case.presolve.supply import flow_bound
from fpsearch.worst_case.presolve.supply.flow_network import LIVE, UNBOUNDED, FlowNetwork
from fpsearch.worst_case.presolve.supply.regions import Regions, RegionStack, explore
from fpsearch.worst_case.problem import Knapsack, WiredProblem

_TOTAL = 2**36
"""Demands are the costs scaled to about this sum, rounded up."""

_MAX_REGION_ORDER = 16
_LEVELS = 24
_KEPT_CUTS = 12
_CAPACITY_RATIO = 0.7
_BATCH = 200


def shrink(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> WiredProblem:
    """Shrinks a simplified problem in rounds, while they pay. A problem with breakers stays as it is."""
    while (
        problem.has_supply
        and not len(problem.wiring.target)
        and problem.count_sets() > max(naive.FEW_SETS, 1)
    ):
        before = len(problem.constraints.candidates)
        problem = _Round(problem, pool, context).run()
        if len(problem.constraints.candidates) >= 0.8 * before:
            break
    return problem


class _Round:
    """Applies the region bound and the flow bound once, and removes what they rule out from the problem."""

    def __init__(self, problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
        self._problem, self._pool, self._context = problem, pool, context
        self._is_done, count = False, len(problem.wiring.cost)
        self._is_candidate = np.zeros(count, np.bool_)
        self._is_candidate[problem.constraints.candidates] = True
        self._open = self._is_candidate | (np.diff(problem.wiring.suppliers.start) > 0)
        self._units = max(problem.total_units - problem.base_units, 1)
        self._demand = np.zeros(count, np.int64)
        self._demand[self._open] = [
            -(-problem.units[f] * _TOTAL // self._units) for f in np.flatnonzero(self._open).tolist()
        ]

    def run(self) -> WiredProblem:
        """Returns the smaller problem.

        What a round spares depends on timing, so a checkpoint keeps it for the work that follows.
        """
        self._context.track(
            "shrink", (self._problem.identity, self._pool.identity), self._restore, self._record
        )
        knapsacks = [] if self._is_done else self._problem.knapsacks()
        for knapsack in knapsacks:
            # Either step can take long on a dense network with a high limit. Both are sound when cut short.
            seconds = 2 + self._open.sum() / 2000
            if self._problem.constraints.max_order <= _MAX_REGION_ORDER:
                with self._context.deadline.at_most(seconds):
                    self._spare_by_regions(knapsack)
            with self._context.deadline.at_most(seconds):
                self._spare_by_flow(knapsack)
        self._is_done = True
        return simplify(self._problem.without(np.flatnonzero(~self._is_candidate)), spared=~self._open)

    def _record(self) -> Record:
        if not self._is_done:
            return {}
        return {
            "candidates": np.flatnonzero(self._is_candidate).tolist(),
            "open": np.flatnonzero(self._open).tolist(),
        }

    def _restore(self, record: Record) -> None:
        if record:
            functions = np.arange(len(self._open))
            self._is_candidate, self._open = (
                np.isin(functions, record[key]) for key in ("candidates", "open")
            )
            self._is_done = True

    def _cutoff(self) -> int:
        """Returns the cutoff on the scale of the demands, without what was down beforehand."""
        last = self._pool.last
        return 0 if last is None else (last.units - self._problem.base_units) * _TOTAL // self._units

    def _report_bound(self, bound: int) -> None:
        """Reports an upper bound that is given on the scale of the demands."""
        self._context.counters.tighten_upper_bound(
            self._problem.base_units + int(bound) * self._units // _TOTAL
        )

    def _network(self, capacity: Integers) -> FlowNetwork:
        return FlowNetwork.of(
            self._problem.wiring, self._open, np.where(self._is_candidate, capacity, UNBOUNDED), self._demand
        )

    def _spare_by_regions(self, knapsack: Knapsack) -> None:
        """Spares each function whose region bound is below the cutoff.

        That bound is the demand of the best region that holds the function, plus the demands of the best
        other regions that still fit the limit.
        """
        functions, order = np.flatnonzero(self._open), self._problem.constraints.max_order
        weights = knapsack.weight[self._problem.constraints.candidates]
        step = max(math.gcd(*set(weights.tolist())), knapsack.capacity // _LEVELS)
        shape = len(functions), knapsack.capacity // step + 1
        regions = Regions(
            knapsack.capacity,
            step,
            np.full(shape, -1),
            np.full(shape, -1),
            np.zeros((*shape, order), np.int32),
        )
        network = self._network(knapsack.weight)
        stack = RegionStack.of(network)
        # Well-connected pivots have few regions, and when scattered they soon keep all searches short.
        suppliers = np.diff(self._problem.wiring.suppliers.start)[functions].astype(np.int64)
        ranked = np.argsort(np.random.default_rng(0).random(len(functions)) - np.minimum(suppliers, 3))
        well_connected = ranked[: (suppliers > 2).sum()]
        passes = (well_connected, min(3 * int(weights.min()), knapsack.capacity)), (ranked, 0)
        for pivots, least in passes:
            while len(pivots):
                self._context.check()
                done, went_well = explore(network, stack, regions, pivots, least)
                if not went_well:
                    return
                pivots = pivots[done:]

        best = np.argsort(-regions.demand, axis=0)[: max(order, _KEPT_CUTS)]
        others = np.zeros(shape[1], np.int64)  # by level: the most that regions of different pivots add up to
        cuts = {}
        for (_, level), pivot in np.ndenumerate(best):
            if (demand := int(regions.demand[pivot, level])) > 0:
                others[level:] = np.maximum(others[level:], others[: shape[1] - level] + demand)
                cut = regions.cut[pivot, level]
                cuts[tuple(sorted(functions[cut[cut > 0] - 1].tolist()))] = demand
        self._report_bound(others[-1])
        self._offer_unions(cuts)
        bounds = np.where(regions.around < 0, -1, regions.around + others[::-1]).max(axis=1, initial=-1)
        self._open[functions[bounds < self._cutoff()]] = False

    def _offer_unions(self, cuts: dict[tuple[int, ...], int]) -> None:
        """Offers the pool the most promising unions of cuts, on the assumption that their demands add up."""
        constraints = self._problem.constraints
        weight = constraints.weight.tolist()
        unions: list[dict[tuple[int, ...], int]] = [{(): 0}, *({} for _ in range(constraints.max_order))]
        for size, of_size in enumerate(unions):
            self._context.check()
            for union in heapq.nlargest(_KEPT_CUTS, of_size, key=of_size.__getitem__):
                self._pool.offer(union)
                for cut, demand in cuts.items():
                    larger = tuple(sorted({*union, *cut}))
                    if (
                        size < len(larger) == size + len(cut) < len(unions)
                        and sum(weight[f] for f in larger) <= constraints.budget
                    ):
                        unions[len(larger)][larger] = of_size[union] + demand
        LocalSearch(self._problem, self._pool, self._context).improve()

    def _spare_by_flow(self, knapsack: Knapsack) -> None:
        """Spares functions and drops candidates that the flow bound rules out.

        No one capacity suits all parts of the network, so it tries ever smaller ones.
        """
        least = UNBOUNDED
        for capacity in self._flow_capacities():
            functions = np.flatnonzero(self._open)
            # Rounded down, so that the capacities of a set within the limit add up to at most `capacity`.
            parts = np.minimum(knapsack.weight / knapsack.capacity, 2) * (capacity * (1 - 1e-12))
            network = self._network(parts.astype(np.int64))
            unmet = network.demand.copy()
            flow_bound.route(network, unmet, np.zeros_like(unmet))
            least = min(least, bound := capacity + int(unmet.sum()))
            self._report_bound(bound)
            if bound > 1.5 * least:
                return
            is_candidate, exposed = self._is_candidate[functions], np.zeros(len(unmet), np.bool_)
            order = np.random.default_rng(0).permutation(len(functions))
            for start in range(0, len(order), _BATCH):
                self._context.check()
                flow_bound.probe(
                    network,
                    order[start : start + _BATCH],
                    max(bound - self._cutoff(), 0),
                    is_candidate,
                    exposed,
                )
            self._is_candidate[functions] = is_candidate
            self._open[functions[network.side[1::2] == LIVE]] = False

    def _flow_capacities(self) -> Iterator[int]:
        """Yields falling values for the capacity that a whole plausible set has in the flow bound."""
        cutoff = max(self._cutoff(), _TOTAL >> 20)
        capacity = 4 * cutoff
        while capacity > cutoff // 8:
            yield capacity
            capacity = int(capacity * _CAPACITY_RATIO)
