"""Proves a ranking with OR-Tools CP-SAT, in rounds.

Each round asks the solver for an *improving set*: a set that is not in the solution pool and ranks before the
pool's last solution. The solver's solutions, and local search around them, improve the pool. The ranking is
proven when no improving set is left, so it does not depend on which solutions the solver happens to meet.

Sets are compared by a list of *keys*, for each of which more is better: the digits of the impact, then the
negated weight, then the negated order. The order of the model breaks the ties that remain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, LinearExpr, LiteralT

from fpsearch.runtime.context import RunContext
from fpsearch.runtime.cpsat_solver import exact_solver, is_feasible
from fpsearch.worst_case.methods.cpsat import path_sets
from fpsearch.worst_case.methods.cpsat.encoding import Encoding
from fpsearch.worst_case.methods.cpsat.interaction import require_interaction
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import WiredProblem

_PATH_SET_SECONDS = 2


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    """Offers the pool every set that belongs in it."""
    context.counters.method = "cpsat"
    context.counters.tighten_upper_bound(problem.total_units)
    if problem.constraints.max_order:
        _Rounds(problem, pool, context).run()
    else:
        pool.offer(())


class _Rounds:
    """Holds the encoding and what the rounds so far have found."""

    def __init__(self, problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
        self._pool, self._context, self._max_order = pool, context, problem.constraints.max_order
        self._local_search = LocalSearch(problem, pool, context)
        self._encoding = encoding = Encoding(problem, context)
        if problem.constraints.interacting:
            require_interaction(encoding, problem, context)
        is_mixed = problem.has_supply and any(encoding.rules_of.values())
        self._has_path_sets = is_mixed and len(encoding.faulty) <= path_sets.MAX_FUNCTIONS
        if self._has_path_sets:
            with context.deadline.at_most(_PATH_SET_SECONDS):
                path_sets.add_path_sets(encoding, problem, context)
        self._keys: list[LinearExpr] = [*encoding.digits, -encoding.order]
        if not encoding.equal_weights:
            self._keys.insert(-1, -encoding.weight)
        nothing = pool.offer(())
        self._seen: dict[tuple[int, ...], Solution] = {}
        """The sets met so far that fail all that is required, and in which every member counts."""
        if problem.evaluator.meets_requirements(()):
            self._seen[nothing.members] = nothing
        self._upper_bound = encoding.digits_of(encoding.max_impact)[0]  # on the first digit of the impact
        context.counters.tighten_upper_bound(encoding.max_impact)

    def run(self) -> None:
        """Maximises in each round the first key in which a set can still beat the pool's last solution."""
        stage = 0
        while (best := self._solve_round(stage)) is not None:
            self._local_search.improve()
            if (last := self._pool.last) is not None and stage < len(self._keys):
                if best < self._values(last)[stage]:
                    return
                if best == self._values(last)[stage]:
                    stage += 1

    def _values(self, solution: Solution) -> list[int]:
        """Returns the value of each key for a solution."""
        weight = [] if self._encoding.equal_weights else [-solution.weight // self._encoding.weight_unit]
        return [*self._encoding.digits_of(solution.units), *weight, -len(solution.members)]

    def _solve_round(self, stage: int) -> int | None:
        """Returns the greatest value of this stage's key among the improving sets, or None without any."""
        if (last := self._pool.last) is not None and last.units > self._encoding.max_impact:
            return None
        encoding, model = self._encoding, self._improving_sets()
        earliest = -LinearExpr.weighted_sum(list(encoding.primary.values()), list(encoding.primary))
        objective = self._keys[stage] if stage < len(self._keys) else earliest
        model.maximize(objective)
        self._context.check()
        solver = exact_solver(self._context.threads, encoding.largest_sum)
        _configure(solver, self._context.threads, self._has_path_sets)
        if stage == 0:
            solver.best_bound_callback = self._tighten_upper_bound
        if not is_feasible(solver, model, self._context, _SolutionCallback(self._offer)):
            return None
        self._offer(solver.response_proto.solution)
        if stage == 0:
            self._tighten_upper_bound(solver.value(objective))
        return solver.value(objective)

    def _offer(self, assignment: Sequence[int]) -> None:
        """Offers the pool the primary failures of the solver's assignment to all variables."""
        values = list(assignment)
        solution = self._pool.offer(
            f for f, primary in self._encoding.primary.items() if values[primary.index]
        )
        if solution.members not in self._seen:
            self._context.counters.count(1)
        self._seen[solution.members] = solution

    def _tighten_upper_bound(self, bound: float) -> None:
        if bound < self._upper_bound:
            self._upper_bound = math.ceil(bound)
            self._context.counters.tighten_upper_bound(self._encoding.max_impact_with(self._upper_bound))

    def _improving_sets(self) -> CpModel:
        """Returns the model whose solutions are the improving sets.

        Later rounds only have fewer of them, so a bound from one round holds for all that follow. That
        bound is no constraint, since it would flatten the objective by which the linear relaxation branches.
        """
        encoding = self._encoding
        solutions = self._pool.solutions  # read once, since another method in a race may replace them
        last = solutions[-1] if len(solutions) == self._pool.top else None
        model = encoding.model.clone()
        most = encoding.max_impact_with(self._upper_bound)
        for solution in (self._seen | {solution.members: solution for solution in solutions}).values():
            self._context.check()
            is_ranked = last is None or solution.rank() <= last.rank()
            if is_ranked and encoding.primary.keys() >= set(solution.members):
                # A set that holds a known one has a member that does not count, unless it does more harm.
                can_grow = solution.units < most and len(solution.members) < self._max_order
                worse = (
                    _greater(model, encoding.digits, encoding.digits_of(solution.units)) if can_grow else []
                )
                model.add_bool_or([*(~encoding.primary[member] for member in solution.members), *worse])
        if last is not None:
            values = self._values(last)
            model.add(self._keys[0] >= values[0])
            tied = _no_less(model, self._keys, values)
            model.add_bool_or(
                [*_greater(model, self._keys, values), *self._earlier(model, last.members, tied)]
            )
        return model

    def _earlier(self, model: CpModel, members: Sequence[int], tied: LiteralT) -> list[LiteralT]:
        """Returns literals that each imply a tie with these members, won by the order of the model.

        A set wins such a tie if it holds the first function in which the two sets differ.
        """
        primary = self._encoding.primary
        wins: list[LiteralT] = []
        for previous, member in zip([-1, *members], members, strict=False):
            win, still_tied = model.new_bool_var(""), model.new_bool_var("")
            model.add_implication(win, tied)
            model.add_bool_or(primary[f] for f in primary if previous < f < member).only_enforce_if(win)
            wins.append(win)
            if member not in primary:  # Presolve has ruled it out for all sets that are not in the pool.
                break
            model.add_bool_and([tied, primary[member]]).only_enforce_if(still_tied)
            tied = still_tied
        return wins


def _no_less(model: CpModel, keys: Sequence[LinearExpr], values: Sequence[int]) -> LiteralT:
    """Returns a literal that implies that no key is below its value."""
    literal = model.new_bool_var("")
    for key, value in zip(keys, values, strict=True):
        model.add(key >= value).only_enforce_if(literal)
    return literal


def _greater(model: CpModel, keys: Sequence[LinearExpr], values: Sequence[int]) -> list[LiteralT]:
    """Returns literals that each imply that the keys are above the values in lexicographic order."""
    return [_no_less(model, keys[: at + 1], [*values[:at], values[at] + 1]) for at in range(len(keys))]


def _configure(solver: cp_model.CpSolver, threads: int, has_path_sets: bool) -> None:
    """Makes the solver use the linear relaxation, which gives the proofs here.

    The solver's defaults for few threads barely use it. Cutting planes speed up coupled networks several
    times and slow down plain ones as much, so the first two threads try one way each. With the clauses of
    path sets, it is quickest to branch by pseudo-costs, without cutting planes and with little presolve.
    """
    parameters = solver.parameters
    parameters.linearization_level = 2
    parameters.symmetry_level = 0
    no_cuts = "add_lp_constraints_lazily: false cut_level: 0"
    if has_path_sets:
        no_cuts += " search_branching: PSEUDO_COST_SEARCH"
        parameters.merge_text_format("cp_model_probing_level: 0 max_presolve_iterations: 1")
        if threads == 1:
            parameters.merge_text_format(no_cuts)
    if threads > 1:
        strategies = ["cuts", "no_cuts", "max_lp", "quick_restart_max_lp", "core", "pseudo_costs"][:threads]
        parameters.merge_text_format(
            'subsolver_params {name: "cuts" add_lp_constraints_lazily: false} '
            f'subsolver_params {{name: "no_cuts" {no_cuts}}}'
        )
        parameters.subsolvers.extend(strategies)
        parameters.num_full_subsolvers = len(strategies)
        parameters.use_lns = parameters.use_feasibility_jump = threads > len(strategies)


class _SolutionCallback(cp_model.CpSolverSolutionCallback):
    """Hands each solution to a function as soon as the solver finds it."""

    def __init__(self, on_solution: Callable[[Sequence[int]], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(self.response_proto.solution)
