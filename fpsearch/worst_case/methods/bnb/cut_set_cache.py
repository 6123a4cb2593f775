"""Families of cut sets, and how those of one problem serve a narrower one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Integers, Rows, Wiring
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.problem import WiredProblem


class Families(NamedTuple):
    """The cut sets of node v are the rows from `first[v]` up to `end[v]`."""

    first: Integers
    end: Integers
    sets: Rows

    def of(self, nodes: Integers) -> tuple[Rows, Integers]:
        """The cut sets of these nodes, one node after another, and how many each has."""
        counts = self.end[nodes] - self.first[nodes]
        return self.sets.taken(Rows.ranges(self.first[nodes], counts)), counts


class Known(NamedTuple):
    wiring: Wiring
    constraints: Constraints
    families: Families

    def covers(self, problem: WiredProblem) -> bool:
        mine, theirs = self.constraints, problem.constraints
        within = theirs.budget <= mine.budget and theirs.max_order <= mine.max_order
        return (
            within
            and problem.wiring is self.wiring
            and bool(np.isin(theirs.candidates, mine.candidates).all())
        )

    def narrowed(self, constraints: Constraints) -> Families:
        """A minimal cut set stays one as long as it is allowed at all, and no new one arises."""
        nodes = len(self.families.first)
        sets, counts = self.families.of(np.arange(nodes))
        banned = np.ones(nodes, np.int64)
        banned[constraints.candidates] = 0
        kept = np.diff(sets.start) <= constraints.max_order
        if len(kept):
            kept &= np.add.reduceat(banned[sets.items], sets.start[:-1]) == 0
            kept &= np.add.reduceat(constraints.weight[sets.items], sets.start[:-1]) <= constraints.budget
        counts = np.bincount(np.repeat(np.arange(nodes), counts)[kept], minlength=nodes)
        end = np.cumsum(counts)
        return Families(end - counts, end, sets.taken(np.flatnonzero(kept)))
