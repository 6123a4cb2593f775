"""Represents a model as flat arrays, which kernels can read. Functions are numbered in the model's order.

Indices are unsigned, which spares compiled code the test for a negative index.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.supply import supply_forest

Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

signed = cast("Callable[[object], int]", np.int64)
"""Widens an index for arithmetic. In compiled code, `int` would leave it unsigned."""


class Rows(NamedTuple):
    """Stores lists of indices end to end: row i is `items[start[i]:start[i + 1]]`."""

    start: Indices
    items: Indices

    @classmethod
    def sized(cls, sizes: NDArray[np.integer]) -> Rows:
        """Returns rows of these sizes, filled with zeros."""
        start = np.zeros(len(sizes) + 1, np.uint32)
        start[1:] = np.cumsum(sizes)
        return cls(start, np.zeros(start[-1], np.uint32))

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> Rows:
        start = cls.sized(np.fromiter(map(len, rows), np.uint32, len(rows))).start
        return cls(start, np.fromiter(chain.from_iterable(rows), np.uint32, int(start[-1])))

    @classmethod
    def grouped(cls, owners: NDArray[np.integer], items: NDArray[np.integer], rows: int) -> Rows:
        """Groups the items into `rows` rows, so that `items[i]` is in row `owners[i]`."""
        start = cls.sized(np.bincount(owners, minlength=rows)).start
        return cls(start, items[np.argsort(owners, kind="stable")].astype(np.uint32))

    @staticmethod
    def ranges(first: Integers, counts: Integers) -> Integers:
        """Returns the ranges that begin at `first` and have `counts` numbers, joined end to end."""
        return np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())

    def owners(self) -> Integers:
        """Returns the row of each element of `items`."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def transposed(self, columns: int) -> Rows:
        """Returns for each index below `columns` the rows that hold it."""
        return Rows.grouped(self.items, self.owners(), columns)

    def taken(self, rows: Integers) -> Rows:
        """Returns a copy of these rows, in this order."""
        first = self.start[rows].astype(np.int64)
        sizes = self.start[rows + 1] - first
        return Rows(Rows.sized(sizes).start, self.items[Rows.ranges(first, sizes)])

    def lists(self) -> list[list[int]]:
        start, items = self.start.tolist(), self.items.tolist()
        return [items[start[row] : start[row + 1]] for row in range(len(start) - 1)]


class Wiring(NamedTuple):
    """Holds the fixed structure of a model. A rule breaks its `target` at `threshold` faulty members."""

    cost: Integers  # by function
    rules: Rows  # by function, the rules that it is a member of
    threshold: NDArray[np.int32]  # by rule
    target: Indices  # by rule
    suppliers: Rows  # by function
    consumers: Rows  # by function, the functions that it supplies


class State(NamedTuple):
    """Holds all that a cascade changes. The module `kernel` states the invariant."""

    status: NDArray[np.uint8]
    missing: NDArray[np.int32]
    trail: Indices
    feeder: Indices
    orphans: Indices  # scratch
    queue: Indices  # scratch

    def copy(self) -> State:
        return State._make(array.copy() for array in self)


def flatten(model: FunctionModel, costs: Sequence[int]) -> tuple[Wiring, State]:
    """Returns the model's wiring with whole-number costs, and the state in which everything works."""
    functions = model.functions
    index = {name: position for position, name in enumerate(functions)}

    def numbered(names: Sequence[Sequence[str]]) -> Rows:
        start = Rows.sized(np.fromiter(map(len, names), np.uint32, len(names))).start
        return Rows(start, np.fromiter(map(index.__getitem__, chain.from_iterable(names)), np.uint32))

    # This lists the same as `Function.rules`, several times faster.
    members: list[tuple[str, ...]] = []
    ends, of_parents = [], {}
    for function in functions.values():
        members += function.breakers
        if function.parents:
            of_parents[len(members)] = function.threshold
            members.append(function.parents)
        ends.append(len(members))
    rows = numbered(members)
    threshold = np.diff(rows.start)
    threshold[list(of_parents)] = list(of_parents.values())
    target = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    suppliers = numbered([function.supplied_by for function in functions.values()])
    return connect(np.array(costs, np.int64), rows, threshold, target, suppliers)


def connect(
    cost: Integers,
    members: Rows,
    threshold: NDArray[np.integer],
    target: NDArray[np.integer],
    suppliers: Rows,
) -> tuple[Wiring, State]:
    """Returns the wiring of these rules and suppliers, and the state in which everything works."""
    count = len(cost)
    wiring = Wiring(
        cost=cost,
        rules=members.transposed(count),
        threshold=threshold.astype(np.int32),
        target=target.astype(np.uint32),
        suppliers=suppliers,
        consumers=suppliers.transposed(count),
    )
    trail, feeder, orphans, queue = (np.zeros(count, np.uint32) for _ in range(4))
    supplied = np.flatnonzero(np.diff(suppliers.start))
    forest = supply_forest(dict(zip(supplied.tolist(), suppliers.taken(supplied).lists(), strict=True)))
    feeder[list(forest)] = list(forest.values())
    return wiring, State(np.zeros(count, np.uint8), wiring.threshold.copy(), trail, feeder, orphans, queue)
