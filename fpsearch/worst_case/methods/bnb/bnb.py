"""Branch and bound over cut sets. `bound` explains it; this solves the budgets from small to large."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from fpsearch.propagation.wiring import Integers
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.constraints import Cutoff
from fpsearch.worst_case.methods.bnb import branching, cut_set_index, function_cut_sets
from fpsearch.worst_case.methods.bnb.cut_set_cache import Families
from fpsearch.worst_case.methods.bnb.node import BANNED, FREE, Ceilings, Index, SearchNode, Tally
from fpsearch.worst_case.methods.cascade_walker import CascadeWalker
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import Subproblem, batches
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

_MAX_LEVELS = 64
_FEW_MEMBERS = 20


def solve(
    problem: WiredProblem, pool: SolutionPool, context: RunContext, families: Families | None = None
) -> None:
    context.counters.method = "bnb"
    context.counters.tighten_upper_bound(problem.total_units)
    _Ladder(problem, context, families or function_cut_sets.compute(problem, context)).climb(pool)


class _Record(SolutionPool):
    """The best set of a smaller budget, and that of each batch of first members together with the later ones.

    A subproblem has to beat only those, whatever a stronger batch has found. A higher cutoff would leave its
    ceilings loose, which can make the larger budgets a hundred times slower. Ties do not matter here.
    """

    def __init__(self, problem: WiredProblem, index: Index) -> None:
        super().__init__(problem, top=1)
        units = list(batches(len(index.load)))
        self._by_member = np.repeat(np.arange(len(units)), [unit.stop - unit.start for unit in units])
        self._by_function = np.zeros(len(problem.units), np.int64)
        self._by_function[index.function] = self._by_member
        self._stairs: list[tuple[int, Solution]] = []  # each with its batch; both batches and ranks rise

    def bar_from(self, member: int) -> Cutoff:
        stairs = self._stairs
        if (at := bisect.bisect_left(stairs, self._by_member.item(member), key=itemgetter(0))) == len(stairs):
            return self.cutoff
        entry = stairs[at][1]
        return self.cutoff_of(entry)._replace(members=np.arange(len(entry.members), dtype=np.uint32))

    def _insert(self, entry: Solution) -> None:
        batch, stairs = min(map(self._by_function.item, entry.members), default=0), self._stairs
        at, rank = bisect.bisect_left(stairs, batch, key=itemgetter(0)), entry.rank()
        if at == len(stairs) or rank < stairs[at][1].rank():
            better = bisect.bisect_left(stairs, rank, key=lambda step: step[1].rank())
            later = bisect.bisect_right(stairs, batch, key=itemgetter(0))
            self._stairs = [*stairs[:better], (batch, entry), *stairs[later:]]
        self.solutions = [step[1] for step in self._stairs]


class _Ladder:
    def __init__(self, problem: WiredProblem, context: RunContext, families: Families) -> None:
        self._problem, self._context = problem, context
        self._measure = problem.measures()[0]
        self._index, self._most = cut_set_index.build(problem, families, self._measure)
        self._bound_gain(self._most)
        index, room = self._index, self._measure.room
        # Loads are often multiples of one step. Otherwise a level rounds a budget up by a part of a member.
        step = max(math.gcd(*set(index.load.tolist())), index.least_load // 4, room // _MAX_LEVELS, 1)
        levels = room // step + 1
        unknown = np.full((levels, len(index.load) + 1), self._most)
        unknown[:, -1] = 0
        weight, size = (np.zeros(unknown.shape, np.int64) for _ in range(2))
        self._ceilings = Ceilings(step, unknown, unknown.copy(), weight, size)

    def climb(self, pool: SolutionPool) -> None:
        problem, step = self._problem, self._ceilings.step
        free = problem.with_constraints(required=problem.constraints.required[:0], interacting=False)
        for level in range((self._measure.room - self._index.least_load) // step + 1):
            room = min((level + 1) * step - 1, self._measure.room)
            smaller = self._measure.restrict(free, room)
            record = _Record(smaller, self._index)
            # From the weakest first member to the strongest, the cutoff stays as low as those so far allow.
            # So the ceilings for sets without the strong ones come out tight.
            workers = self._workers(smaller, record, room, is_last=False)
            workers.run(self._context)
            self._remember(level, record, workers.notes)
            pool.offer_all(record.sets[:1])
        LocalSearch(problem, pool, self._context).improve()
        ahead = self._ahead(self._measure.room)
        self._workers(problem, pool, self._measure.room, is_last=True).run(
            self._context, lambda units: self._bound_gain(int(ahead[min(map(_first, units))]))
        )

    def _workers(self, problem: WiredProblem, pool: SolutionPool, room: int, is_last: bool) -> WorkerPool:
        index = self._index
        units = (
            list(batches(len(index.load)))
            if room >= index.least_load and problem.constraints.max_order
            else []
        )
        factory = functools.partial(_Brancher, problem, index, self._ceilings, room)
        identity = "bnb", problem.identity, index.function, index.load, room, is_last
        tree = SearchTree(
            factory, units if is_last else units[::-1], identity, len(index.load) > _FEW_MEMBERS
        )
        return WorkerPool(tree, pool, self._context)

    def _ahead(self, room: int) -> Integers:
        """By member, the most that a set can gain whose first member is this or a later one."""
        index, ceilings = self._index, self._ceilings
        level = np.maximum(room - index.load, 0) // ceilings.step
        return _from_here_on(index.potential + ceilings.starting_from[level, np.arange(len(level)) + 1])

    def _bound_gain(self, gain: int) -> None:
        self._context.counters.tighten_upper_bound(self._problem.base_units + gain * self._problem.grain)

    def _remember(self, level: int, record: SolutionPool, notes: Sequence[Integers]) -> None:
        """A note is a first member, with a gain, weight and size that a part of its sets does not beat."""
        ceilings, problem = self._ceilings, self._problem
        units, weight, members = record.solutions[0][:3] if record.solutions else (problem.base_units, 0, ())
        best = -((problem.base_units - units) // problem.grain), weight, len(members)
        blank = np.zeros((len(self._index.load) + 1, 4), np.int64)
        blank[:, 0] = np.arange(len(blank))
        rows = np.concatenate([blank, *notes])
        rows[rows[:, 1] > best[0], 1:] = best
        ceilings.starting_at[level] = 0
        np.maximum.at(ceilings.starting_at[level], rows[:, 0], rows[:, 1])
        ceilings.starting_from[level] = gain = _from_here_on(ceilings.starting_at[level])
        # Sort the bounds that reach that gain from last to first; each member takes the first from there on.
        member, gains, weights, sizes = rows[rows[:, 1] == gain[rows[:, 0]]].T
        order = np.lexsort((-sizes, -weights, gains))
        places = np.zeros(len(gain), np.int64)
        np.maximum.at(places, member[order], np.arange(len(order)))
        chosen = order[_from_here_on(places)]
        ceilings.weight[level], ceilings.size[level] = weights[chosen], sizes[chosen]


def _from_here_on(values: Integers) -> Integers:
    return np.maximum.accumulate(values[::-1])[::-1]


def _first(unit: Subproblem) -> int:
    """The earliest first member of its sets."""
    return unit.prefix[0] if unit.prefix else unit.start


class _Brancher(CascadeWalker):
    """Units are in members. Below the root, `start` is the node's floor, and `stop` is not used."""

    def __init__(
        self,
        problem: WiredProblem,
        index: Index,
        ceilings: Ceilings,
        room: int,
        pool: SolutionPool,
        context: RunContext,
    ) -> None:
        super().__init__(problem, pool, context)
        self._index, self._ceilings = index, ceilings
        members, order = len(index.load), problem.constraints.max_order
        member, rooms, floor, live_end, bans_end = np.zeros((5, order + 2), np.int64)
        rooms[0] = room
        # A node's cut sets are at most those of its members; most of this memory is never touched.
        widest = np.minimum(np.cumsum(np.sort(np.diff(index.holding.start))[::-1][:order]), len(index.target))
        slots = int(index.slot.max(initial=0)) + 1
        self.branch = SearchNode(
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
        )

    def begin(self, unit: Subproblem) -> None:
        """The kernel then finds its way down the prefix."""
        self.cursor.go_to(())
        branch = self.branch
        branch.standing[:] = FREE
        branch.standing[list(unit.bans)] = BANNED
        branch.floor[0], branch.member[1 : len(unit.prefix) + 1] = unit.start, unit.prefix

    def rest(self, unit: Subproblem) -> list[Subproblem]:
        """Each node on the path goes on without the child that the walk is in."""
        branch, depth, top = self.branch, int(self.path.depth[0]), len(unit.prefix)
        members, rest = tuple(branch.member[1 : depth + 1].tolist()), []
        for at in range(depth, max(top, 1) - 1, -1):
            bans = *unit.bans, *branch.bans[: branch.bans_end[at + 1]].tolist(), *members[at : at + 1]
            rest.append(Subproblem(members[:at], int(branch.floor[at]), 0, bans))
        return rest if top else rest + unit._replace(start=int(branch.floor[0])).halves()

    def notes(self, unit: Subproblem) -> list[Integers]:
        if not isinstance(self.pool, _Record):
            return []
        first = _first(unit)
        reached = self.branch.reached[first : first + 1 if unit.prefix else unit.stop]
        noted = np.flatnonzero(reached[:, 0])
        rows = np.column_stack([first + noted, reached[noted]])
        reached[:] = 0
        return [rows]

    def advance(self, unit: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        wiring, constraints = self.problem.wiring, self.problem.constraints
        if isinstance(self.pool, _Record):
            cutoff = self.pool.bar_from(_first(unit))
        return branching.advance(
            wiring,
            constraints,
            self.state,
            self.path,
            self._index,
            self._ceilings,
            self.branch,
            len(unit.prefix),
            unit.stop,
            cutoff,
            self.workspace,
            quota,
        )
