"""Shows progress on standard error: as a live line on a terminal, and otherwise as occasional log lines."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator

from fpsearch.model.names import visible
from fpsearch.output.text.measure import amount
from fpsearch.runtime.progress import Progress

_QUIET_SECONDS = 0.5
_LOG_SECONDS = 5
_WITHOUT_PARTIAL_RESULT = "bdd", "runs", "chain"


@contextlib.contextmanager
def display() -> Iterator[Callable[[Progress], None]]:
    """Yields the callback to pass to an analysis as `progress`."""
    if not sys.stderr.isatty():
        yield _logger()
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(
        Text(), console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    ) as live:

        def show(progress: Progress) -> None:
            if progress.seconds > _QUIET_SECONDS:
                hint = ". Ctrl-C stops with the best so far."
                if progress.method in _WITHOUT_PARTIAL_RESULT:
                    hint = ""
                live.update(Text(_line(progress) + hint), refresh=True)

        yield show


def _logger() -> Callable[[Progress], None]:
    """Returns a callback that prints a line at intervals which grow from five seconds to a minute."""
    due, latest = float(_LOG_SECONDS), 0.0

    def log(progress: Progress) -> None:
        nonlocal due, latest
        if progress.seconds < latest:  # A new run has begun.
            due = _LOG_SECONDS
        latest = progress.seconds
        if progress.seconds >= due:
            due = progress.seconds + min(max(_LOG_SECONDS, progress.seconds / 4), 60)
            print(_line(progress), file=sys.stderr)

    return log


def _line(progress: Progress) -> str:
    """Describes the progress in one line, with the figures that its method has."""
    task = f" ({visible(progress.task)})" if progress.task else ""
    parts = [f"{progress.method}{task}: {progress.seconds:.0f} s"]
    if progress.method == "bdd":
        return f"{parts[0]}, {progress.evaluated / 1e6:,.0f} million steps"
    if progress.method == "runs" and progress.bound is None:
        return f"{parts[0]}, {progress.evaluated:,} firings"
    if progress.method in ("chain", "histories"):
        return parts[0]
    if progress.fraction is not None:
        parts.append(f"about {progress.fraction:.0%} done")
    if progress.seconds_left is not None:
        parts.append(f"about {_duration(progress.seconds_left)} left")
    parts.append(
        "nothing found yet" if progress.impact is None else f"worst so far {amount(progress.impact)}"
    )
    if progress.bound is not None:
        parts.append(f"at most {amount(progress.bound)}")
    return ", ".join(parts)


def _duration(seconds: float) -> str:
    """Writes a time in the largest unit of which it has two or more."""
    for unit, length in ("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
