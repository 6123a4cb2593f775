"""Translates a fault tree, or one function of a function model, to a Boolean circuit."""

from __future__ import annotations

import functools
import heapq
from collections.abc import Mapping, Sequence
from typing import TypeVar

from fpsearch.errors import InputError
from fpsearch.logic.circuit import FALSE, Circuit
from fpsearch.model.fault_tree import Connective, FaultTree, Formula
from fpsearch.model.function import Function

MAX_GATES = 3_000_000

Key = TypeVar("Key", str, int)


def of_tree(tree: FaultTree, circuit: Circuit) -> dict[str, int]:
    """Adds a fault tree to the circuit, and returns the literal of each gate and event by name."""
    literals = {name: circuit.event(name) for name in tree.events}

    def literal(formula: Formula) -> int:
        if isinstance(formula, Connective):
            return _connect(circuit, formula, list(map(literal, formula.arguments)))
        return literals[formula] if isinstance(formula, str) else int(formula)

    for name, formula in tree.gates.items():
        literals[name] = literal(formula)
    return literals


def _connect(circuit: Circuit, formula: Connective, inputs: list[int]) -> int:
    """Returns the literal of a connective whose arguments have these literals."""
    kind = formula.kind
    if kind in ("and", "nand", "not"):
        return circuit.all_of(inputs) ^ (kind != "and")
    if kind in ("or", "nor"):
        return circuit.any_of(inputs) ^ (kind == "nor")
    if kind == "xor":
        return functools.reduce(circuit.differ, inputs)
    if kind == "iff":
        return functools.reduce(lambda one, other: circuit.differ(one, other) ^ 1, inputs)
    if kind == "imply":
        return circuit.any_of([inputs[0] ^ 1, inputs[1]])
    enough = circuit.at_least(formula.least, inputs)
    if kind == "atleast":
        return enough
    return circuit.all_of([enough, circuit.at_least(formula.most + 1, inputs) ^ 1])


def of_functions(functions: Mapping[str, Function], target: str, circuit: Circuit) -> int:
    """Adds the condition that the target is faulty to the circuit, and returns its literal.

    The events of the circuit are the primary failures of the functions that can have one.
    """
    import networkx as nx

    primary = {
        name: circuit.event(name) if f.probability or f.rate else FALSE for name, f in functions.items()
    }
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_node(target)
    queue = [target]
    for name in queue:
        function = functions[name]
        for cause in (
            *(member for rule in function.rules() for member in rule.members),
            *function.supplied_by,
        ):
            if cause not in graph:
                queue.append(cause)
            graph.add_edge(name, cause)
    faulty: dict[str, int] = {}
    causes_first = {name: position for position, name in enumerate(nx.dfs_postorder_nodes(graph, target))}
    for loop in nx.strongly_connected_components(graph):  # each comes after all that it depends on
        _FunctionLoop(sorted(loop, key=causes_first.__getitem__), functions, primary, faulty, circuit).solve()
    return faulty[target]


class _FunctionLoop:
    """Unrolls one strongly connected group of functions into gates without a cycle.

    The unrolling starts from the state in which all functions work, so a loop never causes its own failure. A
    function is *used early* if its value is read before its turn in a round. Every round but the last fails
    at least one such function, so their number bounds the number of rounds.
    """

    def __init__(
        self,
        names: Sequence[str],
        functions: Mapping[str, Function],
        primary: Mapping[str, int],
        faulty: dict[str, int],
        circuit: Circuit,
    ) -> None:
        self._functions = {name: functions[name] for name in names}
        self._primary, self._faulty, self._circuit = primary, faulty, circuit
        self._used_early: set[str] = set()

    def solve(self) -> None:
        """Unrolls the loop, and stores in `faulty` the literal under which each function is faulty."""
        functions, faulty = self._functions, self._faulty
        is_ring = any(supplier in functions for f in functions.values() for supplier in f.supplied_by)
        faulty |= dict.fromkeys(functions, FALSE)
        rounds, last_growth = 0, None
        while rounds <= len(self._used_early):
            rounds += 1
            unknown, size, before = set(functions), len(self._circuit), [faulty[name] for name in functions]
            if is_ring:
                faulty |= self._with_supply({name: self._broken(name, unknown) for name in functions})
            else:
                for name in functions:
                    faulty[name] = self._broken(name, unknown)
                    unknown.remove(name)
            # Once two rounds have changed the same functions with as many gates, so will all the rest.
            changed = [name for name, old in zip(functions, before, strict=True) if faulty[name] != old]
            gates = len(self._circuit) - size
            if (changed, gates) == last_growth:
                _require_small(self._circuit, to_come=gates * (len(self._used_early) - rounds))
            last_growth = changed, gates

    def _broken(self, name: str, unknown: set[str]) -> int:
        """Returns the condition that a function is faulty, leaving out supply from within the loop.

        `unknown` has the functions that have not had their turn in this round.
        """
        circuit, faulty, function = self._circuit, self._faulty, self._functions[name]
        _require_small(circuit)
        causes = [self._primary[name]]
        for members, threshold in function.rules():
            self._used_early |= unknown.intersection(members)
            causes.append(circuit.at_least(threshold, [faulty[member] for member in members]))
        if function.supplied_by and self._functions.keys().isdisjoint(function.supplied_by):
            causes.append(circuit.all_of(faulty[supplier] for supplier in function.supplied_by))
        return circuit.any_of(causes)

    def _with_supply(self, broken: Mapping[str, int]) -> dict[str, int]:
        """Returns the condition that each function is broken or is cut off from every source."""
        circuit, functions = self._circuit, self._functions
        ways = {
            name: {s: 1 for s in f.supplied_by if s in functions and s != name}
            for name, f in functions.items()
        }
        fed = {
            name: circuit.any_of(self._faulty[s] ^ 1 for s in f.supplied_by if s not in functions)
            if f.supplied_by
            else 1
            for name, f in functions.items()
        }
        passable = {name: literal ^ 1 for name, literal in broken.items()}
        return {name: literal ^ 1 for name, literal in reached(circuit, fed, ways, passable).items()}


def reached(
    circuit: Circuit, fed: dict[Key, int], ways: dict[Key, dict[Key, int]], passable: Mapping[Key, int]
) -> dict[Key, int]:
    """Returns, for each place in a directed graph, the condition that a source reaches it.

    A place is reached if it is `passable`, and is either `fed` from outside or joined by one of its `ways` to
    a place that is reached. Places are removed as in Gaussian elimination, the one that adds the fewest edges
    first. The call changes `fed` and `ways`.
    """
    consumers: dict[Key, dict[Key, None]] = {place: {} for place in ways}
    for place, suppliers in ways.items():
        for supplier in suppliers:
            consumers[supplier][place] = None
    heap, gone = [(0, place) for place in sorted(ways)], dict[Key, None]()
    while heap:
        claimed, place = heapq.heappop(heap)
        if (fill := len(ways[place]) * len(consumers[place])) > claimed:
            heapq.heappush(heap, (fill, place))
            continue
        _require_small(circuit)
        gone[place] = None
        for supplier in ways[place]:
            del consumers[supplier][place]
        for consumer in consumers[place]:
            through = circuit.all_of([ways[consumer].pop(place), passable[place]])
            fed[consumer] = circuit.any_of([fed[consumer], circuit.all_of([through, fed[place]])])
            for supplier, way in ways[place].items():
                if supplier != consumer:
                    longer = circuit.all_of([through, way])
                    ways[consumer][supplier] = circuit.any_of([ways[consumer].get(supplier, FALSE), longer])
                    consumers[supplier][consumer] = None
    found: dict[Key, int] = {}
    for place in reversed(gone):
        through_any = circuit.any_of(
            circuit.all_of([way, found[other]]) for other, way in ways[place].items()
        )
        found[place] = circuit.all_of([passable[place], circuit.any_of([fed[place], through_any])])
    return found


def _require_small(circuit: Circuit, to_come: int = 0) -> None:
    """Raises `InputError` if the circuit, with the gates still to come, passes the limit."""
    if len(circuit) + to_come > MAX_GATES:
        raise InputError(f"the loops of this model unroll to more than the limit of {MAX_GATES:,} gates")
