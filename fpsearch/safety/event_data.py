"""Finds the rate or probability of each event of a study, and refuses a study that lacks one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from fpsearch.conversions import kind_of
from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.laws import Law
from fpsearch.model.names import listing
from fpsearch.model.study import Study


def known_laws(study: Study, events: Iterable[str]) -> dict[str, Law]:
    """Returns the law of each event that has one: the study's if it states one, and else the model's."""
    names = list(events)
    found: dict[str, Law] = {}
    if study.model is not None:
        unstated = [name for name in names if name not in study.laws]
        found = kind_of(study.model).simple_laws(unstated, study.mission_time)
    return {name: law for name in names if (law := study.laws.get(name) or found.get(name))}


def unread_numbers(study: Study, condition: str) -> list[str]:
    """Returns the functions under a condition that never fail only because no probability was read.

    The reader of a file notes such functions. In a model with no probability at all, every basic function
    counts too.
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
    """Refuses a condition whose probability needs a mission time or a law that the study lacks."""
    if study.mission_time is None:
        raise InputError(
            study.says(("conditions",), "a probability per hour needs the `mission_time`, in hours")
        )
    _refuse_missing(study, condition, [name for name in events if name not in known])


def _refuse_missing(study: Study, condition: str, missing: Sequence[str]) -> None:
    if missing:
        message = f"{condition!r} needs a rate or a probability, under `events`, for {listing(missing)}"
        raise InputError(study.says(("conditions", condition), message))
