"""Prints lines and tables on the terminal. No text that passes through here is read as Rich markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fpsearch.model.names import visible
from fpsearch.output.text.blocks import Block, Grid

_PIPE_WIDTH = 120
_STYLES = {"": "", "strong": "bold", "caution": "yellow"}


def width() -> int:
    """Returns the terminal's width in characters, even if standard output reaches it through a pipe."""
    for stream in sys.stdout, sys.stderr:
        if stream.isatty():
            return os.get_terminal_size(stream.fileno()).columns or _PIPE_WIDTH
    return _PIPE_WIDTH


def show(blocks: Iterable[Block]) -> None:
    """Prints the blocks without trailing spaces."""
    console = Console(width=width(), highlight=False)
    for block in blocks:
        with console.capture() as capture:
            console.print(
                _table(block) if isinstance(block, Grid) else Text(visible(block.text), _STYLES[block.style])
            )
        for line in capture.get().splitlines():
            print(line.rstrip())


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in grid.headers:
        table.add_column(
            header,
            justify="right" if header in grid.numeric else "left",
            no_wrap=header in (*grid.numeric, *grid.unbroken),
            overflow="fold",
        )
    for row in grid.rows:
        table.add_row(*(Text(visible(cell)) for cell in row))
    return table
