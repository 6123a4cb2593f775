"""Reads the rows of a MATPOWER case.

The library matpowercaseframes takes one plain row a line and skips all other code. So it would misread
commas, several rows on a line, and loads that are given in kW and converted further down.
"""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks.matpower_columns import FLOW_COLUMNS, READ
from fpsearch.formats.networks.matpower_program import CaseProgram
from fpsearch.formats.places import refusal
from fpsearch.model import values

_OTHER_NETWORKS = {
    "bus3p": "three-phase buses",
    "busdc": "the buses of a DC grid",
    "dcbus": "the buses of a DC grid",
    "switch": "switches",
}
"""Extensions of the format keep parts of the network in these fields, so a case is not whole without them."""
_PLAIN_ROW = re.compile(r"(?:\s*+[-+]?+\.?\d[\d.]*+(?:[eE][-+]?\d++)?+(?!\S))*+\s*+")
_OPERAND = r"[-+]?(?:(?:sqrt)?\([\w.+*/^-]+\)|[\w.]+(?:(?<=[eE])[-+]\d+)?)"
_ONE_VALUE = re.compile(rf"(?>{_OPERAND})(?:[-+*/^](?>{_OPERAND}))*")
_SCALAR_WORDS = ("inf", "nan", "pi", "eps", "sqrt")


class BusRow(NamedTuple):
    """The columns that are read from one row of the matrix `bus`."""

    line: int
    number: float
    type: float
    load: float


class GeneratorRow(NamedTuple):
    """The columns that are read from one row of the matrix `gen`."""

    line: int
    bus: float
    status: float
    pmax: float
    pmin: float


class BranchRow(NamedTuple):
    """The columns that are read from one row of the matrix `branch`."""

    line: int
    from_bus: float
    to_bus: float
    status: float


class DCLineRow(NamedTuple):
    """The columns that are read from one row of the matrix `dcline`."""

    line: int
    from_bus: float
    to_bus: float
    status: float
    pmin: float
    pmax: float


class Case(NamedTuple):
    """The rows of a case, each with its line in the file. Powers are in MW."""

    buses: list[BusRow]
    generators: list[GeneratorRow]
    branches: list[BranchRow]
    dc_lines: list[DCLineRow]
    flow_columns: dict[str, list[float]]
    """Each of `FLOW_COLUMNS`, with a number for each branch. NaN stands for a value that is not known."""
    changed_columns: dict[str, int]
    """The line of code that makes a whole one of these columns unknown."""


def read_case(text: str, context: LoadContext) -> Case:
    """Returns the rows of a case, and refuses a case with parts of its network in other fields."""
    program = CaseProgram(text)
    for field, line in program.other_fields.items():
        if field in _OTHER_NETWORKS:
            raise refusal(
                f"{program.name_of(field)} holds {_OTHER_NETWORKS[field]}, which are not read", line
            )
        if field == "storage":
            context.warn(f"{program.name_of(field)} is not read, so storage is no source", line)
    for matrix in "bus", "gen", "branch":
        if matrix not in program.matrices:
            name = program.name_of(matrix)
            raise InputError(f"not a MATPOWER case, or one cut short: it has no matrix {name}")
    rows = _rows(program)
    case = Case(
        [BusRow(*row) for row in rows["bus"]],
        [GeneratorRow(*row) for row in rows["gen"]],
        [BranchRow(*row) for row in rows["branch"]],
        [DCLineRow(*row) for row in rows.get("dcline", [])],
        _flow_columns(program),
        program.changed_columns,
    )
    if program.pmin_change and any(one.status > 0 and one.pmax <= 0 for one in case.generators):
        raise program.pmin_change
    return case


def _rows(program: CaseProgram) -> dict[str, list[tuple[Any, ...]]]:
    """Returns the rows of each matrix. A row holds its line, and then the columns that are read."""
    rows = {}
    for matrix in program.matrices:
        lines, *columns = zip(*_plain(program, matrix), strict=True)
        factors = map(program.factors[matrix].get, READ[matrix])
        rows[matrix] = list(zip(lines, *map(_scaled, map(list, columns), factors), strict=True))
    return rows


def _flow_columns(program: CaseProgram) -> dict[str, list[float]]:
    """Returns the values of `FLOW_COLUMNS`. The rows must have passed `_plain`, which checks their shape."""
    rows = [text.split() for _, text in _written_rows(program, "branch")]
    columns = {}
    for column, position in FLOW_COLUMNS.items():
        if column in program.changed_columns:
            cells = [math.nan] * len(rows)
        elif column in program.filled_columns:
            cells = [program.filled_columns[column]] * len(rows)
        else:
            cells = [_number_or_nan(row[position - 1]) for row in rows]
        columns[column] = _scaled(cells, program.factors["branch"].get(column))
    return columns


def _scaled(cells: list[float], factor: float | None) -> list[float]:
    """Returns the cells times the factor, if there is one. Rounding drops the noise of the conversion."""
    return cells if factor is None else [float(f"{cell * factor:.13g}") for cell in cells]


def _written_rows(program: CaseProgram, matrix: str) -> list[tuple[int, str]]:
    """Returns the line and the text of each row of a matrix, with spaces between its cells."""
    statement = program.matrices[matrix]
    texts = statement.text.partition("[")[2].removesuffix("]").replace(",", " ").split(";")
    lines = statement.lines[-len(texts) :]
    return [(line, text) for line, text in zip(lines, texts, strict=True) if text.strip()]


def _plain(program: CaseProgram, matrix: str) -> list[tuple[float, ...]]:
    """Returns for each row its line, and then the columns that are read, as they are written."""
    rows, name = _written_rows(program, matrix), program.name_of(matrix)
    if not rows:
        raise refusal(f"the matrix {name} is empty", program.matrices[matrix].lines[0])
    last = max(READ[matrix].values())
    least = READ["gen"]["PMAX"] if matrix == "gen" else last  # A generator without Pmin has 0 there.
    width = len(rows[0][1].split())
    plain = []
    for line, text in rows:
        cells = text.split()
        if len(cells) != width or width < least:
            expected = f"it needs at least {least}" if len(cells) == width else f"the first has {width}"
            raise refusal(f"this row of {name} has {len(cells)} columns, and {expected}", line)
        numbers = [
            _number(cells[position - 1], column, line) if position <= width else 0.0
            for column, position in READ[matrix].items()
        ]
        if not _PLAIN_ROW.fullmatch(text):
            # The cell after the last one that is read may be an operator, which would change that one.
            for cell in cells[: last + 1]:
                if not _is_one_value(cell, program):
                    raise refusal(f"{cell[:40]!r} in this row of {name} is not one number", line)
        plain.append((line, *numbers))
    return plain


def _is_one_value(cell: str, program: CaseProgram) -> bool:
    """Tells whether a cell fills exactly one column. A range, a vector or a lone operator does not."""
    names = re.findall(r"(?<![\w.])[A-Za-z][\w.]*", cell)
    are_scalars = all(name.lower() in _SCALAR_WORDS or program.constant(name) is not None for name in names)
    return are_scalars and bool(_ONE_VALUE.fullmatch(cell))


def _number_or_nan(cell: str) -> float:
    """Reads a cell of `FLOW_COLUMNS`. An expression other than a fraction gives NaN."""
    try:
        return float(cell)
    except ValueError:
        try:
            return _number(cell, "it", 0)
        except InputError:
            return math.nan


def _number(cell: str, column: str, line: int) -> float:
    """Reads a cell. Published cases also give a limit as Inf, or as a fraction."""
    if column in ("PMAX", "PMIN") and cell.lower() in ("inf", "+inf", "-inf"):
        return float(cell)
    try:
        if fraction := re.fullmatch(r"([^/]+)/([1-9][\d.]*)", cell):
            return values.number(fraction[1], column) / values.number(fraction[2], column)
        return values.number(cell, column)
    except InputError as error:
        raise refusal(str(error), line) from None
