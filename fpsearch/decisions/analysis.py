"""What `criticality`, `frontier` and `harden` share: the fields of their results, and the start of a run."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from fpsearch.model.function_model import FunctionModel
from fpsearch.propagation.shortage import Measured
from fpsearch.results import Plotted, Remark, Result, Status, Stop
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.ranking import Question, Stats
from fpsearch.worst_case.run import Run

Options = TypeVar("Options", bound=SearchOptions)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Analysis(Measured, Result, Plotted):
    """The base class of results that come from many searches.

    `proven` says that the whole result is exact. Otherwise each row says whether it is proven itself.
    """

    proven: bool
    stopped: Stop | None = field(repr=False)
    question: Question = field(repr=False)
    stats: Stats = field(repr=False)
    model: FunctionModel = field(repr=False, compare=False)
    remarks: tuple[Remark, ...] = field(default=(), repr=False, kw_only=True)

    @property
    def status(self) -> Status:
        return super().status if self.proven else Status.TRUNCATED

    def _dict_with(self, **keys: Any) -> dict[str, Any]:
        """Returns these JSON keys together with those that every analysis has."""
        shared = {
            "stopped": self.stopped,
            "question": self.question.to_dict(),
            "stats": dict(vars(self.stats)),
        }
        return {"proven": self.proven, **keys, **self._measure_keys(), **self._simulation_keys(), **shared}


def without_ranking_options(options: Options, *unused: str) -> Options:
    """Warns of each named option that was given although the analysis has no use for it, and resets it."""
    defaults: dict[str, Any] = {name: getattr(SearchOptions, name) for name in unused}
    for name, default in defaults.items():
        if getattr(options, name) and getattr(options, name) != default:
            _log.warning("warning: --%s changes nothing here; it is for a ranking.", name)
    return replace(options, **defaults)


def shared_fields(run: Run) -> dict[str, Any]:
    """Returns the fields of `Analysis` for a run that has ended."""
    return {
        "proven": run.is_proven,
        "stopped": run.stopped,
        "question": run.question,
        "stats": run.stats,
        "model": run.evaluator.outline,
        "remarks": run.evaluator.remarks,
        **run.evaluator.measure,
    }
