"""A worker process runs code that may crash or hang, so that only this one process is lost if it does.

On Linux it is forked, and so sees the user's modules exactly as they are. Elsewhere it is a new interpreter,
which gets the work by cloudpickle.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from fpsearch.runtime.portable import Portable

START_METHOD = "fork" if sys.platform == "linux" else "spawn"

_BATCH_SECONDS = 0.2
"""A worker hands back the rest of a batch that takes longer, since other workers may be idle."""
_EXIT_SECONDS = 1.0

_start_lock = threading.Lock()


class Reply(NamedTuple):
    """The result of one task of a batch, and the seconds that it took."""

    result: Any
    seconds: float
    ends_batch: bool


class WorkerProcess:
    """Calls `work` for each task of the batches that it is sent, and replies after each task.

    It leads a process group, so Ctrl-C does not reach it, and programs that it starts are ended with it. It
    has a folder of its own for temporary files.
    """

    def __init__(self, work: Callable[[Any], Any]) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        self.batch: list[Any] = []
        """The tasks that it has not yet answered. It is at work on the first."""
        self.busy_since = 0.0
        if START_METHOD != "fork" and not isinstance(work, Portable):
            work = Portable(work)
        self._folder = tempfile.mkdtemp(prefix="fpsearch-")
        with _start_lock:
            self.connection, other_end = context.Pipe()
            self._process = context.Process(target=_serve, args=(work, other_end, self._folder), daemon=False)
            _start(self._process)
            other_end.close()

    @property
    def is_alive(self) -> bool:
        return bool(self._process.is_alive())

    def send(self, batch: Sequence[Any]) -> None:
        self.batch, self.busy_since = list(batch), time.monotonic()
        with contextlib.suppress(OSError):  # The process has died, which `receive` reports.
            self.connection.send(self.batch)

    def receive(self) -> Reply | None:
        """Returns the next reply, or None if the process has died."""
        try:
            reply: Reply = self.connection.recv()
        except (EOFError, OSError):
            return None
        self.busy_since = time.monotonic()
        return reply

    def cause_of_death(self) -> str:
        """Returns words such as "its process was killed by SIGSEGV"."""
        self._process.join(_EXIT_SECONDS)
        status = self._process.exitcode
        if status is None:
            return "its process stopped answering"
        if status >= 0:
            return f"its process ended with exit status {status}"
        names = {member.value: member.name for member in signal.Signals}
        return f"its process was killed by {names.get(-status, f'signal {-status}')}"

    def close(self) -> None:
        """Ends the process, at once if it is at work, and removes its temporary files."""
        try:
            if not self.batch:
                self.send([])
                self._process.join(_EXIT_SECONDS)
        finally:
            _kill_group(self._process.pid)
            self._process.kill()
            self._process.join()
            self.connection.close()
            shutil.rmtree(self._folder, ignore_errors=True)


def _start(process: Any) -> None:
    """Starts a process, even from a daemon such as a Dask worker, which Python would not let have one."""
    current = multiprocessing.current_process()
    is_daemon = current.daemon
    try:
        if is_daemon:
            current.daemon = False
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            process.start()
    finally:
        if is_daemon:
            current.daemon = True


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _serve(work: Callable[[Any], Any], connection: Connection, folder: str) -> None:
    """Runs in the worker, until it gets an empty batch or its parent is gone."""
    if _start_lock.locked():  # It was held during the fork, and the work may start workers of its own.
        _start_lock.release()
    _isolate(folder)
    with contextlib.suppress(EOFError, OSError):
        while batch := connection.recv():
            batch_start = time.monotonic()
            for number, task in enumerate(batch, 1):
                start = time.monotonic()
                result = work(task)
                end = time.monotonic()
                ends_batch = number == len(batch) or end - batch_start > _BATCH_SECONDS
                connection.send(Reply(result, end - start, ends_batch))
                if ends_batch:
                    break
    shutil.rmtree(folder, ignore_errors=True)


def _isolate(folder: str) -> None:
    """Keeps the worker away from Ctrl-C, from standard output and from the shared temporary folder."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # as the processes that the work may start expect
    if hasattr(os, "setsid"):
        os.setsid()
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        os.dup2(2, 1)
        sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="replace", closefd=False)
    tempfile.tempdir = os.environ["TMPDIR"] = folder
    threading.Thread(target=_end_with_parent, args=(folder,), daemon=True).start()


def _end_with_parent(folder: str) -> None:
    """Ends the worker and all that it has started if its parent is killed."""
    parent, first_id = multiprocessing.parent_process(), os.getppid()
    while parent is not None and parent.is_alive() and os.getppid() == first_id:
        time.sleep(0.5)
    shutil.rmtree(folder, ignore_errors=True)
    _kill_group(os.getpid())
    os._exit(1)
