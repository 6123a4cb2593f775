"""The solution pool with which branch and bound solves a level, which is a smaller capacity."""

from __future__ import annotations

import bisect
from operator import itemgetter

import numpy as np

from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.methods.bnb.node import CutSetIndex
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import batches


class LevelPool(SolutionPool):
    """Keeps an incumbent for each batch of first members: the best set that starts in it or in a later batch.

    A subproblem has to beat only the incumbent of its own batch, whatever a stronger batch has found.
    A higher cutoff would leave its bounds loose, which can make the larger capacities a hundred times slower.
    """

    def __init__(self, problem: WiredProblem, index: CutSetIndex) -> None:
        super().__init__(problem, top=1)
        sizes = [batch.stop - batch.start for batch in batches(len(index.weight))]
        self._batch_of_member = np.repeat(np.arange(len(sizes)), sizes)
        self._batch_of_function = np.zeros(len(problem.units), np.int64)
        self._batch_of_function[index.function] = self._batch_of_member
        self._incumbents: list[tuple[int, Solution]] = []
        """Pairs of a batch and a solution. Along the list, the batches rise and the solutions rank lower."""

    def cutoff_for(self, member: int) -> Cutoff:
        """Returns the cutoff for the sets with this first member. No set wins a tie by the model's order."""
        incumbents = self._incumbents
        at = bisect.bisect_left(incumbents, self._batch_of_member.item(member), key=itemgetter(0))
        if at == len(incumbents):
            return self.cutoff
        _, solution = incumbents[at]
        earliest = np.arange(len(solution.members), dtype=np.uint32)
        return self.cutoff_of(solution)._replace(members=earliest)

    def _insert(self, solution: Solution) -> None:
        incumbents, rank = self._incumbents, solution.rank()
        batch = min(map(self._batch_of_function.item, solution.members), default=0)
        at = bisect.bisect_left(incumbents, batch, key=itemgetter(0))
        if at == len(incumbents) or rank < incumbents[at][1].rank():
            better = bisect.bisect_left(incumbents, rank, key=lambda pair: pair[1].rank())
            later = bisect.bisect_right(incumbents, batch, key=itemgetter(0))
            self._incumbents = [*incumbents[:better], (batch, solution), *incumbents[later:]]
        self.solutions = [incumbent for _, incumbent in self._incumbents]
