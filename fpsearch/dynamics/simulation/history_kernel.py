"""The simulation kernel, which runs random histories on a netlist.

Invariant: each history has its own stream of random numbers, and begins in the same state to the last bit. So
no result depends on which thread runs which history. The streams are SplitMix64 and not NumPy's, because its
state is one word, which the kernel can seed for each history at almost no cost.

A *move* is a transition, numbered as in `CompiledSystem`.
An exponential move is a leaf of a binary tree of summed rates, from which the next is drawn. Any other move
has a due date, in a binary tree of minima. After a firing, only the moves whose alarm node was raised are
scheduled again.

Importance sampling keeps the failures in a tree of their own. Up to the next event of another kind, a failure
is made likelier than it is (*forcing*), and the choice among failures has changed odds (*failure biasing*).
The *weight* of a history is its likelihood ratio: its true probability over the probability with which it was
drawn. The *level* is the number of variables that failures assign and that differ from their initial values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.gts.explore.arrays import GUARD, RISK, STEPS, STEPS_END
from fpsearch.gts.explore.netlist_kernel import (
    NEED,
    NEXT,
    PENDING,
    Net,
    NetValues,
    Table,
    put,
    read,
    revert,
    settle,
)
from fpsearch.propagation.wiring import Integers, Reals, signed
from fpsearch.runtime.jit import helper, inlined, kernel

EXPONENTIAL, DIRAC, CONSTANT, UNIFORM, WEIBULL, CURVE = range(6)
LAW, ARGUMENTS, ARGUMENTS_END, LEAF, TREE, MEMORY, PRIORITY = range(7)
"""These are the columns of `HistoryPlan.timing`."""
PLAIN, FAILURES, BIASED, DATES = range(4)
"""These are the trees: unforced rates, the true rates of failures, their biased rates, and due dates."""
DONE, FAULT, ENDLESS, BAD_DELAY, TOO_LONG = range(5)
"""The kernel returns one of these statuses."""
HISTORY, FIRINGS, TRACED, CULPRIT, LONGEST = range(5)
"""These are the registers.

`LONGEST` is the most firings that a history may have, and another thread cancels a run by setting it to 0.
`CULPRIT` is the move whose delay has no meaning.
"""
INDICATORS = AT_END, EVER, VALUE, SOJOURN, MEAN_VALUE, OCCURRENCES, FIRST, BETWEEN = range(8)
COUNT, SUM, SQUARES = range(3)
"""Each indicator has a count, a sum and a sum of squares.

The count is of the histories that contribute to it.
"""

LEVELS = 8
"""Each level below this has its own forcing rate, and higher levels share the last."""
AT_ONE_DATE, PER_HISTORY = 200_000, 20_000_000

_OFF, _ON, _ANEW = range(3)
"""A dated move is disabled, or is enabled, or has a date that no longer counts and must be replaced."""
_SAME_DATE = 1 + 1e-12
_MOST_FORCED, _TRUE_ODDS = 0.7, 0.2
_ONE = np.uint64(1)
_GOLDEN, _MIX_1, _MIX_2 = (
    np.uint64(0x9E3779B97F4A7C15),
    np.uint64(0xBF58476D1CE4E5B9),
    np.uint64(0x94D049BB133111EB),
)


class HistoryPlan(NamedTuple):
    """The inputs of a simulation, which no history changes. Checkpoints hold its digest."""

    moves: Table  # this and `steps` are as in `Moves`
    steps: Table
    timing: Table  # by move
    arguments: Table  # literals
    owners: Table
    """Row 0 is for the trees of rates, and row 1 for the tree of dates.

    Column 0 has the number of leaves, and the column of each leaf has its move.
    """
    expectation: Reals
    slots: Table
    """Says for each node whether a failure assigns it."""
    initial: Reals
    dates: Reals
    forcing: Reals
    """The forcing rate of each level, and then 0 for while the target holds.

    It is empty without importance sampling.
    """
    bias: Reals  # by move
    target: int
    fault: int
    seed: int


class HistoryState(NamedTuple):
    """The state of the current history apart from its variables, and the kernel's working memory."""

    trees: Reals
    left: Reals
    """Each dated move has the delay that it remembers or -1, and `_OFF`, `_ON` or `_ANEW`."""
    starters: Table
    """The dated moves that each history schedules anew: those enabled at first, and those with memory.

    Any other is unscheduled by its alarm when the variables return to their initial values.
    """
    effects: Reals
    changed: Table
    """Column 0 has a count and then the changed slots. Column 1 says whether each slot is listed."""
    initial: NetValues
    reverted: Table
    stack: Table
    random: NDArray[np.uint64]
    trace: Reals  # a ring of the last firings: a date and a transition
    registers: Integers


class KernelSums(NamedTuple):
    """The arrays to which the kernel adds each history."""

    moments: Reals  # by date and indicator
    learned: Reals
    """The statistics that tune importance sampling, summed by weight over histories that hit the target.

    They are the failures at each level, the time at each level, and the firings of each move.
    """
    own: Reals  # the same for the current history
    fired: Reals  # the firings of each dated move


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    """Scrambles 64 bits with the finaliser of SplitMix64."""
    bits = (bits ^ bits >> np.uint64(30)) * _MIX_1
    bits = (bits ^ bits >> np.uint64(27)) * _MIX_2
    return bits ^ bits >> np.uint64(31)


@inlined
def _uniform(random: NDArray[np.uint64]) -> float:
    """Returns a random number strictly between 0 and 1."""
    random[0] += _GOLDEN
    return (float(signed(_mixed(random[0]) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def _set_rate(trees: Reals, tree: int, leaf: int, rate: float) -> None:
    """Sets a leaf of a tree of rates, and updates the sums above it."""
    at = np.uint64(leaf)
    trees[tree, at] = rate
    while at > 1:
        rate += trees[tree, at ^ _ONE]
        at >>= _ONE
        trees[tree, at] = rate


@inlined
def _drawn(trees: Reals, tree: int, leaves: int, share: float) -> int:
    """Returns the leaf of a tree of rates at which the given share of the total rate is reached."""
    at, point = _ONE, share * trees[tree, 1]
    while signed(at) < leaves:
        at += at
        goes_right = (point >= trees[tree, at]) & (trees[tree, at + _ONE] > 0)
        point -= trees[tree, at] * goes_right
        at += np.uint64(goes_right)
    return signed(at)


@inlined
def _set_date(trees: Reals, leaf: int, date: float) -> None:
    """Sets a leaf of the tree of dates, and updates the minima above it."""
    at = np.uint64(leaf)
    trees[DATES, at] = date
    while at > 1:
        date = min(date, trees[DATES, at ^ _ONE])
        at >>= _ONE
        trees[DATES, at] = date


@inlined
def _refresh(plan: HistoryPlan, state: HistoryState, values: Reals, move: int, now: float) -> bool:
    """Schedules or unschedules a move, as its guard says. Returns False if its delay has no meaning."""
    timing, is_on = plan.timing, read(values, plan.moves[move, GUARD]) != 0
    if timing[move, LAW] == EXPONENTIAL:
        rate = read(values, plan.arguments[timing[move, ARGUMENTS]]) if is_on else 0.0
        _set_rate(state.trees, timing[move, TREE], timing[move, LEAF], rate)
        if timing[move, TREE] == FAILURES:
            _set_rate(state.trees, BIASED, timing[move, LEAF], plan.bias[move] if rate else 0.0)
        return rate >= 0
    before = state.left[move, 1]
    if before == (_ON if is_on else _OFF):
        return True
    delay, state.left[move, 1] = math.inf, _ON if is_on else _OFF
    if is_on:
        delay = state.left[move, 0]
        if delay < 0 and timing[move, LAW] == DIRAC:
            state.random[0] += _GOLDEN  # every delay takes one number of the stream
            delay = read(values, plan.arguments[timing[move, ARGUMENTS]])
        elif delay < 0:
            delay = _delay(timing, plan.arguments, values, move, _uniform(state.random))
    elif before == _ON and timing[move, MEMORY]:
        state.left[move, 0] = max(state.trees[DATES, timing[move, LEAF]] - now, 0.0)
    _set_date(state.trees, timing[move, LEAF], now + delay)
    return bool(delay >= 0)


@helper
def _delay(timing: Table, arguments: Table, values: Reals, move: int, share: float) -> float:
    """Returns the quantile `share` of a random delay, or a negative number if an argument is out of range."""
    law, first, end = timing[move, LAW], timing[move, ARGUMENTS], timing[move, ARGUMENTS_END]
    one, other = read(values, arguments[first]), read(values, arguments[min(first + 1, end - 1)])
    if law == CONSTANT:
        return -1.0 if not 0 <= one <= 1 else 0.0 if share < one else math.inf
    if law == UNIFORM:
        return one + (other - one) * share if 0 <= one <= other else -1.0
    if law == WEIBULL:
        return one * math.pow(-math.log(share), 1 / other) if min(one, other) > 0 else -1.0
    time, probability = one, 0.0
    for at in range(first, end, 2):
        later, higher = read(values, arguments[at]), read(values, arguments[at + 1])
        if share <= higher:
            return time + (later - time) * (share - probability) / (higher - probability)
        time, probability = later, higher
    return math.inf


@inlined
def _due(plan: HistoryPlan, state: HistoryState) -> int:
    """Returns the next dated move: the earliest, then of the highest priority, then drawn by expectation."""
    trees, stack, leaves = state.trees, state.stack, plan.owners[1, 0]
    chosen, total, limit = -1, 0.0, trees[DATES, 1] * _SAME_DATE
    stack[0], top = 1, _ONE
    while top:
        top -= _ONE
        at = np.uint64(stack[top])
        while (
            signed(at) < leaves
        ):  # go to the rightmost leaf that is due, and stack the other branches that are
            at += at
            goes_right = trees[DATES, at + _ONE] <= limit
            stack[top] = at
            top += np.uint64(goes_right & (trees[DATES, at] <= limit))
            at += np.uint64(goes_right)
        move = plan.owners[1, at]
        lead = (
            1 if chosen < 0 else signed(plan.timing[move, PRIORITY]) - signed(plan.timing[chosen, PRIORITY])
        )
        if lead >= 0:
            total = plan.expectation[move] + (0.0 if lead else total)
            chosen = move if lead or _uniform(state.random) * total < plan.expectation[move] else chosen
    return int(chosen)


@inlined
def _restart(net: Net, signals: NetValues, state: HistoryState) -> None:
    """Puts the changed slots back to their initial values, and with them the whole netlist."""
    changed, initial, count = state.changed, state.initial.values, 0
    for position in range(1, changed[0, 0] + 1):
        slot = changed[position, 0]
        changed[slot, 1] = 0
        if signals.values[slot] != initial[slot]:
            signals.values[slot], state.reverted[count] = initial[slot], slot
            count += 1
    changed[0, 0] = 0
    revert(net, signals, state.initial, state.reverted, count)


@inlined
def _fire(net: Net, signals: NetValues, plan: HistoryPlan, state: HistoryState, move: int) -> int:
    """Makes the assignments of a move, and returns the change in the level."""
    values, effects, changed, count, rise = signals.values, state.effects, state.changed, 0, 0
    first, end = plan.moves[move, STEPS], plan.moves[move, STEPS_END]
    for at in range(first, end):
        effects[count], count = (
            read(values, plan.steps[at, 2]) if read(values, plan.steps[at, 1]) else math.nan,
            count + 1,
        )
    for at in range(first, end):
        slot, value = plan.steps[at, 0], effects[signed(at) - signed(first)]
        if value != values[slot] and not math.isnan(value):
            if plan.slots[slot]:
                rise += (1 if value != plan.initial[slot] else 0) - (
                    1 if values[slot] != plan.initial[slot] else 0
                )
            put(net, signals, slot, value)
            if not changed[slot, 1]:
                changed[0, 0] += 1
                changed[slot, 1], changed[changed[0, 0], 0] = 1, slot
    return rise


@inlined
def _add(moments: Reals, date: int, indicator: int, value: float, counts: bool) -> None:
    """Adds one history's value of an indicator to its moments, if it `counts`."""
    if counts:
        moments[date, indicator, COUNT] += 1
        moments[date, indicator, SUM] += value
        moments[date, indicator, SQUARES] += value * value


@inlined
def _forced(plan: HistoryPlan, state: HistoryState, level: int, span: float) -> tuple[int, float, float]:
    """Draws a forced failure within the span.

    Returns the move or -1, the time that passes, and the factor for the history's weight.
    """
    trees, random, total = state.trees, state.random, state.trees[FAILURES, 1]
    if not total * span:
        return -1, span, 1.0
    true = -math.expm1(-total * span)
    made = max(true, min(-math.expm1(-plan.forcing[level] * span), _MOST_FORCED))
    if _uniform(random) >= made:
        return -1, span, math.exp(-total * span) / (1 - made)
    tree = FAILURES if _uniform(random) < _TRUE_ODDS else BIASED
    leaf = _drawn(trees, tree, plan.owners[0, 0], _uniform(random))
    share = trees[FAILURES, leaf] / total
    odds = _TRUE_ODDS * share + (1 - _TRUE_ODDS) * trees[BIASED, leaf] / trees[BIASED, 1]
    return (
        int(plan.owners[0, leaf]),
        -math.log1p(-true * _uniform(random)) / total,
        true / made * share / odds,
    )


@inlined
def _history(net: Net, signals: NetValues, plan: HistoryPlan, state: HistoryState, sums: KernelSums) -> int:
    """Runs one history, adds its indicators to the sums, and returns a status."""
    values, dates = signals.values, plan.dates
    trees, registers, random = state.trees, state.registers, state.random
    alarms, is_rare = len(signals.queues) - 1, len(plan.forcing) > 0
    now, date, firings, at_this_date, level, move = 0.0, 0, 0, 0, 0, -1
    value, since, area, sojourn = 0.0, 0.0, 0.0, 0.0  # the target's value, since when, and its integrals
    occurrences, first, last = 0, 0.0, 0.0  # how often the target has begun to hold, and when
    weight, first_weight = 1.0, 0.0  # the weight now, and at the first occurrence
    started, status = 0, DONE  # how many of the starters have been scheduled
    while True:
        if signals.queues[PENDING]:
            settle(net, signals)
        while status == DONE and (signals.queues[alarms] >= 0 or move >= 0 or started < len(state.starters)):
            if started < len(state.starters):
                move, started = state.starters[started], started + 1
            if move >= 0:
                state.left[move, 0], state.left[move, 1] = -1, _ANEW
            else:
                node = signals.queues[alarms]
                signals.queues[alarms], signals.marks[node, NEXT] = signals.marks[node, NEXT], 0
                move = net.nodes[node, NEED]
            if not _refresh(plan, state, values, move, now):
                status, registers[CULPRIT] = BAD_DELAY, move
            move = -1
        if status != DONE or read(values, plan.fault):
            status = status if status != DONE else FAULT
            break
        due = trees[DATES, 1]
        if due > now * _SAME_DATE:
            at_this_date, new = 0, read(values, plan.target)
            if new != value:
                area, sojourn = area + value * (now - since), sojourn + (now - since if value else 0.0)
                if not value:
                    first, first_weight = (first, first_weight) if occurrences else (now, weight)
                    occurrences, last = occurrences + 1, now
                value, since = new, now
            end = min(due, dates[date])
            span = max(end - now, 0.0)
            wait = -math.log(_uniform(random)) / trees[PLAIN, 1] if trees[PLAIN, 1] else math.inf
            if is_rare:
                depth = -1 if value else min(level, LEVELS - 1)
                move, passed, factor = _forced(plan, state, depth, min(wait, span))
                weight, wait = weight * factor, passed if move >= 0 else wait
                if not occurrences:
                    sums.own[LEVELS + depth] += passed
                    sums.own[depth] += 1 if move >= 0 else 0
                    sums.own[2 * LEVELS + max(move, 0)] += 1 if move >= 0 else 0
            if move < 0 and wait < span:
                move = plan.owners[0, _drawn(trees, PLAIN, plan.owners[0, 0], _uniform(random))]
            now = now + wait if move >= 0 else max(now, end)
            if move < 0 and due > dates[date] * _SAME_DATE:
                moments, rest, time = sums.moments, now - since, dates[date]
                _add(moments, date, AT_END, weight, value != 0)
                _add(moments, date, EVER, first_weight, occurrences > 0)
                if occurrences and not is_rare:
                    _add(moments, date, VALUE, value, value != 0)
                    _add(moments, date, SOJOURN, sojourn + (rest if value else 0.0), True)
                    _add(moments, date, MEAN_VALUE, (area + value * rest) / time if time else value, True)
                    _add(moments, date, OCCURRENCES, occurrences, True)
                    _add(moments, date, FIRST, first, True)
                    _add(moments, date, BETWEEN, (last - first) / max(occurrences - 1, 1), occurrences > 1)
                date += 1
                if date == len(dates):
                    break
                continue
        is_dated = move < 0
        if is_dated:
            move = _due(plan, state)
            sums.fired[move] += 1
        at = firings & len(state.trace) - 1
        state.trace[at, 0], state.trace[at, 1], firings, at_this_date = (
            now,
            move,
            firings + 1,
            at_this_date + 1,
        )
        if read(values, plan.moves[move, RISK]) or at_this_date > AT_ONE_DATE or firings > registers[LONGEST]:
            status = (
                ENDLESS if at_this_date > AT_ONE_DATE else TOO_LONG if firings > registers[LONGEST] else FAULT
            )
            break
        level += _fire(net, signals, plan, state, move)
        move = move if is_dated else -1
    registers[FIRINGS], registers[TRACED] = registers[FIRINGS] + firings, firings
    for at in range(len(sums.own)):
        sums.learned[at], sums.own[at] = sums.learned[at] + first_weight * sums.own[at], 0
    return status


@kernel
def run(
    net: Net,
    signals: NetValues,
    plan: HistoryPlan,
    state: HistoryState,
    sums: KernelSums,
    end: int,
    quota: int,
) -> int:
    """Runs the histories from the `HISTORY` register up to `end`, or for about `quota` firings."""
    registers = state.registers
    quota += registers[FIRINGS]
    while registers[HISTORY] < end and registers[FIRINGS] < quota and registers[LONGEST]:
        state.random[0] = _mixed(
            _mixed(np.uint64(plan.seed) + _GOLDEN) ^ _mixed(np.uint64(registers[HISTORY]) * _GOLDEN)
        )
        _restart(net, signals, state)
        status = _history(net, signals, plan, state, sums)
        if status != DONE:
            return status
        registers[HISTORY] += 1
    return DONE
