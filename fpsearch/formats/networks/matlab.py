"""The statements of a MATPOWER case file. The file is a MATLAB program, and is never run."""

from __future__ import annotations

import re
from collections.abc import Iterator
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
