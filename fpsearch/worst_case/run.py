"""A run is one search, or the many searches of an analysis. They share its limits and its presolved problem.

A method is a function `solve(problem, pool, context)`. It offers sets of failures to the solution pool,
returns once it has offered all that belong there, and lets the context's `Stopped` pass. Its problem may be a
presolved one, but the pool always has its sets examined on the original.
"""

from __future__ import annotations

import contextlib
import importlib
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import ModuleType
from typing import Any

from fpsearch.model import values
from fpsearch.model.physics import is_simulated
from fpsearch.results import Stop
from fpsearch.runtime import jit
from fpsearch.runtime.checkpoint import Record, opened
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import OutOfReach, Stopped
from fpsearch.runtime.memory import MemoryCap
from fpsearch.runtime.progress import Progress
from fpsearch.runtime.scheduler import connected
from fpsearch.support.garbage_collector import no_collection
from fpsearch.worst_case.evaluators.registry import evaluator_for
from fpsearch.worst_case.methods import greedy, naive
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.presolve.simplify import simplify
from fpsearch.worst_case.problem import Problem, WiredProblem
from fpsearch.worst_case.ranking import Scenario, Stats
from fpsearch.worst_case.warm_start import BEAM, WarmStart

_METHOD_MODULES = {"bnb": "branch_and_bound", "cpsat": "cpsat.cpsat"}
"""The module under `methods` of each method whose module has another name than itself."""

_ENUMERATED_GUESSES = 100
_SECONDS_AFTER_STOP = 5.0
"""An analysis may take this long to draw its conclusions from a listing that was stopped."""

Narrowing = Callable[[Problem], Problem]
"""A function that rules some sets out, as by taking candidates away. Presolve stays valid under it."""
Hints = Iterable[Sequence[int]]
"""Sets of failures within the limit that are likely to be bad, from which a search may start."""

_log = logging.getLogger(__name__)


def _whole(problem: Problem) -> Problem:
    return problem


def _method(name: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.methods.{_METHOD_MODULES.get(name, name)}")


@contextlib.contextmanager
def start(options: SearchOptions, command: str, **further: object) -> Iterator[Run]:
    """Checks the options and starts a run, with its cluster and its checkpoint.

    A checkpoint is resumed only by the same command with the same options. `further` holds the options that
    are the command's own, such as the budget of `harden`.
    """
    options = options.resolved()
    with connected(options.scheduler) as cluster:
        run = Run(options, is_first=True)
        if cluster is not None and options.method in ("cpsat", "dfg"):
            _log.warning(
                "Method %s is not spread over a cluster, so it runs on this machine.", options.method
            )
            cluster = None
        asked = {key: value for key, value in vars(run.question).items() if key != "model"}
        if not run.question.varied:
            del asked["varied"]  # A checkpoint of format 1 need not have this key.
        asked |= {"method": options.method, "top": run.top, "presolve": bool(options.presolve), **further}
        asked |= run.evaluator.checkpoint_options
        checkpoint = opened(options.checkpoint, command, options.model, asked)
        with run.context.using(cluster, checkpoint), run.evaluator.working(run.context):
            yield run


class Run:
    """Runs one or more worst-case searches on a model, under shared limits on time and memory.

    Each search solves the problem that the options pose, or a *narrowed* form of it, which has fewer
    candidates or a smaller budget.
    """

    def __init__(self, options: SearchOptions, is_first: bool = False) -> None:
        """Sets up the evaluator, the problem and the limits. The options must hold a model, not a study.

        The first run of a command also gives the evaluator's advice.
        """
        self.options, limits, began = options, options.limits, jit.clock()
        self.evaluator = evaluator = evaluator_for(options.model, options)
        self.question = evaluator.question
        self.top = values.whole(options.top, "top", least=1)
        self.task = ""
        """What the current search is for, as progress shows it."""
        self.searches_done = 0
        self.stopped: Stop | None = None
        evaluator.require_method(options.method)
        evaluator.require_failures()
        evaluator.warn_if_trivial()
        if is_first:
            evaluator.advise()
            if options.simulation_timeout is not None and not is_simulated(evaluator.physics):
                _log.warning(
                    "warning: --simulation-timeout changes nothing without a simulator as the physics."
                )
        self.problem = evaluator.problem
        # Setting up a large model takes a part of the time limit, but leaves the search at least half.
        seconds = limits.seconds and max(limits.seconds - (jit.clock() - began), limits.seconds / 2)
        self.context = RunContext(limits.thread_count, seconds, self._tick)
        self.context.counters.method = options.method
        self._memory = MemoryCap(limits.megabytes)
        self._simplified: dict[int, Problem] = {}
        self._listed: list[Solution] | None = None
        self.latest = self._empty = SolutionPool(self.problem, top=1)
        """The pool of the search that is running, or that ran last."""
        self._relaxation: WiredProblem | None = None
        if wired := evaluator.wired(self.context):
            if wired.is_exact:
                self.problem = wired.problem
            else:
                self._relaxation = wired.problem

    @property
    def is_exact(self) -> bool:
        """Whether the method looks at all scenarios, and not only at interacting or solved ones."""
        return self.options.method != "dfg" and self.evaluator.is_complete

    @property
    def is_proven(self) -> bool:
        return self.stopped is None and self.is_exact

    @property
    def stats(self) -> Stats:
        return Stats(round(self.context.deadline.elapsed, 4), self.context.counters.evaluated)

    @contextlib.contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Ends a block quietly at a limit or on Ctrl-C, and notes the reason in `stopped`."""
        try:
            yield
        except OutOfReach:
            self.stopped = "too many sets"
        except Stopped:
            self.stopped = "memory limit" if self._memory.exceeded else "time limit"
        except KeyboardInterrupt:
            self.stopped = "interrupted"

    @contextlib.contextmanager
    def another(self, options: SearchOptions) -> Iterator[Run]:
        """Starts a further run with limits of its own, on the cluster and the checkpoint of this one."""
        run = Run(options)
        run.evaluator.take_over(self.evaluator)
        run.stopped = self.stopped
        with run.context.using(self.context.cluster, self.context.checkpoint):
            yield run

    def forget_latest(self) -> None:
        """Empties `latest`, so that a stop before the next search does not show the last one's pool."""
        self.latest = self._empty

    def solve(self, narrow: Narrowing = _whole, top: int = 1, hints: Hints = ()) -> SolutionPool:
        """Finds the `top` worst scenarios of the narrowed problem. After a stop, `latest` has those found."""
        self.forget_latest()
        is_confirmed = False
        if self._relaxation is not None and self._listed is None:
            is_confirmed = self._solve_by_relaxation(self._relaxation, narrow, top, hints)
        if not is_confirmed and self._is_listed:
            self._take_from_list(narrow(self.problem), top)
        elif not is_confirmed:
            self._search(self.problem, narrow, top, hints)
        self.searches_done += 1
        return self.latest

    def guess(self, narrow: Narrowing, hints: Hints) -> SolutionPool:
        """Returns a pool of high-impact scenarios of the narrowed problem, which need not be the worst.

        It searches locally from the `hints` if the evaluator is fast enough for that, and otherwise in full.
        """
        if self._own_method and self.problem.count_sets() > naive.FEW_SETS:
            beam = self._begin(self.problem, narrow, BEAM, hints)
            self._own_method.guess(beam.problem, beam, self.context)
            return beam
        if not isinstance(self.problem, WiredProblem):
            return self.solve(narrow, top=BEAM if self._is_listed else _ENUMERATED_GUESSES)
        beam = self._begin(self.problem, narrow, BEAM, hints)
        LocalSearch(narrow(self.simplified()), beam, self.context).improve()
        return beam

    def all_solutions(self) -> Sequence[Solution] | None:
        """Returns all solutions, the worst first, if the evaluator lists them in place of a search method.

        For any other evaluator it returns None.
        """
        if self._is_listed and self._listed is None:
            self._listed = []
            goes_on = self.evaluator.lists_worst_first
            try:
                with self.until_stopped() if goes_on else contextlib.nullcontext():
                    self.evaluator.list_solutions(self.problem, self.context, self._listed)
            finally:
                self._listed.sort(key=Solution.rank)
            if goes_on and self.stopped:
                self.context.deadline.renew(_SECONDS_AFTER_STOP)
        return self._listed

    def simplified(self) -> Problem:
        """Returns the problem as the methods get it: presolved, if it is a large enough `WiredProblem`."""
        return self._presolved(self.problem)

    def prove(self, pool: SolutionPool, work: Callable[[], None]) -> None:
        """Calls `work` to fill the pool with the exact ranking, and records the outcome in the checkpoint.

        If the checkpoint already has that outcome, the pool is restored from it and `work` is not called.
        """
        context, counters = self.context, self.context.counters
        proof: dict[str, Any] = {}

        def restore(record: Record) -> None:
            pool.offer_all(record["found"])
            if saved := record["proof"]:
                proof.update(method=str(saved["method"]), evaluated=int(saved["evaluated"]))

        def record() -> Record:
            return {"proof": dict(proof), "found": pool.sets}

        context.track("search", pool.identity, restore, record)
        if proof:
            counters.method = proof["method"]
            counters.count(proof["evaluated"])
        else:
            before = counters.evaluated
            with context.checkpoint.stage() if context.checkpoint else contextlib.nullcontext():
                work()
                proof.update(method=counters.method, evaluated=counters.evaluated - before)
        final = record()  # so that the checkpoint does not keep the pool and its arrays alive
        context.track("search", pool.identity, lambda _: None, final.copy)

    def scenario(self, solution: Solution) -> Scenario:
        return self.evaluator.scenario(solution)

    def bound(self, solutions: Sequence[Solution], unseen: int | None) -> float | None:
        """Returns an upper bound on the impact of any scenario, or None if none is known.

        `solutions` are the scenarios found, the worst first. `unseen` bounds all others, in cost units.
        """
        if unseen is None or not self.is_exact:
            return None
        return self.evaluator.costs.value(max(unseen, solutions[0].units if solutions else 0))

    @property
    def _own_method(self) -> ModuleType | None:
        """The evaluator's own method, which has `guess` for a warm start beside `solve`."""
        name = self.evaluator.own_method
        return None if name is None or self.options.method == "naive" else _method(name)

    @property
    def _is_listed(self) -> bool:
        return self.evaluator.lists_solutions and not isinstance(self.problem, WiredProblem)

    def _search(self, original: Problem, narrow: Narrowing, top: int, hints: Hints) -> None:
        """Runs the method on the problem or its relaxation, which leaves the ranking in `latest`."""
        pool = self._begin(original, narrow, top, hints)

        def work() -> None:
            if self.options.presolve:
                warm_start = WarmStart(pool, self.context, self.options.method, self._own_method)
                warm_start.start_greedily(narrow(self._simplified.get(id(original), original)))
                problem = warm_start.improve_and_shrink(narrow(self._presolved(original)))
            else:
                problem = narrow(self._presolved(original))
            pool.offer(())
            if isinstance(problem, WiredProblem):
                _method(self.options.method).solve(problem, pool, self.context)
                return
            if self.evaluator.is_monotone:
                everything = problem.constraints.candidates.tolist()
                self.context.counters.tighten_upper_bound(self.evaluator.impact_with(everything))
            (self._own_method or naive).solve(problem, pool, self.context)

        self.prove(pool, work)

    def _presolved(self, original: Problem) -> Problem:
        """Simplifies the problem or its relaxation, once for all searches of the run."""
        if id(original) not in self._simplified:
            problem = original
            if problem.count_sets() > naive.FEW_SETS:
                jit.expect_heavy_work()
                # For interacting scenarios every breaker matters, as a link between others.
                is_wanted = self.options.presolve and not problem.constraints.interacting
                if is_wanted and isinstance(problem, WiredProblem):
                    with no_collection():
                        problem = simplify(problem)
            self._simplified[id(original)] = problem
        return self._simplified[id(original)]

    def _solve_by_relaxation(self, relaxation: Problem, narrow: Narrowing, top: int, hints: Hints) -> bool:
        """Searches a relaxation that may overstate impacts, and returns whether its ranking is the true one.

        That is so if the evaluator confirms every ranked solution, since no true impact is above the relaxed
        one. The confirmed solutions are left in `latest`.
        """
        counters = self.context.counters
        try:
            self._search(relaxation, narrow, top, hints)
        finally:
            proposed, self.latest = self.latest, SolutionPool(narrow(self.problem), top)
            if counters.bound:
                counters.bound = max(counters.bound, proposed.worst_units)
            self.latest.add_all(filter(self.evaluator.confirms, proposed.solutions))
        if len(self.latest.solutions) == len(proposed.solutions):
            return True
        counters.bound = proposed.worst_units
        return False

    def _take_from_list(self, problem: Problem, top: int) -> None:
        """Fills `latest` with the first solutions of the whole ranking that a narrowed problem allows."""
        confirmed, self.latest = self.latest.solutions, SolutionPool(problem, top)
        self.latest.add_all(confirmed)
        guesses = SolutionPool(problem, top)
        try:
            is_first = self._listed is None and not self.evaluator.lists_worst_first
            if is_first and self.options.presolve and problem.count_sets() > naive.FEW_SETS:
                greedy.guess(problem, guesses, self.context)
            self.all_solutions()
        except (Stopped, KeyboardInterrupt):
            self.latest.add_all(filter(self.evaluator.confirms, guesses.solutions))
            raise
        finally:
            constraints = problem.constraints
            allowed = set(constraints.candidates.tolist())
            fitting = (
                solution
                for solution in self._listed or ()
                if solution.weight <= constraints.budget
                and len(solution.members) <= constraints.max_order
                and allowed.issuperset(solution.members)
            )
            for solution in fitting:
                if problem.above:
                    self.context.check()  # Telling what a set brings down can take a simulation.
                if (last := self.latest.last) is not None and last.rank() <= solution.rank():
                    break
                self.latest.add_all([solution])

    def _begin(self, original: Problem, narrow: Narrowing, top: int, hints: Hints) -> SolutionPool:
        self.forget_latest()
        self.latest = pool = SolutionPool(narrow(original), top)
        self.context.counters.bound = None
        if hints := list(hints):
            allowed = set(narrow(self._presolved(original)).constraints.candidates.tolist())
            for members in hints:
                pool.offer(allowed.intersection(members))
        return pool

    def _tick(self) -> None:
        """Enforces the memory limit and reports progress."""
        context, counters, solutions = self.context, self.context.counters, self.latest.solutions
        self._memory.enforce(context)
        if self.options.progress is None:
            return
        lanes = [lane.counters.method for lane in context.lanes if lane.deadline.seconds_left]
        worst = solutions[0].units if solutions else counters.incumbent
        progress = Progress(
            method=" and ".join(dict.fromkeys(filter(None, lanes))) or counters.method,
            seconds=context.deadline.elapsed,
            evaluated=counters.evaluated,
            fraction=None if counters.expected is None else min(counters.evaluated / counters.expected, 1.0),
            impact=None if worst is None else self.evaluator.costs.value(worst),
            bound=self.bound(solutions, counters.bound),
            task=self.task,
            seconds_left=counters.seconds_left,
        )
        self.options.progress(progress)
