"""`criticality` finds for each function the worst scenario in which it is a primary failure."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, cast

from fpsearch.decisions.analysis import Analysis, shared_fields, without_ranking_options
from fpsearch.decisions.criticality import by_bnb, by_path_sets, incumbents
from fpsearch.decisions.criticality.incumbents import ExtensionOffers
from fpsearch.model.function_model import notes_of
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import Contender, race
from fpsearch.worst_case.methods.branch_and_bound import prefers_cut_sets
from fpsearch.worst_case.options import SearchOptions, takes_options
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.run import Run, start

if TYPE_CHECKING:
    import pandas as pd

LARGE_NETWORK = 500
LOWER_ORDER_TOP = 200
"""A network with so many candidates has so many scenarios of a lower order ranked, which settle most rows."""
WALKED_SETS = 1e6
QUICKLY_WALKED_SETS = 5e7
"""Up to the first number, all sets are enumerated. Up to the second, enumeration is the first choice."""

_MANY_SETS = 1e10
_HEAD_START = 20.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CriticalityRow:
    """Holds one function's figures. A figure is None if it has no scenario, or the run stopped before it."""

    function: str
    alone: float | None
    """The impact if the function is the only primary failure, however improbable that is."""
    worst: float | None
    """The impact of the worst scenario in which the function is a primary failure that counts."""
    adds: float | None
    """The amount by which the impact of that scenario falls without the function."""
    probability: float | None
    primary: tuple[str, ...]
    reduction: float | None
    """The amount by which the worst impact of the whole model falls if the function is protected."""
    proven: bool


@dataclass(frozen=True)
class Criticality(Analysis):
    """Holds a row for every function, the most critical first. Tables and figures show the first `top`."""

    worst: float
    rows: tuple[CriticalityRow, ...] = field(repr=False)
    top: int = field(repr=False)

    def __getitem__(self, function: str) -> CriticalityRow:
        return self._by_function[function]

    @functools.cached_property
    def _by_function(self) -> dict[str, CriticalityRow]:
        return {row.function: row for row in self.rows}

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        rows = [{**vars(row), "primary": list(row.primary)} for row in self.rows]
        return self._dict_with(worst=self.worst, functions=rows)

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each function, indexed by its name."""
        import pandas as pd

        frame = pd.DataFrame(map(vars, self.rows), columns=[f.name for f in fields(CriticalityRow)])
        return self._measured(frame.set_index("function"), self.model)


@takes_options(SearchOptions)
def criticality(options: SearchOptions) -> Criticality:
    """Finds for each part of the model its worst scenario, its impact alone, and what protecting it gains.

    It takes the options of `search`. A run that is stopped gives the worst scenarios found so far.
    """
    with start(without_ranking_options(options, "distinct", "varied"), "criticality") as run:
        return find_criticality(run)


def find_criticality(run: Run) -> Criticality:
    """Does the searches of `criticality`, and returns the rows found even if the run is stopped."""
    survey = _Survey(run)
    with run.until_stopped():
        survey.fail_each_alone()
        survey.search_worst()
        survey.find_incumbents()
    rows = sorted(
        map(survey.row, range(len(run.evaluator.names))),
        key=lambda row: [-(figure or 0) for figure in (row.worst, row.reduction, row.adds, row.alone)],
    )
    worst = run.evaluator.costs.value(survey.worst)
    return Criticality(**shared_fields(run), worst=worst, rows=tuple(rows), top=run.top)


class _Survey:
    """Computes the criticality rows in cost units, in three stages.

    The stages find the impact of each element alone, then the worst scenario and what protection gains, and
    last the worst scenario of each candidate. In this order a stopped run keeps the most results.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._evaluator = run, run.evaluator
        self._incumbents = incumbents.Incumbents(run.problem)
        self._alone: dict[int, int] = {}
        self._remaining: dict[int, int] | None = None  # the worst impact with a member of the worst protected
        self._members: tuple[int, ...] = ()  # the members of the worst scenario
        self._known_impact = functools.cache(run.evaluator.known_impact)  # Most rows share their partners.
        self.worst = 0

    def fail_each_alone(self) -> None:
        run, evaluator = self._run, self._evaluator
        if evaluator.lists_worst_first:
            run.all_solutions()  # which has most of these impacts, and is the best use of a limited time
        run.task = f"each {notes_of(evaluator.outline).nouns.candidate} alone"
        run.simplified()  # which starts the compiler if the model is large
        evaluator.fail_each_alone(run.context, self._alone)

    def search_worst(self) -> None:
        """Finds the worst scenario, and for each of its members the worst impact if that is protected.

        Protecting any other candidate leaves the worst scenario as it is.
        """
        run = self._run
        run.task = "the worst case"
        try:
            run.solve()
        finally:
            self._incumbents.add_all(run.latest.solutions)
            if (worst := run.latest.worst) is not None:
                self.worst, self._members = worst.units, worst.members
        self._remaining = {}
        for member in self._members:
            run.task = f"with {self._evaluator.names[member]} protected"
            pool = run.solve(functools.partial(Problem.without, protected=[member]), hints=[self._members])
            self._remaining[member] = pool.worst_units
            self._incumbents.add_all(pool.solutions)

    def find_incumbents(self) -> None:
        """Finds the worst scenario of each candidate."""
        run = self._run
        run.task = f"each {notes_of(self._evaluator.outline).nouns.candidate}'s worst"
        run.context.counters.bound = None
        if (solutions := run.all_solutions()) is None:
            run.prove(self._incumbents, functools.partial(self._prove_incumbents, self._lower_order()))
        else:
            self._incumbents.add_all(solutions)

    def _lower_order(self) -> SolutionPool | None:
        """Ranks the scenarios that leave room for one more member, if the problem is a large network."""
        run, problem = self._run, self._run.simplified()
        is_network = (
            isinstance(problem, WiredProblem) and problem.has_supply and ExtensionOffers.takes(problem)
        )
        constraints = problem.constraints
        if not is_network or len(constraints.candidates) < LARGE_NETWORK or not self._may_prune(problem):
            return None
        budget = constraints.budget - int(constraints.weight[constraints.candidates[0]])
        try:
            return run.solve(
                lambda whole: whole.with_constraints(max_order=constraints.max_order - 1).within(budget),
                top=LOWER_ORDER_TOP,
            )
        finally:
            run.context.counters.bound = None

    def _may_prune(self, problem: Problem) -> bool:
        return self._run.options.method in ("auto", "bnb") and problem.count_sets() > WALKED_SETS

    def _prove_incumbents(self, lower: SolutionPool | None) -> None:
        options, context, problem = self._run.options, self._run.context, self._run.simplified()
        incumbents.guess(problem, self._incumbents, context, lower.solutions if lower else ())
        sets = problem.count_sets()
        enumerate_all = functools.partial(incumbents.settle, problem, self._incumbents)
        may_prune = isinstance(problem, WiredProblem) and self._may_prune(problem)
        if may_prune and race(context, self._contenders(cast("WiredProblem", problem), lower, enumerate_all)):
            return
        if sets > _MANY_SETS and options.time_limit is None:
            _log.warning(
                "Proving every row takes %.0e sets. Ctrl-C or --time-limit gives the worst found.", sets
            )
        enumerate_all(context)

    def _contenders(
        self, problem: WiredProblem, lower: SolutionPool | None, enumerate_all: Callable[[RunContext], None]
    ) -> list[Contender]:
        """Returns the ways to prove the incumbents, the likeliest to finish first."""
        sets = problem.count_sets()
        untried = None if lower is None else problem.base_units if lower.last is None else lower.last.units
        cut_sets = functools.partial(by_bnb.settle, problem, self._incumbents)
        path_sets = functools.partial(by_path_sets.settle, problem, self._incumbents, untried)
        is_local = prefers_cut_sets(problem, self.worst)
        if sets <= QUICKLY_WALKED_SETS and lower is None:
            joining = [] if is_local else [Contender(path_sets, lambda seconds: seconds > 0.5)]
            return [Contender(enumerate_all), *joining]
        # Enumeration comes last in any case, since it needs no memory.
        last = Contender(enumerate_all, lambda seconds: seconds > _HEAD_START and sets < _MANY_SETS)
        if not is_local:
            return [Contender(path_sets), last]
        if problem.constraints.interacting:
            return [Contender(cut_sets, growth=1), last]
        second = Contender(path_sets, lambda seconds: seconds > 3 * _HEAD_START)
        return [Contender(cut_sets, growth=1), second, last]

    def row(self, element: int) -> CriticalityRow:
        run, evaluator = self._run, self._evaluator
        name, value = evaluator.names[element], evaluator.costs.value
        alone = value(self._alone[element]) if element in self._alone else None
        reduction = None
        if self._remaining is not None and (element in self._remaining or element not in self._members):
            reduction = value(self.worst - self._remaining.get(element, self.worst))
        # The worst scenario of all is also the worst of each of its members.
        is_settled = run.stopped is None or (element in self._members and None not in (alone, reduction))
        proven = is_settled and run.is_exact
        if (solution := self._incumbents.by_candidate.get(element)) is None:
            return CriticalityRow(name, alone, None, None, None, (), reduction, proven)
        others = self._known_impact(tuple(member for member in solution.members if member != element))
        return CriticalityRow(
            function=name,
            alone=alone,
            worst=value(solution.units),
            adds=None if others is None else value(solution.units - others),
            probability=evaluator.probability_of(solution.members),
            primary=evaluator.names_of(solution.members),
            reduction=reduction,
            proven=proven,
        )
