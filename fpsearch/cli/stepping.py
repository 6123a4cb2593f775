"""Runs the interactive session of `step`."""

from __future__ import annotations

import cmd
import contextlib
import sys
from pathlib import Path

import fpsearch
from fpsearch.altarica.to_gts import own_event_names
from fpsearch.cli import terminal
from fpsearch.cli.delivery import check_output
from fpsearch.cli.exit_status import print_errors
from fpsearch.dynamics import script
from fpsearch.dynamics.stepper import Stepper
from fpsearch.errors import InputError
from fpsearch.gts.interpreter import shown
from fpsearch.model.names import unknown
from fpsearch.output.text import steps
from fpsearch.output.text.blocks import Grid, Line

_SESSION_COMMANDS = "history", "show", "save", "help", "quit"
_HELP = {
    "fire EVENT": "fire it; the event's name alone does too",
    "undo, restart": "go back one event, or to the start",
    "history": "the events so far, and all that they changed",
    "watch EXPRESSION": "show its value after every step",
    "expect CONDITION": "check it",
    "show [TEXT]": "the values of the variables with that in their names",
    "save FILE.steps": "a scenario that --script replays as a check",
    "quit": "or Ctrl-D",
}


class Session(cmd.Cmd):
    """Reads commands for a stepper from the keyboard or a pipe. An error ends only a piped session."""

    def __init__(self, stepper: Stepper) -> None:
        super().__init__()
        self._stepper, self._is_typed = stepper, sys.stdin.isatty()
        self._shorthands = _shorthands(stepper)
        self.prompt = "step> " if self._is_typed else ""
        self.use_rawinput = self._is_typed
        self.failures = 0
        """The number of expectations that have failed."""

    def preloop(self) -> None:
        """Shows the initial state, and sets up completion if a person is typing."""
        blocks = list(steps.state(self._stepper, terminal.width()))
        if self._is_typed:
            with contextlib.suppress(ImportError):
                import readline

                readline.set_completer_delims(" ()")
            blocks.append(Line("Type help for the commands. Tab completes."))
        terminal.show(blocks)

    def onecmd(self, line: str) -> bool:
        """Runs one line, and says whether the session is to end."""
        command, rest = (*line.split(maxsplit=1), "", "")[:2]
        if command in ("quit", "exit", "EOF"):
            return True
        try:
            if command and not command.startswith("#"):
                self._perform(line.strip(), command, rest.strip())
        except InputError as error:
            if not self._is_typed:
                raise
            print_errors(error)
        return False

    def _perform(self, line: str, command: str, rest: str) -> None:
        """Runs a line, which has been split into its first word, `command`, and the `rest`."""
        stepper = self._stepper
        is_event = line in self._shorthands or line.partition("#")[0] in self._shorthands
        if command in ("help", "?"):
            terminal.show([Grid(["Command", "Does"], list(_HELP.items()))])
        elif command == "show":
            values = (stepper.variables | stepper.observers).items()
            terminal.show([Grid(["Name", "Value"], [(n, shown(value)) for n, value in values if rest in n])])
        elif command == "save":
            check_output(Path(rest), Stepper, stepper.model)
            fpsearch.save(stepper, rest)
            print(f"Wrote {rest}", file=sys.stderr)
        elif command not in (*script.COMMANDS, "history") and not is_event:
            raise InputError(
                unknown("command or event", line, [*script.COMMANDS, *_SESSION_COMMANDS, *stepper.enabled])
            )
        elif command == "history":
            terminal.show(steps.state(stepper, terminal.width()))
        elif failure := script.perform(stepper, f"fire {line}" if is_event else line):
            self.failures += 1
            terminal.show([Line(f"Fails: {failure}", "caution")])
        elif command != "expect":
            terminal.show([Line(), *steps.state(stepper, terminal.width(), since_start=False)])

    def completenames(self, text: str, *ignored: object) -> list[str]:
        """Completes the first word of a line: a command or an enabled event."""
        words = (*script.COMMANDS, *_SESSION_COMMANDS, *self._stepper.enabled)
        return [word for word in words if word.startswith(text)]

    def completedefault(self, *arguments: str) -> list[str]:
        """Completes a later word: an event after `fire`, and else a variable or an observer."""
        text, line, stepper = arguments[0], arguments[1], self._stepper
        names = stepper.enabled if line.split()[0] == "fire" else (*stepper.variables, *stepper.observers)
        return [name for name in names if name.startswith(text)]


def _shorthands(stepper: Stepper) -> set[str]:
    """Returns the names that fire an event when they are typed without `fire`.

    A function or basic event whose name begins with a command, such as "restart", must not hide the command.
    """
    own_names = own_event_names(stepper.model)
    hiding = {name for name in own_names.values() if name.partition(" ")[0] in script.COMMANDS}
    return {event.name for event in stepper.model.events if event.name not in hiding} | own_names.keys()
