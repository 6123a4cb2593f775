"""Proves the incumbents of a model of breakers without trying every set.

Most functions have a high incumbent, since they can join a bad scenario. Branch and bound lists all sets that
reach the lowest of those, which proves them at once. A function with a low incumbent is usually an unlikely
one that leaves little of the budget, so the sets that hold it are few, and they are enumerated.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

from fpsearch.decisions.criticality.incumbents import Incumbents, IncumbentWalker
from fpsearch.errors import Declined
from fpsearch.runtime.checkpoint import Record
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.bnb import bnb
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.tree.walker import Subproblem
from fpsearch.worst_case.tree.worker_pool import SearchTree, WorkerPool

FEW_SETS_EACH = 300_000
SPARE_SETS = 200_000_000
"""So many sets may be enumerated in all for the functions that are each in more than a few."""

_LEVELS = 32


def settle(problem: WiredProblem, incumbents: Incumbents, context: RunContext) -> None:
    """Finds and proves the worst scenario of each candidate, by enumeration or by branch and bound.

    Each function must have been tried as the only failure already.
    """
    context.counters.method = "bnb"
    constraints = problem.constraints
    enumerated, bounded = _split(problem, incumbents, context)
    if bounded and not incumbents.units_of(bounded[0]):
        raise Declined("a function without an incumbent leaves no cutoff to prune by")
    if constraints.max_order > 1:
        subproblems = [Subproblem((function,), 0, len(constraints.candidates)) for function in enumerated]
        factory = functools.partial(IncumbentWalker, problem)
        tree = SearchTree(factory, subproblems, ("holding", problem.identity, enumerated), is_large=True)
        WorkerPool(tree, incumbents, context).run(context)
    if bounded:
        bnb.solve(problem, incumbents.watching(bounded), context)


def _split(problem: WiredProblem, incumbents: Incumbents, context: RunContext) -> tuple[list[int], list[int]]:
    """Returns the functions to enumerate and those to leave to branch and bound, each lowest incumbent first.

    A checkpoint keeps the split, since the work that it holds is filed under it.
    """
    functions = sorted(problem.constraints.candidates.tolist(), key=incumbents.units_of)
    count = _affordable(problem, functions)
    split = {"enumerated": functions[:count], "bounded": functions[count:]}

    def restore(record: Record) -> None:
        if not record["bounded"] or incumbents.units_of(record["bounded"][0]):
            split.update(record)

    context.track("split", problem.identity, restore, split.copy)
    return split["enumerated"], split["bounded"]


def _affordable(problem: WiredProblem, functions: Sequence[int]) -> int:
    """Returns how many of these functions, from the first on, are cheap to enumerate."""
    constraints, spare = problem.constraints, min(SPARE_SETS, problem.count_sets() / 4)
    step = constraints.budget // _LEVELS + 1
    rest = problem.with_constraints(max_order=max(constraints.max_order - 1, 0))
    sets_beside = functools.cache(lambda level: rest.within(constraints.budget - level * step).count_sets())
    for position, function in enumerate(functions):
        sets = sets_beside(int(constraints.weight[function]) // step)
        if sets > FEW_SETS_EACH:
            spare -= sets
            if spare < 0:
                return position
    return len(functions)
