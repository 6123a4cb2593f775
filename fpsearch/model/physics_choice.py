"""Applies the user's choice of a physics to any kind of model, or refuses it."""

from __future__ import annotations

from typing import TypeVar, cast

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, assemble, notes_of
from fpsearch.model.physics import ONLY_DISCONNECTION, implied_physics, physics_named
from fpsearch.model.study import Study

ModelT = TypeVar("ModelT")


def under_physics(model: ModelT, choice: object) -> ModelT:
    """Returns the model with the chosen physics as its own, or as it is if the choice is None.

    It refuses a physics that would have nothing to work on, and so would only pose as a better answer.
    """
    if choice is None:
        return model
    physics = physics_named(choice)
    if physics != "connectivity":
        if isinstance(model, Study):
            raise InputError(f"the conditions of a study hold or do not, so it takes no physics {physics}")
        if not isinstance(model, FunctionModel) or implied_physics(model.functions) == "connectivity":
            raise InputError(f"physics {physics} needs capacities and demands, and this model has none")
        if physics == "dc" and all(function.reactance is None for function in model.functions.values()):
            raise InputError("physics dc needs links with a reactance, and this model has none; use capacity")
    if not isinstance(model, FunctionModel):
        return model
    notes = notes_of(model)._replace(is_physics_chosen=True)
    if physics != "connectivity":
        notes = notes._replace(
            assumptions=tuple(a for a in notes.assumptions if a.text != ONLY_DISCONNECTION)
        )
    return cast("ModelT", assemble(model._parts._replace(physics=physics, notes=notes)))
