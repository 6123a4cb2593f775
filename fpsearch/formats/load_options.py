"""Defines the options of `load`, which `convert` shares, and checks their values."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict, cast

from fpsearch.errors import InputError
from fpsearch.formats import break_rate, decoding
from fpsearch.formats.load_context import LoadContext, choice
from fpsearch.model import values
from fpsearch.model.names import unknown
from fpsearch.model.physics import Physics, PhysicsFunction, name_of_physics

if TYPE_CHECKING:
    import pandas as pd

Location = str | os.PathLike[str]

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class LoadOptions(TypedDict, total=False):
    """The keyword arguments of `load` and `convert`. The docstring of `load` explains each."""

    attributes: Location | Mapping[str, Mapping[str, object]] | None
    sources: object
    edges: Location | None
    fails_when: str | int | None
    reverse: bool
    tank_sources: bool
    demand: Literal["mean", "base"] | None
    closed_links: Literal["closed", "available"] | None
    physics: Physics | PhysicsFunction | None
    duration: float | None
    pressure: float | None
    empty_tanks: Literal["dry", "supply"] | None
    valves: Location | pd.DataFrame | None
    break_rate: float | str | None
    rating: Literal["a", "b", "c"] | None
    sheet: str | None
    also: Location | Iterable[Location]
    main: str | None
    phase: str | None
    observers: Mapping[str, str] | None
    repairs: str | Iterable[str]
    no_repairs: str | Iterable[str]
    roles: Mapping[str, str] | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None


_DEFAULTS: LoadOptions = {"reverse": False, "tank_sources": True, "also": (), "repairs": (), "no_repairs": ()}
"""Every other option defaults to None."""


def with_defaults(given: LoadOptions) -> LoadOptions:
    """Returns a value for every option. Raises `TypeError` for an unknown one, as a call would."""
    for name in given:
        if name not in LoadOptions.__annotations__:
            raise TypeError(f"load() got an unexpected keyword argument {name!r}")
    unset = cast(LoadOptions, dict.fromkeys(LoadOptions.__annotations__))
    return unset | _DEFAULTS | given


def checked(options: LoadOptions) -> LoadContext:
    """Checks the values of a full set of options, and returns them in the form that the readers use."""
    decimal, sources, encoding = options["decimal"], options["sources"], options["encoding"]
    edges, fails_when, sheet, also = (
        options["edges"],
        options["fails_when"],
        options["sheet"],
        options["also"],
    )
    duration, pressure = options["duration"], options["pressure"]
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(unknown("decimal mark", decimal, ("point", "comma")))
    source_names = _names(sources)
    if sources is not None and not source_names:
        raise InputError("the list of sources is empty")
    if encoding is not None:
        decoding.require_encoding(encoding)
    return LoadContext(
        sources=source_names,
        edges=None if edges is None else Path(edges),
        fails_when=None if fails_when is None else values.fails_when(fails_when, "--fails-when"),
        reverse=options["reverse"],
        no_tank_sources=not options["tank_sources"],
        demand=choice("demand", options["demand"]),
        closed_links=choice("closed_links", options["closed_links"]),
        physics=None if options["physics"] is None else name_of_physics(options["physics"]),
        duration=None if duration is None else values.non_negative(duration, "--duration"),
        pressure=None if pressure is None else values.positive(pressure, "--pressure"),
        valves=_valves(options["valves"]),
        break_rate=None if options["break_rate"] is None else break_rate.parse(options["break_rate"]),
        empty_tanks=choice("empty_tanks", options["empty_tanks"]),
        rating=choice("rating", options["rating"]),
        sheet=None if sheet is None else str(sheet),
        also=(Path(also),) if isinstance(also, str | os.PathLike) else tuple(map(Path, also)),
        main=options["main"],
        phase=options["phase"],
        observers=tuple((options["observers"] or {}).items()),
        repairs=_names(options["repairs"]),
        no_repairs=_names(options["no_repairs"]),
        roles=tuple((options["roles"] or {}).items()),
        encoding=encoding,
        decimal=None if decimal is None else _DECIMAL_MARKS[decimal],
    )


def _valves(given: Location | pd.DataFrame | None) -> Path | pd.DataFrame | None:
    """Returns the file or the data frame of isolation valves, and raises `TypeError` for anything else."""
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return Path(given)
    import pandas as pd

    if not isinstance(given, pd.DataFrame):
        raise TypeError(f"valves must be a file or a pandas DataFrame, not {type(given).__name__}")
    return given


def _names(given: object) -> tuple[str, ...]:
    """Returns one name, or several, as texts.

    A node of a networkx graph may be a number. It may also be a tuple, which then needs a list around it.
    """
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),)
