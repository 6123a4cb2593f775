"""Represents a supply network without breakers as a flow network.

Each function is two nodes, an *inlet* and an *outlet*. The arc between them has a capacity if the function is
a candidate, and all other arcs are unlimited. So the primary failures that cut outlets off are a cut of this
network. A node is *live* if it is taken to have supply, *dead* if it is taken to be cut off, and *open* while
that is undecided. Flow starts at the live nodes, and `residual` always holds what each arc can still carry.

Augmenting paths are written by hand, because the kernels push a few paths, change the live nodes and undo
the paths again. SciPy, OR-Tools and NetworkX solve each maximum flow anew, and a kernel cannot call them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Indices, Integers, Rows, signed
from fpsearch.runtime.jit import helper, inlined
from fpsearch.worst_case.presolve.supply.subnetwork import Subnetwork

UNBOUNDED = 2**61
OPEN, LIVE, DEAD = 0, 1, 2


class FlowNetwork(NamedTuple):
    """Function f has the nodes 2f and 2f + 1, and the arc 2f between them. Arc a ^ 1 is the reverse of a."""

    leaving: Rows  # by node, its arcs
    head: Indices  # by arc
    residual: Integers  # by arc
    side: NDArray[np.uint8]  # by node: OPEN, LIVE or DEAD
    demand: Integers  # by node: the cost of its function at an outlet
    # Scratch for `find_path`.
    queue: Indices
    via: Indices  # by node: the arc by which the last search reached it
    seen: Integers  # by node: the last search that reached it
    searches: Integers  # the number of searches so far
    # What `augment` has pushed, for `retract`.
    pushed_arcs: Indices
    pushed: Integers

    @classmethod
    def of(cls, network: Subnetwork, capacity: Integers, demand: Integers) -> FlowNetwork:
        """Builds the flow network from each function's demand, and its capacity if it is a candidate."""
        count = len(demand)
        tails = np.concatenate([2 * np.arange(count), 2 * network.supplier + 1])
        heads = np.concatenate([2 * np.arange(count) + 1, 2 * network.consumer])
        residual = np.zeros(2 * len(tails), np.int64)
        residual[::2] = UNBOUNDED
        residual[: 2 * count : 2] = np.where(network.is_candidate, capacity, UNBOUNDED)
        side, demands = np.zeros(2 * count, np.uint8), np.zeros(2 * count, np.int64)
        side[::2] = np.where(network.is_fed, LIVE, OPEN)
        demands[1::2] = demand
        return cls(
            leaving=Rows.grouped(
                np.column_stack([tails, heads]).ravel(), np.arange(len(residual)), 2 * count
            ),
            head=np.column_stack([heads, tails]).ravel().astype(np.uint32),
            residual=residual,
            side=side,
            demand=demands,
            queue=np.zeros(2 * count, np.uint32),
            via=np.zeros(2 * count, np.uint32),
            seen=np.zeros(2 * count, np.int64),
            searches=np.zeros(1, np.int64),
            pushed_arcs=np.empty(128 * count, np.uint32),
            pushed=np.empty(128 * count, np.int64),
        )


@helper
def find_path(network: FlowNetwork, node: int, least: int, horizon: int) -> tuple[int, int]:
    """Searches backward from an open node to a live one, over arcs that can still carry `least`.

    It also stops once it has queued more than `horizon` nodes. Returns the start of the path or -1, and how
    many nodes it has queued.
    """
    network.searches[0] += 1
    network.queue[0], network.seen[node] = node, network.searches[0]
    position, end = 0, 1
    while position < end:
        head = network.queue[position]
        position += 1
        for at in range(network.leaving.start[head], network.leaving.start[head + 1]):
            arc, tail = network.leaving.items[at] ^ 1, network.head[network.leaving.items[at]]
            if (
                network.residual[arc] >= least
                and network.seen[tail] != network.searches[0]
                and network.side[tail] != DEAD
            ):
                network.queue[end], network.seen[tail], network.via[tail] = tail, network.searches[0], arc
                end += 1
                if network.side[tail] == LIVE or end > horizon:
                    return int(tail), end
    return -1, end


@inlined
def augment(network: FlowNetwork, start: int, node: int, most: int, logged: int) -> tuple[int, int]:
    """Pushes up to `most` along the path just found. Returns the amount, and the new length of the log."""
    at = start
    while at != node:
        most = min(most, network.residual[network.via[at]])
        at = signed(network.head[network.via[at]])
    at = start
    while at != node:
        push(network, network.via[at], most)
        network.pushed_arcs[logged], network.pushed[logged] = network.via[at], most
        logged += 1
        at = signed(network.head[network.via[at]])
    return most, logged


@inlined
def retract(network: FlowNetwork, first: int, end: int) -> None:
    """Takes back the flow that `augment` has logged from `first` up to `end`."""
    for position in range(first, end):
        push(network, network.pushed_arcs[position], -network.pushed[position])


@inlined
def push(network: FlowNetwork, arc: int, amount: int) -> None:
    network.residual[arc] -= amount
    network.residual[arc ^ 1] += amount
