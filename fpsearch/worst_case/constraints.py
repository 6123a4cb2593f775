"""What a set of primary failures must meet to be ranked, in the form that compiled kernels read.

`model.limit` defines weights and the budget.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.model.limit import SCALE, UNLIMITED, budget_of, weight_of
from fpsearch.propagation.wiring import Indices, Integers
from fpsearch.runtime.jit import helper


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


NO_CUTOFF = Cutoff(0, UNLIMITED, np.zeros(0, np.uint32))
"""The cutoff of a pool that is not full, which every set beats."""


def weights_of(probabilities: Sequence[float], p0: float | None) -> tuple[Integers, int, int]:
    """Returns the weight (scaled -log p) of each probability, the budget for `p0`, and a tolerance.

    Weights that differ by at most the tolerance count as equal. A model whose weights would overflow when
    summed gets a smaller scale.
    """
    total = math.fsum(-math.log10(p) for p in probabilities if p > 0)
    scale = SCALE
    while total * scale >= UNLIMITED / 2:
        scale /= 10
    weights = {p: weight_of(p, scale) for p in set(probabilities) if p > 0}
    budget = UNLIMITED - 1 if p0 is None else budget_of(p0, scale)
    return np.array([weights.get(p, UNLIMITED) for p in probabilities], np.int64), budget, budget_of(1, scale)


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
