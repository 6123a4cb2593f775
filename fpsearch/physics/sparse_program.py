"""States the DC power flow as one sparse linear program for HiGHS.

It is far slower than `redispatch`, and takes over where that cannot vouch for its solution.
"""

from __future__ import annotations

import numpy as np

from fpsearch.errors import InputError
from fpsearch.physics.explanation import Routing
from fpsearch.physics.network import Network
from fpsearch.physics.sensitivities import scaled_reactance
from fpsearch.propagation.wiring import Indices, Reals

LEAST_PRICE = 1e-7
"""A capacity binds if one more unit of it saves more than this share of the mean priority."""


_FREE_DEMAND = 1e-8
"""A demand without a cost gets this one, so that it is served where that harms no other."""


def solve_sparse(network: Network, cost_at: Reals, dead: Indices) -> Routing:
    """Returns the routing that loses the least without the dead arcs. `cost_at` is each node's cost."""
    from scipy import sparse
    from scipy.optimize import linprog

    arcs, nodes = len(network.tail), len(network.demand)
    works = np.ones(arcs, np.bool_)
    works[dead] = False
    ones, numbers = np.ones(arcs), np.arange(arcs)
    ends = np.concatenate([network.head, network.tail]), np.concatenate([numbers, numbers])
    incidence = sparse.csr_array((np.concatenate([ones, -ones]), ends), shape=(nodes, arcs))
    lines = np.flatnonzero(works & ~np.isnan(network.reactance))
    reactance = sparse.diags_array(np.nan_to_num(scaled_reactance(network))).tocsr()
    # The variables are each arc's flow, each node's shortage, and each node's angle.
    matrix = sparse.block_array(
        [
            [incidence[1:], sparse.eye_array(nodes, format="csr")[1:], None],
            [reactance[lines], None, incidence.T.tocsr()[lines]],
        ]
    )
    priority = cost_at / np.where(network.demand > 0, network.demand, 1)
    mean_priority = cost_at.sum() / network.demand.sum() if cost_at.any() else 1
    scale = network.demand.sum() / 1e4 or 1
    lower = np.concatenate([np.where(works, -network.backward, 0), np.zeros(nodes), np.full(nodes, -np.inf)])
    upper = np.concatenate([np.where(works, network.forward, 0), network.demand, np.full(nodes, np.inf)])
    solved = linprog(
        np.concatenate(
            [np.zeros(arcs), np.where(priority > 0, priority / mean_priority, _FREE_DEMAND), np.zeros(nodes)]
        ),
        A_eq=matrix,
        b_eq=np.concatenate([network.demand[1:] / scale, np.zeros(len(lines))]),
        bounds=np.column_stack([lower, upper]) / scale,
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if solved.status != 0:
        raise InputError(
            "the DC power flow cannot be solved; look for reactances or capacities of extreme size"
        )
    flow = solved.x[:arcs] * scale
    price = solved.lower.marginals[:arcs] * (network.backward > 0) - solved.upper.marginals[:arcs]
    worth = np.append(0, solved.eqlin.marginals[: nodes - 1]) * mean_priority
    return Routing(
        flow, solved.x[arcs : arcs + nodes] * scale, price * (price > LEAST_PRICE) * mean_priority, worth
    )
