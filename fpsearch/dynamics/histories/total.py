"""Gets blocks of histories run, by threads or by a cluster, and adds them up.

Blocks are added in their order, whichever ends first. So the sums are the same to the last bit, wherever the
blocks ran and however often the run was resumed. A fault of the model waits for its block's turn too.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fpsearch.dynamics.histories import kernel as k
from fpsearch.dynamics.histories.runner import Runner, Sums, no_sums
from fpsearch.errors import InputError
from fpsearch.gts.engine.machine import Machine
from fpsearch.running import cluster, jit
from fpsearch.running.checkpoint import Record
from fpsearch.running.watch import Watch

BLOCK = 1000

_MOST_TASK_BYTES = 2**23


class Total:
    """Of the histories with these numbers, from the first on, until `is_enough`."""

    def __init__(self, plan: k.Plan, numbers: range, is_enough: Callable[[Sums], bool]) -> None:
        self.sums = no_sums(plan)
        """Replaced in one step, so that it is whole for other threads and after Ctrl-C."""
        self._numbers, self._is_enough = numbers, is_enough
        self._handed_out, self._is_over = 0, False
        self._ended: dict[int, Sums | InputError] = {}
        self._lock = threading.Lock()

    def gather(self, machine: Machine, plan: k.Plan, watch: Watch) -> Sums:
        watch.track("histories", (plan, self._numbers.start, self._numbers.stop), self._restore, self._record)
        if self._is_over or self._handed_out == len(self._numbers):
            return self.sums
        if watch.cluster is None:
            self._gather_here(machine, plan, watch)
        else:
            self._gather_on(watch.cluster, machine, plan, watch)
        return self.sums

    def _gather_here(self, machine: Machine, plan: k.Plan, watch: Watch) -> None:
        def work(runner: Runner) -> None:
            while block := self._take(1):
                self._add(block.start, _outcome(runner, block, watch.check))

        def cancel() -> None:
            for runner in runners:
                runner.cancel()

        runners = [Runner(machine, plan) for _ in range(min(watch.threads, -(-len(self._numbers) // BLOCK)))]
        watch.run([functools.partial(work, runner) for runner in runners], cancel)

    def _gather_on(self, workers: cluster.Cluster, machine: Machine, plan: k.Plan, watch: Watch) -> None:
        size, most = 1, _MOST_TASK_BYTES // sum(array.nbytes for array in self.sums[2:]) + 1

        def take() -> range | None:
            left = (len(self._numbers) - self._handed_out) // BLOCK
            return self._take(min(size, most, left // workers.threads + 1)) or None

        def give(numbers: range, result: _Result) -> bool:
            nonlocal size
            sums = [Sums(*fields) for fields in zip(*result.columns, strict=True)]
            outcomes: list[Sums | InputError] = [*sums, *result.faults]
            for first, outcome in zip(numbers[::BLOCK], outcomes, strict=not result.faults):
                self._add(first, outcome)
            blocks, seconds = len(numbers[::BLOCK]), min(cluster.TASK_SECONDS, watch.seconds_left / 2)
            size = max(min(int(blocks * seconds / max(result.seconds, 1e-6)), 8 * blocks), 1)
            return self._is_over

        workers.spread(_run_blocks, (machine, plan), take, give, watch.check)

    def _take(self, blocks: int) -> range:
        with self._lock:
            numbers = range(0) if self._is_over else self._numbers[self._handed_out :][: blocks * BLOCK]
            self._handed_out += len(numbers)
            return numbers

    def _add(self, first: int, outcome: Sums | InputError) -> None:
        with self._lock:
            self._ended[first - self._numbers.start] = outcome
            if isinstance(outcome, InputError):
                self._handed_out = len(self._numbers)  # no later block can count
            while not self._is_over and self.sums.histories in self._ended:
                if isinstance(block := self._ended.pop(self.sums.histories), InputError):
                    raise block
                self.sums = self.sums.plus(block)
                self._is_over = self._is_enough(self.sums)

    def _record(self) -> Record:
        return {key: np.asarray(value).tolist() for key, value in self.sums._asdict().items()}

    def _restore(self, record: Record) -> None:
        arrays = (np.reshape(record[key], getattr(self.sums, key).shape) for key in Sums._fields[2:])
        self.sums = Sums(int(record["histories"]), int(record["firings"]), *arrays)
        self._handed_out = self.sums.histories
        self._is_over = self.sums.histories > 0 and self._is_enough(self.sums)


def _outcome(runner: Runner, block: range, check: Callable[[], None]) -> Sums | InputError:
    """After a fault the runner is of no more use."""
    try:
        return runner.run(block, check)
    except InputError as fault:
        return fault


class _Result(NamedTuple):
    columns: list[list[int] | np.ndarray]  # for each field of `Sums`, its value in each block
    faults: list[InputError]  # of the block after those, if it met one
    seconds: float


def _run_blocks(shared: tuple[Machine, k.Plan], numbers: range) -> _Result:
    """On a worker. A few large arrays travel much faster than many small ones."""
    runner, start = Runner(*shared), jit.clock()
    blocks, faults = [], []
    for at in range(0, len(numbers), BLOCK):
        if isinstance(outcome := _outcome(runner, numbers[at : at + BLOCK], lambda: None), InputError):
            faults.append(outcome)
            break
        blocks.append(outcome)
    columns = zip(*blocks, strict=True)
    packed = [np.stack(column) if isinstance(column[0], np.ndarray) else list(column) for column in columns]
    return _Result(packed, faults, jit.clock() - start)
