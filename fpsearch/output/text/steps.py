"""Describes a stepper's state, a list of sequences and the check of an AltaRica model, as text."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from fpsearch.altarica.to_gts import ConvertedSystem
from fpsearch.dynamics.diagnosis import Diagnosis
from fpsearch.dynamics.sequences import Sequences
from fpsearch.dynamics.stepper import Stepper
from fpsearch.gts.interpreter import shown
from fpsearch.model.gts import GTS, Role
from fpsearch.model.names import count, listing
from fpsearch.output.text.blocks import MAX_ROWS, Block, Grid, Line, exactly, left_out, remarks, why_stopped
from fpsearch.output.text.models import finding_sections, study

_SHOWN = 60
_ROLES = {
    Role.FAILURE: "Failures",
    Role.ON_DEMAND: "Failures on demand",
    Role.REPAIR: "Repairs",
    Role.NOMINAL: "Nominal events",
}


def state(stepper: Stepper, width: int, since_start: bool = True) -> Iterator[Block]:
    """Yields the history of a stepper, what has changed, and the events that can fire next."""
    fired = [f"({frame.event})" if frame.is_automatic else frame.event for frame in stepper.frames[1:]]
    yield Line(
        f"{stepper.model.name}: {'after ' + ' > '.join(fired) if fired else 'the initial state'}", "strong"
    )
    if changes := stepper.changes(since_start):
        rows = [[name, *map(shown, pair)] for name, pair in list(changes.items())[:MAX_ROWS]]
        yield from (Line(), Grid(["Changed", "From", "To"], rows))
        yield from left_out(len(changes))
    yield Line()
    for label, values in (_observers_heading(stepper.model), stepper.observers), ("Watched", stepper.watched):
        texts = [
            f"{name} = {shown(value)}"
            for name, value in sorted(values.items(), key=lambda pair: pair[1] is False)
        ]
        if texts:
            yield Line(f"{label}: {listing(texts, 4 * width)}")
    if stepper.is_transient:
        yield Line(
            f"Not settled. Fire one of the immediate events: {listing(stepper.enabled, 4 * width)}", "caution"
        )
    else:
        yield Line(f"Enabled: {listing(stepper.enabled, 4 * width) or 'nothing'}")


def _observers_heading(model: GTS) -> str:
    """Returns what the user's own model calls the observers, such as "Basic events and gates"."""
    if not isinstance(model, ConvertedSystem):
        return "Observers"
    nouns = dict.fromkeys([model.nouns.candidate, model.nouns.consequence])
    return " and ".join(f"{noun}s" for noun in nouns).capitalize()


def sequences(result: Sequences, width: int) -> Iterator[Block]:
    """Yields the first sequences as a table, and says whether the list is exact."""
    limit = "" if result.max_order is None else f" of at most {count(max(result.max_order, 0), 'failure')}"
    amount = count(result.count, f"{'minimal' if result.minimal else 'critical'} sequence")
    yield Line(f"{result.target}: {amount}{limit}", "strong")
    if result.count:
        rows = [
            [str(order), " > ".join(one) or "none: it holds anyway"]
            for order, one in zip(result.orders()[:_SHOWN], result, strict=False)
        ]
        yield from (Line(), Grid(["Order", "Sequence"], rows, numeric=["Order"]))
        yield from left_out(result.count, _SHOWN)
    yield from (Line(), *remarks(result.remarks))
    if result.stopped is None:
        exactness = exactly(result.remarks)
        yield Line(f"{exactness} within this limit." if limit else f"{exactness}.")
    else:
        yield Line(
            f"Truncated. {why_stopped(result.stopped)}: longer sequences were not looked for.", "caution"
        )


def diagnosis(result: Diagnosis, width: int) -> Iterator[Block]:
    """Yields the size of a model, the roles of its events, how much was explored, and the findings."""
    if result.study is not None:
        yield from study(result.study, width)
    observers = count(result.observers, "observer")
    events = f"{count(result.events, 'event')} ({result.immediate:,} immediate)"
    yield Line(
        f"{result.model}: {count(result.variables, 'variable')}, {events}, {observers}",
        "strong",
    )
    for role, heading in _ROLES.items():
        if names := [name for name, own in result.roles.items() if own == role]:
            yield Line(f"{heading} ({len(names):,}): {listing(names, 2 * width)}")
    if result.static is None:
        yield Line("Static or dynamic: not known.")
    else:
        yield Line(
            "Static: the order of failures does not matter."
            if result.static
            else f"Dynamic: {result.dynamic_because}."
        )
    seen = f"{count(result.states, 'state')} in {count(result.parts, 'independent part')}"
    if result.depth is not None:
        yield Line(
            f"Looked at {seen}: all after up to {count(result.depth, 'timed event')}, and not all.",
            "caution",
        )
    else:
        yield Line(
            f"Looked at {seen}: {'all that can be reached' if result.ok else 'up to the errors below'}."
        )
    yield from finding_sections(result)


VIEWS: dict[type, Callable[[Any, int], Iterator[Block]]] = {
    Stepper: state,
    Sequences: sequences,
    Diagnosis: diagnosis,
}
