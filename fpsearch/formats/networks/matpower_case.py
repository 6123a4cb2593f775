"""The matrices of a MATPOWER case, through matpowercaseframes.

That library takes one plain row a line and skips all other code, so it would misread commas, several rows on
a line, and loads that are given in kW and converted below. It gets the matrices in plain form, and code that
changes a column which we read is followed or refused.
"""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from fpsearch.errors import InputError
from fpsearch.extras import import_extra
from fpsearch.formats.networks.matlab import Statement, reached, statements
from fpsearch.formats.reading import refusal
from fpsearch.model import values

_COLUMNS = {
    "bus": {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3},
    "gen": {"GEN_BUS": 1, "GEN_STATUS": 8, "PMAX": 9},
    "branch": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 11},
}
_OTHER_COLUMNS = re.compile(
    r"QD|GS|BS|BUS_AREA|VM|VA|BASE_KV|ZONE|VMAX|VMIN|PG|QG|QMAX|QMIN|VG|MBASE|PMIN|PC[12]|QC[12]M(IN|AX)|RAMP_\w+"
    r"|APF|BR_[RXB]|RATE_[ABC]|TAP|SHIFT|ANGM(IN|AX)"
)


class Case:
    """`rows` has, for each matrix, the line of each row and then the columns that we read."""

    def __init__(self, text: str) -> None:
        self.dc_line: int | None = None
        self._load_factor = 1.0
        self._matrices: dict[str, Statement] = {}
        self._constants: dict[str, float] = {}
        self._struct = "mpc"
        for statement, surely in reached(statements(text), self._constant):
            self._follow(statement, surely)
        for name in _COLUMNS:
            if name not in self._matrices:
                raise InputError(
                    f"not a MATPOWER case, or one cut short: it has no matrix {self._struct}.{name}"
                )
        frames = self._frames()
        self.rows = {name: self._rows(name, getattr(frames, name)) for name in _COLUMNS}

    def load(self, given: float) -> float:
        return given if self._load_factor == 1 else values.tidy_sum([given * self._load_factor])

    def _follow(self, statement: Statement, surely: bool) -> None:
        target, equals, value = (part.strip() for part in statement.text.partition("="))
        if function := re.fullmatch(r"function\s+\[?\s*(\w+)\s*\]?", target):
            self._struct = function[1]
        name, index = re.fullmatch(rf"(?:{self._struct}\s*\.)?(\w*)\s*(.*)", target, re.DOTALL).groups()  # type: ignore[union-attr]
        # Format 1 has plain variables, and format 2 fields of a struct.
        ours = target.startswith(f"{self._struct}.") or not re.search(rf"\b{self._struct}\b", value)
        if not equals:
            return
        if name == "dcline" and re.search(r"\d", value):
            self.dc_line = statement.lines[0]
        elif name in _COLUMNS and ours:
            if (
                surely
                and not index
                and re.fullmatch(r"\[[^][]*\]", value)
                and not re.search(rf"\b{name}\b", value)
            ):
                self._matrices[name] = statement
                self._load_factor = 1.0 if name == "bus" else self._load_factor
            elif not self._harmless(name, index, value) and not (surely and self._scale_loads(target, value)):
                raise _changed(f"{self._struct}.{name}", statement)
        elif target == self._struct and self._matrices:
            raise _changed(target, statement)
        elif surely and (constant := self._constant(value)) is not None:
            self._constants[target] = constant
        else:
            self._constants.pop(target, None)

    def _constant(self, word: str) -> float | None:
        try:
            if power := re.fullmatch(r"\(?10\^(-?\d\d?)\)?", word):
                return float(f"1e{power[1]}")
            return values.number(word, "it")
        except InputError:
            return self._constants.get(word)

    @staticmethod
    def _harmless(name: str, index: str, value: str) -> bool:
        """Whether an assignment is to columns that we do not read."""
        read = _COLUMNS[name].values()
        return value != "[]" and all(
            int(column) not in read if column.isdecimal() else _OTHER_COLUMNS.fullmatch(column)
            for column in _columns(index)
        )

    def _scale_loads(self, target: str, value: str) -> bool:
        """Follows `mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3`."""
        same = re.escape(_packed(target))
        scaling = re.fullmatch(
            rf"{same}\.?([*/])(.+)", re.sub(rf"\A(.+?)\.?\*({same})\Z", r"\2*\1", _packed(value))
        )
        factor = self._constant(scaling[2]) if scaling else None
        loads = re.search(r"\bbus\(:,", _packed(target)) and set(_columns(target)) <= {"PD", "QD", "3", "4"}
        if not (scaling and factor and loads):
            return False
        self._load_factor *= factor if scaling[1] == "*" else 1 / factor
        return True

    def _frames(self) -> Any:
        library = import_extra("matpowercaseframes", "matpower")
        lines = ["function mpc = plain"]
        for name, columns in _COLUMNS.items():
            lines += [f"mpc.{name} = [", *self._plain(name, max(columns.values())), "];"]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plain.m")
            path.write_text("\n".join(lines), encoding="ascii", errors="replace")
            return library.CaseFrames(str(path), update_index=False)

    def _plain(self, name: str, needed: int) -> list[str]:
        statement = self._matrices[name]
        texts = statement.text.partition("[")[2].removesuffix("]").replace(",", " ").split(";")
        rows = [
            (line, text.split())
            for line, text in zip(statement.lines[-len(texts) :], texts, strict=True)
            if text.strip()
        ]
        if not rows:
            raise refusal(f"the matrix {self._struct}.{name} is empty", statement.lines[0])
        for line, words in rows:
            if len(words) != len(rows[0][1]) or len(words) < needed:
                expected = (
                    f"the first has {len(rows[0][1])}"
                    if words is not rows[0][1]
                    else f"it needs at least {needed}"
                )
                raise refusal(
                    f"this row of {self._struct}.{name} has {len(words)} columns, and {expected}", line
                )
        statement.lines[:] = [line for line, _ in rows]
        read = {position - 1: column for column, position in _COLUMNS[name].items()}
        return [
            " ".join(repr(_number(words[at], read[at], line)) if at in read else "0" for at in range(needed))
            for line, words in rows
        ]

    def _rows(self, name: str, frame: Any) -> list[tuple[Any, ...]]:
        columns = (frame[column].astype(float).tolist() for column in _COLUMNS[name])
        return list(zip(self._matrices[name].lines, *columns, strict=True))


def _number(cell: str, column: str, line: int) -> float:
    """Published cases also give a limit as Inf, or as a fraction."""
    if column == "PMAX" and cell.lower() in ("inf", "+inf", "-inf"):
        return float(cell)
    try:
        if fraction := re.fullmatch(r"([^/]+)/([1-9][\d.]*)", cell):
            return values.number(fraction[1], column) / values.number(fraction[2], column)
        return values.number(cell, column)
    except InputError as error:
        raise refusal(str(error), line) from None


def _packed(code: str) -> str:
    return re.sub(r"(?<=\W)\s+|\s+(?=\W)", "", code)


def _columns(index: str) -> list[str]:
    """The columns of `(rows, 3:4)`, `(rows, PD)` or `(rows, [PD, QD])`; else one that matches no name."""
    if span := re.search(r",\s*(\d\d?):(\d\d?)\s*\)\Z", index):
        return list(map(str, range(int(span[1]), int(span[2]) + 1)))
    match = re.search(r",\s*(?:(\w+)|\[([\w\s,]+)\])\s*\)\Z", index)
    return re.findall(r"\w+", match[1] or match[2]) if match else ["?"]


def _changed(what: str, statement: Statement) -> InputError:
    return refusal(
        f"this code changes {what}, and is never run; load the case in MATPOWER and write it with savecase",
        statement.lines[0],
    )
