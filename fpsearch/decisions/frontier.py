"""The worst impact at every limit on probability."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.decisions.analysis import Analysis, outcome, start
from fpsearch.model.tree_to_functions import Model
from fpsearch.worst_case._study import takes_study
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Step(Scenario):
    """The worst scenario for each p0 from its own probability down to that of the next step."""

    proven: bool = field(repr=False)


@dataclass(frozen=True)
class Frontier(Analysis):
    """Steps from the likeliest to the worst. A run that was stopped lacks the likeliest ones."""

    steps: tuple[Step, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._with_method(steps=[step.to_dict() for step in self.steps])

    def to_frame(self) -> pd.DataFrame:
        """A row for each step. `complete` says whether no step is missing."""
        import pandas as pd

        rows = [(s.probability, s.impact, s.primary, s.failed, s.proven, self.proven) for s in self.steps]
        return pd.DataFrame(
            rows, columns=["probability", "impact", "primary", "failed", "proven", "complete"]
        )


@takes_study  # type: ignore[arg-type]
def frontier(model: Model, **options: Any) -> Frontier:
    """The staircase of worst impact against probability, down to `p0`. Takes the options of `search`.

    A search ranks the likeliest of its worst scenarios first. That is a step, and the next search allows only
    what is likelier still.
    """
    run = start(model, options, "top")
    found: list[Solution] = []
    budget, settled = run.problem.constraints.budget, 0
    with run.until_stopped():
        while budget >= 0:
            run.task = f"step {len(found) + 1}"
            try:
                run.solve(functools.partial(Problem.within, budget=budget))
            finally:
                found += run.latest.entries[:1]
            if len(found) == settled:
                break
            settled, budget = len(found), found[-1].weight - run.problem.slack - 1
    steps = [Step(**vars(run.scenario(e)), proven=n < settled and run.is_exact) for n, e in enumerate(found)]
    return Frontier(**outcome(run), steps=tuple(reversed(steps)))
