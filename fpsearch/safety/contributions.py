"""The cut sets of a condition one by one: how likely each is, which are to blame, and what they assume."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.safety.dormancy.exposure import Exposure, all_of
from fpsearch.safety.dormancy.quadrature import TooLong
from fpsearch.safety.hazard import Members
from fpsearch.safety.objectives import Judge

LOOKED_AT, KEPT = 20_000, 1000
"""The likeliest cut sets of a condition that are weighed, and those of them that a result holds."""

_POINTS = 100_000


class Contribution(NamedTuple):
    """One cut set, per mission. `blamed` says which objective it breaks: order, probability or both."""

    events: Members
    worst_case: float | None
    average: float | None
    blamed: tuple[str, ...] = ()


class Claim(NamedTuple):
    """Two events of some cut sets that are taken to be independent.

    `decides` has the objectives that would be missed if the one always brought the other about.
    """

    condition: str
    events: tuple[str, str]
    cut_sets: int
    decides: tuple[str, ...]


def weighed(judge: Judge) -> list[Contribution]:
    """The shortest and the likeliest cut sets, the likeliest first, with their worst cases."""
    hazard = judge.hazard
    short = itertools.takewhile(lambda members: len(members) <= judge.objective.order, hazard.shortest())
    if not judge.has_numbers:
        return [
            Contribution(members, None, None) for members in itertools.islice(hazard.shortest(), LOOKED_AT)
        ]
    weights = {name: round(-1e9 * math.log(max(chance, 1e-300))) for name, chance in _down(judge).items()}
    sets = dict.fromkeys(
        itertools.chain(*(itertools.islice(s, LOOKED_AT) for s in (hazard.lightest(weights), short)))
    )
    found = [
        Contribution(members, worst, None)
        for group, exposure in _alike(judge, sets)
        for members, worst in zip(group, exposure.worst_case(all_of).tolist(), strict=True)
    ]
    return sorted(found, key=lambda one: (-float(f"{one.worst_case:.9e}"), len(one.events)))


def blamed(
    judge: Judge, sets: Sequence[Contribution], value: float | None, by_worst_case: bool
) -> list[Contribution]:
    """Those that are too short; and the fewest without which the probability, `value`, would do."""
    short = [one for one in sets if len(one.events) < judge.objective.order][:KEPT]
    kept = {one.events: one for one in (*short, *sets[:KEPT])}
    for group, exposure in _alike(judge, kept if judge.has_numbers else ()):
        with contextlib.suppress(TooLong):
            for members, mean in zip(
                group, exposure.settled(exposure.average, all_of, _POINTS)[0].tolist(), strict=True
            ):
                kept[members] = kept[members]._replace(average=mean)

    def share(one: Contribution) -> float:
        return (None if by_worst_case else one.average) or one.worst_case or 0.0

    found, excess = [], 0.0 if value is None else value - judge.allowed
    for one in sorted(kept.values(), key=lambda one: -float(f"{share(one):.9e}")):
        reasons = ("order",) * (len(one.events) < judge.objective.order) + ("probability",) * (excess > 0)
        found.append(one._replace(blamed=reasons))
        excess -= share(one)
    return sorted(found, key=lambda one: not one.blamed)


def claims(judge: Judge, sets: Sequence[Contribution], margin: float) -> list[Claim]:
    """Dependent, two events are as likely as the rarer one. `margin` is what the worst case may rise by."""
    down = _down(judge) if judge.has_numbers else {}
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
        decides = ("order",) * (shortest[pair] == judge.objective.order) + ("probability",) * (
            0 <= margin < rise
        )
        found.append(Claim(judge.hazard.name, pair, amount, decides))
    return sorted(found, key=lambda claim: -len(claim.decides))


def _down(judge: Judge) -> dict[str, float]:
    return dict(zip(judge.hazard.members, judge.exposure({}).at_worst()[1].ravel().tolist(), strict=True))


def _alike(judge: Judge, sets: Iterable[Members]) -> Iterable[tuple[list[Members], Exposure]]:
    """Cut sets whose events have the same test intervals are worked out together."""
    periods = {
        name: judge.calendar.period(judge.laws[name]) for name in judge.hazard.members if name in judge.laws
    }
    groups: dict[tuple[int, ...], list[Members]] = {}
    for members in sets:
        groups.setdefault(tuple(sorted(map(periods.__getitem__, members))), []).append(members)
    for shape, group in groups.items():
        judge.hazard.context.check()
        laws = [[judge.laws[name] for name in sorted(members, key=periods.__getitem__)] for members in group]
        rates, chances = (np.array([[law[n] or 0.0 for law in own] for own in laws]).T for n in (0, 1))
        yield group, Exposure(judge.calendar, shape, rates, chances)
