"""A depth-first walk over sets of primary failures that can pause and resume.

A walking kernel returns when it has found a set for the pool, when its quota of sets is used up, or when it
is done. All that it needs in order to go on is in the walker's cursor. What a walk has left to do can also be
told as a few *subproblems*, which any thread or machine can take up, now or after a restart.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import Problem

PAUSED, FOUND, DONE, BRANCHED = 0, 1, 2, 3
"""The reasons for which a walking kernel returns. The last is a pause before the quota is used up."""

_SLICE_SECONDS = 0.02
"""A kernel should run about this long between two looks at the deadline and at the cutoff."""


class Subproblem(NamedTuple):
    """What is left of the tree's node at `prefix`: its children from `start` up to `stop`, and all below."""

    prefix: tuple[int, ...]
    start: int
    stop: int
    bans: tuple[int, ...] = ()
    """In branch and bound, the members that no set below the node may have."""
    bound: int | None = None
    """Where the walker knows one, an impact in cost units that no set below the node exceeds."""

    def halves(self) -> list[Subproblem]:
        middle = (self.start + self.stop) // 2
        ranges = (self.start, middle), (middle, self.stop)
        return [self._replace(start=start, stop=stop) for start, stop in ranges if start < stop]


def batches(children: int) -> Iterator[Subproblem]:
    """Splits the root's children into subproblems, small ones first, since early subtrees are the largest."""
    start = 0
    while start < children:
        stop = min(start + 1 + start // 8, children)
        yield Subproblem((), start, stop)
        start = stop


def next_quota(quota: int, seconds: float, is_used_up: bool = True) -> int:
    """Returns the quota for the next call of a kernel, whose last call took so many seconds."""
    if seconds > 2 * _SLICE_SECONDS:
        return max(quota // 2, 1)
    return 2 * quota if seconds < _SLICE_SECONDS and is_used_up else quota


class WalkOutcome(NamedTuple):
    """The result of `Walker.walk`: the unfinished subproblems, the count of sets evaluated, and notes."""

    rest: list[Subproblem]
    evaluated: int
    notes: list[Integers]


class Walker(ABC):
    """Walks subproblems of a tree in one thread."""

    def __init__(self, problem: Problem, pool: SolutionPool, context: RunContext) -> None:
        self.problem, self.pool, self.context = problem, pool, context
        self.cursor = problem.evaluator.cursor(problem)
        self.path = self.cursor.path
        self.quota = 16

    @abstractmethod
    def begin(self, subproblem: Subproblem) -> None:
        """Goes to the subproblem's node, from wherever the walk was left."""

    @abstractmethod
    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        """Runs the kernel once. Returns why it came back, and how many sets it evaluated."""

    @abstractmethod
    def rest(self, subproblem: Subproblem) -> list[Subproblem] | None:
        """Returns what is left of the subproblem in the order of the walk, or None if that is unknown."""

    def notes(self, subproblem: Subproblem) -> list[Integers]:
        """Returns extra results of the walk since `begin`, such as bounds. The default has none."""
        return []

    def offer_found(self) -> None:
        """Offers the pool what the kernel has found, which by default is the cursor's set."""
        self.pool.offer(self.path.members[: self.path.depth[0]])

    def timed_advance(self, subproblem: Subproblem, cutoff: Cutoff) -> tuple[int, int]:
        """Calls `advance`, counts its sets, and fits the quota to the time that it took."""
        start = jit.clock()
        status, evaluated = self.advance(subproblem, cutoff, self.quota)
        self.quota = next_quota(self.quota, jit.clock() - start, is_used_up=status == PAUSED)
        self.context.counters.count(int(evaluated))
        return status, int(evaluated)

    def walk(self, subproblem: Subproblem, is_enough: Callable[[], bool] = lambda: False) -> WalkOutcome:
        """Walks a subproblem until it is done, `is_enough` returns true, or the time is up.

        It offers the sets that it finds to the pool, and runs the kernel at least once.
        """
        self.context.check()
        self.begin(subproblem)
        total = 0
        while True:
            status, evaluated = self.timed_advance(subproblem, self.pool.cutoff)
            total += evaluated
            if status == FOUND:
                self.offer_found()
            elif status == DONE:
                return WalkOutcome([], total, self.notes(subproblem))
            if not self.context.deadline.seconds_left or is_enough():
                if (rest := self.rest(subproblem)) is not None:
                    return WalkOutcome(rest, total, self.notes(subproblem))
                self.context.check()
