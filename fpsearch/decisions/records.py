"""For each function, the first scenario of the whole ranking in which it is a primary failure.

One walk over all sets within the limit serves every function: a set is looked at closely only if it would
beat the record of one of its members.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fpsearch.propagation.arrays import Indices, Integers, State, Wiring
from fpsearch.propagation.kernel import WORKING
from fpsearch.running.jit import helper, kernel
from fpsearch.running.watch import Watch
from fpsearch.worst_case.admission import Bar, Bench, admits, beats
from fpsearch.worst_case.naive import Enumeration
from fpsearch.worst_case.neighbours import Neighbours
from fpsearch.worst_case.problem import UNLIMITED, Problem, Terms
from fpsearch.worst_case.shortlist import Entry, Shortlist
from fpsearch.worst_case.walk import DONE, FOUND, PAUSED, Path, Unit, ascend, descend

_FEW_MEMBERS = 4


class Records(Shortlist):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, top=1)
        self.by_function: dict[int, Entry] = {}

    def units_of(self, function: int) -> int:
        return self.by_function[function].units if function in self.by_function else 0

    def take(self, entry: Entry) -> None:
        with self._lock:
            self._insert(entry)

    def _insert(self, entry: Entry) -> None:
        entry = entry._replace(cascade=entry.cascade[:0].copy())
        for member in entry.members:
            if member not in self.by_function or entry.rank() < self.by_function[member].rank():
                self.by_function[member] = entry


def guess(problem: Problem, records: Records, watch: Watch, scenarios: Iterable[Entry]) -> None:
    """Tries each function with the parts of bad scenarios. That mostly finds the records, but proves none."""
    stems: list[tuple[int, ...]] = []
    for members in (
        entry.members for entry in scenarios
    ):  # the largest first, so that few records fall twice
        sizes = (
            range(len(members), -1, -1) if len(members) <= _FEW_MEMBERS else [len(members), len(members) - 1]
        )
        stems += [stem for size in sizes for stem in itertools.combinations(members, size)]
    walker = RecordWalker(problem, records, watch)

    def extend_all() -> None:
        for stem in [*stems, ()]:
            walker.extend(stem)

    watch.run([extend_all])


def settle(problem: Problem, records: Records, watch: Watch) -> None:
    Enumeration(problem, records, watch, lambda _, watch: RecordWalker(problem, records, watch)).run(watch)


class _Bars(NamedTuple):
    """By function, the `Bar` of its record. Each walker has its own, which may lag behind."""

    impact: Integers
    weight: Integers
    size: Integers
    members: Indices


class RecordWalker(Neighbours):
    def __init__(self, problem: Problem, records: Records, watch: Watch) -> None:
        super().__init__(problem, records, watch)
        self._records, count = records, len(problem.units)
        members = np.zeros((count, problem.terms.max_order + 1), np.uint32)
        self._bars = _Bars(
            np.zeros(count, np.int64), np.full(count, UNLIMITED), np.zeros(count, np.int64), members
        )
        self._raise_bars(list(records.by_function))

    def advance(self, unit: Unit, bar: Bar, quota: int) -> tuple[int, int]:
        path = self.path
        self._raise_bars(path.members[: path.depth[0]].tolist())
        return _advance(
            self.problem.wiring,
            self.terms,
            self.state,
            path,
            len(unit.stem),
            unit.stop,
            self._bars,
            self.bench,
            quota,
        )

    def _raise_bars(self, functions: list[int]) -> None:
        bars = self._bars
        for function in functions:
            if (entry := self._records.by_function.get(function)) is not None:
                bars.impact[function], bars.weight[function], members = self._records.bar_of(entry)
                bars.size[function], bars.members[function, : len(members)] = len(members), members


@kernel
def _advance(
    wiring: Wiring,
    terms: Terms,
    state: State,
    path: Path,
    floor: int,
    stop: int,
    bars: _Bars,
    bench: Bench,
    quota: int,
) -> tuple[int, int]:
    """Walks the sets that extend the first `floor` members of the path, in the tree of `naive`."""
    candidates = terms.candidates
    evaluated = 0
    while evaluated < quota:
        depth = path.depth[0]
        at = path.next[depth]
        left = terms.budget - path.weight[depth]
        end = stop if depth == floor else len(candidates)
        if depth == terms.max_order or at >= end or terms.weight[candidates[at]] > left:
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
        if impact > path.impact[depth] or len(terms.required):
            lowest = UNLIMITED
            for position in range(depth + 1):
                lowest = min(lowest, bars.impact[path.members[position]])
            if impact >= lowest and _sets_a_record(wiring, terms, state, path, bars, bench):
                return FOUND, evaluated
    return PAUSED, evaluated


@helper
def _sets_a_record(wiring: Wiring, terms: Terms, state: State, path: Path, bars: _Bars, bench: Bench) -> bool:
    depth = path.depth[0]
    members, impact = path.members[:depth], path.impact[depth]
    for member in members:
        bar = Bar(bars.impact[member], bars.weight[member], bars.members[member, : bars.size[member]])
        if beats(terms, impact, members, bar):
            return admits(wiring, terms, state, path.size[depth], impact, members, bar, bench)
    return False
