"""Spreads tasks that may crash or hang over worker processes, on this machine or on a cluster."""

from __future__ import annotations

import collections
import math
import queue
import time
import weakref
from collections.abc import Callable
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any, NamedTuple

from fpsearch.runtime.portable import Portable
from fpsearch.runtime.worker_process import WorkerProcess

if TYPE_CHECKING:
    from fpsearch.runtime.cluster import Cluster

_POLL_SECONDS = 0.05
_BATCH_SECONDS, _CLUSTER_BATCH_SECONDS, _LARGEST_BATCH = 0.025, 0.5, 256
_FIRST_PATIENCE, _LEAST_PATIENCE, _SLOWEST_TIMES = 600.0, 20.0, 50

Take = Callable[[], Any]
"""Returns the next task, or None if there is none until a further result has come."""
Give = Callable[[Any, Any], None]
"""Takes a task and its result, which is a `Lost` if there is none."""


class Lost(NamedTuple):
    """Stands for the result of a task that killed its process or did not end."""

    reason: str


class Pace:
    """Learns how long tasks take, to size their batches and to tell when one hangs."""

    def __init__(self, timeout: float | None = None, time_limit: float | None = None) -> None:
        self._timeout = timeout
        self._time_limit = math.inf if time_limit is None else time_limit
        self._ended, self._slowest = 0, 0.0
        self.mean_seconds = 0.0
        """The mean time of a task, in which recent ones count most."""

    def observe(self, seconds: float) -> None:
        self._ended += 1
        self._slowest = max(self._slowest, seconds)
        self.mean_seconds += (seconds - self.mean_seconds) / min(self._ended, 10)

    @property
    def patience(self) -> float:
        """The seconds after which a task counts as hung.

        Unless the user gave them, the first task has no limit. It says little about the others, since it
        has no failure to simulate, so those get long until one of them has ended.
        """
        if self._timeout is not None:
            return self._timeout
        if not self._ended:
            return math.inf
        if self._ended == 1:
            least = min(_FIRST_PATIENCE, self._time_limit / 2)
        else:
            least = min(_LEAST_PATIENCE, self._time_limit / 5)
        return max(least, _SLOWEST_TIMES * self._slowest)

    def batch_size(self, seconds: float) -> int:
        """Returns how many tasks take about so many seconds, and few while little is known."""
        fitting = seconds / max(self.mean_seconds, 1e-6)
        return int(max(min(fitting, self._ended / 8, _LARGEST_BATCH), 1))


class Processes:
    """Runs `work` in up to `count` worker processes, each started when it is needed or has been lost."""

    def __init__(self, work: Callable[[Any], Any], count: int, pace: Pace) -> None:
        self._work, self._count, self.pace = work, count, pace
        self._workers: list[WorkerProcess] = []
        self._returned = collections.deque[Any]()

    def spread(self, take: Take, give: Give, check: Callable[[], None]) -> None:
        """Runs tasks until none is left. `check` is called often, and may raise, which ends those at work."""
        try:
            while True:
                check()
                self._feed(take)
                if not (busy := [worker for worker in self._workers if worker.batch]):
                    return
                ready = wait([worker.connection for worker in busy], _POLL_SECONDS)
                for worker in busy:
                    if worker.connection in ready:
                        self._collect(worker, give)
                    else:
                        self._watch(worker, give)
        finally:
            self._returned.clear()
            for worker in [worker for worker in self._workers if worker.batch]:
                self._end(worker)

    def run(self, task: Any, check: Callable[[], None] = lambda: None) -> Any:
        """Returns the result of one task, or a `Lost`."""
        tasks, results = iter([task]), []
        self.spread(lambda: next(tasks, None), lambda _, result: results.append(result), check)
        return results[0]

    def close(self) -> None:
        while self._workers:
            self._end(self._workers[-1])

    def _feed(self, take: Take) -> None:
        """Gives a batch to each worker that is idle, for as long as there are tasks."""

        def next_task() -> Any:
            return self._returned.popleft() if self._returned else take()

        while sum(bool(worker.batch) for worker in self._workers) < self._count:
            if not (batch := _batch(next_task, self.pace.batch_size(_BATCH_SECONDS))):
                return
            self._idle_worker().send(batch)

    def _idle_worker(self) -> WorkerProcess:
        for worker in [worker for worker in self._workers if not worker.batch]:
            if worker.is_alive:
                return worker
            self._end(worker)
        self._workers.append(WorkerProcess(self._work))
        return self._workers[-1]

    def _collect(self, worker: WorkerProcess, give: Give) -> None:
        if (reply := worker.receive()) is None:
            return self._lose(worker, worker.cause_of_death(), give)
        task = worker.batch.pop(0)
        if reply.ends_batch:
            self._returned += worker.batch
            worker.batch = []
        self.pace.observe(reply.seconds)
        return give(task, reply.result)

    def _watch(self, worker: WorkerProcess, give: Give) -> None:
        """Gives up on a worker that has died or hangs, unless its reply has come meanwhile."""
        patience = self.pace.patience
        is_late, is_dead = time.monotonic() - worker.busy_since > patience, not worker.is_alive
        if (is_late or is_dead) and not worker.connection.poll():
            hung = f"it did not end within {patience:.3g} s (see --simulation-timeout)"
            self._lose(worker, worker.cause_of_death() if is_dead else hung, give)

    def _lose(self, worker: WorkerProcess, reason: str, give: Give) -> None:
        """Ends a worker, blames the task that it was at, and leaves the rest of its batch to others."""
        task, *rest = worker.batch
        self._returned += rest
        self._end(worker)
        give(task, Lost(reason))

    def _end(self, worker: WorkerProcess) -> None:
        self._workers.remove(worker)
        worker.close()


def _batch(take: Take, size: int) -> list[Any]:
    batch: list[Any] = []
    while len(batch) < size and (task := take()) is not None:
        batch.append(task)
    return batch


def spread_over(
    cluster: Cluster,
    work: Callable[[Any], Any],
    pace: Pace,
    take: Take,
    give: Give,
    check: Callable[[], None],
) -> None:
    """Does what `Processes.spread` does, with a worker process for each thread of a cluster."""

    def take_batch() -> tuple[list[Any], float] | None:
        batch = _batch(take, pace.batch_size(_CLUSTER_BATCH_SECONDS))
        return (batch, pace.patience) if batch else None

    def give_batch(sent: tuple[list[Any], float], results: list[tuple[Any, Any, float]]) -> None:
        for task, result, seconds in results:
            if not isinstance(result, Lost):
                pace.observe(seconds)
            give(task, result)

    cluster.spread(_Outpost.run, _Outpost(Portable(work)), take_batch, give_batch, check)


class _Outpost:
    """Keeps the worker processes of one cluster worker between batches, and ends them when it is dropped."""

    def __init__(self, work: Portable) -> None:
        self._work = work
        self._idle: queue.SimpleQueue[Processes] = queue.SimpleQueue()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Outpost, (self._work,)

    def run(self, sent: tuple[list[Any], float]) -> list[tuple[Any, Any, float]]:
        """Returns each task of a batch with its result and its seconds."""
        tasks, results, last = iter(sent[0]), [], time.monotonic()

        def give(task: Any, result: Any) -> None:
            nonlocal last
            results.append((task, result, time.monotonic() - last))
            last = time.monotonic()

        try:
            processes = self._idle.get_nowait()
        except queue.Empty:
            processes = Processes(self._work, 1, Pace())
            weakref.finalize(self, processes.close)
        processes.pace = Pace(timeout=sent[1])
        processes.spread(lambda: next(tasks, None), give, lambda: None)
        self._idle.put(processes)
        return results
