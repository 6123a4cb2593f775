"""Counts, sums and lists minimal cut sets or prime implicants on a zero-suppressed BDD (ZBDD).

The ZBDDs of all modules are joined into one, without multiplying their sets out. It is a plain list, and not
a library's ZBDD, because a node may stand for a whole module in place of a variable.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.logic.bdd.bdd_kernel import FIRST_ZBDD_LEVEL, MINIMAL, PRIMES
from fpsearch.logic.bdd.construction import BddLimits, ModuleBdd
from fpsearch.logic.bdd.manager import BddManager
from fpsearch.logic.circuit import FALSE, TRUE, Circuit


class Zbdd(NamedTuple):
    """A ZBDD whose nodes are the rows `(item, low, high)`, each after the rows that it refers to.

    Row 0 holds no set, and row 1 holds just the empty set. Any other row holds the sets of its `low` row, and
    the sets of its `high` row each joined with its `item`. A positive item is the literal of an event. A
    negative item stands for any one set of the row `-item`, which is a module.
    """

    rows: list[tuple[int, int, int]]
    root: int


def of_modules(parts: Sequence[ModuleBdd], limits: BddLimits, *, primes: bool) -> Zbdd:
    """Returns the ZBDD of the minimal cut sets, or of the prime implicants, from the modules' BDDs."""
    rows = [(0, 0, 0), (0, 0, 0)]
    roots: dict[int, int] = {}  # by literal of a module's variable
    for part in parts:
        manager = BddManager.holding(part.diagram, len(part.variables), limits.pause)
        wanted = [0, 1] if primes else [0]  # a prime implicant may need the complement of a module too
        if part is parts[-1]:
            wanted = [int(part.is_negated)]
        for negated in wanted:
            diagram = manager.extract(
                manager.apply(PRIMES if primes else MINIMAL, part.diagram.root ^ negated)
            )
            literals = [2 * node + n for node in part.variables for n in (0, 1)]
            items = [-roots[literal] if literal in roots else literal for literal in literals]
            row_of = [0, 1] * len(diagram.nodes)  # by edge
            row_of[2::2] = range(len(rows), len(rows) + len(diagram.nodes) - 1)
            rows += [
                (items[level - FIRST_ZBDD_LEVEL], row_of[low], row_of[high])
                for level, low, high, _ in diagram.nodes[1:].tolist()
            ]
            roots[2 * part.node + negated] = row_of[diagram.root]
    return Zbdd(rows, roots[int(parts[-1].is_negated)])


def of_sets(sets: Iterable[Sequence[int]]) -> Zbdd:
    """Returns the ZBDD of the given sets of literals. Each must be sorted, and none may contain another."""
    rows = [(0, 0, 0), (0, 0, 0)]

    def row_of(tails: Sequence[Sequence[int]]) -> int:
        if not all(tails):
            return 1
        row = 0
        for head, group in itertools.groupby(tails, key=lambda tail: tail[0]):
            rows.append((head, row, row_of([tail[1:] for tail in group])))
            row = len(rows) - 1
        return row

    return Zbdd(rows, row_of(sorted(map(tuple, sets), reverse=True)))


def as_literal(zbdd: Zbdd, circuit: Circuit, meanings: Mapping[int, int]) -> int:
    """Adds the OR of the sets, each taken as an AND, to the circuit. Returns the literal of the OR.

    A literal that is a key of `meanings` is replaced by its value there.
    """
    literals = [FALSE, TRUE]
    for item, low, high in zbdd.rows[2:]:
        own = meanings.get(item, item) if item > 0 else literals[-item]
        literals.append(circuit.any_of([literals[low], circuit.all_of([own, literals[high]])]))
    return literals[zbdd.root]


def literals_of(zbdd: Zbdd) -> set[int]:
    """Returns the literals that occur in at least one set."""
    reached, found = {zbdd.root}, set()
    for row in reversed(range(2, len(zbdd.rows))):
        if row in reached:
            item, low, high = zbdd.rows[row]
            reached.update((low, high, max(-item, 0)))
            found.add(item)
    return {item for item in found if item > 0}


def total(zbdd: Zbdd, weight: Callable[[int], Any], trim: Callable[[Any], Any] | None = None) -> Any:
    """Returns the sum, over all sets, of the product of the weights of the set's literals.

    `trim` is applied to each partial sum.
    """
    weights = {item: weight(item) for item in {row[0] for row in zbdd.rows} if item > 0}
    sums: list[Any] = [0, 1]
    for item, low, high in zbdd.rows[2:]:
        value = sums[low] + (weights[item] if item > 0 else sums[-item]) * sums[high]
        sums.append(value if trim is None else trim(value))
    return sums[zbdd.root]


def upper_bounds(zbdd: Zbdd, own: Mapping[int, float], check: Callable[[], None]) -> tuple[float, float]:
    """Returns the rare-event bound and the min-cut bound, from the probability of each event's node.

    The min-cut bound is 1 - prod(1 - p) over the sets, whose logarithm is -sum(p^k / k) over sets and k.
    """

    def sum_of_powers(k: int) -> float:
        return float(total(zbdd, lambda literal: own[literal >> 1] ** k))

    rare_event = logarithm = sum_of_powers(1)
    for k in itertools.count(2):
        power = sum_of_powers(k)
        check()
        logarithm += power / k
        likeliest = power ** (1 / k)  # no set is likelier, which bounds the rest of the series
        rest = power * likeliest / (k + 1) / (1 - likeliest) if likeliest < 1 else math.inf
        if rest <= 1e-16 * logarithm or logarithm > 40 or k == 2000:
            break
    return rare_event, -math.expm1(-logarithm - rest)


def count_by_order(zbdd: Zbdd, max_order: int | None) -> dict[int, int]:
    """Returns the number of sets of each order.

    All orders are counted in one pass, as the digits of one long integer.
    """
    bits = total(zbdd, lambda _: 1).bit_length()
    mask = -1 if max_order is None else (1 << bits * (min(max_order, len(zbdd.rows)) + 1)) - 1
    packed = total(zbdd, lambda _: 1 << bits, None if max_order is None else mask.__and__) if bits else 0
    counts = (packed >> shift & (1 << bits) - 1 for shift in range(0, packed.bit_length(), max(bits, 1)))
    return {order: count for order, count in enumerate(counts) if count}


def count_within(
    zbdd: Zbdd, weights: Mapping[int, int], budget: int, max_order: float, check: Callable[[], None]
) -> dict[int, int]:
    """Returns the number of sets of each order whose summed weight is within the budget.

    Partial sets of equal order and weight are counted together. A partial set is dropped as soon as no
    completion of it fits the budget.
    """
    lightest = _least(zbdd, weights.__getitem__)
    remaining_budget = [-1.0] * len(zbdd.rows)
    remaining_budget[zbdd.root] = budget
    for row, (item, low, high) in reversed(list(enumerate(zbdd.rows))[2:]):
        remaining_budget[low] = max(remaining_budget[low], remaining_budget[row])
        remaining_budget[high] = max(
            remaining_budget[high], remaining_budget[row] - (weights[item] if item > 0 else lightest[-item])
        )
        if item < 0:
            remaining_budget[-item] = max(remaining_budget[-item], remaining_budget[row] - lightest[high])
    counts: list[dict[tuple[int, int], int]] = [{}, {(0, 0): 1}]
    for row, (item, low, high) in enumerate(zbdd.rows[2:], 2):
        check()
        found = Counter({key: count for key, count in counts[low].items() if key[1] <= remaining_budget[row]})
        for (size, weight), count in ({(1, weights[item]): 1} if item > 0 else counts[-item]).items():
            for (more, heavier), times in counts[high].items():
                if weight + heavier <= remaining_budget[row] and size + more <= max_order:
                    found[size + more, weight + heavier] += count * times
        counts.append(found)
    by_order: Counter[int] = Counter()
    for (size, _), count in counts[zbdd.root].items():
        by_order[size] += count
    return dict(sorted(by_order.items()))


def lightest_first(
    zbdd: Zbdd, weights: Mapping[int, int], budget: float, max_order: float
) -> Iterator[list[int]]:
    """Yields the literals of each set within the limits, by rising weight and then by rising order.

    This is a best-first search. A search state has the literals taken so far and the rows from which a set is
    still to be taken, both as linked lists. Its key is the exact cost of its best completion, so following
    that completion to the end always gives the next set.
    """
    scale = len(zbdd.rows) + len(weights)
    best, least_order = _least(zbdd, lambda item: weights[item] * scale + 1), _least(zbdd, lambda _: 1)
    limit, arrival = (budget + 1) * scale, itertools.count(0, -1)
    heap: list[Any] = [(best[zbdd.root], 0, least_order[zbdd.root], None, (zbdd.root, None))]
    while heap and heap[0][0] < limit:
        key, _, order, taken, pending = heapq.heappop(heap)
        while pending and order <= max_order:
            row, rest = pending
            if row == 1:
                pending = rest
                continue
            item, low, high = zbdd.rows[row]
            cost, size = (weights[item] * scale + 1, 1) if item > 0 else (best[-item], least_order[-item])
            onward = ((item, taken), (high, rest)) if item > 0 else (taken, (-item, (high, rest)))
            take = (
                key - best[row] + cost + best[high],
                order - least_order[row] + size + least_order[high],
                *onward,
            )
            skip = (
                key - best[row] + best[low],
                order - least_order[row] + least_order[low],
                taken,
                (low, rest),
            )
            chosen, other = (take, skip) if take[0] == key else (skip, take)
            if other[0] < limit and other[1] <= max_order:
                heapq.heappush(heap, (other[0], next(arrival), *other[1:]))
            _, order, taken, pending = chosen
        if order <= max_order:
            literals = []
            while taken:
                literal, taken = taken
                literals.append(literal)
            yield literals


def _least(zbdd: Zbdd, cost: Callable[[int], int]) -> list[Any]:
    """Returns, for each row, the lowest summed cost of any of its sets."""
    least: list[Any] = [math.inf, 0]
    for item, low, high in zbdd.rows[2:]:
        least.append(min(least[low], (cost(item) if item > 0 else least[-item]) + least[high]))
    return least
