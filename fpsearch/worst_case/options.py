"""The options of a search, which `criticality`, `frontier`, `harden`, `report` and `compare` take too.

They are defined once, as the fields of a dataclass. `takes_options` makes those fields the parameters of a
public function, for callers, for `help` and for type checkers alike.
"""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import ParamSpec, Self, TypeVar

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.function_model import FunctionModel, notes_of, require_functions
from fpsearch.model.kinds import Model
from fpsearch.model.limit import Limit
from fpsearch.model.names import unknown
from fpsearch.model.physics import Physics, PhysicsFunction
from fpsearch.model.physics_choice import under_physics
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_at_time
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.runtime.scheduler import Scheduler
from fpsearch.worst_case.ranking import Question

METHODS = ("auto", "naive", "dfg", "bnb", "cpsat")

Names = str | Iterable[str] | None

Parameters = ParamSpec("Parameters")
Options = TypeVar("Options")
Returned = TypeVar("Returned")


@dataclass(kw_only=True)
class SharedOptions:
    """The options that mean the same in a search and in a comparison of methods. `search` describes each."""

    p0: float | None = None
    max_order: int | None = None
    interacting: bool = False
    distinct: bool = False
    varied: bool = False
    failed: Names = None
    protect: Names = None
    require: Names = None
    cost: Mapping[str, float] | None = None
    mission_time: float | None = None
    physics: Physics | PhysicsFunction | None = None
    memory_limit: float | None = None
    threads: int | None = None
    presolve: bool = True
    scheduler: Scheduler = None
    checkpoint: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        # The names are read more than once, which an iterator would not survive.
        self.failed, self.protect, self.require = map(_names, (self.failed, self.protect, self.require))


@dataclass
class SearchOptions(SharedOptions):
    """A model, and all the options of `search`."""

    model: Model | Study
    _: KW_ONLY
    method: str = "auto"
    top: int = 10
    time_limit: float | None = None
    simulation_timeout: float | None = None
    progress: Callable[[Progress], None] | None = None

    @property
    def limits(self) -> Limits:
        return Limits(self.time_limit, self.memory_limit, self.threads, self.progress)

    @property
    def new_costs(self) -> dict[str, float]:
        """The costs that the user gave in place of the model's, by name."""
        given = () if self.cost is None else self.cost.items()
        return {name: values.cost(value, f"the cost of {name!r}") for name, value in given}

    def resolved(self) -> Self:
        """Returns the options with the model that they stand for, and with the mission time filled in."""
        asked_about = {*self.new_costs, *_names(self.require), *_names(self.protect)}
        model, mission_time = model_at_time(
            under_physics(self.model, self.physics), self.mission_time, asked_about
        )
        return replace(self, model=model, mission_time=mission_time)

    def question_for(self, outline: FunctionModel) -> Question:
        """Returns the options that decide what a ranking means, as a `Question`.

        It checks their values, and that each name in them is a function of `outline`.
        """
        require_methods([self.method])
        limit = Limit(outline.p0 if self.p0 is None else self.p0, self.max_order).required()
        failed, protect, require = map(_names, (self.failed, self.protect, self.require))
        costs = self.new_costs
        require_functions(outline, failed=failed, protect=protect, require=require, cost=costs)
        return Question(
            model=outline.name,
            p0=limit.p0,
            max_order=limit.max_order,
            failed=notes_of(outline).as_failures(failed),
            protect=notes_of(outline).as_protected(protect),
            require=require,
            cost=tuple(costs.items()),
            mission_time=values.mission_time(self.mission_time),
            interacting=bool(self.interacting) or self.method == "dfg",
            distinct=bool(self.distinct),
            varied=bool(self.varied),
        )


def require_methods(methods: Iterable[str]) -> None:
    """Refuses every name that is no search method."""
    problems = [unknown("method", method, METHODS) for method in methods if method not in METHODS]
    if problems:
        raise InputError(*problems)


def takes_options(
    options: Callable[Parameters, Options],
) -> Callable[[Callable[[Options], Returned]], Callable[Parameters, Returned]]:
    """Turns a function of one options object into a function whose parameters are the object's fields."""

    def decorate(analysis: Callable[[Options], Returned]) -> Callable[Parameters, Returned]:
        returned = inspect.signature(analysis).return_annotation
        signature = inspect.signature(options).replace(return_annotation=returned)

        def call(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{analysis.__name__}() {error}") from None
            return analysis(options(*arguments, **keywords))

        functools.update_wrapper(call, analysis, ("__module__", "__name__", "__qualname__", "__doc__"))
        vars(call)["__signature__"] = signature
        return call

    return decorate


def _names(names: Names) -> tuple[str, ...]:
    if names is None:
        return ()
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
