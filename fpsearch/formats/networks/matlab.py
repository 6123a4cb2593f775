"""Splits a MATPOWER case file into statements. The file is a MATLAB program, and is never run.

This is written by hand because matpowercaseframes skips all code outside the matrices.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats.networks.matpower_columns import CONSTANTS
from fpsearch.formats.places import refusal

ADVICE = "load the case in MATPOWER and write it with savecase"

_TOKEN = re.compile(
    r"""(?P<skip>[%\#][^\n]* | \.\.\.[^\n]*\n?)
    | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*' | "[^"\n]*")
    | (?P<open>[\[({]) | (?P<close>[\])}]) | (?P<end>[;,\n])
    | [^][(){};,\n%\#'".]+ (?:\.(?!\.\.) [^][(){};,\n%\#'".]*)* | .""",
    re.VERBOSE | re.DOTALL,
)
_ASSIGNS = re.compile(r"=(?<![=<>~!]=)(?!=)")
_RUNS_TEXT = re.compile(r"(?=[aefrs])(?<![\w.])(?:eval|evalc|evalin|assignin|feval|run|source)\s*\(")
"""These functions can change any variable, even on the right of an assignment."""
_OPENING = ("if", "for", "while", "switch", "try")
_CONTINUING = ("elseif", "case", "catch")
_CLOSING = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")


class _OpenBlock(NamedTuple):
    """A block whose `end` has not come yet. It is skipped if its condition is known to be false."""

    line: int
    is_skipped: bool


class Statement(NamedTuple):
    """One statement without its comments. Within brackets, a line end or `;` starts a new row."""

    rows: list[str]
    lines: list[int]

    @property
    def text(self) -> str:
        return ";".join(self.rows).strip()


def statements(text: str) -> Iterator[Statement]:
    """Yields the statements of a program. Comments are dropped, and strings are emptied."""
    current, row, line, start = Statement([], []), "", 1, 1
    opened: list[int] = []
    for token in _TOKEN.finditer(_without_block_comments(text) + "\n"):
        kind, word = token.lastgroup, token[0]
        if kind == "open":
            opened.append(line)
        elif kind == "close":
            if not opened:
                raise refusal(f"not a MATPOWER case: {word!r} closes nothing", line)
            opened.pop()
        if kind != "end" or (word == "," and opened):
            start = start if row else line
            if kind == "skip":
                row += " "
            elif kind == "text":
                row += "''"
            else:
                row += word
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


def _without_block_comments(text: str) -> str:
    """Empties the lines from `%{` to `%}`. Such comments may be nested."""
    lines = text.split("\n")
    depth = 0
    for position, line in enumerate(lines):
        mark = line.strip()
        if mark in ("%{", "#{"):
            depth += 1
        if depth:
            lines[position] = ""
            if mark in ("%}", "#}"):
                depth -= 1
    return "\n".join(lines)


def reached(
    program: Iterable[Statement],
    constant: Callable[[str], float | None],
    forget_variables: Callable[[], None],
) -> Iterator[tuple[Statement, bool]]:
    """Yields the statements of the main function that may run, each with whether it surely does.

    `constant` gives the value of a condition, if it is known. `forget_variables` is called at the start of a
    loop, because a later round may find other values than the first.
    """
    blocks: list[_OpenBlock] = []
    may_have_returned = False
    for position, statement in enumerate(program):
        keyword, rest = re.split(r"(?!\w)", statement.text, maxsplit=1)
        if keyword == "function":
            if position == 0:
                continue
            break
        if keyword in _OPENING or keyword in _CONTINUING:
            _require_only_a_condition(statement, keyword, rest)
        if keyword in _OPENING:
            is_skipped = keyword == "if" and constant(rest.strip(" ()")) == 0
            blocks.append(_OpenBlock(statement.lines[0], is_skipped))
            if keyword in ("for", "while"):
                forget_variables()
        elif blocks and keyword in _CONTINUING:
            blocks[-1] = blocks[-1]._replace(is_skipped=False)
        elif blocks and keyword in ("else", "otherwise"):
            blocks[-1] = blocks[-1]._replace(is_skipped=False)
            if rest.strip():
                yield Statement([rest], statement.lines), False
        elif keyword in _CLOSING and not rest.strip():
            if blocks:
                blocks.pop()
        elif any(block.is_skipped for block in blocks) or keyword in ("break", "continue"):
            continue
        elif keyword == "return":
            if not blocks:
                return
            may_have_returned = True
        else:
            yield statement, not blocks and not may_have_returned
    if blocks:
        raise refusal("a block opens here and has no `end`; is the file cut short?", blocks[-1].line)


def _require_only_a_condition(statement: Statement, keyword: str, rest: str) -> None:
    """Refuses a header such as `if x y = 1`, in which a statement follows the condition without a comma."""
    if keyword == "for":
        variable, _, rest = rest.partition("=")
        if variable.strip(" (") in CONSTANTS:
            raise not_understood(statement)
    outside_lists = re.sub(r"\[[^][]*\]|\{[^{}]*\}", "0", rest)
    has_statement = re.search(r"[\w')]\s+[A-Za-z]|\)[A-Za-z]", outside_lists) or (keyword == "try" and rest)
    if has_statement or _ASSIGNS.search(rest) or _RUNS_TEXT.search(rest):
        raise not_understood(statement)


def assignment(statement: Statement) -> tuple[str, str] | None:
    """Returns the target and the value of an assignment, or None for another kind of statement.

    The target has no needless spaces. The value is "?" where it is not known.
    """
    text = statement.text
    sides = _ASSIGNS.split(text)
    if len(sides) > 2 or _RUNS_TEXT.search(text):
        raise not_understood(statement)
    if len(sides) == 1:
        return None
    target, value = sides[0].strip(), sides[1].strip()
    if target.endswith(("+", "-", "*", "/", "^")):  # Octave has operators such as `+=`.
        return packed(target.rstrip(".+-*/^")), "?"
    return packed(target), value


def elements(listed: str) -> list[str]:
    """Returns the targets in a list such as `[a,b(1,2) c]`, which must have no needless spaces."""
    targets, depth = [""], 0
    for character in listed[1:-1]:
        depth += (character in "([{") - (character in ")]}")
        if character in ", " and depth == 0:
            targets.append("")
        else:
            targets[-1] += character
    return [target for target in targets if target]


def packed(code: str) -> str:
    """Returns the code without spaces, except for the spaces that separate two operands."""
    return re.sub(r"(?<![\w)~]) | (?![\w~])", "", " ".join(code.split()))


def not_understood(statement: Statement) -> InputError:
    """Returns the error to raise for a statement whose effect on the case is not known."""
    code = " ".join(statement.text.split())
    shown = code if len(code) <= 60 else f"{code[:57]}..."
    return refusal(f"`{shown}` may change the case, and is never run; {ADVICE}", statement.lines[0])
