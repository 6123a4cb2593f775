"""Describes a study for `check`, apart from the study's model."""

from __future__ import annotations

from collections.abc import Iterator

from fpsearch.model.names import listing
from fpsearch.model.study import ConditionOverview, Study, StudyOverview
from fpsearch.safety.event_data import known_laws, unread_numbers


def overview_of(study: Study) -> StudyOverview:
    """Returns the study's conditions, and the counts of its events, items and common causes."""
    laws = known_laws(study, study.events)
    return StudyOverview(
        title=study.title,
        mission_time=study.mission_time,
        has_model=study.model is not None,
        conditions={
            name: ConditionOverview(c.severity, c.objective, c.cost, c.when, len(c.cut_sets), c.max_order)
            for name, c in study.conditions.items()
        },
        events=len(study.events),
        dormant=tuple(name for name, law in laws.items() if law.test_interval),
        items=len(set(map(study.item_of, study.events))),
        causes={" ".join(cause): len(events) for cause, events in study.groups().items()},
    )


def warnings_of(study: Study) -> Iterator[str]:
    """Yields warnings of what may keep `assess` from a verdict, or make its verdict too optimistic."""
    laws = known_laws(study, study.events)
    lawless = [name for name in study.events if name not in laws]
    unread = [name for condition in study.conditions for name in unread_numbers(study, condition)]
    lawless = list(dict.fromkeys(lawless + unread))
    if any(condition.objective.per_hour is not None for condition in study.conditions.values()):
        if study.mission_time is None:
            yield "there is no `mission_time`, which a probability per hour needs"
        elif lawless:
            yield f"there is no rate or probability for {listing(lawless)}"
    for name, condition in study.conditions.items():
        if condition.when is None and condition.max_order is not None and condition.remainder is None:
            yield f"{name!r} is listed only up to order {condition.max_order}, and has no `remainder`"
    zoned = {event for (key, _), events in study.causes.items() if key == "zone" for event in events}
    if zoned and (unzoned := [name for name in study.events if name not in zoned | study.external]):
        yield f"these events are in no zone: {listing(unzoned)}"
