"""Divides the scenarios of a network with breakers into *cases*, in each of which only supply is left.

A case is a set A of primary failures with its cascade. Some working members of each unfired rule are
*watched*: so many that the rule cannot fire while they all work. The case stands for the sets that hold A and
fail no watched function. In these no further rule fires, and the watched functions are as good as sources.

Any other set that holds A fails some watched function before a further rule fires. So it holds a minimal cut
of that function in the supply network that A leaves, and A with this cut is another case. The first case is
the empty set, so every set belongs to a case.

An *indicator* is a function that costs nothing and affects nothing, and whose rules each fire at one faulty
member. It matters only as a requirement, which the failure of any member meets. Its rules are not watched.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers, signed
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import kernel
from fpsearch.worst_case.evaluators.cascade_kernel import settle
from fpsearch.worst_case.presolve.graph import Mask
from fpsearch.worst_case.presolve.supply.flow_network import (
    DEAD,
    OPEN,
    UNBOUNDED,
    FlowNetwork,
    augment,
    find_path,
    retract,
)
from fpsearch.worst_case.presolve.supply.region_search import Chosen
from fpsearch.worst_case.presolve.supply.subnetwork import Subnetwork
from fpsearch.worst_case.problem import WiredProblem

MAX_REQUIRED = 62
"""Each requirement is a bit of a whole number."""

_MAX_PATHS = 32
_STEPS_PER_CASE = 40


class TooManyCases(Exception):
    """A problem has more cases than are worth listing."""


class CaseState(NamedTuple):
    """Tells for each function whether it is faulty in a case, and whether it is watched."""

    faulty: Mask
    watched: Mask


def indicators(problem: WiredProblem) -> Mask:
    """Tells for each function whether it is an indicator with at least one rule."""
    wiring = problem.wiring
    is_indicator = np.zeros(len(wiring.cost), np.bool_)
    is_indicator[wiring.target] = True
    is_indicator[wiring.target[problem.base.missing > 1]] = False
    has_no_effect = (np.diff(wiring.rules.start) == 0) & (np.diff(wiring.consumers.start) == 0)
    is_indicator &= has_no_effect & (wiring.cost == 0)
    return is_indicator


class Triggers:
    """Lists the cases of a simplified problem. `network` is the problem's whole supply network."""

    def __init__(self, problem: WiredProblem, context: RunContext) -> None:
        self._problem, self._context, self._state = problem, context, problem.base.copy()
        wiring, constraints = problem.wiring, problem.constraints
        members = wiring.rules.transposed(len(wiring.target))
        rule, member = members.owners(), members.items.astype(np.int64)
        indicates = indicators(problem)[wiring.target[rule]]
        self._rule, self._member = rule[~indicates], member[~indicates]

        self._bits = np.zeros(len(wiring.cost), np.int64)
        self._bits[constraints.required] = 1 << np.arange(len(constraints.required))
        self._all_bits, meets = int(self._bits.sum()), self._bits.copy()
        np.bitwise_or.at(meets, member[indicates], self._bits[wiring.target[rule[indicates]]])
        is_candidate = np.zeros(len(wiring.cost), np.bool_)
        is_candidate[constraints.candidates] = True
        self.network = Subnetwork.of(wiring, is_candidate, meets)
        self._knapsack = problem.knapsacks()[0]
        self._lightest = int(constraints.weight[constraints.candidates].min())
        self._path, self._steps_left = np.zeros(len(wiring.cost), np.int64), 0

    def chosen(self, members: tuple[int, ...]) -> Chosen:
        """Returns these primary failures with their weight, impact and unmet requirements."""
        constraints, trail = self._problem.constraints, self._cascade(members)
        weight = sum(map(constraints.weight.item, members))
        unmet = self._all_bits and self._all_bits - int(self._bits[trail].sum())
        return Chosen(members, weight, int(self.network.cost[trail].sum()), unmet)

    def outcome(self, chosen: Chosen) -> CaseState:
        """Returns what is faulty and what is watched in the case of these primary failures."""
        wiring = self._problem.wiring
        faulty, watched = np.zeros((2, len(wiring.cost)), np.bool_)
        faulty[self._cascade(chosen.members)] = True
        # A rule cannot fire while all its members work, except for one less than it still needs.
        is_down = faulty[self._member]
        missing = self._problem.base.missing - np.bincount(self._rule[is_down], minlength=len(wiring.target))
        is_open = ~is_down & ~faulty[wiring.target[self._rule]]
        rule, member = self._rule[is_open], self._member[is_open]
        position = np.arange(len(rule)) - np.searchsorted(rule, rule)
        watched[member[position >= missing[rule] - 1]] = True
        return CaseState(faulty, watched)

    def has_room(self, chosen: Chosen) -> bool:
        """Tells whether the limit allows a further primary failure."""
        constraints = self._problem.constraints
        is_affordable = chosen.weight + self._lightest <= constraints.budget
        return is_affordable and len(chosen.members) < constraints.max_order

    def cases(self, most: int) -> Iterator[Chosen]:
        """Yields the primary failures of each case. Raises `TooManyCases` once there seem to be over `most`.

        The cuts of the first case predict the number of cases, as if all cuts of different functions combine.
        """
        waiting = [self.chosen(())]
        # Any set of watched candidates is likely a case, and counting these is quick.
        if self._problem.without(np.flatnonzero(~self.outcome(waiting[0]).watched)).count_sets() > most:
            raise TooManyCases
        flows = FlowNetwork.of(self.network, self._knapsack.weight, self.network.cost)
        sides = flows.side.copy()
        seen: set[tuple[int, ...]] = {()}
        self._steps_left, order = _STEPS_PER_CASE * most, self._problem.constraints.max_order
        predicted = np.eye(1, order + 1)[0]  # by the share of the limit that a case uses
        yield waiting[0]
        for chosen in waiting:
            faulty, watched = self.outcome(chosen)
            flows.side[:] = np.where(np.repeat(faulty, 2), DEAD, sides)
            for function in np.flatnonzero(watched).tolist():
                before = predicted.copy()
                for cut in self._minimal_cuts(flows, function, chosen.members, ()):
                    members = tuple(sorted((*chosen.members, *cut)))
                    if members in seen:
                        continue
                    seen.add(members)
                    if not chosen.members:
                        share = order * int(self._knapsack.weight[list(cut)].sum()) // self._knapsack.capacity
                        predicted[max(share, len(cut)) :] += before[: -max(share, len(cut))]
                    if len(seen) > most or (not chosen.members and predicted.sum() > most):
                        raise TooManyCases
                    larger = self.chosen(members)
                    yield larger
                    if self.has_room(larger):
                        waiting.append(larger)

    def _cascade(self, members: tuple[int, ...]) -> Indices:
        """Returns all that is faulty after these primary failures. The next call overwrites it."""
        wiring, base_size = self._problem.wiring, self._problem.constraints.base_size
        return self._state.trail[: settle(wiring, self._state, base_size, np.array(members, np.uint32))]

    def _minimal_cuts(
        self, flows: FlowNetwork, function: int, chosen: tuple[int, ...], cut: tuple[int, ...]
    ) -> Iterator[tuple[int, ...]]:
        """Yields the minimal cuts of a function that hold `cut`, and are within the limit beside `chosen`.

        The outlets of `cut` are dead. A larger cut holds a candidate of any path that is left. Each of these
        is tried in turn, and has unlimited capacity afterwards.
        """
        self._context.check()
        self._steps_left -= 1
        if self._steps_left < 0:
            raise TooManyCases
        constraints, knapsack, members = self._problem.constraints, self._knapsack, [*chosen, *cut]
        capacity = knapsack.capacity - sum(map(knapsack.weight.item, members))
        length = _weak_path(flows, 2 * function + 1, capacity, self._path)
        if length < 0 and all(self._is_needed(flows, function, member) for member in cut[:-1]):
            yield cut
        if length <= 0 or len(members) == constraints.max_order:
            return
        budget, path = (
            constraints.budget - sum(map(constraints.weight.item, members)),
            self._path[:length].copy(),
        )
        for candidate in path.tolist():
            if constraints.weight[candidate] <= budget:
                flows.side[2 * candidate + 1] = DEAD
                yield from self._minimal_cuts(flows, function, chosen, (*cut, candidate))
                flows.side[2 * candidate + 1] = OPEN
            flows.residual[2 * candidate] = UNBOUNDED
        flows.residual[2 * path] = knapsack.weight[path]

    def _is_needed(self, flows: FlowNetwork, function: int, member: int) -> bool:
        """Tells whether the function has supply again if this member of its cut works."""
        flows.side[2 * member + 1] = OPEN
        has_supply = _weak_path(flows, 2 * function + 1, 0, self._path) >= 0
        flows.side[2 * member + 1] = DEAD
        return has_supply


@kernel
def _weak_path(network: FlowNetwork, node: int, capacity: int, path: Integers) -> int:
    """Writes the candidates of a shortest path of supply to an outlet into `path`, and returns their number.

    It returns -1 if there is no path, and 0 if it finds that no cut within the capacity exists.
    """
    if network.side[node] == DEAD:
        return -1
    length, flow, logged = -1, 0, 0
    for _ in range(_MAX_PATHS):
        start, _ = find_path(network, node, 1, UNBOUNDED)
        if start < 0:
            break
        if length < 0:
            length, at = 0, start
            while at != node:
                if network.residual[network.via[at]] < UNBOUNDED:
                    path[length] = network.via[at] >> 1
                    length += 1
                at = signed(network.head[network.via[at]])
        amount, logged = augment(network, start, node, capacity + 1 - flow, logged)
        flow += amount
        if flow > capacity:
            length = 0
            break
    retract(network, 0, logged)
    return length
