"""The elements of an AltaRica model, and the flat wiring that its cut sets give them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from fpsearch.errors import InputError
from fpsearch.gts import to_circuit, to_fault_tree
from fpsearch.gts.slicing import Slice
from fpsearch.logic.bdd.construction import MOST_TRUE, BddLimits
from fpsearch.model import values
from fpsearch.model.function_model import FunctionModel, assemble
from fpsearch.model.gts import GTS
from fpsearch.model.notes import Notes
from fpsearch.model.nouns import GTS_NOUNS
from fpsearch.model.validation import validate
from fpsearch.runtime.context import RunContext

_DIAGRAM_BYTES, _DIAGRAM_STEPS = 2**31, 20_000_000


def outline(model: GTS, mission_time: float | None) -> FunctionModel:
    """Lists the failures with their probabilities, and the Boolean observers with their costs."""
    failures = [event for event in model.events if event.is_failure]
    time = values.mission_time(mission_time)
    probabilities = to_circuit.own_probabilities(model, (event.name for event in failures), time)
    functions: dict[str, dict[str, Any]] = {}
    for event in failures:
        price = {key: value for key, value in event.attributes if key == "protection_cost"}
        functions[event.name] = {"type": "event", "probability": float(probabilities[event.name][0]), **price}
    observers = to_circuit.boolean_observers(model)
    if clashes := observers.keys() & functions.keys():
        name = min(clashes)
        raise InputError(model.about(name, f"an event and an observer are both named {name!r}"))
    for name, observer in observers.items():
        functions[name] = {"type": "observer", "cost": 1 if observer.cost is None else observer.cost}
    return _function_model(model.name, functions, model.notes._replace(nouns=GTS_NOUNS, is_outline=True))


def wire(
    elements: FunctionModel, relevant: Slice, targets: Sequence[str], max_order: int, context: RunContext
) -> tuple[FunctionModel, str, bool]:
    """Returns a function model of the elements, in which breakers encode the observers' cut sets.

    It also returns the name of a helper function that must start as faulty, and whether the wiring is exact.
    `targets` names the observers that `relevant` was sliced for. If the wiring is not exact, an observer is
    down as soon as some order of a subset of the failures reaches it.
    """
    logic = to_circuit.CutSetEncoding(relevant, BddLimits(context, _DIAGRAM_BYTES, _DIAGRAM_STEPS))
    always = "_" * (1 + max(map(len, elements.functions)))
    roots = dict(zip(targets, logic.roots, strict=True))
    try:
        if not all(map(logic.is_over_events, logic.roots)):
            raise to_fault_tree.NotCoherent
        rules, is_exact = to_fault_tree.as_breaker_rules(logic.circuit, roots, always), True
    except to_fault_tree.NotCoherent:
        most_true = max(max_order, 1) if max_order <= MOST_TRUE else None
        closures = {name: logic.closure(root, most_true) for name, root in roots.items()}
        # Several observers may each need another order of the same failures.
        rules, is_exact = to_fault_tree.as_breaker_rules(logic.circuit, closures, always), len(roots) == 1
    functions = elements.to_dict()["functions"]
    for name, rule in rules.items():
        functions[name] = functions.get(name, {}) | rule
    return _function_model(None, functions, Notes()), always, is_exact


def _function_model(name: str | None, functions: dict[str, dict[str, Any]], notes: Notes) -> FunctionModel:
    types = {"event": {"cost": 0}, "observer": {"probability": 0}}
    return assemble(validate({"name": name, "types": types, "functions": functions})._replace(notes=notes))
