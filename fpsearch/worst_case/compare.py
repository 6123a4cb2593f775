"""The methods side by side."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from fpsearch.errors import Declined, InputError
from fpsearch.model.function_model import require_model
from fpsearch.model.names import unknown
from fpsearch.model.study import Study
from fpsearch.model.tree_to_functions import Model
from fpsearch.results import Plotted
from fpsearch.runtime.scheduler import Scheduler, connected
from fpsearch.worst_case import isolated_search
from fpsearch.worst_case._study import takes_study
from fpsearch.worst_case.ranking import Ranking
from fpsearch.worst_case.run import METHODS
from fpsearch.worst_case.search import functions_of, pose, search

if TYPE_CHECKING:
    import pandas as pd

_POSED = inspect.signature(pose).parameters


@dataclass(frozen=True)
class Row:
    """One method on one model. `gap` is the part of the best impact of any method that this one missed.

    Where a method gave no ranking the figures are None, and `note` says why.
    """

    model: str
    method: str
    impact: float | None = None
    gap: float | None = None
    proven: bool = False
    bound: float | None = None
    evaluated: int | None = None
    seconds: float | None = None
    megabytes: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Comparison(Plotted):
    """A row for each model and method. After Ctrl-C, `interrupted` is set and some rows are missing."""

    rows: tuple[Row, ...]
    disagreements: tuple[str, ...]
    interrupted: bool

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        rows = [dict(vars(row)) for row in self.rows]
        return {"rows": rows, "disagreements": list(self.disagreements), "interrupted": self.interrupted}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        frame = pd.DataFrame(map(vars, self.rows), columns=[field.name for field in fields(Row)])
        return frame.astype({"evaluated": "Int64"})


class Disagreement(RuntimeError):
    """Methods contradict each other, which is a fault in fpsearch. `comparison` holds all the rows."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__("\n".join(comparison.disagreements))
        self.comparison = comparison


def compare(
    models: Model | Study | Iterable[Model | Study] | Mapping[str, Model | Study],
    *,
    methods: str | Iterable[str] | None = None,
    time_limit: float = 60,
    top: int = 1,
    scheduler: Scheduler = None,
    progress: Callable[[str, str], None] | None = None,
    **options: Any,
) -> Comparison:
    """Runs search methods on models, each in a process of its own. Raises `Disagreement` if they contradict.

    Args:
        models: A mapping gives them labels of your choice.
        methods: Defaults to all.
        time_limit: In seconds, for each search.
        top: How many scenarios each search ranks. Proven rankings must agree in all of them.
        scheduler: As for `search`. Each worker then runs one whole search at a time.
        progress: Called with the model's label and the method before each search.
        options: Passed on to `search`, such as `p0` and `max_order`.
    """
    chosen = list(
        dict.fromkeys(METHODS if methods is None else [methods] if isinstance(methods, str) else methods)
    )
    if strangers := [unknown("method", method, METHODS) for method in chosen if method not in METHODS]:
        raise InputError(*strangers)
    if options.get("checkpoint") is not None:
        raise InputError("compare times whole searches, so it takes no checkpoint")
    inspect.signature(search).bind(None, method="auto", **options)
    labelled = [(label, *_asked(model, **options)) for label, model in _labelled(models)]
    for label, model, own in labelled:
        try:
            pose(functions_of(model, own)[0], **{key: value for key, value in own.items() if key in _POSED})
        except InputError as error:
            raise InputError(*(f"{label}: {diagnostic}" for diagnostic in error.diagnostics)) from None

    ended: dict[tuple[int, str], isolated_search.Outcome] = {}
    waiting = itertools.product(range(len(labelled)), chosen)

    def take() -> isolated_search.Trial | None:
        if (key := next(waiting, None)) is None:
            return None
        (label, model, own), method = labelled[key[0]], key[1]
        if progress is not None:
            progress(label, method)
        return isolated_search.Trial(
            key[0], model, {**own, "method": method, "top": top, "time_limit": time_limit}
        )

    def give(done: isolated_search.Trial, outcome: isolated_search.Outcome) -> None:
        if isinstance(outcome.result, InputError) and not isinstance(outcome.result, Declined):
            raise outcome.result
        ended[done.number, done.options["method"]] = outcome

    interrupted = False
    with connected(scheduler) as cluster:
        try:
            if cluster is None:
                for one in iter(take, None):
                    give(one, isolated_search.run(one.model, one.options))
            else:
                cluster.spread(
                    isolated_search.run_on_worker, None, take, give, lambda: None, whole_workers=True
                )
        except KeyboardInterrupt:
            interrupted = True
    outcomes = [
        (label, {method: ended[number, method] for method in chosen if (number, method) in ended})
        for number, (label, _, _) in enumerate(labelled)
    ]
    comparison = Comparison(
        tuple(row for label, by_method in outcomes for row in _rows(label, by_method)),
        tuple(line for label, by_method in outcomes for line in _disagreements(label, by_method)),
        interrupted,
    )
    if comparison.disagreements:
        raise Disagreement(comparison)
    return comparison


@takes_study  # type: ignore[arg-type]
def _asked(model: Model, **options: Any) -> tuple[Model, dict[str, Any]]:
    return model, options


def _labelled(
    models: Model | Study | Iterable[Model | Study] | Mapping[str, Model | Study],
) -> Iterator[tuple[str, Model | Study]]:
    if isinstance(models, Model | Study | str):
        models = [models]
    pairs = models.items() if isinstance(models, Mapping) else ((None, model) for model in models)
    for number, (label, model) in enumerate(pairs, 1):
        if not isinstance(model, Model | Study):
            require_model(model)
        yield label or model.name or f"model {number}", model


def _rankings(outcomes: Mapping[str, isolated_search.Outcome]) -> dict[str, Ranking]:
    return {method: result for method, (result, _) in outcomes.items() if isinstance(result, Ranking)}


def _impact(ranking: Ranking) -> float:
    return 0.0 if ranking.worst is None else ranking.worst.impact


def _rows(label: str, outcomes: Mapping[str, isolated_search.Outcome]) -> Iterator[Row]:
    best = max(map(_impact, _rankings(outcomes).values()), default=0)
    for method, (result, megabytes) in outcomes.items():
        if isinstance(result, Ranking):
            yield Row(
                model=label,
                method=method,
                impact=_impact(result),
                gap=(best - _impact(result)) / best if best else 0.0,
                proven=result.proven,
                bound=result.bound,
                evaluated=result.stats.evaluated,
                seconds=result.stats.seconds,
                megabytes=round(megabytes, 1),
                note=result.stopped or (f"by {result.method}" if method == "auto" else ""),
            )
        else:
            yield Row(label, method, note="its process died" if result is None else f"declined: {result}")


def _disagreements(label: str, outcomes: Mapping[str, isolated_search.Outcome]) -> Iterator[str]:
    for (one, first), (other, second) in itertools.permutations(_rankings(outcomes).items(), 2):
        if second.bound is not None and _impact(first) > second.bound:
            yield f"{label}: {one} found {_impact(first)}, above the bound {second.bound} of {other}"
        elif one < other and first.proven and second.proven and first.scenarios != second.scenarios:
            pairs = enumerate(itertools.zip_longest(first.scenarios, second.scenarios), 1)
            rank, (this, that) = next((rank, pair) for rank, pair in pairs if pair[0] != pair[1])
            yield f"{label}: {one} and {other} proved different rankings; at rank {rank}, {this} and {that}"
