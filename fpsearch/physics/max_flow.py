"""Keeps a maximum flow up to date while capacities change, and finds the cheapest demand to leave unmet.

Arc a has two *halves*: 2a leads from its tail to its head, and 2a + 1 back. All amounts are whole numbers.

The flow is a *pseudoflow*: a node may take in more than it needs (a surplus) or less (a lack). Lowering a
capacity only puts a surplus at one end of the arc and a lack at the other. `settle` then feeds each lack from
the nearest surplus, so a small change costs little work. The root has an endless surplus.

After `settle`, the *closed* nodes are those from which more could flow to a lack. None of them has a surplus,
and every half that enters them is full. So they are the region with the greatest deficit, and the total lack
is the least demand that any flow leaves unmet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.physics.network import ROOT
from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows, signed
from fpsearch.runtime.jit import by_reference, helper, inlined

_ENDLESS = 2**61


@by_reference
class Graph(NamedTuple):
    """The fixed data of a flow network."""

    entering: Rows  # by node, the halves that lead into it
    origin: Indices  # by half
    capacity: Integers  # by half
    demand: Integers  # by node
    cheapest: Indices  # the nodes that have a demand, by rising priority
    group: Indices  # by node, the number of its priority
    priority: Reals  # by group and rising: the cost of one unit that is not delivered
    group_demand: Integers


class Flow(NamedTuple):
    """A pseudoflow. A half carries its `limit` less its `room`, and the other half the opposite."""

    limit: Integers  # by half, its capacity for now
    room: Integers  # by half
    excess: Integers  # by node, its surplus or, below 0, its lack

    @classmethod
    def empty(cls, graph: Graph) -> Flow:
        excess = -graph.demand
        excess[ROOT] = _ENDLESS
        return cls(graph.capacity.copy(), graph.capacity.copy(), excess)


@by_reference
class Marks(NamedTuple):
    """One thread's scratch space for searches in the graph. Its marks are stamps, so none is ever erased."""

    stamp: Integers  # the last stamp given out, the stamp of the closed nodes, and their count
    seen: Integers  # by node
    via: Indices  # by node, the half by which the search reached it
    queue: Indices  # the closed nodes, and after them those of the current search
    short: Integers  # by node, its unmet demand after `ration`
    worth: (
        Reals  # by node, after `ration`: the cost that a unit of supply there saves, which is its dual price
    )

    @classmethod
    def of(cls, graph: Graph) -> Marks:
        seen, short = np.zeros((2, len(graph.demand)), np.int64)
        via, queue = np.zeros(len(seen), np.uint32), np.zeros(2 * len(seen), np.uint32)
        return cls(np.zeros(3, np.int64), seen, via, queue, short, np.zeros(len(seen)))


@inlined
def set_limit(graph: Graph, flow: Flow, half: int, limit: int) -> None:
    """Changes the capacity of a half, and takes off what it can no longer carry."""
    room = flow.room[half] + limit - flow.limit[half]
    flow.limit[half] = limit
    flow.room[half] = max(room, 0)
    if room < 0:
        flow.room[half ^ 1] += room
        flow.excess[graph.origin[half]] -= room
        flow.excess[graph.origin[half ^ 1]] += room


@inlined
def carried(flow: Flow, arc: int) -> int:
    """Returns what an arc carries, in either direction."""
    amount: int = abs(flow.limit[2 * arc] - flow.room[2 * arc])
    return amount


@inlined
def is_closed(marks: Marks, node: int) -> bool:
    return bool(marks.seen[node] == marks.stamp[1])


@helper
def settle(graph: Graph, flow: Flow, marks: Marks) -> int:
    """Feeds every lack as far as possible, closes the nodes that still reach one, and returns the lack."""
    # The closed nodes get a stamp above all that the searches can use up, so one comparison skips both.
    marks.stamp[0] = marks.stamp[1] + 1
    marks.stamp[1] += 2**26
    marks.stamp[2] = 0
    lack = 0
    for node in range(len(flow.excess)):
        if flow.excess[node] < 0:
            while flow.excess[node] < 0 and not is_closed(marks, node):
                _feed(graph, flow, marks, node)
            lack -= flow.excess[node]
    return lack


@inlined
def _feed(graph: Graph, flow: Flow, marks: Marks, node: int) -> None:
    """Feeds a lack from the nearest surpluses until a path is full. Closes what it saw if none is left."""
    start, halves = graph.entering
    room, excess, seen, via, queue = flow.room, flow.excess, marks.seen, marks.via, marks.queue
    marks.stamp[0] += 1
    stamp, first = marks.stamp[0], marks.stamp[2]
    seen[node], queue[first] = stamp, node
    position, end = first, first + 1
    while position < end:
        reached = queue[position]
        position += 1
        for at in range(start[reached], start[reached + 1]):
            half = halves[at]
            other = graph.origin[half]
            if room[half] == 0 or seen[other] >= stamp:
                continue
            via[other] = half
            if excess[other] > 0:
                if _send(graph, flow, via, other, node) or excess[node] == 0:
                    return
                if room[half] == 0:
                    continue
            seen[other], queue[end] = stamp, other
            end += 1
    for at in range(first, end):
        seen[queue[at]] = marks.stamp[1]
    marks.stamp[2] = end


@inlined
def _send(graph: Graph, flow: Flow, via: Indices, source: int, sink: int) -> bool:
    """Sends all it can along the halves in `via`. Tells whether that filled one other than the first."""
    amount = min(flow.excess[source], -flow.excess[sink])
    node = signed(source)
    while node != sink:
        amount = min(amount, flow.room[via[node]])
        node = signed(graph.origin[via[node] ^ 1])
    flow.excess[source] -= amount
    flow.excess[sink] += amount
    node, is_full = signed(source), False
    while node != sink:
        half = via[node]
        flow.room[half] -= amount
        flow.room[half ^ 1] += amount
        is_full = is_full or (flow.room[half] == 0 and node != source)
        node = signed(graph.origin[half ^ 1])
    return is_full


@inlined
def least_loss(graph: Graph, flow: Flow, marks: Marks, lack: int) -> float:
    """Returns the least cost of the unmet demand, for a flow that was just settled with this lack."""
    if lack == 0:
        return 0.0
    if len(graph.priority) == 1:
        return float(graph.priority[0] * lack)
    return ration(graph, flow, marks, lack)


@helper
def ration(graph: Graph, flow: Flow, marks: Marks, lack: int) -> float:
    """Moves the lack of a settled flow to the demands of least priority, and returns their cost.

    Each demand in turn gives up all that can flow on to a lack. That greedy rule is optimal, since the
    deliveries that a network allows form a polymatroid. The result is left in the marks of closed nodes.
    """
    closed, loss, in_group, group = marks.queue[: marks.stamp[2]], 0.0, 0, 0
    for node in closed:
        marks.short[node] = 0
    for node in graph.cheapest:
        if lack == 0:
            break
        if graph.group[node] != group:
            loss += graph.priority[group] * in_group
            in_group, group = 0, signed(graph.group[node])
        while lack > 0 and is_closed(marks, node) and marks.short[node] < graph.demand[node]:
            amount = _give_up(graph, flow, marks, node)
            in_group += amount
            lack -= amount
    for node in closed:
        flow.excess[node] -= marks.short[node]
        if is_closed(marks, node):
            marks.worth[node] = graph.priority[group]
        marks.seen[node] = marks.stamp[1]
    return float(loss + graph.priority[group] * in_group)


@inlined
def _give_up(graph: Graph, flow: Flow, marks: Marks, node: int) -> int:
    """Sends what a closed node gets to the nearest lack, and returns the amount.

    If the search reaches no lack, the nodes that it saw count as closed no longer.
    """
    start, halves = graph.entering
    seen, via, queue, first = marks.seen, marks.via, marks.queue, marks.stamp[2]
    seen[node], queue[first] = 0, node
    position, end = first, first + 1
    while position < end and flow.excess[queue[position]] >= 0:
        reached = queue[position]
        position += 1
        for at in range(start[reached], start[reached + 1]):
            other = graph.origin[halves[at]]
            if flow.room[halves[at] ^ 1] > 0 and is_closed(marks, other):
                seen[other], via[other], queue[end] = 0, halves[at] ^ 1, other
                end += 1
    if position == end:
        for at in range(first, end):
            marks.worth[queue[at]] = graph.priority[graph.group[node]]
        return 0
    for at in range(first, end):
        seen[queue[at]] = marks.stamp[1]
    sink = signed(queue[position])
    amount: int = min(graph.demand[node] - marks.short[node], -flow.excess[sink])
    step = sink
    while step != node:
        amount = min(amount, flow.room[via[step]])
        step = signed(graph.origin[via[step]])
    step = sink
    while step != node:
        flow.room[via[step]] -= amount
        flow.room[via[step] ^ 1] += amount
        step = signed(graph.origin[via[step]])
    flow.excess[sink] += amount
    marks.short[node] += amount
    return amount


@inlined
def worth_at(graph: Graph, marks: Marks, node: int) -> float:
    """Returns the cost that a unit of supply saves at a node, after `least_loss`."""
    if not is_closed(marks, node):
        return 0.0
    return float(graph.priority[0] if len(graph.priority) == 1 else marks.worth[node])


@inlined
def greatest_loss(graph: Graph, amount: int) -> float:
    """Returns the most that can be lost if deliveries fall by this amount: the cost of the dearest demand."""
    loss, group = 0.0, len(graph.priority) - 1
    while amount > 0 and group >= 0:
        loss += graph.priority[group] * min(amount, graph.group_demand[group])
        amount -= graph.group_demand[group]
        group -= 1
    return loss


@inlined
def harmless_amount(graph: Graph, loss: float) -> int:
    """Returns the greatest amount whose `greatest_loss` is within this loss, up to the whole demand."""
    amount = 0
    for group in range(len(graph.priority) - 1, -1, -1):
        whole = graph.priority[group] * graph.group_demand[group]
        if whole > loss:
            return amount + int(loss / graph.priority[group])
        amount += graph.group_demand[group]
        loss -= whole
    return amount
