"""Checks every method against brute force, on the whole ranking with its order among ties."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.runtime import jit
from fpsearch.runtime.progress import Counters
from fpsearch.worst_case.methods import dfg, local_search, naive
from fpsearch.worst_case.methods.bnb import bnb, cut_set_index
from fpsearch.worst_case.presolve.supply import regions, shrink
from fpsearch.worst_case.run import Run
from fpsearch.worst_case.tree.worker_pool import SearchTree
from tests.support import oracle
from tests.support.strategies import (
    network_searches,
    random_functions,
    random_network,
    random_options,
    searches,
)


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
    """Switches local search off. On small models it finds everything, and leaves the method untested."""
    monkeypatch.setattr(local_search.LocalSearch, "improve", lambda *_: None)


@given(searches())
def test_naive(both_ways, case):
    check(*case, "naive")


@given(searches(supply=False), st.booleans())
def test_bnb_on_cut_sets(both_ways, cut_sets_alone, solver_alone, case, interacting):
    functions, options = case
    check(functions, options | {"interacting": interacting and not options["distinct"]}, "bnb")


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


@pytest.mark.parametrize("method", ["naive", "dfg", "bnb"])
@given(searches(supply=False))
def test_subproblems_cover_the_tree(monkeypatch, cut_sets_alone, method, case):
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    monkeypatch.setattr(dfg, "_MANY_CUT_SETS", 0)
    monkeypatch.setattr(bnb, "_FEW_MEMBERS", 0)
    monkeypatch.setattr(cut_set_index, "_PROBE_FRACTION", 1e9)
    check(*case, method, threads=3, presolve=False)


@pytest.fixture
def always_presolve(monkeypatch):
    monkeypatch.setattr(naive, "FEW_SETS", 0)


@pytest.mark.parametrize("method", ["naive", "cpsat", "auto"])
@given(searches(largest=11))
def test_presolve(always_presolve, method, case):
    check(*case, method)


@given(searches(supply=False, largest=11))
def test_presolve_for_bnb(always_presolve, cut_sets_alone, case):
    check(*case, "bnb")


@given(network_searches())
def test_shrinking_uncompiled_and_cut_short(always_presolve, monkeypatch, case):
    monkeypatch.setattr(jit, "ALLOWANCE", math.inf)
    monkeypatch.setattr(regions, "MAX_STEPS", 16 * len(case[0]) if case[1]["top"] % 2 else 10**9)
    check(*case, "naive")


@pytest.mark.parametrize("without", [None, "_spare_by_flow", "_spare_by_regions"])
@given(network_searches())
def test_shrinking_supply_networks(always_presolve, monkeypatch, without, case):
    if without:
        monkeypatch.setattr(shrink._Round, without, lambda *arguments: None)
    check(*case, "naive")


@pytest.mark.parametrize("method", ["bnb", "cpsat", "naive"])
@given(st.data())
def test_every_bound_on_the_way_is_valid(always_presolve, cut_sets_alone, monkeypatch, method, data):
    functions, options = data.draw(
        network_searches() if method == "naive" else searches(supply=method == "cpsat")
    )
    bounds = []

    def tighten(counters, units):
        original(counters, units)
        if runs[-1].task in ("", "scenario 1"):  # later bounds are on later scenarios
            bounds.append(runs[-1].bound(runs[-1].latest.solutions, runs[-1].context.counters.bound))

    def init(run, *arguments, **keywords):
        runs.append(run)
        start(run, *arguments, **keywords)

    runs, original, start = [], Counters.tighten_upper_bound, Run.__init__
    with monkeypatch.context() as patch:
        patch.setattr(Counters, "tighten_upper_bound", tighten)
        patch.setattr(Run, "__init__", init)
        patch.setattr(local_search.LocalSearch, "improve", lambda *_: None)
        ranking = fpsearch.search(fpsearch.FunctionModel(functions), method=method, **options)
    assert min(bounds, default=math.inf) >= ranking.bound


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
        by_dfg = fpsearch.search(model, max_order=3, method="dfg")
        enumerated = fpsearch.search(model, max_order=3, method="naive", interacting=True)
        assert by_dfg.scenarios == enumerated.scenarios


@pytest.mark.parametrize("threads", [1, 3])
def test_naive_evaluates_each_set_once(threads):
    model = fpsearch.FunctionModel({f"f{n}": {"probability": 0.1, "cost": n} for n in range(60)})
    ranking = fpsearch.search(model, p0=1e-3, method="naive", threads=threads, presolve=False)
    assert ranking.stats.evaluated == sum(math.comb(60, order) for order in (1, 2, 3))


@given(st.integers(0, 2**32))
def test_bnb_equals_enumeration_on_larger_models(cut_sets_alone, seed):
    rng = random.Random(seed)
    model = fpsearch.generate(
        rng.randint(20, 60),
        coupling=rng.uniform(1, 4),
        loopiness=rng.choice([0, 0.4]),
        varied=rng.random() < 0.5,
        seed=seed,
    )
    options = random_options(rng, list(model.functions)) | rng.choice(
        [{"p0": 1e-5}, {"p0": 1e-6, "max_order": 4}]
    )
    expected = fpsearch.search(model, method="naive", presolve=False, **options).scenarios
    assert fpsearch.search(model, method="bnb", threads=rng.choice([1, 4]), **options).scenarios == expected


@given(st.integers(0, 2**32))
def test_shrinking_equals_enumeration_on_larger_networks(always_presolve, seed):
    rng = random.Random(seed)
    model = fpsearch.FunctionModel(random_network(rng, rng.randint(10, 35)))
    options = random_options(rng, list(model.functions)) | {"max_order": rng.randint(2, 4)}
    plain, shrunk = (
        fpsearch.search(model, method="naive", presolve=presolve, **options) for presolve in (False, True)
    )
    assert shrunk.scenarios == plain.scenarios


@pytest.mark.parametrize("method", ["naive", "bnb"])
@given(searches(supply=False))
def test_a_walk_may_be_split_after_every_set(both_ways, cut_sets_alone, solver_alone, splits, method, case):
    check(*case, method)


@given(network_searches())
def test_a_walk_over_supply_may_be_split_after_every_set(splits, case):
    check(*case, "naive")


def test_gain_bounds_stay_tight_whichever_thread_is_first(monkeypatch):
    model, solvers, solve = fpsearch.generate(150), [], bnb._BranchAndBound.solve

    def spy(solver, pool):
        solvers.append(solver)
        solve(solver, pool)

    def sum_of_bounds(arrange):
        def tree(factory, subproblems, identity, is_large):
            return SearchTree(factory, arrange(subproblems), identity, is_large)

        monkeypatch.setattr(bnb, "SearchTree", tree)
        fpsearch.search(model, p0=0, max_order=4, method="bnb", threads=1, presolve=False)
        return solvers[-1]._bounds.starting_from[:4].sum()

    monkeypatch.setattr(bnb._BranchAndBound, "solve", spy)
    assert sum_of_bounds(lambda subproblems: subproblems[::-1]) <= sum_of_bounds(list)


@pytest.mark.parametrize("seed", range(6))
def test_bnb_loses_nothing_when_threads_pass_subproblems_around(request, seed):
    model = fpsearch.generate(36, loopiness=0.3, varied=seed % 2, seed=seed)
    expected = fpsearch.search(model, p0=1e-6, top=60, method="naive").scenarios
    walked = request.getfixturevalue("splits")
    ranking = fpsearch.search(model, p0=1e-6, top=60, method="bnb", threads=4, presolve=False)
    assert ranking.scenarios == expected
    assert any(len(subproblem.prefix) > 1 and subproblem.bans for subproblem in walked)


@settings(max_examples=settings().max_examples * 2)
@given(st.integers(0, 2**32))
def test_bnb_prunes_soundly_among_many_cut_sets(solver_alone, monkeypatch, seed):
    rng = random.Random(seed)
    # By default only huge nodes probe their children.
    monkeypatch.setattr(cut_set_index, "_PROBE_FRACTION", rng.choice([0.0, 1e9, 1e9]))
    names = [f"f{n}" for n in range(rng.randint(12, 30))]
    probabilities = rng.choice([[0.1], [0.1, 0.1, 0.05, 0.3]])
    costs = rng.choice([[0, 0.1, 1, 5], [0, 1], [1, 2, 30]])
    functions = {}
    for name in names:
        breakers = [
            [rng.choice(names[:3]), *rng.sample(names[3:], rng.randint(1, 3))]
            for _ in range(rng.randint(0, 2))
        ]
        functions[name] = {
            "probability": rng.choice(probabilities),
            "cost": rng.choice(costs),
            "breakers": breakers,
        }
    model = fpsearch.FunctionModel(functions)
    options = {"top": rng.choice([1, 1, 3, 10]), "presolve": False, "threads": 1}
    options |= rng.choice([{"max_order": 3}, {"max_order": 4}, {"p0": 1e-4}])
    assert (
        fpsearch.search(model, method="bnb", **options).scenarios
        == fpsearch.search(model, method="naive", **options).scenarios
    )
