"""`allocate_reliability`: the most lenient failure rates that meet every objective.

It maximises the weighted sum of the rates' logarithms. While probabilities are small a condition's is the sum
over its cut sets, whose logarithm is convex in those of the rates, so the optimum that SLSQP finds is global.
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
from fpsearch.model.study import Law, Study, require_study
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.safety.allocation_conflicts import smallest_conflict
from fpsearch.safety.hazard import Hazard, hazards_of
from fpsearch.safety.laws import known_laws
from fpsearch.safety.objectives import Judge
from fpsearch.safety.study_results import Finding, Table, plain, remarks_of

MAX_BUDGETS = 1000

_DIGITS = 4


class Use(NamedTuple):
    """A condition's probability per hour at the allocated rates, with the bound on cut sets left out."""

    per_hour: float
    objective: float


@dataclass(frozen=True)
class ReliabilityAllocation(Finding):
    """`rates` are per hour, and empty if none will do. `conflict` then has requirements that cannot be met
    together; so it does if an order is missed, which no rate mends."""

    ok: bool
    rates: Mapping[str, float] = field(repr=False)
    conditions: Mapping[str, Use] = field(repr=False)
    conflict: tuple[str, ...] = field(repr=False)
    converged: bool = field(repr=False)
    """Otherwise the rates meet the objectives, but more lenient ones may too."""
    ranges: Mapping[str, tuple[float, float, float]] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain({key: value for key, value in vars(self).items() if key not in ("title", "ranges")})  # type: ignore[no-any-return]

    def tables(self) -> dict[str, Table]:
        return {
            "Rate budgets": (
                ("event", "rate", "min", "max", "weight"),
                [(n, r, *self.ranges[n]) for n, r in self.rates.items()],
            ),
            "Budgeted conditions": (
                ("condition", *Use._fields),
                [(n, *use) for n, use in self.conditions.items()],
            ),
            **(
                {"Rate conflict": (("requirement",), [(text,) for text in self.conflict])}
                if self.conflict
                else {}
            ),
        }


def allocate_reliability(
    study: Study,
    *,
    worst_case: bool = False,
    max_order: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ReliabilityAllocation:
    """Rates for the events of the study's `budgets`. The options are those of `assess`."""
    if not (study := require_study(study)).budgets:
        example = 'budgets: {"*": {min: 1e-8, max: 1e-3}}'
        raise InputError(
            study.says(("conditions",), f"the study needs ranges for the rates, as in {example}")
        )
    effort = Limits(time_limit, memory_limit, threads, progress)
    return allocate_rates(study, hazards_of(study, max_order, effort), worst_case)


def allocate_rates(study: Study, hazards: Sequence[Hazard], worst_case: bool) -> ReliabilityAllocation:
    if len(study.budgets) > MAX_BUDGETS:
        raise InputError(
            study.says(("budgets",), f"there are more than the limit of {MAX_BUDGETS:,} budgets")
        )
    space = _Space(study)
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
            figures, time = judge.figures(space.laws(rates)), judge.calendar.mission_time
            uses[judge.hazard.name] = Use(
                (judge.judged(figures) + figures.left_out) / time, judge.objective.per_hour or 0
            )
    by_event = dict(zip(study.budgets, rates.tolist(), strict=True))
    stated = any(hazard.condition.remainder is not None for hazard in hazards)
    remarks = remarks_of(hazards) + ("Each `remainder` is taken to hold for these rates too.",) * stated
    return ReliabilityAllocation(
        study.title, remarks, not conflict, by_event, uses, conflict, converged, study.budgets
    )


class _Space:
    def __init__(self, study: Study) -> None:
        self.names = list(study.budgets)
        self.least, self.most, self.weights = np.array(list(study.budgets.values())).T
        self._intervals = {name: law.test_interval for name, law in known_laws(study, self.names).items()}

    def laws(self, rates: Iterable[float], names: Iterable[str] | None = None) -> dict[str, Law]:
        pairs = zip(self.names if names is None else names, rates, strict=True)
        return {name: Law(float(rate), None, self._intervals.get(name)) for name, rate in pairs}

    def toward(self, rates: Reals, fits: Callable[[Reals], bool]) -> Reals:
        """The last point that fits, on the way from the least rates to these."""
        low, high = 0.0, 1.0
        if fits(rates):
            return rates
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(self.least * (rates / self.least) ** middle) else (low, middle)
        return self.least * (rates / self.least) ** low  # type: ignore[no-any-return]


def _optimum(space: _Space, judges: Sequence[Judge]) -> tuple[Reals, bool]:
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


def _margin(space: _Space, judge: Judge) -> Callable[[Reals], float]:
    """The logarithm of the objective over the probability, from those of the rates."""
    used = set(judge.hazard.events.values())
    places = [at for at, name in enumerate(space.names) if name in used]
    names, degree = [space.names[at] for at in places], judge.figures({}).degree

    @functools.lru_cache(4)
    def of_own(logs: tuple[float, ...]) -> float:
        figures = judge.figures(space.laws(map(math.exp, logs), names), degree and degree + 1)
        return math.log(judge.allowed / min(max(judge.judged(figures) + figures.left_out, 1e-300), 1e300))

    return lambda logs: of_own(tuple(logs[places].tolist()))


def _verified(space: _Space, judges: Sequence[Judge], best: Reals) -> Reals:
    """Rounded for a specification, and then held against the exact probabilities."""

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
