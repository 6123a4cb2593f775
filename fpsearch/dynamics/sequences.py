"""Lists the sequences of failures that reach a target."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.altarica.expression_reader import target_of
from fpsearch.altarica.to_gts import or_only_top, untimed_system
from fpsearch.dynamics.failure_orders import Order, OrderFinder, finder_for, is_subsequence
from fpsearch.errors import InputError
from fpsearch.gts import cut_set_search, roles, ties
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import MAX_FIRINGS, TooManyStates
from fpsearch.gts.failure_view import all_failures, relevant_failures
from fpsearch.gts.paths import names_of
from fpsearch.model.kinds import Model
from fpsearch.model.limit import UNLIMITED, Limit, WeightLimit
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_of
from fpsearch.results import Remark, RemarkKind, Result, Status
from fpsearch.runtime.deadline import Stopped, cause_of
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sequences(Result):
    """The sequences that reach a target, the shortest first.

    If the run was `stopped`, `max_order` is the last order that was finished.
    """

    target: str
    count: int
    by_order: Mapping[int, int]
    sequences: tuple[tuple[str, ...], ...] = field(repr=False)
    minimal: bool = field(repr=False)
    max_order: int | None = field(repr=False)
    stopped: str | None = field(repr=False)
    remarks: tuple[Remark, ...] = field(repr=False)

    @property
    def status(self) -> Status:
        """How complete the list is: truncated if the analysis was stopped, or if some runs were left out."""
        return Status.TRUNCATED if self.stopped else super().status

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return iter(self.sequences)

    def orders(self) -> list[int]:
        """Returns the number of failures in each sequence."""
        return [order for order, amount in self.by_order.items() for _ in range(amount)]

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        by_order = {str(order): amount for order, amount in self.by_order.items()}
        return {
            **vars(self),
            "by_order": by_order,
            "remarks": list(self.remarks),
            "sequences": list(map(list, self)),
        }

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with a row for each sequence. `complete` says that the run was not stopped."""
        import pandas as pd

        return pd.DataFrame(
            {"order": self.orders(), "sequence": list(self), "complete": self.stopped is None}
        )


def sequences(
    model: Model | Study,
    *,
    target: str | None = None,
    max_order: int | None = None,
    all: bool = False,
    with_immediate: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Sequences:
    """Returns the minimal sequences of failures that reach the target in a settled state.

    Args:
        model: An AltaRica model, a fault tree, a function model or a study.
        target: An observer, or a condition. It may be left out if there is one Boolean observer.
        max_order: The most failures in a sequence. Nominal events and repairs do not count.
        all: Also list the sequences that contain a shorter one, and show all the events of a run.
        with_immediate: Show immediate events, and count them in what makes a sequence a part of another.
        time_limit: In seconds. At this limit, or on Ctrl-C, the result has the orders that were finished.
        memory_limit, progress: As for `cutsets`.
    """
    model = model_of(model)
    target = or_only_top(model, target)
    name, condition = target_of(model := untimed_system(model), target)
    most = Limit(max_order=max_order).checked().max_order
    if (most or 0) > MAX_FIRINGS:
        raise InputError(f"the maximum order must be at most {MAX_FIRINGS}")
    bounds = WeightLimit(max_order=UNLIMITED if most is None else most)
    limits = Limits(time_limit, memory_limit, threads=1, progress=progress)
    memory = limits.memory_bytes

    levels: list[list[tuple[str, ...]]] = []
    context = limits.start("runs", lambda: f"order {len(levels)}")
    is_minimal, stopped = not (all or with_immediate), None
    system = relevant_failures(model, [condition])[:2] if is_minimal else all_failures(model, condition)
    finder = finder_for(CompiledSystem(*system), context, bounds, memory, is_minimal)
    try:
        with no_collection():
            for level in _named(finder, is_minimal, by_whole_runs=not all):
                levels.append(level)  # one by one, so that a stop keeps the finished ones
    except TooManyStates:
        raise cut_set_search.too_many_states(bounds) from None
    except (Stopped, KeyboardInterrupt) as stop:
        stopped, most = cause_of(stop), len(levels) - 1
    by_order = {order: len(found) for order, found in enumerate(levels) if found}
    listed = tuple(itertools.chain.from_iterable(levels))
    remarks = roles.remarks(model) + ties.truncations(model, [condition]) + finder.space.truncations()
    if with_immediate and not all:
        meaning = "Minimal with their immediate events: fewer of the failures may do."
        remarks += (Remark(meaning, RemarkKind.MEANING),)
    return Sequences(name, len(listed), by_order, listed, not all, most, stopped, remarks)


def _named(finder: OrderFinder, is_minimal: bool, by_whole_runs: bool) -> Iterator[list[tuple[str, ...]]]:
    """Yields the sequences of each length by name: only failures if they are minimal, and else whole runs.

    `by_whole_runs` leaves out a run that contains a shorter run.
    """
    space = finder.space
    names = [event.name for event in space.compiled.model.events]
    shorter: dict[Order, tuple[str, ...]] = {}

    @functools.cache
    def shown(edge: int) -> tuple[str, ...]:
        return tuple(names_of(space.compiled.model, space.transitions(edge)))

    def contains_another(order: Order, run: tuple[str, ...]) -> bool:
        parts = (part for size in range(len(order)) for part in itertools.combinations(order, size))
        return any(is_subsequence(shorter[part], run) for part in parts if part in shorter)

    for found in finder.levels():
        if is_minimal:
            yield [tuple(map(names.__getitem__, order)) for order in sorted(found)]
            continue
        runs = {order: sum(map(shown, found[order]), ()) for order in sorted(found)}
        if by_whole_runs:
            runs = {order: run for order, run in runs.items() if not contains_another(order, run)}
            shorter |= runs
        yield list(runs.values())
