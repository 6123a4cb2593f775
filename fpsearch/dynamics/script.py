"""Runs and writes the commands of a stepping session, which are also the lines of a `.steps` scenario."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fpsearch.altarica.to_gts import own_event_names
from fpsearch.altarica.writer import literal, quoted
from fpsearch.dynamics.stepper import NotEnabled, Stepper
from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.names import unknown

FORMAT = 1
COMMANDS = ("fire", "undo", "restart", "watch", "expect", "manual")

_WITHOUT_ARGUMENT = ("undo", "restart", "manual")
_HEADER = "# fpsearch scenario, format"


def perform(stepper: Stepper, line: str) -> str | None:
    """Runs one command on the stepper. Returns a message if an `expect` command fails, and else None."""
    command, rest = (*line.split(maxsplit=1), "", "")[:2]
    if command not in COMMANDS:
        raise InputError(unknown("command", command, COMMANDS))
    rest = rest.strip()
    if command in _WITHOUT_ARGUMENT and rest:
        raise InputError(f"{command} takes nothing more")
    if command not in _WITHOUT_ARGUMENT and not rest:
        raise InputError(f"{command} takes {'an event' if command == 'fire' else 'an expression'}")
    if command == "manual":
        stepper.is_manual = True
        stepper.restart()
    elif command == "undo":
        stepper.undo()
    elif command == "restart":
        stepper.restart()
    elif command == "fire":
        stepper.fire(rest)
    elif command == "watch":
        stepper.watch(rest)
    elif not isinstance(holds := stepper[rest], bool):
        raise InputError(f"expect takes a condition, as in {rest} == {literal(holds)}")
    elif not holds:
        return f"expected {rest}"
    return None


def replay(stepper: Stepper, text: str, name: str) -> list[Diagnostic]:
    """Runs a scenario from the file `name`, and returns a diagnostic for each expectation that fails.

    An event that is not enabled also gives a diagnostic, and ends the replay.
    """
    if (header := re.match(rf"{_HEADER} (\d+)", text)) and header[1] != str(FORMAT):
        raise InputError(Diagnostic(f"format {header[1]} is newer than this fpsearch reads", name, 1))
    failures = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        try:
            if line and not line.startswith("#") and (failure := perform(stepper, line)):
                failures.append(Diagnostic(failure, name, number))
        except InputError as error:
            located = Diagnostic(error.diagnostics[0].message, name, number)
            if not isinstance(error, NotEnabled):
                raise InputError(located) from None
            return [*failures, located]
    return failures


def dump(stepper: Stepper) -> str:
    """Returns the stepper's history as a scenario.

    Each event that the user fired is followed by an expectation for each observer and state variable that it
    changed.
    """
    return "".join(f"{line}\n" for line in _lines(stepper))


def _lines(stepper: Stepper) -> Iterator[str]:
    yield f"{_HEADER} {FORMAT}"
    if stepper.is_manual:
        yield "manual"
    again = Stepper(stepper.model, manual=stepper.is_manual)
    flows = {variable.name for variable in stepper.model.variables if variable.is_flow}
    # Lines are stripped when they are read, so a name that ends in a space is given by its written name.
    padded = {own: written for written, own in own_event_names(stepper.model).items() if own != own.rstrip()}
    asked = [frame.event for frame in stepper.frames[1:] if not frame.is_automatic]
    for event in asked:
        yield f"fire {padded.get(event, event)}"
        changes = again.fire(event).changes().items()
        yield from (f"expect {quoted(n)} == {literal(new)}" for n, (_, new) in changes if n not in flows)
    final = again.observers
    yield from (
        f"expect {quoted(name)} == {literal(final[name])}"
        for name in stepper.model.observers
        if not (asked and name in again.changes())
    )
