"""Bounds what further failures can cut off in a `Subnetwork`, by the regions that `regions` lists.

The parts of a scenario lie in regions of different pivots, whose levels add up to at most the capacity's. So
the best such choice of regions bounds the *gain*, which is the cost of all that is cut off. For scenarios in
which a given candidate counts, one of the regions holds the candidate and adds only its yield. While a
requirement is unmet, one of the regions must also hold a function that meets it, which is called *wanted*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Indices, Integers, Reals
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import helper, kernel
from fpsearch.worst_case.presolve.supply.flow_network import DEAD, LIVE, OPEN, FlowNetwork
from fpsearch.worst_case.presolve.supply.paths import measure_paths
from fpsearch.worst_case.presolve.supply.regions import Regions, RegionStack, explore
from fpsearch.worst_case.presolve.supply.subnetwork import Subnetwork
from fpsearch.worst_case.problem import Knapsack

_LEVELS = 24
_COVERED = 64
_KEPT_PIVOTS = 12
_STEPS_A_SECOND = 50_000_000
"""A pivot cannot look at the deadline, so it gets only the steps for which there is time."""


class TooManyRegions(Exception):
    """The regions of a network could not all be listed."""


class RegionBound(NamedTuple):
    """Holds upper bounds on the gain of scenarios that meet the requirements, where -1 means no scenario."""

    gain: Integers  # by function: for the scenarios in which it is a primary failure that counts
    by_level: Integers  # for the scenarios whose knapsack weight // `step` is at most this level
    step: int
    cuts_off: Integers  # by function: the greatest demand of a region whose cut holds it
    cover: Reals  # by function: the sum of the demands of all regions that hold it
    demand: Integers  # the rows of `Regions.demand` for the best pivots
    cut: NDArray[np.int32]  # the same rows of `Regions.cut`

    def cuts(self, function: Integers) -> dict[tuple[int, ...], int]:
        """Returns the demand behind each cut of the best regions. `function` renumbers the candidates."""
        found = self.demand >= 0
        pairs = zip(self.cut[found], self.demand[found].tolist(), strict=True)
        return {tuple(sorted(function[cut[cut > 0] - 1].tolist())): demand for cut, demand in pairs}


def region_bound(
    network: Subnetwork, knapsack: Knapsack, order: int, unmet: int, cover: Reals, context: RunContext
) -> RegionBound:
    """Bounds the sets of at most `order` candidates that fit the knapsack, or raises `TooManyRegions`.

    `unmet` has a bit for each requirement that the sets must meet. The bound uses only the lowest. `cover`
    is from an earlier bound, or all 0, and only orders the pivots.
    """
    weight = knapsack.weight[network.function]
    weights = weight[network.is_candidate]
    unit = int(np.gcd.reduce(weights))
    step = max(unit, knapsack.capacity // _LEVELS)
    regions = Regions.of(knapsack.capacity, unit, step, order, network.meets & (unmet & -unmet) > 0)
    flows = FlowNetwork.of(network, weight, network.cost)
    stack = RegionStack.of(flows)

    # Whatever the regions say, a path to each primary failure stays live.
    total = int(network.cost.sum())
    _measure_all(flows, np.flatnonzero(flows.side != LIVE).astype(np.uint32), stack.distance)
    gain = np.where(network.is_candidate, total - stack.distance[::2], -1)

    heavy = min(3 * int(weights.min()), knapsack.capacity)
    for pivots, least in zip(_pivots(network, cover), (0, heavy, 0), strict=True):
        while len(pivots):
            context.check()
            steps = int(_STEPS_A_SECOND * min(context.deadline.seconds_left + 0.2, 3600))
            done, went_well = explore(flows, stack, regions, pivots, least, steps)
            if not went_well:
                raise TooManyRegions
            pivots = pivots[done:]

    best = _best_pivots(regions.demand, max(order, _KEPT_PIVOTS))
    before, after, others = np.full((3, len(best) + 1, len(regions.greatest)), -1)
    _pack(regions.demand[best], total, before, after, others)
    row = np.full(len(weight), len(best))
    row[best] = np.arange(len(best))
    _bound_candidates(regions, others, row, 1 if unmet else 0, gain)
    by_level = others[-1, 1 if unmet else 0 :: 2]
    return RegionBound(
        gain, by_level, step, regions.cuts_off, regions.cover, regions.demand[best], regions.cut[best]
    )


def _pivots(network: Subnetwork, cover: Reals) -> tuple[Integers, Integers, Integers]:
    """Returns the most covered functions, the well-connected ones, and all, each in their order as pivots.

    The bound adds up regions of different pivots even if they overlap. Nested regions have the same pivot if
    that lies in the innermost, where the cover is greatest. Well-connected pivots have few regions, and when
    scattered they soon keep all searches short.
    """
    suppliers = np.bincount(network.consumer, minlength=len(cover))
    ranked = np.argsort(np.random.default_rng(0).random(len(cover)) - np.minimum(suppliers, 3))
    covered = ranked[np.argsort(-cover[ranked], kind="stable")][: min(np.count_nonzero(cover), _COVERED)]
    return covered, ranked[: (suppliers > 2).sum()], ranked


def _best_pivots(demand: Integers, order: int) -> Integers:
    """Returns the `order` best pivots of each column. A best choice of `order` regions needs no others."""
    is_best = np.zeros(len(demand), np.bool_)
    pivots = np.flatnonzero(demand.max(axis=1) >= 0)
    if len(pivots) <= order:
        return pivots
    best = pivots[np.argpartition(-demand[pivots], order, axis=0)[:order]]
    is_best[best[demand[best, np.arange(demand.shape[1])] >= 0]] = True
    return np.flatnonzero(is_best)


@kernel
def _measure_all(network: FlowNetwork, nodes: Indices, distance: Integers) -> None:
    """Measures the paths from the live nodes to these open ones."""
    for node in nodes:
        network.side[node] = DEAD
    measure_paths(network, nodes, distance)
    for node in nodes:
        network.side[node] = OPEN


@kernel
def _pack(demand: Integers, total: int, before: Integers, after: Integers, others: Integers) -> None:
    """Fills row p of `others` with the best choices of regions of all pivots but p, and the last with all.

    A row has the most demand, up to `total`, for each level or less: in the even column for any choice, and
    in the odd column for a choice with a wanted function. `before` and `after` are such rows for the pivots
    before p, and from p on. All three start at -1.
    """
    count, columns = demand.shape
    for column in range(0, columns, 2):
        before[0, column] = after[count, column] = 0
    for pivot in range(count):
        last = count - 1 - pivot
        for column in range(columns):
            before[pivot + 1, column], after[last, column] = before[pivot, column], after[last + 1, column]
        _combine(before[pivot], demand[pivot], total, before[pivot + 1])
        _combine(after[last + 1], demand[last], total, after[last])
    for pivot in range(count + 1):
        _combine(before[pivot], after[min(pivot + 1, count)], total, others[pivot])


@helper
def _combine(one: Integers, other: Integers, total: int, best: Integers) -> None:
    """Raises the row `best` to each sum of an entry of the row `one` and an entry of `other`."""
    for second in range(len(other)):
        if other[second] >= 0:
            for first in range(len(one) - (second & ~1)):
                if one[first] >= 0:
                    column, demand = (first & ~1) + (second & ~1), min(one[first] + other[second], total)
                    best[column] = max(best[column], demand)
                    if (first | second) & 1:
                        best[column + 1] = max(best[column + 1], demand)


@kernel
def _bound_candidates(regions: Regions, others: Integers, row: Integers, wanted: int, gain: Integers) -> None:
    """Lowers each `gain` to the function's best yield plus the best regions of other pivots.

    `row` gives the row of `others` that leaves a pivot out. `wanted` is 1 if a requirement is unmet, and 0
    otherwise. Without one, a part that has no demand holds no failure that counts.
    """
    columns = len(regions.greatest)
    for function in range(len(gain)):
        most = -1
        for column in range(columns if gain[function] >= 0 else 0):
            rest = columns - 2 - (column & ~1) + (0 if column & 1 else wanted)
            best, second = regions.yields[function, column], regions.runner_up[function, column]
            if best + wanted > 0 and others[row[regions.pivot[function, column]], rest] >= 0:
                most = max(most, best + others[row[regions.pivot[function, column]], rest])
            if second + wanted > 0 and others[-1, rest] >= 0:
                most = max(most, second + others[-1, rest])
        gain[function] = min(gain[function], most)
