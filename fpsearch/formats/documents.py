"""Reads YAML and JSON files as nested mappings and lists."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fpsearch.errors import Keys
from fpsearch.formats import json_text
from fpsearch.formats.line_numbers import LineTree
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place

ENDINGS = (".yaml", ".yml", ".json")


def read(path: Path, context: LoadContext) -> tuple[Any, Callable[[Keys], Place]]:
    """Returns the document, and a function that finds the place of a value from the keys that lead to it."""
    syntax: Any = json_text
    if path.suffix.lower() != ".json":
        from fpsearch.formats import yaml_text

        syntax = yaml_text
    text = context.text(path)
    outline = functools.cache(lambda: LineTree.of(syntax.tokens(text)))
    return syntax.parse(text), lambda keys: Place(outline().line_of(keys), str(path))
