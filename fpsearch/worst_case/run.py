"""One search from start to end: presolve, the method, and the report of what it found.

A method is a module with `solve(problem, shortlist, watch)`. It offers sets to the shortlist, returns once it
has offered all that belong there, and lets the watch's `Stopped` pass. Its problem may be a presolved one;
the shortlist always replays on the original.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import NamedTuple

from fpsearch.collector import no_collection
from fpsearch.model.decimals import product
from fpsearch.propagation import jit
from fpsearch.worst_case import naive
from fpsearch.worst_case.memory import MemoryCap
from fpsearch.worst_case.neighbours import Neighbours
from fpsearch.worst_case.presolve import simplify
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Progress, Question, Ranking, Scenario, Stats, Stop
from fpsearch.worst_case.shortlist import Entry, Shortlist
from fpsearch.worst_case.shrink import shrink
from fpsearch.worst_case.watch import Stopped, Watch

METHODS = {"auto": "auto", "naive": "naive", "dfg": "growth", "bnb": "bnb", "cpsat": "cpsat"}
"""The module of each method."""

_BEAM = 10
"""Local search around fewer scenarios than this soon gets stuck."""


class Settings(NamedTuple):
    method: str
    top: int
    threads: int
    time_limit: float | None
    memory_limit: float | None
    presolve: bool


class Run:
    def __init__(
        self, question: Question, settings: Settings, progress: Callable[[Progress], None] | None
    ) -> None:
        self._question, self._settings, self._progress = question, settings, progress
        self._memory = MemoryCap(settings.memory_limit)
        self._watch = Watch(settings.threads, settings.time_limit, self._tick)
        self._watch.method = settings.method
        self._rounds: list[Shortlist] = []

    def rank(self, problem: Problem) -> Ranking:
        stopped: Stop | None = None
        try:
            if self._question.distinct:
                self._solve_distinct(problem)
            else:
                self._solve(problem, self._settings.top)
        except Stopped:
            stopped = "memory limit" if self._memory.exceeded else "time limit"
        except KeyboardInterrupt:
            stopped = "interrupted"
        entries = sorted((entry for shortlist in self._rounds for entry in shortlist.entries), key=Entry.rank)
        names = list(problem.model.functions)
        scenarios = tuple(
            Scenario(
                impact=problem.costs.value(entry.units),
                probability=product(problem.probabilities[member] for member in entry.members),
                primary=tuple(names[member] for member in entry.members),
                failed=tuple(names[function] for function in sorted(entry.cascade.tolist())),
            )
            for entry in entries
        )
        return Ranking(
            scenarios=scenarios,
            method=self._watch.method,
            proven=stopped is None and self._settings.method != "dfg",
            bound=self._bound(finished=stopped is None),
            stopped=stopped,
            question=self._question,
            stats=Stats(round(self._watch.seconds, 4), self._watch.evaluated),
        )

    def _solve(self, problem: Problem, top: int) -> list[Entry]:
        shortlist = Shortlist(problem, top)
        self._rounds.append(shortlist)
        if problem.count_sets() > naive.FEW_SETS:
            jit.expect_heavy_work()
            if self._settings.presolve:
                problem = self._presolve(problem, shortlist)
        shortlist.offer(())
        method = importlib.import_module(f"fpsearch.worst_case.{METHODS[self._settings.method]}")
        method.solve(problem, shortlist, self._watch)
        return shortlist.entries

    def _presolve(self, problem: Problem, shortlist: Shortlist) -> Problem:
        if not problem.terms.interacting:  # otherwise every breaker matters, as a link between others
            with no_collection():
                problem = simplify(problem)
        if self._settings.method in ("auto", "bnb") and not problem.has_supply and self._watch.threads > 1:
            jit.compile_elsewhere(f"{__package__}.branching", f"{__package__}.warm_up")
        beam = Shortlist(shortlist.problem, max(shortlist.top, _BEAM))
        try:
            Neighbours(problem, beam, self._watch).improve()
        finally:
            shortlist.adopt(beam)
        return shrink(problem, shortlist, self._watch)

    def _solve_distinct(self, problem: Problem) -> None:
        """Each scenario is the worst one once the primary failures of those above it are protected."""
        for _ in range(self._settings.top):
            entries = self._solve(problem, top=1)
            if not entries or not entries[0].members:
                return
            problem = problem.without(entries[0].members)

    def _bound(self, finished: bool) -> float | None:
        if self._settings.method == "dfg" or not self._rounds:
            return None
        first = self._rounds[0]
        unseen = 0 if finished or len(self._rounds) > 1 else self._watch.bound
        if unseen is None:
            return None
        return first.problem.costs.value(max([unseen, *(entry.units for entry in first.entries[:1])]))

    def _tick(self) -> None:
        watch, first = self._watch, self._rounds[0]
        self._memory.enforce(watch)
        if self._progress is not None:
            method = " and ".join(lane.method for lane in watch.lanes if lane.method and lane.seconds_left)
            fraction = None if watch.expected is None else min(watch.evaluated / watch.expected, 1.0)
            impact = first.problem.costs.value(first.entries[0].units) if first.entries else None
            bound = self._bound(finished=False)
            self._progress(
                Progress(method or watch.method, watch.seconds, watch.evaluated, fraction, impact, bound)
            )
