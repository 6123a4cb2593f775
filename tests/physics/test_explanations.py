"""Who is short, what holds the supply back, and what users are warned of."""

import json
import logging
import random

import pytest
from hypothesis import given, settings

import fpsearch
from fpsearch import Bottleneck, FunctionModel, InputError, Shortage, Status
from fpsearch.physics import dc, explanation, flow_model
from fpsearch.runtime.deadline import Deadline
from fpsearch.worst_case.methods import screening
from tests.support import flow_oracle
from tests.support.flow_oracle import seeds

WARD = {
    "Main": {"probability": 0.1, "capacity": 9},
    "Spare": {"probability": 0.1, "capacity": 4},
    "Cable": {"probability": 0.01, "supplied_by": ["Main", "Spare"], "capacity": 12},
    "Ward": {"supplied_by": ["Cable"], "demand": 3, "cost": 30},
    "Laundry": {"supplied_by": ["Cable"], "demand": 8, "cost": 4},
}


def test_the_least_priority_goes_short_first():
    cascade = fpsearch.propagate(FunctionModel(WARD), "Main")
    assert (cascade.physics, cascade.impact, cascade.baseline, cascade.unit) == ("capacity", 3.5, 0, None)
    assert cascade.shortages == (Shortage("Laundry", demand=8, short=7, cost=3.5),)
    assert cascade.bottlenecks == (Bottleneck("Spare", capacity=4, price=0.5),)
    assert cascade.flows == {"Spare": 4, "Cable": 4}


@pytest.mark.parametrize("physics", ["capacity", "dc"])
@pytest.mark.parametrize(("key", "impact"), [("infeed", 0), ("tied_infeed", 50)])
def test_only_an_infeed_that_is_not_tied_keeps_an_island_alive(physics, key, impact):
    ranking = fpsearch.search(feeder(**{key: 60}), max_order=1, physics=physics)
    assert [scenario.impact for scenario in ranking.scenarios] == [impact] * bool(impact)


def feeder(line=None, **town):
    return FunctionModel(
        {
            "Plant": {"capacity": 100},
            "Yard": {"supplied_by": ["Plant", "Line"], "demand": 30, "cost": 30},
            "Line": {
                "supplied_by": ["Yard", "Town"],
                "probability": 0.1,
                "reactance": 1,
                **(line or {"capacity": 70}),
            },
            "Town": {"supplied_by": ["Line"], "demand": 50, "cost": 50, **town},
        }
    )


@pytest.fixture(params=["capacity", "dc", "dc by HiGHS"])
def any_solver(request, monkeypatch):
    """Returns the name of each physics, and once more that of `dc` with its own solver turned off."""
    if request.param == "dc by HiGHS":
        monkeypatch.setattr(dc, "_evaluate", lambda state: flow_model.UNKNOWN)
    return request.param.split()[0]


def test_a_demand_without_a_cost_is_served_if_it_can_be(any_solver):
    cascade = fpsearch.propagate(feeder(cost=0), [], physics=any_solver)
    assert not cascade.shortages
    assert "A shortage costs nothing at Town, for lack of a cost." in cascade.remarks


def test_a_shortage_is_placed_only_where_the_network_decides_it(any_solver):
    behind_the_line = fpsearch.propagate(feeder({"capacity": 40}), [], physics=any_solver)
    assert behind_the_line.bottlenecks == (Bottleneck("Line", 40, 1),)
    assert not behind_the_line.could_fall_elsewhere
    everywhere = fpsearch.propagate(feeder({"capacity": 99}, demand=80, cost=80), [], physics=any_solver)
    assert everywhere.bottlenecks == (Bottleneck("Plant", 100, 1),)
    assert everywhere.could_fall_elsewhere


def test_a_result_names_links_without_a_capacity_or_a_reactance():
    document = fpsearch.load("coastal-grid").to_dict()
    del document["functions"]["Ridge-Mill"]["capacity"], document["functions"]["Mill-Ford"]["reactance"]
    said = " ".join(fpsearch.propagate(FunctionModel.from_dict(document), []).remarks)
    assert "the flow of 1 of 18 links: Ridge-Mill." in said
    assert "set freely in Mill-Ford." in said


def test_a_new_cost_changes_the_priorities():
    ranking = fpsearch.search(FunctionModel(WARD), max_order=1, protect="Cable", cost={"Laundry": 160})
    assert (ranking.worst.primary, ranking.worst.impact) == (("Main",), 110)
    assert [(one.function, one.short) for one in ranking.worst.shortages] == [("Laundry", 4), ("Ward", 3)]


def test_a_further_failure_can_help_under_dc():
    grid, both = fpsearch.load("coastal-grid"), ["Ridge-Northgate 1", "Ridge-Northgate 2"]
    first = fpsearch.propagate(grid, both)
    second = fpsearch.propagate(grid, [*both, first.bottlenecks[0].function])
    assert second.impact < first.impact / 2
    assert second.primary not in [
        one.primary for one in fpsearch.search(grid, max_order=3, top=999).scenarios
    ]


@settings(max_examples=settings.default.max_examples // 3)
@pytest.mark.parametrize("physics", ["capacity", "dc"])
@given(seed=seeds)
def test_only_bottlenecks_limit_the_supply(physics, monkeypatch, seed):
    """The bottlenecks are full, and without all other capacities the impact would be the same."""
    monkeypatch.setattr(explanation, "_LEAST_PRICE", 0)
    rng = random.Random(seed)
    functions = flow_oracle.grid(rng, rng.randint(3, 7))
    failed = rng.sample(list(functions), 2)
    cascade = fpsearch.propagate(FunctionModel(functions), failed, physics=physics)
    named = {one.function: one.capacity for one in cascade.bottlenecks}
    assert {name: cascade.flows[name] for name in named} == pytest.approx(named)
    for name, function in functions.items():
        if name not in named and "reverse_capacity" not in function:
            function.pop("capacity", None)
    assert flow_oracle.impact(functions, failed, physics) == pytest.approx(cascade.impact, abs=1e-5)


@settings(max_examples=settings.default.max_examples // 10)
@pytest.mark.parametrize("physics", ["capacity", "dc"])
@given(seed=seeds)
def test_the_analyses_follow_from_the_whole_ranking(physics, seed):
    functions = flow_oracle.grid(random.Random(seed), 3)
    model, question = FunctionModel(functions, physics=physics), {"max_order": 2}
    listed = flow_oracle.solutions(functions, physics, **question)

    def worst(is_allowed):
        return max((loss for loss, primary in listed if is_allowed(primary)), default=0)

    for row in fpsearch.criticality(model, **question).rows:
        assert (row.worst or 0) == pytest.approx(
            worst(lambda primary, row=row: row.function in primary), abs=1e-6
        )
    best = min(worst(lambda primary, name=name: name not in primary) for name in functions)
    assert fpsearch.harden(model, budget=1, **question).after == pytest.approx(best, abs=1e-6)
    for step in fpsearch.frontier(model, **question).steps:
        within = flow_oracle.ranking(functions, physics, top=1, p0=step.probability, **question)
        assert step.impact == pytest.approx(within[0][0], abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_of_a_search_holds_whenever_it_is_stopped(seed, splits):
    model = FunctionModel(flow_oracle.grid(random.Random(seed), 9, is_plain=seed > 0))
    true, whole = fpsearch.search(model, max_order=3, top=1).worst.impact, len(splits)
    for steps in {0, whole // 3, whole - 1}:
        splits.clear()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                Deadline, "seconds_left", property(lambda _, steps=steps: float(len(splits) <= steps))
            )
            stopped = fpsearch.search(model, max_order=3, top=1)
        assert stopped.bound >= true


def test_a_dc_proof_out_of_reach_starts_from_capacity(monkeypatch):
    grid = fpsearch.load("coastal-grid")
    monkeypatch.setattr(screening, "MOST_SETS", 100)
    ranking = fpsearch.search(grid, max_order=5, top=1)
    assert (ranking.proven, ranking.stopped, ranking.status) == (False, "too many sets", Status.BOUNDED)
    assert ranking.bound >= ranking.worst.impact
    assert ranking.worst.impact >= fpsearch.search(grid, max_order=5, physics="capacity").worst.impact
    assert ranking.worst.impact >= fpsearch.search(grid, max_order=2).worst.impact


def test_the_warning_names_the_flag_and_a_counter_example(caplog):
    model = FunctionModel({**WARD, "Cable": {**WARD["Cable"], "probability": 0}}, physics="connectivity")
    assert fpsearch.search(model, max_order=1).worst is None
    assert "Within capacities, Main alone costs 3.5: use --physics capacity." in caplog.text
    caplog.clear()
    fpsearch.search(model, max_order=1, physics="connectivity")
    assert not caplog.text


def test_capacity_by_default_is_warned_of_where_there_are_reactances(caplog):
    document = fpsearch.load("coastal-grid").to_dict()
    del document["physics"]
    assert fpsearch.propagate(FunctionModel.from_dict(document), []).physics == "capacity"
    assert "use --physics dc." in caplog.text


def test_a_baseline_is_warned_of_and_part_of_every_impact(run, write, caplog):
    write("m.json", json.dumps({"functions": {**WARD, "Cable": {**WARD["Cable"], "capacity": 10}}}))
    with caplog.at_level(logging.WARNING):
        found = json.loads(run("search m.json --max-order 1 --json").stdout)
    assert (found["physics"], found["unit"], found["baseline"]) == ("capacity", "cost", 0.5)
    assert [one["impact"] for one in found["scenarios"]] == [34, 3.5, 1, 0.5]
    assert "already lacks 1 of its demand, at Laundry" in run("check m.json").stdout


@pytest.mark.parametrize("analysis", [fpsearch.cutsets, fpsearch.probability])
def test_cut_sets_and_probability_say_that_they_stay_boolean(analysis):
    assert "no shortage" in analysis(FunctionModel(WARD), target="Ward").remarks[0]


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("tutorial", {"physics": "capacity"}, "needs capacities and demands"),
        ("hydraulics", {"physics": "dc"}, "needs capacities and demands"),
        ("coastal-grid", {"physics": "ac"}, "unknown physics 'ac'"),
        ("coastal-grid", {"method": "bnb"}, "use --method auto or naive"),
        ("coastal-grid", {"interacting": True}, "follows breakers only"),
        (WARD, {"physics": "dc"}, "needs links with a reactance"),
    ],
)
def test_what_a_physics_cannot_answer_is_refused(model, options, cause):
    with pytest.raises(InputError, match=cause):
        fpsearch.search(
            fpsearch.load(model) if isinstance(model, str) else FunctionModel(model), max_order=1, **options
        )


def test_dc_refuses_a_capacity_on_a_bus():
    document = fpsearch.load("coastal-grid").to_dict()
    document["functions"]["Ridge"]["capacity"] = 100
    with pytest.raises(InputError, match="must be buses without a capacity"):
        fpsearch.propagate(FunctionModel.from_dict(document), [])
