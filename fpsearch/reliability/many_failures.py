"""The probability that many independent events occur, which bounds the cut sets beyond some order."""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Reals


def more_than(order: int, start: Reals, end: Reals) -> tuple[float, float]:
    """Returns the probability that more than `order` events have occurred by the end of a mission.

    The second result also requires that at least one of them occurs during the mission. `start` and `end`
    hold each event's probability of having occurred by the mission's start and by its end.
    """
    # Entry k is the probability of k events so far, and the last entry that of more than `order`.
    # `old` covers the cases in which no event occurs during the mission, and `new` all other cases.
    old, new = np.zeros(order + 2), np.zeros(order + 2)
    old[0] = 1

    def one_more(counts: Reals) -> Reals:
        return np.concatenate([[0], counts[:-2], [counts[-2:].sum()]])

    for before, after in zip(start.ravel().tolist(), end.ravel().tolist(), strict=True):
        new = (1 - after) * new + one_more(after * new + (after - before) * old)
        old = (1 - after) * old + one_more(before * old)
    return float(old[-1] + new[-1]), float(new[-1])
