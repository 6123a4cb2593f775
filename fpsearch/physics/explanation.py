"""Puts a flow into the user's terms: who is short, what holds the supply back, and what the model lacks."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.model.names import count, listing
from fpsearch.physics.network import Network
from fpsearch.propagation.shortage import Bottleneck, Routed, Shortage
from fpsearch.propagation.wiring import Integers, Reals
from fpsearch.results import Remark, RemarkKind

_LEAST_PRICE = 0.1
"""A bottleneck is named if its price is at least this share of the lowest priority that is short."""


class Routing(NamedTuple):
    """One flow that loses the least, in the model's own units."""

    flow: Reals  # by arc, from its tail to its head
    short: Reals  # by node
    price: Reals  # by arc, the cost that one more unit of its capacity saves at most
    worth: Reals  # by node with a demand, the cost that one more unit of supply there saves at most


class Explainer(NamedTuple):
    """Explains the flows in one network."""

    network: Network
    names: Sequence[str]  # by function
    cost_at: Reals  # by node, the cost of its whole demand
    flow_step: float  # amounts are rounded to this power of ten
    cost_step: float

    def routed(self, routing: Routing, faulty: Container[str]) -> Routed:
        """Returns the shortages, bottlenecks and flows of the functions that are not faulty."""
        network, is_short = self.network, routing.short > self.flow_step / 2
        priority = self.cost_at / np.where(network.demand > 0, network.demand, np.inf)
        shortages = []
        for node in np.flatnonzero(is_short).tolist():
            if (name := self.names[network.consumer[node]]) not in faulty:
                short = routing.short[node]
                amounts = _tidy(short, self.flow_step), _tidy(short * priority[node], self.cost_step)
                shortages.append(Shortage(name, float(network.demand[node]), *amounts))
        capacity = np.where(routing.flow < 0, network.backward, network.forward)
        flows: dict[str, float] = {}
        bottlenecks = []
        for arc in np.flatnonzero((network.owner >= 0) & np.isfinite(capacity)).tolist():
            if (name := self.names[network.owner[arc]]) not in faulty:
                flows[name] = max(flows.get(name, 0.0), _tidy(abs(routing.flow[arc]), self.flow_step))
                is_full = abs(routing.flow[arc]) > capacity[arc] - self.flow_step
                if shortages and is_full and (price := routing.price[arc]) > 0:
                    bottlenecks.append(Bottleneck(name, float(capacity[arc]), float(f"{price:.6g}")))
        bottlenecks.sort(key=lambda one: (-one.price, -one.capacity))
        # If even the first price is low, that sets the scale.
        scale = min(
            [*priority[is_short & (priority > 0)], *(one.price for one in bottlenecks[:1])], default=0
        )
        # A demand that is served in full, and is worth no more than its supply, could be short at no cost.
        is_spared = ~is_short & (priority > 0) & np.isclose(routing.worth, priority, rtol=1e-6, atol=0)
        return Routed(
            shortages=tuple(sorted(shortages, key=lambda shortage: -shortage.cost)),
            bottlenecks=tuple(one for one in bottlenecks if one.price >= _LEAST_PRICE * scale),
            could_fall_elsewhere=bool(shortages and is_spared.any()),
            flows=flows,
        )

    def remarks(self, has_lines: bool) -> Iterator[Remark]:
        """Yields a caution for each kind of missing data that lowers impacts, and then their meaning."""
        network, caution = self.network, RemarkKind.CAUTION
        if not network.demand.any():
            yield Remark("No function has a demand, so only what is faulty counts.", caution)
        if free := self._listed(network.consumer[(network.demand > 0) & (self.cost_at == 0)]):
            yield Remark(f"A shortage costs nothing at {free}, for lack of a cost.", caution)
        is_link = network.backward > 0
        # A coupler, which has no reactance, seldom has a rating.
        is_unlimited = is_link & (network.reactance != 0) & np.isinf(network.forward)
        if unlimited := self._listed(network.owner[is_unlimited]):
            share = f"{is_unlimited.sum():,} of {count(int(is_link.sum()), 'link')}"
            yield Remark(f"No capacity limits the flow of {share}: {unlimited}.", caution)
        if has_lines and (steered := self._listed(network.owner[is_link & np.isnan(network.reactance)])):
            yield Remark(f"Without a reactance, the flow can be set freely in {steered}.", caution)
        yield Remark(
            f"Impacts are rounded to {self.cost_step:g}. Where demands of equal priority compete, the total "
            "loss is exact, but other ways to share it out may be as good.",
            RemarkKind.MEANING,
        )

    def _listed(self, functions: Integers) -> str:
        return (
            listing([self.names[function] for function in functions.tolist()], 50) if len(functions) else ""
        )


def _tidy(amount: float, step: float) -> float:
    """Rounds an amount to a step that is a power of ten."""
    return round(float(amount), -round(math.log10(step)))
