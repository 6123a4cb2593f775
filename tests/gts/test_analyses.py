"""Every analysis of AltaRica against exhaustive runs of the interpreter."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel
from fpsearch.gts import to_circuit
from fpsearch.gts.interpreter import SemanticError
from tests.support import truth_tables
from tests.support.strategies import models
from tests.support.systems import Exhaustive, systems

some = settings(max_examples=settings.default.max_examples // 2)
few = settings(max_examples=settings.default.max_examples // 5)


def explored(model):
    """Returns all runs of the model by the interpreter, and discards the example if it has no meaning."""
    try:
        return Exhaustive(model)
    except SemanticError:
        assume(False)


@pytest.fixture(params=["by parts", "by runs"])
def either_way(request, monkeypatch):
    """Runs a test with the Boolean encoding by parts, and again with the fallback that explores runs."""
    if request.param == "by runs":
        monkeypatch.setattr(to_circuit, "MAX_CLASSES", 0)


def cut_sets(runs, most):
    reaching = {
        frozenset(some) for some in runs.subsets(most) if any("o0" in seen for seen in runs.outcomes(some))
    }
    return truth_tables.minimal(reaching)


@some
@given(systems(), st.sampled_from([None, 1, 2, 3]))
def test_cut_sets(either_way, model, max_order):
    expected = cut_sets(explored(model), max_order or 9)
    found = fpsearch.cutsets(model, target="o0", max_order=max_order)
    assert ({frozenset(one.events) for one in found}, found.count) == (expected, len(expected))


@few
@given(systems(), st.integers(0, 4))
def test_sequences(both_ways, model, most):
    critical = explored(model).critical("o0", most)
    minimal = {
        s for s in critical if not any(p in critical for n in range(len(s)) for p in combinations(s, n))
    }
    assert sorted(fpsearch.sequences(model, target="o0", max_order=most)) == sorted(minimal)
    failures = {event.name for event in model.events if event.is_failure}
    runs = fpsearch.sequences(model, target="o0", max_order=most, all=True)
    every = sorted(tuple(name for name in one if name in failures) for one in runs)
    # Runs through a repair that no minimal sequence needs are left out.
    assert minimal <= set(every) <= critical
    assert model.repairs or every == sorted(critical)


@some
@given(systems(), st.randoms(use_true_random=True))
def test_search_and_criticality(either_way, model, rng):
    compare_search(model, rng)


def compare_search(model, rng):
    """Checks `search` and `criticality` against every set of up to three failures."""
    runs, cost = explored(model), {name: rng.choice([0, 1, 2.5, 10]) for name in model.observers}
    require, p0 = {"o1"} if rng.random() < 0.3 else set(), rng.choice([None, 1e-3])
    probability_of = {
        name: float(p[0]) for name, p in to_circuit.own_probabilities(model, runs.failures, 1).items()
    }
    impact = {
        some: max((sum(map(cost.get, seen)) for seen in runs.outcomes(some) if seen >= require), default=-1)
        for some in runs.subsets(3)
    }
    expected = []
    for members, value in impact.items():
        probability = math.prod(probability_of[name] for name in members)
        is_wanted = value >= (0 if require else 1) and probability > 0 and probability >= (p0 or 0)
        smaller = (tuple(name for name in members if name != spare) for spare in members)
        if is_wanted and all(impact[subset] < value for subset in smaller):
            weight = sum(round(-math.log10(probability_of[name]) * 1e12) for name in members)
            positions = [runs.failures.index(name) for name in members]
            expected.append((-value, weight, len(members), positions, members))
    expected.sort()
    options = {"max_order": 3, "p0": p0, "mission_time": 1, "cost": cost, "require": require}
    ranking = fpsearch.search(model, top=3, **options)
    assert [(s.impact, s.primary) for s in ranking.scenarios] == [(-e[0], e[-1]) for e in expected[:3]]
    assert ranking.proven
    for scenario in ranking.scenarios:
        assert sum(cost.get(name, 0) for name in scenario.failed) == scenario.impact
        # An outcome of a demand that has no rival in that state is in the run, yet is no member.
        timed = {event.name for event in model.events if event.is_failure and not event.is_immediate}
        assert set(scenario.sequence) & timed <= set(scenario.primary) <= set(scenario.sequence)
    criticality = fpsearch.criticality(model, **options)
    for name in runs.failures:
        assert criticality[name].worst == next((-e[0] for e in expected if name in e[-1]), None)


@some
@given(systems())
def test_probability_is_that_of_the_whole_markov_chain(model):
    runs = explored(model)
    number = {state: position for position, state in enumerate(runs.edges)}
    instant, rates = np.eye(len(number)), np.zeros((len(number), len(number)))
    for state, edges in runs.edges.items():
        if runs.is_transient(state):
            instant[number[state]] = 0
        for event, target in edges:
            if event.is_immediate:
                instant[number[state], number[target]] += event.expectation / sum(
                    e.expectation for e, _ in edges
                )
            else:
                rates[number[state], number[target]] += event.delay.arguments[0]
    settling = np.linalg.matrix_power(instant, 4096)
    generator = rates @ settling - np.diag(rates.sum(axis=1))
    step = sum(np.linalg.matrix_power(generator * 3 / 64, n) / math.factorial(n) for n in range(14))
    probabilities = settling[0] @ np.linalg.matrix_power(step, 64)
    expected = sum(
        probabilities[position] for state, position in number.items() if "o0" in runs.holding(state)
    )
    result = fpsearch.probability(model, target="o0", mission_time=3)
    assert (result.probability, result.estimate) == (pytest.approx(expected, abs=1e-10), None)


@some
@given(systems(("dynamic", "latched", "looped", "wild", "wild")))
def test_check(both_ways, model):
    found = fpsearch.check(model)
    try:
        runs = Exhaustive(model)
    except SemanticError:
        assert not found.ok
        return
    assert (found.ok, found.depth) == (True, None)
    fired = {event.name for edges in runs.edges.values() for event, _ in edges}
    never = {f.message.split()[-4] for f in found.warnings if f.kind == "never fires"}
    assert never == {event.name for event in model.events} - fired
    if any(map(runs.has_choice, runs.edges)):
        assert {f.kind for f in found.warnings} & {"conflict", "several outcomes"}


def test_check_sees_a_conflict_beside_a_failure_on_demand(load):
    model = load(
        """block B Integer n (init = 0);
        event sticks (delay = 0, expectation = 0.001); event left (delay = 0); event right (delay = 0);
        observer Boolean lost = n == 1;
        transition sticks: n == 0 -> n := 1; left: n == 0 -> n := 2; right: n == 0 -> n := 3; end""",
        ".alt",
        roles={"left": "nominal", "right": "nominal"},
    )
    [conflict] = fpsearch.check(model).warnings
    assert "which of the immediate events left and right fires first" in conflict.message


@some
@given(systems())
def test_a_model_reads_back_equal_and_as_a_tree(tmp_path, model):
    fpsearch.save(model, tmp_path / "flat.alt")
    assert fpsearch.load(tmp_path / "flat.alt") == model
    expected = cut_sets(explored(model), 9)
    fpsearch.save(model, tmp_path / "tree.xml")
    assert {
        frozenset(one.events) for one in fpsearch.cutsets(fpsearch.load(tmp_path / "tree.xml"), target="o0")
    } == expected


@few
@given(models(largest=7))
def test_a_function_model_ranks_the_same_in_altarica(tmp_path, functions):
    model = FunctionModel(functions)
    fpsearch.save(model, tmp_path / "model.alt")
    system = fpsearch.load(tmp_path / "model.alt")
    ours, theirs = (fpsearch.search(one, max_order=2, top=4).scenarios for one in (model, system))
    assert [(s.impact, s.probability, [f"{name}_failure" for name in s.primary]) for s in ours] == [
        (s.impact, s.probability, list(s.primary)) for s in theirs
    ]


def test_the_beginnings_of_sequences_count_toward_the_memory_limit():
    names = [f"f{n}" for n in range(8)]
    functions = {**{name: {"probability": 0.1} for name in names}, "top": {"breakers": [names]}}
    model = fpsearch.FunctionModel(functions)
    assert fpsearch.sequences(model, max_order=8, all=True).count == math.factorial(8)
    with pytest.raises(fpsearch.InputError, match=r"sequences need more than the limit of 5 MB"):
        fpsearch.sequences(model, max_order=8, all=True, memory_limit=5)
