"""What one cause does to the cut sets of a condition. It is one failure that brings all its events about."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from fpsearch.model.study import Study
from fpsearch.safety.hazard import Members
from fpsearch.safety.judging import Judge

_KEPT, _LOOKED_AT = 20, 2000


class CommonCause(NamedTuple):
    """It `defeats` so many cut sets by itself, and `shortens` so many more; `cut_sets` has the first.

    `order` is that of the condition with this cause. `ok` is None if that depends on cut sets left out.
    """

    condition: str
    attribute: str
    value: str
    order: int | None
    defeats: int
    shortens: int
    ok: bool | None
    cut_sets: tuple[Members, ...]
    events: frozenset[str]


def common_causes(judge: Judge) -> Iterator[CommonCause]:
    hazard = judge.hazard
    for (attribute, value), group in _groups(hazard.study).items():
        hazard.watch.check()
        defeats, shortens = hazard.overlaps(group)
        misses = judge.misses_order(group, causes=1) if len(group) > 1 else False
        if defeats or shortens or misses is None:
            first = itertools.islice(hazard.shortest(group), _LOOKED_AT)
            sets = tuple(itertools.islice((m for m in first if len(group.intersection(m)) > 1), _KEPT))
            order = None if (rest := judge.order(group)) is None else min(rest + 1, judge.order() or 0)
            ok = None if misses is None else not misses
            yield CommonCause(hazard.name, attribute, value, order, defeats, shortens, ok, sets, group)


def _groups(study: Study) -> dict[tuple[str, str], frozenset[str]]:
    dependent = {
        ("dependent", ", ".join(sorted(items))): frozenset(
            e for e in study.events if study.item_of(e) in items
        )
        for items in study.dependent
    }
    return {**study.causes, **dependent}
