"""Whole rankings under `capacity` and `dc` equal those of a separate linear program for every set."""

import random

import pytest
from hypothesis import given

import fpsearch
from fpsearch.physics import dc
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.methods.clipping.branching import LAYERS
from tests.support import flow_oracle
from tests.support.flow_oracle import seeds


def check(functions, physics, question, **how):
    found = fpsearch.search(fpsearch.FunctionModel(functions), physics=physics, **question, **how)
    expected = flow_oracle.ranking(functions, physics, **question)
    assert found.proven
    assert [scenario.primary for scenario in found.scenarios] == [primary for _, primary in expected]
    assert [s.impact for s in found.scenarios] == pytest.approx([loss for loss, _ in expected], abs=1e-6)
    for scenario in found.scenarios:
        faulty = flow_oracle.faulty_after(functions, {*scenario.primary, *question.get("failed", ())})
        assert set(scenario.failed) == faulty
        parts = [functions[name].get("cost", 0) for name in faulty] + [one.cost for one in scenario.shortages]
        assert sum(parts) == pytest.approx(scenario.impact, abs=1e-5)


@given(seeds)
def test_capacity_on_any_network(seed):
    rng = random.Random(seed)
    functions = flow_oracle.network(rng, rng.randint(3, 8))
    check(functions, "capacity", flow_oracle.question(rng, functions), method=rng.choice(["auto", "naive"]))


@pytest.mark.parametrize("physics", ["capacity", "dc"])
@given(seed=seeds)
def test_grids(physics, seed):
    rng = random.Random(seed)
    functions = flow_oracle.grid(rng, rng.randint(2, 4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(naive, "FEW_SETS", rng.choice([0, naive.FEW_SETS]))  # 0 brings in the first guesses
        check(functions, physics, flow_oracle.question(rng, functions))


def rows(ranking):
    return [(scenario.impact, scenario.primary) for scenario in ranking.scenarios]


@given(seeds)
def test_branch_and_bound_equals_enumeration_on_larger_grids(seed):
    rng = random.Random(seed)
    functions = flow_oracle.grid(rng, rng.randint(6, 12), is_plain=rng.random() < 0.3)
    model, question = fpsearch.FunctionModel(functions), flow_oracle.question(rng, functions, most=4)
    question["top"] = min(question["top"], 30)
    assert rows(fpsearch.search(model, **question)) == rows(
        fpsearch.search(model, method="naive", **question)
    )


@given(seeds)
def test_single_outages_of_larger_grids_need_no_other_solver(seed):
    rng = random.Random(seed)
    functions = flow_oracle.grid(rng, rng.randint(10, 25))
    failed = rng.sample(list(functions), rng.randint(0, 6))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dc, "solve_sparse", None)
        cascade = fpsearch.propagate(fpsearch.FunctionModel(functions), failed, physics="dc")
    assert cascade.impact == pytest.approx(flow_oracle.impact(functions, failed, "dc"), abs=1e-5)


@pytest.mark.parametrize("physics", ["capacity", "dc"])
@pytest.mark.parametrize("seed", range(4))
def test_a_walk_may_be_split_after_any_set(physics, seed, splits):
    rng = random.Random(seed)
    check(flow_oracle.grid(rng, 4, is_plain=seed < 2), physics, {"max_order": 3, "top": 4})
    assert len(splits) > 3


@pytest.mark.parametrize("seed", range(6))
def test_nodes_below_the_last_layer_share_its_flows(seed):
    """Only the failure of nearly all feeders leaves the town short, so the tree is deeper than `LAYERS`."""
    rng = random.Random(seed)
    capacities = [rng.randint(5, 40) for _ in range(LAYERS + 5)]
    functions = {f"f{n}": {"capacity": one, "probability": 0.5} for n, one in enumerate(capacities)}
    functions["town"] = {"supplied_by": list(functions), "demand": 90, "cost": 90}
    question = {"max_order": LAYERS + 3, "top": 5}
    found = fpsearch.search(fpsearch.FunctionModel(functions), presolve=False, **question)
    assert found.worst.impact == 90 - sum(sorted(capacities)[:2])
    assert rows(found) == rows(fpsearch.search(fpsearch.FunctionModel(functions), method="naive", **question))


@pytest.mark.parametrize("limit", ["_MOST_ROWS", "_SHARED_TABLE_BYTES"])
def test_dc_is_right_with_little_memory(limit, monkeypatch):
    """With one row, most sets go to HiGHS. Without a shared table, three places hold all sensitivities."""
    monkeypatch.setattr(dc, limit, 1)
    monkeypatch.setattr(dc, "_OWN_TABLE_BYTES", 400)
    for seed in range(3):
        check(flow_oracle.grid(random.Random(seed), 4), "dc", {"max_order": 2, "top": 5})


def test_reactances_that_cancel_are_left_to_highs():
    line = {"supplied_by": ["a", "b"], "probability": 0.1, "capacity": 6}
    functions = {
        "plant": {"capacity": 20, "probability": 0.1},
        "a": {"supplied_by": ["plant", "coil", "capacitor"]},
        "b": {"supplied_by": ["coil", "capacitor"], "demand": 8, "cost": 8, "infeed": 1},
        "coil": {**line, "reactance": 1},
        "capacitor": {**line, "reactance": -1},
    }
    check(functions, "dc", {"max_order": 2})
    assert fpsearch.propagate(fpsearch.FunctionModel(functions), [], physics="dc").impact == 7
