"""Parses and writes JSON documents. Numbers are kept as text, since a name can look like a number."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats.line_numbers import Token
from fpsearch.model.validation import RepeatedKey

_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[][{}\n]|[^][{}\s,:"]+')


def parse(text: str) -> Any:
    """Returns the document. A repeated key is kept as a `RepeatedKey`, for validation to refuse."""
    try:
        return json.loads(
            text, object_pairs_hook=_mapping, parse_int=str, parse_float=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" starting at").removesuffix(" at").lower()
        if not text[error.pos :].strip():
            cause = "the file ends too early"
        elif text[error.pos] in "]}" and text[: error.pos].rstrip().endswith(","):
            cause = "no comma may follow the last item"
        raise InputError(
            Diagnostic(f"not valid JSON at column {error.colno}: {cause}", line=error.lineno)
        ) from None
    except RecursionError:
        raise InputError("not a function model: the file is nested too deeply") from None


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Builds a mapping in which a repeated key is kept as a `RepeatedKey`."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        mapping = {}
        for key, value in pairs:
            mapping[RepeatedKey.among(key, mapping) if key in mapping else key] = value
    return mapping


def tokens(text: str) -> Iterator[Token]:
    """Yields the structure of a text that `parse` accepts, with the line of each token."""
    line = 1
    for match in _TOKEN.finditer(text):
        word = match[0]
        if word == "\n":
            line += 1
        elif word in ("{", "["):
            yield Token("mapping" if word == "{" else "list", line)
        elif word in ("}", "]"):
            yield Token("end", line)
        else:
            yield Token("scalar", line, json.loads(word) if "\\" in word else word.strip('"'))


def dump(document: Mapping[str, Any], *, ascii_only: bool = False) -> str:
    """Returns JSON with a line for each key and each record under it, so that files are easy to compare."""
    encode = json.JSONEncoder(ensure_ascii=ascii_only, allow_nan=False).encode

    def block(value: Any) -> str:
        """Encodes a top-level value, with a line for each item if it holds records."""
        if isinstance(value, dict) and any(isinstance(item, dict) for item in value.values()):
            lines = (f"{encode(key)}: {encode(item)}" for key, item in value.items())
            return "{\n    " + ",\n    ".join(lines) + "\n  }"
        if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f"  {encode(key)}: {block(value)}" for key, value in document.items()) + "\n}\n"
