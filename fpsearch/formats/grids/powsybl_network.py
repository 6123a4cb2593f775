"""Fills a `GridBuilder` with the equipment of a pypowsybl network.

The buses are those of its bus-breaker view, in which closed switches within a bay are merged already.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.formats.grids.grid import (
    BASE_MVA,
    BranchCircuit,
    GridBuilder,
    Output,
    current_rating,
    rating,
    stated_limit,
)
from fpsearch.formats.grids.powsybl import Network
from fpsearch.formats.grids.powsybl_limits import BranchLimits
from fpsearch.formats.grids.powsybl_names import function_names
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks import coordinates
from fpsearch.model.names import count, listing

Row = dict[str, Any]
_SIDES = {"": "NONE", "1": "ONE", "2": "TWO", "3": "THREE"}
"""The ending of the columns for each side of an element, and the word for that side in the limits."""
_DC_MARGIN = 1.2
"""pypowsybl rates a DC line at this multiple of its scheduled flow, if a CGMES model does not rate it."""


class Corrections(NamedTuple):
    """Holds what a file says and pypowsybl does not keep, under the ids of pypowsybl."""

    isolated_buses: Collection[str] = ()
    dc_ratings: Mapping[str, float] | None = None
    """The rating of each DC line that has one. If this is given, the limits of pypowsybl do not count."""


def grid_of(network: Network, context: LoadContext, corrections: Corrections | None = None) -> GridBuilder:
    """Returns the grid with all equipment of the network that makes, carries or consumes active power."""
    if context.closed_links == "available":
        # Only retained switches are in the bus-breaker view.
        switches = network.get_switches(attributes=["open", "retained"])
        if hidden := list(switches.index[switches["open"] & ~switches["retained"]]):
            network.update_switches(id=hidden, retained=[True] * len(hidden))
    reader = _PowsyblReader(network, context, corrections or Corrections())
    reader.add_buses()
    reader.add_loads()
    reader.add_branches()
    reader.add_switches()
    reader.add_generators()
    reader.add_dc_lines()
    return reader.grid


class _PowsyblReader:
    """Copies each kind of equipment from the network to the grid."""

    def __init__(self, network: Network, context: LoadContext, corrections: Corrections) -> None:
        self.grid = GridBuilder(context)
        self._network, self._context, self._corrections = network, context, corrections
        self._format = network.source_format
        self._levels = self._rows("voltage_levels")
        self._limits = BranchLimits(network, context.rating)
        self._buses: dict[str, str] = {}

    def add_buses(self) -> None:
        rows = self._rows("bus_breaker_view_buses")
        for key, row in rows.items():
            level = row["voltage_level_id"]
            if not row["name"] and self._levels[level]["name"] and key.startswith(level):
                row["name"] = self._levels[level]["name"] + key.removeprefix(level)
        self._buses = self._names("bus", rows)
        substations = self._extension("substationPosition")
        places = {}
        for key, row in rows.items():
            name = self._buses[key]
            self.grid.add_bus(name, _label(row), in_service=key not in self._corrections.isolated_buses)
            places[name] = substations.get(self._levels[row["voltage_level_id"]]["substation_id"], {})
        self.grid.positions = coordinates.positions_of(places)

    def add_loads(self) -> None:
        for key, row in self._rows("loads").items():
            if row["connected"]:
                self.grid.add_load(f"load {row['name'] or key!r}", self._bus(row), row["p0"])
        for key, row in self._rows("batteries").items():
            if row["connected"]:
                self._context.assume("storage charges or discharges as scheduled")
                self.grid.add_injection(f"battery {row['name'] or key!r}", self._bus(row), row["target_p"])

    def add_branches(self) -> None:
        lines, ties = self._rows("lines"), self._rows("tie_lines")
        transformers, stars = self._rows("2_windings_transformers"), self._rows("3_windings_transformers")
        halves = self._rows("boundary_lines")
        unpaired = {key: row for key, row in halves.items() if not row["paired"]}
        names = self._names("branch", lines | transformers | stars | ties | unpaired)
        for key, row in lines.items():
            self._add_line(names[key], row, row["x"], [(key, row, "1"), (key, row, "2")])
        for key, row in transformers.items():
            self._add_transformer(names[key], key, row)
        for key, row in stars.items():
            windings = [(self._bus(row, side), self._winding(names[key], key, row, side)) for side in "123"]
            self.grid.add_star(names[key], windings, _label(row))
        for key, row in ties.items():
            sides = [
                (half, halves[half], "") for half in (row["boundary_line1_id"], row["boundary_line2_id"])
            ]
            self._add_line(names[key], row, sum(half["x"] for _, half, _ in sides), sides)
        self._add_boundaries({names[key]: (key, row) for key, row in unpaired.items()})
        if self._format == "UCTE":
            loaded = {row["pairing_key"]: None for row in halves.values() if row["paired"] and row["p0"]}
            if loaded:
                self._context.warn(f"left out the load within a tie line, at {listing(list(loaded), 80)}")

    def add_switches(self) -> None:
        rows = {key: row for key, row in self._rows("switches").items() if row["retained"]}
        for key, name in self._names("switch", rows).items():
            row = rows[key]
            capacity = current_rating(_number(row.get("currentLimit")), self._voltage(row))
            ends = self._bus(row, "1"), self._bus(row, "2")
            self.grid.add_switch(name, ends, BranchCircuit(0, capacity, not row["open"]), _label(row))

    def add_generators(self) -> None:
        rows = self._rows("generators")
        slack = self._slack_generators(rows)
        for key, name in self._names("gen", rows).items():
            row = rows[key]
            if row["connected"]:
                output = Output(row["target_p"], row["min_p"], row["max_p"], key in slack)
                self.grid.add_generator(name, self._bus(row), output, _label(row))
            else:
                self._context.left_out.add(name)

    def add_dc_lines(self) -> None:
        rows = self._rows("hvdc_lines")
        stations = self._rows("lcc_converter_stations") | self._rows("vsc_converter_stations") if rows else {}
        ranges = self._extension("hvdcOperatorActivePowerRange")
        for key, name in self._names("dcline", rows).items():
            row = rows[key]
            if not (row["connected1"] and row["connected2"]):
                self._context.left_out.add(name)
                continue
            forward = backward = self._dc_rating(key, row)
            if key in ranges:
                forward, backward = ranges[key]["opr_from_cs1_to_cs2"], ranges[key]["opr_from_cs2_to_cs1"]
            elif forward == math.inf:
                self.grid.assume_capacity("capacity = scheduled flow", "unrated DC line", name)
                is_forward = row["converters_mode"].startswith("SIDE_1_RECTIFIER")
                forward, backward = (row["target_p"], 0) if is_forward else (0, row["target_p"])
            one, other = (self._bus(stations[row[f"converter_station{side}_id"]]) for side in "12")
            self.grid.add_dc_line(name, (one, other), forward, backward, _label(row))
        if nodes := list(self._rows("dc_nodes")):
            self._context.warn(f"left out the DC grid, which fpsearch does not read: {listing(nodes, 80)}")

    def _dc_rating(self, key: str, row: Row) -> float:
        """Returns the rating that the file gives to a DC line, or infinity if it gives none."""
        if self._corrections.dc_ratings is not None:
            return self._corrections.dc_ratings.get(key, math.inf)
        is_made_up = self._format == "CGMES" and math.isclose(row["max_p"], _DC_MARGIN * row["target_p"])
        return math.inf if is_made_up else rating(row["max_p"])

    def _add_line(self, name: str, row: Row, ohms: float, sides: Sequence[tuple[str, Row, str]]) -> None:
        """Adds a line, given the id, the row and the side under which the network has each of its ends."""
        reactance = ohms * BASE_MVA / math.prod(self._voltage(end, side) for _, end, side in sides)
        capacity = min(self._capacity(name, *end) for end in sides)
        is_closed = all(end[f"connected{side}"] for _, end, side in sides)
        one, other = (self._bus(end, side) for _, end, side in sides)
        label = "" if self._format == "PSS/E" else _label(row)  # pypowsybl makes up the name of such a line
        self.grid.add_branch(name, (one, other), BranchCircuit(reactance, capacity, is_closed), label)

    def _add_transformer(self, name: str, key: str, row: Row) -> None:
        reactance = _per_unit(
            row["x_at_current_tap"], row["rho"], *(self._voltage(row, side) for side in "12")
        )
        capacity = min(self._capacity(name, key, row, side) for side in "12")
        if capacity == math.inf:
            # The key for the nominal power in a UCTE file is misspelt in pypowsybl.
            capacity = self._nameplate(
                name, min(rating(row["rated_s"]), rating(_number(row.get("nomimalPower"))))
            )
        circuit = BranchCircuit(reactance, capacity, row["connected1"] and row["connected2"])
        self.grid.add_branch(name, (self._bus(row, "1"), self._bus(row, "2")), circuit, _label(row))

    def _winding(self, name: str, key: str, row: Row, side: str) -> BranchCircuit:
        voltages = self._voltage(row, side), row["rated_u0"]
        reactance = _per_unit(row[f"x{side}_at_current_tap"], row[f"rho{side}"], *voltages)
        capacity = self._capacity(name, key, row, side)
        if capacity == math.inf:
            capacity = self._nameplate(name, rating(row[f"rated_s{side}"]))
        return BranchCircuit(reactance, capacity, row[f"connected{side}"])

    def _nameplate(self, name: str, power: float) -> float:
        """Returns a transformer's rated power, and records that it stands in for a limit."""
        if power < math.inf:
            self.grid.assume_capacity("capacity = rated power", "transformer", name)
        return power

    def _add_boundaries(self, lines: Mapping[str, tuple[str, Row]]) -> None:
        """Adds each line that leaves the grid, with a bus at its far end for the scheduled exchange."""
        if not lines:
            return
        self._context.assume(f"imports and exports as scheduled on {count(len(lines), 'boundary line')}")
        generation = self._rows("boundary_lines_generation")
        for name, (key, row) in lines.items():
            own = name.partition(":")[2]
            far = f"boundary:{own}"
            self.grid.add_bus(far, row["pairing_key"])
            if self._bus(row) in self.grid.positions:
                self.grid.positions[far] = self.grid.positions[self._bus(row)]
            reactance = row["x"] * BASE_MVA / self._voltage(row) ** 2
            circuit = BranchCircuit(reactance, self._capacity(name, key, row, ""), row["connected"])
            self.grid.add_branch(name, (self._bus(row), far), circuit, _label(row))
            if not row["connected"]:
                continue
            self.grid.add_load(name, far, row["p0"])
            if key not in generation:
                continue
            given = generation[key]
            if 0 < stated_limit(given["max_p"]) < math.inf:
                output = Output(given["target_p"], given["min_p"], given["max_p"], is_slack=False)
                self.grid.add_generator(f"import:{own}", far, output)
            elif not math.isnan(given["target_p"]):
                self.grid.add_load(name, far, -given["target_p"])

    def _slack_generators(self, rows: Mapping[str, Row]) -> set[str]:
        """Returns the generators that balance a power flow, and those that stand for an outside grid.

        As in a MATPOWER case, a generator with a Pmax of 0 counts only if no other at its bus gives power.
        """
        buses = {row["bus_id"] for row in self._extension("slackTerminal").values()}
        priorities = self._extension("referencePriorities")
        powered = {row["bus_id"] for row in rows.values() if row["connected"] and row["max_p"] > 0}
        slack = set()
        for key, row in rows.items():
            balances = row["bus_id"] in buses or priorities.get(key, {}).get("priority", 0) > 0
            is_outside = row.get("CGMES.originalClass") == "ExternalNetworkInjection"
            if (balances or is_outside) and (row["max_p"] > 0 or row["bus_id"] not in powered):
                slack.add(key)
        return slack

    def _capacity(self, name: str, key: str, row: Row, side: str) -> float:
        if self._limits.lacks_choice(key, _SIDES[side]):
            self.grid.assume_capacity(
                f"rating a in place of a missing {self._context.rating}", "branch", name
            )
        if self._limits.has_several_sets(key, _SIDES[side]):
            self.grid.assume_capacity("the tightest of several sets of limits", "branch", name)
        return self._limits.capacity(key, _SIDES[side], self._voltage(row, side))

    def _bus(self, row: Row, side: str = "") -> str:
        return self._buses[row[f"bus_breaker_bus{side}_id"]]

    def _voltage(self, row: Row, side: str = "") -> float:
        """Returns the nominal voltage at one side of an element, in kV."""
        return float(self._levels[row[f"voltage_level{side}_id"]]["nominal_v"])

    def _names(self, prefix: str, rows: Mapping[str, Row]) -> dict[str, str]:
        return function_names(prefix, {key: row["name"] for key, row in rows.items()}, self._format)

    def _rows(self, table: str) -> dict[str, Row]:
        """Returns the rows of one of the network's tables, by id."""
        return dict(getattr(self._network, f"get_{table}")(all_attributes=True).to_dict("index"))

    def _extension(self, name: str) -> dict[str, Row]:
        frame = self._network.get_extensions(name)
        return dict(zip(frame.index, frame.to_dict("records"), strict=True))


def _per_unit(ohms: float, ratio: float, first_voltage: float, second_voltage: float) -> float:
    """Returns the reactance of a transformer in per unit, times its tap ratio.

    `ohms` is at the second side, and `ratio` is the second voltage over the first, at the present tap.
    """
    return ohms * BASE_MVA / (ratio * first_voltage * second_voltage) if ratio else math.nan


def _label(row: Row) -> str:
    """Returns the owner's name for an element. pypowsybl keeps the names of a UCTE file as properties."""
    return str(row["name"] or row.get("elementName") or row.get("geographicalName") or "")


def _number(text: str | None) -> float:
    """Returns the number in a property, or NaN if the element does not have that property."""
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan
