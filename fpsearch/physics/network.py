"""Turns the functions that supply each other into a flow network of nodes and arcs.

Node 0 is the *root*, from which an arc leads to each source. A function becomes one of three things:
- one arc, if it is a link between two others or a source with one consumer;
- two nodes with an arc between them, if what it takes in must be limited;
- else one node.
In the first two cases that arc is the function's *own arc*, and carries all that the function takes in.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.model.function import Function
from fpsearch.propagation.wiring import Integers, Reals, Rows

ROOT = 0


class Network(NamedTuple):
    """A flow network. An arc carries up to `forward` from tail to head, and `backward` the other way."""

    tail: Integers
    head: Integers
    forward: Reals
    backward: Reals
    reactance: Reals  # NaN for an arc whose flow can be set freely
    owner: Integers  # by arc, the function whose capacity it has, or -1
    own_arc: Integers  # by function, or -1
    arcs: Rows  # by function, the arcs that carry nothing once it is faulty
    consumer: Integers  # by node, the function whose demand is drawn there, or -1
    demand: Reals  # by node


def network_of(functions: Mapping[str, Function], has_lines: bool) -> Network:
    """Returns the flow network of these functions.

    With `has_lines`, each link with a reactance becomes one arc that keeps its reactance, or is refused.
    Otherwise each function that can fail gets an arc of its own, which a search can narrow.
    """
    return _Builder(functions, has_lines).network()


class _Builder:
    """Decides which functions become arcs, gives nodes to the others, and joins them."""

    def __init__(self, functions: Mapping[str, Function], has_lines: bool) -> None:
        self._functions, self._has_lines = functions, has_lines
        self._numbers = {name: number for number, name in enumerate(functions)}
        self._consumers: dict[str, list[str]] = {name: [] for name in functions}
        for name, function in functions.items():
            for supplier in function.supplied_by:
                self._consumers[supplier].append(name)
        self._arcs: list[tuple[int, int, float, float, float, int]] = []
        self._own_arc = np.full(len(functions), -1)
        self._inlet: dict[str, int] = {}
        self._outlet: dict[str, int] = {}

    def network(self) -> Network:
        links = self._links()
        consumer = [-1]
        for name, function in self._functions.items():
            if name not in links and (function.supplied_by or function.demand or self._consumers[name]):
                self._inlet[name] = len(consumer)
                if self._is_split(name):
                    consumer.append(-1)
                self._outlet[name] = len(consumer)
                consumer.append(self._numbers[name] if function.demand else -1)
        for name in links:
            self._add_link(name)
        for name in self._inlet:
            self._add_inflows(name)
        columns = np.array(self._arcs, float).reshape(-1, 6).T.copy()
        tail, head, owner = (columns[at].astype(np.int64) for at in (0, 1, 5))
        demands = np.array([*(function.demand for function in self._functions.values()), 0.0])
        return Network(
            tail=tail,
            head=head,
            forward=columns[2],
            backward=columns[3],
            reactance=columns[4],
            owner=owner,
            own_arc=self._own_arc,
            arcs=self._dying_arcs(tail, head, len(consumer)),
            consumer=np.array(consumer),
            demand=demands[consumer],
        )

    def _is_split(self, name: str) -> bool:
        function = self._functions[name]
        is_limited = function.capacity < math.inf or (function.can_fail and not self._has_lines)
        return bool(function.supplied_by) and is_limited

    def _links(self) -> dict[str, None]:
        """Returns the functions that become one arc each. No two of them are neighbours."""

        def precedence(name: str) -> tuple[bool, bool]:
            return self._functions[name].reactance is None, not self._is_split(name)

        links: dict[str, None] = {}
        ends: set[str] = set()
        for name in sorted(self._functions, key=precedence):
            function, consumers = self._functions[name], self._consumers[name]
            suppliers = function.supplied_by
            is_one_way = len(consumers) == 1 and len(suppliers) <= 1
            is_two_way = len(suppliers) == 2 and set(suppliers) == set(consumers)
            if is_two_way and any(map(self._is_split, suppliers)):
                is_two_way = False
            neighbours = {*suppliers, *consumers}
            is_apart = name not in ends and name not in neighbours and links.keys().isdisjoint(neighbours)
            if any(self._functions[other].reverse_capacity is not None for other in neighbours):
                is_apart = False  # since the neighbour limits each of its two inflows by an arc
            if (is_one_way or is_two_way) and is_apart and function.only_passes_on:
                links[name] = None
                ends |= neighbours
            elif self._has_lines and function.reactance is not None:
                raise InputError(
                    f"function {name!r} has a reactance, so under dc it must supply only its two suppliers, "
                    "and they must be buses without a capacity or a reactance"
                )
        return links

    def _add_link(self, name: str) -> None:
        function = self._functions[name]
        if len(function.supplied_by) == 2:
            tail, head = (self._outlet[end] for end in function.supplied_by)
            backward = function.capacity if function.reverse_capacity is None else function.reverse_capacity
        else:
            tail = self._outlet[function.supplied_by[0]] if function.supplied_by else ROOT
            head, backward = self._inlet[self._consumers[name][0]], 0
        reactance = function.reactance if self._has_lines and function.reactance is not None else math.nan
        self._own_arc[self._numbers[name]] = len(self._arcs)
        self._arcs.append((tail, head, function.capacity, backward, reactance, self._numbers[name]))

    def _add_inflows(self, name: str) -> None:
        """Adds the arcs into a function that has nodes, other than those that are links."""
        function, inlet, number = self._functions[name], self._inlet[name], self._numbers[name]
        capacity, suppliers = function.capacity, function.supplied_by
        if not suppliers:
            self._own_arc[number] = len(self._arcs)
            self._add_arc(ROOT, inlet, min(capacity, function.infeed or math.inf), number)
            return
        if function.infeed or function.tied_infeed:
            self._add_arc(ROOT, inlet, function.infeed + function.tied_infeed)
        if function.reverse_capacity is None:
            for supplier in filter(self._outlet.__contains__, suppliers):
                self._add_arc(self._outlet[supplier], inlet, math.inf)
        else:
            for supplier, limit in zip(suppliers, (capacity, function.reverse_capacity), strict=True):
                self._add_arc(self._outlet[supplier], inlet, limit, number)
            capacity = math.inf
        if inlet != self._outlet[name]:
            self._own_arc[number] = len(self._arcs)
            self._add_arc(inlet, self._outlet[name], capacity, number)

    def _add_arc(self, tail: int, head: int, capacity: float, owner: int = -1) -> None:
        self._arcs.append((tail, head, capacity, 0, math.nan, owner))

    def _dying_arcs(self, tail: Integers, head: Integers, nodes: int) -> Rows:
        """Returns for each function its own arc, or else all arcs at its node."""
        at_node = Rows.grouped(np.concatenate([tail, head]), np.tile(np.arange(len(tail)), 2), nodes).lists()
        rows = []
        for name, own_arc in zip(self._functions, self._own_arc.tolist(), strict=True):
            is_bus = name in self._inlet and self._inlet[name] == self._outlet[name]
            if is_bus:
                rows.append(at_node[self._inlet[name]])
            else:
                rows.append([own_arc] if own_arc >= 0 else [])
        return Rows.of(rows)
