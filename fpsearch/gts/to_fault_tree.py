"""Converts the Boolean encoding of a system to a fault tree, or to the functions of a function model."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from fpsearch.errors import InputError
from fpsearch.gts import delays, draws, roles, ties
from fpsearch.gts.failure_view import relevant_failures
from fpsearch.gts.symbolic import Intractable
from fpsearch.gts.to_circuit import CutSetEncoding, boolean_observers
from fpsearch.logic.bdd.construction import BddLimits
from fpsearch.logic.bdd.manager import TooLarge
from fpsearch.logic.circuit import Circuit, Gate, bottom_up
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.gts import GTS
from fpsearch.model.laws import TIME, Call, LawExpression
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.limits import Limits

_DYNAMIC = (
    "The model is dynamic, and a fault tree knows no order or time, so its probability may be too high."
)
_REPAIRED = "A fault tree has no repairs or timers, so its probability may be too high."

_log = logging.getLogger(__name__)


def as_tree(model: GTS) -> FaultTree:
    """Returns a fault tree with a top gate for each Boolean observer, and the same minimal cut sets.

    Only failures become basic events.
    """
    observers = {name: observer.value for name, observer in boolean_observers(model).items()}
    try:
        defaults = Limits()
        limits = BddLimits(RunContext(defaults.thread_count), defaults.memory_bytes)
        logic = CutSetEncoding(relevant_failures(model, list(observers.values())), limits)
        roots = dict(zip(observers, map(logic.over_events, logic.roots), strict=True))
    except (Intractable, TooLarge):
        raise InputError(
            "too much of this model acts together to make a fault tree of it; `cutsets --max-order` takes it"
        ) from None
    for remark in _warnings(model, logic):
        _log.warning("warning: %s", remark)
    circuit, gates = logic.circuit, dict[str, Formula]()

    def formula(literal: int) -> Formula:
        """Returns the formula of a literal. A negated AND gets a gate of its own, which is an OR."""
        if literal <= 1:
            return bool(literal)
        if (name := circuit.names.get(literal >> 1)) is None:
            return f"g{literal}{mark}"
        return Connective("not", (name,)) if literal & 1 else name

    names = (*observers, *circuit.names.values())
    mark = "_" * (1 + max((len(n) - len(n.rstrip("_")) for n in names if n[:1] == "g"), default=-1))
    wanted = set(roots.values())
    nodes = bottom_up({**circuit.gates, 0: Gate(1, tuple(wanted - {0, 1}))}, 0)[:-1]
    for literal in (2 * node + negated for node in reversed(nodes) for negated in (0, 1)):
        if literal in wanted and literal >> 1 in circuit.gates:
            need, inputs = circuit.gate_of(literal)
            wanted.update(inputs)
            arguments = [
                formula(x) if x not in inputs[:n] else Connective("not", (Connective("not", (formula(x),)),))
                for n, x in enumerate(inputs)
            ]
            gates[str(formula(literal))] = Connective("atleast", tuple(arguments), need)
    gates = dict(reversed(gates.items()))
    helpers, used = frozenset(gates), {circuit.names.get(node) for node in nodes}
    laws = {e.name: delays.distribution(model, e) for e in model.events if e.name in used}
    laws |= {name: law for name, law in _modes(logic) if name in used}
    return FaultTree(gates | {n: formula(root) for n, root in roots.items()}, laws, {}, helpers, model.name)


def _warnings(model: GTS, logic: CutSetEncoding) -> Iterator[str]:
    """Yields each reason why the tree's probability may differ from the model's."""
    yield from roles.remarks(model)
    yield from ties.truncations(model, [observer.value for observer in boolean_observers(model).values()])
    if logic.is_dynamic:
        yield _DYNAMIC
    elif any(event.is_free for event in model.events):
        yield _REPAIRED
    elif not all(map(logic.is_over_events, logic.roots)):
        yield "The tree takes exclusive modes as independent, so its probability may be too high."
    yield from draws.remarks(model, (event.name for event in logic.model.events if event.is_failure))


def _modes(logic: CutSetEncoding) -> Iterator[tuple[str, LawExpression]]:
    """Yields a law for each of several exponential failure modes that exclude each other.

    The law gives the probability of the mode, given that no earlier mode has occurred.
    """
    for model, graph, classes, _ in logic.parts:
        events = {e.target: model.events[e.event] for e in graph.edges if e.source >= 0}
        laws = [delays.numbers_of(model, event) for event in events.values()]
        is_simple = graph.is_star and len(graph.edges) == len(model.events) + 1 == len(classes) > 2
        if is_simple and all(law == "exponential" for law, _ in laws) and not logic.meanings:
            rates = [numbers[0] for _, numbers in laws]
            failed, total = Call("exponential", (sum(rates), TIME)), sum(rates) or 1
            for position, event in enumerate(events.values()):
                left = Call("sub", (1.0, Call("mul", (sum(rates[:position]) / total, failed))))
                yield event.name, Call("div", (Call("mul", (rates[position] / total, failed)), left))


class NotCoherent(Exception):
    """The circuit negates an event, which a function model cannot express."""


def as_breaker_rules(circuit: Circuit, roots: Mapping[str, int], always: str) -> dict[str, dict[str, Any]]:
    """Returns the definitions, by name, of functions that fail exactly when the literals in `roots` hold.

    Events keep their names, and gates become helper functions. The caller must keep the function named
    `always` faulty, since it stands for true.
    """
    functions: dict[str, dict[str, Any]] = {}
    pending = [literal for literal in roots.values() if literal > 1]

    def name_of(literal: int) -> str:
        if literal >> 1 in circuit.names and literal & 1:
            raise NotCoherent
        return circuit.names.get(literal >> 1) or f"{always} {literal}"

    for literal in pending:
        if (name := name_of(literal)) not in functions and literal >> 1 in circuit.gates:
            need, inputs = circuit.gate_of(literal)
            parents: dict[str, None] = {}
            for position, parent in enumerate(map(name_of, inputs)):
                if parent in parents:  # it counts twice
                    functions[f"{name} {position}"], parent = {"parents": [parent]}, f"{name} {position}"
                parents[parent] = None
            functions[name] = {"parents": list(parents), "fails_when": need}
            pending += inputs
    own: dict[str, dict[str, Any]] = {}
    for name, root in roots.items():
        if root > 1:
            own[name] = {"parents": [name_of(root)]}
        else:
            own[name] = {"parents": [always] if root else []}
    return own | functions | {always: {}}
