"""A cursor is one thread's place among the sets of failures, and the moves from one set to the next.

The cursor here asks the evaluator for each impact anew, so it serves any evaluator. An evaluator that can add
and take back one failure quickly brings a cursor of its own, whose moves are compiled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers
from fpsearch.runtime.jit import inlined
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.problem import Problem


class Path(NamedTuple):
    """Holds a cursor's current set of primary failures, as `members[:depth[0]]`.

    The other arrays describe each prefix of that set, by its length.
    """

    depth: Integers
    members: Indices
    size: Integers  # in a cascade, how many functions are faulty
    impact: Integers  # in steps of the grain, rounded up
    weight: Integers
    next: Integers  # the position of the next candidate to try adding

    @classmethod
    def empty(cls, constraints: Constraints) -> Path:
        size, impact, weight, following = np.zeros((4, constraints.max_order + 2), np.int64)
        size[0], impact[0] = constraints.base_size, constraints.base_impact
        members = np.zeros(constraints.max_order + 1, np.uint32)
        return cls(np.zeros(1, np.int64), members, size, impact, weight, following)


@inlined
def push(constraints: Constraints, path: Path, candidate: int, impact: int) -> None:
    """Appends a candidate to the path. `impact` is that of the longer set."""
    depth = path.depth[0]
    path.members[depth] = candidate
    path.impact[depth + 1] = impact
    path.weight[depth + 1] = path.weight[depth] + constraints.weight[candidate]
    path.depth[0] = depth + 1


@inlined
def has_only_leaves(constraints: Constraints, path: Path, at: int) -> bool:
    """Tells whether no set can be extended that adds the candidate at this position, or a later one."""
    depth = path.depth[0]
    remaining = constraints.budget - path.weight[depth]
    return bool(
        depth + 1 >= constraints.max_order or 2 * constraints.weight[constraints.candidates[at]] > remaining
    )


@inlined
def skim_nothing(
    state: Any, constraints: Constraints, path: Path, end: int, wanted: int, quota: int
) -> tuple[int, int]:
    return path.next[path.depth[0]], 0


class Moves(NamedTuple):
    """The functions by which the enumeration moves. Each takes the cursor's `state` first."""

    add: Callable[[Any, Constraints, Path, int], bool]
    """Adds a candidate to the set. It returns false instead if the candidate is faulty already."""
    remove: Callable[[Any, Path], None]
    """Takes the last member away."""
    may_qualify: Callable[[Any, Constraints, Path], bool]
    """Returns false if the set surely misses a requirement or has a member that does not count."""
    skim: Callable[[Any, Constraints, Path, int, int, int], tuple[int, int]] = skim_nothing
    """Passes quickly over the next leaves before position `end` whose impact is below `wanted`.

    It returns the position at which it stopped, and the number of leaves, which is at most `quota`.
    """
    are_compiled: bool = True


class Examined(NamedTuple):
    """A set, possibly without members that did not count, with its exact impact."""

    members: tuple[int, ...]
    units: int
    qualifies: bool
    """Whether it meets the requirements, and each of its members counts."""


def _add(cursor: Cursor, constraints: Constraints, path: Path, candidate: int) -> bool:
    members = path.members[: path.depth[0]].tolist()
    if candidate in members:
        return False
    push(constraints, path, candidate, cursor.rounded_impact([*members, int(candidate)]))
    return True


def _remove(cursor: Cursor, path: Path) -> None:
    path.depth[0] -= 1


def _leave_to_the_pool(cursor: Cursor, constraints: Constraints, path: Path) -> bool:
    return True


class Cursor:
    """Moves among the sets of a problem by calling its evaluator for each."""

    moves = Moves(_add, _remove, _leave_to_the_pool, are_compiled=False)

    def __init__(self, problem: Problem) -> None:
        self._evaluator = problem.evaluator
        self.path = Path.empty(problem.constraints)
        self.state: Any = self
        self.has_exact_gains = problem.grain == 1
        """Whether a failure that does not raise the rounded impact does not raise the exact one either."""
        self._weight = problem.constraints.weight

    def go_to(self, prefix: Sequence[int]) -> None:
        """Makes this set the current one, from wherever the cursor was left."""
        self._set_path(prefix, self.rounded_impact(prefix))

    def examine(self, members: Sequence[int]) -> Examined:
        """Works out a set's exact impact and whether it belongs in a ranking. The members are sorted."""
        evaluator = self._evaluator
        units = evaluator.impact_with(members)

        def is_spare(member: int) -> bool:
            others = [other for other in members if other != member]
            is_as_bad = evaluator.impact_with(others) >= units - evaluator.tolerance
            return is_as_bad and evaluator.meets_requirements(others)

        qualifies = evaluator.meets_requirements(members) and not any(map(is_spare, members))
        return Examined(tuple(members), units, qualifies)

    def rounded_impact(self, members: Sequence[int]) -> int:
        return self._evaluator.rounded(self._evaluator.impact_with(members))

    def _set_path(self, members: Sequence[int], impact: int) -> None:
        path, depth = self.path, len(members)
        path.members[:depth] = members
        path.depth[0], path.impact[depth] = depth, impact
        path.weight[depth] = self._weight[path.members[:depth]].sum()
