"""Tests the roles of events against simulated histories, against exhaustive runs, and case by case."""

import json
import math
import random
from collections import Counter
from itertools import combinations

import pytest
from hypothesis import given

import fpsearch
from fpsearch import InputError
from fpsearch.gts import to_circuit
from fpsearch.gts.failure_view import relevant_failures
from fpsearch.reliability import bounds
from tests.gts import test_analyses as exhaustive
from tests.gts.test_analyses import either_way, explored, few, some  # noqa: F401
from tests.support.histories import EXPONENTIAL_KINDS, history_until, timed_systems


def system(states, feared, *transitions, **others):
    """Returns a model from transitions, each as a name, its delay or attributes, a guard and an action."""
    return fpsearch.build_gts(
        states=states,
        events={name: delay for name, delay, *_ in transitions},
        transitions=[(name, guard, action) for name, _, guard, action in transitions],
        observers={"feared": feared},
        **others,
    )


def outcome(odds):
    """Returns the attributes of an immediate event with this expectation."""
    return {"delay": "0", "expectation": odds}


def sets_of(model, **options):
    return {frozenset(one.events): one.probability for one in fpsearch.cutsets(model, **options)}


def names(*sets):
    return {frozenset(one.split()) for one in sets}


def crack(delay=5):
    """Returns a model in which a random failure is followed by a timer."""
    return system(
        {"stage": 0},
        "stage == 2",
        ("cracks", "exponential(0.01)", "stage == 0", "stage := 1"),
        ("spreads", f"Dirac({delay})", "stage == 1", "stage := 2"),
    )


def generator(starts="blackout and engine == 0", more=()):
    """Returns a model of a generator that may stall on demand. `starts` is the guard of its success."""
    return system(
        {"blackout": False, "dry": False, "engine": 0},
        "engine == 2",
        ("trips", "exponential(0.1)", "not blackout", "blackout := true"),
        ("drains", "exponential(0.02)", "not dry", "dry := true"),
        ("starts", outcome(0.98), starts, "engine := 1"),
        ("stalls", outcome(0.02), "blackout and engine == 0", "engine := 2"),
        *more,
    )


@some
@given(timed_systems())
def test_every_history_that_reaches_the_target_holds_a_cut_set(either_way, model):  # noqa: F811
    explored(model)
    sets, rng = sets_of(model, target="o0"), random.Random(1)
    orders = list(map(Counter, fpsearch.sequences(model, target="o0", max_order=5)))
    for _ in range(60):
        if (fired := history_until(model, "o0", 6, rng)) is not None:
            assert any(one <= set(fired) for one in sets), fired
            assert len(fired) > 5 or any(one <= Counter(fired) for one in orders), fired


@some
@given(timed_systems())
def test_probability_agrees_with_simulation(model):
    explored(model)
    simulated = fpsearch.simulate(model, target="o0", mission_time=3, histories=20_000, threads=1).at_end.mean
    try:
        result = fpsearch.probability(model, target="o0", mission_time=3)
    except InputError as error:
        assert "`simulate`" in str(error)  # noqa: PT017
        return
    noise = 5 * math.sqrt(max(simulated * (1 - simulated), 1e-4) / 20_000)
    assert result.lower - noise <= simulated <= result.upper + noise
    assert result.probability in (None, result.lower)


@few
@given(timed_systems(EXPONENTIAL_KINDS))
def test_probability_and_importance_agree_with_markov(either_way, model):  # noqa: F811
    explored(model)
    result = fpsearch.probability(model, target="o0", mission_time=3, importance=True, curve=3)
    chain = fpsearch.markov(model, target="o0", mission_time=3, dates=[1.5])
    assert [value for _, value in result.curve[1:]] == pytest.approx([p.at_end[0] for p in chain.points])
    for event in filter(lambda event: event.is_failure, model.events):
        without = fpsearch.markov(to_circuit.never_failing(model, event.name), target="o0", mission_time=3)
        row = result.importance.get(event.name)
        saved = row.criticality * result.probability if row and result.probability else None
        assert saved is None or saved == pytest.approx(chain.at_end - without.at_end, abs=1e-9)
        assert row or chain.at_end == pytest.approx(without.at_end, abs=1e-9)
    assert result.importance.keys() <= {event.name for event in model.events if event.is_failure}


@some
@given(timed_systems())
def test_cut_sets_equal_exhaustive_runs(either_way, model):  # noqa: F811
    runs = explored(model)
    for most in 1, 2, None:
        assert sets_of(model, target="o0", max_order=most).keys() == exhaustive.cut_sets(runs, most or 20)


@few
@given(timed_systems())
def test_sequences_equal_exhaustive_runs(both_ways, model):
    critical = explored(model).critical("o0", 3)
    minimal = {
        s for s in critical if all(p not in critical for n in range(len(s)) for p in combinations(s, n))
    }
    found = set(fpsearch.sequences(model, target="o0", max_order=3))
    # Of demands that are made at one instant, one order is listed.
    assert found <= critical
    assert {tuple(sorted(one)) for one in minimal} <= {tuple(sorted(one)) for one in found}
    assert found == minimal or model.has_demands


@some
@given(timed_systems())
def test_search_equals_exhaustive_runs(either_way, model):  # noqa: F811
    exhaustive.compare_search(model, random.Random(len(model.events)))


@few
@given(timed_systems())
def test_roles_survive_writing(tmp_path, model):
    fpsearch.save(model, path := tmp_path / "model.alt")
    assert fpsearch.load(path) == model
    for role in "failure", "nominal":
        fpsearch.save(stated := fpsearch.load(path, roles={"*": role}), tmp_path / "stated.alt")
        assert {event.is_failure for event in stated.events} == {role == "failure"}
        assert fpsearch.load(tmp_path / "stated.alt") == stated


def test_a_timer_is_no_failure_unless_the_user_says(run, tmp_path):
    fpsearch.save(crack(), tmp_path / "crack.alt")
    assert json.loads(run("check crack.alt --json").stdout)["roles"] == {
        "cracks": "failure",
        "spreads": "nominal",
    }
    assert "Nominal events (1): spreads" in run("check crack.alt").stdout
    assert json.loads(run("cutsets crack.alt --json").stdout)["cut_sets"] == [["cracks"]]
    stated = json.loads(run("cutsets crack.alt --role spreads=failure --json").stdout)
    assert stated["cut_sets"] == [["cracks", "spreads"]]
    assert fpsearch.search(crack(), max_order=1, mission_time=9).worst.sequence == ("cracks", "spreads")
    for flag, words in ("spreads=timer", "unknown role 'timer'"), ("spread=failure", "unknown event"):
        result = run(f"cutsets crack.alt --role {flag}")
        assert (result.exit_code, words in result.stderr) == (2, True)


def test_a_failure_on_demand_is_a_member_with_its_share():
    assert sets_of(generator(), mission_time=1) == {
        frozenset(["trips", "stalls"]): pytest.approx(-math.expm1(-0.1) * 0.02)
    }
    assert list(fpsearch.sequences(generator())) == [("trips", "stalls")]
    assert fpsearch.search(generator(), max_order=1, mission_time=1).scenarios == ()
    assert fpsearch.search(generator(), max_order=1, mission_time=1, failed="trips").worst.primary == (
        "stalls",
    )
    assert fpsearch.check(generator()).warnings == ()


def test_an_outcome_without_a_rival_costs_nothing(either_way):  # noqa: F811
    model = generator("blackout and engine == 0 and not dry")
    assert sets_of(model).keys() == names("trips stalls", "trips drains")
    assert set(fpsearch.sequences(model)) == {("trips", "stalls"), ("drains", "trips")}
    worst = fpsearch.search(model, max_order=2, mission_time=10).worst
    assert worst.sequence == ("drains", "trips", "stalls")
    assert worst.probability == pytest.approx(math.expm1(-1) * math.expm1(-0.2))


def test_rivals_are_found_through_flows_and_only_among_those_that_compete():
    model = system(
        {"fire": False, "open": False, "jammed": False, "ringing": False},
        "jammed",
        ("ignites", "exponential(1)", "not fire", "fire := true"),
        ("opens", outcome(6), "wanted", "open := true"),
        ("jams", outcome(1), "wanted and fire", "jammed := true"),
        ("leaks", outcome(1), "wanted", "open := true"),
        ("rings", outcome(3), "fire and not ringing", "ringing := true"),
        flows={"wanted": False},
        assertions=["wanted := fire and not open and not jammed"],
    )
    assert {e.name: e.share for e in model.events if e.is_immediate and e.is_failure} == {
        "jams": 1 / 8,
        "leaks": pytest.approx(1 / 7),  # its highest, since the text does not show that `jams` is enabled
    }


def test_a_repair_that_leads_to_the_target_is_followed(either_way):  # noqa: F811
    model = system(
        {"left": False, "right": False},
        "left and not right",
        ("hail", "exponential(1)", "not left or not right", "left := true; right := true;"),
        ("mend", "exponential(1)", "right", "right := false"),
    )
    assert model.repairs == ("mend",)
    assert sets_of(model).keys() == names("hail")
    assert list(fpsearch.sequences(model)) == [("hail",)]
    assert fpsearch.search(model, max_order=1, mission_time=1).worst.sequence == ("hail", "mend")


def test_repairs_that_change_nothing_do_not_tie_a_common_cause_together():
    units = [f"u{number}" for number in range(40)]
    hail = " or ".join(f"not {x}" for x in units), " ".join(f"if not {x} then {x} := true;" for x in units)
    model = system(
        dict.fromkeys(units, False),
        f"#({', '.join(units)}) >= 20",
        ("hail", "exponential(1e-5)", *hail),
        *((f"{x}_breaks", "exponential(1e-3)", f"not {x}", f"{x} := true") for x in units),
        *((f"{x}_mends", "exponential(1)", x, f"{x} := false") for x in units),
    )
    assert not relevant_failures(model, [model.observers["feared"].value]).model.has_free_events
    assert fpsearch.cutsets(model, count=True).by_order == {1: 1, 20: math.comb(40, 20)}


def test_periodic_tests_that_change_nothing_are_left_out():
    units, transitions = [f"u{number}" for number in range(30)], []
    for x in units:
        transitions += [
            (f"{x}_breaks", "exponential(1e-4)", f"not {x}", f"{x} := true"),
            (f"{x}_begins", "Dirac(100)", f"not {x}_busy", f"{x}_busy := true"),
            (f"{x}_ends", "Dirac(1)", f"{x}_busy", f"{x}_busy := false; {x} := false;"),
        ]
    states = dict.fromkeys([*units, *(f"{x}_busy" for x in units)], False)
    model = system(states, f"#({', '.join(units)}) >= 2", *transitions)
    assert not relevant_failures(model, [model.observers["feared"].value]).model.has_free_events
    assert fpsearch.sequences(model).by_order == {2: 30 * 29}


def test_a_timer_that_counts_for_ever_is_refused():
    model = system({"ticks": 0}, "ticks < 0", ("tick", "Dirac(1)", "true", "ticks := ticks + 1"))
    for analysis in fpsearch.sequences, fpsearch.cutsets:
        with pytest.raises(InputError, match="limit of 2,000 firings"):
            analysis(model, max_order=2)


@pytest.mark.parametrize(
    ("transitions", "reason"),
    [
        ([("a", "x == 0", "x := 1"), ("b", "y == 0", "y := 1")], None),
        ([("a", "x == 0", "x := 1"), ("b", "x == 0", "x := 2")], None),
        ([("a", "x == 0", "x := 1"), ("b", "x == 0 or y == 0", "x := 1; y := 1;")], None),
        ([("a", "x == 0", "x := 1"), ("b", "x == 1 and y == 0", "y := 1")], "b can occur only after a"),
        ([("a", "x == 0", "x := 1"), ("b", "x == 1", "x := 2")], "b can occur only after a"),
        ([("a", "x < 2", "x := x + 1")], "a can occur again, with a further effect"),
        ([("a", "x == 0", "x := 1"), ("a", "x == 0", "x := 2")], "a has several outcomes"),
        (
            [("a", "x == 0", "x := 1"), ("b", "y == 0", "y := x + 1")],
            "a > b and b > a end in different states",
        ),
    ],
)
def test_static_means_that_no_order_matters(tmp_path, caplog, transitions, reason):
    model = system({"x": 0, "y": 0}, "x + y > 1", *((n, "exponential(1)", g, a) for n, g, a in transitions))
    found = fpsearch.check(model)
    assert (found.static, found.dynamic_because) == (reason is None, reason)
    fpsearch.save(model, tmp_path / "tree.xml")
    assert ("The model is dynamic" in caplog.text) == (reason is not None)
    if reason is None:
        tree = fpsearch.load(tmp_path / "tree.xml")
        ours, theirs = (fpsearch.probability(one, mission_time=1).probability for one in (model, tree))
        assert ours == pytest.approx(theirs)


def unit(*others):
    """Returns a model of one unit that breaks, with further transitions."""
    return system(
        {"down": False}, "down", ("breaks", "exponential(0.01)", "not down", "down := true"), *others
    )


@pytest.mark.parametrize("time", [0, 3, 5, 40, 2000])
def test_timers_have_exact_probabilities(time):
    def exact(model):
        return pytest.approx(fpsearch.probability(model, mission_time=time).probability, rel=1e-9, abs=1e-15)

    assert -math.expm1(-0.01 * max(time - 5, 0)) == exact(crack())
    assert -math.expm1(-0.01 * (time % 20)) == exact(unit(("test", "Dirac(20)", "true", "down := false")))
    # The unit is up after k repairs if it has failed just k times in the time that they leave.
    means = [0.01 * (time - 8 * k) for k in range(min(time // 8, 120) + 1)]
    up = sum(math.exp(-mean) * mean**k / math.factorial(k) for k, mean in enumerate(means))
    assert 1 - up == exact(unit(("mends", "Dirac(8)", "down", "down := false")))


def test_without_an_exact_solution_there_is_a_true_bound_or_a_refusal(run, tmp_path):
    fpsearch.save(model := unit(("mends", "uniform(1, 9)", "down", "down := false")), tmp_path / "unit.alt")
    result = fpsearch.probability(model, mission_time=10)
    assert (result.probability, result.lower, result.upper) == (None, 0, pytest.approx(-math.expm1(-0.1)))
    assert "probability at most 0.0951626" in run("probability unit.alt --mission-time 10").stdout
    for options in {"mission_time": 1e4}, {"mission_time": 10, "importance": True}:
        with pytest.raises(InputError, match=r"mends has no exponential delay.*use `simulate`"):
            fpsearch.probability(model, **options)


def test_a_demand_that_recurs_is_not_bounded_by_one_share():
    restored = "restored", "uniform(0, 0.1)", "engine == 1", "blackout := false; engine := 0;"
    model = generator(more=[restored])
    upper = fpsearch.probability(model, mission_time=30).upper
    assert upper >= fpsearch.simulate(model, mission_time=30, histories=5000).at_end.low > 0.02


def test_a_chain_that_does_not_fit_gives_bounds(monkeypatch):
    model = fpsearch.load("auto-test")
    exact = fpsearch.probability(model, mission_time=100).probability
    monkeypatch.setattr(to_circuit, "MAX_CLASSES", 0)
    assert fpsearch.probability(model, mission_time=100).to_dict()["exact"]
    for name in "_FIRST_STATES", "MAX_STATES":
        monkeypatch.setattr(bounds, name, 3)
    result = fpsearch.probability(model, mission_time=100)
    assert (result.probability, result.to_dict()["exact"]) == (None, False)
    assert result.lower <= exact <= result.upper


def test_importance_of_a_cold_spare_is_by_event():
    model = system(
        {"first": False, "second": False},
        "second",
        ("one", "exponential(0.5)", "not first", "first := true"),
        ("two", "exponential(0.5)", "first and not second", "second := true"),
    )
    result = fpsearch.probability(model, mission_time=2, importance=True)
    whole, own = 1 - 2 / math.e, 1 - 1 / math.e
    assert result.importance.keys() == {"one", "two"}
    for row in result.importance.values():
        assert row == pytest.approx((own, whole / own, 1, 1, 1 / own, math.inf))


@pytest.mark.parametrize("delay", ["constant(0.5)", "Dirac(2)"])
def test_a_timed_event_that_may_overtake_an_immediate_one_is_named(delay):
    def model(priority):
        when = "asked and " if delay.startswith("constant") else ""
        return system(
            {"asked": False, "door": 0},
            "door == 2",
            ("asks", "Dirac(2)", "not asked", "asked := true"),
            ("opens", {"delay": "0", "priority": priority}, "asked and door == 0", "door := 1"),
            ("locks", delay, f"{when}door == 0", "door := 2"),
        )

    assert fpsearch.simulate(model(0), mission_time=3, histories=500).at_end.low > 0.1
    said = "locks may be due at the same instant as the immediate event opens"
    for result in fpsearch.cutsets(model(0)), fpsearch.sequences(model(0)):
        assert any(remark.startswith(f"Truncated: {said}") for remark in result.remarks)
    assert any(said in warning.message for warning in fpsearch.check(model(0)).warnings)
    with pytest.raises(InputError, match=said):
        fpsearch.probability(model(0), mission_time=3)
    study = fpsearch.build_study(model(0), conditions={"locked": {"when": "feared", "severity": "NSE"}})
    assert fpsearch.assess(study).conditions["locked"].undecided == ("simultaneous events",)
    assert not any("Truncated" in remark for remark in fpsearch.cutsets(model(1)).remarks)
