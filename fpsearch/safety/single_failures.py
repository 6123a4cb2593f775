"""What each failure does by itself, in each kind of model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fpsearch.gts import interpreter
from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.tree_functions import Model
from fpsearch.propagation.arrays import State, Wiring, flatten
from fpsearch.propagation.kernel import fail, undo
from fpsearch.running.jit import kernel
from fpsearch.running.watch import Watch


class Effects(NamedTuple):
    local: tuple[str, ...] = ()
    final: tuple[str, ...] = ()
    can_be_first: bool = True


def effects_in(model: Model, watch: Watch) -> dict[str, Effects]:
    if isinstance(model, GTS):
        return _of_system(model, watch)
    return dict(_of_tree(model) if isinstance(model, FaultTree) else _of_functions(model, watch))


@kernel
def _alone(wiring: Wiring, state: State, function: int) -> int:
    """Leaves all that failed in the trail."""
    size, _ = fail(wiring, state, 0, function)
    undo(wiring, state, size, 0)
    return size


def _of_functions(model: FunctionModel, watch: Watch) -> Iterator[tuple[str, Effects]]:
    """Local is what it breaks or cuts off directly. Final is what fails and has a cost or no dependant."""
    functions, names = model.functions, list(model.functions)
    wiring, state = flatten(model, [0] * len(names))
    rules, consumers = wiring.rules.lists(), wiring.consumers.lists()
    is_final = np.array(
        [f.cost > 0 or not (rules[n] or consumers[n]) for n, f in enumerate(functions.values())]
    )
    for number, (name, function) in enumerate(functions.items()):
        if function.probability or function.rate:
            watch.check()
            failed = np.sort(state.trail[: _alone(wiring, state, number)])
            broken = {int(wiring.target[rule]) for rule in rules[number] if wiring.threshold[rule] == 1}
            local = broken.union(np.intersect1d(consumers[number], failed).tolist()) - {number}
            final = failed[is_final[failed]].tolist()
            yield name, Effects(tuple(names[n] for n in sorted(local)), tuple(names[n] for n in final))


def _of_tree(tree: FaultTree) -> Iterator[tuple[str, Effects]]:
    """Local is each gate that names the event and comes to hold, and final each top gate that does.

    All events are tried at once, in a bit each; bit 0 is for none of them.
    """
    literals = translation.of_tree(tree, circuit := Circuit())
    bits, every = {name: 2 << at for at, name in enumerate(tree.events)}, (2 << len(tree.events)) - 1
    holds = {0: 0} | {node: bits[name] for node, name in circuit.names.items()}

    def value(literal: int) -> int:
        return holds[literal >> 1] ^ (every * (literal & 1))

    for node, (need, inputs) in circuit.gates.items():
        lacking = [every, *[0] * (len(inputs) - need + 1)]  # where at least so many inputs are false
        for literal in inputs:
            false = value(literal ^ 1)
            lacking[1:] = [more | fewer & false for fewer, more in itertools.pairwise(lacking)]
        holds[node] = every ^ lacking[-1]
    begins = {name: 0 if (own := value(literals[name])) & 1 else own for name in tree.gates}
    users: dict[str, dict[str, None]] = {}
    for gate, formula in tree.gates.items():
        for name in names_in(formula):
            users.setdefault(name, {})[gate] = None
    for name, bit in bits.items():
        local, final = (
            tuple(g for g in gates if begins[g] & bit) for gates in (users.get(name, ()), tree.tops)
        )
        yield name, Effects(local, final)


def _of_system(model: GTS, watch: Watch) -> dict[str, Effects]:
    """Local is what changes in the event's own component, and final each observer that changes."""
    from fpsearch.gts.engine.layout import SOURCE, TARGET
    from fpsearch.gts.engine.machine import Machine
    from fpsearch.gts.engine.space import Limits, Space

    interpreter.require_meaning(model)
    names = [*(variable.name for variable in model.variables), *model.observers]
    limits = Limits([-event.is_repair for event in model.events])
    next(levels := (space := Space(Machine(model), watch, limits)).levels(), None)
    known: dict[int, list[object]] = {}

    def values_in(row: int) -> list[object]:
        if row not in known:
            watch.check()
            state = interpreter.completed(model, space.state(row))
            known[row] = [
                *state,
                *(interpreter.value_of(model, o.value, state, n) for n, o in model.observers.items()),
            ]
        return known[row]

    next(levels, None)
    changes: dict[str, dict[tuple[int, object], None]] = {}
    for (source, target), event in zip(
        space.edges[:, [SOURCE, TARGET]].tolist(), space.events_of(slice(None)), strict=True
    ):
        if source >= 0:
            pairs = enumerate(zip(values_in(source), values_in(target), strict=True))
            changes.setdefault(model.events[event].name, {}).update(
                {(n, new): None for n, (old, new) in pairs if old != new}
            )
    found = {}
    for name in (event.name for event in model.events if event.is_failure):
        prefix, local, final = name[: name.rfind(".") + 1], [], []
        for number, value in changes.get(name, ()):
            if number >= len(model.variables):
                final.append(names[number] + f" = {interpreter.shown(value)}" * (value is not True))
            elif names[number].startswith(prefix) and (prefix or "." not in names[number]):
                local.append(f"{names[number].removeprefix(prefix)} = {interpreter.shown(value)}")
        found[name] = Effects(tuple(local), tuple(final), name in changes)
    return found
