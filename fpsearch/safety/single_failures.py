"""Finds the effects of each single failure, in each kind of model."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.function_model import FunctionModel, not_a_model
from fpsearch.model.gts import GTS
from fpsearch.propagation.kernel import fail, undo
from fpsearch.propagation.wiring import State, Wiring, flatten
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import kernel
from fpsearch.safety.system_effects import Effects, effects_in_system


@functools.singledispatch
def effects_in(model: object, context: RunContext) -> dict[str, Effects]:
    """Returns the effects of each primary failure when it is the only one."""
    raise not_a_model(model)


effects_in.register(GTS, effects_in_system)


@kernel
def _alone(wiring: Wiring, state: State, function: int) -> int:
    """Fails one function and undoes it. Returns how many functions failed; `state.trail` still lists them."""
    size, _ = fail(wiring, state, 0, function)
    undo(wiring, state, size, 0)
    return size


@effects_in.register
def _of_functions(model: FunctionModel, context: RunContext) -> dict[str, Effects]:
    """Returns the effects in a function model.

    The local effects are the functions that a failure breaks or cuts off directly. The final effects are all
    the failed functions that have a cost or no dependant.
    """
    functions, names = model.functions, list(model.functions)
    wiring, state = flatten(model, [0] * len(names))
    rules, consumers = wiring.rules.lists(), wiring.consumers.lists()
    is_final = np.array(
        [f.cost > 0 or not (rules[n] or consumers[n]) for n, f in enumerate(functions.values())]
    )
    effects = {}
    for number, (name, function) in enumerate(functions.items()):
        if function.can_fail:
            context.check()
            failed = np.sort(state.trail[: _alone(wiring, state, number)])
            broken = {int(wiring.target[rule]) for rule in rules[number] if wiring.threshold[rule] == 1}
            local = broken.union(np.intersect1d(consumers[number], failed).tolist()) - {number}
            final = failed[is_final[failed]].tolist()
            effects[name] = Effects(tuple(names[n] for n in sorted(local)), tuple(names[n] for n in final))
    return effects


@effects_in.register
def _of_tree(tree: FaultTree, context: RunContext) -> dict[str, Effects]:
    """Returns the effects in a fault tree.

    The local effects are the gates that have the event as an input and become true. The final effects are the
    top gates that become true. All events are tried at once, each in one bit of an integer. Bit 0 is the case
    without any event.
    """
    literals = translation.of_tree(tree, circuit := Circuit())
    bits, every = {name: 2 << at for at, name in enumerate(tree.events)}, (2 << len(tree.events)) - 1
    holds = {0: 0} | {node: bits[name] for node, name in circuit.names.items()}

    def value(literal: int) -> int:
        return holds[literal >> 1] ^ every if literal & 1 else holds[literal >> 1]

    for node, (need, inputs) in circuit.gates.items():
        # `lacking[k]` has the bits of the cases in which at least k inputs are false.
        lacking = [every, *[0] * (len(inputs) - need + 1)]
        for literal in inputs:
            false = value(literal ^ 1)
            lacking[1:] = [more | fewer & false for fewer, more in itertools.pairwise(lacking)]
        holds[node] = every ^ lacking[-1]
    begins = {name: 0 if (own := value(literals[name])) & 1 else own for name in tree.gates}
    users: dict[str, dict[str, None]] = {}
    for gate, formula in tree.gates.items():
        for name in names_in(formula):
            users.setdefault(name, {})[gate] = None
    effects = {}
    for name, bit in bits.items():
        local = tuple(gate for gate in users.get(name, ()) if begins[gate] & bit)
        final = tuple(gate for gate in tree.tops if begins[gate] & bit)
        effects[name] = Effects(local, final)
    return effects
