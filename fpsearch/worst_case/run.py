"""One run: a search, or the many searches of an analysis, which then share its limits and prepared state.

A method is a module with `solve(problem, pool, context)`. It offers sets to the pool, returns once it
has offered all that belong there, and lets the context's `Stopped` pass. Its problem may be a presolved one;
the pool always replays on the original.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fpsearch.results import Stop
from fpsearch.runtime import jit
from fpsearch.runtime.checkpoint import Record
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.memory import MemoryCap
from fpsearch.runtime.progress import Progress
from fpsearch.support.garbage_collector import no_collection
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.presolve.simplify import simplify
from fpsearch.worst_case.presolve.supply.shrink import shrink
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Question, Ranking, Scenario, Stats

METHODS = {"auto": "auto", "naive": "naive", "dfg": "dfg", "bnb": "bnb.bnb", "cpsat": "cpsat.cpsat"}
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
        self.latest = self._nothing = SolutionPool(problem, top=1)
        """That of the search that is running, or ran last."""
        self.context = RunContext(settings.threads, settings.time_limit, self._tick)
        self.context.counters.method = settings.method
        self._progress, self._memory = progress, MemoryCap(settings.memory_limit)
        self._names = list(problem.model.functions)
        self._simplified: Problem | None = None

    @property
    def is_exact(self) -> bool:
        return self.settings.method != "dfg"

    @property
    def stats(self) -> Stats:
        return Stats(round(self.context.deadline.elapsed, 4), self.context.counters.evaluated)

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
        entries: list[Solution] = []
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
        entries.sort(key=Solution.rank)
        return Ranking(
            scenarios=tuple(map(self.scenario, entries)),
            method=self.context.counters.method,
            proven=self.stopped is None and self.is_exact,
            bound=self._bound(entries, 0 if rounds else self.context.counters.bound),
            stopped=self.stopped,
            question=self.question,
            stats=self.stats,
            model=self.model,
        )

    def scenario(self, entry: Solution) -> Scenario:
        return Scenario(
            impact=self.problem.costs.value(entry.units),
            probability=self.problem.probability_of(entry.members),
            primary=tuple(self._names[member] for member in entry.members),
            failed=tuple(self._names[function] for function in sorted(entry.cascade.tolist())),
        )

    def every_entry(self) -> Sequence[Solution] | None:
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
                if self.settings.presolve and not problem.constraints.interacting:
                    with no_collection():
                        problem = simplify(problem)
            self._simplified = problem
        return self._simplified

    def solve(
        self, narrow: Narrowing = whole, top: int = 1, hints: Iterable[Sequence[int]] = ()
    ) -> SolutionPool:
        """`hints` are sets within the limit that may be bad. After `Stopped`, `latest` has what was found."""
        pool = self._begin(narrow, top, hints)

        def work() -> None:
            problem = narrow(self.simplified())
            if self.settings.presolve and pool.problem.count_sets() > naive.FEW_SETS:
                problem = self._presolve(problem, pool)
            pool.offer(())
            method = importlib.import_module(f"fpsearch.worst_case.methods.{METHODS[self.settings.method]}")
            method.solve(problem, pool, self.context)

        self.prove(pool, work)
        return pool

    def prove(self, pool: SolutionPool, work: Callable[[], None]) -> None:
        """Completes the pool by that work, unless the checkpoint has its outcome."""
        context, proof = self.context, dict[str, Any]()

        def restore(record: Record) -> None:
            pool.offer_all(record["found"])
            if record["proof"]:
                proof.update(
                    method=str(record["proof"]["method"]), evaluated=int(record["proof"]["evaluated"])
                )

        context.track("search", pool.identity, restore, lambda: {"proof": dict(proof), "found": pool.sets})
        if proof:
            context.counters.method = proof["method"]
            context.counters.count(proof["evaluated"])
        else:
            before = context.counters.evaluated
            work()
            proof.update(method=context.counters.method, evaluated=context.counters.evaluated - before)
            if context.checkpoint is not None:
                context.checkpoint.keep_only("search")

    def guess(self, narrow: Narrowing, hints: Iterable[Sequence[int]]) -> SolutionPool:
        """Bad scenarios by local search alone."""
        beam = self._begin(narrow, _BEAM, hints)
        LocalSearch(narrow(self.simplified()), beam, self.context).improve()
        return beam

    def _begin(self, narrow: Narrowing, top: int, hints: Iterable[Sequence[int]]) -> SolutionPool:
        self.latest = self._nothing  # Ctrl-C in the next line must not leave the last search's
        self.latest = pool = SolutionPool(narrow(self.problem), top)
        self.context.counters.bound = None
        if hints := list(hints):
            allowed = set(narrow(self.simplified()).constraints.candidates.tolist())
            for members in hints:
                pool.offer(allowed.intersection(members))
        return pool

    def _presolve(self, problem: Problem, pool: SolutionPool) -> Problem:
        if self.settings.method in ("auto", "bnb") and not problem.has_supply and self.context.threads > 1:
            jit.compile_elsewhere(
                f"{__package__}.methods.bnb.branching", f"{__package__}.methods.bnb.warm_up"
            )
        beam = SolutionPool(pool.problem, max(pool.top, _BEAM))
        beam.adopt(pool)
        try:
            LocalSearch(problem, beam, self.context).improve()
        finally:
            pool.adopt(beam)
        return shrink(problem, pool, self.context)

    def _bound(self, entries: Sequence[Solution], unseen: int | None) -> float | None:
        if unseen is None or not self.is_exact:
            return None
        return self.problem.costs.value(max([unseen, *(entry.units for entry in entries[:1])]))

    def _tick(self) -> None:
        context, entries = self.context, self.latest.entries
        self._memory.enforce(context)
        if self._progress is not None:
            method = " and ".join(
                lane.counters.method
                for lane in context.lanes
                if lane.counters.method and lane.deadline.seconds_left
            )
            fraction = (
                None
                if context.counters.expected is None
                else min(context.counters.evaluated / context.counters.expected, 1.0)
            )
            impact = self.problem.costs.value(entries[0].units) if entries else None
            bound = self._bound(entries, context.counters.bound)
            self._progress(
                Progress(
                    method or context.counters.method,
                    context.deadline.elapsed,
                    context.counters.evaluated,
                    fraction,
                    impact,
                    bound,
                    self.task,
                )
            )
