"""Checks a solution of EPANET against the laws that it should obey, and reads what it does not deliver."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from fpsearch.physics.hydraulics import library
from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.project import EpanetProject, Floats, Gauge, node_gauge

NOISE = 1e-4
"""A junction that lacks at most this share of its demand is not short."""
_SLACK_EACH_WAY = np.array([[-1e-4], [1e-4]])
"""A pressure may be off by these shares of the required pressure."""
_DEFICIT_SLACK, _DEMAND_SLACK = 1e-3, 1e-6
"""Deliveries may disagree with pressures by these shares of the total deficit and the total demand."""
_BALANCE_SLACK = 1e-3
"""The flows at a junction may fail to add up by this share of the total demand."""
_POWER_SLACK = 0.02
_LEAK_CUBIC_FEET = 1e-5
"""About this much passes per second through a link that EPANET has closed, under 1,000 ft of head."""


class Unsound(Exception):
    """A solution is not to be trusted. The message says why."""


class NeedsGuards(Exception):
    """Some pumps, inflows or emitters do what no real one does. `guards` is for `Variant.guarded`."""

    def __init__(self, guards: Collection[str]) -> None:
        super().__init__()
        self.guards = frozenset(guards)


class Deliveries:
    """Reads the junctions with a demand, in the order of `NetworkLayout.demands`."""

    def __init__(self, project: EpanetProject, layout: NetworkLayout, required: float) -> None:
        self._project, self._required = project, required
        self._pressures = node_gauge(project, layout.demands, library.PRESSURE)
        self._deficits = node_gauge(project, layout.demands, library.DEFICIT)
        self._leak = _LEAK_CUBIC_FEET * layout.cubic_foot

    def deficits(self, demand: Floats) -> Floats | None:
        """Returns what each junction lacks of this demand, or None if none is short.

        EPANET starts each step from full deliveries and stops once the flows hardly change, which may be
        before deliveries have answered to pressures. So its count of deficient nodes alone proves nothing.
        """
        pressure = self._pressures.read()
        is_any_low = demand.dot(pressure < self._required) > 0
        if not is_any_low and not self._project.number("EN_getstatistic", library.DEFICIENT_NODES):
            return None
        reported = self._deficits.read()
        deficit = np.minimum(np.maximum(reported, 0.0), demand)
        share = pressure / self._required
        most, least = demand * (1 - np.sqrt(np.minimum(np.maximum(share + _SLACK_EACH_WAY, 0.0), 1.0)))
        mismatch = np.maximum(np.maximum(deficit - most, least - deficit), 0.0).sum()
        if not mismatch <= _DEFICIT_SLACK * deficit.sum() + _DEMAND_SLACK * demand.sum() + self._leak:
            raise Unsound("deliveries do not agree with pressures")
        deficit[(deficit <= NOISE * demand) | (share >= 1)] = 0.0
        return deficit


class ValveBalance:
    """Checks that as much water reaches each end of a control valve as leaves it.

    Elsewhere, each undamped trial of EPANET keeps that balance. The flow of an active valve lags one behind.
    """

    def __init__(self, project: EpanetProject, layout: NetworkLayout, guarded: frozenset[str]) -> None:
        valves = [words for words, _ in layout.rows["VALVES"] if words[4].upper() in ("PRV", "PSV", "FCV")]
        self._ends = list(dict.fromkeys(end for words in valves for end in words[1:3]))
        meetings = [
            (at, project.link(link), 1.0 if layout.ends[link][1] == end else -1.0)
            for at, end in enumerate(self._ends)
            for link in layout.links_at[end]
        ]
        # A relief or an emitter's outlet is a link that the layout lacks.
        for at, end in enumerate(self._ends):
            for part in f"{end}relief", f"{end}outlet":
                if part in guarded:
                    meetings.append((at, project.link(part), -1.0))
        self._positions = np.array([at for at, _, _ in meetings], np.intp)
        self._signs = np.array([sign for _, _, sign in meetings])
        links = [link for _, link, _ in meetings]
        self._flows = Gauge(project, "EN_getlinkvalue", links, [library.FLOW] * len(links))
        self._demands = node_gauge(project, self._ends, library.DEMAND)
        self._layout = layout

    def check(self, demand: Floats) -> None:
        if not self._ends:
            return
        arriving = np.bincount(self._positions, self._signs * self._flows.read(), len(self._ends))
        errors = np.abs(arriving - self._demands.read())
        if (
            not errors.max()
            <= _BALANCE_SLACK * demand.sum() + 10 * _LEAK_CUBIC_FEET * self._layout.cubic_foot
        ):
            junction = self._layout.aliases.ids[self._ends[errors.argmax()]]
            raise Unsound(f"the flows at junction {junction!r} do not add up")


class Forcers:
    """Watches the parts that EPANET lets move water against any head, unless they are guarded."""

    def __init__(self, project: EpanetProject, layout: NetworkLayout, guarded: frozenset[str]) -> None:
        self._project, self._layout = project, layout
        self._pumps = [
            (pump, project.link(pump), layout.flow_times_head(pump))
            for pump in layout.powers
            if pump not in guarded
        ]
        self._inflows = [(n, project.node(n)) for n in layout.inflows if f"{n}relief" not in guarded]
        self._emitters = [n for n in layout.emitters if f"{n}outlet" not in guarded]
        self._emitter_pressures = node_gauge(project, self._emitters, library.PRESSURE)

    def check(self, dry: Collection[str]) -> None:
        """Raises `NeedsGuards` if any of them misbehaves in the present solution."""
        number, layout = self._project.number, self._layout
        guards = []
        for pump, link, product in self._pumps:
            if number("EN_getlinkvalue", link, library.STATUS):
                lift = -number("EN_getlinkvalue", link, library.HEAD_LOSS)
                flow = number("EN_getlinkvalue", link, library.FLOW)
                due = product * number("EN_getlinkvalue", link, library.SETTING) ** 3
                if due and not (
                    0 < lift < layout.greatest_lift and abs(lift * flow / due - 1) < _POWER_SLACK
                ):
                    guards.append(pump)
        for junction, index in self._inflows:
            if junction not in dry and number("EN_getnodevalue", index, library.HEAD) > layout.ceiling:
                guards.append(f"{junction}relief")
        if self._emitters:
            sucking = np.flatnonzero(self._emitter_pressures.read() < 0)
            if any(self._emitters[at] not in dry for at in sucking):
                guards += [f"{junction}outlet" for junction in self._emitters]
        if guards:
            raise NeedsGuards(guards)
