"""A study: what a safety analyst adds to a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.model.expressions import Expression
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.names import count
from fpsearch.model.notes import Notes

LEVELS = "EDCBA"
"""Development assurance levels. The position of each is its rank."""


class Objective(NamedTuple):
    """The fewest failures that may bring a condition about, and the most likely it may be."""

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
"""The position of each is the rank of its basic level."""

COSTS = {"NSE": 0.0, "MIN": 1.0, "MAJ": 100.0, "HAZ": 1e4, "CAT": 1e6}
"""What a condition costs in a search unless the study says, inversely to its objective per hour."""


class Condition(NamedTuple):
    """It has either `when` or `cut_sets`."""

    severity: str
    objective: Objective
    cost: float
    when: str | None = None
    expression: Expression = False
    """What `when` is in an AltaRica model."""
    cut_sets: tuple[tuple[str, ...], ...] = ()
    max_order: int | None = None
    """The cut sets are known only up to this order."""
    remainder: float | None = None
    """The analyst's bound on the probability per mission of the longer ones."""


class Law(NamedTuple):
    """An event has a rate per hour, or a probability per mission. With a test interval it is dormant."""

    rate: float | None = None
    probability: float | None = None
    test_interval: float | None = None


class Budget(NamedTuple):
    least: float
    most: float
    weight: float


@dataclass(frozen=True, repr=False)
class Study:
    """Failure conditions and their severities, from `load` or `build_study`. All names in it are known."""

    conditions: Mapping[str, Condition]
    model: FunctionModel | FaultTree | GTS | None
    events: tuple[str, ...]
    """Those of the model, then those that only listed cut sets have."""
    laws: Mapping[str, Law]
    """As far as the study gives them."""
    name: str | None = None
    description: str | None = None
    mission_time: float | None = None
    causes: Mapping[tuple[str, str], frozenset[str]] = field(default_factory=dict)
    """By attribute and value, the events that may have one cause."""
    items: Mapping[str, str] = field(default_factory=dict)
    """By event, the item that it is a failure of, if that is not the event itself."""
    dependent: tuple[frozenset[str], ...] = ()
    dal_costs: Mapping[str, float] | None = None
    dal_cost_factors: Mapping[str, float] = field(default_factory=dict)
    dal_fixed: Mapping[str, str] = field(default_factory=dict)
    budgets: Mapping[str, Budget] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes, compare=False)
    says: Callable[[Keys, str], Diagnostic] = field(default=lambda _, text: Diagnostic(text), compare=False)
    """Puts a message at a place in the study."""
    external: frozenset[str] = frozenset()
    """The events that are no failures of equipment, such as a flood."""

    @property
    def title(self) -> str:
        return self.name or PurePath(self.notes.source or "Study").name

    def item_of(self, event: str) -> str:
        return self.items.get(event, event)

    def groups(self) -> dict[tuple[str, str], frozenset[str]]:
        """Returns the events of each of the `causes`, and of each group of `dependent` items."""
        found = dict(self.causes)
        for items in self.dependent:
            events = frozenset(event for event in self.events if self.item_of(event) in items)
            found["dependent", ", ".join(sorted(items))] = events
        return found

    def __repr__(self) -> str:
        size = f"{count(len(self.conditions), 'condition')} and {count(len(self.events), 'event')}"
        return f"<Study {self.title!r} with {size}>"


class ConditionOverview(NamedTuple):
    """A condition has either `when`, or so many listed `cut_sets`."""

    severity: str
    objective: Objective
    cost: float
    when: str | None
    cut_sets: int
    max_order: int | None


class StudyOverview(NamedTuple):
    """`causes` counts the events of each zone, other common cause and dependent group."""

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
    """Itself, or that of a model whose observers have severities."""
    if not isinstance(given, GTS) or not given.classifications or _unclassified(given):
        return given if isinstance(given, Study) else None
    conditions = {}
    for name, (severity, per_hour) in given.classifications.items():
        objective = Objective(OBJECTIVES[severity].order, per_hour or OBJECTIVES[severity].per_hour)
        observer = given.observers[name]
        cost = COSTS[severity] if observer.cost is None else observer.cost
        conditions[name] = Condition(severity, objective, cost, name, observer.value)
    events, zones = (
        [event for event in given.events if event.is_failure],
        dict[tuple[str, str], frozenset[str]](),
    )
    for event in events:
        for zone in ((key, str(value)) for key, value in event.attributes if key == "zone"):
            zones[zone] = zones.get(zone, frozenset()) | {event.name}
    names = tuple(event.name for event in events)
    return Study(conditions, given, names, {}, given.name, None, given.mission_time, zones, notes=given.notes)


def _unclassified(model: GTS) -> list[str]:
    return [
        n
        for n, one in model.classifications.items()
        if one.severity not in OBJECTIVES or n not in model.observers
    ]


def require_study(given: object) -> Study:
    for name in _unclassified(given) if isinstance(given, GTS) else ():
        raise InputError(f"the severity of {name!r} is not known; give it in a study")
    given = own_study(given) or given
    if isinstance(given, FunctionModel | FaultTree | GTS):
        raise InputError(
            "this takes a study, which names a `model` and its failure `conditions`, as in: "
            "conditions: {total loss: {when: NAME, severity: CAT}}"
        )
    if not isinstance(given, Study):
        raise TypeError(f"expected a study, not {type(given).__name__}; fpsearch.load() reads one")
    return given
