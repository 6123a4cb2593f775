"""Defines the run context, which every long computation is handed and checks often."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fpsearch.runtime.deadline import Deadline, Stopped
from fpsearch.runtime.progress import Counters

if TYPE_CHECKING:
    from fpsearch.runtime.checkpoint import Checkpoint, Record
    from fpsearch.runtime.cluster import Cluster

_TICK_SECONDS = 0.1


class RunContext:
    """Holds what a run has at hand: its deadline, its counters, its threads, and any cluster or checkpoint.

    `on_tick` is called about ten times a second, in the thread that made the context. Each method in a race
    has a context of its own, called a *lane*, whose `parent` is the context of the run.
    """

    def __init__(
        self,
        threads: int,
        time_limit: float | None = None,
        on_tick: Callable[[], None] = lambda: None,
        parent: RunContext | None = None,
    ) -> None:
        self.threads = threads
        self.deadline: Deadline = Deadline(time_limit, parent.deadline if parent else None)
        self.counters: Counters = Counters(parent.counters if parent else None)
        self.cluster: Cluster | None = parent.cluster if parent else None
        self.checkpoint: Checkpoint | None = parent.checkpoint if parent else None
        self.lanes: list[RunContext] = []
        self.growth = 0  # of a lane; see `Contender.growth`
        self._on_tick = on_tick
        self._next_tick = 0.0
        self._owner = threading.current_thread()

    def check(self) -> None:
        """Reports progress if that is due, and raises `Stopped` once the deadline has passed."""
        self.tick()
        if not self.deadline.seconds_left:
            raise Stopped

    def tick(self) -> None:
        """Reports progress and saves the checkpoint, if they are due."""
        if time.monotonic() >= self._next_tick and threading.current_thread() is self._owner:
            self._next_tick = time.monotonic() + _TICK_SECONDS
            self._on_tick()
            if self.checkpoint is not None:
                self.checkpoint.save_if_due()

    @contextlib.contextmanager
    def using(self, cluster: Cluster | None, checkpoint: Checkpoint | None) -> Iterator[None]:
        """Attaches a cluster and a checkpoint for a block. The checkpoint is saved however that ends."""
        self.cluster, self.checkpoint = cluster, checkpoint
        try:
            yield
        finally:
            if checkpoint is not None:
                checkpoint.save()

    @contextlib.contextmanager
    def aside(self) -> Iterator[RunContext]:
        """Returns a context for solving a part of the problem, whose bounds do not hold for the whole."""
        part = RunContext(self.threads, on_tick=self.tick, parent=self)
        part.counters = Counters()
        try:
            yield part
        finally:
            self.counters.count(part.counters.evaluated)

    def track(
        self, kind: str, identity: object, restore: Callable[[Record], None], record: Callable[[], Record]
    ) -> None:
        """Calls `Checkpoint.track`, if the run has a checkpoint."""
        if self.checkpoint is not None:
            self.checkpoint.track(kind, identity, restore, record)
