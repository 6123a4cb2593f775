"""Rewrites the formulas of a fault tree into the forms that SCRAM 0.16 accepts."""

from __future__ import annotations

from fpsearch.formats.openpsa.identifiers import unused_name
from fpsearch.model.fault_tree import Connective, FaultTree, Formula, names_in


def without_nesting(tree: FaultTree) -> FaultTree:
    """Returns an equivalent tree in which each formula within another has become a gate."""
    gates: dict[str, Formula] = {}
    taken = dict.fromkeys([*tree.gates, *tree.events])
    used = {name for formula in tree.gates.values() for name in names_in(formula)}

    def add(name: str, formula: Formula) -> str:
        """Adds a gate, after a gate for each formula within it, and returns its name."""
        if isinstance(formula := _simplified(formula), Connective):
            arguments = []
            for position, argument in enumerate(map(_simplified, formula.arguments), 1):
                if not isinstance(argument, str):
                    taken[part := unused_name(f"{name} {position}", taken)] = None
                    argument = add(part, argument)
                arguments.append(argument)
            once = dict.fromkeys(arguments) if formula.kind in ("and", "or") else arguments
            formula = formula._replace(arguments=tuple(once))
            formula = arguments[0] if len(once) == 1 and formula.kind != "not" else formula
        gates[name] = formula
        return name

    for name, formula in tree.gates.items():
        if isinstance(_simplified(formula), bool) and name not in tree.helpers:  # It must stay a gate.
            formula = add(unused_name(f"{name} value", taken), formula)
        if name in used or name not in tree.helpers:
            add(name, formula)
    return FaultTree(gates, tree.events, tree.parameters, tree.helpers, tree.name)


def _simplified(formula: Formula) -> Formula:
    """Returns an equivalent formula whose outermost connective SCRAM accepts.

    The result uses only not, and, or, xor and atleast. Each but `not` has two arguments or more, xor has
    exactly two, and the min of atleast is above 1 and below the number of arguments.
    """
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
        return (
            least == 0 if is_constant else _simplified(Connective("or" if least == 1 else "and", arguments))
        )
    if kind != "not" and len(arguments) == 1:
        return _simplified(arguments[0])
    if kind in ("xor", "iff"):
        half = len(arguments) // 2
        one, other = Connective("xor", arguments[:half]), Connective("xor", arguments[half:])
        return False if _simplified(one) == _simplified(other) else Connective("xor", (one, other))
    return formula


def _not(formula: Formula) -> Formula:
    return Connective("not", (formula,))
