"""A study adds to a model what a safety analyst needs: failure conditions, objectives, laws and zones."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law
from fpsearch.model.names import count
from fpsearch.model.notes import Notes

LEVELS = "EDCBA"
"""These are the development assurance levels (DAL), lowest first. A level's position is its rank."""


class Objective(NamedTuple):
    """A condition must need at least `order` failures, and have at most the probability `per_hour`."""

    order: int
    per_hour: float | None


OBJECTIVES = {
    "NSE": Objective(0, None),
    "MIN": Objective(1, 1e-3),
    "MAJ": Objective(1, 1e-5),
    "HAZ": Objective(1, 1e-7),
    "CAT": Objective(2, 1e-9),
}
SEVERITIES = tuple(OBJECTIVES)
"""A severity's position here is the rank of the DAL that it calls for, which is its basic level."""

COSTS = {"NSE": 0.0, "MIN": 1.0, "MAJ": 100.0, "HAZ": 1e4, "CAT": 1e6}
"""A condition has this cost in a search by default. It is inverse to the objective per hour."""


class Condition(NamedTuple):
    """A failure condition, given either by a target in the model (`when`) or by listed `cut_sets`."""

    severity: str
    objective: Objective
    cost: float
    when: str | None = None
    expression: Expression = False
    """For an AltaRica model, this is `when` as an expression."""
    cut_sets: tuple[tuple[str, ...], ...] = ()
    max_order: int | None = None
    """The cut sets are known only up to this order."""
    remainder: float | None = None
    """The analyst's bound on the probability per mission of the cut sets beyond `max_order`."""


class RateBudget(NamedTuple):
    """The range in which an event's failure rate may be allocated, and its weight in the allocation."""

    least: float
    most: float
    weight: float


@dataclass(frozen=True, repr=False)
class Study:
    """Failure conditions and their severities, from `load` or `build_study`.

    Every name in a study has been checked against its model.
    """

    conditions: Mapping[str, Condition]
    model: Model | None
    events: tuple[str, ...]
    """The model's events come first, and then the events that occur only in listed cut sets."""
    laws: Mapping[str, Law]
    """These are the laws that the study itself states. They override the model's."""
    name: str | None = None
    description: str | None = None
    mission_time: float | None = None
    causes: Mapping[tuple[str, str], frozenset[str]] = field(default_factory=dict)
    """For each attribute and value, such as a zone, this holds the events that share a common cause."""
    items: Mapping[str, str] = field(default_factory=dict)
    """This maps an event to the item of equipment that fails. By default an event is its own item."""
    dependent: tuple[frozenset[str], ...] = ()
    """Each set holds items that must not be taken as independent."""
    dal_costs: Mapping[str, float] | None = None
    dal_cost_factors: Mapping[str, float] = field(default_factory=dict)
    dal_fixed: Mapping[str, str] = field(default_factory=dict)
    budgets: Mapping[str, RateBudget] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes, compare=False)
    says: Callable[[Keys, str], Diagnostic] = field(default=lambda _, text: Diagnostic(text), compare=False)
    """This function returns a message located at some keys of the study's file."""
    external: frozenset[str] = frozenset()
    """These events, such as a flood, are not failures of equipment."""

    @property
    def title(self) -> str:
        return self.name or PurePath(self.notes.source or "Study").name

    def item_of(self, event: str) -> str:
        return self.items.get(event, event)

    def groups(self) -> dict[tuple[str, str], frozenset[str]]:
        """Returns the events of each common cause, and of each group of `dependent` items."""
        found = dict(self.causes)
        for items in self.dependent:
            events = frozenset(event for event in self.events if self.item_of(event) in items)
            found["dependent", ", ".join(sorted(items))] = events
        return found

    def __repr__(self) -> str:
        size = f"{count(len(self.conditions), 'condition')} and {count(len(self.events), 'event')}"
        return f"<Study {self.title!r} with {size}>"


class ConditionOverview(NamedTuple):
    """What `check` reports of a condition. `cut_sets` counts its listed cut sets, if it has no `when`."""

    severity: str
    objective: Objective
    cost: float
    when: str | None
    cut_sets: int
    max_order: int | None


class StudyOverview(NamedTuple):
    """What `check` reports of a study. `causes` counts the events of each common cause."""

    title: str
    mission_time: float | None
    has_model: bool
    conditions: Mapping[str, ConditionOverview]
    events: int
    dormant: tuple[str, ...]
    items: int
    causes: Mapping[str, int]

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints under `study`."""
        conditions = {
            name: {**one._asdict(), "objective": one.objective._asdict()}
            for name, one in self.conditions.items()
        }
        return {**self._asdict(), "conditions": conditions, "dormant": list(self.dormant)}


def own_study(given: object) -> Study | None:
    """Returns the argument if it is a study, the study that an AltaRica model's severities imply, or None."""
    if isinstance(given, Study):
        return given
    if isinstance(given, GTS) and given.classifications and not _unclassified(given):
        return _implied_study(given)
    return None


def _implied_study(model: GTS) -> Study:
    """Returns the study whose failure conditions are the observers that have a severity."""
    conditions = {}
    for name, (severity, per_hour) in model.classifications.items():
        objective = Objective(OBJECTIVES[severity].order, per_hour or OBJECTIVES[severity].per_hour)
        observer = model.observers[name]
        cost = COSTS[severity] if observer.cost is None else observer.cost
        conditions[name] = Condition(severity, objective, cost, name, observer.value)
    failures = [event for event in model.events if event.is_failure]
    zones: dict[tuple[str, str], frozenset[str]] = {}
    for event in failures:
        for key, value in event.attributes:
            if key == "zone":
                zone = key, str(value)
                zones[zone] = zones.get(zone, frozenset()) | {event.name}
    names = tuple(event.name for event in failures)
    return Study(conditions, model, names, {}, model.name, None, model.mission_time, zones, notes=model.notes)


def _unclassified(model: GTS) -> list[str]:
    """Returns the classified names that have an unknown severity or are not observers."""
    return [
        n
        for n, one in model.classifications.items()
        if one.severity not in OBJECTIVES or n not in model.observers
    ]


def require_study(given: object) -> Study:
    """Returns the study that the argument is or implies, and raises an error if there is none."""
    if isinstance(given, GTS) and (unclassified := _unclassified(given)):
        raise InputError(f"the severity of {unclassified[0]!r} is not known; give it in a study")
    given = own_study(given) or given
    if isinstance(given, Model):
        raise InputError(
            "this takes a study, which names a `model` and its failure `conditions`, as in: "
            "conditions: {total loss: {when: NAME, severity: CAT}}"
        )
    if not isinstance(given, Study):
        raise TypeError(f"expected a study, not {type(given).__name__}; fpsearch.load() reads one")
    return given
