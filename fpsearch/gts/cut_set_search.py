"""Finds the minimal sets of failures that reach targets, by exploring all runs up to a limit."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

from fpsearch.errors import InputError
from fpsearch.gts.explore.arrays import AS_SET
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.space import StateSpace
from fpsearch.model.limit import UNLIMITED, WeightLimit
from fpsearch.runtime.context import RunContext

BYTES_PER_STATE = 300
UNBOUNDED_STATES = 300_000
"""If runs have no limit, an exploration that passes this many states is unlikely to end."""

Bag = tuple[int, ...]
"""A bag has the numbers of some failures, in rising order."""


def most_states(bounds: WeightLimit, memory: float) -> float:
    """Returns the most states that an exploration can keep in `memory` bytes."""
    return memory / BYTES_PER_STATE if min(bounds.max_order, bounds.budget) < UNLIMITED else UNBOUNDED_STATES


def too_many_states(bounds: WeightLimit) -> InputError:
    """Returns the error for an exploration that has passed `most_states`."""
    if min(bounds.max_order, bounds.budget) < UNLIMITED:
        return InputError(
            "the states within this limit do not fit in memory; lower --max-order, or raise --memory-limit"
        )
    return InputError(
        f"runs of this model pass the limit of {UNBOUNDED_STATES:,} states, or never end; give --max-order"
    )


class CutSetSearch:
    """A breadth-first search over pairs of a state and the set of failures that led to it.

    `costs` has the cost of each target, and whether the target is required. The *impact* of a set is the
    highest summed cost of the targets that hold along one of its runs. `found` maps each set to its impact,
    if that is above the impact of every subset, and `edges` maps it to the last edge of such a run.
    """

    def __init__(
        self,
        compiled: CompiledSystem,
        context: RunContext,
        bounds: WeightLimit,
        costs: Sequence[tuple[int, bool]] = (),
    ) -> None:
        self._large_costs = None
        if sum(cost for cost, _ in costs) >= UNLIMITED:  # then the kernel only says which targets have held
            if len(costs) >= UNLIMITED.bit_length():
                raise InputError("the costs of so many observers must not span more than 18 digits")
            self._large_costs = [cost for cost, _ in costs]
            costs = [(1 << bit, is_required) for bit, (_, is_required) in enumerate(costs)]
        self.space = StateSpace(compiled, context, bounds, tally=AS_SET, costs=costs, keeps_all_edges=False)
        self.found: dict[Bag, int] = {}
        self.edges: dict[Bag, int] = {}

    def run(self, most: float) -> CutSetSearch:
        """Explores the states breadth first, updates `found` after each level, and returns this search.

        Raises `TooManyStates` past `most` states.
        """
        space, model = self.space, self.space.compiled.model
        is_by_order = not (self._large_costs or model.has_free_events or model.has_demands)
        for depth, edges in enumerate(space.levels(most)):
            improved: dict[Bag, int] = {}
            for edge, members, impact in zip(
                edges.tolist(), space.bags_of(edges), space.impacts(edges), strict=True
            ):
                if self._large_costs:
                    impact = sum(cost for n, cost in enumerate(self._large_costs) if impact >> n & 1)
                if impact > improved.get(members, self.found.get(members, -1)):
                    improved[members], self.edges[members] = impact, edge
            self.found |= improved
            # The kernel compares a set only with small subsets that an earlier level found.
            if any(not is_by_order or len(members) < depth or len(members) > 3 for members in improved):
                self.found = {
                    m: impact for m, impact in self.found.items() if not _is_dominated(m, impact, self.found)
                }
            space.learn({} if self._large_costs else improved)
        return self


def _is_dominated(members: Bag, impact: int, found: Mapping[Bag, int]) -> bool:
    """Says whether a proper subset of the members has at least the same impact."""
    if 2 ** len(members) > len(found):
        return any(value >= impact and set(other) < set(members) for other, value in found.items())
    parts = (part for size in range(len(members)) for part in itertools.combinations(members, size))
    return any(found.get(part, -1) >= impact for part in parts)
