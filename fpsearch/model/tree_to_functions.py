"""Converts a coherent fault tree into a function model."""

from __future__ import annotations

import contextlib
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function_model import FunctionModel, assemble, require_model
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.nouns import FAULT_TREE_NOUNS
from fpsearch.model.validation import validate


class AlwaysHolds(InputError):
    """A gate holds even if no event occurs, which a function model cannot express."""


def require_coherent(model: Model) -> None:
    """Raises `InputError` if the model is a fault tree with a negation."""
    if isinstance(model, FaultTree) and model.incoherent_gate is not None:
        raise InputError(
            f"gate {model.incoherent_gate!r} holds a negation, so the tree is not coherent; "
            "all commands but dfg take it, and convert writes it as .xml or .alt"
        )


def as_functions(
    model: Model,
    mission_time: float | None = None,
    gate_cost: int = 1,
    wired: bool = True,
) -> FunctionModel:
    """Returns a fault tree as a function model, and a function model as it is.

    An event with a constant rate keeps it, and any other law gives its probability at the mission time.
    If `wired` is false, gates get no inputs, and the tree need not be coherent.
    """
    if isinstance(model, GTS):
        raise InputError(
            "an AltaRica model has states and transitions, so `propagate` and `dfg` do not take it; "
            "`step` follows events through it"
        )
    if not isinstance(model, FaultTree):
        return require_model(model)
    from fpsearch.model.law_evaluation import Evaluation, rate_of

    time = values.mission_time(mission_time)
    evaluation = Evaluation(model.parameters, time)
    functions: dict[str, dict[str, Any]] = {}
    for name, law in model.events.items():
        rate = rate_of(law, evaluation)
        if rate is None:
            functions[name] = {"type": "event", "probability": float(evaluation.probability(name, law)[0])}
        else:
            functions[name] = {"type": "event", "rate": rate}
    if wired:
        require_coherent(model)
        _add_gates(model, functions)
    else:
        functions |= {name: {"type": model.types[name]} for name in model.gates}
    for name in model.costs.keys() & functions.keys():
        functions[name] |= model.costs[name]
    types = {
        "event": {"cost": 0},
        "gate": {"probability": 0, "cost": gate_cost},
        "helper": {"probability": 0, "cost": 0},
    }
    notes = model.notes._replace(nouns=FAULT_TREE_NOUNS, is_outline=not wired)
    return assemble(
        validate({"name": model.name, "types": types, "functions": functions})._replace(notes=notes)
    )


def wired_if_possible(
    model: Model, mission_time: float | None, gate_cost: int = 1
) -> tuple[FunctionModel, bool]:
    """Returns the model as a function model, and whether that describes how failures spread.

    It does not if a fault tree is not coherent or has a gate that always holds. The functions of the gates
    then have no inputs.
    """
    if not isinstance(model, FaultTree) or model.incoherent_gate is None:
        with contextlib.suppress(AlwaysHolds):
            return as_functions(model, mission_time, gate_cost), True
    return as_functions(model, mission_time, gate_cost, wired=False), False


def _add_gates(tree: FaultTree, functions: dict[str, dict[str, Any]]) -> None:
    """Adds a function for each gate. A gate that never holds gets no inputs."""
    constants: dict[str, bool] = {}
    for name, formula in tree.gates.items():
        kind = tree.types[name]
        if (constant := _add(name, formula, kind, functions, constants)) is not None:
            constants[name] = constant
            if constant and kind == "gate":
                raise AlwaysHolds(
                    f"gate {name!r} always holds, so convert writes the tree only as .xml or .alt"
                )
            if kind != "helper":
                functions[name] = {"type": kind}


def _add(
    name: str, formula: Formula, kind: str, functions: dict[str, dict[str, Any]], constants: dict[str, bool]
) -> bool | None:
    """Adds to `functions` a function for the formula, and a helper function for each formula within it.

    If the formula is constant, it gets no function and its value is returned. Otherwise the result is None.
    """
    connective = formula if isinstance(formula, Connective) else Connective("or", (formula,))
    need = {"and": len(connective.arguments), "or": 1}.get(connective.kind, connective.least)
    parents = []
    for position, argument in enumerate(connective.arguments, 1):
        if isinstance(argument, Connective):
            part = f"{name} ({position})"
            constant = _add(part, argument, "helper", functions, constants)
        else:
            part = str(argument)
            constant = constants.get(argument) if isinstance(argument, str) else argument
        if constant is None:
            parents.append(part)
        elif constant is True:
            need -= 1
    if not 0 < need <= len(parents):
        return need <= 0
    rule = "any" if need == 1 else "all" if need == len(parents) else need
    functions[name] = {"type": kind, "parents": list(dict.fromkeys(parents)), "fails_when": rule}
    return None
