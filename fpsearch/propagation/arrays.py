"""A model as flat arrays. Functions are numbered in the model's order.

Indices are unsigned, which spares compiled code the test for a negative index.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.supply import supply_forest

Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]


class Rows(NamedTuple):
    """Lists of indices, end to end: row i is `items[start[i]:start[i + 1]]`."""

    start: Indices
    items: Indices

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> Rows:
        start = np.zeros(len(rows) + 1, np.uint32)
        np.cumsum(np.fromiter(map(len, rows), np.uint32, len(rows)), out=start[1:])
        return cls(start, np.fromiter(chain.from_iterable(rows), np.uint32, int(start[-1])))

    def transposed(self, columns: int) -> Rows:
        """For each index below `columns`, the rows that hold it."""
        start = np.zeros(columns + 1, np.uint32)
        start[1:] = np.cumsum(np.bincount(self.items, minlength=columns))
        rows = np.repeat(np.arange(len(self.start) - 1, dtype=np.uint32), np.diff(self.start))
        return Rows(start, rows[np.argsort(self.items, kind="stable")])

    def lists(self) -> list[list[int]]:
        start, items = self.start.tolist(), self.items.tolist()
        return [items[start[row] : start[row + 1]] for row in range(len(start) - 1)]


class Wiring(NamedTuple):
    """What never changes. A rule breaks its `target` once `threshold` of its members are faulty."""

    cost: Integers
    rules: Rows  # by function, the rules that it is a member of
    threshold: NDArray[np.int32]
    target: Indices
    suppliers: Rows
    consumers: Rows


class State(NamedTuple):
    """What one cascade changes. `kernel` states the invariant."""

    status: NDArray[np.uint8]
    missing: NDArray[np.int32]
    trail: Indices
    feeder: Indices
    orphans: Indices  # scratch
    queue: Indices  # scratch

    def copy(self) -> State:
        return State._make(array.copy() for array in self)


def flatten(model: FunctionModel, costs: Sequence[int]) -> tuple[Wiring, State]:
    """The model's wiring with whole-number costs, and the state in which everything works."""
    functions, count = model.functions, len(model.functions)
    index = {name: position for position, name in enumerate(functions)}
    members, threshold, target = [], [], []
    for position, function in enumerate(functions.values()):
        for rule in function.rules():
            members.append([index[name] for name in rule.members])
            threshold.append(rule.threshold)
            target.append(position)
    suppliers = Rows.of([[index[name] for name in function.supplied_by] for function in functions.values()])
    wiring = Wiring(
        cost=np.array(costs, np.int64),
        rules=Rows.of(members).transposed(count),
        threshold=np.array(threshold, np.int32),
        target=np.array(target, np.uint32),
        suppliers=suppliers,
        consumers=suppliers.transposed(count),
    )
    feeder = supply_forest({name: f.supplied_by for name, f in functions.items() if f.supplied_by})
    state = State(
        status=np.zeros(count, np.uint8),
        missing=wiring.threshold.copy(),
        trail=np.zeros(count, np.uint32),
        feeder=np.array([index[feeder.get(name, name)] for name in functions], np.uint32),
        orphans=np.zeros(count, np.uint32),
        queue=np.zeros(count, np.uint32),
    )
    return wiring, state
