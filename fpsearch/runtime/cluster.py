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
"""What a task should take: long beside a round trip, and short beside a run."""

_ANSWER_SECONDS = 20

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_log = logging.getLogger(__name__)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._workers: dict[str, int] = {}
        self._due, self._has_warned = 0.0, False

    @property
    def threads(self) -> int:
        """Of all workers together, or 1 while there are none."""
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
        """Runs `work` on each task that `take` hands out, until none is left or `give` returns true.

        A task is taken only when a thread is free for it, or a whole worker, so it can carry what is known
        by then. `shared` goes to each worker once. `check` is called often, and may raise.
        """
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, tuple[str, T]] = {}
        in_hand: list[T] = []  # so that the end is seen also when no worker is left
        load = collections.Counter[str]()
        parcel = self._submit(_Parcel, pickle.dumps((work, shared), protocol=4), _source_digest())
        try:
            while True:
                check()
                workers = self._threads_by_worker()
                free = [w for w, n in workers.items() for _ in range(load[w], 1 if whole_workers else n)]
                if not (running or in_hand):
                    if (first := take()) is None:
                        return
                    in_hand.append(first)
                for worker in free:
                    if (task := in_hand.pop() if in_hand else take()) is None:
                        break
                    # Left to itself, Dask would queue all tasks on the worker that has the parcel.
                    future = self._submit(
                        _perform, parcel, pickle.dumps(task), workers=[worker], allow_other_workers=True
                    )
                    running[future] = worker, task
                    load[worker] += 1
                    future.add_done_callback(ended.put)
                with contextlib.suppress(queue.Empty):
                    worker, task = running.pop(future := ended.get(timeout=0.05))
                    load[worker] -= 1
                    if give(task, self._result(future)):
                        return
        finally:
            for future in parcel, *running:
                future.release()

    def _submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with self._failures(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, key=f"fpsearch-{uuid.uuid4().hex}", **options)

    def _result(self, future: Any) -> Any:
        with self._failures():
            return pickle.loads(future.result(timeout=10 * _ANSWER_SECONDS))

    def _threads_by_worker(self) -> dict[str, int]:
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
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).strip().partition("\n")[0].rpartition(">: ")[2][:200] or type(error).__name__


@functools.cache
def _source_digest() -> str:
    """A version number would not tell two states of the source apart."""
    texts = (path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()


class _Parcel:
    """Travels between workers as bytes, and is opened once on each.

    Dask's own way would deliver arrays read-only, and Numba would compile every kernel again for those.
    """

    def __init__(self, content: bytes, source: str) -> None:
        self._content, self._source = content, source

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._content, self._source)

    @functools.cached_property
    def opened(self) -> Any:
        if self._source != _source_digest():
            raise InputError("a worker has another fpsearch than this machine; install the same one on all")
        jit.expect_heavy_work()
        return pickle.loads(self._content)


def _perform(parcel: _Parcel, task: bytes) -> bytes:
    work, shared = parcel.opened
    return pickle.dumps(work(shared, pickle.loads(task)))
