"""`search`: checks the options, and hands the problem to a `Run`."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fpsearch.errors import Declined, InputError
from fpsearch.model import values
from fpsearch.model.decimals import Costs
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, probabilities, require_functions
from fpsearch.model.gts import GTS
from fpsearch.model.limit import Limit
from fpsearch.model.names import unknown
from fpsearch.model.tree_to_functions import Model, wired_if_possible
from fpsearch.runtime.checkpoint import opened
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.runtime.scheduler import Scheduler, connected
from fpsearch.support.garbage_collector import no_collection
from fpsearch.worst_case._study import takes_study
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Question, Ranking
from fpsearch.worst_case.run import METHODS, Run, Settings

Names = str | Iterable[str] | None

_log = logging.getLogger(__name__)


@takes_study
def search(
    model: Model,
    *,
    p0: float | None = None,
    max_order: int | None = None,
    method: str = "auto",
    top: int = 10,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    presolve: bool = True,
    interacting: bool = False,
    distinct: bool = False,
    failed: Names = None,
    protect: Names = None,
    require: Names = None,
    cost: Mapping[str, float] | None = None,
    mission_time: float | None = None,
    scheduler: Scheduler = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Ranking:
    """Ranks the plausible sets of primary failures by their impact.

    At a limit on time or memory, or on Ctrl-C, returns the best found so far, marked as not proven.

    Args:
        model: From `load`, or built in Python.
        p0: The least probability of a scenario, inclusive. Defaults to the model's; 0 lifts that.
        max_order: The most primary failures in a scenario. It or `p0` is needed.
        method: "auto", "naive", "bnb" and "cpsat" give the same, exact ranking; "dfg" only interacting ones.
        top: How many scenarios to list.
        time_limit: In seconds.
        memory_limit: In megabytes that the search may add to the process. Defaults to half the machine's.
        threads: Defaults to all cores. The ranking does not depend on it.
        presolve: Simplify the problem and search locally before the method runs. The ranking is the same.
        interacting: Rank only scenarios whose failures form one connected cascade.
        distinct: List only scenarios that share no primary failure with one above them.
        failed: Functions that are already down, at no cost in probability.
        protect: Functions that cannot be primary failures.
        require: Functions that must end faulty.
        cost: Costs to use in place of the model's, by function.
        mission_time: Turns failure rates into probabilities.
        scheduler: The address of a Dask scheduler, or a `Client`. Its workers share naive and bnb.
        checkpoint: A file that keeps the work as it goes. The same search resumes from it.
        progress: Called up to ten times a second, in the calling thread.
    """
    with connected(scheduler) as cluster:
        run = begin(
            model,
            p0=p0,
            max_order=max_order,
            method=method,
            top=top,
            time_limit=time_limit,
            memory_limit=memory_limit,
            threads=threads,
            presolve=presolve,
            interacting=interacting,
            distinct=distinct,
            failed=failed,
            protect=protect,
            require=require,
            cost=cost,
            mission_time=mission_time,
            progress=progress,
        )
        if cluster is not None and method in ("cpsat", "dfg"):
            _log.warning("Method %s is not spread over a cluster, so it runs on this machine.", method)
            cluster = None
        options = {
            **vars(run.question),
            "method": method,
            "top": run.settings.top,
            "presolve": bool(presolve),
        }
        del options["model"]
        with run.context.using(cluster, opened(checkpoint, "search", model, options)):
            return run.rank()


def begin(
    model: Model,
    *,
    method: str = "auto",
    top: int = 10,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    presolve: bool = True,
    interacting: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **asked: Any,
) -> Run:
    """Checks the options of `search`, and prepares a run with them."""
    given = model
    model, wired = functions_of(given, asked)
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    question = pose(model, interacting=interacting or method == "dfg", **asked)
    settings = Settings(
        method=method,
        top=values.whole(top, "top", least=1),
        threads=Limits(threads=threads).thread_count,
        time_limit=Limits(time_limit).seconds,
        memory_limit=Limits(memory_limit=memory_limit).megabytes,
        presolve=presolve,
    )
    _refuse_supply(model, method, interacting)
    chances = probabilities(model, question.mission_time, quietly=given is not model)
    costs = Costs(list(question.costs_in(model).values()))
    if not any(chances):
        _log.warning("No function has a probability above 0, so none can be a primary failure.")
    elif not costs.total and not question.require:
        _log.warning("No function has a cost above 0, so no scenario has an impact.")
    if isinstance(given, GTS):
        from fpsearch.worst_case.evaluators.gts import SystemRun

        return SystemRun(given, model, question, settings, progress)
    with no_collection():
        arguments = Problem.of(model, chances, costs, question), question, settings, progress
    if wired or not isinstance(given, FaultTree):
        return Run(*arguments)
    from fpsearch.worst_case.evaluators.circuit import TreeRun

    return TreeRun(given, *arguments)


def functions_of(model: Model, asked: Mapping[str, Any]) -> tuple[FunctionModel, bool]:
    """And whether they are wired. If not, they only name what can fail and what has a cost."""
    if isinstance(model, GTS):
        from fpsearch.worst_case.evaluators.gts import outline

        return outline(model, asked.get("mission_time")), False
    gate_cost = 1 if asked.get("cost") is None or not len(asked["cost"]) else 0
    return wired_if_possible(model, asked.get("mission_time"), gate_cost)


def pose(
    model: FunctionModel,
    *,
    p0: float | None = None,
    max_order: int | None = None,
    interacting: bool = False,
    distinct: bool = False,
    failed: Names = None,
    protect: Names = None,
    require: Names = None,
    cost: Mapping[str, float] | None = None,
    mission_time: float | None = None,
) -> Question:
    """Checks the options that decide what a ranking means against the model."""
    limit = Limit.checked(model.p0 if p0 is None else p0, max_order)
    failed, protect, require = map(_names, (failed, protect, require))
    costs = (
        {}
        if cost is None
        else {name: values.cost(value, f"the cost of {name!r}") for name, value in cost.items()}
    )
    require_functions(model, failed=failed, protect=protect, require=require, cost=costs)
    return Question(
        model=model.name,
        p0=limit.p0,
        max_order=limit.max_order,
        failed=failed,
        protect=protect,
        require=require,
        cost=tuple(costs.items()),
        mission_time=values.mission_time(mission_time),
        interacting=bool(interacting),
        distinct=bool(distinct),
    )


def _names(names: Names) -> tuple[str, ...]:
    return () if names is None else (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))


def _refuse_supply(model: FunctionModel, method: str, interacting: bool) -> None:
    if method in ("dfg", "bnb") or interacting:
        what = "--interacting" if interacting else f"method {method}"
        instead = "leave it out" if interacting else "use --method auto, naive or cpsat"
        for name, function in model.functions.items():
            if function.supplied_by:
                raise Declined(
                    f"{what} follows breakers only, and function {name!r} has supplied_by; {instead}"
                )
