"""The successors of settled states: a timed transition, then immediate ones until all have fired.

Two kinds of slot beside the state variables tell states apart. A *latch* says that a target has held; a
*tally* counts the firings of an event.

Both reductions rest on the *support* of a node: state variables that keep its value as long as they keep
theirs. As the last step within the limit, only a transition that can change the support of "no new target
holds" is tried. Of the immediate transitions only a stubborn set is (Valmari), which keeps every settled
state.
"""

from __future__ import annotations

from typing import NamedTuple

from fpsearch.gts.engine import signals as k
from fpsearch.gts.engine.rows import COUNT, EDGE, LIST, Current, Rows, assign, go_to, intern, truncate
from fpsearch.gts.engine.signals import Net, Reals, Signals, Table, read, settle
from fpsearch.propagation.arrays import Integers
from fpsearch.propagation.jit import helper, inlined, kernel

PAUSED, FULL, FAULT, TRAP = range(4)

GUARD, RISK, EVENT, STEPS, STEPS_END, RIVALS, UNDOERS, UNDOERS_END, DONE = range(9)
"""While `DONE` is false, a transition stays disabled until one of its `UNDOERS` has fired."""
SOURCE, MOVE, TARGET, VIA = range(4)
"""Of an edge. Its immediate transitions, last first, run from `VIA` to that of the next. A target of -1 is a
state that was not kept."""
CURSOR, EDGES, LINKS, FIRINGS, CLOCK, CYCLIC = range(6)
NO_TALLY, AS_SET, AS_BAG = range(3)

_MOST_COMPARED = 8


class Moves(NamedTuple):
    table: Table  # by transition
    steps: Table  # a slot, whether it is assigned, and its value
    movers: Table  # by node: two ranges of transitions that may change it
    lists: Table
    latches: Table  # a slot and its target
    expectation: Reals
    immediate: int
    first_tally: int
    fault: int
    unsettled: int
    news: int


class Rules(NamedTuple):
    events: Integers  # by event: its weight, or -1 if it must not fire; and whether it may fire twice
    worth: Integers  # by latch: its cost, and whether it is required
    known: Integers  # sorted by the first column: bags of events as numbers, and what each achieves
    tally: int
    max_order: int
    budget: int
    lightest: int
    most_worth: int
    keeps_all_edges: bool
    is_weighted: bool
    skips_idle: bool


class Graph(NamedTuple):
    edges: Table
    worth: Integers  # by edge, if a target begins to hold; else 0
    chance: Reals
    via: Table
    registers: Integers


class Scratch(NamedTuple):
    seen: Integers  # by node, and after those by transition: the clock when it was last met
    stack: Table
    plans: Table  # for timed and for immediate transitions: each one to fire, and where its effects end
    effects: Reals  # as many: a slot and its value
    members: Table
    links: Table  # between transient states: from, transition, to
    mass: Reals
    fired: Table


@kernel
def expand(
    net: Net,
    signals: Signals,
    current: Current,
    moves: Moves,
    rules: Rules,
    states: Rows,
    transient: Rows,
    graph: Graph,
    scratch: Scratch,
    agenda: Table,
    end: int,
    most_states: int,
    quota: int,
) -> int:
    """Expands the states from the cursor up to `end`. State -1 is the initial one, which may be transient.

    If there is an agenda, the cursor runs over that.
    """
    registers, values = graph.registers, signals.values
    quota += registers[FIRINGS]
    while registers[CURSOR] < end and registers[FIRINGS] < quota and states.buckets[COUNT] <= most_states:
        source, edges, count = registers[CURSOR], registers[EDGES], states.buckets[COUNT]
        if source >= count and not len(agenda):
            break
        source = agenda[source] if len(agenda) else source
        go_to(net, signals, current, states, source)
        settle(net, signals)
        planned = 1 if source < 0 else _plan_timed(net, values, current, moves, rules, graph, scratch)
        for step in range(planned):
            move, is_last, status = -1, False, PAUSED
            if source >= 0:
                move, is_last = scratch.plans[0, step, 0], scratch.plans[0, step, 2] == 1
                go_to(net, signals, current, states, source)
                _apply(net, signals, current, scratch.plans[0], scratch.effects[0], step)
                if rules.tally != NO_TALLY:
                    slot = moves.first_tally + moves.table[move, EVENT]
                    assign(net, signals, current, slot, values[slot] + 1 if rules.tally == AS_BAG else 1.0)
                if scratch.plans[0, step, 2] < 0:
                    status = _stop(FAULT, graph, scratch, transient, source, move, 0, -1)
            first, is_reduced = registers[EDGES], True
            while status == PAUSED:
                status = _resolve(
                    net,
                    signals,
                    current,
                    moves,
                    rules,
                    states,
                    transient,
                    graph,
                    scratch,
                    source,
                    move,
                    is_last,
                    is_reduced,
                )
                if status != PAUSED or not (
                    is_reduced and rules.is_weighted and registers[EDGES] > first + 1
                ):
                    break
                registers[EDGES], is_reduced = (
                    first,
                    False,
                )  # the reduction keeps outcomes, but not their odds
                go_to(net, signals, current, transient, 0)
            if status == FULL:
                registers[EDGES] = edges
                truncate(states, count)
            if status != PAUSED:
                return status
        registers[CURSOR] += 1
        registers[FIRINGS] += 1
    return PAUSED


@kernel
def probe(net: Net, signals: Signals, current: Current, states: Rows, literals: Table, found: Reals) -> None:
    """The values of the literals, with a row for each state."""
    for row in range(len(found)):
        go_to(net, signals, current, states, row)
        settle(net, signals)
        for column in range(len(literals)):
            found[row, column] = read(signals.values, literals[column])


@inlined
def _plan_timed(
    net: Net, values: Reals, current: Current, moves: Moves, rules: Rules, graph: Graph, scratch: Scratch
) -> int:
    """The third column of the plan is 1 for a last step, and -1 for an error."""
    unseen = 0
    for latch in range(len(moves.latches)):
        unseen += 0 if values[moves.latches[latch, 0]] else 1
    if len(moves.latches) and not unseen:
        return 0
    size, weight, repeats = _members(values, current, moves, scratch.members), 0, 0
    for position in range(size):
        weight += rules.events[scratch.members[position], 0]
        repeats |= rules.events[scratch.members[position], 1]
    planned, is_supported = 0, False
    for move in range(moves.immediate, len(moves.table)):
        event = moves.table[move, EVENT]
        if rules.events[event, 0] < 0 or not read(values, moves.table[move, GUARD]):
            continue
        is_last = False
        if rules.tally != NO_TALLY:
            more = 1 if rules.tally == AS_BAG or not values[moves.first_tally + event] else 0
            left = rules.budget - weight - more * rules.events[event, 0]
            if size + more > rules.max_order or left < 0:
                continue
            is_last = size + more == rules.max_order or left < rules.lightest
            is_last &= rules.tally == AS_BAG or not (repeats or rules.events[event, 1])
        if is_last and not is_supported:
            graph.registers[CLOCK] += 1
            _support(net, values, moves, scratch, graph.registers[CLOCK], moves.news >> 1)
            is_supported = True
        if not is_last or scratch.seen[len(net.nodes) + move] == graph.registers[CLOCK]:
            scratch.fired[move] = 1
            changes = _plan(values, moves, scratch.plans[0], scratch.effects[0], planned, move)
            scratch.plans[0, planned, 2] |= 1 if is_last else 0
            planned += 1 if changes or not rules.skips_idle or scratch.plans[0, planned, 2] < 0 else 0
    return planned


@inlined
def _plan(values: Reals, moves: Moves, plan: Table, effects: Reals, position: int, move: int) -> bool:
    """Notes what a transition will assign, while its source is the current state."""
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
def _apply(net: Net, signals: Signals, current: Current, plan: Table, effects: Reals, position: int) -> None:
    for at in range(plan[position - 1, 1] if position else 0, plan[position, 1]):
        assign(net, signals, current, int(effects[at, 0]), effects[at, 1])


@inlined
def _members(values: Reals, current: Current, moves: Moves, members: Table) -> int:
    """Lists the events that have fired, in the model's order."""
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
def _support(net: Net, values: Reals, moves: Moves, scratch: Scratch, clock: int, seed: int) -> int:
    """Stamps the transitions that may change the seed, and what they need. Counts the enabled immediate ones.

    Nodes and transitions share one numbering. A disabled immediate transition needs its guard to change; an
    enabled one, in a stubborn set, brings in its rivals.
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
            first, end, offset, shift, links = nodes[item, k.INPUTS], nodes[item, k.OUTPUTS], 0, 1, net.links
            if nodes[item, k.KIND] == k.GATE and not (end > first and _is_looped(net, item)):
                needed = nodes[item, k.NEED] if values[item] else end - first - nodes[item, k.NEED] + 1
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
    """In a loop it also matters whether a value is known, so all inputs count. The deepest input is
    the last."""
    return bool(
        net.nodes[net.links[net.nodes[gate, k.OUTPUTS] - 1] >> 1, k.LEVEL] == net.nodes[gate, k.LEVEL]
    )


@inlined
def _plan_immediate(
    net: Net, values: Reals, moves: Moves, graph: Graph, scratch: Scratch, is_reduced: bool
) -> int:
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


@inlined
def _resolve(
    net: Net,
    signals: Signals,
    current: Current,
    moves: Moves,
    rules: Rules,
    states: Rows,
    transient: Rows,
    graph: Graph,
    scratch: Scratch,
    source: int,
    move: int,
    is_last: bool,
    is_reduced: bool,
) -> int:
    """Walks the transient states from the current one, breadth first, with an edge for each that is
    settled."""
    registers, values, links, first_edge = (
        graph.registers,
        signals.values,
        scratch.links,
        graph.registers[EDGES],
    )
    truncate(transient, 0)
    row, count = 0, 0
    while True:
        settle(net, signals)
        registers[FIRINGS] += 1
        if read(values, moves.fault):
            return _stop(FAULT, graph, scratch, transient, source, move, row, -1)
        if read(values, moves.unsettled):
            if not row and intern(transient, values, current) < 0:
                return FULL
            for step in range(_plan_immediate(net, values, moves, graph, scratch, is_reduced)):
                if scratch.plans[1, step, 2] < 0:
                    return _stop(
                        FAULT, graph, scratch, transient, source, move, row, scratch.plans[1, step, 0]
                    )
                go_to(net, signals, current, transient, row)
                _apply(net, signals, current, scratch.plans[1], scratch.effects[1], step)
                known = transient.buckets[COUNT]
                other = intern(transient, values, current)
                registers[LINKS] = count
                if other < 0 or count == len(links):
                    return FULL
                links[count, 0], links[count, 1], links[count, 2] = row, scratch.plans[1, step, 0], other
                if other == known:
                    transient.rows[other, EDGE] = count
                count += 1
        elif not _arrive(
            net, signals, current, moves, rules, states, transient, graph, scratch, source, move, row, is_last
        ):
            return FULL
        row += 1
        if row >= transient.buckets[COUNT]:
            break
        go_to(net, signals, current, transient, row)
    if count >= row:  # else the links form a tree
        trapped = _trapped(scratch, row, count)
        if trapped >= 0:
            return _stop(TRAP, graph, scratch, transient, source, move, trapped, -1)
        if registers[CYCLIC] < 0 and registers[EDGES] > first_edge and _has_cycle(scratch, row, count):
            registers[CYCLIC] = first_edge
    if rules.is_weighted:
        _weigh(moves, graph, scratch, first_edge, row, count if not is_reduced else 0)
    return PAUSED


@inlined
def _arrive(
    net: Net,
    signals: Signals,
    current: Current,
    moves: Moves,
    rules: Rules,
    states: Rows,
    transient: Rows,
    graph: Graph,
    scratch: Scratch,
    source: int,
    move: int,
    row: int,
    is_last: bool,
) -> bool:
    values, worth, edge = signals.values, 0, graph.registers[EDGES]
    if read(values, moves.news):
        lacks = False
        for latch in range(len(moves.latches)):
            if read(values, moves.latches[latch, 1]):
                assign(net, signals, current, moves.latches[latch, 0], 1.0)
            worth += rules.worth[latch, 0] if values[moves.latches[latch, 0]] else 0
            lacks |= rules.worth[latch, 1] == 1 and not values[moves.latches[latch, 0]]
        worth = 0 if lacks else worth + 1
    if is_last and not worth:
        return True
    if len(rules.known):
        achieved = _achieved(rules, scratch.members, _members(values, current, moves, scratch.members))
        worth, is_last = worth if worth > achieved else 0, is_last or achieved > rules.most_worth
    target, is_new = -1, False
    if not is_last and (worth <= rules.most_worth or rules.tally == NO_TALLY):
        count = states.buckets[COUNT]
        target = intern(states, values, current)
        if target < 0:
            return False
        is_new = target == count
    if not (is_new or worth or (rules.keeps_all_edges and target >= 0)):
        return True
    if is_new:
        states.rows[target, EDGE] = edge
    if not _add_edge(graph, scratch, transient, source, move, row, -1):
        return False
    graph.edges[edge, TARGET], graph.worth[edge], graph.chance[edge] = target, worth, row
    return True


@helper
def _achieved(rules: Rules, members: Table, size: int) -> int:
    """The most that is known of any part of these events. A bag's number has them as its digits."""
    base, best = len(rules.events) + 1, 0
    for chosen in range(1 << size if size <= _MOST_COMPARED else 0):
        key = 0
        for position in range(size):
            if chosen >> position & 1 and key >= 0:
                key = key * base + int(members[position]) + 1 if key < 2**62 // base else -1
        low, high = 0, len(rules.known) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if rules.known[middle, 0] < key else (low, middle)
        if rules.known[low, 0] == key:
            best = max(best, rules.known[low, 1])
    return best


@helper
def _add_edge(
    graph: Graph, scratch: Scratch, transient: Rows, source: int, move: int, row: int, last: int
) -> bool:
    edge = graph.registers[EDGES]
    at = graph.edges[edge, VIA]
    if edge + 2 > len(graph.edges) or at + row + 1 > len(graph.via):
        return False
    if last >= 0:
        graph.via[at], at = last, at + 1
    while row:
        link = transient.rows[row, EDGE]
        graph.via[at], at, row = scratch.links[link, 1], at + 1, scratch.links[link, 0]
    graph.edges[edge, SOURCE], graph.edges[edge, MOVE], graph.edges[edge + 1, VIA] = source, move, at
    graph.registers[EDGES] = edge + 1
    return True


@inlined
def _stop(
    status: int, graph: Graph, scratch: Scratch, transient: Rows, source: int, move: int, row: int, last: int
) -> int:
    """The last edge shows the way to the error."""
    return status if _add_edge(graph, scratch, transient, source, move, row, last) else FULL


@helper
def _trapped(scratch: Scratch, rows: int, count: int) -> int:
    """The first transient state from which no settled one can be reached, or -1."""
    links, can_settle = scratch.links, scratch.mass
    for row in range(rows):
        can_settle[row] = 1
    for link in range(count):
        can_settle[links[link, 0]] = 0
    is_changed = True
    while is_changed:
        is_changed = False
        for link in range(count - 1, -1, -1):
            if can_settle[links[link, 2]] > can_settle[links[link, 0]]:
                can_settle[links[link, 0]], is_changed = 1, True
    for row in range(rows):
        if not can_settle[row]:
            return row
    return -1


@helper
def _has_cycle(scratch: Scratch, rows: int, count: int) -> bool:
    """Without one, the longest ways end."""
    links, longest = scratch.links, scratch.mass
    for row in range(rows):
        longest[row] = 0
    is_changed = True
    while is_changed and longest[0] <= rows:
        is_changed = False
        for link in range(count - 1, -1, -1):
            if longest[links[link, 0]] <= longest[links[link, 2]]:
                longest[links[link, 0]], is_changed = longest[links[link, 2]] + 1, True
    return is_changed


@helper
def _weigh(moves: Moves, graph: Graph, scratch: Scratch, first_edge: int, rows: int, count: int) -> None:
    """Passes probability along the links, by expectation. An edge's chance holds its transient row
    until now."""
    links, mass = scratch.links, scratch.mass
    for row in range(rows):
        mass[row] = 0 if count and row else 1
    moved, sweeps = 1.0, 0
    while moved > 1e-30 and sweeps < 1_000_000:
        moved, sweeps, first = 0.0, sweeps + 1, 0
        while first < count:
            row, end, total = links[first, 0], first, 0.0
            while end < count and links[end, 0] == row:
                total, end = total + moves.expectation[links[end, 1]], end + 1
            share, mass[row] = mass[row], 0
            for link in range(first, end):
                mass[links[link, 2]] += (
                    share * moves.expectation[links[link, 1]] / total if total else share / (end - first)
                )
            moved, first = moved + share, end
    for edge in range(first_edge, graph.registers[EDGES]):
        graph.chance[edge] = mass[int(graph.chance[edge])]
