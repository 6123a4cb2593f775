"""`mel`: the equipment that must work at dispatch."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.model.gts import GTS
from fpsearch.model.names import listing
from fpsearch.model.study import Law, Study, require_study
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.equipment import not_equipment
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.objectives import Judge
from fpsearch.safety.study_results import Finding, Table, plain, remarks_of


class Breach(NamedTuple):
    """With the item failed, a condition has this order or probability per hour, and its objective is `limit`.

    Unless it is `certain`, that depends on cut sets that were left out, or on how often demands come.
    """

    item: str
    condition: str
    objective: str
    value: float | None
    limit: float
    certain: bool


@dataclass(frozen=True)
class EquipmentList(Finding):
    """Any one item that is `optional` may be failed at dispatch. `already_missed` has the conditions that are
    not shown to meet their objectives even with everything working."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = field(repr=False)
    breaches: tuple[Breach, ...] = field(repr=False)
    already_missed: tuple[str, ...] = field(repr=False)

    @property
    def ok(self) -> bool:
        return not self.already_missed

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain({**{k: v for k, v in vars(self).items() if k != "title"}, "ok": self.ok})  # type: ignore[no-any-return]

    def tables(self) -> dict[str, Table]:
        rows = [(one.item, True, *one[1:]) for one in self.breaches]
        free = [(item, False, *[None] * (len(Breach._fields) - 1)) for item in self.optional]
        return {"Equipment": (("item", "required", *Breach._fields[1:]), [*rows, *free])}


def mel(
    study: Study | GTS,
    *,
    worst_case: bool = False,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> EquipmentList:
    """The items whose failure at dispatch misses some objective. The options are those of `assess`."""
    study, effort = require_study(study), Limits(time_limit, memory_limit, threads, progress)
    return list_equipment(study, hazards_of(study, max_order, effort), worst_case)


def list_equipment(study: Study, hazards: Sequence[Hazard], worst_case: bool) -> EquipmentList:
    items: dict[str, list[str]] = {}
    causes = not_equipment(study)
    for event in study.events:
        if event not in causes:
            items.setdefault(study.item_of(event), []).append(event)
    found: dict[str, list[Breach]] = {item: [] for item in items}
    already = []
    for judge in [Judge(hazard, worst_case) for hazard in hazards]:
        hazard = judge.hazard
        with hazard.within_limits("failing each item"):
            already += [hazard.name] * any(_breaches(judge, "", []))
            is_open = hazard.max_order is not None and not hazard.condition.when
            used = set(hazard.members if hazard.max_order is None else hazard.events.values())
            for item, events in items.items():
                if is_open or not used.isdisjoint(events):
                    found[item] += _breaches(judge, item, events)
    required, optional = (
        tuple(item for item in items if bool(found[item]) == wanted) for wanted in (True, False)
    )
    breaches = tuple(itertools.chain(*found.values()))
    remarks = remarks_of(hazards)
    if repeated := list({name: None for hazard in hazards for name in hazard.draws}):
        remarks += (
            f"The list allows for events that can have several chances in a mission: {listing(repeated)}.",
        )
    if causes:
        names = listing([event for event in study.events if event in causes])
        remarks += (f"Not listed, since they are causes and no equipment: {names}.",)
    return EquipmentList(study.title, remarks, required, optional, breaches, tuple(already))


def _breaches(judge: Judge, item: str, events: Sequence[str]) -> Iterator[Breach]:
    """An item is failed in all its modes at once, which is conservative."""
    name, (order, per_hour) = judge.hazard.name, judge.objective
    if (miss := judge.misses_order(events)) is not False:
        yield Breach(item, name, "order", judge.order(events), order, bool(miss))
    if per_hour is not None:
        figures = judge.figures(failed := dict.fromkeys(events, Law(probability=1.0)))
        miss = judge.misses_probability(figures)
        if miss is not False or judge.may_miss_by_draws(failed):
            value = judge.judged(figures) / judge.calendar.mission_time
            yield Breach(item, name, "probability", value, per_hour, bool(miss))
