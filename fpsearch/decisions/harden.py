"""`harden` chooses what to protect within a budget.

It alternates two steps. A hitting set gives the cheapest plan that improves on the last one, as far as the
scenarios known so far tell. A search then either confirms the plan, or adds a scenario that it overlooks.
"""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.decisions.analysis import Analysis, shared_fields, without_ranking_options
from fpsearch.decisions.hitting_set import Prices, next_plan
from fpsearch.model import values
from fpsearch.runtime.checkpoint import Record
from fpsearch.worst_case.options import SearchOptions, takes_options
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.run import Run, start

if TYPE_CHECKING:
    import pandas as pd

_HINTS = 10
_IDLE_BUDGETS = 20
"""So many whole budgets are listed after the last one that gains anything."""


@dataclass(frozen=True)
class Plan:
    """A plan says what to protect within one budget, and which worst scenario is then left, if any."""

    budget: float
    spent: float
    protect: tuple[str, ...]
    impact: float
    worst: Scenario | None = field(repr=False)
    proven: bool = field(repr=False)


@dataclass(frozen=True)
class Hardening(Analysis):
    """Gives the worst impact `before` and `after` protecting the functions in `protect`.

    `plans` has the answer for smaller budgets too. If the run was stopped, the impact of the last plan is
    still right, but a better plan may exist. If even the first plan is not proven, `before` is only the worst
    impact that was found. Under a simulator, the plans of a stopped run are the best against the sets seen.
    """

    before: float
    after: float
    protect: tuple[str, ...]
    plans: tuple[Plan, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        plans = [
            {**vars(p), "protect": list(p.protect), "worst": p.worst and p.worst.to_dict()}
            for p in self.plans
        ]
        return self._dict_with(before=self.before, after=self.after, protect=list(self.protect), plans=plans)

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each plan. `primary` is the worst scenario that it leaves."""
        import pandas as pd

        rows = [
            (p.budget, p.spent, p.protect, p.impact, p.worst.primary if p.worst else (), p.proven)
            for p in self.plans
        ]
        frame = pd.DataFrame(rows, columns=["budget", "spent", "protect", "impact", "primary", "proven"])
        return self._measured(frame, self.model, [plan.worst for plan in self.plans])


@dataclass
class HardenOptions(SearchOptions):
    """The options of `search`, and the budget for protection."""

    _: KW_ONLY
    budget: float


@takes_options(HardenOptions)
def harden(options: HardenOptions) -> Hardening:
    """Chooses what to protect from primary failure, so that the worst remaining scenario is least.

    Each candidate costs its `protection_cost`, by default 1, and together they cost at most `budget`. Of
    equally good plans the cheapest is chosen. The other options are those of `search`.
    """
    budget = values.cost(options.budget, "the budget")
    with start(without_ranking_options(options, "distinct", "varied", "top"), "harden", budget=budget) as run:
        return find_plans(run, budget)


def find_plans(run: Run, budget: float) -> Hardening:
    """Does the searches of `harden`, and returns the plans found even if the run is stopped."""
    planner = _Planner(run, budget)
    with run.until_stopped():
        planner.improve()
    plans = tuple(planner.plans())
    before = run.evaluator.costs.value(planner.unprotected)
    return Hardening(
        **shared_fields(run), before=before, after=plans[-1].impact, protect=plans[-1].protect, plans=plans
    )


class _Protection(NamedTuple):
    """Candidates to protect, and the worst solution that they leave."""

    protect: tuple[int, ...]
    worst: Solution | None

    @property
    def units(self) -> int:
        return 0 if self.worst is None else self.worst.units


class _Planner:
    """Finds ever better plans, each the cheapest that improves on the one before."""

    def __init__(self, run: Run, budget: float) -> None:
        self._run, self._budget = run, budget
        costs = run.evaluator.protection_costs
        self._costs = {
            candidate: costs[candidate] for candidate in run.problem.constraints.candidates.tolist()
        }
        self._known: dict[tuple[int, ...], int] = {}
        """The impact of each scenario that a search has met."""
        self._confirmed: list[tuple[int, ...]] = []
        """The plans that a search has confirmed, in this run or in the one that left the checkpoint."""
        self._protections: list[_Protection] = []
        """Each is dearer and better than the one before, except that the second may be free."""
        self._first_is_exact = False

    @property
    def unprotected(self) -> int:
        """The worst impact without any protection, in cost units."""
        return self._protections[0].units

    def improve(self) -> None:
        run, prices = self._run, Prices(self._costs, self._budget)
        run.context.track("plans", run.problem.identity, self._restore, self._record)
        run.task = "without protection"
        try:
            self._learn(run.solve())
            self._first_is_exact = True
        finally:
            self._protections.append(_Protection((), run.latest.worst))
        for confirmed in self._confirmed:
            pool = run.solve(functools.partial(Problem.without, protected=confirmed))
            self._protections.append(_Protection(confirmed, pool.worst))
        while impact := self._protections[-1].units:
            as_bad = impact - run.evaluator.noise_in(impact)
            if not (plan := next_plan(self._known, as_bad, prices, run.context)):
                return
            self._try(plan)

    def _try(self, plan: tuple[int, ...]) -> None:
        """Searches with the plan's functions protected, and adds the scenarios found to the known ones.

        The plan is accepted if it leaves nothing worse than the scenarios that were known before.
        """
        run = self._run
        run.task = f"with {len(plan)} protected"
        promised = max(map(self._known.__getitem__, self._left_by(plan)), default=0)
        protected = functools.partial(Problem.without, protected=plan)
        # Local search refutes most plans, far sooner than an exact search.
        if self._learn(run.guess(protected, self._hints(plan))) > promised:
            return
        pool = run.solve(protected, hints=self._hints(plan))
        if self._learn(pool) <= promised:
            self._protections.append(_Protection(plan, pool.worst))
            self._confirmed.append(plan)

    def _learn(self, pool: SolutionPool) -> int:
        """Adds a pool's scenarios to the known ones, and returns the pool's worst impact in cost units."""
        self._known |= {solution.members: solution.units for solution in pool.solutions if solution.units}
        return pool.worst_units

    def _left_by(self, plan: tuple[int, ...]) -> list[tuple[int, ...]]:
        return list(filter(set(plan).isdisjoint, self._known))

    def _hints(self, plan: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Returns known scenarios from which to start the search that tests a plan.

        They are the worst few that the plan does not rule out, and the worst few overall.
        """
        impact_of = self._known.__getitem__
        left = heapq.nlargest(_HINTS, self._left_by(plan), key=impact_of)
        return left + heapq.nlargest(_HINTS, self._known, key=impact_of)

    def _record(self) -> Record:
        return {"known": list(self._known.items()), "confirmed": list(self._confirmed)}

    def _restore(self, record: Record) -> None:
        self._known = {tuple(members): int(units) for members, units in record["known"]}
        self._confirmed = list(map(tuple, record["confirmed"]))

    def plans(self) -> Iterator[Plan]:
        """Yields the best plan for each budget at which the plan changes, and for the full budget.

        If every protection costs 1, it also yields the plans for whole-number budgets, up to `_IDLE_BUDGETS`
        past the last gain.
        """
        run = self._run
        by_price = {self._price_of(protection): protection for protection in self._protections}
        last = max(by_price)
        budgets = {self._budget, *(min(price, self._budget) for price in by_price)}
        if set(self._costs.values()) == {1}:
            budgets.update(map(float, range(math.ceil(min(self._budget, last + _IDLE_BUDGETS)))))
        # After a stop, a better plan costs more than the last one, or maybe nothing if that is the first.
        is_settled = self._first_is_exact and (len(self._protections) > 1 or 0 not in self._costs.values())
        for budget in sorted(budgets):
            price = max(price for price in by_price if min(price, self._budget) <= budget)
            protection = by_price[price]
            yield Plan(
                budget=budget,
                spent=price,
                protect=run.evaluator.names_of(protection.protect),
                impact=run.evaluator.costs.value(protection.units),
                worst=None if protection.worst is None else run.scenario(protection.worst),
                proven=run.is_exact and (run.stopped is None or (is_settled and budget <= last)),
            )

    def _price_of(self, protection: _Protection) -> float:
        return float(sum(Decimal(repr(self._costs[candidate])) for candidate in protection.protect))
