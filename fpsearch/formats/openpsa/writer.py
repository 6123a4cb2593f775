"""Writes a fault tree, or a function model without loops, as Open-PSA."""

from __future__ import annotations

from lxml import etree

from fpsearch.formats.openpsa.from_functions import tree_of_functions
from fpsearch.formats.openpsa.identifiers import identifiers_of
from fpsearch.formats.openpsa.scram_form import without_nesting
from fpsearch.formats.xml_text import Element
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.laws import TIME, Call, LawExpression
from fpsearch.model.names import visible


def dump(model: FunctionModel | FaultTree) -> bytes:
    """Returns the XML of the model, in a form that SCRAM 0.16 reads."""
    whole = model if isinstance(model, FaultTree) else tree_of_functions(model)
    tree, units = without_nesting(whole), whole.units
    names, parameters = identifiers_of([*tree.gates, *tree.events]), identifiers_of(tree.parameters)
    root = etree.Element("opsa-mef")
    body = etree.SubElement(
        root, "define-fault-tree", name=next(iter(identifiers_of([tree.name or "model"]).values()))
    )

    def define(parent: Element, kind: str, name: str, identifier: str) -> Element:
        """Adds a definition. If the identifier differs from the name, a label keeps the name."""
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
            if formula in tree.events:
                kind = "basic-event"
            elif isinstance(tree.gates.get(formula), bool):
                kind = "house-event"
            else:
                kind = "gate"
            etree.SubElement(parent, kind, name=names[formula])
        else:
            etree.SubElement(parent, "constant", value=str(formula).lower())

    def add_expression(parent: Element, expression: LawExpression) -> None:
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
