"""Finds the capacities and reactances of the branches of a MATPOWER case."""

from __future__ import annotations

import math
from collections.abc import Mapping

from fpsearch.errors import Diagnostic
from fpsearch.formats import flow_data
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks.matlab import ADVICE
from fpsearch.formats.networks.matpower_case import BranchRow, Case
from fpsearch.formats.places import Place
from fpsearch.model import values
from fpsearch.model.names import count

_RATINGS = {"a": ("RATE_A",), "b": ("RATE_B", "RATE_A"), "c": ("RATE_C", "RATE_B", "RATE_A")}
"""The first of these columns that is not 0 limits a branch.

Many cases fill only RATE_A. To take their emergency ratings of 0 as unlimited would hide every overload.
"""


def limit(power: float) -> float:
    """Returns a limit in MW as a capacity. A number beyond all that a model can hold means no limit."""
    return math.inf if power > values.MAX_COST else power


def of_branches(
    case: Case, rows: Mapping[str, int], context: LoadContext
) -> tuple[dict[str, dict[str, float]], list[Diagnostic]]:
    """Returns the flow keys of the named branches, and the problems with values that cannot be used.

    `rows` has the position of each branch in the case.
    """
    ratings = _RATINGS[context.rating or "a"]
    fields: dict[str, dict[str, float]] = {}
    problems: dict[Diagnostic, None] = {}
    with_lower_rating = []
    for name, row in rows.items():
        branch, own = case.branches[row], fields.setdefault(name, {})
        for column in ratings:
            if (rating := case.flow_columns[column][row]) != 0:
                break
        if rating > 0:
            own["capacity"] = limit(rating)
            if column != ratings[0]:
                with_lower_rating.append(name)
        elif rating != 0:
            problems[_problem("capacity", column, "a number of at least 0", name, branch, case)] = None
        if branch.from_bus == branch.to_bus:
            continue
        reactance, tap = case.flow_columns["BR_X"][row], case.flow_columns["TAP"][row]
        if not math.isfinite(reactance):
            problems[_problem("reactance", "BR_X", "a finite number", name, branch, case)] = None
        elif not 0 <= tap < math.inf:
            problems[_problem("reactance", "TAP", "a finite number of at least 0", name, branch, case)] = None
        elif tap in (0, 1):
            own["reactance"] = reactance
        else:
            own["reactance"] = float(f"{reactance * tap:.15g}")  # Rounding drops the noise of the product.
    if with_lower_rating:
        amount = count(len(with_lower_rating), "branch")
        context.assume(f"the next lower rating for {amount} whose {ratings[0]} is 0", names=with_lower_rating)
    return fields, list(problems)


def _problem(key: str, column: str, wanted: str, name: str, branch: BranchRow, case: Case) -> Diagnostic:
    """Returns the problem with a branch's cell, or with the code that changes the cell's column."""
    if line := case.changed_columns.get(column):
        return flow_data.problem(key, Place(line), f"this code changes {column}, and is never run; {ADVICE}")
    return flow_data.problem(key, Place(branch.line), f"{column} of {name} must be {wanted}")
