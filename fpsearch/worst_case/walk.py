"""A depth-first walk over sets of primary failures that can pause and resume.

A walking kernel returns when it has found a set for the shortlist, when its quota of sets is used up, or
when it is done. All that it needs to go on is in its `Path` and its `State`.
"""

from __future__ import annotations

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from fpsearch.propagation.arrays import Indices, Integers, State, Wiring
from fpsearch.propagation.kernel import fail, undo
from fpsearch.running import jit
from fpsearch.running.jit import inlined
from fpsearch.running.watch import Watch
from fpsearch.worst_case.admission import Bar, Bench
from fpsearch.worst_case.problem import Problem, Terms
from fpsearch.worst_case.shortlist import Shortlist

PAUSED, FOUND, DONE = 0, 1, 2

_SLICE = 0.02
"""Seconds that a kernel should run between two looks at the watch and at the bar."""


class Path(NamedTuple):
    """The current set is `members[:depth[0]]`. The other arrays describe each of its prefixes."""

    depth: Integers
    members: Indices
    size: Integers
    impact: Integers
    weight: Integers
    next: Integers  # the position of the next function to try adding


@inlined
def descend(wiring: Wiring, terms: Terms, state: State, path: Path, function: int) -> None:
    depth = path.depth[0]
    size, gain = fail(wiring, state, path.size[depth], function)
    path.members[depth] = function
    path.size[depth + 1] = size
    path.impact[depth + 1] = path.impact[depth] + gain
    path.weight[depth + 1] = path.weight[depth] + terms.weight[function]
    path.depth[0] = depth + 1


@inlined
def ascend(wiring: Wiring, state: State, path: Path) -> None:
    depth = path.depth[0]
    undo(wiring, state, path.size[depth], path.size[depth - 1])
    path.depth[0] = depth - 1


class Share(NamedTuple):
    """One of several disjoint parts of a tree."""

    number: int
    of: int


S = TypeVar("S")


class Walker(ABC, Generic[S]):
    """One thread's walk over shares of a tree."""

    def __init__(self, problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
        self.problem, self.shortlist, self.watch = problem, shortlist, watch
        terms = problem.terms
        self.state, self.bench = problem.base.copy(), Bench.of(problem)
        size, impact, weight, following = np.zeros((4, terms.max_order + 2), np.int64)
        size[0], impact[0] = terms.base_size, terms.base_impact
        members = np.zeros(terms.max_order + 1, np.uint32)
        self.path = Path(np.zeros(1, np.int64), members, size, impact, weight, following)
        self._quota = 16

    def rewind(self) -> None:
        """Goes back to the empty set, from wherever the walk was left."""
        size = int(self.path.size[self.path.depth[0]])
        undo(self.problem.wiring, self.state, size, self.problem.terms.base_size)
        self.path.depth[0] = 0

    def begin(self, share: S) -> None:
        self.path.next[0] = 0

    @abstractmethod
    def advance(self, share: S, bar: Bar, quota: int) -> tuple[int, int]:
        """Runs the kernel once. Returns why it came back, and how many sets it evaluated."""

    def hand_over(self, other: Self) -> bool:
        """Gives a part of the current share to an idle walker, if this walk can be split."""
        return False

    def finish(self, share: S, on_pause: Callable[[], None] = lambda: None) -> None:
        """Walks to the end of the share. After `Stopped`, another call goes on from there."""
        status = PAUSED
        while status != DONE:
            self.watch.check()
            start = jit.clock()
            status, evaluated = self.advance(share, self.shortlist.bar, self._quota)
            seconds = jit.clock() - start
            if seconds > 2 * _SLICE:
                self._quota = max(self._quota // 2, 1)
            elif seconds < _SLICE and status == PAUSED:
                self._quota *= 2
            self.watch.count(int(evaluated))
            if status == FOUND:
                self.shortlist.offer(self.path.members[: self.path.depth[0]])
            elif status == PAUSED:
                on_pause()


class Crew(Generic[S]):
    """Walks the shares of a tree in order, on all threads. After `Stopped`, another `run` goes on."""

    def __init__(self, walkers: Sequence[Walker[S]], shares: Iterable[S]) -> None:
        self._shares = list(shares)
        self._handed_out = 0
        self._walkers = walkers
        self._busy: dict[Walker[S], int] = {}  # the position of each one's share
        self._change = threading.Condition()

    def run(self, watch: Watch, on_earliest: Callable[[S], None] = lambda share: None) -> None:
        """`on_earliest` is told the first unfinished share, as that moves on."""
        watch.run([functools.partial(self._work, walker, watch, on_earliest) for walker in self._walkers])

    def _work(self, walker: Walker[S], watch: Watch, on_earliest: Callable[[S], None]) -> None:
        walker.watch = watch
        while True:
            with self._change:
                while walker not in self._busy:
                    if self._handed_out < len(self._shares):
                        walker.begin(self._shares[self._handed_out])
                        self._busy[walker] = self._handed_out
                        self._handed_out += 1
                    elif self._busy:
                        self._change.wait(0.02)
                        watch.check()
                    else:
                        return
                on_earliest(self._shares[min(self._busy.values())])
            walker.finish(self._shares[self._busy[walker]], functools.partial(self._split, walker))
            with self._change:
                del self._busy[walker]
                self._change.notify_all()

    def _split(self, walker: Walker[S]) -> None:
        with self._change:
            if self._handed_out == len(self._shares):
                for other in self._walkers:
                    if other not in self._busy and walker.hand_over(other):
                        self._busy[other] = self._busy[walker]
                        self._change.notify_all()
