"""What a view is made of, and how numbers are written in it. Nothing in a block is markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from fpsearch.model.names import count, listing
from fpsearch.results import Remark, RemarkKind, is_truncated

MAX_ROWS = 2000


class Line(NamedTuple):
    text: str = ""
    style: Literal["", "strong", "caution"] = ""


class Grid(NamedTuple):
    """The columns named in `numeric` are aligned right. Those and the `unbroken` ones are never wrapped."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[str] = ()
    unbroken: Sequence[str] = ()


Block = Line | Grid


def left_out(rows: int, shown: int = MAX_ROWS) -> Iterator[Line]:
    if rows > shown:
        yield Line(f"... and {count(rows - shown, 'more row')}; JSON and xlsx output have them all.")


def remarks(given: Iterable[Remark]) -> list[Line]:
    """Returns a line for each remark. One that tells of a truncation stands out."""
    return [Line(remark, "caution" if remark.kind is RemarkKind.TRUNCATION else "") for remark in given]


def exactly(given: Iterable[Remark]) -> str:
    """Returns the opening of a claim that a result with these remarks is exact."""
    return "Otherwise exact" if is_truncated(given) else "Exact"


def why_stopped(stop: str) -> str:
    return "Interrupted" if stop == "interrupted" else f"Stopped at the {stop}"


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.10g}"


def probability(value: float, digits: int = 3) -> str:
    """Always with an exponent below 0.01, so that a column compares at a glance."""
    if value >= 0.01 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def both(names: Sequence[str]) -> str:
    """`A, B and C`."""
    if len(names) > 12:
        return listing(names, 300)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
