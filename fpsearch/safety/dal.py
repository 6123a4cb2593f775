"""`allocate_dal`: the cheapest development assurance levels."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.decimals import Costs, product
from fpsearch.model.names import listing, unknown
from fpsearch.model.study import LEVELS, Study, require_study
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.runtime.threads import run_in_threads
from fpsearch.safety.dal_rules import Demand, blockers, demands_of, option_for
from fpsearch.safety.hazard import Hazard, Members, hazards_of
from fpsearch.safety.study_results import Finding, Table, plain, remarks_of

_TOP = len(LEVELS) - 1
_MAX_UNITS = 2**53


class Downgrade(NamedTuple):
    """How one cut set is met: `option` is 1 or 2, or 0 if no item is below the basic level, or None if it is
    not met. `independent` has the pairs of items that this relies on."""

    condition: str
    items: Members
    basic: str
    option: int | None
    independent: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class DalAllocation(Finding):
    """If the fixed levels leave none, `levels` is empty and `conflict` has a smallest set of requirements
    that cannot be met together. If it is `checked`, `levels` are those given; `cheapest` is the least cost.
    """

    ok: bool
    cost: float | None
    levels: Mapping[str, str] = field(repr=False)
    basic: Mapping[str, str] = field(repr=False)
    cut_sets: tuple[Downgrade, ...] = field(repr=False)
    conflict: tuple[str, ...] = field(repr=False)
    checked: bool = field(repr=False)
    cheapest: float | None = field(repr=False)
    proven: bool = field(repr=False)
    """No allocation is cheaper than `cheapest`, and no cut set was left out."""
    stopped: str | None = field(repr=False)

    @property
    def independent(self) -> tuple[tuple[str, str], ...]:
        """All pairs that some cut set relies on."""
        return tuple(sorted({(min(pair), max(pair)) for one in self.cut_sets for pair in one.independent}))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = {key: value for key, value in vars(self).items() if key != "title"}
        return plain({**keys, "independent": self.independent})  # type: ignore[no-any-return]

    def tables(self) -> dict[str, Table]:
        sets = [(*one[:-1], tuple(" / ".join(pair) for pair in one.independent)) for one in self.cut_sets]
        return {
            "Levels": (
                ("item", "level", "basic"),
                [(n, level, self.basic[n]) for n, level in self.levels.items()],
            ),
            "Downgrading": (Downgrade._fields, sets),
            "Independent items": (("item", "other"), self.independent),
            **(
                {"Conflict": (("requirement",), [(text,) for text in self.conflict])} if self.conflict else {}
            ),
        }


def allocate_dal(
    study: Study,
    *,
    fixed: Mapping[str, str] | None = None,
    check: Mapping[str, str] | None = None,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> DalAllocation:
    """The cheapest levels that the downgrading rules allow. At the time limit or on Ctrl-C, the best so far.

    Args:
        study: It needs `dal_costs`.
        fixed: Levels by item, beside those of `dal_fixed`.
        check: The level of every item. They are checked, and compared with the cheapest.
        max_order, time_limit, memory_limit, threads, progress: As for `assess`.
    """
    effort = Limits(time_limit, memory_limit, threads, progress)
    if (study := require_study(study)).dal_costs is None:
        example = "dal_costs: {A: 20, B: 15, C: 5, D: 4, E: 0}"
        raise InputError(
            study.says(("conditions",), f"the study needs the cost of each level, as in {example}")
        )
    given = _ranks(study, fixed or {}), None if check is None else _ranks(study, check)
    return allocate_levels(study, hazards_of(study, max_order, effort), effort, *given)


def _ranks(study: Study, levels: Mapping[str, str]) -> dict[str, int]:
    known = dict.fromkeys(map(study.item_of, study.events))
    if strangers := [unknown("item", item, known) for item in levels if item not in known]:
        raise InputError(*strangers[:20])
    return {item: LEVELS.index(values.level(level, item)) for item, level in levels.items()}


def allocate_levels(
    study: Study,
    hazards: Sequence[Hazard],
    effort: Limits,
    fixed: Mapping[str, int],
    check: Mapping[str, int] | None,
) -> DalAllocation:
    demands, fixed = demands_of(study, hazards), _ranks(study, study.dal_fixed) | dict(fixed)
    basic = dict.fromkeys(map(study.item_of, study.events), 0)
    for demand in demands:
        basic |= {item: demand.basic for item in demand.items if basic[item] < demand.basic}
    if check is not None and (
        missing := [item for item in basic if basic[item] and item not in {**fixed, **check}]
    ):
        raise InputError(f"the allocation to check gives no level to {listing(missing)}")
    prices = _Prices(study, list(basic))
    context = effort._replace(threads=1).start("cpsat", lambda: "allocating levels")
    conflict = _conflict(demands, dict.fromkeys(basic, _TOP) | fixed)
    best, stopped = ({}, None) if conflict else _cheapest(demands, basic, fixed, prices, context)
    ranks = best if check is None else dict.fromkeys(basic, 0) | fixed | dict(check)
    if check is not None:
        clashes = (
            (f"{item} is fixed at {LEVELS[rank]}", f"it is given {LEVELS[ranks[item]]}")
            for item, rank in fixed.items()
            if ranks[item] != rank
        )
        conflict = next(clashes, ()) or _conflict(demands, ranks, "is given")
    is_whole = all(hazard.max_order is None for hazard in hazards)
    return DalAllocation(
        study.title,
        remarks_of(hazards),
        ok=not conflict and is_whole,
        cost=prices.total(ranks) if ranks else None if conflict else 0.0,
        levels={item: LEVELS[rank] for item, rank in ranks.items()},
        basic={item: LEVELS[rank] for item, rank in basic.items()},
        cut_sets=tuple(_downgrade(demand, ranks) for demand in demands if ranks),
        conflict=conflict,
        checked=check is not None,
        cheapest=prices.total(best) if best else None,
        proven=stopped is None and is_whole,
        stopped=stopped,
    )


def _downgrade(demand: Demand, ranks: Mapping[str, int]) -> Downgrade:
    option, pairs = option_for(demand, ranks) or (None, [])
    return Downgrade(demand.condition, demand.items, LEVELS[demand.basic], option, tuple(pairs))


def _conflict(
    demands: Sequence[Demand], ranks: Mapping[str, int], verb: str = "is fixed at"
) -> tuple[str, ...]:
    """A higher level never harms, so every conflict lies within one cut set."""
    unmet = [(blockers(demand, ranks), demand) for demand in demands if option_for(demand, ranks) is None]
    if not unmet:
        return ()
    items, demand = min(unmet, key=lambda pair: len(pair[0]))
    tied = "".join(f", with {' and '.join(group)} dependent" for group in demand.groups if len(group) > 1)
    members = " + ".join(demand.items)
    need = f"{demand.condition} needs level {LEVELS[demand.basic]} of its cut set {members}{tied}"
    return need, *(f"{item} {verb} {LEVELS[ranks[item]]}" for item in items)


class _Prices:
    def __init__(self, study: Study, items: Sequence[str]) -> None:
        costs, factors = study.dal_costs or {}, study.dal_cost_factors
        self._exact = Costs([product([costs[level], factors.get(n, 1)]) for n in items for level in LEVELS])
        if self._exact.total >= _MAX_UNITS:
            message = "the costs and their factors need more than 15 digits to add exactly; round them"
            raise InputError(study.says(("dal_costs",), message))
        self.units = {n: self._exact.units[at * len(LEVELS) :][: len(LEVELS)] for at, n in enumerate(items)}

    def total(self, ranks: Mapping[str, int]) -> float:
        return self._exact.value(sum(self.units[item][rank] for item, rank in ranks.items()))


def _cheapest(
    demands: Sequence[Demand],
    basic: Mapping[str, int],
    fixed: Mapping[str, int],
    prices: _Prices,
    context: RunContext,
) -> tuple[dict[str, int], str | None]:
    """Both options at once: each group has the basic level, or some other group has the next below it."""
    from ortools.sat.python import cp_model

    from fpsearch.runtime.cpsat_solver import exact_solver

    model = cp_model.CpModel()
    reaches: dict[tuple[Members, int], Any] = {
        ((item,), rank): model.new_bool_var("") for item in basic for rank in range(1, _TOP + 1)
    }
    cost = []
    for item, rank in itertools.product(basic, range(1, _TOP + 1)):
        cost.append(
            (prices.units[item][rank] - prices.units[item][rank - 1]) * (own := reaches[(item,), rank])
        )
        if rank > 1:
            model.add_implication(own, reaches[(item,), rank - 1])
        if item in fixed or rank <= basic[item] - 2:
            model.add(own == (rank <= fixed.get(item, _TOP)))

    def literal(group: Members, rank: int) -> Any:
        if rank > 0 and (group, rank) not in reaches:
            reaches[group, rank] = model.new_bool_var("")
            model.add_bool_and(reaches[(item,), rank] for item in group).only_enforce_if(reaches[group, rank])
        return rank <= 0 or reaches[group, rank]

    for rank, groups in dict.fromkeys(demand[1:] for demand in demands):
        for group in groups:
            model.add_bool_or(literal(other, rank - (other != group)) for other in groups)
    model.minimize(sum(cost))
    solver = exact_solver(1, sum(map(max, prices.units.values())))
    solver.parameters.optimize_with_core = True
    statuses, stopped = [], "time limit"
    try:
        with contextlib.suppress(Stopped):
            run_in_threads(context, [lambda: statuses.append(solver.solve(model))], stop=solver.stop_search)
    except KeyboardInterrupt:
        stopped = "interrupted"
    ranks = {**basic, **fixed} if not fixed else dict.fromkeys(basic, _TOP) | dict(fixed)
    if statuses and statuses[0] in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        ranks = {n: sum(solver.value(reaches[(n,), rank]) for rank in range(1, _TOP + 1)) for n in basic}
    return _lowered(demands, ranks, fixed, prices), None if statuses == [cp_model.OPTIMAL] else stopped


def _lowered(
    demands: Sequence[Demand], ranks: dict[str, int], fixed: Mapping[str, int], prices: _Prices
) -> dict[str, int]:
    """Where levels cost the same, no item keeps a higher one than it needs."""
    uses: dict[str, list[Demand]] = {item: [] for item in ranks if item not in fixed}
    for demand in demands:
        for item in uses.keys() & demand.items:
            uses[item].append(demand)
    for item, own in uses.items():
        for rank in range(kept := ranks[item]):
            ranks[item] = rank
            if prices.units[item][rank] <= prices.units[item][kept] and all(
                option_for(d, ranks) for d in own
            ):
                break
            ranks[item] = kept
    return ranks
