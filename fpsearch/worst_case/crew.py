"""Gets the units of a tree walked: by threads or by a cluster, and across restarts."""

from __future__ import annotations

import functools
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.arrays import Integers
from fpsearch.running import checkpoint, cluster, jit
from fpsearch.running.watch import Watch
from fpsearch.worst_case.shortlist import Shortlist
from fpsearch.worst_case.walk import Leg, Unit, Walker

HOME_SECONDS = 0.1
"""A tree that is done by then is not worth sending to a cluster."""

_LEAST_SECONDS = 0.001
"""Of walking between two splits for an idle thread."""


class Tree(NamedTuple):
    hire: Callable[[Shortlist, Watch], Walker]  # it may have to travel, so no lambda
    units: list[Unit]
    identity: object  # all that decides what a unit means
    is_large: bool  # else one thread walks it


class _Task(NamedTuple):
    units: list[Unit]
    found: list[tuple[int, ...]]
    seconds: float


class Crew:
    """Walks units in order, and splits them as needed. After `Stopped`, another `run` goes on."""

    def __init__(self, tree: Tree, shortlist: Shortlist, watch: Watch) -> None:
        self.evaluated = 0
        self.notes: list[Integers] = []
        self._tree, self._shortlist = tree, shortlist
        self._waiting = list(tree.units)
        self._taken: dict[int, list[Unit]] = {}  # by their own id
        self._idle = 0
        self._change = threading.Condition()
        watch.track("tree", (tree.identity, shortlist.identity), self._restore, self._record)
        watch.count(self.evaluated)

    def run(self, watch: Watch, on_rest: Callable[[list[Unit]], None] = lambda units: None) -> None:
        """`on_rest` is told all unfinished units, now and then."""
        if watch.cluster is None:
            return self._run_here(watch, on_rest)
        with watch.at_most(HOME_SECONDS):
            return self._run_here(watch, on_rest)
        return self._run_on(watch.cluster, watch, on_rest)

    def _run_here(self, watch: Watch, on_rest: Callable[[list[Unit]], None]) -> None:
        if self._waiting:
            threads = watch.threads if self._tree.is_large else 1
            try:
                watch.run([functools.partial(self._work, watch, on_rest)] * threads)
            finally:
                self._take_back()

    def _work(self, watch: Watch, on_rest: Callable[[list[Unit]], None]) -> None:
        def is_enough() -> bool:
            seconds = jit.clock() - start
            is_wanted = self._idle > 0 and not self._waiting and seconds >= _LEAST_SECONDS
            return is_wanted or (watch.checkpoint is not None and seconds >= checkpoint.SECONDS)

        walker = self._tree.hire(self._shortlist, watch)
        while True:
            with self._change:
                while not self._waiting:
                    if not self._taken:
                        return
                    self._idle += 1
                    self._change.wait(0.02)
                    self._idle -= 1
                    watch.check()
                    walker.quota = 1  # units are scarce, so the next split is soon due
                on_rest(self._unfinished())
                units = self._take(1)
            start = jit.clock()
            leg = walker.walk(units[0], is_enough)
            if leg.rest and self._idle:
                walker.quota = 1
            self._settle(units, leg)

    def _run_on(self, workers: cluster.Cluster, watch: Watch, on_rest: Callable[[list[Unit]], None]) -> None:
        start, portion = time.monotonic(), 8

        def take() -> _Task | None:
            if not self._waiting:
                return None
            on_rest(self._unfinished())
            # Short tasks multiply scarce units, and spread the first good scenarios early.
            is_scarce = len(self._waiting) < workers.threads
            seconds = 0 if is_scarce else min((time.monotonic() - start) / 2, watch.seconds_left / 2)
            seconds = min(max(seconds, cluster.TASK_SECONDS / 20), cluster.TASK_SECONDS)
            # Few units at a time keep the walk in its order, in which the early ones prune the later.
            count = min(portion, -(-len(self._waiting) // workers.threads))
            return _Task(self._take(count), self._shortlist.sets, seconds)

        def give(task: _Task, result: tuple[Leg, list[tuple[int, ...]]]) -> None:
            nonlocal portion
            leg, found = result
            portion = max(2 * len(set(task.units).difference(leg.rest)), 8 if leg.rest else portion)
            self._shortlist.offer_all(found)
            self._settle(task.units, leg)
            watch.count(leg.evaluated)

        try:
            if self._waiting:
                workers.spread(_walk_for_a_while, (self._tree.hire, self._shortlist), take, give, watch.check)
        finally:
            self._take_back()

    def _take(self, count: int) -> list[Unit]:
        with self._change:
            units = self._waiting[:count]
            self._taken[id(units)] = units
            del self._waiting[:count]
            return units

    def _settle(self, units: list[Unit], leg: Leg) -> None:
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

    def _unfinished(self) -> list[Unit]:
        return [unit for units in (*self._taken.values(), self._waiting) for unit in units]

    def _record(self) -> checkpoint.Record:
        """The shortlist is read last, so that it holds all that the finished units gave."""
        with self._change:
            units, notes, evaluated = self._unfinished(), list(self.notes), self.evaluated
        rows = [row for part in notes for row in part.tolist()]
        return {"units": units, "notes": rows, "evaluated": evaluated, "found": self._shortlist.sets}

    def _restore(self, record: checkpoint.Record) -> None:
        units = [Unit(tuple(stem), start, stop, tuple(bans)) for stem, start, stop, bans in record["units"]]
        self._shortlist.offer_all(record["found"])
        self._waiting, self.evaluated = units, int(record["evaluated"])
        self.notes = [np.array(record["notes"], np.int64)] if record["notes"] else []


def _walk_for_a_while(
    shared: tuple[Callable[[Shortlist, Watch], Walker], Shortlist], task: _Task
) -> tuple[Leg, list[tuple[int, ...]]]:
    """On a worker. Also returns the scenarios that the task did not come with."""
    hire, shortlist = shared
    shortlist.offer_all(task.found)
    walker, units, evaluated, notes = hire(shortlist, Watch(1)), task.units, 0, list[Integers]()
    end = jit.clock() + task.seconds
    while units and (jit.clock() < end or not evaluated):
        leg = walker.walk(units[0], lambda: jit.clock() >= end)
        units, evaluated, notes = leg.rest + units[1:], evaluated + leg.evaluated, notes + leg.notes
    return Leg(units, evaluated, notes), list(set(shortlist.sets).difference(task.found))
