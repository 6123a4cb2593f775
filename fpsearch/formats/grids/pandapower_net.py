"""Reads a pandapower network from its tables, which it never changes."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from fpsearch.errors import InputError
from fpsearch.formats.grids.grid import BASE_MVA, BranchCircuit, GridBuilder, Output, current_rating, rating
from fpsearch.formats.grids.pandapower_transformers import reactances
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks import coordinates
from fpsearch.model.names import count
from fpsearch.model.validation import Parts

_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
"""The table of the element that a switch opens, by the switch's `et`."""
_PHASES = ("p_a_mw", "p_b_mw", "p_c_mw")
_LOADS = {
    "load": ("p_mw",),
    "asymmetric_load": _PHASES,
    "ward": ("ps_mw", "pz_mw"),
    "xward": ("ps_mw", "pz_mw"),
}
"""The columns whose sum is the load, for each table of loads."""
_NOT_READ = ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "load_dc", "source_dc")


class _Row:
    """One row of a table. A value that is NaN or None counts as not given."""

    def __init__(self, table: str, index: object, cells: Mapping[str, Any]) -> None:
        self.name, self._cells = f"{table}:{index}", cells

    def text(self, column: str) -> str:
        value = self._cells.get(column)
        return "" if str(value) in ("None", "nan", "<NA>") else str(value)

    def number(self, column: str, default: float = math.nan) -> float:
        if not self.text(column):
            return default
        try:
            return float(self._cells[column])
        except (TypeError, ValueError):
            raise InputError(f"{column} of {self.name} must be a number, not {self.text(column)!r}") from None

    def is_set(self, column: str) -> bool:
        return bool(self.number(column, 0))

    def bus(self, column: str = "bus") -> str:
        return f"bus:{self.number(column):.0f}"

    def power(self, *columns: str) -> float:
        """Returns the sum of these columns, scaled as the row says."""
        return sum(map(self.number, columns)) * self.number("scaling", 1)

    def derated(self, capacity: float) -> float:
        """Returns the part of a rated capacity that the derating factor and the highest loading allow."""
        share = self.number("df", 1) * self.number("max_loading_percent", 100) / 100
        return rating(capacity * share)


def read(net: Mapping[str, Any], context: LoadContext) -> Parts:
    """Returns the model of the network. A function is named by its table and its index, as in line:3."""
    context.accept_only("a pandapower network", "closed_links")
    reader = _PandapowerReader(net, context)
    reader.add_buses()
    reader.add_loads()
    reader.add_fixed_injections()
    reader.add_switches()
    reader.add_lines()
    reader.add_transformers()
    reader.add_series_elements()
    reader.add_generators()
    reader.add_dc_lines()
    return reader.grid.parts()


class _PandapowerReader:
    """Copies each kind of equipment from the network to the grid."""

    def __init__(self, net: Mapping[str, Any], context: LoadContext) -> None:
        self.grid = GridBuilder(context)
        self._net, self._context = net, context
        self._voltages = {bus.name: bus.number("vn_kv") for bus in self._rows("bus")}
        self._open_ends: dict[str, set[str]] = defaultdict(set)
        """The buses from which open switches part each line and transformer."""
        for switch in self._rows("switch"):
            if switch.text("et") in _SWITCHED and not switch.is_set("closed"):
                element = f"{_SWITCHED[switch.text('et')]}:{switch.number('element'):.0f}"
                self._open_ends[element].add(switch.bus())

    def add_buses(self) -> None:
        places = {}
        for bus in self._rows("bus"):
            self.grid.add_bus(bus.name, bus.text("name"), in_service=bus.is_set("in_service"))
            places[bus.name] = _place(bus.text("geo"))
        self.grid.positions = coordinates.positions_of(places)

    def add_loads(self) -> None:
        for table, columns in _LOADS.items():
            for row in self._in_service(table):
                self.grid.add_load(row.name, row.bus(), row.power(*columns))
        for row in self._in_service("motor"):
            share = row.number("loading_percent") / (row.number("efficiency_percent") or math.nan)
            self.grid.add_load(row.name, row.bus(), row.power("pn_mech_mw") * share)

    def add_fixed_injections(self) -> None:
        """Adds what follows a schedule. As in pandapower, none of it keeps an island alive."""
        fixed = [
            (row, row.power("p_mw")) for row in self._in_service("sgen") if not row.is_set("controllable")
        ]
        fixed += [(row, row.power(*_PHASES)) for row in self._in_service("asymmetric_sgen")]
        if fixed:
            amount = count(len(fixed), "static generator")
            self._context.assume(f"scheduled output, no failure and no islanding for {amount}")
        for row in self._in_service("storage"):
            self._context.assume("storage charges or discharges as scheduled")
            fixed.append((row, -row.power("p_mw")))
        for row, power in fixed:
            self.grid.add_injection(row.name, row.bus(), power)

    def add_switches(self) -> None:
        for row in self._rows("switch"):
            if row.text("et") == "b":
                # pandapower splits the impedance of a switch so that its resistance is twice its reactance.
                reactance = self._per_unit(max(row.number("z_ohm", 0), 0) / math.sqrt(5), row.bus())
                capacity = current_rating(1000 * row.number("in_ka"), self._voltage(row.bus()))
                circuit = BranchCircuit(reactance, capacity, row.is_set("closed"))
                self.grid.add_switch(row.name, (row.bus(), row.bus("element")), circuit, row.text("name"))

    def add_lines(self) -> None:
        for row in self._rows("line"):
            ends = row.bus("from_bus"), row.bus("to_bus")
            reactance = self._per_unit(row.number("x_ohm_per_km") * row.number("length_km"), ends[0])
            capacity = current_rating(1000 * row.number("max_i_ka"), self._voltage(ends[0]))
            self._add_circuits(row, ends, reactance, row.derated(capacity))

    def add_transformers(self) -> None:
        two_windings, three_windings = reactances(self._net)
        for row, reactance in zip(self._rows("trafo"), two_windings, strict=True):
            ends = row.bus("hv_bus"), row.bus("lv_bus")
            self._add_circuits(row, ends, reactance, row.derated(rating(row.number("sn_mva"))))
        for row, own in zip(self._rows("trafo3w"), three_windings, strict=True):
            windings = []
            for side, reactance in zip(("hv", "mv", "lv"), own, strict=True):
                bus = row.bus(f"{side}_bus")
                is_closed = row.is_set("in_service") and bus not in self._open_ends[row.name]
                capacity = row.derated(rating(row.number(f"sn_{side}_mva")))
                windings.append((bus, BranchCircuit(reactance, capacity, is_closed)))
            self.grid.add_star(row.name, windings, row.text("name"))

    def add_series_elements(self) -> None:
        for row in self._rows("impedance"):
            base = row.number("sn_mva") or math.nan
            self.grid.assume_capacity("capacity = sn_mva", "impedance", row.name)
            ends = row.bus("from_bus"), row.bus("to_bus")
            self._add_circuits(row, ends, row.number("xft_pu") * BASE_MVA / base, rating(base))
        for row in self._rows("tcsc"):
            self._context.assume("each series compensator keeps its firing angle")
            angle = math.radians(row.number("thyristor_firing_angle_degree"))
            reactor = (2 * (math.pi - angle) + math.sin(2 * angle)) / (
                math.pi * (row.number("x_l_ohm") or math.nan)
            )
            susceptance = reactor + 1 / (row.number("x_cvar_ohm") or math.nan)
            ends = row.bus("from_bus"), row.bus("to_bus")
            self._add_circuits(row, ends, self._per_unit(1 / (susceptance or math.nan), ends[0]), math.inf)

    def add_generators(self) -> None:
        for table in "ext_grid", "gen", "sgen":
            for row in self._in_service(table):
                if table != "sgen" or row.is_set("controllable"):
                    is_slack = table == "ext_grid" or row.is_set("slack")
                    output = Output(
                        row.power("p_mw"), row.number("min_p_mw"), row.number("max_p_mw"), is_slack
                    )
                    self.grid.add_generator(row.name, row.bus(), output, row.text("name"))

    def add_dc_lines(self) -> None:
        """Adds each DC line in the direction of its schedule, as pandapower's optimal power flow does."""
        for row in self._in_service("dcline"):
            flow, most = row.number("p_mw", 0), rating(row.number("max_p_mw"))
            if most == math.inf:
                self.grid.assume_capacity("capacity = scheduled flow", "unrated DC line", row.name)
                most = abs(flow)
            forward, backward = most if flow >= 0 else 0, most if flow <= 0 else 0
            ends = row.bus("from_bus"), row.bus("to_bus")
            self.grid.add_dc_line(row.name, ends, forward, backward, row.text("name"))
        if tables := [table for table in _NOT_READ if self._in_service(table)]:
            self._context.warn(f"left out the DC grid, which fpsearch does not read: {', '.join(tables)}")

    def _add_circuits(self, row: _Row, ends: tuple[str, str], reactance: float, capacity: float) -> None:
        """Adds a branch for each of the parallel circuits of a row, so that each fails alone."""
        parallel = row.number("parallel", 1)
        if parallel not in range(1, 1001):
            raise InputError(
                f"parallel of {row.name} must be a whole number from 1 to 1,000, not {parallel:g}"
            )
        circuit = BranchCircuit(
            reactance, capacity, row.is_set("in_service") and not self._open_ends[row.name]
        )
        for number in range(1, int(parallel) + 1):
            name = row.name if parallel == 1 else f"{row.name}/{number}"
            self.grid.add_branch(name, ends, circuit, row.text("name"))

    def _per_unit(self, ohms: float, bus: str) -> float:
        return ohms * BASE_MVA / self._voltage(bus) ** 2

    def _voltage(self, bus: str) -> float:
        """Returns the nominal voltage of a bus in kV, or NaN if it has none."""
        return self._voltages.get(bus) or math.nan

    def _rows(self, table: str) -> Iterator[_Row]:
        if table in self._net:
            frame = self._net[table]
            for index, cells in zip(frame.index, frame.to_dict("records"), strict=True):
                yield _Row(table, index, cells)

    def _in_service(self, table: str) -> list[_Row]:
        """Returns the rows of a table that are in service, and notes the others as left out."""
        rows = list(self._rows(table))
        self._context.left_out.update(row.name for row in rows if not row.is_set("in_service"))
        return [row for row in rows if row.is_set("in_service")]


def _place(geojson: str) -> dict[str, object]:
    """Returns the coordinates of a GeoJSON point, or none if the text is not one."""
    try:
        x, y, *_ = json.loads(geojson)["coordinates"]
    except (KeyError, TypeError, ValueError):
        return {}
    return {"x": x, "y": y}
