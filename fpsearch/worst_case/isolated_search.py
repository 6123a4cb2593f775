"""Runs a search in a process of its own, so that its memory can be measured and a crash harms no other."""

from __future__ import annotations

import contextlib
import dataclasses
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

from fpsearch.errors import InputError
from fpsearch.model.kinds import Model
from fpsearch.model.study import Study
from fpsearch.runtime import jit
from fpsearch.worst_case.ranking import Ranking
from fpsearch.worst_case.search import search


class SearchRequest(NamedTuple):
    """One search of a comparison, to be run on a cluster worker or on this machine."""

    number: int  # the position of its model in the comparison
    model: Model | Study
    options: Mapping[str, Any]


class IsolatedRun(NamedTuple):
    """Holds the result of a search, and the peak memory of its process."""

    result: Ranking | InputError | None  # None if the process died
    megabytes: float


def run(model: Model | Study, options: Mapping[str, Any]) -> IsolatedRun:
    """Runs a search. It repeats one that had to compile, so as not to count the compiler's memory."""
    outcome, compiled = _run_once(model, options)
    return _run_once(model, options)[0] if compiled else outcome


def run_on_worker(_: None, request: SearchRequest) -> IsolatedRun:
    """Runs a search on a cluster worker, by default with all the threads of that worker."""
    from distributed import get_worker

    threads = request.options.get("threads")
    if threads is None:
        threads = get_worker().state.nthreads
    return run(request.model, {**request.options, "threads": threads})


def _run_once(model: Model | Study, options: Mapping[str, Any]) -> tuple[IsolatedRun, bool]:
    """Runs a search in a child process. Returns its outcome, and whether it had to compile."""
    import psutil

    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as reply:
        pickle.dump((model, options), request)
        request.seek(0)
        # Ctrl-C is to reach only the parent, and -P keeps the user's folder off the import path.
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=request, stdout=reply, start_new_session=True) as child:
            peak = 0
            try:
                with contextlib.suppress(psutil.Error):
                    process = psutil.Process(child.pid)
                    while child.poll() is None:
                        time.sleep(0.01)
                        peak = max(peak, process.memory_info().rss)
                child.wait()
            finally:
                child.kill()
        reply.seek(0)
        result, compiled = (None, False) if child.returncode else pickle.load(reply)
    return IsolatedRun(result, peak / 2**20), compiled


def _serve() -> None:
    """Runs in the child. It reads the request from standard input, and writes the reply to the output."""
    model, options = pickle.load(sys.stdin.buffer)
    result: Ranking | InputError
    try:
        result = dataclasses.replace(search(model, **options), model=cast("Any", None))  # the parent has it
    except InputError as error:
        result = error
    pickle.dump((result, jit.has_compiled()), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
