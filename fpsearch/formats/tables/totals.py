"""Finds the rows of totals that users add to a table.

Each would be a function with the cost of all others.
"""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Container, Sequence

from fpsearch.errors import InputError
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import NUMBERS
from fpsearch.model import values

_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|somme|somma|soma|suma|summa|gesamt(?:summe|ergebnis)?"
    "|razem|celkem|toplam|итого|всего|合計|合计|总计|総計|集計|汇总|합계"
)
_SUBTOTALS = "sub-?total|sous-total|zwischensumme"
_TOTAL = re.compile(rf"(grand )?({_WORDS})( général| general)? ?:?|({_SUBTOTALS})\b.*", re.IGNORECASE)
"""Matches the names that hardly mean anything but a total."""
_HINT = re.compile(rf"\b({_WORDS}|{_SUBTOTALS}|ergebnis|overall)\b|Σ|∑", re.IGNORECASE)
"""Matches the words that mark a total if the row's numbers are sums too."""


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name))


def escaped(name: str) -> str:
    """Returns a name for a cell, with one letter escaped if its row could pass for a total."""
    if not (hint := _HINT.search(name)):
        return name
    return f"{name[: hint.start()]}\\u{ord(hint[0][0]):04x}{name[hint.start() + 1 :]}"


def drop(table: Table, key: str, find_linked: Callable[[], Container[str]]) -> None:
    """Leaves out the totals, and warns of rows that may be totals. `key` is the column of the names.

    `find_linked` returns the names that an edge or a list links to others. Their rows are never totals.
    """
    names, last = table.texts(key), len(table) - 1
    hinted = [row for row, name in enumerate(names) if _HINT.search(name) and "\\u" not in name]
    costs = _numbers(table, "cost")
    if (
        last not in hinted
        and _adds_up(costs, last, set(hinted), least=3)
        and names[last] not in find_linked()
    ):
        table.warn(last, f"{names[last]!r} costs as much as the rows above; if it is their total, delete it")
    if not hinted:
        return
    linked = find_linked()
    loose = {row for row in hinted if names[row] not in linked}
    columns = {number: _numbers(table, number) for number in NUMBERS}
    kinds = list(zip(table.texts("type"), table.texts("fails_when"), strict=True))
    for row in sorted(loose, reverse=True):
        name = names[row]
        filled = {number: column for number, column in columns.items() if column[row] is not None}
        sums = {number for number, column in filled.items() if _adds_up(column, row, loose, least=2)}
        are_all_sums = all(_is_sum(column, row, loose) for column in filled.values())
        # A row of totals may count the cells of a column, so only a word shows it to be a function.
        has_kind = any(cell and not cell.isdigit() for cell in kinds[row])
        # Probabilities are often round, so one of them is easily the sum of others by coincidence.
        is_meant = bool(sums - {"probability", "rate"}) or (is_total(name) and (row > 0 or bool(sums)))
        if is_meant and are_all_sums and not has_kind:
            remedy = f"if it is a function, rename it, or write its name as {escaped(name)}"
            table.drop(row, f"since {name!r} looks like a sum of others; {remedy}")
        elif sums or (is_total(name) and last > 0):
            table.warn(row, f"{name!r} is read as a function; if it is a total of other rows, delete it")


def _is_sum(column: Sequence[float | None], row: int, totals: Container[int]) -> bool:
    """Says whether a cell is the sum of one or more other rows. A 0 counts only if all numbers are 0."""
    if column[row] == 0:
        return not any(column)
    return _adds_up(column, row, totals, least=1)


def _adds_up(column: Sequence[float | None], row: int, totals: Container[int], least: int) -> bool:
    """Says whether a cell is the sum of at least `least` numbers.

    It may sum the rows since the last total or, if it is in the first or the last row, all other rows.
    """
    if not (total := column[row]):
        return False
    start = row
    while start and start - 1 not in totals:
        start -= 1
    above = [number for number in column[start:row] if number]
    if len(above) >= least and math.isclose(sum(above), total, rel_tol=1e-6):
        return True
    if row not in (0, len(column) - 1):
        return False
    others = [number for at, number in enumerate(column) if number and at != row and at not in totals]
    with_subtotals = sum(number for at, number in enumerate(column) if number and at != row)
    sums = (sum(others), with_subtotals) if len(others) >= least else ()
    return any(math.isclose(one, total, rel_tol=1e-6) for one in sums)


def _numbers(table: Table, key: str) -> list[float | None]:
    """Returns a column's numbers, with None for a cell that holds none."""
    column, numbers = table.numbers(key), dict[str | float, float]()
    for cell in set(column):
        with contextlib.suppress(InputError):
            numbers[cell] = values.number(cell, key)
    return list(map(numbers.get, column))
