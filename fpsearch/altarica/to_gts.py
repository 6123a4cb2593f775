"""Converts a function model or a fault tree to a guarded transition system (GTS).

A primary failure or basic event `pump` becomes both an event and an observer. In AltaRica text these cannot
share a name, so `as_system` calls the event `pump_failure`, which is its *written name*. The analyses use
`untimed_system` and `timed_system`, in which the event keeps its own name, `pump`.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from fpsearch.errors import InputError
from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.expressions import Expression, Var, make
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, require_model
from fpsearch.model.gts import GTS, IMMEDIATE, Assignment, Delay, Event, Observer, Role, Transition, Variable
from fpsearch.model.kinds import Model
from fpsearch.model.law_evaluation import Evaluation, rate_of
from fpsearch.model.laws import LawExpression as Law
from fpsearch.model.laws import NeedsTime
from fpsearch.model.loops import loops_of
from fpsearch.model.named_target import named_target
from fpsearch.model.nouns import FAULT_TREE_NOUNS, FUNCTION_NOUNS, Nouns
from fpsearch.model.tree_to_functions import wired_if_possible


@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class ConvertedSystem(GTS):
    """A GTS that was made from a function model or a fault tree, and that keeps the names of its failures."""

    written_names: Mapping[str, str] = dataclasses.field(compare=False)
    """Maps the own name of each failure to its written name. No written name is also an own name."""
    nouns: Nouns = dataclasses.field(compare=False)
    """The nouns of the model that the system was made from."""


def as_system(model: Model, mission_time: float | None = None) -> GTS:
    """Returns the model as a GTS whose events have their written names.

    Files hold this form, and checkpoints hold its digest. A law of a fault tree that is not a constant rate
    is replaced by its probability at the mission time.
    """
    system = _converted(model, mission_time)
    if not isinstance(system, ConvertedSystem):
        return system
    names = system.written_names
    events = tuple(event._replace(name=names.get(event.name, event.name)) for event in system.events)
    fields = {field.name: getattr(system, field.name) for field in dataclasses.fields(GTS)}
    return dataclasses.replace(GTS(**fields), events=events)


def own_event_names(system: GTS) -> dict[str, str]:
    """Maps each written name, such as `pump_failure`, to the name that the event has in this system."""
    if not isinstance(system, ConvertedSystem):
        return {}
    return {written: own for own, written in system.written_names.items()}


def untimed_system(model: Model) -> GTS:
    """Returns the GTS for an analysis that asks only what can happen, and not when.

    Every basic event can occur in it, unless its probability or rate is 0.
    """
    if not isinstance(model, FaultTree):
        return _converted(model)
    evaluation = Evaluation(model.parameters, None)

    def is_known(law: Law | None) -> bool:
        return law is not None and (rate_of(law, evaluation), evaluation.value(law)) != (None, None)

    events = {name: law if is_known(law) else 0.5 for name, law in model.events.items()}
    return _converted(dataclasses.replace(model, events=events))


def timed_system(model: Model) -> GTS:
    """Returns the GTS for an analysis that follows the delays of events in time."""
    try:
        return _converted(model)
    except NeedsTime as error:
        raise InputError(
            f"{error.event!r} has a law that gives a probability at each time, but no delay to draw; "
            "`probability --curve` follows such a tree in time"
        ) from None


def or_only_top(model: Model, target: str | None) -> str | None:
    """Returns the given target or, if there is none, the one gate or function that no other needs.

    An AltaRica model gets no default here. The default must be chosen before the conversion, since every
    function and gate becomes an observer.
    """
    return target if target is not None or isinstance(model, GTS) else named_target(model, None)


def _converted(model: Model, mission_time: float | None = None) -> GTS:
    if isinstance(model, GTS):
        return model
    if not isinstance(model, FaultTree):
        return _of_functions(require_model(model), FUNCTION_NOUNS)
    functions, is_wired = wired_if_possible(model, mission_time)
    return _of_functions(functions, FAULT_TREE_NOUNS) if is_wired else _of_tree(model, functions)


def _of_tree(tree: FaultTree, outline: FunctionModel) -> ConvertedSystem:
    """Converts a non-coherent tree. Each gate of its Boolean circuit becomes a further flow.

    `outline` has a function without breakers for each basic event and gate of the tree.
    """
    system = _of_functions(outline, FAULT_TREE_NOUNS)
    circuit = Circuit()
    literals = translation.of_tree(tree, circuit)
    numbers = {name: number for number, name in enumerate(outline.functions)}
    nodes: dict[int, Expression] = {0: False} | {n: Var(numbers[name]) for n, name in circuit.names.items()}
    variables, assertion = list(system.variables), list(system.assertion)
    prefix = "gate" + "_" * (1 + max(name.count("_") for name in (*numbers, *(v.name for v in variables))))

    def term(literal: int) -> Expression:
        return make("not", nodes[literal >> 1]) if literal & 1 else nodes[literal >> 1]

    for node, gate in circuit.gates.items():
        nodes[node] = Var(len(variables))
        assertion.append(Assignment(len(variables), make("atleast", gate.need, *map(term, gate.inputs))))
        variables.append(Variable(f"{prefix}{node}", "Boolean", True, False))
    for name in tree.gates:
        assertion[numbers[name]] = Assignment(numbers[name], term(literals[name]))
    return dataclasses.replace(system, variables=tuple(variables), assertion=tuple(assertion))


def _of_functions(model: FunctionModel, nouns: Nouns) -> ConvertedSystem:
    """Makes a flow and an observer of each function, and an event of each possible primary failure.

    The flows of a loop keep their default unless something outside the loop decides them. The default is
    "working" in a loop of breakers, and "down" in a loop of supply. In a loop of both kinds, the breakers
    become immediate events instead.
    """
    functions = model.functions
    loops = {name: loop.kind for loop in loops_of(functions) for name in loop.functions}
    written_names: dict[str, str] = {}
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
        """Adds the event, and returns a new state variable that it sets to true for good."""
        variables.append(Variable(state, "Boolean", False, False))
        own = Var(len(variables) - 1)
        action = (Assignment(own.number, True),)
        transitions.append(Transition(len(events), make("and", make("not", own), guard), action))
        events.append(event)
        return own

    for name, f in functions.items():
        causes = [
            make("or", *(make("atleast", k, *map(down.__getitem__, members)) for members, k in f.rules()))
        ]
        if loops.get(name) == "mixed" and causes[0] is not False:
            broken = unused(f"{name}_broken")
            breaks = Event(unused(f"{name}_breaks"), IMMEDIATE, role=Role.NOMINAL)
            causes[0] = latch(breaks, broken, causes[0])
        if f.probability or f.rate:
            delay = Delay("constant", (f.probability,)) if f.rate is None else Delay("exponential", (f.rate,))
            attributes = () if f.protection_cost == 1 else (("protection_cost", f.protection_cost),)
            failed = unused(f"{name}_failed")
            written_names[name] = unused(f"{name}_failure")
            causes.insert(0, latch(Event(name, delay, attributes=attributes), failed, True))
        if f.supplied_by:
            causes.append(make("and", *map(down.__getitem__, f.supplied_by)))
        assertion.append(Assignment(down[name].number, make("or", *causes)))
    observers = {name: Observer("Boolean", down[name], f.cost) for name, f in functions.items()}
    parts = tuple(variables), tuple(events), tuple(transitions), tuple(assertion)
    return ConvertedSystem(
        model.name or "Model", {}, *parts, observers, written_names=written_names, nouns=nouns
    )
