"""Turns a function model without loops into the fault tree that is written as Open-PSA."""

from __future__ import annotations

import graphlib

from fpsearch.errors import InputError
from fpsearch.formats.openpsa.identifiers import unused_name
from fpsearch.formats.tables import rates
from fpsearch.model.fault_tree import Connective, FaultTree, Formula, Units, names_in
from fpsearch.model.function import BreakerRule, Function
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.laws import HOURS_PER_YEAR, TIME, Call, LawExpression
from fpsearch.model.names import listing


def tree_of_functions(model: FunctionModel) -> FaultTree:
    """Returns the fault tree of a model, and refuses a model with a loop.

    A function that can fail both by itself and through others becomes a gate over an event of its own.
    """
    causes = {name: _causes(function) for name, function in model.functions.items()}
    inputs = {name: [used for cause in own for used in names_in(cause)] for name, own in causes.items()}
    try:
        order = list(graphlib.TopologicalSorter(inputs).static_order())
    except graphlib.CycleError as error:
        raise InputError(f"a fault tree cannot hold a loop, such as {listing(error.args[1][1:])}") from None
    gates: dict[str, Formula] = {}
    events: dict[str, LawExpression | None] = {}
    parameters: dict[str, LawExpression] = {}
    is_yearly = has_yearly_rates(model)
    for name in order:
        function = model.functions[name]
        if function.probability or function.rate:
            own = unused_name(f"{name} fails", causes, events) if causes[name] else name
            if function.rate is None:
                events[own] = function.probability
            elif is_yearly:  # Only a parameter can declare a unit.
                parameters[rate := f"{own}_rate"] = function.rate
                events[own] = Call("exponential", (rate, TIME))
            else:
                events[own] = Call("exponential", (function.rate, TIME))
            if not causes[name]:
                continue
            causes[name].insert(0, own)
        gates[name] = Connective("or", tuple(causes[name])) if causes[name] else False
    units = Units(dict.fromkeys(parameters, "years-1"), "years" if parameters else None)
    return FaultTree(gates, events, parameters, frozenset(), model.name, units=units)


def has_yearly_rates(model: FunctionModel) -> bool:
    """Says whether the rates are per year, the only period besides the hour that Open-PSA has."""
    return rates.hours_in(notes_of(model).rate_unit or "") == HOURS_PER_YEAR


def _causes(function: Function) -> list[Formula]:
    """Returns a formula for each way in which other functions can break this one."""
    rules = list(function.rules())
    if function.supplied_by:
        rules.append(BreakerRule(function.supplied_by, len(function.supplied_by)))
    return [Connective("atleast", members, threshold) for members, threshold in rules]
