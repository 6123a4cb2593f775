"""Checks that a run which is cut off at any point and resumed equals one that is not."""

import functools
import itertools
import json
import os
import signal
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError
from fpsearch.decisions.criticality import by_bnb, criticality, incumbents
from fpsearch.dynamics.simulation.runner import Runner
from fpsearch.runtime import checkpoint
from fpsearch.runtime.digest import digest
from fpsearch.support import files
from fpsearch.worst_case.methods import auto, naive
from fpsearch.worst_case.presolve.supply import shrink
from fpsearch.worst_case.tree.worker_pool import WorkerPool
from tests.support import killed_command, oracle, truth_tables
from tests.support.results import findings
from tests.support.strategies import network_searches, searches

few = settings(max_examples=settings.default.max_examples // 4)


class Crash(Exception):
    pass


@pytest.fixture
def crashing(monkeypatch, tmp_path):
    """Runs a job again and again. Each time it dies after some steps, and the file is as it then was."""
    path, state = tmp_path / "work.json", {}

    def wrap(owner, name):
        def step(*arguments):
            result = original(*arguments)
            if state and (steps := next(state["steps"])) == 0:
                state["checkpoint"].save()
                state["text"] = path.read_text()
            if state and steps <= 0:
                raise Crash
            return result

        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, step)

    def opened(self, *arguments):
        state["checkpoint"] = self
        start(self, *arguments)

    def run(job, steps):
        path.unlink(missing_ok=True)
        for crashes in range(1000):
            state["steps"] = itertools.count(steps + crashes * crashes, -1)
            try:
                return job(checkpoint=path), crashes
            except Crash:
                path.write_text(state["text"])
            finally:
                state.clear()
        pytest.fail("the job makes no progress")

    start = checkpoint.Checkpoint.__init__
    monkeypatch.setattr(checkpoint.Checkpoint, "__init__", opened)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    wrap(WorkerPool, "_settle")
    wrap(Runner, "run")
    return run


def check_search(crashing, functions, options, steps, **more):
    model = fpsearch.FunctionModel(functions)
    ranking, _ = crashing(lambda **file: fpsearch.search(model, **options, **more, **file), steps)
    expected = oracle.ranking(functions, **{"interacting": more["method"] == "dfg", **options})
    assert [(s.impact, s.primary, set(s.failed)) for s in ranking.scenarios] == expected
    assert ranking.stopped is None


@few
@pytest.mark.parametrize("method", ["naive", "bnb", "dfg", "auto"])
@given(searches(supply=False), st.integers(0, 5))
def test_a_search_may_die_anywhere(crashing, splits, method, case, steps):
    check_search(crashing, *case, steps, method=method, presolve=False)


@few
@given(network_searches(), st.integers(0, 5))
def test_a_presolved_network_may_die_anywhere(crashing, splits, monkeypatch, case, steps):
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    check_search(crashing, *case, steps, method="naive", threads=2)


@few
@given(truth_tables.trees(6))
def test_a_fault_tree_may_die_anywhere(crashing, splits, tree):
    resumed, _ = crashing(lambda **file: fpsearch.search(tree, max_order=3, **file), 1)
    assert resumed.scenarios == fpsearch.search(tree, max_order=3).scenarios


ANALYSES = {
    "criticality": fpsearch.criticality,
    "frontier": fpsearch.frontier,
    "harden": functools.partial(fpsearch.harden, budget=2),
    "report": fpsearch.report,
}


@settings(max_examples=settings.default.max_examples // 15)
@pytest.mark.parametrize("name", ANALYSES)
@given(searches(largest=7), st.integers(0, 5))
def test_an_analysis_may_die_anywhere(crashing, splits, name, case, steps):
    analyse = functools.partial(ANALYSES[name], fpsearch.FunctionModel(case[0]), **case[1])
    resumed, _ = crashing(analyse, steps)
    assert findings(resumed) == findings(analyse())


@pytest.mark.parametrize("physics", ["capacity", "dc"])
@pytest.mark.parametrize("analyse", [fpsearch.search, ANALYSES["harden"]], ids=["search", "harden"])
def test_a_physics_may_die_anywhere(crashing, splits, physics, analyse):
    analyse = functools.partial(analyse, fpsearch.load("coastal-grid"), max_order=2, physics=physics)
    resumed, crashes = crashing(analyse, 2)
    assert findings(resumed) == findings(analyse())
    assert crashes > 1


def test_a_checkpoint_belongs_to_its_physics_and_capacities(tmp_path):
    grid, options = fpsearch.load("coastal-grid"), {"max_order": 1, "checkpoint": tmp_path / "work.json"}
    fpsearch.search(grid, physics="capacity", **options)
    with pytest.raises(fpsearch.InputError, match='physics was "capacity"'):
        fpsearch.search(grid, physics="connectivity", **options)
    weaker = fpsearch.load("coastal-grid", attributes={"Peaker": {"capacity": 1}})
    with pytest.raises(fpsearch.InputError, match="digest of ratings and demands"):
        fpsearch.search(weaker, physics="capacity", **options)


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_keeps_its_work(crashing, splits, name):
    analyse = functools.partial(ANALYSES[name], fpsearch.load("tutorial"), max_order=3, p0=0, method="naive")
    expected, whole = findings(analyse()), len(splits)
    resumed, crashes = crashing(analyse, 10)
    assert findings(resumed) == expected
    assert crashes > 2
    assert len(splits) - whole < 1.2 * whole


@pytest.mark.parametrize("name", ANALYSES)
def test_a_finished_analysis_is_not_searched_again(splits, tmp_path, name):
    model, path = fpsearch.load("tutorial"), tmp_path / "work.json"
    expected = findings(ANALYSES[name](model, max_order=2, checkpoint=path))
    splits.clear()
    assert findings(ANALYSES[name](model, max_order=2, checkpoint=path)) == expected
    assert splits == []


@pytest.mark.parametrize("by_cut_sets", [True, False])
def test_criticality_by_branch_and_bound_keeps_its_work(by_cut_sets, crashing, splits, monkeypatch):
    model = fpsearch.generate(25, loopiness=0.2, varied=True, seed=4)
    expected = fpsearch.criticality(model, p0=0, max_order=3, method="naive").rows
    monkeypatch.setattr(criticality, "WALKED_SETS", 0)
    monkeypatch.setattr(by_bnb, "FEW_SETS_EACH", 0)
    monkeypatch.setattr(criticality, "QUICKLY_WALKED_SETS", 0)
    monkeypatch.setattr(criticality, "prefers_cut_sets", lambda *_: by_cut_sets)
    monkeypatch.setattr(incumbents, "settle", lambda *_: pytest.fail("branch and bound gave up"))
    resumed, crashes = crashing(functools.partial(fpsearch.criticality, model, p0=0, max_order=3), 150)
    assert resumed.rows == expected
    assert crashes > 2


def test_a_checkpoint_belongs_to_its_command_and_budget(run):
    assert run("harden tutorial --max-order 2 --budget 2 --checkpoint work.json").exit_code == 0
    assert "is of `harden`" in run("frontier tutorial --max-order 2 --checkpoint work.json").stderr
    other_budget = run("harden tutorial --max-order 2 --budget 1 --checkpoint work.json")
    assert "budget was 2.0, and is now 1.0" in other_budget.stderr


def test_no_set_is_tried_twice(crashing, splits):
    model = fpsearch.load("wind-farm")
    ranking, crashes = crashing(lambda **file: fpsearch.search(model, method="naive", **file), 20)
    assert crashes > 3
    assert ranking.stats.evaluated == fpsearch.search(model, method="naive").stats.evaluated
    assert len(splits) < 2.1 * len(set(splits))  # once in those runs, and once in the last


def test_a_network_is_not_shrunk_anew(crashing, splits, monkeypatch):
    """A second try could spare other parts, and the saved subproblems would then fit no tree."""

    def counted(self, knapsack):
        rounds.append(digest(self._problem.identity))
        spare(self, knapsack)

    ring = {
        f"n{n}": {"probability": 0.1, "cost": 1, "supplied_by": [f"n{n - 1}", f"n{n % 12 + 1}"]}
        for n in range(1, 13)
    }
    model, rounds, spare = fpsearch.FunctionModel({"n0": {}, **ring}), [], shrink._Round._spare_by_flow
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    monkeypatch.setattr(shrink._Round, "_spare_by_regions", lambda self: None)
    monkeypatch.setattr(shrink._Round, "_spare_by_flow", counted)
    _, crashes = crashing(lambda **file: fpsearch.search(model, max_order=3, method="naive", **file), 0)
    assert crashes > 1
    assert 0 < len(rounds) == len(set(rounds))


@pytest.mark.parametrize(
    "options", [{"histories": 9500, "curve": 3}, {"precision": 0.05}, {"histories": 4000, "rare": True}]
)
def test_a_simulation_may_die_anywhere(crashing, options):
    model, options = fpsearch.load("auto-test"), {"mission_time": 500, "seed": 3, **options}
    resumed, crashes = crashing(lambda **file: fpsearch.simulate(model, threads=1, **options, **file), 2)
    assert crashes > 1
    assert resumed.to_dict() == fpsearch.simulate(model, **options).to_dict()


def test_a_race_that_was_cut_short_is_run_again(monkeypatch, tmp_path):
    def race(context, *_):
        races.append(context)
        return False  # as when its lanes meet the memory limit

    races, model = [], fpsearch.generate(300)
    monkeypatch.setattr(auto, "race", race)
    for _ in range(2):
        fpsearch.search(
            model, p0=0, max_order=9, presolve=False, time_limit=0.2, checkpoint=tmp_path / "work.json"
        )
    assert len(races) == 2


@pytest.mark.parametrize(
    "words",
    [
        "search big.json --max-order 4 --p0 0 --method naive --no-presolve",
        "simulate auto-test --mission-time 500 --histories 3e6",
    ],
)
def test_the_command_resumes_after_kill_9(run, tmp_path, words):
    fpsearch.save(fpsearch.generate(200, varied=True), tmp_path / "big.json")
    expected, path = json.loads(run(f"{words} --json").stdout), tmp_path / "work.json"
    command = [sys.executable, "-P", killed_command.__file__, *words.split()]
    killed = subprocess.run(
        [*command, "--threads", "1", "--checkpoint", path], capture_output=True, text=True
    )
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert 0 < killed_command.progress_in(path) < expected.get("stats", {}).get("evaluated", 3e6)
    result = run(f"{words} --json --checkpoint work.json")
    assert "Resuming from work.json" in result.stderr
    resumed = json.loads(result.stdout)
    for document in resumed, expected:
        document.get("stats", {}).pop("seconds", None)
    assert resumed == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("search tutorial --max-order 2 --top 3", "top was 10, and is now 3"),
        ("search tutorial --max-order 2 --protect Switchboard", 'protect was not given, and is now ["Sw'),
        ("search tutorial --max-order 2 --method naive", 'method was "auto", and is now "naive"'),
        ("search tutorial --max-order 2 --attributes costs.yaml", "another model"),
        ("search wind-farm --max-order 2", "another model"),
        ("simulate tutorial --mission-time 1 --target Switchboard", "is of `search`"),
        ("search tutorial --max-order 2 -o work.json", "give each its own file"),
    ],
)
def test_another_run_is_refused(run, write, tmp_path, words, cause):
    write("costs.yaml", "functions: {Switchboard: {cost: 7.5}}")
    assert run("search tutorial --max-order 2 --checkpoint work.json").exit_code == 0
    before = (tmp_path / "work.json").read_bytes()
    result = run(f"{words} --checkpoint work.json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert (tmp_path / "work.json").read_bytes() == before


def test_effort_may_change(run):
    assert "Not proven" in run("search wind-farm --time-limit 0 --checkpoint work.json").stdout
    assert "Exact" in run("search wind-farm --threads 1 --memory-limit 900 --checkpoint work.json").stdout


def test_a_damaged_or_foreign_file_is_refused_and_kept(write):
    model, path = fpsearch.load("tutorial"), write("work.json", "")
    fpsearch.search(model, max_order=2, checkpoint=path)
    good = path.read_bytes()
    for content, cause in [
        (good[:-30], "damaged"),
        (good.replace(b'"found":[[', b'"found":[[1'), "damaged"),
        (good.replace(b'checkpoint":1', b'checkpoint":2'), "a later fpsearch made this checkpoint"),
        (json.dumps(model.to_dict()).encode(), "no checkpoint"),
        (b"\x80\x04K\x01.", "no checkpoint"),
        (b"[" * 100_000, "no checkpoint"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            fpsearch.search(model, max_order=2, checkpoint=path)
        assert path.read_bytes() == content
    with pytest.raises(InputError, match="its folder does not exist"):
        fpsearch.search(model, max_order=2, checkpoint=path.parent / "no" / "work.json")


def test_a_full_disk_does_not_end_the_run(monkeypatch, tmp_path, caplog):
    def once(*arguments):
        if (tmp_path / "work.json").exists():
            raise InputError("cannot be written: No space left on device")
        write(*arguments)

    write = files.write
    monkeypatch.setattr(files, "write", once)
    assert fpsearch.search(fpsearch.load("wind-farm"), checkpoint=tmp_path / "work.json").proven
    assert "No space left" in caplog.text
