"""Reads a grid in the UCTE data exchange format."""

from __future__ import annotations

import re
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats.grids import powsybl, powsybl_network
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import refusal
from fpsearch.model.validation import Parts

_KIND = "a UCTE file"
_BLOCK = re.compile(r"##(TT|[CNZLTRE])")
_NUMBERS = {
    "Z": ((26, 32), (33, 40), (41, 48), (49, 56), (57, 64), (65, 72), (73, 80)),
    "L": ((22, 28), (29, 35), (36, 44), (45, 51)),
    "T": ((22, 27), (28, 33), (34, 39), (40, 46), (47, 53), (54, 62), (63, 69), (70, 76)),
}
"""The columns of the numbers in the blocks of nodes, lines and transformers."""


def read(path: Path, context: LoadContext) -> Parts:
    """Returns the model of the grid. The format has one limit for each branch, so it takes no rating."""
    context.accept_only(_KIND, "closed_links")
    lines = context.text(path).split("\n")
    _require_sound(lines)
    text = "".join(f"{line}\n" for line in lines if line.strip())
    if not text.startswith("##C"):
        text = f"##C 2007.05.01\n{text}"
    with powsybl.parsed(text, ".uct", _KIND) as network:
        return powsybl_network.grid_of(network, context).parts()


def _require_sound(lines: list[str]) -> None:
    """Refuses, with their lines, the mistakes that pypowsybl passes over or reports without a line."""
    block = ""
    defined: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        if found := _BLOCK.match(line):
            block = found[1]
        elif block in _NUMBERS and line.strip():
            key = line[:8] if block == "Z" else line[:19]
            if defined.setdefault(key, number) != number:
                raise refusal(f"{key!r} is defined twice, first on line {defined[key]}", number)
            for node in () if block == "Z" else (line[:8], line[9:17]):
                if node not in defined:
                    raise refusal(f"{key!r} ends at {node!r}, which the file does not define", number)
            for start, end in _NUMBERS[block]:
                if not re.fullmatch(r" *([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)? *", line[start:end]):
                    message = f"columns {start + 1} to {end} must hold a number, not {line[start:end]!r}"
                    raise refusal(message, number)
    if not defined:
        raise InputError(f"not {_KIND}: it has no nodes under a line such as ##ZFR")
    if all(len(key) <= 8 for key in defined):
        raise InputError("the file has no line and no transformer, so it is probably cut short")
