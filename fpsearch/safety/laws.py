"""The numbers that a model has for its events, as a safety assessment takes them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from fpsearch.errors import InputError
from fpsearch.gts import delays
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.laws import TIME, Call, Evaluation, Expression, NeedsTime, NoLaw
from fpsearch.model.names import listing
from fpsearch.model.study import Law, Study
from fpsearch.model.tree_to_functions import Model


def laws_of(model: Model | None, events: Iterable[str], time: float | None) -> dict[str, Law]:
    """Of those events that have one. A number that a reader only assumed is none."""
    if model is None:
        return {}
    assumed = {
        name for one in notes_of(model).assumptions if one.key == "probability" for name in one.functions
    }
    names = [name for name in events if name not in assumed]
    if isinstance(model, FunctionModel):
        functions = {name: model.functions[name] for name in names if name in model.functions}
        return {n: Law(f.rate, f.probability if f.rate is None else None) for n, f in functions.items()}
    parameters = model.parameters if isinstance(model, FaultTree) else {}
    timed = {event.name: event for event in model.events if event.delay} if isinstance(model, GTS) else {}
    evaluation, found = Evaluation(parameters, time), {}
    for name in names:
        with contextlib.suppress(NeedsTime, NoLaw):
            if isinstance(model, FaultTree):
                found[name] = _law(name, model.events.get(name), parameters, evaluation)
            elif name in timed:
                found[name] = _law(name, delays.distribution(model, timed[name]), parameters, evaluation)
    return found


def _law(name: str, law: Expression | None, parameters: Mapping[str, Expression], known: Evaluation) -> Law:
    """Nothing is repaired within a mission, and a repair between two takes no time."""
    while isinstance(law, str):
        law = parameters[law]
    if isinstance(law, Call) and law.arguments[-1:] == (TIME,):
        numbers = [known.value(argument) for argument in law.arguments[:-1]]
        if law.operator == "exponential" and None not in numbers:
            return Law(float(numbers[0]))
        if law.operator == "periodic-test" and None not in numbers:
            return Law(float(numbers[0]), test_interval=float(max(numbers[-2:])))
        if law.operator == "GLM":
            law = law._replace(arguments=(*law.arguments[:2], 0.0, TIME))
            return Law(probability=float(known.probability(name, law)[0]))
    if _is_mended(law, parameters):
        raise NoLaw
    return Law(probability=float(known.probability(name, law)[0]))


def _is_mended(law: Expression | None, parameters: Mapping[str, Expression]) -> bool:
    """Whether tests or repairs are deep within it, so that its value says nothing of a mission."""
    pending, seen = [law], set[str]()
    while pending:
        if isinstance(part := pending.pop(), str) and part not in seen:
            seen.add(part)
            pending.append(parameters[part])
        elif isinstance(part, Call):
            if part.operator in ("periodic-test", "GLM") and part.arguments[-1] == TIME:
                return True
            pending += part.arguments
    return False


def known_laws(study: Study, events: Iterable[str]) -> dict[str, Law]:
    """The study's own, else the model's."""
    names = list(events)
    found = laws_of(study.model, [name for name in names if name not in study.laws], study.mission_time)
    return {name: law for name in names if (law := study.laws.get(name) or found.get(name))}


def unread_numbers(study: Study, condition: str) -> list[str]:
    """Returns the functions under a condition that never fail only because no number was read for them.

    A reader notes such functions. In a model that has no number at all, they are also the basic functions.
    """
    model, target = study.model, study.conditions[condition].when
    if not isinstance(model, FunctionModel) or target not in model.functions:
        return []
    functions = model.functions
    assumed = [one for one in notes_of(model).assumptions if one.key == "probability"]
    unread = {name for one in assumed if one.by_reader for name in one.functions}
    unstated = {name for one in assumed for name in one.functions if not functions[name].probability}
    under, seen = [str(target)], {target}
    for name in under:
        function = functions[name]
        for other in chain(function.parents, function.supplied_by, *function.breakers):
            if other not in seen:
                seen.add(other)
                under.append(other)
    if len(unstated) == len(functions):
        unread.update([name for name in under if functions[name].is_basic] or under)
    return [name for name in under if name in unread and name in unstated and name not in study.laws]


def require_read_numbers(study: Study, condition: str) -> None:
    """Refuses a condition whose cut sets would lack some functions only because their numbers are missing."""
    objective = study.conditions[condition].objective
    if objective.order or objective.per_hour is not None:
        _refuse_missing(study, condition, unread_numbers(study, condition))


def require_laws(study: Study, condition: str, events: Iterable[str], known: Mapping[str, Law]) -> None:
    if study.mission_time is None:
        raise InputError(
            study.says(("conditions",), "a probability per hour needs the `mission_time`, in hours")
        )
    _refuse_missing(study, condition, [name for name in events if name not in known])


def _refuse_missing(study: Study, condition: str, missing: Sequence[str]) -> None:
    if missing:
        message = f"{condition!r} needs a rate or a probability, under `events`, for {listing(missing)}"
        raise InputError(study.says(("conditions", condition), message))
