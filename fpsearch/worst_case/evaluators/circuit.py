"""The evaluator of a fault tree that is not coherent, in which a failure can also make a gate false.

The impact of a set is the cost of the events and gates that hold when exactly its events have occurred. That
is not monotone, so every set within the limit is tried.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.propagation.cascade import Failure
from fpsearch.propagation.gates import MEANING, failures_in_tree
from fpsearch.propagation.kernel import fail_all
from fpsearch.propagation.wiring import Rows, flatten
from fpsearch.worst_case.evaluators import circuit_kernel
from fpsearch.worst_case.evaluators.circuit_kernel import CircuitState
from fpsearch.worst_case.evaluators.evaluator import Element, Evaluator
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import Solution
from fpsearch.worst_case.problem import Problem
from fpsearch.worst_case.ranking import Scenario
from fpsearch.worst_case.tree.cursor import Cursor, Moves


class CircuitEvaluator(Evaluator):
    """Evaluates the tree as a Boolean circuit. The elements are its basic events and its gates."""

    description = "a tree that is not coherent"
    remarks = (MEANING,)

    def __init__(
        self, tree: FaultTree, elements: Mapping[str, Element], options: SearchOptions, outline: FunctionModel
    ) -> None:
        super().__init__(elements, options, outline)
        self._tree, self._costs_by_name = tree, self.question.costs_in(outline)
        self.start = self._first_state()
        """The circuit once the events that are already down have occurred."""

    def impact(self, failures: Sequence[int]) -> int:
        return sum(self.costs.units[element] for element in self._holding(failures))

    def explain(self, failures: Sequence[int]) -> Sequence[Failure]:
        return self._explanation(failures)()

    def scenario(self, solution: Solution) -> Scenario:
        """Describes a solution for the user.

        Its steps are worked out only if they are shown, since that is far slower than the kernel.
        """
        failures = [*self.already_down, *solution.members]
        return self._scenario(solution, self._holding(failures), self._explanation(failures))

    def meets_requirements(self, members: Sequence[int]) -> bool:
        required = self.numbers_of(self.question.require)
        return not required or set(self._holding(members)).issuperset(required)

    def can_fail_alone(self, element: int) -> bool:
        return self.names[element] in self._tree.events

    def cursor(self, problem: Problem) -> Cursor:
        return _CircuitCursor(problem, self.start)

    @functools.cached_property
    def identity(self) -> tuple[object, ...]:
        """The values under which a checkpoint files the work: the outline's wiring and first state.

        Format 1 of checkpoints requires these very arrays.
        """
        wiring, state = flatten(self.outline, list(map(self.rounded, self.costs.units)))
        fail_all(wiring, state, 0, np.array(self.already_down, np.uint32))
        return wiring, state.status

    def _explanation(self, failures: Sequence[int]) -> Callable[[], Sequence[Failure]]:
        steps = dict.fromkeys(self.names_of(failures), 0)
        return functools.partial(failures_in_tree, self._tree, steps, self._costs_by_name)

    def _holding(self, failures: Sequence[int]) -> list[int]:
        """Returns the events and gates that hold."""
        state = self.start.copy()
        for event in set(failures).difference(self.already_down):
            circuit_kernel.toggle(state, event)
        holds = state.value[state.literal >> 1] ^ (state.literal & 1)
        return np.flatnonzero(holds).tolist()

    def _first_state(self) -> CircuitState:
        circuit = Circuit()
        literals = translation.of_tree(self._tree, circuit)
        literal, nodes = np.array([literals[name] for name in self.names]), len(circuit)
        cost = np.zeros(2 * nodes, np.int64)
        np.add.at(cost, literal, list(map(self.rounded, self.costs.units)))
        value, need, held = np.zeros(nodes, np.int8), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
        value[literal[self.already_down] >> 1] = 1
        outputs: list[list[int]] = [[] for _ in range(nodes)]
        for node, gate in circuit.gates.items():
            need[node] = gate.need
            held[node] = sum(int(value[one >> 1]) ^ (one & 1) for one in gate.inputs)
            value[node] = held[node] >= gate.need
            for one in gate.inputs:
                outputs[one >> 1].append(2 * node + (one & 1))
        return CircuitState(literal, need, Rows.of(outputs), cost, self.grain == 1, value, held)


class _CircuitCursor(Cursor):
    """A cursor that evaluates again only the gates above the event that it adds or takes back."""

    moves = Moves(circuit_kernel.add, circuit_kernel.remove, circuit_kernel.may_qualify)

    def __init__(self, problem: Problem, start: CircuitState) -> None:
        super().__init__(problem)
        self._start = start
        true_literals = 2 * np.arange(len(start.value)) + 1 - start.value
        self._first_impact = int(start.cost[true_literals].sum())

    def go_to(self, prefix: Sequence[int]) -> None:
        self.state = self._start.copy()
        gain = sum(circuit_kernel.toggle(self.state, event) for event in prefix)
        self._set_path(prefix, self._first_impact + gain)
