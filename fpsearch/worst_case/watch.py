"""Time limit, Ctrl-C, threads and progress: what every method needs in order to run."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from fpsearch.propagation import jit

_TICK = 0.05
_GRACE = 3.0
"""How long Ctrl-C waits for threads. Only one that is compiling takes longer, and it holds no result."""


class Stopped(Exception):
    """The time is up."""


class Watch:
    def __init__(
        self, threads: int, time_limit: float | None, on_tick: Callable[[], None] = lambda: None
    ) -> None:
        self.threads = threads
        self.method = ""
        self.evaluated = 0
        self.expected: float | None = None  # what `evaluated` will come to, where that is known
        self.bound: int | None = None  # in cost units, on all that the shortlist may still lack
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
        return 0.0 if self._cancelled else max(self._deadline - self.seconds, 0.0)

    def count(self, sets: int) -> None:
        with self._lock:
            self.evaluated += sets

    def check(self) -> None:
        """Methods call this often. Raises `Stopped` once the time is up."""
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
            if self._cancelled or self.seconds >= deadline:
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
            self._cancelled = True
            wait(time.monotonic() + _GRACE, lambda: None)
            raise
        if errors:
            raise min(errors, key=lambda error: isinstance(error, Stopped))

    def _tick(self) -> None:
        if time.monotonic() >= self._next_tick and threading.current_thread() is self._owner:
            self._next_tick = time.monotonic() + 0.1
            self._on_tick()
