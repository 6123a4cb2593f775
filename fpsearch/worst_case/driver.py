"""`search`: checks the options, runs a method, and reports what it found.

A method is a module with `solve(shortlist, watch)`. It offers sets to the shortlist, returns once it has
offered all that belong there, and lets the watch's `Stopped` pass.
"""

from __future__ import annotations

import importlib
import logging
import os
from collections.abc import Callable, Iterable, Mapping

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.decimals import Costs, product
from fpsearch.model.function_model import FunctionModel, probabilities, require_functions, require_model
from fpsearch.model.limit import Limit
from fpsearch.model.names import unknown
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Progress, Ranking, Scenario, Stats, Stop
from fpsearch.worst_case.shortlist import Entry, Shortlist
from fpsearch.worst_case.watch import Stopped, Watch

MAX_THREADS = 1024

_MODULES = {"auto": "auto", "naive": "naive", "dfg": "growth", "cpsat": "cpsat"}

_log = logging.getLogger(__name__)


def search(
    model: FunctionModel,
    *,
    p0: float | None = None,
    max_order: int | None = None,
    method: str = "auto",
    top: int = 10,
    time_limit: float | None = None,
    threads: int | None = None,
    interacting: bool = False,
    distinct: bool = False,
    failed: str | Iterable[str] = (),
    protect: str | Iterable[str] = (),
    require: str | Iterable[str] = (),
    cost: Mapping[str, float] | None = None,
    mission_time: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Ranking:
    """Ranks the plausible sets of primary failures by their impact.

    At the time limit, or on Ctrl-C, returns the best found so far, marked as not proven.

    Args:
        model: From `load`, or built in Python.
        p0: The least probability of a scenario, inclusive. Defaults to the model's.
        max_order: The most primary failures in a scenario. It or `p0` is needed.
        method: "auto", "naive" and "cpsat" give the same, exact ranking; "dfg" only interacting scenarios.
        top: How many scenarios to list.
        time_limit: In seconds.
        threads: Defaults to all cores. The ranking does not depend on it.
        interacting: Rank only scenarios whose failures form one connected cascade.
        distinct: List only scenarios that share no primary failure with one above them.
        failed: Functions that are already down, at no cost in probability.
        protect: Functions that cannot be primary failures.
        require: Functions that must end faulty.
        cost: Costs to use in place of the model's, by function.
        mission_time: Turns failure rates into probabilities.
        progress: Called up to ten times a second, in the calling thread.
    """
    require_model(model)
    if method not in _MODULES:
        raise InputError(unknown("method", method, _MODULES))
    limit = Limit.checked(model.p0 if p0 is None else p0, max_order)
    top = values.whole(top, "top", least=1)
    failed, protect, require = (
        [names] if isinstance(names, str) else list(names) for names in (failed, protect, require)
    )
    require_functions(model, failed=failed, protect=protect, require=require, cost=cost or {})
    overrides = {name: values.cost(value, f"the cost of {name!r}") for name, value in (cost or {}).items()}
    if interacting or method == "dfg":
        _refuse_supply(model, "method dfg" if method == "dfg" else "--interacting")
    run = _Run(method, _threads(threads), time_limit, progress)
    chances = probabilities(model, mission_time)
    if not any(chances):
        _log.warning("No function has a probability above 0, so none can be a primary failure.")
    problem = Problem.of(
        model,
        chances,
        Costs([overrides.get(name, function.cost) for name, function in model.functions.items()]),
        limit,
        failed=failed,
        protect=protect,
        require=require,
        interacting=interacting or method == "dfg",
    )
    return run.rank(problem, top, distinct, limit)


def _threads(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (count := values.whole(threads, "threads", least=1)) > MAX_THREADS:
        raise InputError(f"threads must be at most {MAX_THREADS}")
    return count


def _refuse_supply(model: FunctionModel, what: str) -> None:
    for name, function in model.functions.items():
        if function.supplied_by:
            raise InputError(
                f"{what} follows breakers only, and function {name!r} has supplied_by; "
                "use --method auto, naive or cpsat, without --interacting"
            )


class _Run:
    def __init__(
        self, method: str, threads: int, time_limit: float | None, progress: Callable[[Progress], None] | None
    ) -> None:
        seconds = None if time_limit is None else values.non_negative(time_limit, "the time limit")
        self._method, self._progress = method, progress
        self._watch = Watch(threads, seconds, self._report)
        self._watch.method = method
        self._rounds: list[Shortlist] = []

    def rank(self, problem: Problem, top: int, distinct: bool, limit: Limit) -> Ranking:
        stopped: Stop | None = None
        try:
            if distinct:
                self._solve_distinct(problem, top)
            else:
                self._solve(problem, top)
        except Stopped:
            stopped = "time limit"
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
            proven=stopped is None and self._method != "dfg",
            bound=self._bound(finished=stopped is None),
            stopped=stopped,
            p0=limit.p0,
            max_order=limit.max_order,
            stats=Stats(round(self._watch.seconds, 4), self._watch.evaluated),
        )

    def _solve(self, problem: Problem, top: int) -> list[Entry]:
        shortlist = Shortlist(problem, top)
        self._rounds.append(shortlist)
        shortlist.offer(())
        importlib.import_module(f"fpsearch.worst_case.{_MODULES[self._method]}").solve(shortlist, self._watch)
        return shortlist.entries

    def _solve_distinct(self, problem: Problem, top: int) -> None:
        """Each scenario is the worst one once the primary failures of those above it are protected."""
        for _ in range(top):
            entries = self._solve(problem, top=1)
            if not entries or not entries[0].members:
                return
            problem = problem.without(entries[0].members)

    def _bound(self, finished: bool) -> float | None:
        if self._method == "dfg" or not self._rounds:
            return None
        first = self._rounds[0]
        unseen = 0 if finished or len(self._rounds) > 1 else self._watch.bound
        if unseen is None:
            return None
        return first.problem.costs.value(max([unseen, *(entry.units for entry in first.entries[:1])]))

    def _report(self) -> None:
        if self._progress is not None:
            watch, first = self._watch, self._rounds[0]
            fraction = None if watch.expected is None else min(watch.evaluated / watch.expected, 1.0)
            impact = first.problem.costs.value(first.entries[0].units) if first.entries else None
            self._progress(
                Progress(watch.method, watch.seconds, watch.evaluated, fraction, impact, self._bound(False))
            )
