"""Allocates the highest failure rates that still meet every objective.

It maximises the weighted sum of the logarithms of the rates. While probabilities are small, a condition's
probability is the sum over its cut sets. The logarithm of that sum is convex in the logarithms of the rates,
so the optimum that SLSQP finds is global.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any, NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.model.kinds import Model
from fpsearch.model.laws import Law
from fpsearch.model.study import RateBudget, Study, require_study
from fpsearch.propagation.wiring import Reals
from fpsearch.results import Remark, Status
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.allocation_conflicts import smallest_conflict
from fpsearch.safety.event_data import known_laws
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.objectives import Judge
from fpsearch.safety.study_results import ResultTable, StudyResult, remarks_of

MAX_BUDGETS = 1000

_DIGITS = 4


class AllocatedProbability(NamedTuple):
    """A condition's probability per hour at the allocated rates, including the bound on unknown cut sets."""

    per_hour: float
    objective: float


@dataclass(frozen=True)
class ReliabilityAllocation(StudyResult):
    """The failure rate per hour that is allocated to each budgeted event.

    If no rates meet the objectives, `rates` is empty and `conflict` has requirements that cannot hold
    together. `conflict` also reports a missed order, which no rate can mend.
    """

    ok: bool
    rates: Mapping[str, float] = field(repr=False)
    conditions: Mapping[str, AllocatedProbability] = field(repr=False)
    conflict: tuple[str, ...] = field(repr=False)
    converged: bool = field(repr=False)
    """If this is false, the rates meet the objectives, but higher rates may meet them too."""
    ranges: Mapping[str, RateBudget] = field(repr=False)

    @property
    def status(self) -> Status:
        """Exact if the optimiser converged, and otherwise bounded: higher rates may also be safe.

        It is truncated if a remark says that something was left out.
        """
        if super().status is Status.TRUNCATED:
            return Status.TRUNCATED
        return Status.EXACT if self.converged else Status.BOUNDED

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return self._json_fields("ranges")

    def tables(self) -> dict[str, ResultTable]:
        rates = [(name, rate, *self.ranges[name]) for name, rate in self.rates.items()]
        conditions = [(name, *use) for name, use in self.conditions.items()]
        tables: dict[str, ResultTable] = {
            "Rate budgets": (("event", "rate", "min", "max", "weight"), rates),
            "Budgeted conditions": (("condition", *AllocatedProbability._fields), conditions),
        }
        if self.conflict:
            tables["Rate conflict"] = ("requirement",), [(text,) for text in self.conflict]
        return tables


def allocate_reliability(
    study: Model | Study,
    *,
    worst_case: bool = False,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ReliabilityAllocation:
    """Returns the highest rates within the study's `budgets`. The options are as for `assess`."""
    if not (study := require_study(study)).budgets:
        example = 'budgets: {"*": {min: 1e-8, max: 1e-3}}'
        raise InputError(
            study.says(("conditions",), f"the study needs ranges for the rates, as in {example}")
        )
    limits = Limits(time_limit, memory_limit, threads, progress)
    return allocate_rates(study, hazards_of(study, max_order, limits), worst_case)


def allocate_rates(study: Study, hazards: Sequence[Hazard], worst_case: bool) -> ReliabilityAllocation:
    """Returns the allocation for a study whose cut sets have been found already."""
    if len(study.budgets) > MAX_BUDGETS:
        raise InputError(
            study.says(("budgets",), f"there are more than the limit of {MAX_BUDGETS:,} budgets")
        )
    space = _RateRanges(study)
    strictest = space.laws(space.least)
    judges = [Judge(hazard, worst_case, strictest) for hazard in hazards]
    limited = [judge for judge in judges if judge.objective.per_hour is not None]
    with hazards[0].within_limits("allocating rates"):
        conflict = smallest_conflict(judges, study.budgets)
        if any(judge.misses_probability(judge.figures({})) is not False for judge in limited):
            return ReliabilityAllocation(study.title, remarks_of(hazards), False, {}, {}, conflict, True, {})
        best, converged = _optimum(space, limited)
        rates = _verified(space, limited, best)
        uses = {}
        for judge in limited:
            figures, time = judge.figures(space.laws(rates)), judge.schedule.mission_time
            uses[judge.hazard.name] = AllocatedProbability(
                (judge.judged(figures) + figures.left_out) / time, judge.objective.per_hour or 0
            )
    by_event = dict(zip(study.budgets, rates.tolist(), strict=True))
    remarks = remarks_of(hazards)
    if any(hazard.condition.remainder is not None for hazard in hazards):
        remarks += (Remark("Each `remainder` is taken to hold for these rates too."),)
    return ReliabilityAllocation(
        study.title, remarks, not conflict, by_event, uses, conflict, converged, study.budgets
    )


class _RateRanges:
    """The budgeted events, with arrays of their least rates, highest rates and weights."""

    def __init__(self, study: Study) -> None:
        self.names = list(study.budgets)
        self.least, self.most, self.weights = np.array(list(study.budgets.values())).T
        self._intervals = {name: law.test_interval for name, law in known_laws(study, self.names).items()}

    def laws(self, rates: Iterable[float], names: Iterable[str] | None = None) -> dict[str, Law]:
        """Returns the laws that give the events these rates, and keep their test intervals."""
        pairs = zip(self.names if names is None else names, rates, strict=True)
        return {name: Law(float(rate), None, self._intervals.get(name)) for name, rate in pairs}

    def toward(self, rates: Reals, fits: Callable[[Reals], bool]) -> Reals:
        """Returns `rates` if `fits` accepts them, and else lowers them toward the least rates until it does.

        It bisects on the line between the two, in the logarithms of the rates.
        """
        low, high = 0.0, 1.0
        if fits(rates):
            return rates
        for _ in range(40):
            middle = (low + high) / 2
            if fits(self.least * (rates / self.least) ** middle):
                low = middle
            else:
                high = middle
        return self.least * (rates / self.least) ** low  # type: ignore[no-any-return]


def _optimum(space: _RateRanges, judges: Sequence[Judge]) -> tuple[Reals, bool]:
    """Returns the best rates that the optimiser finds, and whether it converged."""
    from scipy.optimize import minimize

    margins = [_margin(space, judge) for judge in judges]
    start = space.toward(space.most, lambda rates: all(margin(np.log(rates)) >= 0 for margin in margins))
    slope = -space.weights / space.weights.mean()
    found = minimize(
        lambda logs: slope @ logs,
        np.log(start),
        jac=lambda _: slope,
        method="SLSQP",
        bounds=np.log([space.least, space.most]).T,
        constraints=[{"type": "ineq", "fun": margin} for margin in margins],
        options={"maxiter": 500, "ftol": 1e-9, "eps": 1e-6},
    )
    is_better = np.isfinite(found.x).all() and slope @ found.x <= slope @ np.log(start) + 1e-6
    return np.clip(np.exp(found.x), space.least, space.most) if is_better else start, bool(found.success)


def _margin(space: _RateRanges, judge: Judge) -> Callable[[Reals], float]:
    """Returns one condition's constraint: log(objective / probability) as a function of the log rates."""
    used = set(judge.hazard.events.values())
    places = [at for at, name in enumerate(space.names) if name in used]
    names, degree = [space.names[at] for at in places], judge.figures({}).degree

    @functools.lru_cache(4)
    def of_own(logs: tuple[float, ...]) -> float:
        figures = judge.figures(space.laws(map(math.exp, logs), names), degree and degree + 1)
        return math.log(judge.allowed / min(max(judge.judged(figures) + figures.left_out, 1e-300), 1e300))

    return lambda logs: of_own(tuple(logs[places].tolist()))


def _verified(space: _RateRanges, judges: Sequence[Judge], best: Reals) -> Reals:
    """Returns the rates rounded to four digits, lowered if needed so that every objective is still met."""

    def fits(rates: Reals) -> bool:
        return all(judge.misses_probability(judge.figures(space.laws(rates))) is False for judge in judges)

    def rounded(rates: Reals, way: str) -> Reals:
        digits = Context(_DIGITS, way)
        short = [float(digits.create_decimal(repr(rate))) for rate in (rates * (1 + 1e-12)).tolist()]
        return np.clip(
            np.where(rates >= space.most * (1 - 1e-12), space.most, short), space.least, space.most
        )

    for rates in rounded(best, ROUND_HALF_EVEN), rounded(best, ROUND_FLOOR):
        if fits(rates):
            return rates
    inside = space.toward(best, fits)
    return rates if fits(rates := rounded(inside, ROUND_FLOOR)) else inside
