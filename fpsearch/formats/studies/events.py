"""Reads the events of a study: what its names stand for, their laws, common causes, items and budgets."""

from __future__ import annotations

import fnmatch
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property

from fpsearch.conversions import kind_of
from fpsearch.formats.section import Section
from fpsearch.model import values
from fpsearch.model.gts import Role
from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law
from fpsearch.model.names import nearest, unknown
from fpsearch.model.study import RateBudget

CommonCauseEvents = dict[tuple[str, str], frozenset[str]]

_NUMBERS = {"rate": values.non_negative, "probability": values.probability, "test_interval": values.positive}


class NameResolver:
    """Resolves the words in a study to the names of events or items.

    A word stands for the name that equals it; failing that, for all names within the component of that name;
    failing that, for all names that match it as a wildcard pattern. `timers` are the model's timed events
    that are not failures. A word that matches only timers stands for nothing, and is recorded in `idle` for a
    warning. `segment_of` has the segment of each pipe that lies between isolation valves.
    """

    def __init__(
        self,
        names: Iterable[str],
        kind: str = "event",
        timers: Collection[str] = (),
        segment_of: Mapping[str, str] | None = None,
    ) -> None:
        self._segment_of = segment_of or {}
        self.known, self._kind = dict.fromkeys(names), kind
        self._timers = NameResolver(timers) if timers else None
        self.idle: dict[str, Section] = {}

    @cached_property
    def _within(self) -> dict[str, list[str]]:
        """Maps each component, which is a prefix that ends before a dot, to the names within it."""
        found: dict[str, list[str]] = {}
        for name in self.known:
            for end in (at for at, letter in enumerate(name) if letter == "."):
                found.setdefault(name[:end], []).append(name)
        return found

    def matches(self, word: str) -> list[str]:
        """Returns the names that a word stands for, which may be none."""
        if word in self.known:
            return [word]
        return self._within.get(word) or [name for name in self.known if fnmatch.fnmatchcase(name, word)]

    def timers_of(self, word: str) -> list[str]:
        """Returns the timers that the word stands for, if it stands for nothing else."""
        return [] if self._timers is None or self.matches(word) else self._timers.matches(word)

    def of(self, word: str, place: Section) -> list[str]:
        """Returns the names that a word stands for, and refuses an unknown word at its place in the file."""
        self._refuse_pipes(word, place)
        if self.timers_of(word):
            self.idle.setdefault(word, place)
            return []
        if not (found := self.matches(word)):
            raise place.refusal(unknown(self._kind, word, {**self.known, **self._within}))
        return found

    def _refuse_pipes(self, word: str, place: Section) -> None:
        """Refuses a word that matches a pipe and not its segment, since only the segment can fail."""
        for pipe, segment in self._segment_of.items():
            if (word == pipe or fnmatch.fnmatchcase(pipe, word)) and not fnmatch.fnmatchcase(segment, word):
                raise place.refusal(
                    f"{pipe!r} fails only as part of {segment}; name that segment here, "
                    "and give values for single pipes in the model's `attributes`"
                )

    def listed(self, section: Section) -> frozenset[str]:
        """Returns all the names that a list of words stands for."""
        return frozenset(name for part in section.items() for name in self.of(part.word(), part))

    def assigned(self, section: Section | None) -> Iterator[tuple[str, Section]]:
        """Resolves the keys of a mapping to names, and yields each name with the value under its key.

        Keys that stand for fewer names come later, so that their values override the more general ones.
        """
        given = {} if section is None else section.mapping()
        entries = [(self.of(word, part), word in self.known, part) for word, part in given.items()]
        for names, _, part in sorted(entries, key=lambda entry: (-len(entry[0]), entry[1])):
            yield from ((name, part) for name in names)


def events_of(model: Model | None, given: Mapping[str, Section]) -> list[str]:
    """Returns the names of the model's primary failures.

    They include each function whose entry in `given`, the study's `events`, has a number such as a rate.
    """
    if model is None:
        return []

    def has_number(name: str) -> bool:
        return name in given and not _NUMBERS.keys().isdisjoint(given[name].mapping())

    return kind_of(model).events(also=has_number)


def with_role(model: Model | None, role: Role) -> set[str]:
    """Returns the names of the events with this role. Only the events of an AltaRica model have roles."""
    return set() if model is None else kind_of(model).events_with_role(role)


def read_laws(
    section: Section | None, names: NameResolver, model: Model | None, shared: Iterable[str]
) -> dict[str, Law]:
    """Returns the laws stated under `events`. `shared` holds the common-cause attributes allowed there."""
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
        known = {} if model is None else kind_of(model).simple_laws(rateless, None)
        for name in rateless:
            if name not in known or known[name].rate is None:
                raise places[name].refusal(f"{name!r} has a test_interval, so it needs a rate")
            laws[name] = laws[name]._replace(rate=known[name].rate)
    return laws


def read_causes(keys: Mapping[str, Section], names: NameResolver, model: Model | None) -> CommonCauseEvents:
    """Returns the events of each zone, and of each value of the attributes under `common_causes`."""
    wanted = {part.word(): part for part in keys["common_causes"].items()} if "common_causes" in keys else {}
    attributes = {} if model is None else kind_of(model).event_attributes()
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


def read_items(section: Section | None, names: NameResolver) -> dict[str, str]:
    """Returns the item of equipment to which each event belongs."""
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


def read_budgets(
    section: Section | None, names: NameResolver, on_demand: Collection[str]
) -> dict[str, RateBudget]:
    """Returns the range of rates for each event. A failure on demand has no rate, and so no range."""
    budgets = {}
    for name, entry in names.assigned(section):
        if name in on_demand and entry.name == name:
            raise entry.refusal(f"{name!r} is a failure on demand, so it has no rate to allocate")
        fields = entry.mapping(("min", "max", "weight"), needed=("min", "max"))
        least, most = (fields[key].number(values.positive) for key in ("min", "max"))
        if least > most:
            raise entry.refusal("min must be at most max")
        weight = fields["weight"].number(values.positive) if "weight" in fields else 1.0
        budgets[name] = RateBudget(least, most, weight)
    return {name: budgets[name] for name in names.known if name in budgets and name not in on_demand}
