"""A set of states. Each is kept as the slots that differ from the initial state, with their values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.gts.explore.signals import Net, Signals, Table, put
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.jit import helper, inlined, kernel

START, NEXT, HASH, EDGE = range(4)
"""A row ends where the next starts. `EDGE` is the one by which it was first reached."""

COUNT = 0
IS_LISTED, STAMP, LIST = range(3)


class StateSet(NamedTuple):
    rows: Table
    buckets: Table  # the count of rows, and then a power of 2 of chains; a link is a row's number plus 1
    slots: Table
    values: Reals

    @classmethod
    def sized(cls, rows: int, entries: int) -> StateSet:
        return cls(
            np.zeros((rows + 1, 4), np.int32),
            np.zeros(rows + 1, np.int32),
            np.zeros(entries, np.int32),
            np.zeros(entries),
        )

    def roomier(self) -> StateSet:
        """Doubles what has been more than half full. Rows that were taken back have left their starts."""
        rows, entries, starts = len(self.rows) - 1, len(self.slots), self.rows[:, START]
        sizes = (
            rows * (1 + (2 * np.count_nonzero(starts) >= rows)),
            entries * (1 + (2 * starts.max() >= entries)),
        )
        if sum(sizes) == rows + entries:
            return self
        new, count = StateSet.sized(*map(int, sizes)), int(self.buckets[COUNT])
        used = starts[count]
        new.rows[: count + 1] = self.rows[: count + 1]
        new.slots[:used], new.values[:used] = self.slots[:used], self.values[:used]
        _relink(new, count)
        return new

    def entries(self, row: int) -> dict[int, float]:
        first, end = self.rows[row : row + 2, START]
        return dict(zip(self.slots[first:end].tolist(), self.values[first:end].tolist(), strict=True))


class Current(NamedTuple):
    """Which slots of the signals may differ from the initial state."""

    initial: Reals
    changes: Table  # by slot. Row 0, which is no slot, has the last stamp and the length of the list


@inlined
def assign(net: Net, signals: Signals, current: Current, slot: int, value: float) -> None:
    changes = current.changes
    if signals.values[slot] != value:
        put(net, signals, slot, value)
        if not changes[slot, IS_LISTED]:
            changes[0, LIST] += 1
            changes[slot, IS_LISTED], changes[changes[0, LIST], LIST] = 1, slot


@helper
def go_to(net: Net, signals: Signals, current: Current, table: StateSet, row: int) -> None:
    """Row -1 is the initial state. The signals are left to settle."""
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
def intern(table: StateSet, values: Reals, current: Current) -> int:
    """The row of the current state, which is added if new; or -1 if there is no room."""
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
    at, end = table.rows[row, START], table.rows[row + 1, START]
    if end - at != size:
        return False
    while at < end and values[table.slots[at]] == table.values[at]:
        at += 1
    return bool(at == end)


@inlined
def truncate(table: StateSet, count: int) -> None:
    for row in range(table.buckets[COUNT] - 1, count - 1, -1):
        table.buckets[1 + (table.rows[row, HASH] & len(table.buckets) - 2)] = table.rows[row, NEXT]
    table.buckets[COUNT] = count


@kernel
def _relink(table: StateSet, count: int) -> None:
    for row in range(count):
        bucket = 1 + (table.rows[row, HASH] & len(table.buckets) - 2)
        table.rows[row, NEXT], table.buckets[bucket] = table.buckets[bucket], row + 1
    table.buckets[COUNT] = count
