"""Tells the full demand of each junction at each time."""

from __future__ import annotations

import functools

import numpy as np

from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.project import Floats

_KEPT_NUMBERS = 4_000_000
"""The demands of as many periods are kept as this many numbers can hold."""


class Schedule:
    """Has arrays in the order of `NetworkLayout.demands`. Times are seconds. An inflow demands 0."""

    def __init__(self, layout: NetworkLayout, duration: int, step: int, start: int) -> None:
        self.duration, self._step, self._start = duration, step, start
        self._patterns = list(layout.patterns.values())
        position = {pattern: at for at, pattern in enumerate(layout.patterns)}
        demands = [(at, *one) for at, own in enumerate(layout.demands.values()) for one in own]
        self._size = len(layout.demands)
        self._junctions = np.array([junction for junction, _, _ in demands], np.intp)
        self._bases = np.array([base for _, base, _ in demands], np.float64)
        self._followed = np.array([position[pattern] for _, _, pattern in demands], np.intp)
        self._in_period = functools.lru_cache(_KEPT_NUMBERS // (self._size + 100))(self._compute)

        self.span = max(duration, 1)
        """The time over which means are taken. The first instant stands for one second."""
        volumes, time = np.zeros(self._size), 0
        self.first_demand = np.full(self._size, self.span)
        """The time at which each junction first has a demand."""
        self.time_in_demand = np.zeros(self._size)
        while time < self.span:
            demand, length = self.at(time), self.steady_for(time)
            volumes += demand * length
            self.time_in_demand += (demand > 0) * length
            self.first_demand[(demand > 0) & (self.first_demand > time)] = time
            time += length
        self.mean: Floats = volumes / self.span

    def at(self, time: int) -> Floats:
        return self._in_period((time + self._start) // self._step)

    def steady_for(self, time: int) -> int:
        """Returns the time until the next period of the patterns, or until the end."""
        return min(self._step - (time + self._start) % self._step, self.span - time)

    def _compute(self, period: int) -> Floats:
        factors = np.array([factors[period % len(factors)] for factors in self._patterns])
        sums = np.bincount(self._junctions, self._bases * factors[self._followed], self._size)
        return np.maximum(sums, 0.0)
