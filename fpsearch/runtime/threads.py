"""Runs jobs in threads, so that the calling thread stays free to show progress and to see Ctrl-C."""

from __future__ import annotations

import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fpsearch.errors import Declined
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 3.0
"""Ctrl-C waits this long for threads. Only one that is compiling takes longer, and it holds no result."""


def run_in_threads(
    context: RunContext, jobs: Sequence[Callable[[], object]], stop: Callable[[], None] = lambda: None
) -> None:
    """Runs each job in a thread of its own, waits for all, and raises the error of one that failed.

    `stop` is for jobs that cannot check the context. Past the deadline it is called until they have ended.
    """
    errors: list[Exception] = []
    ended = [threading.Event() for _ in jobs]

    def guarded(job: Callable[[], object], end: threading.Event) -> None:
        try:
            job()
        except Stopped as error:
            errors.append(error)
        except Exception as error:
            errors.append(error)
            context.deadline.cancel()
        finally:
            end.set()

    def wait(until: float, tick: Callable[[], None]) -> None:
        for end in ended:
            while not end.wait(_POLL_SECONDS) and time.monotonic() < until:
                tick()
                if not context.deadline.seconds_left:
                    stop()

    try:
        for job, end in zip(jobs, ended, strict=True):
            threading.Thread(target=guarded, args=(job, end), daemon=True).start()
        wait(math.inf, context.tick)
    except BaseException:
        context.deadline.cancel()
        wait(time.monotonic() + _GRACE_SECONDS, lambda: None)
        raise
    if errors:
        raise min(errors, key=lambda error: isinstance(error, Stopped))


class Contender(NamedTuple):
    """A method in a race. `is_due` tells from the seconds since the race began whether it is to start."""

    method: Callable[[RunContext], None]
    is_due: Callable[[float], bool] = lambda seconds: True
    growth: int = 0
    """At the memory limit, the method for which this is greatest drops out first."""


def wait_for(lane: RunContext, is_due: Callable[[float], bool]) -> None:
    """Sleeps until `is_due` returns true for the lane's seconds. It raises `Stopped` at the deadline."""
    lane.check()
    while not is_due(lane.deadline.elapsed):
        time.sleep(_POLL_SECONDS / 4)
        lane.check()


def race(context: RunContext, contenders: Sequence[Contender]) -> bool:
    """Runs methods side by side until one finishes, and returns whether one did.

    Each starts when it is due, or when all before it have dropped out. The run then takes the name of the
    method that won. At the memory limit all may drop out, and the caller then has no proof.
    """
    lanes = context.lanes = [RunContext(context.threads, parent=context) for _ in contenders]
    for lane, contender in zip(lanes, contenders, strict=True):
        lane.growth = contender.growth
    winners: list[RunContext] = []
    ended: list[RunContext] = []

    def compete(contender: Contender, lane: RunContext) -> None:
        def is_due(seconds: float) -> bool:
            return contender.is_due(seconds) or all(other in ended for other in lanes[: lanes.index(lane)])

        with contextlib.suppress(Stopped, Declined):
            wait_for(lane, is_due)
            contender.method(lane)
            winners.append(lane)
            for other in lanes:
                other.deadline.cancel()
        lane.deadline.cancel()
        ended.append(lane)

    try:
        run_in_threads(
            context, [functools.partial(compete, *pair) for pair in zip(contenders, lanes, strict=True)]
        )
    finally:
        context.counters.method = (winners or lanes)[0].counters.method or context.counters.method
        context.lanes = []
    if not winners:
        context.check()
    return bool(winners)
