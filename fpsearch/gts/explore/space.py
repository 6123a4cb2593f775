"""Drives the breadth-first exploration of the settled states of a compiled system."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fpsearch.errors import InputError
from fpsearch.gts import interpreter
from fpsearch.gts.explore import arrays, expansion
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.netlist_kernel import NetValues, Table
from fpsearch.gts.explore.state_set import COUNT, EDGE, CurrentState, StateSet
from fpsearch.gts.interpreter import SemanticError, State
from fpsearch.gts.paths import names_of, when, with_path
from fpsearch.model import values
from fpsearch.model.expressions import Value, as_test, demands
from fpsearch.model.gts import GTS
from fpsearch.model.limit import UNLIMITED, WeightLimit
from fpsearch.model.names import listing
from fpsearch.propagation.wiring import Integers, Reals
from fpsearch.results import Remark, truncation
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext

MAX_TRANSIENT, MAX_FIRINGS, MAX_REPEATS = 2**17, 60, 2000
"""These limit the transient states of one step, the failures of a sequence, and the steps of a run in which
events repeat."""

MAX_STATES = 2_000_000

_NO_AGENDA = np.zeros(0, np.int32)
_QUOTAS = 20, 50_000
_INTERPRETED_FIRINGS = 1500


class TooManyStates(Exception):
    """An exploration has found more states than its limit."""


class StateSpace:
    """The settled states and the edges found so far, each known by its number.

    If there are targets, a run ends once all have held. `costs` has the cost of each target, and whether the
    target is required. `start` replaces the initial state, and `before` names the events that led to it, for
    error messages. `is_weighted` asks for the probability of each edge. Without `keeps_all_edges`, an edge is
    kept only if it leads to a new state or a target.
    """

    def __init__(
        self,
        compiled: CompiledSystem,
        context: RunContext,
        bounds: WeightLimit = WeightLimit(),  # noqa: B008
        *,
        tally: int = arrays.NO_TALLY,
        costs: Sequence[tuple[int, bool]] = (),
        keeps_all_edges: bool = True,
        is_weighted: bool = False,
        start: State | None = None,
        before: Sequence[str] = (),
    ) -> None:
        self.compiled, self._context, self._start, self._before = compiled, context, start, before
        moves, nodes, model = compiled.moves, len(compiled.net.nodes), compiled.model
        is_failure = [event.is_failure for event in model.events]
        given = [0] * len(is_failure) if bounds.weights is None else bounds.weights
        weights = [weight if counts else 0 for weight, counts in zip(given, is_failure, strict=True)]
        self._has_demands = model.has_demands
        repeats = _may_repeat(model) if tally == arrays.AS_SET else [True] * len(weights)
        costs = costs or [(0, False)] * len(moves.latches)
        self._rules = arrays.ExplorationRules(
            events=np.array([weights, repeats, is_failure], np.int64).T.copy(),
            costs=np.array(costs, np.int64).reshape(-1, 2),
            known=np.zeros((0, 2), np.int64),
            tally=tally,
            max_order=bounds.max_order,
            budget=bounds.budget,
            lightest=min(
                (w for w, own in zip(weights, is_failure, strict=True) if own and w >= 0), default=0
            ),
            max_impact=sum(cost for cost, _ in costs),
            ends_at_limit=len(moves.latches) > 0 and not model.has_free_events,
            keeps_all_edges=keeps_all_edges,
            is_weighted=is_weighted,
            skips_idle=tally != arrays.NO_TALLY,
            drops_endless=tally != arrays.NO_TALLY and model.drops_endless_runs,
        )
        first = compiled.signals if start is None else compiled.signals_in(start)
        self._signals = NetValues(first.values.copy(), first.marks.copy(), first.queues.copy())
        self._current = CurrentState(first.values, np.zeros((nodes + 1, 3), np.int32))
        self._states, self._transient = StateSet.sized(64, 4 * nodes), StateSet.sized(64, 4 * nodes)
        registers = np.array([-1, 0, 0, 0, 0, -1], np.int64)
        self._graph = arrays.EdgeStore(
            np.zeros((64, 4), np.int32),
            np.zeros(64, np.int64),
            np.zeros(64),
            np.zeros(256, np.int32),
            registers,
        )
        items = nodes + len(moves.table)
        self._scratch = arrays.Scratch(
            seen=np.zeros(items, np.int64),
            stack=np.zeros(items + 1, np.int32),
            plans=np.zeros((2, len(moves.table) + 1, 3), np.int32),
            effects=np.zeros((2, len(moves.steps) + 1, 2)),
            members=np.zeros(len(weights) + MAX_FIRINGS + 2, np.int32),
            links=np.zeros((64, 3), np.int32),
            mass=np.zeros(66),
            fired=np.zeros(len(moves.table), np.int32),
        )
        self._known: dict[int, int] = {}
        self.depth = -1
        """All runs of up to this many timed events have been followed."""

    def __len__(self) -> int:
        return int(self._states.buckets[COUNT])

    @property
    def expanded(self) -> int:
        """The number of states whose successors are known."""
        return int(self._graph.registers[arrays.CURSOR])

    @property
    def edges(self) -> Table:
        return self._graph.edges[: self._graph.registers[arrays.EDGES]]

    @property
    def probabilities(self) -> Reals:
        """The probability of each edge, given that its timed move fires. The space must be weighted."""
        return self._graph.probability[: len(self.edges)]

    @property
    def cyclic_edge(self) -> int | None:
        """An edge on which immediate events may cycle before they settle, or None."""
        return None if (edge := int(self._graph.registers[arrays.CYCLIC])) < 0 else edge

    def truncations(self) -> tuple[Remark, ...]:
        """Returns a remark if runs were dropped because their immediate events never end."""
        for edge in np.flatnonzero(self.edges[:, arrays.TARGET] == arrays.ENDLESS)[:1].tolist():
            model = self.compiled.model
            timed = [t for t in self.path(edge) if not model.events[model.transitions[t].event].is_immediate]
            first = when(names_of(model, timed))
            return (truncation(f"runs are left out in which immediate events never end, as {first}"),)
        return ()

    def fired(self) -> set[int]:
        """Returns the transitions that have fired anywhere so far."""
        return {self.compiled.order[move] for move in np.flatnonzero(self._scratch.fired)}

    def levels(self, most_states: float = math.inf) -> Iterator[Integers]:
        """Explores one level at a time, and yields its edges on which a target begins to hold.

        Raises `TooManyStates` past `most_states`.
        """
        while self.expanded < (end := len(self)):
            first = len(self.edges)
            most = {arrays.AS_BAG: MAX_FIRINGS, arrays.AS_SET: MAX_REPEATS}.get(self._rules.tally, UNLIMITED)
            if self.depth == most:
                last = listing(list(dict.fromkeys(names_of(self.compiled.model, self.path_to(end - 1)[-9:]))))
                advice = (
                    "give --max-order"
                    if most == MAX_FIRINGS
                    else "bound them, or use `sequences --max-order`"
                )
                raise InputError(f"runs go on past the limit of {most:,} firings, with {last}; {advice}")
            while self.expanded < end:
                self._advance(_NO_AGENDA, end, most_states)
            self.depth += 1
            yield self._hits(first)

    def batches(self, most_states: float = math.inf) -> Iterator[Integers]:
        """Explores in batches of equal work, and yields the edges of each on which a target begins to hold.

        Unlike `levels`, it does not update `depth`.
        """
        while self.expanded < len(self):
            first = len(self.edges)
            self._advance(_NO_AGENDA, UNLIMITED, most_states)
            yield self._hits(first)

    def explore(self, most_states: float = math.inf) -> StateSpace:
        """Explores to the end, or raises `TooManyStates`."""
        for _ in self.levels(most_states):
            pass
        return self

    def expand(self, rows: Integers, most_states: float) -> None:
        """Expands only the given states. `expanded` then counts how many of them are done."""
        self._graph.registers[arrays.CURSOR], agenda = 0, rows.astype(np.int32)
        while self.expanded < len(rows):
            self._advance(agenda, len(rows), most_states)

    def expand_by(self, rows: Integers, failures: bool, max_order: int, most_states: float) -> range:
        """Expands these states by the timed failures alone, or by the other timed events alone.

        A step has at most `max_order` failures, those on demand included. Returns the new edges.
        """
        rules, first = self._rules, len(self.edges)
        events = rules.events.copy()
        unwanted = [not e.is_immediate and e.is_failure != failures for e in self.compiled.model.events]
        events[unwanted, arrays.WEIGHT] = -1
        self._rules = rules._replace(events=events, max_order=max_order)
        try:
            self.expand(rows, most_states)
        finally:
            self._rules = rules
        return range(first, len(self.edges))

    def _advance(self, agenda: Table, end: int, most_states: float) -> None:
        """Expands some more states by one call of the kernel.

        Grows the arrays if they are full, and raises if the model has an error or the states are too many.
        """
        if len(self) > most_states:
            raise TooManyStates
        compiled, registers = self.compiled, self._graph.registers
        firings, is_heavy = (
            int(registers[arrays.FIRINGS]),
            self._context.counters.evaluated > _INTERPRETED_FIRINGS,
        )
        if is_heavy:
            jit.expect_heavy_work()
        parts = compiled.moves, self._rules, self._states, self._transient, self._graph, self._scratch
        bounds = end, int(min(most_states, UNLIMITED)), _QUOTAS[is_heavy]
        status = expansion.expand(compiled.net, self._signals, self._current, *parts, agenda, *bounds)
        self._context.counters.count(int(registers[arrays.FIRINGS]) - firings)
        if status == arrays.FULL:
            self._grow()
        elif status != arrays.PAUSED:
            raise self._fault(status)
        self._context.check()

    def _hits(self, first: int) -> Integers:
        """Returns the edges from `first` on at which a target begins to hold."""
        return first + np.flatnonzero(self._graph.impact[first : len(self.edges)])

    def probed(self) -> Reals:
        """Returns the values of the probes, with a row for each state."""
        compiled, found = self.compiled, np.zeros((len(self), len(self.compiled.probes)))
        expansion.probe(compiled.net, self._signals, self._current, self._states, compiled.probes, found)
        return found

    def impacts(self, edges: Integers) -> list[int]:
        """Returns the impact of the run of each edge, or -1 if no target begins to hold on it."""
        return (self._graph.impact[edges] - 1).tolist()  # type: ignore[no-any-return]

    def learn(self, achieved: Mapping[tuple[int, ...], int]) -> None:
        """Records the impact that each sorted tuple of failures achieves.

        The kernel then prunes the runs that contain such a tuple and reach no higher impact.
        """
        base = len(self.compiled.model.events) + 1
        for members, impact in achieved.items():
            key = 0
            for member in members:
                key = key * base + member + 1
            if key < 2**62:
                self._known[key] = max(self._known.get(key, 0), impact + 1)
        self._rules = self._rules._replace(
            known=np.array(sorted(self._known.items()), np.int64).reshape(-1, 2)
        )

    def state(self, row: int) -> dict[int, Value]:
        """Returns the state variables of a state that differ from their initial values."""
        compiled = self.compiled
        own = {
            compiled.variable_of[s]: code
            for s, code in self._states.entries(row).items()
            if s in compiled.variable_of
        }
        return {number: compiled.value(number, code) for number, code in own.items()}

    def events_of(self, edges: Integers | slice) -> list[int]:
        """Returns the timed event of each edge, or -1 for an edge to a first settled state."""
        event_of_move = np.append(self.compiled.moves.table[:, arrays.EVENT], -1)
        events: list[int] = event_of_move[self.edges[edges, arrays.MOVE]].tolist()
        return events

    def failures_of(self, edges: Integers) -> list[tuple[int, ...]]:
        """Returns the failures that fire on each edge, in their order.

        The outcomes of a demand that end in one state are separate edges only if failures are tallied.
        """
        model = self.compiled.model
        if not self._has_demands:
            alone = [(n,) if event.is_failure else () for n, event in enumerate(model.events)] + [()]
            return [alone[event] for event in self.events_of(edges)]
        fired = ([model.transitions[t].event for t in self.transitions(edge)] for edge in edges.tolist())
        return [tuple(event for event in own if model.events[event].is_failure) for own in fired]

    def bags_of(self, edges: Integers) -> list[tuple[int, ...]]:
        """Returns the sorted failures of the run that ends with each edge."""
        first, bags, found = self.compiled.moves.first_tally, {-1: list[int]()}, []
        for source, added in zip(
            self.edges[edges, arrays.SOURCE].tolist(), self.failures_of(edges), strict=True
        ):
            if source not in bags:
                tallies = self._states.entries(source).items()
                bags[source] = [
                    slot - first for slot, times in tallies if slot >= first for _ in range(int(times))
                ]
            members = (*bags[source], *added)
            found.append(tuple(sorted(members if self._rules.tally == arrays.AS_BAG else set(members))))
        return found

    def transitions(self, edge: int) -> list[int]:
        """Returns the transitions of an edge: the timed one, and then the immediate ones."""
        edges = self._graph.edges
        moves = [
            edges[edge, arrays.MOVE],
            *self._graph.via[edges[edge, arrays.VIA] : edges[edge + 1, arrays.VIA]][::-1],
        ]
        return [self.compiled.order[move] for move in moves if move >= 0]

    def path(self, edge: int) -> list[int]:
        """Returns the transitions of a shortest run that ends with the edge."""
        found = self.transitions(edge)
        while (source := self._graph.edges[edge, arrays.SOURCE]) >= 0:
            found = self.transitions(edge := self._states.rows[source, EDGE]) + found
        return found

    def path_to(self, row: int) -> list[int]:
        """Returns the transitions of a shortest run to the state."""
        return [] if row < 0 else self.path(self._states.rows[row, EDGE])

    def _grow(self) -> None:
        """Enlarges the arrays that the kernel has filled."""
        graph, scratch, transient = self._graph, self._scratch, int(self._transient.buckets[COUNT])
        if transient >= MAX_TRANSIENT:
            model, last = self.compiled.model, scratch.links[: graph.registers[arrays.LINKS], 1][-50:]
            names = dict.fromkeys(names_of(model, [self.compiled.order[move] for move in last]))
            limit = f"the limit of {MAX_TRANSIENT:,} states at once"
            message = f"immediate events pass more than {limit}: {listing(list(names))}"
            raise SemanticError(model.about(next(iter(names)), message))
        self._states, self._transient = self._states.grown(), self._transient.grown()
        # The kernel has taken back the edges of its last state, so the last that were written show the need.
        edges = len(graph.edges) * (2 if graph.edges[len(graph.edges) // 2 :, :].any() else 1)
        via = 2 * max(len(graph.via) // 2, int(graph.edges[:, arrays.VIA].max()) + transient + 1)
        self._graph = arrays.EdgeStore(
            *(_longer(a, n) for a, n in zip(graph[:4], (edges, edges, edges, via), strict=True)),
            graph.registers,
        )  # type: ignore[call-arg]
        links = max(len(scratch.links), 2 * int(graph.registers[arrays.LINKS]))
        self._scratch = scratch._replace(
            links=_longer(scratch.links, links), mass=np.zeros(len(self._transient.rows) + 1)
        )

    def _fault(self, status: int) -> SemanticError:
        """Returns the error that the kernel met, as the interpreter explains it on the same run."""
        model, path = self.compiled.model, self.path(len(self.edges) - 1)
        try:
            *_, (state, choice) = interpreter.run(model, path, self._start)
            for expression in self.compiled.asked:
                interpreter.value_of(model, expression, state, "the target")
        except SemanticError as error:
            return with_path(error, [*self._before, *names_of(model, path)])
        if status == arrays.FAULT:
            return with_path(SemanticError("an expression has no value"), names_of(model, path))
        seen, cycle = {}, list[int]()
        while state not in seen:
            seen[state] = len(cycle)
            cycle.append(choice[0])
            choice = interpreter.enabled(model, state := interpreter.fire(model, state, choice[0]))
        names = names_of(model, cycle[seen[state] :])
        fault = SemanticError(
            model.about(names[0], f"an endless cycle of immediate events: {' > '.join([*names, names[0]])}")
        )
        return with_path(fault, [*self._before, *names_of(model, path + cycle[: seen[state]])])


def state_limit(given: int | None) -> int:
    """Returns the checked value of `--max-states`, or its default."""
    return MAX_STATES if given is None else values.whole(given, "--max-states", least=1)


def _longer(array: Any, size: int) -> Any:
    """Returns the array padded with zeros to at least this many rows."""
    if size <= len(array):
        return array
    longer = np.zeros((size, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def _may_repeat(model: GTS) -> list[bool]:
    """Says for each event whether it may fire twice in a run.

    It cannot if it changes a value that it needs, and no transition ever restores that value.
    """

    def is_left(needed: Mapping[int, Value], number: int) -> bool:
        return number in needed and model.never_regains(number, needed[number])

    def is_once(transitions: Sequence[int]) -> bool:
        if len(transitions) != 1:
            return not transitions
        _, guard, action = model.transitions[transitions[0]]
        needed = demands(guard)
        return any(a.condition is True and is_left(needed, a.variable) for a in action) or all(
            (test := as_test(a.condition)) is not None and is_left(dict([test]), a.variable) for a in action
        )

    return [not is_once(transitions) for transitions in model.labelled]
