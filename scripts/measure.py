"""Times whole processes and finds the outside models, for all benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

MODELS = Path(__file__).resolve().parents[2] / "shared" / "models"
FPSEARCH = (sys.executable, "-m", "fpsearch")


class Run(NamedTuple):
    """The time, peak memory and output of one process."""

    seconds: float
    megabytes: float
    stdout: str
    stderr: str


def run(*command: object, repeat: int = 1, env: Mapping[str, str] | None = None) -> Run:
    """Runs a command `repeat` times and returns the fastest run. A failure ends the benchmark."""
    runs = []
    for _ in range(repeat):
        with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
            start = time.perf_counter()
            process = subprocess.Popen(
                list(map(str, command)), stdout=stdout, stderr=stderr, env={**os.environ, **(env or {})}
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            stdout.seek(0)
            stderr.seek(0)
            runs.append(Run(seconds, usage.ru_maxrss / 1024, stdout.read(), stderr.read()))
        if process.returncode:
            sys.exit(f"{command} failed: {runs[-1].stderr}")
    return min(runs)


def synthetic(family: str, size: int, folder: Path) -> Path:
    """Generates a synthetic model in the folder, unless it is there already, and returns its path."""
    generator = MODELS / "synthetic" / "generate.py"
    if not generator.exists():
        sys.exit("skipped: the outside models (../shared/models) are not here")
    path = folder / f"{family}-{size}.json"
    if not path.exists():
        path.write_text(run(sys.executable, generator, family, size, 1).stdout)
    return path


def row(*cells: object) -> None:
    """Prints a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    """Begins a Markdown table."""
    print()
    row(*cells)
    row(*["---"] * len(cells))
