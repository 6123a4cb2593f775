"""Evaluates a netlist symbolically, given Boolean formulas for its state variables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from fpsearch.gts.explore.netlist import ARITHMETIC, Netlist, NetNode
from fpsearch.gts.explore.netlist_kernel import CHOICE, EQUAL, FIRST, GATE, INPUT, LESS, LOOP, TOO_LARGE
from fpsearch.logic.circuit import FALSE, TRUE, Circuit, Gate, bottom_up
from fpsearch.logic.translation import reached
from fpsearch.model.expressions import MAX_INTEGER, STRICT

MAX_GATES, MAX_VALUES = 400_000, 2000

Cases = dict[float, int]
"""Maps each value of a node to the circuit literal under which the node has it.

While a loop is being solved a node may have no value yet, so none of the literals need hold.
"""


class Intractable(Exception):
    """An exact method cannot take this model, which is too large for it or of the wrong form.

    The caller falls back on another method.
    """


def truth(literal: int) -> Cases:
    """Returns the `Cases` of a Boolean node: 1 where the circuit literal is true, and 0 where it is false."""
    return {0.0: literal ^ 1, 1.0: literal}


class SymbolicEvaluator:
    """Translates the nodes of a netlist to a Boolean circuit.

    The *cases* of a node map each of its values to the circuit literal under which it has that value. `slots`
    has the cases of each state variable.
    """

    def __init__(self, netlist: Netlist, circuit: Circuit, slots: Mapping[int, Cases]) -> None:
        self._netlist, self._circuit = netlist, circuit
        self._cases = {node: {value: TRUE} for node, value in netlist.initial.items()} | dict(slots)
        self._clashes: list[int] = []

    def literals(self, roots: Sequence[int]) -> tuple[list[int], int]:
        """Returns a circuit literal for each Boolean root, and the literal of a contradiction.

        A contradiction is a flow in a loop that gets two values.
        """
        nodes, loop_of = self._netlist.nodes, self._netlist.loop_of
        live = {root >> 1 for root in roots}
        for node in (queue := list(live)):
            queue += (more := {*(x >> 1 for x in nodes[node].inputs), loop_of.get(node, 0)} - live)
            live |= more
        for node in sorted(live, key=lambda node: (self._netlist.levels[node], node)):
            if nodes[node].kind == LOOP:
                self._loop([literal >> 1 for literal in nodes[node].inputs], nodes[node].need)
            elif nodes[node].kind != INPUT and node not in loop_of:
                self._cases[node] = self._evaluate(nodes[node], is_total=True)
        return [self._when(root) for root in roots], self._circuit.any_of(self._clashes)

    def _of(self, literal: int) -> Cases:
        """Returns the cases of a netlist literal."""
        cases = self._cases[literal >> 1]
        return {1 - value: when for value, when in cases.items()} if literal & 1 else cases

    def _when(self, literal: int) -> int:
        """Returns the circuit literal under which a netlist literal is true."""
        return self._cases[literal >> 1].get(0.0 if literal & 1 else 1.0, FALSE)

    def _joined(self, ways: Iterable[tuple[float, Iterable[int]]]) -> Cases:
        """Returns the cases of a node that has a value whenever all the conditions paired with it hold."""
        circuit, found = self._circuit, dict[float, list[int]]()
        for value, conditions in ways:
            if (when := circuit.all_of(conditions)) != FALSE:
                found.setdefault(value, []).append(when)
            if len(circuit) > MAX_GATES or len(found) > MAX_VALUES:
                raise Intractable
        return {value: circuit.any_of(whens) for value, whens in found.items()}

    def _evaluate(self, node: NetNode, is_total: bool) -> Cases:
        """Returns the cases of a node. `is_total` says that each input is sure to have a value."""
        kind, inputs, need = node
        circuit = self._circuit
        if len(circuit) > MAX_GATES:
            raise Intractable
        if kind == GATE:
            holds = circuit.at_least(need, map(self._when, inputs))
            if is_total:
                return truth(holds)
            return {
                0.0: circuit.at_least(len(inputs) - need + 1, (self._when(x ^ 1) for x in inputs)),
                1.0: holds,
            }
        if kind in (CHOICE, FIRST):
            pairs = [(inputs[0], inputs[1]), (inputs[0] ^ 1, inputs[2])] if kind == CHOICE else _pairs(node)
            return self._joined((v, (self._when(c), w)) for c, x in pairs for v, w in self._of(x).items())
        cases = self._of(inputs[0])
        if not inputs[1:]:
            cases = self._joined((_apply(node, value), [when]) for value, when in cases.items())
        for literal in inputs[1:]:
            both = itertools.product(cases.items(), self._of(literal).items())
            if kind == EQUAL and is_total:
                both = ((one, (one[0], self._of(literal).get(one[0], FALSE))) for one in cases.items())  # type: ignore[assignment]
            cases = self._joined((_apply(node, a, b), whens) for (a, *x), (b, *y) in both if (whens := x + y))
        is_test = kind in (EQUAL, LESS, TOO_LARGE)
        return truth(cases.get(1.0, FALSE)) if is_total and is_test else cases

    def _loop(self, members: list[int], count: int) -> None:
        """Solves a loop whose first `count` members are flows. A flow without a value takes its default."""
        nodes, circuit, flows = self._netlist.nodes, self._circuit, members[:count]
        inside = set(flows)
        if len(members) == count and not any(
            c >> 1 in inside or (x >> 1 in inside and x & 1) for f in flows for c, x in _pairs(nodes[f])
        ):
            self._wires(flows)
        else:
            self._unroll(members)
        for flow in flows:
            self._clashes.append(circuit.at_least(2, self._cases[flow].values()))
            ((default, _),) = self._of(nodes[flow].inputs[0]).items()
            others = {value: when for value, when in self._cases[flow].items() if value != default}
            self._cases[flow] = {**others, default: circuit.any_of(others.values()) ^ 1}
        for member in members[count:]:
            self._cases[member] = self._evaluate(nodes[member], is_total=True)

    def _wires(self, flows: list[int]) -> None:
        """Solves a loop of flows that only copy each other, as reachability from the given values."""
        nodes, circuit = self._netlist.nodes, self._circuit
        ways: dict[int, dict[int, int]] = {flow: {} for flow in flows}
        given = {}
        for flow in flows:
            pairs = _pairs(nodes[flow])
            given[flow] = self._joined(
                (v, (self._when(c), w))
                for c, x in pairs
                if x >> 1 not in ways
                for v, w in self._of(x).items()
            )
            for condition, other in ((c, x >> 1) for c, x in pairs if x >> 1 in ways and x >> 1 != flow):
                ways[flow][other] = circuit.any_of([ways[flow].get(other, FALSE), self._when(condition)])
        self._cases |= {flow: {} for flow in flows}
        for value in sorted({value for cases in given.values() for value in cases}):
            fed = {flow: given[flow].get(value, FALSE) for flow in flows}
            found = reached(circuit, fed, {f: dict(w) for f, w in ways.items()}, dict.fromkeys(flows, TRUE))
            for flow, when in found.items():
                self._cases[flow][value] = when

    def _unroll(self, members: list[int]) -> None:
        """Solves any loop by evaluating its members in rounds.

        Every round but the last gives a value to a node that is read before its turn, which bounds the
        rounds.
        """
        nodes, inside = self._netlist.nodes, set(members)
        graph = {m: Gate(1, tuple(x for x in nodes[m].inputs if x >> 1 in inside)) for m in members}
        turn = {
            node: position
            for position, node in enumerate(
                bottom_up({**graph, 0: Gate(1, tuple(2 * m for m in members))}, 0)[:-1]
            )
        }
        early = {x >> 1 for member in members for x in graph[member].inputs if turn[x >> 1] >= turn[member]}
        self._cases |= {member: {} for member in members}
        for _ in range(len(early) + 1):
            for member in turn:
                self._cases[member] = self._evaluate(nodes[member], is_total=False)


def _pairs(flow: NetNode) -> list[tuple[int, int]]:
    """Returns the condition and the value of each assignment of a flow in a loop."""
    return list(zip(flow.inputs[1::2], flow.inputs[2::2], strict=True))


def _apply(node: NetNode, *values: float) -> float:
    """Applies an arithmetic or comparison node to numbers. An undefined result is infinity."""
    if node.kind == TOO_LARGE:
        return float(abs(values[0]) >= (MAX_INTEGER if node.need else math.inf))
    name = {EQUAL: "==", LESS: "<"}.get(node.kind) or ARITHMETIC[node.kind]
    try:
        return float(STRICT[name](*values)) if name in ("==", "<") or math.inf not in values else math.inf
    except (ArithmeticError, ValueError):
        return math.inf
