"""`frontier` finds the worst impact at every limit on probability."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.decisions.analysis import Analysis, shared_fields, without_ranking_options
from fpsearch.worst_case.options import SearchOptions, takes_options
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.run import Run, start

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FrontierStep(Scenario):
    """A step is the worst scenario for each p0 from its own probability down to the next step's."""

    proven: bool = field(repr=False)


@dataclass(frozen=True)
class Frontier(Analysis):
    """Lists the steps from the most probable to the worst. A stopped run lacks the most probable ones."""

    steps: tuple[FrontierStep, ...]

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return self._dict_with(steps=[step.to_dict() for step in self.steps])

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each step. `complete` says whether no step is missing."""
        import pandas as pd

        rows = [(s.probability, s.impact, s.primary, s.failed, s.proven, self.proven) for s in self.steps]
        columns = ["probability", "impact", "primary", "failed", "proven", "complete"]
        return self._measured(pd.DataFrame(rows, columns=columns), self.model, self.steps)


@takes_options(SearchOptions)
def frontier(options: SearchOptions) -> Frontier:
    """Finds the worst impact for each least probability down to `p0`. It takes the options of `search`."""
    with start(without_ranking_options(options, "distinct", "varied", "top"), "frontier") as run:
        return find_frontier(run)


def find_frontier(run: Run) -> Frontier:
    """Does the searches of `frontier`, and returns the steps found even if the run is stopped.

    Each search gives one step: the most probable of the scenarios with the worst impact. The next search
    allows only scenarios that are more probable than that step.
    """
    found: list[Solution] = []
    budget, settled = run.problem.constraints.budget, 0
    with run.until_stopped():
        while budget >= 0:
            run.task = f"step {len(found) + 1}"
            run.forget_latest()
            try:
                run.solve(functools.partial(Problem.within, budget=budget))
            finally:
                found += run.latest.solutions[:1]
            if len(found) == settled:
                break
            settled, budget = len(found), found[-1].weight - run.problem.slack - 1
    steps = [
        FrontierStep(**vars(run.scenario(solution)), proven=number < settled and run.is_exact)
        for number, solution in enumerate(found)
    ]
    return Frontier(**shared_fields(run), steps=tuple(reversed(steps)))
