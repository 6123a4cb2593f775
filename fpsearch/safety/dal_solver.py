"""Finds the cheapest development assurance levels with CP-SAT. Levels are ranks here, as in `dal_rules`."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model.decimals import Costs, product
from fpsearch.model.study import LEVELS, Study
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.threads import run_in_threads
from fpsearch.safety.dal_rules import DalRequirement, option_for
from fpsearch.safety.hazard import Members

HIGHEST_RANK = len(LEVELS) - 1
_MAX_UNITS = 2**53


class LevelCosts:
    """The cost of each level for each item, in whole `units` so that the solver adds them exactly."""

    def __init__(self, study: Study, items: Sequence[str]) -> None:
        costs, factors = study.dal_costs or {}, study.dal_cost_factors
        self._exact = Costs([product([costs[level], factors.get(n, 1)]) for n in items for level in LEVELS])
        if self._exact.total >= _MAX_UNITS:
            message = "the costs and their factors need more than 15 digits to add exactly; round them"
            raise InputError(study.says(("dal_costs",), message))
        self.units = {n: self._exact.units[at * len(LEVELS) :][: len(LEVELS)] for at, n in enumerate(items)}

    def total(self, ranks: Mapping[str, int]) -> float:
        return self._exact.value(sum(self.units[item][rank] for item, rank in ranks.items()))


def cheapest_levels(
    requirements: Sequence[DalRequirement],
    basic: Mapping[str, int],
    fixed: Mapping[str, int],
    level_costs: LevelCosts,
    context: RunContext,
) -> tuple[dict[str, int], str | None]:
    """Returns the cheapest rank of each item, and why the solver stopped if it did not finish.

    `reaches[group, rank]` says that every item of the group has at least the rank. One clause for each group
    covers both options: the group has the basic level, or another group has the next level below it.
    """
    from ortools.sat.python import cp_model

    from fpsearch.runtime.cpsat_solver import exact_solver

    model = cp_model.CpModel()
    reaches: dict[tuple[Members, int], Any] = {
        ((item,), rank): model.new_bool_var("") for item in basic for rank in range(1, HIGHEST_RANK + 1)
    }
    cost = []
    for item, rank in itertools.product(basic, range(1, HIGHEST_RANK + 1)):
        own = reaches[(item,), rank]
        cost.append((level_costs.units[item][rank] - level_costs.units[item][rank - 1]) * own)
        if rank > 1:
            model.add_implication(own, reaches[(item,), rank - 1])
        if item in fixed or rank <= basic[item] - 2:
            model.add(own == (rank <= fixed.get(item, HIGHEST_RANK)))

    def literal(group: Members, rank: int) -> Any:
        if rank > 0 and (group, rank) not in reaches:
            reaches[group, rank] = model.new_bool_var("")
            model.add_bool_and(reaches[(item,), rank] for item in group).only_enforce_if(reaches[group, rank])
        return rank <= 0 or reaches[group, rank]

    for rank, groups in dict.fromkeys(requirement[1:] for requirement in requirements):
        for group in groups:
            model.add_bool_or(literal(other, rank - (other != group)) for other in groups)
    model.minimize(sum(cost))
    solver = exact_solver(1, sum(map(max, level_costs.units.values())))
    solver.parameters.optimize_with_core = True
    statuses, stopped = [], "time limit"
    try:
        with contextlib.suppress(Stopped):
            run_in_threads(context, [lambda: statuses.append(solver.solve(model))], stop=solver.stop_search)
    except KeyboardInterrupt:
        stopped = "interrupted"
    ranks = {**basic, **fixed} if not fixed else dict.fromkeys(basic, HIGHEST_RANK) | dict(fixed)
    if statuses and statuses[0] in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        ranks = {
            n: sum(solver.value(reaches[(n,), rank]) for rank in range(1, HIGHEST_RANK + 1)) for n in basic
        }
    return _lowered(requirements, ranks, fixed, level_costs), None if statuses == [
        cp_model.OPTIMAL
    ] else stopped


def _lowered(
    requirements: Sequence[DalRequirement],
    ranks: dict[str, int],
    fixed: Mapping[str, int],
    level_costs: LevelCosts,
) -> dict[str, int]:
    """Lowers each item's level as far as the rules allow, where that costs no more."""
    uses: dict[str, list[DalRequirement]] = {item: [] for item in ranks if item not in fixed}
    for requirement in requirements:
        for item in uses.keys() & requirement.items:
            uses[item].append(requirement)
    for item, own in uses.items():
        for rank in range(kept := ranks[item]):
            ranks[item] = rank
            costs_no_more = level_costs.units[item][rank] <= level_costs.units[item][kept]
            if costs_no_more and all(option_for(requirement, ranks) for requirement in own):
                break
            ranks[item] = kept
    return ranks
