"""Guarded transition systems: what an AltaRica model is once it is flat."""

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
    """`initial` is a flow's default. `type` is Boolean, Integer, Real, Symbol or a domain."""

    name: str
    type: str
    is_flow: bool
    initial: Value
    bounds: tuple[float, float] | None = None


class Delay(NamedTuple):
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
    """Without a delay it is an ordinary one, of probability 1."""

    name: str
    delay: Delay | None = None
    expectation: float = 1
    priority: int = 0
    has_memory: bool = False
    restores: bool = False
    """It only leads back toward the initial state, or is stated to be a repair."""
    attributes: tuple[tuple[str, Value], ...] = ()
    role: Role = Role.FAILURE
    share: float = 1.0
    """The probability that a failure on demand is the outcome of one demand."""

    @property
    def is_immediate(self) -> bool:
        return self.delay == IMMEDIATE

    @property
    def is_timer(self) -> bool:
        return self.delay is not None and self.delay.law == "Dirac" and not self.is_immediate

    @property
    def is_repair(self) -> bool:
        return self.role == Role.REPAIR

    @property
    def is_failure(self) -> bool:
        """Whether it can be a member of a cut set, a sequence or a scenario."""
        return self.role in (Role.FAILURE, Role.ON_DEMAND)

    @property
    def is_free(self) -> bool:
        """Whether it fires in settled states, yet costs no order and no probability."""
        return not (self.is_failure or self.is_immediate)


class Assignment(NamedTuple):
    variable: int
    value: Expression
    condition: Expression = True


class Transition(NamedTuple):
    event: int
    guard: Expression
    action: tuple[Assignment, ...]


class Observer(NamedTuple):
    type: str
    value: Expression
    cost: float | None = None


class Classification(NamedTuple):
    """Of an observer that is a failure condition. `per_hour` is the objective that its designer set."""

    severity: str
    per_hour: float | None


class Group(NamedTuple):
    """Flows that are worked out together."""

    flows: tuple[int, ...]
    is_loop: bool


def inputs_of(assignments: Iterable[Assignment]) -> list[int]:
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
    """Then flows have no defaults of their own, and a loop of them has no meaning."""
    drops_endless_runs: bool = field(default=False, compare=False)
    """Then lists of failures leave out, with a remark, the runs in which immediate events never end."""
    mission_time: float | None = field(default=None, compare=False)
    """The default for analyses."""
    classifications: Mapping[str, Classification] = field(default_factory=dict, compare=False)
    notes: Notes = field(default_factory=Notes, compare=False)
    says: Callable[[str, str], Diagnostic] | None = field(default=None, compare=False)
    """Puts a message at the declaration of a variable or event."""

    def about(self, name: str, message: str) -> Diagnostic:
        return Diagnostic(message) if self.says is None else self.says(name, message)

    def never_regains(self, variable: int, value: Value) -> bool:
        """Says whether a state variable, once it is assigned, plainly never has the value again."""
        return variable in self.writers and all(
            is_constant(assignment.value) and assignment.value != value
            for _, assignment in self.writers[variable]
        )

    @property
    def repairs(self) -> tuple[str, ...]:
        return tuple(event.name for event in self.events if event.is_repair)

    @property
    def has_free_events(self) -> bool:
        """Whether a run can take a timed step that is no failure."""
        return any(self.events[t.event].is_free and t.guard is not False for t in self.transitions)

    @property
    def has_demands(self) -> bool:
        return any(event.role == Role.ON_DEMAND for event in self.events)

    @cached_property
    def symbols(self) -> dict[str, frozenset[str]]:
        """By type."""
        own = {name: frozenset(symbols) for name, symbols in self.domains.items()}
        return {**own, "Symbol": frozenset().union(*own.values())}

    @cached_property
    def definitions(self) -> dict[int, list[Assignment]]:
        """By flow."""
        found: dict[int, list[Assignment]] = {n: [] for n, v in enumerate(self.variables) if v.is_flow}
        for assignment in self.assertion:
            found[assignment.variable].append(assignment)
        return found

    @cached_property
    def writers(self) -> dict[int, list[tuple[int, Assignment]]]:
        """By state variable: the number of a transition, and its assignment."""
        found: dict[int, list[tuple[int, Assignment]]] = {
            n: [] for n, v in enumerate(self.variables) if not v.is_flow
        }
        for number, transition in enumerate(self.transitions):
            for assignment in transition.action:
                found[assignment.variable].append((number, assignment))
        return found

    @cached_property
    def labelled(self) -> list[list[int]]:
        """By event, the numbers of its transitions."""
        found: list[list[int]] = [[] for _ in self.events]
        for number, transition in enumerate(self.transitions):
            found[transition.event].append(number)
        return found

    @cached_property
    def groups(self) -> list[Group]:
        """Each comes after those that it reads."""
        flows = self.definitions
        needs = {flow: [n for n in inputs_of(own) if n in flows] for flow, own in flows.items()}
        try:
            return [Group((flow,), False) for flow in graphlib.TopologicalSorter(needs).static_order()]
        except graphlib.CycleError:
            import networkx as nx

            graph = nx.DiGraph((flow, other) for flow, others in needs.items() for other in (flow, *others))
            parts = [sorted(part) for part in nx.strongly_connected_components(graph)]
            return [Group(tuple(part), len(part) > 1 or part[0] in needs[part[0]]) for part in parts]

    def __repr__(self) -> str:
        size = f"{count(len(self.variables), 'variable')} and {count(len(self.events), 'event')}"
        return f"<GTS {self.name!r} with {size}>"
