"""What each failure does by itself, in each kind of model."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.fault_tree import FaultTree, names_in
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.tree_to_functions import Model
from fpsearch.propagation.kernel import fail, undo
from fpsearch.propagation.wiring import State, Wiring, flatten
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import kernel
from fpsearch.safety.system_effects import Effects, effects_in_system


def effects_in(model: Model, context: RunContext) -> dict[str, Effects]:
    if isinstance(model, GTS):
        return effects_in_system(model, context)
    return dict(_of_tree(model) if isinstance(model, FaultTree) else _of_functions(model, context))


@kernel
def _alone(wiring: Wiring, state: State, function: int) -> int:
    """Leaves all that failed in the trail."""
    size, _ = fail(wiring, state, 0, function)
    undo(wiring, state, size, 0)
    return size


def _of_functions(model: FunctionModel, context: RunContext) -> Iterator[tuple[str, Effects]]:
    """Local is what it breaks or cuts off directly. Final is what fails and has a cost or no dependant."""
    functions, names = model.functions, list(model.functions)
    wiring, state = flatten(model, [0] * len(names))
    rules, consumers = wiring.rules.lists(), wiring.consumers.lists()
    is_final = np.array(
        [f.cost > 0 or not (rules[n] or consumers[n]) for n, f in enumerate(functions.values())]
    )
    for number, (name, function) in enumerate(functions.items()):
        if function.probability or function.rate:
            context.check()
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
