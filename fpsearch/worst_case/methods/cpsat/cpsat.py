"""Ranking with OR-Tools CP-SAT, as a series of challenges.

Each round asks the solver for a *challenger*: a set that is not listed and ranks before the last listed one.
Its solutions, and local search around them, improve the pool. The ranking is proven when no challenger
is left, so it does not depend on which solutions the solver happens to meet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, LinearExpr, LiteralT

from fpsearch.runtime.context import RunContext
from fpsearch.runtime.cpsat_solver import exact_solver, is_feasible
from fpsearch.worst_case.methods.cpsat.encoding import Encoding
from fpsearch.worst_case.methods.cpsat.interaction import require_interaction
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import WiredProblem


def solve(problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
    context.counters.method = "cpsat"
    context.counters.tighten_upper_bound(problem.total_units)
    _Contest(problem, pool, context).run()


class _Contest:
    def __init__(self, problem: WiredProblem, pool: SolutionPool, context: RunContext) -> None:
        self._pool, self._context = pool, context
        self._neighbours = LocalSearch(problem, pool, context)
        self._encoding = encoding = Encoding(problem, context)
        if problem.constraints.interacting:
            require_interaction(encoding, problem, context)
        self._keys: list[LinearExpr] = [*encoding.digits, -encoding.order]
        if not encoding.equal_weights:
            self._keys.insert(-1, -encoding.weight)
        nothing = pool.offer(())
        # The sets met so far that fail all that is required, and in which every member counts.
        enough = problem.evaluator.meets_requirements(())
        self._met = {nothing.members: nothing} if enough else {}
        self._ceiling = encoding.digits_of(encoding.most)[0]
        context.counters.tighten_upper_bound(encoding.most)

    def run(self) -> None:
        """Maximises the first key of the order on which a challenger can still beat the last entry."""
        stage = 0
        while (best := self._challenge(stage)) is not None:
            self._neighbours.improve()
            if (last := self._pool.last) is not None and stage < len(self._keys):
                if best < self._values(last)[stage]:
                    return
                stage += best == self._values(last)[stage]

    def _values(self, entry: Solution) -> list[int]:
        weight = [] if self._encoding.equal_weights else [-entry.weight // self._encoding.weight_unit]
        return [*self._encoding.digits_of(entry.units), *weight, -len(entry.members)]

    def _challenge(self, stage: int) -> int | None:
        """The greatest value that a challenger has for the key of this stage, or None if there is none."""
        encoding, model = self._encoding, self._challengers()
        earliest = -LinearExpr.weighted_sum(list(encoding.primary.values()), list(encoding.primary))
        objective = self._keys[stage] if stage < len(self._keys) else earliest
        model.maximize(objective)
        solver = exact_solver(self._context.threads, encoding.largest_sum)
        _configure(solver, self._context.threads)
        if stage == 0:
            solver.best_bound_callback = self._lower_ceiling
        if not is_feasible(solver, model, self._context, _Harvest(self)):
            return None
        self.take(solver.response_proto.solution)
        if stage == 0:
            self._lower_ceiling(solver.value(objective))
        return solver.value(objective)

    def take(self, solution: Sequence[int]) -> None:
        values = list(solution)
        entry = self._pool.offer(f for f, primary in self._encoding.primary.items() if values[primary.index])
        self._context.counters.count(entry.members not in self._met)
        self._met[entry.members] = entry

    def _lower_ceiling(self, bound: float) -> None:
        if bound < self._ceiling:
            self._ceiling = math.ceil(bound)
            self._context.counters.tighten_upper_bound(self._encoding.most_with(self._ceiling))

    def _challengers(self) -> CpModel:
        """Later rounds only have fewer, so a bound on one round's holds for all that follow."""
        encoding, entries = self._encoding, self._pool.solutions  # read once: a rival may replace them
        last = entries[-1] if len(entries) == self._pool.top else None
        model = encoding.model.clone()
        model.add(encoding.digits[0] <= self._ceiling)
        for entry in (self._met | {entry.members: entry for entry in entries}).values():
            self._context.check()
            if (last is None or entry.rank() <= last.rank()) and encoding.primary.keys() >= set(
                entry.members
            ):
                # A set that holds a known one has a member that does not count, unless it does more harm.
                worse = _greater(model, encoding.digits, encoding.digits_of(entry.units))
                model.add_bool_or([*(~encoding.primary[member] for member in entry.members), *worse])
        if last is not None:
            values = self._values(last)
            model.add(self._keys[0] >= values[0])
            tied = _no_less(model, self._keys, values)
            model.add_bool_or(
                [*_greater(model, self._keys, values), *self._earlier(model, last.members, tied)]
            )
        return model

    def _earlier(self, model: CpModel, members: Sequence[int], tied: LiteralT) -> list[LiteralT]:
        """Literals that imply a tie that the challenger wins: it holds the first function that differs."""
        primary = self._encoding.primary
        gaps: list[list[LiteralT]] = [[]]
        for function, literal in primary.items():
            if len(gaps) <= len(members) and function == members[len(gaps) - 1]:
                gaps.append([])
            else:
                gaps[-1].append(literal)
        wins: list[LiteralT] = []
        for member, gap in zip(members, gaps, strict=False):
            win, still_tied = model.new_bool_var(""), model.new_bool_var("")
            model.add_implication(win, tied)
            model.add_bool_or(gap).only_enforce_if(win)
            model.add_bool_and([tied, primary[member]]).only_enforce_if(still_tied)
            wins.append(win)
            tied = still_tied
        return wins


def _no_less(model: CpModel, keys: Sequence[LinearExpr], values: Sequence[int]) -> LiteralT:
    """A literal that implies that no key is below its value."""
    literal = model.new_bool_var("")
    for key, value in zip(keys, values, strict=True):
        model.add(key >= value).only_enforce_if(literal)
    return literal


def _greater(model: CpModel, keys: Sequence[LinearExpr], values: Sequence[int]) -> list[LiteralT]:
    """Literals, each of which implies that the keys are above the values in lexicographic order."""
    return [_no_less(model, keys[: at + 1], [*values[:at], values[at] + 1]) for at in range(len(keys))]


def _configure(solver: cp_model.CpSolver, threads: int) -> None:
    """Proofs here come from the linear relaxation, which the solver's defaults for few threads barely use.

    Cutting planes speed up coupled networks several times and slow down plain ones as much, so the first two
    threads try one way each.
    """
    parameters = solver.parameters
    parameters.linearization_level = 2
    parameters.symmetry_level = 0
    if threads > 1:
        strategies = ["cuts", "no_cuts", "max_lp", "quick_restart_max_lp", "core", "pseudo_costs"][:threads]
        parameters.merge_text_format(
            'subsolver_params {name: "cuts" add_lp_constraints_lazily: false} '
            'subsolver_params {name: "no_cuts" add_lp_constraints_lazily: false cut_level: 0}'
        )
        parameters.subsolvers.extend(strategies)
        parameters.num_full_subsolvers = len(strategies)
        parameters.use_lns = parameters.use_feasibility_jump = threads > len(strategies)


class _Harvest(cp_model.CpSolverSolutionCallback):
    def __init__(self, contest: _Contest) -> None:
        super().__init__()
        self._contest = contest

    def on_solution_callback(self) -> None:
        self._contest.take(self.response_proto.solution)
