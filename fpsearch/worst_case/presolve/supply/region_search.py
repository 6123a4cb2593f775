"""Ranks the scenarios of a supply network by splitting them on one candidate at a time.

A *branch* has chosen some primary failures, and stands for all sets that add candidates of its `Subnetwork`
to them. Its region bound rules out most of these candidates, so networks shrink fast from branch to branch.
The bound is too high mainly where regions overlap or their levels are rounded, and a split on the cut of the
largest region removes that. So the search visits few branches beside those that lead to the ranking.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.presolve.graph import Mask
from fpsearch.worst_case.presolve.supply.region_bound import RegionBound, region_bound
from fpsearch.worst_case.presolve.supply.subnetwork import Subnetwork
from fpsearch.worst_case.presolve.supply.unions import best_unions
from fpsearch.worst_case.problem import Knapsack, WiredProblem

_FIRST_GUESS = 32
"""The first guess searches among so many candidates, and each further guess among four times as many."""
_GUESS_SPLITS = 100

Rank = tuple[int, int, int, tuple[int, ...]]
"""A key like `Solution.rank`, with the impact in the rounded costs of the wiring."""


class Chosen(NamedTuple):
    """A set of primary failures, with its weight, its impact and a bit for each requirement still unmet."""

    members: tuple[int, ...]
    weight: int
    impact: int
    unmet: int

    def rank(self) -> Rank:
        return -self.impact, self.weight, len(self.members), self.members


class Branch(NamedTuple):
    """Holds the bounds on the sets that add at least one candidate of the network to those chosen."""

    chosen: Chosen
    network: Subnetwork
    bounds: Integers  # by function: on the impact of the sets in which it is added and counts, or -1
    regions: RegionBound
    rank: Rank  # no set ranks before this

    @property
    def bound(self) -> int:
        return -self.rank[0]


class RegionSearch:
    """Offers a pool the sets of a branch that belong in it. Its methods may raise `TooManyRegions`."""

    def __init__(self, problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
        self._constraints, self._knapsacks = problem.constraints, problem.knapsacks()
        self._problem, self._pool, self._context = problem, pool, context

    def offer(self, chosen: Chosen) -> None:
        """Offers the pool a set, unless it is known not to belong there."""
        self._context.counters.count(1)
        if not chosen.unmet and self._beats_cutoff(chosen.rank()):
            self._pool.offer(chosen.members)

    def branch(self, chosen: Chosen, network: Subnetwork) -> Branch | None:
        """Bounds the sets that add candidates of the network to those chosen, or returns None.

        None means that none of these sets can be ranked.
        """
        return self._bounded(chosen, network, network.is_candidate)

    def reaches_cutoff(self, impact: int) -> bool:
        return impact >= self._pool.cutoff.impact

    def may_reach_cutoff(self, impact: int, group: Sequence[Chosen], network: Subnetwork) -> bool:
        """Tells whether failures in a network, beside a set of a group, may raise an impact to the cutoff."""
        if self.reaches_cutoff(impact):
            return True
        order, budget, knapsacks = self._limits_after(group)
        network = network.reduced(
            network.is_candidate & (self._constraints.weight[network.function] <= budget)
        )
        if not network.is_candidate.any():
            return False
        cover = np.zeros(len(network.cost))
        bounds = (region_bound(network, one, order, 0, cover, self._context) for one in knapsacks)
        return all(self.reaches_cutoff(impact + int(bound.by_level[-1])) for bound in bounds)

    def promising(self, branch: Branch) -> Mask:
        """Returns the candidates of a branch that can be in a set that reaches the cutoff."""
        return branch.bounds >= self._pool.cutoff.impact

    def exhaust(self, branch: Branch, most_splits: float = math.inf) -> bool:
        """Offers the pool every set of the branch that belongs in it. Returns false if it runs out of splits.

        A low cutoff would keep the networks large. So it first searches among the few best candidates, and
        if that leaves many, around the unions of the best cuts.
        """
        ranked, count = np.lexsort((-branch.regions.cuts_off, -branch.bounds)), _FIRST_GUESS
        while self.promising(branch).sum() > 2 * count:
            allowed = np.zeros(len(ranked), np.bool_)
            allowed[ranked[:count]] = True
            guess = self._bounded(branch.chosen, branch.network, allowed, parent=branch)
            is_exhausted = guess is None or self._search(guess, _GUESS_SPLITS)
            if is_exhausted and self.promising(branch).sum() <= count:
                return True
            if count == _FIRST_GUESS and self.promising(branch).sum() > 2 * count:
                self._offer_unions(branch)
            count *= 4
        return self._search(branch, most_splits)

    def _offer_unions(self, branch: Branch) -> None:
        """Offers the best unions of cuts, and searches locally if they improve the pool."""
        cuts, before = branch.regions.cuts(branch.network.function), self._pool.solutions
        for union in best_unions(cuts, branch.chosen.members, self._constraints):
            self._context.check()
            self._pool.offer(union)
        if self._pool.solutions != before:
            LocalSearch(self._problem, self._pool, self._context).improve()

    def _bounded(
        self,
        chosen: Chosen,
        network: Subnetwork,
        allowed: Mask,
        lost: Mask | None = None,
        parent: Branch | None = None,
    ) -> Branch | None:
        """Does what `branch` does for the allowed candidates. The bounds of a parent branch still hold."""
        order, budget, knapsacks = self._limits_after([chosen])
        allowed = allowed & (self._constraints.weight[network.function] <= budget)
        if not order or not allowed.any():
            return None
        network = network.reduced(allowed, lost)
        if not network.is_candidate.any():
            return None
        cover, inherited = np.zeros(len(network.cost)), np.full(len(network.cost), UNLIMITED)
        if parent is not None:
            kept = np.searchsorted(parent.network.function, network.function)
            cover, inherited = parent.regions.cover[kept], parent.bounds[kept]
        found = [region_bound(network, one, order, chosen.unmet, cover, self._context) for one in knapsacks]
        gains = np.minimum.reduce([np.minimum(one.gain, one.by_level[-1]) for one in found])
        gains = np.minimum(gains, inherited - chosen.impact)
        if (gain := int(gains.max())) < 0:
            return None
        least = [int(np.searchsorted(one.by_level, gain)) * one.step for one in found]
        rank = self._best_rank(chosen, gain, network.function[gains == gain], knapsacks, least)
        bounds = np.where(gains < 0, -1, chosen.impact + gains)
        return Branch(chosen, network, bounds, found[0], rank) if self._beats_cutoff(rank) else None

    def _limits_after(self, group: Sequence[Chosen]) -> tuple[int, int, list[Knapsack]]:
        """Returns the greatest order, budget and knapsacks that any of these sets leaves."""
        knapsacks = []
        for whole in self._knapsacks:
            used = min(int(whole.weight[list(chosen.members)].sum()) for chosen in group)
            knapsacks.append(whole._replace(capacity=whole.capacity - used))
        order = self._constraints.max_order - min(len(chosen.members) for chosen in group)
        return order, self._constraints.budget - min(chosen.weight for chosen in group), knapsacks

    def _search(self, root: Branch, most_splits: float) -> bool:
        """Splits the branch with the highest bound, again and again. Returns whether none is left.

        The search follows the added candidates of one branch until the pool is full.
        """
        ages, heap = itertools.count(0, -1), [(0, 1, root)]
        while heap and most_splits > 0:
            branch: Branch | None = heapq.heappop(heap)[2]
            while branch is not None and self._beats_cutoff(branch.rank):
                most_splits -= 1
                without, branch = self._split(branch)
                if without is not None:
                    heapq.heappush(heap, (-without.bound, next(ages), without))
                if branch is not None and self._pool.last is not None:
                    heapq.heappush(heap, (-branch.bound, next(ages), branch))
                    break
        return not any(self._beats_cutoff(left.rank) for _, _, left in heap)

    def _split(self, branch: Branch) -> tuple[Branch | None, Branch | None]:
        """Returns the branches without and with one candidate, and offers the set that the second has chosen.

        Where only ties are left, it takes the candidates in the order that breaks ties.
        """
        self._context.check()
        chosen, network, allowed = branch.chosen, branch.network, self.promising(branch)
        best = np.flatnonzero(branch.bounds == branch.bound)
        is_tie = branch.bound == self._pool.cutoff.impact
        at = best[0 if is_tie else np.argmax(branch.regions.cuts_off[best])]
        allowed[at] = False
        function = int(network.function[at])
        lost = network.lost_with(network.function == function)
        larger = Chosen(
            tuple(sorted((*chosen.members, function))),
            chosen.weight + int(self._constraints.weight[function]),
            chosen.impact + int(network.cost[lost].sum()),
            chosen.unmet & ~int(np.bitwise_or.reduce(network.meets[lost])),
        )
        self.offer(larger)
        without = self._bounded(chosen, network, allowed, parent=branch)
        return without, self._bounded(larger, network, allowed & ~lost, lost, branch)

    def _best_rank(
        self, chosen: Chosen, gain: int, candidates: Integers, knapsacks: list[Knapsack], least: list[int]
    ) -> Rank:
        """Returns a rank that no set precedes, if the greatest gain takes these candidates and no others.

        `least` is the least weight in each knapsack with which that gain can be reached.
        """
        size, weight = 1, 0
        for knapsack, needed in zip(knapsacks, least, strict=True):
            size = max(size, -(-needed // int(knapsack.weight[candidates].max())))
        weights = np.sort(self._constraints.weight[candidates])
        for knapsack, needed in zip(knapsacks, least, strict=True):
            if not knapsack.is_order and weights[0]:  # The knapsack raises weights of 0.
                weight = needed
        weight = max(weight, int(weights[:size].sum()))
        members = tuple(sorted((*chosen.members, *candidates[:size].tolist())))
        return -chosen.impact - gain, chosen.weight + weight, len(chosen.members) + size, members

    def _beats_cutoff(self, rank: Rank) -> bool:
        impact, weight, members = self._pool.cutoff
        return rank < (-impact, weight, len(members), tuple(members.tolist()))
