"""The best scenarios so far. Methods only propose sets, and `offer` replays each."""

from __future__ import annotations

import bisect
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Indices
from fpsearch.worst_case.admission import Cutoff, Workspace, examine
from fpsearch.worst_case.problem import UNLIMITED, Problem


class Solution(NamedTuple):
    units: int  # the exact impact
    weight: int
    members: tuple[int, ...]
    cascade: Indices

    def rank(self) -> tuple[int, int, int, tuple[int, ...]]:
        """The same order as `admission.beats`."""
        return -self.units, self.weight, len(self.members), self.members


class SolutionPool:
    """At most `top` entries, worst first. Its order is total, so the order of offers does not matter."""

    def __init__(self, problem: Problem, top: int) -> None:
        self.problem = problem
        self.top = top
        self.entries: list[Solution] = []  # replaced, never changed, so that other threads can read it
        self.cutoff = Cutoff(0, UNLIMITED, np.zeros(0, np.uint32))
        self._state = problem.base.copy()
        self._workspace = Workspace.of(problem)
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        """It travels empty, since other threads may be changing it."""
        changing = "entries", "cutoff", "_lock", "_state", "_workspace"
        return {key: value for key, value in vars(self).items() if key not in changing}

    def __setstate__(self, state: dict[str, Any]) -> None:
        SolutionPool.__init__(self, state["problem"], state["top"])
        vars(self).update(state)

    @property
    def identity(self) -> object:
        return self.problem.identity, self.top

    @property
    def sets(self) -> list[tuple[int, ...]]:
        return [entry.members for entry in self.entries]

    @property
    def last(self) -> Solution | None:
        """The entry to beat, once there is no free place."""
        entries = self.entries
        return entries[-1] if len(entries) == self.top else None

    @property
    def worst_units(self) -> int:
        return self.entries[0].units if self.entries else 0

    def units_with(self, functions: Iterable[int]) -> int:
        """The impact of any functions as primary failures, within the limit or not."""
        problem, members = self.problem, np.fromiter(functions, np.uint32)
        with self._lock:
            size, _, _ = examine(problem.wiring, problem.constraints, self._state, members, self._workspace)
            return problem.units_of(self._state.trail[:size].tolist())

    def offer(self, functions: Iterable[int]) -> Solution:
        """Drops the members that do not count, and lists the rest if it qualifies. Returns it either way."""
        constraints = self.problem.constraints
        members = sorted(map(int, functions))
        with self._lock:
            while True:
                array = np.array(members, np.uint32)
                size, spare, wanted = examine(
                    self.problem.wiring, constraints, self._state, array, self._workspace
                )
                if spare < 0:
                    break
                del members[spare]
            cascade = self._state.trail[:size].copy()
            units = self.problem.units_of(cascade.tolist())
            entry = Solution(units, int(constraints.weight[array].sum()), tuple(members), cascade)
            if entry.weight > constraints.budget or len(members) > constraints.max_order:
                raise RuntimeError(f"a method offered {members}, which is past the limit")
            # "Nothing fails" is no scenario, unless what was down beforehand does harm or is required.
            if wanted and (units or len(constraints.required)):
                self._insert(entry)
        return entry

    def offer_all(self, sets: Iterable[Iterable[int]]) -> None:
        """For sets from another process, most of which may be listed already."""
        for members in set(map(tuple, sets)).difference(self.sets):
            self.offer(members)

    def adopt(self, other: SolutionPool) -> None:
        """Takes in the entries of another pool of the same problem."""
        with self._lock:
            for entry in other.entries:
                self._insert(entry)

    def _insert(self, entry: Solution) -> None:
        place = bisect.bisect_left(self.entries, entry.rank(), key=Solution.rank)
        if place < len(self.entries) and self.entries[place].members == entry.members:
            return
        self.entries = [*self.entries[:place], entry, *self.entries[place:]][: self.top]
        if (last := self.last) is not None:
            self.cutoff = self.cutoff_of(last)

    def cutoff_of(self, entry: Solution) -> Cutoff:
        """A kernel can settle a tie only if rounding left the impact to beat exact."""
        impact, rest = divmod(entry.units, self.problem.grain)
        members = np.array(entry.members, np.uint32)
        return Cutoff(impact + 1, UNLIMITED, members) if rest else Cutoff(impact, entry.weight, members)
