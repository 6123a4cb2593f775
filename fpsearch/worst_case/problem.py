"""One search, in the form that all methods share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fpsearch.model.decimals import Costs
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.limit import TOLERANCE, Limit
from fpsearch.propagation import jit
from fpsearch.propagation.arrays import Indices, Integers, State, Wiring, flatten
from fpsearch.propagation.kernel import WORKING, fail_all

UNLIMITED = 2**61
"""More than any sum of weights or of kernel costs; two of it still fit in 64 bits."""

_LARGE_MODEL = 1000


class Terms(NamedTuple):
    """What a set of primary failures must meet, as kernels read it."""

    candidates: Indices  # the functions that may be primary failures, lightest first
    weight: Integers  # by function: -log10 of its probability, in fixed point
    budget: int
    max_order: int  # no more than the budget can pay for
    required: Indices
    interacting: bool
    base_size: int  # the functions that are down before any primary failure
    base_impact: int


@dataclass(frozen=True)
class Problem:
    """Kernels count cost in steps of `grain` units, rounded up, so their impacts are never too low.

    The grain is 1, and kernel impacts are exact, unless the costs span more than 18 digits.
    """

    model: FunctionModel
    probabilities: Sequence[float]
    costs: Costs
    grain: int
    wiring: Wiring
    base: State  # to be copied, never changed
    terms: Terms

    @classmethod
    def of(
        cls,
        model: FunctionModel,
        probabilities: Sequence[float],
        costs: Costs,
        limit: Limit,
        *,
        failed: Collection[str] = (),
        protect: Collection[str] = (),
        require: Collection[str] = (),
        interacting: bool = False,
    ) -> Problem:
        if len(model.functions) > _LARGE_MODEL:
            jit.expect_heavy_work()
        index = {name: position for position, name in enumerate(model.functions)}

        def indices(names: Iterable[str]) -> Indices:
            return np.array(sorted({index[name] for name in names}), np.uint32)

        grain = costs.total // (UNLIMITED // 2) + 1
        wiring, base = flatten(model, [-(-units // grain) for units in costs.units])
        base_size, base_impact = fail_all(wiring, base, 0, indices(failed), -1)
        weight, budget = _weights(probabilities, limit.p0)
        eligible = (weight <= budget) & (base.status == WORKING)
        eligible[indices(protect)] = False
        candidates = np.flatnonzero(eligible).astype(np.uint32)
        terms = Terms(
            candidates=candidates[np.argsort(weight[candidates], kind="stable")],
            weight=weight,
            budget=budget,
            max_order=len(candidates) if limit.max_order is None else limit.max_order,
            required=indices(require),
            interacting=bool(interacting),
            base_size=base_size,
            base_impact=int(base_impact),
        )
        return cls(model, probabilities, costs, grain, wiring, base, _tightened(terms))

    def without(self, functions: Sequence[int]) -> Problem:
        """The same problem with these functions protected."""
        candidates = self.terms.candidates[~np.isin(self.terms.candidates, functions)]
        return replace(self, terms=_tightened(self.terms._replace(candidates=candidates)))

    def count_sets(self) -> float:
        """About how many sets of primary failures are within the limit; up to 1e300."""
        terms, slots = self.terms, 2000
        if terms.max_order > 60:
            return 2.0 ** min(terms.max_order, 996)
        # ways[k, s]: the sets of k functions whose weights, rounded down to slots, add up to s.
        ways = np.zeros((terms.max_order + 1, slots + 1))
        ways[0, 0] = 1
        rounded = (terms.weight[terms.candidates] / (terms.budget + 1) * slots).astype(np.int64)
        for slot, count in zip(
            *(array.tolist() for array in np.unique(rounded, return_counts=True)), strict=True
        ):
            before = ways.copy()
            for taken in range(1, min(count, terms.max_order, slots // slot if slot else count) + 1):
                choices = min(math.comb(count, taken), 10**100)
                ways[taken:, slot * taken :] += choices * before[:-taken, : slots + 1 - slot * taken]
            np.minimum(ways, 1e200, out=ways)
        return float(ways.sum())


def _weights(probabilities: Sequence[float], p0: float | None) -> tuple[Integers, int]:
    """Whole numbers, so that a set's weight does not depend on the order of its members.

    With twelve decimals, rounding moves a set's probability by about 1e-12 a member: a thousandth of the
    limit's tolerance. Only a model whose weights would overflow when summed gets fewer.
    """
    decades = {p: -math.log10(p) for p in set(probabilities) if p > 0}
    total = math.fsum(decades.get(p, 0) for p in probabilities)
    scale = 1e12
    while total * scale >= UNLIMITED / 2:
        scale /= 10
    weights = {p: round(decade * scale) for p, decade in decades.items()}
    budget = UNLIMITED - 1 if p0 is None else round(-(math.log10(p0) + math.log10(1 - TOLERANCE)) * scale)
    return np.array([weights.get(p, UNLIMITED) for p in probabilities], np.int64), budget


def _tightened(terms: Terms) -> Terms:
    affordable = int(np.searchsorted(np.cumsum(terms.weight[terms.candidates]), terms.budget, side="right"))
    return terms._replace(max_order=min(terms.max_order, affordable))
