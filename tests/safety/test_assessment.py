import math
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given

import fpsearch
from fpsearch.model.study import OBJECTIVES
from tests.support import oracle, strategies
from tests.support.missions import generators, holds, minimal, per_hour, per_mission, random_study, subsets


def near(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=1e-300)


def one_condition(sets, events, time=2, severity="CAT", **keys):
    condition = {"severity": severity, "cut_sets": sets, **keys}
    return fpsearch.build_study(mission_time=time, conditions={"c": condition}, events=events)


@pytest.mark.parametrize(("interval", "average", "worst"), [(None, 1e-10, 2e-10), (500, 1.5e-10, 3e-10)])
def test_the_figures_of_the_paper(interval, average, worst):
    events = {"A": {"rate": 1e-6}, "B": {"rate": 1e-7, "test_interval": 1000}}
    events["A"] |= {"test_interval": interval} if interval else {}
    result = fpsearch.assess(one_condition([["A", "B"]], events)).conditions["c"]
    assert (result.average, result.worst_case) == (near(average, 5e-3), near(worst, 5e-3))


def test_the_case_of_the_paper_three_ways():
    analytic = fpsearch.assess(fpsearch.load("dormant")).conditions["both"].average
    assert fpsearch.probability(fpsearch.load("dormant-split")).probability == near(analytic, 5e-3)
    simulated = fpsearch.simulate(fpsearch.load("dormant-tested"), mission_time=1000, rare=True).to_dict()
    assert simulated["ever"]["mean"] / 500 == near(analytic, 0.02)


def test_mean_unavailability_is_the_mean_over_time():
    time = np.arange(0.005, 1000, 0.01)
    expected = np.mean(np.expm1(-1e-6 * (time % 500)) * np.expm1(-1e-7 * time))
    result = fpsearch.assess(fpsearch.load("dormant")).conditions["both"]
    assert result.unavailability == near(expected)
    assert result.unavailability == near(1e-13 * 500 * (1000 / 4 + 500 / 12), 1e-3)


@given(generators)
def test_figures_and_verdicts_equal_those_of_every_mission(rng):
    keys = random_study(rng)
    by_worst = rng.random() < 0.5
    result = fpsearch.assess(fpsearch.build_study(**keys), worst_case=by_worst)
    for name, condition in keys["conditions"].items():
        own, sets = result.conditions[name], minimal(condition["cut_sets"])
        missions = per_mission(sets, keys["events"])
        assert own.average == near(fmean(missions))
        assert own.worst_case >= max(missions) * (1 - 1e-6)
        if not any(law.get("test_interval", 2) % 2 for law in keys["events"].values()):
            assert own.worst_case == near(max(missions))
        assert own.order == min(map(len, sets))
        assert {frozenset(one.events) for one in own.cut_sets} == sets
        for one in own.cut_sets:
            assert one.average == near(fmean(per_mission([one.events], keys["events"])))
        order, most = OBJECTIVES[condition["severity"]]
        judged = (own.worst_case if by_worst else fmean(missions)) / 2
        assert own.ok == (own.order >= order and judged <= (most or 1))
        assert own.ok != any(one.blamed for one in own.cut_sets)
    assert result.ok == all(one.ok for one in result.conditions.values())


def test_long_cycles_of_unrelated_intervals():
    intervals = {"a": 1001, "b": 770, "c": 1300}
    events = {name: {"rate": 1e-4, "test_interval": interval} for name, interval in intervals.items()}
    starts = np.arange(math.lcm(*intervals.values()))
    before, after = (
        np.prod([-np.expm1(-1e-4 * (starts % n + t)) for n in intervals.values()], 0) for t in (0, 1)
    )
    result = fpsearch.assess(one_condition([list(events)], events, time=1)).conditions["c"]
    assert result.exact
    assert result.average == near(np.mean((after - before) / (1 - before)))


def test_an_interval_need_not_be_a_multiple_of_the_mission():
    events = {"A": {"rate": 1e-6}, "B": {"rate": 1e-7, "test_interval": 1000}}
    result = fpsearch.assess(one_condition([["A", "B"]], events, time=7.3)).conditions["c"]
    assert result.average == near(1e-13 * 7.3 * (999.9 / 2 + 7.3), 1e-3)


def test_an_objective_is_inclusive_and_can_be_overridden():
    def verdict(p, **keys):
        study = one_condition([["a"]], {"a": {"probability": p}}, 10, "HAZ", **keys)
        return fpsearch.assess(study).conditions["c"].missed

    assert (verdict(1e-6), verdict(1.0001e-6)) == ((), ("probability",))
    assert verdict(1e-3, objective={"order": 2, "per_hour": 1e-3}) == ("order",)


@given(strategies.models(largest=6), generators)
def test_a_truncated_condition_bounds_what_it_left_out(functions, rng):
    functions = {name: {**f, "probability": f["probability"] / 10} for name, f in functions.items()}
    probabilities = {name: f["probability"] for name, f in functions.items() if f["probability"]}
    top = rng.choice(list(functions))
    sets = minimal(s for s in subsets(list(probabilities)) if top in oracle.final(functions, s))
    condition = {"when": top, "severity": "MIN", "objective": {"per_hour": rng.choice([1e-6, 1e-3, 0.1])}}
    study = fpsearch.build_study(
        fpsearch.FunctionModel(functions), mission_time=1, conditions={"c": condition}
    )
    whole, part = (fpsearch.assess(study, max_order=n).conditions["c"] for n in (None, rng.randint(0, 2)))
    assert whole.average == near(holds(sets, probabilities))
    assert part.average * (1 - 1e-9) <= whole.average <= (part.average + part.left_out) * (1 + 1e-9)
    assert whole.ok or not part.ok
    reached = {one.failure for one in fpsearch.fmea(study).failures if one.conditions}
    assert reached == {name for members in sets if len(members) == 1 for name in members}


def test_a_truncated_list_passes_only_with_a_remainder():
    def judge(**keys):
        study = one_condition([["a", "b"]], {"*": {"rate": 1e-6}}, max_order=2, **keys)
        return fpsearch.assess(study).conditions["c"]

    assert (judge().ok, judge().undecided) == (False, ("probability",))
    assert judge(remainder=1e-10).ok
    assert not judge(remainder=1e-8).ok


@given(generators)
def test_common_causes_equal_their_definition(rng):
    keys = random_study(rng, 7, dormant=False)
    zone = set(rng.sample(list(keys["events"]), rng.randint(1, len(keys["events"]))))
    for name in zone:
        keys["events"][name]["supplier"] = "X"
    result = fpsearch.assess(fpsearch.build_study(**keys, common_causes=["supplier"]))
    found = {one.condition: one for one in result.common_causes}
    for name, condition in keys["conditions"].items():
        sets = minimal(condition["cut_sets"])
        touched = [members for members in sets if len(members & zone) > 1]
        assert (name in found) == bool(touched)
        if touched:
            order = min(min(len(members), len(members - zone) + 1) for members in sets)
            defeats = sum(members <= zone for members in touched)
            assert found[name][3:6] == (order, defeats, len(touched) - defeats)
            assert found[name].ok == (order >= OBJECTIVES[condition["severity"]].order)


@given(generators)
def test_the_equipment_list_equals_its_definition(rng):
    keys = random_study(rng, 4)
    required = set()
    for condition in keys["conditions"].values():
        sets, (order, most) = minimal(condition["cut_sets"]), OBJECTIVES[condition["severity"]]
        for event in frozenset().union(*sets):
            rate = per_hour(sets, keys["events"] | {event: {"probability": 1}})
            if min(len(members - {event}) for members in sets) < order or rate > (most or 1):
                required.add(event)
    assert set(fpsearch.mel(fpsearch.build_study(**keys)).required) == required


@given(strategies.models(largest=7))
def test_final_effects_are_those_of_the_cascade(functions):
    for row in fpsearch.fmea(fpsearch.FunctionModel(functions)).failures:
        failed = oracle.final(functions, [row.failure])
        assert {name for name in failed if functions[name]["cost"]} <= set(row.final) <= failed
        assert set(row.local) <= failed


@pytest.mark.parametrize("ending", [".yaml", ".xml", ".alt"])
def test_every_kind_of_model_gives_the_same_assessment(ending, tmp_path):
    functions = {name: {"rate": 1e-5 * (1 + n)} for n, name in enumerate("abc")}
    functions["top"] = {"breakers": [["a", "b"], ["c"]], "cost": 1}
    fpsearch.save(fpsearch.FunctionModel(functions), path := tmp_path / f"m{ending}")
    conditions = {"lost": {"when": "top", "severity": "HAZ"}}
    study = fpsearch.build_study(fpsearch.load(path), mission_time=2, conditions=conditions)
    result = fpsearch.assess(study).conditions["lost"]
    assert (result.order, result.missed) == (1, ("probability",))
    assert result.average == near(per_mission([["a", "b"], ["c"]], functions)[0])
    worst = fpsearch.fmea(study).failures[0]
    assert (worst.failure[0], worst.conditions, worst.severity) == ("c", ("lost",), "HAZ")
    assert any("top" in effect for effect in worst.final)
    assert [len(one.primary) for one in fpsearch.search(study, max_order=2).scenarios] == [1, 2]


@pytest.mark.parametrize("step", [1, -1])
def test_the_narrower_pattern_wins(step):
    events = dict([("a*", {"probability": 0.5}), ("*", {"probability": 0.1})][::step])
    assert fpsearch.assess(one_condition([["a1", "b"]], events)).conditions["c"].average == near(0.05)


def test_a_verdict_never_rests_on_a_pair_that_is_dependent():
    keys = {
        "conditions": {"c": {"severity": "HAZ", "cut_sets": [["a", "b"]]}},
        "events": {"*": {"rate": 1e-4}},
    }
    assert fpsearch.assess(fpsearch.build_study(mission_time=1, **keys)).ok
    result = fpsearch.assess(fpsearch.build_study(mission_time=1, dependent=[["a", "b"]], **keys))
    assert (result.ok, result.conditions["c"].undecided) == (False, ("independence",))
