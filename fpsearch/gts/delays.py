"""Checks the delays of AltaRica events, and converts them to the failure laws of `model.laws`."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

from fpsearch.model.expressions import is_constant
from fpsearch.model.gts import GTS, Delay, Event, Role
from fpsearch.model.laws import TIME, Call, LawExpression, NoLaw


def _is_curve(*points: float) -> bool:
    """Says whether pairs of a time and a probability form a cumulative distribution."""
    rises = all(0 <= a <= b for values in (points[::2], points[1::2]) for a, b in itertools.pairwise(values))
    return rises and points[-1] <= 1


LAWS: dict[str, tuple[range, str, Callable[..., bool]]] = {
    "exponential": (range(1, 2), "a rate of at least 0", lambda rate: rate >= 0),
    "Dirac": (range(1, 2), "a delay of at least 0", lambda delay: delay >= 0),
    "constant": (range(1, 2), "a probability", lambda probability: 0 <= probability <= 1),
    "uniform": (range(2, 3), "two times, the lower one first", lambda low, high: 0 <= low < high),
    "Weibull": (range(2, 3), "a scale and a shape above 0", lambda scale, shape: min(scale, shape) > 0),
    "curve": (range(4, 2001, 2), "rising pairs of a time and a probability", _is_curve),
}
"""Each law of delay has its numbers of arguments, what it needs of them in words, and a test for that."""
SPELLINGS = {law.lower(): law for law in LAWS}


def problem_of(delay: Delay) -> str | None:
    """Returns what is wrong with the arguments of a delay, or None if nothing is."""
    counts, needs, holds = LAWS[delay.law]
    is_sound = len(delay.arguments) in counts and (
        not all(map(is_constant, delay.arguments)) or holds(*delay.arguments)
    )
    return None if is_sound else f"{delay.law} takes {needs}"


def delay_of(event: Event) -> Delay:
    """Returns the event's delay. An event without one has the constant probability 1."""
    return event.delay or Delay("constant", (1,))


def numbers_of(model: GTS, event: Event) -> tuple[str, list[Any]]:
    """Returns the name and arguments of the event's delay, or raises `NoLaw` if they depend on the state."""
    law, arguments = delay_of(event)
    if not all(map(is_constant, arguments)):
        raise NoLaw(
            model.about(
                event.name, f"the delay of {event.name} depends on the state, so it has no one probability"
            )
        )
    return law, [float(argument) for argument in arguments]  # type: ignore[arg-type]


def distribution(model: GTS, event: Event) -> LawExpression:
    """Returns the probability that the event has fired by the mission time, if enabled from the start.

    For a failure on demand it is the probability at one demand.
    """

    def ramp(low: float, high: float) -> LawExpression:
        if low == high:
            return Call("ite", (Call("geq", (TIME, low)), 1.0, 0.0))
        return Call("min", (Call("max", (Call("div", (Call("sub", (TIME, low)), high - low)), 0.0)), 1.0))

    if event.role == Role.ON_DEMAND:
        return event.share
    law, numbers = numbers_of(model, event)
    if law == "exponential":
        return Call(law, (*numbers, TIME))
    if law == "Weibull":
        return Call(law, (*numbers, 0.0, TIME))  # Open-PSA's third argument shifts the start.
    if law == "curve":
        points = [(numbers[0], 0.0), *zip(numbers[::2], numbers[1::2], strict=True)]
        rises = (Call("mul", (q - p, ramp(a, b))) for (a, p), (b, q) in itertools.pairwise(points))
        return Call("min", (Call("add", tuple(rises)), 1.0))
    return float(numbers[0]) if law == "constant" else ramp(numbers[0], numbers[-1])
