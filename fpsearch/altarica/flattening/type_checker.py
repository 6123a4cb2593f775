"""Turns parsed terms into expressions: resolves names, checks types, and expands operators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fpsearch.altarica.flattening.instances import BASIC_TYPES, FlatElement, Instances, NameScope
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.parser import MAX_NESTING
from fpsearch.altarica.parsing.sources import AlreadyReported, SourceError, Sources
from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression, Value, Var, evaluate, is_constant, make, reads
from fpsearch.model.names import listing, unknown

MAX_TERMS = 10_000_000

Type = str | frozenset[str]
"""A type is "Boolean", "Integer" or "Real", or else the set of symbols that a value may be."""

_MANY = range(1, 2**31)
_LOGIC = {"not": (1,), "and": _MANY, "or": _MANY, "xor": (2,), "=>": (2,), "#": _MANY}
_ARITHMETIC = {
    **dict.fromkeys(("+", "*", "min", "max"), _MANY),
    **dict.fromkeys(("/", "mod", "pow", "<", "<=", ">", ">="), (2,)),
    **dict.fromkeys(("neg", "abs", "exp", "log", "sqrt", "floor", "ceil"), (1,)),
}
_RESULTS = {
    **dict.fromkeys(("<", "<=", ">", ">="), "Boolean"),
    **dict.fromkeys(("/", "pow", "exp", "log", "sqrt"), "Real"),
    **dict.fromkeys(("floor", "ceil"), "Integer"),
}


class TypedExpression(NamedTuple):
    """An expression and its type. `size` and `depth` measure it with all definitions expanded."""

    value: Expression
    type: Type
    size: int = 1
    depth: int = 1


def describe(kind: Type) -> str:
    """Returns a type in words, for a message."""
    if isinstance(kind, str):
        return {"Boolean": "a Boolean", "Integer": "an Integer"}.get(kind, "a Real")
    return f"the symbol {min(kind)}" if len(kind) == 1 else f"one of {listing(sorted(kind), 60)}"


class TypeChecker:
    """Resolves and checks the terms of one model, within limits on how far they expand."""

    def __init__(self, library: s.Library, sources: Sources, instances: Instances) -> None:
        self._library, self._sources, self._instances = library, sources, instances
        self.types: dict[str, Type] = {name: name for name in BASIC_TYPES}
        self.types |= {
            name: "Integer" if d.bounds else frozenset(d.symbols) for name, d in library.domains.items()
        }
        self.types["Symbol"] = self._symbols = frozenset(
            x for d in library.domains.values() for x in d.symbols
        )
        self.known: dict[str, TypedExpression | None] = {}
        """The expression of each flat name that is resolved so far, or None if it has a problem."""
        self._open: list[str] = []
        self._terms = self._depth = 0

    def type_name(self, name: s.Name, package: str) -> str:
        """Returns the full name of a basic type or a domain, as seen from a package."""
        full = name.text if name.text in BASIC_TYPES else s.find(name.text, package, self._library.domains)
        if full is None:
            raise SourceError(name.at, unknown("type", name.text, self.types))
        return full

    def as_type(
        self, term: s.Term, wanted: Type, scope: NameScope, bound: Mapping[str, TypedExpression] | None = None
    ) -> TypedExpression:
        """Returns the expression of a term, which must fit the wanted type. An Integer fits a Real."""
        found = self.typed(term, scope, bound or {})
        if isinstance(found.type, frozenset) and isinstance(wanted, frozenset):
            fits = not found.type.isdisjoint(wanted)
            if fits and isinstance(term, s.Apply) and term.operator == "if":
                for branch in (*term.arguments[1::2], term.arguments[-1]):
                    if isinstance(branch, s.Name):
                        self.as_type(branch, wanted, scope, bound)
        else:
            fits = found.type == wanted or (found.type, wanted) == ("Integer", "Real")
        if not fits:
            raise SourceError(term.at, f"expected {describe(wanted)}, but this is {describe(found.type)}")
        return found

    def constant(self, term: s.Term, wanted: Type | None, scope: NameScope) -> Any:
        """Returns the value of a term, which must not depend on a variable."""
        found = self.typed(term, scope, {}) if wanted is None else self.as_type(term, wanted, scope)
        return _value(found, term.at)

    def typed(self, term: s.Term, scope: NameScope, bound: Mapping[str, TypedExpression]) -> TypedExpression:
        """Returns the expression of a term. `bound` has the arguments of the operator being expanded."""
        if isinstance(term, s.Literal):
            if isinstance(term.value, str):
                raise SourceError(term.at, "text is no value here")
            return TypedExpression(
                term.value, {bool: "Boolean", int: "Integer"}.get(type(term.value), "Real")
            )
        self._depth += 1
        try:
            if self._depth > 1.2 * MAX_NESTING:
                raise SourceError(term.at, f"this expands deeper than the limit of {MAX_NESTING}")
            found = (
                self._named(term, scope, bound)
                if isinstance(term, s.Name)
                else self._applied(term, scope, bound)
            )
        finally:
            self._depth -= 1
        self._terms += found.size if isinstance(term, s.Name) else 1
        if found.depth > 1.2 * MAX_NESTING or self._terms > MAX_TERMS:
            limit = f"{MAX_TERMS:,} terms" if self._terms > MAX_TERMS else f"{MAX_NESTING} levels"
            raise InputError(
                self._sources.says(term.at, f"this expands to more than the limit of {limit}", True)
            )
        return found

    def _named(self, name: s.Name, scope: NameScope, bound: Mapping[str, TypedExpression]) -> TypedExpression:
        """Resolves a name: first as an operator's argument, then as an element, a constant or a symbol."""
        instances, text = self._instances, name.text
        if text in bound:
            return bound[text]
        if (flat := instances.look_up(text, scope, instances.values or self.known)) is not None:
            return self.known.get(flat) or self.defined(flat, instances.values[flat])
        if (constant := self._library.constants.get(text)) is not None:
            settings = {"value": (constant.value, _NOWHERE)}
            return self.defined(
                f"\0{text}", FlatElement("parameter", text, name.at, constant.type, _NOWHERE, settings)
            )
        domain, _, symbol = text.rpartition(".")
        for word, symbols in (text, self._symbols), (symbol, self.types.get(domain, "")):
            if isinstance(symbols, frozenset) and word in symbols:
                return TypedExpression(word, frozenset([word]))
        if instances.look_up(text, scope, instances.events):
            raise SourceError(name.at, f"{text!r} is an event, which has no value")
        names = [*bound, *instances.visible(scope, instances.values or self.known), *self._symbols]
        raise SourceError(name.at, unknown("name", text, sorted(names)))

    def defined(self, key: str, element: FlatElement) -> TypedExpression:
        """Returns the expression of a parameter or an observer, and refuses a circular definition."""
        if key in self._open:
            circle = " > ".join(name.lstrip("\0") for name in (*self._open[self._open.index(key) :], key))
            raise SourceError(element.at, f"these are defined in a circle: {circle}")
        if key not in self.known:
            self._open.append(key)
            self.known[key] = None
            try:
                term, scope = element.settings["value"]
                wanted = element.type and self.types[self.type_name(element.type, element.scope.package)]
                found = self.as_type(term, wanted, scope) if wanted else self.typed(term, scope, {})
                found = (
                    TypedExpression(_value(found, term.at), found.type)
                    if element.kind == "parameter"
                    else found
                )
                self.known[key] = found._replace(type=wanted) if isinstance(wanted, str) else found
            finally:
                self._open.pop()
        if (known := self.known[key]) is None:
            raise AlreadyReported
        return known

    def _applied(
        self, term: s.Apply, scope: NameScope, bound: Mapping[str, TypedExpression]
    ) -> TypedExpression:
        """Returns the expression of an operator with its arguments."""
        name, terms = term.operator, term.arguments
        if (full := s.find(name, scope.package, self._library.operators)) is not None:
            return self._expanded(self._library.operators[full], term, scope, bound)
        if name == "rn" and terms[1:]:
            at_least = s.Apply(">=", (s.Apply("#", terms[1:], term.at), terms[0]), term.at)
            return self._applied(at_least, scope, bound)
        if name not in ("if", "==", "!=") and len(terms) not in _arity(term, self._library):
            raise SourceError(term.at, f"{name} does not take {len(terms)} arguments")
        parts: list[TypedExpression] = []
        for position, argument in enumerate(terms):
            with self._sources:
                if name in _LOGIC or (name == "if" and position % 2 == 0 and position < len(terms) - 1):
                    parts.append(self.as_type(argument, "Boolean", scope, bound))
                elif name in _ARITHMETIC:
                    parts.append(self.as_type(argument, "Real", scope, bound))
                else:
                    parts.append(self.typed(argument, scope, bound))
        if len(parts) < len(terms):
            raise AlreadyReported
        kind, values = self._result(term, [part.type for part in parts]), [part.value for part in parts]
        if name == "=>":
            name, values = "or", [make("not", values[0]), values[1]]
        value = (
            values[0] if name == "+" and not values[1:] else make("!=" if name == "xor" else name, *values)
        )
        if is_constant(value):
            return TypedExpression(value, kind)
        return TypedExpression(
            value, kind, 1 + sum(part.size for part in parts), 1 + max(part.depth for part in parts)
        )

    def _result(self, term: s.Apply, types: Sequence[Type]) -> Type:
        """Returns the type of a built-in operator's result. Warns of symbols that can never be equal."""
        name = term.operator
        if name == "if":
            return _common([*types[1::2], types[-1]], term.at, "the branches")
        if name in ("==", "!="):
            _common(types, term.at, "the two sides")
            if isinstance(types[0], frozenset) and types[0].isdisjoint(types[1]):
                message = f"{describe(types[0])} is never equal to {describe(types[1])}"
                if len(types[0]) > 1 or len(types[1]) > 1:
                    self._sources.warnings.setdefault(term.at, message)
            return "Boolean"
        if name in _LOGIC:
            return "Integer" if name == "#" else "Boolean"
        return _RESULTS.get(name) or ("Real" if "Real" in types else "Integer")

    def _expanded(
        self,
        operator: s.OperatorDefinition,
        call: s.Apply,
        scope: NameScope,
        bound: Mapping[str, TypedExpression],
    ) -> TypedExpression:
        """Returns the body of a user's operator, with the arguments of the call put in."""
        name, package = operator.name.text, operator.name.text.rpartition(".")[0]
        if len(call.arguments) != len(operator.parameters):
            raise SourceError(
                call.at, f"{name} takes {len(operator.parameters)} arguments, not {len(call.arguments)}"
            )
        arguments = {
            parameter.text: self.as_type(argument, self.types[self.type_name(kind, package)], scope, bound)
            for (kind, parameter), argument in zip(operator.parameters, call.arguments, strict=True)
        }
        if (key := f"\0{name}()") in self._open:
            raise SourceError(call.at, f"the operator {name!r} calls itself, which is not supported")
        self._open.append(key)
        try:
            wanted = self.types[self.type_name(operator.type, package)]
            found = self.as_type(operator.value, wanted, _NOWHERE._replace(package=package), arguments)
        finally:
            self._open.pop()
        return found._replace(type=wanted) if isinstance(wanted, str) else found

    def is_operator(self, term: s.Apply, scope: NameScope) -> bool:
        """Says whether a call is of an arithmetic or a user's operator, and so not of a delay's law."""
        return term.operator in _ARITHMETIC or bool(
            s.find(term.operator, scope.package, self._library.operators)
        )

    def variable(self, name: str, number: int, kind: str) -> None:
        """Declares the variable with this flat name, number and type."""
        self.known[name] = TypedExpression(Var(number), self.types[kind])


_NOWHERE = NameScope("\0")
"""Operators and constants are read in this scope, in which no variable is visible."""


def _arity(term: s.Apply, library: s.Library) -> Sequence[int]:
    """Returns the numbers of arguments that a built-in operator takes, and refuses an unknown operator."""
    if (counts := _LOGIC.get(term.operator) or _ARITHMETIC.get(term.operator)) is None:
        names = [name for name in (*_ARITHMETIC, *library.operators) if name.isidentifier() and name != "neg"]
        raise SourceError(term.at, unknown("operator", term.operator, names))
    return counts


def _common(types: Sequence[Type], at: int, what: str) -> Type:
    """Returns the type that covers all these types, and refuses types that do not go together."""
    if all(isinstance(kind, frozenset) for kind in types):
        return frozenset().union(*types)
    if set(types) == {"Integer", "Real"}:
        return "Real"
    if others := [kind for kind in types if kind != types[0]]:
        raise SourceError(at, f"{what} differ in type: {describe(types[0])}, and {describe(others[-1])}")
    return types[0]


def _value(found: TypedExpression, at: int) -> Value:
    """Evaluates an expression that must be constant."""
    if next(reads(found.value), None) is not None:
        raise SourceError(at, "this must be a constant, but depends on a variable")
    try:
        return evaluate(found.value, ())  # type: ignore[no-any-return]
    except ArithmeticError as error:
        raise SourceError(at, str(error)) from None
