"""Criticality: what is at stake in each function."""

from __future__ import annotations

import functools
import logging
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from fpsearch.decisions.analysis import Analysis, outcome, start
from fpsearch.decisions.criticality import by_bnb, incumbents
from fpsearch.model.tree_to_functions import Model, require_coherent
from fpsearch.runtime.threads import race
from fpsearch.worst_case._study import takes_study
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.run import Run

if TYPE_CHECKING:
    import pandas as pd

WALKED_SETS = 5e7

_MANY_SETS = 1e10
_HEAD_START = 20.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stake:
    """One function. A figure is None where there is no such scenario, or the run was stopped before it."""

    function: str
    alone: float | None
    """The impact if it is the only primary failure, however unlikely that is."""
    worst: float | None
    """The impact of the worst scenario in which it is a primary failure that counts."""
    adds: float | None
    """How much less that scenario does without it."""
    probability: float | None
    primary: tuple[str, ...]
    reduction: float | None
    """How far the worst case of the whole model falls if it is protected."""
    proven: bool


@dataclass(frozen=True)
class Criticality(Analysis):
    """A row for every function, the most critical first. Tables and figures show the first `top`."""

    worst: float
    baseline: float = field(repr=False)
    """The impact of what is already down, which is part of every other."""
    rows: tuple[Stake, ...] = field(repr=False)
    top: int = field(repr=False)

    def __getitem__(self, function: str) -> Stake:
        return self._by_function[function]

    @functools.cached_property
    def _by_function(self) -> dict[str, Stake]:
        return {row.function: row for row in self.rows}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        rows = [{**vars(row), "primary": list(row.primary)} for row in self.rows]
        return self._with_method(worst=self.worst, functions=rows)

    def to_frame(self) -> pd.DataFrame:
        """A row for each function, indexed by its name."""
        import pandas as pd

        return pd.DataFrame(map(vars, self.rows), columns=[f.name for f in fields(Stake)]).set_index(
            "function"
        )


@takes_study  # type: ignore[arg-type]
def criticality(model: Model, **options: Any) -> Criticality:
    """For each function: its worst scenario, its impact alone, and what protecting it gains.

    Takes the options of `search`. A run that is stopped gives the worst scenarios found.
    """
    require_coherent(model)
    survey = _Survey(run := start(model, options))
    with run.until_stopped():
        survey.fail_each_alone()
        survey.search_worst()
        survey.find_records()
    rows = sorted(
        map(survey.stake, range(len(run.model.functions))),
        key=lambda row: [-(figure or 0) for figure in (row.worst, row.reduction, row.adds, row.alone)],
    )
    worst, baseline = map(run.problem.costs.value, (survey.worst, run.units_with([])))
    return Criticality(**outcome(run), worst=worst, baseline=baseline, rows=tuple(rows), top=run.settings.top)


class _Survey:
    """All figures are in exact units."""

    def __init__(self, run: Run) -> None:
        self._run, self._names = run, list(run.model.functions)
        self._records = incumbents.Incumbents(run.problem)
        self._alone: list[int] = []
        self._remaining: dict[int, int] | None = None  # the worst case with a member of it protected
        self._members: tuple[int, ...] = ()
        self.worst = 0

    def search_worst(self) -> None:
        """Protecting any function but a member of the worst scenario leaves that as it is."""
        run = self._run
        run.task = "the worst case"
        try:
            run.solve()
        finally:
            self._records.adopt(run.latest)
            self.worst, self._members = (
                run.latest.worst_units,
                next((e.members for e in run.latest.entries), ()),
            )
        self._remaining = {}
        for member in self._members:
            run.task = f"with {self._names[member]} protected"
            protected = functools.partial(Problem.without, functions=[member])
            self._remaining[member] = run.solve(protected, hints=[self._members]).worst_units
            self._records.adopt(run.latest)

    def fail_each_alone(self) -> None:
        self._run.task = "each function alone"
        self._run.simplified()  # which starts the compiler if the model is large
        for function in range(len(self._names)):
            self._run.context.check()
            self._alone.append(self._run.units_with([function]))

    def find_records(self) -> None:
        run = self._run
        run.task, problem = "each function's worst", run.simplified()
        run.context.counters.bound = None
        if (entries := run.every_entry()) is not None:
            for entry in entries:
                self._records.take(entry)
            return
        incumbents.guess(problem, self._records, run.context, [*self._records.by_function.values()])
        sets, context = problem.count_sets(), run.context
        if sets > _MANY_SETS and problem.has_supply and run.settings.time_limit is None:
            _log.warning(
                "Proving every row takes %.0e sets. Ctrl-C or --time-limit gives the worst found.", sets
            )
        walk = functools.partial(incumbents.settle, problem, self._records)
        if sets <= WALKED_SETS or problem.has_supply or run.settings.method not in ("auto", "bnb"):
            walk(context)
        else:
            race(context, [functools.partial(by_bnb.settle, problem, self._records), walk], _HEAD_START)

    def stake(self, function: int) -> Stake:
        run, value = self._run, self._run.problem.costs.value
        alone = value(self._alone[function]) if function < len(self._alone) else None
        reduction = None
        if self._remaining is not None and (function in self._remaining or function not in self._members):
            reduction = value(self.worst - self._remaining.get(function, self.worst))
        # The worst scenario of all is also that of its members.
        settled = run.stopped is None or (function in self._members and None not in (alone, reduction))
        if (entry := self._records.by_function.get(function)) is None:
            return Stake(
                self._names[function], alone, None, None, None, (), reduction, settled and run.is_exact
            )
        others = run.units_with([member for member in entry.members if member != function])
        return Stake(
            function=self._names[function],
            alone=alone,
            worst=value(entry.units),
            adds=value(entry.units - others),
            probability=run.problem.probability_of(entry.members),
            primary=tuple(self._names[member] for member in entry.members),
            reduction=reduction,
            proven=settled and run.is_exact,
        )
