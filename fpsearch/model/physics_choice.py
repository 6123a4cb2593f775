"""Applies the user's choice of a physics to any kind of model, or refuses it."""

from __future__ import annotations

from typing import TypeVar, cast

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, assemble, notes_of, water_of
from fpsearch.model.physics import implied_physics, is_simulated, name_of_physics
from fpsearch.model.study import Study

ModelT = TypeVar("ModelT")


def under_physics(model: ModelT, choice: object) -> ModelT:
    """Returns the model with the chosen physics as its own, or as it is if the choice is None.

    It refuses a physics that would have nothing to work on, and so would only pose as a better answer.
    """
    if choice is None:
        return model
    physics = name_of_physics(choice)
    if physics != "connectivity":
        _require_data(model, physics)
    if not isinstance(model, FunctionModel):
        return model
    notes = notes_of(model)._replace(is_physics_chosen=True)
    if physics != "connectivity":
        notes = notes._replace(assumptions=tuple(a for a in notes.assumptions if not a.only_connectivity))
    function = choice if callable(choice) else None
    parts = model._parts._replace(physics=physics, notes=notes, physics_function=function)
    return cast("ModelT", assemble(parts))


def _require_data(model: object, physics: str) -> None:
    """Refuses a model that lacks what a physics other than `connectivity` works on."""
    if isinstance(model, Study):
        raise InputError(f"the conditions of a study hold or do not, so it takes no physics {physics}")
    if physics == "hydraulic":
        water = water_of(model) if isinstance(model, FunctionModel) else None
        if water is None:
            raise InputError("physics hydraulic needs an EPANET file (.inp) as the model")
        if water.refusal:
            raise InputError(water.refusal)
    elif is_simulated(physics):
        if not isinstance(model, FunctionModel):
            raise InputError(
                f"physics {physics} needs a function model or a network; `convert` this model to YAML first"
            )
    elif not isinstance(model, FunctionModel) or implied_physics(model.functions) == "connectivity":
        raise InputError(f"physics {physics} needs capacities and demands, and this model has none")
    elif physics == "dc" and all(function.reactance is None for function in model.functions.values()):
        raise InputError("physics dc needs links with a reactance, and this model has none; use capacity")
