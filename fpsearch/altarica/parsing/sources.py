"""Holds the texts of a model, and the problems found in them.

A place is one number: an offset into all the texts laid end to end.
"""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field

from fpsearch.errors import Diagnostic, InputError

MAX_PROBLEMS = 100

_MARGIN = 50


class SourceError(Exception):
    """Raised for a problem at a place in the sources. `with sources:` notes it and goes on."""

    def __init__(self, at: int, message: str) -> None:
        self.at, self.message = at, message


class AlreadyReported(Exception):
    """Raised to give up on something whose problem is already noted, without a second message."""


@dataclass
class Sources:
    """The texts of a model, with the problems and warnings at each place."""

    _starts: list[int] = field(default_factory=lambda: [0])
    _texts: list[tuple[str, str, int | None]] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, str] = field(default_factory=dict)
    """A place has one warning at most, however many instances its class has."""

    def add(self, name: str, text: str, line: int | None = None) -> int:
        """Registers a source text, and returns the place of its start.

        If `line` is given, the text is a snippet taken from that line of the file `name`.
        """
        self._texts.append((name, text, line))
        self._starts.append(self._starts[-1] + len(text) + 1)
        return self._starts[-2]

    def note(self, problem: SourceError) -> None:
        """Records a problem, and raises all problems once there are `MAX_PROBLEMS`."""
        self.problems.setdefault(problem.at, problem.message)
        if len(self.problems) >= MAX_PROBLEMS:
            self.raise_any()

    def __enter__(self) -> None:
        """Begins a `with` block that records any `SourceError` raised in it, and goes on after it."""

    def __exit__(self, kind: object, error: object, traceback: object) -> bool:
        if isinstance(error, SourceError):
            self.note(error)
        return isinstance(error, SourceError | AlreadyReported)

    def raise_any(self) -> None:
        """Raises `InputError` with all problems, if there are any."""
        if self.problems:
            raise InputError(*(self.says(*problem, caret=True) for problem in sorted(self.problems.items())))

    def says(self, at: int, message: str, caret: bool = False) -> Diagnostic:
        """Returns a diagnostic with the file, line and column of a place. `caret` adds an excerpt."""
        position = bisect.bisect_right(self._starts, at) - 1
        (name, text, whole_line), offset = self._texts[position], at - self._starts[position]
        column = offset - (text.rfind("\n", 0, offset) + 1)
        before = text[offset - min(column, _MARGIN) : offset].replace("\t", " ").lstrip()
        line = before + text[offset : offset + _MARGIN].partition("\n")[0].replace("\t", " ").rstrip()
        excerpt = (line, " " * len(before) + "^") if caret else ()
        if whole_line is not None:
            return Diagnostic(message, name, whole_line, excerpt=excerpt if line else ())
        return Diagnostic(message, name, text.count("\n", 0, offset) + 1, column=column + 1, excerpt=excerpt)
