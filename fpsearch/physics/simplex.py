"""A dual simplex method for small dense linear programs whose rows are added as they turn out to matter.

The program minimises a cost over variables between bounds. It starts without rows, with each variable at the
value that costs least. Each row that is added defines one more variable as a linear function of the first
ones, and gives it bounds of its own.

The *tableau* gives each *basic* variable as a function of the *nonbasic* ones, and `reduced` does so for the
cost. The invariant is that no nonbasic variable can move within its bounds so that the cost falls. So the
values are optimal as soon as all basic variables are within their bounds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fpsearch.propagation.wiring import Integers, Reals
from fpsearch.runtime.jit import by_reference, helper, inlined

FEASIBLE = 1e-11
"""A bound counts as met if it is missed by no more than this. Values are to be scaled to about 1."""
_LEAST_PIVOT = 1e-9
SAFE_PIVOT = 1e-6
_FEW_MOVES = 6
COLUMNS, ROWS, PIVOTS = 0, 1, 2


@by_reference
class Simplex(NamedTuple):
    """One thread's linear program. Its first variables are the columns, and row i defines the next ones."""

    counts: Integers  # of columns, of rows, and of pivots so far
    lower: Reals  # by variable
    upper: Reals
    value: Reals
    tableau: Reals
    reduced: Reals  # by column of the tableau
    nonbasic: Integers  # by column of the tableau
    basic: Integers  # by row of the tableau
    ratio: Reals  # scratch, with `heap`
    heap: Integers

    @classmethod
    def sized(cls, columns: int, rows: int) -> Simplex:
        lower, upper, value = np.zeros((3, columns + rows))
        reduced, ratio = np.zeros((2, columns))
        nonbasic, heap = np.zeros((2, columns), np.int64)
        tableau, basic = np.zeros((rows, columns)), np.zeros(rows, np.int64)
        return cls(np.zeros(3, np.int64), lower, upper, value, tableau, reduced, nonbasic, basic, ratio, heap)


@inlined
def add_multiple(target: Reals, factor: float, source: Reals) -> None:
    for at in range(len(target)):
        target[at] += factor * source[at]


@helper
def add_row(simplex: Simplex, factors: Reals, value: float, lower: float, upper: float) -> None:
    """Adds a variable that has this value now, and changes with each column by its factor."""
    columns, rows = simplex.counts[COLUMNS], simplex.counts[ROWS]
    row = simplex.tableau[rows, :columns]
    for column in range(columns):
        variable = simplex.nonbasic[column]
        row[column] = factors[variable] if variable < columns else 0.0
    for other in range(rows):
        if simplex.basic[other] < columns:
            add_multiple(row, factors[simplex.basic[other]], simplex.tableau[other])
    variable = simplex.basic[rows] = columns + rows
    simplex.value[variable], simplex.lower[variable], simplex.upper[variable] = value, lower, upper
    simplex.counts[ROWS] = rows + 1


@helper
def optimise(simplex: Simplex, most_pivots: int) -> bool:
    """Brings all basic variables within their bounds, and tells whether that has worked."""
    while simplex.counts[PIVOTS] < most_pivots:
        worst, change = -1, FEASIBLE
        for row in range(simplex.counts[ROWS]):
            variable = simplex.basic[row]
            value = simplex.value[variable]
            needed = min(max(value, simplex.lower[variable]), simplex.upper[variable]) - value
            if abs(needed) > abs(change):
                worst, change = row, needed
        if worst < 0:
            return True
        if not _repair(simplex, worst, change):
            return False
        simplex.counts[PIVOTS] += 1
    return False


@helper
def fix_by(simplex: Simplex, row: int, column: int) -> None:
    """Brings a row to 0, where it must stay, by a free column that costs nothing, if that has an effect."""
    effect, variable = simplex.tableau[row, column], simplex.basic[row]
    if abs(effect) > SAFE_PIVOT:
        _move(simplex, column, -simplex.value[variable] / effect)
        simplex.value[variable] = 0.0
        _pivot(simplex, row, column)


@inlined
def _repair(simplex: Simplex, row: int, change: float) -> bool:
    """Changes the basic variable of a row by so much, at the least cost, and makes it nonbasic.

    The nonbasic variables that help are moved to their other bound, the cheapest first. The one that gets
    only part of the way becomes basic. It returns false if all of them together are not enough.
    """
    sense = 1.0 if change > 0 else -1.0
    entries, leaving = simplex.tableau[row], simplex.basic[row]
    ratio, heap, reduced = simplex.ratio, simplex.heap, simplex.reduced
    count = 0
    for column in range(simplex.counts[COLUMNS]):
        effect = entries[column] * sense
        if abs(effect) > _LEAST_PIVOT:
            ratio[count], heap[count] = reduced[column] / effect, column
            count += _range_toward(simplex, column, effect) != 0
    missing, moved = abs(change), 0
    while count:
        # Most repairs move few variables, and a heap is not worth building for those.
        if moved < _FEW_MOVES:
            _least_to_top(ratio, heap, count)
        else:
            for place in range(count // 2 - 1 if moved == _FEW_MOVES else 0, -1, -1):
                _sift(ratio, heap, place, count)
        column = heap[0]
        effect, variable = entries[column] * sense, simplex.nonbasic[column]
        step = _range_toward(simplex, column, effect)
        if step * effect >= missing - FEASIBLE / 2:
            _move(simplex, column, missing / effect)
            simplex.value[leaving] = simplex.lower[leaving] if sense > 0 else simplex.upper[leaving]
            _pivot(simplex, row, column)
            return True
        _move(simplex, column, step)
        simplex.value[variable] = simplex.upper[variable] if effect > 0 else simplex.lower[variable]
        missing -= step * effect
        count -= 1
        moved += 1
        ratio[0], heap[0] = ratio[count], heap[count]
    return False


@inlined
def _range_toward(simplex: Simplex, column: int, direction: float) -> float:
    """Returns the step that takes a nonbasic variable to its bound in this direction."""
    variable = simplex.nonbasic[column]
    bound = simplex.upper[variable] if direction > 0 else simplex.lower[variable]
    return float(bound - simplex.value[variable])


@inlined
def _move(simplex: Simplex, column: int, step: float) -> None:
    simplex.value[simplex.nonbasic[column]] += step
    for row in range(simplex.counts[ROWS]):
        simplex.value[simplex.basic[row]] += simplex.tableau[row, column] * step


@helper
def _pivot(simplex: Simplex, row: int, column: int) -> None:
    """Exchanges the basic variable of a row with the nonbasic variable of a column."""
    columns = simplex.counts[COLUMNS]
    entries = simplex.tableau[row, :columns]
    inverse = 1 / entries[column]
    for at in range(columns):
        entries[at] *= -inverse
    entries[column] = inverse
    for other in range(simplex.counts[ROWS] + 1):
        target = simplex.reduced if other == simplex.counts[ROWS] else simplex.tableau[other]
        if other != row and target[column] != 0:
            factor, target[column] = target[column], 0.0
            add_multiple(target[:columns], factor, entries)
    simplex.basic[row], simplex.nonbasic[column] = simplex.nonbasic[column], simplex.basic[row]


@inlined
def _least_to_top(ratio: Reals, heap: Integers, count: int) -> None:
    best, least = 0, ratio[0]
    for place in range(count):
        if ratio[place] < least:
            best, least = place, ratio[place]
    ratio[0], ratio[best] = least, ratio[0]
    heap[0], heap[best] = heap[best], heap[0]


@inlined
def _sift(ratio: Reals, heap: Integers, place: int, count: int) -> None:
    """Lets an entry sink in a binary heap that has the least ratio on top."""
    key, column = ratio[place], heap[place]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and ratio[child + 1] < ratio[child]:
            child += 1
        if ratio[child] >= key:
            break
        ratio[place], heap[place] = ratio[child], heap[child]
        place = child
    ratio[place], heap[place] = key, column
