"""Turns the main block of a library into one guarded transition system."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fpsearch.altarica.flattening import synchronisations
from fpsearch.altarica.flattening.instances import (
    MAX_DEPTH,
    FlatElement,
    Instances,
    NameScope,
    Setting,
    main_of,
)
from fpsearch.altarica.flattening.synchronisations import GuardedAction
from fpsearch.altarica.flattening.type_checker import TypeChecker
from fpsearch.altarica.parsing import labri
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.sources import AlreadyReported, SourceError, Sources
from fpsearch.errors import Diagnostic
from fpsearch.gts import delays, roles
from fpsearch.model.expressions import Expression, Value, make
from fpsearch.model.gts import GTS, Assignment, Delay, Event, Observer, Transition, Variable
from fpsearch.model.names import unknown

COST = "_cost"
"""A parameter named after an observer, with this ending, is its cost."""

_ZEROS = {"Boolean": False, "Integer": 0, "Real": 0.0}


def flatten(library: s.Library, sources: Sources, main: str | None) -> GTS:
    """Returns the flat model of the class `main`, or of the default one. Raises all problems at once."""
    sources.raise_any()
    top = main_of(library, main)
    instances = Instances(library, sources, top)
    sources.raise_any()
    return _Flattener(library, sources, instances).gts(top.name.text)


class _Flattener:
    """Turns the unfolded elements and clauses into variables, events, transitions and an assertion."""

    def __init__(self, library: s.Library, sources: Sources, instances: Instances) -> None:
        self._library, self._sources, self._instances = library, sources, instances
        self._checker = TypeChecker(library, sources, instances)
        self._variables = [element for element in instances.values.values() if element.kind == "variable"]
        self._numbers = {element.name: number for number, element in enumerate(self._variables)}
        self._ways: dict[str, list[GuardedAction]] = {name: [] for name in instances.events}
        self._unexpanded: dict[str, list[tuple[s.Synchronised, NameScope]]] = {}
        self._open: list[str] = []
        self._members: set[str] = set()
        self._equations = labri.Equations()

    def gts(self, name: str) -> GTS:
        """Returns the checked model, with the role of each event decided."""
        sources, instances, checker = self._sources, self._instances, self._checker
        for number, element in enumerate(self._variables):
            checker.variable(element.name, number, self._type(element))
        variables: list[Variable] = []
        observers: dict[str, Observer] = {}
        events: list[Event] = []
        assertion: list[Assignment] = []
        stated: dict[str, bool | None] = {}  # the `repair` attribute of each visible event
        for element in instances.values.values():
            with sources:
                if element.kind == "variable":
                    variables.append(self._variable(element))
                elif element.kind == "observer":
                    observers[element.name] = self._observer(element)
                else:
                    checker.defined(element.name, element)
        for clause, scope in instances.behaviour:
            with sources:
                assertion += self._behaviour(clause, scope)
        transitions = []
        for element in instances.events.values():
            with sources:
                ways, event = self._ways_of(element.name, element.at), self._event(element)
                if not self._setting(element, "hidden", "Boolean", False):
                    transitions += [Transition(len(events), *way) for way in ways]
                    events.append(event)
                    stated[event.name] = self._setting(element, "repair", "Boolean", None)
        sources.raise_any()
        for element in instances.events.values():
            if element.name not in stated and element.name not in self._members and self._ways[element.name]:
                sources.warnings[element.at] = (
                    f"{element.name} is hidden and in no synchronisation, so it never fires"
                )
        self._warn_of_open_flows(assertion)
        assertion.sort(key=lambda assignment: assignment.variable)
        places = {
            e.name: e.at for elements in (instances.events, instances.values) for e in elements.values()
        }
        domains = {name: d.symbols for name, d in self._library.domains.items() if not d.bounds}
        parts = tuple(variables), tuple(events), tuple(transitions), tuple(assertion), observers
        says = functools.partial(_diagnostic_about, sources, places)
        model = GTS(name, domains, *parts, self._library.is_data_flow, says=says)
        return roles.decided(model, {event: value for event, value in stated.items() if value is not None})

    def _type(self, element: FlatElement) -> str:
        """Returns the full name of an element's declared type."""
        assert element.type is not None
        return self._checker.type_name(element.type, element.scope.package)

    def _setting(self, element: FlatElement, key: str, kind: Any, default: Any) -> Any:
        """Returns the constant value of an element's attribute, or the default if it has none."""
        if key not in element.settings:
            return default
        term, scope = element.settings[key]
        return self._checker.constant(term, kind, scope)

    def _variable(self, element: FlatElement) -> Variable:
        """Returns a state or flow variable, with its bounds and its initial value checked."""
        kind, settings, is_flow = self._type(element), element.settings, _is_flow(element)
        domain, wanted = self._library.domains.get(kind), self._checker.types[kind]
        low = self._setting(element, "minimum", wanted, -math.inf)
        high = self._setting(element, "maximum", wanted, math.inf)
        if domain is not None and domain.bounds:
            kind = "Integer"
            low, high = (self._checker.constant(end, "Integer", NameScope()) for end in domain.bounds)
        if (is_bounded := (low, high) != (-math.inf, math.inf)) and kind not in ("Integer", "Real"):
            raise SourceError(element.at, "only a number can have a minimum or maximum")
        if element.role is None and ("init" in settings) == ("reset" in settings):
            raise SourceError(element.at, "a variable needs either init, for a state, or reset, for a flow")
        if domain is not None and not (domain.symbols or domain.bounds):
            raise SourceError(domain.name.at, "this domain is empty")
        first: Value | None
        if domain and domain.symbols:
            first = domain.symbols[0]
        elif low > -math.inf:
            first = low
        else:
            first = _ZEROS.get(kind)
        initial = self._setting(element, "reset" if "reset" in settings else "init", wanted, first)
        if not is_flow and "init" not in settings:
            self._sources.warnings[element.at] = f"this state has no init, and is taken to start as {first}"
        if initial is None or (is_bounded and not low <= initial <= high):
            raise SourceError(element.at, f"the first value of this variable, {initial}, is out of its range")
        bounds = (low, high) if is_bounded else None
        return Variable(element.name, kind, is_flow, float(initial) if kind == "Real" else initial, bounds)

    def _observer(self, element: FlatElement) -> Observer:
        """Returns an observer, with the cost that its `_cost` parameter gives."""
        found, cost = self._checker.defined(element.name, element), None
        if (price := self._instances.values.get(element.name + COST)) and price.kind == "parameter":
            cost = self._setting(price, "value", "Real", None)
        if price and cost is not None and cost < 0:
            raise SourceError(price.at, "a cost must be at least 0")
        if isinstance(found.type, str):
            kind = found.type
        else:
            kind = self._type(element) if element.type else "Symbol"
        return Observer(kind, found.value, cost)

    def _event(self, element: FlatElement) -> Event:
        """Returns an event, with its delay and its other attributes checked."""
        settings = element.settings
        policy = _word(settings["policy"]) if "policy" in settings else "restart"
        if policy not in ("restart", "memory"):
            raise SourceError(settings["policy"][0].at, unknown("policy", policy, ("restart", "memory")))
        for key in "expectation", "protection_cost":
            if self._setting(element, key, "Real", 1) < 0:
                raise SourceError(settings[key][0].at, f"the {key} must be at least 0")
        own = ("delay", "expectation", "hidden", "policy", "priority", "repair")
        return Event(
            name=element.name,
            delay=self._delay(*settings["delay"]) if "delay" in settings else None,
            expectation=self._setting(element, "expectation", "Real", 1),
            priority=self._setting(element, "priority", "Integer", 0),
            has_memory=policy == "memory",
            attributes=tuple(
                (key, self._attribute(settings[key])) for key in sorted(settings) if key not in own
            ),
        )

    def _attribute(self, setting: Setting) -> Any:
        """Returns the value of a user-defined attribute of an event, such as a zone.

        A bare name that the model does not declare is taken as a string.
        """
        term, scope = setting
        is_parameter = isinstance(term, s.Name) and self._instances.look_up(
            term.text, scope, self._instances.values
        )
        return (not is_parameter and _word(setting)) or self._checker.constant(term, None, scope)

    def _delay(self, term: s.Term, scope: NameScope) -> Delay:
        """Returns the law of a delay. A plain number or expression is a Dirac delay."""
        law, terms = "Dirac", tuple[s.Term, ...]([term])
        if isinstance(term, s.Apply) and term.operator == "exp" and self._library.is_data_flow:
            law, terms = "exponential", term.arguments
        elif (
            isinstance(term, s.Apply)
            and term.operator.isidentifier()
            and not self._checker.is_operator(term, scope)
        ):
            if (law := delays.SPELLINGS.get(term.operator.lower(), "")) == "" and term.operator != "if":
                raise SourceError(term.at, unknown("law", term.operator, delays.LAWS))
            law, terms = (law, term.arguments) if law else ("Dirac", terms)
        values = (self._checker.as_type(one, "Real", scope) for one in terms)
        delay = Delay(law, tuple(v.value for v in values))
        if problem := delays.problem_of(delay):
            raise SourceError(term.at, problem)
        return delay

    def _behaviour(
        self, clause: s.Guarded | s.Synchronised | s.Instruction, scope: NameScope
    ) -> list[Assignment]:
        """Records a transition or a synchronisation, or returns the assignments of an assertion."""
        if isinstance(clause, s.Assign | s.IfThenElse):
            return list(self._assignments([clause], True, scope, to_flows=True))
        if isinstance(clause, s.Synchronised):
            self._unexpanded.setdefault(self._event_name(clause.event, scope), []).append((clause, scope))
            return []
        action = tuple(self._assignments(clause.action, True, scope, to_flows=False))
        with self._sources:
            self._event_name(clause.event, scope)
        guard = self._checker.as_type(clause.guard, "Boolean", scope).value
        self._ways[self._event_name(clause.event, scope)].append(GuardedAction(guard, action))
        return []

    def _event_name(self, name: s.Name, scope: NameScope) -> str:
        return self._instances.flat(name, scope, self._instances.events, "event")

    def _ways_of(self, event: str, at: int) -> list[GuardedAction]:
        """Returns the guarded actions by which an event can fire, with its synchronisations expanded."""
        if event in self._open or len(self._open) > MAX_DEPTH:
            raise SourceError(
                at, f"this synchronisation holds itself, or more than {MAX_DEPTH} levels of others"
            )
        self._open.append(event)
        try:
            own = self._ways[event]
            for position, (clause, scope) in enumerate(self._unexpanded.pop(event, ())):
                ways = synchronisations.expand(clause.members, functools.partial(self._ways_of_member, scope))
                if clause.joins and own:
                    ways = synchronisations.together([own, ways], at)
                self._ways[event] = ways if clause.joins and not position else self._ways[event] + ways
        finally:
            self._open.pop()
        return self._ways[event]

    def _ways_of_member(self, scope: NameScope, name: s.Name) -> list[GuardedAction]:
        """Returns the guarded actions of a synchronisation's member, and records it as a member."""
        self._members.add(event := self._event_name(name, scope))
        return self._ways_of(event, name.at)

    def _assignments(
        self, instructions: Iterable[s.Instruction], condition: Expression, scope: NameScope, to_flows: bool
    ) -> Iterator[Assignment]:
        """Yields the instructions as flat assignments, each with the condition under which it applies.

        `to_flows` is true for an assertion, and false for the action of a transition.
        """
        for instruction in instructions:
            with self._sources:
                if isinstance(instruction, s.Assign):
                    for target, value, where in self._fields(instruction, scope):
                        assignment = self._assignment(target, value, where, to_flows)
                        if condition is False:
                            continue
                        assignment = assignment._replace(condition=condition)
                        if to_flows and self._library.is_data_flow:
                            flow = self._variables[assignment.variable].name
                            self._equations.add(assignment, flow, scope.prefix, instruction.target.at)
                        yield assignment
                    continue
                rest = condition
                for term, inner in instruction.cases:
                    holds = self._checker.as_type(term, "Boolean", scope).value
                    yield from self._assignments(inner, make("and", rest, holds), scope, to_flows)
                    rest = make("and", rest, make("not", holds))

    def _fields(self, assign: s.Assign, scope: NameScope) -> Iterator[tuple[s.Name, s.Term, NameScope]]:
        """Splits an assignment of records, or a two-way one, into plain targets, values and scopes."""
        target, value = assign.target, assign.value
        if assign.both_ways and isinstance(value, s.Name):
            for one_way in s.Assign(target, value), s.Assign(value, target):
                yield from self._fields(one_way, scope)
        elif (record := self._instances.record(target, scope)) is None:
            yield target, value, scope
        elif isinstance(value, s.Apply) and value.operator == "if":
            for field in (clause.name.text for clause in record[1].body if isinstance(clause, s.Declare)):
                yield from self._fields(s.Assign(_field(target, field), _field(value, field)), scope)
        elif (source := self._instances.record(value, scope)) is None or source[1] is not record[1]:
            raise SourceError(value.at, f"expected a record of the type {record[1].name.text}")
        elif rules := [clause for clause in record[1].body if isinstance(clause, s.Assign)]:
            for rule in rules:
                ends = {"in": record[0], "out": source[0]}
                yield from self._fields(
                    s.Assign(_between(rule.target, ends), _between(rule.value, ends)), NameScope()
                )
        else:
            for field in (clause.name.text for clause in record[1].body if isinstance(clause, s.Declare)):
                yield from self._fields(s.Assign(_field(target, field), _field(value, field)), scope)

    def _assignment(self, target: s.Name, value: s.Term, scope: NameScope, to_flows: bool) -> Assignment:
        """Returns one checked assignment. An assertion may assign only flows, an action only states."""
        element = self._instances.values[
            self._instances.flat(target, scope, self._instances.values, "variable")
        ]
        if element.kind != "variable":
            raise SourceError(target.at, f"the {element.kind} {target.text!r} cannot be assigned")
        if element.role is None and ("init" in element.settings) == ("reset" in element.settings):
            raise AlreadyReported
        if _is_flow(element) != to_flows:
            kind, place = ("state variable", "a transition") if to_flows else ("flow", "the assertion")
            message = f"{target.text!r} is a {kind}, which only {place} can assign"
            if to_flows and self._library.is_data_flow:
                message += f"; a constraint on a state belongs to {labri.DIALECT}"
            raise SourceError(target.at, message)
        wanted = self._checker.types[self._type(element)]
        return Assignment(self._numbers[element.name], self._checker.as_type(value, wanted, scope).value)

    def _warn_of_open_flows(self, assertion: Iterable[Assignment]) -> None:
        """Warns of each Data-Flow flow that has neither an assertion nor an initial value."""
        defined = {assignment.variable for assignment in assertion}
        for number, element in enumerate(self._variables):
            if element.role == "flow" and number not in defined and "init" not in element.settings:
                default = self._variable(element).initial
                message = f"nothing defines the flow {element.name!r}, so it is taken to be {default}"
                self._sources.warnings.setdefault(element.at, message)


def _is_flow(element: FlatElement) -> bool:
    return element.role == "flow" or (element.role is None and "reset" in element.settings)


def _word(setting: Setting) -> str | None:
    """Returns the text of a setting that is a string or a name, and otherwise None."""
    term = setting[0]
    if isinstance(term, s.Literal) and isinstance(term.value, str):
        return term.value
    return term.text if isinstance(term, s.Name) else None


def _field(term: s.Term, field: str) -> Any:
    """Returns the term for one field of a record, or of a conditional whose branches are records."""
    if isinstance(term, s.Name):
        return term._replace(text=f"{term.text}.{field}")
    if not (isinstance(term, s.Apply) and term.operator == "if"):
        raise SourceError(term.at, "expected a record")
    last = len(term.arguments) - 1
    parts = (_field(part, field) if n % 2 or n == last else part for n, part in enumerate(term.arguments))
    return term._replace(arguments=tuple(parts))


def _between(term: s.Term, ends: Mapping[str, str]) -> Any:
    """Returns a term of a link's assertion, with `in` and `out` replaced by the flows that it connects."""
    if isinstance(term, s.Apply):
        return term._replace(arguments=tuple(_between(part, ends) for part in term.arguments))
    if isinstance(term, s.Name) and (parts := term.text.partition("."))[0] in ends:
        return term._replace(text=f"{ends[parts[0]]}.{parts[2]}")
    return term


def _diagnostic_about(sources: Sources, places: Mapping[str, int], name: str, message: str) -> Diagnostic:
    """Returns a diagnostic at the place where the model declares this name."""
    return sources.says(places[name], message) if name in places else Diagnostic(message)
