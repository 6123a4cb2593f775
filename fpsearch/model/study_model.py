"""A study as a model: its numbers laid over the events, and its conditions as all that has a cost."""

from __future__ import annotations

import dataclasses
import functools
import logging
import math
from collections.abc import Container, Iterable, Mapping

from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression, Var, make
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function import DEFAULTS
from fpsearch.model.function_model import FunctionModel, assemble, notes_of
from fpsearch.model.gts import GTS, Assignment, Delay, Event, Observer, Transition, Variable
from fpsearch.model.names import listing
from fpsearch.model.study import Law, Study
from fpsearch.model.tree_to_functions import Model
from fpsearch.model.validation import validate

_log = logging.getLogger(__name__)


def model_of(given: Model | Study) -> Model:
    """Returns the model to analyse, for an analysis that takes no mission time."""
    return as_model(given) if isinstance(given, Study) else given


def model_at_time(
    given: Model | Study, mission_time: float | None, observers: Container[str] | None = None
) -> tuple[Model, float | None]:
    """Returns the model to analyse and its mission time, which defaults to the study's or the model's own.

    If `observers` is given, a study's AltaRica model keeps only those observers beside the conditions.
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
    """Does as `model_at_time`, for an analysis that follows the model's own behaviour through the mission.

    `has_dates` says that it reads the model before the end too, which a study's periodic tests do not allow.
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
    events = study.model.events if isinstance(study.model, GTS) else ()
    return [event.name for event in events if event.is_immediate and event.name in study.laws]


def with_laws(model: Model, laws: Mapping[str, Law]) -> Model:
    """A dormant event gets its probability at the end of its interval. Events that are new are added."""
    plain = {
        name: Law(probability=-math.expm1(-law.rate * law.test_interval))
        if law.rate is not None and law.test_interval
        else law
        for name, law in laws.items()
    }
    if isinstance(model, GTS):
        events = tuple(_with_law(e, plain[e.name]) if e.name in plain else e for e in model.events)
        return dataclasses.replace(model, events=events)
    if isinstance(model, FaultTree):
        from fpsearch.model.laws import TIME, Call

        own = {
            name: chance if rate is None else Call("exponential", (rate, TIME))
            for name, (rate, chance, _) in plain.items()
        }
        return dataclasses.replace(model, events={**model.events, **own})
    functions = dict(model.functions)
    for name, (rate, chance, _) in plain.items():
        functions[name] = functions.get(name, DEFAULTS)._replace(rate=rate, probability=chance or 0.0)
    return assemble(model._parts._replace(functions=functions))


def _with_law(event: Event, law: Law) -> Event:
    if event.is_immediate:
        return event._replace(share=law.probability or 0.0)
    if law.rate is None:
        return event._replace(delay=Delay("constant", (law.probability or 0.0,)))
    return event._replace(delay=Delay("exponential", (law.rate,)))


def as_model(study: Study, observers: Container[str] | None = None) -> Model:
    """If `observers` is given, an AltaRica model keeps only those of its own beside the conditions."""
    model = study.model
    if isinstance(model, GTS):
        return _system(study, model, model.observers if observers is None else observers)
    if model is None and study.laws.keys() >= set(study.events):
        model = assemble(validate({"functions": {name: {} for name in study.events}}))
    if isinstance(model, FunctionModel):
        return _functions(study, model)
    return _tree(study, model or FaultTree({}, {}, {}, frozenset()))


def _require_free(study: Study, taken: Iterable[str]) -> None:
    for name in study.conditions.keys() & taken:
        if study.conditions[name].when != name:
            message = f"{name!r} is also the name of something else in the model; rename the condition"
            raise InputError(study.says(("conditions", name), message))


def _functions(study: Study, model: FunctionModel) -> Model:
    model = with_laws(model, study.laws)  # type: ignore[assignment]
    _require_free(study, model.functions)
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
    header = {"name": study.name or model.name, "description": study.description, "notes": notes}
    return assemble(model._parts._replace(functions=functions, **header))  # type: ignore[arg-type]


def _tree(study: Study, tree: FaultTree) -> Model:
    _require_free(study, [*tree.gates, *study.events])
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


def _system(study: Study, model: GTS, kept: Container[str]) -> Model:
    """Each event of a listed cut set gets a state that says whether it has fired."""
    variables, events, transitions = list(model.variables), list(model.events), list(model.transitions)
    numbers = {event.name: number for number, event in enumerate(events)}

    @functools.cache
    def fired(event: str) -> Expression:
        variables.append(Variable(f"{event} has fired", "Boolean", False, False))
        note = Assignment(len(variables) - 1, True)
        if event not in numbers:
            transitions.append(Transition(len(events), make("not", Var(note.variable)), (note,)))
            events.append(Event(event))
        for number in model.labelled[numbers[event]] if event in numbers else ():
            transitions[number] = transitions[number]._replace(action=(*transitions[number].action, note))
        return Var(note.variable)

    _require_free(study, study.events)
    observers = {
        name: observer._replace(cost=0.0) for name, observer in model.observers.items() if name in kept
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
