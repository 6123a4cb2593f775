"""The expressions of a guarded transition system. Text is a symbol of a domain."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Value = bool | int | float | str

MAX_INTEGER = 2**53
"""From here on a machine's real numbers skip whole ones."""


class Var(NamedTuple):
    number: int


class Op(NamedTuple):
    """`if` has pairs of a condition and a value, then the last value. `atleast` has its count first."""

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
"""The operators that need all their arguments."""

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def is_constant(expression: Expression) -> bool:
    return not isinstance(expression, tuple)


def evaluate(expression: Expression, values: Sequence[Value | None]) -> Any:
    """None stands for not yet known: `true or` it is true. Raises `ArithmeticError` where there is
    no value."""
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
        return (
            True
            if truths.count(True) >= need
            else None
            if len(truths) - truths.count(False) >= need
            else False
        )
    return None if None in known else _apply(name, known)


def _apply(name: str, arguments: Sequence[Any]) -> Any:
    try:
        result = STRICT[name](*arguments)
    except (ArithmeticError, ValueError):
        raise ArithmeticError(f"{name} has no value for {' and '.join(map(str, arguments))}") from None
    if not abs(result) < (MAX_INTEGER if isinstance(result, int) else math.inf):
        raise ArithmeticError(f"{name} gives a number that is too large")
    return result


def make(name: str, *arguments: Expression) -> Expression:
    """The operation in its plainest form."""
    if name in ("and", "or"):
        return _junction(name, arguments)
    if name == "if":
        return _choice(arguments)
    if name == "atleast":
        return _at_least(*arguments)
    if all(map(is_constant, arguments)):
        try:
            return _apply(name, arguments)  # type: ignore[no-any-return]
        except ArithmeticError:  # which is an error only if it is ever evaluated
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
    kept: list[Expression] = []
    for argument in arguments:
        if argument is (name == "or"):
            return argument
        if isinstance(argument, Op) and argument.name == name:
            kept += argument.arguments
        elif not is_constant(argument):
            kept.append(argument)
    return Op(name, tuple(kept)) if kept[1:] else kept[0] if kept else name == "and"


def _choice(arguments: Sequence[Expression]) -> Expression:
    kept: list[Expression] = []
    last = arguments[-1]
    for condition, value in zip(arguments[::2], arguments[1::2], strict=False):
        if condition is True:
            last = value
            break
        kept += () if condition is False else (condition, value)
    rest = last.arguments if isinstance(last, Op) and last.name == "if" else (last,)
    return Op("if", (*kept, *rest)) if kept else last


def _at_least(need: Any, *truths: Expression) -> Expression:
    need -= sum(truth is True for truth in truths)
    open_ = [truth for truth in truths if not is_constant(truth)]
    if not 0 < need <= len(open_):
        return bool(need <= 0)
    if need in (1, len(open_)):
        return _junction("or" if need == 1 else "and", open_)
    return Op("atleast", (need, *open_))


def reads(*expressions: Expression) -> Iterator[int]:
    """The numbers of the variables, with repeats."""
    pending = list(expressions)
    while pending:
        if isinstance(expression := pending.pop(), Op):
            pending += expression.arguments
        elif isinstance(expression, Var):
            yield expression.number


def substitute(expression: Expression, replacements: Mapping[int, Expression]) -> Expression:
    if isinstance(expression, Op):
        return make(expression.name, *[substitute(part, replacements) for part in expression.arguments])
    return replacements.get(expression.number, expression) if isinstance(expression, Var) else expression


def operands(name: str, expression: Expression) -> tuple[Expression, ...]:
    """Of an `and` or an `or`, of which any other expression is the only one."""
    return expression.arguments if isinstance(expression, Op) and expression.name == name else (expression,)


def as_test(expression: Expression) -> tuple[int, Value] | None:
    """The variable and the value, if the expression says just that the one has the other."""
    match expression:
        case Var(number):
            return number, True
        case Op("not", (Var(number),)):
            return number, False
        case Op("==", (Var(number), bool() | int() | float() | str() as value)):
            return number, value
    return None


def demands(*conditions: Expression) -> dict[int, Value]:
    """Values that variables plainly must have for all the conditions to hold."""
    return dict(filter(None, (as_test(part) for one in conditions for part in operands("and", one))))
