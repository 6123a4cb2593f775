"""Searches along the Dual Function Graph, and visits each interacting scenario once.

Take a set X inside a larger interacting scenario in which every member counts. That scenario fires some
breaker that X does not, and that touches X's cascade: it holds a faulty function, or targets a member of a
fired breaker. One of that breaker's stored cut sets lies in the scenario. So it is enough to extend X by the
members of such cut sets, its *extensions*. Once an extension has been tried, it is banned in the subtrees of
the later ones.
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

FREE, LISTED, CHOSEN, BANNED = 0, 1, 2, 3

_MANY_CUT_SETS = 3000


class BreakerIndex(NamedTuple):
    """Lists the breakers and their cut sets. Checkpoints hold a digest of these fields, in this order."""

    members: Rows  # by breaker
    breakers_of: Rows  # by function, the breakers that it is a member of
    targeting: Rows  # by function, the breakers that target it
    first_cut_set: Indices  # by breaker, and one more: its cut sets are consecutive rows
    cut_sets: Rows


class Extensions(NamedTuple):
    """Stacks the extensions along the path. The set at depth d has `items[end[d]:end[d + 1]]`."""

    items: Indices
    end: Integers
    standing: NDArray[np.uint8]  # by function: FREE, CHOSEN, BANNED, or LISTED while extensions are collected
    seen: Integers  # by breaker: the last visit that looked at it
    visit: Integers  # the number of sets whose extensions have been collected


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the pool every interacting scenario that belongs in it."""
    context.counters.method = "dfg"
    targets = distinct_breakers(problem.evaluator.outline)
    breakers, functions = list(targets), len(problem.wiring.cost)
    cut_sets = function_cut_sets.compute(problem, context, breakers)
    sets, counts = cut_sets.of(functions + np.arange(len(breakers)))
    members = Rows.of(breakers)
    index = BreakerIndex(
        members=members,
        breakers_of=members.transposed(functions),
        targeting=Rows.of(list(targets.values())).transposed(functions),
        first_cut_set=Rows.sized(counts).start,
        cut_sets=sets,
    )
    starts, is_large = len(np.unique(sets.items)), bool(index.first_cut_set[-1] > _MANY_CUT_SETS)
    size = starts // (32 * context.threads if is_large else 1) + 1
    subproblems = [Subproblem((), start, min(start + size, starts)) for start in range(0, starts, size)]
    tree = SearchTree(
        functools.partial(_DfgWalker, problem, index), subproblems, ("dfg", problem.identity, index), is_large
    )
    WorkerPool(tree, pool, context).run(context)


class _DfgWalker(CascadeWalker):
    """Walks subproblems that are ranges of first members. Any member of a cut set can be the first."""

    def __init__(
        self, problem: WiredProblem, index: BreakerIndex, pool: SolutionPool, context: RunContext
    ) -> None:
        super().__init__(problem, pool, context)
        self._index = index
        starts = np.unique(index.cut_sets.items)
        levels = self.problem.constraints.max_order + 1
        self._extensions = Extensions(
            items=np.zeros(len(starts) * levels, np.uint32),
            end=np.zeros(levels + 1, np.int64),
            standing=np.zeros(len(self.problem.wiring.cost), np.uint8),
            seen=np.zeros(len(index.first_cut_set), np.int64),
            visit=np.zeros(1, np.int64),
        )
        self._extensions.items[: len(starts)] = starts
        self._extensions.end[1] = len(starts)

    def begin(self, subproblem: Subproblem) -> None:
        self.cursor.go_to(())
        self.path.next[0], extensions = subproblem.start, self._extensions
        extensions.standing[:] = FREE
        extensions.standing[extensions.items[: subproblem.start]] = BANNED

    def rest(self, subproblem: Subproblem) -> None:
        """Returns None, since a subproblem cannot be split below the root."""

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        wiring, constraints = self.problem.wiring, self.problem.constraints
        return _advance(
            wiring,
            constraints,
            self.state,
            self.path,
            self._index,
            self._extensions,
            subproblem.stop,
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
    index: BreakerIndex,
    extensions: Extensions,
    stop: int,
    cutoff: Cutoff,
    workspace: Workspace,
    quota: int,
) -> tuple[int, int]:
    """Walks on for at most `quota` sets. Returns why it came back, and how many sets it evaluated."""
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        at = path.next[depth]
        if depth == 0 and at == stop:
            return DONE, evaluated
        if at == extensions.end[depth + 1]:
            for function in extensions.items[extensions.end[depth] : at]:
                extensions.standing[function] = FREE
            ascend(wiring, state, path)
            extensions.standing[path.members[depth - 1]] = BANNED
            continue
        function = extensions.items[at]
        path.next[depth] = at + 1
        extensions.standing[function] = CHOSEN
        descend(wiring, constraints, state, path, function)
        depth += 1
        path.next[depth] = extensions.end[depth + 1] = extensions.end[depth]
        if depth < constraints.max_order:
            _collect_extensions(constraints, state, path, index, extensions)
        evaluated += 1
        impact = path.impact[depth]
        if impact >= cutoff.impact and admits(
            wiring, constraints, state, path.size[depth], impact, path.members[:depth], cutoff, workspace
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@helper
def _collect_extensions(
    constraints: Constraints, state: State, path: Path, index: BreakerIndex, extensions: Extensions
) -> None:
    """Lists the extensions of the current set, from the unfired breakers that touch its cascade."""
    depth = path.depth[0]
    breakers_of, targeting = index.breakers_of, index.targeting
    extensions.visit[0] += 1
    for function in state.trail[: path.size[depth]]:
        in_fired_breaker = False
        for breaker in breakers_of.items[breakers_of.start[function] : breakers_of.start[function + 1]]:
            if _has_fired(state, index, breaker):
                in_fired_breaker = True
            else:
                _extend_by_breaker(constraints, state, path, index, extensions, breaker)
        if in_fired_breaker:
            for breaker in targeting.items[targeting.start[function] : targeting.start[function + 1]]:
                if not _has_fired(state, index, breaker):
                    _extend_by_breaker(constraints, state, path, index, extensions, breaker)
    for function in extensions.items[extensions.end[depth] : extensions.end[depth + 1]]:
        extensions.standing[function] = FREE


@inlined
def _has_fired(state: State, index: BreakerIndex, breaker: int) -> bool:
    at, end = int(index.members.start[breaker]), index.members.start[breaker + 1]
    while at < end and state.status[index.members.items[at]] == FAULTY:
        at += 1
    return bool(at == end)


@inlined
def _extend_by_breaker(
    constraints: Constraints,
    state: State,
    path: Path,
    index: BreakerIndex,
    extensions: Extensions,
    breaker: int,
) -> None:
    """Lists the free members of each cut set of the breaker that can still be completed."""
    if extensions.seen[breaker] == extensions.visit[0]:
        return
    extensions.seen[breaker] = extensions.visit[0]
    depth, rows = path.depth[0], index.cut_sets
    for row in range(index.first_cut_set[breaker], index.first_cut_set[breaker + 1]):
        cut_set = rows.items[rows.start[row] : rows.start[row + 1]]
        if _can_complete(constraints, state, path, extensions, cut_set):
            for function in cut_set:
                if extensions.standing[function] == FREE:
                    extensions.standing[function] = LISTED
                    extensions.items[extensions.end[depth + 1]] = function
                    extensions.end[depth + 1] += 1


@inlined
def _can_complete(
    constraints: Constraints, state: State, path: Path, extensions: Extensions, cut_set: Indices
) -> bool:
    """Tells whether the missing members of a cut set may all be added within the limit.

    A member that has failed without being chosen would not count, so it is as good as banned.
    """
    order = path.depth[0]
    weight = path.weight[order]
    for function in cut_set:
        if extensions.standing[function] != CHOSEN:
            if extensions.standing[function] == BANNED or state.status[function] != WORKING:
                return False
            order += 1
            weight += constraints.weight[function]
    return bool(order <= constraints.max_order and weight <= constraints.budget)
