"""Assesses each failure condition of a study against the objective of its severity."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.model.kinds import Model
from fpsearch.model.laws import exponential_probability
from fpsearch.model.study import SEVERITIES, Objective, Study, require_study
from fpsearch.results import Status
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety import contributions
from fpsearch.safety.common_causes import CauseCutSet, CommonCause, cause_cut_sets, common_causes
from fpsearch.safety.contributions import CutSetContribution, IndependenceClaim
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.objectives import Judge
from fpsearch.safety.study_results import ResultTable, StudyResult, remarks_of


class ConditionVerdict(NamedTuple):
    """The verdict on one failure condition. `ok` says that it is shown to meet all its objectives."""

    severity: str
    ok: bool
    order: int | None
    """The size of the smallest cut set, or None if there is no cut set."""
    worst_case: float | None
    """The probability that the condition begins in the worst mission of the test cycle."""
    average: float | None
    """The probability that the condition begins in an average mission."""
    per_hour: float | None
    """The probability that is held against the objective, divided by the mission time."""
    unavailability: float | None
    objective: Objective
    missed: tuple[str, ...]
    """The objectives that the condition misses, such as "order" or "probability"."""
    undecided: tuple[str, ...]
    """What keeps the verdict open, such as cut sets left out or an independence that the study denies."""
    exact: bool
    """If this is false and no event is `repeated`, the probabilities are upper bounds for the known sets."""
    max_order: int | None
    """The cut sets are known only up to this order. It is None if all are known."""
    left_out: float
    """An upper bound on the probability per mission that the cut sets beyond `max_order` add."""
    cut_set_count: int
    cut_sets: tuple[CutSetContribution, ...]
    repeated: tuple[str, ...] = ()
    """The events that are counted once, though they may be demanded or enabled several times in a mission."""
    certain: tuple[str, ...] = ()
    """The almost certain events without which the order would be missed."""


class LatentFailure(NamedTuple):
    """A dormant event that is in some cut set. `probability` is its probability just before a test."""

    event: str
    rate: float
    test_interval: float
    probability: float
    severity: str
    order: int
    conditions: tuple[str, ...]


@dataclass(frozen=True)
class Assessment(StudyResult):
    """The verdicts on all failure conditions. `ok` says that each is shown to meet its objective."""

    ok: bool
    conditions: Mapping[str, ConditionVerdict] = field(repr=False)
    common_causes: tuple[CommonCause, ...] = field(repr=False)
    independence: tuple[IndependenceClaim, ...] = field(repr=False)
    latent_failures: tuple[LatentFailure, ...] = field(repr=False)
    mission_time: float | None = field(repr=False)
    by_worst_case: bool = field(repr=False)
    cause_cut_sets: tuple[CauseCutSet, ...] = field(default=(), repr=False)
    """The shortest cut sets at the level of zones and other common causes."""

    @property
    def status(self) -> Status:
        """Exact if every verdict is exact, and bounded if some probability is only an upper bound.

        It is estimated if a verdict has `repeated` events, since its probability may then be too low. It is
        truncated if a remark says that something was left out.
        """
        if super().status is Status.TRUNCATED:
            return Status.TRUNCATED
        if any(one.repeated for one in self.conditions.values()):
            return Status.ESTIMATED
        return Status.EXACT if all(one.exact for one in self.conditions.values()) else Status.BOUNDED

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return self._json_fields()

    def tables(self) -> dict[str, ResultTable]:
        figures = "severity", "ok", "order", "worst_case", "average", "per_hour", "unavailability"
        details = "missed", "undecided", "exact", "max_order", "left_out", "cut_set_count"
        conditions = [
            (
                name,
                *(getattr(one, key) for key in figures),
                *one.objective,
                *(getattr(one, key) for key in details),
            )
            for name, one in self.conditions.items()
        ]
        sets = [(name, len(s.events), *s) for name, one in self.conditions.items() for s in one.cut_sets]
        causes = [
            (*one[:-2], tuple(" + ".join(members) for members in one.cut_sets)) for one in self.common_causes
        ]
        return {
            "Conditions": (
                ("condition", *figures, "objective_order", "objective_per_hour", *details),
                conditions,
            ),
            "Cut sets": (("condition", "order", *CutSetContribution._fields), sets),
            "Common causes": (CommonCause._fields[:-1], causes),
            "Independence": (IndependenceClaim._fields, self.independence),
            "Latent failures": (LatentFailure._fields, self.latent_failures),
            "Cut sets of causes": (CauseCutSet._fields, self.cause_cut_sets),
        }


def assess(
    study: Model | Study,
    *,
    worst_case: bool = False,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Assessment:
    """Checks the order and the probability per hour of each failure condition against its objective.

    Args:
        study: A study from `load` or `build_study`.
        worst_case: Judge the worst mission in place of the average one.
        max_order: Take a model's cut sets only up to this order, and bound the rest.
        time_limit: The seconds that each condition may take.
        memory_limit, threads, progress: As for `cutsets`.
    """
    study, limits = require_study(study), Limits(time_limit, memory_limit, threads, progress)
    return assess_hazards(study, hazards_of(study, max_order, limits), worst_case)


def assess_hazards(study: Study, hazards: Sequence[Hazard], worst_case: bool) -> Assessment:
    """Returns the assessment of a study whose cut sets have been found already."""
    judges = [Judge(hazard, worst_case) for hazard in hazards]
    conditions: dict[str, ConditionVerdict] = {}
    causes: list[CommonCause] = []
    cause_sets: list[CauseCutSet] = []
    claims: list[IndependenceClaim] = []
    for judge in judges:
        with judge.hazard.within_limits("judging"):
            own = list(common_causes(judge))
            causes += own
            sets = contributions.ranked_cut_sets(judge)
            own_sets, misses_together = cause_cut_sets(judge)
            cause_sets += own_sets
            misses = {misses_together, *(None if cause.ok is None else not cause.ok for cause in own)}
            one = _verdict(judge, misses, sets, worst_case)
            relied = contributions.claims(judge, sets, _margin(judge, one))
            claims += relied
            if one.ok and any(_is_denied(study, claim) for claim in relied):
                one = one._replace(ok=False, undecided=("independence",))
            conditions[judge.hazard.name] = one
    return Assessment(
        study.title,
        remarks_of(hazards),
        all(one.ok for one in conditions.values()),
        conditions,
        tuple(causes),
        tuple(claims),
        tuple(_latent_failures(judges)),
        study.mission_time,
        worst_case,
        tuple(cause_sets),
    )


def _verdict(
    judge: Judge, by_causes: Set[bool | None], sets: Sequence[CutSetContribution], by_worst_case: bool
) -> ConditionVerdict:
    """Returns the verdict on one condition.

    `by_causes` holds the outcomes of the checks of common causes: True for a missed objective, False for a
    met one, and None for an undecided one.
    """
    hazard = judge.hazard
    figures = judge.figures({}) if judge.has_numbers else None
    certain = judge.certain_events()
    misses = {
        "order": None if certain else judge.misses_order(),
        "probability": figures is not None and judge.misses_probability(figures),
        "common cause": _any_missed(by_causes),
        "endless runs": None if hazard.has_endless_runs else False,
        "simultaneous events": None if hazard.has_ties else False,
    }
    if figures is not None and misses["probability"] is False and judge.may_miss_by_repeats({}):
        misses["repeated demands"] = None
    value = figures and judge.judged(figures)
    left_out = 0.0 if hazard.max_order is None else math.inf
    if figures is not None:
        left_out = figures.left_out
    return ConditionVerdict(
        severity=hazard.condition.severity,
        ok=all(miss is False for miss in misses.values()),
        order=judge.order(),
        worst_case=figures and figures.worst_case,
        average=figures and figures.average,
        per_hour=None if value is None else value / judge.schedule.mission_time,
        unavailability=figures and judge.unavailability(),
        objective=judge.objective,
        missed=tuple(key for key, miss in misses.items() if miss),
        undecided=tuple(key for key, miss in misses.items() if miss is None),
        exact=hazard.is_exact
        and not hazard.draws
        and hazard.max_order is None
        and (figures is None or figures.degree is not None),
        max_order=hazard.max_order,
        left_out=left_out,
        cut_set_count=sum(hazard.by_order.values()),
        cut_sets=tuple(
            contributions.blamed(judge, sets, value if misses["probability"] else None, by_worst_case)
        ),
        repeated=tuple(hazard.draws),
        certain=tuple(certain),
    )


def _any_missed(misses: Set[bool | None]) -> bool | None:
    """Returns True if any objective is missed, else None if any is undecided, and else False."""
    if True in misses:
        return True
    return None if None in misses else False


def _is_denied(study: Study, claim: IndependenceClaim) -> bool:
    """Says whether a verdict rests on the independence of items that the study calls dependent."""
    items = set(map(study.item_of, claim.events))
    return bool(claim.decides) and any(items <= group for group in study.dependent)


def _margin(judge: Judge, one: ConditionVerdict) -> float:
    """Returns how far the worst-case probability may rise before the objective is missed.

    The probability that is judged is taken to rise in proportion.
    """
    if not (one.per_hour and one.worst_case and judge.objective.per_hour):
        return math.inf
    spare = judge.objective.per_hour / one.per_hour - 1
    return one.worst_case * (spare if "probability" in one.missed else max(spare, 0))


def _latent_failures(judges: Sequence[Judge]) -> Iterator[LatentFailure]:
    """Returns the dormant events in cut sets of conditions with a safety effect, the most severe first."""
    found: dict[str, list[tuple[Judge, int]]] = {}
    for judge in judges:
        hazard = judge.hazard
        if hazard.condition.severity == "NSE":
            continue
        for name in hazard.members:
            if name in judge.laws and judge.schedule.period(judge.laws[name]):
                members = next(hazard.lightest({name: -len(hazard.members)}, 1))
                found.setdefault(name, []).append((judge, len(members)))
    rows = []
    for name, uses in found.items():
        law = uses[0][0].laws[name]
        rate, interval = law.rate or 0.0, law.test_interval or 0.0
        severity = max((judge.hazard.condition.severity for judge, _ in uses), key=SEVERITIES.index)
        order, conditions = min(order for _, order in uses), tuple(judge.hazard.name for judge, _ in uses)
        probability = exponential_probability(rate, interval)
        rows.append(LatentFailure(name, rate, interval, probability, severity, order, conditions))
    return iter(sorted(rows, key=lambda row: (-SEVERITIES.index(row.severity), row.order, -row.probability)))
