"""Every method against brute force: the whole ranking, with its order among ties."""

import math
import random

import pytest
from hypothesis import given

import fpsearch
from fpsearch.worst_case import growth, naive, neighbours
from tests import oracle
from tests.strategies import random_functions, random_options, searches


def check(functions, options, method, **more):
    ranking = fpsearch.search(fpsearch.FunctionModel(functions), method=method, **options, **more)
    expected = oracle.ranking(functions, **{"interacting": method == "dfg", **options})
    assert [(s.impact, s.primary, set(s.failed)) for s in ranking.scenarios] == expected
    for scenario in ranking.scenarios:
        assert scenario.probability == pytest.approx(
            math.prod(functions[x]["probability"] for x in scenario.primary)
        )
    assert ranking.proven == (method != "dfg")
    assert ranking.bound == (None if method == "dfg" else expected[0][0] if expected else 0)


@pytest.fixture
def solver_alone(monkeypatch):
    """On small models local search finds everything, which would leave the encoding untested."""
    monkeypatch.setattr(neighbours.Neighbours, "improve", lambda self, seconds: None)


@given(searches())
def test_naive(both_ways, case):
    check(*case, "naive")


@given(searches())
def test_cpsat(case):
    check(*case, "cpsat")


@given(searches(largest=8))
def test_cpsat_without_local_search(solver_alone, case):
    functions, options = case
    check(functions, options | {"top": min(options["top"], 10)}, "cpsat", threads=1)


def test_cpsat_is_right_with_sums_above_32_bits(solver_alone):
    rng = random.Random(368)
    functions = random_functions(rng, 8, supply=True)
    options = random_options(rng, list(functions))
    check(functions, options | {"top": min(options["top"], 10)}, "cpsat", threads=1)


@given(searches())
def test_auto(case):
    check(*case, "auto")


@given(searches(supply=False))
def test_dfg(both_ways, case):
    check(*case, "dfg")


@pytest.mark.parametrize("method", ["naive", "cpsat"])
@given(searches(supply=False, largest=7))
def test_interacting(solver_alone, method, case):
    functions, options = case
    check(functions, options | {"interacting": True, "top": min(options["top"], 10)}, method, threads=1)


@pytest.mark.parametrize("method", ["naive", "dfg"])
@given(searches(supply=False))
def test_shares_cover_the_tree(monkeypatch, method, case):
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    monkeypatch.setattr(growth, "_MANY_CUT_SETS", 0)
    check(*case, method, threads=3)


@pytest.mark.parametrize("seed", range(12))
def test_methods_agree_on_models_too_large_for_brute_force(seed):
    rng = random.Random(seed)
    model = fpsearch.FunctionModel(random_functions(rng, 40, supply=seed % 2))
    first, *others = (
        fpsearch.search(model, max_order=3, method=method, threads=threads).scenarios
        for method, threads in [("naive", 1), ("naive", 5), ("cpsat", 2), ("auto", 2)]
    )
    assert first
    assert others == [first] * 3
    if not seed % 2:
        grown = fpsearch.search(model, max_order=3, method="dfg")
        assert (
            grown.scenarios == fpsearch.search(model, max_order=3, method="naive", interacting=True).scenarios
        )


@pytest.mark.parametrize("threads", [1, 3])
def test_naive_evaluates_each_set_once(threads):
    model = fpsearch.FunctionModel({f"f{n}": {"probability": 0.1, "cost": n} for n in range(60)})
    ranking = fpsearch.search(model, p0=1e-3, method="naive", threads=threads)
    assert ranking.stats.evaluated == sum(math.comb(60, order) for order in (1, 2, 3))
