"""Finds by static analysis which transitions exclude each other, and which immediate ones compete.

Guards are evaluated in three-valued logic, in which a variable is known or is None. So two transitions that
are said to exclude each other surely do. Others may exclude each other too, for reasons that only the
reachable states would show. The *rivals* of a transition are the transitions that compete with it.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from typing import Any

from fpsearch.model.expressions import Expression, Value, demands, evaluate, make, operands, reads
from fpsearch.model.gts import GTS, Event, inputs_of

Known = defaultdict[int, Value | None]
"""The values of variables by number, with None for one that is not known."""


class Rivals:
    """Tells whether transitions exclude, imply or compete with each other. They are given by number."""

    def __init__(self, model: GTS) -> None:
        self._model = model
        self._before = functools.cache(self._known_before)
        self._after = functools.cache(self._known_after)
        self._conjuncts = functools.cache(self._conjuncts_of)

    def event(self, transition: int) -> Event:
        return self._model.events[self._model.transitions[transition].event]

    def of(self, transition: int) -> list[int]:
        """Returns the immediate transitions of other events that compete with an immediate transition."""
        own = self.event(transition)
        return [
            other
            for other in self._immediate[own.priority]
            if self.event(other) is not own and self.compete(transition, other)
        ]

    def likelier(self, transition: int) -> list[int]:
        """Returns the rivals of an immediate transition that have a higher expectation."""
        own = self.event(transition)
        return [
            other
            for other in self._immediate[own.priority]
            if self.event(other).expectation > own.expectation and self.compete(transition, other)
        ]

    def enabled_siblings(self, transition: int) -> int:
        """Counts the transitions of one event that may be enabled with this one, itself included."""
        siblings = self._model.labelled[self._model.transitions[transition].event]
        return sum(other == transition or not self.exclude(transition, other) for other in siblings)

    def implies(self, one: int, other: int) -> bool:
        """Says whether `other` is surely enabled wherever `one` is."""
        return self._conjuncts(other) <= self._conjuncts(one)

    def exclude(self, one: int, other: int) -> bool:
        """Says whether the two are surely never enabled in the same state."""
        return (
            self._is_disabled(one, self._before(other))
            or self._is_disabled(other, self._before(one))
            or any(make("not", part) in self._conjuncts(other) for part in self._conjuncts(one))
        )

    def compete(self, one: int, other: int) -> bool:
        """Says whether both transitions can be enabled together, and firing one may disable the other."""
        interfere = (
            self._conjuncts(one) == self._conjuncts(other)
            or self._is_disabled(one, self._after(other))
            or self._is_disabled(other, self._after(one))
            or (self._writes_guard(one, other) and self._writes_guard(other, one))
        )
        return interfere and not self.exclude(one, other)

    @functools.cached_property
    def _immediate(self) -> dict[int, list[int]]:
        """The immediate transitions, by priority."""
        found = defaultdict(list)
        for number in range(len(self._model.transitions)):
            if self.event(number).is_immediate:
                found[self.event(number).priority].append(number)
        return found

    @functools.cached_property
    def _readers(self) -> dict[int, list[int]]:
        """The flows that are computed from each variable."""
        found = defaultdict(list)
        for flow, assignments in self._model.definitions.items():
            for number in set(inputs_of(assignments)):
                found[number].append(flow)
        return found

    def _conjuncts_of(self, transition: int) -> frozenset[Expression]:
        return frozenset(operands("and", self._model.transitions[transition].guard)) - {True}

    def _writes_guard(self, writer: int, reader: int) -> bool:
        transitions = self._model.transitions
        written = {assignment.variable for assignment in transitions[writer].action}
        return not written.isdisjoint(reads(transitions[reader].guard))

    def _is_disabled(self, transition: int, known: Known) -> bool:
        return _value(self._model.transitions[transition].guard, known) is False

    def _known_before(self, transition: int) -> Known:
        """Returns the values that variables must have wherever the transition is enabled."""
        return self._with_flows(demands(self._model.transitions[transition].guard))

    def _known_after(self, transition: int) -> Known:
        """Returns the values that variables must have just after the transition."""
        model, before = self._model, self._before(transition)
        after = {number: value for number, value in before.items() if number in model.writers}
        for variable, value, condition in model.transitions[transition].action:
            if (applies := _value(condition, before)) is not False:
                after[variable] = _value(value, before) if applies else None
        return self._with_flows({number: value for number, value in after.items() if value is not None})

    def _with_flows(self, given: dict[int, Value]) -> Known:
        """Returns the given values of variables, and the values of the flows that follow from them."""
        known: Known = defaultdict(lambda: None, given)
        queue = list(given)
        for number in queue:
            for flow in self._readers.get(number, ()):
                for _, value, condition in self._model.definitions[flow]:
                    if known[flow] is None and _value(condition, known):
                        known[flow] = _value(value, known)
                        if known[flow] is not None:
                            queue.append(flow)
        return known


def _value(expression: Expression, known: Any) -> Any:
    """Evaluates an expression in three-valued logic. It is None if it is unknown or undefined."""
    try:
        return evaluate(expression, known)
    except ArithmeticError:
        return None
