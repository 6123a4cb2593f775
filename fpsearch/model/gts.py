"""The guarded transition system (GTS): an AltaRica model once its hierarchy is flattened."""

from __future__ import annotations

import enum
import graphlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fpsearch.errors import Diagnostic
from fpsearch.model.expressions import Expression, Value, is_constant, reads
from fpsearch.model.names import count
from fpsearch.model.notes import Notes


class Variable(NamedTuple):
    """A state or flow variable. For a flow, `initial` is its default value.

    `type` is Boolean, Integer, Real, Symbol or the name of a domain.
    """

    name: str
    type: str
    is_flow: bool
    initial: Value
    bounds: tuple[float, float] | None = None


class Delay(NamedTuple):
    """The distribution of the time until an event fires. `gts.delays` lists the laws."""

    law: str
    arguments: tuple[Expression, ...]


IMMEDIATE = Delay("Dirac", (0,))


class Role(enum.StrEnum):
    """What an event means to a safety analysis. `gts.roles` decides it."""

    FAILURE = "failure"
    ON_DEMAND = "failure on demand"
    REPAIR = "repair"
    NOMINAL = "nominal"


class Event(NamedTuple):
    """An event that labels transitions, with its delay and its role in a safety analysis.

    An event whose `delay` is None is not immediate, and is taken to have the constant probability 1.
    """

    name: str
    delay: Delay | None = None
    expectation: float = 1
    priority: int = 0
    has_memory: bool = False
    restores: bool = False
    """This says that the event only leads back toward the initial state, or is stated to be a repair."""
    attributes: tuple[tuple[str, Value], ...] = ()
    role: Role = Role.FAILURE
    share: float = 1.0
    """For a failure on demand, this is its probability at one demand."""

    @property
    def is_immediate(self) -> bool:
        return self.delay == IMMEDIATE

    @property
    def is_timer(self) -> bool:
        """Says whether the event fires after a fixed delay above 0."""
        return self.delay is not None and self.delay.law == "Dirac" and not self.is_immediate

    @property
    def is_repair(self) -> bool:
        return self.role == Role.REPAIR

    @property
    def is_failure(self) -> bool:
        """Says whether the event can be a member of a cut set, a sequence or a scenario."""
        return self.role in (Role.FAILURE, Role.ON_DEMAND)

    @property
    def is_free(self) -> bool:
        """Says whether the event is timed and no failure, so that it costs no order or probability."""
        return not (self.is_failure or self.is_immediate)


class Assignment(NamedTuple):
    """Gives a variable a value if the condition holds."""

    variable: int
    value: Expression
    condition: Expression = True


class Transition(NamedTuple):
    """When the guard holds, the event can fire, and the assignments of the action are made."""

    event: int
    guard: Expression
    action: tuple[Assignment, ...]


class Observer(NamedTuple):
    """A named expression over the state. In a search, it adds its cost when it is reached."""

    type: str
    value: Expression
    cost: float | None = None


class Classification(NamedTuple):
    """The severity of an observer that is a failure condition, and the objective that its author set."""

    severity: str
    per_hour: float | None


class FlowGroup(NamedTuple):
    """Flows that are computed together: a single flow, or all the flows of one loop of equations."""

    flows: tuple[int, ...]
    is_loop: bool


def inputs_of(assignments: Iterable[Assignment]) -> list[int]:
    """Returns the positions of the variables that the assignments read, with repeats."""
    return [number for one in assignments for number in reads(one.condition, one.value)]


@dataclass(frozen=True, repr=False)
class GTS:
    """A flat AltaRica model, from `load` or `build_gts`. Variables and events are referred to by position."""

    name: str
    domains: Mapping[str, tuple[str, ...]]
    variables: tuple[Variable, ...]
    events: tuple[Event, ...]
    transitions: tuple[Transition, ...]
    assertion: tuple[Assignment, ...]
    observers: Mapping[str, Observer]
    is_data_flow: bool = field(default=False, compare=False)
    """In AltaRica Data-Flow, flows have no defaults of their own, and a loop of flows has no meaning."""
    drops_endless_runs: bool = field(default=False, compare=False)
    """If this is set, runs in which immediate events never end are left out with a remark, not refused."""
    mission_time: float | None = field(default=None, compare=False)
    """Analyses use this mission time unless they are given another."""
    classifications: Mapping[str, Classification] = field(default_factory=dict, compare=False)
    notes: Notes = field(default_factory=Notes, compare=False)
    says: Callable[[str, str], Diagnostic] | None = field(default=None, compare=False)
    """This function returns a message located at the declaration of a variable or event."""

    def about(self, name: str, message: str) -> Diagnostic:
        """Returns a message about a variable or event, located at its declaration if that is known."""
        return Diagnostic(message) if self.says is None else self.says(name, message)

    def never_regains(self, variable: int, value: Value) -> bool:
        """Says whether no assignment to a state variable can give it this value."""
        return variable in self.writers and all(
            is_constant(assignment.value) and assignment.value != value
            for _, assignment in self.writers[variable]
        )

    @property
    def repairs(self) -> tuple[str, ...]:
        return tuple(event.name for event in self.events if event.is_repair)

    @property
    def has_free_events(self) -> bool:
        """Says whether a run can take a timed step that is no failure."""
        return any(self.events[t.event].is_free and t.guard is not False for t in self.transitions)

    @property
    def has_demands(self) -> bool:
        """Says whether the model has failures on demand."""
        return any(event.role == Role.ON_DEMAND for event in self.events)

    @cached_property
    def symbols(self) -> dict[str, frozenset[str]]:
        """The symbols of each domain. The type Symbol has them all."""
        own = {name: frozenset(symbols) for name, symbols in self.domains.items()}
        return {**own, "Symbol": frozenset().union(*own.values())}

    @cached_property
    def definitions(self) -> dict[int, list[Assignment]]:
        """The assignments of the assertion that define each flow."""
        found: dict[int, list[Assignment]] = {n: [] for n, v in enumerate(self.variables) if v.is_flow}
        for assignment in self.assertion:
            found[assignment.variable].append(assignment)
        return found

    @cached_property
    def writers(self) -> dict[int, list[tuple[int, Assignment]]]:
        """For each state variable, the assignments to it, each with the position of its transition."""
        found: dict[int, list[tuple[int, Assignment]]] = {
            n: [] for n, v in enumerate(self.variables) if not v.is_flow
        }
        for number, transition in enumerate(self.transitions):
            for assignment in transition.action:
                found[assignment.variable].append((number, assignment))
        return found

    @cached_property
    def labelled(self) -> list[list[int]]:
        """For each event, the positions of its transitions."""
        found: list[list[int]] = [[] for _ in self.events]
        for number, transition in enumerate(self.transitions):
            found[transition.event].append(number)
        return found

    @cached_property
    def groups(self) -> list[FlowGroup]:
        """The groups of flows, in an order in which each follows all the groups that it reads."""
        flows = self.definitions
        needs = {flow: [n for n in inputs_of(own) if n in flows] for flow, own in flows.items()}
        try:
            return [FlowGroup((flow,), False) for flow in graphlib.TopologicalSorter(needs).static_order()]
        except graphlib.CycleError:
            import networkx as nx

            graph = nx.DiGraph((flow, other) for flow, others in needs.items() for other in (flow, *others))
            parts = [sorted(part) for part in nx.strongly_connected_components(graph)]
            return [FlowGroup(tuple(part), len(part) > 1 or part[0] in needs[part[0]]) for part in parts]

    def __repr__(self) -> str:
        size = f"{count(len(self.variables), 'variable')} and {count(len(self.events), 'event')}"
        return f"<GTS {self.name!r} with {size}>"
