"""Growth along the Dual Function Graph: all interacting scenarios, each visited once.

Take a set X inside a larger interacting scenario in which every member counts. That scenario fires some
breaker that X does not, and that touches X's cascade: it holds a faulty function, or targets a member of a
fired breaker. One of that breaker's stored cut sets lies in the scenario. So it is enough to extend X by the
members of such cut sets, its *offers*. An offer that has been tried is banned for the later ones.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.kernel import FAULTY, WORKING
from fpsearch.propagation.wiring import Indices, Integers, Rows, State, Wiring
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.constraints import Constraints, Cutoff
from fpsearch.worst_case.dual_graph import distinct_breakers
from fpsearch.worst_case.evaluators.cascade_kernel import Workspace, admits, ascend, descend
from fpsearch.worst_case.methods.bnb import function_cut_sets
from fpsearch.worst_case.methods.cascade_walker import CascadeWalker
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.cursor import Path
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED, Subproblem
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

FREE, OFFERED, CHOSEN, BANNED = 0, 1, 2, 3

_MANY_CUT_SETS = 3000


class VisitedScenarios(NamedTuple):
    """The breakers and their cut sets."""

    members: Rows  # by breaker
    holding: Rows  # by function, the breakers that it is a member of
    aimed_at: Rows  # by function, the breakers that target it
    first_cut_set: Indices  # by breaker, and one more: its cut sets are consecutive rows
    cut_sets: Rows


class Offers(NamedTuple):
    """The offers of the set at depth d are `items[end[d]:end[d + 1]]`."""

    items: Indices
    end: Integers
    standing: NDArray[np.uint8]  # by function
    seen: Integers  # by breaker: the last visit that looked at it
    visit: Integers


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    context.counters.method = "dfg"
    targets = distinct_breakers(problem.evaluator.outline)
    breakers, functions = list(targets), len(problem.wiring.cost)
    sets, counts = function_cut_sets.compute(problem, context, breakers).of(
        functions + np.arange(len(breakers))
    )
    members = Rows.of(breakers)
    store = VisitedScenarios(
        members=members,
        holding=members.transposed(functions),
        aimed_at=Rows.of(list(targets.values())).transposed(functions),
        first_cut_set=Rows.sized(counts).start,
        cut_sets=sets,
    )
    starts, is_large = len(np.unique(sets.items)), bool(store.first_cut_set[-1] > _MANY_CUT_SETS)
    size = starts // (32 * context.threads if is_large else 1) + 1
    units = [Subproblem((), start, min(start + size, starts)) for start in range(0, starts, size)]
    tree = SearchTree(
        functools.partial(_Grower, problem, store), units, ("dfg", problem.identity, store), is_large
    )
    WorkerPool(tree, pool, context).run(context)


class _Grower(CascadeWalker):
    """Units divide the offers of the empty set, which are the members of all cut sets, and go no deeper."""

    def __init__(
        self, problem: WiredProblem, store: VisitedScenarios, pool: SolutionPool, context: RunContext
    ) -> None:
        super().__init__(problem, pool, context)
        self._store = store
        starts = np.unique(store.cut_sets.items)
        levels = self.problem.constraints.max_order + 1
        self._offers = Offers(
            items=np.zeros(len(starts) * levels, np.uint32),
            end=np.zeros(levels + 1, np.int64),
            standing=np.zeros(len(self.problem.wiring.cost), np.uint8),
            seen=np.zeros(len(store.first_cut_set), np.int64),
            visit=np.zeros(1, np.int64),
        )
        self._offers.items[: len(starts)] = starts
        self._offers.end[1] = len(starts)

    def begin(self, unit: Subproblem) -> None:
        self.cursor.go_to(())
        self.path.next[0], offers = unit.start, self._offers
        offers.standing[:] = FREE
        offers.standing[offers.items[: unit.start]] = BANNED

    def rest(self, unit: Subproblem) -> None:
        return None

    def advance(self, unit: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        wiring, constraints = self.problem.wiring, self.problem.constraints
        return _advance(
            wiring,
            constraints,
            self.state,
            self.path,
            self._store,
            self._offers,
            unit.stop,
            cutoff,
            self.workspace,
            quota,
        )


@kernel
def _advance(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    store: VisitedScenarios,
    offers: Offers,
    stop: int,
    cutoff: Cutoff,
    workspace: Workspace,
    quota: int,
) -> tuple[int, int]:
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        at = path.next[depth]
        if depth == 0 and at == stop:
            return DONE, evaluated
        if at == offers.end[depth + 1]:
            for function in offers.items[offers.end[depth] : at]:
                offers.standing[function] = FREE
            ascend(wiring, state, path)
            offers.standing[path.members[depth - 1]] = BANNED
            continue
        function = offers.items[at]
        path.next[depth] = at + 1
        offers.standing[function] = CHOSEN
        descend(wiring, constraints, state, path, function)
        depth += 1
        path.next[depth] = offers.end[depth + 1] = offers.end[depth]
        if depth < constraints.max_order:
            _collect_offers(constraints, state, path, store, offers)
        evaluated += 1
        impact = path.impact[depth]
        if impact >= cutoff.impact and admits(
            wiring, constraints, state, path.size[depth], impact, path.members[:depth], cutoff, workspace
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@helper
def _collect_offers(
    constraints: Constraints, state: State, path: Path, store: VisitedScenarios, offers: Offers
) -> None:
    depth = path.depth[0]
    holding, aimed_at = store.holding, store.aimed_at
    offers.visit[0] += 1
    for function in state.trail[: path.size[depth]]:
        in_fired_breaker = False
        for breaker in holding.items[holding.start[function] : holding.start[function + 1]]:
            if _has_fired(state, store, breaker):
                in_fired_breaker = True
            else:
                _offer_cut_sets(constraints, state, path, store, offers, breaker)
        if in_fired_breaker:
            for breaker in aimed_at.items[aimed_at.start[function] : aimed_at.start[function + 1]]:
                if not _has_fired(state, store, breaker):
                    _offer_cut_sets(constraints, state, path, store, offers, breaker)
    for function in offers.items[offers.end[depth] : offers.end[depth + 1]]:
        offers.standing[function] = FREE


@inlined
def _has_fired(state: State, store: VisitedScenarios, breaker: int) -> bool:
    at, end = int(store.members.start[breaker]), store.members.start[breaker + 1]
    while at < end and state.status[store.members.items[at]] == FAULTY:
        at += 1
    return bool(at == end)


@inlined
def _offer_cut_sets(
    constraints: Constraints, state: State, path: Path, store: VisitedScenarios, offers: Offers, breaker: int
) -> None:
    if offers.seen[breaker] == offers.visit[0]:
        return
    offers.seen[breaker] = offers.visit[0]
    depth, rows = path.depth[0], store.cut_sets
    for row in range(store.first_cut_set[breaker], store.first_cut_set[breaker + 1]):
        cut_set = rows.items[rows.start[row] : rows.start[row + 1]]
        if _can_complete(constraints, state, path, offers, cut_set):
            for function in cut_set:
                if offers.standing[function] == FREE:
                    offers.standing[function] = OFFERED
                    offers.items[offers.end[depth + 1]] = function
                    offers.end[depth + 1] += 1


@inlined
def _can_complete(
    constraints: Constraints, state: State, path: Path, offers: Offers, cut_set: Indices
) -> bool:
    """A member that has failed without being chosen would not count, so it is as good as banned."""
    order = path.depth[0]
    weight = path.weight[order]
    for function in cut_set:
        if offers.standing[function] != CHOSEN:
            if offers.standing[function] == BANNED or state.status[function] != WORKING:
                return False
            order += 1
            weight += constraints.weight[function]
    return bool(order <= constraints.max_order and weight <= constraints.budget)
