"""Tests what EPANET is given of a file, and what is refused."""

import pytest

import fpsearch
from fpsearch.physics.hydraulics.simulator import HydraulicSimulator
from tests.support.water_networks import needs_wntr, network, outcome_of

TOWN = {
    "junctions": "A 0 10, B 0 5",
    "reservoirs": "R 60",
    "pipes": "1 R A 100 200 120, 2 A B 100 200 120",
}
RULE = "RULE 1, IF SYSTEM TIME >= 12"


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tank_sources": False}, "--no-tank-sources"),
        ({"closed_links": "available"}, "--closed-links available"),
        ({"demand": "base"}, "--demand base"),
        ({"sources": ["node:A"]}, "junction 'node:A' has no negative demand"),
    ],
)
def test_options_that_contradict_a_simulation_are_refused_only_there(load, options, message):
    model = load(network(**TOWN), ".inp", **options)
    with pytest.raises(fpsearch.InputError, match=message):
        HydraulicSimulator(model)
    with pytest.raises(fpsearch.InputError, match=message):
        load(network(**TOWN), ".inp", physics="hydraulic", **options)


@needs_wntr
@pytest.mark.parametrize("options", [{"pressure": 0.01}, {"duration": 1e9}])
def test_settings_beyond_the_range_of_epanet_are_refused(load, options):
    with pytest.raises(fpsearch.InputError, match="must be at"):
        HydraulicSimulator(load(network(**TOWN), ".inp", physics="hydraulic", **options))


def test_an_inflow_may_be_named_as_a_source(load):
    load(network(**TOWN | {"junctions": "A 0 10, B 0 -5"}), ".inp", physics="hydraulic", sources="B")


@pytest.mark.parametrize(
    ("sections", "part", "message"),
    [
        ({"leakage": "1 0 0, 2 1.5 0"}, "2 1.5", r"\[LEAKAGE\] needs EPANET 2.3"),
        ({"valves": "V A B 100 PCV 50"}, "V A", "PCV needs EPANET 2.3"),
        ({"options": "Units CMS"}, "Units", "CMS needs EPANET 2.3"),
        ({"options": "Units LPS, Pressure BAR"}, "Pressure", "BAR with metric flows needs EPANET 2.3"),
        ({"options": "Units GPM, Pressure METERS"}, "Pressure", "METERS with US flows needs EPANET 2.3"),
        ({"options": "Units LSP"}, "Units", "flow unit 'LSP'"),
        ({"options": "Demand Model PDD"}, "Demand", "demand model 'PDD'"),
        ({"options": "Demand Model PDA, Required Pressure 0"}, "Required", "at least 0.1"),
        ({"controls": "LINK 9 OPEN AT TIME 1"}, "LINK 9", "cannot skip this control"),
        ({"controls": "LINK 1 OPEN AT 1"}, "LINK 1", "cannot skip this control"),
        ({"rules": f"{RULE}, THEN PIPE 9 STATUS IS OPEN"}, "THEN", "cannot skip this action"),
        ({"rules": f"{RULE}, THEN PIPE 1 STATUS OPEN"}, "THEN", "cannot skip this action"),
        ({"rules": f"{RULE}, THENCE PIPE 1 STATUS IS OPEN"}, "THEN", "cannot begin with 'THENCE'"),
        ({"rules": RULE}, "RULE 1", "has no THEN"),
        ({"rules": "IF SYSTEM TIME > 1"}, "IF", "must begin with RULE"),
        ({"reservoirs": "R 60 tide", "patterns": "tide 1 x"}, "tide 1", "a factor of pattern 'tide'"),
    ],
)
def test_what_cannot_be_simulated_still_loads_for_other_physics(load, sections, part, message):
    text = network(**TOWN | sections)
    load(text, ".inp")
    with pytest.raises(fpsearch.InputError, match=f"model.inp:{line_of(text, part)}: .*{message}"):
        load(text, ".inp", physics="hydraulic")


@needs_wntr
@pytest.mark.parametrize(
    ("sections", "part", "message"),
    [
        ({"pipes": "1 R A 100 200 120, 2 A B 100 -200 120"}, "2 A B", "-200"),
        ({"pipes": TOWN["pipes"] + ", 3 B B 1 1 1"}, "3 B B", "same start and end"),
        ({"pumps": "P R A HEAD missing"}, "P R A", "undefined curve 'missing'"),
        ({"pumps": "P R A HEAD up", "curves": "up 1 1, up 2 2"}, "P R A", "head curve.*'P'"),
        ({"reservoirs": "R 60 missing"}, "R 60", "undefined time pattern 'missing'"),
        ({"tanks": "T 9 7 0 2 5"}, "T 9", "levels.*'T'"),
        ({"valves": "V R A 100 PRV 30"}, "V R A", "illegal valve connection"),
        ({"controls": "LINK 1 OPEN IF NODE X BELOW 1"}, "LINK 1", "undefined node 'X'"),
        ({"rules": "RULE a, IF NODE X LEVEL > 1, THEN PIPE 1 STATUS IS OPEN"}, "IF NODE", "undefined node"),
        ({"options": "Tirals 40"}, "Tirals", "syntax error"),
        ({"times": "Hydraulic Timestep soon"}, "Hydraulic", "invalid option value"),
        ({"emitters": "A " + "1" * 2000}, "A 111", "too long"),
        ({"controls": "LINK 1 OPEN IF NODE A BELOW NaN"}, "LINK 1", "neither number nor keyword"),
        ({"emitters": "A ½"}, "A ½", "neither number nor keyword"),
    ],
)
def test_what_epanet_refuses_is_reported_at_the_line_of_the_user(load, sections, part, message):
    text = "[TITLE]\nA title\n; and a comment\n" + network(**TOWN | sections)
    simulator = HydraulicSimulator(load(text, ".inp", physics="hydraulic"))
    with pytest.raises(fpsearch.InputError, match=message) as caught:
        outcome_of(simulator)
    (problem,) = caught.value.diagnostics
    assert (problem.without_folder().file, problem.line) == ("model.inp", line_of(text, part))


@needs_wntr
@pytest.mark.parametrize(
    ("sections", "impact"),
    [
        ({"controls": "LINK 2 CLOSED AT TIME 12"}, 2.5),
        ({"controls": "LINK 2 CLOSED AT TIME 12 DISABLED"}, 0),
        ({"controls": "LINK 2 CLOSED AT CLOCKTIME 6 PM", "times": "Start ClockTime 12 PM"}, 3.75),
        ({"rules": f"{RULE}, THEN PIPE 2 STATUS IS CLOSED, PRIORITY 2"}, 2.5),
        ({"rules": f"{RULE}, THEN PIPE 2 STATUS IS CLOSED, DISABLED"}, 0),
        ({"status": "2 5 CLOSED", "controls": "LINK 2 OPEN AT TIME 6"}, 1.25),
        ({"leakage": "1 0 0", "options": "Units LPS, Backflow Allowed No", "curves": "c 1 1 PUMP"}, 0),
        ({"options": "Units LPS, Hydraulics USE absent.hyd, Quality Trace X, Unbalanced Stop, Trials 1"}, 0),
        (
            {
                "patterns": "1 " + "1.000000000000 " * 100 + "0",
                "times": "Pattern Start 99",
                "status": "2 Closed",
            },
            5 * 23 / 24,
        ),
    ],
)
def test_lines_mean_what_they_mean_to_the_reader(load, sections, impact):
    simulator = HydraulicSimulator(load(network(**TOWN | sections), ".inp", physics="hydraulic"))
    assert outcome_of(simulator).impact == pytest.approx(impact, rel=1e-3)


@needs_wntr
def test_ids_and_the_order_of_sections_are_free(load):
    long = "x" * 300
    text = network(
        controls=f'LINK "main street" CLOSED IF NODE {long} BELOW 1',
        pipes=f'"main street" Río {long} {"1 1000 140"}, _l0 Río "[a] b" 1 1000 140',
        patterns="día 2",
        reservoirs="Río 3.515",
        junctions=f'{long} 0 10 día, "[a] b" 0 1',
    )
    simulator = HydraulicSimulator(load(text, ".inp", physics="hydraulic"))
    shortages = outcome_of(simulator, "main street").shortages
    assert {one.function: one.short for one in shortages} == pytest.approx(
        {f"node:{long}": 20, "node:[a] b": 0.5}, rel=1e-3
    )
