"""An outage is a stack of primary failures, with the cascade that they cause and the arcs that it kills.

`primary[:depth[0]]` are the failures. `size[d]` counts the functions that the first d of them bring down,
and `fixed[d]` is the cost of those without a demand. The cost of a faulty function with a demand needs no
counting here, since none of its demand can be delivered.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.kernel import WORKING, fail, undo
from fpsearch.propagation.wiring import Indices, Integers, Rows, State, Wiring
from fpsearch.runtime.jit import by_reference, helper, inlined, kernel


@by_reference
class Outage(NamedTuple):
    """One thread's stack of primary failures."""

    wiring: Wiring
    state: State
    arcs: Rows  # by function, as in `Network`
    is_active: NDArray[np.bool_]  # by function, whether it could carry a flow while faulty through others
    has_active: bool
    depth: Integers
    primary: Indices
    size: Integers
    fixed: Integers
    dead: Indices  # see `list_dead_arcs`

    @classmethod
    def empty(cls, wiring: Wiring, base: State, arcs: Rows, is_active: NDArray[np.bool_]) -> Outage:
        count, depth = len(wiring.cost), np.zeros(1, np.int64)
        size, fixed = np.zeros((2, count + 2), np.int64)
        primary, dead = np.zeros(count + 1, np.uint32), np.zeros(len(arcs.items), np.uint32)
        return cls(
            wiring, base.copy(), arcs, is_active, bool(is_active.any()), depth, primary, size, fixed, dead
        )


@helper
def push_failure(outage: Outage, function: int) -> None:
    """Adds a primary failure, which may be faulty already."""
    depth = outage.depth[0]
    size, gain = outage.size[depth], 0
    if outage.state.status[function] == WORKING:
        size, gain = fail(outage.wiring, outage.state, size, function)
    outage.primary[depth] = function
    outage.size[depth + 1] = size
    outage.fixed[depth + 1] = outage.fixed[depth] + gain
    outage.depth[0] = depth + 1


@helper
def pop_failures(outage: Outage, count: int) -> None:
    """Takes back the last `count` primary failures."""
    depth = outage.depth[0]
    undo(outage.wiring, outage.state, outage.size[depth], outage.size[depth - count])
    outage.depth[0] = depth - count


@kernel
def set_failures(outage: Outage, functions: Indices) -> None:
    """Replaces all primary failures by these."""
    pop_failures(outage, outage.depth[0])
    for function in functions:
        push_failure(outage, function)


@inlined
def fixed_loss(outage: Outage) -> int:
    """Returns the cost of the faulty functions that have no demand."""
    loss: int = outage.fixed[outage.depth[0]]
    return loss


@helper
def list_dead_arcs(outage: Outage) -> int:
    """Writes the arcs that the outage kills to `dead`, sorted and each once, and returns their count.

    It leaves out the arcs of functions that are only cut off and have no tied infeed, since no flow reaches
    those.
    """
    depth, count = outage.depth[0], 0
    for function in outage.primary[:depth]:
        count = _insert_arcs(outage.arcs, function, outage.dead, count)
    if outage.has_active:
        for function in outage.state.trail[: outage.size[depth]]:
            if outage.is_active[function]:
                count = _insert_arcs(outage.arcs, function, outage.dead, count)
    return count


@inlined
def _insert_arcs(arcs: Rows, function: int, dead: Indices, count: int) -> int:
    """Inserts a function's arcs into the sorted list `dead[:count]`, and returns the new count."""
    for arc in arcs.items[arcs.start[function] : arcs.start[function + 1]]:
        place = count
        while place > 0 and dead[place - 1] > arc:
            place -= 1
        if place == 0 or dead[place - 1] != arc:
            for at in range(count, place, -1):
                dead[at] = dead[at - 1]
            dead[place] = arc
            count += 1
    return count
