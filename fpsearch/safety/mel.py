"""Derives the minimum equipment list (MEL): the items that must work at dispatch."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law
from fpsearch.model.names import listing
from fpsearch.model.study import Study, require_study
from fpsearch.results import Remark, Status
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.equipment import not_equipment
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.objectives import Judge
from fpsearch.safety.study_results import ResultTable, StudyResult, remarks_of


class DispatchBreach(NamedTuple):
    """An objective that a condition misses when an item is failed at dispatch.

    `value` is the order or the probability per hour with the item failed, and `limit` is the objective.
    `certain` is false if the breach depends on cut sets that were left out, or on how often demands come.
    """

    item: str
    condition: str
    objective: str
    value: float | None
    limit: float
    certain: bool


@dataclass(frozen=True)
class EquipmentList(StudyResult):
    """The minimum equipment list. Any one `optional` item may be failed at dispatch.

    `already_missed` has the conditions that are not shown to meet their objectives even with everything
    working.
    """

    required: tuple[str, ...]
    optional: tuple[str, ...] = field(repr=False)
    breaches: tuple[DispatchBreach, ...] = field(repr=False)
    already_missed: tuple[str, ...] = field(repr=False)

    @property
    def ok(self) -> bool:
        return not self.already_missed

    @property
    def status(self) -> Status:
        """Exact if every breach is certain, and otherwise bounded: the list may require more than is needed.

        It is truncated if a remark says that something was left out.
        """
        if super().status is Status.TRUNCATED:
            return Status.TRUNCATED
        return Status.EXACT if all(breach.certain for breach in self.breaches) else Status.BOUNDED

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return {**self._json_fields(), "ok": self.ok}

    def tables(self) -> dict[str, ResultTable]:
        rows = [(one.item, True, *one[1:]) for one in self.breaches]
        free = [(item, False, *[None] * (len(DispatchBreach._fields) - 1)) for item in self.optional]
        return {"Equipment": (("item", "required", *DispatchBreach._fields[1:]), [*rows, *free])}


def mel(
    study: Model | Study,
    *,
    worst_case: bool = False,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> EquipmentList:
    """Returns the items whose failure at dispatch misses some objective. The options are as for `assess`."""
    study, limits = require_study(study), Limits(time_limit, memory_limit, threads, progress)
    return list_equipment(study, hazards_of(study, max_order, limits), worst_case)


def list_equipment(study: Study, hazards: Sequence[Hazard], worst_case: bool) -> EquipmentList:
    """Returns the minimum equipment list of a study whose cut sets have been found already."""
    items: dict[str, list[str]] = {}
    causes = not_equipment(study)
    for event in study.events:
        if event not in causes:
            items.setdefault(study.item_of(event), []).append(event)
    found: dict[str, list[DispatchBreach]] = {item: [] for item in items}
    already = []
    for judge in [Judge(hazard, worst_case) for hazard in hazards]:
        hazard = judge.hazard
        with hazard.within_limits("failing each item"):
            if any(_breaches(judge, "", [])):
                already.append(hazard.name)
            is_open = hazard.max_order is not None and not hazard.condition.when
            used = set(hazard.members if hazard.max_order is None else hazard.events.values())
            for item, events in items.items():
                if is_open or not used.isdisjoint(events):
                    found[item] += _breaches(judge, item, events)
    required = tuple(item for item in items if found[item])
    optional = tuple(item for item in items if not found[item])
    breaches = tuple(itertools.chain(*found.values()))
    remarks = remarks_of(hazards)
    if repeated := list({name: None for hazard in hazards for name in hazard.draws}):
        text = f"The list allows for events that can have several chances in a mission: {listing(repeated)}."
        remarks += (Remark(text),)
    if causes:
        names = listing([event for event in study.events if event in causes])
        remarks += (Remark(f"Not listed, since they are causes and no equipment: {names}."),)
    return EquipmentList(study.title, remarks, required, optional, breaches, tuple(already))


def _breaches(judge: Judge, item: str, events: Sequence[str]) -> Iterator[DispatchBreach]:
    """Yields the objectives that are missed with the item failed in all its modes, which is conservative."""
    name, (order, per_hour) = judge.hazard.name, judge.objective
    if (miss := judge.misses_order(events)) is not False:
        yield DispatchBreach(item, name, "order", judge.order(events), order, bool(miss))
    if per_hour is not None:
        figures = judge.figures(failed := dict.fromkeys(events, Law(probability=1.0)))
        miss = judge.misses_probability(figures)
        if miss is not False or judge.may_miss_by_repeats(failed):
            value = judge.judged(figures) / judge.schedule.mission_time
            yield DispatchBreach(item, name, "probability", value, per_hour, bool(miss))
