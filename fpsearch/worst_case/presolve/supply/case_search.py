"""Ranks the scenarios of a network with few breakers, by a region search of each case that `triggers` lists.

Most cases are far from the cutoff, so they are first bounded in groups. A set in any case of a group fails no
more than it would if all that is faulty in the group's cases were down as well.
"""

from __future__ import annotations

import itertools

import numpy as np

from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.presolve.supply.region_search import Branch, Chosen, RegionSearch
from fpsearch.worst_case.presolve.supply.triggers import Triggers

_SMALLEST_GROUP = 3


def open_cases(search: RegionSearch, triggers: Triggers, most: int) -> list[Chosen]:
    """Offers the set of each case, and returns those with room for more. It may raise `TooManyCases`."""
    cases = []
    for chosen in triggers.cases(most):
        search.offer(chosen)
        if triggers.has_room(chosen):
            cases.append(chosen)
    return cases


def branch_of(search: RegionSearch, triggers: Triggers, chosen: Chosen) -> Branch | None:
    """Returns the branch that stands for the larger sets of a case, or None if none of them can be ranked."""
    return search.branch(chosen, triggers.network.without(*triggers.outcome(chosen)))


def search_cases(search: RegionSearch, triggers: Triggers, cases: list[Chosen], context: RunContext) -> None:
    """Offers the pool the larger sets of these cases that belong in it. It starts with the smallest cases."""
    cases = sorted(cases, key=lambda chosen: (len(chosen.members), chosen.members))
    groups = [list(group) for _, group in itertools.groupby(cases, key=lambda chosen: len(chosen.members))]
    groups.reverse()
    while groups:
        group = groups.pop()
        if len(group) < _SMALLEST_GROUP:
            for chosen in group:
                context.check()
                if (branch := branch_of(search, triggers, chosen)) is not None:
                    search.exhaust(branch)
        elif _may_reach_cutoff(search, triggers, group, context):
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]


def _may_reach_cutoff(
    search: RegionSearch, triggers: Triggers, group: list[Chosen], context: RunContext
) -> bool:
    """Tells whether the bound on a group of cases with the same number of members reaches the cutoff."""
    whole = triggers.network
    faulty, watched = np.zeros(len(whole.cost), np.bool_), np.ones(len(whole.cost), np.bool_)
    for chosen in group:
        context.check()
        outcome = triggers.outcome(chosen)
        faulty |= outcome.faulty
        watched &= outcome.watched
        if search.reaches_cutoff(int(whole.cost[faulty].sum())):
            return True
    network = whole.without(faulty, watched)
    lost = network.lost_with(np.zeros(len(network.cost), np.bool_))
    impact = int(whole.cost[faulty].sum() + network.cost[lost].sum())
    return search.may_reach_cutoff(impact, group, network.without(lost))
