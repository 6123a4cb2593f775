"""Reads one phase of a SimfiaNeo project as a guarded transition system."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping
from pathlib import Path

from fpsearch.altarica.flattening.flatten import flatten
from fpsearch.altarica.parsing import syntax as s
from fpsearch.errors import InputError
from fpsearch.formats.altarica_files import with_options
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.simfia import event_laws, user_data
from fpsearch.formats.simfia.bricks import Bricks, Overrides
from fpsearch.formats.simfia.project import Project, kind_of
from fpsearch.formats.xml_text import Element
from fpsearch.gts import roles
from fpsearch.model.gts import GTS, Event
from fpsearch.model.names import listing, unknown

_REDEFINED = {"ownedEventRedefinitions": "redefinedEventInstance", "ownedInitialConditions": "stateVariable"}


def read(path: Path, context: LoadContext, attributes: object) -> GTS:
    """Returns the model of the chosen phase, with the options of `load` applied."""
    context.accept_only("a SimfiaNeo project", "phase", "observers", "repairs", "no_repairs", "roles")
    context.in_hours = True  # as are the project's own rates and objectives
    project = Project(context.text(path), str(path))
    with project.sources:
        model = _model(project, context)
    project.sources.raise_any()
    context.warnings += [project.sources.says(*one) for one in sorted(project.sources.warnings.items())]
    return with_options(model, context, attributes)


def _model(project: Project, context: LoadContext) -> GTS:
    """Translates the project into Data-Flow, flattens it, and adds its user data and mission time."""
    system = project.child(project.root, "ownedSystem")
    top, bricks = project.child(system, "top"), Bricks(project)
    default, phase = _phases(project, system, context.phase)
    body: list[s.Clause] = [s.Extends(bricks.add(top), ())]
    overrides = bricks.redefinitions(top, top) | _of_phase(project, bricks, phase, top)
    for observer in system.iterchildren("ownedObservers"):
        with project.sources:
            term = project.expression(project.child(observer, "expression"))
            body.append(s.Define("observer", None, project.name(observer), term))
    _add_constants(project)
    name = project.name(system)
    project.library.classes[""] = s.Class("node", name, (*body, s.Override(tuple(overrides.values()))))
    model = flatten(project.library, project.sources, "")
    inactive = {project.path(event, top).text for event in project.references(phase, "inactiveEvents")}
    model, data = _without(model, inactive), user_data.by_name(project, top)
    model = _categorised(model, context)
    events = tuple(_with_data(event, data) for event in model.events)
    _check_buckets(project, top, model, context)
    _note_default_rates(model, context)
    time = project.number(phase, "missionTime") or project.number(default, "missionTime")
    if time is not None and time < 0:
        raise project.problem(phase, "a mission time must be at least 0")
    classified = user_data.classifications(project)
    return dataclasses.replace(
        model, events=events, mission_time=time, classifications=classified, drops_endless_runs=True
    )


def _phases(project: Project, system: Element, wanted: str | None) -> tuple[Element, Element]:
    """Returns the default phase and the wanted phase."""
    phases = {project.name(phase).text: phase for phase in system.iterchildren("ownedPhases")}
    default = next((one for one in phases.values() if kind_of(one) == "DefaultPhase"), None)
    if default is None:
        raise project.problem(system, "the project has no default phase")
    if wanted is not None and wanted not in phases:
        known = f"; the phases are {listing(list(map(repr, phases)), 400)}"
        raise InputError(f"--phase: {unknown('phase', wanted, ())}{known}")
    return default, default if wanted is None else phases[wanted]


def _of_phase(project: Project, bricks: Bricks, phase: Element, top: Element) -> Overrides:
    """Returns the laws and initial values that a phase overrides.

    Of two entries for one event the first counts, as in SimfiaNeo.
    """
    project.require_known(phase, _REDEFINED)
    for key in project.other_keys(phase, ("missionTime", "inactiveEvents")):
        raise project.problem(phase, f"the {key!r} of a phase is not supported")
    found = Overrides()
    for change in phase.iterchildren(*_REDEFINED):
        project.require_known(change, ("ownedRedefinedProbaLaw", "initialValue"))
        part = project.reference(change, _REDEFINED[change.tag])
        if not found.keys().isdisjoint(own := bricks.redefinition(change, part, top)):
            message = f"the phase redefines {project.path(part, top).text} again, which is skipped"
            project.sources.warnings[project.at(change)] = message
        found = own | found
    return found


def _add_constants(project: Project) -> None:
    """Adds the project's decimal constants to the library, so that expressions can name them."""
    symbols = {symbol for domain in project.library.domains.values() for symbol in domain.symbols}
    for constant in project.root.iter("ownedConstants"):
        name = constant.get("name", "")
        if name.isidentifier() and name not in symbols and constant.get("valueType") == "DECIMAL_VALUE":
            value = s.Literal(project.number(constant, "DecimalValue") or 0.0, at := project.at(constant))
            project.library.constants[name] = s.Define("parameter", None, s.Name(name, at), value)


def _without(model: GTS, names: Collection[str]) -> GTS:
    """Returns the model without the named events and their transitions."""
    kept = [number for number, event in enumerate(model.events) if event.name not in names]
    numbers = {old: new for new, old in enumerate(kept)}
    transitions = (t._replace(event=numbers[t.event]) for t in model.transitions if t.event in numbers)
    events = tuple(model.events[number] for number in kept)
    smaller = dataclasses.replace(model, events=events, transitions=tuple(transitions))
    return roles.with_demands(smaller) if names else smaller


def _categorised(model: GTS, context: LoadContext) -> GTS:
    """Marks the events of the category Repair as repairs, if they restore something.

    The category changes nothing in SimfiaNeo's results, so a mistake in it goes unnoticed there.
    """
    repairs, slips = {}, []
    for number, event in enumerate(model.events):
        if not event.is_immediate and ("category", "Repair") in event.attributes:
            actions = (one for t in model.labelled[number] for one in model.transitions[t].action)
            if event.restores or any(one.value == model.variables[one.variable].initial for one in actions):
                repairs[event.name] = True
            elif event.is_failure:
                slips.append(event.name)
    if slips:
        message = (
            f"taken as failures, since they restore nothing though of the category Repair: {listing(slips)}"
        )
        context.warnings.append(model.about(slips[0], message))
    return roles.with_repairs(model, repairs)


def _check_buckets(project: Project, top: Element, model: GTS, context: LoadContext) -> None:
    """Warns of each bucket whose probabilities do not add up to 1."""
    odds = {event.name: event.expectation for event in model.events}
    for instance in top.iter("top", "ownedSubInstances"):
        brick, prefix = project.class_of(instance), project.path(instance, top).text
        for bucket in brick.iterchildren("ownedBuckets"):
            outcomes = (project.path(one, brick).text for one in project.references(bucket, "events"))
            names = [name for own in outcomes if (name := f"{prefix}.{own}".lstrip(".")) in odds]
            if names and not math.isclose(total := sum(map(odds.__getitem__, names)), 1, rel_tol=1e-6):
                message = f"the probabilities of {listing(names)} add up to {total:g}; they are scaled to 1"
                context.warnings.append(model.about(names[0], message))


def _with_data(event: Event, data: Mapping[str, Mapping[str, str]]) -> Event:
    """Returns the event with its user data and the data of the bricks around it. The innermost wins."""
    parts, found = event.name.split("."), dict(event.attributes)
    for end in range(len(parts) + 1):
        found |= data.get(".".join(parts[:end]), {})
    return event._replace(attributes=tuple(sorted(found.items())))


def _note_default_rates(model: GTS, context: LoadContext) -> None:
    """Records an assumption for the events whose rate the file leaves out."""
    names = [e.name for e in model.events if e.delay and e.delay.arguments[0] is event_laws.DEFAULT_RATE]
    if names:
        context.assume(f"SimfiaNeo's default rate, {event_laws.DEFAULT_RATE:g},", "rate", names, "event")
