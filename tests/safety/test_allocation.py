import itertools
import math

import networkx as nx
import pytest
from hypothesis import given, settings

import fpsearch
from fpsearch.model.study import LEVELS, OBJECTIVES, SEVERITIES
from tests.support.missions import generators, minimal, per_hour, random_study, subsets


def is_allowed(keys, ranks):
    for condition in keys["conditions"].values():
        basic = SEVERITIES.index(condition["severity"])
        for members in minimal(condition["cut_sets"]):
            graph = nx.Graph(pair for pair in keys.get("dependent", []) if members.issuperset(pair))
            graph.add_nodes_from(members)
            groups = [min(map(ranks.get, group)) for group in nx.connected_components(graph)]
            if min(groups) < basic - 2 or (max(groups) < basic and groups.count(basic - 1) < 2):
                return False
    return True


@settings(max_examples=60)
@given(generators)
def test_levels_equal_brute_force(rng):
    keys = random_study(rng, 4)
    names = list(keys["events"])
    costs = dict(
        zip(LEVELS, rng.choice([[0, 4, 5, 15, 20], [0, 1, 2, 3, 50], [3, 0.1, 7, 7, 2]]), strict=True)
    )
    factors = {name: rng.choice([1, 1, 2.5]) for name in names}
    fixed = {name: rng.choice(LEVELS) for name in names if rng.random() < 0.2}
    keys["dependent"] = [rng.sample(names, 2) for _ in range(rng.randint(0, 2) * (len(names) > 1))]
    study = fpsearch.build_study(**keys, dal_costs=costs, dal_cost_factors=factors)
    every = [dict(zip(names, ranks, strict=True)) for ranks in itertools.product(range(5), repeat=len(names))]
    allowed = [ranks for ranks in every if is_allowed(keys, ranks)]

    def fitting(held):
        return [ranks for ranks in allowed if all(LEVELS[ranks[name]] == fixed[name] for name in held)]

    result = fpsearch.allocate_dal(study, fixed=fixed)
    assert result.ok == bool(fitting(fixed))
    if result.ok:
        least = min(sum(costs[LEVELS[ranks[n]]] * factors[n] for n in names) for ranks in fitting(fixed))
        assert result.cost == pytest.approx(least)
        assert {name: LEVELS.index(level) for name, level in result.levels.items()} in fitting(fixed)
    else:
        assert len(result.conflict) - 1 == min(
            len(held) for held in subsets(list(fixed)) if not fitting(held)
        )
    ranks = rng.choice(rng.choice([every, allowed]))
    checked = fpsearch.allocate_dal(study, check={name: LEVELS[rank] for name, rank in ranks.items()})
    assert checked.ok == (ranks in allowed)


def test_each_cut_set_says_its_option_and_independence():
    conditions = {"c": {"severity": "CAT", "cut_sets": [["a", "b"]]}}
    study = fpsearch.build_study(conditions=conditions, dal_costs={"A": 20, "B": 15, "C": 5, "D": 4, "E": 0})
    assert fpsearch.allocate_dal(study, fixed={"b": "A"}).cut_sets[0][3:] == (1, (("b", "a"),))
    assert fpsearch.allocate_dal(study, fixed={"a": "B"}).cut_sets[0][3:] == (2, (("a", "b"),))


def test_budgets_equal_the_closed_form():
    """For single failures, each gets a share of the objective as large as its weight."""
    budgets = {name: {"min": 1e-12, "max": 1, "weight": weight} for name, weight in [("a", 1), ("b", 3)]}
    conditions = {"c": {"severity": "HAZ", "cut_sets": [["a"], ["b"]]}}
    study = fpsearch.build_study(mission_time=1, conditions=conditions, budgets=budgets)
    assert fpsearch.allocate_reliability(study).rates == pytest.approx({"a": 2.5e-8, "b": 7.5e-8}, rel=2e-3)


@settings(max_examples=40)
@given(generators)
def test_budgets_meet_every_objective_and_beat_a_grid(rng):
    keys = random_study(rng, 4)
    events = keys["events"]
    free = rng.sample(list(events), min(2, len(events)))
    limits = [
        (minimal(c["cut_sets"]), OBJECTIVES[c["severity"]].per_hour or 1) for c in keys["conditions"].values()
    ]

    def laws(rates):
        return events | {
            name: {"rate": rate, "test_interval": events[name].get("test_interval", 2)}
            for name, rate in zip(free, rates, strict=True)
        }

    def fits(chosen):
        return all(per_hour(sets, chosen) <= most * (1 + 1e-6) for sets, most in limits)

    budgets = {name: {"min": 1.1e-9, "max": 1e-3} for name in free}
    result = fpsearch.allocate_reliability(fpsearch.build_study(**keys, budgets=budgets))
    strictest = laws([1.1e-9] * len(free))
    assert bool(result.rates) == fits(strictest)
    if result.rates:
        assert fits(laws(map(result.rates.get, free)))
        for rates in itertools.product([2e-9, 4e-8, 8e-7, 3e-5, 1e-3], repeat=len(free)):
            assert math.prod(rates) <= math.prod(result.rates.values()) * 1.01 or not fits(laws(rates))
    else:
        never = {name: {"probability": 0} for name in events}
        enough = [kept for kept in subsets(list(events)) if not fits(never | {n: strictest[n] for n in kept})]
        assert len(result.conflict) - 1 == min(map(len, enough))


def test_budgets_leave_room_for_the_remainder():
    condition = {"severity": "CAT", "cut_sets": [["a", "b"]], "max_order": 2, "remainder": 6e-10}
    study = fpsearch.build_study(
        mission_time=1, conditions={"c": condition}, budgets={"*": {"min": 1e-7, "max": 1}}
    )
    assert math.prod(fpsearch.allocate_reliability(study).rates.values()) == pytest.approx(4e-10, rel=2e-3)
