"""One run: a search, or the many searches of an analysis, which then share its limits and prepared state.

A method is a module with `solve(problem, shortlist, watch)`. It offers sets to the shortlist, returns once it
has offered all that belong there, and lets the watch's `Stopped` pass. Its problem may be a presolved one;
the shortlist always replays on the original.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fpsearch.collector import no_collection
from fpsearch.running import jit
from fpsearch.running.checkpoint import Record
from fpsearch.running.watch import Progress, Stopped, Watch
from fpsearch.worst_case import naive
from fpsearch.worst_case.memory import MemoryCap
from fpsearch.worst_case.neighbours import Neighbours
from fpsearch.worst_case.presolve import simplify
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Question, Ranking, Scenario, Stats, Stop
from fpsearch.worst_case.shortlist import Entry, Shortlist
from fpsearch.worst_case.shrink import shrink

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


Narrowing = Callable[[Problem], Problem]
"""Takes candidates or budget away. The simplified problem and its cut sets stay valid under that."""


def whole(problem: Problem) -> Problem:
    return problem


class Run:
    def __init__(
        self,
        problem: Problem,
        question: Question,
        settings: Settings,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.problem, self.question, self.settings = problem, question, settings
        self.model = problem.model
        """As results show it. Its functions are the first of the problem's."""
        self.task = ""
        self.stopped: Stop | None = None
        self.latest = self._nothing = Shortlist(problem, top=1)
        """That of the search that is running, or ran last."""
        self.watch = Watch(settings.threads, settings.time_limit, self._tick)
        self.watch.method = settings.method
        self._progress, self._memory = progress, MemoryCap(settings.memory_limit)
        self._names = list(problem.model.functions)
        self._simplified: Problem | None = None

    @property
    def is_exact(self) -> bool:
        return self.settings.method != "dfg"

    @property
    def stats(self) -> Stats:
        return Stats(round(self.watch.seconds, 4), self.watch.evaluated)

    @contextlib.contextmanager
    def until_stopped(self) -> Iterator[None]:
        try:
            yield
        except Stopped:
            self.stopped = "memory limit" if self._memory.exceeded else "time limit"
        except KeyboardInterrupt:
            self.stopped = "interrupted"

    def rank(self) -> Ranking:
        """With `distinct`, each is the worst once the primary failures of those above are protected."""
        distinct, top = self.question.distinct, self.settings.top
        entries: list[Entry] = []
        rounds = 0
        with self.until_stopped():
            while (
                rounds < (top if distinct else 1)
                and len(entries) >= rounds
                and all(e.members for e in entries)
            ):
                self.task = f"scenario {rounds + 1}" * distinct
                used = [member for entry in entries for member in entry.members]
                self.latest = self._nothing
                try:
                    self.solve(functools.partial(Problem.without, functions=used), 1 if distinct else top)
                finally:
                    entries += self.latest.entries
                rounds += 1
        entries.sort(key=Entry.rank)
        return Ranking(
            scenarios=tuple(map(self.scenario, entries)),
            method=self.watch.method,
            proven=self.stopped is None and self.is_exact,
            bound=self._bound(entries, 0 if rounds else self.watch.bound),
            stopped=self.stopped,
            question=self.question,
            stats=self.stats,
            model=self.model,
        )

    def scenario(self, entry: Entry) -> Scenario:
        return Scenario(
            impact=self.problem.costs.value(entry.units),
            probability=self.problem.probability_of(entry.members),
            primary=tuple(self._names[member] for member in entry.members),
            failed=tuple(self._names[function] for function in sorted(entry.cascade.tolist())),
        )

    def every_entry(self) -> Sequence[Entry] | None:
        """The whole ranking, if the problem's wiring does not tell it."""
        return None

    def units_with(self, members: Sequence[int]) -> int:
        """The impact of any functions as primary failures, within the limit or not."""
        return self._nothing.units_with(members)

    def simplified(self) -> Problem:
        if self._simplified is None:
            problem = self.problem
            if problem.count_sets() > naive.FEW_SETS:
                jit.expect_heavy_work()
                # For interacting scenarios every breaker matters, as a link between others.
                if self.settings.presolve and not problem.terms.interacting:
                    with no_collection():
                        problem = simplify(problem)
            self._simplified = problem
        return self._simplified

    def solve(
        self, narrow: Narrowing = whole, top: int = 1, hints: Iterable[Sequence[int]] = ()
    ) -> Shortlist:
        """`hints` are sets within the limit that may be bad. After `Stopped`, `latest` has what was found."""
        shortlist = self._begin(narrow, top, hints)

        def work() -> None:
            problem = narrow(self.simplified())
            if self.settings.presolve and shortlist.problem.count_sets() > naive.FEW_SETS:
                problem = self._presolve(problem, shortlist)
            shortlist.offer(())
            method = importlib.import_module(f"fpsearch.worst_case.{METHODS[self.settings.method]}")
            method.solve(problem, shortlist, self.watch)

        self.prove(shortlist, work)
        return shortlist

    def prove(self, shortlist: Shortlist, work: Callable[[], None]) -> None:
        """Completes the shortlist by that work, unless the checkpoint has its outcome."""
        watch, proof = self.watch, dict[str, Any]()

        def restore(record: Record) -> None:
            shortlist.offer_all(record["found"])
            if record["proof"]:
                proof.update(
                    method=str(record["proof"]["method"]), evaluated=int(record["proof"]["evaluated"])
                )

        watch.track(
            "search", shortlist.identity, restore, lambda: {"proof": dict(proof), "found": shortlist.sets}
        )
        if proof:
            watch.method = proof["method"]
            watch.count(proof["evaluated"])
        else:
            before = watch.evaluated
            work()
            proof.update(method=watch.method, evaluated=watch.evaluated - before)
            if watch.checkpoint is not None:
                watch.checkpoint.keep_only("search")

    def guess(self, narrow: Narrowing, hints: Iterable[Sequence[int]]) -> Shortlist:
        """Bad scenarios by local search alone."""
        beam = self._begin(narrow, _BEAM, hints)
        Neighbours(narrow(self.simplified()), beam, self.watch).improve()
        return beam

    def _begin(self, narrow: Narrowing, top: int, hints: Iterable[Sequence[int]]) -> Shortlist:
        self.latest = self._nothing  # Ctrl-C in the next line must not leave the last search's
        self.latest = shortlist = Shortlist(narrow(self.problem), top)
        self.watch.bound = None
        if hints := list(hints):
            allowed = set(narrow(self.simplified()).terms.candidates.tolist())
            for members in hints:
                shortlist.offer(allowed.intersection(members))
        return shortlist

    def _presolve(self, problem: Problem, shortlist: Shortlist) -> Problem:
        if self.settings.method in ("auto", "bnb") and not problem.has_supply and self.watch.threads > 1:
            jit.compile_elsewhere(f"{__package__}.branching", f"{__package__}.warm_up")
        beam = Shortlist(shortlist.problem, max(shortlist.top, _BEAM))
        beam.adopt(shortlist)
        try:
            Neighbours(problem, beam, self.watch).improve()
        finally:
            shortlist.adopt(beam)
        return shrink(problem, shortlist, self.watch)

    def _bound(self, entries: Sequence[Entry], unseen: int | None) -> float | None:
        if unseen is None or not self.is_exact:
            return None
        return self.problem.costs.value(max([unseen, *(entry.units for entry in entries[:1])]))

    def _tick(self) -> None:
        watch, entries = self.watch, self.latest.entries
        self._memory.enforce(watch)
        if self._progress is not None:
            method = " and ".join(lane.method for lane in watch.lanes if lane.method and lane.seconds_left)
            fraction = None if watch.expected is None else min(watch.evaluated / watch.expected, 1.0)
            impact = self.problem.costs.value(entries[0].units) if entries else None
            bound = self._bound(entries, watch.bound)
            self._progress(
                Progress(
                    method or watch.method, watch.seconds, watch.evaluated, fraction, impact, bound, self.task
                )
            )
