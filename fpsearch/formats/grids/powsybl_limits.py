"""Finds the capacity of each side of each branch of a pypowsybl network."""

from __future__ import annotations

import math
import sys
from collections import defaultdict

from fpsearch.formats.grids.grid import current_rating, rating
from fpsearch.formats.grids.powsybl import Network

_PERMANENT = -1
"""pypowsybl gives this duration to a limit that may be held for any time."""


class BranchLimits:
    """Holds the selected limits on current, apparent power and active power.

    Rating a is the permanent limit, b the temporary limit that may be held longest, and c the shortest.
    pypowsybl selects none of the sets of limits where CGMES has several, so all of them count there.
    """

    def __init__(self, network: Network, choice: str | None) -> None:
        self._choice = choice
        self._limits: dict[tuple[str, str], dict[str, dict[int, float]]] = defaultdict(dict)
        frame = network.get_loading_limits(all_attributes=True, show_inactive_sets=True)
        with_selection = {index[:2] for index in frame.index[frame["selected"]]}
        self._sets: dict[tuple[str, str], set[str]] = defaultdict(set)
        for index, value, is_selected in zip(frame.index, frame["value"], frame["selected"], strict=True):
            key, side, quantity, duration, group = index
            # The largest float marks a step of overload that has no upper end.
            if (is_selected or (key, side) not in with_selection) and value < sys.float_info.max:
                self._sets[key, side].add(group)
                by_duration = self._limits[key, side].setdefault(quantity, {})
                by_duration[duration] = min(value, by_duration.get(duration, math.inf))

    def capacity(self, key: str, side: str, kilovolts: float) -> float:
        """Returns the tightest limit of one side in MW, or infinity. `kilovolts` is its nominal voltage."""
        capacity = math.inf
        for quantity, by_duration in self._limits.get((key, side), {}).items():
            value = by_duration.get(self._duration(by_duration), math.inf)
            capacity = min(
                capacity, current_rating(value, kilovolts) if quantity == "CURRENT" else rating(value)
            )
        return capacity

    def has_several_sets(self, key: str, side: str) -> bool:
        return len(self._sets.get((key, side), ())) > 1

    def lacks_choice(self, key: str, side: str) -> bool:
        """Tells whether a temporary limit was chosen, and a permanent one of this side stands in for it."""
        if self._choice not in ("b", "c"):
            return False
        return any(
            self._duration(limits) == _PERMANENT for limits in self._limits.get((key, side), {}).values()
        )

    def _duration(self, by_duration: dict[int, float]) -> int:
        temporary = by_duration.keys() - {_PERMANENT}
        if not temporary or self._choice not in ("b", "c"):
            return _PERMANENT
        return max(temporary) if self._choice == "b" else min(temporary)
