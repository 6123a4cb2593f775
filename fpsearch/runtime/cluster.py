"""Spreads tasks over the workers of a Dask cluster. Dask runs a task again if its worker dies."""

from __future__ import annotations

import collections
import contextlib
import functools
import hashlib
import logging
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, TypeVar

from fpsearch.errors import InputError
from fpsearch.runtime import jit

TASK_SECONDS = 1.0
"""A task should take about this long, which is long beside a round trip and short beside a run."""

_ANSWER_SECONDS = 20

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_log = logging.getLogger(__name__)


class Cluster:
    """Runs tasks through a Dask client, and turns the cluster's failures into `InputError`."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._workers: dict[str, int] = {}
        self._due, self._has_warned = 0.0, False

    @property
    def threads(self) -> int:
        """The number of threads of all workers together, or 1 while there are no workers."""
        return max(sum(self._threads_by_worker().values()), 1)

    def spread(
        self,
        work: Callable[[S, T], R],
        shared: S,
        take: Callable[[], T | None],
        give: Callable[[T, R], bool | None],
        check: Callable[[], None],
        *,
        whole_workers: bool = False,
    ) -> None:
        """Runs `work(shared, task)` on the cluster for each task from `take`, and passes results to `give`.

        It ends when no task is left or `give` returns true. A task is taken only when a thread is free for
        it, or with `whole_workers` a whole worker, so it can carry what is known by then. `shared` goes to
        each worker once. `check` is called often, and may raise.
        """
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, tuple[str, T]] = {}
        in_hand: list[T] = []  # a task is taken ahead, so that the end is noticed even without workers
        busy = collections.Counter[str]()
        shared_data = self._submit(_SharedData, pickle.dumps((work, shared), protocol=4), _source_digest())
        try:
            while True:
                check()
                workers = self._threads_by_worker()
                free = [w for w, n in workers.items() for _ in range(busy[w], 1 if whole_workers else n)]
                if not (running or in_hand):
                    if (first := take()) is None:
                        return
                    in_hand.append(first)
                for worker in free:
                    if (task := in_hand.pop() if in_hand else take()) is None:
                        break
                    # Left to itself, Dask would queue all tasks on the worker that has the shared data.
                    future = self._submit(
                        _perform, shared_data, pickle.dumps(task), workers=[worker], allow_other_workers=True
                    )
                    running[future] = worker, task
                    busy[worker] += 1
                    future.add_done_callback(ended.put)
                with contextlib.suppress(queue.Empty):
                    worker, task = running.pop(future := ended.get(timeout=0.05))
                    busy[worker] -= 1
                    if give(task, self._result(future)):
                        return
        finally:
            for future in shared_data, *running:
                future.release()

    def _submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with self._failures(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, key=f"fpsearch-{uuid.uuid4().hex}", **options)

    def _result(self, future: Any) -> Any:
        with self._failures():
            return pickle.loads(future.result(timeout=10 * _ANSWER_SECONDS))

    def _threads_by_worker(self) -> dict[str, int]:
        """Returns the number of threads of each worker. It asks the scheduler at most once a second."""
        if time.monotonic() >= self._due:
            with self._failures():
                self._workers = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
            self._due = time.monotonic() + 1
            if not (self._workers or self._has_warned):
                _log.warning("Waiting for a worker to join the scheduler at %s.", self._address)
            self._has_warned = not self._workers
        return self._workers

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        """Turns any error from Dask within a block into an `InputError` that says what to do."""
        from distributed import KilledWorker

        try:
            yield
        except InputError:
            raise
        except KilledWorker:
            raise InputError("one task has ended several workers in turn; they may lack memory") from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise InputError(f"the Dask scheduler at {self._address} no longer answers") from None
            raise InputError(
                f"the cluster cannot run the work ({root_cause(error)}). The scheduler and every worker "
                "need the same fpsearch and Python as this machine"
            ) from None


def root_cause(error: BaseException) -> str:
    """Returns the first line of the error that began a chain of errors."""
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).strip().partition("\n")[0].rpartition(">: ")[2][:200] or type(error).__name__


@functools.cache
def _source_digest() -> str:
    """Returns a digest of fpsearch's source, since a version number would not tell two edits apart."""
    texts = (path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()


class _SharedData:
    """Carries what all tasks share to the workers as bytes, and unpickles it once on each.

    Dask's own serialisation would deliver arrays read-only, and Numba would compile every kernel again.
    """

    def __init__(self, content: bytes, source: str) -> None:
        self._content, self._source = content, source

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedData, (self._content, self._source)

    @functools.cached_property
    def unpickled(self) -> Any:
        if self._source != _source_digest():
            raise InputError("a worker has another fpsearch than this machine; install the same one on all")
        jit.expect_heavy_work()
        return pickle.loads(self._content)


def _perform(shared_data: _SharedData, task: bytes) -> bytes:
    """Runs one task on a worker, and returns its pickled result."""
    work, shared = shared_data.unpickled
    return pickle.dumps(work(shared, pickle.loads(task)))
