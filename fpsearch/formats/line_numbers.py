"""Finds the line of a value in a YAML or JSON document.

This takes a second pass over the text, so it is done only when a message needs a line.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

from fpsearch.errors import Keys
from fpsearch.model.validation import RepeatedKey


class Token(NamedTuple):
    """A scalar, or the start or the end of a mapping or a list, with its line."""

    kind: Literal["mapping", "list", "scalar", "end"]
    line: int
    text: str = ""


class LineTree:
    """The line of a value (in a mapping, the line of its key), and a tree for each value within it."""

    __slots__ = ("children", "line")

    def __init__(self, line: int) -> None:
        self.line = line
        self.children: dict[str | int, LineTree] = {}

    @classmethod
    def of(cls, tokens: Iterable[Token]) -> LineTree:
        """Builds the tree of a whole document from its tokens."""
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
        """Returns the line of the value at `keys`. If the file lacks it, the nearest enclosing one counts."""
        outline = self
        for key in keys:
            if key not in outline.children:
                break
            outline = outline.children[key]
        return outline.line
