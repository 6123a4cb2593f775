"""`report` gathers the ranking and the analyses of a model, and the safety case of a study."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fpsearch.decisions.criticality.criticality import Criticality, find_criticality
from fpsearch.decisions.frontier import Frontier, find_frontier
from fpsearch.decisions.harden import Hardening, find_plans
from fpsearch.model import values
from fpsearch.model.study import own_study
from fpsearch.results import Remark, Result, Status, Stop
from fpsearch.runtime.progress import Progress
from fpsearch.worst_case.options import SearchOptions, takes_options
from fpsearch.worst_case.ranking import Ranking
from fpsearch.worst_case.run import Run, start
from fpsearch.worst_case.search import rank, rank_varied

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.safety.safety_case import SafetyCase

SECONDS_EACH = 15.0

_STUDY_ORDER = 3


@dataclass(frozen=True)
class Report(Result):
    """A report holds all findings on a model, which `save` writes as one HTML file.

    A part is None after Ctrl-C, or if a ranking without a simulator is unfinished.
    """

    ranking: Ranking = field(repr=False)
    hardening: Hardening | None = field(default=None, repr=False)
    frontier: Frontier | None = field(default=None, repr=False)
    criticality: Criticality | None = field(default=None, repr=False)
    safety: SafetyCase | None = field(default=None, repr=False)
    """If the report is on a study, this holds the results of the safety analyses."""
    varied: Ranking | None = field(default=None, repr=False)
    """The ranking that `varied` gives. If the report was asked for with `varied`, this is `ranking`."""

    @property
    def remarks(self) -> tuple[Remark, ...]:  # type: ignore[override]
        """The remarks of the rankings and of the three analyses, each once."""
        parts = self.ranking, self.hardening, self.frontier, self.criticality, self.varied
        return tuple(dict.fromkeys(remark for part in parts if part for remark in part.remarks))

    @property
    def status(self) -> Status:
        """Exact if the rankings, hardening, frontier and criticality are all exact, and otherwise truncated.

        The parts of `safety` do not count here, since each has a status of its own.
        """
        parts = self.ranking, self.hardening, self.frontier, self.criticality, self.varied or self.ranking
        is_exact = all(part is not None and part.status is Status.EXACT for part in parts)
        return Status.EXACT if is_exact else Status.TRUNCATED

    @property
    def stopped(self) -> Stop | None:
        """The reason for the last early stop among the parts, or None if no part stopped early."""
        parts = self.varied, self.criticality, self.frontier, self.hardening, self.ranking
        return next((part.stopped for part in parts if part and part.stopped), None)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints: the keys of the ranking, and one for each other part."""
        parts = {name: part and part.to_dict() for name, part in vars(self).items()}
        return {**parts.pop("ranking"), **parts}

    def to_frame(self) -> pd.DataFrame:
        """Returns the table of the ranking."""
        return self.ranking.to_frame()

    def tables(self) -> Mapping[str, object]:
        """Returns the worksheets by name. Each is a result, or a pair of headers and rows."""
        own = {name.title(): part for name, part in vars(self).items() if part and name != "safety"}
        return {
            name: table for part in self.safety or () if part for name, table in part.tables().items()
        } | own


@dataclass
class ReportOptions(SearchOptions):
    """The options of `search`, and the budget for protection."""

    _: KW_ONLY
    budget: float = 3


@takes_options(ReportOptions)
def report(options: ReportOptions) -> Report:
    """Works out the plain and varied rankings, what to protect within `budget`, frontier and criticality.

    It takes the options of `search`. `time_limit` holds for each of the five parts. Without it the ranking
    has no limit, and the others have 15 seconds each. A study adds its safety case, and without a limit its
    scenarios have up to three failures.
    """
    budget = values.cost(options.budget, "the budget")
    safety = None
    if study := own_study(options.model):
        from fpsearch.safety.safety_case import safety_case

        if options.p0 is None and options.max_order is None and getattr(study.model, "p0", None) is None:
            options = replace(options, max_order=_STUDY_ORDER)
        if options.mission_time is not None:
            study = replace(study, mission_time=values.positive(options.mission_time, "the mission time"))
        options = replace(options, model=study)
        safety = safety_case(study, options.limits)
    with start(options, "report", budget=budget) as run:
        return _with_decisions(Report(rank(run), safety=safety), run, budget)


def _with_decisions(result: Report, first: Run, budget: float) -> Report:
    """Adds the other parts to a report that has its ranking, each from its own run."""
    options = first.options
    unranked = replace(options, distinct=False, varied=False, top=max(first.top, SearchOptions.top))
    parts: dict[str, tuple[Callable[[Run], Any], SearchOptions]] = {
        "hardening": (functools.partial(find_plans, budget=budget), unranked),
        "frontier": (find_frontier, unranked),
        "criticality": (find_criticality, unranked),
    }
    if first.question.varied:
        result = replace(result, varied=result.ranking)
    else:
        parts["varied"] = functools.partial(rank_varied, plain=first), replace(options, varied=True)
    for name, (analyse, asked) in parts.items():
        is_too_early = result.ranking.stopped and not first.evaluator.lists_worst_first
        if is_too_early or result.stopped == "interrupted":
            break
        own = replace(
            asked,
            time_limit=SECONDS_EACH if options.time_limit is None else options.time_limit,
            progress=functools.partial(_tell, options.progress, name) if options.progress else None,
        )
        with first.another(own) as run:
            result = replace(result, **{name: analyse(run)})
    return result


def _tell(progress: Callable[[Progress], None], part: str, state: Progress) -> None:
    """Reports progress with the name of the part in front of its task."""
    progress(replace(state, task=f"{part}, {state.task}"))
