"""Sets CP-SAT up to be exact, and to stop when the run context does."""

from __future__ import annotations

from ortools.sat.python import cp_model

from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import run_in_threads


def exact_solver(threads: int, largest_sum: int | None) -> cp_model.CpSolver:
    """Returns a solver that proves its optimum.

    `largest_sum` is the greatest sum of the coefficients in any one constraint. The solver's presolve is
    switched off if that is large or None.
    """
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0
    # The presolve of OR-Tools 9.15 adds coefficients in 32 bits, and then proves wrong answers
    # (google/or-tools#5293).
    solver.parameters.cp_model_presolve = largest_sum is not None and largest_sum < 2**30
    return solver


def is_feasible(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    context: RunContext,
    callback: cp_model.CpSolverSolutionCallback | None = None,
) -> bool:
    """Solves the model, and tells whether it is feasible. If it is, the solver then holds an optimum.

    Raises `Stopped` if the deadline passes before either answer is proven.
    """
    statuses = []
    run_in_threads(context, [lambda: statuses.append(solver.solve(model, callback))], stop=solver.stop_search)
    if statuses[0] not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        context.check()
        raise RuntimeError(f"CP-SAT gave up: {solver.status_name(statuses[0])} {solver.solution_info()}")
    return statuses[0] == cp_model.OPTIMAL
