"""Replays a run of an AltaRica model on the interpreter, to confirm a scenario and to explain it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from fpsearch.dynamics.stepper import Stepper
from fpsearch.errors import InputError
from fpsearch.gts import interpreter
from fpsearch.gts.explore.space import MAX_FIRINGS
from fpsearch.gts.paths import names_of
from fpsearch.model.gts import GTS
from fpsearch.propagation.cascade import Failure


class Replay(NamedTuple):
    """A run, and the Boolean observers that hold at some time in it."""

    transitions: list[int]
    seen: dict[str, int]  # by observer, the number of transitions after which it first holds


def after(model: GTS, events: Sequence[str]) -> GTS:
    """Returns the system that starts once these events have fired, in this order."""
    if not events:
        return model
    stepper = Stepper(model).fire(*events)
    has_demand = any(event.is_failure and event.name in stepper.enabled for event in model.events)
    if stepper.is_transient and not has_demand:
        raise InputError("failed: what follows from these events depends on the order of immediate ones")
    variables = (one if one.is_flow else one._replace(initial=stepper[one.name]) for one in model.variables)
    return dataclasses.replace(model, variables=tuple(variables))


def in_order(model: GTS, failures: Iterable[str]) -> list[int]:
    """Returns the transitions that fire the failures in the model's order, and immediate ones between."""
    waiting, state = set(failures), interpreter.initial(model)
    transitions: list[int] = []
    for _ in range(len(waiting) + MAX_FIRINGS):
        events = {
            one: model.events[model.transitions[one].event] for one in interpreter.enabled(model, state)
        }
        choices = [one for one, event in events.items() if event.is_failure and event.name in waiting]
        choices += [one for one, event in events.items() if event.is_immediate and not event.is_failure]
        if not choices:
            break
        waiting -= set(names_of(model, choices[:1]))
        transitions.append(choices[0])
        state = interpreter.fire(model, state, choices[0])
    return transitions


def follow(model: GTS, transitions: list[int]) -> Replay:
    """Fires the transitions, and reads the observers in every state in which time can pass."""
    seen: dict[str, int] = {}
    for step, (state, enabled) in enumerate(interpreter.run(model, transitions)):
        if interpreter.is_transient(model, enabled):
            continue
        for name, observer in model.observers.items():
            if observer.type == "Boolean" and interpreter.value_of(model, observer.value, state, name):
                seen.setdefault(name, step)
    return Replay(transitions, seen)


def as_cascade(
    model: GTS, replay: Replay, primary: Sequence[str], down: Sequence[str], cost_of: Callable[[str], float]
) -> tuple[Failure, ...]:
    """Lists each failure when it first fires, and each observer when it first holds, step by step."""
    cascade = [Failure(0, name, 0, "primary", ()) for name in down]
    fired: list[str] = []

    def next_step() -> int:
        return cascade[-1].step + 1 if cascade else 0

    for position, event in enumerate([None, *names_of(model, replay.transitions)]):
        if event is not None and event in primary and event not in fired:
            fired.append(event)
            cascade.append(Failure(next_step(), event, 0, "primary", ()))
        step = next_step()
        for name, first in replay.seen.items():
            if first == position:
                cascade.append(Failure(step, name, cost_of(name), "breaker", (*down, *fired)))
    return tuple(cascade)
