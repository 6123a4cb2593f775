"""Computes probabilities on a BDD.

Invariant: the probability that an edge is true and the probability that it is false are each a sum of
products. Neither is found by subtracting the other from 1, so 1e-30 has as many right digits as 0.5.

`by_level` has a row for each level: the probability that its variable is false, the probability that it is
true, and an undecided remainder. The remainder is 0 unless the variable is a module for which only bounds are
known, and then the results are lower bounds. A *walk* goes down from the root, and takes each branch with the
probability of its variable.
"""

from __future__ import annotations

import numpy as np

from fpsearch.logic.bdd.bdd_kernel import HIGH, LEVEL, LOW, Table
from fpsearch.logic.bdd.manager import Bdd
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.jit import inlined, kernel


def by_edge(diagram: Bdd, by_level: Reals) -> Reals:
    """Returns, for each edge, the probability that its function is true."""
    values = np.zeros(2 * len(diagram.nodes))
    _bottom_up(diagram.nodes, by_level, values)
    return values


def of_root(diagram: Bdd, by_level: Reals) -> tuple[float, float]:
    """Returns the probability that the BDD is false, and the probability that it is true."""
    values = by_edge(diagram, by_level)
    return float(values[diagram.root ^ 1]), float(values[diagram.root])


def reach(diagram: Bdd, by_level: Reals) -> Reals:
    """Returns, for each edge, the probability that a random walk down from the root passes along it."""
    values = np.zeros(2 * len(diagram.nodes))
    values[diagram.root] = 1
    _top_down(diagram.nodes, by_level, values)
    return values


def conditionals(diagram: Bdd, by_level: Reals) -> tuple[Reals, Reals]:
    """Returns the conditional probabilities of the BDD, and the Birnbaum measure, for each level.

    Entry `[level, x, y]` of the first array is the probability that the BDD is y if that variable is x.
    """
    levels = len(by_level)
    given, difference, skipping = np.zeros((levels, 2, 2)), np.zeros(levels), np.zeros((2 * levels, 2))
    _condition(
        diagram.nodes,
        diagram.root,
        by_level,
        by_edge(diagram, by_level),
        reach(diagram, by_level),
        given,
        difference,
        skipping,
    )
    return given, difference


@kernel
def _bottom_up(nodes: Table, by_level: Reals, values: Reals) -> None:
    """Fills `values` with the probability that each edge's function is true, from the terminal up."""
    values[1] = 1
    for edge in range(2, len(values)):
        level = nodes[edge >> 1, LEVEL]
        low, high = values[nodes[edge >> 1, LOW] ^ (edge & 1)], values[nodes[edge >> 1, HIGH] ^ (edge & 1)]
        values[edge] = (
            by_level[level, 0] * low + by_level[level, 1] * high + by_level[level, 2] * min(low, high)
        )


@kernel
def _top_down(nodes: Table, by_level: Reals, values: Reals) -> None:
    """Fills `values` with the probability that a walk from the root passes along each edge."""
    for edge in range(len(values) - 1, 1, -1):
        for side in range(2):
            values[nodes[edge >> 1, LOW + side] ^ (edge & 1)] += (
                values[edge] * by_level[nodes[edge >> 1, LEVEL], side]
            )


@kernel
def _condition(
    nodes: Table,
    root: int,
    by_level: Reals,
    values: Reals,
    reached: Reals,
    given: Reals,
    difference: Reals,
    skipping: Reals,
) -> None:
    """Fills `given` with the BDD's probabilities given each variable, and `difference` with Birnbaum values.

    A walk either tests a variable or skips its level. `skipping` is a segment tree over the levels, which
    collects the walks that skip each.
    """
    levels = len(difference)
    _add_to_levels(skipping, 0, min(nodes[root >> 1, LEVEL], levels), values[root ^ 1], values[root])
    for edge in range(2, len(values)):
        level = nodes[edge >> 1, LEVEL]
        low, high = nodes[edge >> 1, LOW] ^ (edge & 1), nodes[edge >> 1, HIGH] ^ (edge & 1)
        # If both probabilities are near 1, subtracting their complements loses fewer digits.
        gap = values[high] - values[low] if values[high] < 0.5 else values[low ^ 1] - values[high ^ 1]
        difference[level] += reached[edge] * gap
        for side in range(2):
            child = high if side else low
            given[level, side, 0] += reached[edge] * values[child ^ 1]
            given[level, side, 1] += reached[edge] * values[child]
            share, below = reached[edge] * by_level[level, side], min(nodes[child >> 1, LEVEL], levels)
            _add_to_levels(skipping, level + 1, below, share * values[child ^ 1], share * values[child])
    for level in range(levels):
        at = level + levels
        while at:
            for side in range(2):
                given[level, side, 0] += skipping[at, 0]
                given[level, side, 1] += skipping[at, 1]
            at >>= 1


@inlined
def _add_to_levels(tree: Reals, first: int, end: int, false: float, true: float) -> None:
    """Adds two probabilities to each level from `first` up to `end` in the segment tree."""
    left, right = int(first) + len(tree) // 2, int(end) + len(tree) // 2
    while left < right:
        if left & 1:
            tree[left, 0] += false
            tree[left, 1] += true
            left += 1
        if right & 1:
            right -= 1
            tree[right, 0] += false
            tree[right, 1] += true
        left, right = left >> 1, right >> 1
