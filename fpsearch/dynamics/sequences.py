"""Sequences of failures that reach a target."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fpsearch.altarica.conversion import or_only_top, untimed_system
from fpsearch.altarica.reading import target_of
from fpsearch.collector import no_collection
from fpsearch.errors import InputError
from fpsearch.gts import adapter, interpreter, repairs, slicing, walks
from fpsearch.gts.engine.layout import AS_BAG, SOURCE, TARGET
from fpsearch.gts.engine.machine import Machine
from fpsearch.gts.engine.space import MAX_FIRINGS, UNLIMITED, Crowded, Limits, Space, names_of
from fpsearch.model import values
from fpsearch.model.study_model import takes_study
from fpsearch.model.tree_functions import Model
from fpsearch.running.watch import Progress, Stopped, Watch, cause_of, memory_bytes, watch_for
from fpsearch.shown import Shown

if TYPE_CHECKING:
    import pandas as pd

MAX_SEQUENCES = 5_000_000

_ORDER_BYTES = 200

Order = tuple[int, ...]


@dataclass(frozen=True)
class Sequences(Shown):
    """The shortest first. Unless the run was `stopped`, these are all up to `max_order` failures."""

    target: str
    count: int
    by_order: Mapping[int, int]
    sequences: tuple[tuple[str, ...], ...] = field(repr=False)
    minimal: bool = field(repr=False)
    max_order: int | None = field(repr=False)
    stopped: str | None = field(repr=False)
    remarks: tuple[str, ...] = field(repr=False)

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return iter(self.sequences)

    def orders(self) -> list[int]:
        return [order for order, amount in self.by_order.items() for _ in range(amount)]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        by_order = {str(order): amount for order, amount in self.by_order.items()}
        return {
            **vars(self),
            "by_order": by_order,
            "remarks": list(self.remarks),
            "sequences": list(map(list, self)),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each sequence. `complete` says that the run was not stopped."""
        import pandas as pd

        return pd.DataFrame(
            {"order": self.orders(), "sequence": list(self), "complete": self.stopped is None}
        )


@takes_study
def sequences(
    model: Model,
    *,
    target: str | None = None,
    max_order: int | None = None,
    all: bool = False,
    with_immediate: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Sequences:
    """The sequences of failures that reach the target in a settled state, and of which no part does.

    Args:
        model: An AltaRica model; any other is taken as `convert` would write it.
        target: An observer, or a condition. It may be left out if there is one Boolean observer.
        max_order: The most failures in a sequence. Immediate events do not count.
        all: List those too that hold a shorter one, and show their immediate events.
        with_immediate: Show immediate events, and count them in what makes a sequence a part of another.
        time_limit: In seconds. At it, or on Ctrl-C, the result has the orders that were finished.
        memory_limit, progress: As for `cutsets`.
    """
    target = or_only_top(model, target)
    name, condition = target_of(model := untimed_system(model), target)
    most = None if max_order is None else values.whole(max_order, "the maximum order", least=0)
    if (most or 0) > MAX_FIRINGS:
        raise InputError(f"the maximum order must be at most {MAX_FIRINGS}")
    limits = Limits(max_order=UNLIMITED if most is None else most)
    memory = memory_bytes(memory_limit)

    watch = watch_for("runs", time_limit, progress, lambda: f"order {finder.space.depth + 1}")
    interpreter.require_meaning(model)
    system = (
        slicing.folded(model, [condition], lambda e: not e.is_repair)
        if all or with_immediate
        else adapter.relevant(model, [condition])[:2]
    )
    space, stopped = Space(Machine(*system), watch, limits, tally=AS_BAG), None
    finder = _Finder(
        space, watch, memory, minimal=not (all or with_immediate), by_whole_runs=with_immediate and not all
    )
    try:
        with no_collection():
            finder.run(walks.most_states(limits, memory))
    except Crowded:
        raise walks.too_many(limits) from None
    except (Stopped, KeyboardInterrupt) as stop:
        stopped, most = cause_of(stop), len(finder.levels) - 1
    by_order = {order: len(found) for order, found in enumerate(finder.levels) if found}
    listed = tuple(itertools.chain.from_iterable(finder.levels))
    remarks = repairs.remarks(model, with_odds=False) + space.gaps()
    remarks += ("Minimal with their immediate events: fewer of the failures may do.",) * (
        with_immediate and not all
    )
    return Sequences(name, len(listed), by_order, listed, not all, most, stopped, remarks)


class _Finder:
    """Runs of the same events to the same state are one node, so their orders are read off the
    edges afterwards."""

    def __init__(self, space: Space, watch: Watch, memory: int, minimal: bool, by_whole_runs: bool) -> None:
        self.space, self._is_minimal, self._by_whole_runs = space, minimal, by_whole_runs
        self._watch, self._memory, self._held = watch, memory, 0
        self._runs: dict[Order, tuple[str, ...]] = {}
        self.levels: list[list[tuple[str, ...]]] = []
        self._critical: set[Order] = set()
        self._orders: dict[int, dict[Order, tuple[int, ...]]] = {
            -1: {(): ()}
        }  # each with the edges of one run

    def run(self, most_states: float) -> None:
        space, names = self.space, [event.name for event in self.space.machine.model.events]
        shown = functools.cache(self._shown)
        for edges in space.levels(most_states):
            self._incoming = np.argsort(space.edges[:, TARGET], kind="stable")
            self._targets = space.edges[self._incoming, TARGET]
            found = self._through(edges)
            if self._is_minimal:
                self._critical.update(found)
                bags = Counter(tuple(sorted(order)) for order in found)
                space.learn({bag: 0 for bag, amount in bags.items() if amount == _arrangements(bag)})
                self.levels.append([tuple(map(names.__getitem__, order)) for order in sorted(found)])
            else:
                runs = {order: sum(map(shown, found[order]), ()) for order in sorted(found)}
                if self._by_whole_runs:
                    runs = {order: run for order, run in runs.items() if not self._holds_another(order, run)}
                    self._runs |= runs
                self.levels.append(list(runs.values()))

    def _holds_another(self, order: Order, run: tuple[str, ...]) -> bool:
        parts = (part for size in range(len(order)) for part in itertools.combinations(order, size))
        return any(_is_within(self._runs[part], iter(run)) for part in parts if part in self._runs)

    def _shown(self, edge: int) -> tuple[str, ...]:
        return tuple(names_of(self.space.machine.model, self.space.transitions(edge)))

    def _through(self, edges: Any) -> dict[Order, tuple[int, ...]]:
        found: dict[Order, tuple[int, ...]] = {}
        for edge, source, event in zip(
            edges.tolist(), self.space.edges[edges, SOURCE].tolist(), self.space.events_of(edges), strict=True
        ):
            if source not in self._orders:
                first, end = np.searchsorted(self._targets, np.array([source, source + 1], np.int32))
                self._orders[source] = self._through(self._incoming[first:end])
                self._hold(self._orders[source])
            for before, run in self._orders[source].items():
                order = (*before, event) if source >= 0 else before
                if order not in found and (not self._critical or self._critical.isdisjoint(_parts(order))):
                    found[order] = () if self._is_minimal else (*run, edge)
            if len(found) > MAX_SEQUENCES:
                raise InputError(
                    f"there are more than the limit of {MAX_SEQUENCES:,} sequences; lower --max-order"
                )
        return found

    def _hold(self, orders: Collection[Order]) -> None:
        """The beginnings of sequences can fill the memory long before any is complete."""
        self._watch.check()
        self._held += len(orders) * (_ORDER_BYTES + 16 * len(next(iter(orders), ())))
        if self._held > self._memory:
            raise InputError(
                f"the sequences need more than the limit of {self._memory / 2**20:,.0f} MB (--memory-limit); "
                "lower --max-order"
            )


def _is_within(part: Iterable[str], rest: Iterator[str]) -> bool:
    return all(event in rest for event in part)


def _parts(order: Order) -> Iterable[Order]:
    """Those that end with its last event; the others were ruled out a step before."""
    last = order[-1:]
    return (
        part + last for size in range(len(order) - 1) for part in itertools.combinations(order[:-1], size)
    )


def _arrangements(bag: Order) -> int:
    return math.factorial(len(bag)) // math.prod(map(math.factorial, Counter(bag).values()))
