"""The events of a study: what its names stand for, their numbers, and their common causes."""

from __future__ import annotations

import fnmatch
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property

from fpsearch.formats.section import Section
from fpsearch.model import values
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS, Role
from fpsearch.model.names import nearest, unknown
from fpsearch.model.study import Budget, Law
from fpsearch.model.tree_to_functions import Model
from fpsearch.safety.laws import laws_of

Causes = dict[tuple[str, str], frozenset[str]]

_NUMBERS = {"rate": values.non_negative, "probability": values.probability, "test_interval": values.positive}


class Names:
    """A word stands for the name itself; or else for all names within that component, or of that pattern.

    `timers` are the timed events of the model that are no failures. A word for those alone stands for
    nothing, and is noted in `idle`.
    """

    def __init__(self, names: Iterable[str], kind: str = "event", timers: Collection[str] = ()) -> None:
        self.known, self._kind = dict.fromkeys(names), kind
        self._timers = Names(timers) if timers else None
        self.idle: dict[str, Section] = {}

    @cached_property
    def _within(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self.known:
            for end in (at for at, letter in enumerate(name) if letter == "."):
                found.setdefault(name[:end], []).append(name)
        return found

    def matches(self, word: str) -> list[str]:
        if word in self.known:
            return [word]
        return self._within.get(word) or [name for name in self.known if fnmatch.fnmatchcase(name, word)]

    def timers_of(self, word: str) -> list[str]:
        """Returns the timers that the word stands for, if it stands for nothing else."""
        return [] if self._timers is None or self.matches(word) else self._timers.matches(word)

    def of(self, word: str, place: Section) -> list[str]:
        if self.timers_of(word):
            self.idle.setdefault(word, place)
            return []
        if not (found := self.matches(word)):
            raise place.refusal(unknown(self._kind, word, {**self.known, **self._within}))
        return found

    def listed(self, section: Section) -> frozenset[str]:
        return frozenset(name for part in section.items() for name in self.of(part.word(), part))

    def assigned(self, section: Section | None) -> Iterator[tuple[str, Section]]:
        """What a mapping gives each name. Entries for fewer names come later, so that they win."""
        given = {} if section is None else section.mapping()
        entries = [(self.of(word, part), word in self.known, part) for word, part in given.items()]
        for names, _, part in sorted(entries, key=lambda entry: (-len(entry[0]), entry[1])):
            yield from ((name, part) for name in names)


def events_of(model: Model | None, given: Mapping[str, Section]) -> list[str]:
    """A function that cannot fail by itself becomes an event if the study gives it a number."""
    if isinstance(model, FunctionModel):
        return [
            name
            for name, function in model.functions.items()
            if function.probability
            or function.rate
            or (name in given and _NUMBERS.keys() & given[name].mapping().keys())
        ]
    if isinstance(model, GTS):
        return [event.name for event in model.events if event.is_failure]
    return list(model.events) if isinstance(model, FaultTree) else []


def with_role(model: Model | None, role: Role) -> set[str]:
    """Returns the events of an AltaRica model that have the role, but for nominal immediate ones."""
    events = model.events if isinstance(model, GTS) else ()
    return {event.name for event in events if event.role == role and (event.is_failure or event.is_free)}


def read_laws(
    section: Section | None, names: Names, model: Model | None, shared: Iterable[str]
) -> dict[str, Law]:
    numbers: dict[str, dict[str, float]] = {}
    places: dict[str, Section] = {}
    on_demand = with_role(model, Role.ON_DEMAND)
    for name, entry in names.assigned(section):
        fields = entry.mapping()
        for key in fields.keys() - {*_NUMBERS, "zone", *shared}:
            hint = "" if nearest(key, _NUMBERS) else "; or list it under `common_causes`"
            raise fields[key].refusal(unknown("key", key, [*_NUMBERS, "zone", *shared]) + hint)
        own = {key: fields[key].number(check) for key, check in _NUMBERS.items() if key in fields}
        if "probability" in own and len(own) > 1:
            raise entry.refusal("give a probability, or a rate and perhaps a test_interval")
        if name in on_demand and entry.name != name:
            continue  # a number for many events is one per mission or per hour, and no share of a demand
        if name in on_demand and own.keys() - {"probability"}:
            raise entry.refusal(f"{name!r} is a failure on demand, so it takes only a probability")
        if own:
            earlier = {} if "probability" in own else numbers.get(name, {})
            numbers[name] = {key: value for key, value in earlier.items() if key != "probability"} | own
            places[name] = entry
    laws = {name: Law(**own) for name, own in numbers.items()}
    if rateless := [name for name, law in laws.items() if law.rate is None and law.test_interval]:
        known = laws_of(model, rateless, None)
        for name in rateless:
            if name not in known or known[name].rate is None:
                raise places[name].refusal(f"{name!r} has a test_interval, so it needs a rate")
            laws[name] = laws[name]._replace(rate=known[name].rate)
    return laws


def read_causes(keys: Mapping[str, Section], names: Names, model: Model | None) -> Causes:
    """Zones always count, and other attributes if `common_causes` lists them."""
    wanted = {part.word(): part for part in keys["common_causes"].items()} if "common_causes" in keys else {}
    attributes: dict[str, dict[str, tuple[str, ...]]] = {}
    if isinstance(model, GTS):
        attributes = {e.name: {key: (str(value),) for key, value in e.attributes} for e in model.events}
    elif isinstance(model, FunctionModel):
        attributes = {name: {"type": (f.type,)} for name, f in model.functions.items() if f.type}
    for name, entry in names.assigned(keys.get("events")):
        own = {key: part.words() for key, part in entry.mapping().items() if key not in _NUMBERS}
        attributes.setdefault(name, {}).update(own)
    groups: dict[tuple[str, str], set[str]] = {}
    for zone, members in keys["zones"].mapping().items() if "zones" in keys else ():
        groups["zone", zone] = set(names.listed(members))
    for attribute in dict.fromkeys(["zone", *wanted]):
        for name in names.known:
            for value in attributes.get(name, {}).get(attribute, ()):
                groups.setdefault((attribute, value), set()).add(name)
        if attribute in wanted and not any(key == attribute for key, _ in groups):
            known = {key: None for own in attributes.values() for key in own}
            raise wanted[attribute].refusal(unknown("attribute of events", attribute, known))
    return {cause: frozenset(members) for cause, members in groups.items()}


def read_items(section: Section | None, names: Names) -> dict[str, str]:
    if section is None:
        return {}
    if section.value == "components":
        return {name: name.rpartition(".")[0] or name for name in names.known}
    if not isinstance(section.value, Mapping):
        raise section.refusal("items must be the word `components`, or map each item to its events")
    items: dict[str, str] = {}
    for item, members in section.mapping().items():
        for event in sorted(names.listed(members)):
            if items.setdefault(event, item) != item:
                raise members.refusal(f"{event!r} is already a failure of {items[event]!r}")
    for item, members in section.mapping().items():
        if item in names.known and item not in items:
            raise members.refusal(f"{item!r} is also an event; list it here, or rename the item")
    return items


def read_budgets(section: Section | None, names: Names, on_demand: Collection[str]) -> dict[str, Budget]:
    """A failure on demand has no rate, so it takes no budget."""
    budgets = {}
    for name, entry in names.assigned(section):
        if name in on_demand and entry.name == name:
            raise entry.refusal(f"{name!r} is a failure on demand, so it has no rate to allocate")
        fields = entry.mapping(("min", "max", "weight"), needed=("min", "max"))
        least, most = (fields[key].number(values.positive) for key in ("min", "max"))
        if least > most:
            raise entry.refusal("min must be at most max")
        weight = fields["weight"].number(values.positive) if "weight" in fields else 1.0
        budgets[name] = Budget(least, most, weight)
    return {name: budgets[name] for name in names.known if name in budgets and name not in on_demand}
