"""Branch and bound over cut sets. `bound` explains it; this solves the budgets from small to large."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from fpsearch.propagation.arrays import Integers
from fpsearch.running.watch import Watch
from fpsearch.worst_case import branching, cut_index, cut_sets
from fpsearch.worst_case.admission import Bar
from fpsearch.worst_case.branch import FREE, Branch, Ceilings, Index, Tally
from fpsearch.worst_case.families import Families
from fpsearch.worst_case.neighbours import Neighbours
from fpsearch.worst_case.problem import UNLIMITED, Problem
from fpsearch.worst_case.shortlist import Entry, Shortlist
from fpsearch.worst_case.walk import Crew, Walker

_MAX_LEVELS = 64
_FEW_MEMBERS = 20


def solve(problem: Problem, shortlist: Shortlist, watch: Watch, families: Families | None = None) -> None:
    watch.method = "bnb"
    watch.lower_bound_to(problem.total_units)
    _Ladder(problem, watch, families or cut_sets.compute(problem, watch)).climb(shortlist)


class _Record(Shortlist):
    """The best set of a smaller budget. Which of several equal ones it is does not matter."""

    def bar_of(self, entry: Entry) -> Bar:
        return super().bar_of(entry)._replace(members=np.arange(len(entry.members), dtype=np.uint32))


class _Ladder:
    def __init__(self, problem: Problem, watch: Watch, families: Families) -> None:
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
        weight, size = (np.zeros(unknown.shape, np.int64) for _ in range(2))
        self._batches = list(_batches(len(index.load)))
        self._ceilings = Ceilings(step, unknown, unknown.copy(), weight, size)

    def climb(self, shortlist: Shortlist) -> None:
        problem, step = self._problem, self._ceilings.step
        free = problem.with_terms(required=problem.terms.required[:0], interacting=False)
        for level in range((self._measure.room - self._index.least_load) // step + 1):
            room = min((level + 1) * step - 1, self._measure.room)
            record = _Record(self._measure.restrict(free, room), top=1)
            branchers = self._hire(record.problem, record, room)
            # From the weakest first member to the strongest, the bar stays as low as those so far allow.
            # So the ceilings for sets without the strong ones come out tight.
            Crew(branchers, reversed(self._batches)).run(self._watch)
            self._remember(level, record, [brancher.branch.reached for brancher in branchers])
            for entry in record.entries:
                shortlist.offer(entry.members)
        Neighbours(problem, shortlist, self._watch).improve()
        ahead = self._ahead(self._measure.room)
        crew = Crew(self._hire(problem, shortlist, self._measure.room), self._batches)
        crew.run(self._watch, lambda batch: self._bound_gain(int(ahead[batch.start])))

    def _hire(self, problem: Problem, shortlist: Shortlist, room: int) -> list[_Brancher]:
        index, watch = self._index, self._watch
        if room < index.least_load or not problem.terms.max_order:
            return []
        threads = watch.threads if len(index.load) > _FEW_MEMBERS else 1
        return [_Brancher(problem, shortlist, watch, index, self._ceilings, room) for _ in range(threads)]

    def _ahead(self, room: int) -> Integers:
        """By member, the most that a set can gain whose first member is this or a later one."""
        index, ceilings = self._index, self._ceilings
        level = np.maximum(room - index.load, 0) // ceilings.step
        return _from_here_on(index.potential + ceilings.starting_from[level, np.arange(len(level)) + 1])

    def _bound_gain(self, gain: int) -> None:
        self._watch.lower_bound_to(self._problem.base_units + gain * self._problem.grain)

    def _remember(self, level: int, record: Shortlist, reached: Sequence[Integers]) -> None:
        """`reached` has the bounds of each thread."""
        ceilings, problem = self._ceilings, self._problem
        units, weight, members = record.entries[0][:3] if record.entries else (problem.base_units, 0, ())
        best = -((problem.base_units - units) // problem.grain), weight, len(members)
        bounds = np.zeros((len(self._index.load) + 1, max(len(reached), 1), 3), np.int64)
        for thread, of_thread in enumerate(reached):
            bounds[:-1, thread] = of_thread
        bounds[bounds[..., 0] > best[0]] = best
        ceilings.starting_at[level] = bounds[..., 0].max(axis=1)
        ceilings.starting_from[level] = gain = _from_here_on(ceilings.starting_at[level])
        # Sort the bounds that reach that gain from last to first; each member takes the first from there on.
        member, source = np.nonzero(bounds[..., 0] == gain[:, None])
        gains, weights, sizes = bounds[member, source].T
        order = np.lexsort((-sizes, -weights, gains))
        places = np.zeros(len(gain), np.int64)
        np.maximum.at(places, member[order], np.arange(len(order)))
        chosen = order[_from_here_on(places)]
        ceilings.weight[level], ceilings.size[level] = weights[chosen], sizes[chosen]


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
    ) -> None:
        super().__init__(problem, shortlist, watch)
        self._index, self._ceilings = index, ceilings
        members, order = len(index.load), problem.terms.max_order
        member, rooms, floor, live_end, bans_end = np.zeros((5, order + 2), np.int64)
        rooms[0] = room
        # A node's cut sets are at most those of its members; most of this memory is never touched.
        widest = np.minimum(np.cumsum(np.sort(np.diff(index.holding.start))[::-1][:order]), len(index.target))
        slots = int(index.slot.max(initial=0)) + 1
        self.branch = Branch(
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
            reached=np.zeros((members, 3), np.int64),
            owned=np.zeros(2, np.int64),
        )

    def begin(self, share: range) -> None:
        """An earlier share may have been handed over, with the walk left somewhere inside it."""
        self.rewind()
        branch = self.branch
        branch.standing[:] = FREE
        branch.floor[0], branch.owned[:] = share.start, (0, UNLIMITED)

    def hand_over(self, other: Self) -> bool:
        """Keeps the subtree that it is in, and gives away the rest of the highest node that it owns."""
        mine, theirs = self.branch, other.branch
        split = mine.owned[0] + 1
        if self.path.depth[0] <= split:
            return False
        sources: list[Any] = [*self.state, *self.path, *mine[:5]]
        copies: list[Any] = [*other.state, *other.path, *theirs[:5]]
        for source, copy in zip(sources, copies, strict=True):
            copy[:] = source
        theirs.bans[:], theirs.standing[:] = mine.bans, mine.standing
        theirs.live[: mine.live_end[split + 1]] = mine.live[: mine.live_end[split + 1]]
        theirs.owned[:] = mine.owned[0], split
        mine.owned[0] = split
        self._quota = other._quota = 1  # the subtree may be small, and then the next split is soon due
        return True

    def advance(self, share: range, bar: Bar, quota: int) -> tuple[int, int]:
        wiring, terms = self.problem.wiring, self.problem.terms
        return branching.advance(
            wiring,
            terms,
            self.state,
            self.path,
            self._index,
            self._ceilings,
            self.branch,
            share.stop,
            bar,
            self.bench,
            quota,
        )
