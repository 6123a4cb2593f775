"""The reference semantics of a guarded transition system. All compiled code is tested against it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model.expressions import Expression, Value, evaluate
from fpsearch.model.gts import GTS, FlowGroup, inputs_of

State = tuple[Value, ...]
"""A state has the value of every variable, flows included."""


class SemanticError(InputError):
    """The model has no meaning in some state. `path` has the events that lead to that state."""

    path: tuple[str, ...] = ()


def require_meaning(model: GTS) -> None:
    """Raises `SemanticError` if a Data-Flow model has a cycle of equations."""
    for fault in cycles_of_equations(model):
        raise fault


def cycles_of_equations(model: GTS) -> Iterator[SemanticError]:
    """Yields an error for each loop of flows in a Data-Flow model, naming a shortest cycle."""
    if not model.is_data_flow:
        return
    for flows, is_loop in model.groups:
        if not is_loop:
            continue
        ways, members = {flows[0]: [flows[0]]}, set(flows)
        queue = [flows[0]]
        for flow in queue:
            if flows[0] in (inputs := inputs_of(model.definitions[flow])):
                names = [model.variables[number].name for number in (*ways[flow], flows[0])]
                yield SemanticError(model.about(names[0], f"a cycle of equations: {' <- '.join(names)}"))
                break
            for other in dict.fromkeys(n for n in inputs if n in members and n not in ways):
                ways[other] = [*ways[flow], other]
                queue.append(other)


def initial(model: GTS) -> State:
    return completed(model, {})


def completed(model: GTS, changes: Mapping[int, Value]) -> State:
    """Returns the state in which only the given state variables differ from their initial values."""
    return _propagate(model, [changes.get(n, variable.initial) for n, variable in enumerate(model.variables)])


def enabled(model: GTS, state: State) -> list[int]:
    """Returns the transitions that can fire next.

    These are the enabled immediate transitions of the highest priority or, if there are none, all enabled
    timed transitions.
    """
    found = {
        number: model.events[event]
        for number, (event, guard, _) in enumerate(model.transitions)
        if value_of(model, guard, state, model.events[event].name)
    }
    highest = max((event.priority for event in found.values() if event.is_immediate), default=None)
    return [n for n, e in found.items() if highest is None or (e.is_immediate and e.priority == highest)]


def fire(model: GTS, state: State, transition: int) -> State:
    """Returns the state after the transition. All its assignments read the state before it."""
    event, _, action = model.transitions[transition]
    name, changes = model.events[event].name, dict[int, Value]()
    for variable, value, condition in action:
        if value_of(model, condition, state, name):
            new = _stored(model, variable, value_of(model, value, state, name))
            if changes.setdefault(variable, new) != new:
                both = f"both {shown(changes[variable])} and {shown(new)}"
                raise SemanticError(
                    model.about(name, f"{name} sets {model.variables[variable].name} to {both}")
                )
    return _propagate(model, [changes.get(number, value) for number, value in enumerate(state)])


def run(
    model: GTS, transitions: Iterable[int], start: State | None = None
) -> Iterator[tuple[State, list[int]]]:
    """Yields the first state and the state after each transition, each with its enabled transitions."""
    state = initial(model) if start is None else start
    for transition in transitions:
        yield state, (choice := enabled(model, state))
        if transition not in choice:
            raise RuntimeError(f"transition {transition} was reported, but cannot fire")
        state = fire(model, state, transition)
    yield state, enabled(model, state)


def is_transient(model: GTS, choice: Sequence[int]) -> bool:
    """Says whether a state is transient, given the transitions that `enabled` returned for it."""
    return bool(choice) and model.events[model.transitions[choice[0]].event].is_immediate


def value_of(model: GTS, expression: Expression, values: Sequence[Value | None], owner: str) -> Any:
    """Returns the value of an expression, or raises `SemanticError` if it has none.

    `owner` names the element of the model that contains the expression, for the error message.
    """
    try:
        return evaluate(expression, values)
    except ArithmeticError as error:
        raise SemanticError(model.about(owner, f"in {owner}, {error}")) from None


def shown(value: object) -> str:
    """Returns a value as AltaRica writes it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _propagate(model: GTS, values: list[Any]) -> State:
    """Computes all flows from the state variables, and checks them against the assertion."""
    for group in model.groups:
        _derive(model, group, values)
        for flow in group.flows:
            if values[flow] is None:
                values[flow] = model.variables[flow].initial
        for flow in group.flows:
            _verify(model, flow, values)
    return tuple(values)


def _derive(model: GTS, group: FlowGroup, values: list[Any]) -> None:
    """Gives a value to each flow of the group that has an applicable assignment, up to a fixed point."""
    open_ = list(group.flows)
    for flow in open_:
        values[flow] = None
    while open_:
        for flow in open_:
            for _, value, condition in model.definitions[flow]:
                try:
                    if values[flow] is None and evaluate(condition, values):
                        values[flow] = evaluate(value, values)
                except ArithmeticError:
                    continue
        still = [flow for flow in reversed(open_) if values[flow] is None]
        open_ = still if group.is_loop and len(still) < len(open_) else []


def _verify(model: GTS, flow: int, values: list[Any]) -> None:
    """Raises `SemanticError` if the flow's value contradicts an assignment or is out of its domain."""
    name = model.variables[flow].name
    for _, value, condition in model.definitions[flow]:
        if (
            value_of(model, condition, values, name)
            and (other := value_of(model, value, values, name)) != values[flow]
        ):
            both = f"both {shown(values[flow])} and {shown(other)}"
            raise SemanticError(model.about(name, f"the assertions contradict each other: {name} is {both}"))
    values[flow] = _stored(model, flow, values[flow])


def _stored(model: GTS, number: int, value: Any) -> Any:
    """Returns the value in the variable's type, and raises `SemanticError` if it is out of the domain."""
    name, kind, _, _, bounds = model.variables[number]
    if (bounds and not bounds[0] <= value <= bounds[1]) or (
        isinstance(value, str) and value not in model.symbols[kind]
    ):
        raise SemanticError(
            model.about(name, f"{name} gets the value {shown(value)}, which is out of its domain")
        )
    return float(value) if kind == "Real" else value
