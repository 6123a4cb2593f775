"""Tracks how far a run has come, in counters for the methods and in snapshots for the user."""

from __future__ import annotations

import threading
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Describes a run that is under way. `fraction` is an estimate, and an unknown figure is None."""

    method: str
    seconds: float
    evaluated: int
    fraction: float | None
    impact: float | None
    bound: float | None
    task: str = ""
    """In a run of many searches, this says what the current one is for."""
    seconds_left: float | None = None
    """An estimate of the time that a search by simulation still needs."""


class Counters:
    """Holds the figures that a method updates from any thread. Each update also goes to the parent."""

    def __init__(self, parent: Counters | None = None) -> None:
        self.method = ""
        self.evaluated = 0
        self.expected: float | None = None
        """The value that `evaluated` will reach, where that is known."""
        self.bound: int | None = None
        """No scenario that the solution pool still lacks has a greater impact, in cost units."""
        self.incumbent: int | None = None
        """The worst impact so far in cost units, from a method that fills the pool only at its end."""
        self.seconds_left: float | None = None
        self._parent = parent
        self._lock = threading.Lock()

    def count(self, evaluated: int) -> None:
        with self._lock:
            self.evaluated += evaluated
        if self._parent is not None:
            self._parent.count(evaluated)

    def tighten_upper_bound(self, units: int) -> None:
        """Lowers `bound` to this impact, unless it is lower already."""
        with self._lock:
            self.bound = int(units) if self.bound is None else min(self.bound, int(units))
        if self._parent is not None:
            self._parent.tighten_upper_bound(units)
