"""The exploration kernel, which computes the successors of settled states.

Invariant: every state before the cursor has all its edges, and the state at the cursor has none. If an array
fills up, the work on the current state is taken back, so the caller can grow the arrays and call again. After
an error in the model, the last edge leads to the error.

A successor is reached by one timed move, and then immediate moves until none is enabled. `arrays` defines the
terms.
"""

from __future__ import annotations

from fpsearch.gts.explore.arrays import (
    AS_BAG,
    CURSOR,
    CYCLIC,
    EDGES,
    ENDLESS,
    EVENT,
    FAULT,
    FIRINGS,
    FULL,
    IS_FAILURE,
    LINKS,
    MOVE,
    NO_TALLY,
    PAUSED,
    PER_STEP,
    SOURCE,
    TARGET,
    TRAP,
    VIA,
    EdgeStore,
    ExplorationRules,
    Scratch,
    TransitionArrays,
)
from fpsearch.gts.explore.netlist_kernel import Net, NetValues, Table, read, settle
from fpsearch.gts.explore.reductions import is_affordable, list_members, plan_immediate, plan_timed
from fpsearch.gts.explore.state_set import (
    COUNT,
    EDGE,
    LIST,
    CurrentState,
    StateSet,
    assign,
    go_to,
    intern,
    truncate,
)
from fpsearch.gts.explore.transients import first_trapped, has_cycle, weigh
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime.jit import helper, inlined, kernel

_MOST_COMPARED = 8


@kernel
def expand(
    net: Net,
    signals: NetValues,
    current: CurrentState,
    moves: TransitionArrays,
    rules: ExplorationRules,
    states: StateSet,
    transient: StateSet,
    graph: EdgeStore,
    scratch: Scratch,
    agenda: Table,
    end: int,
    most_states: int,
    quota: int,
) -> int:
    """Expands the states from the cursor up to `end`, or for about `quota` firings. Returns a status.

    State -1 is the initial state, which may be transient. If `agenda` lists states, the cursor runs over
    that list in place of all states.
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
        planned = 1 if source < 0 else plan_timed(net, values, current, moves, rules, graph, scratch)
        for step in range(planned):
            move, is_last, status = -1, False, PAUSED
            if source >= 0:
                move, is_last = scratch.plans[0, step, 0], scratch.plans[0, step, 2] == 1
                go_to(net, signals, current, states, source)
                _apply(net, signals, current, scratch.plans[0], scratch.effects[0], step)
                if rules.tally != NO_TALLY and rules.events[moves.table[move, EVENT], IS_FAILURE]:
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
                # The reduction keeps the outcomes but not their odds, so the step is redone without it.
                registers[EDGES], is_reduced = first, False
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
def probe(
    net: Net, signals: NetValues, current: CurrentState, states: StateSet, literals: Table, found: Reals
) -> None:
    """Fills `found` with the values of the literals, with a row for each state."""
    for row in range(len(found)):
        go_to(net, signals, current, states, row)
        settle(net, signals)
        for column in range(len(literals)):
            found[row, column] = read(signals.values, literals[column])


@inlined
def _apply(
    net: Net, signals: NetValues, current: CurrentState, plan: Table, effects: Reals, position: int
) -> None:
    """Makes the assignments of the planned move at this position."""
    for at in range(plan[position - 1, 1] if position else 0, plan[position, 1]):
        assign(net, signals, current, int(effects[at, 0]), effects[at, 1])


@helper
def _set_tally(net: Net, signals: NetValues, current: CurrentState, slot: int, value: float) -> None:
    """Sets the slot that counts a failure's firings.

    It wraps `assign` so that this is not inlined, and rare paths add little to the compile time.
    """
    assign(net, signals, current, slot, value)


@inlined
def _resolve(
    net: Net,
    signals: NetValues,
    current: CurrentState,
    moves: TransitionArrays,
    rules: ExplorationRules,
    states: StateSet,
    transient: StateSet,
    graph: EdgeStore,
    scratch: Scratch,
    source: int,
    move: int,
    is_last: bool,
    is_reduced: bool,
) -> int:
    """Follows immediate moves breadth first from the current state, and returns a status.

    It adds an edge for each settled state that it reaches.
    """
    registers, values, links, first_edge = (
        graph.registers,
        signals.values,
        scratch.links,
        graph.registers[EDGES],
    )
    truncate(transient, 0)
    row, count, is_whole = 0, 0, True
    while True:
        settle(net, signals)
        registers[FIRINGS] += 1
        if read(values, moves.fault):
            return _stop(FAULT, graph, scratch, transient, source, move, row, -1)
        if read(values, moves.unsettled):
            if not row and intern(transient, values, current) < 0:
                return FULL
            for step in range(plan_immediate(net, values, moves, graph, scratch, is_reduced)):
                if scratch.plans[1, step, 2] < 0:
                    return _stop(
                        FAULT, graph, scratch, transient, source, move, row, scratch.plans[1, step, 0]
                    )
                go_to(net, signals, current, transient, row)
                event = moves.table[scratch.plans[1, step, 0], EVENT]
                if rules.tally != NO_TALLY and rules.events[event, IS_FAILURE]:
                    if not is_affordable(values, current, moves, rules, scratch.members, event):
                        is_whole = False
                        continue
                    _set_tally(net, signals, current, moves.first_tally + event, 1.0)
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
    # With fewer links than states, the links form a tree.
    # A cycle whose way out is past the limits is no trap.
    if count >= row and is_whole:
        trapped = first_trapped(scratch, row, count)
        if trapped >= 0:
            status = _stop(TRAP, graph, scratch, transient, source, move, trapped, -1)
            if status == FULL or not rules.drops_endless:
                return status
            graph.edges[registers[EDGES] - 1, TARGET], graph.impact[registers[EDGES] - 1] = ENDLESS, 0
        if registers[CYCLIC] < 0 and registers[EDGES] > first_edge and has_cycle(scratch, row, count):
            registers[CYCLIC] = first_edge
    if rules.is_weighted:
        weigh(moves, graph, scratch, first_edge, row, count if not is_reduced else 0)
    return PAUSED


@inlined
def _arrive(
    net: Net,
    signals: NetValues,
    current: CurrentState,
    moves: TransitionArrays,
    rules: ExplorationRules,
    states: StateSet,
    transient: StateSet,
    graph: EdgeStore,
    scratch: Scratch,
    source: int,
    move: int,
    row: int,
    is_last: bool,
) -> bool:
    """Records the current, settled state and the edge to it. Returns False if an array is full."""
    values, impact, edge = signals.values, 0, graph.registers[EDGES]
    if read(values, moves.new_target):
        lacks = False
        for latch in range(len(moves.latches)):
            if read(values, moves.latches[latch, 1]):
                assign(net, signals, current, moves.latches[latch, 0], 1.0)
            impact += rules.costs[latch, 0] if values[moves.latches[latch, 0]] else 0
            lacks |= rules.costs[latch, 1] == 1 and not values[moves.latches[latch, 0]]
        impact = 0 if lacks else impact + 1
    if is_last and not impact:
        return True
    if len(rules.known):
        achieved = _achieved(rules, scratch.members, list_members(values, current, moves, scratch.members))
        impact, is_last = impact if impact > achieved else 0, is_last or achieved > rules.max_impact
    for position in range(1, current.changes[0, LIST] + 1 if rules.tally == PER_STEP else 0):
        if current.changes[position, LIST] >= moves.first_tally:
            _set_tally(net, signals, current, current.changes[position, LIST], 0.0)
    target, is_new = -1, False
    if not is_last and (impact <= rules.max_impact or rules.tally == NO_TALLY):
        count = states.buckets[COUNT]
        target = intern(states, values, current)
        if target < 0:
            return False
        is_new = target == count
    if not (is_new or impact or (rules.keeps_all_edges and target >= 0)):
        return True
    if is_new:
        states.rows[target, EDGE] = edge
    if not _add_edge(graph, scratch, transient, source, move, row, -1):
        return False
    graph.edges[edge, TARGET], graph.impact[edge], graph.probability[edge] = target, impact, row
    return True


@helper
def _achieved(rules: ExplorationRules, members: Table, size: int) -> int:
    """Returns the highest impact that `rules.known` records for any subset of the first `size` members.

    The members are failures. A subset is looked up by a number whose digits are its members. The result is 0
    if no subset is recorded, or if the members are too many to compare.
    """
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
    graph: EdgeStore, scratch: Scratch, transient: StateSet, source: int, move: int, row: int, last: int
) -> bool:
    """Appends an edge that goes by the transient state `row`. Returns False if an array is full.

    `last` is one more immediate move at the end, or -1.
    """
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
    status: int,
    graph: EdgeStore,
    scratch: Scratch,
    transient: StateSet,
    source: int,
    move: int,
    row: int,
    last: int,
) -> int:
    """Appends the edge that leads to an error, and returns the error's status or `FULL`."""
    return status if _add_edge(graph, scratch, transient, source, move, row, last) else FULL
