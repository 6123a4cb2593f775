"""The minimal cut sets of every function, as far as they are within the limit.

A node's family is recomputed from those of its rules' members until nothing changes. Families start empty, so
a loop is never its own cause. What was down beforehand is left out, and so no cut set is empty.

All sets live in one pool of rows, each sorted. A family is a range of rows. The rows above `top` are free,
and a node's intermediate families are stacked there and dropped when it is done.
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
from fpsearch.worst_case.methods.bnb.cut_set_cache import Families, Known
from fpsearch.worst_case.problem import WiredProblem

MAX_CUT_SETS = 16_000_000

_MAX_STEPS = 2**30  # for one node: some seconds, in which Ctrl-C has to wait
_FIRST_ROWS_PER_NODE = 64
_ITEMS_PER_ROW = 5
_PAUSED, _FULL, _DONE = 0, 1, 2


class _Logic(NamedTuple):
    """A node fails if it is a primary failure, or once `need` members of one of its rules have."""

    is_candidate: NDArray[np.bool_]
    rules: Rows  # by node
    members: Rows  # by rule
    need: Integers
    inputs: Rows  # by node, the members of all its rules
    outputs: Rows


class _Pool(NamedTuple):
    start: Indices
    items: Indices
    signature: Integers  # a bit for each member, by a hash
    weight: Integers
    picked: Indices  # a stack of rows that wait to be minimised
    chain: Integers  # by row: the next one filed under the same function
    top: Integers
    steps: Integers  # left for this call; negative once they or the rows have run out


class _Work(NamedTuple):
    first: Integers
    end: Integers
    order: Integers  # the nodes, inputs first where loops allow
    place: Integers  # by node, its position in `order`
    stale: NDArray[np.bool_]
    cursor: Integers  # no node before this position is stale; -1 until `order` is made
    tally_first: Integers  # by count j, the family of "j of the members so far"
    tally_end: Integers
    filed: Integers  # by function: the last minimal row filed under it, or -1
    filed_count: Integers


def compute(problem: WiredProblem, context: RunContext, breakers: Sequence[Sequence[int]] = ()) -> Families:
    """Nodes are the functions, and after them these `breakers`."""
    known: Known | None = problem.memo.get(__name__)
    if known is not None and not breakers and known.covers(problem):
        return known.narrowed(problem.constraints)
    logic = _logic(problem, breakers)
    nodes = len(logic.is_candidate)
    first, end, order, place, filed_count = np.zeros((5, nodes), np.int64)
    tally_first, tally_end = np.zeros((2, int(logic.need.max(initial=0)) + 1), np.int64)
    stale, cursor, filed = np.ones(nodes, np.bool_), np.full(1, -1), np.full(nodes, -1)
    work = _Work(first, end, order, place, stale, cursor, tally_first, tally_end, filed, filed_count)
    pool, steps = _grown(None, min(_FIRST_ROWS_PER_NODE * nodes, MAX_CUT_SETS)), 2000
    while True:
        context.check()
        pool.steps[0] = steps
        status, finished = _advance(logic, problem.constraints, pool, work)
        if status == _DONE:
            families = Families(first, end, Rows(pool.start[: pool.top[0] + 1], pool.items))
            if not breakers:
                problem.memo[__name__] = Known(problem.wiring, problem.constraints, families)
            return families
        if status == _FULL and len(pool.weight) < MAX_CUT_SETS:
            pool = _grown(pool, min(4 * len(pool.weight), MAX_CUT_SETS))
        elif status == _FULL or (not finished and steps * 2 > _MAX_STEPS):
            raise Declined(
                f"the cut sets pass the limit of {MAX_CUT_SETS:,}; "
                "use --method auto, naive or cpsat, which need none"
            )
        elif not finished or steps < 2**22:
            steps *= 2


def _logic(problem: WiredProblem, breakers: Sequence[Sequence[int]]) -> _Logic:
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
    return _Logic(
        is_candidate=is_candidate,
        rules=Rows.grouped(target[is_open], np.flatnonzero(is_open), nodes),
        members=Rows.grouped(rule[kept], member[kept], len(need)),
        need=need,
        inputs=inputs,
        outputs=inputs.transposed(nodes),
    )


def _grown(old: _Pool | None, rows: int) -> _Pool:
    start, picked = np.zeros((2, rows + 1), np.uint32)
    signature, weight, chain = (np.zeros(rows, np.int64) for _ in range(3))
    top, steps = np.zeros((2, 1), np.int64)
    pool = _Pool(
        start, np.zeros(rows * _ITEMS_PER_ROW, np.uint32), signature, weight, picked, chain, top, steps
    )
    if old is not None:
        top[0] = used = old.top[0]
        start[: used + 1], signature[:used], weight[:used] = (
            old.start[: used + 1],
            old.signature[:used],
            old.weight[:used],
        )
        pool.items[: start[used]] = old.items[: start[used]]
    return pool


@kernel
def _advance(logic: _Logic, constraints: Constraints, pool: _Pool, work: _Work) -> tuple[int, int]:
    """Recomputes stale nodes, earliest first. Returns why it came back, and how many it finished."""
    if work.cursor[0] < 0:
        _sort_nodes(logic, work)
    finished = 0
    while work.cursor[0] < len(work.order):
        node = work.order[work.cursor[0]]
        if not work.stale[node]:
            work.cursor[0] += 1
            continue
        top = pool.top[0]
        changed = _recompute(logic, constraints, pool, work, node)
        if pool.steps[0] < 0:
            pool.top[0] = top
            return (_FULL if pool.steps[0] < -_MAX_STEPS else _PAUSED), finished
        work.stale[node] = False
        finished += 1
        if changed:
            for output in logic.outputs.items[logic.outputs.start[node] : logic.outputs.start[node + 1]]:
                work.stale[output] = True
                work.cursor[0] = min(work.cursor[0], work.place[output])
    return _DONE, finished


@helper
def _sort_nodes(logic: _Logic, work: _Work) -> None:
    """Depth-first postorder. Until it returns, `first` is the stack and `end` counts a node's inputs seen."""
    stack, seen, placed = work.first, work.end, 0
    for root in range(len(seen)):
        depth = 0
        if seen[root] == 0:
            stack[0], seen[root], depth = root, 1, 1
        while depth:
            node = stack[depth - 1]
            at = logic.inputs.start[node] + seen[node] - 1
            if at == logic.inputs.start[node + 1]:
                work.order[placed], work.place[node] = node, placed
                placed += 1
                depth -= 1
                continue
            seen[node] += 1
            if seen[logic.inputs.items[at]] == 0:
                stack[depth], seen[logic.inputs.items[at]] = logic.inputs.items[at], 1
                depth += 1
    for node in range(len(seen)):
        stack[node] = seen[node] = 0
    work.cursor[0] = 0


@inlined
def _recompute(logic: _Logic, constraints: Constraints, pool: _Pool, work: _Work, node: int) -> bool:
    """Returns whether the family changed."""
    base = pool.top[0]
    count = _pick(pool, 0, work.first[node], work.end[node])
    if logic.is_candidate[node] and _has_room(pool, 1):
        pool.items[pool.start[base]] = node
        _close_row(pool, 1, 1 << (node * 40503 >> 4) % 62, constraints.weight[node])
        count = _pick(pool, count, base, base + 1)
    for rule in logic.rules.items[logic.rules.start[node] : logic.rules.start[node + 1]]:
        members = logic.members.items[logic.members.start[rule] : logic.members.start[rule + 1]]
        count = _pick_rule(constraints, pool, work, members, logic.need[rule], count)
    first = pool.top[0]
    newest = _minimise(pool, work, 0, count)
    end = pool.top[0]
    pool.top[0] = base
    if pool.steps[0] < 0 or newest < work.end[node] - work.first[node]:
        return False
    for row in range(first, end):  # moving down never overwrites a row that is still to be moved
        _copy_row(pool, row)
    work.first[node], work.end[node] = base, pool.top[0]
    return True


@helper
def _pick_rule(
    constraints: Constraints, pool: _Pool, work: _Work, members: Indices, need: int, count: int
) -> int:
    """Picks cut sets for `need` of the members, by tallying one member after another."""
    for tally in range(need + 1):
        work.tally_first[tally] = work.tally_end[tally] = 0
    for position in range(len(members)):
        first, end = work.first[members[position]], work.end[members[position]]
        lowest = max(1, need - (len(members) - 1 - position))
        for tally in range(min(need, position + 1), lowest - 1, -1):
            if first == end or pool.steps[0] < 0:
                break
            if tally == 1:
                more = _pick(pool, count, first, end)
            else:
                products = pool.top[0]
                for row in range(work.tally_first[tally - 1], work.tally_end[tally - 1]):
                    _multiply(constraints, pool, row, first, end)
                more = _pick(pool, count, products, pool.top[0])
            if tally == need:
                count = more
            else:
                more = _pick(pool, more, work.tally_first[tally], work.tally_end[tally])
                work.tally_first[tally] = pool.top[0]
                _minimise(pool, work, count, more)
                work.tally_end[tally] = pool.top[0]
    return count


@inlined
def _multiply(constraints: Constraints, pool: _Pool, row: int, first: int, end: int) -> None:
    """Adds the unions of a row with each row of a family, as far as they are within the limit."""
    if pool.steps[0] < 0:
        return
    pool.steps[0] -= end - first
    top, size, signature = pool.top[0], _size(pool, row), pool.signature[row]
    for other in range(first, end):
        if not signature & pool.signature[other] and (
            size + _size(pool, other) > constraints.max_order
            or pool.weight[row] + pool.weight[other] > constraints.budget
        ):
            continue
        if not _has_room(pool, size + _size(pool, other)):
            return
        length, weight = _merge(constraints, pool, row, other)
        if length == size:  # every other union holds this one
            pool.top[0] = top
            _copy_row(pool, row)
            return
        if length <= constraints.max_order and weight <= constraints.budget:
            _close_row(pool, length, signature | pool.signature[other], weight)


@inlined
def _merge(constraints: Constraints, pool: _Pool, row: int, other: int) -> tuple[int, int]:
    """Writes the union of two rows above the top. Returns its size and weight."""
    items, out = pool.items, signed(pool.start[pool.top[0]])
    at, end = signed(pool.start[row]), pool.start[row + 1]
    length, weight = 0, pool.weight[row]
    for item in items[pool.start[other] : pool.start[other + 1]]:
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
def _minimise(pool: _Pool, work: _Work, first: int, end: int) -> int:
    """Copies the minimal ones of `picked[first:end]` to the top. Returns the last position kept, or -1.

    Small sets go first, and of equal sets the earliest. A kept row is filed under its least used member, so a
    newcomer meets only the rows filed under its own members.
    """
    top, newest, size = pool.top[0], -1, 1
    while size < _MAX_STEPS and pool.steps[0] >= 0:
        next_size = _MAX_STEPS
        pool.steps[0] -= end - first + 1
        for position in range(first, end):
            row = pool.picked[position]
            if _size(pool, row) > size:
                next_size = min(next_size, _size(pool, row))
            elif _size(pool, row) == size and _has_room(pool, size) and not _is_covered(pool, work, row):
                key = pool.items[pool.start[row]]
                for item in pool.items[pool.start[row] : pool.start[row + 1]]:
                    if work.filed_count[item] < work.filed_count[key]:
                        key = item
                pool.chain[pool.top[0]], work.filed[key] = work.filed[key], pool.top[0]
                work.filed_count[key] += 1
                _copy_row(pool, row)
                newest = max(newest, position)
        size = next_size
    for item in pool.items[pool.start[top] : pool.start[pool.top[0]]]:
        work.filed[item], work.filed_count[item] = -1, 0
    return newest


@inlined
def _is_covered(pool: _Pool, work: _Work, row: int) -> bool:
    absent = ~pool.signature[row]
    for item in pool.items[pool.start[row] : pool.start[row + 1]]:
        pool.steps[0] -= work.filed_count[item]
        other = work.filed[item]
        while other >= 0:
            if not pool.signature[other] & absent and _holds(pool, row, other):
                return True
            other = pool.chain[other]
    return False


@inlined
def _holds(pool: _Pool, row: int, other: int) -> bool:
    at, end = signed(pool.start[other]), pool.start[other + 1]
    for item in pool.items[pool.start[row] : pool.start[row + 1]]:
        if at < end and pool.items[at] == item:
            at += 1
    return bool(at == end)


@inlined
def _pick(pool: _Pool, count: int, first: int, end: int) -> int:
    if count + end - first > len(pool.picked):
        pool.steps[0] = -2 * _MAX_STEPS
        return count
    for row in range(first, end):
        pool.picked[count + row - first] = row
    return count + end - first


@inlined
def _size(pool: _Pool, row: int) -> int:
    return signed(pool.start[row + 1] - pool.start[row])


@inlined
def _has_room(pool: _Pool, size: int) -> bool:
    if pool.top[0] == len(pool.weight) or pool.start[pool.top[0]] + size > len(pool.items):
        pool.steps[0] = -2 * _MAX_STEPS
    return bool(pool.steps[0] >= 0)


@inlined
def _close_row(pool: _Pool, size: int, signature: int, weight: int) -> None:
    top = pool.top[0]
    pool.start[top + 1] = pool.start[top] + size
    pool.signature[top], pool.weight[top] = signature, weight
    pool.top[0] = top + 1


@inlined
def _copy_row(pool: _Pool, row: int) -> None:
    source, out, size = pool.start[row], pool.start[pool.top[0]], _size(pool, row)
    for at in range(size):
        pool.items[out + at] = pool.items[source + at]
    _close_row(pool, size, pool.signature[row], pool.weight[row])
