"""Strengthens the encoding of a model that mixes supply and breakers, by clauses on path sets.

A *path set* of a function holds the function and keeps itself working. Each of its functions has a chain of
suppliers to a source within it, and so many members of each of its rules that the rule cannot fire. So the
function is faulty only if a primary failure lies in the path set.

In the linear relaxation of the encoding, a loop of breakers can be its own reason, and these clauses forbid
that. They are found as cutting planes: a small linear program spreads the limit over the candidates, and each
costed function gets the clause of a path set that has received little.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.methods.cpsat.encoding import Encoding
from fpsearch.worst_case.problem import WiredProblem

MAX_FUNCTIONS = 2000
"""In a larger encoding, the path sets are too long and too many to pay."""

_ROUNDS = 12
_LEAST_LENGTH = 1e-4
"""Every function lengthens a path by this much, so that short paths are preferred."""
_LEAST_VIOLATION = 1e-3


def add_path_sets(encoding: Encoding, problem: WiredProblem, context: RunContext) -> None:
    """Adds the clauses of path sets to the encoding, until it finds none that the linear program violates."""
    solver, knapsack = pywraplp.Solver.CreateSolver("GLOP"), problem.knapsacks()[0]
    solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_dual_simplex: true")
    primary = {function: solver.NumVar(0, 1, "") for function in encoding.primary}
    faulty = {function: solver.NumVar(0, 1, "") for function in encoding.faulty if problem.units[function]}
    solver.Add(solver.Sum(knapsack.weight[f] / knapsack.capacity * one for f, one in primary.items()) <= 1)
    solver.Maximize(solver.Sum(problem.units[f] / encoding.max_impact * one for f, one in faulty.items()))
    shares, claims = dict.fromkeys(primary, 0.0), dict.fromkeys(faulty, 1.0)
    for _ in range(_ROUNDS):
        needs, rows = _needs(encoding, problem, shares), solver.NumConstraints()
        for function, claim in claims.items():
            context.check()
            candidates = sorted(_path_set(function, needs) & primary.keys())
            if sum(map(shares.__getitem__, candidates)) < claim - _LEAST_VIOLATION:
                literals = [encoding.primary[candidate] for candidate in candidates]
                encoding.model.add_bool_or([~encoding.faulty[function], *literals])
                row = solver.Constraint(0, solver.infinity())
                row.SetCoefficient(faulty[function], -1)
                for candidate in candidates:
                    row.SetCoefficient(primary[candidate], 1)
        solver.SetTimeLimit(1 + int(1000 * min(context.deadline.seconds_left, 1)))
        if solver.NumConstraints() == rows or solver.Solve() != solver.OPTIMAL:
            return
        shares = {function: max(variable.solution_value(), 0) for function, variable in primary.items()}
        claims = {function: variable.solution_value() for function, variable in faulty.items()}


def _needs(encoding: Encoding, problem: WiredProblem, shares: Mapping[int, float]) -> dict[int, list[int]]:
    """Returns for each function that can fail some others that keep it working, and that have small shares.

    These are its supplier on a shortest chain from a source, and its rules' members nearest to a source.
    """
    consumers = defaultdict(list)
    for function, suppliers in encoding.suppliers.items():
        for supplier in suppliers:
            consumers[supplier].append(function)
    heap = [(shares.get(f, 0), f, -1) for f in encoding.faulty if f not in encoding.suppliers]
    heapq.heapify(heap)
    needs: dict[int, list[int]] = {}
    distance = {}
    while heap:
        length, function, supplier = heapq.heappop(heap)
        if function not in needs:
            needs[function], distance[function] = [] if supplier < 0 else [supplier], length
            for consumer in consumers[function]:
                heapq.heappush(heap, (length + shares.get(consumer, 0) + _LEAST_LENGTH, consumer, function))
    for function, rules in encoding.rules_of.items():
        for rule in rules:
            members = sorted((m for m in encoding.members[rule] if m in distance), key=distance.__getitem__)
            needs[function] += members[: len(members) - problem.base.missing[rule] + 1]
    return needs


def _path_set(function: int, needs: Mapping[int, list[int]]) -> set[int]:
    """Returns the function with all that it needs, directly or through others."""
    found, waiting = {function}, [function]
    while waiting:
        for needed in needs[waiting.pop()]:
            if needed not in found:
                found.add(needed)
                waiting.append(needed)
    return found
