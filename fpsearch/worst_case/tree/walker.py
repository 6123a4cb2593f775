"""A depth-first walk over sets of primary failures that can pause and resume.

A walking kernel returns when it has found a set for the pool, when its quota of sets is used up, or
when it is done. All that it needs to go on is in its `Path` and its `State`. What a walk has left to do can
also be told as a few *units*, which any thread or machine can take up, now or after a restart.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.kernel import fail, undo
from fpsearch.propagation.wiring import Indices, Integers, State, Wiring
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import inlined
from fpsearch.worst_case.admission import Cutoff, Workspace
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Constraints, Problem

PAUSED, FOUND, DONE = 0, 1, 2

_SLICE = 0.02
"""Seconds that a kernel should run between two looks at the context and at the cutoff."""


class Path(NamedTuple):
    """The current set is `members[:depth[0]]`. The other arrays describe each of its prefixes."""

    depth: Integers
    members: Indices
    size: Integers
    impact: Integers
    weight: Integers
    next: Integers  # the position of the next function to try adding


@inlined
def descend(wiring: Wiring, constraints: Constraints, state: State, path: Path, function: int) -> None:
    depth = path.depth[0]
    size, gain = fail(wiring, state, path.size[depth], function)
    path.members[depth] = function
    path.size[depth + 1] = size
    path.impact[depth + 1] = path.impact[depth] + gain
    path.weight[depth + 1] = path.weight[depth] + constraints.weight[function]
    path.depth[0] = depth + 1


@inlined
def ascend(wiring: Wiring, state: State, path: Path) -> None:
    depth = path.depth[0]
    undo(wiring, state, path.size[depth], path.size[depth - 1])
    path.depth[0] = depth - 1


class Subproblem(NamedTuple):
    """What is left of one node of a tree: its children from `start` up to `stop`, and all below them."""

    prefix: tuple[int, ...]
    start: int
    stop: int
    bans: tuple[int, ...] = ()

    def halves(self) -> list[Subproblem]:
        middle = (self.start + self.stop) // 2
        ranges = (self.start, middle), (middle, self.stop)
        return [self._replace(start=start, stop=stop) for start, stop in ranges if start < stop]


def batches(children: int) -> Iterator[Subproblem]:
    """A whole tree. The first children of its root have the largest trees, so batches start small."""
    start = 0
    while start < children:
        yield Subproblem((), start, stop := min(start + 1 + start // 8, children))
        start = stop


class WalkOutcome(NamedTuple):
    """The outcome of a stretch of walking, beside what it has offered to the pool."""

    rest: list[Subproblem]
    evaluated: int
    notes: list[Integers]


class Walker(ABC):
    """One thread's walk over units of a tree."""

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        self.problem, self.pool, self.context = problem, pool, context
        constraints = problem.constraints
        self.state, self.workspace = problem.base.copy(), Workspace.of(problem)
        size, impact, weight, following = np.zeros((4, constraints.max_order + 2), np.int64)
        size[0], impact[0] = constraints.base_size, constraints.base_impact
        members = np.zeros(constraints.max_order + 1, np.uint32)
        self.path = Path(np.zeros(1, np.int64), members, size, impact, weight, following)
        self.quota = 16

    def rewind(self) -> None:
        """Goes back to the empty set, from wherever the walk was left."""
        size = int(self.path.size[self.path.depth[0]])
        undo(self.problem.wiring, self.state, size, self.problem.constraints.base_size)
        self.path.depth[0] = 0

    @abstractmethod
    def begin(self, unit: Subproblem) -> None:
        """Goes to the unit's node, from wherever the walk was left."""

    @abstractmethod
    def advance(self, unit: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        """Runs the kernel once. Returns why it came back, and how many sets it evaluated."""

    @abstractmethod
    def rest(self, unit: Subproblem) -> list[Subproblem] | None:
        """What is left of the unit, in the order of the walk. None if this tree cannot tell."""

    def notes(self, unit: Subproblem) -> list[Integers]:
        """Rows that the method wants kept of the walk since `begin`."""
        return []

    def walk(self, unit: Subproblem, is_enough: Callable[[], bool] = lambda: False) -> WalkOutcome:
        """To the end of the unit, or until it is enough or the time is up. It always makes some way."""
        self.context.check()
        self.begin(unit)
        total = 0
        while True:
            start = jit.clock()
            status, evaluated = self.advance(unit, self.pool.cutoff, self.quota)
            seconds = jit.clock() - start
            if seconds > 2 * _SLICE:
                self.quota = max(self.quota // 2, 1)
            elif seconds < _SLICE and status == PAUSED:
                self.quota *= 2
            self.context.counters.count(int(evaluated))
            total += int(evaluated)
            if status == FOUND:
                self.pool.offer(self.path.members[: self.path.depth[0]])
            elif status == DONE:
                return WalkOutcome([], total, self.notes(unit))
            if not self.context.deadline.seconds_left or is_enough():
                if (rest := self.rest(unit)) is not None:
                    return WalkOutcome(rest, total, self.notes(unit))
                self.context.check()
