"""One search in a process of its own, so that its peak memory is its own and a blow-up harms nothing else."""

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


class Trial(NamedTuple):
    number: int  # of its model
    model: Model | Study
    options: Mapping[str, Any]


class Outcome(NamedTuple):
    result: Ranking | InputError | None  # None if the process died
    megabytes: float


def run(model: Model | Study, options: Mapping[str, Any]) -> Outcome:
    """A run that had to compile is repeated, since the compiler's memory is not the method's."""
    outcome, compiled = _run_once(model, options)
    return _run_once(model, options)[0] if compiled else outcome


def run_on_worker(_: None, trial: Trial) -> Outcome:
    from distributed import get_worker

    threads = trial.options.get("threads")
    return run(
        trial.model, {**trial.options, "threads": get_worker().state.nthreads if threads is None else threads}
    )


def _run_once(model: Model | Study, options: Mapping[str, Any]) -> tuple[Outcome, bool]:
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
    return Outcome(result, peak / 2**20), compiled


def _serve() -> None:
    model, options = pickle.load(sys.stdin.buffer)
    result: Ranking | InputError
    try:
        result = dataclasses.replace(search(model, **options), model=cast("Any", None))  # the parent has it
    except InputError as error:
        result = error
    pickle.dump((result, jit.has_compiled()), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
