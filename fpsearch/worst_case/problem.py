"""One search, in the form that all methods share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.model.decimals import Costs, product
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.limit import TOLERANCE
from fpsearch.propagation.kernel import WORKING, fail_all
from fpsearch.propagation.wiring import Indices, Integers, State, Wiring, flatten
from fpsearch.runtime import jit
from fpsearch.worst_case.ranking import Question

UNLIMITED = 2**61
"""More than any sum of weights or of kernel costs; two of it still fit in 64 bits."""

_LARGE_MODEL = 1000
_fail_all = jit.kernel(fail_all)


class Constraints(NamedTuple):
    """What a set of primary failures must meet, as kernels read it."""

    candidates: Indices  # the functions that may be primary failures, lightest first
    weight: Integers  # by function: -log10 of its probability, in fixed point
    budget: int
    max_order: int  # no more than the budget can pay for
    required: Indices
    interacting: bool
    base_size: int  # the functions that are down before any primary failure
    base_impact: int


class Measure(NamedTuple):
    """One limit as a knapsack: the loads of a set within the limit add up to at most `room`."""

    load: Integers  # by function, above 0
    room: int
    is_order: bool

    def restrict(self, problem: Problem, room: int) -> Problem:
        """A problem that holds every set with at most this load."""
        if self.is_order:
            return problem.with_constraints(max_order=room)
        return problem.with_constraints(budget=min(room, problem.constraints.budget))


@dataclass(frozen=True)
class Problem:
    """Kernels count cost in steps of `grain` units, rounded up, so their impacts are never too low.

    The grain is 1, and kernel impacts are exact, unless the costs span more than 18 digits.
    """

    model: FunctionModel
    probabilities: Sequence[float]
    costs: Costs
    units: Sequence[int]  # by function, its exact cost with that of all that presolve merged into it
    grain: int
    wiring: Wiring
    base: State  # to be copied, never changed
    constraints: Constraints
    slack: int  # weights that differ by no more stand for the same probability
    memo: dict[str, Any] = field(default_factory=dict)  # shared with all problems made from this one

    @classmethod
    def of(
        cls, model: FunctionModel, probabilities: Sequence[float], costs: Costs, question: Question
    ) -> Problem:
        if len(model.functions) > _LARGE_MODEL:
            jit.expect_heavy_work()
        index = {name: position for position, name in enumerate(model.functions)}

        def indices(names: Iterable[str]) -> Indices:
            return np.array(sorted({index[name] for name in names}), np.uint32)

        grain = costs.total // (UNLIMITED // 2) + 1
        wiring, base = flatten(model, [-(-units // grain) for units in costs.units])
        base_size, base_impact = fail_all(wiring, base, 0, indices(question.failed), -1)
        weight, budget, slack = _weights(probabilities, question.p0)
        eligible = (weight <= budget) & (base.status == WORKING)
        eligible[indices(question.protect)] = False
        candidates = np.flatnonzero(eligible).astype(np.uint32)
        constraints = Constraints(
            candidates=candidates[np.argsort(weight[candidates], kind="stable")],
            weight=weight,
            budget=budget,
            max_order=len(candidates) if question.max_order is None else question.max_order,
            required=indices(question.require),
            interacting=question.interacting,
            base_size=base_size,
            base_impact=int(base_impact),
        )
        return cls(
            model, probabilities, costs, costs.units, grain, wiring, base, _tightened(constraints), slack
        )

    def __getstate__(self) -> dict[str, Any]:
        """A walk on another machine needs only the arrays."""
        return {**vars(self), "model": None, "memo": {}}

    @property
    def identity(self) -> object:
        """What sets it apart from the other problems of one run."""
        return self.wiring, self.base.status, self.constraints, self.grain

    def units_of(self, functions: Iterable[int]) -> int:
        return sum(map(self.units.__getitem__, functions))

    @cached_property
    def base_units(self) -> int:
        return self.units_of(self.base.trail[: self.constraints.base_size].tolist())

    @property
    def total_units(self) -> int:
        return sum(self.units)

    @property
    def has_supply(self) -> bool:
        return len(self.wiring.consumers.items) > 0

    def everything_failed(self) -> tuple[Indices, NDArray[np.int32]]:
        """What all candidates together bring down, in order, and what each rule is then missing."""
        state, constraints = self.base.copy(), self.constraints
        size, _ = _fail_all(self.wiring, state, constraints.base_size, constraints.candidates, -1)
        return state.trail[constraints.base_size : size], state.missing

    def with_constraints(self, **changes: Any) -> Problem:
        return replace(self, constraints=_tightened(self.constraints._replace(**changes)))

    def without(self, functions: Sequence[int] | Integers) -> Problem:
        """The same problem with these functions protected."""
        return self.with_constraints(
            candidates=self.constraints.candidates[~np.isin(self.constraints.candidates, functions)]
        )

    def within(self, budget: int) -> Problem:
        """The same problem with a smaller budget."""
        candidates = self.constraints.candidates
        return self.with_constraints(
            budget=budget, candidates=candidates[self.constraints.weight[candidates] <= budget]
        )

    def probability_of(self, members: Iterable[int]) -> float:
        return product(self.probabilities[member] for member in members)

    def measures(self) -> list[Measure]:
        """The limits that bind, the one that allows fewer sets first."""
        constraints = self.constraints
        by_order = Measure(np.ones(len(constraints.weight), np.int64), constraints.max_order, is_order=True)
        weights = constraints.weight[constraints.candidates]
        if weights[len(weights) - constraints.max_order :].sum() <= constraints.budget:
            return [by_order]
        free = min(int((weights == 0).sum()), constraints.max_order)
        by_weight = Measure(np.maximum(constraints.weight, 1), constraints.budget + free, is_order=False)
        any_order = self.with_constraints(max_order=len(weights))
        if any_order.constraints.max_order == constraints.max_order:
            return [by_weight]
        weight_first = any_order.count_sets() < self.with_constraints(budget=UNLIMITED - 1).count_sets()
        return [by_weight, by_order] if weight_first else [by_order, by_weight]

    def count_sets(self) -> float:
        """About how many sets of primary failures are within the limit; up to 1e300."""
        constraints, slots = self.constraints, 2000
        if constraints.max_order > 60:
            return 2.0 ** min(constraints.max_order, 996)
        # ways[k, s]: the sets of k functions whose weights, rounded down to slots, add up to s.
        ways = np.zeros((constraints.max_order + 1, slots + 1))
        ways[0, 0] = 1
        rounded = (constraints.weight[constraints.candidates] / (constraints.budget + 1) * slots).astype(
            np.int64
        )
        for slot, count in zip(
            *(array.tolist() for array in np.unique(rounded, return_counts=True)), strict=True
        ):
            before = ways.copy()
            for taken in range(1, min(count, constraints.max_order, slots // slot if slot else count) + 1):
                choices = min(math.comb(count, taken), 10**100)
                ways[taken:, slot * taken :] += choices * before[:-taken, : slots + 1 - slot * taken]
            np.minimum(ways, 1e200, out=ways)
        return float(ways.sum())


def _weights(probabilities: Sequence[float], p0: float | None) -> tuple[Integers, int, int]:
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
    slack = round(-math.log10(1 - TOLERANCE) * scale)
    return np.array([weights.get(p, UNLIMITED) for p in probabilities], np.int64), budget, slack


def _tightened(constraints: Constraints) -> Constraints:
    affordable = int(
        np.searchsorted(
            np.cumsum(constraints.weight[constraints.candidates]), constraints.budget, side="right"
        )
    )
    return constraints._replace(max_order=min(constraints.max_order, affordable))
