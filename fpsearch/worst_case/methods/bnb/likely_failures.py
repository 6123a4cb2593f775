"""Settles the candidates whose probability is 1 or near it, before the branch and bound on cut sets.

Almost any number of these *likely* candidates fits into the budget, so a tree would go through all their
subsets. Instead they are taken to be down already, which leaves an ordinary problem whose impacts are upper
bounds. Its solutions are the *cores*.

Take a scenario with a likely member, and drop its likely members. Then drop others as long as that does not
lower the upper bound. What is left is a core, whose bound is at least the scenario's impact. So the cores
that can reach the cutoff are listed, and the branch and bound on path sets adds to each what its budget still
allows. That is quick, since a core leaves little. Scenarios without a likely member are searched apart.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fpsearch.model.limit import UNLIMITED
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.path_sets.path_sets import PathSetSearch
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem

FEW_LIKELY = 3
LOW_ORDER = 6
"""With no more likely candidates than the first, or no higher order than this, their subsets are few."""

_PARTS_OF_THE_BUDGET = 32

Method = Callable[[WiredProblem, SolutionPool, RunContext], None]


def likely_candidates(problem: WiredProblem) -> Indices:
    """Returns the candidates that are worth settling, which may be none."""
    constraints = problem.constraints
    candidates = constraints.candidates
    likely = candidates[constraints.weight[candidates] <= constraints.budget // _PARTS_OF_THE_BUDGET]
    has_p0 = constraints.budget < UNLIMITED - 1
    are_many = len(likely) > FEW_LIKELY and constraints.max_order > LOW_ORDER
    return likely if has_p0 and are_many and not constraints.interacting else likely[:0]


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext, method: Method) -> None:
    """Offers the pool every set that belongs in it. `method` solves those problems that are settled."""
    likely = likely_candidates(problem)
    if not len(likely):
        return method(problem, pool, context)
    context.counters.method = "bnb"
    with context.aside() as aside:
        _extend_cores(problem, likely, pool, aside, method)
        # Where the lightest likely candidate weighs nothing, the cores have covered these sets too.
        if problem.constraints.weight[likely[0]]:
            method(problem.without(likely), pool, aside)
    return None


def _extend_cores(
    problem: WiredProblem, likely: Indices, pool: SolutionPool, context: RunContext, method: Method
) -> None:
    """Lists ever more cores and extends them, until the next one cannot lead to a set for the pool."""
    relaxed, search = _with_failed(problem, likely), PathSetSearch(problem, pool, context)
    top, done = 2 * pool.top, 0
    while True:
        cores = SolutionPool(relaxed, top)
        cores.offer(())
        method(relaxed, cores, context)
        for core in cores.solutions[done:]:
            if (last := pool.last) is not None and core.rank()[:2] > last.rank()[:2]:
                return
            search.extend(core.members, core.units, context)
        if cores.last is None:
            return
        top, done = 8 * top, top


def _with_failed(problem: WiredProblem, likely: Indices) -> WiredProblem:
    """Returns the problem in which the likely candidates are down, at the weight of the lightest alone."""
    constraints = problem.constraints
    base, size, gain = problem.state_after(likely)
    budget = constraints.budget - int(constraints.weight[likely[0]])
    down = replace(problem, base=base, memo={}).with_constraints(
        base_size=size, base_impact=constraints.base_impact + gain
    )
    return down.without(np.flatnonzero(base.status != WORKING)).within(budget)
