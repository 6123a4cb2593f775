"""Defines the lines and tables that a view is made of, and how numbers are written. No text is markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from fpsearch.model.names import count, listing
from fpsearch.results import Remark, RemarkKind, is_truncated

MAX_ROWS = 2000


class Line(NamedTuple):
    """A line of text, which may be emphasised."""

    text: str = ""
    style: Literal["", "strong", "caution"] = ""


class Grid(NamedTuple):
    """A table. Its `numeric` columns are aligned right, and no `numeric` or `unbroken` column wraps."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[str] = ()
    unbroken: Sequence[str] = ()


Block = Line | Grid


def left_out(rows: int, shown: int = MAX_ROWS) -> Iterator[Line]:
    """Yields a line that counts the rows which a table does not show, if there are any."""
    if rows > shown:
        yield Line(f"... and {count(rows - shown, 'more row')}; JSON and xlsx output have them all.")


def remarks(given: Iterable[Remark]) -> list[Line]:
    """Returns a line for each remark. A remark that the result is truncated is styled as a caution."""
    return [Line(remark, "caution" if remark.kind is RemarkKind.TRUNCATION else "") for remark in given]


def exactly(given: Iterable[Remark]) -> str:
    """Returns the word "Exact", or "Otherwise exact" if one of the remarks reports a truncation."""
    return "Otherwise exact" if is_truncated(given) else "Exact"


def why_stopped(stop: str) -> str:
    """Returns a phrase such as "Stopped at the time limit"."""
    return "Interrupted" if stop == "interrupted" else f"Stopped at the {stop}"


def number(value: float | None) -> str:
    """Writes an impact or a cost with thousands separators, and None as a dash."""
    return "-" if value is None else f"{value:,.10g}"


def probability(value: float, digits: int = 3) -> str:
    """Writes a probability. One below 0.01 always gets an exponent, so that a column is easy to compare."""
    if value >= 0.01 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def percent(share: float) -> str:
    """Writes a share as a percentage that is never rounded to 0% or 100%."""
    if 0.99 < share < 1:
        return "over 99%"
    if 0 < share < 1e-6:
        return "under 0.0001%"
    return f"{share:.0%}" if share >= 0.095 else f"{100 * share:.2g}%"


def capitalised(text: str) -> str:
    """Raises the first letter. Unlike `str.capitalize`, it leaves the names in the text as they are."""
    return text[:1].upper() + text[1:]


def both(names: Sequence[str]) -> str:
    """Joins names as "A, B and C". A list of more than twelve names is shortened instead."""
    if len(names) > 12:
        return listing(names, 300)
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"
