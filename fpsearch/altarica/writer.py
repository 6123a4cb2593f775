"""Writes a guarded transition system as AltaRica 3.0. Components that are alike share a class."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator

from fpsearch.altarica.block_structure import NestedBlock, nested
from fpsearch.altarica.flattening.flatten import COST
from fpsearch.altarica.flattening.instances import BASIC_TYPES
from fpsearch.altarica.parsing.parser import IDENTIFIER
from fpsearch.altarica.parsing.version3 import RESERVED
from fpsearch.errors import InputError
from fpsearch.gts import repairs, roles
from fpsearch.gts.interpreter import require_meaning
from fpsearch.model.expressions import Expression, Op, Value, Var
from fpsearch.model.gts import GTS, Assignment, Event, Role, Variable

_PATH = re.compile(rf"{IDENTIFIER}(\.{IDENTIFIER})*")
_WIDTH, _BREAK = 110, "\n      "
_BINDING = {"if": 0, "or": 2, "and": 3, "not": 4, "+": 6, "*": 7, "/": 7, "neg": 8}
_BINDING |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "atleast"), 5)


def quoted(name: str, mark: str = "'") -> str:
    """Returns a name as AltaRica spells it, in single quotes if it needs them.

    If `mark` is a double quote, the result is a string literal, which is always quoted.
    """
    is_plain = _PATH.fullmatch(name) and all(map(str.isidentifier, parts := name.split(".")))
    if mark == "'" and is_plain and parts[0] not in (*RESERVED, "variable", "mod", "xor"):
        return name
    escaped = "".join(_escaped(character, mark) for character in name)
    return f"{mark}{escaped}{mark}"


def _escaped(character: str, mark: str) -> str:
    if character in ("\\", mark):
        return "\\" + character
    return character if character.isprintable() else f"\\u{{{ord(character):x}}}"


def literal(value: Value) -> str:
    """Returns a Boolean, a number or a symbol as AltaRica spells it."""
    return quoted(value) if isinstance(value, str) else repr(value).lower()


def dump(model: GTS) -> str:
    """Returns the text of a model, and refuses a model that has no meaning."""
    require_meaning(model)
    return "".join(f"{line}\n" for line in _AltaRicaWriter(model).lines())


class _AltaRicaWriter:
    """Writes one model as AltaRica 3.0 text.

    An event gets the attribute `repair` or `role` only if reading the text back would otherwise change it.
    """

    def __init__(self, model: GTS) -> None:
        self._model, self._prefix = model, ""
        guessed = repairs.guess(model)
        self._stated_repairs = {
            event.name: event.restores
            for number, event in enumerate(model.events)
            if event.restores != (number in guessed)
        }
        self._default_roles = [event.role for event in roles.decided(model, self._stated_repairs).events]
        names = [*(variable.name for variable in model.variables), *model.observers]
        taken = {
            name[start:]
            for name in names
            for start in range(len(name))
            if not start or name[start - 1] == "."
        }
        self._hidden = {
            x: f"{name}.{x}" for name, domain in model.domains.items() for x in domain if x in taken
        }
        """A symbol that a variable's name would hide is written with its domain."""
        parts = {part for name in (*names, *(e.name for e in model.events)) for part in name.split(".")}
        is_plain = all(part.isidentifier() and part not in ("main", "owner") for part in parts)
        self._top = nested(model, is_plain and taken.isdisjoint(self._hidden.values()))
        self._class_of: dict[str, str] = {}

    def lines(self) -> Iterator[str]:
        """Yields the lines of the file: the domains, the classes and then the main block."""
        model, classes = self._model, dict[tuple[str, ...], str]()
        if model.mission_time is not None:
            yield f"// The mission time is {model.mission_time:g}."
        for name, (severity, _) in model.classifications.items():
            yield f"// The severity of {quoted(name)} is {quoted(severity)}."
        for name, symbols in model.domains.items():
            yield f"domain {quoted(name)} {{{', '.join(map(quoted, symbols))}}}"
        if model.domains:
            yield ""
        taken = {model.name, *model.domains, *BASIC_TYPES}
        for block in list(self._top.blocks())[:-1]:
            if (body := tuple(self._body(block))) not in classes:
                stem = re.sub(r"(?<=[^\W\d_])[_\d]+$", "", block.prefix.split(".")[-2])
                choices = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
                taken.add(classes.setdefault(body, next(name for name in choices if name not in taken)))
                yield from (f"class {quoted(classes[body])}", *body, "end", "")
            self._class_of[block.prefix] = classes[body]
        yield from (f"block {quoted(model.name)}", *self._body(self._top), "end")

    def _body(self, block: NestedBlock) -> Iterator[str]:
        """Yields the declarations, transitions and assertion of a block."""
        model, self._prefix = self._model, block.prefix
        for member in block.members:
            if isinstance(member, NestedBlock):
                yield f"  {quoted(self._class_of[member.prefix])} {self._local(member.prefix[:-1])};"
            else:
                yield f"  {self._variable(model.variables[member])};"
        yield from (f"  event {self._event(model.events[n], self._default_roles[n])};" for n in block.events)
        for name, observer in () if block.prefix else model.observers.items():
            yield f"  observer {quoted(observer.type)} {quoted(name)} = {self._text(observer.value)};"
            if observer.cost is not None:
                if name + COST in model.observers:
                    raise InputError(f"rename {name + COST!r}: in AltaRica that is the cost of {name!r}")
                yield f"  parameter Real {quoted(name + COST)} = {observer.cost!r};"
        if block.transitions:
            yield "  transition"
        for event, guard, action in block.transitions:
            steps = " ".join(map(self._assignment, action))
            steps = f"{{ {steps} }}" if action[1:] else steps or "skip;"
            yield f"    {self._local(model.events[event].name)}: {self._text(guard)} -> {steps}"
        if block.assertion:
            yield "  assertion"
        for assignment in block.assertion:
            line = f"    {self._assignment(assignment)}"
            yield line if len(line) <= _WIDTH else f"    {self._assignment(assignment, _BREAK)}"

    def _local(self, name: str) -> str:
        """Returns a flat name relative to the block that is being written."""
        return quoted(name.removeprefix(self._prefix))

    def _variable(self, variable: Variable) -> str:
        """Returns the declaration of a variable."""
        keys = [f"{'reset' if variable.is_flow else 'init'} = {self._text(variable.initial)}"]
        ends = zip(("minimum", "maximum"), variable.bounds or (), strict=False)
        keys += [f"{key} = {end!r}" for key, end in ends if math.isfinite(end)]
        return f"{quoted(variable.type)} {self._local(variable.name)} ({', '.join(keys)})"

    def _event(self, event: Event, default_role: Role) -> str:
        """Returns the name of an event with the attributes that differ from their defaults."""
        keys = []
        if event.delay is not None:
            keys.append(f"delay = {event.delay.law}({', '.join(map(self._text, event.delay.arguments))})")
        if event.expectation != 1:
            keys.append(f"expectation = {event.expectation!r}")
        if event.priority:
            keys.append(f"priority = {event.priority}")
        if event.has_memory:
            keys.append("policy = memory")
        if event.name in self._stated_repairs:
            keys.append(f"repair = {literal(event.restores)}")
        if event.role != default_role:
            keys.append(f'role = "{Role.FAILURE if event.is_failure else event.role}"')
        for key, value in event.attributes:
            keys.append(
                f"{quoted(key)} = {quoted(value, chr(34)) if isinstance(value, str) else literal(value)}"
            )
        name = self._local(event.name)
        return f"{name} ({', '.join(keys)})" if keys else name

    def _assignment(self, assignment: Assignment, gap: str = " ") -> str:
        condition = "" if assignment.condition is True else f"if {self._text(assignment.condition, 1)} then "
        name = self._text(Var(assignment.variable))
        return f"{condition}{name} :={gap}{self._text(assignment.value, gap=gap)};"

    def _text(self, expression: Expression, binding: int = 0, gap: str = " ") -> str:
        """Returns an expression as text, in brackets unless it binds at least as tightly as `binding`.

        `gap` stands between the cases of an `if`.
        """
        if isinstance(expression, Var):
            return self._local(self._model.variables[expression.number].name)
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
            text = "".join(f"if {condition} then {value}{gap}else " for condition, value in cases) + parts[-1]
        elif name == "atleast":
            text = f"#({', '.join(map(self._text, arguments[1:]))}) >= {parts[0]}"
        elif name in ("not", "neg"):
            text = f"{'not ' if name == 'not' else '-'}{parts[0]}"
        else:
            text = f" {name} ".join(parts)
        return text if own >= binding else f"({text})"
