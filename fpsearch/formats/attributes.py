"""Reads `--attributes`, which sets probabilities and costs of a model by name, pattern or type."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Callable, Container, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.formats import documents
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.tables import function_table, table_files
from fpsearch.formats.tables.table_schema import NUMBERS, TableSchema
from fpsearch.model import values
from fpsearch.model.names import likeness, unknown
from fpsearch.model.notes import still_open
from fpsearch.model.nouns import Nouns
from fpsearch.model.validation import SCALARS, Parts, RepeatedKey, overlay, validate

_SCHEMA = TableSchema.of(
    {"name": ("pattern", "function", "function name", "id"), "type": (), **NUMBERS, "fails_when": ()},
    ("name", "type"),
    tuple(SCALARS),
)
_SECTIONS = ("types", "functions")
_MAX_PROBLEMS = 200
"""Each suggestion looks at every name, so a large file meant for another model is refused after this many."""


class AttributeEntry(NamedTuple):
    """One entry of the attributes.

    Its `fields` apply to the functions that match both `name` and `type`. An empty name or type matches all.
    `place` finds the entry's line, which is needed only for a message.
    """

    name: str
    type: str
    fields: Any
    place: Callable[[], Place]


def read(given: object, context: LoadContext, parts: Parts) -> list[AttributeEntry]:
    """Returns the entries of a mapping, a table, or a YAML or JSON file."""
    if isinstance(given, Mapping):
        return entries_of(given, lambda keys: Place(), parts)
    if not isinstance(given, str | os.PathLike):
        raise TypeError(
            f"attributes must be a file, or a mapping of names to keys, not {type(given).__name__}"
        )
    with context.about(path := Path(given)):
        if path.suffix.lower() in documents.ENDINGS:
            return entries_of(*documents.read(path, context), parts)
        if path.suffix.lower() not in table_files.ENDINGS:
            raise InputError("attributes are a table (.csv, .tsv, .xlsx), or a YAML or JSON file")
        found = table_files.read_table(path, context, _SCHEMA)
        found.warn_of_unread_columns()
        rows = zip(found.names("name"), function_table.fields_of(found), strict=True)
        return [
            AttributeEntry(name, fields.pop("type", ""), fields, lambda row=row: found.place(row))  # type: ignore[misc]
            for row, (name, fields) in enumerate(rows)
        ]


def entries_of(document: object, place_of: Callable[[Keys], Place], parts: Parts) -> list[AttributeEntry]:
    """Returns the entries of a document.

    The document maps names to fields, either at its top or under the keys `functions` and `types`.
    """

    def entries(section: object, keys: Keys) -> Iterator[AttributeEntry]:
        if not isinstance(section, Mapping) or not section:
            message = "attributes must map names or patterns to keys, as in `Pump*: {probability: 0.1}`"
            raise InputError(place_of(keys).says(message))
        for key, fields in section.items():
            name, kind = ("", str(key)) if keys == ("types",) else (str(key), "")
            yield AttributeEntry(name, kind, fields, lambda key=key: place_of((*keys, key)))  # type: ignore[misc]

    if isinstance(document, Mapping) and any(
        key in document and key not in parts.functions for key in _SECTIONS
    ):
        for key in document:
            if key not in (*_SECTIONS, "format"):
                raise InputError(
                    place_of((key,)).says(f"beside `types` or `functions`, put {key!r} under `functions`")
                )
        return [entry for key in _SECTIONS if key in document for entry in entries(document[key], (key,))]
    return list(entries(document, ()))


def apply(entries: list[AttributeEntry], parts: Parts, context: LoadContext) -> Parts:
    """Returns the model's parts with the entries applied, and drops the assumptions that they replace."""
    changes = _changes(entries, parts, context, lambda name: SCALARS)
    context.assumptions = still_open(context.assumptions, changes)
    return parts._replace(
        functions={n: overlay(f, changes[n]) if n in changes else f for n, f in parts.functions.items()},
        notes=parts.notes._replace(assumptions=tuple(still_open(parts.notes.assumptions, changes))),
    )


def of_events(
    given: object, types: Mapping[str, str], nouns: Nouns, context: LoadContext
) -> dict[str, dict[str, Any]]:
    """Reads the attributes for a fault tree or a guarded transition system, and returns new fields by name.

    `types` gives the type of each name in the model. Only the type "event" may get more than a cost.
    """
    functions = {name: {"type": kind} for name, kind in types.items()}
    parts = validate({"types": {kind: {} for kind in types.values()}, "functions": functions})
    parts = parts._replace(notes=parts.notes._replace(nouns=nouns))
    keys = "cost", "probability", "rate", "protection_cost"
    entries = read(given, context, parts)
    return _changes(entries, parts, context, lambda name: keys if types[name] == "event" else keys[:1])


def _changes(
    entries: list[AttributeEntry],
    parts: Parts,
    context: LoadContext,
    keys_of: Callable[[str], Container[str]],
) -> dict[str, dict[str, Any]]:
    """Returns the new fields of each function. `keys_of` gives the fields that a function may have.

    A name overrides a pattern, and a pattern overrides a type. Among patterns, the later one wins.
    """
    changes: dict[str, dict[str, Any]] = {}
    problems: list[Diagnostic] = []
    seen: set[tuple[str, str]] = set()

    def precedence(entry: AttributeEntry) -> int:
        if entry.name in parts.functions:
            return 2
        return 1 if entry.name else 0

    for entry in sorted(entries, key=precedence):
        try:
            if not entry.name and not entry.type:
                raise InputError("give a name, a pattern or a type")
            if (selector := (entry.name, entry.type)) in seen:
                raise InputError(f"{entry.name or entry.type!r} is given twice")
            seen.add(selector)
            fields = _checked(entry)
            names = _matches(entry, parts, context)
            context.warnings += [entry.place().says(doubt) for doubt in _doubts(entry, names, parts)]
            for name in names:
                if keys := [key for key in fields if key not in keys_of(name)]:
                    raise InputError(f"the {parts.functions[name].type} {name!r} cannot have a {keys[0]}")
                changes[name] = _merged(changes.get(name, {}), fields)
        except InputError as error:
            problems.append(entry.place().says(str(error)))
            if len(problems) == _MAX_PROBLEMS:
                break
    if problems:
        raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))
    return changes


def _doubts(entry: AttributeEntry, names: list[str], parts: Parts) -> Iterator[str]:
    """Yields a warning for each way in which the entry may do less than its author meant."""
    matched = (parts.functions[name] for name in names)
    if "fails_when" in entry.fields and names and all(f.breakers and not f.parents for f in matched):
        yield f"fails_when counts only parents, so it does nothing in function {names[0]!r}"
    for kind in parts.types if entry.type and not entry.name else ():
        if kind != entry.type and likeness(kind) == likeness(entry.type):
            yield f"this is for the type {entry.type!r}, and leaves out the type {kind!r}"


def _checked(entry: AttributeEntry) -> dict[str, Any]:
    """Validates the fields of an entry, and returns their values."""
    subject = repr(entry.name or entry.type)
    if not isinstance(entry.fields, Mapping):
        raise InputError(
            f"{subject}: expected keys such as probability and cost, not {values.describe(entry.fields)}"
        )
    for key in entry.fields:
        if key not in SCALARS:
            problem = (
                f"duplicate key {key!r}" if isinstance(key, RepeatedKey) else unknown("key", key, SCALARS)
            )
            raise InputError(f"{subject}: {problem}")
    if "probability" in entry.fields and "rate" in entry.fields:
        raise InputError(f"{subject}: give a probability or a rate, not both")
    return {key: SCALARS[key](value, f"{subject}: {key}") for key, value in entry.fields.items()}


def _merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Lays later fields over earlier ones. A probability replaces a rate, and a rate a probability."""
    replaced = ("probability", "rate") if "probability" in later or "rate" in later else ()
    return {key: value for key, value in earlier.items() if key not in replaced} | dict(later)


def _matches(entry: AttributeEntry, parts: Parts, context: LoadContext) -> list[str]:
    """Returns the names of the functions that an entry selects, and refuses an entry that fits none."""
    if entry.name in context.left_out:
        return []
    noun = parts.notes.nouns.element
    if entry.name in parts.functions:
        names = [entry.name]
    elif entry.name and not re.search(r"[*?\[]", entry.name):
        raise InputError(unknown(noun, entry.name, parts.functions))
    elif not (names := list(filter(re.compile(fnmatch.translate(entry.name or "*")).match, parts.functions))):
        raise InputError(
            f"the pattern {entry.name!r} matches no {noun}; names look like {next(iter(parts.functions))!r}"
        )
    if entry.type and entry.type not in parts.types:
        raise InputError(unknown("type", entry.type, parts.types))
    if entry.type and not (names := [name for name in names if _is_of(name, entry.type, parts)]):
        subject = f"{noun} {entry.name!r}" if entry.name else noun
        raise InputError(f"no {subject} has the type {entry.type!r}")
    return names


def _is_of(name: str, wanted: str, parts: Parts) -> bool:
    """Says whether a function has the wanted type, or a type that inherits from it."""
    kind = parts.functions[name].type
    while kind is not None and kind != wanted:
        kind = parts.types[kind].get("type")
    return kind is not None
