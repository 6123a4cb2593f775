"""Checks the contract of `search`, on models whose answers can be seen at a glance."""

import math
import os
import signal
import time

import numpy as np
import pandas as pd
import pytest

import fpsearch
from fpsearch import FunctionModel, InputError, search
from fpsearch.runtime.deadline import Stopped
from fpsearch.worst_case.methods import auto, branch_and_bound
from fpsearch.worst_case.methods.bnb import bnb, function_cut_sets
from fpsearch.worst_case.methods.cpsat import cpsat

exact = pytest.mark.parametrize("method", ["naive", "cpsat"])
every = pytest.mark.parametrize("method", ["naive", "cpsat", "dfg", "bnb", "auto"])


def all_needed(*probabilities):
    parts = {f"part {n}": {"probability": p} for n, p in enumerate(probabilities)}
    return FunctionModel({**parts, "top": {"cost": 1, "parents": list(parts), "fails_when": "all"}})


def hard_model():
    """Returns a model that no method finishes at order 12 while a test waits."""
    sensors = {f"s{n}": {"probability": 0.1, "cost": 1} for n in range(300)}
    goals = {
        f"g{n}": {"cost": 10 + n % 7, "breakers": [[f"s{n % 300}", f"s{(n + 1 + n * n % 293) % 300}"]]}
        for n in range(2400)
    }
    return FunctionModel(sensors | goals)


@every
@pytest.mark.parametrize(
    "probabilities", [(0.1, 0.1, 0.1), (0.04, 0.04), (0.3, 0.007, 0.9999), (1e-150, 1e-140)]
)
def test_the_limit_is_inclusive_and_sharp(method, probabilities):
    model, p0 = all_needed(*probabilities), math.prod(probabilities)
    for excess, reachable in (0, True), (0.98e-9, True), (1.02e-9, False):
        assert bool(search(model, p0=p0 * (1 + excess), method=method).scenarios) == reachable


@exact
def test_a_loop_of_breakers_is_not_its_own_cause_and_a_loop_of_supply_is(method):
    model = FunctionModel(
        {
            "source": {"probability": 0.01},
            "lamp": {"probability": 0.5, "cost": 0.5},
            "ring 1": {"cost": 1, "supplied_by": ["source", "ring 2"]},
            "ring 2": {"cost": 2, "supplied_by": ["ring 1"]},
            "computer": {"cost": 4, "parents": ["actuator", "ring 2"]},
            "actuator": {"cost": 8, "parents": ["computer"]},
        }
    )
    assert search(model, p0=0.1, method=method).worst.impact == 0.5
    assert search(model, p0=0.01, method=method).worst.impact == 15


@exact
def test_tiny_costs_decide_beside_huge_ones(method):
    costs = {"huge": 1e40, "a": 1e-30, "b": 3e-30, "c": 2e-30}
    model = FunctionModel({name: {"probability": 0.1, "cost": cost} for name, cost in costs.items()})
    ranking = search(model, max_order=2, top=3, method=method)
    assert [s.primary for s in ranking.scenarios] == [("huge", "b"), ("huge", "c"), ("huge", "a")]


def test_impacts_and_probabilities_are_exact_in_decimals():
    model = FunctionModel({"a": {"probability": 0.1, "cost": 0.1}, "b": {"probability": 0.1, "cost": 0.2}})
    worst = search(model, max_order=2).worst
    assert (worst.impact, worst.probability) == (0.3, 0.01)


def test_k_of_n_is_not_multiplied_out():
    parts = {f"p{n}": {"probability": 0.9} for n in range(1000)}
    model = FunctionModel({**parts, "top": {"cost": 1, "parents": list(parts), "fails_when": 500}})
    assert search(model, max_order=499, top=1).worst is None
    assert search(model, max_order=500, top=1).worst.primary == tuple(parts)[:500]
    assert search(model, max_order=1, failed=list(parts)[:499], interacting=True, top=1).worst.primary == (
        "p499",
    )
    with pytest.raises(InputError, match=r"'top' has the most.*--method auto"):
        search(model, max_order=2, method="dfg")


def test_dfg_declines_too_many_cut_sets(monkeypatch):
    monkeypatch.setattr(function_cut_sets, "MAX_CUT_SETS", 20)
    with pytest.raises(InputError, match=r"limit of 20; use --method auto"):
        search(fpsearch.load("wind-farm"), method="dfg")


def test_what_is_already_down_is_a_scenario_of_its_own():
    ranking = search(fpsearch.load("tutorial"), max_order=0, failed="Controller")
    assert [(s.primary, s.impact, s.probability) for s in ranking.scenarios] == [((), 53, 1)]


@exact
def test_a_member_counts_if_only_a_requirement_needs_it(method, monkeypatch):
    monkeypatch.setattr(cpsat.LocalSearch, "improve", lambda *_: None)
    model = FunctionModel({"down": {"cost": 1}, "needed": {"probability": 0.1}})
    ranking = search(model, max_order=1, failed="down", require="needed", method=method)
    assert [s.primary for s in ranking.scenarios] == [("needed",)]


@every
def test_both_limits_hold_at_once(method):
    probabilities = {"a": 1e-4, "b": 1e-4, **{f"c{n}": 0.5 for n in range(8)}}
    functions = {name: {"probability": p, "cost": 100 if p < 0.5 else 1} for name, p in probabilities.items()}
    model = FunctionModel({**functions, "link": {"parents": list(probabilities), "fails_when": 2}})
    assert search(model, p0=1e-6, max_order=2, method=method).worst.primary == ("a", "c0")


def test_cost_overrides_and_rates():
    model = FunctionModel({"a": {"rate": 1e-3, "cost": 1}, "b": {"probability": 0.5, "cost": 2}})
    worst = search(model, max_order=1, cost={"a": 7}, mission_time=100).worst
    assert (worst.primary, worst.impact, worst.probability) == (("a",), 7, pytest.approx(1 - math.exp(-0.1)))
    with pytest.raises(InputError, match="'a' has a failure rate"):
        search(model, max_order=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p0": 0}, "p0 must be above 0"),
        ({"p0": math.nan}, "p0 must be finite"),
        ({"max_order": -1}, "maximum order must be a whole number"),
        ({"top": 0}, "top must be"),
        ({"threads": 0}, "threads must be"),
        ({"threads": 10**6}, "at most 1024"),
        ({"time_limit": -1}, "time limit must be at least 0"),
        ({"method": "niave"}, "did you mean 'naive'"),
        ({"protect": ["Gird"]}, "protect: unknown function 'Gird'; did you mean 'Grid'"),
        ({"cost": {"Grid": -1}}, "cost of 'Grid' must be at least 0"),
        ({"method": "dfg"}, "'Switchboard' has supplied_by"),
        ({"failed": "Grid, Controller"}, "several names"),
        ({"interacting": True}, "'Switchboard' has supplied_by"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        search(fpsearch.load("tutorial"), **options)


def test_a_limit_is_needed():
    with pytest.raises(InputError, match=r"--p0.*--max-order"):
        search(all_needed(0.1))


def test_a_path_is_not_a_model():
    with pytest.raises(TypeError, match=r"fpsearch\.load"):
        search("tutorial")


@every
def test_time_limit_gives_the_best_so_far(method):
    model = hard_model()
    ranking = search(model, max_order=12, method=method, time_limit=1.5)
    assert (ranking.proven, ranking.stopped) == (False, "time limit")
    assert ranking.worst.impact == fpsearch.propagate(model, ranking.worst.primary).impact
    if method == "dfg":
        assert ranking.bound is None
    else:
        assert ranking.bound > ranking.worst.impact


@every
def test_ctrl_c_gives_the_best_so_far(method):
    def interrupt(progress):
        if progress.impact and progress.seconds > 1.5:
            os.kill(os.getpid(), signal.SIGINT)

    ranking = search(hard_model(), max_order=12, method=method, progress=interrupt)
    assert (ranking.proven, ranking.stopped) == (False, "interrupted")
    assert ranking.scenarios


def test_auto_goes_on_enumerating_when_the_others_fail(monkeypatch):
    def give_up(*arguments):
        tried.append(True)
        raise Stopped

    tried = []
    monkeypatch.setattr(auto, "_TRIAL_SECONDS", 0.001)
    monkeypatch.setattr(auto, "_QUICK_SECONDS", 0)
    monkeypatch.setattr(cpsat, "solve", give_up)
    monkeypatch.setattr(bnb, "solve", give_up)
    monkeypatch.setattr(branch_and_bound, "PathSetSearch", give_up)
    ranking = search(hard_model(), max_order=3, presolve=False)
    assert tried
    assert (ranking.method, ranking.proven) == ("naive", True)
    plain = search(hard_model(), max_order=3, method="naive", presolve=False)
    assert (ranking.scenarios, ranking.stats.evaluated) == (plain.scenarios, plain.stats.evaluated)


def test_auto_turns_to_cpsat_when_branch_and_bound_drops_out(cut_sets_alone, monkeypatch):
    model = fpsearch.generate(120)
    expected = search(model, p0=1e-8, method="bnb", top=1).scenarios
    monkeypatch.setattr(function_cut_sets, "MAX_CUT_SETS", 20)
    ranking = search(model, p0=1e-8, top=1)
    assert (ranking.method, ranking.proven, ranking.scenarios) == ("cpsat", True, expected)


def test_bnb_goes_on_with_path_sets_when_its_cut_sets_explode(monkeypatch):
    model = fpsearch.generate(60)
    expected = search(model, max_order=4, method="naive").scenarios
    monkeypatch.setattr(function_cut_sets, "MAX_CUT_SETS", 20)
    monkeypatch.setattr(branch_and_bound, "LOCAL_PART", 1)
    ranking = search(model, max_order=4, method="bnb")
    assert (ranking.proven, ranking.scenarios) == (True, expected)


def hoard(problem, pool, context):
    """Stands in for CP-SAT, and takes ever more memory."""
    context.counters.method, blocks = "cpsat", []
    while len(blocks) < 400:
        context.check()
        blocks.append(b"x" * 2**21)
        time.sleep(0.005)
    raise AssertionError("the cap did not stop it")


def test_the_memory_cap_stops_a_method(monkeypatch):
    monkeypatch.setattr(cpsat, "solve", hoard)
    ranking = search(fpsearch.load("tutorial"), method="cpsat", memory_limit=50)
    assert (ranking.proven, ranking.stopped) == (False, "memory limit")


def test_auto_leaves_a_method_at_the_memory_cap(monkeypatch):
    model = fpsearch.generate(120)
    expected = search(model, p0=1e-8, method="bnb", top=1).scenarios

    def solver_first(context, contenders):
        *others, solver = contenders
        later = [other._replace(is_due=lambda seconds: False) for other in others]
        return race(context, [solver._replace(is_due=lambda seconds: True), *later])

    race = auto.race
    monkeypatch.setattr(cpsat, "solve", hoard)
    monkeypatch.setattr(auto, "race", solver_first)
    ranking = search(model, p0=1e-8, top=1, memory_limit=150)
    assert (ranking.method, ranking.proven, ranking.scenarios) == ("bnb", True, expected)


@pytest.mark.parametrize("method", ["bnb", "auto"])
@pytest.mark.parametrize("limit", [{"max_order": 7}, {"p0": 1e-14}])
def test_a_vast_tie_is_settled_without_visiting_it(method, limit):
    functions = {"substation": {"probability": 0.01, "cost": 500}}
    for n in range(300):
        functions[f"sensor {n}"] = {"probability": 0.1, "cost": 1}
        functions[f"turbine {n}"] = {"probability": 0.01, "cost": 5}
    ranking = search(FunctionModel(functions), top=3, method=method, time_limit=10, **limit)
    assert ranking.proven
    assert [s.primary[-1] for s in ranking.scenarios] == ["turbine 5", "turbine 6", "turbine 7"]


def test_a_stopped_search_has_at_least_the_worst_single_failure():
    idle = {f"idle {n}": {"probability": 0.1} for n in range(2000)}
    model = FunctionModel(
        {
            **idle,
            "all": {"cost": 1, "parents": list(idle), "fails_when": "all"},
            "last": {"probability": 0.1, "cost": 9},
        }
    )
    assert search(model, max_order=6, method="naive", time_limit=1).worst.primary == ("last",)


def test_options_may_come_from_numpy_and_pandas():
    model = fpsearch.load("wind-farm")
    ranking = search(model, p0=np.float32(1e-3), cost=pd.Series({"AIS": 2}), failed=None)
    assert ranking.worst.impact == search(model).worst.impact + 1
    assert ranking.to_dict()["question"]["cost"] == {"AIS": 2}


def test_p0_of_0_lifts_the_limit_that_the_model_sets():
    assert len(search(fpsearch.load("wind-farm"), p0=0, max_order=4, top=1).worst.primary) == 4


@pytest.mark.parametrize(
    ("keys", "options", "warning"),
    [
        ({"cost": 1}, {}, "No function has a probability"),
        ({"probability": 0.1}, {}, "No function has a cost"),
        ({"probability": 0.1, "cost": 1}, {"mission_time": 5}, "mission time changes nothing"),
        ({"supplied_by": ["a", "b"], "fails_when": "any"}, {}, "does nothing in function 'c'"),
    ],
)
def test_what_has_no_effect_is_pointed_out(caplog, keys, options, warning):
    search(FunctionModel({"a": {}, "b": {}, "c": keys}), max_order=1, **options)
    assert warning in caplog.text


def test_frame():
    frame = search(fpsearch.load("tutorial"), top=2).to_frame()
    assert frame.loc[2, ["impact", "order", "primary", "proven"]].tolist() == [
        170,
        2,
        ("Grid", "Diesel generator"),
        True,
    ]
    assert list(search(fpsearch.load("tutorial"), p0=1).to_frame().columns) == list(frame.columns)
    assert list(search(all_needed(0.1), p0=1).to_frame().columns) == list(frame.columns)[:-3]  # no network


@pytest.mark.parametrize(("name", "order"), [("shelby", 3), ("Net3", 3), ("edf9202", 2)])
def test_exact_methods_agree_on_real_models(outside_models, name, order):
    model = fpsearch.load(outside_models / "converted" / f"{name}.json")
    enumerated, solved = (search(model, max_order=order, method=method) for method in ("naive", "cpsat"))
    assert len(enumerated.scenarios) == 10
    assert enumerated.scenarios == solved.scenarios
