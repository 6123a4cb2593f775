"""Ranks the cut sets of a condition: what each contributes, which are to blame, and what they assume."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.safety.dormancy.exposure import Exposure, cut_set_probability
from fpsearch.safety.dormancy.quadrature import CycleTooLong
from fpsearch.safety.hazard import Members
from fpsearch.safety.objectives import Judge

LOOKED_AT, KEPT = 20_000, 1000
"""Of a condition's most probable cut sets, `LOOKED_AT` are evaluated and `KEPT` go into a result."""

_POINTS = 100_000


class CutSetContribution(NamedTuple):
    """A cut set with its probabilities per mission. `blamed` names the objectives that it breaks."""

    events: Members
    worst_case: float | None
    average: float | None
    blamed: tuple[str, ...] = ()


class IndependenceClaim(NamedTuple):
    """The assumption that two events, which share `cut_sets` cut sets, are independent.

    `decides` names the objectives that would be missed if one event always caused the other.
    """

    condition: str
    events: tuple[str, str]
    cut_sets: int
    decides: tuple[str, ...]


def ranked_cut_sets(judge: Judge) -> list[CutSetContribution]:
    """Returns the shortest and the most probable cut sets, by falling worst-case probability."""
    hazard = judge.hazard
    short = itertools.takewhile(lambda members: len(members) <= judge.objective.order, hazard.shortest())
    if not judge.has_numbers:
        return [
            CutSetContribution(members, None, None)
            for members in itertools.islice(hazard.shortest(), LOOKED_AT)
        ]
    weights = {
        name: round(-1e9 * math.log(max(probability, 1e-300)))
        for name, probability in _worst_probabilities(judge).items()
    }
    sets = dict.fromkeys(
        itertools.chain(*(itertools.islice(s, LOOKED_AT) for s in (hazard.lightest(weights), short)))
    )
    found = [
        CutSetContribution(members, worst, None)
        for group, exposure in _by_test_intervals(judge, sets)
        for members, worst in zip(group, exposure.worst_case(cut_set_probability).tolist(), strict=True)
    ]
    return sorted(found, key=lambda one: (-float(f"{one.worst_case:.9e}"), len(one.events)))


def blamed(
    judge: Judge, sets: Sequence[CutSetContribution], value: float | None, by_worst_case: bool
) -> list[CutSetContribution]:
    """Returns the cut sets to list in a verdict, with the ones to blame for a miss marked and listed first.

    A set is to blame if it is too short, or if it is among the fewest without which the condition's
    probability, `value`, would meet the objective. `value` is None if that objective is not missed.
    """
    short = [one for one in sets if len(one.events) < judge.objective.order][:KEPT]
    kept = {one.events: one for one in (*short, *sets[:KEPT])}
    for group, exposure in _by_test_intervals(judge, kept if judge.has_numbers else ()):
        with contextlib.suppress(CycleTooLong):
            means, _ = exposure.converged_mean(exposure.average, cut_set_probability, _POINTS)
            for members, mean in zip(group, means.tolist(), strict=True):
                kept[members] = kept[members]._replace(average=mean)

    def share(one: CutSetContribution) -> float:
        return (None if by_worst_case else one.average) or one.worst_case or 0.0

    found, excess = [], 0.0 if value is None else value - judge.allowed
    for one in sorted(kept.values(), key=lambda one: -float(f"{share(one):.9e}")):
        reasons = []
        if len(one.events) < judge.objective.order:
            reasons.append("order")
        if excess > 0:
            reasons.append("probability")
        found.append(one._replace(blamed=tuple(reasons)))
        excess -= share(one)
    return sorted(found, key=lambda one: not one.blamed)


def claims(judge: Judge, sets: Sequence[CutSetContribution], margin: float) -> list[IndependenceClaim]:
    """Returns the pairs of events whose independence the cut sets assume, the decisive ones first.

    If two events were dependent, both together would be as probable as the rarer one. `margin` is how far the
    worst-case probability may rise.
    """
    down = _worst_probabilities(judge) if judge.has_numbers else {}
    amounts: dict[tuple[str, str], int] = {}
    sums: dict[tuple[str, str], float] = {}
    shortest: dict[tuple[str, str], int] = {}
    for events, worst, *_ in sets:
        for pair in itertools.combinations(events, 2):
            amounts[pair], sums[pair] = amounts.get(pair, 0) + 1, sums.get(pair, 0) + (worst or 0)
            shortest[pair] = min(shortest.get(pair, len(events)), len(events))
    found = []
    for pair, amount in amounts.items():
        rise = sums[pair] * (1 / (max(down.get(event, 1) for event in pair) or 1) - 1)
        decides = []
        if shortest[pair] == judge.objective.order:
            decides.append("order")
        if 0 <= margin < rise:
            decides.append("probability")
        found.append(IndependenceClaim(judge.hazard.name, pair, amount, tuple(decides)))
    return sorted(found, key=lambda claim: -len(claim.decides))


def _worst_probabilities(judge: Judge) -> dict[str, float]:
    """Returns each event's probability of having occurred by the end of the worst mission."""
    return dict(zip(judge.hazard.members, judge.exposure({}).at_worst()[1].ravel().tolist(), strict=True))


def _by_test_intervals(judge: Judge, sets: Iterable[Members]) -> Iterable[tuple[list[Members], Exposure]]:
    """Yields groups of cut sets whose events have the same test intervals, to be evaluated as one array."""
    periods = {
        name: judge.schedule.period(judge.laws[name]) for name in judge.hazard.members if name in judge.laws
    }
    groups: dict[tuple[int, ...], list[Members]] = {}
    for members in sets:
        groups.setdefault(tuple(sorted(map(periods.__getitem__, members))), []).append(members)
    for shape, group in groups.items():
        judge.hazard.context.check()
        laws = [[judge.laws[name] for name in sorted(members, key=periods.__getitem__)] for members in group]
        rates = np.array([[law.rate or 0.0 for law in own] for own in laws]).T
        probabilities = np.array([[law.probability or 0.0 for law in own] for own in laws]).T
        yield group, Exposure(judge.schedule, shape, rates, probabilities)
