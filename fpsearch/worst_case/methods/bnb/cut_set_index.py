"""Builds the `CutSetIndex`, which arranges the cut sets for the branch and bound.

A *target* is a function that has a cost or is required. Only the cut sets of targets are indexed. A cut set
of one member gets no row, and counts in that member's `alone` instead. `node` defines the other terms.
"""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows
from fpsearch.runtime.jit import kernel
from fpsearch.worst_case.methods.bnb.cut_set_cache import CutSetTable
from fpsearch.worst_case.methods.bnb.node import CutSetIndex
from fpsearch.worst_case.problem import Knapsack, WiredProblem

_PROBE_FRACTION = 0.02


def build(problem: WiredProblem, cut_sets: CutSetTable, knapsack: Knapsack) -> tuple[CutSetIndex, int]:
    """Returns the index, and a first bound on any gain: the knapsack over the shares of all cut sets."""
    cost, required = problem.wiring.cost, problem.constraints.required.astype(np.int64)
    targets = np.union1d(np.flatnonzero(cost), required)
    share = np.zeros(len(cost))
    alone, potential, set_count, last = np.zeros((4, len(cost)), np.int64)
    row_weight = np.full(len(cut_sets.sets.start), -1)
    _sum_by_function(
        cut_sets,
        targets,
        cost,
        knapsack.weight,
        share,
        alone,
        potential,
        set_count,
        row_weight,
        last,
        np.zeros(len(cost)),
    )

    required_sets, required_counts = cut_sets.of(required)
    members = np.flatnonzero(last)
    # Strong members come first: they find good sets early, and are banned in most of the tree.
    # Before them come the members that can help to fail a required function, since every scenario needs one.
    members = members[np.lexsort((-share[members], ~np.isin(members, required_sets.items)))]
    position = np.zeros(len(cost), np.uint32)
    position[members] = np.arange(len(members))

    rows = np.flatnonzero(row_weight >= 0)
    rows = rows[np.argsort(row_weight[rows], kind="stable")]
    place = np.zeros(len(row_weight), np.int64)
    place[rows] = np.arange(len(rows))
    sets = Rows.sized(cut_sets.sets.start[rows + 1] - cut_sets.sets.start[rows])
    index = CutSetIndex(
        function=members.astype(np.uint32),
        weight=knapsack.weight[members],
        alone=alone[members],
        potential=potential[members],
        in_model_order=np.argsort(members).astype(np.uint32),
        sets_of=Rows.sized(set_count[members]),
        sets=sets,
        slot=np.zeros(len(sets.items), np.uint32),
        target=np.zeros(len(rows), np.uint32),
        set_weight=row_weight[rows],
        required_first=np.append(0, np.cumsum(required_counts)),
        required_sets=Rows(required_sets.start, position[required_sets.items]),
        least_weight=int(knapsack.weight[members].min(initial=knapsack.capacity + 1)),
        probe_fraction=_PROBE_FRACTION,
    )
    _fill_index(cut_sets, targets, position, place, index, np.full(len(members), -1))

    best = members[np.argsort(-share[members])]
    taken = np.clip(
        knapsack.capacity - (np.cumsum(knapsack.weight[best]) - knapsack.weight[best]),
        0,
        knapsack.weight[best],
    )
    return index, int((share[best] * taken).sum() * (1 + 1e-9) + 1e-6)


@kernel
def _sum_by_function(
    cut_sets: CutSetTable,
    targets: Integers,
    cost: Integers,
    weight: Integers,
    share: Reals,
    alone: Integers,
    potential: Integers,
    set_count: Integers,
    row_weight: Integers,
    last: Integers,
    part: Reals,
) -> None:
    """Computes each function's totals over the targets' cut sets, and the weight of each cut set.

    `share` is a function's share of the costs per unit of weight, `alone` the cost that it brings down by
    itself, `potential` the cost of all targets that it helps to fail, and `set_count` the number of its cut
    sets with several members. `row_weight` gets the weights of those cut sets. Two arrays are scratch: `last`
    is 1 more than the last target that a function helps to fail, and `part` is its share of that one.
    """
    sets = cut_sets.sets
    for target in targets:
        for row in range(cut_sets.first[target], cut_sets.end[target]):
            members = sets.items[sets.start[row] : sets.start[row + 1]]
            total = 0
            for member in members:
                total += weight[member]
            if len(members) == 1:
                alone[members[0]] += cost[target]
            else:
                row_weight[row] = total
            for member in members:
                set_count[member] += len(members) > 1
                if last[member] != target + 1:
                    last[member], part[member] = target + 1, 0.0
                    potential[member] += cost[target]
                if cost[target] / total > part[member]:
                    share[member] += cost[target] / total - part[member]
                    part[member] = cost[target] / total


@kernel
def _fill_index(
    cut_sets: CutSetTable,
    targets: Integers,
    position: Indices,
    place: Integers,
    index: CutSetIndex,
    scratch: Integers,
) -> None:
    """Copies the cut sets into the index, numbers the slots, and lists the cut sets of each member.

    `position` gives each function's number as a member, and `place` gives each cut set's row in the index.
    """
    sets, slots = cut_sets.sets, 0
    for target in targets:
        first_slot = slots
        for row in range(cut_sets.first[target], cut_sets.end[target]):
            members = sets.items[sets.start[row] : sets.start[row + 1]]
            if len(members) > 1:
                index.target[place[row]] = target
                out = index.sets.start[place[row]]
                for at in range(len(members)):
                    member = position[members[at]]
                    if scratch[member] < first_slot:
                        scratch[member] = slots
                        slots += 1
                    index.sets.items[out + at], index.slot[out + at] = member, scratch[member]
    for member in range(len(scratch)):
        scratch[member] = index.sets_of.start[member]
    for row in range(len(index.target)):
        for member in index.sets.items[index.sets.start[row] : index.sets.start[row + 1]]:
            index.sets_of.items[scratch[member]] = row
            scratch[member] += 1
