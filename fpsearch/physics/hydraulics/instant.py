"""Solves a network at one instant, and tries again with other settings until the solution is sound."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator, Mapping

from fpsearch.physics.hydraulics import library
from fpsearch.physics.hydraulics.layout import Layout
from fpsearch.physics.hydraulics.library import ACCURACY, CHECK_FREQUENCY, DAMPING_LIMIT, LAST_CHECK, TRIALS
from fpsearch.physics.hydraulics.project import EpanetError, Floats, Project
from fpsearch.physics.hydraulics.soundness import Deliveries, Forcers, Unsound
from fpsearch.physics.hydraulics.tanks import Tanks

_LEAST_TRIALS = 60
RETRIES: tuple[Mapping[int, float], ...] = (
    {ACCURACY: 1e-5, TRIALS: 100},
    {ACCURACY: 1e-7, TRIALS: 100},
    {ACCURACY: 1e-5, TRIALS: 200, DAMPING_LIMIT: 0.1, CHECK_FREQUENCY: 10, LAST_CHECK: 100},
    {TRIALS: 200, CHECK_FREQUENCY: 1, LAST_CHECK: 30},
    {TRIALS: 200, LAST_CHECK: 0},
    {TRIALS: 400, DAMPING_LIMIT: 1e6, CHECK_FREQUENCY: 5, LAST_CHECK: 50},
)
"""The solver's options for each further try. No accuracy is taken that is looser than the file's."""


class InstantSolver:
    """Solves one project at its present time. It leaves the options as it found them."""

    def __init__(self, project: Project, layout: Layout, pressure: float, guarded: frozenset[str]) -> None:
        self._project, self._layout = project, layout
        self.tanks = Tanks(project, layout)
        self.deliveries = Deliveries(project, layout, pressure)
        self._forcers = Forcers(project, layout, guarded)
        project.set_option(TRIALS, max(project.number("EN_getoption", TRIALS), _LEAST_TRIALS))
        self._options = {
            option: project.number("EN_getoption", option)
            for option in (TRIALS, ACCURACY, CHECK_FREQUENCY, LAST_CHECK, DAMPING_LIMIT)
        }

    def deficits(self, demand: Floats, dry: Collection[str], first: Mapping[int, float]) -> Floats | None:
        """Returns what each junction lacks, or None if none is short. `first` has the first try's options."""
        try:
            if not first:
                return self._solve(demand, dry)
            with self._using(first):
                return self._solve(demand, dry)
        except Unsound as error:
            problem = error
        for options in RETRIES:
            try:
                self._disturb()
                with self._using(options):
                    return self._solve(demand, dry)
            except Unsound as error:
                problem = error
        raise problem

    def _solve(self, demand: Floats, dry: Collection[str]) -> Floats | None:
        self._converge(dry)
        throttled: list[str] = []
        while new := [tank for tank in self.tanks.overdrawn if tank not in throttled]:
            throttled += new
            with self.tanks.throttled(throttled):
                self._converge(dry)
        names = self._layout.aliases.ids
        if self.tanks.overdrawn:
            raise Unsound(f"the empty tank {names[self.tanks.overdrawn[0]]!r} supplies water")
        if self.tanks.overfilled:
            raise Unsound(f"the full tank {names[self.tanks.overfilled[0]]!r} takes water")
        return self.deliveries.deficits(demand)

    def _converge(self, dry: Collection[str]) -> None:
        project = self._project
        try:
            project.seconds("EN_runH")
        except EpanetError:
            raise Unsound("EPANET cannot solve the equations") from None
        self._forcers.check(dry)
        # The library's warnings hide each other, so the count of trials is what tells.
        if project.number("EN_getstatistic", library.ITERATIONS) > project.number("EN_getoption", TRIALS):
            raise Unsound("EPANET does not converge")
        if not project.number("EN_getstatistic", library.RELATIVE_ERROR) <= self._options[ACCURACY]:
            raise Unsound("a flow is not a number")
        self.tanks.read()

    def _disturb(self) -> None:
        """Moves the flows by one trial with other demands, so that the next try cannot stop at its first.

        The trial cannot converge, so no control acts on it.
        """
        project = self._project
        project.set_option(library.DEMAND_MULTIPLIER, 0.9)
        try:
            with self._using({TRIALS: 1, LAST_CHECK: 0, ACCURACY: 1e-8}), contextlib.suppress(EpanetError):
                project.seconds("EN_runH")
        finally:
            project.set_option(library.DEMAND_MULTIPLIER, 1.0)

    @contextlib.contextmanager
    def _using(self, options: Mapping[int, float]) -> Iterator[None]:
        for option, value in options.items():
            self._project.set_option(
                option, min(value, self._options[option]) if option == ACCURACY else value
            )
        try:
            yield
        finally:
            for option in options:
                self._project.set_option(option, self._options[option])
