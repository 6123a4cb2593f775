"""The table that says which class finds the impacts under each physics."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from fpsearch.model.function_model import FunctionModel
from fpsearch.physics.capacity import CapacityModel
from fpsearch.physics.dc import DcModel
from fpsearch.physics.flow_model import FlowModel

_CLASSES: dict[str, type[FlowModel[Any]]] = {"capacity": CapacityModel, "dc": DcModel}


def flow_model_of(
    model: FunctionModel,
    physics: str,
    new_costs: Iterable[tuple[str, float]] = (),
    watched: Collection[str] = (),
) -> FlowModel[Any]:
    """Returns the model under `capacity` or `dc`. `watched` names functions whose state kernels must know."""
    changed = dict(new_costs)
    costs = [changed.get(name, function.cost) for name, function in model.functions.items()]
    return _CLASSES[physics](model, costs, watched)
