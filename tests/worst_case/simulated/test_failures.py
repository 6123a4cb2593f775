"""Checks that a function which raises, hangs or kills its process costs only its own set."""

import functools
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
import types
from pathlib import Path

import psutil
import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.runtime import processes, worker_process
from fpsearch.runtime.code_digest import code_digest
from tests.support.simulators import Calls, pumps

BAD = {"P1", "P4"}
FAULTS = {
    "it raised ZeroDivisionError: division by zero (test_failures.py, line": lambda: 1 / 0,
    "it raised SystemExit: 3": lambda: sys.exit(3),
    "it returned NaN": lambda: math.nan,
    "it returned infinity for 'Town'": lambda: {"Town": math.inf},
    "it returned None, which is no number": lambda: None,
    "it returned '7', which is no number": lambda: "7",
    "its process ended with exit status 0": lambda: os._exit(0),
    "its process was killed by SIGKILL": lambda: os.kill(os.getpid(), signal.SIGKILL),
}


def failing(fault):
    return lambda faulty: fault() if faulty == BAD else sum(2 ** int(name[1:]) for name in faulty)


def assert_only_one_set_is_lost(ranking, reason):
    ((primary, said),) = [(one.primary, one.reason) for one in ranking.unsolved]
    assert primary == ("P1", "P4")
    assert said.startswith(reason)
    assert (ranking.proven, ranking.stopped, ranking.bound, ranking.status) == (
        False,
        None,
        None,
        "truncated",
    )
    assert len(ranking.scenarios) == 8 + 28 - 1


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_loses_no_other_work(tmp_path, reason):
    calls = Calls(tmp_path / "log", failing(FAULTS[reason]))
    assert_only_one_set_is_lost(fpsearch.search(pumps(8), physics=calls, max_order=2, top=99), reason)
    assert len(calls.sets) == len(set(calls.sets))


def ends_soon(process_id):
    for _ in range(200):
        try:
            if psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


def test_a_hang_is_ended_with_its_programs_and_files(tmp_path, monkeypatch):
    def hang():
        program = subprocess.Popen(["sleep", "1000"])
        (tmp_path / "traces").write_text(f"{program.pid} {tempfile.mkstemp()[1]}")
        program.wait()

    monkeypatch.setattr(processes, "_LEAST_PATIENCE", 1.5)
    monkeypatch.setattr(processes, "_SLOWEST_TIMES", 2)
    ranking = fpsearch.search(pumps(8), physics=failing(hang), max_order=2, top=99, threads=1)
    assert_only_one_set_is_lost(ranking, "it did not end within")
    program, file = (tmp_path / "traces").read_text().split()
    assert ends_soon(int(program))
    assert not Path(file).exists()


def test_patience_follows_the_slowest_call_and_the_time_limit():
    pace, limited = processes.Pace(), processes.Pace(time_limit=10)
    patience = [(pace.patience, limited.patience)]
    for seconds in 0.001, 0.001, 3:
        pace.observe(seconds)
        limited.observe(seconds)
        patience.append((pace.patience, limited.patience))
    assert patience == [(math.inf, math.inf), (600, 5), (20, 2), (150, 150)]
    assert processes.Pace(timeout=7).patience == 7


def test_the_time_limit_ends_a_call_that_hangs():
    ranking = fpsearch.search(pumps(2), physics=lambda faulty: time.sleep(1000), max_order=1, time_limit=0.2)
    assert (ranking.stopped, ranking.scenarios) == ("time limit", ())


@pytest.mark.parametrize("analysis", [fpsearch.criticality, fpsearch.frontier, fpsearch.report])
def test_no_analysis_is_proven_with_an_unsolved_set(analysis):
    result = analysis(pumps(6), physics=failing(lambda: math.nan), max_order=2)
    assert result.status == "truncated"
    assert result.to_dict()["unsolved"] == [{"primary": ["P1", "P4"], "reason": "it returned NaN"}]


def test_a_set_whose_subset_is_unsolved_is_still_listed():
    def loss(faulty):
        return math.nan if faulty == {"P0"} else len(faulty)

    report = fpsearch.report(pumps(2), physics=loss, max_order=2)
    assert report.ranking.worst.primary == ("P0", "P1")
    assert (report.criticality["P0"].alone, report.criticality["P1"].adds) == (None, None)
    assert not any(plan.proven for plan in report.hardening.plans)


def test_criticality_names_a_protected_function_whose_failure_is_unsolved():
    result = fpsearch.criticality(
        pumps(2), physics=lambda faulty: None if "P0" in faulty else 1, max_order=1, protect="P0"
    )
    assert (result.proven, [one.primary for one in result.unsolved]) == (False, [("P0",)])


def test_a_resumed_run_tries_an_unsolved_set_again(tmp_path):
    mended = tmp_path / "mended"
    options = {
        "physics": failing(lambda: 99 if mended.exists() else None),
        "checkpoint": tmp_path / "run.json",
    }
    assert not fpsearch.search(pumps(5), max_order=2, **options).proven
    mended.touch()
    ranking = fpsearch.search(pumps(5), max_order=2, **options)
    assert (ranking.proven, ranking.worst.impact, ranking.coverage.simulations) == (True, 99, 1)


def test_propagate_names_the_fault():
    with pytest.raises(InputError, match=r"no result for P1 \+ P4: its process ended"):
        fpsearch.propagate(pumps(5), ["P1", "P4"], physics=failing(lambda: os._exit(1)))


def test_the_work_is_shared_among_processes():
    ranking = fpsearch.search(
        pumps(6), physics=lambda faulty: {os.getpid(): len(faulty)}, max_order=1, threads=3
    )
    workers = {int(name) for scenario in ranking.scenarios for name in scenario.losses}
    assert len(workers - {os.getpid()}) == 3
    assert not any(map(psutil.pid_exists, workers))


def test_a_function_may_have_processes_of_its_own_and_end_them():
    def loss(faulty):
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[1000])
        child.start()
        time.sleep(0.05)
        child.terminate()
        child.join()
        return len(faulty) if child.exitcode == -signal.SIGTERM else None

    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # as the command does
    try:
        assert fpsearch.search(pumps(1), physics=loss, max_order=1).proven
    finally:
        signal.signal(signal.SIGTERM, previous)


def test_a_function_may_run_another_simulator():
    def loss(faulty):
        return fpsearch.propagate(pumps(2), faulty, physics=len).impact

    assert fpsearch.search(pumps(2), physics=loss, max_order=2, simulation_timeout=20).worst.impact == 2


def test_a_new_interpreter_takes_a_closure_where_there_is_no_fork(monkeypatch):
    monkeypatch.setattr(worker_process, "START_METHOD", "spawn")
    weights = {"P0": 1, "P1": 5}
    ranking = fpsearch.search(
        pumps(2), physics=lambda faulty: sum(map(weights.get, faulty)), max_order=2, threads=1
    )
    assert (ranking.proven, ranking.worst.impact) == (True, 6)


def test_workers_end_with_a_killed_parent(tmp_path):
    script = (
        "import fpsearch, os, time\n"
        "def loss(faulty):\n"
        "    print(os.getpid())\n"
        "    time.sleep(1000)\n"
        "fpsearch.search(fpsearch.load('tutorial'), physics=loss, max_order=1)\n"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        worker = int(parent.stderr.readline())
        parent.kill()
    assert ends_soon(worker)


def defined(source):
    exec(source, namespace := {"__name__": "own", "functools": functools})
    return code_digest(namespace["loss"])


@pytest.mark.parametrize(
    "source",
    [
        "def loss(faulty): return {}",
        "def loss(faulty, scale={}): return scale",
        "SCALE = {}\ndef loss(faulty): return sum(SCALE for _ in faulty)",
        "def part(): return {}\ndef loss(faulty): return part() + loss(faulty)",
        "@functools.cache\ndef part(): return {}\ndef loss(faulty): return part()",
        "def scaled(scale, faulty): return scale\nloss = functools.partial(scaled, {})",
        "class Grid:\n def __call__(self, faulty): return self.scale\nloss = Grid()\nloss.scale = {}",
        "class Grid:\n def loss(self, faulty): return {}\nloss = Grid().loss",
    ],
)
def test_the_digest_of_a_function_follows_its_meaning(source):
    assert defined(source.format(1)) == defined("\n# A comment.\nOTHER = 5\n" + source.format(1))
    assert defined(source.format(1)) != defined(source.format(2))


@pytest.mark.parametrize(
    "source",
    [
        "import own_part\ndef loss(faulty): return own_part.part()",
        "from own_part import part\ndef loss(faulty): return part()",
    ],
)
def test_the_digest_follows_the_users_other_modules(monkeypatch, source):
    digests = set()
    for number in 1, 2:
        module = types.ModuleType("own_part")
        module.__file__ = "own_part.py"
        exec(f"def part(): return {number}", vars(module))
        monkeypatch.setitem(sys.modules, "own_part", module)
        digests.add(defined(source))
    assert len(digests) == 2
