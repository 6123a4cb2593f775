"""Allocates the cheapest development assurance levels (DAL), or checks a given allocation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.kinds import Model
from fpsearch.model.names import listing, unknown
from fpsearch.model.study import LEVELS, Study, require_study
from fpsearch.results import Status
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.dal_rules import DalRequirement, blockers, option_for, requirements_of
from fpsearch.safety.dal_solver import HIGHEST_RANK, LevelCosts, cheapest_levels
from fpsearch.safety.hazard import Hazard, Members, hazards_of
from fpsearch.safety.study_results import ResultTable, StudyResult, json_value, remarks_of


class DalDowngrade(NamedTuple):
    """How the levels satisfy one cut set.

    `option` is 1 or 2 as in `dal_rules`, 0 if no item is below the `basic` level, or None if the rules are
    broken. `independent` has the pairs of items whose independence the option needs.
    """

    condition: str
    items: Members
    basic: str
    option: int | None
    independent: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class DalAllocation(StudyResult):
    """The development assurance level of each item.

    If the fixed levels allow no allocation, `levels` is empty and `conflict` has a smallest set of
    requirements that cannot hold together. If `checked` is true, `levels` are the user's own, and `cheapest`
    is the least cost of any allocation.
    """

    ok: bool
    cost: float | None
    levels: Mapping[str, str] = field(repr=False)
    basic: Mapping[str, str] = field(repr=False)
    cut_sets: tuple[DalDowngrade, ...] = field(repr=False)
    conflict: tuple[str, ...] = field(repr=False)
    checked: bool = field(repr=False)
    cheapest: float | None = field(repr=False)
    proven: bool = field(repr=False)
    """This says that no allocation costs less than `cheapest`, and that no cut set was left out."""
    stopped: str | None = field(repr=False)

    @property
    def independent(self) -> tuple[tuple[str, str], ...]:
        """All the pairs of items whose independence some cut set needs."""
        return tuple(sorted({(min(pair), max(pair)) for one in self.cut_sets for pair in one.independent}))

    @property
    def status(self) -> Status:
        """Exact if the solver finished, and bounded if it was stopped, since a lower cost may then exist.

        It is truncated if a remark says that something was left out.
        """
        if super().status is Status.TRUNCATED:
            return Status.TRUNCATED
        return Status.EXACT if self.stopped is None else Status.BOUNDED

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return {**self._json_fields(), "independent": json_value(self.independent)}

    def tables(self) -> dict[str, ResultTable]:
        sets = [(*one[:-1], tuple(" / ".join(pair) for pair in one.independent)) for one in self.cut_sets]
        levels = [(item, level, self.basic[item]) for item, level in self.levels.items()]
        tables: dict[str, ResultTable] = {
            "Levels": (("item", "level", "basic"), levels),
            "Downgrading": (DalDowngrade._fields, sets),
            "Independent items": (("item", "other"), self.independent),
        }
        if self.conflict:
            tables["Conflict"] = ("requirement",), [(text,) for text in self.conflict]
        return tables


def allocate_dal(
    study: Model | Study,
    *,
    fixed: Mapping[str, str] | None = None,
    check: Mapping[str, str] | None = None,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> DalAllocation:
    """Returns the cheapest levels that the downgrading rules allow.

    At the time limit or on Ctrl-C, it returns the best allocation found so far.

    Args:
        study: A study that has `dal_costs`.
        fixed: The levels of some items, in addition to the study's `dal_fixed`.
        check: The level of every item, to be checked and compared with the cheapest allocation.
        max_order, time_limit, memory_limit, threads, progress: As for `assess`.
    """
    limits = Limits(time_limit, memory_limit, threads, progress)
    if (study := require_study(study)).dal_costs is None:
        example = "dal_costs: {A: 20, B: 15, C: 5, D: 4, E: 0}"
        raise InputError(
            study.says(("conditions",), f"the study needs the cost of each level, as in {example}")
        )
    given = _ranks(study, fixed or {}), None if check is None else _ranks(study, check)
    return allocate_levels(study, hazards_of(study, max_order, limits), limits, *given)


def _ranks(study: Study, levels: Mapping[str, str]) -> dict[str, int]:
    """Checks the items and levels that a user gives, and returns each item's level as a rank."""
    known = dict.fromkeys(map(study.item_of, study.events))
    if strangers := [unknown("item", item, known) for item in levels if item not in known]:
        raise InputError(*strangers[:20])
    return {item: LEVELS.index(values.level(level, item)) for item, level in levels.items()}


def allocate_levels(
    study: Study,
    hazards: Sequence[Hazard],
    limits: Limits,
    fixed: Mapping[str, int],
    check: Mapping[str, int] | None,
) -> DalAllocation:
    """Returns the allocation for a study whose cut sets have been found already.

    Levels are given as ranks.
    """
    requirements, fixed = requirements_of(study, hazards), _ranks(study, study.dal_fixed) | dict(fixed)
    basic = dict.fromkeys(map(study.item_of, study.events), 0)
    for requirement in requirements:
        basic |= {item: requirement.basic for item in requirement.items if basic[item] < requirement.basic}
    if check is not None:
        missing = [item for item in basic if basic[item] and item not in fixed and item not in check]
        if missing:
            raise InputError(f"the allocation to check gives no level to {listing(missing)}")
    level_costs = LevelCosts(study, list(basic))
    context = limits._replace(threads=1).start("cpsat", lambda: "allocating levels")
    conflict = _conflict(requirements, dict.fromkeys(basic, HIGHEST_RANK) | fixed)
    best, stopped = (
        ({}, None) if conflict else cheapest_levels(requirements, basic, fixed, level_costs, context)
    )
    ranks = best if check is None else dict.fromkeys(basic, 0) | fixed | dict(check)
    if check is not None:
        clashes = (
            (f"{item} is fixed at {LEVELS[rank]}", f"it is given {LEVELS[ranks[item]]}")
            for item, rank in fixed.items()
            if ranks[item] != rank
        )
        conflict = next(clashes, ()) or _conflict(requirements, ranks, "is given")
    cost = None if conflict and not ranks else level_costs.total(ranks)
    is_whole = all(hazard.max_order is None for hazard in hazards)
    return DalAllocation(
        study.title,
        remarks_of(hazards),
        ok=not conflict and is_whole,
        cost=cost,
        levels={item: LEVELS[rank] for item, rank in ranks.items()},
        basic={item: LEVELS[rank] for item, rank in basic.items()},
        cut_sets=tuple(_downgrade(requirement, ranks) for requirement in requirements if ranks),
        conflict=conflict,
        checked=check is not None,
        cheapest=level_costs.total(best) if best else None,
        proven=stopped is None and is_whole,
        stopped=stopped,
    )


def _downgrade(requirement: DalRequirement, ranks: Mapping[str, int]) -> DalDowngrade:
    option, pairs = option_for(requirement, ranks) or (None, [])
    return DalDowngrade(
        requirement.condition, requirement.items, LEVELS[requirement.basic], option, tuple(pairs)
    )


def _conflict(
    requirements: Sequence[DalRequirement], ranks: Mapping[str, int], verb: str = "is fixed at"
) -> tuple[str, ...]:
    """Returns the fewest requirements, in words, that these levels break, or () if they break none.

    A higher level never breaks a rule, so every conflict lies within one cut set.
    """
    unmet = [
        (blockers(requirement, ranks), requirement)
        for requirement in requirements
        if option_for(requirement, ranks) is None
    ]
    if not unmet:
        return ()
    items, requirement = min(unmet, key=lambda pair: len(pair[0]))
    tied = "".join(
        f", with {' and '.join(group)} dependent" for group in requirement.groups if len(group) > 1
    )
    members = " + ".join(requirement.items)
    need = f"{requirement.condition} needs level {LEVELS[requirement.basic]} of its cut set {members}{tied}"
    return need, *(f"{item} {verb} {LEVELS[ranks[item]]}" for item in items)
