"""Attaches a file and a line to the errors and warnings of a reader."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fpsearch.errors import Diagnostic, InputError, Keys


class Place(NamedTuple):
    """A place in an input file. In a workbook, `line` is the row."""

    line: int | None = None
    file: str | None = None
    sheet: str | None = None

    def says(self, message: str) -> Diagnostic:
        """Returns a diagnostic with this message at this place."""
        return Diagnostic(f"sheet {self.sheet!r}: {message}" if self.sheet else message, self.file, self.line)


def refusal(message: str, line: int | None) -> InputError:
    """Returns the error to raise for a problem at a line. `LoadContext.about` adds the file."""
    return InputError(Diagnostic(message, line=line))


@contextlib.contextmanager
def located(place_of: Callable[[Keys], Place]) -> Iterator[None]:
    """Adds a file and a line to each input error that is raised in the block without them.

    `place_of` finds them from the error's keys, which lead through the document to the faulty value.
    """
    try:
        yield
    except InputError as error:
        found = [d if d.line or d.file else place_of(d.keys).says(d.message) for d in error.diagnostics]
        raise InputError(*sorted(found, key=lambda d: (d.file or "", d.line or 0))) from None
