"""Holds one condition against its objective."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from fpsearch.model.gts import GTS
from fpsearch.model.limit import TOLERANCE
from fpsearch.model.study import Law
from fpsearch.safety.dormancy.exposure import DEGREES, Calendar, Exposure, beyond
from fpsearch.safety.dormancy.quadrature import TooLong
from fpsearch.safety.hazard import Hazard
from fpsearch.safety.laws import known_laws, require_laws

_ALMOST_CERTAIN = 0.99
_WORK = 1e9
"""Points of the cycle times edges of the diagram."""


class Figures(NamedTuple):
    """Per mission. Without a `degree` the cycle is too long to sum; the worst case stands for the average.

    `left_out` bounds what longer cut sets add to either; it is infinite if nothing does.
    """

    worst_case: float
    average: float
    left_out: float
    degree: int | None


class Judge:
    def __init__(self, hazard: Hazard, worst_case: bool, also: Mapping[str, Law] | None = None) -> None:
        """`also` has laws in place of the study's."""
        study, condition = hazard.study, hazard.condition
        self.hazard, self.objective, self._by_worst_case = hazard, condition.objective, worst_case
        self._others: list[str] | None = None  # those that a longer cut set may have
        if hazard.max_order is not None and condition.remainder is None and condition.when:
            self._others = list(hazard.events.values())
        self.laws = known_laws(study, study.events) | dict(also or {})
        self.has_numbers = study.mission_time is not None and self.laws.keys() >= {*hazard.members}
        if self.objective.per_hour is not None:
            require_laws(
                study, hazard.name, [*dict.fromkeys([*hazard.members, *(self._others or ())])], self.laws
            )
        self.calendar = Calendar.of(study.mission_time or 1, self.laws.values())

    @property
    def allowed(self) -> float:
        """Per mission."""
        return (self.objective.per_hour or math.inf) * self.calendar.mission_time

    def order(self, failed: Collection[str] = ()) -> int | None:
        """The fewest further failures among the known cut sets; None if there is no cut set."""
        members = next(self.hazard.shortest(failed), None)
        return None if members is None else sum(event not in failed for event in members)

    def misses_order(self, failed: Collection[str] = (), causes: int = 0) -> bool | None:
        """None if a longer cut set might. Failures that have some `causes` count as so many."""
        order, needed = self.order(failed), self.objective.order - causes
        if order is not None and order < needed:
            return True
        return None if needed > 0 and self._fewest_left(failed) < needed else False

    def _fewest_left(self, failed: Collection[str]) -> float:
        if (known := self.hazard.max_order) is None:
            return math.inf
        under = set(self.hazard.events.values()) if self.hazard.condition.when else failed
        return known + 1 - sum(event in under for event in failed)

    def exposure(self, changes: Mapping[str, Law]) -> Exposure:
        return Exposure.of(
            self.calendar, [changes.get(name) or self.laws[name] for name in self.hazard.members]
        )

    def figures(self, changes: Mapping[str, Law], degree: int | None = None) -> Figures:
        """With a degree, the sum is not refined."""
        sweep, exposure = self.hazard.sweep, self.exposure(changes)
        worst = float(exposure.worst_case(sweep))
        try:
            if degree is not None:
                average = float(exposure.average(sweep, degree))
            else:
                mean, degree = exposure.settled(exposure.average, sweep, _WORK / sweep.edges)
                average = float(mean)
        except TooLong:
            average, degree = worst, None
        worst = max(worst, average)
        return Figures(worst, average, self._left_out(changes, exposure, worst), degree)

    def unavailability(self) -> float | None:
        sweep, exposure = self.hazard.sweep, self.exposure({})
        try:
            return float(
                exposure.settled(exposure.unavailability, sweep, _WORK / sweep.edges / DEGREES[2])[0]
            )
        except TooLong:
            return None

    def judged(self, figures: Figures) -> float:
        return figures.worst_case if self._by_worst_case else figures.average

    def misses_probability(self, figures: Figures) -> bool | None:
        """None if that depends on what was left out."""
        most, value = self.allowed * (1 + TOLERANCE), self.judged(figures)
        return True if value > most else False if value + figures.left_out <= most else None

    def may_miss_by_draws(self, changes: Mapping[str, Law]) -> bool:
        """Says whether the objective may be missed if failures take all the chances that they can have."""
        raised = self._at_most(changes)
        return raised != changes and self.misses_probability(self.figures(raised)) is not False

    def _at_most(self, changes: Mapping[str, Law]) -> Mapping[str, Law]:
        """Adds, for each failure that has several chances, a law that allows for all of them."""
        raised = {}
        for name in self.hazard.draws.keys() & self.laws.keys():
            law, times = self.laws[name], self.hazard.draws[name]
            if law.rate is not None:
                raised[name] = law._replace(rate=law.rate * times)
            elif law.probability:
                raised[name] = Law(probability=min(law.probability * times, 1.0))
        return {**raised, **changes}

    def certain_events(self) -> list[str]:
        """Returns the almost certain events of an AltaRica model, if the order is only met with them.

        Such an event, like a battery that is flat after some hours, may well be no failure.
        """
        study, time = self.hazard.study, self.calendar.mission_time
        if not isinstance(study.model, GTS) or study.mission_time is None:
            return []
        laws = {name: self.laws.get(name, Law()) for name in self.hazard.members if name not in study.laws}
        certain = [
            name
            for name, law in laws.items()
            if (-math.expm1(-law.rate * time) if law.rate else law.probability or 0) >= _ALMOST_CERTAIN
        ]
        return certain if certain and self.misses_order() is False and self.misses_order(certain) else []

    def _left_out(self, changes: Mapping[str, Law], exposure: Exposure, worst: float) -> float:
        """A longer cut set needs more events than the order, and one of them within the mission."""
        order, stated = self.hazard.max_order, self.hazard.condition.remainder
        if order is None:
            return 0.0
        if self._others is None or not self.laws.keys() >= {*self._others}:
            is_failed = any(law.probability == 1 for law in changes.values())
            return math.inf if stated is None or is_failed else stated
        raised = self._at_most(changes)
        others = Exposure.of(self.calendar, [raised.get(name) or self.laws[name] for name in self._others])
        held, begun = beyond(min(order, len(self._others)), *others.at_worst())
        sound = float(self.hazard.sweep(exposure.at_worst()[0])[0][0])
        return (begun + worst * held) / (sound - held) if sound > held else math.inf
