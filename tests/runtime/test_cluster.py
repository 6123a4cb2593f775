"""Checks runs on a real scheduler and two worker processes on loopback against local runs."""

import contextlib
import json
import os
import socket
import subprocess
import sys

import pytest
from distributed import Client
from hypothesis import given, settings

import fpsearch
from fpsearch import InputError
from fpsearch.decisions.criticality import by_bnb, criticality
from fpsearch.runtime import cluster, scheduler
from fpsearch.worst_case.tree import worker_pool
from tests.runtime.test_stopped_simulation import UNEVEN
from tests.support import truth_tables
from tests.support.results import without_stats
from tests.support.simulators import pumps
from tests.support.strategies import searches
from tests.support.toy_evaluator import Station
from tests.worst_case.test_methods import check

few = settings(max_examples=10)


class Site:
    """Starts a scheduler and its workers as processes on this machine."""

    def __init__(self, folder, stack):
        self._stack, self._file = stack, folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        self.client = stack.enter_context(Client(scheduler_file=str(self._file), set_as_default=False))
        self.address, self.workers = self.client.scheduler.address, []

    def _start(self, *words):
        options = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", self._file
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *options], stderr=subprocess.DEVNULL
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def fill(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            self.workers.append(self._start("worker", "--nthreads", "1", "--no-nanny"))
        self.client.wait_for_workers(2, timeout=60)
        return self

    def tasks_done(self):
        return list(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    def killer(self, process):
        """Returns a progress callback that kills the process once both workers are well into the run."""
        before = self.tasks_done()

        def progress(_):
            if process.poll() is None and all(
                n > m + 2 for n, m in zip(self.tasks_done(), before, strict=True)
            ):
                process.kill()
                process.wait()

        return progress


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Site(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def site(standing, monkeypatch):
    monkeypatch.setattr(worker_pool, "LOCAL_SECONDS", 0)
    return standing.fill()


@few
@pytest.mark.parametrize("method", ["naive", "bnb", "auto"])
@given(searches(supply=False))
def test_search_against_brute_force(site, monkeypatch, method, case):
    monkeypatch.setattr(cluster, "TASK_SECONDS", 0)  # so that even these trees come back in parts
    check(case[0], case[1] | {"distinct": False}, method, scheduler=site.client)


@few
@given(truth_tables.trees(6))
def test_fault_trees(site, tree):
    there, here = (fpsearch.search(tree, max_order=3, scheduler=one) for one in (site.client, None))
    assert there.scenarios == here.scenarios


@pytest.mark.parametrize("words", ["criticality", "frontier", "harden --budget 2", "report"])
def test_each_analysis_from_the_command(site, run, words):
    words, before = f"{words} tutorial --max-order 2 --method naive --json", sum(site.tasks_done())
    there, here = run(f"{words} --scheduler {site.address}"), run(words)
    assert without_stats(json.loads(there.stdout)) == without_stats(json.loads(here.stdout))
    assert sum(site.tasks_done()) > before


@pytest.mark.parametrize("physics", ["capacity", "dc"])
def test_a_physics_travels(site, physics):
    grid, before = fpsearch.load("coastal-grid", physics=physics), sum(site.tasks_done())
    there, here = (fpsearch.search(grid, max_order=2, scheduler=one) for one in (site.client, None))
    assert there.scenarios == here.scenarios
    assert sum(site.tasks_done()) > before


def test_a_simulator_travels_and_its_crash_spares_the_workers(site):
    def loss(faulty):
        if faulty == {"P2", "P5"}:
            os._exit(1)
        return {name: int(name[1:]) for name in faulty}

    before, workers = sum(site.tasks_done()), set(site.client.nthreads())
    there, here = (
        fpsearch.search(pumps(6), physics=loss, max_order=2, scheduler=one) for one in (site.client, None)
    )
    assert (there.scenarios, there.unsolved) == (here.scenarios, here.unsolved)
    assert [one.primary for one in there.unsolved] == [("P2", "P5")]
    assert there.worst.losses == {"P5": 5, "P4": 4}
    assert sum(site.tasks_done()) > before
    assert set(site.client.nthreads()) == workers


def test_a_module_that_only_this_machine_has_travels(site, run, write, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("also_here.py", "def scale(): return 3")
    write("only_here.py", "import also_here\ndef loss(faulty): return also_here.scale() * len(faulty)")
    words = "search tutorial --max-order 1 --physics only_here:loss --json"
    there, here = (json.loads(run(words + more).stdout) for more in (f" --scheduler {site.address}", ""))
    assert there["proven"]
    assert there["scenarios"] == here["scenarios"]


def test_a_new_evaluator_travels(site):
    station, before = Station({f"P{n}": (0.1, n) for n in range(1, 8)}, demand=20), sum(site.tasks_done())
    there, here = (fpsearch.criticality(station, max_order=3, scheduler=one) for one in (site.client, None))
    assert there.rows == here.rows
    assert sum(site.tasks_done()) > before


@pytest.mark.parametrize("walked_sets", [0, 10**9])
def test_the_workers_find_each_incumbent(site, monkeypatch, walked_sets):
    model, options = fpsearch.generate(40, loopiness=0.2, varied=True, seed=4), {"p0": 0, "max_order": 3}
    expected = fpsearch.criticality(model, **options).rows
    monkeypatch.setattr(criticality, "WALKED_SETS", walked_sets)
    monkeypatch.setattr(by_bnb, "FEW_SETS_EACH", 0)
    assert fpsearch.criticality(model, **options, scheduler=site.client).rows == expected


@pytest.mark.parametrize(("method", "size", "order"), [("naive", 200, 4), ("bnb", 120, 6)])
def test_a_search_outlives_a_worker(site, monkeypatch, method, size, order):
    monkeypatch.setattr(cluster, "TASK_SECONDS", 0.05)
    model = fpsearch.generate(size, loopiness=0.2, varied=True)
    options = {"p0": 0, "max_order": order, "method": method, "presolve": False}
    here, victim = fpsearch.search(model, **options), site.workers[0]
    there = fpsearch.search(model, **options, scheduler=site.address, progress=site.killer(victim))
    assert victim.poll() is not None
    assert (there.scenarios, there.proven, there.bound) == (here.scenarios, True, here.bound)
    assert method == "bnb" or there.stats.evaluated == here.stats.evaluated


def test_a_simulation_outlives_a_worker(site, monkeypatch):
    monkeypatch.setattr(cluster, "TASK_SECONDS", 0.05)
    model, options = fpsearch.load("auto-test"), {"mission_time": 500, "histories": 1_500_500, "curve": 3}
    here, victim = fpsearch.simulate(model, **options), site.workers[0]
    there = fpsearch.simulate(model, **options, scheduler=site.client, progress=site.killer(victim))
    assert victim.poll() is not None
    assert there.to_dict() == here.to_dict()


def test_a_task_that_is_cut_off_within_a_block_goes_on_where_it_was(site, monkeypatch):
    monkeypatch.setattr(cluster, "TASK_SECONDS", 0)
    model, options, tasks = UNEVEN, {"mission_time": 200, "histories": 2500}, sum(site.tasks_done())
    assert fpsearch.simulate(model, **options, scheduler=site.client) == fpsearch.simulate(model, **options)
    assert sum(site.tasks_done()) > tasks + 10


@pytest.mark.parametrize("flags", ["--precision 0.02", "--rare --histories 3000"])
def test_simulate_from_the_command(site, run, flags):
    words, before = f"simulate auto-test --mission-time 500 {flags} --json", sum(site.tasks_done())
    assert run(f"{words} --scheduler {site.address} --checkpoint work.json").stdout == run(words).stdout
    assert sum(site.tasks_done()) > before


@pytest.mark.parametrize("rate", [1, 5e-6])  # met in the first history, and in the middle of a later task
def test_a_fault_of_the_model_comes_back_as_it_is(site, load, rate):
    model = load(
        f"""block B Integer n (init = 1); event e (delay = exponential({rate}));
        observer Boolean o = 1 / n > 2; transition e: n > 0 -> n := n - 1; end""",
        ".alt",
    )
    messages = set()
    for client in None, site.client:
        with pytest.raises(InputError) as error:
            fpsearch.simulate(model, mission_time=9, histories=10**6, scheduler=client)
        messages.add(str(error.value))
    assert len(messages) == 1


def test_compare(site, run):
    def rows(flags):
        result = run(f"compare wind-farm tutorial --max-order 2 --method naive --method dfg --json {flags}")
        return [(row["model"], row["method"], row["impact"]) for row in json.loads(result.stdout)["rows"]]

    before = site.tasks_done()
    assert rows(f"--scheduler {site.address}") == rows("")
    assert all(now > then for now, then in zip(site.tasks_done(), before, strict=True))


def test_a_worker_with_other_code_is_refused(site, monkeypatch):
    monkeypatch.setattr(cluster, "_source_digest", lambda: "other")
    with pytest.raises(InputError, match="another fpsearch"):
        fpsearch.search(fpsearch.load("wind-farm"), scheduler=site.client)


def test_without_workers_it_waits_and_without_its_scheduler_it_ends(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(worker_pool, "LOCAL_SECONDS", 0)
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 1)
    model = fpsearch.load("wind-farm")
    with contextlib.ExitStack() as stack:
        empty = Site(tmp_path, stack)
        empty.client.close()
        assert fpsearch.search(model, scheduler=empty.address, time_limit=0.3).stopped == "time limit"
        assert "Waiting for a worker" in caplog.text
        with pytest.raises(InputError, match="no longer answers"):
            fpsearch.search(model, scheduler=empty.address, progress=lambda _: empty.scheduler.kill())


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_is_not_there(run, monkeypatch, listens):
    assert scheduler._CONNECT_SECONDS <= 5
    monkeypatch.setattr(scheduler, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        result = run(f"search wind-farm --scheduler 127.0.0.1:{port.getsockname()[1]}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: no Dask scheduler answers at 127.0.0.1:")
    assert result.stderr.count("\n") == 1


def test_the_address_of_a_worker(site):
    with pytest.raises(InputError, match="that is a worker"):
        fpsearch.search(fpsearch.load("wind-farm"), scheduler=next(iter(site.client.nthreads())))


def test_without_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "fpsearch[cluster]"' in run("search wind-farm --scheduler 127.0.0.1:1").stderr
