"""Turns a node's linear bound into a number by a fractional knapsack, and rules candidates out with it.

The knapsack takes the free candidates by falling *ratio* of share to weight. Its *rate* is the ratio of the
last one taken. The *loss* of a candidate is how far its share falls short of its weight times that rate. No
set has an impact above the bound less the losses of its members.

The *slack* of a node is the most by which a set below it may exceed the impact that makes it of interest.
"""

from __future__ import annotations

import math

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.wiring import Indices, Reals, signed
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.constraints import Cutoff, beats
from fpsearch.worst_case.methods.path_sets.partners import is_allowed
from fpsearch.worst_case.methods.path_sets.tree import ROWS, PathSetTree, swap

_LEAST_PRICE = 0.01


@inlined
def rounded_up(tree: PathSetTree, bound: float) -> float:
    """Adds a margin that covers the rounding errors in the averages and in a sum over one set."""
    return bound * (1 + 1e-15 * (1000 + tree.constraints.max_order))


@helper
def sort_by_ratio(tree: PathSetTree) -> None:
    """Sorts the free candidates by falling ratio and then by number, in a merge sort."""
    depth = tree.path.depth[0]
    first, end, width = tree.first[depth], tree.end[depth], 1
    for candidate in tree.order[first:end]:
        tree.ratio[candidate] = tree.share[depth % ROWS, candidate] / tree.weight[candidate]
    while width < end - first:
        for start in range(first, end - width, 2 * width):
            _merge(tree.order, tree.spare, tree.ratio, start, start + width, min(start + 2 * width, end))
        width *= 2
    tree.work[0] += 2 * (end - first)


@inlined
def _merge(order: Indices, spare: Indices, ratio: Reals, start: int, middle: int, end: int) -> None:
    if _precedes(ratio, signed(order[middle - 1]), signed(order[middle])):
        return
    for at in range(start, middle):
        spare[at] = order[at]
    left, right = start, middle
    while left < middle:
        at = left + right - middle
        if right < end and _precedes(ratio, signed(order[right]), signed(spare[left])):
            order[at] = order[right]
            right += 1
        else:
            order[at] = spare[left]
            left += 1


@inlined
def _precedes(ratio: Reals, one: int, other: int) -> bool:
    return bool(ratio[one] > ratio[other] or (ratio[one] == ratio[other] and one < other))


@helper
def pack(tree: PathSetTree, capacity: int) -> tuple[float, float]:
    """Returns the bound and the rate for sorted candidates, and moves the prices toward this packing."""
    depth = tree.path.depth[0]
    bound, rate, row = tree.paid[depth], 0.0, depth % ROWS
    step = 1 / (max(tree.rounds[depth], 0) + 2)
    for candidate in tree.order[tree.first[depth] : tree.end[depth]]:
        taken = min(capacity, tree.weight[candidate])
        price = (1 - step) * tree.price[row, candidate] + step * taken / tree.weight[candidate]
        tree.price[row, candidate] = price if price >= _LEAST_PRICE else 0
        if taken:
            bound += tree.ratio[candidate] * taken
            capacity -= taken
            rate = 0.0 if capacity else tree.ratio[candidate]
    return rounded_up(tree, bound), rate


@inlined
def _loss(tree: PathSetTree, candidate: int, rate: float) -> float:
    return float(max(rate - tree.ratio[candidate], 0) * tree.weight[candidate])


@inlined
def slack_with(tree: PathSetTree, candidate: int, bound: float, rate: float, needed: int) -> float:
    """Returns the slack of the sets that are of interest because they hold this candidate.

    The impact `needed` counts only for a partner, if partners are needed.
    """
    least = min(needed, tree.wanted[candidate]) if is_allowed(tree, candidate) else tree.wanted[candidate]
    return float(bound - _loss(tree, candidate, rate) - least) if least < UNLIMITED else -1.0


@helper
def rule_out(tree: PathSetTree, bound: float, rate: float, needed: int) -> float:
    """Moves the candidates that no set of interest holds out of the node, and returns the node's slack.

    A set is of interest from the impact `needed` on, or from what is wanted for one of its new members.
    """
    depth, slack = tree.path.depth[0], -1.0
    first, end = tree.first[depth], tree.end[depth]
    for candidate in tree.order[first:end]:
        slack = max(slack, slack_with(tree, signed(candidate), bound, rate, needed))
    kept = first
    for at in range(first, end):
        other = signed(tree.order[at])
        if _loss(tree, other, rate) <= slack or slack_with(tree, other, bound, rate, needed) >= 0:
            swap(tree.order, kept, at)
            kept += 1
    tree.end[depth] = kept
    return slack


@inlined
def capacity_for_ties(tree: PathSetTree, cutoff: Cutoff) -> int:
    """Returns how much of the knapsack a set may still use that only ties with the cutoff on impact."""
    depth = tree.path.depth[0]
    room = cutoff.weight - tree.path.weight[depth]
    if room == 0:  # so the weight ties too, and each new member takes 1 of the knapsack
        room = len(cutoff.members) - depth
    elif tree.is_order:
        room = tree.remaining[depth]
    else:  # the knapsack counts a weight of 0 as 1
        room += tree.constraints.max_order - depth if _has_certain_failures(tree) else 0
    return max(min(tree.remaining[depth], room), 0)


@inlined
def _has_certain_failures(tree: PathSetTree) -> bool:
    return bool(tree.constraints.weight[tree.constraints.candidates[0]] == 0)


CANNOT_TIE, MAY_TIE, BY_MODEL_ORDER = 0, 1, 2


@helper
def judge_ties(tree: PathSetTree, cutoff: Cutoff) -> int:
    """Tells whether a set below the node that has the cutoff's impact can rank above it, and by what.

    The best that it can hope for is the fewest new members whose shares reach the cutoff, each as light as
    the lightest free candidate, and as early in the model as the earliest ones.
    """
    constraints, depth = tree.constraints, tree.path.depth[0]
    short, used = cutoff.impact - rounded_up(tree, tree.paid[depth]), 0.0
    lightest, heaviest = UNLIMITED, 1
    for candidate in tree.order[tree.first[depth] : tree.end[depth]]:
        lightest, heaviest = (
            min(lightest, constraints.weight[candidate]),
            max(heaviest, tree.weight[candidate]),
        )
        ratio = rounded_up(tree, tree.ratio[candidate])
        if short > 0 and ratio > 0:
            used += min(short / ratio, tree.weight[candidate])
            short -= ratio * tree.weight[candidate]
    fewest = max(math.ceil(used / heaviest - 1e-6), 1)
    room = cutoff.weight - tree.path.weight[depth]
    if room < 0 or lightest > room // fewest or fewest > tree.end[depth] - tree.first[depth]:
        return CANNOT_TIE
    if lightest * fewest < room or depth + fewest < len(cutoff.members):
        return MAY_TIE
    if depth + fewest > len(cutoff.members):
        return CANNOT_TIE
    return BY_MODEL_ORDER if _earliest_set_wins(tree, fewest, lightest, cutoff) else CANNOT_TIE


@inlined
def _earliest_set_wins(tree: PathSetTree, count: int, weight: int, cutoff: Cutoff) -> bool:
    """Tells whether the path beats the cutoff with the `count` earliest free candidates of this weight."""
    depth, members, last = tree.path.depth[0], tree.spare, -1
    for at in range(depth):
        members[at] = tree.path.members[at]
    for at in range(depth, depth + count):
        earliest = UNLIMITED
        for candidate in tree.order[tree.first[depth] : tree.end[depth]]:
            if signed(candidate) > last and tree.constraints.weight[candidate] == weight:
                earliest = min(earliest, signed(candidate))
        if earliest == UNLIMITED:
            return False
        members[at] = last = earliest
    return beats(tree.constraints, cutoff.impact, members[: depth + count], cutoff)
