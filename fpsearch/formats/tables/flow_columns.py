"""Reads a table's columns of capacities, demands and reactances.

These columns are in no schema, so they have no say in which row is the header or what kind of table it is,
and nothing in them keeps a table from loading under `connectivity`.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import flow_data
from fpsearch.formats.places import Place
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import unit_of
from fpsearch.model.physics import FLOW_KEYS


class FlowColumns(NamedTuple):
    """What the flow columns of some tables say, apart from their cells."""

    unit: str | None = None
    """The unit that the headers give to capacities and demands."""
    problems: tuple[Diagnostic, ...] = ()


def claim(table: Table, keys: Collection[str] = FLOW_KEYS) -> list[Diagnostic]:
    """Makes the table's flow columns readable, and returns the problems of the ones that stay unread."""
    problems = []
    for key in keys:
        try:
            table.use_if_present(key)
        except InputError as error:
            problems += _problems(key, error)
    return problems


def read(
    table: Table,
    rows: Sequence[dict[str, Any]],
    earlier: FlowColumns | None = None,
    keys: Collection[str] = FLOW_KEYS,
) -> FlowColumns:
    """Adds the cells under `keys` to the fields in `rows`, and returns the unit and the problems.

    `earlier` is the result for another table of the same model, which this result includes.
    """
    unit, problems = (earlier.unit, list(earlier.problems)) if earlier else (None, [])
    problems += claim(table, keys)
    for key in filter(table.__contains__, keys):
        try:
            for fields, cell in zip(rows, table.numbers(key), strict=True):
                if cell != "":
                    fields[key] = cell
        except InputError as error:
            problems += _problems(key, error)
        own = unit_of(unicodedata.normalize("NFKC", table.header(key)))[1]
        if own and key != "reactance":
            unit = unit or own
            if own.casefold() != unit.casefold():
                message = f"{table.header(key)!r} is in {own}, and another column in {unit}; use one unit"
                problems.append(flow_data.problem(key, table.heading, message))
    return FlowColumns(unit, tuple(problems))


def _problems(key: str, error: InputError) -> list[Diagnostic]:
    return [flow_data.problem(key, Place(one.line, one.file), one.message) for one in error.diagnostics]
