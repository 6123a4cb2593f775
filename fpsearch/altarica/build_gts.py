"""Builds a guarded transition system from Python values, by way of AltaRica 3.0 text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from fpsearch.altarica.flattening.flatten import flatten
from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.dialects import parse
from fpsearch.altarica.parsing.sources import Sources
from fpsearch.altarica.writer import literal, quoted
from fpsearch.errors import InputError
from fpsearch.model.expressions import Value
from fpsearch.model.gts import GTS

_TYPES = {bool: "Boolean", int: "Integer", float: "Real"}


def build_gts(
    name: str = "Model",
    *,
    domains: Mapping[str, Sequence[str]] | None = None,
    states: Mapping[str, Value] | None = None,
    flows: Mapping[str, Value] | None = None,
    events: Mapping[str, str | Mapping[str, Value] | None] | None = None,
    transitions: Iterable[tuple[str, str, str]] = (),
    assertions: Iterable[str] = (),
    observers: Mapping[str, str] | None = None,
) -> GTS:
    """Builds a flat model, and checks it like a file. Expressions and instructions are AltaRica 3.0 text.

    Args:
        name: The name of the model.
        domains: The symbols of each enumerated type, by its name.
        states: The initial value of each state variable, which gives its type.
        flows: The default value of each flow variable.
        events: For each event its delay, such as "exponential(1e-4)", a mapping of its attributes, or None.
        transitions: Triples of an event, a guard and an action.
        assertions: The instructions that define the flows, such as "out := working".
        observers: The Boolean expression of each observer, by its name.
    """
    known = domains or {}

    def variables(given: Mapping[str, Value] | None, key: str) -> Iterator[str]:
        """Yields the declaration of each variable, with the type that its value shows."""
        for variable, value in (given or {}).items():
            holders = [domain for domain, symbols in known.items() if value in symbols]
            if not (isinstance(value, str) or type(value) in _TYPES):
                raise InputError(f"{variable!r} must start as a Boolean, a number or a symbol, not {value!r}")
            kind = _TYPES.get(type(value)) or (holders[0] if len(holders) == 1 else "Symbol")
            yield f"{quoted(kind)} {quoted(variable)} ({key} = {literal(value)});"

    def event(label: str, given: str | Mapping[str, Value] | None) -> str:
        if given is None:
            given = {}
        keys = given if isinstance(given, Mapping) else {"delay": given}
        texts = (
            f"{key} = {value if isinstance(value, str) else literal(value)}" for key, value in keys.items()
        )
        return f"event {quoted(label)} ({', '.join(texts)});"

    lines = [
        *(
            f"domain {quoted(domain)} {{{', '.join(map(quoted, symbols))}}}"
            for domain, symbols in known.items()
        ),
        f"block {quoted(name)}",
        *variables(states, "init"),
        *variables(flows, "reset"),
        *(event(*pair) for pair in (events or {}).items()),
        *(f"observer Boolean {quoted(key)} = {value};" for key, value in (observers or {}).items()),
        "transition",
        *(f"{quoted(label)}: {guard} -> {{ {action} }}" for label, guard, action in transitions),
        "assertion",
        *(f"{{ {assertion} }}" for assertion in assertions),
        "end",
    ]
    parse("build_gts", "\n".join(lines), sources := Sources(), library := s.Library())
    return flatten(library, sources, None)
