"""Checks the branch and bound on path sets, the greedy start and the likely failures against brute force."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel
from fpsearch.runtime import jit
from fpsearch.runtime.progress import Counters
from fpsearch.worst_case import run, warm_start
from fpsearch.worst_case.constraints import NO_CUTOFF
from fpsearch.worst_case.methods import greedy, naive
from fpsearch.worst_case.methods.bnb import likely_failures
from fpsearch.worst_case.methods.path_sets import (
    branching,
    knapsack,
    path_set_walker,
    path_sets,
    shares,
    tree,
)
from fpsearch.worst_case.methods.path_sets.path_set_walker import PathSetWalker, Root
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.run import Run
from tests.support import oracle
from tests.support.strategies import (
    network_searches,
    random_dependencies,
    random_functions,
    random_network,
    random_options,
    searches,
)
from tests.worst_case.test_methods import check

cases = searches() | searches(supply=False) | network_searches()
generators = st.integers(0, 2**32).map(random.Random)
fewer = settings(max_examples=settings.default.max_examples // 3)


@pytest.fixture
def compiled():
    jit.expect_heavy_work()


@given(cases)
def test_the_ranking_equals_brute_force(both_ways, path_sets_alone, case):
    check(*case, "bnb")


@fewer
@given(cases)
def test_a_walk_may_pause_and_split_at_every_step(compiled, path_sets_alone, splits, monkeypatch, case):
    monkeypatch.setattr(path_set_walker, "_STEPS_PER_QUOTA", 1)
    monkeypatch.setattr(path_set_walker, "_WORTH_OF_A_START", 0)
    monkeypatch.setattr(path_sets, "_FEW_CANDIDATES", 0)
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    check(*case, "bnb", threads=2)


@given(cases)
def test_the_linear_bound_of_the_root_holds_for_every_set(compiled, case):
    functions, options = case
    options = {key: value for key, value in options.items() if key != "require"}
    search = Run(SearchOptions(FunctionModel(functions), **options))
    problem, evaluator = search.problem, search.evaluator
    walker = PathSetWalker(
        problem, Root.of(problem, search.context), SolutionPool(problem, 1), search.context
    )
    root = walker.bound_root(NO_CUTOFF)
    for order in range(1, 4):
        for members in itertools.combinations(root.candidates.tolist(), order):
            faulty = oracle.final(functions, {*evaluator.names_of(members), *options.get("failed", ())})
            impact = sum(problem.wiring.cost[evaluator.numbers_of(faulty)].tolist())
            assert impact <= (root.paid + root.share[list(members)].sum()) * (1 + 1e-12)


@given(cases, st.sampled_from([None, 4]))
def test_every_bound_on_the_way_is_valid(compiled, path_sets_alone, splits, monkeypatch, case, time_limit):
    functions, options = case
    bounds, original = [], Counters.tighten_upper_bound

    def tighten(counters, units):
        original(counters, units)
        bounds.append(search.bound(search.latest.solutions, units))

    with monkeypatch.context() as patch:
        patch.setattr(Counters, "tighten_upper_bound", tighten)
        patch.setattr(naive, "FEW_SETS", 0)
        patch.setattr(warm_start, "QUICKLY_ENUMERATED", 0)
        search = Run(SearchOptions(FunctionModel(functions), method="bnb", time_limit=time_limit, **options))
        search.solve(top=search.top)
    expected = oracle.ranking(functions, **options)
    assert min(bounds) >= (expected[0][0] if expected else 0)


@fewer
@given(generators, st.booleans())
def test_it_equals_enumeration_where_cascades_overlap_heavily(compiled, path_sets_alone, rng, varied):
    model = FunctionModel(random_dependencies(rng, rng.randint(30, 60)))
    options = random_options(rng, list(model.functions)) | {"p0": 0, "max_order": 4, "varied": varied}
    options |= rng.choice([{}, {"p0": 1e-4}]) | {"top": min(options["top"], 10)}
    expected = fpsearch.search(model, method="naive", presolve=False, **options).scenarios
    assert fpsearch.search(model, method="bnb", threads=rng.choice([1, 3]), **options).scenarios == expected


@fewer
@given(generators)
def test_it_equals_enumeration_on_networks(compiled, path_sets_alone, rng):
    model = FunctionModel(random_network(rng, rng.randint(10, 25)))
    options = random_options(rng, list(model.functions)) | {"max_order": 3, "presolve": False}
    expected = fpsearch.search(model, method="naive", **options).scenarios
    assert fpsearch.search(model, method="bnb", **options).scenarios == expected


@fewer
@given(searches())
def test_deep_nodes_may_overwrite_the_shares_of_higher_ones(path_sets_alone, monkeypatch, case):
    for module in branching, knapsack, path_set_walker, shares, tree:
        monkeypatch.setattr(module, "ROWS", 2)
    monkeypatch.setattr(jit, "ALLOWANCE", float("inf"))
    check(case[0], case[1] | {"p0": 0, "max_order": 6}, "bnb")


def test_ties_among_thousands_of_equal_candidates_are_not_visited(path_sets_alone):
    model = FunctionModel({f"f{number}": {"probability": 0.1, "cost": 1} for number in range(3000)})
    ranking = fpsearch.search(model, max_order=4, method="bnb", presolve=False, threads=1)
    assert [s.primary for s in ranking.scenarios] == [("f0", "f1", "f2", f"f{n}") for n in range(3, 13)]
    assert ranking.stats.evaluated < 10**5


@given(generators, st.sampled_from([[1], [1, 0.99], [0.999, 0.95]]))
def test_settling_likely_failures_equals_brute_force(compiled, cut_sets_alone, monkeypatch, rng, likely):
    monkeypatch.setattr(likely_failures, "FEW_LIKELY", 0)
    monkeypatch.setattr(likely_failures, "LOW_ORDER", 0)
    functions = random_functions(rng, rng.randint(4, 9), supply=False)
    for function in functions.values():
        function["probability"] = rng.choice([0, 0.1, 0.1, 0.01, *likely, *likely])
    check(functions, random_options(rng, list(functions)) | {"p0": rng.choice([0.1, 0.01, 1e-3])}, "bnb")


@pytest.mark.parametrize("probability", [1, 0.99])
@pytest.mark.parametrize("bound", ["cut_sets_alone", "path_sets_alone"])
def test_forty_likely_failures_are_not_tried_in_all_their_subsets(request, bound, probability):
    request.getfixturevalue(bound)
    likely = {f"l{number}": {"probability": probability, "cost": 1 + number} for number in range(40)}
    others = {f"r{number}": {"probability": 0.1, "cost": 100} for number in range(3)}
    both = {"both": {"cost": 500, "breakers": [["l0", "r2"]]}}
    ranking = fpsearch.search(FunctionModel(likely | others | both), p0=0.05, method="bnb", top=3)
    assert [(s.impact, {*likely, "r2"} - set(s.primary)) for s in ranking.scenarios] == [
        (1420, set()),
        (1418, {"l1"}),
        (1417, {"l2"}),
    ]
    assert ranking.stats.evaluated < 10**6


@fewer
@given(generators, st.integers(1, 5))
def test_the_lazy_greedy_search_equals_a_plain_one_where_gains_only_fall(compiled, monkeypatch, rng, order):
    monkeypatch.setattr(greedy, "_FIRST_BATCH", 1)
    monkeypatch.setattr(greedy, "_LEAST_SECONDS", 60)
    sites = {
        f"s{n}": {"cost": 2**n, "parents": rng.sample([f"p{p}" for p in range(12)], rng.randint(1, 4))}
        for n in range(30)
    }
    # A cost of its own keeps each provider's gain apart from all others.
    functions = sites | {f"p{p}": {"probability": 0.1, "cost": (p + 1) / 100} for p in range(12)}

    def impact(primary):
        return sum(functions[name]["cost"] for name in oracle.final(functions, primary))

    chosen = set()
    for _ in range(order):
        chosen.add(max(functions.keys() - sites - chosen, key=lambda name: impact({*chosen, name})))
    search = Run(SearchOptions(FunctionModel(functions), max_order=order))
    greedy.guess(search.problem, pool := SolutionPool(search.problem, 1), search.context)
    assert set(search.scenario(pool.worst).primary) == chosen


@pytest.mark.parametrize("method", ["auto", "naive", "bnb", "cpsat"])
def test_a_search_stopped_in_presolve_has_a_greedy_answer_and_a_bound(monkeypatch, method):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "simplify", interrupt)
    providers = {f"p{p}": {"probability": 0.1} for p in range(200)}
    sites = {f"s{p}": {"cost": p, "parents": [f"p{p}"]} for p in range(200)}
    ranking = fpsearch.search(FunctionModel(providers | sites), max_order=5, method=method, time_limit=4)
    assert (ranking.stopped, ranking.worst.impact, ranking.bound) == ("interrupted", 985, 985)


def test_a_stopped_search_of_a_network_has_the_worst_cut_of_a_lower_order(monkeypatch):
    def shrink(problem, *rest):
        if problem.constraints.max_order == 9:
            raise KeyboardInterrupt
        return whole(problem, *rest)

    whole = warm_start.shrink
    monkeypatch.setattr(warm_start, "shrink", shrink)
    mains = {f"main{n}": {"probability": 0.1, "supplied_by": ["source"]} for n in range(4)}
    spurs = {f"spur{n}": {"probability": 0.1, "cost": 1, "supplied_by": ["source"]} for n in range(60)}
    model = FunctionModel({"source": {}, "town": {"cost": 100, "supplied_by": list(mains)}} | mains | spurs)
    ranking = fpsearch.search(model, max_order=9)
    assert ranking.stopped == "interrupted"
    assert set(ranking.worst.primary) >= set(mains)
