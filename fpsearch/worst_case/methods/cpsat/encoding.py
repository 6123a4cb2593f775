"""Encodes a problem as a CP-SAT model.

A function may be claimed faulty only with a reason, so a solution's impact is never above the true impact of
its primary failures, and the true cascade is always a solution.

Loops need care. A loop of supply in which every function has lost all its suppliers is truly dead, so supply
may be its own reason. A loop through a breaker may not. There each function gets a level: a breaker's
members must be on a lower level than its target, and lost suppliers on no higher one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from fpsearch.propagation.kernel import FAULTY
from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.problem import WiredProblem

_WHOLE_BITS = 40
_DIGIT_BITS = 22
_SHORT_PATH = 64

T = TypeVar("T")


class Encoding:
    """Holds the CP-SAT model of a problem, with the `primary` and `faulty` variables of its functions.

    `digits` spell the impact in cost units, most significant first, in base `1 << _DIGIT_BITS`. There is one
    digit unless the total cost is too large for the solver's arithmetic.
    """

    def __init__(self, problem: WiredProblem, context: RunContext) -> None:
        self.model = model = CpModel()
        self._problem, self._context = problem, context
        constraints, wiring = problem.constraints, problem.wiring
        trail, missing = problem.everything_failed()
        self.down: list[int] = problem.base.trail[: constraints.base_size].tolist()
        uncertain: list[int] = sorted(trail.tolist())
        can_be_faulty = {*self.down, *uncertain}
        self.max_impact = problem.units_of(can_be_faulty)

        self.members = wiring.rules.transposed(len(wiring.target)).lists()
        self.rules_of: dict[int, list[int]] = {function: [] for function in uncertain}
        for rule in self._checked(np.flatnonzero(missing <= 0).tolist()):
            self.rules_of.get(int(wiring.target[rule]), []).append(rule)
        self.suppliers = {
            function: suppliers
            for function, suppliers in self._checked(enumerate(wiring.suppliers.lists()))
            if suppliers and function in self.rules_of and can_be_faulty.issuperset(suppliers)
        }

        self.primary = {
            function: model.new_bool_var("")
            for function in self._checked(sorted(constraints.candidates.tolist()))
        }
        self.faulty = {
            function: model.new_bool_var("")
            if self.rules_of[function] or function in self.suppliers
            else self.primary[function]
            for function in self._checked(uncertain)
        }
        self._levels = self._make_levels()
        for function in uncertain:
            context.check()
            self._require_reason(function)
        for function in constraints.required.tolist():
            if problem.base.status[function] != FAULTY:
                model.add_bool_or([self.faulty[function]] if function in self.faulty else [])

        chosen, weights = list(self.primary.values()), constraints.weight[list(self.primary)].tolist()
        self.weight_unit = math.gcd(*weights) or 1
        weights = [weight // self.weight_unit for weight in weights]
        budget = constraints.budget // self.weight_unit
        self.order = LinearExpr.sum(chosen)
        self.weight = LinearExpr.weighted_sum(chosen, weights)
        model.add(self.order <= constraints.max_order)
        if sum(sorted(weights, reverse=True)[: constraints.max_order]) > budget:
            model.add(self.weight <= budget)
        self.equal_weights = set(weights) <= {1}
        self.largest_sum = max(sum(weights), self.max_impact)
        context.check()
        self.digits = self._impact_digits()

    def digits_of(self, units: int) -> list[int]:
        """Splits an impact into the values of `digits`."""
        low = []
        for _ in self.digits[1:]:
            units, digit = divmod(units, 1 << _DIGIT_BITS)
            low.append(digit)
        return [units, *reversed(low)]

    def max_impact_with(self, first_digit: int) -> int:
        """Returns the greatest impact, in cost units, that begins with this digit."""
        return min(((first_digit + 1) << (_DIGIT_BITS * (len(self.digits) - 1))) - 1, self.max_impact)

    def _make_levels(self) -> dict[int, tuple[int, IntVar]]:
        """Returns for each function on a loop through a breaker the number of its loop, and its level."""
        breaking = [
            (member, function)
            for function, rules in self._checked(self.rules_of.items())
            for rule in rules
            for member in self.members[rule]
            if member in self.faulty
        ]
        if not breaking:
            return {}
        feeding = [(s, f) for f, suppliers in self.suppliers.items() for s in suppliers if s in self.faulty]
        cause, effect = np.array(breaking + feeding).T
        if _is_surely_acyclic(cause, effect, len(self._problem.units)):
            return {}
        loop = _strong_components(cause, effect, len(self._problem.units))
        cause, effect = cause[: len(breaking)], effect[: len(breaking)]
        # A loop needs a level for each of its functions that another of them can break.
        steps = np.bincount(loop[np.unique(effect[loop[cause] == loop[effect]])], minlength=len(loop))
        return {
            function: (int(loop[function]), self.model.new_int_var(0, int(steps[loop[function]]), ""))
            for function in self._checked(np.flatnonzero(steps[loop]).tolist())
        }

    def _checked(self, items: Iterable[T]) -> Iterator[T]:
        """Yields the items, and looks at the deadline now and then."""
        for number, item in enumerate(items):
            if not number % 64:
                self._context.check()
            yield item

    def _require_reason(self, function: int) -> None:
        """Lets a function be faulty only as a primary failure, by a fired rule, or for lack of supply."""
        faulty, primary = self.faulty[function], self.primary.get(function)
        if faulty is primary:
            return
        reasons = []
        if primary is not None:
            self.model.add_implication(primary, faulty)
            reasons.append(primary)
        for rule in self._checked(self.rules_of[function]):
            members = [self._before(m, function, gap=1) for m in self.members[rule] if m in self.faulty]
            reasons += self.at_least(int(self._problem.base.missing[rule]), members)
        if function not in self.suppliers:
            self.model.add_bool_or([~faulty, *reasons])
        for supplier in self.suppliers.get(function, ()):
            if supplier in self.faulty:
                self.model.add_bool_or([~faulty, *reasons, self._before(supplier, function, gap=0)])

    def _before(self, cause: int, effect: int, gap: int) -> IntVar:
        """Returns a literal that implies that `cause` is faulty and, on a loop, `gap` levels lower."""
        if cause not in self._levels or effect not in self._levels:
            return self.faulty[cause]
        (loop, level), (other_loop, other_level) = self._levels[cause], self._levels[effect]
        if loop != other_loop:
            return self.faulty[cause]
        literal = self.model.new_bool_var("")
        self.model.add_implication(literal, self.faulty[cause])
        self.model.add(level + gap <= other_level).only_enforce_if(literal)
        return literal

    def at_least(self, count: int, literals: Sequence[IntVar]) -> list[IntVar]:
        """Returns literals that each imply that `count` of the given literals hold."""
        if count == 1:
            return list(literals)
        enough = self.model.new_bool_var("")
        if count == len(literals):
            self.model.add_bool_and(literals).only_enforce_if(enough)
        else:
            self.model.add(LinearExpr.sum(literals) >= count * enough)
        return [enough]

    def _impact_digits(self) -> list[IntVar]:
        """Returns the digits of the impact. It adds the costs column by column, with carries."""
        units, base = self._problem.units, 1 << _DIGIT_BITS
        costed = [function for function in self.faulty if units[function]]
        literals = [self.faulty[function] for function in costed]
        rest, fixed = [units[function] for function in costed], self._problem.base_units
        digits: list[IntVar] = []
        carry: IntVar | int = 0
        while (most := self.max_impact >> (_DIGIT_BITS * len(digits))) >> _WHOLE_BITS:
            column = LinearExpr.weighted_sum(literals, [cost % base for cost in rest]) + fixed % base + carry
            digit, carry = (
                self.model.new_int_var(0, base - 1, ""),
                self.model.new_int_var(0, len(costed) + 1, ""),
            )
            self.model.add(column == digit + base * carry)
            digits.append(digit)
            rest, fixed = [cost // base for cost in rest], fixed // base
        digits.append(self.model.new_int_var(0, most, ""))
        self.model.add(LinearExpr.weighted_sum(literals, rest) + fixed + carry == digits[-1])
        return digits[::-1]


def _is_surely_acyclic(tail: Integers, head: Integers, count: int) -> bool:
    """Tells whether a graph has no long path and so no cycle, which saves the time to import SciPy."""
    for _ in range(_SHORT_PATH):
        continues = np.bincount(head, minlength=count)[tail] > 0
        if continues.all():
            break
        tail, head = tail[continues], head[continues]
    return not len(tail)


def _strong_components(tail: Integers, head: Integers, count: int) -> Integers:
    """Returns for each vertex of a graph the number of its strongly connected component."""
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1], np.int64)
