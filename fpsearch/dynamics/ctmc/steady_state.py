"""Computes the long-run figures of a CTMC: its steady state, and the mean time to a target.

The solvers never subtract, so tiny probabilities keep their digits. The linear solvers of SciPy are not used
because elimination on a generator subtracts nearly equal numbers when the rates differ widely.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from fpsearch.dynamics.ctmc.transient import MAX_DENSE, Mask
from fpsearch.gts.explore.netlist_kernel import Table
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import kernel

MAX_ELIMINATED, MAX_SWEEPS = 700, 3000
"""A chain with more states than the first is iterated, for at most as many sweeps as the second."""


def reaching(rates: Any, sources: Mask) -> Mask:
    """Returns the states that can be reached from the sources, the sources included."""
    from scipy.sparse import csgraph

    with_root = sparse.block_array(
        [[rates, sparse.csr_array((len(sources), 1))], [sparse.csr_array(sources[None, :] * 1.0), None]]
    )
    found = np.zeros(len(sources) + 1, np.bool_)
    found[csgraph.breadth_first_order(with_root.tocsr(), len(sources), return_predecessors=False)] = True
    return found[:-1]


def sojourns(rates: Any, start: Reals, inside: Mask, context: RunContext) -> Reals | None:
    """Returns the mean time spent in each `inside` state before the chain leaves them, or None.

    Every such state must be reachable and have a way out. The times follow from the steady state of the chain
    that restarts whenever it leaves. None means that iteration did not converge.
    """
    exits, entry = rates[inside][:, ~inside].sum(axis=1), start[inside]
    again = sparse.block_array(
        [
            [rates[inside][:, inside], sparse.csr_array(exits[:, None])],
            [sparse.csr_array(entry[None, :]), None],
        ]
    )
    return None if (shares := stationary(again.tocsr(), context)) is None else shares[:-1] / shares[-1]


def mean_time_to(rates: Any, start: Reals, target: Mask, context: RunContext) -> float | None:
    """Returns the mean time until a target state is first entered, or None if iteration fails.

    The time is infinite if the chain may never enter one.
    """
    until = sparse.diags_array(1.0 * ~target) @ rates
    until.eliminate_zeros()
    if not (inside := reaching(until, start > 0) & ~target).any():
        return 0.0
    if not reaching(until.T, target)[inside].all():
        return math.inf
    return None if (times := sojourns(rates, start, inside, context)) is None else float(times.sum())


def long_run(rates: Any, start: Reals, target: Mask, context: RunContext) -> float | None:
    """Returns the limit of the probability of the target states, or None if iteration does not converge.

    Each closed class of states has its own steady state, which is weighted by the probability of ending
    there.
    """
    from scipy.sparse import csgraph

    _, labels = csgraph.connected_components(rates, connection="strong")
    tails = np.repeat(labels, np.diff(rates.indptr))
    is_closed = ~np.isin(labels, tails[tails != labels[rates.indices]])
    arrivals = start * is_closed
    if not is_closed.all() and (passing := reaching(rates, start > 0) & ~is_closed).any():
        if (times := sojourns(rates, start, passing, context)) is None:
            return None
        arrivals = arrivals + times @ rates[passing] * is_closed
    probabilities, sizes, hits = (np.bincount(labels, weights) for weights in (arrivals, None, target))
    total = probabilities[hits == sizes].sum()
    for label in np.flatnonzero((probabilities > 0) & (hits > 0) & (hits < sizes)):
        own = labels == label
        if (shares := stationary(rates if own.all() else rates[own][:, own], context)) is None:
            return None
        total += probabilities[label] * shares[target[own]].sum()
    return min(float(total), 1.0)


def stationary(rates: Any, context: RunContext) -> Reals | None:
    """Returns the steady state of an irreducible chain, or None if it is large and iteration fails."""
    size = rates.shape[0]
    if size > MAX_ELIMINATED:
        jit.expect_heavy_work()
        inward, leaving = rates.T.tocsr(), rates.sum(axis=1)
        # A part of the chain that is hardly ever left would settle, wrongly, at whatever it began with.
        one = _iterated(inward, leaving, np.ones(size), context)
        other = None if one is None else _iterated(inward, leaving, one * np.linspace(1, 1.01, size), context)
        if one is not None and other is not None and np.allclose(one, other, rtol=1e-9, atol=1e-290):
            return one
    return _eliminated(rates.toarray(), context) if size <= MAX_DENSE else None


def _eliminated(rates: Reals, context: RunContext) -> Reals:
    """Returns the steady state by the elimination of Grassmann, Taksar and Heyman. Overwrites `rates`."""
    for last in range(len(rates) - 1, 0, -1):
        context.check()
        rates[:last, last] /= rates[last, :last].sum()
        rows = np.flatnonzero(rates[:last, last])
        rates[rows, :last] += np.outer(rates[rows, last], rates[last, :last])
    shares = np.ones(len(rates))
    for state in range(1, len(rates)):
        shares[state] = shares[:state] @ rates[:state, state]
        shares[: state + 1] /= max(shares[state], 1)
    return shares / shares.sum()  # type: ignore[no-any-return]


def _iterated(inward: Any, leaving: Reals, shares: Reals, context: RunContext) -> Reals | None:
    """Returns the steady state by Gauss-Seidel iteration from `shares`, or None if it does not converge."""
    start, sources = inward.indptr.astype(np.int32, copy=False), inward.indices.astype(np.int32, copy=False)
    for sweep in range(MAX_SWEEPS):
        context.check()
        change = _sweep(start, sources, inward.data, leaving, shares, 0.0 if sweep < 60 else 0.2)
        shares /= shares.sum()
        if change < 1e-13:
            return shares
    return None


@kernel
def _sweep(
    start: Table, sources: Table, rates: Reals, leaving: Reals, shares: Reals, damping: float
) -> float:
    """Makes one damped Gauss-Seidel sweep over `shares`, and returns the largest relative change."""
    change = 0.0
    for state in range(len(shares)):
        inflow = 0.0
        for at in range(start[state], start[state + 1]):
            inflow += rates[at] * shares[sources[at]]
        new = damping * shares[state] + (1 - damping) * inflow / leaving[state]
        change = max(change, abs(new - shares[state]) / (new + 1e-280))
        shares[state] = new
    return change
