"""Writes a fault tree, or a function model without loops, as Open-PSA."""

from __future__ import annotations

import graphlib
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from lxml import etree

from fpsearch.errors import InputError
from fpsearch.formats.tables import rates
from fpsearch.formats.xml_text import Element
from fpsearch.model.fault_tree import Connective, FaultTree, Formula, Units, names_in
from fpsearch.model.function import Function
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.laws import HOURS_PER_YEAR, TIME, Call, Expression
from fpsearch.model.names import listing, visible


def dump(model: FunctionModel | FaultTree) -> bytes:
    """SCRAM 0.16 takes no formula within another, so each of those becomes a gate."""
    whole = model if isinstance(model, FaultTree) else _as_tree(model)
    tree, units = _unnested(whole), whole.units
    names, parameters = _identifiers([*tree.gates, *tree.events]), _identifiers(tree.parameters)
    root = etree.Element("opsa-mef")
    body = etree.SubElement(
        root, "define-fault-tree", name=next(iter(_identifiers([tree.name or "model"]).values()))
    )

    def define(parent: Element, kind: str, name: str, identifier: str) -> Element:
        element = etree.SubElement(parent, f"define-{kind}", name=identifier)
        if name != identifier:
            etree.SubElement(element, "label").text = visible(name).strip() or "?"
        return element

    def add_formula(parent: Element, formula: Formula) -> None:
        if isinstance(formula, Connective):
            element = etree.SubElement(parent, formula.kind)
            if formula.kind == "atleast":
                element.set("min", str(formula.least))
            for argument in formula.arguments:
                add_formula(element, argument)
        elif isinstance(formula, str):
            is_house = isinstance(tree.gates.get(formula), bool)
            kind = "basic-event" if formula in tree.events else "house-event" if is_house else "gate"
            etree.SubElement(parent, kind, name=names[formula])
        else:
            etree.SubElement(parent, "constant", value=str(formula).lower())

    def add_expression(parent: Element, expression: Expression) -> None:
        if isinstance(expression, Call):
            holder = element = etree.SubElement(parent, expression.operator)
            if expression == TIME and units.mission_time:
                element.set("unit", units.mission_time)
            for position, argument in enumerate(expression.arguments):
                if expression.operator == "histogram" and position % 2:
                    holder = etree.SubElement(element, "bin")
                add_expression(holder, argument)
        elif isinstance(expression, str):
            etree.SubElement(parent, "parameter", name=parameters[expression])
        else:
            etree.SubElement(parent, "float", value=repr(expression))

    for name, formula in reversed(list(tree.gates.items())):
        add_formula(
            define(body, "house-event" if isinstance(formula, bool) else "gate", name, names[name]), formula
        )
    data = etree.SubElement(root, "model-data")
    for kind, laws, identifiers in (
        ("basic-event", tree.events, names),
        ("parameter", tree.parameters, parameters),
    ):
        for name, law in laws.items():
            element = define(data, kind, name, identifiers[name])
            if kind == "parameter" and name in units.parameters:
                element.set("unit", units.parameters[name])
            if law is not None:
                add_expression(element, law)
    return etree.tostring(root, encoding="utf-8", xml_declaration=True, pretty_print=True)


def _as_tree(model: FunctionModel) -> FaultTree:
    """A function that can fail both by itself and through others is a gate over an event of its own."""
    causes = {name: _causes(function) for name, function in model.functions.items()}
    try:
        order = list(
            graphlib.TopologicalSorter(
                {n: [m for c in cs for m in names_in(c)] for n, cs in causes.items()}
            ).static_order()
        )
    except graphlib.CycleError as error:
        raise InputError(f"a fault tree cannot hold a loop, such as {listing(error.args[1][1:])}") from None
    gates: dict[str, Formula] = {}
    events: dict[str, Expression | None] = {}
    parameters: dict[str, Expression] = {}
    is_yearly = has_yearly_rates(model)
    for name in order:
        function = model.functions[name]
        if function.probability or function.rate:
            own = _unused(f"{name} fails", causes, events) if causes[name] else name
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
    """Says whether the rates are per year, which is the one period beside the hour that Open-PSA has."""
    return rates.hours_in(notes_of(model).rate_unit or "") == HOURS_PER_YEAR


def _causes(function: Function) -> list[Formula]:
    rules = [
        *function.rules(),
        *[(function.supplied_by, len(function.supplied_by))] * bool(function.supplied_by),
    ]
    return [Connective("atleast", members, threshold) for members, threshold in rules]


def _unnested(tree: FaultTree) -> FaultTree:
    gates: dict[str, Formula] = {}
    taken = dict.fromkeys([*tree.gates, *tree.events])
    used = {name for formula in tree.gates.values() for name in names_in(formula)}

    def add(name: str, formula: Formula) -> str:
        if isinstance(formula := _plainest(formula), Connective):
            arguments = []
            for position, argument in enumerate(map(_plainest, formula.arguments), 1):
                if not isinstance(argument, str):
                    taken[part := _unused(f"{name} {position}", taken)] = None
                    argument = add(part, argument)
                arguments.append(argument)
            once = dict.fromkeys(arguments) if formula.kind in ("and", "or") else arguments
            formula = formula._replace(arguments=tuple(once))
            formula = arguments[0] if len(once) == 1 and formula.kind != "not" else formula
        gates[name] = formula
        return name

    for name, formula in tree.gates.items():
        if isinstance(_plainest(formula), bool) and name not in tree.helpers:  # which stays a gate
            formula = add(_unused(f"{name} value", taken), formula)
        if name in used or name not in tree.helpers:
            add(name, formula)
    return FaultTree(gates, tree.events, tree.parameters, tree.helpers, tree.name)


def _plainest(formula: Formula) -> Formula:
    """SCRAM wants two arguments or more, just two in xor, a min between 1 and all, and no other
    connectives."""
    if not isinstance(formula, Connective):
        return formula
    kind, arguments, least, most = formula
    if kind == "imply":
        return Connective("or", (_not(arguments[0]), arguments[1]))
    if kind == "cardinality":
        enough, too_many = (Connective("atleast", arguments, count) for count in (least, most + 1))
        return Connective("and", (enough, _not(too_many)))
    if kind == "iff" and len(arguments) % 2 == 0:
        return _not(formula._replace(kind="xor"))
    if kind in ("nand", "nor"):
        return _not(formula._replace(kind=kind[1:]))
    if kind == "atleast" and not 1 < least < len(arguments):
        is_constant = not 0 < least <= len(arguments)
        return least == 0 if is_constant else _plainest(Connective("or" if least == 1 else "and", arguments))
    if kind != "not" and len(arguments) == 1:
        return _plainest(arguments[0])
    if kind in ("xor", "iff"):
        half = len(arguments) // 2
        one, other = Connective("xor", arguments[:half]), Connective("xor", arguments[half:])
        return False if _plainest(one) == _plainest(other) else Connective("xor", (one, other))
    return formula


def _not(formula: Formula) -> Formula:
    return Connective("not", (formula,))


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """Those names that the format allows stay as they are."""
    wishes = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        word = re.sub(r"[^\w-]+|--+|\A-|-\Z", "_", letters)
        wishes[name] = word if re.match("[A-Za-z_]", word) else f"_{word}"
    taken = dict.fromkeys(name for name, wish in wishes.items() if name == wish)
    for name, wish in wishes.items():
        if name != wish:
            wishes[name] = _unused(wish, taken)
            taken[wishes[name]] = None
    return wishes


def _unused(wish: str, *taken: dict[str, Any]) -> str:
    name, number = wish, 1
    while any(name in names for names in taken):
        name = f"{wish}_{(number := number + 1)}"
    return name
