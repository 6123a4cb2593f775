"""Chooses which of the enabled moves to try, with two reductions.

Invariant: the reductions lose no settled state that could be expanded, and no run that reaches a target.

Both rest on the *support* of a node: a set of state variables such that the node keeps its value as long as
they keep theirs.

- For the last failure that the limits allow, a move is tried only if it can change the support of "no new
  target holds".
- Of the immediate moves, only a stubborn set is tried (Valmari's partial-order reduction).

A *plan* lists the chosen moves with the values that they will assign. `arrays` defines the other terms.
"""

from __future__ import annotations

from fpsearch.gts.explore.arrays import (
    AS_BAG,
    AS_SET,
    CLOCK,
    DONE,
    EVENT,
    GUARD,
    IS_FAILURE,
    NO_TALLY,
    REPEATS,
    RISK,
    RIVALS,
    STEPS,
    STEPS_END,
    UNDOERS,
    UNDOERS_END,
    WEIGHT,
    EdgeStore,
    ExplorationRules,
    Scratch,
    TransitionArrays,
)
from fpsearch.gts.explore.netlist_kernel import GATE, INPUTS, KIND, LEVEL, NEED, OUTPUTS, Net, Table, read
from fpsearch.gts.explore.state_set import LIST, CurrentState
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.jit import helper, inlined


@inlined
def plan_timed(
    net: Net,
    values: Reals,
    current: CurrentState,
    moves: TransitionArrays,
    rules: ExplorationRules,
    graph: EdgeStore,
    scratch: Scratch,
) -> int:
    """Plans the timed moves from the current state, and returns their number.

    The third column of the plan is 1 if the move is the last that the limits allow, and -1 if it is an error.
    """
    unseen = 0
    for latch in range(len(moves.latches)):
        unseen += 0 if values[moves.latches[latch, 0]] else 1
    if len(moves.latches) and not unseen:
        return 0
    size, weight, repeats = list_members(values, current, moves, scratch.members), 0, 0
    for position in range(size):
        weight += rules.events[scratch.members[position], WEIGHT]
        repeats |= rules.events[scratch.members[position], REPEATS]
    planned, is_supported = 0, False
    for move in range(moves.immediate, len(moves.table)):
        event = moves.table[move, EVENT]
        if rules.events[event, WEIGHT] < 0 or not read(values, moves.table[move, GUARD]):
            continue
        is_last = False
        if rules.tally != NO_TALLY and rules.events[event, IS_FAILURE]:
            more = 1 if rules.tally == AS_BAG or not values[moves.first_tally + event] else 0
            left = rules.budget - weight - more * rules.events[event, WEIGHT]
            if size + more > rules.max_order or left < 0:
                continue
            is_last = rules.ends_at_limit and (size + more == rules.max_order or left < rules.lightest)
            is_last &= rules.tally != AS_SET or not (repeats or rules.events[event, REPEATS])
        if is_last and not is_supported:
            graph.registers[CLOCK] += 1
            _support(net, values, moves, scratch, graph.registers[CLOCK], moves.new_target >> 1)
            is_supported = True
        if not is_last or scratch.seen[len(net.nodes) + move] == graph.registers[CLOCK]:
            scratch.fired[move] = 1
            changes = _plan(values, moves, scratch.plans[0], scratch.effects[0], planned, move)
            scratch.plans[0, planned, 2] |= 1 if is_last else 0
            planned += 1 if changes or not rules.skips_idle or scratch.plans[0, planned, 2] < 0 else 0
    return planned


@helper
def is_affordable(
    values: Reals,
    current: CurrentState,
    moves: TransitionArrays,
    rules: ExplorationRules,
    members: Table,
    event: int,
) -> bool:
    """Says whether the run stays within the limits on order and weight if this failure on demand fires.

    A failure that has already fired costs nothing more, since systems with demands tally failures as a set.
    """
    if values[moves.first_tally + event]:
        return True
    size, weight = list_members(values, current, moves, members), rules.events[event, WEIGHT]
    if weight < 0 or size >= rules.max_order:
        return False
    for position in range(size):
        weight += rules.events[members[position], WEIGHT]
    return bool(weight <= rules.budget)


@inlined
def _plan(
    values: Reals, moves: TransitionArrays, plan: Table, effects: Reals, position: int, move: int
) -> bool:
    """Writes a move and the values that it would assign in the current state to the plan, at `position`.

    Says whether the move would change the state.
    """
    end, changes = plan[position - 1, 1] if position else 0, False
    for at in range(moves.table[move, STEPS], moves.table[move, STEPS_END]):
        if read(values, moves.steps[at, 1]):
            effects[end, 0], effects[end, 1] = moves.steps[at, 0], read(values, moves.steps[at, 2])
            changes |= effects[end, 1] != values[moves.steps[at, 0]]
            end += 1
    plan[position, 0], plan[position, 1] = move, end
    plan[position, 2] = -1 if read(values, moves.table[move, RISK]) else 0
    return changes


@inlined
def list_members(values: Reals, current: CurrentState, moves: TransitionArrays, members: Table) -> int:
    """Writes the tallied failures to `members` in the model's order, and returns their number."""
    size = 0
    for position in range(1, current.changes[0, LIST] + 1):
        event = current.changes[position, LIST] - moves.first_tally
        for _ in range(int(values[moves.first_tally + event]) if event >= 0 else 0):
            at, size = size, size + 1
            while at and members[at - 1] > event:
                members[at], at = members[at - 1], at - 1
            members[at] = event
    return size


@helper
def _support(
    net: Net, values: Reals, moves: TransitionArrays, scratch: Scratch, clock: int, seed: int
) -> int:
    """Marks the moves that may change `seed`, a node or a move, by setting `scratch.seen` to `clock`.

    Returns how many of them are immediate and enabled. Nodes and moves share one numbering, with the moves
    last. A disabled immediate move brings in the moves that can enable it, and an enabled one brings in its
    rivals, which makes the set stubborn.
    """
    nodes, seen, stack, count = net.nodes, scratch.seen, scratch.stack, len(net.nodes)
    stack[0], seen[seed], top, enabled = seed, clock, 1, 0
    while top:
        top -= 1
        item, offset, shift, links, needed = stack[top], count, 0, moves.lists, -1
        if item >= count:
            guard, first, end = moves.table[item - count, GUARD], 0, 0
            if item - count < moves.immediate and read(values, guard):
                enabled += 1
                first, end = moves.table[item - count, RIVALS], moves.table[item - count, UNDOERS]
            elif item - count < moves.immediate and not read(values, moves.table[item - count, DONE]):
                first, end = moves.table[item - count, UNDOERS], moves.table[item - count, UNDOERS_END]
            elif item - count < moves.immediate and seen[guard >> 1] != clock:
                stack[top], seen[guard >> 1], top = guard >> 1, clock, top + 1
        elif moves.movers[item, 0] < moves.movers[item, 2]:
            side = 1 if values[item] else 0
            first, end = moves.movers[item, side], moves.movers[item, side + 1]
        else:
            first, end, offset, shift, links = nodes[item, INPUTS], nodes[item, OUTPUTS], 0, 1, net.links
            if nodes[item, KIND] == GATE and not (end > first and _is_looped(net, item)):
                needed = nodes[item, NEED] if values[item] else end - first - nodes[item, NEED] + 1
                for at in range(first, end):
                    if needed and seen[links[at] >> 1] == clock and read(values, links[at]) == values[item]:
                        needed -= 1
        for at in range(first, end):
            other = offset + (links[at] >> shift)
            if needed == 0:
                break
            if seen[other] != clock and (needed < 0 or read(values, links[at]) == values[item]):
                stack[top], seen[other], top, needed = other, clock, top + 1, needed - 1
    return enabled


@inlined
def _is_looped(net: Net, gate: int) -> bool:
    """Says whether a gate is in a loop, in which case all its inputs belong to its support.

    Inputs are sorted by level, so it is enough to compare the gate's level with the level of its last input.
    """
    return bool(net.nodes[net.links[net.nodes[gate, OUTPUTS] - 1] >> 1, LEVEL] == net.nodes[gate, LEVEL])


@inlined
def plan_immediate(
    net: Net, values: Reals, moves: TransitionArrays, graph: EdgeStore, scratch: Scratch, is_reduced: bool
) -> int:
    """Plans the enabled immediate moves, and returns their number.

    If `is_reduced`, only the moves of the smallest stubborn set that is found are planned.
    """
    registers, count = graph.registers, len(net.nodes)
    best, fewest = -1, moves.immediate + 1
    for move in range(moves.immediate if is_reduced else 0):
        if fewest > 1 and read(values, moves.table[move, GUARD]):
            registers[CLOCK] += 1
            size = _support(net, values, moves, scratch, registers[CLOCK], count + move)
            best, fewest = (move, size) if size < fewest else (best, fewest)
    if fewest > 1 and best >= 0:
        registers[CLOCK] += 1
        _support(net, values, moves, scratch, registers[CLOCK], count + best)
    planned = 0
    for move in range(moves.immediate):
        if (best < 0 or scratch.seen[count + move] == registers[CLOCK]) and read(
            values, moves.table[move, GUARD]
        ):
            _plan(values, moves, scratch.plans[1], scratch.effects[1], planned, move)
            scratch.fired[move], planned = 1, planned + 1
    return planned
