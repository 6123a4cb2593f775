"""Reads a table that has a row for each function."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Container, Sequence
from typing import Any

from fpsearch.errors import InputError, Keys
from fpsearch.formats import flow_data, json_text
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.tables import cells, flow_columns, totals
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import NUMBERS, TableSchema
from fpsearch.model.flow_keys import take_flow_keys
from fpsearch.model.validation import Parts, RepeatedKey

HEADER = "fpsearch_model"
"""One cell of this column holds, as JSON, all that a model has besides its functions."""

LISTS = {"parents": ("parent",), "breakers": ("breaker",), "supplied_by": ("suppliers", "supplier")}
KEYS = {"type": (), **NUMBERS, "fails_when": (), **LISTS}
SCHEMA = TableSchema.of({"name": ("function", "function name", "id"), **KEYS, HEADER: ()}, ("name",))


def read(table: Table, context: LoadContext) -> Parts:
    """Returns the validated parts of the model, without the table's rows of totals."""

    def linked() -> set[str]:
        rows = zip(table.names("name"), table.texts(HEADER), strict=True)
        with_header = [name for name, cell in rows if cell.startswith("{")]
        return linked_names(table, "name") | set(with_header[:1])

    totals.drop(table, "name", linked)
    header, header_place = _header(table)
    names = table.names("name", needed=True)
    functions: dict[str, Any] = {}
    given = fields_of(table, set(names))
    flows = flow_columns.read(table, given)
    for name, fields in zip(names, given, strict=True):
        functions[RepeatedKey.among(name, functions) if name in functions else name] = fields
    types = header.get("types") or {}
    if isinstance(types, dict):  # a type that the table does not define is only a label
        header["types"] = types | {t: {} for t in table.names("type") if t and t not in types}
    if context.fails_when:
        context.set_rules(functions)
    rows: Callable[[], dict[Any, int]] = functools.cache(
        lambda: {name: row for row, name in enumerate(functions)}
    )

    def place_of(keys: Keys) -> Place:
        return table.place(rows()[keys[1]]) if keys[1:] and keys[0] == "functions" else header_place

    # A table that names its physics has these columns for fpsearch. In any other they may be foreign.
    is_meant = "physics" in header
    flow_keys = {} if is_meant else take_flow_keys(functions)
    parts = context.validate({"unit": flows.unit, **header, "functions": functions}, place_of)
    parts = flow_data.add(parts, flow_keys, place_of, context, flows.problems, is_meant=is_meant)
    _note_unread_numbers(table, parts, context)
    return parts


def _note_unread_numbers(table: Table, parts: Parts, context: LoadContext) -> None:
    """Records an assumption for the functions whose probability is 0 only for want of a recognised column."""
    unstated = {name for one in parts.notes.assumptions if one.key == "probability" for name in one.functions}
    has_no_column = "probability" not in table and "rate" not in table
    with_unread_data = table.rows_with_unread_failure_data()
    names = [
        name
        for row, (name, function) in enumerate(parts.functions.items())
        if name in unstated and (row in with_unread_data or (has_no_column and function.is_basic))
    ]
    if names:
        context.assume("probability 0, for want of a column that is read,", "probability", names)


def fields_of(table: Table, names: Container[str] = ()) -> list[dict[str, Any]]:
    """Returns the fields of a function that each row gives. `names` are the names that lists may use."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for key in filter(table.__contains__, KEYS):
        column: Sequence[str | float]
        if key == "type":
            column = table.names(key)
        elif key in LISTS:
            column = table.texts(key)
        else:
            column = table.numbers(key)
        for row, cell in enumerate(column):
            if cell != "":
                rows[row][key] = _list(key, str(cell), names, table, row) if key in LISTS else cell
    return rows


def linked_names(table: Table, key: str) -> set[str]:
    """Returns the names that the lists mention, and the names of the rows that have such a list."""
    names = table.names(key)
    known, linked = set(names), set[str]()
    for column in filter(table.__contains__, LISTS):
        for name, cell in zip(names, table.texts(column), strict=True):
            members = cells.read_list(cell) if cell else []
            if cell and column == "breakers":
                members += [member for breaker in cells.read_breakers(cell) for member in breaker]
            # A row of totals may count the cells of a column, and such a count is no name.
            if any(member in known or not member.isdigit() for member in members):
                linked.update(members, [name])
    return linked


def _list(key: str, cell: str, names: Container[str], table: Table, row: int) -> list[Any]:
    """Reads a cell of parents, suppliers or breakers. Refuses names that are separated in another way."""
    if key == "breakers":
        breakers = cells.read_breakers(cell)
        if not all(member in names for breaker in breakers for member in breaker):
            # A name may hold a + of its own, as N+1 does.
            items = zip(breakers, cells.read_list(cell), strict=True)
            breakers = [
                [item] if item in names and not all(m in names for m in b) else b for b, item in items
            ]
        return breakers
    listed = cells.read_list(cell)
    for item in listed:
        if item not in names and all(part.strip() in names for part in re.split("[,;+\n]", item)):
            raise InputError(
                table.place(row).says(f"in {key}, {item!r} is several names; put | between them")
            )
    return listed


def _header(table: Table) -> tuple[dict[str, Any], Place]:
    """Returns the model-wide settings, which the column `HEADER` holds as a JSON object, and their place."""
    filled = [(row, cell) for row, cell in enumerate(table.texts(HEADER)) if cell]
    if not filled:
        return {}, table.heading
    place = table.place(filled[0][0])
    for row, cell in filled:
        if cell != filled[0][1]:
            raise InputError(table.place(row).says(f"this cell under {HEADER!r} differs from the one above"))
    try:
        header = json_text.parse(filled[0][1])
    except InputError:
        header = None
    if not isinstance(header, dict):
        raise InputError(place.says(f"the cell under {HEADER!r} must be empty or hold a JSON object"))
    return header, place
