"""Follows the statements of a MATPOWER case, to find its matrices and the factors that convert their units.

A statement is accepted only if it is understood: it writes out a matrix, scales whole columns by a constant,
or plainly cannot change a column that is read. Every other statement is refused. The exception is code that
changes only `FLOW_COLUMNS`: if it is not understood, those columns count as unknown.
"""

from __future__ import annotations

import re

from fpsearch.errors import InputError
from fpsearch.formats.networks import matlab
from fpsearch.formats.networks.matlab import Statement
from fpsearch.formats.networks.matpower_columns import CONSTANTS, FLOW_COLUMNS, INDEX_FUNCTIONS, POWERS, READ
from fpsearch.formats.places import refusal
from fpsearch.model import values

_WITHOUT_EFFECT = re.compile(
    r"(define_constants|clc|clf|home|tic|toc|beep|drawnow|who|whos)(\(\))?"
    r"|(disp|display|fprintf|printf|puts|sprintf|warning|assert|format|more|echo|diary|close|pause|figure"
    r"|hold|grid|addpath|rng|size)(\(.*\)|''|( [\w:.'-]+)*)",
    re.DOTALL,
)
"""These statements print, or set up the session. None of them changes a variable."""
_CLEARING = re.compile(r"clear(?:vars)?((?: \w+)*)")
_TARGET = re.compile(r"([A-Za-z]\w*)(?:\.([A-Za-z]\w*))?([({.].*)?", re.DOTALL)
_EMPTY = re.compile(r"\[;*\]|\{\}|''|zeros\(0,\d+\)|struct(\(\))?")
_FACTOR = re.compile(r"[A-Za-z][\w.]*\(\d+,\w+\)|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\d*\.?\d+(?:[eE][-+]?\d+)?")
"""Matches one cell of a matrix, a variable or a number."""


class CaseProgram:
    """Follows the code of a case file, and holds the matrices and factors that running it would give."""

    def __init__(self, text: str) -> None:
        self.matrices: dict[str, Statement] = {}
        """The statement that writes out each matrix of `READ` that the case has."""
        self.factors: dict[str, dict[str, float]] = {}
        """By matrix and column, the factor by which later code multiplies what is written."""
        self.other_fields: dict[str, int] = {}
        """The line that fills each other field of the case."""
        self.pmin_change: InputError | None = None
        """The error to raise for code that changes Pmin, if the case may have dispatchable loads."""
        self.filled_columns: dict[str, float] = {}
        """The number that code puts in every row of one of `FLOW_COLUMNS`, before any factor."""
        self.changed_columns: dict[str, int] = {}
        """The line of code that changes one of `FLOW_COLUMNS` in a way that is not followed."""
        self._variables: dict[str, float] = {}
        self._scalars: set[str] = set()
        """The variables that surely hold one number, even if its value is not known."""
        statements = list(matlab.statements(text))
        self._struct = _struct_of(statements)
        for statement, surely in matlab.reached(statements, self.constant, self._variables.clear):
            self._follow(statement, surely)

    def name_of(self, matrix: str) -> str:
        """Returns the name of a matrix as the file spells it, such as `mpc.bus`."""
        return f"{self._struct}.{matrix}" if self._struct else matrix

    def constant(self, word: str) -> float | None:
        """Returns the value of a number, or of a variable whose value is certain."""
        try:
            if power := re.fullmatch(r"10\^(-?\d\d?)|\(10\^(-?\d\d?)\)", word):
                return float(f"1e{power[1] or power[2]}")
            return values.number(word, "it")
        except InputError:
            return self._variables.get(word, CONSTANTS.get(word))

    def _follow(self, statement: Statement, surely: bool) -> None:
        """Applies one statement. `surely` says that the statement runs under every condition."""
        assignment = matlab.assignment(statement)
        if assignment is None:
            if not self._follow_command(matlab.packed(statement.text)):
                raise matlab.not_understood(statement)
            return
        target, value = assignment
        if not target.startswith("["):
            self._assign(target, value, statement, surely)
            return
        outputs = INDEX_FUNCTIONS.get(value.removesuffix("()").strip(), {})
        numbers = [str(number) for number in outputs.values()]
        for position, one in enumerate(matlab.elements(target)):
            if one != "~":
                self._assign(one, numbers[position] if position < len(numbers) else "?", statement, surely)

    def _follow_command(self, code: str) -> bool:
        """Follows a statement that assigns nothing, and says whether it surely leaves the case as it is."""
        if clearing := _CLEARING.fullmatch(code):
            self._variables.clear()
            names = set(clearing[1].split())
            spares_the_case = bool(names) and names.isdisjoint(("all", "variables", self._struct, *READ))
            return spares_the_case or not self.matrices
        if code in self._variables or (self.matrices and re.fullmatch(rf"{self._struct}(\.\w+)*", code)):
            return True  # MATLAB only prints the value.
        return _WITHOUT_EFFECT.fullmatch(code) is not None

    def _assign(self, target: str, value: str, statement: Statement, surely: bool) -> None:
        """Follows one assignment. The value "?" stands for one that is not known."""
        parts = _TARGET.fullmatch(target)
        if parts is None:
            raise matlab.not_understood(statement)
        variable, field, index = parts.groups("")
        if not self._struct:
            field, index = variable, target.removeprefix(variable)
        elif variable != self._struct:
            field = ""
        elif not field and (index or self.matrices or not _is_empty(value)):
            raise _changed(variable, statement)
        if field in READ:
            self._assign_to_matrix(field, index, value, statement, surely)
            return
        if field and not _is_empty(value):
            self.other_fields[field] = statement.lines[0]
        number = None if index or not surely else self.constant(value)
        if variable in CONSTANTS and self.constant(value) != CONSTANTS[variable]:
            raise _changed(f"the meaning of {variable}", statement)
        if surely and not index and self._is_product_of_scalars(value):
            self._scalars.add(target)
        else:
            self._scalars.discard(target.removesuffix(index))
        if number is not None:
            self._variables[target] = number
        else:
            whole = target.removesuffix(index)
            for name in [name for name in self._variables if f"{name}.".startswith(f"{whole}.")]:
                del self._variables[name]

    def _assign_to_matrix(
        self, matrix: str, index: str, value: str, statement: Statement, surely: bool
    ) -> None:
        """Follows an assignment to a matrix that is read, or to the part of it at `index`."""
        change = _changed(self.name_of(matrix), statement)
        if not index:
            if surely and matrix == "dcline" and _is_empty(value):
                self.matrices.pop(matrix, None)
            elif surely and re.fullmatch(r"\[[^][]*\]", value) and not self._reads_the_case(value):
                self.matrices[matrix] = statement
                self.factors[matrix] = {}
                if matrix == "branch":
                    self.filled_columns, self.changed_columns = {}, {}
            else:
                raise change
            return
        numbers = self._columns(index)
        # To assign an empty value deletes columns, which moves all later ones.
        if numbers is None or _is_empty(value) or matrix not in self.matrices:
            raise change
        changed = [column for column, number in READ[matrix].items() if number in numbers]
        factor = self._factor(self.name_of(matrix) + index, value)
        if surely and factor and index.startswith("(:,") and set(changed) <= set(POWERS):
            for column in changed:
                self.factors[matrix][column] = self.factors[matrix].get(column, 1) * factor
        elif matrix == "gen" and changed == ["PMIN"]:
            self.pmin_change = change
        elif changed:
            raise change
        if matrix == "branch":
            for column, number in FLOW_COLUMNS.items():
                if number in numbers and not (surely and self._follow_flow_column(column, index, value)):
                    self.changed_columns[column] = statement.lines[0]

    def _follow_flow_column(self, column: str, index: str, value: str) -> bool:
        """Follows an assignment to one of `FLOW_COLUMNS`, and says whether it was understood."""
        if not index.startswith("(:,"):
            return False
        target, factors = self.name_of("branch") + index, self.factors["branch"]
        if (number := self.constant(value)) is not None:
            self.filled_columns[column] = number
            self.changed_columns.pop(column, None)
            factors.pop(column, None)
            return True
        if factor := self._factor(target, value):
            factors[column] = factors.get(column, 1) * factor
            return True
        # Only the ratios of reactances matter, so the factor from ohms to per unit need not be known.
        scaling = re.fullmatch(rf"{re.escape(target)}\.?[*/](.+)", matlab.packed(value))
        return column == "BR_X" and scaling is not None and self._is_product_of_scalars(scaling[1])

    def _is_product_of_scalars(self, code: str) -> bool:
        """Says whether code only multiplies, divides and raises single numbers other than a plain 0."""
        if len(code) > 200:
            return False
        code = matlab.packed(code)
        for word in _FACTOR.findall(code):
            matrix, _, cell = word.removesuffix(")").partition("(")
            if cell:
                is_scalar = matrix in map(self.name_of, READ) and bool(self.constant(cell.partition(",")[2]))
            else:
                is_scalar = word in self._scalars or bool(self.constant(word))
            if not is_scalar:
                return False
        return re.fullmatch(r"\(*1\)*(\.?[*/^]\(*1\)*)*", _FACTOR.sub("1", code)) is not None

    def _reads_the_case(self, value: str) -> bool:
        return any(self.name_of(matrix) in value for matrix in READ)

    def _columns(self, index: str) -> list[float] | None:
        """Returns the columns in `(rows,3:4)`, `(rows,PD)` or `(rows,[PD QD])`, if they are certain."""
        if span := re.search(r",(\w+):(\w+)\)\Z", index):
            first, last = self.constant(span[1]), self.constant(span[2])
            if first is None or last is None:
                return None
            return [number for number in range(1, 100) if first <= number <= last]
        listed = re.search(r",(?:(\w+)|\[([\w ,]+)\])\)\Z", index)
        if listed is None:
            return None
        numbers = [self.constant(word) for word in re.findall(r"\w+", listed[1] or listed[2])]
        return None if None in numbers else [number for number in numbers if number is not None]

    def _factor(self, target: str, value: str) -> float | None:
        """Returns the factor of an assignment such as `A = A / 1e3` or `A = 2 * A`, if it is one."""
        same = re.escape(target)
        code = matlab.packed(value)
        if product := re.fullmatch(rf"{same}\.?\*(.+)", code) or re.fullmatch(rf"(.+?)\.?\*{same}", code):
            return self.constant(product[1])
        quotient = re.fullmatch(rf"{same}\.?/(.+)", code)
        divisor = self.constant(quotient[1]) if quotient else None
        return 1 / divisor if divisor else None


def _struct_of(statements: list[Statement]) -> str:
    """Returns the name of the struct that holds the case, or no text for format 1, which has none."""
    if statements and (header := re.match(r"function\b([^=]*)=", statements[0].text)):
        outputs = re.findall(r"\w+", header[1])
        return "" if "bus" in outputs or not outputs else outputs[0]
    return "mpc" if any(re.match(r"\s*mpc\b", statement.rows[0]) for statement in statements) else ""


def _is_empty(value: str) -> bool:
    return len(value) < 200 and bool(_EMPTY.fullmatch(matlab.packed(value)))


def _changed(what: str, statement: Statement) -> InputError:
    """Returns the error to raise for code that changes the case in a way that is not followed."""
    return refusal(f"this code changes {what}, and is never run; {matlab.ADVICE}", statement.lines[0])
