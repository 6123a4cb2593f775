"""The rules by which the members of a cut set may have less than its basic level. Levels are ranks here.

No member is more than two below the basic level. Members that depend on each other form a *group*, which has
the level of its lowest. One group has the basic level (option 1), or two have the next below it (option 2).
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fpsearch.model.study import SEVERITIES, Study
from fpsearch.safety.hazard import Hazard, Members

Groups = tuple[Members, ...]


class Demand(NamedTuple):
    """What one cut set asks of its items."""

    condition: str
    basic: int
    groups: Groups

    @property
    def items(self) -> Members:
        return tuple(itertools.chain(*self.groups))


def demands_of(study: Study, hazards: Iterable[Hazard]) -> list[Demand]:
    found: dict[Demand, None] = {}
    for hazard in hazards:
        basic = SEVERITIES.index(hazard.condition.severity)
        for members in filter(None, hazard.every_set()):
            items = tuple(dict.fromkeys(map(study.item_of, members)))
            found[Demand(hazard.name, basic, _groups(items, study.dependent))] = None
    return list(found)


def _groups(items: Members, dependent: Sequence[frozenset[str]]) -> Groups:
    groups: list[Members] = [(item,) for item in items]
    for together in dependent:
        if len(touched := [group for group in groups if not together.isdisjoint(group)]) > 1:
            merged = tuple(itertools.chain(*touched))
            groups = [merged if g is touched[0] else g for g in groups if g not in touched[1:]]
    return tuple(groups)


def option_for(demand: Demand, ranks: Mapping[str, int]) -> tuple[int, list[tuple[str, str]]] | None:
    """The option, 0 if nothing is downgraded, and the pairs that must be independent; None if none fits."""
    if (lowest := min(ranks[item] for item in demand.items)) < demand.basic - 2:
        return None
    if lowest >= demand.basic:
        return 0, []
    groups = sorted(demand.groups, key=lambda group: -min(ranks[item] for item in group))
    for option in 1, 2:
        leads, least = groups[:option], demand.basic + 1 - option
        if len(leads) == option and min(ranks[item] for item in leads[-1]) >= least:
            lower = [item for item in demand.items if ranks[item] < least]
            pairs = itertools.product(itertools.chain(*leads), lower)
            return option, [*(itertools.product(*leads) if option == 2 else ()), *pairs]
    return None


def blockers(demand: Demand, ranks: Mapping[str, int]) -> list[str]:
    """The fewest items whose levels alone leave no option for a demand that is not met."""
    lowest = [min(group, key=ranks.__getitem__) for group in demand.groups]
    return [item for item in lowest if ranks[item] < demand.basic - 2][:1] or lowest
