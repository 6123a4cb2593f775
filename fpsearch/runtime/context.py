"""Limits on time and memory, Ctrl-C, threads and progress: what every method needs in order to run."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fpsearch.errors import Declined, InputError
from fpsearch.model import values
from fpsearch.runtime import jit

if TYPE_CHECKING:
    from fpsearch.runtime.checkpoint import Checkpoint, Record
    from fpsearch.runtime.cluster import Cluster

MAX_THREADS = 1024
MEGABYTES = 3000
"""For diagrams and explored states, unless the user says otherwise."""

_TICK = 0.02
_GRACE = 3.0
"""How long Ctrl-C waits for threads. Only one that is compiling takes longer, and it holds no result."""


@dataclass(frozen=True)
class Progress:
    """A running search. `fraction` is an estimate; it and the others are None where not known."""

    method: str
    seconds: float
    evaluated: int
    fraction: float | None
    impact: float | None
    bound: float | None
    task: str = ""
    """In a run of many searches, what the current one is for."""


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (count := values.whole(threads, "threads", least=1)) > MAX_THREADS:
        raise InputError(f"threads must be at most {MAX_THREADS}")
    return count


def checked_seconds(limit: float | None) -> float | None:
    return None if limit is None else values.non_negative(limit, "the time limit")


def checked_megabytes(limit: float | None) -> int | None:
    return None if limit is None else values.whole(limit, "the memory limit", least=1)


def memory_bytes(limit: float | None) -> int:
    return (checked_megabytes(limit) or MEGABYTES) * 2**20


class Stopped(Exception):
    """The work is to end, with what it has found."""


def cause_of(stop: BaseException) -> str:
    """Of `Stopped`, or of Ctrl-C."""
    return "time limit" if isinstance(stop, Stopped) else "interrupted"


class RunContext:
    """The context of a search, or of one *lane* in a race within it."""

    def __init__(
        self,
        threads: int,
        time_limit: float | None = None,
        on_tick: Callable[[], None] = lambda: None,
        parent: RunContext | None = None,
    ) -> None:
        self.threads = threads
        self.method = ""
        self.evaluated = 0
        self.expected: float | None = None  # what `evaluated` will come to, where that is known
        self.bound: int | None = None  # in cost units, on all that the pool may still lack
        self.lanes: list[RunContext] = []
        self.cluster: Cluster | None = parent.cluster if parent else None
        self.checkpoint: Checkpoint | None = parent.checkpoint if parent else None
        self._parent = parent
        self._start = jit.clock()
        self._deadline = math.inf if time_limit is None else time_limit
        self._cancelled = False
        self._on_tick = on_tick
        self._next_tick = 0.0
        self._owner = threading.current_thread()
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return jit.clock() - self._start

    @property
    def seconds_left(self) -> float:
        own = 0.0 if self._cancelled else max(self._deadline - self.seconds, 0.0)
        return own if self._parent is None else min(own, self._parent.seconds_left)

    @contextlib.contextmanager
    def using(self, cluster: Cluster | None, checkpoint: Checkpoint | None) -> Iterator[None]:
        """The checkpoint is saved now and then within the block, and however that ends."""
        self.cluster, self.checkpoint = cluster, checkpoint
        try:
            yield
        finally:
            if checkpoint is not None:
                checkpoint.save()

    def track(
        self, kind: str, identity: object, restore: Callable[[Record], None], record: Callable[[], Record]
    ) -> None:
        """As `Checkpoint.track`, if there is a checkpoint."""
        if self.checkpoint is not None:
            self.checkpoint.track(kind, identity, restore, record)

    def cancel(self) -> None:
        self._cancelled = True

    def tighten_upper_bound(self, units: int) -> None:
        with self._lock:
            self.bound = int(units) if self.bound is None else min(self.bound, int(units))
        if self._parent is not None:
            self._parent.tighten_upper_bound(units)

    def count(self, sets: int) -> None:
        with self._lock:
            self.evaluated += sets
        if self._parent is not None:
            self._parent.count(sets)

    def check(self) -> None:
        """Methods call this often. Raises `Stopped` once the work is to end."""
        self._tick()
        if not self.seconds_left:
            raise Stopped

    @contextlib.contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Leaves the block quietly after that long."""
        deadline = self._deadline
        self._deadline = min(deadline, self.seconds + seconds)
        try:
            yield
        except Stopped:
            self._deadline = deadline
            if not self.seconds_left:
                raise
        finally:
            self._deadline = deadline

    def run(self, jobs: Sequence[Callable[[], object]], stop: Callable[[], None] = lambda: None) -> None:
        """Runs each job in a thread, which leaves this one free to show progress and to see Ctrl-C.

        `stop` is for jobs that cannot call `check`; it is called until they have ended.
        """
        errors: list[Exception] = []
        ended = [threading.Event() for _ in jobs]

        def guarded(job: Callable[[], object], end: threading.Event) -> None:
            try:
                job()
            except Exception as error:
                errors.append(error)
                self._cancelled |= not isinstance(error, Stopped)
            finally:
                end.set()

        def wait(until: float, tick: Callable[[], None]) -> None:
            for end in ended:
                while not end.wait(_TICK) and time.monotonic() < until:
                    tick()
                    if not self.seconds_left:
                        stop()

        try:
            for job, end in zip(jobs, ended, strict=True):
                threading.Thread(target=guarded, args=(job, end), daemon=True).start()
            wait(math.inf, self._tick)
        except BaseException:
            self.cancel()
            wait(time.monotonic() + _GRACE, lambda: None)
            raise
        if errors:
            raise min(errors, key=lambda error: isinstance(error, Stopped))

    def race(self, methods: Sequence[Callable[[RunContext], None]], head_start: float) -> bool:
        """Runs methods side by side until one finishes; false if none does. Then takes the winner's name.

        The first starts at once, the others after the head start or when it has dropped out.
        """
        lanes = self.lanes = [RunContext(self.threads, parent=self) for _ in methods]
        winners: list[RunContext] = []

        def compete(method: Callable[[RunContext], None], lane: RunContext) -> None:
            with contextlib.suppress(Stopped, Declined):
                while lane is not lanes[0] and lanes[0].seconds_left and lane.seconds < head_start:
                    time.sleep(_TICK / 4)
                lane.check()
                method(lane)
                winners.append(lane)
                for other in lanes:
                    other.cancel()
            lane.cancel()

        try:
            self.run([functools.partial(compete, *pair) for pair in zip(methods, lanes, strict=True)])
        finally:
            self.method, self.lanes = (winners or lanes)[0].method or self.method, []
        if not winners:
            self.check()
        return bool(winners)

    def _tick(self) -> None:
        if time.monotonic() >= self._next_tick and threading.current_thread() is self._owner:
            self._next_tick = time.monotonic() + 0.1
            self._on_tick()
            if self.checkpoint is not None:
                self.checkpoint.save_if_due()


def context_for(
    method: str,
    time_limit: float | None,
    progress: Callable[[Progress], None] | None,
    task: Callable[[], str],
    threads: int | None = 1,
) -> RunContext:
    """For work that has no impact to report. It checks the options as the user gave them."""

    def tick() -> None:
        if progress is not None:
            progress(Progress(method, context.seconds, context.evaluated, None, None, None, task()))

    context = RunContext(thread_count(threads), checked_seconds(time_limit), tick)
    return context
