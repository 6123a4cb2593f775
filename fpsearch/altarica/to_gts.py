"""Any model as a guarded transition system."""

from __future__ import annotations

import dataclasses

from fpsearch.errors import InputError
from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.expressions import Expression, Var, make
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, require_model
from fpsearch.model.gts import GTS, IMMEDIATE, Assignment, Delay, Event, Observer, Role, Transition, Variable
from fpsearch.model.law_evaluation import Evaluation, rate_of
from fpsearch.model.laws import Expression as Law
from fpsearch.model.laws import NeedsTime
from fpsearch.model.loops import loops_of
from fpsearch.model.tree_to_functions import Model, named_target, wired_if_possible


def as_system(model: Model, mission_time: float | None = None) -> GTS:
    """A tree's laws, other than constant rates, give their probabilities at the mission time."""
    if isinstance(model, GTS):
        return model
    if not isinstance(model, FaultTree):
        return _of_functions(require_model(model))
    functions, is_wired = wired_if_possible(model, mission_time)
    return _of_functions(functions) if is_wired else _of_tree(model, functions)


def untimed_system(model: Model) -> GTS:
    """For analyses that ask only what can happen. An event can, unless its probability or rate is 0."""
    if not isinstance(model, FaultTree):
        return as_system(model)
    evaluation = Evaluation(model.parameters, None)

    def is_known(law: Law | None) -> bool:
        return law is not None and (rate_of(law, evaluation), evaluation.value(law)) != (None, None)

    events = {name: law if is_known(law) else 0.5 for name, law in model.events.items()}
    return as_system(dataclasses.replace(model, events=events))


def timed_system(model: Model) -> GTS:
    """For analyses that follow the laws in time."""
    try:
        return as_system(model)
    except NeedsTime as error:
        raise InputError(
            f"{error.event!r} has a law that gives a probability at each time, but no delay to draw; "
            "`probability --curve` follows such a tree in time"
        ) from None


def or_only_top(model: Model, target: str | None) -> str | None:
    """As a system, a model has an observer for each function or gate, which would hide its one top."""
    return target if target is not None or isinstance(model, GTS) else named_target(model, None)


def _of_tree(tree: FaultTree, outline: FunctionModel) -> GTS:
    """`outline` has the events and gates, unwired. Each gate of the tree's circuit becomes a further flow."""
    system, literals = _of_functions(outline), translation.of_tree(tree, circuit := Circuit())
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


def _of_functions(model: FunctionModel) -> GTS:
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
            breaks = Event(f"{name}_breaks", IMMEDIATE, role=Role.NOMINAL)
            causes[0] = latch(breaks, f"{name}_broken", causes[0])
        if f.probability or f.rate:
            delay = Delay("constant", (f.probability,)) if f.rate is None else Delay("exponential", (f.rate,))
            price = (("protection_cost", f.protection_cost),) * (f.protection_cost != 1)
            causes.insert(0, latch(Event(f"{name}_failure", delay, attributes=price), f"{name}_failed", True))
        if f.supplied_by:
            causes.append(make("and", *map(down.__getitem__, f.supplied_by)))
        assertion.append(Assignment(down[name].number, make("or", *causes)))
    observers = {name: Observer("Boolean", down[name], f.cost) for name, f in functions.items()}
    parts = tuple(variables), tuple(events), tuple(transitions), tuple(assertion)
    return GTS(model.name or "Model", {}, *parts, observers)
