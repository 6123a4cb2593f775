"""Solves a network at one instant, and tries again with other settings until the solution is sound."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterator, Mapping

from fpsearch.physics.hydraulics import library
from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.library import (
    ACCURACY,
    CHECK_FREQUENCY,
    DAMPING_LIMIT,
    FLOW_CHANGE,
    LAST_CHECK,
    TRIALS,
)
from fpsearch.physics.hydraulics.project import EpanetError, EpanetProject, Floats, Gauge
from fpsearch.physics.hydraulics.soundness import Deliveries, Forcers, Unsound, ValveBalance
from fpsearch.physics.hydraulics.tanks import Tanks

Options = Mapping[int, float]

_LEAST_TRIALS = 60
_STANDSTILL = 0.99
"""A network has run dry if it lacks this share of its demand."""
_LEAST_FLOW_CHANGE = 1e-6
DAMPED = {TRIALS: 300, DAMPING_LIMIT: 1e6, CHECK_FREQUENCY: 5, LAST_CHECK: 50}
"""With these options, each trial goes only 60% of its way."""
_TIGHT = {TRIALS: 60, ACCURACY: 1e-5}
_FOR_DELIVERIES: tuple[Options, ...] = (
    _TIGHT,
    {TRIALS: 60, FLOW_CHANGE: 1e-6},
    {**DAMPED, FLOW_CHANGE: 1e-6},
    {**DAMPED, FLOW_CHANGE: 1e-7},
    {**DAMPED, FLOW_CHANGE: 1e-8},
)
"""These options keep the solver from stopping early. A flow change is in cubic feet per second."""
_FOR_CONVERGENCE: tuple[Options, ...] = (
    {TRIALS: 100, LAST_CHECK: 0},
    DAMPED,
    {TRIALS: 100, CHECK_FREQUENCY: 1, LAST_CHECK: 30},
    {TRIALS: 200, DAMPING_LIMIT: 0.1, CHECK_FREQUENCY: 10, LAST_CHECK: 100},
)
"""These options lead the solver out of a cycle."""


class _NotConverged(Unsound):
    """The solver used up its trials."""


class InstantSolver:
    """Solves one project at its present time. It leaves the options as it found them."""

    def __init__(
        self, project: EpanetProject, layout: NetworkLayout, pressure: float, guarded: frozenset[str]
    ) -> None:
        self._project, self._layout = project, layout
        self.tanks = Tanks(project, layout)
        self._deliveries = Deliveries(project, layout, pressure)
        self._balance = ValveBalance(project, layout, guarded)
        self._forcers = Forcers(project, layout, guarded)
        project.set_option(TRIALS, max(project.number("EN_getoption", TRIALS), _LEAST_TRIALS))
        self._options = {
            option: project.number("EN_getoption", option)
            for option in (TRIALS, ACCURACY, FLOW_CHANGE, CHECK_FREQUENCY, LAST_CHECK, DAMPING_LIMIT)
        }
        # A unit's conversion may round, so the limit is set now as it will be set after each retry.
        project.set_option(FLOW_CHANGE, self._options[FLOW_CHANGE])
        self._trials = self._options[TRIALS]
        self._usual: Options = {}
        self._first: Options = {}
        self._statistics = Gauge(project, "EN_getstatistic", [library.ITERATIONS, library.RELATIVE_ERROR])

    def start(self, options: Options) -> None:
        """Begins a run, in which each instant is first tried with these options."""
        self._usual = self._first = options

    def deficits(self, demand: Floats, dry: Collection[str]) -> Floats | None:
        """Returns what each junction lacks, or None if none is short. It raises `Unsound` if no try works."""
        try:
            if not self._first:
                return self._solve(demand, dry)
            with self._using(self._first):
                deficits = self._solve(demand, dry)
        except Unsound as problem:
            return self._retry(demand, dry, problem)
        if deficits is None:
            self._first = self._usual
        return deficits

    def _retry(self, demand: Floats, dry: Collection[str], problem: Unsound) -> Floats | None:
        if isinstance(problem, _NotConverged):
            with contextlib.suppress(Unsound):
                return self._solve_standstill(demand, dry)
            retries = _FOR_CONVERGENCE + _FOR_DELIVERIES
        else:
            retries = _FOR_DELIVERIES + _FOR_CONVERGENCE
        for options in retries:
            self._disturb()
            with contextlib.suppress(Unsound), self._using(options):
                deficits = self._solve(demand, dry)
                # While a shortage lasts, the next instants are likely to need the same accuracy.
                self._first = _TIGHT if options is _TIGHT else self._usual
                return deficits
        raise problem

    def _solve_standstill(self, demand: Floats, dry: Collection[str]) -> Floats | None:
        """Solves a network that has run dry, and raises `Unsound` for any other.

        EPANET divides the change of the flows by their sum, and here both are rounding errors. So the file's
        accuracy is taken as a share of the demand, by which no flow may change any more.
        """
        total = float(demand.sum())
        change = max(self._options[ACCURACY] * total / self._layout.cubic_foot, _LEAST_FLOW_CHANGE)
        with self._using({TRIALS: 100, ACCURACY: 0.1, FLOW_CHANGE: change}, may_loosen=True):
            deficits = self._solve(demand, dry)
        if total and (deficits is None or deficits.sum() < _STANDSTILL * total):
            raise Unsound("water still flows")
        return deficits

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
        self._balance.check(demand)
        return self._deliveries.deficits(demand)

    def _converge(self, dry: Collection[str]) -> None:
        project = self._project
        try:
            project.seconds("EN_runH")
        except EpanetError:
            raise Unsound("EPANET cannot solve the equations") from None
        self._forcers.check(dry)
        # The library's warnings hide each other, so the count of trials is what tells.
        trials, change = self._statistics.read().tolist()
        if trials > self._trials:
            raise _NotConverged("EPANET does not converge")
        if not math.isfinite(change):
            raise Unsound("a flow is not a number")
        self.tanks.read()

    def _disturb(self) -> None:
        """Moves the flows by one trial with other demands, so that the next try cannot stop at its first.

        The trial cannot converge, so no control acts on it.
        """
        project = self._project
        project.set_option(library.DEMAND_MULTIPLIER, 0.99)
        try:
            with (
                self._using({TRIALS: 1, LAST_CHECK: 0, FLOW_CHANGE: 1e-30}),
                contextlib.suppress(EpanetError),
            ):
                project.seconds("EN_runH")
        finally:
            project.set_option(library.DEMAND_MULTIPLIER, 1.0)

    @contextlib.contextmanager
    def _using(self, options: Options, *, may_loosen: bool = False) -> Iterator[None]:
        """Sets options for a while. By default, a tighter limit of the file stays in force."""
        for option, value in options.items():
            wanted = value * self._layout.cubic_foot if option == FLOW_CHANGE else value
            if option in (ACCURACY, FLOW_CHANGE) and self._options[option] and not may_loosen:
                wanted = min(wanted, self._options[option])
            self._project.set_option(option, wanted)
        self._trials = options[TRIALS]
        try:
            yield
        finally:
            self._trials = self._options[TRIALS]
            for option in options:
                self._project.set_option(option, self._options[option])
