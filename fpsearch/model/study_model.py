"""Resolves a study to a plain model, in which the study's laws apply and only its conditions have a cost.

This module lies below `fpsearch.conversions`, so it chooses by kind of model through `singledispatch`.
"""

from __future__ import annotations

import dataclasses
import functools
import logging
from collections.abc import Container, Iterable, Mapping
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression, Var, make
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function import DEFAULTS
from fpsearch.model.function_model import FunctionModel, assemble, not_a_model, notes_of
from fpsearch.model.gts import GTS, Assignment, Delay, Event, Observer, Transition, Variable
from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law
from fpsearch.model.names import listing
from fpsearch.model.study import Study
from fpsearch.model.validation import validate

_log = logging.getLogger(__name__)


def model_of(given: Model | Study) -> Model:
    """Returns a model as it is, and for a study its model with the study's laws and conditions applied."""
    return as_model(given) if isinstance(given, Study) else given


def model_at_time(
    given: Model | Study, mission_time: float | None, observers: Container[str] | None = None
) -> tuple[Model, float | None]:
    """Returns the model to analyse and its mission time, which defaults to the study's or the model's own.

    If `observers` is given, a study's AltaRica model keeps only these observers beside the conditions.
    """
    if isinstance(given, Study):
        if dormant := _dormant_events(given):
            _log.warning("Taken as at the end of their test intervals: %s.", listing(dormant))
        model = as_model(given, observers)
        if mission_time is None and _may_depend_on_time(model):
            mission_time = given.mission_time
    else:
        model = given
    if mission_time is None and isinstance(model, GTS):
        mission_time = model.mission_time or None
    return model, mission_time


def model_over_time(
    given: Model | Study, mission_time: float | None, *, has_dates: bool = True
) -> tuple[Model, float | None]:
    """Returns the model to analyse and its mission time, for an analysis that follows events in time.

    `has_dates` says that the analysis also reads the model before the mission ends. A study with periodic
    tests is then refused, since the model does not contain the tests.
    """
    if isinstance(given, Study):
        if has_dates and (dormant := _dormant_events(given)):
            message = "only `assess` follows tests in time; here, the model itself needs the inspections"
            raise InputError(given.says(("events", dormant[0]), message))
        if on_demand := _restated_demands(given):
            _log.warning("Taken with the odds in the model, not the study's: %s.", listing(on_demand))
    return model_at_time(given, mission_time)


def _dormant_events(study: Study) -> list[str]:
    return [name for name, law in study.laws.items() if law.test_interval]


def _may_depend_on_time(model: Model) -> bool:
    if isinstance(model, FunctionModel):
        return any(function.rate is not None for function in model.functions.values())
    return True


def _restated_demands(study: Study) -> list[str]:
    """Returns the failures on demand to which the study gives a probability of its own."""
    events = study.model.events if isinstance(study.model, GTS) else ()
    return [event.name for event in events if event.is_immediate and event.name in study.laws]


def with_laws(model: Model, laws: Mapping[str, Law]) -> Model:
    """Returns the model with these laws in place of its own.

    A dormant event gets its probability at the end of its test interval. A fault tree or function model also
    gains the events that it lacks.
    """
    return _replace_laws(model, {name: law.just_before_test() for name, law in laws.items()})


@functools.singledispatch
def _replace_laws(model: object, laws: Mapping[str, Law]) -> Model:
    raise not_a_model(model)


@_replace_laws.register
def _replace_function_laws(model: FunctionModel, laws: Mapping[str, Law]) -> FunctionModel:
    functions = dict(model.functions)
    for name, law in laws.items():
        function = functions.get(name, DEFAULTS)
        functions[name] = function._replace(rate=law.rate, probability=law.probability or 0.0)
    return assemble(model._parts._replace(functions=functions))


@_replace_laws.register
def _replace_tree_laws(model: FaultTree, laws: Mapping[str, Law]) -> FaultTree:
    expressions = {name: law.as_expression() for name, law in laws.items()}
    return dataclasses.replace(model, events={**model.events, **expressions})


@_replace_laws.register
def _replace_gts_laws(model: GTS, laws: Mapping[str, Law]) -> GTS:
    events = tuple(_with_law(one, laws[one.name]) if one.name in laws else one for one in model.events)
    return dataclasses.replace(model, events=events)


def _with_law(event: Event, law: Law) -> Event:
    """Returns an AltaRica event with the law as its delay, or as its probability per demand."""
    if event.is_immediate:
        return event._replace(share=law.probability or 0.0)
    if law.rate is None:
        return event._replace(delay=Delay("constant", (law.probability or 0.0,)))
    return event._replace(delay=Delay("exponential", (law.rate,)))


def as_model(study: Study, observers: Container[str] | None = None) -> Model:
    """Returns the study's model with the study's laws, and with an element for each condition.

    If `observers` is given, an AltaRica model keeps only these of its own observers.
    """
    if study.model is not None:
        return _with_conditions(study.model, study, observers)
    if study.laws.keys() >= set(study.events):
        functions = assemble(validate({"functions": {name: {} for name in study.events}}))
        return _with_conditions(functions, study, observers)
    # Unlike a function, a basic event of a fault tree can go without a probability.
    return _with_conditions(FaultTree({}, {}, {}, frozenset()), study, observers)


@functools.singledispatch
def _with_conditions(model: object, study: Study, kept: Container[str] | None) -> Model:
    raise not_a_model(model)


def _require_unused_names(study: Study, taken: Iterable[str]) -> None:
    """Refuses a condition whose name is taken by something else than its own `when`."""
    for name in study.conditions.keys() & taken:
        if study.conditions[name].when != name:
            message = f"{name!r} is also the name of something else in the model; rename the condition"
            raise InputError(study.says(("conditions", name), message))


@_with_conditions.register
def _functions_with_conditions(model: FunctionModel, study: Study, kept: Container[str] | None) -> Model:
    """Adds a function for each condition, with the listed cut sets as its breakers."""
    model = _replace_function_laws(model, {name: law.just_before_test() for name, law in study.laws.items()})
    _require_unused_names(study, model.functions)
    functions = {name: function._replace(cost=0.0) for name, function in model.functions.items()}
    for name, condition in study.conditions.items():
        for event in {event for members in condition.cut_sets for event in members}:
            if event not in functions or functions[event].rules() or functions[event].supplied_by:
                why = "also fails through others, so give `when`" if event in functions else "has no number"
                raise InputError(study.says(("conditions", name), f"{event!r} {why}"))
        parents = () if condition.when is None else (condition.when,)
        own = functions.get(name) or DEFAULTS._replace(parents=parents, breakers=condition.cut_sets)
        functions[name] = own._replace(cost=condition.cost)
    notes = study.notes._replace(site=None if functions.keys() - model.functions else notes_of(model).site)
    header: dict[str, Any] = {"name": study.name or model.name, "description": study.description}
    if model.physics != "connectivity":
        _log.warning("warning: a study counts only what is faulty, so a shortage fails no condition.")
    header |= {"physics": "connectivity", "notes": notes._replace(is_physics_chosen=True)}
    return assemble(model._parts._replace(functions=functions, **header))


@_with_conditions.register
def _tree_with_conditions(tree: FaultTree, study: Study, kept: Container[str] | None) -> Model:
    """Adds a gate for each condition."""
    _require_unused_names(study, [*tree.gates, *study.events])
    gates: dict[str, Formula] = dict(tree.gates)
    costs = {name: {**tree.costs.get(name, {}), "cost": 0.0} for name in (*tree.gates, *tree.costs)}
    for name, condition in study.conditions.items():
        sets = tuple(Connective("and", members) for members in condition.cut_sets)
        if condition.when != name:
            gates[name] = Connective("or", sets) if condition.when is None else condition.when
        costs[name] = {**costs.get(name, {}), "cost": condition.cost}
    events = dict.fromkeys(study.events) | dict(tree.events)
    whole = FaultTree(gates, events, tree.parameters, tree.helpers, study.name, costs, study.notes)
    return with_laws(whole, study.laws)


@_with_conditions.register
def _gts_with_conditions(model: GTS, study: Study, kept: Container[str] | None) -> Model:
    """Adds an observer for each condition, and a "has fired" variable for each event of a listed cut set."""
    variables, events, transitions = list(model.variables), list(model.events), list(model.transitions)
    numbers = {event.name: number for number, event in enumerate(events)}

    @functools.cache
    def fired(event: str) -> Expression:
        variables.append(Variable(f"{event} has fired", "Boolean", False, False))
        note = Assignment(len(variables) - 1, True)
        if event not in numbers:
            transitions.append(Transition(len(events), make("not", Var(note.variable)), (note,)))
            events.append(Event(event))
            return Var(note.variable)
        for number in model.labelled[numbers[event]]:
            transitions[number] = transitions[number]._replace(action=(*transitions[number].action, note))
        return Var(note.variable)

    _require_unused_names(study, study.events)
    observers = {
        name: observer._replace(cost=0.0)
        for name, observer in model.observers.items()
        if kept is None or name in kept
    }
    for name, condition in study.conditions.items():
        sets = (make("and", *map(fired, members)) for members in condition.cut_sets)
        observers[name] = Observer("Boolean", make("or", condition.expression, *sets), condition.cost)
    whole = dataclasses.replace(
        model,
        name=study.name or model.name,
        variables=tuple(variables),
        events=tuple(events),
        transitions=tuple(transitions),
        observers=observers,
        notes=study.notes,
    )
    return with_laws(whole, study.laws)
