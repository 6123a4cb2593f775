"""Chooses what to protect against the scenarios known so far, by solving a hitting set problem with CP-SAT.

A scenario is ruled out once one of its primary failures is protected.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from fpsearch.errors import InputError
from fpsearch.runtime.context import RunContext

_DIGITS, _LEAST_DIGITS = 15, 4
_BITS = 24


class Prices:
    """Scales protection costs to whole numbers: exactly, or rounded down to 15 digits of their sum."""

    def __init__(self, costs: Mapping[int, float], budget: float) -> None:
        exact = {function: Fraction(repr(cost)) for function, cost in costs.items() if cost <= budget}
        amounts, total = set(exact.values()) - {0}, sum(exact.values())
        step = Fraction(
            math.gcd(*(a.numerator for a in amounts)) or 1, math.lcm(*(a.denominator for a in amounts))
        )
        if total > step * 10**_DIGITS:
            step = Fraction(10) ** (math.ceil(math.log10(total)) - _DIGITS)
            if min(amounts) < step * 10**_LEAST_DIGITS:
                raise InputError(
                    f"protection costs from {float(min(amounts)):g} to {float(max(amounts)):g} are too far "
                    "apart to add exactly; raise the least, or keep the budget below the greatest"
                )
        self.of = {function: cost // step for function, cost in exact.items()}
        self.budget = min(Fraction(repr(budget)), total) // step


def next_plan(
    scenarios: Mapping[tuple[int, ...], int], below: int, prices: Prices, context: RunContext
) -> tuple[int, ...] | None:
    """Returns the cheapest plan within the budget that leaves only impacts below `below`, or None.

    Ties go to the plan that leaves the least impact, then to the one with the fewest functions, then to the
    earliest. Further scenarios can only rule plans out or make them worse. So if a search confirms this plan,
    it is also the best in this order against all scenarios.
    """
    from ortools.sat.python import cp_model

    from fpsearch.runtime.cpsat_solver import exact_solver, is_feasible

    model = cp_model.CpModel()
    functions = sorted({member for members in scenarios for member in members if member in prices.of})
    protect = {function: model.new_bool_var("") for function in functions}
    levels = sorted({units for units in scenarios.values() if units < below})
    cleared = {units: model.new_bool_var("") for units in levels}  # no impact this large or larger is left
    for lower, higher in itertools.pairwise(levels):
        model.add_implication(cleared[lower], cleared[higher])
    for members, units in scenarios.items():
        options = [protect[member] for member in members if member in protect]
        model.add_bool_or([*options, ~cleared[units]] if units in cleared else options)
    price = cp_model.LinearExpr.weighted_sum(list(protect.values()), [prices.of[f] for f in functions])
    model.add(price <= prices.budget)
    solver = exact_solver(1, None)  # these models gain nothing from presolve
    solver.parameters.linearization_level = 2

    def fix_least(key: cp_model.LinearExprT) -> bool:
        """Minimises a key and fixes it at its optimum. Returns whether the model is feasible."""
        model.minimize(key)
        if is_solved := is_feasible(solver, model, context):
            model.add(key == solver.value(key))
        return is_solved

    if not fix_least(price):
        return None
    fix_least(sum(protect.values()) - (len(functions) + 1) * sum(cleared.values()))
    for chunk in _chunks(functions):
        fix_least(-sum(protect[function] * 2**place for place, function in enumerate(reversed(chunk))))
    return tuple(function for function in functions if solver.value(protect[function]))


def _chunks(functions: Sequence[int]) -> list[Sequence[int]]:
    """Splits the functions into chunks, for breaking ties between plans in the model's order.

    Each function of a chunk is weighted by a power of two, so a chunk must be short.
    """
    return [functions[start : start + _BITS] for start in range(0, len(functions), _BITS)]
