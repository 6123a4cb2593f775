"""Finds what can be reached in a graph whose arcs are given as two parallel arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.jit import kernel

Mask = NDArray[np.bool_]


def reached(tail: Integers, head: Integers, starts: Mask, allowed: Mask) -> Mask:
    """Returns the starts, and each allowed vertex to which arcs lead from a start through allowed ones."""
    marked, count = starts.copy(), len(starts)
    _mark(tail, head, allowed, marked, np.full(count, -1), np.empty(len(tail), np.int64), np.arange(count))
    return marked


@kernel
def _mark(
    tail: Integers,
    head: Integers,
    allowed: Mask,
    marked: Mask,
    first: Integers,
    following: Integers,
    stack: Integers,
) -> None:
    """Spreads the marks. `first` and `following` chain the arcs of each vertex, and -1 ends a chain."""
    for arc in range(len(tail)):
        following[arc], first[tail[arc]] = first[tail[arc]], arc
    top = 0
    for vertex in range(len(marked)):
        stack[top] = vertex
        top += 1 if marked[vertex] else 0
    while top:
        top -= 1
        arc = first[stack[top]]
        while arc >= 0:
            if allowed[head[arc]] and not marked[head[arc]]:
                marked[head[arc]] = True
                stack[top] = head[arc]
                top += 1
            arc = following[arc]
