"""From text to a guarded transition system, or to a condition on one."""

from __future__ import annotations

from fpsearch.altarica.flattening.checker import Checker, Typed
from fpsearch.altarica.flattening.instances import Instances, NameScope
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.data_flow import DataFlow, is_data_flow
from fpsearch.altarica.parsing.parser import END, Parser, tokens
from fpsearch.altarica.parsing.sources import SourceError, Sources
from fpsearch.altarica.parsing.version3 import Version3
from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.model.names import listing


def parse(name: str, text: str, sources: Sources, library: s.Library) -> None:
    """Adds a file's definitions to the library. Its first definition shows its dialect."""
    words, places = tokens(text, start := sources.add(name, text))
    if start and words[0] != END and is_data_flow(words) != library.is_data_flow:
        sources.note(SourceError(places[0], "this file is in another dialect than the model's first"))
    else:
        (DataFlow if is_data_flow(words) else Version3)(words, places, sources, library).read()


class Questions:
    """Reads expressions over the flat names of a model, in either dialect."""

    def __init__(self, model: GTS) -> None:
        self._model = model
        self._library = s.Library(domains={n: s.Domain(s.Name(n, 0), d) for n, d in model.domains.items()})
        self._sources = Sources()
        self._checker = checker = Checker(
            self._library, self._sources, Instances(self._library, self._sources, None)
        )
        for number, variable in enumerate(model.variables):
            checker.variable(variable.name, number, variable.type)
        checker.known |= {name: Typed(o.value, checker.types[o.type]) for name, o in model.observers.items()}

    def read(self, text: str, origin: str, kind: str | None = "Boolean") -> Expression:
        sources = self._sources
        parser = Parser(*tokens(text, start := sources.add(origin, text)), sources, self._library)
        sources.problems.clear()
        sources.warnings.clear()
        found: Expression = False
        with sources:
            term = s.Name(text, start) if text in self._checker.known else parser.expression()
            if parser.position and parser.word != END:
                parser.fail("an operator")
            checker = self._checker
            found = (
                checker.as_type(term, kind, NameScope()) if kind else checker.typed(term, NameScope(), {})
            ).value
        sources.problems |= sources.warnings
        sources.raise_any()
        return found


def target_of(model: GTS, target: str | None, kind: str | None = "Boolean") -> tuple[str, Expression]:
    """An observer, by default the only Boolean one, or any condition."""
    names = [name for name, observer in model.observers.items() if observer.type == "Boolean"]
    if target is None and len(names) != 1:
        choice = f"an observer ({listing(list(map(repr, names)))}) or " * bool(names)
        flag = next((variable.name for variable in model.variables if variable.type == "Boolean"), None)
        example = f" such as 'not {flag}'" * bool(flag)
        raise InputError(f"say what is feared, with --target: {choice}a condition{example}")
    if (name := names[0] if target is None else target) in names:
        return name, model.observers[name].value
    return name, Questions(model).read(name, "--target", kind)
