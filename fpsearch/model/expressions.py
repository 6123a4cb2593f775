"""Builds, simplifies and evaluates the expressions of a guarded transition system.

A string in an expression is a symbol of an enumerated domain.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Value = bool | int | float | str

MAX_INTEGER = 2**53
"""From this size on, a float cannot hold every integer."""


class Var(NamedTuple):
    """A reference to a variable by its position in the model."""

    number: int


class Op(NamedTuple):
    """An operator applied to its arguments.

    The arguments of `if` are pairs of a condition and a value, and then the value for all other cases. The
    first argument of `atleast` is its count. `#` counts its true arguments.
    """

    name: str
    arguments: tuple[Expression, ...]


Expression = Value | Var | Op

STRICT: dict[str, Callable[..., Any]] = {
    "not": operator.not_, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "+": lambda first, *others: sum(others, first), "neg": operator.neg, "#": lambda *truths: sum(truths),
    "*": lambda *factors: math.prod(factors), "/": operator.truediv, "mod": operator.mod,
    "min": lambda *numbers: min(numbers), "max": lambda *numbers: max(numbers), "abs": abs,
    "exp": math.exp, "log": math.log, "pow": math.pow, "sqrt": math.sqrt,
    "floor": math.floor, "ceil": math.ceil,
}  # fmt: skip
"""These operators need the values of all their arguments."""

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def is_constant(expression: Expression) -> bool:
    return not isinstance(expression, tuple)


def evaluate(expression: Expression, values: Sequence[Value | None]) -> Any:
    """Returns the value of an expression, or raises `ArithmeticError` if it has none.

    None stands for a value that is not known yet. The result may still be known: `true or unknown` is true.
    """
    if not isinstance(expression, Op):
        return values[expression.number] if isinstance(expression, Var) else expression
    name, arguments = expression
    if name == "if":
        for condition, value in zip(arguments[::2], arguments[1::2], strict=False):
            if (holds := evaluate(condition, values)) is not False:
                return holds and evaluate(value, values)
        return evaluate(arguments[-1], values)
    if name in ("and", "or"):
        result: bool | None = name == "and"
        for argument in arguments:
            if (holds := evaluate(argument, values)) is (name == "or"):
                return holds
            result = None if holds is None else result
        return result
    known = [evaluate(argument, values) for argument in arguments]
    if name == "atleast":
        need, *truths = known
        if truths.count(True) >= need:
            return True
        return None if len(truths) - truths.count(False) >= need else False
    return None if None in known else _apply(name, known)


def _apply(name: str, arguments: Sequence[Any]) -> Any:
    """Applies a strict operator to known values, and refuses a result that is undefined or too large."""
    try:
        result = STRICT[name](*arguments)
    except (ArithmeticError, ValueError):
        raise ArithmeticError(f"{name} has no value for {' and '.join(map(str, arguments))}") from None
    if not abs(result) < (MAX_INTEGER if isinstance(result, int) else math.inf):
        raise ArithmeticError(f"{name} gives a number that is too large")
    return result


def make(name: str, *arguments: Expression) -> Expression:
    """Returns the operator applied to the arguments, with constants folded and nested operators merged."""
    if name in ("and", "or"):
        return _junction(name, arguments)
    if name == "if":
        return _choice(arguments)
    if name == "atleast":
        return _at_least(*arguments)
    if all(map(is_constant, arguments)):
        try:
            return _apply(name, arguments)  # type: ignore[no-any-return]
        except ArithmeticError:  # This is an error only if the expression is ever evaluated.
            return Op(name, arguments)
    first, last = arguments[0], arguments[-1]
    if name in ("==", "!=", *_MIRRORED) and is_constant(first):
        return make(_MIRRORED.get(name, name), last, first)
    if name in ("==", "!=") and isinstance(last, bool):
        return first if last == (name == "==") else make("not", first)
    if isinstance(first, Op):
        if name == first.name and name in ("not", "neg", "+", "*"):
            return Op(name, first.arguments + arguments[1:]) if arguments[1:] else first.arguments[0]
        if first.name == "#" and name in _MIRRORED and isinstance(last, int | float):
            enough = _at_least(
                math.ceil(last) if name in (">=", "<") else math.floor(last) + 1, *first.arguments
            )
            return enough if name[0] == ">" else make("not", enough)
    return Op(name, arguments)


def _junction(name: str, arguments: Iterable[Expression]) -> Expression:
    """Returns a simplified `and` or `or`."""
    kept: list[Expression] = []
    for argument in arguments:
        if argument is (name == "or"):
            return argument
        if isinstance(argument, Op) and argument.name == name:
            kept += argument.arguments
        elif not is_constant(argument):
            kept.append(argument)
    if not kept:
        return name == "and"
    return kept[0] if len(kept) == 1 else Op(name, tuple(kept))


def _choice(arguments: Sequence[Expression]) -> Expression:
    """Returns a simplified `if`."""
    kept: list[Expression] = []
    last = arguments[-1]
    for condition, value in zip(arguments[::2], arguments[1::2], strict=False):
        if condition is True:
            last = value
            break
        if condition is not False:
            kept += (condition, value)
    rest = last.arguments if isinstance(last, Op) and last.name == "if" else (last,)
    return Op("if", (*kept, *rest)) if kept else last


def _at_least(need: Any, *truths: Expression) -> Expression:
    """Returns a simplified `atleast`."""
    need -= sum(truth is True for truth in truths)
    open_ = [truth for truth in truths if not is_constant(truth)]
    if not 0 < need <= len(open_):
        return bool(need <= 0)
    if need in (1, len(open_)):
        return _junction("or" if need == 1 else "and", open_)
    return Op("atleast", (need, *open_))


def reads(*expressions: Expression) -> Iterator[int]:
    """Yields the positions of the variables that the expressions read, with repeats."""
    pending = list(expressions)
    while pending:
        if isinstance(expression := pending.pop(), Op):
            pending += expression.arguments
        elif isinstance(expression, Var):
            yield expression.number


def substitute(expression: Expression, replacements: Mapping[int, Expression]) -> Expression:
    """Returns the expression with some variables replaced, and simplified again."""
    if isinstance(expression, Op):
        return make(expression.name, *[substitute(part, replacements) for part in expression.arguments])
    return replacements.get(expression.number, expression) if isinstance(expression, Var) else expression


def operands(name: str, expression: Expression) -> tuple[Expression, ...]:
    """Returns the operands of an `and` or an `or`. Any other expression is its own only operand."""
    return expression.arguments if isinstance(expression, Op) and expression.name == name else (expression,)


def as_test(expression: Expression) -> tuple[int, Value] | None:
    """Returns a variable and a value if the expression only tests that they are equal, and else None."""
    match expression:
        case Var(number):
            return number, True
        case Op("not", (Var(number),)):
            return number, False
        case Op("==", (Var(number), bool() | int() | float() | str() as value)):
            return number, value
    return None


def demands(*conditions: Expression) -> dict[int, Value]:
    """Returns the values that variables evidently must have for all the conditions to hold."""
    return dict(filter(None, (as_test(part) for one in conditions for part in operands("and", one))))
