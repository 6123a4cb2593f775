"""Probabilities on a BDD.

A chance is a pair: of being false, and of being true. Each is a sum of products of its own, so nothing
cancels, and 1e-30 is as exact as 0.5. Where the two add up to less than 1, each is a lower bound.
"""

from __future__ import annotations

import numpy as np

from fpsearch.logic.bdd.bdd_kernel import HIGH, LEVEL, LOW, Table
from fpsearch.logic.bdd.manager import Bdd
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.jit import inlined, kernel


def by_edge(diagram: Bdd, chances: Reals) -> Reals:
    """The probability of each edge. `chances` has a row for each level: false, true, and what is
    not known."""
    values = np.zeros(2 * len(diagram.nodes))
    _weigh(diagram.nodes, chances, values)
    return values


def chance(diagram: Bdd, chances: Reals) -> tuple[float, float]:
    values = by_edge(diagram, chances)
    return float(values[diagram.root ^ 1]), float(values[diagram.root])


def reach(diagram: Bdd, chances: Reals) -> Reals:
    """For each edge, the probability that a walk from the root comes by it."""
    values = np.zeros(2 * len(diagram.nodes))
    values[diagram.root] = 1
    _spread(diagram.nodes, chances, values)
    return values


def conditionals(diagram: Bdd, chances: Reals) -> tuple[Reals, Reals]:
    """By level: the chance if that variable is false or true, and the difference that it makes."""
    levels = len(chances)
    given, difference, passing = np.zeros((levels, 2, 2)), np.zeros(levels), np.zeros((2 * levels, 2))
    _condition(
        diagram.nodes,
        diagram.root,
        chances,
        by_edge(diagram, chances),
        reach(diagram, chances),
        given,
        difference,
        passing,
    )
    return given, difference


@kernel
def _weigh(nodes: Table, chances: Reals, values: Reals) -> None:
    values[1] = 1
    for edge in range(2, len(values)):
        level = nodes[edge >> 1, LEVEL]
        low, high = values[nodes[edge >> 1, LOW] ^ (edge & 1)], values[nodes[edge >> 1, HIGH] ^ (edge & 1)]
        values[edge] = chances[level, 0] * low + chances[level, 1] * high + chances[level, 2] * min(low, high)


@kernel
def _spread(nodes: Table, chances: Reals, values: Reals) -> None:
    for edge in range(len(values) - 1, 1, -1):
        for side in range(2):
            values[nodes[edge >> 1, LOW + side] ^ (edge & 1)] += (
                values[edge] * chances[nodes[edge >> 1, LEVEL], side]
            )


@kernel
def _condition(
    nodes: Table,
    root: int,
    chances: Reals,
    values: Reals,
    reached: Reals,
    given: Reals,
    difference: Reals,
    passing: Reals,
) -> None:
    """A walk either tests a variable or passes its level by. `passing` is a segment tree over the levels."""
    levels = len(difference)
    _pass(passing, 0, min(nodes[root >> 1, LEVEL], levels), values[root ^ 1], values[root])
    for edge in range(2, len(values)):
        level = nodes[edge >> 1, LEVEL]
        low, high = nodes[edge >> 1, LOW] ^ (edge & 1), nodes[edge >> 1, HIGH] ^ (edge & 1)
        # Of two near 1, the complements keep the digits.
        gap = values[high] - values[low] if values[high] < 0.5 else values[low ^ 1] - values[high ^ 1]
        difference[level] += reached[edge] * gap
        for side in range(2):
            child = high if side else low
            given[level, side, 0] += reached[edge] * values[child ^ 1]
            given[level, side, 1] += reached[edge] * values[child]
            share, below = reached[edge] * chances[level, side], min(nodes[child >> 1, LEVEL], levels)
            _pass(passing, level + 1, below, share * values[child ^ 1], share * values[child])
    for level in range(levels):
        at = level + levels
        while at:
            for side in range(2):
                given[level, side, 0] += passing[at, 0]
                given[level, side, 1] += passing[at, 1]
            at >>= 1


@inlined
def _pass(tree: Reals, first: int, end: int, false: float, true: float) -> None:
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
