"""Turns a function model into the rows of a table, which `function_table.py` reads back."""

from __future__ import annotations

import json
import math
from collections.abc import Container, Iterator
from itertools import chain
from typing import Any

from fpsearch.formats.tables import cells, totals
from fpsearch.formats.tables.function_table import HEADER, LISTS
from fpsearch.model.function import DEFAULTS, Function
from fpsearch.model.function_model import FunctionModel, explicit_header_of, notes_of
from fpsearch.model.physics import FLOW_KEYS
from fpsearch.model.validation import FORMAT, defaults_of


def rows_of(model: FunctionModel) -> tuple[list[str], list[list[object]]]:
    """Returns the headers, and a row for each function that includes the values inherited from its type."""
    defaults = defaults_of(model.types)
    holders = [*model.functions.values(), *defaults.values()]
    unused = {key for key in FLOW_KEYS if all(getattr(f, key) == getattr(DEFAULTS, key) for f in holders)}
    headers = ["name", *(key for key in Function._fields if key not in unused), HEADER]
    if unit := notes_of(model).rate_unit:
        headers[headers.index("rate")] = f"rate ({unit})"
    linked: set[str] = set()
    for name, function in model.functions.items():
        if members := [*function.parents, *function.supplied_by, *chain(*function.breakers)]:
            linked.update(members, [name])
    rows: list[list[object]] = []
    for name, function in model.functions.items():
        cell = cells.write_name(name)
        rows.append(
            [
                cell if name in linked else totals.escaped(cell),
                *_cells(function, defaults[function.type], unused),
                None,
            ]
        )
    rows[0][-1] = json.dumps({"format": FORMAT, **explicit_header_of(model)})
    return headers, rows


def _cells(function: Function, inherited: Function, unused: Container[str]) -> Iterator[object]:
    """Yields a function's cell for each key but the `unused`. `inherited` holds the defaults of its type."""
    value: Any
    for key, value, default in zip(Function._fields, function, inherited, strict=True):
        if key in unused:
            continue
        if key in FLOW_KEYS and value == default == getattr(DEFAULTS, key):
            yield None
        elif value == math.inf:
            yield "unlimited"
        elif key in LISTS:
            text = cells.write_breakers(value) if key == "breakers" else cells.write_list(value)
            if not text and default:
                text = "|"  # A lone | is an empty list. A blank cell would inherit the type's list.
            yield text or None
        elif (key == "probability" and function.rate is not None) or (
            key == "fails_when" and not function.parents and value == default
        ):
            yield None
        elif key == "type":
            yield value and cells.write_name(value)
        else:
            yield int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value
