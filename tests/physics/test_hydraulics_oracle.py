"""Compares the hydraulic simulator with WNTR, and with itself in another order of evaluation."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.physics.hydraulics.simulator import HydraulicSimulator
from fpsearch.physics.simulator import NoSolution
from tests.support.water_networks import needs_wntr, network, outcome_of, random_network
from tests.support.water_oracle import wntr_unmet

pytestmark = needs_wntr

OPERATED = network(
    junctions="A 5 2 day, B 10 8 day, C 12 6 day, D 5 4, E 8 5 day, F 6 -2, G 2 3, H 20 3",
    reservoirs="R 5, S 38",
    tanks="T 36 3 0.5 6 14 0",
    pipes="1 A B 400 150 110 0 Open, 2 B C 600 100 110 0 Open, 3 T C 300 150 110 0 Open, "
    "check S D 900 100 110 0 CV, timed D E 500 100 110 0 Open, ruled B E 700 100 110 0 Closed, "
    "7 F E 200 100 110 0 Open, 8 G D 2000 50 110 0 Open, 9 H C 2500 50 110 0 Open",
    pumps="pump R A HEAD lift PATTERN speed",
    valves="reducer B G 100 PRV 25 0, limiter A H 100 FCV 2 0",
    patterns="day 0.5 1 1.6 1.2, speed 1 1.1 0 0.9",
    curves="lift 25 40",
    controls="LINK timed CLOSED AT TIME 2, LINK timed OPEN AT TIME 4, LINK reducer 20 AT TIME 3",
    rules="RULE 1, IF SYSTEM TIME >= 5, THEN PIPE ruled STATUS IS OPEN, "
    "RULE 2, IF SYSTEM TIME < 1, THEN PIPE 2 STATUS IS CLOSED, ELSE PIPE 2 STATUS IS OPEN",
    times="Hydraulic Timestep 0:06, Pattern Timestep 1:00, Rule Timestep 0:06",
    options="Units LPS, Accuracy 0.00001",
)


def simulator_of(path, **options):
    return HydraulicSimulator(fpsearch.load(path, physics="hydraulic", **options))


def links_of(simulator):
    return [name[5:] for name in simulator.cascade_model.functions if name.startswith("link:")]


def result_of(simulator, links):
    try:
        return outcome_of(simulator, *links)
    except NoSolution as error:
        return str(error)


@pytest.mark.parametrize("unit", ["LPS", "GPM"])
def test_single_failures_agree_with_wntr_under_every_kind_of_operation(write, unit):
    import wntr

    path = write("operated.inp", OPERATED)
    if unit != "LPS":
        wntr.network.write_inpfile(wntr.network.WaterNetworkModel(str(path)), str(path), units=unit)
    simulator = simulator_of(path, duration=8)
    # Without its pipe, the inflow forces water through it in EPANET.
    links = [link for link in links_of(simulator) if link != "7"]
    impacts = {link: outcome_of(simulator, link).impact for link in links}
    expected = {link: wntr_unmet(path, [link], 8) for link in links}
    # WNTR misses the part of a step after a tank has run dry.
    assert impacts == pytest.approx(expected, rel=0.015)
    assert len(set(impacts.values())) > 8


def test_outcomes_do_not_depend_on_the_order_of_evaluation(write):
    path = write("operated.inp", OPERATED)
    simulator = simulator_of(path, duration=4)
    sets = list(itertools.combinations(links_of(simulator), 2))[::2]
    first = {links: result_of(simulator, links) for links in sets}
    random.Random(0).shuffle(sets)
    assert {links: result_of(simulator, links) for links in sets} == first
    for links in sets[:5]:
        assert result_of(simulator_of(path, duration=4), links) == first[links]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.data())
def test_random_plain_networks_agree_with_wntr(tmp_path, seed, data):
    path = tmp_path / "random.inp"
    path.write_text(random_network(seed, plain=True))
    simulator = simulator_of(path, duration=6)
    links = data.draw(st.lists(st.sampled_from(links_of(simulator)), min_size=1, max_size=2, unique=True))
    expected = wntr_unmet(path, links, 6)
    assert outcome_of(simulator, *links).impact == pytest.approx(expected, rel=0.01, abs=0.02)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_random_networks_give_consistent_outcomes_in_any_order(tmp_path, seed):
    path = tmp_path / "random.inp"
    path.write_text(random_network(seed))
    forward, backward = simulator_of(path, duration=8), simulator_of(path, duration=8)
    results = {link: result_of(forward, [link]) for link in links_of(forward)}
    assert {link: result_of(backward, [link]) for link in reversed(results)} == results
    for outcome in (result for result in results.values() if not isinstance(result, str)):
        assert outcome.impact == pytest.approx(sum(one.cost for one in outcome.shortages))
        for one in outcome.shortages:
            assert 0 < one.short <= one.demand
            assert 0 <= one.since < one.since + one.hours <= 8 + 1e-9


@pytest.mark.parametrize(("seed", "link"), [(1, "toT2"), (78, "P3"), (101, "main"), (43, "main")])
def test_retries_mend_solutions_that_epanet_takes_for_converged(write, seed, link):
    simulator = simulator_of(write("random.inp", random_network(seed)), duration=8)
    assert outcome_of(simulator, link).impact > 0


def test_net3_agrees_with_epanet_where_no_tank_runs_dry(outside_models):
    path = outside_models / "epanet" / "Net3.inp"
    simulator = simulator_of(path)
    assert outcome_of(simulator).impact == 0
    for link in "233", "193", "149", "247", "10", "330":
        expected = wntr_unmet(path, [link])
        assert outcome_of(simulator, link).impact == pytest.approx(expected, rel=0.01, abs=0.05)
    at_first = simulator_of(path, duration=0)
    impacts = [outcome_of(at_first, link).impact for link in ("233", "193", "149")]
    assert impacts == pytest.approx([4439, 1637, 628.3], rel=1e-3)


def test_a_network_that_has_run_dry_is_solved_under_a_tight_accuracy(outside_models, write):
    path = outside_models / "epanet" / "Net3.inp"
    tight = write("tight.inp", path.read_text().replace("[END]", "[OPTIONS]\nAccuracy 0.00001\n[END]"))
    expected = outcome_of(simulator_of(path), 10, 335).impact
    assert outcome_of(simulator_of(tight), 10, 335).impact == pytest.approx(expected, rel=1e-4)


def test_net3_runs_dry_without_its_river_pump_although_epanet_says_otherwise(outside_models):
    path = outside_models / "epanet" / "Net3.inp"
    assert wntr_unmet(path, ["335"]) < 1
    expected = wntr_unmet(path, ["335"], solver="wntr")
    assert outcome_of(simulator_of(path), "335").impact == pytest.approx(expected, rel=1e-3)
    assert expected > 5000
