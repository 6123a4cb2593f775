"""Finds the deficits of one set of failures, by as many simulations as it takes to get a sound one."""

from __future__ import annotations

import contextlib
from collections.abc import Collection

from fpsearch.physics.hydraulics import library
from fpsearch.physics.hydraulics.aliases import LINK, NODE
from fpsearch.physics.hydraulics.input_errors import input_error
from fpsearch.physics.hydraulics.input_text import Variant, input_text
from fpsearch.physics.hydraulics.instant import DAMPED, Options
from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.project import EpanetError
from fpsearch.physics.hydraulics.schedule import Schedule
from fpsearch.physics.hydraulics.simulation import Deficits, TimeStepper
from fpsearch.physics.hydraulics.soundness import NeedsGuards, Unsound
from fpsearch.physics.simulator import NoSolution

_ATTEMPTS: tuple[tuple[Options, int], ...] = (({}, 1), (DAMPED, 1), ({}, 3), (DAMPED, 4))
"""Each attempt has the options with which each instant is first tried, and the parts of a time step."""
_OPEN_VARIANTS = 6


class Engine:
    """Simulates one network. It raises `InputError` if EPANET refuses the network.

    `always_faulty` names what no source reaches even in the intact network.
    """

    def __init__(
        self, layout: NetworkLayout, pressure: float, duration: int, always_faulty: frozenset[str]
    ) -> None:
        self._layout, self._pressure, self._duration = layout, pressure, duration
        self._always_faulty = always_faulty
        self._simulations: dict[Variant, TimeStepper] = {}
        ids = layout.aliases.ids
        self._nodes = {f"node:{ids[alias]}": alias for alias in ids if alias.startswith(NODE)}
        self._links = {f"link:{ids[alias]}": alias for alias in ids if alias.startswith(LINK)}
        try:
            project = self._simulation(Variant()).project
        except EpanetError as error:
            text = input_text(layout, Variant(), pressure, with_numbers=True)
            raise input_error(layout, text, error) from None
        step = project.seconds("EN_gettimeparam", library.PATTERN_STEP)
        start = project.seconds("EN_gettimeparam", library.PATTERN_START)
        self.schedule = Schedule(layout, duration, step, start)
        self.junctions = [f"node:{ids[junction]}" for junction in layout.demands]
        """The names of the junctions with a demand, in the order of all arrays."""
        self._usual_guards: frozenset[str] = frozenset()
        if layout.powers or layout.inflows or layout.emitters:
            # Most sets need the guards that the intact network needs.
            with contextlib.suppress(NoSolution):
                self._usual_guards = self._solve(frozenset())[1]

    def deficits(self, faulty: frozenset[str]) -> Deficits:
        """Returns what each junction lacks with these names faulty, or raises `NoSolution`."""
        return self._solve(faulty)[0]

    def _solve(self, faulty: frozenset[str]) -> tuple[Deficits, frozenset[str]]:
        """Returns the deficits, and the guards that they needed."""
        layout, names = self._layout, faulty | self._always_faulty
        dry = {self._nodes[name] for name in names if name in self._nodes}
        closed = {self._links[name] for name in names if name in self._links}
        closed.update(link for node in dry for link in layout.links_at[node])
        variant = Variant(layout.operated & closed, layout.sensors & dry, self._usual_guards)
        reasons: list[str] = []
        while len(reasons) < len(_ATTEMPTS):
            try:
                return self._run(variant, closed, dry, len(reasons)), variant.guarded
            except NeedsGuards as need:
                variant = variant._replace(guarded=variant.guarded | need.guards)
            except Unsound as error:
                reasons.append(str(error))
            except EpanetError as error:
                raise NoSolution(f"EPANET fails with {error}") from None
        raise NoSolution(reasons[0])

    def _run(self, variant: Variant, closed: Collection[str], dry: Collection[str], attempt: int) -> Deficits:
        return self._simulation(variant).run(self.schedule, closed, dry, *_ATTEMPTS[attempt])

    def _simulation(self, variant: Variant) -> TimeStepper:
        """Returns the simulation of a variant. The variants that were used last stay open."""
        simulation = self._simulations.pop(variant, None)
        if simulation is None:
            simulation = TimeStepper(self._layout, variant, self._pressure, self._duration)
        self._simulations[variant] = simulation
        if len(self._simulations) > _OPEN_VARIANTS:
            self._simulations.pop(next(iter(self._simulations))).project.close()
        return simulation
