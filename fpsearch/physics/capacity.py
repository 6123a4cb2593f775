"""The physics `capacity`: supply is routed within capacities, so that the least cost is lost."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, cast

import numpy as np

from fpsearch.model.function_model import FunctionModel
from fpsearch.physics.explanation import Routing
from fpsearch.physics.flow_model import FlowModel, power_of_ten
from fpsearch.physics.max_flow import (
    Flow,
    Graph,
    Marks,
    carried,
    greatest_loss,
    least_loss,
    ration,
    set_limit,
    settle,
)
from fpsearch.physics.outage import Outage, fixed_loss, list_dead_arcs
from fpsearch.propagation.wiring import Indices, Integers, Reals, Rows, signed
from fpsearch.runtime import jit
from fpsearch.runtime.jit import by_reference, helper, inlined, kernel

_FLOW_DIGITS = 15
"""Flows are counted more finely than costs, so that rounding a capacity does not show as a shortage."""


@by_reference
class CapacityState(NamedTuple):
    """All that one thread's kernels work on. The flow is that of the outage which was evaluated last."""

    outage: Outage
    graph: Graph
    flow: Flow
    marks: Marks
    shut: Indices  # the number of arcs that the flow has shut, and then those arcs
    loss: Reals  # the cost of the demand that the flow leaves unmet


class CapacityModel(FlowModel[CapacityState]):
    """Finds impacts by maximum flow, in whole numbers."""

    digits = 12
    has_lines = False

    def __init__(self, model: FunctionModel, costs: Sequence[float], watched: Collection[str]) -> None:
        super().__init__(model, costs, watched)
        jit.put_off_unless_cached(_share_out)
        network = self.network
        self._quantum = power_of_ten(float(network.demand.sum()), 1 - _FLOW_DIGITS)
        demand = np.rint(network.demand / self._quantum).astype(np.int64)
        demand[network.demand > 0] = np.maximum(demand[network.demand > 0], 1)
        capacity = np.column_stack([network.forward, network.backward]).ravel()
        # No arc needs to carry more than the whole demand.
        capacity = np.rint(np.minimum(capacity, 2 * network.demand.sum()) / self._quantum).astype(np.int64)
        origin = np.column_stack([network.tail, network.head]).ravel()
        halves = np.arange(len(origin))
        consuming = np.flatnonzero(demand)
        priority, groups = np.unique(self._priorities(demand, consuming), return_inverse=True)
        group, group_demand = np.zeros(len(demand), np.uint32), np.zeros(len(priority), np.int64)
        group[consuming] = groups
        np.add.at(group_demand, groups, demand[consuming])
        self.graph = Graph(
            entering=Rows.grouped(origin[halves ^ 1], halves, len(demand)),
            origin=origin.astype(np.uint32),
            capacity=capacity,
            demand=demand,
            cheapest=consuming[np.argsort(groups, kind="stable")].astype(np.uint32),
            group=group,
            priority=priority,
            group_demand=group_demand,
        )

    def _priorities(self, demand: Integers, nodes: Integers) -> Reals:
        """Returns the cost units that each node loses with a unit of flow.

        Priorities that are equal in the model stay equal, except for a demand that rounding has changed much.
        """
        cost = self.cost_at[nodes] / self.resolution
        ratios = (self.cost_at[nodes] / self.network.demand[nodes]).tolist()
        stated = np.array([float(f"{ratio:.14g}") for ratio in ratios]) * (self._quantum / self.resolution)
        is_off = np.abs(stated * demand[nodes] - cost) > 0.1
        return cast("Reals", np.where(is_off, cost / demand[nodes], stated))

    def new_state(self) -> CapacityState:
        graph, shut = self.graph, np.zeros(len(self.network.tail) + 1, np.uint32)
        loss = np.array([graph.priority @ graph.group_demand])
        return CapacityState(self.new_outage(), graph, Flow.empty(graph), Marks.of(graph), shut, loss)

    def impact_in(self, state: CapacityState) -> int:
        return int(_evaluate(state))

    def routing_in(self, state: CapacityState) -> Routing:
        graph, network = self.graph, self.network
        fresh = state._replace(flow=Flow.empty(graph), shut=np.zeros_like(state.shut))
        _share_out(fresh)
        flow, marks = fresh.flow, fresh.marks
        is_closed = marks.seen == marks.stamp[1]
        short, worth = marks.short * is_closed, marks.worth * is_closed * self.resolution / self._quantum
        carries = (flow.limit - flow.room)[::2]
        price = worth[network.head] - worth[network.tail]
        price = np.where(network.backward > 0, np.abs(price), price)
        return Routing(carries * self._quantum, short * self._quantum, np.maximum(price, 0), worth)


@inlined
def in_units(loss: float) -> int:
    return int(loss + 0.5)


@inlined
def in_units_at_most(loss: float) -> int:
    """Rounds a bound on a loss, so that it stays a bound whatever floating point has done to either."""
    return int(loss + 0.51)


@helper
def _follow_outage(state: CapacityState) -> int:
    """Gives the flow the capacities of the state's outage, settles it, and returns its lack."""
    graph, flow, shut = state.graph, state.flow, state.shut
    for arc in shut[1 : 1 + shut[0]]:
        for half in range(2 * signed(arc), 2 * signed(arc) + 2):
            set_limit(graph, flow, half, graph.capacity[half])
    dead = state.outage.dead[: list_dead_arcs(state.outage)]
    shut[0] = len(dead)
    for at in range(len(dead)):
        shut[1 + at] = dead[at]
        for half in range(2 * signed(dead[at]), 2 * signed(dead[at]) + 2):
            set_limit(graph, flow, half, 0)
    return settle(graph, flow, state.marks)


@helper
def evaluate(state: CapacityState) -> int:
    """Returns the impact of the state's outage."""
    lack = _follow_outage(state)
    state.loss[0] = least_loss(state.graph, state.flow, state.marks, lack)
    return fixed_loss(state.outage) + in_units(state.loss[0])


_evaluate = kernel(evaluate)


@kernel
def _share_out(state: CapacityState) -> None:
    lack = _follow_outage(state)
    if lack > 0:
        ration(state.graph, state.flow, state.marks, lack)


@inlined
def tolerance() -> int:
    return 0


@helper
def prepare(state: CapacityState, wanted: int) -> None:
    """Makes `bound` tight for outages that extend the present one."""
    evaluate(state)


@helper
def bound(state: CapacityState, wanted: int) -> int:
    """Bounds the impact of the state's outage, from the flow of the one that was evaluated last.

    Killing an arc loses at most what it carries.
    """
    amount = 0
    for arc in state.outage.dead[: list_dead_arcs(state.outage)]:
        amount += carried(state.flow, signed(arc))
    return fixed_loss(state.outage) + in_units_at_most(state.loss[0] + greatest_loss(state.graph, amount))
