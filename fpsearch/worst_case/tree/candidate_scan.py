"""Works out the impact of one set of failures beside each of many candidates, in one call of a kernel."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.tree.cursor import Moves, Path
from fpsearch.worst_case.tree.walker import next_quota

NOT_TRIED = -1
_MOST_AT_ONCE = 1024
"""Candidates differ so much in their time that a long run of quick ones says little about the next."""


class CandidateScan:
    """Tries candidates beside a prefix, in one thread. Impacts are in steps of the grain, rounded up."""

    def __init__(self, problem: Problem, context: RunContext) -> None:
        self._constraints, self._context = problem.constraints, context
        self._cursor = problem.evaluator.cursor(problem)
        self._quota = 16

    def go_to(self, prefix: Sequence[int]) -> int:
        """Makes this set the prefix, and returns its impact. It must leave room for one more member."""
        self._cursor.go_to(prefix)
        return int(self._cursor.path.impact[len(prefix)])

    def impacts(self, candidates: Indices, impacts: Integers | None = None) -> Integers:
        """Returns the impact of the prefix with each candidate.

        It fills in `impacts` if that is given, so that a caller who is stopped has the first of them.
        """
        cursor, done = self._cursor, 0
        impacts = np.full(len(candidates), NOT_TRIED) if impacts is None else impacts
        while done < len(candidates):
            self._context.check()
            start, batch = jit.clock(), slice(done, done + self._quota)
            _scan(cursor.moves)(
                cursor.state, self._constraints, cursor.path, candidates[batch], impacts[batch]
            )
            done += (count := len(impacts[batch]))
            self._quota = min(
                next_quota(self._quota, jit.clock() - start, count == self._quota), _MOST_AT_ONCE
            )
            self._context.counters.count(count)
        return impacts


@functools.cache
def _scan(moves: Moves) -> Callable[..., None]:
    """Returns the loop over the candidates for one kind of cursor. Each is compiled apart."""
    add, remove = moves.add, moves.remove

    def try_each(
        state: Any, constraints: Constraints, path: Path, candidates: Indices, impacts: Integers
    ) -> None:
        for at in range(len(candidates)):
            is_added = add(state, constraints, path, candidates[at])
            impacts[at] = path.impact[path.depth[0]]
            if is_added:
                remove(state, path)

    return jit.kernel(try_each) if moves.are_compiled else try_each
