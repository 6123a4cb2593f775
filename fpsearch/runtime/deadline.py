"""Keeps the clock of a run, and the moment at which the run must stop."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from fpsearch.runtime import jit


class Stopped(Exception):
    """The run has reached a limit, and is to end with what it has found."""


class OutOfReach(Stopped):
    """The run has done what it can without a proof, and a proof would take days."""


def cause_of(stop: BaseException) -> str:
    """Tells why a run ended, given the `Stopped` or `KeyboardInterrupt` that ended it."""
    return "time limit" if isinstance(stop, Stopped) else "interrupted"


class Deadline:
    """Counts the seconds that are left. It also runs out when its parent does, or when it is cancelled."""

    def __init__(self, seconds: float | None = None, parent: Deadline | None = None) -> None:
        self._limit = math.inf if seconds is None else seconds
        self._parent = parent
        self._start = jit.clock()
        self._is_cancelled = False

    @property
    def elapsed(self) -> float:
        """The seconds since the start, without those spent on compiling kernels."""
        return jit.clock() - self._start

    @property
    def seconds_left(self) -> float:
        own = 0.0 if self._is_cancelled else max(self._limit - self.elapsed, 0.0)
        return own if self._parent is None else min(own, self._parent.seconds_left)

    def cancel(self) -> None:
        self._is_cancelled = True

    def renew(self, seconds: float) -> None:
        """Allows so many seconds from now, even if the time was up."""
        self._limit, self._is_cancelled = self.elapsed + seconds, False

    @contextlib.contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Limits a block to `seconds`, after which the block ends without an error.

        `Stopped` leaves the block only if the deadline itself has passed too.
        """
        limit = self._limit
        self._limit = min(limit, self.elapsed + seconds)
        try:
            yield
        except Stopped:
            self._limit = limit
            if not self.seconds_left:
                raise
        finally:
            self._limit = limit
