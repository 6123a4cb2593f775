"""Checks a property of all reachable states, by explicit-state model checking."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fpsearch.altarica.expression_reader import ExpressionReader
from fpsearch.altarica.to_gts import untimed_system
from fpsearch.dynamics.stepper import Stepper
from fpsearch.errors import InputError
from fpsearch.gts import interpreter, slicing
from fpsearch.gts.explore.arrays import SOURCE
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import StateSpace, TooManyStates, state_limit
from fpsearch.model.expressions import make
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_of
from fpsearch.results import Remark, RemarkKind, Result, Stepped, truncation
from fpsearch.runtime.deadline import Stopped, cause_of
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

_WHOLE_STATES = 300_000
"""Past this many states, the search starts again on the cone of influence of the condition."""


@dataclass(frozen=True)
class Verdict(Result, Stepped):
    """The result of `verify`: whether the checked property holds, and a run that shows it.

    `holds` is None if the search was `stopped` before it could tell. `trace` has the events of a shortest run
    to a counterexample or a witness, if there is one.
    """

    property: str
    holds: bool | None
    states: int
    trace: tuple[str, ...] | None
    stopped: str | None = field(repr=False)
    is_whole: bool = field(repr=False)
    """If this is false, `states` counts only the part of the model that the condition depends on."""
    model: GTS = field(repr=False, compare=False)
    remarks: tuple[Remark, ...] = field(default=(), repr=False, compare=False)

    def replay(self) -> Stepper:
        """Returns a stepper at the end of the trace."""
        return Stepper(self.model).fire(*self.trace or ())

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        keys = {key: getattr(self, key) for key in ("property", "holds", "states", "stopped")}
        return {**keys, "trace": None if self.trace is None else list(self.trace)}

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with one row."""
        import pandas as pd

        return pd.DataFrame([{**self.to_dict(), "trace": self.trace or ()}])


def verify(
    model: Model | Study,
    *,
    never: str | None = None,
    always: str | None = None,
    reachable: str | None = None,
    no_deadlock: bool = False,
    max_states: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Verdict:
    """Checks one property over the settled states that events reach in any order, whatever their delays.

    Args:
        model: An AltaRica model, a fault tree, a function model or a study.
        never, always, reachable: A condition that holds in no state, in every one, or in some one.
        no_deadlock: Some event is enabled in every state.
        max_states, time_limit: At these limits, and on Ctrl-C, the verdict is unknown.
        progress: As for `search`.
    """
    model = model_of(model)
    given = {"never": never, "always": always, "reachable": reachable}
    asked = {kind: text for kind, text in given.items() if text is not None}
    if len(asked) + no_deadlock != 1:
        raise InputError("give one of --never, --always, --reachable and --no-deadlock")
    interpreter.require_meaning(model := untimed_system(model))
    most = state_limit(max_states)
    kind, text = next(iter(asked.items()), ("no deadlock", ""))
    conditions = [ExpressionReader(model).read(text, f"--{kind}")] if asked else []
    sought = [make("not", one) if kind == "always" else one for one in conditions]
    context = Limits(time_limit, threads=1, progress=progress).start("runs", lambda: f"{len(space):,} states")
    space = StateSpace(CompiledSystem(model, sought), context, keeps_all_edges=no_deadlock)
    path, stopped, is_whole = None, None, True
    part = slicing.relevant(model, sought)
    is_smaller = len(part.transitions) < len(model.transitions) or len(part.variables) < len(model.variables)
    can_shrink = bool(asked) and is_smaller
    try:
        try:
            path = _shortest(space, min(most, _WHOLE_STATES) if can_shrink else most, no_deadlock)
        except TooManyStates:
            if not can_shrink:
                raise
            space = StateSpace(CompiledSystem(part.model, part.targets), context, keeps_all_edges=False)
            is_whole = False
            if (path := _shortest(space, most, False)) is not None:
                path = _completed(model, [part.transitions[transition] for transition in path])
    except (TooManyStates, Stopped, KeyboardInterrupt) as stop:
        stopped = "state limit" if isinstance(stop, TooManyStates) else cause_of(stop)
    trace = None
    if path is not None:
        labeller = Stepper(model, manual=True)
        trace = tuple(
            labeller.label(state, t)
            for (state, _), t in zip(interpreter.run(model, path), path, strict=False)
        )
    holds = None if stopped else (path is not None) == (kind == "reachable")
    remarks = _remarks(stopped, is_whole)
    return Verdict(f"{kind} {text}".strip(), holds, len(space), trace, stopped, is_whole, model, remarks)


def _remarks(stopped: str | None, is_whole: bool) -> tuple[Remark, ...]:
    remarks = []
    if stopped:
        remarks.append(truncation("the search ended before it had seen all reachable states"))
    if not is_whole:
        meaning = "The states are counted in the part of the model that the condition depends on."
        remarks.append(Remark(meaning, RemarkKind.MEANING))
    return tuple(remarks)


def _shortest(space: StateSpace, most_states: int, is_deadlock: bool) -> list[int] | None:
    """Returns the transitions of a shortest run to the target or to a deadlock, or None if there is none."""
    rows = edges = 0
    for hits in space.batches(most_states):
        if len(hits):
            return space.path(hits[0])
        if is_deadlock:
            if len(stuck := np.setdiff1d(np.arange(rows, space.expanded), space.edges[edges:, SOURCE])):
                return space.path_to(stuck[0])
            rows, edges = max(space.expanded, 0), len(space.edges)
    return None


def _completed(model: GTS, path: list[int]) -> list[int]:
    """Turns a run of a slice into a run of the whole model, by adding the immediate transitions it lacks."""
    state, whole, pending = interpreter.initial(model), list[int](), path[::-1]
    while (choice := interpreter.enabled(model, state)) and (
        pending or interpreter.is_transient(model, choice)
    ):
        if len(whole) > len(path) + 10_000:
            raise InputError("immediate events do not settle; `fpsearch check` says where")
        whole.append(pending.pop() if pending and pending[-1] in choice else choice[0])
        state = interpreter.fire(model, state, whole[-1])
    return whole
