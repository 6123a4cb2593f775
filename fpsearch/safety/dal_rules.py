"""The rules by which items in a cut set may have a lower DAL than the condition's severity calls for.

That DAL is the *basic level*. Levels are ranks here, from 0 for E to 4 for A. No item may be more than two
below the basic level. Items that depend on each other form a *group*, whose level is that of its lowest item.
Either one group has the basic level (option 1), or two groups have the next level below it (option 2).
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fpsearch.model.study import SEVERITIES, Study
from fpsearch.safety.hazard import Hazard, Members

Groups = tuple[Members, ...]


class DalRequirement(NamedTuple):
    """What one cut set requires: the `basic` level, to be met by its `groups` of dependent items."""

    condition: str
    basic: int
    groups: Groups

    @property
    def items(self) -> Members:
        return tuple(itertools.chain(*self.groups))


def requirements_of(study: Study, hazards: Iterable[Hazard]) -> list[DalRequirement]:
    """Returns the distinct requirements of all the cut sets of all the conditions."""
    found: dict[DalRequirement, None] = {}
    for hazard in hazards:
        basic = SEVERITIES.index(hazard.condition.severity)
        for members in filter(None, hazard.every_set()):
            items = tuple(dict.fromkeys(map(study.item_of, members)))
            found[DalRequirement(hazard.name, basic, _groups(items, study.dependent))] = None
    return list(found)


def _groups(items: Members, dependent: Sequence[frozenset[str]]) -> Groups:
    """Splits the items of a cut set into groups, so that dependent items share a group."""
    groups: list[Members] = [(item,) for item in items]
    for together in dependent:
        if len(touched := [group for group in groups if not together.isdisjoint(group)]) > 1:
            merged = tuple(itertools.chain(*touched))
            groups = [merged if g is touched[0] else g for g in groups if g not in touched[1:]]
    return tuple(groups)


def option_for(
    requirement: DalRequirement, ranks: Mapping[str, int]
) -> tuple[int, list[tuple[str, str]]] | None:
    """Returns the option that the levels meet and the pairs of items that must be independent for it.

    The option is 0 if no item is below the basic level. The result is None if no option is met.
    """
    if (lowest := min(ranks[item] for item in requirement.items)) < requirement.basic - 2:
        return None
    if lowest >= requirement.basic:
        return 0, []
    groups = sorted(requirement.groups, key=lambda group: -min(ranks[item] for item in group))
    for option in 1, 2:
        leads, least = groups[:option], requirement.basic + 1 - option
        if len(leads) == option and min(ranks[item] for item in leads[-1]) >= least:
            lower = [item for item in requirement.items if ranks[item] < least]
            pairs = itertools.product(itertools.chain(*leads), lower)
            return option, [*(itertools.product(*leads) if option == 2 else ()), *pairs]
    return None


def blockers(requirement: DalRequirement, ranks: Mapping[str, int]) -> list[str]:
    """Returns the fewest items whose levels alone rule out both options of an unmet requirement."""
    lowest = [min(group, key=ranks.__getitem__) for group in requirement.groups]
    return [item for item in lowest if ranks[item] < requirement.basic - 2][:1] or lowest
