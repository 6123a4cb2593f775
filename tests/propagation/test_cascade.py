import pytest
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from tests.support import oracle
from tests.support.strategies import models


@given(models(largest=12), st.data())
def test_steps_and_causes_equal_the_definition(functions, data):
    timed = data.draw(st.dictionaries(st.sampled_from(list(functions)), st.integers(0, 5), max_size=3))
    cascade = fpsearch.propagate(fpsearch.FunctionModel(functions), timed)
    before = [set()]  # before[t] is what was faulty at t - 1
    for step in range(20):
        before.append(oracle.step(functions, before[-1]) | {name for name, at in timed.items() if at == step})
    assert set(cascade.failed) == before[-1]
    assert list(map(set, cascade.steps)) == [before[t + 1] - before[t] for t in range(len(cascade.steps))]
    assert cascade.impact == pytest.approx(
        sum(functions[name]["cost"] for name in before[-1]), rel=1e-12, abs=0
    )
    for failure in cascade.failures:
        if failure.cause == "primary":
            assert timed[failure.function] == failure.step
        elif failure.cause == "breaker":
            assert frozenset(failure.because) in oracle.breakers(functions[failure.function])
            assert before[failure.step].issuperset(failure.because)
        else:
            assert list(failure.because) == functions[failure.function]["supplied_by"]
            assert oracle.supplied(functions, before[failure.step]).isdisjoint(failure.because)


def test_frame_and_probability():
    cascade = fpsearch.propagate(fpsearch.load("tutorial"), {"Grid": 0, "Diesel generator": 2})
    assert cascade.probability == 0.002
    assert cascade.to_frame().iloc[2, :5].tolist() == [
        3,
        "Switchboard",
        10,
        "supply",
        ("Grid", "Diesel generator"),
    ]


@pytest.mark.parametrize(
    ("fail", "message"),
    [
        ("Diesel", "did you mean 'Diesel generator'"),
        ({"Grid": -1}, "whole number"),
        ({"Grid": 10**9}, "at most"),
    ],
)
def test_bad_failures(fail, message):
    with pytest.raises(fpsearch.InputError, match=message):
        fpsearch.propagate(fpsearch.load("tutorial"), fail)
