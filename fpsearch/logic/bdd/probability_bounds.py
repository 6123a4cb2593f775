"""Bounds the probability of a module whose BDD does not fit.

Invariant: each gate has two small BDDs, of which one implies that the gate is true and the other that it is
false. When one grows past a size, its least probable edges are replaced by false, which keeps the
implication. The computation is repeated with a larger size for as long as the limits allow.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Mapping

import numpy as np

from fpsearch.logic.bdd import probabilities
from fpsearch.logic.bdd.bdd_kernel import HIGH, LEVEL, LOW, NodeStore, Table, choice
from fpsearch.logic.bdd.construction import BddLimits
from fpsearch.logic.bdd.manager import BddManager, TooLarge
from fpsearch.logic.bdd.variable_orders import by_flow
from fpsearch.logic.modules import Module
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.jit import kernel

FIRST_SIZE = 100

_GROWTH = 3
_GARBAGE = 300_000


def lower_bounds(
    module: Module, by_node: Mapping[int, tuple[float, float, float]], limits: BddLimits
) -> tuple[float, float]:
    """Returns lower bounds on the probabilities that the module is false and that it is true."""
    variables, spent, size = by_flow(module), 0, FIRST_SIZE
    best = 0.0, 0.0

    def pause(steps: int, held: int) -> None:
        nonlocal spent
        limits.pause(steps, held)
        if (spent := spent + steps) > limits.steps:
            raise TooLarge

    with contextlib.suppress(TooLarge, Stopped):
        while sum(best) < 1 - 1e-13:
            approximation = _Approximation(
                BddManager(len(variables), pause), np.array([by_node[v] for v in variables]), size
            )
            false, true = approximation.bounds_of(module, variables)
            best, size = (max(best[0], false), max(best[1], true)), size * _GROWTH
            if not approximation.has_cut:
                break
    return best


class _Approximation:
    """Builds the two under-approximating BDDs of each gate, for one size limit."""

    def __init__(self, manager: BddManager, by_level: Reals, size: int) -> None:
        self._manager, self._by_level, self._size = manager, by_level, size
        self.has_cut = False

    def bounds_of(self, module: Module, variables: list[int]) -> tuple[float, float]:
        """Returns lower bounds on the probabilities that the module is false and that it is true."""
        manager = self._manager
        sure = {
            2 * node + n: manager.choice(level, n, 1 - n)
            for level, node in enumerate(variables)
            for n in (0, 1)
        }
        uses = Counter(literal >> 1 for gate in module.gates.values() for literal in gate.inputs)
        for node, (need, inputs) in module.gates.items():
            sure[2 * node] = self._at_least(need, [sure[literal] for literal in inputs])
            sure[2 * node + 1] = self._at_least(
                len(inputs) - need + 1, [sure[literal ^ 1] for literal in inputs]
            )
            uses.subtract(literal >> 1 for literal in inputs)
            if manager.count > _GARBAGE:
                live = [literal for literal in sure if uses[literal >> 1] or literal >> 1 == node]
                sure = dict(zip(live, manager.keep_only([sure[literal] for literal in live]), strict=True))
        false, true = (
            probabilities.of_root(manager.extract(sure[2 * module.node + n]), self._by_level)[1]
            for n in (1, 0)
        )
        return false, true

    def _at_least(self, need: int, inputs: list[int]) -> int:
        manager, at_least = self._manager, [1] + [0] * need
        for position, edge in enumerate(sorted(inputs, key=lambda edge: -manager.level_of(edge))):
            for count in range(min(position + 1, need), max(need - len(inputs) + position, 0), -1):
                before = manager.count
                result = manager.either(at_least[count], manager.both(edge, at_least[count - 1]))
                at_least[count] = self._cut(result) if manager.count - before > self._size else result
        return at_least[-1]

    def _cut(self, edge: int) -> int:
        """Returns a BDD that implies the given one, and keeps only its most probable edges."""
        diagram = self._manager.extract(edge)
        carried = probabilities.reach(diagram, self._by_level) * probabilities.by_edge(
            diagram, self._by_level
        )
        if np.count_nonzero(carried) <= self._size:
            return edge
        self.has_cut = True
        self._manager.reserve(self._size + 2)
        self._manager.pause(len(carried) + self._manager.count // 16, 0)
        edges = np.zeros(len(carried), np.int32)
        _rebuild(
            self._manager.store,
            diagram.nodes,
            carried,
            float(np.partition(carried, -self._size)[-self._size]),
            edges,
        )
        return int(edges[diagram.root])


@kernel
def _rebuild(store: NodeStore, nodes: Table, carried: Reals, least: float, edges: Table) -> None:
    """Copies a BDD into the store, with false for each edge whose probability is at most `least`."""
    edges[1] = 1
    for edge in range(2, len(edges)):
        if carried[edge] > least:
            low, high = edges[nodes[edge >> 1, LOW] ^ (edge & 1)], edges[nodes[edge >> 1, HIGH] ^ (edge & 1)]
            edges[edge] = choice(store, nodes[edge >> 1, LEVEL], low, high)
