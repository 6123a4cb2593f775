"""Parses and writes YAML documents. The values are built by hand from the events of PyYAML's parser.

PyYAML's own loaders read `NO` as false and `1e-3` as text, let a repeated key win silently, and are several
times slower. Here every scalar stays as typed, and validation decides by its key whether it is a number.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats.line_numbers import Token
from fpsearch.model.validation import RepeatedKey

MAX_DEPTH = 50
MAX_ALIASED_VALUES = 5_000_000

_Parser: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_TAGS = frozenset(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq"))


def parse(text: str) -> Any:
    """Returns the document. A repeated key is kept as a `RepeatedKey`, for validation to refuse."""
    try:
        return _DocumentBuilder(text).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_error(error, text)) from None
    except yaml.reader.ReaderError as error:
        character = error.character if isinstance(error.character, str) else chr(max(error.character, 0))
        line = text.count("\n", 0, max(text.find(character), 0)) + 1
        raise InputError(
            Diagnostic(f"not valid YAML: it holds the character {character!r}", line=line)
        ) from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> Diagnostic:
    """Rewords an error of PyYAML, and names a tab or a non-breaking space if that may be the cause."""
    lines = text.rstrip("\n").split("\n")
    line = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
    cause = str(error.problem)
    if lines[line - 1].lstrip(" ").startswith("\t"):
        cause = "the line is indented with a tab; use spaces"
    elif any("\xa0" in nearby for nearby in lines[max(line - 2, 0) : line]):
        cause += " (there is a non-breaking space on this line or the one above)"
    elif error.context and error.context_mark:
        cause += f" ({error.context} that begins on line {min(error.context_mark.line + 1, line)})"
    return Diagnostic(f"not valid YAML: {cause}", line=line)


def _refusal(event: Any, message: str) -> InputError:
    return InputError(Diagnostic(message, line=_line(event)))


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _DocumentBuilder:
    """Builds mappings, lists and texts from the parser's events, within limits of depth and size."""

    def __init__(self, text: str) -> None:
        self._next = _Parser(text).get_event
        self._anchors: dict[str, tuple[Any, int]] = {}  # each value, and its size with aliases expanded
        self._aliased = 0

    def document(self) -> Any:
        """Returns the one document of the text, or None if the text holds none."""
        documents: list[Any] = []
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) != "":
                if documents:
                    raise _refusal(event, "a second YAML document begins here; a file holds one model")
                documents.append(value)
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        """Returns the value that begins with this event."""
        kind = type(event)
        if kind is yaml.ScalarEvent and event.tag is None and event.anchor is None:
            return event.value
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag is not None and event.tag not in _TAGS:
            raise _refusal(
                event, f"the YAML tag {event.tag!r} is not supported; quote a name that starts with !"
            )
        if depth > MAX_DEPTH:
            raise _refusal(event, "not a function model: the file is nested too deeply")
        if kind is yaml.ScalarEvent:
            value = event.value
        else:
            value = self._mapping(depth + 1) if kind is yaml.MappingStartEvent else self._list(depth + 1)
        if event.anchor is not None:
            self._anchors[event.anchor] = value, self._size(value)
        return value

    def _list(self, depth: int) -> list[Any]:
        items = []
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        """Returns the mapping that has just begun, with the mappings under `<<` merged into it."""
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while type(key_event := self._next()) is not yaml.MappingEndEvent:
            key = self._value(key_event, depth)
            if type(key) is not str:
                raise _refusal(key_event, "a key must be text; quote a name that starts with [ or {")
            value = self._value(event := self._next(), depth)
            if type(value) is str and value in _NULLS and getattr(event, "implicit", (False,))[0]:
                value = None
            if key == "<<" and getattr(key_event, "implicit", (False,))[0]:
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise _refusal(event, "<< merges a mapping, or a list of mappings")
                    merged = other | merged
            else:
                mapping[RepeatedKey.among(key, mapping) if key in mapping else key] = value
        return merged | mapping if merged else mapping

    def _alias(self, event: Any) -> Any:
        """Returns the value of an alias, and counts its size against the limit on expansion."""
        if event.anchor not in self._anchors:
            raise _refusal(
                event, f"the alias *{event.anchor} has no anchor above it; quote a name that starts with *"
            )
        value, size = self._anchors[event.anchor]
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise _refusal(event, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    @staticmethod
    def _size(value: Any) -> int:
        """Counts a value and all values within it."""
        size, pending = 0, [value]
        while pending:
            size += 1
            if isinstance(value := pending.pop(), dict | list):
                pending.extend(value.values() if isinstance(value, dict) else value)
        return size


def tokens(text: str) -> Iterator[Token]:
    """Yields the structure of a text that `parse` accepts, with the line of each token."""
    depth = 0
    for event in yaml.parse(text, _Parser):
        line = _line(event)
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            yield Token("mapping" if isinstance(event, yaml.MappingStartEvent) else "list", line)
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
            yield Token("end", line)
        elif isinstance(event, yaml.NodeEvent) and depth:
            yield Token("scalar", line, getattr(event, "value", ""))


def dump(document: Mapping[str, Any]) -> str:
    return yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )
