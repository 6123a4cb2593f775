"""The sensitivities of the intact DC power flow, from which every outage is worked out.

Each arc and each demand is a *port*, with an *input* that can be set and a *reading* that follows:

| port | input | reading |
|---|---|---|
| a line, which is an arc with a reactance | a phase shift | its flow |
| any other arc, and a demand | its flow | the angle across it |

Readings are linear in inputs, and the matrix is symmetric. So one vector for each port is both its row and
its column; it holds what the field calls power transfer and phase shift distribution factors. A line fails by
getting a free phase shift and a flow of 0, so the matrix never changes and islands need no special care.

Each set of buses that lines join has a *tie*: a line without reactance from the root, which must carry
nothing. Lines without reactance may form a loop, in which the equations leave the flow open. One line of each
such loop, its *closer*, is therefore an arc whose flow is set, and whose angle must read 0 while it works.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.physics.network import ROOT, Network
from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows, signed
from fpsearch.runtime.jit import by_reference, helper, inlined, kernel


class Ports(NamedTuple):
    """Lists the ports in the order ties, lines, closers, other arcs, demands."""

    ties: int
    lines: int  # the number of ports up to the last line
    rows: int  # the number of ports up to the last closer; only their readings have limits
    arc: Integers  # by port, or -1
    tail: Integers  # by port; a demand leads from its node to the root
    head: Integers


class Triangle(NamedTuple):
    """A triangular matrix by columns, without its diagonal."""

    places: Rows
    values: Reals


@by_reference
class Factors(NamedTuple):
    """The LU factors of the power flow equations. Each port is the difference between two unknowns."""

    lower: Triangle
    upper: Triangle
    diagonal: Reals
    equations: Indices  # by port, the two equations that its input enters; the last place stands for none
    unknowns: Indices  # by port, the two unknowns of its reading


@by_reference
class VectorTable(NamedTuple):
    """Keeps the vectors of some ports. Port p has place p modulo the number of places.

    A table that has the vectors of all ports is never written to, and so threads may share it.
    """

    vectors: Reals
    holds: Integers  # by place, the port or -1
    work: Reals

    @classmethod
    def empty(cls, factors: Factors, places: int) -> VectorTable:
        vectors = np.zeros((places, len(factors.equations)))
        return cls(vectors, np.full(places, -1), np.zeros(len(factors.diagonal) + 1))


def ports_of(network: Network) -> Ports:
    """Sorts the arcs into lines, closers and others, and adds the ties and the demands."""
    leader = list(range(len(network.demand)))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    has_reactance = ~np.isnan(network.reactance)
    is_closer = np.zeros(len(has_reactance), np.bool_)
    arcs = np.flatnonzero(has_reactance)
    for arc in arcs[np.argsort(network.reactance[arcs] != 0, kind="stable")].tolist():
        one, other = find(int(network.tail[arc])), find(int(network.head[arc]))
        is_closer[arc] = one == other and network.reactance[arc] == 0
        leader[one] = other
    # A tie at a well-connected bus keeps the sensitivities small.
    degree = np.bincount(np.concatenate([network.tail[arcs], network.head[arcs]]), minlength=len(leader))
    tied = list(
        {find(node): node for node in np.argsort(degree, kind="stable").tolist() if node != ROOT}.values()
    )
    groups = [np.flatnonzero(kind) for kind in (has_reactance & ~is_closer, is_closer, ~has_reactance)]
    arcs, demands = np.concatenate(groups), np.flatnonzero(network.demand)
    lines = len(tied) + len(groups[0])
    return Ports(
        ties=len(tied),
        lines=lines,
        rows=lines + len(groups[1]),
        arc=np.concatenate([np.full(len(tied), -1), arcs, np.full(len(demands), -1)]),
        tail=np.concatenate([np.full(len(tied), ROOT), network.tail[arcs], demands]),
        head=np.concatenate([np.array(tied, np.int64), network.head[arcs], np.full(len(demands), ROOT)]),
    )


def factorise(network: Network, ports: Ports) -> Factors | None:
    """Factorises the equations, or returns None if negative reactances make them singular.

    The unknowns are the flow of each line, and then the angle of each node but the root.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    lines, nodes = np.arange(ports.lines), len(network.demand)
    size = ports.lines + nodes - 1
    angle = np.concatenate([[size], np.arange(ports.lines, size)])  # by node
    reactance = np.where(ports.arc[lines] < 0, 0, scaled_reactance(network)[ports.arc[lines]])
    ones = np.ones(ports.lines)
    tails, heads = angle[ports.tail], angle[ports.head]
    places = (
        [lines, heads[lines], tails[lines], lines, lines],
        [lines, lines, lines, heads[lines], tails[lines]],
    )
    entries = np.concatenate([reactance, ones, -ones, ones, -ones]), tuple(map(np.concatenate, places))
    matrix = sparse.csc_array(entries, shape=(size + 1, size + 1))[:size, :size]
    try:
        factors = splu(sparse.csc_array(matrix))
    except RuntimeError:
        return None
    diagonal = factors.U.diagonal()
    if np.abs(diagonal).min() < 1e-11:
        return None
    ends = np.column_stack([tails, heads])
    ends[lines] = np.column_stack([lines, np.full(ports.lines, size)])

    def triangle(part: sparse.csc_array) -> Triangle:
        return Triangle(Rows(part.indptr.astype(np.uint32), part.indices.astype(np.uint32)), part.data)

    return Factors(
        lower=triangle(sparse.tril(factors.L, -1, format="csc")),
        upper=triangle(sparse.triu(factors.U, 1, format="csc")),
        diagonal=diagonal,
        equations=np.append(factors.perm_r, size)[ends].astype(np.uint32),
        unknowns=np.append(factors.perm_c, size)[ends].astype(np.uint32),
    )


def meshed_lines(ports: Ports) -> NDArray[np.bool_]:
    """Tells for each port up to the last closer whether it is a line that is no part of a dead end."""
    tail, head = ports.tail[: ports.rows], ports.head[: ports.rows]
    is_meshed = np.arange(ports.rows) >= ports.ties
    while True:
        degree = np.bincount(
            np.concatenate([tail[is_meshed], head[is_meshed]]), minlength=head.max() + tail.max() + 1
        )
        is_end = is_meshed & ((degree[tail] == 1) | (degree[head] == 1))
        if not is_end.any():
            return is_meshed
        is_meshed &= ~is_end


def scaled_reactance(network: Network) -> Reals:
    """Returns each arc's reactance in a unit that makes the median 1."""
    sizes: NDArray[np.float64] = np.abs(network.reactance[np.abs(network.reactance) > 0])
    return network.reactance / (np.median(sizes) if len(sizes) else 1)


@inlined
def place_of(factors: Factors, table: VectorTable, port: int) -> int:
    """Returns the place of a port's vector in the table, where it stays until the next call."""
    place = signed(port) % len(table.holds)
    if table.holds[place] != port:
        work = table.work
        for at in range(len(work)):
            work[at] = 0
        _enter(factors, work, signed(port), 1.0)
        _solve(factors, work, table.vectors[place])
        table.holds[place] = port
    return place


@kernel
def fill(factors: Factors, table: VectorTable, first: int, stop: int) -> None:
    for port in range(first, stop):
        place_of(factors, table, port)


def readings_of(factors: Factors, inputs: Reals, count: int) -> Reals:
    """Returns the first `count` readings for these inputs, which are by port."""
    readings = np.zeros(count)
    _read(factors, np.zeros(len(factors.diagonal) + 1), inputs, readings)
    return readings


@kernel
def _read(factors: Factors, work: Reals, inputs: Reals, readings: Reals) -> None:
    for port in range(len(inputs)):
        _enter(factors, work, port, inputs[port])
    _solve(factors, work, readings)


@inlined
def _enter(factors: Factors, work: Reals, port: int, amount: float) -> None:
    work[factors.equations[port, 0]] += amount
    work[factors.equations[port, 1]] -= amount


@helper
def _solve(factors: Factors, work: Reals, vector: Reals) -> None:
    """Solves the equations for the right-hand side in `work`, and writes the readings to `vector`."""
    size = len(factors.diagonal)
    work[size] = 0
    for column in range(size):
        _eliminate(factors.lower, work, column)
    for column in range(size - 1, -1, -1):
        work[column] /= factors.diagonal[column]
        _eliminate(factors.upper, work, column)
    for other in range(len(vector)):
        vector[other] = work[factors.unknowns[other, 0]] - work[factors.unknowns[other, 1]]


@inlined
def _eliminate(triangle: Triangle, work: Reals, column: int) -> None:
    value = work[column]
    if value != 0:
        for at in range(triangle.places.start[column], triangle.places.start[column + 1]):
            work[triangle.places.items[at]] -= triangle.values[at] * value
