"""Checks searches under `hydraulic`, which share simulations, against one simulation for each set."""

import itertools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.physics import water_advice
from fpsearch.physics.hydraulics.simulator import HydraulicSimulator
from fpsearch.physics.simulator import NoSolution
from fpsearch.propagation.cascade import failures_of
from tests.support.water_networks import needs_wntr, network, outcome_of, random_network
from tests.support.water_oracle import wntr_unmet

pytestmark = needs_wntr

RING = {
    "junctions": "A 0 0, B 0 0, C 0 20, D 0 5",
    "reservoirs": "R 40",
    "pipes": "1 R A 100 300 120, 2 A B 100 300 120, 3 B C 100 300 120, 4 C D 100 300 120, 5 R D 900 80 120",
}
"""Pipes 1, 2 and 3 are in series. Without any of them, pipe 5 is too narrow for the demand."""


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_closing_dead_ends_changes_no_impact(write, seed):
    model = fpsearch.load(write("random.inp", random_network(seed)), physics="hydraulic", duration=8)
    simulator = HydraulicSimulator(model)
    models = simulator.cascade_model, simulator.simulated_model()
    links = [name for name, function in model.functions.items() if function.can_fail]
    for primary in [*itertools.combinations(links, 1), *itertools.pairwise(links)]:
        plain, closed = (
            frozenset(f.function for f in failures_of(one, {0: list(primary)})) for one in models
        )
        if plain != closed:
            try:
                expected = simulator.run(plain).impact
            except NoSolution:
                continue
            assert simulator.run(closed).impact == pytest.approx(expected, rel=0.01, abs=0.002)


def test_pipes_in_series_share_one_simulation_and_are_told_apart(load):
    model = load(network(**RING), ".inp", physics="hydraulic")
    ranking = fpsearch.search(model, max_order=1)
    assert [one.failed for one in ranking.scenarios] == [("link:1",), ("link:2",), ("link:3",)]
    assert ranking.worst.impact == pytest.approx(outcome_of(HydraulicSimulator(model), 2).impact, rel=1e-4)
    assert ranking.worst.impact == fpsearch.propagate(model, "link:2").impact
    assert (ranking.proven, ranking.unit, ranking.coverage.simulations) == (True, "LPS", 4)


@pytest.mark.parametrize(
    ("sections", "options"),
    [
        ({"emitters": "A 0.5, B 0.5"}, {}),
        ({"controls": "LINK 5 CLOSED IF NODE A BELOW 5, LINK 5 CLOSED IF NODE B BELOW 5"}, {}),
        ({"rules": "RULE one, IF PIPE 2 STATUS IS CLOSED, THEN PIPE 5 STATUS IS CLOSED"}, {}),
        ({}, {"attributes": {"link:2": {"cost": 7}}}),
        ({}, {"attributes": {"node:A": {"cost": 7}, "node:B": {"cost": 7}}}),
    ],
)
def test_a_dead_end_that_matters_is_simulated_by_itself(load, sections, options):
    model = load(network(**RING, **sections), ".inp", physics="hydraulic", **options)
    assert fpsearch.search(model, max_order=1).coverage.simulations == 6


def test_a_shut_segment_loses_its_own_demand_and_the_pressure_of_others(load, write):
    valves = write("valves.csv", "link,node\n1,R\n4,C\n")
    model = load(network(**RING), ".inp", physics="hydraulic", valves=valves)
    cascade = fpsearch.propagate(model, "link:2")
    assert cascade.impact == pytest.approx(wntr_unmet(valves.with_name("model.inp"), ["1", "4"]), rel=1e-3)
    assert (cascade.shortages[0].function, cascade.shortages[0].short) == ("node:C", 20)


def test_empty_tanks_supply_only_on_request(run, write):
    town = network(
        junctions="A 0 10",
        reservoirs="R 40",
        tanks="T 39 1 0 1 10 0",
        pipes="main R A 900 200 120, riser T A 1 2000 140",
    )
    path = write("town.inp", town)
    words = "propagate town.inp --physics hydraulic --fail link:main --json"
    dry, supply = (json.loads(run(words + more).stdout)["impact"] for more in ("", " --empty-tanks supply"))
    assert dry == pytest.approx(10 - 78_540 / 86_400, rel=1e-3)  # The tank holds 78,540 litres.
    assert supply == wntr_unmet(path, ["main"]) == 0
    assert "may be far too low" in run(words.replace("--json", "--empty-tanks supply")).stdout


def test_the_first_instant_has_no_times(load):
    cascade = fpsearch.propagate(load(network(**RING), ".inp", duration=0), "link:1", physics="hydraulic")
    assert set(cascade.to_dict()["shortages"][0]) == {"function", "demand", "short", "cost", "cut_off"}


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("", "By the hydraulics, link:1 alone loses"),
        ("--duration 2", "change nothing without --physics hydraulic"),
        ("--physics connectivity", None),
        ("--physics hydraulic", None),
    ],
)
def test_advice(run, write, monkeypatch, flags, warning):
    monkeypatch.setattr(water_advice, "_SECONDS", 60)
    write("ring.inp", network(**RING))
    said = run(f"search ring.inp --max-order 1 {flags}").stderr
    assert warning in said if warning else "warning" not in said


@pytest.mark.parametrize("command", ["search --max-order 1", "propagate --fail link:1", "check"])
def test_what_only_epanet_refuses_ends_each_command_with_its_line(run, write, command):
    write("ring.inp", network(**RING, pumps="pump R A HEAD absent"))
    result = run(f"{command} ring.inp --physics hydraulic")
    assert result.exit_code == 2
    assert "ring.inp:15: " in result.stderr


def test_a_baseline_is_warned_of_and_found_by_check(run, write):
    write("ring.inp", network(**RING))
    for command in "search --max-order 1", "check":
        result = run(f"{command} ring.inp --physics hydraulic --pressure 160")
        assert "the intact system already lacks 12." in result.output


def test_a_loop_over_one_model_is_advised_once(load, caplog):
    model = load(network(**RING), ".inp")
    for link in "link:1", "link:2":
        fpsearch.propagate(model, link)
    assert caplog.text.count("--physics hydraulic") == 1


def test_a_cost_without_a_demand_gets_a_caution(load):
    model = load(network(**RING), ".inp", physics="hydraulic", attributes={"node:A": {"cost": 9}})
    assert any("only if it is cut off: node:A." in remark for remark in fpsearch.propagate(model, []).remarks)


@pytest.mark.parametrize(
    "sections",
    [
        {"times": "Pattern Start 0:00:00:00"},
        {"controls": "LINK 5 CLOSED AT TIME 1:00:00:00"},
        {"rules": "RULE one, IF SYSTEM CLOCKTIME > 1:00:00:00, THEN PIPE 5 STATUS IS CLOSED"},
    ],
)
def test_a_time_that_would_abort_epanet_is_refused_with_its_line(load, sections):
    with pytest.raises(fpsearch.InputError, match=r"model.inp:1\d: a time has at most"):
        load(network(**RING, **sections), ".inp", physics="hydraulic")


def test_a_junction_without_a_pipe_is_cut_off_and_an_empty_tank_gets_no_false_warning(run, write):
    sections = RING | {
        "junctions": f"{RING['junctions']}, Alone 0 1",
        "pipes": f"{RING['pipes']}, 6 T D 9 99 99",
    }
    write("ring.inp", network(**sections, tanks="T 45 0 0 1 10 0"))
    result = run("propagate ring.inp --physics hydraulic --fail link:5")
    assert "1 junction cut off" in result.stdout
    assert "still a source" not in result.stderr
