"""Finds the orders of failures that reach a target, the shortest first.

An *order* has the event numbers of the failures of a run, as they occur. It is *critical* if the target first
holds at the end of some run with that order. An order *contains* each of its subsequences.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from fpsearch.errors import InputError
from fpsearch.gts import cut_set_search
from fpsearch.gts.explore.arrays import AS_BAG, SOURCE, START, TARGET
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import MAX_FIRINGS, MAX_REPEATS, StateSpace
from fpsearch.gts.step_graph import StateStep, StepGraph
from fpsearch.model.limit import UNLIMITED, WeightLimit
from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.context import RunContext

MAX_SEQUENCES = 5_000_000

_ORDER_BYTES = 200

Order = tuple[int, ...]
Runs = dict[Order, tuple[int, ...]]
"""Maps each order to the edges of one run with that order, or to no edges if they are not wanted."""


class OrderFinder:
    """Enumerates the critical orders by length.

    If `minimal`, an order that contains a shorter critical order is left out, and no edges are kept.
    """

    space: StateSpace

    def __init__(self, context: RunContext, bounds: WeightLimit, memory: int, minimal: bool) -> None:
        self._context, self._bounds, self._memory, self._is_minimal = context, bounds, memory, minimal
        self._most_states = cut_set_search.most_states(bounds, memory)
        self._held = 0
        self._critical: set[Order] = set()

    def levels(self) -> Iterator[Runs]:
        """Yields the critical orders of length 0, 1, 2 and so on."""
        raise NotImplementedError

    def _charge_memory(self, orders: Collection[Order]) -> None:
        """Charges stored prefixes to the memory limit, which they can reach before any order is critical."""
        self._context.check()
        self._held += len(orders) * (_ORDER_BYTES + 16 * len(next(iter(orders), ())))
        if self._held > self._memory:
            raise InputError(
                f"the sequences need more than the limit of {self._memory / 2**20:,.0f} MB (--memory-limit); "
                "lower --max-order"
            )


def finder_for(
    compiled: CompiledSystem, context: RunContext, bounds: WeightLimit, memory: int, minimal: bool
) -> OrderFinder:
    """Returns `_ByStates` for a system with free events or failures on demand, and else `_ByBags`."""
    kind = _ByStates if compiled.model.has_free_events or compiled.model.has_demands else _ByBags
    return kind(compiled, context, bounds, memory, minimal)


class _ByBags(OrderFinder):
    """The finder for a system in which every step is exactly one failure.

    The kernel merges the runs that reach one state by the same bag (multiset) of failures. The orders are
    read off the edges afterwards.
    """

    def __init__(
        self, compiled: CompiledSystem, context: RunContext, bounds: WeightLimit, memory: int, minimal: bool
    ) -> None:
        super().__init__(context, bounds, memory, minimal)
        self.space = StateSpace(compiled, context, bounds, tally=AS_BAG)
        self._orders: dict[int, Runs] = {START: {(): ()}}

    def levels(self) -> Iterator[Runs]:
        space = self.space
        for edges in space.levels(self._most_states):
            self._incoming = np.argsort(space.edges[:, TARGET], kind="stable")
            self._targets = space.edges[self._incoming, TARGET]
            found = self._through(edges)
            if self._is_minimal:
                self._critical.update(found)
                bags = Counter(tuple(sorted(order)) for order in found)
                space.learn({bag: 0 for bag, amount in bags.items() if amount == _arrangements(bag)})
            yield found

    def _through(self, edges: Integers) -> Runs:
        """Returns the orders of the runs that end with one of these edges."""
        found: Runs = {}
        for edge, source, event in zip(
            edges.tolist(), self.space.edges[edges, SOURCE].tolist(), self.space.events_of(edges), strict=True
        ):
            if source not in self._orders:
                first, end = np.searchsorted(self._targets, np.array([source, source + 1], np.int32))
                self._orders[source] = self._through(self._incoming[first:end])
                self._charge_memory(self._orders[source])
            for before, run in self._orders[source].items():
                order = (*before, event) if source != START else before
                if order not in found and (
                    not self._critical or self._critical.isdisjoint(_new_subsequences(order))
                ):
                    found[order] = () if self._is_minimal else (*run, edge)
            _require_few(found)
        return found


class _ByStates(OrderFinder):
    """The finder for a system with free events or demands, where a step has any number of failures.

    Each state keeps the orders that lead to it. For minimal sequences it drops an order that contains another
    of its orders, since whatever can follow the longer can follow the shorter. That also ends cycles of
    repairs.
    """

    def __init__(
        self, compiled: CompiledSystem, context: RunContext, bounds: WeightLimit, memory: int, minimal: bool
    ) -> None:
        super().__init__(context, bounds, memory, minimal)
        self._steps = StepGraph(compiled, context, self._most_states)
        self.space = self._steps.space
        self._known: dict[int, set[Order]] = defaultdict(set)
        self._waiting: dict[int, dict[int, Runs]] = defaultdict(lambda: defaultdict(dict))
        """The orders that are still to be extended, by length and then by the state that they reach."""
        self._found: dict[int, Runs] = defaultdict(dict)

    def levels(self) -> Iterator[Runs]:
        most = self._bounds.max_order
        self._take(self._steps.first(most), {(): ()})
        for length in itertools.count():
            reached = self._closure(length)
            found = {o: run for o, run in self._found.pop(length, {}).items() if self._is_wanted(o, ())}
            if self._is_minimal:
                self._critical.update(found)
            yield found
            if length == most or not (reached or self._waiting or self._found):
                return
            if length == MAX_FIRINGS and most == UNLIMITED:
                raise InputError(f"runs go on past the limit of {MAX_FIRINGS} failures; give --max-order")
            onward = {
                state: going
                for state, runs in reached.items()
                if (going := {order: run for order, run in runs.items() if order not in self._critical})
            }
            for state, steps in self._steps.failing(onward, most - length).items():
                self._take(steps, onward[state])

    def _closure(self, length: int) -> dict[int, Runs]:
        """Follows timers and repairs. Returns the orders of this length that lead to each state."""
        reached: dict[int, Runs] = defaultdict(dict)
        for _ in range(MAX_REPEATS):
            fresh = {}
            for state, runs in self._waiting.pop(length, {}).items():
                known = self._known[state]
                if own := {order: run for order, run in runs.items() if self._is_wanted(order, known)}:
                    known.update(own)
                    reached[state] |= own
                    fresh[state] = own
                    self._charge_memory(own)
            if not fresh:
                return reached
            for state, steps in self._steps.free(fresh, self._bounds.max_order - length).items():
                self._take(steps, fresh[state])
        raise InputError(
            f"timers and repairs lead to new states for more than the limit of {MAX_REPEATS:,} firings; "
            "bound what they count"
        )

    def _take(self, steps: Iterable[StateStep], runs: Runs) -> None:
        """Extends the runs, which all have the same number of failures, by each step.

        A longer run goes to `_found` if the step makes the target hold, and else to `_waiting`.
        """
        self._context.check()
        for edge, failures, target, is_critical in steps:
            length = len(next(iter(runs))) + len(failures)
            if length > self._bounds.max_order:
                continue
            longer = self._found[length] if is_critical else self._waiting[length][target]
            for order, run in runs.items():
                longer.setdefault(order + failures, () if self._is_minimal else (*run, edge))
            _require_few(longer)

    def _is_wanted(self, order: Order, known: Collection[Order]) -> bool:
        """Says whether an order of failures is not among the `known` ones, and so is worth following.

        For minimal sequences, it must also contain no known or critical order as a subsequence.
        """
        if order in known:
            return False
        if not self._is_minimal:
            return True
        if 2 ** len(order) > len(self._critical) + len(known):
            return not any(is_subsequence(other, order) for other in (*self._critical, *known))
        parts = (part for size in range(len(order)) for part in itertools.combinations(order, size))
        return not any(part in known or part in self._critical for part in parts)


def is_subsequence(part: Iterable[object], whole: Iterable[object]) -> bool:
    """Says whether the part is a subsequence of the whole."""
    rest = iter(whole)
    return all(event in rest for event in part)


def _require_few(found: Runs) -> None:
    """Raises `InputError` past the limit on the number of sequences."""
    if len(found) > MAX_SEQUENCES:
        raise InputError(f"there are more than the limit of {MAX_SEQUENCES:,} sequences; lower --max-order")


def _new_subsequences(order: Order) -> Iterable[Order]:
    """Yields the order without its last event, and the shorter subsequences that end with that event.

    The other subsequences were checked one step earlier.
    """
    yield order[:-1]
    for size in range(len(order) - 1):
        for part in itertools.combinations(order[:-1], size):
            yield part + order[-1:]


def _arrangements(bag: Order) -> int:
    """Returns the number of distinct orders of a bag of failures."""
    return math.factorial(len(bag)) // math.prod(map(math.factorial, Counter(bag).values()))
