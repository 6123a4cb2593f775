"""Checks the region search, its bounds and its handling of breakers against brute force and enumeration."""

import math
import random
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.runtime import jit
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.worst_case.methods import local_search, naive
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.presolve.simplify import simplify
from fpsearch.worst_case.presolve.supply import region_search, shrink
from fpsearch.worst_case.presolve.supply.switches import absorb_switches
from fpsearch.worst_case.presolve.supply.triggers import Triggers
from tests.support import oracle
from tests.support.strategies import PROBABILITIES, random_network, random_options
from tests.worst_case.test_cut_sets import problem_of
from tests.worst_case.test_methods import check

generators = st.integers(0, 2**32).map(random.Random)
fewer = settings(max_examples=settings().max_examples // 5)


def plain(rng, size):
    return random_network(rng, size), {}


def with_indicator(rng, size):
    functions = random_network(rng, size)
    parents = rng.sample(list(functions), rng.randint(1, 4))
    functions["alarm"] = {"parents": parents, "probability": rng.choice([0, 0, 0.01])}
    return functions, {"require": ["alarm", *rng.sample(parents, rng.choice([0, 0, 1]))]}


def with_breakers(rng, size):
    functions = random_network(rng, size)
    for name in rng.sample(list(functions), rng.randint(1, 4)):
        parents = rng.sample(list(functions), rng.choice([1, 1, 2, 3]))
        functions[name] |= {"parents": parents, "fails_when": rng.choice(["any", "all", 2])}
    return functions, {}


def with_segments(rng, size):
    """Returns a network in which most functions fail only through the segment that they share."""
    functions, probabilities, segment = random_network(rng, size), rng.choice(PROBABILITIES), {}
    for name in rng.sample(list(functions), len(functions)):
        beside = [segment[other] for other in functions[name]["supplied_by"] if other in segment]
        segment[name] = rng.choice(beside) if beside and rng.random() < 0.8 else f"segment of {name}"
        functions[name]["breakers"] = [[segment[name]]]
        if rng.random() < 0.9:
            functions[name]["probability"] = 0
    for name in segment.values():
        functions[name] = {"probability": rng.choice(probabilities), "cost": rng.choice([0] * 9 + [1])}
    return functions, {}


KINDS = [plain, with_indicator, with_breakers, with_segments]


@pytest.fixture(autouse=True)
def regions_alone(monkeypatch):
    """Shrinks even small models, and switches local search off, which would find all that they hold."""
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    monkeypatch.setattr(local_search.LocalSearch, "improve", lambda *_: None)
    monkeypatch.setattr(shrink, "_most_cases", lambda problem, size: 10**9)
    monkeypatch.setattr(region_search, "_FIRST_GUESS", 2)
    monkeypatch.setattr(region_search, "_GUESS_SPLITS", 5)
    monkeypatch.setattr(shrink, "_QUICK_SPLITS", 8)


@pytest.mark.parametrize("kind", KINDS)
@fewer
@given(generators)
def test_equals_brute_force(monkeypatch, kind, rng):
    monkeypatch.setattr(jit, "ALLOWANCE", math.inf)
    functions, fixed = kind(rng, rng.randint(4, 6))
    check(functions, {"max_order": 3} | random_options(rng, list(functions)) | fixed, "naive")


@pytest.mark.parametrize("kind", KINDS)
@fewer
@given(generators)
def test_equals_enumeration_on_larger_networks(kind, rng):
    functions, fixed = kind(rng, rng.randint(10, 22))
    options = random_options(rng, list(functions)) | {"max_order": rng.randint(2, 4)} | fixed
    model = fpsearch.FunctionModel(functions)
    expected = fpsearch.search(model, method="naive", presolve=False, **options).scenarios
    assert fpsearch.search(model, method="naive", **options).scenarios == expected


@pytest.mark.parametrize("method", ["naive", "cpsat"])
@fewer
@given(generators)
def test_a_search_that_is_cut_short_leaves_the_rest_to_the_method(monkeypatch, method, rng):
    def split(search, branch):
        if rng.random() < 0.3:
            raise Stopped
        return original(search, branch)

    functions, fixed = rng.choice(KINDS)(rng, rng.randint(4, 6))
    options = {"max_order": 3} | random_options(rng, list(functions)) | fixed | {"top": rng.randint(1, 4)}
    original = region_search.RegionSearch._split
    with monkeypatch.context() as patch:
        patch.setattr(region_search.RegionSearch, "_split", split)
        check(functions, options, method, threads=1)


@fewer
@given(generators)
def test_a_candidate_is_bounded_in_every_set_in_which_it_counts(rng):
    functions = random_network(rng, rng.randint(4, 8))
    for function in functions.values():
        function["cost"] = rng.choice([0, 1, 2, 7])
    names, problem = list(functions), problem_of(functions, p0=1e-4, max_order=3)
    if not problem.constraints.max_order:
        return
    context = RunContext(1)
    triggers = Triggers(problem, context)
    search = region_search.RegionSearch(problem, SolutionPool(problem, 1), context)
    root = search.branch(triggers.chosen(()), triggers.network)
    bounds = {} if root is None else dict(zip(root.network.function, root.bounds, strict=True))
    every = sum(1 for size in range(4) for _ in combinations(names, size))
    for _, primary, faulty in oracle.ranking(functions, p0=1e-4, max_order=3, top=every):
        impact = problem.units_of(map(names.index, faulty))
        assert all(bounds[names.index(name)] >= impact for name in primary)


def test_a_segment_takes_the_place_of_its_pipes():
    functions = {
        "tank": {},
        "segment": {"probability": 0.1},
        "inlet": {"supplied_by": ["tank"], "parents": ["segment"]},
        "house": {"cost": 1, "supplied_by": ["inlet", "pipe"], "parents": ["segment"]},
        "pipe": {"supplied_by": ["house", "school"], "parents": ["segment"]},
        "valve": {"probability": 0.1, "supplied_by": ["tank"]},
        "school": {"cost": 2, "supplied_by": ["pipe", "valve"]},
    }
    problem = absorb_switches(simplify(problem_of(functions, p0=0.01)), RunContext(1))
    assert not len(problem.wiring.target)
    assert problem.units == [0, 1, 0, 0, 0, 0, 2]


@fewer
@given(generators)
def test_the_solver_with_path_sets_equals_enumeration(rng):
    functions, _ = with_breakers(rng, rng.randint(8, 14))
    options = {"max_order": 3} | random_options(rng, list(functions)) | {"top": 2, "distinct": False}
    model = fpsearch.FunctionModel(functions)
    expected = fpsearch.search(model, method="naive", presolve=False, **options).scenarios
    assert fpsearch.search(model, method="cpsat", presolve=False, threads=1, **options).scenarios == expected
