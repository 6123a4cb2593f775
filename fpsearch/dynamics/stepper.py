"""Fires events one at a time, on the reference interpreter."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.altarica.expression_reader import ExpressionReader
from fpsearch.altarica.to_gts import own_event_names, untimed_system
from fpsearch.errors import InputError
from fpsearch.gts import interpreter
from fpsearch.gts.interpreter import State
from fpsearch.model.expressions import Expression, Value
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.names import listing, unknown
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_of
from fpsearch.results import Stepped

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.gts.explore.compiled_system import CompiledSystem

_PLAIN_STEPS = 50
"""After this many immediate events in a row, the kernel is asked whether they ever settle."""


class NotEnabled(InputError):
    """The event that was to be fired is not enabled."""


class StepperFrame(NamedTuple):
    """A state in a stepper's history, with the event that led to it and whether that fired by itself."""

    event: str
    state: State
    is_automatic: bool = False


class Stepper(Stepped):
    """A model in a current state, with its history. `stepper["Pump.working"]` evaluates an expression.

    Immediate events fire by themselves, unless their order matters or the stepper is `manual`.
    """

    def __init__(self, model: GTS, *, manual: bool = False) -> None:
        interpreter.require_meaning(model)
        self.model, self.is_manual = model, manual
        self._events = {event.name: number for number, event in enumerate(model.events)}
        self._own_names = own_event_names(model)
        self._watched: dict[str, Expression] = {}
        self.restart()

    def restart(self) -> Stepper:
        """Goes back to the initial state, and returns the stepper."""
        self.frames = self._settled([StepperFrame("", interpreter.initial(self.model))])
        return self

    def fire(self, *events: str) -> Stepper:
        """Fires the events in turn, and returns the stepper.

        `NAME#2` picks the second of an event's outcomes. An immediate event may be named even though it has
        just fired by itself. A basic event or primary failure may also be given as `NAME_failure`.
        """
        for given in events:
            name, choice = self._parsed(given)
            frames = self.frames[: self._place_for(name) + 1]
            state = self._outcome(name, choice, frames[-1].state)
            label = f"{name}#{choice}" if choice else name
            self.frames = self._settled([*frames, StepperFrame(label, state)])
        return self

    def undo(self) -> Stepper:
        """Takes back the last event that the user fired, and the immediate events that followed it."""
        if not (place := self._last_asked):
            raise InputError("there is nothing to undo")
        self.frames = self._settled(self.frames[:place])
        return self

    def watch(self, *expressions: str) -> Stepper:
        """Adds expressions to `watched`, and returns the stepper."""
        self._watched |= {text: self._questions.read(text, "watch", None) for text in expressions}
        return self

    def __getitem__(self, expression: str) -> Value:
        return self._value(self._questions.read(expression, "expression", None), expression)

    @property
    def history(self) -> tuple[str, ...]:
        """The events that have fired, automatic ones included."""
        return tuple(frame.event for frame in self.frames[1:])

    @property
    def enabled(self) -> tuple[str, ...]:
        """The events that can fire next."""
        return self._enabled_in(self.frames[-1].state)

    @property
    def is_transient(self) -> bool:
        """Whether immediate events are still to fire, so that the observers do not count yet."""
        return interpreter.is_transient(self.model, interpreter.enabled(self.model, self.frames[-1].state))

    @property
    def variables(self) -> dict[str, Value]:
        """The current value of each variable."""
        return {v.name: value for v, value in zip(self.model.variables, self.frames[-1].state, strict=True)}

    @property
    def observers(self) -> dict[str, Value]:
        """The current value of each observer."""
        return {name: self._value(observer.value, name) for name, observer in self.model.observers.items()}

    @property
    def watched(self) -> dict[str, Value]:
        """The current value of each watched expression."""
        return {text: self._value(expression, text) for text, expression in self._watched.items()}

    def changes(self, since_start: bool = False) -> dict[str, tuple[Value, Value]]:
        """Returns the old and new value of each variable and observer that has changed.

        The old values are from before the last event that the user fired, or with `since_start` from the
        start.
        """
        model, before = self.model, self.frames[0 if since_start else max(self._last_asked - 1, 0)].state
        old = {v.name: value for v, value in zip(model.variables, before, strict=True)}
        old |= {n: interpreter.value_of(model, o.value, before, n) for n, o in model.observers.items()}
        return {n: (old[n], new) for n, new in (self.variables | self.observers).items() if new != old[n]}

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        values = {"variables": self.variables, "observers": self.observers, "watched": self.watched}
        return {
            "history": list(self.history),
            "transient": self.is_transient,
            "enabled": list(self.enabled),
            **values,
        }

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with a row for each state of the history, and a column for each variable."""
        import pandas as pd

        events = pd.Index([frame.event for frame in self.frames], name="after event")
        return pd.DataFrame(
            [frame.state for frame in self.frames], events, [v.name for v in self.model.variables]
        )

    def __repr__(self) -> str:
        return f"<Stepper of {self.model.name!r} after {' > '.join(self.history) or 'no event'}>"

    @functools.cached_property
    def _questions(self) -> ExpressionReader:
        return ExpressionReader(self.model)

    @functools.cached_property
    def _compiled(self) -> CompiledSystem:
        from fpsearch.gts.explore.compiled_system import CompiledSystem

        return CompiledSystem(self.model)

    @property
    def _last_asked(self) -> int:
        """The position of the last frame that the user fired, or 0 if there is none."""
        return max(place for place, frame in enumerate(self.frames) if not frame.is_automatic)

    def _value(self, expression: Expression, name: str) -> Value:
        value: Value = interpreter.value_of(self.model, expression, self.frames[-1].state, name)
        return value

    def _enabled_in(self, state: State) -> tuple[str, ...]:
        model = self.model
        return tuple(
            dict.fromkeys(
                model.events[model.transitions[t].event].name for t in interpreter.enabled(model, state)
            )
        )

    def _parsed(self, event: str) -> tuple[str, int]:
        """Returns the event's own name, and the outcome that `#N` picks, or 0 if none is picked."""
        name, choice = event, 0
        stem, mark, number = event.rpartition("#")
        is_known = event in self._events or event in self._own_names
        if not is_known and mark and number.isdecimal() and len(number) < 9:
            name, choice = stem, int(number)
        name = self._own_names.get(name, name)
        if name not in self._events:
            raise InputError(unknown("event", name, self._events))
        return name, choice

    def _place_for(self, name: str) -> int:
        """Returns the position of the frame from which the event fires.

        That is the last frame, except that an immediate event may replace those that fired automatically.
        """
        is_immediate = self.model.events[self._events[name]].is_immediate
        first = self._last_asked if is_immediate else len(self.frames) - 1
        for place in range(first, len(self.frames)):
            if name in self._enabled_in(self.frames[place].state):
                return place
        when = f"after {listing(self.history[-5:])}" if self.history else "in the initial state"
        kind = "immediate events come first" if self.is_transient else "enabled are"
        raise NotEnabled(f"{name} is not enabled {when}; {kind}: {listing(self.enabled) or 'none'}")

    def _outcomes(self, event: int, state: State) -> list[State]:
        """Returns the distinct states that an event can lead to from this state."""
        own = (t for t in interpreter.enabled(self.model, state) if self.model.transitions[t].event == event)
        return list(dict.fromkeys(interpreter.fire(self.model, state, transition) for transition in own))

    def _outcome(self, name: str, choice: int, state: State) -> State:
        """Returns the chosen outcome of an event. A choice of 0 is allowed only if there is just one."""
        outcomes = self._outcomes(self._events[name], state)
        if choice > len(outcomes) or (not choice and outcomes[1:]):
            raise InputError(
                f"{name} has {len(outcomes)} outcomes here; fire one of {name}#1 to {name}#{len(outcomes)}"
            )
        return outcomes[max(choice - 1, 0)]

    def _settled(self, frames: list[StepperFrame]) -> list[StepperFrame]:
        """Appends the immediate events that fire by themselves to the frames, and returns the frames."""
        model = self.model
        while not self.is_manual:
            enabled = interpreter.enabled(model, frames[-1].state)
            if not interpreter.is_transient(model, enabled):
                break
            recent = frames[-_PLAIN_STEPS:]
            may_be_endless = len(frames) > _PLAIN_STEPS and all(frame.is_automatic for frame in recent)
            path = self._only_way(frames) if len(enabled) > 1 or may_be_endless else enabled
            if not path:
                break
            for transition in path:
                state = frames[-1].state
                frames.append(
                    StepperFrame(
                        self.label(state, transition), interpreter.fire(model, state, transition), True
                    )
                )
        return frames

    def label(self, state: State, transition: int) -> str:
        """Returns the name by which `fire` takes this transition, with `#N` if that is needed."""
        model, event = self.model, self.model.transitions[transition].event
        outcomes = self._outcomes(event, state) if model.labelled[event][1:] else []
        mark = f"#{outcomes.index(interpreter.fire(model, state, transition)) + 1}" if outcomes[1:] else ""
        return model.events[event].name + mark

    def _only_way(self, frames: list[StepperFrame]) -> list[int]:
        """Returns the immediate transitions that lead from the last frame to a settled state.

        The list is empty if they can lead to several different settled states.
        """
        from fpsearch.gts.explore.space import StateSpace
        from fpsearch.runtime.context import RunContext

        asked = [frame.event for frame in frames[1:] if not frame.is_automatic]
        space = StateSpace(self._compiled, RunContext(1), start=frames[-1].state, before=asked)
        next(space.levels())
        return space.transitions(0) if len(space) == 1 else []


def step(model: Model | Study, fire: str | Iterable[str] = (), *, manual: bool = False) -> Stepper:
    """Returns a `Stepper` of the model, with the given events fired.

    If `manual`, immediate events do not fire by themselves.
    """
    model = model_of(model)
    return Stepper(untimed_system(model), manual=manual).fire(*([fire] if isinstance(fire, str) else fire))
