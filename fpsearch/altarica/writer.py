"""Writes a guarded transition system as one block of AltaRica 3.0."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from fpsearch.altarica.flattening import COST
from fpsearch.altarica.parser import IDENTIFIER
from fpsearch.altarica.version3 import RESERVED
from fpsearch.gts import repairs
from fpsearch.gts.interpreter import require_meaning
from fpsearch.model.expressions import Expression, Op, Value, Var
from fpsearch.model.gts import GTS, Assignment, Event, Variable

_PATH = re.compile(rf"{IDENTIFIER}(\.{IDENTIFIER})*")
_BINDING = {"if": 0, "or": 2, "and": 3, "not": 4, "+": 6, "*": 7, "/": 7, "neg": 8}
_BINDING |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "atleast"), 5)


def quoted(name: str, mark: str = "'") -> str:
    is_plain = _PATH.fullmatch(name) and all(map(str.isidentifier, parts := name.split(".")))
    if mark == "'" and is_plain and parts[0] not in (*RESERVED, "variable", "mod", "xor"):
        return name
    escaped = ("\\" + c if c in f"\\{mark}" else c if c.isprintable() else f"\\u{{{ord(c):x}}}" for c in name)
    return f"{mark}{''.join(escaped)}{mark}"


def literal(value: Value) -> str:
    return quoted(value) if isinstance(value, str) else repr(value).lower()


def dump(model: GTS) -> str:
    require_meaning(model)
    return "".join(f"{line}\n" for line in _Writer(model).lines())


class _Writer:
    def __init__(self, model: GTS) -> None:
        self._model, self._names = model, [quoted(variable.name) for variable in model.variables]
        taken = {*(variable.name for variable in model.variables), *model.observers}
        self._hidden = {
            x: f"{name}.{x}" for name, domain in model.domains.items() for x in domain if x in taken
        }

    def lines(self) -> Iterator[str]:
        model = self._model
        for name, symbols in model.domains.items():
            yield f"domain {quoted(name)} {{{', '.join(map(quoted, symbols))}}}"
        yield from [""] * bool(model.domains)
        yield f"block {quoted(model.name)}"
        yield from (f"  {self._variable(variable)};" for variable in model.variables)
        guessed = repairs.guess(model)
        yield from (f"  event {self._event(event, n in guessed)};" for n, event in enumerate(model.events))
        for name, observer in model.observers.items():
            yield f"  observer {quoted(observer.type)} {quoted(name)} = {self._text(observer.value)};"
            if observer.cost is not None:
                yield f"  parameter Real {quoted(name + COST)} = {observer.cost!r};"
        yield from ["  transition"] * bool(model.transitions)
        for event, guard, action in model.transitions:
            steps = " ".join(map(self._assignment, action))
            steps = f"{{ {steps} }}" if action[1:] else steps or "skip;"
            yield f"    {quoted(model.events[event].name)}: {self._text(guard)} -> {steps}"
        yield from ["  assertion"] * bool(model.assertion)
        yield from (f"    {self._assignment(assignment)}" for assignment in model.assertion)
        yield "end"

    def _variable(self, variable: Variable) -> str:
        keys = [f"{'reset' if variable.is_flow else 'init'} = {self._text(variable.initial)}"]
        ends = zip(("minimum", "maximum"), variable.bounds or (), strict=False)
        keys += [f"{key} = {end!r}" for key, end in ends if math.isfinite(end)]
        return f"{quoted(variable.type)} {quoted(variable.name)} ({', '.join(keys)})"

    def _event(self, event: Event, looks_like_repair: bool) -> str:
        keys = []
        if event.delay is not None:
            keys.append(f"delay = {event.delay.law}({', '.join(map(self._text, event.delay.arguments))})")
        keys += [f"expectation = {event.expectation!r}"] * (event.expectation != 1)
        keys += [f"priority = {event.priority}"] * bool(event.priority)
        keys += ["policy = memory"] * event.has_memory
        keys += [f"repair = {literal(event.is_repair)}"] * (event.is_repair != looks_like_repair)
        for key, value in event.attributes:
            keys.append(
                f"{quoted(key)} = {quoted(value, chr(34)) if isinstance(value, str) else literal(value)}"
            )
        return quoted(event.name) + f" ({', '.join(keys)})" * bool(keys)

    def _assignment(self, assignment: Assignment) -> str:
        condition = "" if assignment.condition is True else f"if {self._text(assignment.condition, 1)} then "
        return f"{condition}{self._names[assignment.variable]} := {self._text(assignment.value)};"

    def _text(self, expression: Expression, binding: int = 0) -> str:
        """In brackets, unless it binds at least that tightly."""
        if isinstance(expression, Var):
            return self._names[expression.number]
        if not isinstance(expression, Op):
            return literal(
                self._hidden.get(expression, expression) if isinstance(expression, str) else expression
            )
        name, arguments = expression
        if (own := _BINDING.get(name)) is None:
            return f"{name}({', '.join(map(self._text, arguments))})"
        parts = [self._text(argument, own + 1) for argument in arguments]
        if name == "if":
            cases = zip(parts[::2], parts[1::2], strict=False)
            text = "".join(f"if {condition} then {value} else " for condition, value in cases) + parts[-1]
        elif name == "atleast":
            text = f"#({', '.join(map(self._text, arguments[1:]))}) >= {parts[0]}"
        elif name in ("not", "neg"):
            text = f"{'not ' if name == 'not' else '-'}{parts[0]}"
        else:
            text = f" {name} ".join(parts)
        return text if own >= binding else f"({text})"
