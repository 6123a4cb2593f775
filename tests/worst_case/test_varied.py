"""Checks `varied` against brute force, and against a filter on the whole plain ranking."""

import json
import pickle
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel
from fpsearch.runtime.deadline import Stopped
from fpsearch.worst_case import varied
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.run import Run
from tests.gts.test_analyses import either_way, explored  # noqa: F401
from tests.support import flow_oracle, truth_tables
from tests.support.simulators import erratic
from tests.support.strategies import random_functions, random_network, random_options
from tests.support.systems import systems
from tests.worst_case.test_methods import check

generators = st.integers(0, 2**32).map(random.Random)
some, few = settings(max_examples=40), settings(max_examples=12)

TOWN = {
    "Main": {"probability": 0.1},
    "Branch": {"probability": 0.1, "supplied_by": ["Main"]},
    "Well": {"probability": 0.1},
    "Hospital": {"cost": 10, "supplied_by": ["Branch"]},
    "School": {"cost": 5, "supplied_by": ["Main"]},
    "Farm": {"cost": 1, "supplied_by": ["Well"]},
}


def question(rng, functions):
    """Returns options with a small `top`, so that the first search seldom finds all rows."""
    options = random_options(rng, list(functions))
    return {"max_order": 3} | options | {"top": rng.choice([2, 3, 4, 6]), "varied": True}


def check_against_plain(model, lost, top=3, distinct=False, **options):
    """Filters the whole plain ranking. `lost` gives the names that a scenario brings down."""
    expected, covered, used = [], set(), set()
    for scenario in fpsearch.search(model, top=10**6, **options).scenarios:
        new = lost(scenario) - covered
        if scenario.impact > 0 and (new or not expected) and used.isdisjoint(scenario.primary):
            expected.append((scenario, new))
            covered |= new
            used.update(scenario.primary if distinct else ())
    ranking = fpsearch.search(model, top=top, distinct=distinct, varied=True, **options)
    assert [(scenario, set(scenario.new)) for scenario in ranking.scenarios] == expected[:top]
    assert ranking.exhausted == (len(expected) < top)


def costed(functions):
    def lost(scenario):
        faulty = {name for name in scenario.failed if functions[name].get("cost")}
        return faulty | {shortage.function for shortage in scenario.shortages if shortage.cost}

    return lost


@some
@pytest.mark.parametrize("method", ["naive", "cpsat", "auto", "bnb", "dfg"])
@given(generators)
def test_each_method_equals_brute_force(monkeypatch, method, rng):
    monkeypatch.setattr(naive, "FEW_SETS", rng.choice([0, 20_000]))
    has_supply = method != "dfg" and rng.random() < 0.7
    if has_supply and rng.random() < 0.5:
        functions = random_network(rng, rng.randint(3, 7))
    else:
        functions = random_functions(rng, rng.randint(1, 9), has_supply)
    options = question(rng, functions)
    if not has_supply and rng.random() < 0.3:
        options["interacting"] = True
    check(functions, options, method, threads=1)


@pytest.mark.parametrize("method", ["auto", "bnb"])
def test_mid_size_models_with_heavy_overlap(method):
    rng = random.Random(5)
    functions = {f"part {n}": {"probability": 0.1} for n in range(60)}
    parts = list(functions)
    functions["hub"] = {"cost": 500, "parents": parts[:6], "fails_when": 2}
    for n in range(30):
        functions[f"goal {n}"] = {"cost": rng.randint(1, 9), "parents": rng.sample(parts, 3), "fails_when": 2}
    check_against_plain(FunctionModel(functions), costed(functions), top=10, max_order=3, method=method)


def test_a_mid_size_network():
    rng = random.Random(3)
    functions = random_network(rng, 45)
    for name, function in functions.items():
        function |= {"probability": 0.1, "cost": 0} if name[0] == "l" else {"cost": rng.randint(1, 9)}
    check_against_plain(FunctionModel(functions), costed(functions), top=10, max_order=3)


@few
@pytest.mark.parametrize("physics", ["capacity", "dc"])
@given(generators)
def test_a_shortage_counts_as_bringing_down(monkeypatch, physics, rng):
    monkeypatch.setattr(naive, "FEW_SETS", rng.choice([0, 20_000]))
    functions = flow_oracle.grid(rng, rng.randint(3, 6))
    options = flow_oracle.question(rng, functions, most=2) | {"top": rng.choice([2, 3])}
    check_against_plain(FunctionModel(functions), costed(functions), physics=physics, **options)


@few
@given(truth_tables.trees(6))
def test_fault_trees(tree):
    check_against_plain(
        tree, lambda scenario: set(scenario.failed) & set(tree.gates) - tree.helpers, top=2, max_order=3
    )


@few
@given(systems())
def test_altarica_models(either_way, model):  # noqa: F811
    explored(model)

    def lost(scenario):
        return set(scenario.failed) & set(model.observers)

    check_against_plain(model, lost, top=2, max_order=3, mission_time=1)


@few
@given(generators)
def test_faulty_functions_stand_in_where_a_function_gives_only_a_total(rng):
    functions = random_functions(rng, 6, supply=True)
    if rng.random() < 0.3:
        functions = {name: function | {"cost": 0} for name, function in functions.items()}
    has_costs = any(function["cost"] for function in functions.values())
    lost = costed(functions) if has_costs else lambda scenario: set(scenario.failed)
    options = {"max_order": 2, "physics": erratic, "distinct": rng.random() < 0.3}
    check_against_plain(FunctionModel(functions), lost, **options)


def itemised(faulty):
    return {"east": 3 * ("Hospital" in faulty) + ("School" in faulty), "west": "Farm" in faulty}


def test_the_losses_that_a_function_names_are_what_it_brings_down():
    ranking = fpsearch.search(FunctionModel(TOWN), max_order=1, top=2, physics=itemised, varied=True)
    assert [(s.primary, s.new) for s in ranking.scenarios] == [(("Main",), ("east",)), (("Well",), ("west",))]


def test_a_worker_gets_the_filter_with_its_pool():
    functions = {name: {"probability": 0.1} for name in "abc"}
    functions |= {"x": {"cost": 2, "parents": ["a", "b"]}, "y": {"cost": 1, "parents": ["c"]}}
    run = Run(SearchOptions(FunctionModel(functions), max_order=1, interacting=True))
    problem = varied._narrowed(run.problem, run.solve().solutions, [])
    pool = pickle.loads(pickle.dumps(SolutionPool(problem, 3)))
    pool.offer_all([(0,), (1,), (2,)])
    assert pool.sets == [(2,)]


def test_a_stopped_search_keeps_its_rows_and_resumes(monkeypatch, tmp_path):
    options = {"max_order": 1, "top": 2, "varied": True, "checkpoint": tmp_path / "work.json"}
    solve = naive.solve

    def stop_when_narrowed(problem, pool, context):
        if len(problem.constraints.required):
            raise Stopped
        solve(problem, pool, context)

    with monkeypatch.context() as patch:
        patch.setattr(naive, "solve", stop_when_narrowed)
        stopped = fpsearch.search(FunctionModel(TOWN), method="naive", **options)
    assert [s.primary for s in stopped.scenarios] == [("Main",)]
    assert (stopped.proven, stopped.exhausted, stopped.bound) == (False, False, 15)
    resumed = fpsearch.search(FunctionModel(TOWN), method="naive", **options)
    assert [s.primary for s in resumed.scenarios] == [("Main",), ("Well",)]
    with pytest.raises(fpsearch.InputError, match="varied was true"):
        fpsearch.search(FunctionModel(TOWN), method="naive", **options | {"varied": False})


def test_the_command_shows_what_is_new_and_why_the_list_ends(run, tmp_path):
    fpsearch.save(FunctionModel(TOWN), tmp_path / "town.yaml")
    text = run("search town.yaml --max-order 1 --varied").stdout
    for words in "varied scenarios with", "Newly lost", "Hospital, School", "The list ends here":
        assert words in text
    assert "The list ends" not in run("search town.yaml --max-order 1 --varied --top 2").stdout
    found = json.loads(run("search town.yaml --max-order 1 --varied --json").stdout)
    assert [scenario["new"] for scenario in found["scenarios"]] == [["Hospital", "School"], ["Farm"]]
    assert (found["exhausted"], found["question"]["varied"]) == (True, True)
    for command in "criticality", "frontier", "harden --budget 1":
        assert "--varied changes nothing" in run(f"{command} town.yaml --max-order 1 --varied").stderr


def test_a_scenario_without_impact_brings_down_nothing():
    model = FunctionModel(TOWN)
    ranking = fpsearch.search(model, max_order=1, require="Well", cost={"Farm": 0}, varied=True)
    assert ranking.scenarios == ()
    assert "new" in ranking.to_frame()


@pytest.mark.parametrize("options", [{}, {"distinct": True}, {"varied": True}, {"physics": itemised}])
def test_the_report_has_the_varied_ranking(tmp_path, options):
    report = fpsearch.report(FunctionModel(TOWN), max_order=1, top=2, **options)
    assert [s.primary for s in report.varied.scenarios] == [("Main",), ("Well",)]
    assert (report.status, report.varied.bound) == ("exact", report.ranking.bound)
    assert report.to_dict()["varied"]["question"]["varied"]
    assert list(report.tables()["Varied"].to_frame()["new"]) == [s.new for s in report.varied.scenarios]
    fpsearch.save(report, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("Newly lost") == 1
    assert ("<h2>Different problems</h2>" in page) == ("varied" not in options)
