"""The worker pool shares out the subproblems of a tree to threads or a cluster, and across restarts."""

from __future__ import annotations

import functools
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime import checkpoint, cluster, jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import run_in_threads
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.tree.walker import Subproblem, Walker, WalkOutcome

LOCAL_SECONDS = 0.1
"""A tree is walked on this machine for so long first, since a small one is not worth sending to a cluster."""

_LEAST_SECONDS = 0.001
"""A thread walks for at least this long before it splits its subproblem for an idle thread."""


class SearchTree(NamedTuple):
    """Describes the work for a worker pool: the subproblems, and how to make a walker for them."""

    factory: Callable[[SolutionPool, RunContext], Walker]  # a cluster pickles it, so it must be no lambda
    subproblems: list[Subproblem]
    identity: object  # all that decides what a subproblem means, for the checkpoint
    is_large: bool  # a tree that is not large is walked by one thread


class _Task(NamedTuple):
    """Asks a cluster worker to walk subproblems for some seconds. `found` holds the solution pool's sets."""

    subproblems: list[Subproblem]
    found: list[tuple[int, ...]]
    seconds: float


class WorkerPool:
    """Walks subproblems in order, and splits them as needed. After `Stopped`, another `run` goes on."""

    def __init__(self, tree: SearchTree, pool: SolutionPool, context: RunContext) -> None:
        self.evaluated = 0
        self.notes: list[Integers] = []
        self._tree, self._pool = tree, pool
        self._waiting = list(tree.subproblems)
        self._taken: dict[int, list[Subproblem]] = {}  # the lists that are being walked, by their id
        self._idle = 0
        self._change = threading.Condition()
        context.track("tree", (tree.identity, pool.identity), self._restore, self._record)
        context.counters.count(self.evaluated)

    def run(
        self, context: RunContext, on_rest: Callable[[list[Subproblem]], None] = lambda subproblems: None
    ) -> None:
        """Walks all that is left. Now and then it calls `on_rest` with the unfinished subproblems."""
        if context.cluster is None:
            return self._run_here(context, on_rest)
        with context.deadline.at_most(LOCAL_SECONDS):
            return self._run_here(context, on_rest)
        return self._run_on_cluster(context.cluster, context, on_rest)

    def _run_here(self, context: RunContext, on_rest: Callable[[list[Subproblem]], None]) -> None:
        if self._waiting:
            threads = context.threads if self._tree.is_large else 1
            try:
                run_in_threads(context, [functools.partial(self._work, context, on_rest)] * threads)
            finally:
                self._take_back()

    def _work(self, context: RunContext, on_rest: Callable[[list[Subproblem]], None]) -> None:
        """Takes and walks subproblems in one thread, until none is waiting or being walked."""

        def is_enough() -> bool:
            seconds = jit.clock() - start
            is_wanted = self._idle > 0 and not self._waiting and seconds >= _LEAST_SECONDS
            return is_wanted or (context.checkpoint is not None and seconds >= checkpoint.SECONDS)

        walker = self._tree.factory(self._pool, context)
        while True:
            with self._change:
                while not self._waiting:
                    if not self._taken:
                        return
                    self._idle += 1
                    self._change.wait(0.02)
                    self._idle -= 1
                    context.check()
                    walker.quota = 1  # subproblems are scarce, so the next split is soon due
                on_rest(self._unfinished())
                subproblems = self._take(1)
            start = jit.clock()
            outcome = walker.walk(subproblems[0], is_enough)
            if outcome.rest and self._idle:
                walker.quota = 1
            self._settle(subproblems, outcome)

    def _run_on_cluster(
        self, workers: cluster.Cluster, context: RunContext, on_rest: Callable[[list[Subproblem]], None]
    ) -> None:
        """Hands the subproblems to a cluster in short tasks, and takes in what comes back."""
        start, portion = time.monotonic(), 8

        def take() -> _Task | None:
            if not self._waiting:
                return None
            on_rest(self._unfinished())
            # Short tasks multiply scarce subproblems, and spread the first good scenarios early.
            is_scarce = len(self._waiting) < workers.threads
            seconds = (
                0 if is_scarce else min((time.monotonic() - start) / 2, context.deadline.seconds_left / 2)
            )
            seconds = min(max(seconds, cluster.TASK_SECONDS / 20), cluster.TASK_SECONDS)
            # Few subproblems at a time keep the walk in its order, in which the early ones prune the later.
            count = min(portion, -(-len(self._waiting) // workers.threads))
            return _Task(self._take(count), self._pool.sets, seconds)

        def give(task: _Task, result: tuple[WalkOutcome, list[tuple[int, ...]]]) -> None:
            nonlocal portion
            outcome, found = result
            portion = max(
                2 * len(set(task.subproblems).difference(outcome.rest)), 8 if outcome.rest else portion
            )
            self._pool.offer_all(found)
            self._settle(task.subproblems, outcome)
            context.counters.count(outcome.evaluated)

        try:
            if self._waiting:
                workers.spread(_walk_for_a_while, (self._tree.factory, self._pool), take, give, context.check)
        finally:
            self._take_back()

    def _take(self, count: int) -> list[Subproblem]:
        """Moves the first subproblems from the waiting list to the ones being walked."""
        with self._change:
            subproblems = self._waiting[:count]
            self._taken[id(subproblems)] = subproblems
            del self._waiting[:count]
            return subproblems

    def _settle(self, subproblems: list[Subproblem], outcome: WalkOutcome) -> None:
        """Replaces walked subproblems by what is left of them.

        Ctrl-C between any two lines may leave a subproblem to be walked twice, but none to be lost.
        """
        with self._change:
            self.notes += outcome.notes
            self._waiting[:0] = outcome.rest
            self.evaluated += outcome.evaluated
            self._taken.pop(id(subproblems), None)
            self._change.notify_all()

    def _take_back(self) -> None:
        """Puts the subproblems that were being walked back on the waiting list."""
        with self._change:
            self._waiting, self._taken = self._unfinished(), {}

    def _unfinished(self) -> list[Subproblem]:
        return [
            subproblem for subproblems in (*self._taken.values(), self._waiting) for subproblem in subproblems
        ]

    def _record(self) -> checkpoint.Record:
        """Returns the checkpoint record. The pool is read last, so that no finished work's sets are lost."""
        with self._change:
            subproblems, notes, evaluated = self._unfinished(), list(self.notes), self.evaluated
        rows = [row for part in notes for row in part.tolist()]
        return {"units": subproblems, "notes": rows, "evaluated": evaluated, "found": self._pool.sets}

    def _restore(self, record: checkpoint.Record) -> None:
        subproblems = [
            Subproblem(tuple(prefix), start, stop, tuple(bans), *bound)
            for prefix, start, stop, bans, *bound in record["units"]
        ]
        self._pool.offer_all(record["found"])
        self._waiting, self.evaluated = subproblems, int(record["evaluated"])
        self.notes = [np.array(record["notes"], np.int64)] if record["notes"] else []


def _walk_for_a_while(
    shared: tuple[Callable[[SolutionPool, RunContext], Walker], SolutionPool], task: _Task
) -> tuple[WalkOutcome, list[tuple[int, ...]]]:
    """Runs a task on a cluster worker. Returns the outcome, and the sets that are new to the pool."""
    factory, pool = shared
    pool.offer_all(task.found)
    walker = factory(pool, RunContext(1))
    subproblems, evaluated = task.subproblems, 0
    notes: list[Integers] = []
    end = jit.clock() + task.seconds
    while subproblems and (jit.clock() < end or not evaluated):
        outcome = walker.walk(subproblems[0], lambda: jit.clock() >= end)
        subproblems = outcome.rest + subproblems[1:]
        evaluated += outcome.evaluated
        notes += outcome.notes
    return WalkOutcome(subproblems, evaluated, notes), list(set(pool.sets).difference(task.found))
