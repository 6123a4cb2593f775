"""Decides what becomes of capacities, demands and reactances that a reader cannot use.

Under a physics that needs them, the file is refused. Otherwise they are left out of the whole model, with a
warning, so that an analysis that asks for such a physics later is refused too.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.model.flow_keys import FlowFields, left_out_warning, spoilt_keys, with_flow_keys, without_keys
from fpsearch.model.physics import is_routed
from fpsearch.model.validation import Parts


def problem(key: str, place: Place, message: str) -> Diagnostic:
    """Returns a problem with the flow key `key` at a place in a file."""
    return dataclasses.replace(place.says(message), keys=(key,))


def add(
    parts: Parts,
    given: FlowFields,
    place_of: Callable[[Keys], Place],
    context: LoadContext,
    problems: Sequence[Diagnostic] = (),
    *,
    is_meant: bool = False,
) -> Parts:
    """Returns the parts with the given flow keys, or without the keys that a problem spoils.

    `problems` are those that the reader has found itself. `is_meant` says that the file gives these keys
    for fpsearch, so that a problem is an error under every physics.
    """
    if not given and not problems:
        return parts
    functions, found = with_flow_keys(parts.functions, given)
    problems = [*problems, *(problem(str(one.keys[-1]), place_of(one.keys), one.message) for one in found)]
    parts = parts._replace(functions=functions)
    if not problems:
        return parts
    if is_meant:
        raise InputError(*problems)
    parts = without_spoilt_keys(parts, problems, context)
    context.warnings.append(left_out_warning(problems))
    context.flow_problems += problems
    return parts


def without_spoilt_keys(parts: Parts, problems: Sequence[Diagnostic], context: LoadContext) -> Parts:
    """Returns the parts without the keys that the problems spoil, unless the model's physics needs them."""
    if not problems:
        return parts
    physics, keys = context.physics or parts.physics, spoilt_keys(problems)
    fatal = [one for one in problems if physics == "dc" or one.keys[-1] != "reactance"]
    if fatal and is_routed(physics):
        lead = f"physics {physics} cannot be used: "
        raise InputError(*(dataclasses.replace(one, message=lead + one.message) for one in fatal))
    types = {
        name: {key: value for key, value in fields.items() if key not in keys}
        for name, fields in parts.types.items()
    }
    unit = None if "demand" in keys else parts.unit
    return parts._replace(types=types, functions=without_keys(parts.functions, keys), unit=unit)
