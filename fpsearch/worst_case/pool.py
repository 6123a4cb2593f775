"""The solution pool ranks the worst scenarios found so far, and tells the methods the cutoff to beat."""

from __future__ import annotations

import bisect
import threading
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fpsearch.model.limit import UNLIMITED
from fpsearch.worst_case.constraints import NO_CUTOFF, Cutoff
from fpsearch.worst_case.problem import Problem

if TYPE_CHECKING:
    from fpsearch.worst_case.tree.cursor import Cursor


class Solution(NamedTuple):
    """A set of primary failures, by the numbers of its members, with its exact impact and its weight."""

    units: int
    weight: int
    members: tuple[int, ...]

    def rank(self) -> tuple[int, int, int, tuple[int, ...]]:
        """Returns the key that sorts the worst first. The order is the same as in `constraints.beats`."""
        return -self.units, self.weight, len(self.members), self.members


class SolutionPool:
    """Keeps the `top` worst solutions. Their order is total, so the order of offers does not matter.

    The pool evaluates nothing itself. It hands each set that a method offers to the problem's evaluator.
    """

    def __init__(self, problem: Problem, top: int) -> None:
        self.problem = problem
        self.top = top
        self._clear()

    def _clear(self) -> None:
        self.solutions: list[Solution] = []  # replaced and never changed, so that other threads can read it
        self.cutoff = NO_CUTOFF
        self._cursor: Cursor | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        """Leaves the solutions out when the pool is pickled, since other threads may be changing them."""
        empty = object.__new__(type(self))
        empty._clear()
        return {key: value for key, value in vars(self).items() if key not in vars(empty)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._clear()

    @property
    def identity(self) -> object:
        """The value that tells this pool from the others of its run, in a checkpoint."""
        return self.problem.identity, self.top

    @property
    def sets(self) -> list[tuple[int, ...]]:
        """The members of each solution that the pool holds."""
        return [solution.members for solution in self.solutions]

    @property
    def worst(self) -> Solution | None:
        """The incumbent: the solution with the greatest impact, if there is any."""
        return next(iter(self.solutions), None)

    @property
    def worst_units(self) -> int:
        return 0 if (worst := self.worst) is None else worst.units

    @property
    def last(self) -> Solution | None:
        """The solution to beat, once the pool is full."""
        solutions = self.solutions
        return solutions[-1] if len(solutions) == self.top else None

    def offer(self, failures: Iterable[int]) -> Solution:
        """Evaluates a set of primary failures, and adds it to the pool if it ranks among the `top` worst.

        Returns the evaluated solution, whether or not it was added.
        """
        constraints = self.problem.constraints
        with self._lock:
            if self._cursor is None:
                self._cursor = self.problem.evaluator.cursor(self.problem)
            members, units, qualifies = self._cursor.examine(sorted(map(int, failures)))
            solution = Solution(units, int(constraints.weight[list(members)].sum()), members)
            if solution.weight > constraints.budget or len(members) > constraints.max_order:
                raise RuntimeError(f"a method offered {members}, which is past the limit")
            # "Nothing fails" is no scenario, unless what was down beforehand does harm or is required.
            if qualifies and (units or len(constraints.required)):
                self._insert(solution)
        return solution

    def offer_all(self, sets: Iterable[Iterable[int]]) -> None:
        """Offers sets from another process or from a checkpoint, skipping those that the pool holds."""
        for members in set(map(tuple, sets)).difference(self.sets):
            self.offer(members)

    def add_all(self, solutions: Iterable[Solution]) -> None:
        """Adds solutions that are already evaluated to the pool, which keeps the `top` worst."""
        for solution in solutions:
            with self._lock:
                self._insert(solution)

    def _insert(self, solution: Solution) -> None:
        place = bisect.bisect_left(self.solutions, solution.rank(), key=Solution.rank)
        if place < len(self.solutions) and self.solutions[place].members == solution.members:
            return
        if place >= self.top or not self.problem.admits(solution):
            return
        self.solutions = [*self.solutions[:place], solution, *self.solutions[place:]][: self.top]
        if (last := self.last) is not None:
            self.cutoff = self.cutoff_of(last)

    def cutoff_of(self, solution: Solution) -> Cutoff:
        """Converts a solution to the `Cutoff` that kernels compare with, in steps of `problem.grain`.

        An impact between two steps is rounded up, and every set that reaches it then beats the cutoff.
        """
        impact, rest = divmod(solution.units, self.problem.grain)
        members = np.array(solution.members, np.uint32)
        return Cutoff(impact + 1, UNLIMITED, members) if rest else Cutoff(impact, solution.weight, members)
