"""The function model: functions that fail by themselves, through their breakers, or by losing supply."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable, Iterable, Mapping
from pathlib import PurePath
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

from fpsearch.errors import InputError
from fpsearch.model import networkx_graphs, values
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function import Function
from fpsearch.model.gts import GTS
from fpsearch.model.laws import exponential_probability
from fpsearch.model.names import unknown
from fpsearch.model.notes import Notes
from fpsearch.model.physics import Physics, PhysicsFunction, implied_physics, is_simulated
from fpsearch.model.validation import FORMAT, Parts, defaults_of, validate
from fpsearch.model.water_network import WaterNetwork
from fpsearch.results import Plotted

if TYPE_CHECKING:
    import networkx as nx

_Node = TypeVar("_Node", bound=Hashable)

_log = logging.getLogger(__name__)


class FunctionModel(Plotted):
    """An immutable set of functions, with the ways in which they break each other.

    Functions and types take the keys of a model file:

    >>> FunctionModel({"Pump": {"probability": 0.01}, "Cooling": {"cost": 50, "parents": ["Pump"]}})
    <FunctionModel with 2 functions>

    Raises `InputError` with every problem of an invalid model.
    """

    __slots__ = ("_parts",)

    def __init__(
        self,
        functions: Mapping[str, Mapping[str, object] | Function],
        *,
        types: Mapping[str, Mapping[str, object]] | None = None,
        name: str | None = None,
        description: str | None = None,
        p0: float | None = None,
        physics: Physics | None = None,
        unit: str | None = None,
    ) -> None:
        header = {"name": name, "description": description, "p0": p0, "physics": physics, "unit": unit}
        self._parts = _validate_and_warn({**header, "types": types, "functions": functions})

    @classmethod
    def from_dict(cls, document: Mapping[str, object]) -> FunctionModel:
        """Builds a model from a dictionary that is laid out like a model file."""
        model = cls.__new__(cls)
        model._parts = _validate_and_warn(document)
        return model

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph[_Node]) -> FunctionModel:
        """Builds a model from a graph like that of `to_networkx`. An edge's default `kind` is "parent"."""
        return cls.from_dict(networkx_graphs.from_graph(graph))

    @property
    def functions(self) -> Mapping[str, Function]:
        """The functions by name, in the order of their definition."""
        return MappingProxyType(self._parts.functions)

    @property
    def types(self) -> Mapping[str, Mapping[str, object]]:
        return MappingProxyType({name: MappingProxyType(keys) for name, keys in self._parts.types.items()})

    @property
    def name(self) -> str | None:
        return self._parts.name

    @property
    def description(self) -> str | None:
        return self._parts.description

    @property
    def p0(self) -> float | None:
        """The default limit on a scenario's probability."""
        return self._parts.p0

    @property
    def physics(self) -> str:
        """The name of the physics that an analysis uses unless it is told another."""
        return self._parts.physics

    @property
    def unit(self) -> str | None:
        """The unit of capacities and demands, such as "MW"."""
        return self._parts.unit

    def to_dict(self) -> dict[str, Any]:
        """Returns the model as a file holds it. A function lists only the keys that differ from its type."""
        defaults = defaults_of(self._parts.types)
        functions = {
            name: _plain(_differences(function, defaults[function.type]))
            for name, function in self._parts.functions.items()
        }
        return {"format": FORMAT, **header_of(self), "functions": functions}

    def to_networkx(self) -> nx.MultiDiGraph[str]:
        """Returns a graph with an edge from each parent, breaker member and supplier, marked by `kind`."""
        return networkx_graphs.to_graph(
            self._parts.functions, defaults_of(self._parts.types), explicit_header_of(self)
        )

    def _meaning(self) -> object:
        """Returns what equality compares. The order of parents and suppliers does not matter."""
        functions = []
        for name, f in self._parts.functions.items():
            # With a reverse capacity, the order of the two suppliers says which direction is which.
            suppliers = sorted(f.supplied_by) if f.reverse_capacity is None else f.supplied_by
            functions.append((name, f._replace(parents=tuple(sorted(f.parents)), supplied_by=(*suppliers,))))
        return header_of(self), functions

    def __eq__(self, other: object) -> bool:
        return self._meaning() == other._meaning() if isinstance(other, FunctionModel) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self._parts.functions))

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        noun = "function" if len(self._parts.functions) == 1 else "functions"
        return f"<FunctionModel{name} with {len(self._parts.functions)} {noun}>"


def assemble(parts: Parts) -> FunctionModel:
    """Builds a model from validated `Parts`, without validating them again.

    This lets a file reader add its notes to the parts between validation and building.
    """
    model = FunctionModel.__new__(FunctionModel)
    model._parts = parts
    return model


def with_functions(model: FunctionModel, functions: dict[str, Function]) -> FunctionModel:
    """Returns the model with these functions in place of its own. They are not validated."""
    return assemble(model._parts._replace(functions=functions))


def header_of(model: FunctionModel) -> dict[str, Any]:
    """Returns the keys of the model's file other than `format` and `functions`."""
    types = {name: _plain(fields) for name, fields in model._parts.types.items()}
    physics = None if _stored_physics(model) == implied_physics(model.functions) else _stored_physics(model)
    header: dict[str, Any] = {"name": model.name, "description": model.description, "p0": model.p0}
    header |= {"physics": physics, "unit": model.unit, "types": types or None}
    return {key: value for key, value in header.items() if value is not None}


def explicit_header_of(model: FunctionModel) -> dict[str, Any]:
    """Returns the header for a table or a graph, in which capacities and demands imply no physics."""
    if model.unit is None and implied_physics(model.functions) == "connectivity":
        return header_of(model)
    return header_of(model) | {"physics": _stored_physics(model)}


def _stored_physics(model: FunctionModel) -> str:
    """Returns the physics that the model's file names. No file can hold a simulator."""
    return "connectivity" if is_simulated(model.physics) else model.physics


def water_of(model: FunctionModel) -> WaterNetwork | None:
    """Returns the hydraulic data of a model that was read from an EPANET file."""
    return model._parts.water


def amount_unit(model: FunctionModel) -> str | None:
    """Returns the unit of demands and shortages under the model's physics."""
    water = water_of(model)
    return water.unit if water and model.physics == "hydraulic" else model.unit


def physics_function_of(model: FunctionModel) -> PhysicsFunction | None:
    """Returns the user's function, if that is the model's physics."""
    return model._parts.physics_function


def impact_unit(model: FunctionModel, new_costs: Iterable[tuple[str, float]] = ()) -> str | None:
    """Returns the model's unit if each cost equals its function's demand, since impacts are then in it."""
    changed = dict(new_costs)
    if model.unit is None or any(
        changed.get(name, f.cost) != f.demand for name, f in model.functions.items()
    ):
        return None
    return model.unit


def title_of(model: FunctionModel, *, with_folder: bool = True) -> str:
    """Returns the model's name, or else the file from which it was read."""
    source = notes_of(model).source or "Model"
    return model.name or (source if with_folder else PurePath(source).name)


def notes_of(model: FunctionModel | FaultTree | GTS) -> Notes:
    """Returns the notes of any kind of model."""
    return model._parts.notes if isinstance(model, FunctionModel) else model.notes


def _validate_and_warn(document: object) -> Parts:
    """Validates a document, and logs its warnings."""
    parts = validate(document)
    for warning in parts.notes.warnings:
        _log.warning("warning: %s", warning)
    return parts


def not_a_model(given: object) -> TypeError:
    """Returns the error for an argument that should have been a model."""
    return TypeError(f"expected a model, not {type(given).__name__}; fpsearch.load() reads one")


def require_model(model: object) -> FunctionModel:
    """Returns the argument if it is a function model, and else raises `TypeError`."""
    if not isinstance(model, FunctionModel):
        raise not_a_model(model)
    return model


def require_functions(model: FunctionModel, **names_by_option: Iterable[str]) -> None:
    """Raises `InputError` for every name that an option gives and the model lacks."""
    problems = [
        f"{option}: {_why_absent(name, model)}"
        for option, names in names_by_option.items()
        for name in names
        if name not in model.functions
    ]
    if problems:
        raise InputError(*problems)


def _why_absent(name: str, model: FunctionModel) -> str:
    if reason := (notes_of(model).left_out or {}).get(name):
        return f"{name!r} is left out of the model, since {reason}"
    if isinstance(name, str) and all(part.strip() in model.functions for part in name.split(",")):
        return f"{name!r} is several names; give them one by one"
    return unknown(notes_of(model).nouns.element, name, model.functions)


def probabilities(model: FunctionModel, mission_time: float | None, quietly: bool = False) -> list[float]:
    """Returns each function's probability of primary failure within the mission time."""
    if mission_time is None:
        for name, function in model.functions.items():
            if function.rate is not None:
                message = f"function {name!r} has a failure rate, so give a mission time (--mission-time)"
                if unit := notes_of(model).rate_unit:
                    message += f" in the unit of the rates, which are {unit}"
                raise InputError(message)
        mission_time = 0
    elif not quietly and all(function.rate is None for function in model.functions.values()):
        _log.warning("The mission time changes nothing, since no function has a failure rate.")
    time = values.non_negative(mission_time, "the mission time")
    return [
        f.probability if f.rate is None else exponential_probability(f.rate, time)
        for f in model.functions.values()
    ]


def _differences(function: Function, defaults: Function) -> dict[str, Any]:
    """Returns the keys that a file must state for a function whose type gives these defaults."""
    fields = {
        key: value
        for key, value, default in zip(Function._fields, function, defaults, strict=True)
        if value != default
    }
    fields.pop("type", None)
    if function.rate is not None:
        fields.pop("probability", None)
    elif fields.pop("rate", 0) is None:
        fields["probability"] = function.probability
    return fields if function.type is None else {"type": function.type, **fields}


def _plain(value: Any) -> Any:
    """Returns a value as a file should show it, with lists for tuples and 10 for 10.0."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value == math.inf:
        return "unlimited"
    return int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value
