"""What to protect within a budget.

Worst cases are generated and covered in turn: `cover` proposes the cheapest plan that would improve on the
last one, given the scenarios known so far, and a search either confirms it or adds a scenario that it
overlooks.
"""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.decisions.analysis import Analysis, outcome, start
from fpsearch.decisions.hitting_set import Prices, next_plan
from fpsearch.model import values
from fpsearch.model.tree_to_functions import Model
from fpsearch.worst_case._study import takes_study
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.run import Run

if TYPE_CHECKING:
    import pandas as pd

_HINTS = 10
_IDLE_BUDGETS = 20
"""So many whole budgets are listed after the last one that gains anything."""


@dataclass(frozen=True)
class Plan:
    """The best use of a budget, and the worst scenario that it leaves, if any."""

    budget: float
    spent: float
    protect: tuple[str, ...]
    impact: float
    worst: Scenario | None = field(repr=False)
    proven: bool = field(repr=False)


@dataclass(frozen=True)
class Hardening(Analysis):
    """The worst impact `before` and `after` protecting the functions in `protect`.

    `plans` has the answer for smaller budgets too. In a run that was stopped, the last plan still leaves what
    it says, but a better one may exist. Only if not even the first plan is proven is `before` merely the
    worst found.
    """

    before: float
    after: float
    protect: tuple[str, ...]
    plans: tuple[Plan, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        plans = [
            {**vars(p), "protect": list(p.protect), "worst": p.worst and p.worst.to_dict()}
            for p in self.plans
        ]
        return self._with_method(
            before=self.before, after=self.after, protect=list(self.protect), plans=plans
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each plan. `primary` is the worst scenario that it leaves."""
        import pandas as pd

        rows = [
            (p.budget, p.spent, p.protect, p.impact, p.worst.primary if p.worst else (), p.proven)
            for p in self.plans
        ]
        return pd.DataFrame(rows, columns=["budget", "spent", "protect", "impact", "primary", "proven"])


@takes_study  # type: ignore[arg-type]
def harden(model: Model, *, budget: float, **options: Any) -> Hardening:
    """The functions to protect from primary failure so that the worst remaining scenario is least.

    Each costs its `protection_cost`, by default 1, and together they cost at most `budget`. Of equally good
    plans the cheapest is chosen. Takes the options of `search`.
    """
    budget = values.cost(budget, "the budget")
    planner = _Planner(run := start(model, options, "top"), budget)
    with run.until_stopped():
        planner.improve()
    plans = tuple(planner.plans())
    before = run.problem.costs.value(planner.unprotected)
    return Hardening(
        **outcome(run), before=before, after=plans[-1].impact, protect=plans[-1].protect, plans=plans
    )


class _Step(NamedTuple):
    protect: tuple[int, ...]
    worst: Solution | None

    @property
    def units(self) -> int:
        return 0 if self.worst is None else self.worst.units


class _Planner:
    def __init__(self, run: Run, budget: float) -> None:
        self._run, self._budget = run, budget
        functions = list(run.problem.model.functions.values())
        self._costs = {f: functions[f].protection_cost for f in run.problem.constraints.candidates.tolist()}
        self._known: dict[tuple[int, ...], int] = {}
        self._steps: list[
            _Step
        ] = []  # each dearer and better than the one before; only the second may be free
        self._first_is_exact = False

    @property
    def unprotected(self) -> int:
        return self._steps[0].units

    def improve(self) -> None:
        run, prices = self._run, Prices(self._costs, self._budget)
        run.task = "without protection"
        try:
            self._learn(run.solve())
            self._first_is_exact = True
        finally:
            self._steps.append(_Step((), next(iter(run.latest.entries), None)))
        while (below := self._steps[-1].units) and (
            plan := next_plan(self._known, below, prices, run.context)
        ):
            run.task = f"with {len(plan)} protected"
            promised = max(
                (units for members, units in self._known.items() if set(plan).isdisjoint(members)), default=0
            )
            protected = functools.partial(Problem.without, functions=plan)
            # Local search refutes most plans, far sooner than an exact one.
            if self._learn(run.guess(protected, self._hints(plan))) <= promised:
                pool = run.solve(protected, hints=self._hints(plan))
                if self._learn(pool) <= promised:
                    self._steps.append(_Step(plan, next(iter(pool.entries), None)))

    def _learn(self, pool: SolutionPool) -> int:
        self._known |= {entry.members: entry.units for entry in pool.entries if entry.units}
        return pool.worst_units

    def _hints(self, plan: tuple[int, ...]) -> list[tuple[int, ...]]:
        """The worst known scenarios that the plan leaves, and those that it rules out."""
        left = [members for members in self._known if set(plan).isdisjoint(members)]
        return [
            m
            for some in (left, self._known)
            for m in heapq.nlargest(_HINTS, some, key=self._known.__getitem__)
        ]

    def plans(self) -> Iterator[Plan]:
        """At each budget where the answer changes, and at each whole one between if all functions cost 1."""
        run, names = self._run, list(self._run.problem.model.functions)
        spent = {self._spent(step): step for step in self._steps}
        last = max(spent)
        all_cost_1 = set(self._costs.values()) == {1}
        whole = range(math.ceil(min(self._budget, last + _IDLE_BUDGETS))) if all_cost_1 else ()
        for budget in sorted(
            {*map(float, whole), *(min(cost, self._budget) for cost in spent), self._budget}
        ):
            cost = max(cost for cost in spent if min(cost, self._budget) <= budget)
            step = spent[cost]
            # After a stop, a better plan costs more than the last one, or maybe nothing if that is the first.
            known = (
                budget <= last
                and (len(self._steps) > 1 or 0 not in self._costs.values())
                and self._first_is_exact
            )
            yield Plan(
                budget=budget,
                spent=cost,
                protect=tuple(names[function] for function in step.protect),
                impact=run.problem.costs.value(step.units),
                worst=None if step.worst is None else run.scenario(step.worst),
                proven=run.is_exact and (run.stopped is None or known),
            )

    def _spent(self, step: _Step) -> float:
        return float(sum(Decimal(repr(self._costs[function])) for function in step.protect))
