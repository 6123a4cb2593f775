"""The function model."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from fpsearch.errors import InputError
from fpsearch.model import networkx_graphs, values
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function import Function
from fpsearch.model.gts import GTS
from fpsearch.model.names import unknown
from fpsearch.model.notes import Notes
from fpsearch.model.validation import FORMAT, Parts, defaults_of, validate
from fpsearch.results import Plotted

if TYPE_CHECKING:
    import networkx as nx

_log = logging.getLogger(__name__)


class FunctionModel(Plotted):
    """Functions, and the ways in which they break each other. Immutable.

    Functions and types take the keys of a model file:

    >>> FunctionModel({"Pump": {"probability": 0.01}, "Cooling": {"cost": 50, "parents": ["Pump"]}})
    <FunctionModel with 2 functions>

    Raises `InputError` with every problem of an invalid model.
    """

    __slots__ = ("_parts",)

    def __init__(
        self,
        functions: Mapping[str, Mapping[str, Any] | Function],
        *,
        types: Mapping[str, Mapping[str, Any]] | None = None,
        name: str | None = None,
        description: str | None = None,
        p0: float | None = None,
    ) -> None:
        self._parts = _validate_aloud(
            {"name": name, "description": description, "p0": p0, "types": types, "functions": functions}
        )

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> FunctionModel:
        """The model of a document that is laid out like a model file."""
        model = cls.__new__(cls)
        model._parts = _validate_aloud(document)
        return model

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph[Any]) -> FunctionModel:
        """The model of a graph laid out as by `to_networkx`. An edge without `kind` is a parent's."""
        return cls.from_dict(networkx_graphs.from_graph(graph))

    @property
    def functions(self) -> Mapping[str, Function]:
        """The functions by name, in the order of their definition."""
        return MappingProxyType(self._parts.functions)

    @property
    def types(self) -> Mapping[str, Mapping[str, Any]]:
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

    def to_dict(self) -> dict[str, Any]:
        """The model as a file holds it. A function has only the keys in which it differs from its type."""
        defaults = defaults_of(self._parts.types)
        functions = {
            name: _plain(_differences(function, defaults[function.type]))
            for name, function in self._parts.functions.items()
        }
        return {"format": FORMAT, **header_of(self), "functions": functions}

    def to_networkx(self) -> nx.MultiDiGraph[str]:
        """A graph with an edge from each parent, breaker member and supplier; its `kind` says which."""
        return networkx_graphs.to_graph(
            self._parts.functions, defaults_of(self._parts.types), header_of(self)
        )

    def _meaning(self) -> object:
        functions = [
            (name, f._replace(parents=tuple(sorted(f.parents)), supplied_by=tuple(sorted(f.supplied_by))))
            for name, f in self._parts.functions.items()
        ]
        return header_of(self), functions

    def __eq__(self, other: object) -> bool:
        return self._meaning() == other._meaning() if isinstance(other, FunctionModel) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self._parts.functions))

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        count = len(self._parts.functions)
        return f"<FunctionModel{name} with {count} function{'s' * (count != 1)}>"


def assemble(parts: Parts) -> FunctionModel:
    """For readers, which validate a model's parts and add their notes before they make it."""
    model = FunctionModel.__new__(FunctionModel)
    model._parts = parts
    return model


def header_of(model: FunctionModel) -> dict[str, Any]:
    """What a file holds beside its format and its functions."""
    types = {name: _plain(fields) for name, fields in model._parts.types.items()}
    header = {"name": model.name, "description": model.description, "p0": model.p0, "types": types or None}
    return {key: value for key, value in header.items() if value is not None}


def title_of(model: FunctionModel, *, with_folder: bool = True) -> str:
    source = notes_of(model).source or "Model"
    return model.name or (source if with_folder else PurePath(source).name)


def notes_of(model: FunctionModel | FaultTree | GTS) -> Notes:
    return model._parts.notes if isinstance(model, FunctionModel) else model.notes


def _validate_aloud(document: object) -> Parts:
    parts = validate(document)
    for warning in parts.notes.warnings:
        _log.warning("warning: %s", warning)
    return parts


def require_model(model: object) -> FunctionModel:
    if not isinstance(model, FunctionModel):
        raise TypeError(f"expected a model, not {type(model).__name__}; fpsearch.load() reads one")
    return model


def require_functions(model: FunctionModel, **names_by_option: Iterable[str]) -> None:
    """Refuses every name that an option gives and the model lacks."""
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
    return unknown("function", name, model.functions)


def probabilities(model: FunctionModel, mission_time: float | None, quietly: bool = False) -> list[float]:
    """Each function's probability of primary failure; a rate gives that of failing within the mission."""
    if mission_time is None:
        for name, function in model.functions.items():
            if function.rate is not None:
                raise InputError(
                    f"function {name!r} has a failure rate, so give a mission time (--mission-time)"
                )
        mission_time = 0
    elif not quietly and all(function.rate is None for function in model.functions.values()):
        _log.warning("The mission time changes nothing, since no function has a failure rate.")
    time = values.non_negative(mission_time, "the mission time")
    return [
        f.probability if f.rate is None else -math.expm1(-f.rate * time) for f in model.functions.values()
    ]


def _differences(function: Function, defaults: Function) -> dict[str, Any]:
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
    """Lists for tuples, and 10 for 10.0."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value
