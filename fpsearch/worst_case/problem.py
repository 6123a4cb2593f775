"""One search, in the form that all methods share: an evaluator and the constraints on a set of failures."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import replace_failures
from fpsearch.propagation.wiring import Indices, Integers, State, Wiring
from fpsearch.worst_case.constraints import Constraints, weights_of

if TYPE_CHECKING:
    from fpsearch.worst_case.evaluators.evaluator import Evaluator
    from fpsearch.worst_case.pool import Solution


@dataclass(frozen=True)
class Problem:
    """Asks which sets of failures within the constraints have the greatest impact for an evaluator."""

    evaluator: Evaluator
    constraints: Constraints
    slack: int  # weights that differ by no more than this stand for the same probability
    above: tuple[Solution, ...] = field(default=(), kw_only=True)
    """The rows so far of a varied ranking. Methods ignore them, and the solution pool applies `admits`."""

    @staticmethod
    def of(evaluator: Evaluator, down: Sequence[int] | Indices | None = None) -> Problem:
        """Builds the problem for an evaluator's question, with the candidates, their weights and the limits.

        `down` lists the elements that are faulty before any primary failure.
        """
        question = evaluator.question
        down = np.array(evaluator.already_down if down is None else down, np.uint32)
        weight, budget, slack = weights_of(evaluator.probabilities, question.p0)
        is_candidate = weight <= budget
        is_candidate[down] = False
        is_candidate[evaluator.numbers_of(question.protect)] = False
        candidates = np.flatnonzero(is_candidate).astype(np.uint32)
        constraints = Constraints(
            candidates=candidates[np.argsort(weight[candidates], kind="stable")],
            weight=weight,
            budget=budget,
            max_order=len(candidates) if question.max_order is None else question.max_order,
            required=np.array(evaluator.numbers_of(question.require), np.uint32),
            interacting=question.interacting,
            base_size=len(down),
            base_impact=sum(evaluator.rounded(evaluator.costs.units[element]) for element in down.tolist()),
        )
        return Problem(evaluator, constraints.tightened(), slack)

    @property
    def grain(self) -> int:
        """The number of exact cost units that kernels count as one; see `Evaluator.grain`."""
        return self.evaluator.grain

    @property
    def identity(self) -> object:
        """The value that tells this problem from the others of its run, in a checkpoint."""
        return *self.evaluator.identity, self.constraints, self.grain, *self.above

    @cached_property
    def covered(self) -> set[Hashable]:
        """All that the rows `above` bring down."""
        return {loss for solution in self.above for loss in self.brought_down(solution)}

    def brought_down(self, solution: Solution) -> Collection[Hashable]:
        """Returns the names of all that loses some of its cost in a solution."""
        return self.evaluator.brought_down(solution)

    def admits(self, solution: Solution) -> bool:
        """Tells whether a solution can be the next row: it brings down something that no row `above` does."""
        if not self.above:
            return True
        if solution.rank() <= self.above[-1].rank():  # It was listed or passed over.
            return False
        return not self.covered.issuperset(self.brought_down(solution))

    def may_add_to_above(self) -> bool:
        """Returns false if the rows `above` surely leave nothing to bring down."""
        evaluator = self.evaluator
        costed = evaluator.names_of(number for number, units in enumerate(evaluator.costs.units) if units)
        return not costed or not self.covered.issuperset(costed)  # A simulator names its own losses.

    def with_constraints(self, **changes: Any) -> Self:
        return replace(self, constraints=self.constraints._replace(**changes).tightened())

    def without(self, protected: Sequence[int] | Integers | Indices) -> Self:
        """Returns the same problem with these candidates protected."""
        candidates = self.constraints.candidates
        return self.with_constraints(candidates=candidates[~np.isin(candidates, protected)])

    def within(self, budget: int) -> Self:
        """Returns the same problem with a smaller budget."""
        candidates = self.constraints.candidates
        affordable = candidates[self.constraints.weight[candidates] <= budget]
        return self.with_constraints(budget=budget, candidates=affordable)

    def count_sets(self) -> float:
        """Estimates how many sets of primary failures are within the limit, up to 1e300."""
        constraints, slots = self.constraints, 2000
        if constraints.max_order > 60:
            return 2.0 ** min(constraints.max_order, 996)
        # ways[k, s] counts the sets of k candidates whose weights, rounded down to slots, add up to s.
        ways = np.zeros((constraints.max_order + 1, slots + 1))
        ways[0, 0] = 1
        shares = constraints.weight[constraints.candidates] / (constraints.budget + 1)
        rounded, counts = np.unique((shares * slots).astype(np.int64), return_counts=True)
        for slot, count in zip(rounded.tolist(), counts.tolist(), strict=True):
            before = ways.copy()
            for taken in range(1, min(count, constraints.max_order, slots // slot if slot else count) + 1):
                choices = min(math.comb(count, taken), 10**100)
                ways[taken:, slot * taken :] += choices * before[:-taken, : slots + 1 - slot * taken]
            np.minimum(ways, 1e200, out=ways)
        return float(ways.sum())


class Knapsack(NamedTuple):
    """States one limit as a knapsack constraint: the weights of a plausible set fit into `capacity`."""

    weight: Integers  # by function, above 0
    capacity: int
    is_order: bool  # whether this is the limit on order, under which each function weighs 1

    def restrict(self, problem: WiredProblem, capacity: int) -> WiredProblem:
        """Returns a narrower problem that still allows every set that fits into this smaller capacity."""
        if self.is_order:
            return problem.with_constraints(max_order=capacity)
        return problem.with_constraints(budget=min(capacity, problem.constraints.budget))


@dataclass(frozen=True)
class WiredProblem(Problem):
    """A problem whose model is given as the flat arrays of a `Wiring`, through which kernels propagate.

    Presolve and the methods `bnb`, `cpsat` and `dfg` need this form.
    """

    units: Sequence[int]  # by function, its exact cost plus that of all that presolve merged into it
    wiring: Wiring
    base: State  # the state before any primary failure; it is copied, and never changed
    memo: dict[str, Any] = field(default_factory=dict)  # shared with all problems made from this one

    def __getstate__(self) -> dict[str, Any]:
        """Leaves `memo` out when the problem is pickled, since a cluster worker does not need it."""
        return {**vars(self), "memo": {}}

    @property
    def identity(self) -> object:
        return self.wiring, self.base.status, self.constraints, self.grain, *self.above

    def brought_down(self, solution: Solution) -> list[int]:
        """Returns the numbers of the faulty functions with a cost in this wiring, which may be presolved."""
        state, size, _ = self.state_after(np.array(solution.members, np.uint32))
        return self._costed(state.trail[:size])

    def may_add_to_above(self) -> bool:
        return not self.covered.issuperset(self._costed(self.everything_failed()[0]))

    def _costed(self, functions: Indices) -> list[int]:
        return cast("list[int]", functions[self.wiring.cost[functions] > 0].tolist())

    def units_of(self, functions: Iterable[int] | Indices) -> int:
        """Returns the exact cost of these functions."""
        if isinstance(functions, np.ndarray) and self.grain == 1:
            return int(self.wiring.cost[functions].sum())
        return sum(map(self.units.__getitem__, functions))

    @cached_property
    def base_units(self) -> int:
        """The impact of what is down before any primary failure."""
        return self.units_of(self.base.trail[: self.constraints.base_size])

    @cached_property
    def total_units(self) -> int:
        return sum(self.units)

    @property
    def has_supply(self) -> bool:
        return len(self.wiring.consumers.items) > 0

    def everything_failed(self) -> tuple[Indices, NDArray[np.int32]]:
        """Fails all candidates at once, and returns the functions that turn faulty, in order.

        The second result gives for each rule how many more faulty members it would need to fire.
        """
        state, size, _ = self.state_after(self.constraints.candidates)
        return state.trail[self.constraints.base_size : size], state.missing

    def state_after(self, failures: Indices) -> tuple[State, int, int]:
        """Returns a new state in which these have failed, the length of its trail, and the cost added."""
        state, size = self.base.copy(), self.constraints.base_size
        return state, *replace_failures(self.wiring, state, size, size, failures)

    def knapsacks(self) -> list[Knapsack]:
        """Returns the limits that bind as knapsack constraints, first the one that allows fewer sets."""
        constraints = self.constraints
        by_order = Knapsack(np.ones(len(constraints.weight), np.int64), constraints.max_order, is_order=True)
        weights = constraints.weight[constraints.candidates]
        if weights[len(weights) - constraints.max_order :].sum() <= constraints.budget:
            return [by_order]
        # A knapsack needs weights above 0. Each weight that is raised to 1 needs 1 more of capacity.
        raised = min(int((weights == 0).sum()), constraints.max_order)
        by_weight = Knapsack(np.maximum(constraints.weight, 1), constraints.budget + raised, is_order=False)
        any_order = self.with_constraints(max_order=len(weights))
        if any_order.constraints.max_order == constraints.max_order:
            return [by_weight]
        weight_first = any_order.count_sets() < self.with_constraints(budget=UNLIMITED - 1).count_sets()
        return [by_weight, by_order] if weight_first else [by_order, by_weight]
