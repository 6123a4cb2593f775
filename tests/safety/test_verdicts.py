"""What a study makes of severities, zones, and the roles of events."""

import json
import math
from itertools import combinations

import pytest
from hypothesis import given

import fpsearch
from fpsearch import InputError
from tests.gts.test_roles import crack, generator, outcome, system, unit
from tests.support.missions import generators, minimal

PUMPS = """
class Pump
  Boolean stopped (init = false);
  event stops (delay = exponential(1e-6));
  transition stops: not stopped -> stopped := true;
end
block Station
  Pump A, B;
  event flood (delay = exponential(1e-12));
  transition flood: ?A.stops & ?B.stops;
  observer Boolean dry = A.stopped and B.stopped;
  observer Boolean weak = A.stopped or B.stopped;
end
"""


def study_of(model, when="feared", severity="CAT", **keys):
    conditions = {"loss": {"when": when, "severity": severity}}
    return fpsearch.build_study(model, **{"mission_time": 1, "conditions": conditions, **keys})


def test_one_failure_and_a_timer_miss_a_catastrophic_objective():
    one = fpsearch.assess(study_of(crack(0.01), events={"*": {"rate": 1e-12}})).conditions["loss"]
    assert (one.order, one.missed) == (1, ("order",))


def test_a_study_that_names_a_timer_still_opens(write, tmp_path, caplog):
    fpsearch.save(crack(), tmp_path / "crack.alt")
    text = """
        mission_time: 1
        conditions: {loss: {when: feared, severity: MIN}, listed: {cut_sets: [[cracks]], severity: MIN}}
        events: {spreads: {probability: 0.5}}
        zones: {Hull: [cracks, spreads]}
        dependent: [[cracks, spreads]]
        dal_cost_factors: {spreads: 2}
        model:"""
    study = fpsearch.load(write("study.yaml", f"{text} crack.alt"))
    assert (study.events, study.laws) == (("cracks",), {})
    assert "'spreads' is skipped, since it is nominal or a repair" in caplog.text
    stated = fpsearch.load(write("study.yaml", f"{text} {{file: crack.alt, roles: {{spreads: failure}}}}"))
    assert fpsearch.assess(stated).conditions["loss"].order == 2


def test_a_failure_on_demand_keeps_its_share_unless_it_is_named():
    def average(events):
        return fpsearch.assess(study_of(generator(), events=events)).conditions["loss"].average

    assert average({"*": {"rate": 1e-6}}) == pytest.approx(1e-6 * 0.02, rel=1e-5)
    assert average({"*": {"rate": 1e-6}, "stalls": {"probability": 1e-4}}) == pytest.approx(1e-10, rel=1e-5)
    with pytest.raises(InputError, match="takes only a probability"):
        average({"stalls": {"rate": 1e-4}})


def test_a_demand_that_recurs_leaves_the_verdict_open():
    model = system(
        {"asked": False, "stuck": False},
        "stuck",
        ("poll", "Dirac(0.001)", "not asked", "asked := true"),
        ("answers", outcome(1), "asked and not stuck", "asked := false"),
        ("sticks", outcome(1e-6), "asked and not stuck", "stuck := true"),
    )
    assert fpsearch.probability(model, mission_time=1).probability == pytest.approx(1e-3, rel=0.01)
    one = fpsearch.assess(study_of(model, severity="MAJ")).conditions["loss"]
    assert (one.ok, one.undecided) == (False, ("repeated demands",))
    assert (one.repeated, one.exact) == (("sticks",), False)
    truncated = fpsearch.assess(study_of(model, severity="MAJ"), max_order=0).conditions["loss"]
    assert truncated.left_out >= 1e-3
    for remarks in (
        fpsearch.cutsets(model).remarks,
        fpsearch.search(model, p0=1e-4).remarks,
    ):
        assert any(text.endswith("several chances in a mission: sticks.") for text in remarks)
    assert not fpsearch.mel(study_of(model, severity="MAJ")).ok
    assert fpsearch.assess(study_of(model, severity="MAJ", events={"sticks": {"probability": 1e-6}})).ok


def test_an_order_that_counts_a_certain_event_is_left_open():
    model = system(
        {"stage": 0},
        "stage == 2",
        ("leaks", "exponential(1e-12)", "stage == 0", "stage := 1"),
        ("empties", "uniform(0.1, 0.2)", "stage == 1", "stage := 2"),
    )
    one = fpsearch.assess(study_of(model)).conditions["loss"]
    assert (one.ok, one.undecided, one.certain) == (False, ("order",), ("empties",))
    assert fpsearch.assess(study_of(model, events={"empties": {"probability": 1}})).ok


def test_cut_sets_only_bound_the_probability_of_a_model_with_repairs():
    assert fpsearch.assess(study_of(unit())).conditions["loss"].exact
    repaired = unit(("mends", "exponential(1)", "down", "down := false"))
    assert not fpsearch.assess(study_of(repaired)).conditions["loss"].exact


def test_a_probability_per_mission_does_not_tie_with_an_immediate_event():
    model = generator("blackout and engine == 0 and not dry")
    assert fpsearch.assess(study_of(model, events={"*": {"probability": 1e-9}})).ok


def test_a_condition_costs_by_its_severity():
    severities = {"CAT": 1e6, "HAZ": 1e4, "MAJ": 100, "MIN": 1, "NSE": 0}
    conditions = {name: {"severity": name, "cut_sets": [[name.lower()]]} for name in severities}
    conditions["priced"] = {"severity": "CAT", "cut_sets": [["own"]], "cost": 7}
    study = fpsearch.build_study(conditions=conditions, events={"*": {"probability": 0.1}})
    impacts = [one.impact for one in fpsearch.search(study, max_order=1).scenarios]
    assert impacts == [1e6, 1e4, 100, 7, 1]


def test_observers_outside_the_study_do_not_count(load):
    study = study_of(load(PUMPS, ".alt"), "dry")
    for ranking in fpsearch.search(study, max_order=1), fpsearch.report(study, max_order=1).ranking:
        assert ranking.worst.failed == ("flood", "loss")
        assert "weak" not in ranking.model.functions
    assert fpsearch.search(study, max_order=1, cost={"weak": 5}).worst.impact == 1e6 + 5
    assert fpsearch.cutsets(study, target="weak").count == 3


@given(generators)
def test_zones_together_equal_brute_force(rng):
    events = list("abcdefg")
    sets = [rng.sample(events, rng.randint(2, 5)) for _ in range(rng.randint(1, 4))]
    used = sorted({event for one in sets for event in one})
    zones = {f"Z{number}": rng.sample(used, rng.randint(1, 2)) for number in range(rng.randint(1, 4))}
    units = {f"zone {name}": set(members) for name, members in zones.items()}
    units |= {event: {event} for event in used if not any(event in own for own in zones.values())}
    expected = minimal(
        some
        for size in range(1, 6)
        for some in combinations(units, size)
        if any(set(one) <= set().union(*map(units.get, some)) for one in sets)
    )
    objective = {"order": rng.randint(2, 4)}

    def assessed(known, **keys):
        condition = {"severity": "NSE", "cut_sets": known, "objective": objective, **keys}
        others = {"severity": "NSE", "cut_sets": sets}
        return fpsearch.assess(fpsearch.build_study(conditions={"c": condition, "all": others}, zones=zones))

    result, is_safe = assessed(sets), min(map(len, expected)) >= objective["order"]
    listed = {frozenset(one.causes + one.events) for one in result.cause_cut_sets if one.condition == "c"}
    assert listed == {one for one in expected if any(unit.startswith("zone") for unit in one)}
    assert result.ok == is_safe
    if short := [one for one in sets if len(one) <= 3]:
        assert is_safe or not assessed(short, max_order=3).ok


def test_causes_of_different_kinds_act_together(run, write):
    write(
        "study.yaml",
        """
        conditions: {loss: {severity: NSE, objective: {order: 3}, cut_sets: [[a, b, c, d]]}}
        events: {c: {maker: Acme}, d: {maker: Acme}}
        common_causes: [maker]
        zones: {Bay: [a, b]}
        """,
    )
    result = run("assess study.yaml")
    assert result.exit_code == 1
    assert "zone Bay + maker Acme      2  MISSED" in result.stdout


def test_fmea_shows_what_a_common_cause_and_a_timer_do(load):
    rows = {row.failure: row for row in fpsearch.fmea(load(PUMPS, ".alt")).failures}
    assert (rows["flood"].local, rows["flood"].final) == (
        ("A.stopped = true", "B.stopped = true"),
        ("dry", "weak"),
    )
    assert rows["A.stops"].local == ("stopped = true",)
    (row,) = fpsearch.fmea(crack()).failures
    assert (row.failure, row.local, row.final) == ("cracks", ("stage = 1", "stage = 2"), ("feared",))


def test_fmea_keeps_a_failure_on_demand_apart():
    rows = {row.failure: row for row in fpsearch.fmea(generator()).failures}
    assert rows.keys() == {"trips", "drains", "stalls"}
    assert (rows["trips"].final, rows["stalls"].probability, rows["stalls"].can_be_first) == ((), 0.02, False)


def test_fmea_says_where_it_stops_following_timers():
    model = system(
        {"leaking": False, "litres": 0},
        "litres > 1000",
        ("leaks", "exponential(1)", "not leaking", "leaking := true"),
        ("drips", "Dirac(1)", "leaking", "litres := litres + 1"),
    )
    assert (
        fpsearch.fmea(model).remarks[-1]
        == "Truncated: timers and repairs may bring further effects of leaks."
    )


def test_mel_lists_only_equipment(load):
    model = load(PUMPS, ".alt")
    result = fpsearch.mel(study_of(model, "dry", "HAZ"))
    assert (result.required, result.optional) == (("A.stops", "B.stops"), ())
    assert result.remarks[-1].endswith("no equipment: flood.")
    assert fpsearch.mel(study_of(model, "dry", "HAZ", external="B")).required == ("A.stops",)
    supply = "Pump A, B, Supply; hide Supply.stops;"
    shared = load(PUMPS.replace("Pump A, B;", supply).replace("flood: ", "flood: !Supply.stops & "), ".alt")
    assert "flood" in fpsearch.mel(study_of(shared, "dry", "HAZ")).required
    tree = load(
        """<opsa-mef><define-fault-tree name="t"><define-gate name="top"><and><event name="a"/>
        <event name="b"/></and></define-gate></define-fault-tree><define-CCF-group name="g"
        model="beta-factor"><members><basic-event name="a"/><basic-event name="b"/></members><distribution>
        <float value="1e-6"/></distribution><factor level="2"><float value="0.01"/></factor>
        </define-CCF-group></opsa-mef>""",
        ".xml",
    )
    assert fpsearch.mel(study_of(tree, "top", "HAZ")).required == ("[a]", "[b]")


@pytest.mark.parametrize("model", ["model: pumps.alt", "model: hydraulics", ""])
def test_check_describes_the_study(run, write, model):
    write("pumps.alt", PUMPS)
    write(
        "study.yaml",
        f"""
        {model}
        mission_time: 2
        conditions: {{loss: {{severity: HAZ, cut_sets: [[x, y], [z]]}}}}
        events: {{x: {{rate: 1e-6, test_interval: 100}}, y: {{rate: 1e-6}}, z: {{rate: 1e-9}}}}
        zones: {{Bay: [x, y]}}
        """,
    )
    found = json.loads(run("check study.yaml --json").stdout)
    assert found["study"]["conditions"]["loss"] == {
        "severity": "HAZ",
        "objective": {"order": 1, "per_hour": 1e-7},
        "cost": 1e4,
        "when": None,
        "cut_sets": 2,
        "max_order": None,
    }
    assert (found["study"]["dormant"], found["study"]["causes"]) == (["x"], {"zone Bay": 2})
    assert any(warning.startswith("these events are in no zone") for warning in found["warnings"])
    assert "a study of 1 failure condition; missions of 2 h" in run("check study.yaml").stdout


def test_check_warns_of_what_keeps_a_study_from_a_verdict():
    conditions = {"loss": {"severity": "CAT", "cut_sets": [["a", "b"]], "max_order": 2}}
    study = fpsearch.build_study(conditions=conditions, mission_time=1, events={"a": {"rate": math.ulp(1)}})
    assert [one.message for one in fpsearch.check(study).warnings if one.kind == "study"] == [
        "there is no rate or probability for b",
        "'loss' is listed only up to order 2, and has no `remainder`",
    ]
