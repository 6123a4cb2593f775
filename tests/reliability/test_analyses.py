"""Cut sets, prime implicants, probability and importance against truth tables."""

import csv
import math
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FaultTree, FunctionModel, InputError
from fpsearch.logic import importance
from fpsearch.logic.bdd import construction, manager, probability_bounds
from fpsearch.model.fault_tree import Connective
from fpsearch.model.laws import TIME, Call
from fpsearch.reliability import cutsets, probability
from tests.support import oracle, truth_tables
from tests.support.strategies import models, network_searches

some = settings(max_examples=settings.default.max_examples // 2)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-15, nan_ok=True)


@pytest.fixture(params=range(4))
def each_order(request, monkeypatch):
    """With garbage collected after every gate."""
    monkeypatch.setattr(construction, "ORDERS", construction.ORDERS[request.param : request.param + 1])
    monkeypatch.setattr(construction, "_LEAST_GARBAGE", 0)
    monkeypatch.setattr(manager, "_FIRST_NODES", 4)


def check_sets(model, expected, probability_of, max_order=None, p0=None, **options):
    result = fpsearch.cutsets(model, max_order=max_order, p0=p0, **options)
    within = {
        s
        for s in expected
        if len(s) <= (99 if max_order is None else max_order) and probability_of(s) >= (p0 or 0) * (1 - 1e-9)
    }
    listed = list(result)
    assert Counter(frozenset(one.words()) for one in listed) == Counter(within)
    assert (result.count, result.by_order) == (len(within), Counter(map(len, within)))
    assert [one.probability for one in listed] == [
        close(p) for p in sorted(map(probability_of, within), reverse=True)
    ]


def probability_in(tree):
    return lambda words: math.prod(
        1 - tree.events[w[4:]] if w.startswith("not ") else tree.events[w] for w in words
    )


limits = st.fixed_dictionaries(
    {"max_order": st.sampled_from([None, None, 0, 1, 2, 3]), "p0": st.sampled_from([None, None, 0.1, 1e-3])}
)


@some
@given(truth_tables.trees(9), limits)
def test_cut_sets_and_probability(each_order, tree, limit):
    sets = truth_tables.solutions(tree)
    check_sets(tree, truth_tables.minimal(sets), probability_in(tree), target="top", **limit)
    assert fpsearch.probability(tree, target="top").probability == close(
        truth_tables.probability(tree.events, sets)
    )


@given(truth_tables.trees(9), st.integers(0, 3))
def test_a_diagram_that_is_cut_off_at_an_order(monkeypatch, tree, max_order):
    monkeypatch.undo()
    race = construction._race
    monkeypatch.setattr(construction, "_race", lambda attempts, bdd_limits: race(attempts[1:3], bdd_limits))
    check_sets(
        tree,
        truth_tables.minimal(truth_tables.solutions(tree)),
        probability_in(tree),
        max_order,
        target="top",
    )


@some
@given(truth_tables.trees(5), limits)
def test_prime_implicants(both_ways, tree, limit):
    expected = truth_tables.prime_implicants(list(tree.events), truth_tables.solutions(tree))
    check_sets(tree, expected, probability_in(tree), target="top", prime_implicants=True, **limit)


@some
@given(truth_tables.trees())
def test_importance_and_approximations(both_ways, monkeypatch, tree):
    monkeypatch.setattr(importance, "_GARBAGE", 0)
    result = fpsearch.probability(tree, target="top", importance=True, approximations=True)
    sets, probabilities = truth_tables.solutions(tree), dict(tree.events)
    whole, cuts = truth_tables.probability(probabilities, sets), truth_tables.minimal(sets)

    def ratio(above, below):
        return above / below if below else math.copysign(math.inf, above) if above else math.nan

    assert result.importance.keys() >= set().union(*cuts)
    for name, found in result.importance.items():
        with_it, without = (truth_tables.probability(probabilities | {name: p}, sets) for p in (1, 0))
        union = truth_tables.probability(
            probabilities,
            [s for s in truth_tables.subsets(probabilities) if any(name in c and c <= s for c in cuts)],
        )
        assert (found.birnbaum, found.fussell_vesely) == (
            close(with_it - without),
            close(ratio(union, whole)),
        )
        assert (found.raw, found.rrw) == (close(ratio(with_it, whole)), close(ratio(whole, without)))
        assert not whole or found.criticality * whole == close((with_it - without) * probabilities[name])
    each = list(map(probability_in(tree), cuts))
    assert (result.rare_event, result.min_cut) == (
        close(sum(each)),
        pytest.approx(1 - math.prod(1 - p for p in each), abs=1e-12),
    )


@some
@given(truth_tables.trees(10), st.sampled_from([1, 2, 5]))
def test_bounds_hold_the_probability(both_ways, monkeypatch, tree, size):
    monkeypatch.setattr(probability, "EXACT_STEPS", 6)
    monkeypatch.setattr(probability_bounds, "FIRST_SIZE", size)
    monkeypatch.setattr(probability_bounds, "_GARBAGE", 0)
    monkeypatch.setattr(probability_bounds, "_GROWTH", 1)
    monkeypatch.setattr(probability, "BOUNDING_STEPS", 1500)
    result = fpsearch.probability(tree, target="top")
    assert (
        result.lower - 1e-14
        <= truth_tables.probability(tree.events, truth_tables.solutions(tree))
        <= result.upper + 1e-14
    )
    assert result.probability in (None, result.lower)


@given(
    models(largest=8) | network_searches().map(lambda case: case[0]).filter(lambda f: len(f) < 11), st.data()
)
def test_any_function_of_a_model_with_loops_and_supply(functions, data):
    target = data.draw(st.sampled_from(list(functions)))
    probabilities = {name: f["probability"] for name, f in functions.items() if f["probability"]}
    sets = {
        primary
        for primary in truth_tables.subsets(probabilities)
        if target in oracle.final(functions, primary)
    }
    model = FunctionModel(functions)
    check_sets(
        model,
        truth_tables.minimal(sets),
        lambda names: math.prod(map(probabilities.get, names)),
        target=target,
    )
    assert fpsearch.probability(model, target=target).probability == close(
        truth_tables.probability(probabilities, sets)
    )


def test_orders_race_and_the_list_does_not_depend_on_threads(monkeypatch):
    monkeypatch.setattr(construction, "ALONE", 0)
    monkeypatch.setattr(construction, "EVEN", 50)
    model = fpsearch.load("hydraulics")
    assert list(fpsearch.cutsets(model, threads=1)) == list(listed := fpsearch.cutsets(model, threads=3))
    monkeypatch.undo()
    assert set(listed) == set(fpsearch.cutsets(model))


def test_depth_and_counts_have_no_limit():
    gates = {"g0": "e0"} | {
        f"g{n}": Connective("and" if n % 2 else "or", (f"g{n - 1}", f"e{n}", "shared" if n % 2 else "other"))
        for n in range(1, 1500)
    }
    events = dict.fromkeys(["shared", "other", *(f"e{n}" for n in range(1500))], 0.5)
    assert fpsearch.probability(FaultTree(gates, events, {}, frozenset())).probability == close(
        0.125 + 0.125 * 2 / 3
    )
    vote = FaultTree({"top": Connective("atleast", tuple(events)[:100], 50)}, events, {}, frozenset())
    assert fpsearch.cutsets(vote).by_order == {50: math.comb(100, 50)}


def test_a_tiny_probability_keeps_its_digits():
    events = {"a": 1e-20, "b": 1e-20, "c": 1e-30}
    tree = FaultTree({"top": Connective("or", (Connective("and", ("a", "b")), "c"))}, events, {}, frozenset())
    result = fpsearch.probability(tree, importance=True)
    assert (result.probability, result.importance["c"].rrw) == pytest.approx(
        (1.0000000001e-30, 1.0000000001e10), rel=1e-13, abs=0
    )


def test_what_does_not_fit_is_refused_or_streamed(monkeypatch, tmp_path):
    model = fpsearch.load("hydraulics")
    result = fpsearch.cutsets(model)
    monkeypatch.setattr(cutsets, "MAX_HELD", 5)
    with pytest.raises(InputError, match=r"FILE\.csv"):
        result.to_dict()
    fpsearch.save(result, tmp_path / "sets.csv")
    with (tmp_path / "sets.csv").open(encoding="utf-8-sig") as file:
        assert [row["events"] for row in csv.DictReader(file)] == ["|".join(one.events) for one in result]
    monkeypatch.setattr(manager, "BYTES_PER_NODE", 10**6)
    with pytest.raises(InputError, match="--memory-limit"):
        fpsearch.cutsets(model, memory_limit=1)


@some
@given(truth_tables.trees(6), st.randoms(use_true_random=True))
def test_any_tree_can_be_stepped_and_written_as_altarica(tmp_path, tree, rng):
    occurred = [name for name, p in tree.events.items() if p and rng.random() < 0.5]
    fpsearch.save(tree, tmp_path / "tree.alt")
    names = {*tree.events, *tree.gates} - tree.helpers
    for model in tree, fpsearch.load(tmp_path / "tree.alt"):
        observers = fpsearch.step(model, [f"{name}_failure" for name in occurred]).to_dict()["observers"]
        assert {name for name in names if observers[name]} == truth_tables.holding(tree, occurred) & names


def test_what_cannot_occur_does_not_depend_on_other_laws():
    events = {"a": Call("exponential", (0.0, TIME)), "b": Call("Weibull", (100.0, 2.0, 0.0, TIME)), "c": None}
    tree = FaultTree({"top": Connective("or", tuple(events))}, events, {}, frozenset())
    assert list(fpsearch.sequences(tree)) == [("b",), ("c",)]


def test_a_name_that_only_altarica_text_cannot_hold(tmp_path):
    model = FunctionModel({"pump": {"probability": 0.1}, "pump_cost": {"parents": ["pump"]}})
    assert fpsearch.sequences(model).count == 1
    with pytest.raises(InputError, match="rename 'pump_cost'"):
        fpsearch.save(model, tmp_path / "model.alt")


def test_a_law_without_a_delay_stops_only_what_follows_time():
    events = {"a": Call("Weibull", (100.0, 2.0, 0.0, TIME)), "b": 0.1}
    tree = FaultTree({"top": Connective("and", ("a", "b"))}, events, {}, frozenset())
    assert fpsearch.sequences(tree).count == 2
    with pytest.raises(InputError, match="no delay to draw"):
        fpsearch.simulate(tree, mission_time=10)


@some
@given(truth_tables.trees(6), st.randoms(use_true_random=True))
def test_search(both_ways, splits, tree, rng):
    gates = [name for name in tree.gates if name != "house"]
    cost = {name: rng.choice([1, 2.5, 1e-12, 1e15]) for name in rng.sample([*gates, "e0"], rng.randint(0, 2))}
    down, require = ["e1"] * rng.randint(0, 1), ["top"] * rng.randint(0, 1)
    ranking = fpsearch.search(tree, max_order=3, top=4, cost=cost, failed=down, require=require)
    names = [name for name, p in tree.events.items() if p and name not in down]

    def outcome(primary):
        true = truth_tables.holding(tree, {*primary, *down})
        return sum(
            Fraction(str((cost or dict.fromkeys(gates, 1)).get(name, 0))) for name in true
        ), true >= set(require)

    expected = []
    for primary in (tuple(sorted(s)) for s in truth_tables.subsets(names) if len(s) <= 3):
        impact, is_wanted = outcome(primary)
        others = [outcome(set(primary) - {member}) for member in primary]
        if is_wanted and (impact or require) and not any(less >= impact and ok for less, ok in others):
            weight = sum(round(-math.log10(tree.events[name]) * 1e12) for name in primary)
            expected.append((-impact, weight, len(primary), primary))
    assert [(s.impact, s.primary) for s in ranking.scenarios] == [
        (float(-e[0]), e[3]) for e in sorted(expected)[:4]
    ]
    assert ranking.proven


def test_a_time_limit_leaves_bounds_and_ends_a_list(monkeypatch):
    model = fpsearch.load("hydraulics")
    exact, hurried = (fpsearch.probability(model, time_limit=limit) for limit in (None, 0))
    assert hurried.lower <= exact.probability * (1 + 1e-12) <= hurried.upper * (1 + 1e-9)
    sets, clock = fpsearch.cutsets(model, time_limit=100), iter(range(0, 10**6, 60))
    monkeypatch.setattr(cutsets, "_BATCH", 1)
    monkeypatch.setattr(cutsets, "time", SimpleNamespace(monotonic=clock.__next__))
    with pytest.raises(InputError, match="only 2 of"):
        list(sets)


def test_a_table_holds_all_that_was_asked():
    asked = {"importance": True, "curve": 3, "samples": 2, "approximations": True}
    frame = fpsearch.probability(fpsearch.load("hydraulics"), mission_time=1, **asked).to_frame()
    assert {"birnbaum", "time", "95%", "min_cut", "target_probability"} <= set(frame.columns)
