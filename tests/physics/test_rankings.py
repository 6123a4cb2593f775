"""Whole rankings under `capacity` and `dc` equal those of a separate linear program for every set."""

import random

import pytest
from hypothesis import given

import fpsearch
from fpsearch.worst_case.methods import naive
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
