"""Builds the BDD of each module, trying several variable orders under a growing budget."""

from __future__ import annotations

import contextlib
import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from fpsearch.logic.circuit import Gate
from fpsearch.logic.modules import Module
from fpsearch.logic.orders import ORDERS, Order
from fpsearch.logic.workshop import Diagram, TooLarge, Workshop
from fpsearch.propagation.watch import Watch

BUDGETS = 40_000, 600_000, 4_000_000
"""Steps for the first order alone, then for each. After that the two that came furthest go on."""

_LEAST_GARBAGE = 2**20


class Part(NamedTuple):
    """A module's BDD, turned so that it is false while all its variables are.

    The variable of a module within it stands for that one's diagram, and so is turned alike.
    """

    node: int
    variables: list[int]
    diagram: Diagram
    is_negated: bool


class Allowance(NamedTuple):
    watch: Watch
    bytes: float
    steps: float = math.inf

    def pause(self, steps: int, held: int) -> None:
        self.watch.count(steps)
        self.watch.check()
        if held > self.bytes:
            raise TooLarge


def build(
    module: Module, parts: Mapping[int, Part], allowance: Allowance, most_true: int | None = None
) -> Part:
    """With `most_true`, the diagram may be false wherever more variables than that are true."""
    attempts = [_Attempt(module, parts, order, None) for order in ORDERS]
    if most_true is not None:
        attempts[1:1] = [_Attempt(module, parts, order, most_true) for order in ORDERS[:2]]
    for stage, budget in enumerate((*BUDGETS, allowance.steps)):
        if is_last := stage == len(BUDGETS):
            attempts = sorted(attempts, key=lambda attempt: -attempt.gates_done)[:2]
        if part := _race(attempts if stage else attempts[:1], allowance._replace(steps=budget), is_last):
            return part
    raise TooLarge


def _race(attempts: Sequence[_Attempt], allowance: Allowance, any_wins: bool) -> Part | None:
    """Unless any may win, the result is that of the first in the list to keep the budget, as on one
    thread."""
    if len(attempts) == 1:
        return attempts[0].run(allowance, lambda held: False)
    done: dict[int, Part] = {}
    memory = [0] * len(attempts)

    def should_yield(position: int, held: int) -> bool:
        memory[position] = held
        crowds = position > 0 and sum(memory) > allowance.bytes
        return crowds or any(other < position or any_wins for other in list(done))

    def work(positions: Iterable[int]) -> None:
        for position in positions:
            if part := attempts[position].run(allowance, functools.partial(should_yield, position)):
                done[position] = part
            memory[position] = 0

    queue = iter(range(len(attempts)))
    allowance.watch.run([functools.partial(work, queue)] * min(allowance.watch.threads, len(attempts)))
    return done[min(done)] if done else None


class _Attempt:
    def __init__(
        self, module: Module, parts: Mapping[int, Part], order: Order, most_true: int | None
    ) -> None:
        self._module, self._parts, self._order, self._most_true = module, parts, order, most_true
        self.gates_done = 0

    @functools.cached_property
    def _variables(self) -> list[int]:
        return self._order(self._module)

    def run(self, allowance: Allowance, should_yield: Callable[[int], bool]) -> Part | None:
        spent = 0

        def pause(steps: int, held: int) -> None:
            nonlocal spent
            allowance.pause(steps, held)
            if (spent := spent + steps) > allowance.steps or should_yield(held):
                raise TooLarge

        with contextlib.suppress(TooLarge):
            return self._build(Workshop(len(self._variables), pause))
        return None

    def _build(self, shop: Workshop) -> Part:
        gates, variables = self._module.gates, self._variables
        edges = {
            node: variable_edge(shop, level, self._parts.get(node)) for level, node in enumerate(variables)
        }
        care = 1 if self._most_true is None else _at_most(shop, self._most_true, len(variables))
        uses = Counter(literal >> 1 for gate in gates.values() for literal in gate.inputs)
        tidy_at = _LEAST_GARBAGE
        for self.gates_done, (node, gate) in enumerate(gates.items()):
            inputs = [edges[literal >> 1] ^ (literal & 1) for literal in gate.inputs]
            edge = _gate(shop, gate, inputs)
            edges[node] = edge if care == 1 else shop.both(edge & ~1, care) ^ (edge & 1)
            for literal in gate.inputs:
                uses[literal >> 1] -= 1
                if not uses[literal >> 1]:
                    del edges[literal >> 1]
            if shop.count > tidy_at and node != self._module.node:
                care, *kept = shop.keep_only([care, *edges.values()])
                edges, tidy_at = (
                    dict(zip(edges, kept, strict=True)),
                    max(3 * shop.count, len(shop.store.nodes) // 2),
                )
        root = edges[self._module.node]  # an edge is negated just if its function holds with all false
        return Part(self._module.node, variables, shop.extract(root & ~1), bool(root & 1))


def variable_edge(shop: Workshop, level: int, part: Part | None) -> int:
    if part is None:
        return shop.choice(level, 0, 1)
    return (part.diagram.root and shop.choice(level, 0, 1)) ^ part.is_negated


def _gate(shop: Workshop, gate: Gate, inputs: list[int]) -> int:
    inputs.sort(key=lambda edge: -shop.level_of(edge))  # from the bottom up, each input is walked once
    if gate.is_and:
        return functools.reduce(shop.both, inputs, 1)
    at_least = [1] + [0] * gate.need
    for position, edge in enumerate(inputs):
        lowest = max(gate.need - (len(inputs) - position - 1), 1)
        for count in range(min(position + 1, gate.need), lowest - 1, -1):
            at_least[count] = shop.either(at_least[count], shop.both(edge, at_least[count - 1]))
    return at_least[-1]


def _at_most(shop: Workshop, most: int, variables: int) -> int:
    edges = [1] * (most + 1)
    for level in reversed(range(variables)):
        edges = [shop.choice(level, edges[left], edges[left - 1] if left else 0) for left in range(most + 1)]
    return edges[most]
