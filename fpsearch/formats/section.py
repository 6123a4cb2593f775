"""A value within a document, which knows its own line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import InputError, Keys
from fpsearch.formats.places import Place, located
from fpsearch.formats.reading import Reading
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_files import read_table
from fpsearch.formats.tables.table_schema import TableSchema
from fpsearch.model import values
from fpsearch.model.names import unknown


class Section(NamedTuple):
    value: Any
    keys: Keys
    place_of: Callable[[Keys], Place]
    folder: Path

    @property
    def name(self) -> str:
        return next((key for key in reversed(self.keys) if isinstance(key, str)), "the file")

    def refusal(self, message: str) -> InputError:
        return InputError(self.place_of(self.keys).says(message))

    def blamed(self) -> AbstractContextManager[None]:
        """Problems without a place of their own get this one."""
        return located(lambda _: self.place_of(self.keys))

    def mapping(
        self, known: Collection[str] | None = None, needed: Collection[str] = ()
    ) -> dict[str, Section]:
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
        """Of a list, of which any other value is the only one."""
        if not isinstance(self.value, list | tuple):
            return [self]
        return [self._replace(value=item, keys=(*self.keys, at)) for at, item in enumerate(self.value)]

    def number(self, check: Callable[[object, str], float]) -> float:
        with self.blamed():
            return check(self.value, self.name)

    def whole(self) -> int:
        with self.blamed():
            return values.whole(self.value, self.name, least=0)

    def word(self) -> str:
        if type(self.value) is str and self.value.isascii():
            return self.value
        with self.blamed():
            return values.text(self.value, self.name)

    def words(self) -> tuple[str, ...]:
        return tuple(item.word() for item in self.items())

    def path(self) -> Path:
        if "\0" in self.word():
            raise self.refusal("a file's name cannot hold a NUL character")
        return self.folder / self.word().replace("\\", "/")

    def table(self, schema: TableSchema, columns: Section | None, reading: Reading, *others: str) -> Table:
        """The value is a file's name, or a mapping with `file`, `sheet` and the `others`."""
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
            where["file"].path(), reading, schema, where["sheet"].word() if "sheet" in where else None
        )
