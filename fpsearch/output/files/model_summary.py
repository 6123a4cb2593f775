"""Summarises a model of any kind as the JSON object that `convert --json` prints."""

from __future__ import annotations

from typing import Any

from fpsearch.errors import InputError
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.tree_to_functions import as_functions


def model_summary(model: Model, mission_time: float | None) -> dict[str, Any]:
    """Returns the whole model if it can be a function model, and otherwise only its name and size."""
    match model:
        case FunctionModel():
            return model.to_dict()
        case FaultTree():
            try:
                return as_functions(model, mission_time).to_dict()
            except InputError:
                return {"name": model.name, "gates": len(model.gates), "events": len(model.events)}
        case GTS():
            return {"name": model.name, "variables": len(model.variables), "events": len(model.events)}
