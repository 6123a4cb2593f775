"""What the results of all analyses share."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from typing import Any

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.tree_to_functions import Model
from fpsearch.results import Plotted, Stop
from fpsearch.worst_case.ranking import Question, Stats
from fpsearch.worst_case.run import Run
from fpsearch.worst_case.search import begin

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Analysis(Plotted):
    """`proven` says that all of it is exact; otherwise each row says whether it is."""

    proven: bool
    stopped: Stop | None = field(repr=False)
    question: Question = field(repr=False)
    stats: Stats = field(repr=False)
    model: FunctionModel = field(repr=False, compare=False)

    def _with_method(self, **keys: Any) -> dict[str, Any]:
        method = {
            "stopped": self.stopped,
            "question": self.question.to_dict(),
            "stats": dict(vars(self.stats)),
        }
        return {"proven": self.proven, **keys, **method}


def start(model: Model, options: dict[str, Any], *idle: str) -> Run:
    """Takes all options of `search`, so that one set of them serves every analysis."""
    for option in ("distinct", *idle):
        if options.pop(option, None):
            _log.warning("warning: --%s changes nothing here; it is for a ranking.", option)
    return begin(model, **options)


def outcome(run: Run) -> dict[str, Any]:
    """The fields of `Analysis`."""
    proven = run.stopped is None and run.is_exact
    return {
        "proven": proven,
        "stopped": run.stopped,
        "question": run.question,
        "stats": run.stats,
        "model": run.model,
    }
