"""Stops a search that takes too much memory."""

from __future__ import annotations

from fpsearch.runtime.context import RunContext

_MEGABYTE = 2**20
_SPARE = 1.25


class MemoryCap:
    """Limits how much the process grows during a search. It is checked only ten times a second."""

    def __init__(self, megabytes: float | None) -> None:
        import psutil

        self.exceeded = False
        self._process = psutil.Process()
        self._before = self._process.memory_info().rss
        self._limit = psutil.virtual_memory().total / 2 if megabytes is None else megabytes * _MEGABYTE

    def enforce(self, context: RunContext) -> None:
        """Stops the search if it is over the limit.

        In a race it stops one method at a time instead, since enumeration can go on without more memory.
        """
        used = self._process.memory_info().rss - self._before
        if used <= self._limit:
            return
        running = [lane for lane in context.lanes if lane.counters.method and lane.deadline.seconds_left]
        if running:
            max(running, key=lambda lane: lane.growth).deadline.cancel()
            self._limit = used * _SPARE  # The memory that a method frees may stay with the process.
        elif not context.lanes:
            self.exceeded = True
            context.deadline.cancel()
