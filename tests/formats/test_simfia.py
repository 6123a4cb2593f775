"""Tests the reader of SimfiaNeo projects."""

import itertools
import json
import math
from pathlib import Path

import pytest

import fpsearch
from fpsearch import InputError
from scripts.simfia_results import computations, indicators
from tests.support.formats import warnings_of

SAMPLE = Path(__file__).parents[1] / "samples/cooling.simfia"
TEXT = SAMPLE.read_text()
DRONE, PLANT = "simfia/AIDA_V4_5_physical.simfia", "simfia/EPS_NuclearPlant.simfia"


def changed(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def sets_of(model, target):
    return {frozenset(one.events) for one in fpsearch.cutsets(model, target=target)}


def test_a_phase_and_a_bucket_give_the_closed_form():
    duty, spare = 1 - math.exp(-0.2), 1 - math.exp(-0.3)
    model = fpsearch.load(SAMPLE, phase="Dry season")
    expected = duty * (0.1 + 0.9 * spare)
    assert fpsearch.probability(model, target="Hot").probability == pytest.approx(expected)
    assert fpsearch.markov(model, target="Hot").at_end == pytest.approx(expected)
    estimate = fpsearch.simulate(model, target="Hot", histories=3000).at_end
    assert estimate.low < expected < estimate.high


def test_phases_set_states_times_and_events():
    default, dry, overhaul = (fpsearch.load(SAMPLE, phase=one) for one in (None, "Dry season", "Overhaul"))
    assert [model.mission_time for model in (default, dry, overhaul)] == [100, 100, 8]
    pairs = {frozenset(["Duty.stops", other]) for other in ("Spare.stops", "Valve.sticks")}
    assert sets_of(default, "TwoDown") == {frozenset(["flood"]), *pairs}
    assert sets_of(dry, "TwoDown") == pairs
    assert fpsearch.step(overhaul).variables["Spare.mode"] == "stopped"
    with pytest.raises(InputError, match="unknown phase 'Wet'; the phases are 'Default', 'Dry season'"):
        fpsearch.load(SAMPLE, phase="Wet")


def test_user_data_and_severities_reach_the_assessment(run):
    zones = {event.name: dict(event.attributes).get("zone") for event in fpsearch.load(SAMPLE).events}
    assert (zones["Duty.stops"], zones["Spare.stops"], zones["flood"]) == ("Hall", "Yard", None)
    result = run(f"assess {SAMPLE} --phase Overhaul --json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["conditions"]["Hot"]["severity"] == "HAZ"


def test_a_study_names_the_phase(load, write):
    write("p.simfia", TEXT)
    study = load("model: {file: p.simfia, phase: Overhaul}\nconditions: {hot: {when: Hot, severity: MAJ}}")
    assert study.mission_time == 8


def test_stored_results_are_never_read(load):
    stored = changed(
        'fearedSituation="hot"/>', 'fearedSituation="hot"><ownedResults x="y"/></ownedSequencesComputations>'
    )
    assert load(stored, ".simfia") == fpsearch.load(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        (
            '"altarica:Exponential" lambda="1.0E-3"',
            '"altarica:Weibull"',
            "the law 'Weibull' is not supported",
        ),
        ('lambda="1.0E-3"', 'lambda="1.0E-3" mu="1"', "the 'mu' of a law"),
        ('lambda="1.0E-3"', 'lambda="1,0"', "must be a number, not '1,0'"),
        ("<ownedBuckets ", "<ownedTruthTables/><ownedBuckets ", "<ownedTruthTables> in a <userBricks>"),
        ("CCFSynchronization", "Other", "a synchronisation of the type 'Other'"),
        ('target="valve.first"', 'target="gone"', "the target 'gone' is not in the project"),
        ("not Valve.flow", "not Valve.flaw", "flaw"),
        ("rn(2, ", "rn(2,, ", "expected"),
        ('missionTime="8"', 'missionTime="8" next="x"', "the 'next' of a phase"),
        (' constant="0.1"', "", "this law has no constant"),
    ],
)
def test_what_cannot_be_translated_is_refused_at_its_line(load, old, new, says):
    with pytest.raises(InputError, match=says) as refusal:
        load(changed(old, new), ".simfia", phase="Overhaul")
    assert refusal.value.diagnostics[0].line == TEXT[: TEXT.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ('constant="0.1"', 'constant="0.3"', "Valve.turns, Valve.sticks add up to 1.2"),
        ('name="stops"', 'name="stops" category="Repair"', "Repair: Duty.stops, Spare.stops"),
    ],
)
def test_slips_are_warned_of(load, old, new, says):
    assert says in warnings_of(load(changed(old, new), ".simfia"))
    assert not warnings_of(fpsearch.load(SAMPLE))


def test_endless_runs_are_left_out_and_named(load):
    turning_back = """<ownedTransitions event="turns">
        <effects assignedVariable="position"><expression expression="stuck"/></effects>
        <guard expression="position = stuck and not second^water"/></ownedTransitions><ownedBuckets """
    found = fpsearch.sequences(load(changed("<ownedBuckets ", turning_back), ".simfia"), target="TwoDown")
    assert ("Duty.stops", "Valve.sticks") in found.sequences
    assert any(remark.startswith("Truncated: runs are left out") for remark in found.remarks)


def test_with_immediate_keeps_the_runs_that_hold_no_other():
    model = fpsearch.load("com-mon-latched")
    runs = list(fpsearch.sequences(model, target="lost", all=True))
    parts = {run: {p for n in range(len(run)) for p in itertools.combinations(run, n)} for run in runs}
    kept = [run for run in runs if parts[run].isdisjoint(runs)]
    assert list(fpsearch.sequences(model, target="lost", with_immediate=True)) == kept
    assert len(fpsearch.sequences(model, target="lost").sequences) < len(kept)


@pytest.mark.parametrize("name", ["ARP4761A_Second_Example", "Wheel_Brake_System", "EPS_NuclearPlant", None])
def test_converted_projects_read_back_equal(request, tmp_path, name):
    path = SAMPLE if name is None else request.getfixturevalue("outside_models") / f"simfia/{name}.simfia"
    fpsearch.save(model := fpsearch.load(path), tmp_path / "project.alt")
    again = fpsearch.load(tmp_path / "project.alt")
    assert {v.name for v in again.variables} == {v.name for v in model.variables}
    assert set(again.events) == set(model.events)
    fired = [next(event.name for event in model.events if event.is_failure)]
    assert fpsearch.step(again, fired).variables == fpsearch.step(model, fired).variables


def test_the_arp_example_equals_its_text_export(outside_models):
    project = fpsearch.load(outside_models / "simfia/ARP4761A_Second_Example.simfia")
    export = fpsearch.load(outside_models / "dataflow/ARP4761_Second_Example.altarica")
    for target in project.observers:
        assert sets_of(project, target) == sets_of(export, target)


@pytest.mark.parametrize("name", ["ARP4761A_Second_Example", "Wheel_Brake_System", "AIDA_V4_5_physical"])
def test_the_stored_participating_events(outside_models, name):
    path = outside_models / f"simfia/{name}.simfia"
    for phase, target, order, events, _ in list(computations(path))[:2]:
        model = fpsearch.load(path, phase=phase)
        found = fpsearch.sequences(model, target=target, max_order=order, with_immediate=True)
        assert {event for one in found for event in one} == events


def test_the_stored_count_of_the_plant(outside_models):
    name, _, mean, spread = next(one for one in indicators(outside_models / PLANT) if one[1] == "Count")
    found = fpsearch.simulate(fpsearch.load(outside_models / PLANT), target=name, histories=20_000).dates[-1]
    assert found.occurrences.low - spread < mean < found.occurrences.high + spread


def test_the_drone_is_ranked_over_all_its_conditions(outside_models):
    model = fpsearch.load(outside_models / DRONE, phase="System_events_only_PSSA")
    worst = fpsearch.search(model, max_order=2).worst
    assert (worst.impact, len(worst.primary)) == (3, 2)
