"""Compiles the targets of a system to a Boolean circuit, one independent part at a time.

The states of a part fall into *classes* that the targets cannot tell apart. Each class but the initial one
has a Boolean variable, and the first variable that is true says which class the part is in. So the classes
exclude each other, and the probability of a variable is the probability of its class, given that the part is
in no class of an earlier variable.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.gts import delays, occupancy, slicing
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.netlist import Netlist
from fpsearch.gts.explore.space import StateSpace
from fpsearch.gts.interpreter import SemanticError, shown
from fpsearch.gts.ordering import ordering_of
from fpsearch.gts.reachability import ReachabilityGraph
from fpsearch.gts.slicing import Slice
from fpsearch.gts.symbolic import Cases, Intractable, SymbolicEvaluator
from fpsearch.logic import modules, zbdd
from fpsearch.logic.bdd.construction import BddLimits, build_all
from fpsearch.logic.circuit import FALSE, Circuit, bottom_up
from fpsearch.model.expressions import Value
from fpsearch.model.gts import GTS, Delay, Observer
from fpsearch.model.law_evaluation import Evaluation
from fpsearch.model.limit import WeightLimit
from fpsearch.propagation.wiring import Reals

MAX_STATES, MAX_CLASSES = 3000, 200
"""These limit the states and the classes of one part."""


def boolean_observers(model: GTS) -> dict[str, Observer]:
    """Returns the Boolean observers, and raises `InputError` if there are none."""
    if not (found := {name: one for name, one in model.observers.items() if one.type == "Boolean"}):
        raise InputError(
            "the model has no Boolean observer; add one, as in --observer 'lost=not Pump.output'"
        )
    return found


class _EncodedPart(NamedTuple):
    """An independent part, with the states and a readable label of each of its classes."""

    model: GTS
    graph: ReachabilityGraph
    classes: list[list[int]]
    labels: list[str]


class _CircuitEncoding:
    """Encodes a system as a Boolean circuit that says which targets hold, given the class of each part.

    `roots` has the circuit literal of each target. `fault` is the literal that is true where the model is in
    error, as when an expression has no value or a flow gets two values. A subclass chooses the Boolean
    variables that stand for the classes: `CutSetEncoding` for cut sets, and `ProbabilityEncoding` for
    probabilities. Raises `Intractable` if a part has too many states or classes.
    """

    is_weighted = False

    def __init__(self, system: Slice, limits: BddLimits) -> None:
        self.model = model = system.model
        self.circuit, self._limits = Circuit(), limits
        self.events = [self.circuit.event(event.name) for event in model.events]
        self.parts: list[_EncodedPart] = []
        view = slicing.cone(dataclasses.replace(model, transitions=()), system.targets)
        netlist, one_way = Netlist(view.model), slicing.one_way(model)
        slots = {view.variables[number]: slot for number, slot in netlist.slots.items()}
        cases: dict[int, Cases] = {}
        for number in one_way.keys() & slots.keys():
            changed = self.circuit.any_of(self.events[event] for event in one_way[number])
            values = [model.variables[number].initial, *(a.value for _, a in model.writers[number][:1])]
            cases[slots[number]] = self._cases(map(netlist.code, values), [changed ^ 1, changed])  # type: ignore[arg-type]
        graphs: dict[object, ReachabilityGraph] = {}
        others = [
            t
            for t, one in enumerate(model.transitions)
            if not one.action or one.action[0].variable not in one_way
        ]
        for part in slicing.parts(model, others):
            if (shape := part.shape()) not in graphs:
                try:
                    graphs[shape] = ReachabilityGraph(
                        part.model, limits.context, MAX_STATES, self.is_weighted
                    )
                except SemanticError:
                    if model.drops_endless_runs:  # exploring the runs will meet any other error again
                        raise Intractable from None
                    raise
            seen = [own for own, number in enumerate(part.variables) if number in slots]
            classes = _classes(part.model, graphs[shape], seen, self._first_state(graphs[shape]))
            labels = [
                ", ".join(
                    f"{part.model.variables[n].name} = {shown(v)}" for n, v in zip(seen, c, strict=True)
                )
                for c in classes
            ]
            self.parts.append(_EncodedPart(part.model, graphs[shape], list(classes.values()), labels))
            conditions = self._first_of(self._variables(self.parts[-1]))
            for position, own in enumerate(seen):
                cases[slots[part.variables[own]]] = self._cases(
                    (netlist.code(c[position]) for c in classes), conditions
                )
        wires = list(map(netlist.wire, view.targets))
        faults = netlist.any_of([netlist.fault, *(wire.risk for wire in wires)])
        (*self.roots, fault), clash = SymbolicEvaluator(netlist, self.circuit, cases).literals(
            [*(w.literal for w in wires), faults]
        )
        self.fault = self.circuit.any_of([fault, clash])

    def _variables(self, part: _EncodedPart) -> list[int]:
        """Returns the Boolean variable of each class of the part but the first, as a circuit literal."""
        raise NotImplementedError

    def _first_state(self, graph: ReachabilityGraph) -> int:
        """Returns a state of the part's first class, which is the class that needs no Boolean variable."""
        return 0

    def _first_of(self, variables: Sequence[int]) -> list[int]:
        """Returns, for each class of a part, the circuit literal under which the part is in that class.

        The part is in its first class if none of the `variables` is true, and else in the class of the first
        variable that is true.
        """
        none, conditions = FALSE ^ 1, []
        for variable in variables:
            conditions.append(self.circuit.all_of([none, variable]))
            none = self.circuit.all_of([none, variable ^ 1])
        return [none, *conditions]

    def _cases(self, values: Iterable[float], conditions: Sequence[int]) -> Cases:
        """Maps each value of a state variable to the circuit literal under which the variable has it.

        `values` has the variable's value in each class, the first class first. `conditions` has the literal
        under which the part is in each class.
        """
        found: dict[float, list[int]] = {}
        for value, when in zip(values, conditions, strict=False):
            found.setdefault(value, []).append(when)
        initial, *others = found
        cases = {value: self.circuit.any_of(found[value]) for value in others}
        return {initial: self.circuit.any_of(cases.values()) ^ 1, **cases}

    def _smallest_cut_set(self, root: int) -> list[int] | None:
        """Returns a smallest cut set of a literal, or None if it has no cut set."""
        cut_sets = zbdd.of_modules(
            build_all(modules.split(self.circuit, root), self._limits), self._limits, primes=False
        )
        weights = {2 * node: 0 for node in self.circuit.names}
        return next(zbdd.lightest_first(cut_sets, weights, 0, len(weights)), None)


def _classes(
    model: GTS, graph: ReachabilityGraph, seen: Sequence[int], first: int
) -> dict[tuple[Value, ...], list[int]]:
    """Groups the states by the values of the `seen` variables, beginning with the class of `first`."""
    classes: dict[tuple[Value, ...], list[int]] = {}
    for row in dict.fromkeys([first, *range(len(graph.space))]) if graph.is_complete else ():
        state = graph.space.state(row)
        classes.setdefault(tuple(state.get(n, model.variables[n].initial) for n in seen), []).append(row)
    if not 0 < len(classes) <= MAX_CLASSES:
        raise Intractable
    return classes


class CutSetEncoding(_CircuitEncoding):
    """Encodes a system's targets as a circuit from which their minimal cut sets can be computed.

    The variable of a class is a failure event where that is possible. `meanings` maps each other variable to
    the formula over events that leads to its class.
    """

    def __init__(self, system: Slice, limits: BddLimits) -> None:
        self.meanings: dict[int, int] = {}
        self._is_free = False  # some class needs no event
        super().__init__(system, limits)
        if (
            self.fault != FALSE
            and (literals := self._smallest_cut_set(self.over_events(self.fault))) is not None
        ):
            allowed = [0 if literal in literals else -1 for literal in self.events]
            StateSpace(
                CompiledSystem(self.model, probes=system.targets), limits.context, WeightLimit(allowed)
            ).explore()
            raise SemanticError("the assertions can contradict each other; `fpsearch check` looks for where")

    def _variables(self, part: _EncodedPart) -> list[int]:
        """Returns the Boolean variable of each class of the part but the first, as a circuit literal.

        If the formula over the failures that lead to a class identifies that class, it serves as the
        variable. Any other class gets a new variable, whose formula is recorded in `meanings`.
        """
        circuit, variables, reached = self.circuit, [], part.graph.sets or []
        events = [circuit.event(event.name) for event in part.model.events]
        for rows, label in zip(part.classes[1:], part.labels[1:], strict=True):
            sets = minimal(fired for row in rows for fired in reached[row])
            meaning = circuit.any_of(
                circuit.all_of(events[event] for event in sorted(fired)) for fired in sets
            )
            is_alone = len(part.classes) == 2 and all(sets)
            if not (is_alone or (meaning in events and meaning not in variables and part.graph.is_star)):
                self.meanings[variable := circuit.event(f"[{label}]")] = meaning
                meaning, self._is_free = variable, self._is_free or not all(sets)
            variables.append(meaning)
        return variables

    def _first_state(self, graph: ReachabilityGraph) -> int:
        """Returns a state that the part reaches without a failure, or raises `Intractable` if none is known.

        This need not be state 0, since a failure on demand may fire at the very start.
        """
        reached = graph.sets if graph.is_complete else None
        for row, sets in enumerate(reached or ()):
            if frozenset() in sets:
                return row
        raise Intractable

    @property
    def is_dynamic(self) -> bool:
        """Whether the order of events may matter."""
        shapes = {id(part.graph): part for part in self.parts}
        return not all(ordering_of(part.model, part.graph).is_static for part in shapes.values())

    def is_over_events(self, root: int) -> bool:
        """Says whether all the variables under a literal are events."""
        return not self.meanings or all(
            2 * node not in self.meanings for node in bottom_up(self.circuit.gates, root)
        )

    def over_events(self, root: int, most: int | None = None) -> int:
        """Returns a formula over events alone with the same minimal cut sets of up to `most` events."""
        return root if self.is_over_events(root) else self.closure(root, most)

    def closure(self, root: int, most: int | None = None) -> int:
        """Returns the monotone formula over events that holds for every superset of a cut set of `root`.

        With `most`, the formula need only be right for sets of up to that many events.
        """
        parts = build_all(modules.split(self.circuit, root), self._limits, None if self._is_free else most)
        return zbdd.as_literal(
            zbdd.of_modules(parts, self._limits, primes=False), self.circuit, self.meanings
        )


class ProbabilityEncoding(_CircuitEncoding):
    """Encodes a system's targets as a circuit for their probability at a time, heeding timers and repairs.

    A variable has the name of a failure if it is true exactly when that failure is in effect. A failure that
    has no such variable is *entangled*.
    """

    is_weighted = True

    def __init__(self, system: Slice, limits: BddLimits) -> None:
        self._variables_of: list[list[str]] = []  # by part
        self._solvers: list[Callable[[float], Reals]] = []
        self.entangled: dict[str, int] = {}
        """Maps the name of each entangled failure to the number of its part."""
        super().__init__(system, limits)
        if self.fault != FALSE and self._smallest_cut_set(self.fault) is not None:
            raise Intractable  # the caller falls back on cut sets, which explain the error

    def _variables(self, part: _EncodedPart) -> list[int]:
        """Returns a new Boolean variable for each class of the part but the first, as a circuit literal.

        It also records the variables' names, and the solver for the probabilities of the part's states.
        """
        self._solvers.append(occupancy.solver_of(part.model, part.graph))
        failures = [event.name for event in part.model.events if event.is_failure]
        if len(part.classes) == 2 and len(failures) == 1 and _needs_failure(part):
            names = failures
        else:
            names = [f"[{label}]" for label in part.labels[1:]]
            self.entangled |= dict.fromkeys(failures if names else (), len(self._variables_of))
        self._variables_of.append(names)
        return list(map(self.circuit.event, names))

    def probabilities(
        self, names: Collection[str], time: float | Reals | None, size: int
    ) -> dict[str, Reals]:
        """Returns the probability that each named circuit variable is true at `time`, as `size` values."""
        found: dict[str, Reals] = {}
        for number, variables in enumerate(self._variables_of):
            if any(name in names for name in variables):
                found |= self._of_part(number, self._solvers[number], time)
        found |= own_probabilities(self.model, [name for name in names if name not in found], time, size)
        return {name: np.broadcast_to(found[name], size) for name in names}

    def probabilities_without(self, failure: str, time: float | None) -> dict[str, Reals]:
        """Returns the probabilities of the variables of an entangled failure's part if it cannot occur."""
        part = self.parts[number := self.entangled[failure]]
        model, graph = never_failing(part.model, failure), part.graph
        if model.has_demands:  # the odds change, and the states keep their numbers
            graph = ReachabilityGraph(model, self._limits.context, MAX_STATES, is_weighted=True)
        return self._of_part(number, occupancy.solver_of(model, graph), time)

    def _of_part(
        self, number: int, solver: Callable[[float], Reals], time: float | Reals | None
    ) -> dict[str, Reals]:
        """Maps each Boolean variable of part `number` to its probability at each time.

        That is the probability that the part is in the variable's class, given that it is not in the class of
        an earlier variable. `solver` gives the probabilities of the part's states at one time.
        """
        part = self.parts[number]
        if time is None:  # this call raises if a law needs a time
            own_probabilities(part.model, [e.name for e in part.model.events if not e.is_immediate], None)
        columns = []
        for moment in np.atleast_1d(1.0 if time is None else time).tolist():
            self._limits.context.check()
            columns.append(solver(moment))
        states = np.array(columns).T
        classes, found = [states[rows].sum(axis=0) for rows in part.classes], {}
        for position, name in enumerate(self._variables_of[number], 1):
            rest = classes[0] + sum(classes[position:])
            found[name] = np.divide(classes[position], rest, out=np.zeros_like(rest), where=rest > 0)
        return found


def _needs_failure(part: _EncodedPart) -> bool:
    """Says whether the part stays in its first class as long as nothing fails."""
    sets = None if part.model.has_demands else part.graph.sets
    return sets is not None and all(all(sets[row]) for row in part.classes[1])


def never_failing(model: GTS, failure: str) -> GTS:
    """Returns the system in which the failure has a rate of 0, or on demand an expectation of 0."""
    events = list(model.events)
    for number, event in enumerate(events):
        if event.name == failure and event.is_immediate:
            events[number] = event._replace(expectation=0)
        elif event.name == failure:
            events[number] = event._replace(delay=Delay("exponential", (0.0,)))
    return dataclasses.replace(model, events=tuple(events))


def own_probabilities(
    model: GTS, names: Iterable[str], time: float | Reals | None, size: int = 1
) -> dict[str, Reals]:
    """Returns the probability that each named event has fired by `time`, if enabled from the start.

    A failure on demand gets its probability at one demand.
    """
    events, evaluation = {event.name: event for event in model.events}, Evaluation({}, time, size=size)
    return {name: evaluation.probability(name, delays.distribution(model, events[name])) for name in names}


def minimal(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """Returns the sets that contain no other set, the smallest first."""
    found: list[frozenset[int]] = []
    for one in sorted(set(sets), key=lambda one: (len(one), sorted(one))):
        if not any(other <= one for other in found):
            found.append(one)
    return found
