"""Tests the hydraulic simulator against closed forms, and its costs, remarks and contract."""

import importlib.util
import math
import pickle
import subprocess
import sys
import tempfile

import pytest

import fpsearch
from fpsearch.physics.hydraulics import instant
from fpsearch.physics.hydraulics.simulator import HydraulicSimulator
from fpsearch.physics.simulator import NoSolution, Outcome
from fpsearch.results import RemarkKind, is_truncated
from tests.support.water_networks import needs_wntr, network, outcome_of

pytestmark = needs_wntr

WIDE = "1 1000 140"
"""A pipe of this length, diameter and roughness loses next to no head."""
TOWN = {
    "junctions": "A 0 10, B 0 5, C 0 0",
    "reservoirs": "R 60",
    "pipes": "1 R A 100 200 120, 2 A B 100 200 120, 3 A C 100 200 120",
}


@pytest.fixture
def simulator(load):
    def simulator(text, new_costs=(), physics="hydraulic", **options):
        return HydraulicSimulator(load(text, ".inp", physics=physics, **options), new_costs)

    return simulator


def test_a_healthy_network_loses_exactly_nothing(simulator):
    assert outcome_of(simulator(network(**TOWN))) == Outcome(0.0)


def test_a_junction_that_is_cut_off_is_short_while_it_has_a_demand(simulator):
    text = network(**TOWN | {"junctions": "A 0 10, B 0 5 day, C 0"}, patterns="day 0 0 1 3")
    outcome = outcome_of(simulator(text), 2)
    assert outcome.shortages == (fpsearch.Shortage("node:B", 5, 5, 5, since=2, hours=12, cut_off=True),)
    assert (outcome.impact, outcome.losses) == (5, ())


@pytest.mark.parametrize(
    ("options", "head", "given", "share"),
    [
        ("Units LPS", 7, None, 7 / 14.06),
        ("Units LPS", 7, 28, 7 / 28),
        ("Units CMH, Specific Gravity 1.5", 7, None, 10.5 / 14.06),
        ("Units LPS, Pressure kPa", 7, None, 7 / 14.069),
        ("Units LPS, Pressure kPa", 7, 98.02, 7 / 10),
        ("Units GPM", 20, None, 0.4333),
        ("Units MGD", 20, 40, 0.4333 / 2),
        ("Units LPS, Demand Model PDA, Required Pressure 21", 7, None, 1 / 3),
        ("Units LPS, Demand Model PDA, Required Pressure 21", 7, 14, 1 / 2),
        ("Units LPS, Demand Model DDA, Required Pressure 21", 7, None, 7 / 14.06),
        (
            "Units LPS, Demand Model PDA, Minimum Pressure 5, Required Pressure 21, Pressure Exponent 1",
            7,
            None,
            1 / 3,
        ),
    ],
)
def test_delivery_goes_with_the_root_of_the_pressure(simulator, options, head, given, share):
    text = network(junctions="A 0 10", reservoirs=f"R {head}", pipes="1 R A 1 200 140", options=options)
    assert outcome_of(simulator(text, pressure=given)).impact == pytest.approx(10 - 10 * share**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("duration", "times", "mean"),
    [
        (0, "", 1),
        (1.5, "", (1 + 2 / 2) / 1.5),
        (3, "Duration 100", 7 / 3),
        (1, "Pattern Start 1:30", 3),
        (1, "Pattern Timestep 0:20, Pattern Start 2:00", 7 / 3),
        (4, "Hydraulic Timestep 0:45, Pattern Timestep 2, Report Timestep 5", 1.5),
    ],
)
def test_the_mean_is_taken_over_just_the_duration(simulator, duration, times, mean):
    text = network(
        junctions="A 0 1 day", reservoirs="R 3.515", pipes=f"1 R A {WIDE}", patterns="day 1 2 4", times=times
    )
    built = simulator(text, duration=duration)
    assert outcome_of(built).impact == pytest.approx(mean / 2, rel=1e-4)
    assert outcome_of(built, 1).impact == pytest.approx(mean)


def test_demands_follow_their_categories_the_default_pattern_and_the_multiplier(simulator):
    text = network(
        junctions="MULTI 0 99, B 0 1",
        reservoirs="R 3.515",
        pipes=f"1 R MULTI {WIDE}, 2 R B {WIDE}",
        demands="MULTI 2, MULTI 3 flat",
        patterns="usual 2, flat",
        options="Units LPS, Pattern usual, Demand Multiplier 10",
    )
    shortages = outcome_of(simulator(text)).shortages
    assert [(one.function, one.demand) for one in shortages] == [("node:MULTI", 70), ("node:B", 20)]
    assert [one.short for one in shortages] == pytest.approx([35, 10], rel=1e-4)


@pytest.mark.parametrize("diameter", [1.0, 1.7, 2.3, 10])
@pytest.mark.parametrize(
    "outlet",
    [
        {"pipes": "2 T A 100 200 120"},
        {"pipes": f"2 T A {WIDE}"},
        {"pipes": f"2 A T {WIDE}"},
        {"pipes": f"2 T A {WIDE} 0 CV"},
        {"pipes": f"2 T A {WIDE}", "controls": "LINK 2 OPEN IF NODE T BELOW 3"},
        {"valves": "2 T A 300 TCV 0"},
        {"pumps": "2 T A HEAD lift", "curves": "lift 30 20"},
        {"pumps": "2 T A POWER 3"},
    ],
)
def test_a_tank_gives_no_more_than_it_holds(simulator, outlet, diameter):
    text = network(junctions="A 0 23", tanks=f"T 40 2 0.5 4 {diameter} 0", **outlet)
    lasts = math.pi * diameter**2 / 4 * 1.5 / 0.023 / 3600
    (shortage,) = outcome_of(simulator(text)).shortages
    assert shortage.since == pytest.approx(lasts, abs=2 / 3600)
    assert shortage.hours == pytest.approx(24 - lasts, abs=2 / 3600)
    assert shortage.short == pytest.approx(23 * (1 - lasts / 24), rel=2e-4)


def test_an_empty_tank_does_not_fill_another(simulator):
    text = network(
        junctions="A 0 20",
        tanks="Low 30 1 0 9 10 0, High 50 1 0 4 10 0",
        pipes="1 Low High 500 100 120, 2 Low A 100 200 120",
    )
    lasts = 2 * math.pi * 25 / 0.020 / 3600
    assert outcome_of(simulator(text)).impact == pytest.approx(20 * (1 - lasts / 24), rel=1e-3)


def test_delivery_falls_with_the_level_of_a_tank_although_the_flows_were_steady(simulator):
    text = network(
        junctions="A 0 10", tanks="T 0 15 0 20 20 0", pipes=f"1 T A {WIDE}", times="Hydraulic Timestep 0:10"
    )
    level, unmet = 15.0, 0.0
    for _ in range(144):
        flow = 10 * min(level / 14.06, 1) ** 0.5
        level -= flow / 1000 * 600 / (math.pi * 100)
        unmet += (10 - flow) / 144
    assert outcome_of(simulator(text)).impact == pytest.approx(unmet, rel=2e-3)


def test_an_inflow_feeds_what_is_cut_off_from_the_reservoir(simulator):
    text = network(**TOWN | {"junctions": "A 0 10, B 0 5, C 0 -6"})
    for physics in "hydraulic", None:
        built = simulator(text, physics=physics)
        assert built.cascade_model.functions["node:C"].supplied_by == ()
        assert outcome_of(built, 1).impact == pytest.approx(9, rel=1e-3)
        assert built.run(frozenset({"node:C", "link:1"})).impact == pytest.approx(15, rel=1e-4)


def test_a_junction_that_gives_water_only_at_times_is_a_source(simulator):
    text = network(**TOWN | {"junctions": "A 0 10, B 0 0, C 0 4 tide"}, patterns="tide 2 -1")
    assert outcome_of(simulator(text), 1).impact == pytest.approx((18 + 6) / 2, rel=1e-3)


def test_an_inflow_forces_no_water_through_a_closed_link(simulator):
    text = network(
        junctions="Well 0 -50, A 0 10",
        reservoirs="R 3.515",
        pipes=f"1 R A {WIDE} 0 CV, 2 Well A 100 200 120",
    )
    built = simulator(text)
    assert outcome_of(built).impact == 0
    assert outcome_of(built, 2).impact == pytest.approx(5, rel=1e-3)


def test_a_pump_of_constant_power_forces_no_water_through_a_closed_link(simulator):
    text = network(
        junctions="Out 0 0, A 0 0.2",
        reservoirs="R 0, Low 0",
        pumps="P R Out POWER 500",
        pipes=f"1 Out A 100 200 120, 2 Low A {WIDE} 0 CV",
    )
    assert outcome_of(simulator(text), 1).impact == pytest.approx(0.2, rel=1e-2)


@pytest.mark.parametrize(("unit", "lift"), [("LPS", 102.0), ("GPM", 3956.0)])
@pytest.mark.parametrize("is_guarded", [False, True])
def test_a_pump_keeps_its_power_when_it_is_given_a_greatest_head(simulator, unit, lift, is_guarded):
    """`lift` is the flow times the head for one unit of power. A closed outlet brings the guard about."""
    text = network(
        junctions="Out 0 0, A 0 100",
        reservoirs="R 0",
        pumps="P R Out POWER 2 SPEED 0.8",
        pipes=f"1 Out A {WIDE}",
        controls="LINK 1 CLOSED AT TIME 1" if is_guarded else "",
        options=f"Units {unit}",
    )
    required_head = 100 if unit == "LPS" else 100 / 0.4333
    flow = (2 * 0.8**3 * lift * 100**2 / required_head) ** (1 / 3)
    unmet = 100 - flow / 2 if is_guarded else 100 - flow
    assert outcome_of(simulator(text, duration=2, pressure=100)).impact == pytest.approx(unmet, rel=3e-4)


def test_an_emitter_sucks_no_water_in(simulator):
    text = network(
        junctions="Hill 50 0, A 0 10",
        reservoirs="R 3.515",
        pipes=f"1 R A {WIDE} 0 CV, 2 A Hill 100 200 120",
        emitters="Hill 5",
    )
    assert outcome_of(simulator(text)).impact == pytest.approx(5, rel=1e-3)


def test_a_control_reads_no_pressure_at_a_dry_junction(simulator):
    text = network(
        **TOWN | {"pipes": TOWN["pipes"] + ", spare R B 100 200 120 0 Closed"},
        controls="LINK spare OPEN IF NODE C BELOW 5",
    )
    built = simulator(text)
    assert outcome_of(built, 2).impact == pytest.approx(5, rel=1e-3)
    assert outcome_of(built, 2, 3).impact == 0


def test_a_rule_reads_the_demand_of_dry_junctions_too(simulator):
    rules = "RULE 1, IF SYSTEM DEMAND BELOW 12, THEN PIPE 1 STATUS IS CLOSED"
    assert outcome_of(simulator(network(**TOWN, rules=rules)), 2).impact == 5


def test_a_faulty_source_gives_nothing_and_other_names_are_ignored(simulator):
    built = simulator(network(**TOWN))
    assert built.run(frozenset({"node:R"})).impact == pytest.approx(15, rel=1e-4)
    assert built.run(frozenset({"segment:3"})).impact == 0


def test_junctions_that_the_model_left_out_count(simulator):
    junctions = TOWN["junctions"] + ", Lone 0 1, D 0 2, E 0 4, Shut 0 8"
    pipes = TOWN["pipes"] + ", 4 D E 100 200 120, 5 A Shut 100 200 120 0 Closed"
    built = simulator(network(**TOWN | {"junctions": junctions, "pipes": pipes}))
    assert (outcome_of(built).impact, outcome_of(built, 2).impact) == (15, 20)
    assert not is_truncated(built.remarks)


def test_a_part_that_only_an_inflow_feeds_is_truncated_unless_loaded_for_hydraulic(simulator):
    junctions = TOWN["junctions"] + ", Well 0 -3, E 0 4"
    text = network(**TOWN | {"junctions": junctions, "pipes": TOWN["pipes"] + ", 4 Well E 100 200 120"})
    partial, whole = simulator(text, physics=None), simulator(text)
    assert is_truncated(partial.remarks)
    assert "load the file with physics hydraulic" in partial.remarks[-1]
    assert not is_truncated(whole.remarks)
    assert [outcome_of(partial).impact, outcome_of(whole).impact] == pytest.approx([1, 1], rel=1e-3)
    assert outcome_of(whole, 4).impact == 4


def test_a_junction_with_a_cost_loses_its_share(simulator):
    text = network(**TOWN | {"reservoirs": "R 3.515", "pipes": f"1 R A {WIDE}, 2 A B {WIDE}, 3 A C {WIDE}"})
    assert simulator(text).unit == "LPS"
    mixed = simulator(text, attributes={"node:B": {"cost": 100}})
    assert [one.cost for one in outcome_of(mixed).shortages] == pytest.approx([50, 5], rel=1e-4)
    assert mixed.unit is None
    assert "of 1 junction without a cost" in mixed.remarks[-1]
    assert mixed.remarks[-1].kind is RemarkKind.CAUTION
    priced = simulator(text, [("node:A", 0)], attributes={"node:B": {"cost": 100}})
    assert outcome_of(priced, 2).impact == 100
    assert all(remark.kind is not RemarkKind.CAUTION for remark in priced.remarks)


def test_any_other_function_loses_its_whole_cost(simulator):
    built = simulator(network(**TOWN), [("link:3", 7), ("node:C", 9), ("link:2", 1)])
    assert outcome_of(built, 3) == Outcome(16, (), (("node:C", 9), ("link:3", 7)))
    assert built.unit is None


def test_remarks_say_what_was_simulated(simulator):
    (remark,) = simulator(network(**TOWN)).remarks
    assert "over 24 h" in remark
    assert "14.06 m (assumed; see --pressure)" in remark
    options = "Demand Model PDA, Minimum Pressure 5, Required Pressure 30"
    first, second = simulator(network(**TOWN, options=options), duration=0).remarks
    assert "at the first instant" in first
    assert "30 psi (from the file)" in first
    assert "minimum pressure of 5 psi" in second
    assert "diameter 0" in simulator(network(**TOWN, tanks="T 9 1 0 2 0")).remarks[-1]


def test_the_identity_covers_what_the_function_model_lacks(simulator):
    text = network(**TOWN)
    others = [
        simulator(text),
        simulator(text, duration=3),
        simulator(text, pressure=3),
        simulator(text, [("node:A", 10)]),
        simulator(text.replace("R 60", "R 61")),
    ]
    assert len({other.identity for other in others}) == len(others)
    assert simulator("; A comment\n" + text).identity == others[0].identity


def test_a_simulator_that_has_run_can_be_pickled(simulator):
    built = simulator(network(**TOWN))
    outcome = outcome_of(built, 2)
    assert outcome_of(pickle.loads(pickle.dumps(built)), 2) == outcome


def test_a_set_without_a_sound_solution_is_refused_and_leaves_no_trace(simulator, monkeypatch):
    built = simulator(network(**TOWN | {"reservoirs": "R 9"}))
    before = outcome_of(built)
    with monkeypatch.context() as patch:
        patch.setattr(
            instant.Deliveries, "deficits", lambda *_: (_ for _ in ()).throw(instant.Unsound("no good"))
        )
        with pytest.raises(NoSolution, match=r"^no good at hour 0$"):
            outcome_of(built, 2)
    assert outcome_of(built) == before


def test_no_file_is_left_anywhere(simulator, tmp_path, monkeypatch):
    options = f"Units LPS, Hydraulics SAVE {tmp_path}/saved, Map map.txt"
    built = simulator(network(**TOWN, options=options, report="File report.txt, Status Full"))
    scratch, own = tmp_path / "scratch", tmp_path / "own"
    scratch.mkdir()
    own.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(own)
    changed = own.stat().st_mtime_ns
    assert outcome_of(built, 2).impact == 5
    assert own.samefile(".")
    assert own.stat().st_mtime_ns == changed
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["model.inp", "own", "scratch"]


def test_building_loads_neither_the_library_nor_wntr(write):
    program = """
import sys, fpsearch
from fpsearch.physics.hydraulics import library, simulator
built = simulator.HydraulicSimulator(fpsearch.load(sys.argv[1]))
assert not library.load_library.cache_info().currsize
built.run(frozenset())
assert not {"wntr", "numba"} & set(sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", program, write("a.inp", network(**TOWN))], capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, b""), done.stderr


def test_without_wntr_the_error_names_the_extra(simulator, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(fpsearch.InputError, match=r"fpsearch\[epanet\]"):
        simulator(network(**TOWN))
