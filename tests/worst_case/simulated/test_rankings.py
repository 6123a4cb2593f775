"""Checks every analysis under a user's function against brute force, and the order of the work."""

import itertools
import json
import math
import sys
import time
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import fpsearch
from fpsearch import FunctionModel, InputError
from fpsearch.runtime import context, processes
from tests.support import flow_oracle
from tests.support.results import without_stats
from tests.support.simulators import Calls, erratic, pumps
from tests.support.strategies import searches


def rows(scenarios):
    return [(scenario.impact, scenario.primary) for scenario in scenarios]


@settings(max_examples=60)
@given(searches(largest=7))
def test_ranking_equals_brute_force(case):
    functions, options = case
    ranking = fpsearch.search(FunctionModel(functions), physics=erratic, **options)
    assert rows(ranking.scenarios) == flow_oracle.ranking(functions, erratic, **options)
    assert ranking.proven
    assert ranking.coverage.share == 1


@settings(max_examples=12)
@given(searches(largest=6))
def test_report_equals_brute_force_and_simulates_no_set_twice(tmp_path_factory, case):
    functions, options = case
    question = {key: value for key, value in options.items() if key not in ("top", "distinct")}
    calls = Calls(tmp_path_factory.mktemp("calls") / "log", erratic)
    report = fpsearch.report(FunctionModel(functions), physics=calls, budget=1, **question)
    solutions = flow_oracle.solutions(functions, erratic, **question)

    def worst(allowed):
        return max((impact for impact, primary in solutions if allowed(primary)), default=None)

    for name in functions:
        assert report.criticality[name].worst == worst(lambda primary, name=name: name in primary)
    left = [worst(lambda primary, name=name: name not in primary) or 0 for name in [None, *functions]]
    if min(left) >= 0:
        assert report.hardening.after == min(left)
    assert rows(report.frontier.steps[-1:]) == solutions[:1]
    assert len(calls.sets) == len(set(calls.sets))


def test_saving_a_report_simulates_nothing_again(tmp_path):
    calls = Calls(tmp_path / "log", len)
    fpsearch.save(fpsearch.report(pumps(2), physics=calls, max_order=2), tmp_path / "report.html")
    assert len(calls.sets) == 4


def test_the_function_gets_all_that_is_faulty_and_equal_sets_are_simulated_once(tmp_path):
    ring = {name: {"probability": 0.1, "parents": [parent]} for name, parent in ["AB", "BC", "CA"]}
    calls = Calls(tmp_path / "log", len)
    ranking = fpsearch.search(FunctionModel(ring), physics=calls, max_order=3)
    assert calls.sets == [set(), {"A", "B", "C"}]
    assert rows(ranking.scenarios) == [(3, ("A",)), (3, ("B",)), (3, ("C",))]
    assert ranking.coverage == fpsearch.Coverage(seen=7, total=7, simulations=2)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_losses_by_name(form):
    def losses(faulty):
        return form({"Town": 0.1 * len(faulty), "Farm": 0.2 * ("P1" in faulty), "Mill": 0.0})

    worst = fpsearch.search(pumps(3), physics=losses, max_order=1).worst
    cascade = fpsearch.propagate(pumps(3), "P1", physics=losses)
    assert (worst.impact, worst.primary, cascade.impact) == (0.3, ("P1",), 0.3)
    assert list(worst.losses.items()) == list(cascade.losses.items()) == [("Farm", 0.2), ("Town", 0.1)]


@pytest.mark.parametrize("number", [np.float32, np.int64, np.array, Decimal, bool])
def test_any_kind_of_number_is_an_impact(number):
    ranking = fpsearch.search(pumps(2), physics=lambda faulty: number(int("P1" in faulty)), max_order=1)
    assert rows(ranking.scenarios) == [(1, ("P1",))]


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_impacts_of_any_scale_are_told_apart(scale):
    ranking = fpsearch.search(pumps(3), physics=lambda faulty: scale * sum(1.5 for _ in faulty), max_order=2)
    assert ranking.worst.impact == pytest.approx(3 * scale, rel=1e-12, abs=0)


def test_rounding_noise_does_not_make_a_member_count():
    ranking = fpsearch.search(
        pumps(3), physics=lambda faulty: ("P0" in faulty) * (1 + 1e-12 * len(faulty)), max_order=2
    )
    assert [scenario.primary for scenario in ranking.scenarios] == [("P0",)]


def test_a_negative_baseline_gets_a_caution():
    ranking = fpsearch.search(pumps(2), physics=lambda faulty: len(faulty) - 5, max_order=1)
    assert (ranking.scenarios, ranking.remarks[-1].kind) == ((), "caution")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wrong_sign_gets_a_warning(caplog, sign):
    fpsearch.search(pumps(2), physics=lambda faulty: 9 + sign * len(faulty), max_order=1)
    assert ("Is it the damage?" in caplog.text) == (sign < 0)


def test_no_budget_is_spent_on_rounding_noise():
    def loss(faulty):
        return 5 * len(faulty) + 1e-12 * ("P0" in faulty)

    assert fpsearch.harden(pumps(2), physics=loss, max_order=1, budget=1).protect == ()


def test_the_worst_under_connectivity_goes_first(tmp_path):
    functions = {f"P{n}": {"probability": 0.1} for n in range(12)}
    functions["Town"] = {"cost": 5, "parents": ["P7", "P9"], "fails_when": "all"}
    calls = Calls(tmp_path / "log", len)
    fpsearch.search(FunctionModel(functions), physics=calls, max_order=2, threads=1)
    assert calls.sets[:2] == [set(), {"P7", "P9", "Town"}]


@pytest.fixture
def stop_after(monkeypatch):
    """Returns a function that makes a progress callback, which presses Ctrl-C once so many sets are seen."""
    monkeypatch.setattr(context, "_TICK_SECONDS", 0)
    monkeypatch.setattr(processes, "_LARGEST_BATCH", 1)

    def callback(sets):
        presses = [KeyboardInterrupt]

        def progress(state):
            if state.evaluated >= sets and presses:
                raise presses.pop()

        return progress

    return callback


def hidden_triple(faulty):
    """P3 is the worst alone. It is far worse with P25, and worse again with P17, which do nothing alone."""
    alone = sum({"P3": 9, "P8": 5, "P11": 4}.get(name, 0) for name in faulty)
    return alone + 20 * (faulty >= {"P3", "P25"}) + 40 * (faulty >= {"P3", "P25", "P17"})


def test_a_stopped_run_has_the_worst_and_says_what_it_saw(stop_after):
    states, stop = [], stop_after(450)

    def progress(state):
        states.append(state)
        stop(state)

    ranking = fpsearch.search(pumps(30), physics=hidden_triple, max_order=3, threads=1, progress=progress)
    assert rows(ranking.scenarios[:2]) == [(69, ("P3", "P17", "P25")), (34, ("P3", "P8", "P25"))]
    assert (ranking.proven, ranking.bound, ranking.stopped) == (False, None, "interrupted")
    assert (ranking.coverage.seen, ranking.coverage.total) == (450, 30 + math.comb(30, 2) + math.comb(30, 3))
    assert states[-1].fraction == pytest.approx(ranking.coverage.share)
    assert states[-1].impact == 69
    assert states[-1].seconds_left > states[-1].seconds


def test_a_stopped_run_still_gives_a_plan_and_a_frontier(stop_after):
    options = {"physics": hidden_triple, "max_order": 3, "threads": 1, "progress": stop_after(450)}
    hardening = fpsearch.harden(pumps(30), budget=1, **options)
    assert (hardening.before, hardening.after, hardening.protect) == (69, 9, ("P3",))
    assert (hardening.proven, hardening.stopped) == (False, "interrupted")
    frontier = fpsearch.frontier(pumps(30), **options | {"progress": stop_after(450)})
    assert [step.impact for step in frontier.steps] == [9, 29, 69]
    assert not any(row.proven for row in (*hardening.plans, *frontier.steps))


def test_a_stopped_criticality_has_the_likeliest_culprits_and_simulates_no_more(stop_after):
    result = fpsearch.criticality(
        pumps(30), physics=hidden_triple, max_order=3, threads=1, progress=stop_after(9)
    )
    assert (result.worst, result["P3"].alone, result["P20"].alone) == (9, 9, None)
    assert (result.coverage.seen, result.coverage.simulations) == (9, 10)


def test_a_report_that_runs_out_of_time_has_all_its_parts_and_proves_none():
    def slow(faulty):
        time.sleep(0.01)
        return hidden_triple(faulty)

    report = fpsearch.report(pumps(30), physics=slow, max_order=3, time_limit=0.7)
    for part in report.ranking, report.hardening, report.frontier, report.criticality:
        assert (part.proven, part.stopped, part.coverage.seen) == (
            False,
            "time limit",
            report.ranking.coverage.seen,
        )


@pytest.mark.parametrize("sets", [3, 9, 15, 30])
def test_a_stopped_run_lists_only_true_solutions(stop_after, sets):
    ranking = fpsearch.search(pumps(7), physics=erratic, max_order=3, top=99, progress=stop_after(sets))
    functions = pumps(7).to_dict()["functions"]
    assert set(rows(ranking.scenarios)) < set(flow_oracle.solutions(functions, erratic, max_order=3))


@pytest.mark.parametrize("analysis", ["search", "criticality", "frontier", "harden", "report"])
def test_no_time_at_all(analysis):
    budget = {"budget": 1} if analysis == "harden" else {}
    result = getattr(fpsearch, analysis)(pumps(3), physics=len, max_order=2, time_limit=0, **budget)
    document = result.to_dict()
    assert (document["proven"], document["stopped"], document["coverage"]["seen"]) == (False, "time limit", 0)
    assert document["baseline"] is None


def test_a_checkpoint_resumes_without_simulating_again(tmp_path, stop_after):
    calls = Calls(tmp_path / "log", lambda faulty: dict.fromkeys(faulty, erratic(faulty)))
    options = {"physics": calls, "max_order": 2, "threads": 1, "checkpoint": tmp_path / "run.json"}
    assert not fpsearch.search(pumps(9), progress=stop_after(20), **options).proven
    resumed, again = fpsearch.search(pumps(9), **options), fpsearch.search(pumps(9), **options)
    assert len(calls.sets) == len(set(calls.sets)) == 1 + 9 + 36
    assert again.coverage.simulations == 0
    fresh = fpsearch.search(pumps(9), physics=calls, max_order=2)
    for ranking in resumed, again:
        assert ranking.proven
        assert ranking.to_dict()["scenarios"] == fresh.to_dict()["scenarios"]


def test_a_checkpoint_refuses_another_function(tmp_path):
    def scaled(factor):
        return lambda faulty: factor * len(faulty)

    options = {"max_order": 1, "checkpoint": tmp_path / "run.json"}
    fpsearch.search(pumps(2), physics=scaled(2), **options)
    assert fpsearch.search(pumps(2), physics=scaled(2), **options).coverage.simulations == 0
    for other in scaled(3), lambda faulty: 1, "connectivity":
        with pytest.raises(InputError, match="made with other options"):
            fpsearch.search(pumps(2), physics=other, **options)


def test_details_that_were_not_kept_are_simulated_again(monkeypatch):
    monkeypatch.setattr("fpsearch.worst_case.simulated.outcomes._DETAIL_BYTES", 0)
    ranking = fpsearch.search(pumps(2), physics=lambda faulty: dict.fromkeys(faulty, 2), max_order=2)
    assert ranking.worst.losses == {"P0": 2, "P1": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bnb"}, "use --method auto or naive"),
        ({"cost": {"P0": 1}}, "--cost would change nothing"),
        ({"interacting": True}, "leave out --interacting"),
        ({"simulation_timeout": 0}, "simulation timeout"),
        ({"top": "many"}, "top must be"),
        ({"physics": "os:getpid"}, "give the function itself"),
        ({"physics": "hydraulic"}, "needs an EPANET file"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fpsearch.search(pumps(2), max_order=1, **{"physics": len} | options)


def test_compare_has_nothing_to_compare():
    with pytest.raises(InputError, match="nothing to compare"):
        fpsearch.compare(pumps(2), max_order=1, physics=len)


_names = (f"own_physics_{number}" for number in itertools.count())


@pytest.fixture
def module(write, monkeypatch):
    """Returns a function that writes a new module into the test's folder, and returns its name."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda source: write(f"{next(_names)}.py", source).stem


@pytest.mark.parametrize("ending", ["", ".py"])
def test_from_the_command(run, module, ending):
    name = module("print('loading')\n\ndef loss(faulty):\n    print('solving')\n    return len(faulty)\n")
    result = run(f"search tutorial --max-order 2 --physics {name}{ending}:loss --json")
    expected = fpsearch.search(fpsearch.load("tutorial"), physics=len, max_order=2).to_dict()
    assert without_stats(json.loads(result.stdout)) == without_stats(expected) | {"physics": f"{name}:loss"}


@pytest.mark.parametrize(
    ("source", "flag", "message"),
    [
        ("def loss(faulty): ...", "{}:los", "did you mean 'loss'"),
        ("loss = 3", "{}:loss", "is no function"),
        ("", "absent_{}:loss", "no module"),
        ("", "{}.py", "needs a function of the file"),
        ("", "{}:", "takes MODULE:FUNCTION"),
        ("\ndef loss(:", "{}:loss", ".py:2: SyntaxError"),
        ("\nimport absent_library", "{}:loss", ".py:2: importing"),
        ("raise SystemExit(0)", "{}:loss", "SystemExit"),
        ("def loss(): ...", "{}:loss", "no result for the system without any failure: it raised TypeError"),
    ],
)
def test_a_bad_module_is_refused(run, module, source, flag, message):
    result = run(f"search tutorial --max-order 1 --physics {flag.format(module(source))}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    "text", ["physics: {}:loss\nfunctions: {{A: {{}}}}", "physics: {}:loss\nnetworks: {{a: a.yaml}}"]
)
def test_a_file_never_names_code(run, module, write, text):
    name = module("def loss(faulty): ...")
    write("model.yaml", text.format(name))
    result = run("search model.yaml --max-order 1")
    assert result.exit_code == 2
    assert "model.yaml:1: a file cannot choose physics" in result.stderr
    assert name not in sys.modules


@pytest.mark.parametrize("ending", [".yaml", ".json", ".csv", ".graphml"])
def test_a_saved_model_does_not_name_the_function(tmp_path, ending):
    fpsearch.save(fpsearch.load("tutorial", physics=len), tmp_path / f"model{ending}")
    assert fpsearch.load(tmp_path / f"model{ending}").physics == "connectivity"
