"""A coherent fault tree as a function model."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from itertools import chain
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function_model import FunctionModel, assemble, notes_of, require_model
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.names import listing, unknown
from fpsearch.model.nouns import FAULT_TREE_NOUNS
from fpsearch.model.validation import validate


class AlwaysHolds(InputError):
    pass


def require_coherent(model: Model) -> None:
    if isinstance(model, FaultTree) and model.incoherent_gate is not None:
        raise InputError(
            f"gate {model.incoherent_gate!r} holds a negation, so the tree is not coherent; "
            "all commands but dfg take it, and convert writes it as .xml or .alt"
        )


def named_target(model: FunctionModel | FaultTree, target: str | None) -> str:
    """By default the one gate or function that no other needs."""
    known: Collection[str]
    if isinstance(model, FaultTree):
        kind, known, tops = "gate", {**model.gates, **model.events}.keys(), model.tops
    else:
        functions = require_model(model).functions
        needed = {m for f in functions.values() for m in (*f.parents, *f.supplied_by, *chain(*f.breakers))}
        kind, known, tops = "function", functions.keys(), [name for name in functions if name not in needed]
    if target is None and len(tops) != 1:
        raise InputError(
            f"say which {kind} is meant, with --target" + f": {listing(list(map(repr, tops)))}" * bool(tops)
        )
    if target is not None and target not in known:
        if reason := (notes_of(model).left_out or {}).get(target):
            raise InputError(f"--target: {target!r} is left out of the model, since {reason}")
        raise InputError(f"--target: {unknown(kind, target, known)}")
    return tops[0] if target is None else target


def as_functions(
    model: Model,
    mission_time: float | None = None,
    gate_cost: int = 1,
    wired: bool = True,
) -> FunctionModel:
    """An event keeps a constant rate, and any other law gives its probability at the mission time.

    Unless `wired`, gates have no inputs, and the tree need not be coherent.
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
        chance = (
            {"probability": float(evaluation.probability(name, law)[0])} if rate is None else {"rate": rate}
        )
        functions[name] = {"type": "event", **chance}
    constants: dict[str, bool] = {}
    if wired:
        require_coherent(model)
    else:
        functions |= {name: {"type": model.types[name]} for name in model.gates}
    for name, formula in model.gates.items() if wired else ():
        kind = model.types[name]
        if (constant := _add(name, formula, kind, functions, constants)) is not None:
            constants[name] = constant
            if constant and kind == "gate":
                raise AlwaysHolds(
                    f"gate {name!r} always holds, so convert writes the tree only as .xml or .alt"
                )
            functions |= {} if kind == "helper" else {name: {"type": kind}}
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
    """Returns the model as functions, and whether they are wired. If not, they are only its outline."""
    if not isinstance(model, FaultTree) or model.incoherent_gate is None:
        with contextlib.suppress(AlwaysHolds):
            return as_functions(model, mission_time, gate_cost), True
    return as_functions(model, mission_time, gate_cost, wired=False), False


def _add(
    name: str, formula: Formula, kind: str, functions: dict[str, dict[str, Any]], constants: dict[str, bool]
) -> bool | None:
    """Adds the function, and one for each formula within it; or returns its value, if that is constant."""
    connective = formula if isinstance(formula, Connective) else Connective("or", (formula,))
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
