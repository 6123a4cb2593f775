"""`assess`: each failure condition against the objective of its severity."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fpsearch.model.gts import GTS
from fpsearch.model.study import SEVERITIES, Objective, Study, require_study
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety import contributions
from fpsearch.safety.common_causes import CauseCutSet, CommonCause, cause_cut_sets, common_causes
from fpsearch.safety.contributions import Claim, Contribution
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.objectives import Judge
from fpsearch.safety.study_results import Finding, Table, plain, remarks_of


class Judgement(NamedTuple):
    """One condition. Probabilities are per mission, but for `per_hour`, which is what is judged.

    `missed` has the objectives that it misses. `undecided` has those that depend on cut sets past
    `max_order`, whose probability is at most `left_out`, on an independence that the study denies, or on how
    often a failure is demanded. Unless it is `exact`, the probabilities are upper bounds for the known cut
    sets, if no event is `repeated`. `order` is None if there is no cut set.
    """

    severity: str
    ok: bool
    order: int | None
    worst_case: float | None
    average: float | None
    per_hour: float | None
    unavailability: float | None
    objective: Objective
    missed: tuple[str, ...]
    undecided: tuple[str, ...]
    exact: bool
    max_order: int | None
    left_out: float
    cut_set_count: int
    cut_sets: tuple[Contribution, ...]
    repeated: tuple[str, ...] = ()
    """The events that are counted once, though they may have several chances in a mission."""
    certain: tuple[str, ...] = ()
    """The almost certain events without which the order would be missed."""


class LatentFailure(NamedTuple):
    """A dormant event that is part of some cut set. `probability` is that just before its test."""

    event: str
    rate: float
    test_interval: float
    probability: float
    severity: str
    order: int
    conditions: tuple[str, ...]


@dataclass(frozen=True)
class Assessment(Finding):
    """`ok` says that every condition is shown to meet its objective."""

    ok: bool
    conditions: Mapping[str, Judgement] = field(repr=False)
    common_causes: tuple[CommonCause, ...] = field(repr=False)
    independence: tuple[Claim, ...] = field(repr=False)
    latent_failures: tuple[LatentFailure, ...] = field(repr=False)
    mission_time: float | None = field(repr=False)
    by_worst_case: bool = field(repr=False)
    cause_cut_sets: tuple[CauseCutSet, ...] = field(default=(), repr=False)
    """The shortest cut sets at the level of zones and other common causes."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain({key: value for key, value in vars(self).items() if key != "title"})  # type: ignore[no-any-return]

    def tables(self) -> dict[str, Table]:
        figures = "severity", "ok", "order", "worst_case", "average", "per_hour", "unavailability"
        limits = "missed", "undecided", "exact", "max_order", "left_out", "cut_set_count"
        conditions = [
            (
                name,
                *(getattr(one, key) for key in figures),
                *one.objective,
                *(getattr(one, key) for key in limits),
            )
            for name, one in self.conditions.items()
        ]
        sets = [(name, len(s.events), *s) for name, one in self.conditions.items() for s in one.cut_sets]
        causes = [
            (*one[:-2], tuple(" + ".join(members) for members in one.cut_sets)) for one in self.common_causes
        ]
        return {
            "Conditions": (
                ("condition", *figures, "objective_order", "objective_per_hour", *limits),
                conditions,
            ),
            "Cut sets": (("condition", "order", *Contribution._fields), sets),
            "Common causes": (CommonCause._fields[:-1], causes),
            "Independence": (Claim._fields, self.independence),
            "Latent failures": (LatentFailure._fields, self.latent_failures),
            "Cut sets of causes": (CauseCutSet._fields, self.cause_cut_sets),
        }


def assess(
    study: Study | GTS,
    *,
    worst_case: bool = False,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Assessment:
    """Holds the order and the probability per hour of each condition against its objective.

    Args:
        study: From `load` or `build_study`.
        worst_case: Judge the worst mission in place of the average one.
        max_order: Take a model's cut sets only up to this order, and bound the rest.
        time_limit: In seconds, for each condition.
        memory_limit, threads, progress: As for `cutsets`.
    """
    study, effort = require_study(study), Limits(time_limit, memory_limit, threads, progress)
    return assess_hazards(study, hazards_of(study, max_order, effort), worst_case)


def assess_hazards(study: Study, hazards: Sequence[Hazard], worst_case: bool) -> Assessment:
    judges = [Judge(hazard, worst_case) for hazard in hazards]
    conditions, causes, cause_sets, claims = {}, list[CommonCause](), list[CauseCutSet](), list[Claim]()
    for judge in judges:
        with judge.hazard.within_limits("judging"):
            causes += (own := list(common_causes(judge)))
            sets = contributions.weighed(judge)
            own_sets, misses_together = cause_cut_sets(judge)
            cause_sets += own_sets
            misses = {misses_together, *(None if cause.ok is None else not cause.ok for cause in own)}
            one = _judgement(judge, misses, sets, worst_case)
            claims += (relied := contributions.claims(judge, sets, _margin(judge, one)))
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


def _judgement(
    judge: Judge, by_causes: Set[bool | None], sets: Sequence[Contribution], by_worst_case: bool
) -> Judgement:
    hazard, figures = judge.hazard, judge.figures({}) if judge.has_numbers else None
    certain = judge.certain_events()
    misses = {
        "order": None if certain else judge.misses_order(),
        "probability": figures is not None and judge.misses_probability(figures),
        "common cause": True if True in by_causes else None if None in by_causes else False,
        "endless runs": None if hazard.gaps else False,
        "simultaneous events": None if hazard.has_ties else False,
    }
    if figures is not None and misses["probability"] is False and judge.may_miss_by_draws({}):
        misses["repeated demands"] = None
    value = figures and judge.judged(figures)
    return Judgement(
        severity=hazard.condition.severity,
        ok=all(miss is False for miss in misses.values()),
        order=judge.order(),
        worst_case=figures and figures.worst_case,
        average=figures and figures.average,
        per_hour=None if value is None else value / judge.calendar.mission_time,
        unavailability=figures and judge.unavailability(),
        objective=judge.objective,
        missed=tuple(key for key, miss in misses.items() if miss),
        undecided=tuple(key for key, miss in misses.items() if miss is None),
        exact=hazard.is_exact
        and not hazard.draws
        and hazard.max_order is None
        and (figures is None or figures.degree is not None),
        max_order=hazard.max_order,
        left_out=figures.left_out if figures else 0.0 if hazard.max_order is None else math.inf,
        cut_set_count=sum(hazard.by_order.values()),
        cut_sets=tuple(
            contributions.blamed(judge, sets, value if misses["probability"] else None, by_worst_case)
        ),
        repeated=tuple(hazard.draws),
        certain=tuple(certain),
    )


def _is_denied(study: Study, claim: Claim) -> bool:
    items = set(map(study.item_of, claim.events))
    return bool(claim.decides) and any(items <= group for group in study.dependent)


def _margin(judge: Judge, one: Judgement) -> float:
    """By how much the worst case may rise, if the judged figure rises in step."""
    if not (one.per_hour and one.worst_case and judge.objective.per_hour):
        return math.inf
    spare = judge.objective.per_hour / one.per_hour - 1
    return one.worst_case * (spare if "probability" in one.missed else max(spare, 0))


def _latent_failures(judges: Sequence[Judge]) -> Iterator[LatentFailure]:
    found: dict[str, list[tuple[Judge, int]]] = {}
    for judge in judges:
        hazard = judge.hazard
        for name in hazard.members if hazard.condition.severity != SEVERITIES[0] else ():
            if name in judge.laws and judge.calendar.period(judge.laws[name]):
                members = next(hazard.lightest({name: -len(hazard.members)}, 1))
                found.setdefault(name, []).append((judge, len(members)))
    rows = []
    for name, uses in found.items():
        rate, interval = (uses[0][0].laws[name][field] or 0.0 for field in (0, 2))
        severity = max((judge.hazard.condition.severity for judge, _ in uses), key=SEVERITIES.index)
        order, conditions = min(order for _, order in uses), tuple(judge.hazard.name for judge, _ in uses)
        rows.append(
            LatentFailure(name, rate, interval, -math.expm1(-rate * interval), severity, order, conditions)
        )
    return iter(sorted(rows, key=lambda row: (-SEVERITIES.index(row.severity), row.order, -row.probability)))
