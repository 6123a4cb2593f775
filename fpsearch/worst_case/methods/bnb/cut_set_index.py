"""Arranges the cut sets for the branch and bound."""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows
from fpsearch.runtime.jit import kernel
from fpsearch.worst_case.methods.bnb.cut_set_cache import Families
from fpsearch.worst_case.methods.bnb.node import Index
from fpsearch.worst_case.problem import Measure, WiredProblem

_TRIAL_PART = 0.02


def build(problem: WiredProblem, families: Families, measure: Measure) -> tuple[Index, int]:
    """The index, and a first bound on the gain of any set: the knapsack of the shares of all cut sets."""
    cost, required = problem.wiring.cost, problem.constraints.required.astype(np.int64)
    targets = np.union1d(np.flatnonzero(cost), required)
    share = np.zeros(len(cost))
    alone, potential, holding, last = np.zeros((4, len(cost)), np.int64)
    row_load = np.full(len(families.sets.start), -1)
    _survey(
        families,
        targets,
        cost,
        measure.load,
        share,
        alone,
        potential,
        holding,
        row_load,
        last,
        np.zeros(len(cost)),
    )

    required_sets, required_counts = families.of(required)
    members = np.flatnonzero(last)
    # Strong members come first: they find good sets early, and are banned in most of the tree.
    # Before them come those that can help to fail what is required, since every scenario needs one.
    members = members[np.lexsort((-share[members], ~np.isin(members, required_sets.items)))]
    position = np.zeros(len(cost), np.uint32)
    position[members] = np.arange(len(members))

    rows = np.flatnonzero(row_load >= 0)
    rows = rows[np.argsort(row_load[rows], kind="stable")]
    place = np.zeros(len(row_load), np.int64)
    place[rows] = np.arange(len(rows))
    sets = Rows.sized(families.sets.start[rows + 1] - families.sets.start[rows])
    index = Index(
        function=members.astype(np.uint32),
        load=measure.load[members],
        alone=alone[members],
        potential=potential[members],
        in_model_order=np.argsort(members).astype(np.uint32),
        holding=Rows.sized(holding[members]),
        sets=sets,
        slot=np.zeros(len(sets.items), np.uint32),
        target=np.zeros(len(rows), np.uint32),
        set_load=row_load[rows],
        required_first=np.append(0, np.cumsum(required_counts)),
        required_sets=Rows(required_sets.start, position[required_sets.items]),
        least_load=int(measure.load[members].min(initial=measure.room + 1)),
        trial_part=_TRIAL_PART,
    )
    _fill(families, targets, position, place, index, np.full(len(members), -1))

    best = members[np.argsort(-share[members])]
    taken = np.clip(
        measure.room - (np.cumsum(measure.load[best]) - measure.load[best]), 0, measure.load[best]
    )
    return index, int((share[best] * taken).sum() * (1 + 1e-9) + 1e-6)


@kernel
def _survey(
    families: Families,
    targets: Integers,
    cost: Integers,
    load: Integers,
    share: Reals,
    alone: Integers,
    potential: Integers,
    holding: Integers,
    row_load: Integers,
    last: Integers,
    part: Reals,
) -> None:
    """Fills the arrays from `share` on. `last` is 1 more than the last target that a function helps fail."""
    sets = families.sets
    for target in targets:
        for row in range(families.first[target], families.end[target]):
            members = sets.items[sets.start[row] : sets.start[row + 1]]
            total = 0
            for member in members:
                total += load[member]
            if len(members) == 1:
                alone[members[0]] += cost[target]
            else:
                row_load[row] = total
            for member in members:
                holding[member] += len(members) > 1
                if last[member] != target + 1:
                    last[member], part[member] = target + 1, 0.0
                    potential[member] += cost[target]
                if cost[target] / total > part[member]:
                    share[member] += cost[target] / total - part[member]
                    part[member] = cost[target] / total


@kernel
def _fill(
    families: Families, targets: Integers, position: Indices, place: Integers, index: Index, scratch: Integers
) -> None:
    sets, slots = families.sets, 0
    for target in targets:
        first_slot = slots
        for row in range(families.first[target], families.end[target]):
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
        scratch[member] = index.holding.start[member]
    for row in range(len(index.target)):
        for member in index.sets.items[index.sets.start[row] : index.sets.start[row + 1]]:
            index.holding.items[scratch[member]] = row
            scratch[member] += 1
