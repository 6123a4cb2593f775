"""Splits a Boolean formula into modules.

A *module* is a gate that shares no event with the rest of the formula. It can be solved alone, and then
stands in the rest as a single variable.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fpsearch.logic.circuit import Circuit, Gate, bottom_up, inputs_of

_PASSES = 3


class Module(NamedTuple):
    """The gates of one module, each after its inputs. The last gate is `node`, the top of the module.

    An input that is not among the gates is an event or another module.
    """

    node: int
    gates: dict[int, Gate]


def split(circuit: Circuit, root: int) -> list[Module]:
    """Returns the modules of a formula, each after the modules that it contains.

    The last has node 0, and is the whole formula.
    """
    fresh = itertools.count(len(circuit))
    gates = {node: circuit.gates[node] for node in bottom_up(circuit.gates, root) if node in circuit.gates}
    gates[0] = Gate(1, (root,))
    if root <= 1:
        return [Module(0, {0: Gate(1 - root, ())})]
    for _ in range(_PASSES):
        gates = _merge_ands(gates)
        _group_twins(gates, fresh)
    _group_independent(gates, fresh)
    spans = _Spans(gates)
    independent = [node for node in bottom_up(gates, 0) if node in gates and spans.is_module(node)]
    inner = {node: gate for node, gate in gates.items() if not spans.is_module(node)}
    modules = []
    for node in independent:
        inner[node] = gates[node]
        modules.append(Module(node, {n: inner[n] for n in bottom_up(inner, 2 * node) if n in inner}))
        del inner[node]
    return modules


def _merge_ands(gates: dict[int, Gate]) -> dict[int, Gate]:
    """Merges each AND into its parent if that is an AND and its only user, and removes one-input gates."""
    order = [node for node in bottom_up(gates, 0) if node in gates]
    same: dict[int, int] = {}
    merged: dict[int, Gate] = {}
    for node in order:
        inputs = tuple(same.get(literal >> 1, literal & ~1) ^ (literal & 1) for literal in gates[node].inputs)
        if len(inputs) == 1 and node:
            same[node] = inputs[0]
        else:
            merged[node] = Gate(gates[node].need, inputs)
    uses = Counter(literal >> 1 for gate in merged.values() for literal in gate.inputs)
    for node in reversed(order):
        if node and node in merged and merged[node].is_and:
            flat: dict[int, None] = {}
            pending = list(reversed(merged[node].inputs))
            while pending:
                literal = pending.pop()
                below = merged.get(literal >> 1)
                if below and below.is_and and not literal & 1 and uses[literal >> 1] == 1:
                    pending += reversed(merged.pop(literal >> 1).inputs)
                else:
                    flat[literal] = None
            merged[node] = Gate(len(flat), tuple(flat))
    return merged


def _group_twins(gates: dict[int, Gate], fresh: Iterator[int]) -> None:
    """Factors out into a new AND the inputs that occur in the same several ANDs, and nowhere else."""
    parents: dict[int, list[int]] = {}
    for node, gate in gates.items():
        for literal in gate.inputs:
            parents.setdefault(literal, []).append(node)
    twins: dict[tuple[int, ...], list[int]] = {}
    for literal, nodes in parents.items():
        if len(nodes) > 1 and literal ^ 1 not in parents and all(gates[node].is_and for node in nodes):
            twins.setdefault(tuple(nodes), []).append(literal)
    for nodes_of_twins, literals in twins.items():
        if len(literals) > 1:
            gates[group := next(fresh)] = Gate(len(literals), tuple(literals))
            for node in nodes_of_twins:
                gates[node] = _replaced(gates[node], literals, 2 * group)


def _group_independent(gates: dict[int, Gate], fresh: Iterator[int]) -> None:
    """Gives a new AND to each group of an AND's inputs that shares no event with anything else."""
    spans = _Spans(gates)
    for node, gate in list(gates.items()):
        if not gate.is_and or len(gate.inputs) < 3:
            continue
        clusters: list[list[int]] = []
        end = -1
        for literal in sorted(gate.inputs, key=lambda literal: spans.whole[literal >> 1]):
            first, last = spans.whole[literal >> 1]
            if first > end:
                clusters.append([])
            clusters[-1].append(literal)
            end = max(end, last)
        private = [c for c in clusters if all(spans.is_within(literal >> 1, node) for literal in c)]
        stand_ins = []
        for cluster in private:
            stand_ins.append(_regrouped(gates, node, cluster, fresh))
        if len(private) < len(clusters):
            _regrouped(gates, node, stand_ins, fresh)


def _regrouped(gates: dict[int, Gate], node: int, literals: list[int], fresh: Iterator[int]) -> int:
    """Moves these inputs of the AND `node` into a new AND below it, and returns the new gate's literal.

    If they are fewer than two, or all of its inputs, nothing changes, and the first (or 0) is returned.
    """
    if not 1 < len(literals) < len(gates[node].inputs):
        return literals[0] if literals else 0
    gates[group := next(fresh)] = Gate(len(literals), tuple(literals))
    gates[node] = _replaced(gates[node], literals, 2 * group)
    return 2 * group


def _replaced(gate: Gate, literals: list[int], stand_in: int) -> Gate:
    """Returns the AND with one stand-in in place of the given inputs."""
    gone = set(literals)
    inputs = tuple(dict.fromkeys(stand_in if literal in gone else literal for literal in gate.inputs))
    return Gate(len(inputs), inputs)


class _Spans:
    """The visiting times of a depth-first walk, from which modules are found (Dutuit and Rauzy).

    A gate is a module if everything under it is visited only between entering and leaving the gate.
    """

    def __init__(self, gates: dict[int, Gate]) -> None:
        self._gates, clock = gates, itertools.count()
        self._entered, self._left, last = {0: next(clock)}, dict[int, int](), dict[int, int]()
        pending = [(0, iter(gates[0].inputs))]
        while pending:
            for literal in pending[-1][1]:
                node = literal >> 1
                last[node] = next(clock)
                if node not in self._entered:
                    self._entered[node] = last[node]
                    pending.append((node, iter(inputs_of(gates, node))))
                    break
            else:
                node = pending.pop()[0]
                self._left[node] = last[node] = next(clock)
        self.whole: dict[int, tuple[int, int]] = {}
        """Maps each node to the first and last time at which it, or anything under it, is visited."""
        for node in self._left:
            below = [self.whole[literal >> 1] for literal in inputs_of(gates, node)]
            firsts, lasts = zip((self._entered[node], last[node]), *below, strict=True)
            self.whole[node] = min(firsts), max(lasts)

    def is_within(self, node: int, gate: int) -> bool:
        return self._entered[gate] < self.whole[node][0] and self.whole[node][1] < self._left[gate]

    def is_module(self, node: int) -> bool:
        return all(self.is_within(literal >> 1, node) for literal in self._gates[node].inputs)
