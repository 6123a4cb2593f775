"""`compare` runs the search methods on the same models, and checks that they agree."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Any

from fpsearch.errors import Declined, InputError
from fpsearch.model.function_model import FunctionModel, require_model
from fpsearch.model.kinds import Model
from fpsearch.model.physics import is_simulated
from fpsearch.model.study import Study
from fpsearch.results import Plotted, Result, Status
from fpsearch.runtime.scheduler import connected
from fpsearch.worst_case import isolated_search
from fpsearch.worst_case.evaluators.registry import evaluator_for
from fpsearch.worst_case.options import METHODS, SearchOptions, SharedOptions, require_methods, takes_options
from fpsearch.worst_case.ranking import Ranking

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ComparisonRow:
    """Describes one method on one model. `gap` is the fraction by which it missed the best impact found.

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
    physics: str | None = None
    unit: str | None = None
    """The unit of the impact and the bound, such as "MW". It is "cost" where they have no other."""
    baseline: float | None = None


@dataclass(frozen=True)
class Comparison(Result, Plotted):
    """Holds a row for each model and method. After Ctrl-C, `interrupted` is set and rows are missing."""

    rows: tuple[ComparisonRow, ...]
    disagreements: tuple[str, ...]
    interrupted: bool

    @property
    def status(self) -> Status:
        """Truncated if rows are missing, and otherwise exact. Each row says whether its search is proven."""
        return Status.TRUNCATED if self.interrupted else Status.EXACT

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        rows = [dict(vars(row)) for row in self.rows]
        return {"rows": rows, "disagreements": list(self.disagreements), "interrupted": self.interrupted}

    def to_frame(self) -> pd.DataFrame:
        """Returns the rows as a table."""
        import pandas as pd

        frame = pd.DataFrame(map(vars, self.rows), columns=[field.name for field in fields(ComparisonRow)])
        return frame.astype({"evaluated": "Int64"})


class Disagreement(RuntimeError):
    """Methods contradict each other, which is a fault in fpsearch. `comparison` holds all the rows."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__("\n".join(comparison.disagreements))
        self.comparison = comparison


@dataclass
class CompareOptions(SharedOptions):
    """Holds the models and methods to compare, and the options that each search gets."""

    models: Model | Study | Iterable[Model | Study] | Mapping[str, Model | Study]
    _: KW_ONLY
    methods: str | Iterable[str] | None = None
    time_limit: float = 60
    top: int = 1
    progress: Callable[[str, str], None] | None = None


@takes_options(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Runs search methods on models, each in a process of its own. Raises `Disagreement` if they contradict.

    It also takes the options of `search` that are not listed here, such as `p0` and `max_order`.

    Args:
        models: One model or several. A mapping gives them labels of your choice.
        methods: The methods to run, by default all.
        time_limit: The seconds that each search may take.
        top: How many scenarios each search ranks. Proven rankings must agree in all of them.
        scheduler: A Dask scheduler, as for `search`. Each worker then runs one whole search at a time.
        progress: A function that is called with the model's label and the method before each search.
    """
    methods = METHODS if options.methods is None else options.methods
    chosen = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    require_methods(chosen)
    if options.checkpoint is not None:
        raise InputError("compare times whole searches, so it takes no checkpoint")
    labelled = [(label, *_checked(label, model, options)) for label, model in _labelled(options.models)]
    ended: dict[tuple[int, str], isolated_search.IsolatedRun] = {}
    waiting = itertools.product(range(len(labelled)), chosen)

    def take() -> isolated_search.SearchRequest | None:
        if (key := next(waiting, None)) is None:
            return None
        (label, model, own), method = labelled[key[0]], key[1]
        if options.progress is not None:
            options.progress(label, method)
        return isolated_search.SearchRequest(key[0], model, {**own, "method": method})

    def give(done: isolated_search.SearchRequest, outcome: isolated_search.IsolatedRun) -> None:
        if isinstance(outcome.result, InputError) and not isinstance(outcome.result, Declined):
            raise outcome.result
        ended[done.number, done.options["method"]] = outcome

    interrupted = False
    with connected(options.scheduler) as cluster:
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


def _checked(
    label: str, given: Model | Study, options: CompareOptions
) -> tuple[Model | Study, dict[str, Any]]:
    """Returns a model and the keywords for its searches. It refuses bad options before any search begins."""
    keywords = {
        one.name: getattr(options, one.name) for one in fields(SharedOptions) if one.name != "scheduler"
    }
    own = SearchOptions(given, **keywords).resolved()
    if isinstance(own.model, FunctionModel) and is_simulated(own.model.physics):
        raise InputError(
            f"physics {own.model.physics} has only one search method, so there is nothing to compare"
        )
    try:
        with contextlib.suppress(Declined):  # each search reports that in its row
            evaluator_for(own.model, own)
    except InputError as error:
        raise InputError(*(f"{label}: {diagnostic}" for diagnostic in error.diagnostics)) from None
    keywords |= {"mission_time": own.mission_time, "top": options.top, "time_limit": options.time_limit}
    return own.model, keywords


def _labelled(
    models: Model | Study | Iterable[Model | Study] | Mapping[str, Model | Study],
) -> Iterator[tuple[str, Model | Study]]:
    """Yields each model with its label: its key in a mapping, or else its name, or else its number."""
    if isinstance(models, Model | Study | str):
        models = [models]
    pairs = models.items() if isinstance(models, Mapping) else ((None, model) for model in models)
    for number, (label, model) in enumerate(pairs, 1):
        if not isinstance(model, Model | Study):
            require_model(model)
        yield label or model.name or f"model {number}", model


def _rankings(outcomes: Mapping[str, isolated_search.IsolatedRun]) -> dict[str, Ranking]:
    return {method: result for method, (result, _) in outcomes.items() if isinstance(result, Ranking)}


def _impact(ranking: Ranking) -> float:
    return 0.0 if ranking.worst is None else ranking.worst.impact


def _rows(label: str, outcomes: Mapping[str, isolated_search.IsolatedRun]) -> Iterator[ComparisonRow]:
    best = max(map(_impact, _rankings(outcomes).values()), default=0)
    for method, (result, megabytes) in outcomes.items():
        if isinstance(result, Ranking):
            yield ComparisonRow(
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
                **result._measure_keys(),
            )
        else:
            yield ComparisonRow(
                label, method, note="its process died" if result is None else f"declined: {result}"
            )


def _disagreements(label: str, outcomes: Mapping[str, isolated_search.IsolatedRun]) -> Iterator[str]:
    """Yields a message for each impact above another method's bound, and for proven rankings that differ."""
    for (one, first), (other, second) in itertools.permutations(_rankings(outcomes).items(), 2):
        if second.bound is not None and _impact(first) > second.bound:
            yield f"{label}: {one} found {_impact(first)}, above the bound {second.bound} of {other}"
        elif one < other and first.proven and second.proven and first.scenarios != second.scenarios:
            pairs = enumerate(itertools.zip_longest(first.scenarios, second.scenarios), 1)
            rank, (this, that) = next((rank, pair) for rank, pair in pairs if pair[0] != pair[1])
            yield f"{label}: {one} and {other} proved different rankings; at rank {rank}, {this} and {that}"
