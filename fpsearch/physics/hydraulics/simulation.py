"""Runs one variant of a network through time, with some links closed and some junctions dry.

A run changes only what the next start resets, and whole numbers or numbers of the file that it puts back. So
no result depends on earlier runs.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.physics.hydraulics import library
from fpsearch.physics.hydraulics.input_text import Variant, input_text
from fpsearch.physics.hydraulics.instant import InstantSolver, Options
from fpsearch.physics.hydraulics.layout import ZERO, NetworkLayout
from fpsearch.physics.hydraulics.project import EpanetProject, Floats
from fpsearch.physics.hydraulics.schedule import Schedule
from fpsearch.physics.hydraulics.soundness import Unsound

_MOST_EVENTS_PER_HOUR = 1000
"""With more steps than this beyond the regular ones, links only flip back and forth."""


class Deficits(NamedTuple):
    """What each junction lacks, in the order of `NetworkLayout.demands`. Times are seconds."""

    mean: Floats
    since: Floats
    time: Floats


class TimeStepper:
    """Keeps a variant open in EPANET. It raises `EpanetError` if EPANET refuses it."""

    def __init__(self, layout: NetworkLayout, variant: Variant, pressure: float, duration: int) -> None:
        self._layout = layout
        self.project = project = EpanetProject(input_text(layout, variant, pressure))
        project.set_time(library.DURATION, duration)
        self._step = project.seconds("EN_gettimeparam", library.HYDRAULIC_STEP)
        self._solver = InstantSolver(project, layout, pressure, variant.guarded)
        self._zero = project.integer("EN_getpatternindex", ZERO.encode())
        self._positions = {junction: position for position, junction in enumerate(layout.demands)}

    def run(
        self,
        schedule: Schedule,
        closed: Collection[str],
        dry: Collection[str],
        options: Options,
        parts: int,
    ) -> Deficits:
        """Returns the deficits, or raises `Unsound` or `NeedsGuards`. Each step is cut into `parts`."""
        project = self.project
        drawing = [junction for junction in dry if junction in self._positions]
        is_wet = np.ones(len(self._positions), np.bool_)
        is_wet[[self._positions[junction] for junction in drawing]] = False
        self._solver.start(options)
        project.call("EN_initH", library.RESET_FLOWS)
        for link in closed:
            project.set_link(project.link(link), library.STATUS, 0)
        volume, lasting = np.zeros(len(is_wet)), np.zeros(len(is_wet))
        since = np.full(len(is_wet), np.inf)
        with self._without_demand(drawing):
            for time, length, deficit in self._steps(schedule, is_wet, dry, parts):
                is_short = deficit > 0
                volume += deficit * length
                lasting[is_short] += length
                since[is_short & (since > time)] = time
        return Deficits(
            np.where(is_wet, np.minimum(volume / schedule.span, schedule.mean), schedule.mean),
            np.where(is_wet, since, schedule.first_demand),
            np.where(is_wet, lasting, schedule.time_in_demand),
        )

    def _steps(
        self, schedule: Schedule, is_wet: NDArray[np.bool_], dry: Collection[str], parts: int
    ) -> Iterator[tuple[int, int, Floats]]:
        """Yields the start, the length and the deficits of each step in which a wet junction is short."""
        project, solver = self.project, self._solver
        step, time, last_limit = max(self._step // parts, 1), 0, 0
        for _ in range(2 * schedule.span // step + _MOST_EVENTS_PER_HOUR * (schedule.span // 3600 + 1)):
            try:
                deficit = solver.deficits(schedule.at(time) * is_wet, dry)
            except Unsound as error:
                raise Unsound(f"{error} at hour {time / 3600:.4g}") from None
            length = 1
            if schedule.duration:
                # By itself, EPANET steps over the end, and over the periods of patterns that start late.
                limit = 1 if solver.tanks.is_at_brink else min(step, schedule.steady_for(time))
                if limit != last_limit:
                    project.set_time(library.HYDRAULIC_STEP, last_limit := limit)
                length = project.seconds("EN_nextH")
                if not 0 < length <= limit:
                    raise Unsound(f"EPANET stops at hour {time / 3600:.4g}")
            if deficit is not None:
                yield time, length, deficit
            time += length
            if time == schedule.span:
                return
        raise Unsound(f"links switch back and forth without end, at hour {time / 3600:.4g}")

    @contextlib.contextmanager
    def _without_demand(self, junctions: list[str]) -> Iterator[None]:
        """Takes the demands off these dry junctions, where they would only slow the solver down.

        If a rule reads the total demand, only the inflows are taken off.
        """
        project, layout = self.project, self._layout
        patterns = {
            (index, demand): project.integer("EN_getdemandpattern", index, demand)
            for junction in junctions
            if not layout.reads_total_demand or junction in layout.inflows
            for index in [project.node(junction)]
            for demand in range(1, project.integer("EN_getnumdemands", index) + 1)
        }
        try:
            for place in patterns:
                project.call("EN_setdemandpattern", *place, self._zero)
            yield
        finally:
            for place, pattern in patterns.items():
                project.call("EN_setdemandpattern", *place, pattern)
