"""The one way to print text and tables. Nothing that passes through here is read as markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fpsearch.model.names import visible

_PIPE_WIDTH = 120


def width() -> int:
    """That of the terminal, also when the output reaches it through a pipe."""
    for stream in sys.stdout, sys.stderr:
        if stream.isatty():
            return os.get_terminal_size(stream.fileno()).columns or _PIPE_WIDTH
    return _PIPE_WIDTH


def say(text: str = "", style: str = "") -> None:
    _print(Text(visible(text), style))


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
        grid.add_row(*(Text(visible(cell)) for cell in row))
    _print(grid)


def number(value: float) -> str:
    return f"{value:,.10g}"


def probability(value: float, digits: int = 3) -> str:
    """Always with an exponent below 0.01, so that a column compares at a glance."""
    if value >= 0.01 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def _print(item: Text | Table) -> None:
    console = Console(width=width(), highlight=False)
    with console.capture() as capture:
        console.print(item)
    for line in capture.get().splitlines():
        print(line.rstrip())
