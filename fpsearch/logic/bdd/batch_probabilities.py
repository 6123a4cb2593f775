"""Evaluates the BDDs of a target for many assignments of event probabilities at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from fpsearch.logic.bdd.bdd_kernel import HIGH, LEVEL, LOW
from fpsearch.logic.bdd.construction import ModuleBdd
from fpsearch.propagation.wiring import Reals

_CELLS = 2_000_000


class BatchEvaluator:
    """Evaluates the BDDs of all modules with NumPy, one level at a time from the bottom up."""

    def __init__(self, parts: Sequence[ModuleBdd], events: Sequence[int], check: Callable[[], None]) -> None:
        self._parts, self._events, self._check = parts, events, check
        self.edges = sum(2 * len(part.diagram.nodes) for part in parts)
        self._levels = []
        for part in parts:
            nodes, edges = part.diagram.nodes, np.arange(2, 2 * len(part.diagram.nodes))
            edges = edges[np.argsort(-nodes[edges >> 1, LEVEL].astype(np.int64), kind="stable")]
            groups = np.split(edges, np.flatnonzero(np.diff(nodes[edges >> 1, LEVEL])) + 1)
            self._levels.append(
                [
                    (
                        part.variables[nodes[own[0] >> 1, LEVEL]],
                        own,
                        nodes[own >> 1, LOW] ^ (own & 1),
                        nodes[own >> 1, HIGH] ^ (own & 1),
                    )
                    for own in groups
                    if len(own)
                ]
            )

    def __call__(self, probabilities: Reals) -> tuple[Reals, Reals]:
        """Returns the probabilities that the target is false, and that it is true, for each column.

        The argument has a row for each event, and a column for each assignment.
        """
        step = max(_CELLS // self.edges, 1)
        pieces = [
            self._evaluate(probabilities[:, at : at + step]) for at in range(0, probabilities.shape[1], step)
        ]
        return np.concatenate([false for false, _ in pieces]), np.concatenate([true for _, true in pieces])

    def _evaluate(self, probabilities: Reals) -> tuple[Reals, Reals]:
        """Evaluates as many columns as fit in memory together."""
        self._check()
        known = dict(zip(self._events, zip(1 - probabilities, probabilities, strict=True), strict=True))
        for part, levels in zip(self._parts, self._levels, strict=True):
            values = np.empty((2 * len(part.diagram.nodes), probabilities.shape[1]))
            values[0], values[1] = 0, 1
            for variable, edges, low, high in levels:
                values[edges] = values[low] * known[variable][0] + values[high] * known[variable][1]
            known[part.node] = values[part.diagram.root ^ 1].copy(), values[part.diagram.root].copy()
        false, true = known[self._parts[-1].node]
        return (true, false) if self._parts[-1].is_negated else (false, true)
