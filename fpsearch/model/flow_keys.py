"""Adds capacities, demands and reactances to functions that are valid without them.

A table or a graph may have a `capacity` or a `demand` that means something else, and must still load. So
these keys are taken out before validation, and checked apart from the others.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.function import DEFAULTS, Function
from fpsearch.model.physics import FLOW_KEYS, flow_problems
from fpsearch.model.validation import SCALARS

FlowFields = Mapping[str, Mapping[str, Any]]
"""Maps the name of a function to its values for some of `FLOW_KEYS`, as a file gives them."""


def take_flow_keys(functions: Mapping[str, dict[str, Any]]) -> FlowFields:
    """Removes the flow keys from the fields of each function, and returns them."""
    taken: dict[str, dict[str, Any]] = {}
    for name, fields in functions.items():
        if not fields.keys().isdisjoint(FLOW_KEYS):
            taken[name] = {key: fields.pop(key) for key in FLOW_KEYS if key in fields}
    return taken


def with_flow_keys(
    functions: Mapping[str, Function], given: FlowFields
) -> tuple[dict[str, Function], list[Diagnostic]]:
    """Returns the functions with the valid ones of the given values, and what is wrong with the result.

    The path of keys of each problem is "functions", a name and a flow key. A name that `functions` lacks is
    skipped.
    """
    changed, problems = dict(functions), []
    for name, fields in given.items():
        if name not in functions:
            continue
        checked: dict[str, Any] = {}
        for key, value in fields.items():
            try:
                checked[key] = SCALARS[key](value, key)
            except InputError as error:
                problems.append(Diagnostic(f"function {name!r}: {error}", keys=("functions", name, key)))
        changed[name] = functions[name]._replace(**checked)
    return changed, problems + flow_problems(changed)


def spoilt_keys(problems: Sequence[Diagnostic]) -> tuple[str, ...]:
    """Returns the flow keys that no function may keep, given problems whose paths end in a flow key.

    A model with only some of its capacities would understate the damage, so one bad value spoils them all.
    A bad reactance spoils only the reactances, which `capacity` does not read.
    """
    if not problems:
        return ()
    return ("reactance",) if all(problem.keys[-1] == "reactance" for problem in problems) else FLOW_KEYS


def without_keys(functions: Mapping[str, Function], keys: Collection[str]) -> dict[str, Function]:
    """Returns the functions with the default value for each of these keys."""
    defaults = {key: getattr(DEFAULTS, key) for key in keys}
    return {name: function._replace(**defaults) for name, function in functions.items()}


def left_out_warning(problems: Sequence[Diagnostic]) -> Diagnostic:
    """Returns the warning that says which keys are left out, with one of the problems as the reason."""
    if grave := [problem for problem in problems if problem.keys[-1] != "reactance"]:
        effect = "capacities and demands are not read, so physics capacity and dc cannot be used"
    else:
        effect = "reactances are not read, so physics dc cannot be used"
    first, *others = grave or problems
    more = f" (and {len(others):,} more)" if others else ""
    return Diagnostic(f"{effect}: {first.message}{more}", first.file, first.line)
