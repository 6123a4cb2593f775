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
    """One way in which an event can fire: a transition without its event."""

    guard: Expression
    action: tuple[Assignment, ...]


def expand(term: s.Term, ways_of: Callable[[s.Name], list[GuardedAction]]) -> list[GuardedAction]:
    """Returns the ways in which a synchronisation can fire. `ways_of` gives the ways of one event.

    In the term, `|` is a choice, `&` fires its members together, and `?` marks a member as optional.
    """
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
    """Returns the guarded actions that fire all members at once, one for each choice of their actions.

    Each has the conjunction of the chosen guards, and all the chosen assignments.
    """
    if math.prod(map(len, members)) > MAX_WAYS:
        raise SourceError(at, f"this synchronisation can fire in more than the limit of {MAX_WAYS:,} ways")
    return [
        GuardedAction(
            make("and", *(way.guard for way in ways)), tuple(one for way in ways for one in way.action)
        )
        for ways in itertools.product(*members)
    ]


def _if_possible(ways: Sequence[GuardedAction]) -> list[GuardedAction]:
    """Returns the ways of an optional member, which fires if it can and otherwise does nothing.

    Ways that exclude each other are merged into one conditional action, so that they do not multiply.
    """
    if all(_exclude(*pair) for pair in itertools.combinations(ways, 2)):
        action = (
            a._replace(condition=make("and", way.guard, a.condition)) for way in ways for a in way.action
        )
        return [GuardedAction(True, tuple(action))]
    return [*ways, GuardedAction(make("not", make("or", *(way.guard for way in ways))), ())]


def _exclude(one: GuardedAction, other: GuardedAction) -> bool:
    """Says whether two guards demand different values of one variable, and so never hold together."""
    theirs = demands(other.guard)
    return any(theirs.get(variable, value) != value for variable, value in demands(one.guard).items())
