"""The walkers that own the arrays of the branching kernel, and run it on subproblems."""

from __future__ import annotations

import numpy as np

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.methods.bnb import branching
from fpsearch.worst_case.methods.bnb.level_pool import LevelPool
from fpsearch.worst_case.methods.bnb.node import BANNED, FREE, CutSetIndex, GainBounds, SearchNode, Shares
from fpsearch.worst_case.methods.cascade_walker import CascadeWalker
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import Subproblem


def first_member(subproblem: Subproblem) -> int:
    """Returns the earliest first member of any set in the subproblem."""
    return subproblem.prefix[0] if subproblem.prefix else subproblem.start


class BranchingWalker(CascadeWalker):
    """Walks subproblems of the branch and bound, which name members by their position in the index.

    Below the root, a subproblem's `start` is the floor of its node, and its `stop` is not used.
    """

    def __init__(
        self,
        problem: WiredProblem,
        index: CutSetIndex,
        bounds: GainBounds,
        capacity: int,
        pool: SolutionPool,
        context: RunContext,
    ) -> None:
        super().__init__(problem, pool, context)
        self._index, self._bounds = index, bounds
        members, order = len(index.weight), problem.constraints.max_order
        member, remaining, floor, live_end, bans_end = np.zeros((5, order + 2), np.int64)
        remaining[0] = capacity
        # A node has no more live cut sets than its members have. Most of this memory is never touched.
        largest_counts = np.sort(np.diff(index.sets_of.start))[::-1][:order]
        max_live = np.minimum(np.cumsum(largest_counts), len(index.target))
        slots = int(index.slot.max(initial=0)) + 1
        self.node = SearchNode(
            member,
            remaining,
            floor,
            live_end,
            bans_end,
            live=np.zeros(int(max_live.sum()) + 1, np.uint32),
            bans=np.zeros(members, np.uint32),
            standing=np.zeros(members, np.uint8),
            shares=Shares(np.full(members, -1.0), np.zeros(members, np.uint32)),
            probe=Shares(np.full(members, -1.0), np.zeros(members, np.uint32)),
            part=np.zeros(slots),
            slots=np.zeros(slots, np.uint32),
            reached=np.zeros((members, 3), np.int64),
        )

    def begin(self, subproblem: Subproblem) -> None:
        """Goes to the root and notes the prefix, which the kernel then descends."""
        self.cursor.go_to(())
        node = self.node
        node.standing[:] = FREE
        node.standing[list(subproblem.bans)] = BANNED
        node.floor[0] = subproblem.start
        node.member[1 : len(subproblem.prefix) + 1] = subproblem.prefix

    def rest(self, subproblem: Subproblem) -> list[Subproblem]:
        """Returns the unfinished work as subproblems, one for each node on the current path.

        Each bans the child that the walk is in, since the subproblems of the deeper nodes cover that child.
        """
        node, depth, top = self.node, int(self.path.depth[0]), len(subproblem.prefix)
        members = tuple(node.member[1 : depth + 1].tolist())
        rest = []
        for at in range(depth, max(top, 1) - 1, -1):
            bans = *subproblem.bans, *node.bans[: node.bans_end[at + 1]].tolist(), *members[at : at + 1]
            rest.append(Subproblem(members[:at], int(node.floor[at]), 0, bans))
        if not subproblem.prefix:
            rest += subproblem._replace(start=int(node.floor[0])).halves()
        return rest

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        return branching.advance(
            self.problem.wiring,
            self.problem.constraints,
            self.state,
            self.path,
            self._index,
            self._bounds,
            self.node,
            len(subproblem.prefix),
            subproblem.stop,
            cutoff,
            self.workspace,
            quota,
        )


class LevelWalker(BranchingWalker):
    """Walks a level. It prunes by the cutoff of each subproblem's own batch, and reports its bounds."""

    pool: LevelPool

    def advance(self, subproblem: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        return super().advance(subproblem, self.pool.cutoff_for(first_member(subproblem)), quota)

    def notes(self, subproblem: Subproblem) -> list[Integers]:
        """Returns the bounds that the walk has proven, as rows of (first member, gain, weight, size).

        No walked set with that first member beats the gain, weight and size of its row.
        """
        first = first_member(subproblem)
        end = first + 1 if subproblem.prefix else subproblem.stop
        reached = self.node.reached[first:end]
        noted = np.flatnonzero(reached[:, 0])
        rows = np.column_stack([first + noted, reached[noted]])
        reached[:] = 0
        return [rows]
