"""Reads a MATPOWER case as a supply network."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats import flow_data
from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.networks import matpower_flows
from fpsearch.formats.networks.matpower_case import BusRow, Case, GeneratorRow, read_case
from fpsearch.formats.networks.supply_network import SupplyNetwork, assume_closed
from fpsearch.formats.places import Place, refusal
from fpsearch.model import values
from fpsearch.model.names import count, listing
from fpsearch.model.validation import Parts

_REFERENCE = 3
"""The type of the bus whose generators balance a power flow, whatever their limits are."""
_ISOLATED = 4
"""The type of a bus that is out of service, with all that is joined to it."""
_MAY_FAIL = {"branch": "branch", "generator": "generator", "dcline": "DC line"}
"""The types of function that may fail, each with its noun."""


def read(path: Path, context: LoadContext) -> Parts:
    """Returns the model in which branches, generators and DC lines may fail, and a bus costs its load."""
    context.accept_only("a MATPOWER case", "closed_links", "rating")
    case = read_case(context.text(path), context)
    context.assume_under_connectivity()
    grid = _NetworkBuilder(case.buses, context)
    running = grid.running(case.generators)
    sources = _sources(running, grid.buses, context)
    grid.add_buses(_dispatchable_loads(running, sources, context))
    grid.add_branches(case)
    grid.add_sources(sources)
    grid.add_dc_lines(case)
    types: dict[str, dict[str, float]] = {"bus": {}}
    types |= {kind: {"probability": PROBABILITY} for kind in _MAY_FAIL}
    parts = grid.network.parts(context, types, {})
    for kind, noun in _MAY_FAIL.items():
        context.assume_for(parts, noun, [kind], "probability", f"probability {PROBABILITY}")
    context.assume_for(parts, "bus", ["bus"], "cost", "cost = load in MW")
    rows = {name: row for name, row in grid.branch_rows.items() if name in parts.functions}
    of_branches, problems = matpower_flows.of_branches(case, rows, context)
    parts = flow_data.add(parts, grid.flow_keys | of_branches, grid.network.place_of, context, problems)
    return parts._replace(notes=parts.notes._replace(labels=grid.labels), unit="MW")


def _sources(
    running: Mapping[str, GeneratorRow], buses: Mapping[float, BusRow], context: LoadContext
) -> dict[str, GeneratorRow]:
    """Returns the generators that are sources, by name.

    A generator is a source if its Pmax is above 0. A reference bus without such a generator still supplies,
    since cases that are made for a power flow often leave the limits of the slack generator at 0.
    """
    powered = {one.bus for one in running.values() if one.pmax > 0}
    at_reference: dict[float, list[str]] = {}
    for name, one in running.items():
        if buses[one.bus].type == _REFERENCE and one.bus not in powered and one.pmax == 0:
            at_reference.setdefault(one.bus, []).append(name)
    slack: list[str] = []
    for names in at_reference.values():
        # If all of them look like dispatchable loads, the first one still balances the power flow.
        slack += [name for name in names if running[name].pmin >= 0] or names[:1]
    if slack:
        what = f"unlimited supply from {listing(slack, 60)} at the reference bus, despite Pmax 0"
        context.assume(what, names=slack)
    sources = {name: one for name, one in running.items() if one.pmax > 0 or name in slack}
    if not sources:
        raise InputError(
            "the case has no source: no generator is in service with Pmax above 0, or at the reference bus"
        )
    context.left_out.update(running.keys() - sources.keys())
    return sources


def _dispatchable_loads(
    running: Mapping[str, GeneratorRow], sources: Mapping[str, GeneratorRow], context: LoadContext
) -> dict[float, list[float]]:
    """Returns the loads that the case writes as generators which can only consume, by bus and in MW."""
    consumers = {name: one for name, one in running.items() if name not in sources and one.pmin < 0}
    loads: dict[float, list[float]] = {}
    for name, one in consumers.items():
        if math.isinf(one.pmin):
            raise refusal(f"{name} is a dispatchable load without a size, since its Pmin is -Inf", one.line)
        loads.setdefault(one.bus, []).append(-one.pmin)
    if consumers:
        context.assume(f"a demand of -Pmin for {count(len(consumers), 'dispatchable load')}", names=consumers)
    return loads


class _NetworkBuilder:
    """Builds the network from the parts of a case that are in service."""

    def __init__(self, buses: Sequence[BusRow], context: LoadContext) -> None:
        self.network = SupplyNetwork()
        self.labels: dict[str, str] = {}
        self.buses: dict[float, BusRow] = {}
        self.flow_keys: dict[str, dict[str, float]] = {}
        """The capacities and demands of all but the branches."""
        self.branch_rows: dict[str, int] = {}
        self._context = context
        for bus in buses:
            first = self.buses.setdefault(bus.number, bus)
            if first is not bus:
                raise refusal(f"{_bus(bus.number)!r} is defined twice, first on line {first.line}", bus.line)

    def running(self, generators: Sequence[GeneratorRow]) -> dict[str, GeneratorRow]:
        """Returns the generators that are in service, by name."""
        running = {}
        for row, one in enumerate(generators, 1):
            name = f"gen:{row}"
            if self._is_connected(name, one.line, one.bus) and one.status > 0:
                running[name] = one
            else:
                self._context.left_out.add(name)
        return running

    def add_buses(self, dispatchable: Mapping[float, list[float]]) -> None:
        """Adds each bus that is in service. Its cost is its load plus its `dispatchable` loads."""
        isolated = []
        for number, bus in self.buses.items():
            if bus.type == _ISOLATED:
                isolated.append(bus)
                self._context.left_out.add(_bus(number))
                continue
            cost = max(bus.load, 0)
            if number in dispatchable:
                cost = values.tidy_sum([cost, *dispatchable[number]])
            self.network.add_node(_bus(number), {"type": "bus", "cost": cost}, Place(bus.line))
            if cost or bus.load:
                self.flow_keys[_bus(number)] = {"demand": cost, "infeed": max(-bus.load, 0)}
        if loaded := [bus for bus in isolated if bus.load > 0]:
            load = sum(bus.load for bus in loaded)
            names = listing([_bus(bus.number) for bus in loaded], 80)
            message = f"left out a load of {load:,.10g} MW at {count(len(loaded), 'isolated bus')} (type 4)"
            self._context.warn(f"{message}: {names}", loaded[0].line)

    def add_branches(self, case: Case) -> None:
        """Adds the branches in service, and the open ones too under `--closed-links available`."""
        out_of_service = []
        for row, (line, one, other, status) in enumerate(case.branches, 1):
            name = f"branch:{row}"
            if not self._is_connected(name, line, one, other):
                continue
            if status == 0:
                out_of_service.append(name)
            if status != 0 or self._context.closed_links == "available":
                self._add_link(name, "branch", line, one, other)
                self.branch_rows[name] = row - 1
        assume_closed(out_of_service, "open branch", self._context)

    def add_sources(self, sources: Mapping[str, GeneratorRow]) -> None:
        for name, one in sources.items():
            self.network.add_node(name, {"type": "generator"}, Place(one.line), source=True)
            self.network.feed(name, _bus(one.bus))
            if one.pmax > 0:
                self.flow_keys[name] = {"capacity": matpower_flows.limit(one.pmax)}
            self.labels[name] = f"bus {one.bus:.15g}"

    def add_dc_lines(self, case: Case) -> None:
        """Adds each DC line in the directions that its limits allow. A negative flow runs backward."""
        for row, (line, one, other, status, pmin, pmax) in enumerate(case.dc_lines, 1):
            name = f"dcline:{row}"
            if not self._is_connected(name, line, one, other) or status <= 0:
                self._context.left_out.add(name)
            elif pmax > 0:
                self._add_link(name, "dcline", line, one, other, one_way=pmin >= 0)
                self.flow_keys[name] = {"capacity": matpower_flows.limit(pmax)}
                if pmin < 0 and -pmin != pmax and one != other:
                    self.flow_keys[name]["reverse_capacity"] = matpower_flows.limit(-pmin)
            elif pmin < 0:
                self._add_link(name, "dcline", line, other, one, one_way=True)
                self.flow_keys[name] = {"capacity": matpower_flows.limit(-pmin)}
            else:
                self._context.left_out.add(name)
                self._context.warn(f"left out {name}, since its Pmin and Pmax allow no flow", line)

    def _add_link(
        self, name: str, kind: str, line: int, tail: float, head: float, *, one_way: bool = False
    ) -> None:
        self.network.add_link(name, {"type": kind}, Place(line), (_bus(tail), _bus(head)), one_way=one_way)
        self.labels[name] = f"buses {tail:.15g}-{head:.15g}"

    def _is_connected(self, name: str, line: int, *numbers: float) -> bool:
        """Tells whether all buses of an element are in service, and notes it as left out if they are not."""
        for number in numbers:
            if number not in self.buses:
                raise refusal(f"{name} is at bus {number:.15g}, which the case does not define", line)
        if any(self.buses[number].type == _ISOLATED for number in numbers):
            self._context.left_out.add(name)
            return False
        return True


def _bus(number: float) -> str:
    """Returns the name of the function for a bus."""
    return f"bus:{number:.15g}"
