"""Holds the cut sets of a problem, and derives from them the cut sets of a narrower problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Integers, Rows, Wiring
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.problem import WiredProblem


class CutSetTable(NamedTuple):
    """Lists the minimal cut sets of each function or breaker v, as the rows `first[v]` up to `end[v]`."""

    first: Integers
    end: Integers
    sets: Rows

    def of(self, nodes: Integers) -> tuple[Rows, Integers]:
        """Returns the cut sets of these nodes, one node after another, and how many each node has."""
        counts = self.end[nodes] - self.first[nodes]
        return self.sets.taken(Rows.ranges(self.first[nodes], counts)), counts


class CachedCutSets(NamedTuple):
    """Remembers computed cut sets, with the wiring and the constraints for which they hold."""

    wiring: Wiring
    constraints: Constraints
    cut_sets: CutSetTable

    def covers(self, problem: WiredProblem) -> bool:
        """Tells whether the problem has the same wiring, and allows no set that these constraints forbid."""
        mine, theirs = self.constraints, problem.constraints
        within = theirs.budget <= mine.budget and theirs.max_order <= mine.max_order
        return (
            within
            and problem.wiring is self.wiring
            and bool(np.isin(theirs.candidates, mine.candidates).all())
        )

    def narrowed(self, constraints: Constraints) -> CutSetTable:
        """Returns the cut sets that tighter constraints allow.

        A minimal cut set stays minimal as long as it is allowed at all, and no new one arises.
        """
        nodes = len(self.cut_sets.first)
        sets, counts = self.cut_sets.of(np.arange(nodes))
        banned = np.ones(nodes, np.int64)
        banned[constraints.candidates] = 0
        kept = np.diff(sets.start) <= constraints.max_order
        if len(kept):
            kept &= np.add.reduceat(banned[sets.items], sets.start[:-1]) == 0
            kept &= np.add.reduceat(constraints.weight[sets.items], sets.start[:-1]) <= constraints.budget
        counts = np.bincount(np.repeat(np.arange(nodes), counts)[kept], minlength=nodes)
        end = np.cumsum(counts)
        return CutSetTable(end - counts, end, sets.taken(np.flatnonzero(kept)))
