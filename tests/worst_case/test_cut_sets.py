from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch.runtime.context import RunContext
from fpsearch.worst_case.evaluators.registry import evaluator_for
from fpsearch.worst_case.methods.bnb import function_cut_sets
from fpsearch.worst_case.options import SearchOptions
from tests.support import oracle
from tests.support.strategies import models


def problem_of(functions, **options):
    model = fpsearch.FunctionModel(functions)
    return evaluator_for(model, SearchOptions(model, **options)).problem


@given(models(supply=False), st.integers(1, 5))
def test_cut_sets_equal_brute_force_also_when_the_store_has_to_grow(monkeypatch, functions, order):
    monkeypatch.setattr(function_cut_sets, "_FIRST_ROWS_PER_NODE", 1)
    names = list(functions)
    candidates = [position for position, name in enumerate(names) if functions[name]["probability"]]
    expected = {name: [] for name in names}
    for size in range(1, order + 1):
        for members in combinations(candidates, size):
            for name in oracle.final(functions, [names[member] for member in members]):
                if not any(set(smaller) <= set(members) for smaller in expected[name]):
                    expected[name].append(list(members))
    cut_sets = function_cut_sets.compute(problem_of(functions, max_order=order), RunContext(1))
    for position, name in enumerate(names):
        assert sorted(cut_sets.of(np.array([position]))[0].lists()) == sorted(expected[name])
