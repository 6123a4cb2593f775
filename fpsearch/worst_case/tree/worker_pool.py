"""Gets the units of a tree walked: by threads or by a cluster, and across restarts."""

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

HOME_SECONDS = 0.1
"""A tree that is done by then is not worth sending to a cluster."""

_LEAST_SECONDS = 0.001
"""Of walking between two splits for an idle thread."""


class SearchTree(NamedTuple):
    factory: Callable[[SolutionPool, RunContext], Walker]  # it may have to travel, so no lambda
    units: list[Subproblem]
    identity: object  # all that decides what a unit means
    is_large: bool  # else one thread walks it


class _Task(NamedTuple):
    units: list[Subproblem]
    found: list[tuple[int, ...]]
    seconds: float


class WorkerPool:
    """Walks units in order, and splits them as needed. After `Stopped`, another `run` goes on."""

    def __init__(self, tree: SearchTree, pool: SolutionPool, context: RunContext) -> None:
        self.evaluated = 0
        self.notes: list[Integers] = []
        self._tree, self._pool = tree, pool
        self._waiting = list(tree.units)
        self._taken: dict[int, list[Subproblem]] = {}  # by their own id
        self._idle = 0
        self._change = threading.Condition()
        context.track("tree", (tree.identity, pool.identity), self._restore, self._record)
        context.counters.count(self.evaluated)

    def run(
        self, context: RunContext, on_rest: Callable[[list[Subproblem]], None] = lambda units: None
    ) -> None:
        """`on_rest` is told all unfinished units, now and then."""
        if context.cluster is None:
            return self._run_here(context, on_rest)
        with context.deadline.at_most(HOME_SECONDS):
            return self._run_here(context, on_rest)
        return self._run_on(context.cluster, context, on_rest)

    def _run_here(self, context: RunContext, on_rest: Callable[[list[Subproblem]], None]) -> None:
        if self._waiting:
            threads = context.threads if self._tree.is_large else 1
            try:
                run_in_threads(context, [functools.partial(self._work, context, on_rest)] * threads)
            finally:
                self._take_back()

    def _work(self, context: RunContext, on_rest: Callable[[list[Subproblem]], None]) -> None:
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
                    walker.quota = 1  # units are scarce, so the next split is soon due
                on_rest(self._unfinished())
                units = self._take(1)
            start = jit.clock()
            leg = walker.walk(units[0], is_enough)
            if leg.rest and self._idle:
                walker.quota = 1
            self._settle(units, leg)

    def _run_on(
        self, workers: cluster.Cluster, context: RunContext, on_rest: Callable[[list[Subproblem]], None]
    ) -> None:
        start, portion = time.monotonic(), 8

        def take() -> _Task | None:
            if not self._waiting:
                return None
            on_rest(self._unfinished())
            # Short tasks multiply scarce units, and spread the first good scenarios early.
            is_scarce = len(self._waiting) < workers.threads
            seconds = (
                0 if is_scarce else min((time.monotonic() - start) / 2, context.deadline.seconds_left / 2)
            )
            seconds = min(max(seconds, cluster.TASK_SECONDS / 20), cluster.TASK_SECONDS)
            # Few units at a time keep the walk in its order, in which the early ones prune the later.
            count = min(portion, -(-len(self._waiting) // workers.threads))
            return _Task(self._take(count), self._pool.sets, seconds)

        def give(task: _Task, result: tuple[WalkOutcome, list[tuple[int, ...]]]) -> None:
            nonlocal portion
            leg, found = result
            portion = max(2 * len(set(task.units).difference(leg.rest)), 8 if leg.rest else portion)
            self._pool.offer_all(found)
            self._settle(task.units, leg)
            context.counters.count(leg.evaluated)

        try:
            if self._waiting:
                workers.spread(_walk_for_a_while, (self._tree.factory, self._pool), take, give, context.check)
        finally:
            self._take_back()

    def _take(self, count: int) -> list[Subproblem]:
        with self._change:
            units = self._waiting[:count]
            self._taken[id(units)] = units
            del self._waiting[:count]
            return units

    def _settle(self, units: list[Subproblem], leg: WalkOutcome) -> None:
        """Ctrl-C between any two lines may leave a unit to be walked twice, but none to be lost."""
        with self._change:
            self.notes += leg.notes
            self._waiting[:0] = leg.rest
            self.evaluated += leg.evaluated
            self._taken.pop(id(units), None)
            self._change.notify_all()

    def _take_back(self) -> None:
        with self._change:
            self._waiting, self._taken = self._unfinished(), {}

    def _unfinished(self) -> list[Subproblem]:
        return [unit for units in (*self._taken.values(), self._waiting) for unit in units]

    def _record(self) -> checkpoint.Record:
        """The pool is read last, so that it holds all that the finished units gave."""
        with self._change:
            units, notes, evaluated = self._unfinished(), list(self.notes), self.evaluated
        rows = [row for part in notes for row in part.tolist()]
        return {"units": units, "notes": rows, "evaluated": evaluated, "found": self._pool.sets}

    def _restore(self, record: checkpoint.Record) -> None:
        units = [
            Subproblem(tuple(prefix), start, stop, tuple(bans))
            for prefix, start, stop, bans in record["units"]
        ]
        self._pool.offer_all(record["found"])
        self._waiting, self.evaluated = units, int(record["evaluated"])
        self.notes = [np.array(record["notes"], np.int64)] if record["notes"] else []


def _walk_for_a_while(
    shared: tuple[Callable[[SolutionPool, RunContext], Walker], SolutionPool], task: _Task
) -> tuple[WalkOutcome, list[tuple[int, ...]]]:
    """On a worker. Also returns the scenarios that the task did not come with."""
    factory, pool = shared
    pool.offer_all(task.found)
    walker, units, evaluated, notes = factory(pool, RunContext(1)), task.units, 0, list[Integers]()
    end = jit.clock() + task.seconds
    while units and (jit.clock() < end or not evaluated):
        leg = walker.walk(units[0], lambda: jit.clock() >= end)
        units, evaluated, notes = leg.rest + units[1:], evaluated + leg.evaluated, notes + leg.notes
    return WalkOutcome(units, evaluated, notes), list(set(pool.sets).difference(task.found))
