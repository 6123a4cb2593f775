"""Reads a study from the keys of its file, or from Python values."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fpsearch.conversions import kind_of
from fpsearch.errors import InputError
from fpsearch.formats import cecilia, documents
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import Place
from fpsearch.formats.section import Section
from fpsearch.formats.studies import conditions, events, hours
from fpsearch.formats.studies.events import NameResolver
from fpsearch.formats.tables import rates
from fpsearch.model import values
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import notes_of
from fpsearch.model.gts import Role
from fpsearch.model.kinds import Model
from fpsearch.model.notes import Notes, still_open
from fpsearch.model.study import LEVELS, Study, require_study

FORMAT = 1

_KEYS = (
    *("format", "name", "description", "model", "mission_time", "conditions", "objectives", "events"),
    *("items", "zones", "common_causes", "dependent", "external"),
    *("dal_costs", "dal_cost_factors", "dal_fixed", "budgets"),
)


def build_study(model: Model | None = None, **keys: object) -> Study:
    """Builds a study from Python values. It takes the keys of a study file, and checks them alike."""
    unit = None if model is None else notes_of(kind_of(model).model).rate_unit
    if unit is not None and rates.hours_in(unit) != 1:
        raise InputError(
            f"a study counts in hours, but this model was loaded with rates {unit}; "
            "name its files under `model` in a study file, which converts them"
        )
    return read(Section(keys, (), lambda _: Place(), Path()), LoadContext(), lambda _: model, None)


def read(
    whole: Section, context: LoadContext, model_of: Callable[[Section | None], Model | None], source: object
) -> Study:
    """Returns the study of a document. `model_of` loads the model that the key `model` names."""
    keys = whole.mapping(_KEYS, needed=("conditions",))
    if "format" in keys and keys["format"].whole() != FORMAT:
        raise keys["format"].refusal(f"this fpsearch reads studies of format {FORMAT} only; upgrade it")
    model = model_of(keys.get("model"))
    if isinstance(model, FaultTree):
        model = hours.in_hours(model)
    found = conditions.read(keys, model, context)
    given = keys["events"].mapping() if "events" in keys else {}
    segment_of = {} if model is None else notes_of(model).segment_by_pipe()
    timers = events.with_role(model, Role.NOMINAL) | events.with_role(model, Role.REPAIR)
    names = NameResolver(events.events_of(model, given), timers=timers, segment_of=segment_of)
    if model is not None:
        for name, entry in keys["conditions"].mapping().items():
            place = entry.mapping().get("cut_sets", entry)
            found[name] = conditions.in_model(found[name], names, given, place)
    listed = (event for one in found.values() for members in one.cut_sets for event in members)
    names = NameResolver([*names.known, *listed], timers=timers, segment_of=segment_of)
    shared = keys["common_causes"].words() if "common_causes" in keys else ()
    laws = events.read_laws(keys.get("events"), names, model, shared)
    items = events.read_items(keys.get("items"), names)
    by_item = NameResolver(
        (items.get(name, name) for name in names.known), "item" if items else "event", timers, segment_of
    )
    own_time = None if model is None else kind_of(model).mission_time
    study = Study(
        found,
        model,
        tuple(names.known),
        laws,
        name=keys["name"].word() if "name" in keys else None,
        description=keys["description"].word() if "description" in keys else None,
        mission_time=keys["mission_time"].number(values.positive) if "mission_time" in keys else own_time,
        causes=events.read_causes(keys, names, model),
        items=items,
        dependent=tuple(_group(p, by_item) for p in keys["dependent"].items()) if "dependent" in keys else (),
        dal_costs=_costs(keys["dal_costs"]) if "dal_costs" in keys else None,
        dal_cost_factors={
            n: p.number(values.cost) for n, p in by_item.assigned(keys.get("dal_cost_factors"))
        },
        dal_fixed=_levels(keys.get("dal_fixed"), by_item),
        budgets=events.read_budgets(keys.get("budgets"), names, events.with_role(model, Role.ON_DEMAND)),
        says=lambda place, message: whole.place_of(place).says(message),
        external=names.listed(keys["external"]) if "external" in keys else frozenset(),
    )
    for word, part in (names.idle | by_item.idle).items():
        message = (
            f"{word!r} is skipped, since it is nominal or a repair; the model's `roles` can make it a failure"
        )
        context.warnings.append(part.place_of(part.keys).says(message))
    return dataclasses.replace(study, notes=_notes(context.notes(source), model, laws))


def read_allocation(path: Path, study: Study, encoding: str | None) -> dict[str, str]:
    """Reads the DAL of each item, from a plain mapping or from the JSON that `allocate dal` wrote."""
    items = NameResolver(map(require_study(study).item_of, study.events), "item")
    with (context := LoadContext(encoding=encoding)).about(path):
        if path.suffix.lower() not in documents.ENDINGS:
            raise InputError("levels to check are a YAML or JSON file, with lines such as `Pump: B`")
        document, place_of = documents.read(path, context)
        whole = Section(document, (), place_of, path.parent)
        return _levels(whole if "levels" in items.known else whole.mapping().get("levels", whole), items)


def _levels(section: Section | None, items: NameResolver) -> dict[str, str]:
    found = {}
    for name, part in items.assigned(section):
        with part.locating_errors():
            found[name] = values.level(part.value, name)
    return found


def options_of(section: Section, context: LoadContext) -> tuple[Path | str, dict[str, Any]]:
    """Returns the file or dataset that a study's `model` names, and the options with which to load it."""
    from fpsearch.formats.load import dataset_files

    readers: dict[str, Callable[[Section], Any]] = {
        **dict.fromkeys(("attributes", "edges", "valves"), Section.path),
        **dict.fromkeys(("main", "phase", "sheet", "fails_when", "encoding"), Section.word),
        **dict.fromkeys(("demand", "closed_links", "break_rate"), Section.word),
        **dict.fromkeys(("sources", "repairs", "no_repairs"), Section.words),
        "roles": lambda part: {event: role.word() for event, role in part.mapping().items()},
        "also": lambda part: [one.path() for one in part.items()],
    }
    is_plain = not isinstance(section.value, Mapping)
    fields = {"file": section} if is_plain else section.mapping(("file", *readers), needed=("file",))
    file = fields.pop("file")
    if file.word() not in dataset_files() and not os.path.lexists(file.path()):
        raise file.refusal(f"there is no file {file.path()}, and no such dataset")
    if file.path().suffix.lower() == ".seq":
        with context.about(file.path()):
            lists = cecilia.parse(context.text(file.path()))
        if any(one.max_order is not None for one in lists.values()):
            raise file.refusal("this list is truncated, so give it as the `cut_sets` of a condition")
    source = file.word() if file.word() in dataset_files() else file.path()
    return source, {key: readers[key](part) for key, part in fields.items()}


def _group(section: Section, items: NameResolver) -> frozenset[str]:
    """Reads one list under the study's key `dependent`, and returns the items that it names."""
    is_list = isinstance(section.value, list | tuple)
    members = items.listed(section) if is_list else frozenset()
    if len(members) < 2 and not (is_list and any(map(items.timers_of, section.words()))):
        raise section.refusal("dependent takes lists of two or more, as in [[a, b], [c, d]]")
    return members


def _costs(section: Section) -> dict[str, float]:
    fields = section.mapping(tuple(reversed(LEVELS)), needed=tuple(reversed(LEVELS)))
    return {level: fields[level].number(values.cost) for level in LEVELS}


def _notes(own: Notes, model: Model | None, laws: Mapping[str, object]) -> Notes:
    """Returns the study's notes joined with its model's, without the assumptions that the study overrides."""
    if model is None:
        return own
    theirs = notes_of(model)
    assumed = still_open(theirs.assumptions, {name: {"probability": law} for name, law in laws.items()})
    return own._replace(
        assumptions=(*own.assumptions, *(one for one in assumed if one.key != "cost")),
        warnings=own.warnings + theirs.warnings,
        files=own.files + theirs.files,
        paths=own.paths + theirs.paths,
        labels=theirs.labels,
        left_out=theirs.left_out,
        segments=theirs.segments,
    )
