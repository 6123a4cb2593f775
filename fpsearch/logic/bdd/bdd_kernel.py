"""The BDD kernel: the recursive operations on BDDs and ZBDDs, run on an explicit stack.

Invariant: between two calls of `run`, the whole state of an operation is in the stack and the registers, so
it can be paused after any step and resumed. A node comes after its children, and no two nodes are equal.

- An *edge* is twice the number of a node, plus 1 if it is complemented.
- Node 0 is the terminal. Edge 0 is false, or the ZBDD without a set. Edge 1 is true, or the ZBDD of the empty
  set.
- A *level* is a position in the variable order. A BDD node never has a complemented low edge, so equal
  functions have equal edges.
- ZBDD nodes have the levels from `FIRST_ZBDD_LEVEL` on, two for each variable: one for the variable and one
  for its negation. No set of a ZBDD contains another.
- A *frame* is a row of the stack: an operation, its arguments, its *phase* (the number of recursive calls
  that it has made), and two partial results. The function of an operation gets the result of its last call,
  and returns either its next call or `RETURN` with its own result.

CUDD is not used because it can abort an operation but not resume it, and `construction` takes turns between
several variable orders.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.runtime.jit import inlined, kernel

Table = NDArray[np.int32]

LEVEL, LOW, HIGH, NEXT = 0, 1, 2, 3
FIRST_ZBDD_LEVEL, TERMINAL = 2**28, 2**30
COUNT, TOP, RESULT = 0, 1, 2

RETURN, AND, MINIMAL, PRIMES, WITHOUT, UNION = 0, 1, 2, 3, 4, 5
"""`MINIMAL` and `PRIMES` turn a BDD into the ZBDD of its minimal cut sets or prime implicants.

`WITHOUT` drops from one ZBDD each set that contains a set of another. `UNION` turns a ZBDD into the BDD that
holds when all members of some set hold. If its second argument is a level and not -1, only the sets with that
variable count.
"""

_OPERATION, _A, _B, _PHASE, _FIRST, _SECOND = 0, 1, 2, 3, 4, 5
FRAME = 6


class NodeStore(NamedTuple):
    """The arrays of one BDD manager: its nodes, unique table, operation cache and stack."""

    nodes: Table  # level, low, high, and the next node of the same bucket
    buckets: Table  # the unique table; its length is a power of 2, like the length of the cache
    cache: Table  # operation, two arguments, result
    stack: Table
    registers: NDArray[np.int64]


@kernel
def run(store: NodeStore, operation: int, a: int, b: int, quota: int) -> int:
    """Starts an operation, or resumes the paused one if `operation` is `RETURN`. Returns the steps taken.

    It pauses after `quota` steps, or when the node table is full. The operation is done once the stack is
    empty.
    """
    stack, top, result, steps = store.stack, store.registers[TOP], store.registers[RESULT], 0
    while True:
        if operation != RETURN:
            result, a, b = _known(store, operation, a, b)
            if result < 0:
                stack[top, _OPERATION], stack[top, _PHASE] = operation, 0
                stack[top, _A], stack[top, _B] = a, b
                top += 1
        if not top or steps == quota or store.registers[COUNT] + 2 > len(store.nodes):
            store.registers[TOP], store.registers[RESULT] = top, result
            return steps
        steps += 1
        frame = top - 1
        current, phase = int(stack[frame, _OPERATION]), int(stack[frame, _PHASE])
        stack[frame, _PHASE] = phase + 1
        if current == AND:
            operation, a, b = _and(store, frame, phase, result)
        elif current == WITHOUT:
            operation, a, b = _without(store, frame, phase, result)
        elif current == MINIMAL:
            operation, a, b = _minimal(store, frame, phase, result)
        elif current == PRIMES:
            operation, a, b = _primes(store, frame, phase, result)
        else:
            operation, a, b = _union(store, frame, phase, result)
        if operation == RETURN:
            result, top = a, frame
            cache, slot = store.cache, _slot(current, stack[frame, _A], stack[frame, _B], len(store.cache))
            cache[slot, 0], cache[slot, 3] = current, result
            cache[slot, 1], cache[slot, 2] = stack[frame, _A], stack[frame, _B]


@inlined
def _known(store: NodeStore, operation: int, a: int, b: int) -> tuple[int, int, int]:
    """Looks up an operation's result without recursion, and returns it with the normalised `a` and `b`.

    The result is -1 unless it is a terminal case or is in the cache.
    """
    nodes = store.nodes
    if operation == AND:
        a, b = min(a, b), max(a, b)
        if a <= 1 or a >> 1 == b >> 1:
            return (b if a == 1 or a == b else 0), a, b
    elif operation == WITHOUT:
        while a > 1 and nodes[b >> 1, LEVEL] < nodes[a >> 1, LEVEL]:
            b = int(nodes[b >> 1, LOW])
        if a <= 1 or b <= 1 or a == b:
            return (0 if b == 1 or a == b else a), a, b
    elif operation == UNION and b >= 0 and nodes[a >> 1, LEVEL] > FIRST_ZBDD_LEVEL + 2 * b:
        return 0, a, b
    elif a <= 1:
        return a, a, b
    cache, slot = store.cache, _slot(operation, a, b, len(store.cache))
    hit = cache[slot, 1] == a and cache[slot, 2] == b and cache[slot, 0] == operation
    return (int(cache[slot, 3]) if hit else -1), a, b


@inlined
def _and(store: NodeStore, frame: int, phase: int, result: int) -> tuple[int, int, int]:
    """Takes one step of the conjunction of two BDDs."""
    nodes, a, b = store.nodes, int(store.stack[frame, _A]), int(store.stack[frame, _B])
    level = min(nodes[a >> 1, LEVEL], nodes[b >> 1, LEVEL])
    if phase == 2:
        return RETURN, choice(store, level, store.stack[frame, _FIRST], result), 0
    store.stack[frame, _FIRST] = result
    if nodes[a >> 1, LEVEL] == level:
        a = _child(nodes, a, LOW + phase)
    if nodes[b >> 1, LEVEL] == level:
        b = _child(nodes, b, LOW + phase)
    return AND, a, b


@inlined
def _without(store: NodeStore, frame: int, phase: int, result: int) -> tuple[int, int, int]:
    """Takes one step of removing from ZBDD `a` each set that contains a set of ZBDD `b`."""
    nodes, a, b = store.nodes, int(store.stack[frame, _A]), int(store.stack[frame, _B])
    same = nodes[a >> 1, LEVEL] == nodes[b >> 1, LEVEL]
    rest = _child(nodes, b, LOW) if same else b
    if phase == 0:
        return WITHOUT, _child(nodes, a, LOW), rest
    if phase == 1:
        store.stack[frame, _FIRST] = result
        return WITHOUT, _child(nodes, a, HIGH), _child(nodes, b, HIGH) if same else 0
    if phase == 2:
        return WITHOUT, result, rest
    return RETURN, _zbdd_node(store, nodes[a >> 1, LEVEL], store.stack[frame, _FIRST], result), 0


@inlined
def _minimal(store: NodeStore, frame: int, phase: int, result: int) -> tuple[int, int, int]:
    """Takes one step of finding the minimal solutions of a BDD (Rauzy, 1993).

    A solution is a set of variables that makes the function true while all other variables are false.
    """
    nodes, a = store.nodes, int(store.stack[frame, _A])
    if phase < 2:
        store.stack[frame, _FIRST] = result
        return MINIMAL, _child(nodes, a, LOW + phase), 0
    if phase == 2:
        return WITHOUT, result, int(store.stack[frame, _FIRST])
    return (
        RETURN,
        _zbdd_node(store, FIRST_ZBDD_LEVEL + 2 * nodes[a >> 1, LEVEL], store.stack[frame, _FIRST], result),
        0,
    )


@inlined
def _primes(store: NodeStore, frame: int, phase: int, result: int) -> tuple[int, int, int]:
    """Takes one step of finding the prime implicants of a BDD.

    The primes of the conjunction of both branches need no literal of the top variable. Every other prime of a
    branch needs the literal of that branch.
    """
    nodes, stack, a = store.nodes, store.stack, int(store.stack[frame, _A])
    if phase == 0:
        return AND, _child(nodes, a, LOW), _child(nodes, a, HIGH)
    if phase == 1:
        return PRIMES, result, 0
    if phase == 2:
        stack[frame, _FIRST] = result
        return PRIMES, _child(nodes, a, LOW), 0
    if phase == 4:
        stack[frame, _SECOND] = result
        return PRIMES, _child(nodes, a, HIGH), 0
    if phase < 6:
        return WITHOUT, result, int(stack[frame, _FIRST])
    level = FIRST_ZBDD_LEVEL + 2 * nodes[a >> 1, LEVEL]
    without_it = _zbdd_node(store, level + 1, stack[frame, _FIRST], stack[frame, _SECOND])
    return RETURN, _zbdd_node(store, level, without_it, result), 0


@inlined
def _union(store: NodeStore, frame: int, phase: int, result: int) -> tuple[int, int, int]:
    """Takes one step of turning a ZBDD into the BDD of the disjunction of its sets."""
    nodes, a, wanted = store.nodes, int(store.stack[frame, _A]), int(store.stack[frame, _B])
    level = (nodes[a >> 1, LEVEL] - FIRST_ZBDD_LEVEL) // 2
    if phase == 0:
        return UNION, _child(nodes, a, LOW), wanted
    if phase == 1:
        store.stack[frame, _FIRST] = result
        return UNION, _child(nodes, a, HIGH), -1 if level == wanted else wanted
    if phase == 2:
        return AND, int(store.stack[frame, _FIRST]) ^ 1, result ^ 1
    return RETURN, choice(store, level, store.stack[frame, _FIRST], result ^ 1), 0


@inlined
def _child(nodes: Table, edge: int, side: int) -> int:
    return int(nodes[edge >> 1, side]) ^ (edge & 1)


@inlined
def choice(store: NodeStore, level: int, low: int, high: int) -> int:
    """Returns the BDD that is `high` if the variable at this level is true, and `low` otherwise."""
    negated = int(low) & 1
    return int(low) if low == high else _node(store, level, low ^ negated, high ^ negated) ^ negated


@inlined
def _zbdd_node(store: NodeStore, level: int, low: int, high: int) -> int:
    """Returns the ZBDD with these children, applying the zero-suppression rule."""
    return int(low) if high == 0 else _node(store, level, low, high)


@inlined
def _node(store: NodeStore, level: int, low: int, high: int) -> int:
    """Returns the edge to the node with this level and these children, which is added if it is new."""
    nodes, slot = store.nodes, _slot(level, low, high, len(store.buckets))
    node = int(store.buckets[slot])
    while node and not (
        nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level
    ):
        node = int(nodes[node, NEXT])
    if not node:
        node = int(store.registers[COUNT])
        store.registers[COUNT] = node + 1
        nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
        nodes[node, NEXT] = store.buckets[slot]
        store.buckets[slot] = node
    return 2 * node


@inlined
def _slot(one: int, two: int, three: int, size: int) -> int:
    """Hashes three integers to an index below `size`, which is a power of 2.

    Only the low 64 bits of the products are used, so Python's integers and machine integers agree.
    """
    mixed = int(one) * 0x5851F42D4C957F2D ^ int(two) * 0x2545F4914F6CDD1D ^ int(three) * 0x61C8864680B583EB
    return mixed >> 34 & size - 1


@kernel
def rehash(store: NodeStore) -> None:
    """Enters every node in the unique table, whose buckets must be empty."""
    nodes = store.nodes
    for node in range(1, store.registers[COUNT]):
        slot = _slot(nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH], len(store.buckets))
        nodes[node, NEXT] = store.buckets[slot]
        store.buckets[slot] = node


@kernel
def copy_reachable(nodes: Table, roots: Table, places: Table, copy: Table) -> int:
    """Copies the nodes under the roots in their order, updates the roots, and returns the count.

    `copy` may be `nodes` itself. `places` is scratch space that must be all 0.
    """
    for root in roots:
        places[root >> 1] = 1
    for node in range(len(places) - 1, 0, -1):
        if places[node]:
            places[nodes[node, LOW] >> 1] = places[nodes[node, HIGH] >> 1] = 1
    places[0], copy[0, LEVEL], count = 0, TERMINAL, 1
    for node in range(1, len(places)):
        if places[node]:
            places[node], low, high = count, nodes[node, LOW], nodes[node, HIGH]
            copy[count, LEVEL] = nodes[node, LEVEL]
            copy[count, LOW] = 2 * places[low >> 1] + (low & 1)
            copy[count, HIGH] = 2 * places[high >> 1] + (high & 1)
            count += 1
    for at in range(len(roots)):
        roots[at] = 2 * places[roots[at] >> 1] + (roots[at] & 1)
    return count
