"""Defines the error that bad input raises, and the diagnostics that it carries."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import PurePath

Keys = tuple[str | int, ...]
"""The keys and indexes that lead to a value in a document, such as ("functions", "Pump", "parents", 0)."""


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning about the input, with its file, line and column where they are known."""

    message: str
    file: str | None = None
    line: int | None = None
    keys: Keys = ()
    column: int | None = None
    excerpt: tuple[str, ...] = ()
    """The text of the faulty line, and a second line with a caret under the column."""

    def without_folder(self) -> Diagnostic:
        """Returns a copy that names its file without the folder."""
        return replace(self, file=self.file and PurePath(self.file).name)

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        return f"{place}: {self.message}"


class InputError(ValueError):
    """Raised for a model, file or option that cannot be used. `diagnostics` lists each problem."""

    def __init__(self, *diagnostics: Diagnostic | str) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = tuple(Diagnostic(d) if isinstance(d, str) else d for d in diagnostics)

    def __str__(self) -> str:
        return "\n".join("\n    ".join([str(one), *one.excerpt]) for one in self.diagnostics)


class Declined(InputError):
    """Raised when a search method does not take a model. The message says what to use instead."""
