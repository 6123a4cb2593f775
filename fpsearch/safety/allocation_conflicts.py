"""Explains why no failure rates meet the objectives, by naming the fewest events that alone exceed one.

A lower rate never raises a probability. So every conflict lies within one condition, with each budgeted rate
at its minimum.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence

from fpsearch.model.laws import Law
from fpsearch.safety.objectives import Judge

_TRIALS = 5000


def smallest_conflict(judges: Sequence[Judge], budgeted: Collection[str]) -> tuple[str, ...]:
    """Returns the fewest requirements, in words, that cannot hold together, or () if all can."""
    found = [conflict for judge in judges if (conflict := _of_probability(judge, budgeted))]
    return min(found or [c for judge in judges if (c := _of_order(judge))], key=len, default=())


def _of_order(judge: Judge) -> tuple[str, ...]:
    """Returns the conflict between a condition's cut sets and the order that it needs, if there is one."""
    if (miss := judge.misses_order()) is False:
        return ()
    need = f"{judge.hazard.name} needs order {judge.objective.order}"
    if miss is None:
        return need, f"its cut sets are known only up to order {judge.hazard.max_order}"
    return need, f"it has the cut set {' + '.join(next(judge.hazard.shortest())) or 'of no event'}"


def _of_probability(judge: Judge, budgeted: Collection[str]) -> tuple[str, ...]:
    """Returns the conflict between a condition's objective per hour and its events' laws, if any."""
    if judge.objective.per_hour is None or (miss := judge.misses_probability(judge.figures({}))) is False:
        return ()
    need = f"{judge.hazard.name} may have at most {judge.objective.per_hour:g} per hour"
    if miss is None:
        return need, f"its cut sets past order {judge.hazard.max_order} have no bound that low"
    events, is_smallest = _fewest(judge)

    def number(name: str) -> str:
        rate, probability, _ = judge.laws[name]
        if rate is None:
            return f"{name} has probability {probability:g}"
        return f"{name} has {'a rate of at least' if name in budgeted else 'the rate'} {rate:g}"

    if not is_smallest:
        need += " (all below are needed, but fewer others may do)"
    return need, *map(number, events)


def _fewest(judge: Judge) -> tuple[list[str], bool]:
    """Returns few events that alone exceed the objective, and whether no smaller set of events does.

    It first drops each event that is not needed, and then tries every smaller union of cut sets, up to a
    limit on the number of trials.
    """
    hazard = judge.hazard

    def exceeds(kept: Collection[str]) -> bool:
        never = {name: Law(probability=0.0) for name in hazard.members if name not in kept}
        return judge.misses_probability(judge.figures(never)) is True

    best = set(hazard.members)
    ends = judge.exposure({}).at_worst()[1].ravel().tolist()
    for _, name in sorted(zip(ends, hazard.members, strict=True)):
        if exceeds(best - {name}):
            best.remove(name)
    short = itertools.takewhile(lambda members: len(members) < len(best), hazard.shortest())
    sets = list(map(frozenset, itertools.islice(short, _TRIALS + 1)))
    by_size: list[dict[frozenset[str], None]] = [{} for _ in best]
    trials = 0
    for union in itertools.chain([frozenset[str]()], *by_size):
        if union and exceeds(union):
            best = set(union)
            break
        if (trials := trials + 1 + len(sets) // 200) > _TRIALS or len(sets) > _TRIALS:
            return [name for name in hazard.members if name in best], False
        for larger in (union | members for members in sets):
            if len(union) < len(larger) < len(best):
                by_size[len(larger)][larger] = None
    return [name for name in hazard.members if name in best], True
