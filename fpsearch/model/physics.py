"""A physics decides how the cost of a set of failures is found. This module names each, and its data."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Literal, cast, get_args

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.function import DEFAULTS, Function
from fpsearch.model.names import unknown

Physics = Literal["connectivity", "capacity", "dc", "hydraulic"]
PHYSICS: tuple[Physics, ...] = get_args(Physics)
STORED_PHYSICS = PHYSICS[:-1]
"""A model file can name these. Each takes more into account than the one before."""

PhysicsFunction = Callable[[frozenset[str]], float | Mapping[str, float]]
"""A user's own physics takes the set of faulty names, and returns an impact or the losses by name."""

FLOW_KEYS = ("capacity", "demand", "infeed", "tied_infeed", "reverse_capacity", "reactance")
"""The keys of a function that only `capacity` and `dc` read."""

ONLY_DISCONNECTION = "service is lost only by disconnection"
"""A reader of a network assumes this, unless a fuller physics is chosen."""

_NO_FLOW = DEFAULTS[-len(FLOW_KEYS) :]


def physics_named(word: object, what: str = "physics") -> Physics:
    """Returns the physics of this name, in any letter case, and refuses every other word."""
    if not isinstance(word, str):
        raise InputError(f"{what} must be {', '.join(PHYSICS)} or a function")
    if ":" in word:
        raise InputError(f"{what} {word!r} names a function; in Python, give the function itself")
    if word.lower() not in PHYSICS:
        raise InputError(unknown(what, word, PHYSICS))
    return cast("Physics", word.lower())


def stored_physics(word: object, what: str = "physics") -> Physics:
    """Returns the physics that a file names. A file never names a function, since that would run code."""
    if isinstance(word, str) and (":" in word or word.lower() == "hydraulic"):
        raise InputError(f"a file cannot choose {what} {word!r}; only --physics can")
    if not isinstance(word, str):
        raise InputError(f"{what} must be {', '.join(STORED_PHYSICS[:-1])} or {STORED_PHYSICS[-1]}")
    if word.lower() not in STORED_PHYSICS:
        raise InputError(unknown(what, word, STORED_PHYSICS))
    return cast("Physics", word.lower())


def name_of_physics(choice: object) -> str:
    """Returns the name by which results know a user's choice. A function's is `module:function`."""
    if not callable(choice):
        return physics_named(choice)
    while isinstance(choice, functools.partial):
        choice = choice.func
    named = choice if hasattr(choice, "__qualname__") else type(choice)
    module = getattr(named, "__module__", None) or "builtins"
    return f"{module}:{named.__qualname__.rpartition('<locals>.')[2]}"


def is_routed(physics: str | None) -> bool:
    """Tells whether the physics of this name routes supply by the keys of `FLOW_KEYS`."""
    return physics in ("capacity", "dc")


def is_simulated(physics: str) -> bool:
    """Tells whether the physics of this name is `hydraulic` or a function, which are run for each set."""
    return physics not in STORED_PHYSICS


def has_flow_keys(function: Function) -> bool:
    return function[-len(FLOW_KEYS) :] != _NO_FLOW


def stated_flow_keys(function: Function) -> dict[str, float]:
    """Returns the keys of `FLOW_KEYS` in which a function differs from the default."""
    values = {key: getattr(function, key) for key in FLOW_KEYS}
    return {key: value for key, value in values.items() if value != getattr(DEFAULTS, key)}


def implied_physics(functions: Mapping[str, Function]) -> Physics:
    """Returns the physics of a model whose file names none."""
    return "capacity" if any(map(has_flow_keys, functions.values())) else "connectivity"


def best_physics(functions: Mapping[str, Function]) -> Physics:
    """Returns the fullest physics for which these functions hold the data."""
    if not any(function.demand for function in functions.values()):
        return "connectivity"
    return "capacity" if all(function.reactance is None for function in functions.values()) else "dc"


def flow_problems(functions: Mapping[str, Function]) -> list[Diagnostic]:
    """Returns what is wrong with the keys of `FLOW_KEYS`, each problem with the path of its key."""
    flowing = {name: function for name, function in functions.items() if has_flow_keys(function)}
    suppliers = {name for function in functions.values() for name in function.supplied_by} if flowing else ()
    problems = []

    def report(name: str, key: str, message: str) -> None:
        problems.append(Diagnostic(f"function {name!r}: {message}", keys=("functions", name, key)))

    for name, function in flowing.items():
        ends = function.supplied_by
        if function.demand and not (ends or function.infeed or name in suppliers):
            report(name, "demand", "nothing supplies its demand; name its suppliers under supplied_by")
        unfed = [end for end in ends if name not in functions[end].supplied_by]
        for key in "reactance", "reverse_capacity":
            if getattr(function, key) is None:
                continue
            if len(ends) != 2 or unfed:
                hint = f"; list it under supplied_by of {unfed[0]!r}" if len(ends) == 2 else ""
                report(name, key, f"{key} is for a link, which supplies its two suppliers in turn{hint}")
            elif not function.only_passes_on:
                report(name, key, f"a link with {key} cannot have a demand or an infeed of its own")
    return problems
