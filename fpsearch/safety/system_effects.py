"""Finds the effects of each single failure in an AltaRica model, at once and after timers and repairs."""

from __future__ import annotations

import contextlib
import functools
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from fpsearch.gts import interpreter
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import MAX_STATES, TooManyStates
from fpsearch.gts.failure_view import with_forced_outcomes
from fpsearch.gts.step_graph import StateStep, StepGraph
from fpsearch.model.gts import GTS
from fpsearch.runtime.context import RunContext

MAX_LATER = 100
"""Timers and repairs are followed through at most this many states, before and after each failure."""

Change = tuple[int, object]
"""A change is the position of a variable or observer, and its new value. Observers follow variables."""


class Effects(NamedTuple):
    """The effects of one failure. Unless `is_complete`, timers and repairs may bring further effects."""

    local: tuple[str, ...] = ()
    final: tuple[str, ...] = ()
    can_be_first: bool = True
    is_complete: bool = True


def effects_in_system(model: GTS, context: RunContext) -> dict[str, Effects]:
    """Returns the effects of each failure.

    Local effects are changes in the components on which it acts, and final effects are changes in observers.
    """
    interpreter.require_meaning(model)
    runs = _SingleFailureRuns(with_forced_outcomes(model), context)
    found = {}
    for number, event in enumerate(model.events):
        if event.is_failure:
            changes, is_complete = runs.changes_by(number)
            found[event.name] = Effects(
                *_named(model, number, changes), number in runs.first_steps, is_complete
            )
    return found


class _SingleFailureRuns:
    """Explores the runs that have at most one failure."""

    def __init__(self, model: GTS, context: RunContext) -> None:
        self._model, self._context = model, context
        self._steps = steps = StepGraph(CompiledSystem(model), context, MAX_STATES)
        self._values = functools.cache(self._values_in)
        self.first_steps: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """For each failure, this holds the states before and after it, where it is the first failure."""
        first = steps.first(max_order=1)
        starts = [step.target for step in first if not step.failures]
        sound, self._is_complete = self._onward(starts)
        self._usual = {change for state in sound for change in enumerate(self._values(state))}
        self._note(dict.fromkeys(starts, first))
        self._note(steps.free(sound, max_order=1))
        self._note(steps.failing(sound, max_order=1))

    def changes_by(self, failure: int) -> tuple[list[Change], bool]:
        """Returns the changes that a failure brings, and whether they are complete.

        They are what changes at once, and each later value that occurs in no state without a failure.
        """
        pairs, changes = self.first_steps.get(failure, []), list[Change]()
        for before, after in pairs:
            both = enumerate(zip(self._values(before), self._values(after), strict=True))
            changes += [(number, new) for number, (old, new) in both if old != new]
        later, is_complete = self._onward(after for _, after in pairs)
        for state in later:
            changes += [change for change in enumerate(self._values(state)) if change not in self._usual]
        return list(dict.fromkeys(changes)), is_complete and self._is_complete

    def _note(self, steps: dict[int, list[StateStep]]) -> None:
        """Adds each step with exactly one failure to `first_steps`, as the states before and after it."""
        for state, own in steps.items():
            for step in own:
                if len(step.failures) == 1:
                    self.first_steps[step.failures[0]].append((state, step.target))

    def _onward(self, states: Iterable[int]) -> tuple[list[int], bool]:
        """Returns the states that can be reached from these without a failure, and whether the list is
        complete.
        """
        found = dict.fromkeys(states)
        fresh, most = list(found), len(found) + MAX_LATER
        with contextlib.suppress(TooManyStates):
            while fresh and len(found) <= most:
                steps = (step for own in self._steps.free(fresh, max_order=1).values() for step in own)
                fresh = list({s.target: None for s in steps if not s.failures and s.target not in found})
                found |= dict.fromkeys(fresh)
        return list(found)[:most], not fresh

    def _values_in(self, row: int) -> list[object]:
        """Returns the values of all variables and then all observers in an explored state."""
        self._context.check()
        model = self._model
        state = interpreter.completed(model, self._steps.space.state(row))
        return [*state, *(interpreter.value_of(model, o.value, state, n) for n, o in model.observers.items())]


def _named(model: GTS, failure: int, changes: Iterable[Change]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the local and the final effects in words. A common cause acts on several components."""
    names = [*(variable.name for variable in model.variables), *model.observers]
    own = _component(model.events[failure].name)
    written = {a.variable for number in model.labelled[failure] for a in model.transitions[number].action}
    components = {own, *(_component(names[number]) for number in written)}
    local, final = [], []
    for number, value in changes:
        name = names[number]
        if number >= len(model.variables):
            final.append(name if value is True else f"{name} = {interpreter.shown(value)}")
        elif any(name.startswith(prefix) and (prefix or "." not in name) for prefix in components):
            local.append(f"{name.removeprefix(own)} = {interpreter.shown(value)}")
    return tuple(local), tuple(final)


def _component(name: str) -> str:
    """Returns the component's part of a name, up to and including the last dot."""
    return name[: name.rfind(".") + 1]
