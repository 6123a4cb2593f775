"""The one way to print text and tables. Nothing that passes through here is read as markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_PIPE_WIDTH = 120


def width() -> int:
    """That of the terminal, also when the output reaches it through a pipe."""
    for stream in sys.stdout, sys.stderr:
        if stream.isatty():
            return os.get_terminal_size(stream.fileno()).columns or _PIPE_WIDTH
    return _PIPE_WIDTH


def say(text: str = "", style: str = "") -> None:
    _print(Text(_visible(text), style))


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    numeric: Sequence[str] = (),
    unbroken: Sequence[str] = (),
) -> None:
    """The columns named in `numeric` are aligned right. Those and the `unbroken` ones are never wrapped."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        grid.add_column(
            header,
            justify="right" if header in numeric else "left",
            no_wrap=header in (*numeric, *unbroken),
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(Text(_visible(cell)) for cell in row))
    _print(grid)


def number(value: float) -> str:
    return f"{value:,.10g}"


def probability(value: float, digits: int = 3) -> str:
    """Always with an exponent below 0.01, so that a column compares at a glance."""
    if value >= 0.01 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def listing(names: Sequence[str], room: int = 200) -> str:
    """As many names as fit in about `room` characters, and how many more there are."""
    shown, used = 0, 0
    while shown < len(names):
        used += len(names[shown]) + 2
        if shown and used + (shown + 1 < len(names)) * len(" and 99 more") > room + 2:
            break
        shown += 1
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if shown < len(names) else "")


def _visible(text: str) -> str:
    """A name cannot move the cursor or set a colour."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _print(item: Text | Table) -> None:
    console = Console(width=width(), highlight=False)
    with console.capture() as capture:
        console.print(item)
    for line in capture.get().splitlines():
        print(line.rstrip())
