"""Expands synchronisations into plain transitions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.sources import SourceError
from fpsearch.model.expressions import Expression, demands, make
from fpsearch.model.gts import Assignment

MAX_WAYS = 10_000


class GuardedAction(NamedTuple):
    """A transition without its event."""

    guard: Expression
    action: tuple[Assignment, ...]


def expand(term: s.Term, ways_of: Callable[[s.Name], list[GuardedAction]]) -> list[GuardedAction]:
    if not isinstance(term, s.Apply):
        assert isinstance(term, s.Name)
        return ways_of(term)
    if term.operator == "|":
        return [way for member in term.arguments for way in expand(member, ways_of)]
    needed, optional = [], []
    for member in term.arguments:
        if isinstance(member, s.Apply) and member.operator == "?":
            optional.append(expand(member.arguments[0], ways_of))
        else:
            needed.append(expand(member, ways_of))
    if not needed:
        needed = [[GuardedAction(make("or", *(way.guard for ways in optional for way in ways)), ())]]
    return together([*needed, *map(_if_possible, optional)], term.at)


def together(members: Sequence[Sequence[GuardedAction]], at: int) -> list[GuardedAction]:
    if math.prod(map(len, members)) > MAX_WAYS:
        raise SourceError(at, f"this synchronisation can fire in more than the limit of {MAX_WAYS:,} ways")
    return [
        GuardedAction(
            make("and", *(way.guard for way in ways)), tuple(one for way in ways for one in way.action)
        )
        for ways in itertools.product(*members)
    ]


def _if_possible(ways: Sequence[GuardedAction]) -> list[GuardedAction]:
    """Ways that exclude each other need no choice, and so do not multiply."""
    if all(_exclude(*pair) for pair in itertools.combinations(ways, 2)):
        action = (
            a._replace(condition=make("and", way.guard, a.condition)) for way in ways for a in way.action
        )
        return [GuardedAction(True, tuple(action))]
    return [*ways, GuardedAction(make("not", make("or", *(way.guard for way in ways))), ())]


def _exclude(one: GuardedAction, other: GuardedAction) -> bool:
    theirs = demands(other.guard)
    return any(theirs.get(variable, value) != value for variable, value in demands(one.guard).items())
