"""What the benchmarks share: timing whole processes, and the outside models."""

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
    seconds: float
    megabytes: float
    stdout: str
    stderr: str


def run(*command: object, repeat: int = 1, env: Mapping[str, str] | None = None) -> Run:
    """The fastest of some runs, with its peak memory."""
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
    generator = MODELS / "synthetic" / "generate.py"
    if not generator.exists():
        sys.exit("skipped: the outside models (../shared/models) are not here")
    path = folder / f"{family}-{size}.json"
    if not path.exists():
        path.write_text(run(sys.executable, generator, family, size, 1).stdout)
    return path


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
