"""Checks the order and the probability of one failure condition against its objective."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from fpsearch.model.gts import GTS
from fpsearch.model.laws import Law
from fpsearch.model.limit import TOLERANCE
from fpsearch.reliability.many_failures import more_than
from fpsearch.safety.dormancy.exposure import DEGREES, Exposure, InspectionSchedule
from fpsearch.safety.dormancy.quadrature import CycleTooLong
from fpsearch.safety.event_data import known_laws, require_laws
from fpsearch.safety.hazard import Hazard

_ALMOST_CERTAIN = 0.99
_WORK = 1e9
"""This limits the number of quadrature points times the number of edges in the BDD."""


class MissionProbabilities(NamedTuple):
    """The probability that a condition begins in the worst mission and in the average mission.

    `left_out` bounds what longer cut sets add to either, and is infinite if no bound is known. `degree` is
    the degree of the quadrature rule. It is None if the test cycle is too long to average over, and then the
    worst case stands for the average.
    """

    worst_case: float
    average: float
    left_out: float
    degree: int | None


class Judge:
    """Answers whether one condition meets its objective, also with some events failed or some laws changed.

    The `misses_` methods return None if the answer depends on cut sets that were left out. The laws in `also`
    replace the study's for good, and the laws in a method's `changes` replace them for that call.
    """

    def __init__(self, hazard: Hazard, worst_case: bool, also: Mapping[str, Law] | None = None) -> None:

        study, condition = hazard.study, hazard.condition
        self.hazard, self.objective, self._by_worst_case = hazard, condition.objective, worst_case
        self._longer_set_events: list[str] | None = (
            None  # the events that a cut set beyond `max_order` may have
        )
        if hazard.max_order is not None and condition.remainder is None and condition.when:
            self._longer_set_events = list(hazard.events.values())
        self.laws = known_laws(study, study.events) | dict(also or {})
        self.has_numbers = study.mission_time is not None and self.laws.keys() >= {*hazard.members}
        if self.objective.per_hour is not None:
            require_laws(
                study,
                hazard.name,
                [*dict.fromkeys([*hazard.members, *(self._longer_set_events or ())])],
                self.laws,
            )
        self.schedule = InspectionSchedule.of(study.mission_time or 1, self.laws.values())

    @property
    def allowed(self) -> float:
        """The highest probability per mission that the objective allows."""
        return (self.objective.per_hour or math.inf) * self.schedule.mission_time

    def order(self, failed: Collection[str] = ()) -> int | None:
        """Returns the fewest further failures that complete a known cut set, or None if none exists."""
        members = next(self.hazard.shortest(failed), None)
        return None if members is None else sum(event not in failed for event in members)

    def misses_order(self, failed: Collection[str] = (), causes: int = 0) -> bool | None:
        """Says whether the condition needs fewer failures than its objective allows.

        The `failed` events have occurred already, and together count as `causes` failures.
        """
        order, needed = self.order(failed), self.objective.order - causes
        if order is not None and order < needed:
            return True
        return None if needed > 0 and self._fewest_left(failed) < needed else False

    def _fewest_left(self, failed: Collection[str]) -> float:
        """Returns a lower bound on the further failures that complete a cut set beyond the known order."""
        if (known := self.hazard.max_order) is None:
            return math.inf
        under = set(self.hazard.events.values()) if self.hazard.condition.when else failed
        return known + 1 - sum(event in under for event in failed)

    def exposure(self, changes: Mapping[str, Law]) -> Exposure:
        """Returns the `Exposure` of the cut sets' events: their probabilities over the cycle of tests."""
        return Exposure.of(
            self.schedule, [changes.get(name) or self.laws[name] for name in self.hazard.members]
        )

    def figures(self, changes: Mapping[str, Law], degree: int | None = None) -> MissionProbabilities:
        """Returns the probabilities that the condition begins in the worst and in the average mission.

        The average is found by a quadrature of this `degree`, or without one is refined until it converges.
        """
        sweep, exposure = self.hazard.sweep, self.exposure(changes)
        worst = float(exposure.worst_case(sweep))
        try:
            if degree is not None:
                average = float(exposure.average(sweep, degree))
            else:
                mean, degree = exposure.converged_mean(exposure.average, sweep, _WORK / sweep.edges)
                average = float(mean)
        except CycleTooLong:
            average, degree = worst, None
        worst = max(worst, average)
        return MissionProbabilities(worst, average, self._left_out(changes, exposure, worst), degree)

    def unavailability(self) -> float | None:
        """Returns the mean probability that the condition holds, or None if the test cycle is too long."""
        sweep, exposure = self.hazard.sweep, self.exposure({})
        try:
            return float(
                exposure.converged_mean(exposure.unavailability, sweep, _WORK / sweep.edges / DEGREES[2])[0]
            )
        except CycleTooLong:
            return None

    def judged(self, figures: MissionProbabilities) -> float:
        """Returns the probability that the objective limits: the worst case if asked, else the average."""
        return figures.worst_case if self._by_worst_case else figures.average

    def misses_probability(self, figures: MissionProbabilities) -> bool | None:
        """Says whether the probability exceeds the objective."""
        most, value = self.allowed * (1 + TOLERANCE), self.judged(figures)
        if value > most:
            return True
        return False if value + figures.left_out <= most else None

    def may_miss_by_repeats(self, changes: Mapping[str, Law]) -> bool:
        """Says whether the objective may be missed if each failure is demanded as often as it can be."""
        raised = self._at_most(changes)
        return raised != changes and self.misses_probability(self.figures(raised)) is not False

    def _at_most(self, changes: Mapping[str, Law]) -> Mapping[str, Law]:
        """Returns `changes`, plus a pessimistic law for each other failure that may be demanded repeatedly.

        That law has the failure's rate or probability times the most demands in a mission.
        """
        raised = {}
        for name in self.hazard.draws.keys() & self.laws.keys():
            law, times = self.laws[name], self.hazard.draws[name]
            if law.rate is not None:
                raised[name] = law._replace(rate=law.rate * times)
            elif law.probability:
                raised[name] = Law(probability=min(law.probability * times, 1.0))
        return {**raised, **changes}

    def certain_events(self) -> list[str]:
        """Returns the almost certain events of an AltaRica model, if they decide the objective on order.

        They decide it if it is met only by counting them as failures. Such an event, like a battery that is
        flat after some hours, may well be no failure.
        """
        study, time = self.hazard.study, self.schedule.mission_time
        if not isinstance(study.model, GTS) or study.mission_time is None:
            return []
        laws = {name: self.laws.get(name, Law()) for name in self.hazard.members if name not in study.laws}
        certain = [name for name, law in laws.items() if law.probability_within(time) >= _ALMOST_CERTAIN]
        return certain if certain and self.misses_order() is False and self.misses_order(certain) else []

    def _left_out(self, changes: Mapping[str, Law], exposure: Exposure, worst: float) -> float:
        """Returns an upper bound on the probability per mission that the unknown cut sets add.

        Such a set needs more than `max_order` events, of which at least one occurs during the mission.
        """
        order, stated = self.hazard.max_order, self.hazard.condition.remainder
        if order is None:
            return 0.0
        if self._longer_set_events is None or not self.laws.keys() >= {*self._longer_set_events}:
            is_failed = any(law.probability == 1 for law in changes.values())
            return math.inf if stated is None or is_failed else stated
        raised = self._at_most(changes)
        others = Exposure.of(
            self.schedule, [raised.get(name) or self.laws[name] for name in self._longer_set_events]
        )
        held, begun = more_than(min(order, len(self._longer_set_events)), *others.at_worst())
        sound = float(self.hazard.sweep(exposure.at_worst()[0])[0][0])
        return (begun + worst * held) / (sound - held) if sound > held else math.inf
