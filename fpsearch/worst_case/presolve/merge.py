"""Merges each *passive* function, which is no candidate, into one that always fails with it.

That can be a neighbour in a ring of supply, the function's only cause, or a twin with the same causes. Twins
are found by *interning*, which gives equal lists of numbers the same id. A rule is interned as what it still
needs and its sorted members, and a function as its sorted suppliers and rule ids.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Indices, Integers, Rows, signed
from fpsearch.runtime.jit import helper, kernel
from fpsearch.worst_case.presolve.graph import Mask, find, join_mutual
from fpsearch.worst_case.problem import WiredProblem

_HASH_BASE = 1_000_003
_HASH_MASK = 2**40 - 1


class Causes(NamedTuple):
    """Lists pairs in parallel arrays: `member` is in `rule`, and `supplier` feeds `consumer`."""

    rule: Integers
    member: Integers
    consumer: Integers
    supplier: Integers


class Merged(NamedTuple):
    """Says which functions were merged into which."""

    into: Integers  # by function, the one that stands for it
    keeps_suppliers: Mask  # by function: false if its suppliers are dropped as redundant


class _Inputs(NamedTuple):
    """Holds the causes of each function, where the first of a ring has the suppliers of all."""

    suppliers: Rows  # by function
    rules: Rows  # by function, the rules that break it
    members: Rows  # by rule
    need: Integers  # by rule: how many more faulty members fire it
    supplies: Mask  # by function: whether it feeds any


class _InternTable(NamedTuple):
    """Interns lists. The id of a list is its place in `lists`, where it follows its length and its owner."""

    slots: Integers  # a hash table of ids with open addressing, where 0 is free
    lists: Integers  # the first entry is the place at which the next list is written


def merge(problem: WiredProblem, causes: Causes, functions: Indices) -> Merged:
    """Merges these functions, which must list causes before their effects where loops allow."""
    count, target = len(problem.wiring.cost), problem.wiring.target
    passive, supplies = np.ones(count, np.bool_), np.zeros(count, np.bool_)
    passive[problem.constraints.candidates], supplies[causes.supplier] = False, True
    merged = Merged(_rings(problem, causes, passive), np.ones(count, np.bool_))
    functions = functions[passive[functions]]
    if len(functions):
        members = Rows.grouped(causes.rule, causes.member, len(target))
        rules = np.flatnonzero(np.diff(members.start))
        inputs = _Inputs(
            Rows.grouped(merged.into[causes.consumer], causes.supplier, count),
            Rows.grouped(target[rules], rules, count),
            members,
            problem.base.missing.astype(np.int64),
            supplies,
        )
        lists, items = len(rules) + len(functions), len(causes.member) + len(causes.supplier)
        table = _InternTable(np.zeros(2 * lists + 1, np.int64), np.full(items + 4 * lists + 3, 3))
        _merge_in_order(inputs, functions, table, np.zeros(items, np.int64), merged)
    return merged


def owners(problem: WiredProblem, rule: Integers, member: Integers) -> Integers:
    """Returns for each function the only member of its only rule among these pairs, or -1."""
    count, target = len(problem.wiring.cost), problem.wiring.target[rule]
    is_sole = (np.bincount(target, minlength=count)[target] == 1) & (problem.base.missing[rule] == 1)
    owner = np.full(count, -1)
    owner[target[is_sole]] = member[is_sole]
    return owner


def _rings(problem: WiredProblem, causes: Causes, passive: Mask) -> Integers:
    """Returns for each function the first of its ring.

    Two passive functions that feed each other fail together if they have no rules, or the same owner.
    """
    owner, has_rules = owners(problem, causes.rule, causes.member), np.zeros(len(passive), np.bool_)
    has_rules[problem.wiring.target[causes.rule]] = True
    may_join, one, other = passive & ((owner >= 0) | ~has_rules), causes.supplier, causes.consumer
    links = may_join[one] & may_join[other] & (owner[one] == owner[other])
    count = len(passive)
    return join_mutual(*divmod(np.unique(one[links] * count + other[links]), count), count)


@kernel
def _merge_in_order(
    inputs: _Inputs, functions: Indices, table: _InternTable, causes: Integers, merged: Merged
) -> None:
    """Merges each function into its only cause or into its first twin. `causes` is scratch."""
    into, suppliers, rules = merged.into, inputs.suppliers, inputs.rules
    for position in range(len(functions)):
        function = signed(functions[position])
        if into[function] != function:
            continue
        size = 0
        for at in range(suppliers.start[function], suppliers.start[function + 1]):
            causes[size] = find(into, signed(suppliers.items[at]))
            size += 1 if causes[size] != function else 0
        fed, member = size, -1  # -2 stands for several members
        for at in range(rules.start[function], rules.start[function + 1]):
            rule = _intern_rule(inputs, signed(rules.items[at]), into, table)
            first, last = table.lists[rule + 1], table.lists[rule + table.lists[rule - 2] - 1]
            member = first if first == last and (member == -1 or member == first) else -2
            causes[size] = len(into) + rule
            size += 1
        _sort(causes, 0, size)
        if fed and causes[0] == causes[size - 1]:
            same = causes[0]
        elif not fed and member >= 0 and not inputs.supplies[function]:  # A source must stay one.
            same = member
        else:
            end = table.lists[0]
            for at in range(size):
                if not at or causes[at] != causes[at - 1]:
                    table.lists[end] = causes[at]
                    end += 1
            twin = _intern(table, end, function)
            same = find(into, table.lists[twin - 1])
        if same != function:
            into[function], merged.keeps_suppliers[function] = same, False
    for function in range(len(into)):
        into[function] = find(into, function)


@helper
def _intern_rule(inputs: _Inputs, rule: int, into: Integers, table: _InternTable) -> int:
    """Returns the id of a rule. Its list starts with a negative number, which no function's list does."""
    start = table.lists[0]
    table.lists[start], end = -inputs.need[rule], start + 1
    for at in range(inputs.members.start[rule], inputs.members.start[rule + 1]):
        table.lists[end] = find(into, signed(inputs.members.items[at]))
        end += 1
    _sort(table.lists, start + 1, end)
    return _intern(table, end, rule)


@helper
def _intern(table: _InternTable, end: int, owner: int) -> int:
    """Returns the id of the list just written up to `end`. If the list is new, it is kept with this owner."""
    lists, start, code = table.lists, table.lists[0], 0
    for at in range(start, end):
        code = ((code + lists[at] + 1) * _HASH_BASE) & _HASH_MASK
    slot = code % len(table.slots)
    while table.slots[slot]:
        known, matched = table.slots[slot], 0
        if lists[known - 2] == end - start:
            while start + matched < end and lists[known + matched] == lists[start + matched]:
                matched += 1
            if start + matched == end:
                return signed(known)
        slot = (slot + 1) % len(table.slots)
    table.slots[slot], lists[start - 2], lists[start - 1], lists[0] = start, end - start, owner, end + 2
    return signed(start)


@helper
def _sort(values: Integers, start: int, end: int) -> None:
    """Sorts a stretch of an array in place by Shell's method, since the sort of Numba allocates."""
    gap = end - start
    while gap > 1:
        gap = gap // 3 + 1
        for position in range(start + gap, end):
            value, at = values[position], position
            while at - gap >= start and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
