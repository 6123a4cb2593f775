"""Guarded transition systems from Python values, and from function models."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from fpsearch.altarica import syntax as s
from fpsearch.altarica.flattening import flatten
from fpsearch.altarica.reading import parse
from fpsearch.altarica.sources import Sources
from fpsearch.altarica.writer import literal, quoted
from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression, Value, Var, make
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS, IMMEDIATE, Assignment, Delay, Event, Observer, Transition, Variable
from fpsearch.model.loops import loops_of

_TYPES = {bool: "Boolean", int: "Integer", float: "Real"}


def build_gts(
    name: str = "Model",
    *,
    domains: Mapping[str, Sequence[str]] | None = None,
    states: Mapping[str, Value] | None = None,
    flows: Mapping[str, Value] | None = None,
    events: Mapping[str, str | Mapping[str, Any] | None] | None = None,
    transitions: Iterable[tuple[str, str, str]] = (),
    assertions: Iterable[str] = (),
    observers: Mapping[str, str] | None = None,
) -> GTS:
    """A flat model, checked like one from a file. Expressions and instructions are AltaRica 3.0 text.

    Args:
        name: Of the model.
        domains: The symbols of each.
        states: The initial value of each state variable, which gives its type.
        flows: The default of each flow.
        events: The delay of each, such as "exponential(1e-4)"; or all its attributes; or None.
        transitions: Each is an event, a guard and an action.
        assertions: Such as "out := working".
        observers: Conditions, by name.
    """
    known = domains or {}

    def variables(given: Mapping[str, Value] | None, key: str) -> Iterator[str]:
        for variable, value in (given or {}).items():
            holders = [domain for domain, symbols in known.items() if value in symbols]
            if not (isinstance(value, str) or type(value) in _TYPES):
                raise InputError(f"{variable!r} must start as a Boolean, a number or a symbol, not {value!r}")
            kind = _TYPES.get(type(value)) or (holders[0] if len(holders) == 1 else "Symbol")
            yield f"{quoted(kind)} {quoted(variable)} ({key} = {literal(value)});"

    def event(label: str, given: str | Mapping[str, Any] | None) -> str:
        keys = given if isinstance(given, Mapping) else {} if given is None else {"delay": given}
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


def of_functions(model: FunctionModel) -> GTS:
    """Each function is a flow and an observer, and has an event if it can be a primary failure.

    A loop of flows keeps their default unless something outside says otherwise. That is `working` in a loop
    of breakers, and `down` in a loop of supply. Where a loop is both, its breakers are immediate events
    instead.
    """
    functions, loops = (
        model.functions,
        {name: loop.kind for loop in loops_of(model.functions) for name in loop.functions},
    )
    taken = set(functions)

    def unused(wish: str) -> str:
        while wish in taken:
            wish += "_"
        taken.add(wish)
        return wish

    down = {name: Var(number) for number, name in enumerate(functions)}
    variables = [
        Variable(unused(f"{n}_down"), "Boolean", True, loops.get(n) in ("supply", "mixed")) for n in down
    ]
    events: list[Event] = []
    transitions, assertion = [], []

    def latch(event: Event, state: str, guard: Expression) -> Var:
        variables.append(Variable(unused(state), "Boolean", False, False))
        own = Var(len(variables) - 1)
        action = (Assignment(own.number, True),)
        transitions.append(Transition(len(events), make("and", make("not", own), guard), action))
        events.append(event._replace(name=unused(event.name)))
        return own

    for name, f in functions.items():
        causes = [
            make("or", *(make("atleast", k, *map(down.__getitem__, members)) for members, k in f.rules()))
        ]
        if loops.get(name) == "mixed" and causes[0] is not False:
            causes[0] = latch(Event(f"{name}_breaks", IMMEDIATE), f"{name}_broken", causes[0])
        if f.probability or f.rate:
            delay = Delay("constant", (f.probability,)) if f.rate is None else Delay("exponential", (f.rate,))
            price = (("protection_cost", f.protection_cost),) * (f.protection_cost != 1)
            causes.insert(0, latch(Event(f"{name}_failure", delay, attributes=price), f"{name}_failed", True))
        if f.supplied_by:
            causes.append(make("and", *map(down.__getitem__, f.supplied_by)))
        assertion.append(Assignment(down[name].number, make("or", *causes)))
    if clashes := [name for name in functions if f"{name}_cost" in taken]:
        raise InputError(
            f"rename the function '{clashes[0]}_cost': in AltaRica it is the cost of {clashes[0]!r}"
        )
    observers = {name: Observer("Boolean", down[name], f.cost) for name, f in functions.items()}
    parts = tuple(variables), tuple(events), tuple(transitions), tuple(assertion)
    return GTS(model.name or "Model", {}, *parts, observers)
