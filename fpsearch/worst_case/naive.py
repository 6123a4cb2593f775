"""The ordered tree over all sets within the limit.

Candidates are sorted lightest first, and a set is extended only by later ones. So the first candidate that
the budget cannot pay for ends a level. A candidate that is already faulty is skipped with its subtree, since
it would not count in any of those sets.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

from fpsearch.propagation.arrays import State, Wiring
from fpsearch.propagation.kernel import WORKING, fail, fail_all, undo
from fpsearch.running.jit import inlined, kernel
from fpsearch.running.watch import Watch
from fpsearch.worst_case.admission import Bar, Bench, admits
from fpsearch.worst_case.crew import Crew, Tree
from fpsearch.worst_case.problem import Problem, Terms
from fpsearch.worst_case.shortlist import Shortlist
from fpsearch.worst_case.walk import DONE, FOUND, PAUSED, Path, Unit, Walker, ascend, batches, descend

FEW_SETS = 20_000


def solve(problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
    Enumeration(problem, shortlist, watch).run(watch)


class Enumeration:
    """The whole tree. After `Stopped`, another `run` goes on from there."""

    def __init__(
        self,
        problem: Problem,
        shortlist: Shortlist,
        watch: Watch,
        hire: Callable[[Shortlist, Watch], Walker] | None = None,
    ) -> None:
        self._sets = problem.count_sets()
        count, is_large = len(problem.terms.candidates), self._sets > FEW_SETS
        units = list(batches(count)) if is_large else [Unit((), 0, count)]
        hire = hire or functools.partial(TreeWalker, problem)
        self._crew = Crew(Tree(hire, units, ("naive", problem.identity), is_large), shortlist, watch)

    @property
    def sets_left(self) -> float:
        return max(self._sets - self._crew.evaluated, 1)

    def run(self, watch: Watch) -> None:
        watch.method, watch.expected = "naive", watch.evaluated + self.sets_left
        try:
            self._crew.run(watch)
        finally:
            watch.expected = None


class TreeWalker(Walker):
    """The stem of a unit holds functions, and its children are positions among the candidates."""

    def __init__(self, problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
        super().__init__(problem, shortlist, watch)
        self.terms = problem.terms

    def begin(self, unit: Unit) -> None:
        terms, path, depth = self.terms, self.path, len(unit.stem)
        self.rewind()
        path.members[:depth] = unit.stem
        size, gain = fail_all(self.problem.wiring, self.state, terms.base_size, path.members[:depth], -1)
        path.depth[0], path.next[depth], path.size[depth] = depth, unit.start, size
        path.impact[depth] = terms.base_impact + gain
        path.weight[depth] = terms.weight[path.members[:depth]].sum()

    def rest(self, unit: Unit) -> list[Unit]:
        depth, floor, following = int(self.path.depth[0]), len(unit.stem), self.path.next.tolist()
        members, count = tuple(self.path.members[:depth].tolist()), len(self.terms.candidates)
        deepest = min(depth, self.terms.max_order - 1)
        below = [Unit(members[:at], following[at], count) for at in range(deepest, floor, -1)]
        return below + unit._replace(start=following[floor]).halves()

    def advance(self, unit: Unit, bar: Bar, quota: int) -> tuple[int, int]:
        wiring, floor = self.problem.wiring, len(unit.stem)
        return _advance(wiring, self.terms, self.state, self.path, floor, unit.stop, bar, self.bench, quota)


@kernel
def _advance(
    wiring: Wiring,
    terms: Terms,
    state: State,
    path: Path,
    floor: int,
    stop: int,
    bar: Bar,
    bench: Bench,
    quota: int,
) -> tuple[int, int]:
    """Walks the sets that extend the first `floor` members of the path, by a candidate before `stop`."""
    candidates = terms.candidates
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        end = stop if depth == floor else len(candidates)
        at = end
        if depth < terms.max_order:
            at, skimmed = _skim(wiring, terms, state, path, end, bar.impact, quota - evaluated)
            evaluated += skimmed
        if at >= end or terms.weight[candidates[at]] > terms.budget - path.weight[depth]:
            if depth == floor:
                return DONE, evaluated
            ascend(wiring, state, path)
            continue
        path.next[depth] = at + 1
        if state.status[candidates[at]] != WORKING:
            continue
        descend(wiring, terms, state, path, candidates[at])
        path.next[depth + 1] = at + 1
        evaluated += 1
        impact = path.impact[depth + 1]
        if impact >= bar.impact and admits(
            wiring, terms, state, path.size[depth + 1], impact, path.members[: depth + 1], bar, bench
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _skim(
    wiring: Wiring, terms: Terms, state: State, path: Path, end: int, wanted: int, quota: int
) -> tuple[int, int]:
    """The inner loop: evaluates the next leaves before `end`, up to one that reaches the wanted impact.

    Returns the position at which it stopped, and how many sets it evaluated before that.
    """
    candidates, depth = terms.candidates, path.depth[0]
    at = path.next[depth]
    left, size = terms.budget - path.weight[depth], path.size[depth]
    wanted -= path.impact[depth]
    if depth + 1 < terms.max_order and at < end and 2 * terms.weight[candidates[at]] <= left:
        return at, 0
    evaluated = 0
    while at < end and evaluated < quota:
        function = candidates[at]
        if terms.weight[function] > left:
            break
        if state.status[function] == WORKING:
            grown, gain = fail(wiring, state, size, function)
            undo(wiring, state, grown, size)
            if gain >= wanted:
                break
            evaluated += 1
        at += 1
    return at, evaluated
