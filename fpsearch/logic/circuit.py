"""Represents Boolean formulas as one graph in which equal subformulas are shared.

A *literal* is twice the number of a node, plus 1 if it is negated. Node 0 is false. Every other node is an
event, or a gate that holds when at least `need` of its inputs do. A gate comes after its inputs, and equal
gates are one node. An OR is kept as the negation of an AND, so `need` is at least 2.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Gate(NamedTuple):
    """A gate holds when at least `need` of its input literals hold."""

    need: int
    inputs: tuple[int, ...]

    @property
    def is_and(self) -> bool:
        return self.need == len(self.inputs)


class Circuit:
    """A growing set of events and gates. Its methods take literals, and return a simplified literal."""

    def __init__(self) -> None:
        self.gates: dict[int, Gate] = {}
        self.names: dict[int, str] = {}
        """Maps the node of each event to its name."""
        self._nodes: dict[Gate | str, int] = {}

    def event(self, name: str) -> int:
        """Returns the literal of the event with this name, which is added if it is new."""
        node = self._nodes.setdefault(name, len(self._nodes) + 1)
        self.names[node] = name
        return 2 * node

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literal for literal in literals if literal != TRUE)
        if FALSE in inputs or any(literal ^ 1 in inputs for literal in inputs):
            return FALSE
        return self._gate(Gate(len(inputs), tuple(inputs))) if len(inputs) > 1 else next(iter(inputs), TRUE)

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of(literal ^ 1 for literal in literals) ^ 1

    def at_least(self, need: int, literals: Iterable[int]) -> int:
        """Returns the literal of a k-of-n gate. An input that is given twice counts twice."""
        times = Counter(literals)
        need -= times.pop(TRUE, 0)
        times.pop(FALSE, 0)
        inputs = tuple(times.elements())
        if not 0 < need <= len(inputs):
            return TRUE if need <= 0 else FALSE
        if need in (1, len(inputs)):
            return self.any_of(inputs) if need == 1 else self.all_of(inputs)
        return self._gate(Gate(need, inputs))

    def differ(self, one: int, other: int) -> int:
        """Returns the exclusive OR of two literals."""
        return self.any_of([self.all_of([one, other ^ 1]), self.all_of([one ^ 1, other])])

    def gate_of(self, literal: int) -> Gate:
        """Returns the gate of a literal, with any negation pushed down to the inputs."""
        need, inputs = self.gates[literal >> 1]
        return (
            Gate(len(inputs) - need + 1, tuple(x ^ 1 for x in inputs)) if literal & 1 else Gate(need, inputs)
        )

    def _gate(self, gate: Gate) -> int:
        node = self._nodes.setdefault(Gate(gate.need, tuple(sorted(gate.inputs))), len(self._nodes) + 1)
        self.gates.setdefault(node, gate)
        return 2 * node

    def __len__(self) -> int:
        return len(self._nodes) + 1


def bottom_up(gates: dict[int, Gate], root: int) -> list[int]:
    """Returns the nodes under a literal in depth-first order, each after its inputs."""
    order, seen, pending = [], {root >> 1}, [(root >> 1, iter(inputs_of(gates, root >> 1)))]
    while pending:
        node, inputs = pending[-1]
        for literal in inputs:
            if literal >> 1 not in seen:
                seen.add(literal >> 1)
                pending.append((literal >> 1, iter(inputs_of(gates, literal >> 1))))
                break
        else:
            order.append(node)
            pending.pop()
    return order


def inputs_of(gates: dict[int, Gate], node: int) -> tuple[int, ...]:
    """Returns the input literals of a node. An event has none."""
    return gates[node].inputs if node in gates else ()
