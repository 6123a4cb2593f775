"""Computes the minimal cut sets of every function, as far as they are within the limit.

A *node* is a function or a breaker. Its cut sets are recomputed from the cut sets of its rules' members until
nothing changes. All nodes start without cut sets, so a loop is never its own cause. What was down beforehand
is left out, and so no cut set is empty. A node is *stale* if an input has changed since it was computed.

All sets are sorted rows of one `_SetStore`, and the cut sets of a node are a range of rows. The rows from
`top` on are free. A node's intermediate sets are stacked there, and are dropped when the node is done.

`fpsearch.logic` finds the cut sets of one target by a BDD. This fixpoint serves all functions at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.errors import Declined
from fpsearch.propagation.kernel import WORKING
from fpsearch.propagation.wiring import Indices, Integers, Rows, signed
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.methods.bnb.cut_set_cache import CachedCutSets, CutSetTable
from fpsearch.worst_case.problem import WiredProblem

MAX_CUT_SETS = 16_000_000

_MAX_STEPS = 2**30  # for one node: some seconds, in which Ctrl-C has to wait
_FIRST_ROWS_PER_NODE = 64
_ITEMS_PER_ROW = 5
_PAUSED, _FULL, _DONE = 0, 1, 2


class _NodeRules(NamedTuple):
    """Describes the nodes. A node fails as a primary failure, or once `need` members of one rule have."""

    is_candidate: NDArray[np.bool_]
    rules: Rows  # by node
    members: Rows  # by rule
    need: Integers
    inputs: Rows  # by node, the members of all its rules
    outputs: Rows  # by node, the nodes that it is an input of


class _SetStore(NamedTuple):
    """Stores sets as rows: row i is `items[start[i]:start[i + 1]]`."""

    start: Indices
    items: Indices
    signature: Integers  # by row: a bit for each member, by a hash, which rules most subset tests out
    weight: Integers  # by row
    picked: Indices  # a stack of rows that wait to be minimised
    chain: Integers  # by row: the next row that is filed under the same function
    top: Integers  # the number of rows in use
    steps: Integers  # the work left for this call; negative once the steps or the rows have run out


class _Fixpoint(NamedTuple):
    """Holds the state of the fixpoint iteration between two calls of the kernel."""

    first: Integers  # by node: its cut sets are the rows from `first` up to `end`
    end: Integers
    order: Integers  # the nodes, inputs first where loops allow
    place: Integers  # by node, its position in `order`
    stale: NDArray[np.bool_]
    cursor: Integers  # no node before this position is stale; -1 until `order` is made
    at_least_first: Integers  # by count j: the rows that fail j of a rule's members so far
    at_least_end: Integers
    filed: Integers  # by function: the last minimal row filed under it, or -1
    filed_count: Integers


def compute(
    problem: WiredProblem, context: RunContext, breakers: Sequence[Sequence[int]] = ()
) -> CutSetTable:
    """Returns the cut sets of each node. The nodes are the functions, followed by these `breakers`.

    Raises `Declined` if there are too many.
    """
    cached: CachedCutSets | None = problem.memo.get(__name__)
    if cached is not None and not breakers and cached.covers(problem):
        return cached.narrowed(problem.constraints)
    logic = _logic(problem, breakers)
    nodes = len(logic.is_candidate)
    first, end, order, place, filed_count = np.zeros((5, nodes), np.int64)
    at_least_first, at_least_end = np.zeros((2, int(logic.need.max(initial=0)) + 1), np.int64)
    stale, cursor, filed = np.ones(nodes, np.bool_), np.full(1, -1), np.full(nodes, -1)
    fixpoint = _Fixpoint(
        first, end, order, place, stale, cursor, at_least_first, at_least_end, filed, filed_count
    )
    store, steps = _grown(None, min(_FIRST_ROWS_PER_NODE * nodes, MAX_CUT_SETS)), 2000
    while True:
        context.check()
        store.steps[0] = steps
        status, finished = _advance(logic, problem.constraints, store, fixpoint)
        if status == _DONE:
            cut_sets = CutSetTable(first, end, Rows(store.start[: store.top[0] + 1], store.items))
            if not breakers:
                problem.memo[__name__] = CachedCutSets(problem.wiring, problem.constraints, cut_sets)
            return cut_sets
        if status == _FULL and len(store.weight) < MAX_CUT_SETS:
            store = _grown(store, min(4 * len(store.weight), MAX_CUT_SETS))
        elif status == _FULL or (not finished and steps * 2 > _MAX_STEPS):
            raise Declined(
                f"the cut sets pass the limit of {MAX_CUT_SETS:,}; "
                "use --method auto, naive or cpsat, which need none"
            )
        elif not finished or steps < 2**22:
            steps *= 2


def _logic(problem: WiredProblem, breakers: Sequence[Sequence[int]]) -> _NodeRules:
    """Describes the rules that can still fire. Each of the `breakers` is a further node with one rule."""
    wiring, working = problem.wiring, problem.base.status == WORKING
    functions, rules = len(working), len(wiring.target)
    nodes = functions + len(breakers)
    listed = Rows.of(breakers)
    rule = np.concatenate([wiring.rules.items, rules + listed.owners()])
    member = np.concatenate([wiring.rules.owners(), listed.items])
    target = np.concatenate([wiring.target, np.arange(functions, nodes)])
    needed = np.bincount(listed.owners()[working[listed.items]], minlength=len(breakers))
    need = np.concatenate([problem.base.missing, needed]).astype(np.int64)
    is_open = (need > 0) & np.append(working, np.ones(len(breakers), bool))[target]
    kept = working[member] & is_open[rule]
    inputs = Rows.grouped(target[rule[kept]], member[kept], nodes)
    is_candidate = np.zeros(nodes, np.bool_)
    is_candidate[problem.constraints.candidates] = problem.constraints.max_order > 0
    return _NodeRules(
        is_candidate=is_candidate,
        rules=Rows.grouped(target[is_open], np.flatnonzero(is_open), nodes),
        members=Rows.grouped(rule[kept], member[kept], len(need)),
        need=need,
        inputs=inputs,
        outputs=inputs.transposed(nodes),
    )


def _grown(old: _SetStore | None, rows: int) -> _SetStore:
    """Returns a store with space for so many rows, which holds the rows of the old one."""
    start, picked = np.zeros((2, rows + 1), np.uint32)
    signature, weight, chain = (np.zeros(rows, np.int64) for _ in range(3))
    top, steps = np.zeros((2, 1), np.int64)
    store = _SetStore(
        start, np.zeros(rows * _ITEMS_PER_ROW, np.uint32), signature, weight, picked, chain, top, steps
    )
    if old is not None:
        top[0] = used = old.top[0]
        start[: used + 1] = old.start[: used + 1]
        signature[:used] = old.signature[:used]
        weight[:used] = old.weight[:used]
        store.items[: start[used]] = old.items[: start[used]]
    return store


@kernel
def _advance(
    logic: _NodeRules, constraints: Constraints, store: _SetStore, fixpoint: _Fixpoint
) -> tuple[int, int]:
    """Recomputes stale nodes, earliest first. Returns why it came back, and how many it finished."""
    if fixpoint.cursor[0] < 0:
        _sort_nodes(logic, fixpoint)
    finished = 0
    while fixpoint.cursor[0] < len(fixpoint.order):
        node = fixpoint.order[fixpoint.cursor[0]]
        if not fixpoint.stale[node]:
            fixpoint.cursor[0] += 1
            continue
        top = store.top[0]
        changed = _recompute(logic, constraints, store, fixpoint, node)
        if store.steps[0] < 0:
            store.top[0] = top
            return (_FULL if store.steps[0] < -_MAX_STEPS else _PAUSED), finished
        fixpoint.stale[node] = False
        finished += 1
        if changed:
            for output in logic.outputs.items[logic.outputs.start[node] : logic.outputs.start[node + 1]]:
                fixpoint.stale[output] = True
                fixpoint.cursor[0] = min(fixpoint.cursor[0], fixpoint.place[output])
    return _DONE, finished


@helper
def _sort_nodes(logic: _NodeRules, fixpoint: _Fixpoint) -> None:
    """Sorts the nodes into depth-first postorder.

    It borrows `first` as its stack, and `end` to count the inputs of each node that it has seen.
    """
    stack, seen, placed = fixpoint.first, fixpoint.end, 0
    for root in range(len(seen)):
        depth = 0
        if seen[root] == 0:
            stack[0], seen[root], depth = root, 1, 1
        while depth:
            node = stack[depth - 1]
            at = logic.inputs.start[node] + seen[node] - 1
            if at == logic.inputs.start[node + 1]:
                fixpoint.order[placed], fixpoint.place[node] = node, placed
                placed += 1
                depth -= 1
                continue
            seen[node] += 1
            if seen[logic.inputs.items[at]] == 0:
                stack[depth], seen[logic.inputs.items[at]] = logic.inputs.items[at], 1
                depth += 1
    for node in range(len(seen)):
        stack[node] = seen[node] = 0
    fixpoint.cursor[0] = 0


@inlined
def _recompute(
    logic: _NodeRules, constraints: Constraints, store: _SetStore, fixpoint: _Fixpoint, node: int
) -> bool:
    """Combines the cut sets of a node's inputs into its own, and returns whether they changed."""
    base = store.top[0]
    count = _pick(store, 0, fixpoint.first[node], fixpoint.end[node])
    if logic.is_candidate[node] and _has_space(store, 1):
        store.items[store.start[base]] = node
        _close_row(store, 1, 1 << (node * 40503 >> 4) % 62, constraints.weight[node])
        count = _pick(store, count, base, base + 1)
    for rule in logic.rules.items[logic.rules.start[node] : logic.rules.start[node + 1]]:
        members = logic.members.items[logic.members.start[rule] : logic.members.start[rule + 1]]
        count = _pick_rule(constraints, store, fixpoint, members, logic.need[rule], count)
    first = store.top[0]
    newest = _minimise(store, fixpoint, 0, count)
    end = store.top[0]
    store.top[0] = base
    if store.steps[0] < 0 or newest < fixpoint.end[node] - fixpoint.first[node]:
        return False
    for row in range(first, end):  # moving down never overwrites a row that is still to be moved
        _copy_row(store, row)
    fixpoint.first[node], fixpoint.end[node] = base, store.top[0]
    return True


@helper
def _pick_rule(
    constraints: Constraints, store: _SetStore, fixpoint: _Fixpoint, members: Indices, need: int, count: int
) -> int:
    """Adds the rows of the sets that fail `need` of a rule's members to the `count` rows in `picked`.

    Returns the new count. It takes one member after another, and keeps for each number below `need` the sets
    that fail so many members.
    """
    for failed in range(need + 1):
        fixpoint.at_least_first[failed] = fixpoint.at_least_end[failed] = 0
    for position in range(len(members)):
        first, end = fixpoint.first[members[position]], fixpoint.end[members[position]]
        lowest = max(1, need - (len(members) - 1 - position))
        for failed in range(min(need, position + 1), lowest - 1, -1):
            if first == end or store.steps[0] < 0:
                break
            if failed == 1:
                more = _pick(store, count, first, end)
            else:
                products = store.top[0]
                for row in range(fixpoint.at_least_first[failed - 1], fixpoint.at_least_end[failed - 1]):
                    _multiply(constraints, store, row, first, end)
                more = _pick(store, count, products, store.top[0])
            if failed == need:
                count = more
            else:
                more = _pick(store, more, fixpoint.at_least_first[failed], fixpoint.at_least_end[failed])
                fixpoint.at_least_first[failed] = store.top[0]
                _minimise(store, fixpoint, count, more)
                fixpoint.at_least_end[failed] = store.top[0]
    return count


@inlined
def _multiply(constraints: Constraints, store: _SetStore, row: int, first: int, end: int) -> None:
    """Adds the union of a row with each row from `first` up to `end`, if it is within the limit."""
    if store.steps[0] < 0:
        return
    store.steps[0] -= end - first
    top, size, signature = store.top[0], _size(store, row), store.signature[row]
    for other in range(first, end):
        if not signature & store.signature[other] and (
            size + _size(store, other) > constraints.max_order
            or store.weight[row] + store.weight[other] > constraints.budget
        ):
            continue
        if not _has_space(store, size + _size(store, other)):
            return
        length, weight = _merge(constraints, store, row, other)
        if length == size:  # every other union holds this one
            store.top[0] = top
            _copy_row(store, row)
            return
        if length <= constraints.max_order and weight <= constraints.budget:
            _close_row(store, length, signature | store.signature[other], weight)


@inlined
def _merge(constraints: Constraints, store: _SetStore, row: int, other: int) -> tuple[int, int]:
    """Writes the union of two rows into the store's first free row, and returns its size and weight."""
    items, out = store.items, signed(store.start[store.top[0]])
    at, end = signed(store.start[row]), store.start[row + 1]
    length, weight = 0, store.weight[row]
    for item in items[store.start[other] : store.start[other + 1]]:
        while at < end and items[at] < item:
            items[out + length] = items[at]
            length += 1
            at += 1
        if at == end or items[at] != item:
            items[out + length] = item
            length += 1
            weight += constraints.weight[item]
    for item in items[at:end]:
        items[out + length] = item
        length += 1
    return length, weight


@helper
def _minimise(store: _SetStore, fixpoint: _Fixpoint, first: int, end: int) -> int:
    """Copies the minimal sets of `picked[first:end]` to the top. Returns the last position kept, or -1.

    Small sets go first, and of equal sets the earliest. A kept row is filed under its least used member, so a
    later row is compared only with the rows that are filed under its own members.
    """
    top, newest, size = store.top[0], -1, 1
    while size < _MAX_STEPS and store.steps[0] >= 0:
        next_size = _MAX_STEPS
        store.steps[0] -= end - first + 1
        for position in range(first, end):
            row = store.picked[position]
            if _size(store, row) > size:
                next_size = min(next_size, _size(store, row))
            elif (
                _size(store, row) == size
                and _has_space(store, size)
                and not _is_covered(store, fixpoint, row)
            ):
                key = store.items[store.start[row]]
                for item in store.items[store.start[row] : store.start[row + 1]]:
                    if fixpoint.filed_count[item] < fixpoint.filed_count[key]:
                        key = item
                store.chain[store.top[0]], fixpoint.filed[key] = fixpoint.filed[key], store.top[0]
                fixpoint.filed_count[key] += 1
                _copy_row(store, row)
                newest = max(newest, position)
        size = next_size
    for item in store.items[store.start[top] : store.start[store.top[0]]]:
        fixpoint.filed[item], fixpoint.filed_count[item] = -1, 0
    return newest


@inlined
def _is_covered(store: _SetStore, fixpoint: _Fixpoint, row: int) -> bool:
    """Tells whether a row that has been kept is a subset of this one."""
    absent = ~store.signature[row]
    for item in store.items[store.start[row] : store.start[row + 1]]:
        store.steps[0] -= fixpoint.filed_count[item]
        other = fixpoint.filed[item]
        while other >= 0:
            if not store.signature[other] & absent and _contains(store, row, other):
                return True
            other = store.chain[other]
    return False


@inlined
def _contains(store: _SetStore, row: int, other: int) -> bool:
    """Tells whether `other` is a subset of `row`."""
    at, end = signed(store.start[other]), store.start[other + 1]
    for item in store.items[store.start[row] : store.start[row + 1]]:
        if at < end and store.items[at] == item:
            at += 1
    return bool(at == end)


@inlined
def _pick(store: _SetStore, count: int, first: int, end: int) -> int:
    """Pushes a range of rows onto the `count` picked ones, and returns the new count."""
    if count + end - first > len(store.picked):
        store.steps[0] = -2 * _MAX_STEPS
        return count
    for row in range(first, end):
        store.picked[count + row - first] = row
    return count + end - first


@inlined
def _size(store: _SetStore, row: int) -> int:
    return signed(store.start[row + 1] - store.start[row])


@inlined
def _has_space(store: _SetStore, size: int) -> bool:
    """Tells whether work can go on with a further row of this size. If none fits, it marks the store full."""
    if store.top[0] == len(store.weight) or store.start[store.top[0]] + size > len(store.items):
        store.steps[0] = -2 * _MAX_STEPS
    return bool(store.steps[0] >= 0)


@inlined
def _close_row(store: _SetStore, size: int, signature: int, weight: int) -> None:
    """Completes the store's first free row, whose `size` items are written already, and advances `top`."""
    top = store.top[0]
    store.start[top + 1] = store.start[top] + size
    store.signature[top], store.weight[top] = signature, weight
    store.top[0] = top + 1


@inlined
def _copy_row(store: _SetStore, row: int) -> None:
    source, out, size = store.start[row], store.start[store.top[0]], _size(store, row)
    for at in range(size):
        store.items[out + at] = store.items[source + at]
    _close_row(store, size, store.signature[row], store.weight[row])
