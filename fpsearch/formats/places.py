"""X."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fpsearch.errors import Diagnostic, InputError, Keys


class Place(NamedTuple):
    """In a workbook, `line` is the row."""

    line: int | None = None
    file: str | None = None
    sheet: str | None = None

    def says(self, message: str) -> Diagnostic:
        return Diagnostic(f"sheet {self.sheet!r}: {message}" if self.sheet else message, self.file, self.line)


def refusal(message: str, line: int | None) -> InputError:
    return InputError(Diagnostic(message, line=line))


@contextlib.contextmanager
def located(place_of: Callable[[Keys], Place]) -> Iterator[None]:
    """Finds the lines of problems that only say which keys lead to them."""
    try:
        yield
    except InputError as error:
        found = [d if d.line or d.file else place_of(d.keys).says(d.message) for d in error.diagnostics]
        raise InputError(*sorted(found, key=lambda d: (d.file or "", d.line or 0))) from None
