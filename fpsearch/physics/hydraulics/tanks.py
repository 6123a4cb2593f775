"""Keeps an empty tank from supplying water, which EPANET 2.2 allows in two ways.

It closes a pipe that leaves an empty tank only if the pipe loses more than 0.0005 ft of head, which a short
and wide one does not. And it rounds the time until a tank is empty or full to seconds, and takes 0 for never.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from fpsearch.physics.hydraulics import library
from fpsearch.physics.hydraulics.input_text import tank_pipes
from fpsearch.physics.hydraulics.layout import NetworkLayout
from fpsearch.physics.hydraulics.project import EpanetProject, node_gauge

_LEVEL_TOLERANCE_FEET = 0.0005
"""EPANET takes a tank for empty or full within this distance of its lowest or highest level."""
_STILL_CUBIC_FEET = 1e-4
"""EPANET takes a smaller flow per second for none."""
_THROTTLED_LENGTH = 1e12


class _Tank(NamedTuple):
    alias: str
    empty_head: float
    full_head: float
    least_volume: float
    most_volume: float
    can_overflow: bool


class Tanks:
    """Watches the tanks of one project. `read` must follow each solution."""

    def __init__(self, project: EpanetProject, layout: NetworkLayout) -> None:
        self._project, self._layout = project, layout
        self._tanks = []
        margin = _LEVEL_TOLERANCE_FEET * layout.foot
        for alias, words in layout.tanks.items():
            index, bottom = project.node(alias), float(words[1])
            heads = bottom + float(words[3]) + margin, bottom + float(words[4]) - margin
            least = project.number("EN_getnodevalue", index, library.LEAST_VOLUME)
            most = project.number("EN_getnodevalue", index, library.MOST_VOLUME)
            can_overflow = len(words) > 8 and words[8].upper().startswith("YES")
            self._tanks.append(_Tank(alias, *heads, least, most, can_overflow))
        self._gauge = node_gauge(project, layout.tanks, library.DEMAND, library.HEAD, library.VOLUME)
        self._still = _STILL_CUBIC_FEET * layout.cubic_foot
        self._volume_per_flow = layout.foot**3 / layout.cubic_foot
        self._pipes: dict[str, dict[str, tuple[float, int]]] = {}
        self.overdrawn: list[str] = []
        """The tanks that are empty and yet supply water."""
        self.overfilled: list[str] = []
        """The tanks that are full and yet take water, although they cannot overflow."""
        self.is_at_brink = False
        """Whether a tank will be empty or full within a second."""

    def read(self) -> None:
        self.overdrawn, self.overfilled, self.is_at_brink = [], [], False
        readings = iter(self._gauge.read().tolist())
        for tank, inflow, head, volume in zip(self._tanks, readings, readings, readings, strict=True):
            if inflow < -self._still:
                if head <= tank.empty_head:
                    self.overdrawn.append(tank.alias)
                elif volume + inflow * self._volume_per_flow < tank.least_volume:
                    self.is_at_brink = True
            elif inflow > self._still and not tank.can_overflow:
                if head >= tank.full_head:
                    self.overfilled.append(tank.alias)
                elif volume + inflow * self._volume_per_flow > tank.most_volume:
                    self.is_at_brink = True

    @contextlib.contextmanager
    def throttled(self, tanks: list[str]) -> Iterator[None]:
        """Makes the pipes that leave these tanks lose so much head that EPANET closes them.

        Once closed, a pipe has the whole difference of head across it, and stays so until that reverses.
        """
        project, lengths = self._project, {}
        for tank in tanks:
            if tank not in self._pipes:
                self._pipes[tank] = tank_pipes(self._layout, tank)
            for pipe, (length, sign) in self._pipes[tank].items():
                link = project.link(pipe)
                if sign * project.number("EN_getlinkvalue", link, library.FLOW) > 0:
                    lengths[link] = length
        try:
            for link in lengths:
                project.set_link(link, library.LENGTH, _THROTTLED_LENGTH)
            yield
        finally:
            for link, length in lengths.items():
                project.set_link(link, library.LENGTH, length)
