"""Reads the values of a YAML or JSON document with checks, and reports each error at its line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import InputError, Keys
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place, located
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_files import read_table
from fpsearch.formats.tables.table_schema import TableSchema
from fpsearch.model import values
from fpsearch.model.names import unknown


class Section(NamedTuple):
    """One value of a document, with the keys that lead to it. File names are relative to `folder`."""

    value: Any
    keys: Keys
    place_of: Callable[[Keys], Place]
    folder: Path

    @property
    def name(self) -> str:
        """Returns the innermost key of the value, by which messages name it."""
        return next((key for key in reversed(self.keys) if isinstance(key, str)), "the file")

    def refusal(self, message: str) -> InputError:
        """Returns the error to raise for a problem with this value."""
        return InputError(self.place_of(self.keys).says(message))

    def locating_errors(self) -> AbstractContextManager[None]:
        """Gives the place of this value to each error in the block that has no place of its own."""
        return located(lambda _: self.place_of(self.keys))

    def mapping(
        self, known: Collection[str] | None = None, needed: Collection[str] = ()
    ) -> dict[str, Section]:
        """Returns the entries of a mapping. Only `known` keys may occur, and the `needed` keys must."""
        if not isinstance(self.value, Mapping):
            raise self.refusal(f"{self.name} must be a mapping, not {values.describe(self.value)}")
        parts = {key: self._replace(value=value, keys=(*self.keys, key)) for key, value in self.value.items()}
        for key, part in parts.items():
            if type(key) is not str:
                raise part.refusal(f"duplicate key {key!r}")
            if known is not None and key not in known:
                raise part.refusal(unknown("key", key, known))
        if missing := [key for key in needed if key not in parts]:
            raise self.refusal(f"{self.name} needs `{missing[0]}`")
        return parts

    def items(self) -> list[Section]:
        """Returns the items of a list. Any other value counts as a list of one item."""
        if not isinstance(self.value, list | tuple):
            return [self]
        return [self._replace(value=item, keys=(*self.keys, at)) for at, item in enumerate(self.value)]

    def number(self, check: Callable[[object, str], float]) -> float:
        """Returns the value as the number that `check` makes of it."""
        with self.locating_errors():
            return check(self.value, self.name)

    def whole(self) -> int:
        """Returns the value as a whole number of at least 0."""
        with self.locating_errors():
            return values.whole(self.value, self.name, least=0)

    def word(self) -> str:
        """Returns the value as text."""
        if type(self.value) is str and self.value.isascii():
            return self.value
        with self.locating_errors():
            return values.text(self.value, self.name)

    def words(self) -> tuple[str, ...]:
        """Returns the value as a list of texts."""
        return tuple(item.word() for item in self.items())

    def path(self) -> Path:
        """Returns the value as a path, relative to the document's folder."""
        if "\0" in self.word():
            raise self.refusal("a file's name cannot hold a NUL character")
        return self.folder / self.word().replace("\\", "/")

    def table(
        self, schema: TableSchema, columns: Section | None, context: LoadContext, *others: str
    ) -> Table:
        """Reads the CSV or Excel table that this value names.

        The value is a file's name, or a mapping with the keys `file` and `sheet`. `others` are further keys
        that the mapping may have. `columns` maps keys of the schema to the user's own headers.
        """
        where = (
            self.mapping(("file", "sheet", *others)) if isinstance(self.value, Mapping) else {"file": self}
        )
        if "file" not in where:
            raise self.refusal(f"{self.keys[-1]} needs a `file`")
        if columns is not None:
            schema = schema.renamed(
                {key: part.word() for key, part in columns.mapping(schema.headers).items()}
            )
        return read_table(
            where["file"].path(), context, schema, where["sheet"].word() if "sheet" in where else None
        )
