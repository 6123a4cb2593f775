"""Solves Markov chains by sums and products alone. Nothing is subtracted, so small probabilities keep their
digits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fpsearch.gts.explore.signals import Table
from fpsearch.gts.uniformisation import transitions_within
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import kernel

MAX_DENSE, MAX_ELIMINATED, MAX_SWEEPS = 3000, 700, 3000

Mask = NDArray[np.bool_]

_TOLERANCE = 1e-10


def at_times(
    rates: Any, start: Reals, kept: Mask, wanted: Reals, times: Sequence[float], context: RunContext
) -> Reals:
    """Returns, for each time, the expected value of each column of the state rewards `wanted`.

    The states that are not `kept` are absorbing. A small or stiff chain is solved with dense matrices. Any
    other is solved by uniformisation, whose steps are extrapolated once the distribution keeps its shape.
    """
    kept = kept & (rates.sum(axis=1) > 0)
    inner, leaving = rates[kept], rates.sum(axis=1)[kept]
    gains, inner, size = inner[:, ~kept] @ wanted[~kept], inner[:, kept], int(kept.sum())
    exits, ended = rates[kept][:, ~kept].sum(axis=1), start[~kept] @ wanted[~kept]
    if not size:
        return np.tile(ended, (len(times), 1))
    speed = 1.02 * leaving.max()
    dense_work = (
        (size + wanted.shape[1]) ** 3
        * (30 + math.log2(1 + speed * times[-1]))
        * len(set(np.diff([0, *times]).round(9)))
    )
    if size <= MAX_DENSE and dense_work < 20 * (speed * times[-1] + 100) * (inner.nnz + 10_000):
        return np.asarray(ended + _dense(inner, gains, exits, start[kept], wanted[kept], times, context))
    step = (inner / speed + sparse.diags_array(1 - leaving / speed)).T.tocsr()
    now, last = start[kept], _window(speed * times[-1])[0][-1]
    held, gained, inside = list[Reals](), [ended], np.ascontiguousarray(wanted[kept].T)
    gains, decay = np.ascontiguousarray(gains.T) / speed, 0.0
    while len(held) <= last:
        held.append(inside @ now)
        gained.append(gained[-1] + gains @ now)
        before, now = now, step @ now
        if len(held) % 16 == 0:
            context.check()
            if _is_steady(before, now, last - len(held)):
                decay = float(exits @ before / speed / before.sum()) if before.any() else 0.0
                break
    return np.array(
        [_mixed(np.array(held), np.array(gained), gains @ before, decay, speed * time) for time in times]
    )


def _dense(
    inner: Any,
    gains: Reals,
    exits: Reals,
    start: Reals,
    wanted: Reals,
    times: Sequence[float],
    context: RunContext,
) -> Reals:
    """Solves for `at_times` with dense matrices.

    The absorbing states are lumped into one state for each reward column, and one for the rest.
    """
    size, columns = wanted.shape
    rates = np.zeros((size + columns + 1, size + columns + 1))
    rates[:size] = np.column_stack([inner.toarray(), gains, np.maximum(exits - gains.sum(axis=1), 0)])
    now, found, steps = np.append(start, np.zeros(columns + 1)), [], dict[str, Reals]()
    for span in np.diff([0, *times]):
        context.check()
        if (key := f"{span:.13g}") not in steps:
            steps = {key: transitions_within(rates, span)}
        now = now @ steps[key]
        found.append(now[:size] @ wanted + now[size:-1])
    return np.array(found)


def _is_steady(before: Reals, after: Reals, steps_left: int) -> bool:
    """Says whether a step changed all probabilities by one factor, as every later step then will."""
    is_there = before > 1e-290
    if (after[~is_there] > 1e-280).any():
        return False
    ratios = after[is_there] / before[is_there]
    return not len(ratios) or bool(np.ptp(ratios) < max(_TOLERANCE / max(steps_left, 1), 4e-15))


def _window(mean: float) -> tuple[NDArray[np.int64], Reals]:
    """Returns the numbers of jumps that matter for a Poisson mean, and their probabilities.

    For a very large mean, evenly spaced numbers stand in for all.
    """
    if not mean:
        return np.zeros(1, np.int64), np.ones(1)
    spread, stride = math.sqrt(mean), 1 + int(math.sqrt(mean) / 10_000)
    jumps = np.arange(max(int(mean - 38 * spread), 0), int(mean + 12 * spread) + 120, stride)
    logarithms = np.append(0, np.cumsum(stride * np.log(mean / (jumps[1:] - (stride - 1) / 2))))
    weights = np.exp(logarithms - logarithms.max())
    return jumps, weights / weights.sum()


def _mixed(held: Reals, gained: Reals, gain: Reals, decay: float, mean: float) -> Reals:
    """Returns the rewards after each number of jumps, averaged with their Poisson probabilities.

    `held` and `gained` are the rewards in the kept and in the absorbing states. After the last computed step,
    the kept states lose the share `decay` in each step, and the absorbing states begin by gaining `gain`.
    """
    jumps, weights = _window(mean)
    known = np.minimum(jumps, len(held) - 1)
    beyond = (jumps - known)[:, None]
    lost = -np.expm1(beyond * math.log1p(-decay))
    more = gain * (lost / decay if decay else beyond)
    return weights @ (held[known] * np.exp(beyond * math.log1p(-decay)) + gained[known] + more)  # type: ignore[no-any-return]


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
    chances, sizes, hits = (np.bincount(labels, weights) for weights in (arrivals, None, target))
    total = chances[hits == sizes].sum()
    for label in np.flatnonzero((chances > 0) & (hits > 0) & (hits < sizes)):
        own = labels == label
        if (shares := stationary(rates if own.all() else rates[own][:, own], context)) is None:
            return None
        total += chances[label] * shares[target[own]].sum()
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
