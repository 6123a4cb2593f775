"""Propagates failures to the final state, one at a time and with undo.

Between calls, for a state with `size` faulty functions:
- `trail[:size]` lists them in the order of their failure, and they are closed under breakers and supply;
- `missing[rule]` is the rule's threshold less its faulty members, so it has fired when that is at most 0;
- `feeder` leads from each working function that has suppliers, through working ones, to a source.

Undo leaves `feeder` alone. A function keeps the feeder that it had when it failed, which fails no earlier
than it does, so the feeders of revived functions lead into the forest of those that never failed.

An *orphan* is a function whose chain of feeders has just broken. It fails unless another chain reaches it.
"""

from __future__ import annotations

from fpsearch.propagation.wiring import Indices, State, Wiring
from fpsearch.runtime.jit import helper, inlined, kernel

WORKING, FAULTY, ORPHANED = 0, 1, 2


@inlined
def fail(wiring: Wiring, state: State, size: int, function: int) -> tuple[int, int]:
    """Fails a working function and all that follows. Returns the new size and the cost added."""
    rules = wiring.rules
    gain = 0
    done = supplied = size
    size = _mark_faulty(state, size, function)
    while done < size:
        member = state.trail[done]
        done += 1
        gain += wiring.cost[member]
        for at in range(rules.start[member], rules.start[member + 1]):
            rule = rules.items[at]
            state.missing[rule] -= 1
            if state.missing[rule] == 0 and state.status[wiring.target[rule]] == WORKING:
                size = _mark_faulty(state, size, wiring.target[rule])
        if done == size and len(wiring.consumers.items):
            size = supplied = _cut_off(wiring, state, supplied, size)
    return size, gain


@inlined
def undo(wiring: Wiring, state: State, size: int, earlier_size: int) -> None:
    """Goes back to the state that had `earlier_size` faulty functions."""
    rules = wiring.rules
    for position in range(earlier_size, size):
        member = state.trail[position]
        state.status[member] = WORKING
        for at in range(rules.start[member], rules.start[member + 1]):
            state.missing[rules.items[at]] += 1


@helper
def fail_all(wiring: Wiring, state: State, size: int, functions: Indices) -> tuple[int, int]:
    """Calls `fail` for each of `functions` that still works."""
    total = 0
    for position in range(len(functions)):
        if state.status[functions[position]] == WORKING:
            size, gain = fail(wiring, state, size, functions[position])
            total += gain
    return size, total


@kernel
def replace_failures(
    wiring: Wiring, state: State, size: int, earlier_size: int, functions: Indices
) -> tuple[int, int]:
    """Calls `undo` and then `fail_all`, for callers in Python."""
    undo(wiring, state, size, earlier_size)
    return fail_all(wiring, state, earlier_size, functions)


@inlined
def _mark_faulty(state: State, size: int, function: int) -> int:
    state.status[function] = FAULTY
    state.trail[size] = function
    return size + 1


@inlined
def _cut_off(wiring: Wiring, state: State, first: int, size: int) -> int:
    """Marks faulty what has no supply now that `trail[first:size]` has failed. Returns the new size."""
    count = 0
    for position in range(first, size):
        count = _orphan_consumers(wiring, state, state.trail[position], count)
    position = 0
    while position < count:
        count = _orphan_consumers(wiring, state, state.orphans[position], count)
        position += 1
    _reconnect(wiring, state, count)
    for position in range(count):
        if state.status[state.orphans[position]] == ORPHANED:
            size = _mark_faulty(state, size, state.orphans[position])
    return size


@inlined
def _orphan_consumers(wiring: Wiring, state: State, supplier: int, count: int) -> int:
    """Appends the functions that this supplier feeds to the `count` orphans, and returns the new count."""
    consumers = wiring.consumers
    for at in range(consumers.start[supplier], consumers.start[supplier + 1]):
        consumer = consumers.items[at]
        if state.feeder[consumer] == supplier and state.status[consumer] == WORKING:
            state.status[consumer] = ORPHANED
            state.orphans[count] = consumer
            count += 1
    return count


@inlined
def _reconnect(wiring: Wiring, state: State, count: int) -> None:
    """Gives a new feeder to each orphan that supply can still reach, and marks that orphan as working.

    It goes breadth first, to keep the chains of feeders short.
    """
    suppliers, consumers = wiring.suppliers, wiring.consumers
    end = 0
    for position in range(count):
        orphan = state.orphans[position]
        for at in range(suppliers.start[orphan], suppliers.start[orphan + 1]):
            if state.status[suppliers.items[at]] == WORKING:
                state.feeder[orphan] = suppliers.items[at]
                state.queue[end] = orphan
                end += 1
                break
    for position in range(end):
        state.status[state.queue[position]] = WORKING
    position = 0
    while position < end:
        supplier = state.queue[position]
        position += 1
        for at in range(consumers.start[supplier], consumers.start[supplier + 1]):
            consumer = consumers.items[at]
            if state.status[consumer] == ORPHANED:
                state.status[consumer] = WORKING
                state.feeder[consumer] = supplier
                state.queue[end] = consumer
                end += 1
