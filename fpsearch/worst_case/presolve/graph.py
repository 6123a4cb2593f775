"""Searches and contracts a graph whose arcs are given as two parallel arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.jit import helper, kernel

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


def join_mutual(tail: Integers, head: Integers, count: int) -> Integers:
    """Returns for each vertex the least one to which two-way arcs connect it. Arcs must be distinct."""
    pairs, into = np.sort(np.minimum(tail, head) * count + np.maximum(tail, head)), np.arange(count)
    mutual = pairs[1:][pairs[1:] == pairs[:-1]]
    if len(mutual):
        _join(mutual, into)
    return into


@kernel
def _join(pairs: Integers, into: Integers) -> None:
    """Joins the two vertices of each pair, which is given as one * count + other."""
    for pair in pairs:
        one, other = find(into, pair // len(into)), find(into, pair % len(into))
        into[max(one, other)] = min(one, other)
    for vertex in range(len(into)):
        into[vertex] = into[into[vertex]]


@helper
def find(into: Integers, vertex: int) -> int:
    """Returns the vertex that stands for this one, as in union-find."""
    while into[vertex] != vertex:
        into[vertex] = into[into[vertex]]
        vertex = into[vertex]
    return vertex
