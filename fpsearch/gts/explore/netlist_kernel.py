"""Evaluates a netlist incrementally: when an input changes, only the nodes that depend on it are updated.

Invariant: a node whose value may be out of date waits in the queue of its level. A node has a higher level
than its inputs, so emptying the queues from the lowest level up evaluates each node at most once. The members
of a loop share one level. A `LOOP` node stands for them all, and is queued in their place.

Every value is a float, and within a loop NaN means "not known yet". A *literal* is twice the number of a
node, plus 1 for its negation. Node 0 is the constant 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Reals, signed
from fpsearch.runtime.jit import helper, inlined, kernel

Table = NDArray[np.int32]

GATE, COUNT, EQUAL, LESS, CHOICE, FIRST, SUM, PRODUCT, MINIMUM, MAXIMUM = range(10)
NEGATIVE, ABSOLUTE, FLOOR, CEILING, EXPONENTIAL, LOGARITHM, ROOT, QUOTIENT, MODULO, POWER = range(10, 20)
TOO_LARGE, LOOP, INPUT, ALARM = range(20, 24)
"""These are the kinds of node.

A `GATE` is true if at least `NEED` of its inputs are. `FIRST` is a flow in a loop, whose inputs are its
default and then pairs of a condition and a value. Undefined arithmetic gives infinity, which `TOO_LARGE`
detects. An `ALARM` has no value: when an input changes it joins the last queue, which the caller empties.
"""

KIND, NEED, LEVEL, INPUTS, OUTPUTS, END = range(6)
HELD, NEXT = 0, 1
PENDING, LOWEST = 0, 1
"""These are the registers: the number of queued nodes, and a level below which all queues are empty."""

_MOST_EXACT = 2.0**53


class Net(NamedTuple):
    """The structure of a netlist, which never changes."""

    nodes: Table  # INPUTS, OUTPUTS and END cut two ranges out of the links
    links: Table  # literals; a loop's inputs are its members, and `NEED` of them its flows


class NetValues(NamedTuple):
    """The current values of a netlist's nodes, and the queues of nodes to update."""

    values: Reals  # twice the nodes: the second half is where loops are solved
    marks: Table  # by node: how many inputs hold, and the next in its queue, which is 0 if it is in none
    queues: Table  # two registers, then the first node of each level from 2 on, or -1


@inlined
def read(values: Reals, literal: int) -> float:
    """Returns the value of a literal."""
    return 1.0 - values[literal >> 1] if literal & 1 else values[literal >> 1]  # type: ignore[no-any-return]


@inlined
def put(net: Net, signals: NetValues, node: int, value: float) -> None:
    """Sets a node to a value that differs from its old one, and queues the nodes that this may change."""
    nodes, values, marks = net.nodes, signals.values, signals.marks
    values[node] = value
    for at in range(nodes[node, OUTPUTS], nodes[node, END]):
        link = net.links[at]
        output = link >> 1
        kind = nodes[output, KIND]
        if kind <= COUNT:
            held = marks[output, HELD] + (1 if (value != 0) != (link & 1 == 1) else -1)
            marks[output, HELD] = held
            if kind == GATE and (held >= nodes[output, NEED]) == (values[output] != 0):
                continue
        elif kind == TOO_LARGE and abs(value) < _MOST_EXACT and not values[output]:
            continue
        if kind != ALARM:
            _wake(net, signals, output)
        else:
            _raise(signals, output)


@inlined
def _raise(signals: NetValues, alarm: int) -> None:
    """Puts an alarm in the last queue, unless it is there already."""
    if not signals.marks[alarm, NEXT]:
        last = len(signals.queues) - 1
        signals.marks[alarm, NEXT], signals.queues[last] = signals.queues[last], alarm


@inlined
def _wake(net: Net, signals: NetValues, node: int) -> None:
    """Queues a node, unless it is queued already."""
    queues, level = signals.queues, net.nodes[node, LEVEL]
    if not signals.marks[node, NEXT]:
        signals.marks[node, NEXT], queues[level] = queues[level], node
        queues[LOWEST] = min(queues[LOWEST], level)
        queues[PENDING] += 1


@helper
def settle(net: Net, signals: NetValues) -> None:
    """Updates the queued nodes, lowest level first, until all values are up to date."""
    nodes, values, marks, queues = net.nodes, signals.values, signals.marks, signals.queues
    level = np.uint64(queues[LOWEST])  # compiled code need not test an unsigned index for a sign
    while queues[PENDING]:
        node = queues[level]
        while node < 0:
            level += np.uint64(1)
            node = queues[level]
        queues[level], marks[node, NEXT] = marks[node, NEXT], 0
        queues[PENDING] -= 1
        kind = nodes[node, KIND]
        if kind == GATE:
            value = 1.0 if marks[node, HELD] >= nodes[node, NEED] else 0.0
        elif kind == COUNT:
            value = float(marks[node, HELD])
        elif kind == LOOP:
            _solve(net, signals, node)
            value = 0.0
        else:
            value = _computed(net, values, node)
        if value != values[node]:
            put(net, signals, node, value)
    queues[LOWEST] = len(queues) - 1


@inlined
def _computed(net: Net, values: Reals, node: int) -> float:
    """Computes a choice, a comparison or arithmetic outside any loop, where all inputs are known."""
    kind, first = net.nodes[node, KIND], net.nodes[node, INPUTS]
    value = read(values, net.links[first])
    if kind == EQUAL:
        return 1.0 if value == read(values, net.links[first + 1]) else 0.0
    if kind == CHOICE:
        return read(values, net.links[first + (1 if value else 2)])
    end = net.nodes[node, OUTPUTS]
    if end == first + 1:
        return _unary(kind, net.nodes[node, NEED], value)
    for at in range(first + 1, end):
        value = _binary(kind, value, read(values, net.links[at]))
    return value


@inlined
def revert(net: Net, signals: NetValues, first: NetValues, work: Table, count: int) -> None:
    """Gives a settled netlist the values of `first` again, and raises the alarms whose inputs change.

    `work` has room for every node and one more. It begins with the `count` input nodes that differed from
    `first`, which the caller has already set back. Any other node differs only if one of its inputs does, so
    the search follows differences alone, and needs neither to compute a node nor to heed the levels.
    """
    nodes, links, values = net.nodes, net.links, signals.values
    done = 0
    while done < count:
        node, done = work[done], done + 1
        for at in range(nodes[node, OUTPUTS], nodes[node, END]):
            output = links[at] >> 1
            signals.marks[output, HELD] = first.marks[output, HELD]
            count = _set_back(values, first.values, output, work, count)
            if nodes[output, KIND] == ALARM:
                _raise(signals, output)
            elif nodes[output, KIND] == LOOP:
                for member in range(nodes[output, INPUTS], nodes[output, OUTPUTS]):
                    count = _set_back(values, first.values, links[member] >> 1, work, count)


@inlined
def _set_back(values: Reals, first: Reals, node: int, work: Table, count: int) -> int:
    """Gives a node its first value, lists it in `work` if it differed, and returns the length of the list."""
    differs = values[node] != first[node]
    values[node], work[count] = first[node], node
    return count + (1 if differs else 0)


@helper
def _solve(net: Net, signals: NetValues, loop: int) -> None:
    """Solves a loop by sweeping back and forth to a fixed point. Flows still unknown take their defaults."""
    nodes, values, trial = net.nodes, signals.values, len(net.nodes)
    first, end, level = signed(nodes[loop, INPUTS]), signed(nodes[loop, OUTPUTS]), signed(nodes[loop, LEVEL])
    for at in range(first, end):
        values[trial + (net.links[at] >> 1)] = math.nan
    sweeps, is_changed = 0, True
    while is_changed:
        sweeps, is_changed = sweeps + 1, False
        for step in range(end - first):
            member = net.links[first + step if sweeps & 1 else end - 1 - step] >> 1
            if math.isnan(values[trial + member]):
                values[trial + member] = _evaluate(net, values, member, level)
                is_changed |= not math.isnan(values[trial + member])
    for at in range(first, end):
        member = net.links[at] >> 1
        if nodes[member, KIND] != FIRST:
            values[trial + member] = _evaluate(net, values, member, level)
        elif math.isnan(values[trial + member]):
            values[trial + member] = read(values, net.links[nodes[member, INPUTS]])
        if values[trial + member] != values[member]:
            put(net, signals, member, values[trial + member])


@inlined
def _input(net: Net, values: Reals, at: int, loop_level: int) -> float:
    """Returns the value of an input, which is its trial value if it is in the loop being solved."""
    literal = net.links[at]
    return read(values, literal + 2 * len(net.nodes) * (net.nodes[literal >> 1, LEVEL] == loop_level))


@helper
def _evaluate(net: Net, values: Reals, node: int, loop_level: int) -> float:
    """Computes a member of the loop that is being solved, or returns NaN if its inputs leave it open."""
    kind, first, end = (
        net.nodes[node, KIND],
        signed(net.nodes[node, INPUTS]),
        signed(net.nodes[node, OUTPUTS]),
    )
    value = _input(net, values, first, loop_level)
    if kind == CHOICE:
        return value if math.isnan(value) else _input(net, values, first + (1 if value else 2), loop_level)
    if kind == FIRST:
        for at in range(first + 1, end, 2):
            value = _input(net, values, at + 1, loop_level)
            if _input(net, values, at, loop_level) == 1 and not math.isnan(value):
                return value
        return math.nan
    held, unknown = 0, 0
    for at in range(first, end):
        other = _input(net, values, at, loop_level)
        held, unknown = held + (1 if other == 1 else 0), unknown + (1 if math.isnan(other) else 0)
        if kind > COUNT and not unknown and at > first:
            value = _binary(kind, value, other)
    if kind == GATE:
        need = net.nodes[node, NEED]
        return 1.0 if held >= need else math.nan if held + unknown >= need else 0.0
    if unknown:
        return math.nan
    if kind == COUNT:
        return float(held)
    return _unary(kind, net.nodes[node, NEED], value) if end == first + 1 else value


@inlined
def _binary(kind: int, one: float, other: float) -> float:
    """Applies a comparison or an arithmetic operator to two operands. An undefined result is infinity."""
    if kind <= LESS:
        return 1.0 if (one == other if kind == EQUAL else one < other) else 0.0
    if not (abs(one) < math.inf and abs(other) < math.inf):
        return math.inf
    if kind in (MINIMUM, MAXIMUM):
        return min(one, other) if kind == MINIMUM else max(one, other)
    if kind in (SUM, PRODUCT):
        value = float(one) + float(other) if kind == SUM else float(one) * float(other)
    elif kind == POWER:
        value = _power(one, other)
    elif other == 0:
        return math.inf
    else:
        value = float(one) / float(other) if kind == QUOTIENT else one % other
    return value if abs(value) < math.inf else math.inf


@helper
def _power(one: float, other: float) -> float:
    """Raises one number to the power of the other. An undefined result is infinity."""
    if one == 0:
        return math.inf if other < 0 else 0.0 if other else 1.0
    return (
        math.inf if (one < 0 and other % 1) or other * math.log(abs(one)) > 709.78 else math.pow(one, other)
    )


@helper
def _unary(kind: int, need: int, value: float) -> float:
    """Applies `TOO_LARGE` or an arithmetic operator to its only operand. An undefined result is infinity."""
    if kind == TOO_LARGE:
        return 1.0 if abs(value) >= (_MOST_EXACT if need else math.inf) else 0.0
    if not abs(value) < math.inf:
        return math.inf
    value = float(value)
    if kind in (NEGATIVE, ABSOLUTE):
        return -value if kind == NEGATIVE else abs(value)
    if kind in (FLOOR, CEILING):
        return value // 1 if kind == FLOOR else -(-value // 1)
    if kind == EXPONENTIAL:
        return math.exp(value) if value < 709.78 else math.inf
    if kind == LOGARITHM:
        return math.log(value) if value > 0 else math.inf
    return value if kind != ROOT else math.sqrt(value) if value >= 0 else math.inf


@kernel
def start(net: Net, signals: NetValues, working: Table) -> None:
    """Evaluates the given nodes for the first time. Every count of true inputs must still be 0."""
    for node in working:
        for at in range(net.nodes[node, INPUTS], net.nodes[node, OUTPUTS]):
            if net.nodes[node, KIND] <= COUNT and read(signals.values, net.links[at]):
                signals.marks[node, HELD] += 1
        _wake(net, signals, node)
    settle(net, signals)
