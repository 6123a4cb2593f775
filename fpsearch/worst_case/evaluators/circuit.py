"""Searching a fault tree in which a failure can also mend something.

The impact of a set is that of the gates that hold when exactly its events have occurred. Nothing is monotone,
so every set within the limit is tried. The problem's model has the events and gates, and none of the wiring.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.errors import Declined
from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit
from fpsearch.model.fault_tree import FaultTree
from fpsearch.propagation.wiring import Integers, Rows
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.jit import helper, inlined, kernel
from fpsearch.worst_case.admission import Cutoff, beats
from fpsearch.worst_case.methods.naive import FEW_SETS, Enumeration, TreeWalker
from fpsearch.worst_case.pool import Solution, SolutionPool
from fpsearch.worst_case.problem import Constraints, Problem
from fpsearch.worst_case.run import Narrowing, Run, whole
from fpsearch.worst_case.tree.walker import DONE, FOUND, PAUSED, Path, Subproblem


class _Logic(NamedTuple):
    literal: Integers  # by function
    need: Integers  # by node of the circuit
    outputs: Rows  # by node: its gates, as literals that are negated where its input to them is
    cost: Integers  # by literal, of the functions that it stands for


class _Signals(NamedTuple):
    value: NDArray[np.int8]
    held: Integers  # by gate, how many of its inputs hold

    def copy(self) -> _Signals:
        return _Signals(self.value.copy(), self.held.copy())


class TreeRun(Run):
    def __init__(self, tree: FaultTree, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.settings.method not in ("auto", "naive") or self.question.interacting:
            raise Declined(
                "a tree that is not coherent is searched by enumeration; use --method auto or naive"
            )
        if gates := [name for name in self.question.failed if name not in tree.events]:
            raise Declined(
                f"in a tree that is not coherent only an event can be already down, not {gates[0]!r}"
            )
        circuit = Circuit()
        literals = translation.of_tree(tree, circuit)
        literal = np.array([literals[name] for name in self.problem.model.functions])
        need, cost = np.zeros(len(circuit), np.int64), np.zeros(2 * len(circuit), np.int64)
        np.add.at(cost, literal, self.problem.wiring.cost)
        outputs: list[list[int]] = [[] for _ in need]
        self._signals = value, held = _Signals(np.zeros(len(need), np.int8), np.zeros(len(need), np.int64))
        value[[literals[name] >> 1 for name in self.question.failed]] = 1
        for node, gate in circuit.gates.items():
            need[node], held[node] = gate.need, sum(int(value[x >> 1]) ^ (x & 1) for x in gate.inputs)
            value[node] = held[node] >= gate.need
            for x in gate.inputs:
                outputs[x >> 1].append(2 * node + (x & 1))
        self._logic = _Logic(literal, need, Rows.of(outputs), cost)

    def solve(
        self, narrow: Narrowing = whole, top: int = 1, hints: Iterable[Sequence[int]] = ()
    ) -> SolutionPool:
        problem = narrow(self.problem)
        self.latest = pool = _Replays(problem, top, self._logic, self._signals)
        if problem.count_sets() > FEW_SETS:
            jit.expect_heavy_work()
        pool.offer(())
        factory = functools.partial(_Walker, self._logic, self._signals)
        self.prove(pool, lambda: Enumeration(problem, pool, self.context, factory).run(self.context))
        return pool

    def guess(self, narrow: Narrowing, hints: Iterable[Sequence[int]]) -> SolutionPool:
        return self.solve(narrow, top=100)


class _Replays(SolutionPool):
    def __init__(self, problem: Problem, top: int, logic: _Logic, signals: _Signals) -> None:
        super().__init__(problem, top)
        self._logic, self._signals = logic, signals

    def offer(self, functions: Iterable[int]) -> Solution:
        constraints, members = self.problem.constraints, tuple(sorted(map(int, functions)))
        units, faulty, is_wanted = self._outcome(members)
        entry = Solution(units, int(constraints.weight[list(members)].sum()), members, faulty)
        others = (self._outcome([m for m in members if m != member]) for member in members)
        if (
            is_wanted
            and (units or len(constraints.required))
            and not any(less >= units and ok for less, _, ok in others)
        ):
            with self._lock:
                self._insert(entry)
        return entry

    def _outcome(self, members: Sequence[int]) -> tuple[int, Any, bool]:
        logic, signals = self._logic, self._signals.copy()
        for member in members:
            _toggle_one(logic, signals, member)
        holds = signals.value[logic.literal >> 1] ^ (logic.literal & 1)
        faulty = np.flatnonzero(holds).astype(np.uint32)
        return (
            self.problem.units_of(faulty.tolist()),
            faulty,
            bool(holds[self.problem.constraints.required].all()),
        )


class _Walker(TreeWalker):
    def __init__(self, logic: _Logic, signals: _Signals, pool: SolutionPool, context: RunContext) -> None:
        super().__init__(pool.problem, pool, context)
        self._logic, self._first, self._signals = logic, signals, signals
        self._impact = logic.cost[2 * np.arange(len(logic.need)) + 1 - signals.value].sum()

    def begin(self, unit: Subproblem) -> None:
        path, depth, self._signals = self.path, len(unit.prefix), self._first.copy()
        path.members[:depth], path.depth[0], path.next[depth] = unit.prefix, depth, unit.start
        gains = [_toggle_one(self._logic, self._signals, member) for member in unit.prefix]
        path.impact[depth] = self._impact + sum(gains)
        path.weight[depth] = self.problem.constraints.weight[path.members[:depth]].sum()

    def advance(self, unit: Subproblem, cutoff: Cutoff, quota: int) -> tuple[int, int]:
        constraints, floor, is_exact = self.problem.constraints, len(unit.prefix), self.problem.grain == 1
        return _advance(
            self._logic, self._signals, constraints, self.path, floor, unit.stop, cutoff, is_exact, quota
        )


@inlined
def _toggle(logic: _Logic, signals: _Signals, function: int) -> int:
    """Lets an event occur, or takes that back. Returns what the impact gains."""
    value, outputs = signals.value, logic.outputs
    first = last = logic.literal[function] >> 1
    gain, node = 0, first
    while node <= last:
        if node == first or (
            logic.need[node] > 0 and (signals.held[node] >= logic.need[node]) != value[node]
        ):
            now = 1 - int(value[node])
            value[node] = now
            gain += logic.cost[2 * node + 1 - now] - logic.cost[2 * node + now]
            for at in range(outputs.start[node], outputs.start[node + 1]):
                gate = np.int64(outputs.items[at])
                signals.held[gate >> 1] += 1 if now != gate & 1 else -1
                last = max(last, gate >> 1)
        node += 1
    return gain


_toggle_one = kernel(_toggle)


@kernel
def _advance(
    logic: _Logic,
    signals: _Signals,
    constraints: Constraints,
    path: Path,
    floor: int,
    stop: int,
    cutoff: Cutoff,
    is_exact: bool,
    quota: int,
) -> tuple[int, int]:
    candidates, evaluated = constraints.candidates, 0
    while evaluated < quota:
        depth = path.depth[0]
        at, left = path.next[depth], constraints.budget - path.weight[depth]
        end = stop if depth == floor else len(candidates)
        if depth == constraints.max_order or at >= end or constraints.weight[candidates[at]] > left:
            if depth == floor:
                return DONE, evaluated
            _toggle(logic, signals, path.members[depth - 1])
            path.depth[0] = depth - 1
            continue
        path.next[depth] = path.next[depth + 1] = at + 1
        evaluated += 1
        path.members[depth], path.depth[0] = candidates[at], depth + 1
        path.weight[depth + 1] = path.weight[depth] + constraints.weight[candidates[at]]
        path.impact[depth + 1] = impact = path.impact[depth] + _toggle(logic, signals, candidates[at])
        if impact >= cutoff.impact and _qualifies(logic, signals, constraints, path, cutoff, is_exact):
            return FOUND, evaluated
    return PAUSED, evaluated


@helper
def _qualifies(
    logic: _Logic, signals: _Signals, constraints: Constraints, path: Path, cutoff: Cutoff, is_exact: bool
) -> bool:
    """Rounded costs cannot tell whether a member counts, and leave that to the pool."""
    members = path.members[: path.depth[0]]
    if not (
        beats(constraints, path.impact[len(members)], members, cutoff) and _meets(logic, signals, constraints)
    ):
        return False
    for member in members:
        is_spare = _toggle(logic, signals, member) >= 0 and _meets(logic, signals, constraints)
        _toggle(logic, signals, member)
        if is_spare and is_exact:
            return False
    return True


@inlined
def _meets(logic: _Logic, signals: _Signals, constraints: Constraints) -> bool:
    met = 0
    for function in constraints.required:
        met += int(signals.value[logic.literal[function] >> 1]) ^ (logic.literal[function] & 1)
    return met == len(constraints.required)
