"""Makes a problem smaller without changing its ranking.

Functions keep their numbers, so answers need no translation. One that is dropped or merged away is left
without cost or connection. Two candidates are never merged, since each is a scenario of its own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fpsearch.propagation.kernel import FAULTY, WORKING
from fpsearch.propagation.wiring import Rows, connect
from fpsearch.worst_case.presolve.graph import Mask, reached
from fpsearch.worst_case.presolve.merge import Causes, Merged, merge
from fpsearch.worst_case.problem import WiredProblem


def simplify(problem: WiredProblem, spared: Mask | None = None) -> WiredProblem:
    """Drops what cannot fail or cannot reach a cost, and merges functions that only fail together.

    `spared` marks functions that work in every scenario of the ranking.
    """
    wiring, count = problem.wiring, len(problem.wiring.cost)
    trail, missing = problem.everything_failed()
    can_fail = np.zeros(count, np.bool_)
    can_fail[trail] = True
    if spared is not None:
        can_fail &= ~spared

    rule, member = wiring.rules.items.astype(np.int64), wiring.rules.owners()
    consumer, supplier = wiring.suppliers.owners(), wiring.suppliers.items.astype(np.int64)
    breaks = can_fail[member] & (missing[rule] <= 0) & can_fail[wiring.target[rule]]
    # A function with a supplier that cannot fail is as good as a source.
    always_works = ~can_fail[supplier] & (problem.base.status[supplier] == WORKING)
    is_safe = np.bincount(consumer[always_works], minlength=count) > 0
    feeds = can_fail[supplier] & can_fail[consumer] & ~is_safe[consumer]

    matters = can_fail & (wiring.cost > 0)
    matters[problem.constraints.required] = can_fail[problem.constraints.required]
    effects = np.concatenate([wiring.target[rule[breaks]], consumer[feeds]])
    inputs = np.concatenate([member[breaks], supplier[feeds]])
    matters = reached(effects, inputs, matters, can_fail)
    breaks &= matters[wiring.target[rule]]
    feeds &= matters[consumer]
    causes = Causes(rule[breaks], member[breaks], consumer[feeds], supplier[feeds])
    problem = problem.without(np.flatnonzero(~matters))
    return _rewired(problem, causes, matters, merge(problem, causes, trail[matters[trail]]))


def _rewired(problem: WiredProblem, causes: Causes, matters: Mask, merged: Merged) -> WiredProblem:
    """Returns the problem with only these causes, and with each merged function's cost on its stand-in."""
    wiring, constraints, into = problem.wiring, problem.constraints, merged.into
    count, down = len(into), problem.base.trail[: constraints.base_size]
    counted = matters.copy()
    counted[down] = True
    cost = np.zeros(count, np.int64)
    np.add.at(cost, into[counted], wiring.cost[counted])
    exact = np.zeros(count, object)  # Python's whole numbers, which have no limit
    np.add.at(exact, into[counted], np.array(problem.units, object)[counted])

    breaks = (into == np.arange(count))[wiring.target[causes.rule]]
    rules, numbers = np.unique(causes.rule[breaks], return_inverse=True)
    feeds = merged.keeps_suppliers[causes.consumer] & (into[causes.consumer] != into[causes.supplier])
    links = np.unique(into[causes.consumer[feeds]] * count + into[causes.supplier[feeds]])
    wiring, base = connect(
        cost,
        Rows.grouped(numbers, into[causes.member[breaks]], len(rules)),
        problem.base.missing[rules],
        wiring.target[rules],
        Rows.grouped(links // count, links % count, count),
    )
    base.status[down], base.trail[: len(down)] = FAULTY, down
    required = np.unique(into[constraints.required]).astype(np.uint32)
    return replace(problem, units=exact.tolist(), wiring=wiring, base=base).with_constraints(
        required=required
    )
