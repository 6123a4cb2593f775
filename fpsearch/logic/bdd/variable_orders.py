"""Heuristics for the variable order of a module's BDD.

None is good for every formula, and a bad one can cost a thousand times more than a good one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from fpsearch.logic.circuit import Gate, bottom_up
from fpsearch.logic.modules import Module

VariableOrder = Callable[[Module], list[int]]

_FORCE_ROUNDS = 40


def heavy_first(module: Module) -> list[int]:
    """Orders depth first, taking first the input with the most leaves, counted with repeats."""
    leaves: dict[int, int] = {}
    for node, gate in module.gates.items():
        leaves[node] = sum(leaves.get(literal >> 1, 1) for literal in gate.inputs)
    return _depth_first(module, lambda node: -leaves.get(node, 1))


def narrow_first(module: Module) -> list[int]:
    """Orders depth first, taking gates before variables, and first the gate with the smallest support."""
    support: dict[int, int] = {}
    for node, gate in module.gates.items():
        bits = 0
        for literal in gate.inputs:
            bits |= support.setdefault(literal >> 1, 1 << len(support))
        support[node] = bits
    return _depth_first(
        module, lambda node: support[node].bit_count() if node in module.gates else len(support)
    )


def by_flow(module: Module) -> list[int]:
    """Orders depth first, taking first the input with the greatest flow.

    The top gate has a flow of 1, and each gate divides its flow evenly among its inputs.
    """
    flow = defaultdict(float, {module.node: 1.0})
    for node, gate in reversed(module.gates.items()):
        for literal in gate.inputs:
            flow[literal >> 1] += flow[node] / len(gate.inputs)
    return _depth_first(module, lambda node: -flow[node])


def by_force(module: Module) -> list[int]:
    """Orders by Aloul's FORCE, which repeatedly moves each node to the mean centre of its gates."""
    variables = heavy_first(module)
    place = {node: float(position) for position, node in enumerate(variables)}
    for node, gate in module.gates.items():
        place[node] = sum(place[literal >> 1] for literal in gate.inputs) / max(len(gate.inputs), 1)
    number = {node: position for position, node in enumerate(place)}
    pairs = [
        (number[node], number[literal >> 1])
        for node, g in module.gates.items()
        for literal in (2 * node, *g.inputs)
    ]
    gates, members = np.array(pairs).T
    places = np.array(list(place.values()))
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(gates, places[members])[gates] / np.bincount(gates)[gates]
        places = np.argsort(np.argsort(np.bincount(members, centres) / np.bincount(members), kind="stable"))
    return sorted(variables, key=lambda node: -places[number[node]])


def _depth_first(module: Module, key: Callable[[int], float]) -> list[int]:
    """Returns the variables as a depth-first walk meets them, with inputs sorted by `key`."""
    gates = {
        node: Gate(gate.need, tuple(sorted(gate.inputs, key=lambda literal: key(literal >> 1))))
        for node, gate in module.gates.items()
    }
    return [node for node in bottom_up(gates, 2 * module.node) if node not in gates]


ORDERS: tuple[VariableOrder, ...] = (heavy_first, by_force, narrow_first, by_flow)
