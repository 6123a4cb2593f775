"""The statements of a MATPOWER case file. The file is a MATLAB program, and is never run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from fpsearch.formats.reading import refusal

_TOKEN = re.compile(
    r"""(?P<skip>^[ \t]*[%\#]\{[ \t]*\n.*?(?:^[ \t]*[%\#]\}[ \t]*$|\Z) | [%\#][^\n]* | \.\.\.[^\n]*\n?)
    | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*' | "[^"\n]*")
    | (?P<open>[\[({]) | (?P<close>[\])}]) | (?P<end>[;,\n])
    | [^][(){};,\n%\#'".]+ (?:\.(?!\.\.) [^][(){};,\n%\#'".]*)* | .""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)


class Statement(NamedTuple):
    """Without comments. Within brackets, a line end or `;` starts a new row."""

    rows: list[str]
    lines: list[int]

    @property
    def text(self) -> str:
        return ";".join(self.rows).strip()


def statements(text: str) -> Iterator[Statement]:
    current, row, line, start = Statement([], []), "", 1, 1
    opened: list[int] = []
    for token in _TOKEN.finditer(text + "\n"):
        kind, word = token.lastgroup, token[0]
        if kind == "open":
            opened.append(line)
        elif kind == "close":
            if not opened:
                raise refusal(f"not a MATPOWER case: {word!r} closes nothing", line)
            opened.pop()
        if kind != "end" or (word == "," and opened):
            start = start if row else line
            row += " " if kind == "skip" else "''" if kind == "text" else word
        else:
            if row.strip():
                current.rows.append(row)
                current.lines.append(start)
            if current.rows and not opened:
                yield current
                current = Statement([], [])
            row = ""
        line += word.count("\n")
    if opened:
        raise refusal("a bracket opens here and is never closed; is the file cut short?", opened[0])


def reached(
    program: Iterable[Statement], constant: Callable[[str], float | None]
) -> Iterator[tuple[Statement, bool]]:
    """The statements of the main function that may run, each with whether it surely does."""
    blocks: list[bool] = []  # for each open block, whether it is known not to run
    may_have_returned = False
    for position, statement in enumerate(program):
        keyword, rest = re.split(r"(?!\w)", statement.rows[0].strip(), maxsplit=1)
        if (keyword == "function" and position and not blocks) or (keyword == "return" and not blocks):
            return
        if keyword in ("if", "for", "while", "switch", "try"):
            blocks.append(keyword == "if" and constant(rest.strip(" ()")) == 0)
        elif blocks and keyword in ("end", "endif", "endfor", "endwhile", "endswitch"):
            blocks.pop()
        elif blocks and keyword in ("else", "elseif"):
            blocks[-1] = False
            yield Statement([rest, *statement.rows[1:]], statement.lines), False
        elif not any(blocks):
            may_have_returned |= keyword == "return"
            yield statement, not blocks and not may_have_returned
