"""Builds the BDD of each module, trying several variable orders under a growing budget."""

from __future__ import annotations

import bisect
import functools
import math
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from fpsearch.logic.bdd.bdd_kernel import AND
from fpsearch.logic.bdd.manager import Bdd, BddManager, TooLarge
from fpsearch.logic.bdd.variable_orders import ORDERS, VariableOrder
from fpsearch.logic.circuit import Gate
from fpsearch.logic.modules import Module
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import run_in_threads

ALONE, EVEN = 40_000, 2_500_000
"""The first variable order runs alone for `ALONE` steps, and then all orders get up to `EVEN` steps each.

After that, the two that have finished the most gates get most of the steps.
"""

MOST_TRUE = 12
"""Restricting a BDD to a number of true variables saves nothing if the number is above this."""

_HANDICAP = 8
_LEAST_GARBAGE = 2**20


class ModuleBdd(NamedTuple):
    """The BDD of a module, complemented if necessary so that it is false when all its variables are false.

    `is_negated` says that it was complemented. `variables` has the node at each level. The variable of an
    inner module stands for the inner module's BDD, and so is complemented with it.
    """

    node: int
    variables: list[int]
    diagram: Bdd
    is_negated: bool


class BddLimits(NamedTuple):
    """The memory and the kernel steps that work on BDDs may use, and the run context that it reports to."""

    context: RunContext
    bytes: float
    steps: float = math.inf

    def pause(self, steps: int, held: int) -> None:
        """Counts the steps, and raises if the run is stopped or the `held` bytes pass the limit."""
        self.context.counters.count(steps)
        self.context.check()
        if held > self.bytes:
            raise TooLarge


def build_all(modules: Iterable[Module], limits: BddLimits, most_true: int | None = None) -> list[ModuleBdd]:
    """Returns the BDDs of the modules. Each module must come after the modules that it contains."""
    parts: dict[int, ModuleBdd] = {}
    for module in modules:
        parts[module.node] = build(module, parts, limits, most_true)
    return list(parts.values())


def build(
    module: Module, parts: Mapping[int, ModuleBdd], limits: BddLimits, most_true: int | None = None
) -> ModuleBdd:
    """Returns the BDD of one module, given the BDDs of its inner modules. Raises `TooLarge` at a limit.

    With `most_true`, the BDD need only be right where at most that many variables are true.
    """
    attempts = [_Attempt(module, parts, order, None, limits) for order in ORDERS]
    if most_true is not None:
        attempts[1:1] = [_Attempt(module, parts, order, most_true, limits) for order in ORDERS[:2]]
    try:
        return _race(attempts, limits)
    finally:
        for attempt in attempts:
            attempt.give_up()


def _race(attempts: list[_Attempt], limits: BddLimits) -> ModuleBdd:
    """Returns the module's BDD from the first attempt that finishes, or raises `TooLarge` if none does.

    Each attempt has its own variable order. They advance in rounds, under a growing budget of steps.
    """
    budget: float = min(ALONE, limits.steps)
    if part := attempts[0].advance(budget, lambda: False):
        return part
    while budget < limits.steps and (attempts := [attempt for attempt in attempts if attempt.fits]):
        if budget == EVEN:
            attempts.sort(key=lambda attempt: -attempt.gates_within(EVEN))
        grown = min(1.5 * budget + 100_000, EVEN) if budget < EVEN else 1.1 * budget + 1e6
        budget = min(grown, limits.steps)
        behind = budget if budget <= EVEN else budget / _HANDICAP
        if part := _round(attempts, [budget, budget, *[behind] * len(attempts)], limits):
            return part
    raise TooLarge


def _round(attempts: Sequence[_Attempt], budgets: Sequence[float], limits: BddLimits) -> ModuleBdd | None:
    """Advances each attempt up to its budget, and returns the BDD of the first in the list that finishes.

    The result does not depend on the number of threads.
    """
    done: dict[int, ModuleBdd] = {}

    def should_stop(position: int) -> bool:
        if position and sum(attempt.bytes for attempt in attempts) > limits.bytes:
            raise TooLarge
        return any(other < position for other in list(done))

    def work(positions: Iterable[int]) -> None:
        for position in positions:
            if part := attempts[position].advance(
                budgets[position], functools.partial(should_stop, position)
            ):
                done[position] = part

    queue = iter(range(len(attempts)))
    run_in_threads(
        limits.context, [functools.partial(work, queue)] * min(limits.context.threads, len(attempts))
    )
    return done[min(done)] if done else None


class _Attempt:
    """The construction of a module's BDD in one variable order, which can be paused and resumed."""

    def __init__(
        self,
        module: Module,
        parts: Mapping[int, ModuleBdd],
        order: VariableOrder,
        most_true: int | None,
        limits: BddLimits,
    ) -> None:
        self.fits, self.bytes, self._steps = True, 0, 0
        self._limits = limits
        self._gates_done_at: list[int] = []
        self._part: ModuleBdd | None = None
        self._work: Iterator[ModuleBdd | None] = self._build(module, parts, order, most_true)

    def gates_within(self, budget: int) -> int:
        """Returns the number of gates that were finished within this many steps."""
        return bisect.bisect_right(self._gates_done_at, budget)

    def advance(self, budget: float, should_stop: Callable[[], bool]) -> ModuleBdd | None:
        """Resumes the construction, and returns the BDD if it takes at most `budget` steps in all."""
        try:
            while self._part is None and self._steps <= budget and not should_stop():
                self._part = next(self._work)
        except TooLarge:
            self.give_up()
        return self._part if self._steps <= budget else None

    def give_up(self) -> None:
        """Ends the attempt, and frees its memory at once."""
        self.fits, self.bytes, self._work = False, 0, iter(())

    def _pause(self, steps: int, held: int) -> None:
        self._steps, self.bytes = self._steps + steps, held
        self._limits.pause(steps, held)

    def _build(
        self, module: Module, parts: Mapping[int, ModuleBdd], order: VariableOrder, most_true: int | None
    ) -> Iterator[ModuleBdd | None]:
        """Builds the gates from the bottom up. Yields None at each pause, and the BDD at the end."""
        variables = order(module)
        manager = BddManager(len(variables), self._pause)
        edges = {
            node: _variable_edge(manager, level, parts.get(node)) for level, node in enumerate(variables)
        }
        care = 1 if most_true is None else _at_most(manager, most_true, len(variables))
        uses = Counter(literal >> 1 for gate in module.gates.values() for literal in gate.inputs)
        collect_at = _LEAST_GARBAGE
        for node, gate in module.gates.items():
            edge = yield from _gate(manager, gate, [edges[x >> 1] ^ (x & 1) for x in gate.inputs])
            edges[node] = (
                edge if care == 1 else (yield from manager.applying(AND, edge & ~1, care)) ^ (edge & 1)
            )
            self._gates_done_at.append(self._steps)
            for literal in gate.inputs:
                uses[literal >> 1] -= 1
                if not uses[literal >> 1]:
                    del edges[literal >> 1]
            if manager.count > collect_at and node != module.node:
                care, *kept = manager.keep_only([care, *edges.values()])
                edges = dict(zip(edges, kept, strict=True))
                collect_at = max(3 * manager.count, len(manager.store.nodes) // 2)
        root = edges[module.node]  # it is complemented exactly if it holds with all variables false
        yield ModuleBdd(module.node, variables, manager.extract(root & ~1), bool(root & 1))


def _variable_edge(manager: BddManager, level: int, part: ModuleBdd | None) -> int:
    """Returns the BDD of an input of a module: an event, or the inner module `part`."""
    if part is None:
        return manager.choice(level, 0, 1)
    return (part.diagram.root and manager.choice(level, 0, 1)) ^ part.is_negated


def _gate(manager: BddManager, gate: Gate, inputs: list[int]) -> Generator[None, None, int]:
    """Builds the BDD of a k-of-n gate by dynamic programming over its inputs. Yields at each pause."""
    inputs.sort(key=lambda edge: -manager.level_of(edge))  # from the bottom up, each input is walked once
    at_least = [1] + [0] * gate.need
    for position, edge in enumerate(inputs):
        lowest = max(gate.need - (len(inputs) - position - 1), 1)
        for count in range(min(position + 1, gate.need), lowest - 1, -1):
            with_it = yield from manager.applying(AND, edge, at_least[count - 1])
            if at_least[count]:
                with_it = (yield from manager.applying(AND, at_least[count] ^ 1, with_it ^ 1)) ^ 1
            at_least[count] = with_it
    return at_least[-1]


def _at_most(manager: BddManager, most: int, variables: int) -> int:
    """Returns the BDD that holds when at most `most` of the variables are true."""
    edges = [1] * (most + 1)
    for level in reversed(range(variables)):
        edges = [
            manager.choice(level, edges[left], edges[left - 1] if left else 0) for left in range(most + 1)
        ]
    return edges[most]
