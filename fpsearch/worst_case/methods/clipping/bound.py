"""Bounds what further failures can cost, by one flow that no single one of them can harm much.

A node of the search has some failures, some *free* candidates, and a budget for more. Give each free
candidate a *share*, so that the shares of any affordable set add up to at most 1. For an *allowance* A,
*clip* the capacity of each free candidate to its share of A, and route supply through the clipped network.
Whichever set then fails, it carries at most A of that flow. So

    impact <= the loss of the clipped flow + the cost of the dearest A units of demand.

With one priority this is convex in A, and its least value is that of the min-cut program's linear relaxation.
The region that is short in the clipped flow gives the slope in A, and its widest clipped arc is the one to
branch on.

The bound holds for sets that leave each *trigger* alive, which is a function whose failure costs more than
its flow: a member of a breaker, one with a cost and no demand, or one with a tied infeed. A set can fell a
trigger only if it has a member on the chain of feeders from a source to some trigger. The search branches on
those chains first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.physics.capacity import CapacityState, in_units_at_most
from fpsearch.physics.max_flow import (
    Flow,
    Graph,
    greatest_loss,
    least_loss,
    set_limit,
    settle,
    worth_at,
)
from fpsearch.physics.outage import fixed_loss, list_dead_arcs
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, Integers, Reals, signed
from fpsearch.runtime.jit import by_reference, helper, inlined
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.tree.cursor import Path


@by_reference
class Clipping(NamedTuple):
    """One thread's free candidates."""

    candidate: Integers  # by arc, the candidate whose own arc it is, or -1
    is_free: NDArray[np.bool_]  # by function


class Cut(NamedTuple):
    """Describes the clipped flow at one allowance."""

    bound: int
    slope: float  # of the bound, as the allowance rises
    widest: int  # the arc into the short region that clipping narrows most, or -1


UNCLIPPED, DEAD = 2.0, -1.0
"""These stand for the share of an arc that cannot fail below a node, and of one that has failed."""


@helper
def share_out(
    state: CapacityState, clipping: Clipping, share: Reals, constraints: Constraints, path: Path
) -> int:
    """Sets the shares for the node at the end of the path, and returns how many more failures it can afford.

    Shares go by weight if the budget binds before the order does, and are otherwise equal.
    """
    depth = path.depth[0]
    budget = constraints.budget - path.weight[depth]
    count, total, order = 0, 0, 0
    for function in constraints.candidates:
        if constraints.weight[function] > budget:
            break
        if clipping.is_free[function] and state.outage.state.status[function] == WORKING:
            count += 1
            total += constraints.weight[function]
            if total <= budget and order < constraints.max_order - depth:
                order += 1
    by_weight = order > 1 and order * (total / count) > budget
    equal = 1 / max(order, 1)
    for arc in range(len(share)):
        function = clipping.candidate[arc]
        if function < 0 or not clipping.is_free[function] or constraints.weight[function] > budget:
            share[arc] = UNCLIPPED
        else:
            share[arc] = constraints.weight[function] / budget if by_weight else equal
    for arc in state.outage.dead[: list_dead_arcs(state.outage)]:
        share[arc] = DEAD
    return order


@inlined
def clip(graph: Graph, flow: Flow, arc: int, share: float, allowance: int) -> None:
    """Gives an arc the capacity that its share allows."""
    for half in range(2 * arc, 2 * arc + 2):
        limit = graph.capacity[half]
        if share <= 1:
            limit = min(limit, int(max(share, 0.0) * allowance))
        if limit != flow.limit[half]:
            set_limit(graph, flow, half, limit)


@helper
def clip_all(graph: Graph, flow: Flow, share: Reals, allowance: int) -> None:
    for arc in range(len(share)):
        clip(graph, flow, arc, share[arc], allowance)


@helper
def cut_of(state: CapacityState, flow: Flow, share: Reals, allowance: int) -> Cut:
    """Settles a flow that is clipped at this allowance, and returns the bound that it gives."""
    graph, marks = state.graph, state.marks
    lack = settle(graph, flow, marks)
    loss = least_loss(graph, flow, marks, lack)
    saving, widest, narrowed = 0.0, -1, 0.0
    for node in marks.queue[: marks.stamp[2]]:
        for at in range(graph.entering.start[node], graph.entering.start[node + 1]):
            half = signed(graph.entering.items[at])
            arc, taken = half // 2, graph.capacity[half] - flow.limit[half]
            if flow.room[half] == 0 and taken > 0 and share[arc] >= 0:
                price = worth_at(graph, marks, node) - worth_at(graph, marks, graph.origin[half])
                saving += max(price, 0.0) * share[arc]
                if taken * price > narrowed:
                    widest, narrowed = arc, taken * price
    dearest, step = greatest_loss(graph, allowance), allowance // 1024 + 1
    slope = (greatest_loss(graph, allowance + step) - dearest) / step - saving
    return Cut(fixed_loss(state.outage) + in_units_at_most(loss + dearest), slope, widest)


@helper
def list_feeders(
    state: CapacityState, clipping: Clipping, watched: Indices, found: Indices, count: int, seen: Integers
) -> int:
    """Appends the free candidates on the chains of feeders of the working `watched` functions to `found`.

    `seen` has a stamp for each function and then the present stamp. It returns the new count.
    """
    wiring, cascade, stamp = state.outage.wiring, state.outage.state, seen[len(seen) - 1]
    for first in watched:
        function = first
        while cascade.status[function] == WORKING and seen[function] != stamp:
            seen[function] = stamp
            if clipping.is_free[function]:
                found[count] = function
                count += 1
            if wiring.suppliers.start[function] < wiring.suppliers.start[function + 1]:
                function = cascade.feeder[function]
    return count
