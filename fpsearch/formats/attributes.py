"""Reads `--attributes`, which sets probabilities, costs and capacities by name, pattern or type."""

from __future__ import annotations

import fnmatch
import functools
import os
import re
from collections.abc import Callable, Container, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.formats import documents, flow_data
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.tables import flow_columns, function_table, table_files
from fpsearch.formats.tables.table_schema import NUMBERS, TableSchema
from fpsearch.model import values
from fpsearch.model.flow_keys import FlowFields, take_flow_keys
from fpsearch.model.names import likeness, unknown
from fpsearch.model.notes import still_open
from fpsearch.model.nouns import Nouns
from fpsearch.model.physics import FLOW_KEYS, implied_physics, is_routed
from fpsearch.model.validation import SCALARS, Parts, RepeatedKey, overlay, validate

_SCHEMA = TableSchema.of(
    {"name": ("pattern", "function", "function name", "id"), "type": (), **NUMBERS, "fails_when": ()},
    ("name", "type"),
    (*NUMBERS, "fails_when"),
)
_FLOW_SCHEMA = TableSchema(
    {**_SCHEMA.headers, **{key: (key,) for key in FLOW_KEYS}}, (("name", "type"), tuple(SCALARS))
)
"""This schema is tried second, and so finds a table that gives nothing but flow keys."""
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


class Attributes(NamedTuple):
    """The entries of one file or mapping."""

    entries: list[AttributeEntry]
    are_flows_meant: bool = True
    """This is false for a table that sets other keys too, whose `capacity` may be there for another use."""
    flows: flow_columns.FlowColumns = flow_columns.FlowColumns()


def read(given: object, context: LoadContext, parts: Parts, *, with_flows: bool = True) -> Attributes:
    """Reads a mapping, a table, or a YAML or JSON file. `with_flows` says to read a table's flow columns."""
    if isinstance(given, Mapping):
        return Attributes(entries_of(given, lambda keys: Place(), parts))
    if not isinstance(given, str | os.PathLike):
        raise TypeError(
            f"attributes must be a file, or a mapping of names to keys, not {type(given).__name__}"
        )
    with context.about(path := Path(given)):
        if path.suffix.lower() in documents.ENDINGS:
            return Attributes(entries_of(*documents.read(path, context), parts))
        if path.suffix.lower() not in table_files.ENDINGS:
            raise InputError("attributes are a table (.csv, .tsv, .xlsx), or a YAML or JSON file")
        return _from_table(path, context, with_flows)


def _from_table(path: Path, context: LoadContext, with_flows: bool) -> Attributes:
    """Returns an entry for each row of a table."""
    sheets = table_files.read_sheets(path, context, [_SCHEMA], None)
    with_other_keys = table_files.find_table(path, context, sheets, _SCHEMA)
    table = with_other_keys or table_files.find_table(path, context, sheets, _FLOW_SCHEMA)
    if table is None:
        raise table_files.no_header(sheets, (_FLOW_SCHEMA if with_flows else _SCHEMA).wanted())
    table_files.warn_of_unread_sheets(sheets, [table], context)
    rows, are_flows_meant = function_table.fields_of(table), with_other_keys is None
    flows = flow_columns.read(table, rows, keys=FLOW_KEYS if with_flows or are_flows_meant else ())
    table.warn_of_unread_columns()
    entries = [
        AttributeEntry(name, fields.pop("type", ""), fields, functools.partial(table.place, row))
        for row, (name, fields) in enumerate(zip(table.names("name"), rows, strict=True))
    ]
    return Attributes(entries, are_flows_meant, flows)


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


def apply(given: Attributes, parts: Parts, context: LoadContext) -> Parts:
    """Returns the model's parts with the entries applied, and drops the assumptions that they replace."""
    changes, origins = _changes(given, parts, context, lambda name: SCALARS)
    flow_keys = take_flow_keys(changes)
    context.assumptions = still_open(context.assumptions, changes)
    parts = parts._replace(
        functions={n: overlay(f, changes[n]) if n in changes else f for n, f in parts.functions.items()},
        notes=parts.notes._replace(assumptions=tuple(still_open(parts.notes.assumptions, changes))),
    )
    if not flow_keys and not given.flows.problems:
        return parts

    def place_of(keys: Keys) -> Place:
        entries = origins[str(keys[1])]
        return entries.get(str(keys[2]), [*entries.values()][-1]).place()

    return _with_flows(given, flow_keys, place_of, parts, context)


def _with_flows(
    given: Attributes,
    flow_keys: FlowFields,
    place_of: Callable[[Keys], Place],
    old: Parts,
    context: LoadContext,
) -> Parts:
    """Returns the parts with the flow keys of the attributes, and with the physics that follows from them."""
    is_meant, problems = given.are_flows_meant, list(given.flows.problems)
    unit = old.unit or given.flows.unit
    if unit and given.flows.unit and unit.casefold() != given.flows.unit.casefold():
        message = f"the table is in {given.flows.unit}, and the model in {unit}; use one unit"
        problems.append(flow_data.problem("capacity", given.entries[0].place(), message))
    parts = flow_data.add(old._replace(unit=unit), flow_keys, place_of, context, problems, is_meant=is_meant)
    if is_meant and implied_physics(old.functions) == old.physics == "connectivity":
        parts = parts._replace(physics=implied_physics(parts.functions))
    # What the model's own file lost must not seem whole again because some values were added.
    parts = flow_data.without_spoilt_keys(parts, context.flow_problems, context)
    moved = [
        name
        for name in _costing_their_demand(old, context)
        if "demand" in flow_keys.get(name, ()) and parts.functions[name].demand != old.functions[name].demand
    ]
    if moved and (is_meant or is_routed(context.physics or parts.physics)):
        costs = {name: parts.functions[name]._replace(cost=parts.functions[name].demand) for name in moved}
        return parts._replace(functions=parts.functions | costs)
    if moved and not context.flow_problems:
        message = f"{moved[0]!r} keeps its old demand as its cost; give a cost too, or give --physics"
        context.warnings.append(place_of(("functions", moved[0], "demand")).says(message))
    return parts


def _costing_their_demand(parts: Parts, context: LoadContext) -> Iterator[str]:
    """Yields the functions whose cost the reader took from their demand, as it does for a grid's buses."""
    for assumption in context.assumptions:
        if assumption.key == "cost":
            names = [name for name in assumption.functions if name in parts.functions]
            if all(parts.functions[name].cost == parts.functions[name].demand for name in names):
                yield from names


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
    found = read(given, context, parts, with_flows=False)
    return _changes(found, parts, context, lambda name: keys if types[name] == "event" else keys[:1])[0]


def fields_by_name(
    given: Attributes, parts: Parts, context: LoadContext, keys: Container[str] = SCALARS
) -> dict[str, dict[str, Any]]:
    """Returns the fields that the entries give to each function, and refuses any field outside `keys`."""
    return _changes(given, parts, context, lambda name: keys)[0]


def _changes(
    given: Attributes,
    parts: Parts,
    context: LoadContext,
    keys_of: Callable[[str], Container[str]],
) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, AttributeEntry]]]:
    """Returns the new fields of each function, and the entry that gave each of its flow keys.

    `keys_of` gives the fields that a function may have. A name overrides a pattern, and a pattern overrides
    a type. Among patterns, the later one wins.
    """
    origins: dict[str, dict[str, AttributeEntry]] = {}
    changes: dict[str, dict[str, Any]] = {}
    problems: list[Diagnostic] = []
    seen: set[tuple[str, str]] = set()

    def precedence(entry: AttributeEntry) -> int:
        if entry.name in parts.functions:
            return 2
        return 1 if entry.name else 0

    for entry in sorted(given.entries, key=precedence):
        try:
            if not entry.name and not entry.type:
                raise InputError("give a name, a pattern or a type")
            if (selector := (entry.name, entry.type)) in seen:
                raise InputError(f"{entry.name or entry.type!r} is given twice")
            seen.add(selector)
            fields = _checked(entry, unchecked=() if given.are_flows_meant else FLOW_KEYS)
            origin = {key: entry for key in fields if key in FLOW_KEYS}
            names = _matches(entry, parts, context)
            context.warnings += [entry.place().says(doubt) for doubt in _doubts(entry, names, parts)]
            for name in names:
                if keys := [key for key in fields if key not in keys_of(name)]:
                    raise InputError(f"the {parts.functions[name].type} {name!r} cannot have a {keys[0]}")
                changes[name] = _merged(changes.get(name, {}), fields)
                if origin:
                    origins.setdefault(name, {}).update(origin)
        except InputError as error:
            problems.append(entry.place().says(str(error)))
            if len(problems) == _MAX_PROBLEMS:
                break
    if problems:
        raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))
    if any("rate" in fields for fields in changes.values()):
        context.assume_unit_of_new_rates()
    return changes, origins


def _doubts(entry: AttributeEntry, names: list[str], parts: Parts) -> Iterator[str]:
    """Yields a warning for each way in which the entry may do less than its author meant."""
    matched = (parts.functions[name] for name in names)
    if "fails_when" in entry.fields and names and all(f.breakers and not f.parents for f in matched):
        yield f"fails_when counts only parents, so it does nothing in function {names[0]!r}"
    for kind in parts.types if entry.type and not entry.name else ():
        if kind != entry.type and likeness(kind) == likeness(entry.type):
            yield f"this is for the type {entry.type!r}, and leaves out the type {kind!r}"


def _checked(entry: AttributeEntry, unchecked: Container[str]) -> dict[str, Any]:
    """Validates the fields of an entry but the `unchecked` ones, and returns the values of all."""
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
    return {
        key: value if key in unchecked else SCALARS[key](value, f"{subject}: {key}")
        for key, value in entry.fields.items()
    }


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
