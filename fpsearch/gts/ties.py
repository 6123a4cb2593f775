"""Finds ties: timed events that may be due at the instant at which a rival immediate event is enabled.

A simulation draws one of the two. Every other analysis fires the immediate event first, and so leaves out the
runs in which the timed event wins. Its result must then say so.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

from fpsearch.gts import interpreter, slicing
from fpsearch.gts.rivals import Rivals
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS, Event
from fpsearch.results import Remark, truncation


def ties_in(model: GTS) -> Iterator[tuple[str, str]]:
    """Yields the names of a timed event and of an immediate one that it may overtake."""
    rivals, numbers = Rivals(model), range(len(model.transitions))
    immediate = [number for number in numbers if rivals.event(number).is_immediate]
    timers = [number for number in numbers if rivals.event(number).is_timer]
    start = functools.cache(lambda: interpreter.initial(model))

    def is_set_off_with(timer: int, rival: int) -> bool:
        """Says whether another timer, which may be due with this one, can enable the rival."""
        read = slicing.inputs_through_flows(model, [model.transitions[rival].guard])
        return any(
            other != timer
            and _may_coincide(rivals.event(timer), rivals.event(other))
            and any(assignment.variable in read for assignment in model.transitions[other].action)
            and not rivals.exclude(timer, other)
            for other in timers
        )

    @functools.cache
    def is_enabled_at_start(number: int) -> bool:
        event, guard, _ = model.transitions[number]
        return bool(interpreter.value_of(model, guard, start(), model.events[event].name))

    def is_enabled_with(instant: int, rival: int) -> bool:
        """Says whether `instant`, whose delay has the law `constant`, may become enabled when `rival` does.

        If it is enabled from the start, it has its turn before any other event can enable the rival.
        """
        return not is_enabled_at_start(instant) or is_enabled_at_start(rival)

    for number in numbers:
        event = rivals.event(number)
        is_instant = event.delay is not None and event.delay.law == "constant"
        for rival in immediate if is_instant or event.is_timer else ():
            is_open = rivals.event(rival).priority <= event.priority and rivals.compete(number, rival)
            if is_open and (is_enabled_with if is_instant else is_set_off_with)(number, rival):
                yield event.name, rivals.event(rival).name


def _may_coincide(one: Event, other: Event) -> bool:
    """Says whether the delay of one timer may be a multiple of the other's."""
    delays = [event.delay.arguments[0] for event in (one, other) if event.delay]
    numbers = [delay for delay in delays if isinstance(delay, int | float) and delay > 0]
    if len(numbers) < 2:
        return True
    ratio = max(numbers) / min(numbers)
    return math.isclose(ratio, round(ratio))


def described(timed: str, immediate: str) -> str:
    """Returns the sentence that tells the user of a tie."""
    return (
        f"{timed} may be due at the same instant as the immediate event {immediate}, and only `simulate` "
        f"lets it fire first; a higher `priority` for {immediate} rules that out"
    )


def truncations(model: GTS, targets: Sequence[Expression]) -> tuple[Remark, ...]:
    """Returns a remark on the first tie that can change a target, if there is any."""
    laws = {event.delay.law for event in model.events if event.delay and not event.is_immediate}
    if laws.isdisjoint(("Dirac", "constant")) or not any(event.is_immediate for event in model.events):
        return ()
    tie = next(ties_in(slicing.relevant(model, targets).model), None)
    return () if tie is None else (truncation(described(*tie)),)
