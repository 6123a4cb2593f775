"""Compiles a system and its targets to the flat arrays that the kernels take."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fpsearch.gts.explore.arrays import TransitionArrays
from fpsearch.gts.explore.netlist import Netlist
from fpsearch.gts.explore.netlist_kernel import EQUAL, GATE, INPUT, LOOP, Net, NetValues, Table, start
from fpsearch.logic.circuit import FALSE, TRUE
from fpsearch.model.expressions import Expression, Value
from fpsearch.model.gts import GTS


class _Move(NamedTuple):
    """The guard of a move as a literal, with priorities applied, and its assignments."""

    guard: int
    action: list[tuple[int, int, int]]  # a slot, whether it is assigned, and its value


class CompiledSystem:
    """A system as a netlist and a table of moves, for exploration and for simulation.

    `order` has the model's transition number for each move. Each of the `targets` gets a latch. The `probes`
    are further expressions whose values can be read. If `alarms` is given, each move gets an alarm node,
    which is raised when its guard changes, or a probe that `alarms` lists for its transition.
    """

    def __init__(
        self,
        model: GTS,
        targets: Sequence[Expression] = (),
        probes: Sequence[Expression] = (),
        alarms: Mapping[int, Sequence[int]] | None = None,
    ) -> None:
        self.model, self._netlist = model, (netlist := Netlist(model))
        self.asked = (*targets, *probes)
        self.variable_of = {slot: number for number, slot in netlist.slots.items()}
        events = [model.events[transition.event] for transition in model.transitions]
        self.order = sorted(range(len(events)), key=lambda number: not events[number].is_immediate)
        immediate = sum(event.is_immediate for event in events)
        guards = [netlist.wire(model.transitions[number].guard) for number in self.order]
        self._guards = [guard.literal for guard in guards]
        wires, probed = list(map(netlist.wire, targets)), list(map(netlist.wire, probes))
        self.probes = np.array([wire.literal for wire in probed], np.int32)
        self._moves, risks = [], []
        for number, guard in zip(self.order, self._by_priority(self._guards, immediate), strict=True):
            action, risk = self._action(number)
            self._moves.append(_Move(guard, action))
            risks.append(risk)
        latches = [(netlist.input(0) >> 1, wire.literal) for wire in wires]
        tallies = [netlist.input(0) >> 1 for _ in model.events]
        fault = netlist.any_of([netlist.fault, *(wire.risk for wire in (*guards, *wires, *probed))])
        unsettled = netlist.any_of(move.guard for move in self._moves[:immediate])
        new_target = netlist.any_of(netlist.all_of([2 * slot + 1, literal]) for slot, literal in latches)
        roots = [fault, unsettled, new_target, *risks, *(literal for _, literal in latches)]
        roots += [
            x for guard, action in self._moves for x in (guard, *(y for step in action for y in step[1:]))
        ]
        roots += self.probes.tolist()
        if alarms is not None:
            for position, (number, move) in enumerate(zip(self.order, self._moves, strict=True)):
                watched = self.probes[[*alarms.get(number, ())]].tolist()
                roots.append(netlist.alarm(position, [move.guard, *watched]))
        self.net, self._working = _net(netlist, roots)

        lists: list[int] = []

        def listed(items: Iterable[int]) -> int:
            first = len(lists)
            lists.extend(items)
            return first

        movers = [
            (listed(low), listed(high), len(lists))
            for low, high in map(self._movers, range(len(netlist.nodes)))
        ]
        table, steps = [], list[tuple[int, int, int]]()
        rivals = self._rivals(immediate)
        for position, (guard, action) in enumerate(self._moves):
            done, undoers = self._undoers(position) if position < immediate else (TRUE, [])
            ranges = (
                len(steps),
                len(steps) + len(action),
                listed(rivals[position]),
                listed(undoers),
                len(lists),
            )
            table.append(
                (guard, risks[position], model.transitions[self.order[position]].event, *ranges, done)
            )
            steps += action
        self.moves = TransitionArrays(
            table=_table(table, 9),
            steps=_table(steps, 3),
            movers=_table(movers, 3),
            lists=np.array(lists, np.int32),
            latches=_table(latches, 2),
            expectation=np.array([events[number].expectation for number in self.order], np.float64),
            immediate=immediate,
            first_tally=tallies[0] if tallies else len(netlist.nodes),
            fault=fault,
            unsettled=unsettled,
            new_target=new_target,
        )
        self._symbols = {code: symbol for symbol, code in netlist.codes.items()}

    @functools.cached_property
    def signals(self) -> NetValues:
        """The evaluated netlist in the initial state. Callers must copy it before they change it."""
        return self.signals_in([variable.initial for variable in self.model.variables])

    def signals_in(self, state: Sequence[Value]) -> NetValues:
        """Returns the evaluated netlist in the given state."""
        nodes, netlist = len(self.net.nodes), self._netlist
        signals = NetValues(
            np.zeros(2 * nodes),
            np.zeros((nodes, 2), np.int32),
            np.full(max(netlist.levels) + 2, -1, np.int32),
        )
        signals.queues[:2] = 0, len(signals.queues) - 1
        signals.values[list(netlist.initial)] = list(netlist.initial.values())
        signals.values[list(self.variable_of)] = [netlist.code(state[n]) for n in self.variable_of.values()]
        start(self.net, signals, self._working)
        return signals

    def value(self, variable: int, code: float) -> Value:
        """Decodes the number that the netlist holds for a variable."""
        kind = self.model.variables[variable].type
        return {"Boolean": bool, "Integer": int, "Real": float}.get(kind, self._symbols.__getitem__)(code)

    def _by_priority(self, guards: list[int], immediate: int) -> list[int]:
        """Returns the guards, with each immediate move disabled by those of a higher priority."""
        model, netlist = self.model, self._netlist
        priorities = [
            model.events[model.transitions[number].event].priority for number in self.order[:immediate]
        ]
        higher, allowed = FALSE, {}
        for priority in sorted(set(priorities), reverse=True):
            allowed[priority] = higher ^ 1
            higher = netlist.any_of(
                [higher, *(g for g, p in zip(guards, priorities, strict=False) if p == priority)]
            )
        masked = [netlist.all_of([g, allowed[p]]) for g, p in zip(guards, priorities, strict=False)]
        return masked + guards[immediate:]

    def _action(self, transition: int) -> tuple[list[tuple[int, int, int]], int]:
        """Returns the assignments of a transition, and the literal under which they are an error."""
        netlist, action = self._netlist, self.model.transitions[transition].action
        pairs, risk = netlist.assignments(action)
        by_variable: dict[int, list[tuple[int, int]]] = {}
        for assignment, pair in zip(action, pairs, strict=True):
            by_variable.setdefault(assignment.variable, []).append(pair)
        for number, own in by_variable.items():
            if own[1:]:
                risk = netlist.any_of(
                    [risk, netlist.disagree(number, own[1:], netlist.first_of(number, own, own[-1][1]))]
                )
        return [(netlist.slots[a.variable], *pair) for a, pair in zip(action, pairs, strict=True)], risk

    @functools.cached_property
    def _writers(self) -> dict[int, list[tuple[int, float | None]]]:
        """Maps each slot to the moves that assign it, each with the value if that is constant."""
        netlist, found = self._netlist, dict[int, list[tuple[int, float | None]]]()
        for position, move in enumerate(self._moves):
            for slot, _, value in move.action:
                found.setdefault(slot, []).append((position, netlist.value_of(value)))
        return found

    def _movers(self, node: int) -> tuple[list[int], list[int]]:
        """Returns the moves that may change a node while it is 0, and the moves that may while it is not.

        Both are empty unless the node is a state variable, or compares one with a constant.
        """
        netlist = self._netlist
        kind, inputs, _ = netlist.nodes[node]
        if kind == EQUAL and not inputs[0] & 1 and (wanted := netlist.value_of(inputs[1])) is not None:
            writers = self._writers.get(inputs[0] >> 1, [])
            raising = [move for move, new in writers if new in (None, wanted)]
            lowering = [move for move, new in writers if new != wanted]
            return raising, lowering
        writers = self._writers.get(node, [])
        is_boolean = bool(writers) and self.model.variables[self.variable_of[node]].type == "Boolean"
        raising = [move for move, new in writers if new != 0]
        lowering = [move for move, new in writers if not (is_boolean and new == 1)]
        return raising, lowering

    def _rivals(self, immediate: int) -> list[list[int]]:
        """Returns the rivals of each immediate move: one may disable the other, or their order matters."""
        rivals: list[set[int]] = [set() for _ in self._moves]
        for position, (guard, action) in enumerate(self._moves[:immediate]):
            read = [x ^ n for step in action for x in step[1:] for n in (0, 1)]
            others = set(self._may_lower([guard, *read]))
            for slot, _, value in action:
                own = self._netlist.value_of(value)
                others.update(t for t, new in self._writers[slot] if new is None or new != own)
            for other in others:
                if other < immediate and other != position:
                    rivals[position].add(other)
                    rivals[other].add(position)
        return list(map(sorted, rivals))

    def _undoers(self, position: int) -> tuple[int, list[int]]:
        """Returns a literal `done` of the move's guard, and moves of which one must precede it if not `done`.

        This serves the partial-order reduction, for a move that undoes another once the other's cause has
        gone. Its guard needs `done`, which only becomes true while the cause holds, and also needs the cause
        not to hold. So the cause must end first, and the moves that can end it are returned. Any other move
        gets TRUE and no moves.
        """
        for done in (own := self._conjuncts(position)):
            if movers := self._movers(done >> 1)[done & 1]:
                causes = set.intersection(*(set(self._conjuncts(mover)) for mover in movers))
                for cause in (literal ^ 1 for literal in own if literal != done and literal ^ 1 in causes):
                    return done, sorted(set(self._may_lower([cause])))
        return TRUE, []

    def _conjuncts(self, position: int) -> tuple[int, ...]:
        """Returns the literals whose conjunction is the move's guard."""
        kind, inputs, need = self._netlist.nodes[(guard := self._guards[position]) >> 1]
        return inputs if kind == GATE and need == len(inputs) and not guard & 1 else (guard,)

    def _may_lower(self, literals: list[int]) -> Iterator[int]:
        """Yields the moves that may turn one of the literals from true to false."""
        netlist, seen = self._netlist, set(literals)
        while literals:
            kind, inputs, _ = netlist.nodes[(literal := literals.pop()) >> 1]
            if any(movers := self._movers(literal >> 1)):
                yield from movers[1 - (literal & 1)]
                continue
            below = (
                {x ^ (literal & 1) for x in inputs}
                if kind == GATE
                else {x ^ n for x in inputs for n in (0, 1)}
            )
            literals += below - seen - {FALSE, TRUE}
            seen |= below


def _table(rows: Sequence[Sequence[int]], columns: int) -> Table:
    return np.array(rows, np.int32).reshape(-1, columns)


def _net(netlist: Netlist, roots: Iterable[int]) -> tuple[Net, Table]:
    """Returns the netlist as arrays, and the nodes that must be evaluated at the start.

    Nodes that no root needs are left unconnected. The inputs of a gate are sorted by rising level.
    """
    nodes, levels, loop_of = netlist.nodes, netlist.levels, netlist.loop_of
    live = {literal >> 1 for literal in roots}
    outputs: list[list[int]] = [[] for _ in nodes]
    for node in (queue := list(live)):
        kind, inputs, _ = nodes[node]
        for literal in (*inputs, 2 * loop_of[node]) if node in loop_of else inputs:
            if kind != LOOP and loop_of.get(node, -1) not in (literal >> 1, loop_of.get(literal >> 1)):
                outputs[literal >> 1].append(2 * loop_of.get(node, node) + (literal & 1))
            if literal >> 1 not in live:
                live.add(literal >> 1)
                queue.append(literal >> 1)
    table, links = [], list[int]()
    for node, (kind, inputs, need) in enumerate(nodes):
        first = len(links)
        links += sorted(inputs, key=lambda x: levels[x >> 1]) if kind == GATE else inputs
        links += outputs[node]
        table.append((kind, need, levels[node], first, first + len(inputs), len(links)))
    working = [node for node in sorted(live) if nodes[node].kind < INPUT and node not in loop_of]
    return Net(_table(table, 6), np.array(links, np.int32)), np.array(working, np.int32)
