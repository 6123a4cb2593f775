"""A coherent fault tree as a function model."""

from __future__ import annotations

from typing import Any

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function_model import FunctionModel, assemble, require_model
from fpsearch.model.validation import validate


def as_functions(
    model: FunctionModel | FaultTree, mission_time: float | None = None, gate_cost: int = 1
) -> FunctionModel:
    """An event keeps a constant rate, and any other law gives its probability at the mission time."""
    if not isinstance(model, FaultTree):
        require_model(model)
        return model
    from fpsearch.model.laws import TIME, Call, Evaluation

    time = None if mission_time is None else values.non_negative(mission_time, "the mission time")
    evaluation = Evaluation(model.parameters, time)
    functions: dict[str, dict[str, Any]] = {}
    for name, law in model.events.items():
        has_rate = isinstance(law, Call) and law.operator == "exponential" and law.arguments[1] == TIME
        rate = evaluation.value(law.arguments[0]) if isinstance(law, Call) and has_rate else None
        chance = (
            {"probability": float(evaluation.probability(name, law)[0])}
            if rate is None
            else {"rate": float(rate)}
        )
        functions[name] = {"type": "event", **chance}
    constants: dict[str, bool] = {}
    for name, formula in model.gates.items():
        kind = "helper" if name in model.helpers else "gate"
        if (constant := _add(name, formula, kind, functions, constants)) is not None:
            constants[name] = constant
            if constant and kind == "gate":
                raise InputError(f"gate {name!r} always holds, which a function model cannot express")
            functions |= {} if kind == "helper" else {name: {"type": kind}}
    types = {
        "event": {"cost": 0},
        "gate": {"probability": 0, "cost": gate_cost},
        "helper": {"probability": 0, "cost": 0},
    }
    return assemble(
        validate({"name": model.name, "types": types, "functions": functions})._replace(notes=model.notes)
    )


def _add(
    name: str, formula: Formula, kind: str, functions: dict[str, dict[str, Any]], constants: dict[str, bool]
) -> bool | None:
    """Adds the function, and one for each formula within it; or returns its value, if that is constant."""
    connective = formula if isinstance(formula, Connective) else Connective("or", (formula,))
    if connective.kind not in ("and", "or", "atleast"):
        raise InputError(
            f"gate {name!r} has <{connective.kind}>, so the tree is not coherent; "
            "of the analyses, only cutsets and probability take such a tree"
        )
    need = {"and": len(connective.arguments), "or": 1}.get(connective.kind, connective.least)
    parents = []
    for position, argument in enumerate(connective.arguments, 1):
        if isinstance(argument, Connective):
            constant = _add(part := f"{name} ({position})", argument, "helper", functions, constants)
        else:
            constant, part = constants.get(argument) if isinstance(argument, str) else argument, str(argument)
        need -= constant is True
        parents += [part] * (constant is None)
    if not 0 < need <= len(parents):
        return need <= 0
    rule = "any" if need == 1 else "all" if need == len(parents) else need
    functions[name] = {"type": kind, "parents": list(dict.fromkeys(parents)), "fails_when": rule}
    return None
