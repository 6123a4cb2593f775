"""Collects the equipment of a power grid, and makes the same model of it whatever its format was."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats.grids.positions import spread
from fpsearch.formats.load_context import PROBABILITY, LoadContext
from fpsearch.formats.networks.supply_network import SupplyNetwork, assume_closed
from fpsearch.formats.places import Place
from fpsearch.model import values
from fpsearch.model.names import count, listing
from fpsearch.model.notes import Position
from fpsearch.model.validation import Parts

BASE_MVA = 100
"""All reactances are in per unit on this base."""

_PLACEHOLDERS = (9999, 9999.9, 9999.99, 99_999, 999_999)
_LARGEST_REAL_LIMIT = 100_000
"""No branch or generator has a limit above this many MW."""
_MAY_FAIL = {"branch": "branch", "generator": "generator", "dcline": "DC line"}
"""The types of function that may fail, each with its noun."""


def stated_limit(value: float) -> float:
    """Returns a limit, or infinity if it is missing or is a placeholder such as 9999."""
    if not abs(value) <= _LARGEST_REAL_LIMIT or round(abs(value), 3) in _PLACEHOLDERS:
        return math.inf
    return value


def rating(mva: float) -> float:
    """Returns the capacity in MW for a rating in MVA. A rating of 0 stands for no limit."""
    return stated_limit(mva) if mva > 0 else math.inf


def current_rating(amperes: float, kilovolts: float) -> float:
    """Returns the capacity in MW for a limit on the current."""
    if round(amperes, 3) in _PLACEHOLDERS:
        return math.inf
    return rating(math.sqrt(3) * kilovolts * amperes / 1000)


class BranchCircuit(NamedTuple):
    """The electrical data of a branch, a switch or one winding of a transformer."""

    reactance: float
    capacity: float
    is_closed: bool


class Output(NamedTuple):
    """What a file says about the power of a generator, in MW. A limit that it does not give is NaN."""

    scheduled: float
    least: float
    most: float
    is_slack: bool


class GridBuilder:
    """Takes the buses of a grid, and then its equipment. Equipment at a bus out of service is left out."""

    def __init__(self, context: LoadContext) -> None:
        self.context = context
        self.positions: dict[str, Position] = {}
        self._loads: dict[str, list[float]] = {}
        """The loads of each bus in service. Negative ones are set off against the others."""
        self._infeeds: dict[str, list[float]] = defaultdict(list)
        self._dead_loads: dict[str, list[float]] = {}
        """The loads of each bus out of service."""
        self._stars: dict[str, list[str]] = {}
        self._links: list[tuple[str, dict[str, Any], tuple[str, str], bool]] = []
        self._sources: list[tuple[str, str, float]] = []
        self._labels: dict[str, str] = {}
        self._open: dict[str, list[str]] = defaultdict(list)
        self._assumed_capacities: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)

    def add_bus(self, name: str, label: str = "", *, in_service: bool = True) -> None:
        (self._loads if in_service else self._dead_loads)[name] = []
        self._label(name, label)

    def add_load(self, name: str, bus: str, power: float) -> None:
        """Adds a load to its bus. `name` serves only in messages."""
        self._require_number(name, "active power", power)
        self._require_buses(name, [bus])
        (self._loads if bus in self._loads else self._dead_loads)[bus].append(power)

    def add_injection(self, name: str, bus: str, power: float) -> None:
        """Adds a fixed injection. A positive one is a tied infeed of its bus, and a negative one a load."""
        if power > 0:
            self._require_number(name, "active power", power)
            self._require_buses(name, [bus])
            self._infeeds[bus].append(power)
        else:
            self.add_load(name, bus, -power)

    def add_generator(self, name: str, bus: str, output: Output, label: str = "") -> None:
        """Adds a generator in service as a source, or as a load if it can only consume."""
        if not self._is_in_service(name, [bus]):
            return
        most, least = stated_limit(output.most), stated_limit(output.least)
        if output.is_slack and most in (0, math.inf):
            self.assume_capacity("no limit", "slack generator", name)
            most = math.inf
        elif most == math.inf:
            self._require_number(name, "active power", output.scheduled)
            self.assume_capacity("Pmax = scheduled output", "unrated generator", name)
            most = least = output.scheduled
        if most > 0:
            self._sources.append((name, bus, most))
            self._label(name, label, [bus])
            return
        self.context.left_out.add(name)
        demand = -output.scheduled if least == math.inf else -least
        if demand > 0:
            self.context.assume("a generator that can only consume is a load")
            self.add_load(name, bus, demand)

    def add_branch(self, name: str, ends: tuple[str, str], circuit: BranchCircuit, label: str = "") -> None:
        """Adds a line or a transformer with two windings."""
        if self._is_in_service(name, ends) and self._may_carry(name, circuit.is_closed, "open branch"):
            self._add_circuit(name, "branch", ends, circuit)
            self._label(name, label, ends)

    def add_switch(self, name: str, ends: tuple[str, str], circuit: BranchCircuit, label: str = "") -> None:
        """Adds a switch between two buses, which does not fail unless attributes say so."""
        if self._is_in_service(name, ends) and self._may_carry(name, circuit.is_closed, "open switch"):
            self._add_circuit(name, "switch", ends, circuit)
            self._label(name, label, ends)

    def add_star(self, name: str, windings: Sequence[tuple[str, BranchCircuit]], label: str = "") -> None:
        """Adds a transformer with three windings, each given with its bus.

        The transformer is the star point, and its windings cannot fail, so that one failure takes all of it.
        """
        live = {
            f"winding:{name.partition(':')[2]}/{number}": (bus, circuit)
            for number, (bus, circuit) in enumerate(windings, 1)
            if self._is_in_service(name, [bus])
        }
        is_closed = sum(circuit.is_closed for _, circuit in live.values()) >= 2
        if len(live) < 2 or not self._may_carry(name, is_closed, "open branch"):
            return
        self.context.left_out.discard(name)
        self._stars[name] = [bus for bus, _ in live.values()]
        self._label(name, label, self._stars[name])
        for winding, (bus, circuit) in live.items():
            if self._may_carry(winding, circuit.is_closed, "open winding"):
                self._add_circuit(winding, "winding", (bus, name), circuit)

    def add_dc_line(
        self, name: str, ends: tuple[str, str], forward: float, backward: float, label: str = ""
    ) -> None:
        """Adds a DC line in service, with the most that it carries in each direction."""
        if not self._is_in_service(name, ends):
            return
        if not forward > 0:
            ends, forward, backward = (ends[1], ends[0]), backward, 0
        if not forward > 0 or ends[0] == ends[1]:
            self.context.left_out.add(name)
            self.context.warn(f"left out {name}, since its limits and its schedule allow no flow")
            return
        fields = {"type": "dcline", "capacity": _rounded(forward)}
        if backward > 0 and backward != forward:
            fields["reverse_capacity"] = _rounded(backward)
        self._links.append((name, fields, ends, not backward > 0))
        self._label(name, label, ends)

    def assume_capacity(self, what: str, noun: str, name: str) -> None:
        """Records where the capacity of a function comes from, since the file does not state it."""
        self._assumed_capacities[what, noun][name] = None

    def parts(self) -> Parts:
        """Returns the model in which branches, generators and DC lines may fail, and a bus costs its load."""
        if not self._sources:
            raise InputError("the grid has no source: no generator that gives power is in service")
        context = self.context
        context.assume_under_connectivity()
        self._warn_of_dead_loads()
        for noun, links in self._open.items():
            assume_closed(links, noun, context)
        types: dict[str, dict[str, float]] = {"bus": {}, "switch": {}, "winding": {}}
        types |= {kind: {"probability": PROBABILITY} for kind in _MAY_FAIL}
        beside = {name: [bus] for name, bus, _ in self._sources} | self._stars
        parts = self._network().parts(context, types, spread(self.positions, beside))
        for (what, noun), names in self._assumed_capacities.items():
            context.assume(what, "capacity", names, noun)
        for kind, noun in _MAY_FAIL.items():
            context.assume_for(parts, noun, [kind], "probability", f"probability {PROBABILITY}")
        context.assume_for(parts, "bus", ["bus"], "cost", "cost = load in MW")
        labels = {name: label for name, label in self._labels.items() if name in parts.functions}
        return parts._replace(notes=parts.notes._replace(labels=labels), physics="connectivity", unit="MW")

    def _network(self) -> SupplyNetwork:
        """Returns the supply network. A bus with nothing at it, such as a spare busbar, is left out."""
        network = SupplyNetwork()
        used = {end for _, _, ends, _ in self._links for end in ends} | {bus for _, bus, _ in self._sources}
        for bus, loads in self._loads.items():
            net_load = values.tidy_sum(loads)
            demand = max(0.0, net_load)
            if not demand and bus not in used:
                self.context.left_out.add(bus)
                continue
            infeeds = {"infeed": max(0.0, -net_load), "tied_infeed": values.tidy_sum(self._infeeds[bus])}
            network.add_node(bus, {"type": "bus", "cost": demand, "demand": demand, **infeeds}, Place())
        for name in self._stars:
            network.add_node(name, {"type": "branch"}, Place())
        for name, fields, ends, one_way in self._links:
            network.add_link(name, fields, Place(), ends, one_way=one_way)
        for name, bus, capacity in self._sources:
            network.add_node(
                name, {"type": "generator", "capacity": _rounded(capacity)}, Place(), source=True
            )
            network.feed(name, bus)
        return network

    def _add_circuit(self, name: str, kind: str, ends: tuple[str, str], circuit: BranchCircuit) -> None:
        self._require_number(name, "reactance", circuit.reactance)
        fields = {"type": kind, "capacity": _rounded(circuit.capacity)}
        if ends[0] != ends[1]:
            fields["reactance"] = _rounded(circuit.reactance)
        if circuit.capacity == math.inf and kind != "switch":
            self.assume_capacity("no limit", f"unrated {kind}", name)
        self._links.append((name, fields, ends, False))

    def _may_carry(self, name: str, is_closed: bool, noun: str) -> bool:
        """Tells whether a circuit belongs in the model, and records it under `noun` if it is open."""
        if not is_closed:
            self._open[noun].append(name)
        return is_closed or self.context.closed_links == "available"

    def _is_in_service(self, name: str, buses: Sequence[str]) -> bool:
        """Tells whether all buses of an element are in service, and notes it as left out if they are not."""
        self._require_buses(name, buses)
        if all(bus in self._loads for bus in buses):
            return True
        self.context.left_out.add(name)
        return False

    def _require_buses(self, name: str, buses: Iterable[str]) -> None:
        for bus in buses:
            if bus not in self._loads and bus not in self._dead_loads:
                raise InputError(f"{name} is at {bus}, which the grid does not define")

    @staticmethod
    def _require_number(name: str, what: str, value: float) -> None:
        if not math.isfinite(value):
            raise InputError(f"the {what} of {name} is missing, or is not a finite number")

    def _label(self, name: str, label: str, buses: Sequence[str] = ()) -> None:
        """Labels a function with its owner's name for it, or else with the names of its buses."""
        own = name.partition(":")[2]
        if label.strip() not in ("", own):
            self._labels[name] = " ".join(label.split())
        elif buses:
            places = [self._labels.get(bus, bus.partition(":")[2]) for bus in buses]
            if not all(place in own for place in places) or own.isdigit():
                self._labels[name] = " - ".join(places)

    def _warn_of_dead_loads(self) -> None:
        self.context.left_out.update(self._dead_loads)
        loaded = {bus: sum(loads) for bus, loads in self._dead_loads.items() if sum(loads) > 0}
        if loaded:
            self.context.warn(
                f"left out a load of {sum(loaded.values()):,.10g} MW at {count(len(loaded), 'bus')} out of "
                f"service: {listing(list(loaded), 80)}"
            )


def _rounded(value: float) -> float:
    """Returns a value without the noise that converting its unit has left in the last digits."""
    return float(f"{value:.12g}")
