"""Finds the lines of values in a nested document. Only a faulty file pays for this second pass."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

from fpsearch.errors import Keys
from fpsearch.model.validation import RepeatedKey


class Token(NamedTuple):
    kind: Literal["mapping", "list", "scalar", "end"]
    line: int
    text: str = ""


class LineTree:
    """The line of a value (of its key, in a mapping), and the outlines of the values within it."""

    __slots__ = ("children", "line")

    def __init__(self, line: int) -> None:
        self.line = line
        self.children: dict[str | int, LineTree] = {}

    @classmethod
    def of(cls, tokens: Iterable[Token]) -> LineTree:
        root = cls(1)
        open_values: list[tuple[LineTree, str]] = []
        keyed: LineTree | None = root  # the value whose key has just been read
        for token in tokens:
            if token.kind == "end":
                open_values.pop()
                continue
            value, keyed = keyed, None
            if value is None:
                parent, kind = open_values[-1]
                value, siblings = cls(token.line), parent.children
                if kind == "list":
                    siblings[len(siblings)] = value
                else:
                    key = RepeatedKey.among(token.text, siblings) if token.text in siblings else token.text
                    siblings[key] = keyed = value
            if token.kind != "scalar":
                open_values.append((value, token.kind))
        return root

    def line_of(self, keys: Keys) -> int:
        """The line of the value at `keys`, or of the nearest one around it that the file spells out."""
        outline = self
        for key in keys:
            if key not in outline.children:
                break
            outline = outline.children[key]
        return outline.line
