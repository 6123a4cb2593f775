"""The one error that bad input raises."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import PurePath

Keys = tuple[str | int, ...]
"""The way to a value in a nested document, such as ("functions", "Pump", "parents", 0)."""


@dataclass(frozen=True)
class Diagnostic:
    """One thing that is wrong with the input, and where."""

    message: str
    file: str | None = None
    line: int | None = None
    keys: Keys = ()
    column: int | None = None
    excerpt: tuple[str, ...] = ()
    """The line, and a caret under the column."""

    def without_folder(self) -> Diagnostic:
        return replace(self, file=self.file and PurePath(self.file).name)

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        return f"{place}: {self.message}"


class InputError(ValueError):
    """A model, file or option that cannot be used. `diagnostics` lists all that is wrong with it."""

    def __init__(self, *diagnostics: Diagnostic | str) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = tuple(Diagnostic(d) if isinstance(d, str) else d for d in diagnostics)

    def __str__(self) -> str:
        return "\n".join("\n    ".join([str(one), *one.excerpt]) for one in self.diagnostics)


class Declined(InputError):
    """A search method does not take this model. The message says what to use instead."""
