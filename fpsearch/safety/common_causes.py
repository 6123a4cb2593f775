"""Assesses common causes, such as zones. A common cause is one failure that brings about all its events."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fpsearch.safety.hazard import Hazard, Members
from fpsearch.safety.objectives import Judge

_KEPT, _KEPT_SETS, _LOOKED_AT = 20, 1000, 2000


class CommonCause(NamedTuple):
    """The effect of one common cause on one condition.

    `defeats` counts the cut sets of several events that lie wholly within the cause, and `shortens` the other
    cut sets that have several of its events. `cut_sets` has the first few of both. `order` is the condition's
    order if the cause counts as one failure. `ok` is None if the verdict depends on cut sets that were left
    out.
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


class CauseCutSet(NamedTuple):
    """A minimal cut set made of common `causes`, and of `events` that belong to no common cause."""

    condition: str
    order: int
    causes: tuple[str, ...]
    events: Members
    ok: bool


def common_causes(judge: Judge) -> Iterator[CommonCause]:
    """Yields each common cause that shortens a cut set of the condition, or that may do so."""
    hazard = judge.hazard
    for (attribute, value), group in hazard.study.groups().items():
        hazard.context.check()
        defeats, shortens = hazard.overlaps(group)
        misses = judge.misses_order(group, causes=1) if len(group) > 1 else False
        if defeats or shortens or misses is None:
            first = itertools.islice(hazard.shortest(group), _LOOKED_AT)
            sets = tuple(itertools.islice((m for m in first if len(group.intersection(m)) > 1), _KEPT))
            order = None if (rest := judge.order(group)) is None else min(rest + 1, judge.order() or 0)
            ok = None if misses is None else not misses
            yield CommonCause(hazard.name, attribute, value, order, defeats, shortens, ok, sets, group)


def cause_cut_sets(judge: Judge) -> tuple[list[CauseCutSet], bool | None]:
    """Returns the shortest cut sets that include a common cause, and whether they miss the required order.

    Each event is replaced by its common causes, if it has any, and the sets are minimised again. The second
    result is True if such a set is too short and also shorter than every cut set of events. It is None if it
    depends on cut sets that were left out.
    """
    hazard, needed = judge.hazard, judge.objective.order
    groups = {" ".join(cause): events for cause, events in hazard.study.groups().items()}
    if not groups:
        return [], False
    found: list[CauseCutSet] = []
    # A set that is shorter than every cut set of events holds a cause, and so comes first.
    for causes, events in itertools.islice(hazard.shortest_with(groups), _LOOKED_AT):
        if causes and len(found) < _KEPT_SETS:
            order = len(causes) + len(events)
            found.append(CauseCutSet(hazard.name, order, causes, events, order >= needed))
    if found and not found[0].ok and found[0].order < (judge.order() or 0):
        return found, True
    return found, None if _fewest_for_longer(hazard, groups.values()) < needed else False


def _fewest_for_longer(hazard: Hazard, groups: Iterable[frozenset[str]]) -> float:
    """Returns a lower bound on the causes and failures that make up a cut set beyond the known order.

    It is infinite if there is no such set, or if common causes cannot shorten one.
    """
    if hazard.max_order is None:
        return math.inf
    under = set(hazard.events.values()) if hazard.condition.when else set(hazard.study.events)
    sizes = sorted((len(group & under) for group in groups), reverse=True)
    left, fewest = hazard.max_order + 1, 0
    for size in sizes:
        if left > 1 and size > 1:
            left, fewest = max(left - size, 0), fewest + 1
    return fewest + left if fewest else math.inf
