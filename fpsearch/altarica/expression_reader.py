"""Reads the expressions that a user gives about a flat model, such as `--target` and `--never`."""

from __future__ import annotations

from fpsearch.altarica.flattening.instances import Instances, NameScope
from fpsearch.altarica.flattening.type_checker import TypeChecker, TypedExpression
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.parser import END, Parser, tokens
from fpsearch.altarica.parsing.sources import Sources
from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.model.names import listing


class ExpressionReader:
    """Reads expressions over the flat names of a model, in either dialect."""

    def __init__(self, model: GTS) -> None:
        self._model = model
        self._library = s.Library(domains={n: s.Domain(s.Name(n, 0), d) for n, d in model.domains.items()})
        self._sources = Sources()
        self._checker = checker = TypeChecker(
            self._library, self._sources, Instances(self._library, self._sources, None)
        )
        for number, variable in enumerate(model.variables):
            checker.variable(variable.name, number, variable.type)
        checker.known |= {
            name: TypedExpression(o.value, checker.types[o.type]) for name, o in model.observers.items()
        }

    def read(self, text: str, origin: str, kind: str | None = "Boolean") -> Expression:
        """Returns the checked expression.

        `origin` names the text in errors, and `kind` is the wanted type.
        """
        sources = self._sources
        parser = Parser(*tokens(text, start := sources.add(origin, text)), sources, self._library)
        sources.problems.clear()
        sources.warnings.clear()
        found: Expression = False
        with sources:
            term = s.Name(text, start) if text in self._checker.known else parser.expression()
            if parser.position and parser.word != END:
                parser.fail("an operator")
            if kind:
                found = self._checker.as_type(term, kind, NameScope()).value
            else:
                found = self._checker.typed(term, NameScope(), {}).value
        sources.problems |= sources.warnings
        sources.raise_any()
        return found


def target_of(model: GTS, target: str | None, kind: str | None = "Boolean") -> tuple[str, Expression]:
    """Returns the name and the expression of a target, which is an observer or any condition.

    The default is the only Boolean observer.
    """
    names = [name for name, observer in model.observers.items() if observer.type == "Boolean"]
    if target is None and len(names) != 1:
        wanted = "a condition"
        if names:
            wanted = f"an observer ({listing(list(map(repr, names)))}) or {wanted}"
        if example := next((one.name for one in model.variables if one.type == "Boolean"), None):
            wanted += f" such as 'not {example}'"
        raise InputError(f"say what is feared, with --target: {wanted}")
    if (name := names[0] if target is None else target) in names:
        return name, model.observers[name].value
    return name, ExpressionReader(model).read(name, "--target", kind)
