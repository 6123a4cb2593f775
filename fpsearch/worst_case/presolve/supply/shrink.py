"""Shrinks a supply network to the parts that a scenario of the ranking can cut off.

The region search usually fills the solution pool with the whole ranking, and then no candidate is left. If it
runs out of time in a network without breakers, the region bound and the flow bound still rule out what cannot
reach the pool's cutoff. A function that no scenario of the ranking cuts off is *spared*, which means that it
is treated as a source. A function that is not yet spared is *open*.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.checkpoint import Record
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.presolve.simplify import simplify
from fpsearch.worst_case.presolve.supply import flow_bound
from fpsearch.worst_case.presolve.supply.case_search import branch_of, open_cases, search_cases
from fpsearch.worst_case.presolve.supply.flow_network import LIVE, UNBOUNDED, FlowNetwork
from fpsearch.worst_case.presolve.supply.region_bound import TooManyRegions
from fpsearch.worst_case.presolve.supply.region_search import RegionSearch
from fpsearch.worst_case.presolve.supply.subnetwork import Subnetwork
from fpsearch.worst_case.presolve.supply.switches import absorb_switches
from fpsearch.worst_case.presolve.supply.triggers import MAX_REQUIRED, TooManyCases, Triggers, indicators
from fpsearch.worst_case.problem import Knapsack, WiredProblem

_TOTAL = 2**36
"""The demands of the flow bound are the costs scaled to about this sum, rounded up."""

_MAX_REGION_ORDER = 16
_CAPACITY_RATIO = 0.7
_BATCH = 200
_QUICK_SPLITS = 200
_MAX_CASES = 200_000
_SETS_PER_CASE = 200
"""A case takes at least as long as enumerating so many sets."""


def shrink(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> WiredProblem:
    """Shrinks a simplified problem with supply in rounds, while they pay.

    The region search is kept short for as long as the bounds make the network much smaller.
    """
    if _is_worth_shrinking(problem):
        context.counters.tighten_upper_bound(problem.total_units)
        problem = absorb_switches(problem, context)
    most_splits: float = _QUICK_SPLITS
    while _is_worth_shrinking(problem):
        before = len(problem.constraints.candidates)
        shrinking = _Round(problem, pool, context, most_splits)
        problem = shrinking.run()
        if len(problem.constraints.candidates) >= 0.8 * before:
            if not shrinking.lacked_splits:
                break
            most_splits = math.inf
    return problem


def _is_worth_shrinking(problem: WiredProblem) -> bool:
    return problem.has_supply and problem.count_sets() > max(naive.FEW_SETS, 1)


class _Round:
    """Applies the region search and the flow bound once, and removes what they rule out from the problem."""

    def __init__(
        self, problem: WiredProblem, pool: SolutionPool, context: RunContext, most_splits: float
    ) -> None:
        self._problem, self._pool, self._context, self._most_splits = problem, pool, context, most_splits
        self._is_done, count = False, len(problem.wiring.cost)
        self._is_candidate = np.zeros(count, np.bool_)
        self._is_candidate[problem.constraints.candidates] = True
        self._open = self._is_candidate | (np.diff(problem.wiring.suppliers.start) > 0)
        self._has_breakers = not indicators(problem)[problem.wiring.target].all()
        self.lacked_splits = False
        self._units = max(problem.total_units - problem.base_units, 1)
        # Either step can take long on a dense network with a high limit. Both are sound when cut short.
        self._seconds = 2 + self._open.sum() / 2000

    def run(self) -> WiredProblem:
        """Returns the smaller problem.

        What a round spares depends on timing, so a checkpoint keeps it for the work that follows.
        """
        identity = self._problem.identity, self._pool.identity
        kind = "last shrink" if self._most_splits == math.inf else "shrink"
        self._context.track(kind, identity, self._restore, self._record)
        problem, constraints = self._problem, self._problem.constraints
        if not self._is_done:
            if constraints.max_order <= _MAX_REGION_ORDER and len(constraints.required) <= MAX_REQUIRED:
                with contextlib.suppress(TooManyRegions, TooManyCases):
                    self._spare_by_regions()
            for knapsack in (
                problem.knapsacks() if self._is_candidate.any() and not self._has_breakers else []
            ):
                with self._context.deadline.at_most(self._seconds):
                    self._spare_by_flow(knapsack)
        self._is_done = True
        if self._has_breakers and self._is_candidate.any():
            return problem
        spared = ~self._open
        spared[problem.wiring.target] = False
        return simplify(problem.without(np.flatnonzero(~self._is_candidate)), spared)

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

    def _spare_by_regions(self) -> None:
        """Searches each case of the problem. If that ends in time, no candidate is left."""
        deadline, size = self._context.deadline, int(self._open.sum())
        triggers = Triggers(self._problem, self._context)
        search = RegionSearch(self._problem, self._pool, self._context)
        if not self._has_breakers:
            self._search_network(search, triggers)
            return
        cases = open_cases(search, triggers, _most_cases(self._problem, size))
        with deadline.at_most(2 * self._seconds + len(cases) * size / 10_000):
            search_cases(search, triggers, cases, self._context)
            self._is_candidate[:] = False

    def _search_network(self, search: RegionSearch, triggers: Triggers) -> None:
        """Searches a network without breakers. If that is cut short, the first bound drops candidates."""
        deadline, root = self._context.deadline, None
        with deadline.at_most(self._seconds):
            root = branch_of(search, triggers, triggers.chosen(()))
            if root is None:
                self._is_candidate[:] = False
        if root is not None:
            self._context.counters.tighten_upper_bound(root.bound * self._problem.grain)
            with contextlib.suppress(TooManyRegions), deadline.at_most(2 * self._seconds):
                self.lacked_splits = not search.exhaust(root, self._most_splits)
                self._is_candidate &= self.lacked_splits
            kept = root.network.function[search.promising(root)]
            self._is_candidate &= np.isin(np.arange(len(self._open)), kept)

    def _spare_by_flow(self, knapsack: Knapsack) -> None:
        """Spares functions and drops candidates that the flow bound rules out.

        No one capacity suits all parts of the network, so it tries ever smaller ones.
        """
        least, units = UNBOUNDED, self._problem.units
        demand = np.zeros(len(units), np.int64)
        demand[self._open] = [
            -(-units[f] * _TOTAL // self._units) for f in np.flatnonzero(self._open).tolist()
        ]
        for capacity in self._flow_capacities():
            functions = np.flatnonzero(self._open)
            # Rounded down, so that the capacities of a set within the limit add up to at most `capacity`.
            parts = np.minimum(knapsack.weight / knapsack.capacity, 2) * (capacity * (1 - 1e-12))
            network = self._network(parts.astype(np.int64), demand)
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

    def _network(self, capacity: Integers, demand: Integers) -> FlowNetwork:
        """Returns the flow network of the open functions."""
        network = Subnetwork.of(self._problem.wiring, self._is_candidate).without(working=~self._open)
        return FlowNetwork.of(network, capacity[self._open], demand[self._open])

    def _flow_capacities(self) -> Iterator[int]:
        """Yields falling values for the capacity that a whole plausible set has in the flow bound."""
        cutoff = max(self._cutoff(), _TOTAL >> 20)
        capacity = 4 * cutoff
        while capacity > cutoff // 8:
            yield capacity
            capacity = int(capacity * _CAPACITY_RATIO)


def _most_cases(problem: WiredProblem, size: int) -> int:
    """Returns how many cases are worth listing. Other methods suit a small network, or one with few sets."""
    return int(min(size**2 // 50, problem.count_sets() / _SETS_PER_CASE, _MAX_CASES))
