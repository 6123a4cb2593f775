"""The BDD manager, which owns the memory of the BDD kernel and runs its operations in short bursts."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.logic.bdd import bdd_kernel
from fpsearch.logic.bdd.bdd_kernel import AND, COUNT, LEVEL, RESULT, RETURN, TERMINAL, TOP, NodeStore, Table
from fpsearch.runtime import jit

BYTES_PER_NODE = 28

_FIRST_NODES = 256
_MOST_NODES = 2**28
_QUOTAS = 300, 2**16
_INTERPRETED_STEPS = 6000
_STEPS_PER_ENTRY, _LARGE_CACHE = 12, 2**22
"""An operation on a small BDD can have far more partial results than the BDD has nodes.

Forgetting them would make the work exponential, so the cache also grows with the number of steps.
"""

_steps_so_far = 0


class TooLarge(Exception):
    """A BDD needs more memory or more steps than it may have."""


class Bdd(NamedTuple):
    """One BDD or ZBDD outside any manager, with its nodes laid out as in `bdd_kernel`."""

    nodes: Table
    root: int


class BddManager:
    """Holds the BDDs and ZBDDs of one variable order, which are referred to by their edges.

    `pause` is called between bursts of work, with the steps since its last call and the bytes that are about
    to be held. It may raise to end the work.
    """

    def __init__(self, variables: int, pause: Callable[[int, int], None]) -> None:
        self.pause = pause
        stack = np.zeros((4 * variables + 8, bdd_kernel.FRAME), np.int32)
        nodes = np.zeros((_FIRST_NODES, 4), np.int32)
        nodes[0, LEVEL] = TERMINAL
        self.store = _with_tables(nodes, stack, np.array([1, 0, 0], np.int64), 0)
        self.steps = 0

    @property
    def count(self) -> int:
        """The number of nodes, garbage included."""
        return int(self.store.registers[COUNT])

    @property
    def bytes(self) -> int:
        return len(self.store.nodes) * BYTES_PER_NODE

    def level_of(self, edge: int) -> int:
        return int(self.store.nodes[edge >> 1, LEVEL])

    def choice(self, level: int, low: int, high: int) -> int:
        """Returns the BDD that is `high` if the variable at this level is true, and `low` otherwise."""
        self.reserve(2)
        return bdd_kernel.choice(self.store, level, low, high)

    def both(self, one: int, other: int) -> int:
        return self.apply(AND, one, other)

    def either(self, one: int, other: int) -> int:
        return self.apply(AND, one ^ 1, other ^ 1) ^ 1

    def apply(self, operation: int, a: int, b: int = 0) -> int:
        """Runs an operation of `bdd_kernel` to its end, and returns the resulting edge."""
        for _ in self.applying(operation, a, b):
            pass
        return int(self.store.registers[RESULT])

    def applying(self, operation: int, a: int, b: int = 0) -> Generator[None, None, int]:
        """Runs an operation as a generator that yields after each burst, and returns the result."""
        global _steps_so_far
        self.store.registers[TOP] = 0
        while True:
            self.reserve(2)
            is_heavy = _steps_so_far > _INTERPRETED_STEPS
            if is_heavy:
                jit.expect_heavy_work()
            quota = self._quota(_QUOTAS[is_heavy])  # this may replace the store
            steps = bdd_kernel.run(self.store, operation, a, b, quota)
            _steps_so_far += steps
            self.steps += steps
            self.pause(steps, self.bytes)
            yield
            if not self.store.registers[TOP]:
                return int(self.store.registers[RESULT])
            operation = RETURN

    def _quota(self, most: int) -> int:
        """Returns how many steps the kernel may take before its next pause, which is at most `most`.

        It first doubles the operation cache if that has become small for the steps taken so far.
        """
        if (entries := len(self.store.cache)) >= _LARGE_CACHE:
            return most
        if self.steps < _STEPS_PER_ENTRY * entries:
            return min(most, _STEPS_PER_ENTRY * entries - self.steps)
        # An entry's slot in the larger cache ends in the bits of its old one.
        self.store = self.store._replace(cache=np.tile(self.store.cache, (2, 1)))
        return self._quota(most)

    def reserve(self, nodes: int) -> None:
        """Grows the node table, if necessary, so that it can take this many more nodes."""
        old, size = self.store, len(self.store.nodes)
        if self.count + nodes <= size:
            return
        while self.count + nodes > size:
            size *= 4 if size < 2**20 else 2
        if size > _MOST_NODES:
            raise TooLarge
        self.pause(0, size * BYTES_PER_NODE)
        grown = np.zeros((size, 4), np.int32)
        grown[: self.count] = old.nodes[: self.count]
        stack, registers, entries = old.stack, old.registers, len(old.cache)
        del old, self.store
        self.store = _with_tables(grown, stack, registers, entries)

    def keep_only(self, edges: Sequence[int]) -> list[int]:
        """Frees every node that is not under these edges, and returns the renumbered edges."""
        store, roots = self.store, np.array(edges, np.int32)
        store.registers[COUNT] = bdd_kernel.copy_reachable(
            store.nodes, roots, np.zeros(self.count, np.int32), store.nodes
        )
        store.buckets[:], store.cache[:] = 0, 0
        bdd_kernel.rehash(store)
        return list(roots.tolist())

    def extract(self, edge: int) -> Bdd:
        """Returns a compact copy of the diagram under an edge."""
        roots, copy = np.array([edge], np.int32), np.zeros(((edge >> 1) + 1, 4), np.int32)
        count = bdd_kernel.copy_reachable(self.store.nodes, roots, np.zeros(len(copy), np.int32), copy)
        return Bdd(copy[:count].copy(), int(roots[0]))

    @classmethod
    def holding(cls, diagram: Bdd, variables: int, pause: Callable[[int, int], None]) -> BddManager:
        """Returns a new manager that starts with the diagram's nodes, so its edges stay valid."""
        manager = cls(variables, pause)
        manager.reserve(2 * len(diagram.nodes))
        manager.store.nodes[: len(diagram.nodes)] = diagram.nodes
        manager.store.registers[COUNT] = len(diagram.nodes)
        bdd_kernel.rehash(manager.store)
        return manager


def _with_tables(nodes: Table, stack: Table, registers: np.ndarray, entries: int) -> NodeStore:
    """Returns a store for these nodes, with a rebuilt unique table and an empty cache."""
    cache = np.zeros((max(entries, len(nodes) // 2), 4), np.int32)
    store = NodeStore(nodes, np.zeros(len(nodes), np.int32), cache, stack, registers)
    bdd_kernel.rehash(store)
    return store
