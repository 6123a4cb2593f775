"""Branch and bound over cut sets. `branching` has the bound; this solves the budgets from small to large."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fpsearch.propagation.arrays import Integers
from fpsearch.worst_case import branching, cut_index, cut_sets
from fpsearch.worst_case.admission import Bar
from fpsearch.worst_case.branching import Branch, Ceilings, Index, Tally
from fpsearch.worst_case.neighbours import Neighbours
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.shortlist import Entry, Shortlist
from fpsearch.worst_case.walk import Crew, Walker
from fpsearch.worst_case.watch import Watch

_MAX_LEVELS = 64
_FEW_CUT_SETS = 300


def solve(
    problem: Problem, shortlist: Shortlist, watch: Watch, families: cut_sets.Families | None = None
) -> None:
    watch.method = "bnb"
    watch.lower_bound_to(problem.total_units)
    _Ladder(problem, watch, families or cut_sets.compute(problem, watch)).climb(shortlist)


class _Record(Shortlist):
    """The best set of a smaller budget. Which of several equal ones it is does not matter."""

    def bar_of(self, entry: Entry) -> Bar:
        return super().bar_of(entry)._replace(members=np.arange(len(entry.members), dtype=np.uint32))


class _Ladder:
    def __init__(self, problem: Problem, watch: Watch, families: cut_sets.Families) -> None:
        self._problem, self._watch = problem, watch
        self._measure = problem.measures()[0]
        self._index, self._most = cut_index.build(problem, families, self._measure)
        self._bound_gain(self._most)
        index, room = self._index, self._measure.room
        # Loads are often multiples of one step. Otherwise a level rounds a budget up by a part of a member.
        step = max(math.gcd(*set(index.load.tolist())), index.least_load // 4, room // _MAX_LEVELS, 1)
        levels = room // step + 1
        unknown = np.full((levels, len(index.load) + 1), self._most)
        unknown[:, -1] = 0
        weight, size = np.zeros((2, levels), np.int64)
        self._ceilings = Ceilings(step, np.full(levels, self._most), weight, size, unknown, unknown.copy())

    def climb(self, shortlist: Shortlist) -> None:
        problem, step = self._problem, self._ceilings.step
        free = problem.with_terms(required=problem.terms.required[:0], interacting=False)
        best: tuple[int, ...] = ()
        for level in range((self._measure.room - self._index.least_load) // step + 1):
            room = min((level + 1) * step - 1, self._measure.room)
            smaller = self._measure.restrict(free, room)
            record = _Record(smaller, top=1)
            reached = self._walk(smaller, record, room)
            best = self._remember(level, record, reached)
            shortlist.offer(best)
        self._walk(problem, shortlist, self._measure.room, last=True)

    def _walk(self, problem: Problem, shortlist: Shortlist, room: int, last: bool = False) -> Integers:
        index, watch = self._index, self._watch
        reached = np.zeros(len(index.load), np.int64)
        if room >= index.least_load and problem.terms.max_order:
            if last:
                Neighbours(problem, shortlist, watch).improve()
            crew = Crew(
                lambda: _Brancher(problem, shortlist, watch, index, self._ceilings, room, reached),
                list(_batches(len(index.load)))[:: 1 if last else -1]
                if len(index.target) > _FEW_CUT_SETS
                else [range(len(index.load))],
                watch,
            )
            if last:
                ahead = self._ahead(room)
                crew.run(watch, lambda batch: self._bound_gain(int(ahead[batch.start])))
            else:
                crew.run(watch)
        return reached

    def _ahead(self, room: int) -> Integers:
        """By member, the most that a set can gain whose first member is this or a later one."""
        index, ceilings = self._index, self._ceilings
        level = np.maximum(room - index.load, 0) // ceilings.step
        return _from_here_on(index.potential + ceilings.starting_from[level, np.arange(len(level)) + 1])

    def _bound_gain(self, gain: int) -> None:
        self._watch.lower_bound_to(self._problem.base_units + gain * self._problem.grain)

    def _remember(self, level: int, record: Shortlist, reached: Integers) -> tuple[int, ...]:
        ceilings, problem = self._ceilings, self._problem
        units, weight, members = record.entries[0][:3] if record.entries else (problem.base_units, 0, ())
        ceilings.gain[level] = gain = -((problem.base_units - units) // problem.grain)
        ceilings.weight[level], ceilings.size[level] = weight, len(members)
        ceilings.starting_at[level, :-1] = np.minimum(reached, gain)
        ceilings.starting_from[level] = _from_here_on(ceilings.starting_at[level])
        return members


def _from_here_on(values: Integers) -> Integers:
    return np.maximum.accumulate(values[::-1])[::-1]


def _batches(members: int) -> Iterator[range]:
    """The first members have the largest trees, so batches start small."""
    start = 0
    while start < members:
        yield range(start, end := min(start + 1 + start // 8, members))
        start = end


class _Brancher(Walker[range]):
    def __init__(
        self,
        problem: Problem,
        shortlist: Shortlist,
        watch: Watch,
        index: Index,
        ceilings: Ceilings,
        room: int,
        reached: Integers,
    ) -> None:
        super().__init__(problem, shortlist, watch)
        self._index, self._ceilings = index, ceilings
        members, order = len(index.load), problem.terms.max_order
        member, rooms, floor, live_end, bans_end = np.zeros((5, order + 2), np.int64)
        rooms[0] = room
        # A node's cut sets are at most those of its members; most of this memory is never touched.
        widest = np.minimum(np.cumsum(np.sort(np.diff(index.holding.start))[::-1][:order]), len(index.target))
        slots = int(index.slot.max(initial=0)) + 1
        self._branch = Branch(
            member,
            rooms,
            floor,
            live_end,
            bans_end,
            live=np.zeros(int(widest.sum()) + 1, np.uint32),
            bans=np.zeros(members, np.uint32),
            standing=np.zeros(members, np.uint8),
            tally=Tally(np.full(members, -1.0), np.zeros(members, np.uint32)),
            trial=Tally(np.full(members, -1.0), np.zeros(members, np.uint32)),
            part=np.zeros(slots),
            slots=np.zeros(slots, np.uint32),
            reached=reached,
        )

    def begin(self, share: range) -> None:
        self._branch.floor[0] = share.start

    def advance(self, share: range, bar: Bar, quota: int) -> tuple[int, int]:
        wiring, terms = self.problem.wiring, self.problem.terms
        return branching.advance(
            wiring,
            terms,
            self.state,
            self.path,
            self._index,
            self._ceilings,
            self._branch,
            share.stop,
            bar,
            self.bench,
            quota,
        )
