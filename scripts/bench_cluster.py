"""Times jobs of about a minute on one Dask worker and on two, and prints the sizes of their tasks."""

import argparse
import contextlib
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from distributed import Client
from measure import row, synthetic

import fpsearch
from fpsearch.runtime.cluster import Cluster

tasks: list[tuple[float, int]] = []
"""Each entry has the seconds from taking a task to its result, and the pickled size of both."""


def recorded(self, work, shared, take, give, check, spread=Cluster.spread):  # noqa: ANN001, ANN201
    """Stands in for `Cluster.spread`, and records the time and the size of each task."""
    starts = {}

    def taken() -> object:
        starts[id(task := take())] = time.perf_counter()
        return task

    def given(task: object, result: object) -> object:
        tasks.append((time.perf_counter() - starts[id(task)], len(pickle.dumps((task, result)))))
        return give(task, result)

    return spread(self, work, shared, taken, given, check)


def start(stack: contextlib.ExitStack, folder: Path, *words: str) -> subprocess.Popen:
    """Starts a local Dask scheduler or worker, which is killed when the stack closes."""
    options = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", folder / "scheduler.json"
    process = subprocess.Popen([sys.executable, "-m", "dask", *words, *options], stderr=subprocess.DEVNULL)
    stack.callback(process.kill)
    return process


def timed(job: object, **options: object) -> tuple[float, object]:
    """Returns the seconds that a job takes, and the part of its result that must be the same on a cluster."""
    begin, result = time.perf_counter(), job(**options)
    return time.perf_counter() - begin, getattr(result, "scenarios", result)


def main(folder: Path, stack: contextlib.ExitStack) -> None:
    model, system = fpsearch.load(synthetic("layered", 1000, folder)), fpsearch.load("auto-test")
    small = fpsearch.load(synthetic("layered", 660, folder))
    jobs = {
        "`naive`, layered-660, order 4": lambda **o: fpsearch.search(
            small, p0=0, max_order=4, method="naive", **o
        ),
        "`bnb`, layered-1000, order 10": lambda **o: fpsearch.search(
            model, p0=0, max_order=10, method="bnb", **o
        ),
        "`simulate`, auto-test, 2e8 histories": lambda **o: fpsearch.simulate(
            system, mission_time=500, histories=200_000_000, **o
        ),
    }
    Cluster.spread = recorded
    scheduler = start(stack, folder, "scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
    client = stack.enter_context(Client(scheduler_file=str(folder / "scheduler.json")))
    times: dict[str, list[float]] = {name: [] for name in jobs}
    row(
        "job",
        "one worker",
        "two",
        "ratio",
        "two threads, with a checkpoint",
        "tasks",
        "median",
        "longest",
        "bytes",
        "cost",
    )
    for workers in 1, 2:
        start(stack, folder, "worker", "--nthreads", "1", "--no-nanny")
        client.wait_for_workers(workers)
        for number, (name, job) in enumerate(jobs.items()):
            for place in None, client:  # compiles the kernels, and loads them
                job(scheduler=place, time_limit=3)
            tasks.clear()
            before = sum(psutil.Process(scheduler.pid).cpu_times()[:2]) + time.process_time()
            seconds, answer = timed(job, scheduler=client, threads=1)
            cost = sum(psutil.Process(scheduler.pid).cpu_times()[:2]) + time.process_time() - before
            times[name].append(seconds)
            if workers == 2:
                local, expected = timed(job, threads=2, checkpoint=folder / f"{number}.json")
                if answer != expected:
                    sys.exit(f"{name}: the cluster's answer differs")
                lengths, sizes = zip(*tasks, strict=True)
                row(
                    name,
                    *(f"{one:.1f} s" for one in times[name]),
                    f"{times[name][0] / seconds:.2f}",
                    f"{local:.1f} s",
                    len(tasks),
                    f"{statistics.median(lengths):.2f} s",
                    f"{max(lengths):.2f} s",
                    f"{statistics.median(sizes) / 1000:,.1f} kB",
                    f"{cost / len(tasks) * 1000:.0f} ms",
                )


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as cleanup:
        main(Path(name), cleanup)
