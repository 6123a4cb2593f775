"""Checks that criticality gives the same rows when path sets prune its search."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch.decisions.criticality import criticality, incumbents
from fpsearch.runtime import jit
from fpsearch.worst_case.methods import branch_and_bound
from fpsearch.worst_case.methods.path_sets import path_set_walker
from tests.decisions.test_analyses import cases, check_criticality
from tests.support.strategies import random_dependencies, random_network, random_options
from tests.worst_case.test_path_sets import fewer, generators


@pytest.fixture
def pruned(monkeypatch):
    """Makes criticality use path sets on any model."""
    monkeypatch.setattr(criticality, "WALKED_SETS", 1)
    monkeypatch.setattr(criticality, "QUICKLY_WALKED_SETS", 0)
    monkeypatch.setattr(criticality, "prefers_cut_sets", lambda *_: False)
    monkeypatch.setattr(incumbents, "_FEW_OFFERS", 1)


def without_ranking(options):
    return {key: value for key, value in options.items() if key not in ("top", "distinct")}


@given(cases)
def test_the_trees_alone_find_every_incumbent(both_ways, pruned, monkeypatch, case):
    def guess_single_failures(problem, found, *_):
        for candidate in problem.constraints.candidates:
            if problem.constraints.max_order:
                found.offer([candidate])

    monkeypatch.setattr(incumbents, "guess", guess_single_failures)
    check_criticality(case[0], without_ranking(case[1]))


@given(cases, st.sampled_from([1, 3, 200]))
def test_the_worst_sets_of_a_lower_order_settle_rows(pruned, splits, monkeypatch, case, top):
    jit.expect_heavy_work()
    monkeypatch.setattr(criticality, "LARGE_NETWORK", 0)
    monkeypatch.setattr(criticality, "LOWER_ORDER_TOP", top)
    monkeypatch.setattr(path_set_walker, "_WORTH_OF_A_START", 0)
    check_criticality(case[0], without_ranking(case[1]))


@pytest.mark.parametrize("analysis", [fpsearch.search, fpsearch.criticality])
def test_a_race_that_all_methods_leave_is_not_taken_for_a_proof(pruned, monkeypatch, analysis):
    model = fpsearch.generate(30, seed=1)
    expected = analysis(model, max_order=3, method="naive").to_frame()
    monkeypatch.setattr(criticality, "race", lambda *_: False)
    monkeypatch.setattr(branch_and_bound, "race", lambda *_: False)
    assert analysis(model, max_order=3, method="bnb").to_frame().equals(expected)


@fewer
@given(generators, st.booleans(), st.sampled_from([3, 200]))
def test_it_equals_enumeration_on_mid_size_models(pruned, monkeypatch, rng, is_network, top):
    jit.expect_heavy_work()
    monkeypatch.setattr(criticality, "LARGE_NETWORK", 0)
    monkeypatch.setattr(criticality, "LOWER_ORDER_TOP", top)
    functions = random_network(rng, 18) if is_network else random_dependencies(rng, 45)
    options = without_ranking(random_options(rng, list(functions))) | {"max_order": 3}
    model = fpsearch.FunctionModel(functions)
    expected = fpsearch.criticality(model, method="naive", presolve=False, **options)
    assert fpsearch.criticality(model, **options).rows == expected.rows
