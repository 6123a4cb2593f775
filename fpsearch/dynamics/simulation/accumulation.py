"""Runs blocks of histories on threads or on a cluster, and adds up their sums.

Invariant: the histories of a block are added in their order, and so are the blocks, whichever ends first. So
the sums are the same to the last bit, wherever the blocks ran and however often the run was resumed. An error
in the model is likewise raised only when its block has its turn.

A run that is stopped counts only the histories before the first unfinished one. Later histories have finished
partly because they were short, so they would bias the estimates.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fpsearch.dynamics.simulation.history_kernel import HistoryPlan
from fpsearch.dynamics.simulation.runner import HistorySums, Runner, zero_sums
from fpsearch.errors import InputError
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.runtime import cluster, jit
from fpsearch.runtime.checkpoint import Record
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.threads import run_in_threads

BLOCK = 1000

_MOST_TASK_BYTES = 2**23


class _BlockTask(NamedTuple):
    """One or more successive blocks for a worker to run."""

    blocks: range  # the numbers of the histories of one or more successive blocks
    before: HistorySums  # the histories of the first block that have already been run


class Accumulator:
    """Adds up the histories with these numbers, in order, until `is_enough` holds at the end of a block."""

    def __init__(self, plan: HistoryPlan, numbers: range, is_enough: Callable[[HistorySums], bool]) -> None:
        self._numbers, self._is_enough, self._zero = numbers, is_enough, zero_sums(plan)
        self._counted = self._zero, self._zero
        """The sums of the whole blocks, and of the finished histories of the next block.

        The pair is replaced in one step, so that it is consistent for other threads and after Ctrl-C.
        """
        self._begun: dict[int, HistorySums | InputError] = {}
        """Maps the first history of each block that is begun but not yet added to its sums or its error."""
        self._untaken, self._is_over = numbers, False
        self._lock = threading.Lock()

    @property
    def sums(self) -> HistorySums:
        """The sums of all histories that count so far."""
        whole, part = self._counted
        return whole.plus(part)

    def gather(self, compiled: CompiledSystem, plan: HistoryPlan, context: RunContext) -> HistorySums:
        """Resumes from the context's checkpoint, runs the remaining histories, and returns the sums."""
        context.track(
            "histories", (plan, self._numbers.start, self._numbers.stop), self._restore, self._record
        )
        if self._is_over or not self._untaken:
            return self.sums
        if context.cluster is None:
            self._gather_here(compiled, plan, context)
        else:
            self._gather_on(context.cluster, compiled, plan, context)
        return self.sums

    def _gather_here(self, compiled: CompiledSystem, plan: HistoryPlan, context: RunContext) -> None:
        """Runs the blocks on threads of this process."""

        def work(runner: Runner) -> None:
            while task := self._take(1):
                block, sums = task
                while sums.histories < len(block) and not self._is_over:
                    context.check()
                    try:
                        sums = runner.run(block[sums.histories :], sums)
                    except InputError as fault:
                        self._add(block.start, fault)
                        return
                    self._add(block.start, sums)

        def cancel() -> None:
            for runner in runners:
                runner.cancel()

        runners = [Runner(compiled, plan) for _ in range(min(context.threads, len(self._untaken[::BLOCK])))]
        run_in_threads(context, [functools.partial(work, runner) for runner in runners], cancel)

    def _gather_on(
        self, workers: cluster.Cluster, compiled: CompiledSystem, plan: HistoryPlan, context: RunContext
    ) -> None:
        """Runs the blocks on a cluster, in tasks whose size follows the measured speed."""
        size, most = 1, _MOST_TASK_BYTES // sum(array.nbytes for array in self._zero[2:]) + 1
        unfinished: list[_BlockTask] = []

        def planned_seconds() -> float:
            return min(cluster.TASK_SECONDS, context.deadline.seconds_left / 3)

        def take() -> tuple[_BlockTask, float] | None:
            if unfinished:
                unfinished.sort(key=lambda task: task.blocks.start)
                return unfinished.pop(0), 2 * planned_seconds()
            left = len(self._untaken) // BLOCK
            task = self._take(min(size, most, left // workers.threads + 1))
            return None if task is None else (task, 2 * planned_seconds())

        def give(order: tuple[_BlockTask, float], result: _BlockResults) -> bool:
            """Adds a worker's result, requeues its unfinished blocks, and says whether to stop."""
            nonlocal size
            rest, part = order[0].blocks, self._zero
            for fields in zip(*result.columns, strict=True):
                self._add(rest.start, sums := HistorySums(*fields))
                if sums.histories < len(rest[:BLOCK]):
                    part = sums
                else:
                    rest = rest[BLOCK:]
            if result.fault is not None:
                self._add(rest.start, result.fault)
            elif rest:
                unfinished.append(_BlockTask(rest, part))
            blocks = (len(order[0].blocks) - len(rest)) // BLOCK
            size = max(min(int(blocks * planned_seconds() / max(result.seconds, 1e-6)), 8 * blocks), 1)
            return self._is_over

        workers.spread(_run_blocks, (compiled, plan), take, give, context.check)

    def _take(self, count: int) -> _BlockTask | None:
        """Hands out up to `count` blocks. The first may be partly done, if it comes from a checkpoint."""
        with self._lock:
            if self._is_over or not self._untaken:
                return None
            blocks, self._untaken = self._untaken[: count * BLOCK], self._untaken[count * BLOCK :]
            whole, part = self._counted
            is_next = blocks.start == self._numbers.start + whole.histories
            return _BlockTask(blocks, part if is_next else self._zero)

    def _add(self, first: int, outcome: HistorySums | InputError) -> None:
        """Records the sums or the error of the block that begins at history `first`.

        Then it adds to the totals each recorded block whose earlier blocks are all finished.
        """
        with self._lock:
            self._begun[first] = outcome
            if isinstance(outcome, InputError):
                self._untaken = range(0)  # no later block can count
            while not self._is_over:
                whole, _ = self._counted
                block = self._numbers[whole.histories :][:BLOCK]
                if (sums := self._begun.pop(block.start, None)) is None:
                    return
                if isinstance(sums, InputError):
                    raise sums
                if sums.histories < len(block):
                    self._counted = whole, sums
                    return
                self._counted = (whole := whole.plus(sums)), self._zero
                self._is_over = self._is_enough(whole)

    def _record(self) -> Record:
        """Returns the sums as a checkpoint stores them."""
        whole, part = self._counted
        record = _record_of(whole)
        if part.histories:
            record["next_block"] = _record_of(part)
        return record

    def _restore(self, record: Record) -> None:
        whole, part = self._sums_of(record), self._zero
        if "next_block" in record:
            part = self._sums_of(record["next_block"])
        self._counted, self._untaken = (whole, part), self._numbers[whole.histories :]
        self._is_over = whole.histories > 0 and self._is_enough(whole)

    def _sums_of(self, record: Record) -> HistorySums:
        arrays = (
            np.array(record[key], np.float64).reshape(getattr(self._zero, key).shape)
            for key in HistorySums._fields[2:]
        )
        return HistorySums(int(record["histories"]), int(record["firings"]), *arrays)


def _record_of(sums: HistorySums) -> Record:
    return {key: np.asarray(value).tolist() for key, value in sums._asdict().items()}


class _BlockResults(NamedTuple):
    """The outcome of a task on a cluster."""

    columns: list[
        list[int] | np.ndarray
    ]  # for each field of `HistorySums`, its value in each block that was begun
    fault: InputError | None
    """The error that the next block met, if any."""
    seconds: float


def _run_blocks(shared: tuple[CompiledSystem, HistoryPlan], order: tuple[_BlockTask, float]) -> _BlockResults:
    """Runs a task on a worker for at most the given seconds. Its last block may be unfinished."""
    (rest, sums), seconds = order
    runner, start, zero = Runner(*shared), jit.clock(), zero_sums(shared[1])
    blocks, fault = [], None
    try:
        while rest:
            sums = runner.run(rest[sums.histories : BLOCK], sums)
            is_late = jit.clock() - start >= seconds
            if is_late or sums.histories == len(rest[:BLOCK]):
                blocks.append(sums)
                rest, sums = rest[BLOCK:], zero
            if is_late:
                break
    except InputError as error:
        fault = error
    # A few large arrays travel much faster than many small ones.
    columns = zip(*blocks, strict=True)
    packed = [np.stack(column) if isinstance(column[0], np.ndarray) else list(column) for column in columns]
    return _BlockResults(packed, fault, jit.clock() - start)
