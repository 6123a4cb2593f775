"""Defines the limits on time, memory and threads that every long analysis takes."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.progress import Progress

MAX_THREADS = 1024
DEFAULT_MEGABYTES = 3000
"""Decision diagrams and explored states may take this much, unless the user says otherwise."""


class Limits(NamedTuple):
    """Holds what a run may use, as the user gave it, and the function to which it reports its progress.

    The properties check each value, and raise `InputError` for a bad one.
    """

    time_limit: float | None = None
    memory_limit: float | None = None
    threads: int | None = None
    progress: Callable[[Progress], None] | None = None

    @property
    def seconds(self) -> float | None:
        return None if self.time_limit is None else values.non_negative(self.time_limit, "the time limit")

    @property
    def megabytes(self) -> int | None:
        if self.memory_limit is None:
            return None
        return values.whole(self.memory_limit, "the memory limit", least=1)

    @property
    def memory_bytes(self) -> int:
        """The number of bytes that decision diagrams and explored states may take."""
        return (self.megabytes or DEFAULT_MEGABYTES) * 2**20

    @property
    def thread_count(self) -> int:
        """The number of threads. By default there is one for each core that the process may use."""
        if self.threads is None:
            return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        count = values.whole(self.threads, "threads", least=1)
        if count > MAX_THREADS:
            raise InputError(f"threads must be at most {MAX_THREADS}")
        return count

    def left_since(self, start: float) -> Limits:
        """Returns the limits that remain for work that began at this reading of `jit.clock`."""
        if self.time_limit is None:
            return self
        return self._replace(time_limit=max(self.time_limit - (jit.clock() - start), 0.0))

    def start(self, method: str, task: Callable[[], str]) -> RunContext:
        """Starts the clock, and returns a run context with these limits on time and threads.

        Its progress reports have no impact or bound. `task` says what the work is doing now.
        """

        def report() -> None:
            if self.progress is not None:
                seconds, evaluated = context.deadline.elapsed, context.counters.evaluated
                self.progress(Progress(method, seconds, evaluated, None, None, None, task()))

        context = RunContext(self.thread_count, self.seconds, report)
        return context
