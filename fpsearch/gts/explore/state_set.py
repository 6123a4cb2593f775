"""A hash set of states for the kernels.

Invariant: a state is stored as the slots that differ from the initial state, with their values, and is known
by its *row* number. The *current* state is the one that the netlist's inputs hold. Every slot in which it
differs from the initial state is on the list in `CurrentState.changes`, so changing or storing the current
state takes time in proportion to the differences.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.gts.explore.netlist_kernel import Net, NetValues, Table, put
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.jit import helper, inlined, kernel

START, NEXT, HASH, EDGE = range(4)
"""These are the columns of a row.

Its entries run from its `START` up to the `START` of the next row. `NEXT` chains a hash bucket, and `EDGE` is
the edge by which the state was first reached.
"""

COUNT = 0
IS_LISTED, STAMP, LIST = range(3)


class StateSet(NamedTuple):
    """The rows and hash buckets of a set of states, and the slots and values of all their entries."""

    rows: Table
    buckets: Table  # the count of rows, and then the first row of each bucket, plus 1
    slots: Table
    values: Reals

    @classmethod
    def sized(cls, rows: int, entries: int) -> StateSet:
        """Returns an empty set with this capacity. `rows` must be a power of 2."""
        return cls(
            np.zeros((rows + 1, 4), np.int32),
            np.zeros(rows + 1, np.int32),
            np.zeros(entries, np.int32),
            np.zeros(entries),
        )

    def grown(self) -> StateSet:
        """Returns the set with each array doubled that has been more than half full.

        Rows that were taken back still show in `START`, so they count too.
        """
        rows, entries, starts = len(self.rows) - 1, len(self.slots), self.rows[:, START]
        new_rows = 2 * rows if 2 * np.count_nonzero(starts) >= rows else rows
        new_entries = 2 * entries if 2 * starts.max() >= entries else entries
        if (new_rows, new_entries) == (rows, entries):
            return self
        new, count = StateSet.sized(new_rows, new_entries), int(self.buckets[COUNT])
        used = starts[count]
        new.rows[: count + 1] = self.rows[: count + 1]
        new.slots[:used], new.values[:used] = self.slots[:used], self.values[:used]
        _relink(new, count)
        return new

    def entries(self, row: int) -> dict[int, float]:
        """Returns the slots in which a state differs from the initial one, with their values."""
        first, end = self.rows[row : row + 2, START]
        return dict(zip(self.slots[first:end].tolist(), self.values[first:end].tolist(), strict=True))


class CurrentState(NamedTuple):
    """The initial values of the slots, and the list of slots that may differ from them."""

    initial: Reals
    changes: Table  # IS_LISTED and STAMP are by slot; the column LIST has a length and then the slots


@inlined
def assign(net: Net, signals: NetValues, current: CurrentState, slot: int, value: float) -> None:
    """Sets a slot of the current state, and lists it as changed."""
    changes = current.changes
    if signals.values[slot] != value:
        put(net, signals, slot, value)
        if not changes[slot, IS_LISTED]:
            changes[0, LIST] += 1
            changes[slot, IS_LISTED], changes[changes[0, LIST], LIST] = 1, slot


@helper
def go_to(net: Net, signals: NetValues, current: CurrentState, table: StateSet, row: int) -> None:
    """Makes a stored state, or for row -1 the initial state, the current one. The caller must `settle`."""
    changes = current.changes
    for at in range(table.rows[row, START], table.rows[row + 1, START]) if row >= 0 else range(0):
        changes[table.slots[at], STAMP] = 1
        if signals.values[table.slots[at]] != table.values[at]:
            assign(net, signals, current, table.slots[at], table.values[at])
    kept = 0
    for position in range(1, changes[0, LIST] + 1):
        slot = changes[position, LIST]
        if changes[slot, STAMP]:
            kept += 1
            changes[kept, LIST], changes[slot, STAMP] = slot, 0
        else:
            changes[slot, IS_LISTED] = 0
            if signals.values[slot] != current.initial[slot]:
                put(net, signals, slot, current.initial[slot])
    changes[0, LIST] = kept


@helper
def intern(table: StateSet, values: Reals, current: CurrentState) -> int:
    """Returns the row of the current state, which is added if it is new. Returns -1 if the set is full."""
    rows, count, changes = table.rows, table.buckets[COUNT], current.changes
    first = end = rows[count, START]
    if count + 1 >= len(rows) or first + changes[0, LIST] > len(table.slots):
        return -1
    code = 0
    for position in range(1, changes[0, LIST] + 1):
        slot = changes[position, LIST]
        if values[slot] != current.initial[slot]:
            table.slots[end], table.values[end] = slot, values[slot]
            end += 1
            rounded = int(min(abs(values[slot]), 1e14) * 8191)
            mixed = (int(slot) * 1000003 + rounded) * 0x5851F42D4C957F2D >> 33 & 0x3FFFFFFF
            code ^= mixed * mixed >> 15 & 0x3FFFFFFF
    bucket = 1 + (code & len(table.buckets) - 2)
    row = table.buckets[bucket] - 1
    while row >= 0 and not (rows[row, HASH] == code and _is_current(table, row, values, end - first)):
        row = rows[row, NEXT] - 1
    if row >= 0:
        return int(row)
    rows[count, NEXT], rows[count, HASH], rows[count + 1, START] = table.buckets[bucket], code, end
    table.buckets[bucket] = table.buckets[COUNT] = count + 1
    return int(count)


@inlined
def _is_current(table: StateSet, row: int, values: Reals, size: int) -> bool:
    """Says whether a row equals the current state, which has `size` entries."""
    at, end = table.rows[row, START], table.rows[row + 1, START]
    if end - at != size:
        return False
    while at < end and values[table.slots[at]] == table.values[at]:
        at += 1
    return bool(at == end)


@inlined
def truncate(table: StateSet, count: int) -> None:
    """Removes all but the first `count` states."""
    for row in range(table.buckets[COUNT] - 1, count - 1, -1):
        table.buckets[1 + (table.rows[row, HASH] & len(table.buckets) - 2)] = table.rows[row, NEXT]
    table.buckets[COUNT] = count


@kernel
def _relink(table: StateSet, count: int) -> None:
    """Enters the first `count` rows in the hash buckets, which must be empty."""
    for row in range(count):
        bucket = 1 + (table.rows[row, HASH] & len(table.buckets) - 2)
        table.rows[row, NEXT], table.buckets[bucket] = table.buckets[bucket], row + 1
    table.buckets[COUNT] = count
