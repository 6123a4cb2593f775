"""Reads AltaRica files, and applies the options of `load` to the guarded transition system."""

from __future__ import annotations

import dataclasses
import fnmatch
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fpsearch.altarica.expression_reader import ExpressionReader
from fpsearch.altarica.flattening.flatten import flatten
from fpsearch.altarica.parsing import syntax
from fpsearch.altarica.parsing.dialects import parse
from fpsearch.altarica.parsing.sources import SourceError, Sources
from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.gts import roles
from fpsearch.model.gts import GTS, Delay, Event, Observer, Role
from fpsearch.model.names import unknown
from fpsearch.model.nouns import GTS_NOUNS
from fpsearch.support import files

MAX_FILES = 1000


def read(path: Path, context: LoadContext, attributes: object) -> GTS:
    """Parses the file, the files of `--also` and all that they include, and flattens them into one model."""
    context.accept_only("an AltaRica model", "also", "main", "observers", "repairs", "no_repairs", "roles")
    sources, library, seen = Sources(), syntax.Library(), set()
    for file in (queue := [path, *context.also]):
        if file.resolve() not in seen:
            seen.add(file.resolve())
            with context.about(file):
                parse(str(file), context.text(file), sources, library)
        while library.includes:
            name, at = library.includes.pop(0)
            try:
                queue.append(files.included(name, file, path.resolve().parent))
            except InputError as error:
                sources.note(SourceError(at, str(error)))
        if len(seen) > MAX_FILES:
            raise InputError(f"the model has more than the limit of {MAX_FILES:,} files")
    model = flatten(library, sources, context.main)
    context.warnings += [sources.says(*warning) for warning in sorted(sources.warnings.items())]
    return with_options(model, context, attributes)


def with_options(model: GTS, context: LoadContext, attributes: object) -> GTS:
    """Returns the model with the observers, roles and attributes that the user gave."""
    model = _with_roles(_with_observers(model, context.observers), context)
    model = model if attributes is None else _with_attributes(model, attributes, context)
    lawless = [event.name for event in model.events if event.delay is None and event.is_failure]
    if lawless:
        context.assume("probability 1, for want of a delay,", "probability", lawless, "event")
    return model


def _with_observers(model: GTS, given: Iterable[tuple[str, str]]) -> GTS:
    """Adds an observer for each pair of a name and a condition."""
    for name, text in given:
        if name in model.observers or any(variable.name == name for variable in model.variables):
            raise InputError(f"--observer: the model already has a {name!r}")
        observer = Observer("Boolean", ExpressionReader(model).read(text, "--observer"))
        model = dataclasses.replace(model, observers={**model.observers, name: observer})
    return model


def _with_roles(model: GTS, context: LoadContext) -> GTS:
    """Applies `--repair`, `--no-repair` and `--role`, in that order."""
    events = [event.name for event in model.events]
    timed = [event.name for event in model.events if not event.is_immediate]
    for flag, patterns in ("--repair", context.repairs), ("--no-repair", context.no_repairs):
        for pattern in patterns:
            names = _matching(pattern, timed, flag, "timed event")
            model = roles.with_repairs(model, dict.fromkeys(names, flag == "--repair"))
    for pattern, word in context.roles:
        if word not in roles.WORDS:
            raise InputError(f"--role: unknown role {word!r}; choose from {', '.join(roles.WORDS)}")
        if word == Role.REPAIR:
            names = _matching(pattern, timed, "--role", "timed event")
        else:
            names = _matching(pattern, events, "--role", "event")
        model = roles.with_roles(model, dict.fromkeys(names, Role(word)))
    return model


def _matching(pattern: str, known: Sequence[str], flag: str, kind: str) -> list[str]:
    """Returns the known names that a name or a pattern selects, and refuses one that selects none."""
    names = [pattern] if pattern in known else [name for name in known if fnmatch.fnmatchcase(name, pattern)]
    if not names:
        raise InputError(f"{flag}: {unknown(kind, pattern, known)}")
    return names


def _with_attributes(model: GTS, given: object, context: LoadContext) -> GTS:
    """Gives events their probabilities, rates and protection costs, and observers their costs."""
    from fpsearch.formats.attributes import of_events

    types = {event.name: "event" for event in model.events if not event.is_immediate}
    changes = of_events(given, types | dict.fromkeys(model.observers, "observer"), GTS_NOUNS, context)
    observers = {
        n: o._replace(cost=changes.get(n, {}).get("cost", o.cost)) for n, o in model.observers.items()
    }
    events = tuple(_changed(event, changes.get(event.name, {})) for event in model.events)
    return dataclasses.replace(model, events=events, observers=observers)


def _changed(event: Event, fields: Mapping[str, Any]) -> Event:
    """Returns the event with the law and the protection cost that the attributes give it."""
    if "cost" in fields:
        raise InputError(f"the event {event.name!r} cannot have a cost; observers have")
    for key, law in ("probability", "constant"), ("rate", "exponential"):
        event = event._replace(delay=Delay(law, (fields[key],))) if key in fields else event
    attributes = dict(event.attributes) | {key: fields[key] for key in fields.keys() & {"protection_cost"}}
    return event._replace(attributes=tuple(sorted(attributes.items())))
