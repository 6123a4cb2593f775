"""A value of the file that lists the networks, which knows its own line."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import InputError, Keys
from fpsearch.formats.reading import Place, Reading, located
from fpsearch.formats.tables.finding import read_table
from fpsearch.formats.tables.layout import Layout
from fpsearch.formats.tables.table import Table
from fpsearch.model import values
from fpsearch.model.names import unknown


class Section(NamedTuple):
    value: Any
    keys: Keys
    place_of: Callable[[Keys], Place]
    folder: Path

    def refusal(self, message: str) -> InputError:
        return InputError(self.place_of(self.keys).says(message))

    def blamed(self) -> AbstractContextManager[None]:
        """Problems without a place of their own get this one."""
        return located(lambda _: self.place_of(self.keys))

    def mapping(self, known: Collection[str] | None = None) -> dict[str, Section]:
        if not isinstance(self.value, Mapping):
            raise self.refusal(f"{self.keys[-1]} must be a mapping, not {values.describe(self.value)}")
        parts = {key: self._replace(value=value, keys=(*self.keys, key)) for key, value in self.value.items()}
        for key, part in parts.items():
            if type(key) is not str:
                raise part.refusal(f"duplicate key {key!r}")
            if known is not None and key not in known:
                raise part.refusal(unknown("key", key, known))
        return parts

    def word(self) -> str:
        with self.blamed():
            return values.text(self.value, str(self.keys[-1]))

    def words(self) -> tuple[str, ...]:
        items = self.value if isinstance(self.value, list) else [self.value]
        return tuple(self._replace(value=item).word() for item in items)

    def path(self) -> Path:
        if "\0" in self.word():
            raise self.refusal("a file's name cannot hold a NUL character")
        return self.folder / self.word().replace("\\", "/")

    def table(self, layout: Layout, columns: Section | None, reading: Reading, *others: str) -> Table:
        """The value is a file's name, or a mapping with `file`, `sheet` and the `others`."""
        where = (
            self.mapping(("file", "sheet", *others)) if isinstance(self.value, Mapping) else {"file": self}
        )
        if "file" not in where:
            raise self.refusal(f"{self.keys[-1]} needs a `file`")
        if columns is not None:
            layout = layout.renamed(
                {key: part.word() for key, part in columns.mapping(layout.headers).items()}
            )
        return read_table(
            where["file"].path(), reading, layout, where["sheet"].word() if "sheet" in where else None
        )
