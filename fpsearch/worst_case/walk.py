"""A depth-first walk over sets of primary failures that can pause and resume.

A walking kernel returns when it has found a set for the shortlist, when its quota of sets is used up, or
when it is done. All that it needs to go on is in its `Path` and its `State`.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from fpsearch.propagation import jit
from fpsearch.propagation.arrays import Indices, Integers, State, Wiring
from fpsearch.propagation.jit import inlined
from fpsearch.propagation.kernel import fail, undo
from fpsearch.worst_case.admission import Bar, Bench
from fpsearch.worst_case.problem import Terms
from fpsearch.worst_case.shortlist import Shortlist
from fpsearch.worst_case.watch import Watch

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


class Walker:
    """One thread's walk. Subclasses give the kernel."""

    def __init__(self, shortlist: Shortlist, watch: Watch) -> None:
        self.shortlist, self.watch, self.problem = shortlist, watch, shortlist.problem
        terms = self.problem.terms
        self.state, self.bench = self.problem.base.copy(), Bench.of(self.problem)
        size, impact, weight, following = np.zeros((4, terms.max_order + 2), np.int64)
        size[0], impact[0] = terms.base_size, terms.base_impact
        members = np.zeros(terms.max_order + 1, np.uint32)
        self.path = Path(np.zeros(1, np.int64), members, size, impact, weight, following)
        self.share: Share | None = None
        self._quota = 16

    def begin(self, share: Share) -> None:
        self.share = share
        self.path.next[0] = 0

    def advance(self, bar: Bar, quota: int) -> tuple[int, int]:
        """Runs the kernel once. Returns why it came back, and how many sets it evaluated."""
        raise NotImplementedError

    def finish(self) -> None:
        """Walks to the end. After `Stopped`, another call goes on from there."""
        status = PAUSED
        while status != DONE:
            self.watch.check()
            start = jit.clock()
            status, evaluated = self.advance(self.shortlist.bar, self._quota)
            seconds = jit.clock() - start
            if seconds > 2 * _SLICE:
                self._quota = max(self._quota // 2, 1)
            elif seconds < _SLICE and status == PAUSED:
                self._quota *= 2
            self.watch.count(int(evaluated))
            if status == FOUND:
                self.shortlist.offer(self.path.members[: self.path.depth[0]])
        self.share = None


class Crew:
    """Walks the shares of a tree, on all threads. After `Stopped`, another `run` goes on from there."""

    def __init__(self, hire: Callable[[], Walker], shares: Iterable[Share], watch: Watch) -> None:
        self._shares = list(shares)[::-1]
        self._walkers = [hire() for _ in range(min(watch.threads, len(self._shares)))]
        self._watch = watch
        self._lock = threading.Lock()

    def run(self) -> None:
        self._watch.run([functools.partial(self._work, walker) for walker in self._walkers])

    def _work(self, walker: Walker) -> None:
        while True:
            if walker.share is None:
                with self._lock:
                    if not self._shares:
                        return
                    walker.begin(self._shares.pop())
            walker.finish()
