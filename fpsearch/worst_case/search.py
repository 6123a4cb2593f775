"""`search` ranks the plausible sets of failures by their impact."""

from __future__ import annotations

import functools
from dataclasses import replace

from fpsearch.worst_case.options import SearchOptions, takes_options
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Ranking, Scenario
from fpsearch.worst_case.run import Run, start
from fpsearch.worst_case.varied import VariedRows


@takes_options(SearchOptions)
def search(options: SearchOptions) -> Ranking:
    """Ranks the plausible sets of primary failures by their impact.

    At a limit on time or memory, or on Ctrl-C, it returns the best found so far, marked as not proven.

    Args:
        model: A model or study from `load`, or one built in Python.
        p0: The least probability of a scenario, inclusive. It defaults to the model's, and 0 lifts that.
        max_order: The most primary failures in a scenario. This or `p0` is needed.
        method: "auto", "naive", "bnb" and "cpsat" give the same, exact ranking. "dfg" ranks only
            interacting scenarios.
        top: How many scenarios to list.
        time_limit: The seconds after which the search stops.
        memory_limit: The megabytes that the search may add to the process, by default half the machine's.
        threads: The number of threads or simulating processes, by default all cores.
            The ranking does not depend on it.
        presolve: Whether to simplify the problem and search locally first. The ranking is the same.
        interacting: Whether to rank only scenarios whose failures form one connected cascade.
        distinct: Whether to list only scenarios that share no primary failure with one above them.
        varied: Whether to list only scenarios that bring down something with a cost that none above them
            does. Each scenario has that in `new`.
        failed: The names of what is already down, at no cost in probability.
        protect: The names of what cannot be a primary failure.
        require: The names of what must end faulty.
        cost: Costs to use in place of the model's, by name.
        mission_time: The time that turns failure rates into probabilities.
        physics: How an impact is found: "connectivity", "capacity", "dc", "hydraulic", or a function from the
            set of faulty names to an impact or to losses by name. It defaults to the model's.
        simulation_timeout: The seconds after which one call of a function or of EPANET counts as hung. By
            default it is 50 times the slowest call so far, and at least 20 seconds.
        scheduler: The address of a Dask scheduler, or a `Client`. Its workers share the search.
        checkpoint: A file that keeps the work as it goes. The same search resumes from it.
        progress: A function that is called up to ten times a second, in the calling thread.
    """
    with start(options, "search") as run:
        return rank(run)


def rank(run: Run) -> Ranking:
    """Does the search of a run, and returns its ranking even if it is stopped."""
    if run.question.varied:
        return rank_varied(run)
    solutions: list[Solution] = []
    with run.until_stopped():
        if run.question.distinct:
            _find_distinct(run, solutions)
        else:
            try:
                run.solve(top=run.top)
            finally:
                solutions += run.latest.solutions
    solutions.sort(key=Solution.rank)
    return _ranking(run, solutions, tuple(map(run.scenario, solutions)))


def rank_varied(run: Run, plain: Run | None = None) -> Ranking:
    """Returns the varied ranking of a run. `plain` is a run that has just ranked the same sets."""
    pool: SolutionPool | None = None
    # An evaluator that lists solutions may search a relaxation first, which must confirm each row itself.
    if plain is not None and not (plain.stopped or plain.question.distinct or run.evaluator.lists_solutions):
        pool, run.searches_done = plain.latest, plain.searches_done
        run.context.counters.method = plain.context.counters.method
    rows = VariedRows(run)
    with run.until_stopped():
        rows.find(pool)
    ranking = _ranking(run, rows.solutions, rows.scenarios())
    return replace(ranking, exhausted=run.stopped is None and len(ranking.scenarios) < run.top)


def _ranking(run: Run, solutions: list[Solution], scenarios: tuple[Scenario, ...]) -> Ranking:
    # Once the first search has ended, its first scenario is the worst of all.
    open_bound = 0 if run.searches_done else run.context.counters.bound
    return Ranking(
        scenarios=scenarios,
        method=run.context.counters.method,
        proven=run.is_proven,
        bound=run.bound(solutions, open_bound),
        stopped=run.stopped,
        question=run.question,
        stats=run.stats,
        model=run.evaluator.outline,
        remarks=run.evaluator.remarks,
        **run.evaluator.measure,
    )


def _find_distinct(run: Run, solutions: list[Solution]) -> None:
    """Appends up to `top` scenarios that share no primary failure to `solutions`.

    Each is the worst scenario once the primary failures of the earlier ones are protected.
    """
    for number in range(1, run.top + 1):
        run.task = f"scenario {number}"
        used = [member for solution in solutions for member in solution.members]
        # The empty set cannot be protected, so once it is listed the search must look past it.
        has_empty_set = any(not solution.members for solution in solutions)
        if has_empty_set and run.evaluator.is_monotone:
            return
        run.forget_latest()
        try:
            run.solve(functools.partial(Problem.without, protected=used), top=2 if has_empty_set else 1)
        finally:
            solutions += [solution for solution in run.latest.solutions if solution not in solutions][:1]
        if len(solutions) < number:
            return
