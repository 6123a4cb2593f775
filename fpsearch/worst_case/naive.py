"""The ordered tree over all sets within the limit.

Candidates are sorted lightest first, and a set is extended only by later ones. So the first candidate that
the budget cannot pay for ends a level. A candidate that is already faulty is skipped with its subtree, since
it would not count in any of those sets.
"""

from __future__ import annotations

from fpsearch.propagation.arrays import State, Wiring
from fpsearch.propagation.kernel import WORKING, fail, undo
from fpsearch.running.jit import inlined, kernel
from fpsearch.running.watch import Watch
from fpsearch.worst_case.admission import Bar, Bench, admits
from fpsearch.worst_case.problem import Problem, Terms
from fpsearch.worst_case.shortlist import Shortlist
from fpsearch.worst_case.walk import DONE, FOUND, PAUSED, Crew, Path, Share, Walker, ascend, descend

FEW_SETS = 20_000


def solve(problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
    Enumeration(problem, shortlist, watch).run(watch)


class Enumeration:
    """The whole tree. After `Stopped`, another `run` goes on from there."""

    def __init__(self, problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
        self.sets = problem.count_sets()
        self.evaluated = 0
        shares = 4 * watch.threads if self.sets > FEW_SETS and watch.threads > 1 else 1
        walkers = [TreeWalker(problem, shortlist, watch) for _ in range(min(watch.threads, shares))]
        self._crew = Crew(walkers, (Share(n, shares) for n in range(shares)))

    def run(self, watch: Watch) -> None:
        before = watch.evaluated - self.evaluated
        watch.method, watch.expected = "naive", before + self.sets
        try:
            self._crew.run(watch)
        finally:
            self.evaluated, watch.expected = watch.evaluated - before, None


class TreeWalker(Walker[Share]):
    def __init__(self, problem: Problem, shortlist: Shortlist, watch: Watch) -> None:
        super().__init__(problem, shortlist, watch)
        self.terms = problem.terms
        self.floor = 0

    def advance(self, share: Share, bar: Bar, quota: int) -> tuple[int, int]:
        wiring = self.problem.wiring
        return _advance(wiring, self.terms, self.state, self.path, self.floor, share, bar, self.bench, quota)


@kernel
def _advance(
    wiring: Wiring,
    terms: Terms,
    state: State,
    path: Path,
    floor: int,
    share: Share,
    bar: Bar,
    bench: Bench,
    quota: int,
) -> tuple[int, int]:
    """Walks the sets that extend the first `floor` members of the path.

    Shares divide the tree at its second level, where subtrees are many and small: the pair of candidates
    (i, j) and all below it belong to share (i + j) mod n, and candidate i alone to share i mod n.
    """
    candidates = terms.candidates
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        stride = share.of if depth == 1 else 1
        at = path.next[depth]
        left = terms.budget - path.weight[depth]
        if depth == terms.max_order:
            at = len(candidates)
        elif depth > 0 or share.of == 1:
            at, skimmed = _skim(wiring, terms, state, path, at, stride, bar.impact, quota - evaluated)
            evaluated += skimmed
        if at >= len(candidates) or terms.weight[candidates[at]] > left:
            if depth == floor:
                return DONE, evaluated
            ascend(wiring, state, path)
            continue
        path.next[depth] = at + stride
        if state.status[candidates[at]] != WORKING:
            continue
        descend(wiring, terms, state, path, candidates[at])
        path.next[depth + 1] = at + 1
        if depth == 0:
            path.next[1] += (share.number - 2 * at - 1) % share.of
            if at % share.of != share.number:
                continue
        evaluated += 1
        impact = path.impact[depth + 1]
        if impact >= bar.impact and admits(
            wiring, terms, state, path.size[depth + 1], impact, path.members[: depth + 1], bar, bench
        ):
            return FOUND, evaluated
    return PAUSED, evaluated


@inlined
def _skim(
    wiring: Wiring, terms: Terms, state: State, path: Path, at: int, stride: int, wanted: int, quota: int
) -> tuple[int, int]:
    """The inner loop: evaluates leaves from position `at`, up to one that reaches the wanted impact.

    Returns the position at which it stopped, and how many sets it evaluated before that.
    """
    candidates, depth = terms.candidates, path.depth[0]
    left, size = terms.budget - path.weight[depth], path.size[depth]
    wanted -= path.impact[depth]
    if depth + 1 < terms.max_order and at < len(candidates) and 2 * terms.weight[candidates[at]] <= left:
        return at, 0
    evaluated = 0
    while at < len(candidates) and evaluated < quota:
        function = candidates[at]
        if terms.weight[function] > left:
            break
        if state.status[function] == WORKING:
            grown, gain = fail(wiring, state, size, function)
            undo(wiring, state, grown, size)
            if gain >= wanted:
                break
            evaluated += 1
        at += stride
    return at, evaluated
