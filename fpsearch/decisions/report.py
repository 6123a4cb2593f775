"""All that a report states."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.decisions.criticality.criticality import Criticality, criticality
from fpsearch.decisions.frontier import Frontier, frontier
from fpsearch.decisions.harden import Hardening, harden
from fpsearch.model import values
from fpsearch.model.study import Study, own_study
from fpsearch.model.tree_to_functions import Model, require_coherent
from fpsearch.results import Shown, Stop
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.worst_case._study import takes_study
from fpsearch.worst_case.ranking import Ranking
from fpsearch.worst_case.search import search

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.safety.safety_case import SafetyCase

SECONDS_EACH = 15.0

_STUDY_ORDER = 3


@dataclass(frozen=True)
class Report(Shown):
    """`save` writes it as one HTML file. A part is None after Ctrl-C, or if the ranking is unfinished."""

    ranking: Ranking = field(repr=False)
    hardening: Hardening | None = field(default=None, repr=False)
    frontier: Frontier | None = field(default=None, repr=False)
    criticality: Criticality | None = field(default=None, repr=False)
    safety: SafetyCase | None = field(default=None, repr=False)
    """Of a study."""

    @property
    def stopped(self) -> Stop | None:
        """Why the last part that ended early did so."""
        parts = self.criticality, self.frontier, self.hardening, self.ranking
        return next((part.stopped for part in parts if part and part.stopped), None)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the keys of the ranking, and one for each other part."""
        parts = {name: part and part.to_dict() for name, part in vars(self).items()}
        return {**parts.pop("ranking"), **parts}

    def to_frame(self) -> pd.DataFrame:
        """That of the ranking."""
        return self.ranking.to_frame()

    def tables(self) -> dict[str, Any]:
        """By the name of a worksheet: a result, or headers and rows."""
        own = {name.title(): part for name, part in vars(self).items() if part and name != "safety"}
        return {
            name: table for part in self.safety or () if part for name, table in part.tables().items()
        } | own


def report(model: Model | Study, *, budget: float = 3, **options: Any) -> Report:
    """The ranking, what to protect within `budget`, the frontier and criticality.

    Takes the options of `search`. `time_limit` holds for each of the four. Without it the ranking has none,
    and the others 15 seconds each. A study adds its safety case, and without a limit its scenarios have up to
    three failures.
    """
    values.cost(budget, "the budget")
    if not isinstance(model := own_study(model) or model, Study):
        return _report(model, budget, **options)
    from fpsearch.safety.safety_case import safety_case

    if options.get("p0") is options.get("max_order") is getattr(model.model, "p0", None) is None:
        options["max_order"] = _STUDY_ORDER
    if options.get("mission_time") is not None:
        model = dataclasses.replace(
            model, mission_time=values.positive(options["mission_time"], "the mission time")
        )
    safety = safety_case(model, Limits(*map(options.get, Limits._fields)))
    return dataclasses.replace(_report(model, budget, **options), safety=safety)


@takes_study  # type: ignore[arg-type]
def _report(model: Model, budget: float, **options: Any) -> Report:
    require_coherent(model)
    result = Report(search(model, **options))
    top, progress = options.pop("top", 10), options.pop("progress", None)
    options.pop("distinct", None)
    if options.get("time_limit") is None:
        options["time_limit"] = SECONDS_EACH
    parts: dict[str, Callable[..., Any]] = {
        "hardening": functools.partial(harden, budget=budget),
        "frontier": frontier,
        "criticality": functools.partial(criticality, top=max(top, 10)),
    }
    for name, analyse in parts.items():
        if result.ranking.stopped or result.stopped == "interrupted":
            break
        part = analyse(model, progress=progress and functools.partial(_tell, progress, name), **options)
        result = dataclasses.replace(result, **{name: part})
    return result


def _tell(progress: Callable[[Progress], None], part: str, state: Progress) -> None:
    progress(dataclasses.replace(state, task=f"{part}, {state.task}"))
