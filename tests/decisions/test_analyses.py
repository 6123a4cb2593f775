"""Checks the three analyses against the complete ranking by brute force."""

import math
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from fpsearch.decisions.criticality import by_bnb, criticality, incumbents
from fpsearch.worst_case import run
from fpsearch.worst_case.methods import branch_and_bound, naive
from fpsearch.worst_case.methods.bnb import function_cut_sets
from tests.support import oracle
from tests.support.strategies import network_searches, searches
from tests.worst_case.test_search import hard_model

cases = searches(largest=8) | searches(supply=False, largest=8) | network_searches()
fewer = settings(max_examples=settings.default.max_examples // 4)


def everything(functions, options):
    return oracle.ranking(functions, **options, top=10**6)


def worst_without(ranking, protected):
    return next((impact for impact, primary, _ in ranking if set(protected).isdisjoint(primary)), 0)


def impact_of(functions, primary):
    return float(
        sum(Fraction(str(functions[name].get("cost", 0))) for name in oracle.final(functions, set(primary)))
    )


def check_criticality(functions, options, **more):
    result = fpsearch.criticality(FunctionModel(functions), **options, **more)
    ranking, down = everything(functions, options), options.get("failed", [])
    assert (result.proven, result.worst) == (True, worst_without(ranking, ()))
    assert sorted(row.function for row in result.rows) == sorted(functions)
    assert [row.worst or 0 for row in result.rows] == sorted(
        (row.worst or 0 for row in result.rows), reverse=True
    )
    for name in functions:
        row, tolerance = result[name], 1e-15 * result.worst
        impact, primary, _ = next((one for one in ranking if name in one[1]), (None, (), None))
        assert (row.worst, row.primary, row.proven) == (impact, primary, True)
        assert row.alone == impact_of(functions, [name, *down])
        assert row.reduction == pytest.approx(result.worst - worst_without(ranking, [name]), abs=tolerance)
        if primary:
            assert row.adds == pytest.approx(
                impact - impact_of(functions, [*{*primary} - {name}, *down]), abs=tolerance
            )


@fewer
@given(cases)
def test_criticality(way, case):
    options, method = way(*case)
    check_criticality(case[0], options, method=method)


@given(searches(supply=False), st.booleans())
def test_enumeration_alone_finds_every_incumbent(both_ways, monkeypatch, case, interacting):
    monkeypatch.setattr(incumbents, "guess", lambda *_: None)
    monkeypatch.setattr(naive, "FEW_SETS", 0)
    options = {key: value for key, value in case[1].items() if key not in ("top", "distinct")}
    check_criticality(case[0], options | {"interacting": interacting}, threads=2)


@given(searches(supply=False), st.sampled_from([0, 3, 20]), st.booleans())
def test_bnb_finds_every_incumbent(monkeypatch, case, sets_each, interacting):
    def guess_single_failures(problem, found, *_):
        """Makes the poorest first guesses that still leave branch and bound a cutoff."""
        if problem.constraints.max_order:
            for candidate in problem.constraints.candidates:
                found.offer([candidate])

    monkeypatch.setattr(criticality, "WALKED_SETS", 0)
    monkeypatch.setattr(criticality, "QUICKLY_WALKED_SETS", 0)
    monkeypatch.setattr(criticality, "prefers_cut_sets", lambda *_: True)
    monkeypatch.setattr(by_bnb, "FEW_SETS_EACH", sets_each)
    monkeypatch.setattr(by_bnb, "SPARE_SETS", 30)
    monkeypatch.setattr(incumbents, "guess", guess_single_failures)
    options = {key: value for key, value in case[1].items() if key not in ("top", "distinct")}
    check_criticality(case[0], options | {"interacting": interacting})


@pytest.mark.parametrize("varied", [False, True])
def test_bnb_agrees_with_enumeration_at_a_larger_size(monkeypatch, varied):
    model = fpsearch.generate(200, loopiness=0.2, varied=varied, seed=4)
    walked = fpsearch.criticality(model, p0=5e-4, method="naive")
    monkeypatch.setattr(criticality, "WALKED_SETS", 0)
    monkeypatch.setattr(criticality, "QUICKLY_WALKED_SETS", 0)
    monkeypatch.setattr(criticality, "prefers_cut_sets", lambda *_: True)
    monkeypatch.setattr(by_bnb, "FEW_SETS_EACH", 500)
    monkeypatch.setattr(by_bnb, "SPARE_SETS", 10**5)
    monkeypatch.setattr(incumbents, "settle", lambda *_: pytest.fail("branch and bound gave up"))
    assert fpsearch.criticality(model, p0=5e-4).rows == walked.rows


@fewer
@given(cases)
def test_frontier(way, case):
    functions, (options, method) = case[0], way(*case)
    result = fpsearch.frontier(FunctionModel(functions), method=method, **options)
    expected, likeliest = [], 0
    for impact, primary, _ in everything(functions, options):
        probability = math.prod(Fraction(str(functions[name]["probability"])) for name in primary)
        if probability > likeliest:
            likeliest = probability
            expected.insert(0, (impact, primary, float(probability)))
    assert [(step.impact, step.primary, step.probability) for step in result.steps] == expected
    assert result.proven


def test_probabilities_that_differ_only_by_rounding_are_one_step():
    sensors = {name: {"probability": 0.3} for name in "ab"}
    model = FunctionModel(
        {**sensors, "c": {"probability": 0.09, "cost": 1}, "d": {"cost": 5, "breakers": [["a", "b"]]}}
    )
    assert [step.primary for step in fpsearch.frontier(model, p0=0.09).steps] == [("a", "b")]
    model = FunctionModel(
        {**sensors, "c": {"probability": 0.09, "cost": 9}, "d": {"cost": 5, "breakers": [["a", "b"]]}}
    )
    assert [step.primary for step in fpsearch.frontier(model, p0=0.09).steps] == [("c",)]


@fewer
@given(cases, st.randoms(use_true_random=True))
def test_harden(way, case, rng):
    prices = rng.choice([[1], [1], [0, 1, 2], [0.1, 0.2, 0.7, 1.5, 1e30]])
    budget = rng.choice([0, 0.3, 1, 2, 2.5, 3])
    functions = {
        name: {**function, "protection_cost": rng.choice(prices)} for name, function in case[0].items()
    }
    options, method = way(*case)
    result = fpsearch.harden(FunctionModel(functions), budget=budget, method=method, **options)
    ranking = everything(functions, options)
    members = [name for name in functions if any(name in primary for _, primary, _ in ranking)]
    plans = []
    for size in range(len(members) + 1):
        for plan in combinations(members, size):
            price = float(sum(Fraction(str(functions[name]["protection_cost"])) for name in plan))
            if price <= budget:
                plans.append((worst_without(ranking, plan), price, plan))
    # Best first: least impact, then cheapest, then smallest, then earliest in the model.
    plans.sort(key=lambda row: row[:2])
    exact = max((function.get("cost", 0) for function in functions.values()), default=0) < 1e15
    for spendable in {0, 1, 2, budget, *(price for _, price, _ in plans)}:
        if spendable <= budget:
            impact, price, protect = next(one for one in plans if one[1] <= spendable)
            plan = [plan for plan in result.plans if plan.budget <= spendable][-1]
            assert (plan.impact, worst_without(ranking, plan.protect), plan.proven) == (impact, impact, True)
            assert not exact or (plan.spent, plan.protect) == (price, protect)
    assert (result.before, result.after, result.proven) == (worst_without(ranking, ()), plans[0][0], True)
    assert (result.protect, result.plans[-1].budget) == (result.plans[-1].protect, budget)


def test_three_thirds_fit_a_budget_of_one():
    model = FunctionModel({name: {"probability": 0.1, "cost": 1, "protection_cost": 1 / 3} for name in "abc"})
    assert fpsearch.harden(model, budget=1, max_order=3).after == 0
    with pytest.raises(InputError, match="the budget must be at least 0"):
        fpsearch.harden(model, budget=-1, max_order=1)


@pytest.mark.parametrize("budget", [10, 1e13, 1e99])
def test_a_huge_budget_blurs_no_price(budget):
    prices = {"dear": 5, "cheap": 0.01, "third": 1 / 3}
    functions = {name: {"probability": 0.1, "protection_cost": price} for name, price in prices.items()}
    model = FunctionModel({**functions, "goal": {"cost": 9, "breakers": [list(prices)]}})
    assert fpsearch.harden(model, budget=budget, max_order=3).protect == ("cheap",)


def test_prices_that_cannot_be_added_are_refused():
    model = FunctionModel(
        {n: {"probability": 0.1, "cost": 1, "protection_cost": c} for n, c in (("a", 1), ("b", 1e30))}
    )
    with pytest.raises(InputError, match="too far apart"):
        fpsearch.harden(model, budget=1e31, max_order=1)


def test_hardening_prepares_the_model_once(monkeypatch):
    calls = []

    def counted(function):
        def call(*arguments):
            calls.append(function.__name__)
            return function(*arguments)

        return call

    monkeypatch.setattr(run, "simplify", counted(run.simplify))
    monkeypatch.setattr(function_cut_sets, "_logic", counted(function_cut_sets._logic))
    result = fpsearch.harden(fpsearch.generate(300), budget=3, p0=1e-3, method="bnb")
    assert len({plan.impact for plan in result.plans}) > 2
    assert calls == ["simplify", "_logic"]


ANALYSES = {
    "criticality": (fpsearch.criticality, "rows"),
    "frontier": (fpsearch.frontier, "steps"),
    "harden": (lambda model, **options: fpsearch.harden(model, budget=2, **options), "plans"),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_stopped_analysis_claims_nothing(name):
    analyse, rows = ANALYSES[name]
    for limit in 0, 0.3:
        result = analyse(hard_model(), max_order=12, time_limit=limit)
        assert (result.proven, result.stopped) == (False, "time limit")
        assert not any(row.proven for row in getattr(result, rows))
        assert "Not proven" in result._repr_html_()
        assert len(result.to_frame()) == len(getattr(result, rows))
        assert result.plot().layout.title.text


@pytest.mark.parametrize("name", ANALYSES)
def test_what_is_marked_proven_after_ctrl_c_is_right(monkeypatch, name):
    analyse, rows = ANALYSES[name]
    model, solve = fpsearch.load("wind-farm"), branch_and_bound.solve
    whole, proven = getattr(analyse(model), rows), 0
    for searches_allowed in 0, 1, 2:
        left = list(range(searches_allowed))

        def interrupted(*arguments, left=left):
            if not left:
                raise KeyboardInterrupt
            left.pop()
            solve(*arguments)

        monkeypatch.setattr(branch_and_bound, "solve", interrupted)
        result = analyse(model, method="bnb")
        assert (result.proven, result.stopped) == (False, "interrupted")
        assert all(row in whole for row in getattr(result, rows) if row.proven)
        proven += sum(row.proven for row in getattr(result, rows))
    assert proven or name == "criticality"
