"""Prepares a system for the simulation kernel, and runs blocks of histories on it."""

from __future__ import annotations

import itertools
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fpsearch.dynamics.simulation import history_kernel
from fpsearch.dynamics.simulation.history_kernel import HistoryPlan
from fpsearch.errors import InputError
from fpsearch.gts import delays, interpreter
from fpsearch.gts.explore.arrays import GUARD, STEPS, STEPS_END
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.explore.netlist_kernel import ALARM, KIND, NEXT, Net, NetValues, Table, read
from fpsearch.gts.interpreter import SemanticError
from fpsearch.gts.paths import names_of, with_path
from fpsearch.model.expressions import Expression, is_constant
from fpsearch.model.gts import GTS
from fpsearch.model.names import listing
from fpsearch.propagation.wiring import Reals
from fpsearch.runtime import jit

MAX_TRACE = 2**20

_FIRST_QUOTA = 10_000
_CALL_SECONDS = 0.1
"""A call of the kernel should take about this long. Its quota of firings is adjusted to that."""
_SHORT_TRACE = 2**10


def compile_plan(
    model: GTS, target: Expression, dates: Sequence[float], seed: int, is_rare: bool
) -> tuple[CompiledSystem, HistoryPlan]:
    """Compiles a system and its target, and returns them with the plan that the kernel follows."""
    laws = [delays.delay_of(model.events[transition.event]) for transition in model.transitions]
    starts = list(itertools.accumulate((len(law.arguments) for law in laws), initial=1))
    rates = {
        n: [starts[n]]
        for n, (law, arguments) in enumerate(laws)
        if law == "exponential" and not is_constant(arguments[0])
    }
    compiled = CompiledSystem(
        model, probes=[target, *(x for law in laws for x in law.arguments)], alarms=rates
    )
    groups = [
        [p for p, n in enumerate(compiled.order) if (laws[n].law == "exponential") == is_sum]
        for is_sum in (True, False)
    ]
    sizes = [1 << max(len(group) - 1, 0).bit_length() for group in groups]
    owners = np.full((2, 2 * max(sizes)), -1, np.int32)
    timing, slots = np.zeros((len(laws), 7), np.int32), np.zeros(len(compiled.net.nodes), np.int32)
    for row, (group, size) in enumerate(zip(groups, sizes, strict=True)):
        owners[row, 0], owners[row, size : size + len(group)] = size, group
        for leaf, position in enumerate(group, size):
            number = compiled.order[position]
            event = model.events[model.transitions[number].event]
            tree = (
                history_kernel.FAILURES if is_rare and event.is_failure and not row else history_kernel.PLAIN
            )
            law = getattr(history_kernel, laws[number].law.upper())
            timing[position] = (
                law,
                starts[number],
                starts[number + 1],
                leaf,
                tree,
                event.has_memory,
                np.clip(event.priority, -(2**30), 2**30 - 1) + 2**30,
            )
            if tree == history_kernel.FAILURES:
                first, end = compiled.moves.table[position, [STEPS, STEPS_END]]
                slots[compiled.moves.steps[first:end, 0]] = 1
    if is_rare and not (timing[:, history_kernel.TREE] == history_kernel.FAILURES).any():
        raise InputError("--rare makes exponential failures likelier, and this model has none")
    forcing = np.array(
        [1 / max(dates[-1], 1e-300), *[1e300] * (history_kernel.LEVELS - 1), 0] if is_rare else [], np.float64
    )
    moves = compiled.moves
    return compiled, HistoryPlan(
        moves=_unsigned(moves.table),
        steps=_unsigned(moves.steps),
        timing=_unsigned(timing),
        arguments=_unsigned(compiled.probes),
        owners=owners,
        expectation=np.maximum(moves.expectation, 1e-300),
        slots=slots,
        initial=compiled.signals.values,
        dates=np.array(dates, np.float64),
        forcing=forcing,
        bias=np.ones(len(laws)),
        target=int(compiled.probes[0]),
        fault=moves.fault,
        seed=seed,
    )


def _unsigned(table: Table) -> Any:
    """Returns an unsigned view of a table, since compiled code need not test such an index for a sign."""
    return table.view(np.uint32)


def _starters(plan: HistoryPlan) -> Table:
    """Returns the dated moves that are enabled in the initial state or have memory, in their order."""
    dated = np.flatnonzero(plan.timing[:, history_kernel.LAW] != history_kernel.EXPONENTIAL)
    found = [
        move
        for move in dated
        if plan.timing[move, history_kernel.MEMORY] or read(plan.initial, plan.moves[move, GUARD])
    ]
    return np.array(found, np.int32)


class HistorySums(NamedTuple):
    """The totals of some histories. The arrays are as in the kernel's `KernelSums`.

    The names of the fields are keys in a checkpoint.
    """

    histories: int
    firings: int
    moments: Reals
    learned: Reals
    fired: Reals

    def plus(self, other: HistorySums) -> HistorySums:
        return HistorySums(*map(operator.add, self, other))


def zero_sums(plan: HistoryPlan) -> HistorySums:
    """Returns a `HistorySums` of zeros, with arrays of the sizes that the plan needs."""
    learned = 2 * history_kernel.LEVELS + len(plan.moves) if len(plan.forcing) else 0
    return HistorySums(
        0,
        0,
        np.zeros((len(plan.dates), len(history_kernel.INDICATORS), 3)),
        np.zeros(learned),
        np.zeros(len(plan.moves)),
    )


class Runner:
    """Runs histories for one thread. It cannot be used again after an error, or once it is cancelled."""

    def __init__(self, compiled: CompiledSystem, plan: HistoryPlan, traced: int = _SHORT_TRACE) -> None:
        jit.expect_heavy_work()
        self._compiled, self._plan = compiled, plan
        first, nodes = compiled.signals, compiled.net.nodes
        self._quota = _FIRST_QUOTA
        self._net = Net(*map(_unsigned, compiled.net))
        self._signals = NetValues(first.values.copy(), first.marks.copy(), first.queues.copy())
        # All alarms are raised at the start, so that every move is scheduled.
        alarms = np.flatnonzero(nodes[:, KIND] == ALARM)
        self._signals.queues[-1], *self._signals.marks[alarms, NEXT] = (*alarms, -1)
        trees = np.zeros((4, plan.owners.shape[1]))
        trees[history_kernel.DATES] = np.inf
        self._state = history_kernel.HistoryState(
            trees=trees,
            left=np.tile([-1.0, 0.0], (len(plan.moves), 1)),
            starters=_starters(plan),
            effects=np.zeros(len(plan.steps)),
            changed=np.zeros((len(nodes) + 1, 2), np.int32),
            initial=first,
            reverted=np.zeros(len(nodes) + 1, np.uint32),
            stack=np.zeros(70, np.int32),
            random=np.zeros(1, np.uint64),
            trace=np.zeros((traced, 2)),
            registers=np.array([0, 0, 0, 0, history_kernel.PER_HISTORY], np.int64),
        )

    def run(self, numbers: range, before: HistorySums) -> HistorySums:
        """Runs as many of these histories as fit in one kernel call, and returns `before` plus their sums.

        It runs at least one, unless it is cancelled. How a block is divided into calls changes no sum.
        """
        registers, start = self._state.registers, jit.clock()
        moments, learned, fired = before.moments.copy(), before.learned.copy(), before.fired.copy()
        sums = history_kernel.KernelSums(moments, learned, np.zeros_like(learned), fired)
        registers[history_kernel.HISTORY], registers[history_kernel.FIRINGS] = numbers.start, 0
        status = history_kernel.run(
            self._net, self._signals, self._plan, self._state, sums, numbers.stop, self._quota
        )
        finished, firings = (
            range(numbers.start, registers[history_kernel.HISTORY]),
            int(registers[history_kernel.FIRINGS]),
        )
        if status == history_kernel.DONE:
            if firings >= self._quota:
                speed = firings / max(jit.clock() - start, 1e-6)
                self._quota = max(min(int(speed * _CALL_SECONDS), 10 * self._quota), 1)
            return HistorySums(
                before.histories + len(finished), before.firings + firings, moments, learned, fired
            )
        if not registers[history_kernel.LONGEST]:
            # The history that was cut short has left its marks on the sums, so the others are run again.
            again = Runner(self._compiled, self._plan)
            again._quota = self._quota
            return again.run(finished, before)
        if len(self._state.trace) < MAX_TRACE and status != history_kernel.TOO_LONG:
            Runner(self._compiled, self._plan, MAX_TRACE).run(range(finished.stop, numbers.stop), before)
        raise self._fault(status)

    def cancel(self) -> None:
        """Makes `run` return at once with the histories that it has finished. Any thread may call this."""
        self._state.registers[history_kernel.LONGEST] = 0

    def trace(self) -> tuple[list[float], list[int]]:
        """Returns the dates and transitions of the last history, or of as much of its end as was kept."""
        ring, count = self._state.trace, int(self._state.registers[history_kernel.TRACED])
        dates, moves = ring[np.arange(max(count - len(ring), 0), count) % len(ring)].T
        return dates.tolist(), [self._compiled.order[int(move)] for move in moves]

    def _fault(self, status: int) -> InputError:
        """Returns the error for a status of the kernel, explained from the trace."""
        model, (dates, transitions) = self._compiled.model, self.trace()
        names, when = names_of(model, transitions), f"at time {dates[-1] if dates else 0:g}"
        if status == history_kernel.TOO_LONG:
            busiest = [name for name, _ in Counter(names).most_common(3)]
            return InputError(
                f"a history has more than the limit of {history_kernel.PER_HISTORY:,} firings "
                f"by time {dates[-1]:g}, lately of {listing(sorted(busiest))}; "
                "check those delays, or shorten --mission-time"
            )
        if status == history_kernel.ENDLESS:
            tail = names[-1000:]
            period = next((n for n in range(1, 200) if tail[n:] == tail[:-n]), 0)
            cycle = " > ".join(tail[-period - 1 :]) if period else listing(list(dict.fromkeys(tail)))
            return SemanticError(model.about(names[-1], f"events fire without end {when}: {cycle}"))
        if status == history_kernel.BAD_DELAY:
            (name,) = names_of(model, [self._compiled.order[self._state.registers[history_kernel.CULPRIT]]])
            return SemanticError(
                model.about(name, f"the delay of {name} gets an argument out of its range {when}")
            )
        try:
            state = interpreter.initial(model)
            for transition in transitions if len(transitions) < MAX_TRACE else ():
                state = interpreter.fire(model, state, transition)
            interpreter.enabled(model, state)
        except SemanticError as fault:
            return with_path(fault, names if len(names) <= 12 else ["...", *names[-12:]])
        return SemanticError(f"an expression has no value {when}, after {listing(names[-12:]) or 'no event'}")
