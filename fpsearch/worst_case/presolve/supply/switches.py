"""Turns breakers into supply where that changes no impact, as for the segments of a water network.

A function is *owned* by another if its only rule has that one as its only member. The *block* of an owner is
all that it owns. Most rules of a block are redundant, since it is enough to break the block where supply
passes. A *switch* is a candidate that fails only as a primary failure, and whose only effect is to break the
one function that it owns. The switch can then take that function's place in the network.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fpsearch.propagation.kernel import FAULTY
from fpsearch.propagation.wiring import Integers, Rows, connect
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.presolve.graph import Mask, reached
from fpsearch.worst_case.presolve.merge import owners
from fpsearch.worst_case.presolve.simplify import simplify
from fpsearch.worst_case.problem import WiredProblem


def absorb_switches(problem: WiredProblem, context: RunContext) -> WiredProblem:
    """Returns a simplified problem with the same ranking and fewer rules, or the problem as it is."""
    owner = _owners(problem)
    if (redundant := _redundant(problem, owner)).any():
        context.check()
        problem = simplify(_rewired(problem, redundant, np.arange(len(owner))))
        owner = _owners(problem)
    if (switched := _switched(problem, owner)).any():
        context.check()
        problem = simplify(_rewired(problem, switched, np.where(switched, owner, np.arange(len(owner)))))
    return problem


def _owners(problem: WiredProblem) -> Integers:
    """Returns the owner of each function, or -1."""
    rules = problem.wiring.rules
    return owners(problem, rules.items.astype(np.int64), rules.owners())


def _redundant(problem: WiredProblem, owner: Integers) -> Mask:
    """Returns the owned functions whose rules can all be dropped at once.

    A function is an *exit* if its failure matters by itself, or if it feeds one outside its block. Supply
    that passes through a block to anything that matters meets an exit, so only exits need their rules. Of
    these, only the first on each way into the block need theirs.
    """
    wiring = problem.wiring
    consumer, supplier = wiring.suppliers.owners(), wiring.suppliers.items.astype(np.int64)
    inner = owner[consumer] == owner[supplier]
    is_exit = (wiring.cost > 0) | (np.diff(wiring.rules.start) > 0)
    is_exit[problem.constraints.required] = True
    is_exit[supplier[~inner]] = True
    is_entry = np.diff(wiring.suppliers.start) == 0
    is_entry[consumer[~inner]] = True
    passes = inner & ~is_exit[supplier]
    is_first = reached(supplier[passes], consumer[passes], is_entry, owner >= 0)
    return (owner >= 0) & ~(is_exit & is_first)


def _switched(problem: WiredProblem, owner: Integers) -> Mask:
    """Returns the functions that are no candidates, and whose owner is a switch."""
    wiring, constraints = problem.wiring, problem.constraints
    is_candidate = np.zeros(len(owner), np.bool_)
    is_candidate[constraints.candidates] = True
    is_switch = is_candidate & (wiring.cost == 0) & (np.diff(wiring.rules.start) == 1)
    is_switch &= (np.diff(wiring.suppliers.start) == 0) & (np.diff(wiring.consumers.start) == 0)
    is_switch[wiring.target] = is_switch[constraints.required] = False
    is_switched: Mask = (owner >= 0) & is_switch[owner] & ~is_candidate
    return is_switched


def _rewired(problem: WiredProblem, without_rules: Mask, into: Integers) -> WiredProblem:
    """Drops the rules of some functions, and moves each function's cost and connections `into` another."""
    wiring, constraints, count = problem.wiring, problem.constraints, len(into)
    rules = np.flatnonzero(~without_rules[wiring.target])
    members = wiring.rules.transposed(len(wiring.target)).taken(rules)
    cost, units = np.zeros(count, np.int64), [0] * count
    np.add.at(cost, into, wiring.cost)
    for stand_in, unit in zip(into.tolist(), problem.units, strict=True):
        units[stand_in] += unit
    wiring, base = connect(
        cost,
        members._replace(items=into[members.items].astype(np.uint32)),
        problem.base.missing[rules],
        wiring.target[rules],
        Rows.grouped(into[wiring.suppliers.owners()], into[wiring.suppliers.items], count),
    )
    down = problem.base.trail[: constraints.base_size]
    base.status[down], base.trail[: len(down)] = FAULTY, down
    required = np.unique(into[constraints.required]).astype(np.uint32)
    return replace(problem, units=units, wiring=wiring, base=base).with_constraints(required=required)
