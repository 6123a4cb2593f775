"""What a set of primary failures must meet to be ranked, in the form that compiled kernels read.

The *weight* of a failure is -log10 of its probability, as a whole number, and the *budget* is the weight of
`p0`. So a set is plausible if the weights of its members add up to at most the budget.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.model.limit import TOLERANCE
from fpsearch.propagation.wiring import Indices, Integers
from fpsearch.runtime.jit import helper

UNLIMITED = 2**61
"""This is more than any sum of weights or of kernel costs, and twice it still fits in 64 bits."""


class Constraints(NamedTuple):
    """The limits of one search. Checkpoints hold a digest of these fields, so their order must not change."""

    candidates: Indices  # the elements that may be primary failures, lightest first
    weight: Integers  # by element
    budget: int
    max_order: int  # no more than the budget can pay for
    required: Indices
    interacting: bool
    base_size: int  # how many elements are down before any primary failure
    base_impact: int  # their cost

    def tightened(self) -> Constraints:
        """Returns these constraints with `max_order` lowered to what the budget can pay for."""
        affordable = int(np.searchsorted(np.cumsum(self.weight[self.candidates]), self.budget, side="right"))
        return self._replace(max_order=min(self.max_order, affordable))


class Cutoff(NamedTuple):
    """The last scenario of a full solution pool, which a new one has to beat."""

    impact: int
    weight: int
    members: Indices


def weights_of(probabilities: Sequence[float], p0: float | None) -> tuple[Integers, int, int]:
    """Returns the weights, the budget, and the difference below which two weights count as equal.

    Whole numbers make a set's weight independent of the order of its members. With twelve decimals, rounding
    moves a set's probability by about 1e-12 a member, a thousandth of the limit's tolerance. Only a model
    whose weights would overflow when summed gets fewer decimals.
    """
    decades = {p: -math.log10(p) for p in set(probabilities) if p > 0}
    total = math.fsum(decades.get(p, 0) for p in probabilities)
    scale = 1e12
    while total * scale >= UNLIMITED / 2:
        scale /= 10
    weights = {p: round(decade * scale) for p, decade in decades.items()}
    budget = UNLIMITED - 1 if p0 is None else round(-(math.log10(p0) + math.log10(1 - TOLERANCE)) * scale)
    slack = round(-math.log10(1 - TOLERANCE) * scale)
    return np.array([weights.get(p, UNLIMITED) for p in probabilities], np.int64), budget, slack


@helper
def beats(constraints: Constraints, impact: int, members: Indices, cutoff: Cutoff) -> bool:
    """Tells whether a set ranks above the cutoff: by impact, probability, size, then order in the model."""
    if impact != cutoff.impact:
        return impact > cutoff.impact
    weight = 0
    for member in members:
        weight += constraints.weight[member]
    if weight != cutoff.weight:
        return weight < cutoff.weight
    if len(members) != len(cutoff.members):
        return len(members) < len(cutoff.members)
    return _first_not_in(members, cutoff.members) < _first_not_in(cutoff.members, members)


@helper
def _first_not_in(members: Indices, others: Indices) -> int:
    first = UNLIMITED
    for member in members:
        is_absent = True
        for other in others:
            is_absent = is_absent and member != other
        if is_absent:
            first = min(first, int(member))
    return first
