"""The kernels of the circuit evaluator, which let one basic event occur or take it back.

A *literal* is twice the number of a node, plus 1 if it is negated. A gate's node comes after those of its
inputs. Between calls, `value` has the truth of each node, and `held` counts each gate's true inputs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.propagation.wiring import Integers, Rows
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.constraints import Constraints
from fpsearch.worst_case.tree.cursor import Path, push


class CircuitState(NamedTuple):
    """A circuit as flat arrays, with the values of its nodes. Only `value` and `held` ever change."""

    literal: Integers  # by element
    need: Integers  # by node: how many inputs must hold, or 0 if it is no gate
    outputs: Rows  # by node: the gates that read it, as literals that are negated where they negate it
    cost: Integers  # by literal: the cost of the elements that it stands for
    has_exact_costs: bool
    value: NDArray[np.int8]
    held: Integers

    def copy(self) -> CircuitState:
        return self._replace(value=self.value.copy(), held=self.held.copy())


@helper
def _toggle(circuit: CircuitState, event: int) -> int:
    """Lets an event occur, or takes that back. Returns the change in impact.

    It is not inlined, since its loop runs about a sixth slower inside the enumeration's.
    """
    value, outputs = circuit.value, circuit.outputs
    first = last = circuit.literal[event] >> 1
    gain, node = 0, first
    while node <= last:
        need = circuit.need[node]
        if node == first or (need > 0 and (circuit.held[node] >= need) != value[node]):
            now = 1 - int(value[node])
            value[node] = now
            gain += circuit.cost[2 * node + 1 - now] - circuit.cost[2 * node + now]
            for at in range(outputs.start[node], outputs.start[node + 1]):
                gate = np.int64(outputs.items[at])
                circuit.held[gate >> 1] += 1 if now != gate & 1 else -1
                last = max(last, gate >> 1)
        node += 1
    return gain


toggle = kernel(_toggle)


@inlined
def _holds(circuit: CircuitState, element: int) -> bool:
    literal = circuit.literal[element]
    return bool(circuit.value[literal >> 1] != literal & 1)


@inlined
def add(circuit: CircuitState, constraints: Constraints, path: Path, event: int) -> bool:
    if _holds(circuit, event):
        return False
    push(constraints, path, event, path.impact[path.depth[0]] + _toggle(circuit, event))
    return True


@inlined
def remove(circuit: CircuitState, path: Path) -> None:
    path.depth[0] -= 1
    _toggle(circuit, path.members[path.depth[0]])


@helper
def may_qualify(circuit: CircuitState, constraints: Constraints, path: Path) -> bool:
    """Returns false if the current set misses a requirement, or surely has a member that does not count.

    Rounded costs cannot tell whether a member counts, so with them that is left to `Cursor.examine`.
    """
    if not _meets_requirements(circuit, constraints):
        return False
    for member in path.members[: path.depth[0]]:
        is_spare = _toggle(circuit, member) >= 0 and _meets_requirements(circuit, constraints)
        _toggle(circuit, member)
        if is_spare and circuit.has_exact_costs:
            return False
    return True


@inlined
def _meets_requirements(circuit: CircuitState, constraints: Constraints) -> bool:
    met = 0
    for element in constraints.required:
        met += _holds(circuit, element)
    return met == len(constraints.required)
