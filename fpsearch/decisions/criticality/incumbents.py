"""For each function, the first scenario of the whole ranking in which it is a primary failure.

One walk over all sets within the limit serves every function: a set is looked at closely only if it would
beat the record of one of its members.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, Integers, State, Wiring
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import helper, kernel
from fpsearch.runtime.threads import run_in_threads
from fpsearch.worst_case.admission import Cutoff, Workspace, admits, beats
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.methods.naive import Enumeration
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import UNLIMITED, Constraints, Problem
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED, Path, Subproblem, ascend, descend

_FEW_MEMBERS = 4


class Incumbents(SolutionPool):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, top=1)
        self.by_function: dict[int, Solution] = {}

    def units_of(self, function: int) -> int:
        return self.by_function[function].units if function in self.by_function else 0

    def take(self, entry: Solution) -> None:
        with self._lock:
            self._insert(entry)

    def _insert(self, entry: Solution) -> None:
        entry = entry._replace(cascade=entry.cascade[:0].copy())
        for member in entry.members:
            if member not in self.by_function or entry.rank() < self.by_function[member].rank():
                self.by_function[member] = entry


def guess(problem: Problem, records: Incumbents, context: RunContext, scenarios: Iterable[Solution]) -> None:
    """Tries each function with the parts of bad scenarios. That mostly finds the records, but proves none."""
    prefixes: list[tuple[int, ...]] = []
    for members in (
        entry.members for entry in scenarios
    ):  # the largest first, so that few records fall twice
        sizes = (
            range(len(members), -1, -1) if len(members) <= _FEW_MEMBERS else [len(members), len(members) - 1]
        )
        prefixes += [prefix for size in sizes for prefix in itertools.combinations(members, size)]
    walker = IncumbentWalker(problem, records, context)

    def extend_all() -> None:
        for prefix in [*prefixes, ()]:
            walker.extend(prefix)

    run_in_threads(context, [extend_all])


def settle(problem: Problem, records: Incumbents, context: RunContext) -> None:
    Enumeration(problem, records, context, lambda _, context: IncumbentWalker(problem, records, context)).run(
        context
    )


class _Cutoffs(NamedTuple):
    """By function, the `Cutoff` of its record. Each walker has its own, which may lag behind."""

    impact: Integers
    weight: Integers
    size: Integers
    members: Indices


class IncumbentWalker(LocalSearch):
    def __init__(self, problem: Problem, records: Incumbents, context: RunContext) -> None:
        super().__init__(problem, records, context)
        self._records, count = records, len(problem.units)
        members = np.zeros((count, problem.constraints.max_order + 1), np.uint32)
        self._cutoffs = _Cutoffs(
            np.zeros(count, np.int64), np.full(count, UNLIMITED), np.zeros(count, np.int64), members
        )
        self._raise_cutoffs(list(records.by_function))

    def advance(self, unit: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        path = self.path
        self._raise_cutoffs(path.members[: path.depth[0]].tolist())
        return _advance(
            self.problem.wiring,
            self.constraints,
            self.state,
            path,
            len(unit.prefix),
            unit.stop,
            self._cutoffs,
            self.workspace,
            quota,
        )

    def _raise_cutoffs(self, functions: list[int]) -> None:
        cutoffs = self._cutoffs
        for function in functions:
            if (entry := self._records.by_function.get(function)) is not None:
                cutoffs.impact[function], cutoffs.weight[function], members = self._records.cutoff_of(entry)
                cutoffs.size[function], cutoffs.members[function, : len(members)] = len(members), members


@kernel
def _advance(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    floor: int,
    stop: int,
    cutoffs: _Cutoffs,
    workspace: Workspace,
    quota: int,
) -> tuple[int, int]:
    """Walks the sets that extend the first `floor` members of the path, in the tree of `naive`."""
    candidates = constraints.candidates
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        at = path.next[depth]
        left = constraints.budget - path.weight[depth]
        end = stop if depth == floor else len(candidates)
        if depth == constraints.max_order or at >= end or constraints.weight[candidates[at]] > left:
            if depth == floor:
                return DONE, evaluated
            ascend(wiring, state, path)
            continue
        path.next[depth] = at + 1
        if state.status[candidates[at]] != WORKING:
            continue
        descend(wiring, constraints, state, path, candidates[at])
        path.next[depth + 1] = at + 1
        evaluated += 1
        impact = path.impact[depth + 1]
        if impact > path.impact[depth] or len(constraints.required):
            lowest = UNLIMITED
            for position in range(depth + 1):
                lowest = min(lowest, cutoffs.impact[path.members[position]])
            if impact >= lowest and _sets_a_record(wiring, constraints, state, path, cutoffs, workspace):
                return FOUND, evaluated
    return PAUSED, evaluated


@helper
def _sets_a_record(
    wiring: Wiring,
    constraints: Constraints,
    state: State,
    path: Path,
    cutoffs: _Cutoffs,
    workspace: Workspace,
) -> bool:
    depth = path.depth[0]
    members, impact = path.members[:depth], path.impact[depth]
    for member in members:
        cutoff = Cutoff(
            cutoffs.impact[member], cutoffs.weight[member], cutoffs.members[member, : cutoffs.size[member]]
        )
        if beats(constraints, impact, members, cutoff):
            return admits(wiring, constraints, state, path.size[depth], impact, members, cutoff, workspace)
    return False
