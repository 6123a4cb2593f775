"""Tests the table of isolation valves, and the segments that then fail in place of their pipes."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError, Segment, Valve
from fpsearch.model.function_model import notes_of
from tests.formats.test_damage import damaged, outcome
from tests.support.formats import brief, warnings_of, workbook

TOWN = """[JUNCTIONS]
 1 0 1
 2 0 2
 3 0 4
 4 0 8
[RESERVOIRS]
 Lake 90
[TANKS]
 Tower 30 3 0 5 10 0
[PIPES]
 10 1 2 1000 300 120
 20 2 3 500 300 120
 30 3 4 250 300 120
 40 Tower 4 2000 300 120
 Tie 1 4 100 300 120 0 Closed
[PUMPS]
 Pump Lake 1 POWER 20
[OPTIONS]
 Units LPS
[END]
"""
VALVES = ",link,node\n0,20,2\n1,30,3\n2,30,4\n3,Tie,4\n"
"""These valves put pipe 30 in segment 1, pipe 10 and the pump in 2, pipe 20 in 3, and pipe 40 in 4."""
TWO_VALVES = "link,node\n20,2\nTie,4\n"
"""These valves put pipe 10 and the pump in segment 1, and the pipes 20, 30 and 40 in segment 2."""


@pytest.fixture
def town(load, write):
    return lambda valves=VALVES, **options: load(TOWN, ".inp", valves=write("valves.csv", valves), **options)


def candidates(model):
    return {name: f.rate or f.probability for name, f in model.functions.items() if f.can_fail}


def assumed(model):
    return fpsearch.check(model).assumptions


def ranking(model, **options):
    return [(one.impact, one.probability, one.primary) for one in fpsearch.search(model, **options).scenarios]


def test_segments_and_pumps_are_the_candidates(town):
    model = town(TWO_VALVES)
    assert candidates(model) == {"link:Pump": 0.01, "segment:1": 0.01, "segment:2": 0.029701}
    assert notes_of(model).segments["segment:1"] == Segment(
        "segment:1",
        pipes=("link:10",),
        links=("link:10", "link:Pump"),
        nodes=("node:1", "node:2", "node:Lake"),
        valves=(Valve("link:20", "node:2"),),
    )
    assert notes_of(model).labels == {"segment:1": "pipe 10", "segment:2": "pipes 20, 30 and 40"}
    assert [name for name, _ in notes_of(model).files] == ["model.inp", "valves.csv"]
    assert "probability 0.01 for 5 links" in assumed(model)
    assert ranking(model, max_order=1) == [(12, 0.029701, ("segment:2",)), (3, 0.01, ("segment:1",))]


def test_a_long_label_counts_the_other_pipes():
    pipes = tuple(f"link:{number}" for number in range(101, 107))
    assert Segment("segment:1", pipes, pipes, (), ()).label == "pipes 101, 102 and 4 more"


def test_a_pipe_without_supply_does_not_shut_its_segment(town):
    cascade = fpsearch.propagate(town(tank_sources=False), "link:Pump")
    assert (cascade.impact, cascade.segments) == (15, ())
    assert "node:Lake" not in cascade.failed


@pytest.mark.parametrize(
    "text",
    [
        "node;link\r\n2;20\r\n3;30\r\n4;30\r\n4;Tie\r\n",
        "Link ID\tNode ID\nlink:20\tnode:2\n30\tnode:3\nlink:30\t4\nTie\t4\n",
        "link,node\n20.0,2.0\n30,3.0\n30,4.00\nTie,4.0\n",
        VALVES + "4,30,4\n5,link:30,4.0\n",
    ],
    ids=brief,
)
def test_a_table_may_be_saved_in_many_ways(town, text):
    model = town(text)
    assert notes_of(model).segments == notes_of(town()).segments
    assert not warnings_of(model)


def test_a_workbook_and_a_data_frame_give_the_same_model(town, load, write):
    rows = [[20, 2.0], [30, 3.0], [30, 4.0], ["Tie", 4.0]]
    book = write("valves.xlsx", workbook(Old=[["link", "node"], [10, 1]], New=[["link", "node"], *rows]))
    assert load(TOWN, ".inp", valves=book, sheet="New") == town()
    assert load(TOWN, ".inp", valves=pd.DataFrame(rows, columns=["link", "node"])) == town()


def test_ids_stay_text(load, write):
    ids = ["007", "7", "1e3", "1000", "NA", "5.0", "5"]
    pipes = "".join(f"{link} R A 1 1 1\n" for link in ids)
    network = f"[JUNCTIONS]\nA 0 1\n[RESERVOIRS]\nR 9\n[PIPES]\n{pipes}[END]"
    for link in ids:
        model = load(network, ".inp", valves=write("valves.csv", f"link,node\n{link},R\n{link},A\n"))
        assert notes_of(model).segments["segment:1"].pipes == (f"link:{link}",)


def test_all_bad_rows_are_refused_with_their_lines(town):
    with pytest.raises(InputError) as caught:
        town("link,node\n20,2\nPumpe,1\n20,4\n30,\n")
    assert [(d.file[-10:], d.line, d.message) for d in caught.value.diagnostics] == [
        ("valves.csv", 3, "unknown link 'Pumpe'; did you mean 'Pump'?"),
        ("valves.csv", 4, "node '4' is no end of link '20', which joins '2' and '3'"),
        ("valves.csv", 5, "this valve has no node"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "empty"), (",link,node\n", "no rows"), ("link\n20\n", "a column 'node'")],
)
def test_a_table_without_valves_is_refused(town, text, message):
    with pytest.raises(InputError, match=message):
        town(text)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"link": [], "node": []}, "no rows"),
        ({"link": ["20"]}, "needs one column 'link' and one 'node'"),
        ({"link": ["20", None], "node": ["2", "3"]}, "row 1: this valve has no link"),
    ],
)
def test_a_bad_data_frame_is_refused(load, columns, message):
    with pytest.raises(InputError, match=message):
        load(TOWN, ".inp", valves=pd.DataFrame(columns))


@settings(max_examples=40)
@given(st.randoms(use_true_random=True))
def test_a_damaged_table_loads_or_is_refused(town, rng):
    assert outcome(town, damaged(VALVES, rng))


def test_other_models_refuse_valves(load, write):
    for valves in write("valves.csv", VALVES), pd.DataFrame():
        with pytest.raises(InputError, match="--valves has no meaning for a function model"):
            fpsearch.load("tutorial", valves=valves)
    write("town.inp", TOWN)
    with pytest.raises(InputError, match="valves are read only for an EPANET file by itself"):
        load("networks: {water: {file: town.inp, valves: valves.csv}}")


@pytest.mark.parametrize(
    ("attributes", "first", "second"),
    [
        ({"link:20": {"probability": 0.5}, "link:30": {"probability": 0}}, 0.01, 0.505),
        ({"link:?0": {"probability": 1e-60}}, 1e-60, 3e-60),
        ({"link:?0": {"rate": 0.1}}, 0.1, 0.3),
        ({"*": {"probability": 0.1}}, 0.1, 0.271),
        ({"segment:*": {"probability": 0.2}, "segment:1": {"rate": 3}}, 3, 0.2),
        ({"types": {"segment": {"rate": 2}, "pipe": {"probability": 0}}}, 2, 2),
        ({"link:20": {"rate": 1}, "segment:2": {"probability": 0.3}}, 0.01, 0.3),
        ({"link:10": {"probability": 0}}, None, 0.029701),
    ],
)
def test_a_segment_fails_with_any_pipe_unless_it_has_its_own_value(town, attributes, first, second):
    found = candidates(town(TWO_VALVES, attributes=attributes))
    assert (found.get("segment:1"), found["segment:2"]) == (first, second)
    assert "link:20" not in found


def test_a_rate_and_a_probability_are_not_added(town):
    with pytest.raises(InputError, match="in segment:2, link:20 has a rate and link:30 a probability"):
        town(TWO_VALVES, attributes={"link:20": {"rate": 1}})


def test_only_the_probabilities_in_use_are_assumed(town):
    model = town(TWO_VALVES, attributes={"segment:2": {"probability": 0.3}})
    assert "probability 0.01 for 2 links" in assumed(model)


@pytest.mark.parametrize(
    ("attributes", "costs"),
    [
        (None, [1, 1]),
        ({"link:20": {"protection_cost": 5}}, [1, 7]),
        ({"*": {"protection_cost": 1}}, [1, 3]),
        ({"link:*": {"protection_cost": 0.1}, "segment:1": {"protection_cost": 9}}, [9, 0.3]),
    ],
)
def test_protection_costs_add_up_if_any_is_given(town, attributes, costs):
    functions = town(TWO_VALVES, attributes=attributes).functions
    assert [functions[name].protection_cost for name in ("segment:1", "segment:2")] == costs


def test_a_segment_without_pipes_is_explained(town):
    model = town(TWO_VALVES + "Pump,Lake\n", attributes={"segment:3": {"probability": 0.5}})
    assert "'segment:3' is skipped, since it holds no pipe" in warnings_of(model)
    with pytest.raises(InputError, match="holds no pipe"):
        fpsearch.propagate(model, "segment:3")


def test_a_pipe_stands_for_its_segment(town):
    notes = notes_of(town(TWO_VALVES))
    assert notes.as_failures(["link:20", "link:Pump", "link:30"]) == ("segment:2", "link:Pump")
    assert notes.as_timed_failures({"link:20": 3, "link:30": 1, "link:40": 2}) == {"segment:2": 1}
    assert notes.as_protected(["link:10", "link:20", "link:30", "link:40"]) == ("segment:1", "segment:2")
    with pytest.raises(InputError, match="'link:20' fails only as part of segment:2"):
        notes.as_protected(["link:20"])


@pytest.mark.parametrize("ending", [".yaml", ".csv"])
def test_a_converted_model_has_the_same_ranking(town, tmp_path, caplog, ending):
    model = town(attributes={"link:20": {"probability": 0.3}})
    fpsearch.save(model, path := tmp_path / f"converted{ending}")
    assert "a pipe no longer stands for it" in caplog.text
    assert ranking(fpsearch.load(path), max_order=3) == ranking(model, max_order=3)


def test_a_study_takes_valves_and_refuses_a_law_for_one_pipe(load, write):
    write("town.inp", TOWN)
    write("valves.csv", TWO_VALVES)
    text = "model: {file: town.inp, valves: valves.csv}\nconditions: {dry: {when: 'node:4', severity: MAJ}}\n"
    assert set(load(text).events) == {"link:Pump", "segment:1", "segment:2"}
    with pytest.raises(InputError, match="'link:20' fails only as part of segment:2"):
        load(text + "events: {'link:20': {probability: 0.1}}")
    with pytest.raises(InputError, match="'link:10' fails only as part of segment:1"):
        load(text + "zones: {Street: ['link:*']}")
    assert load(text + "events: {'*': {probability: 0.1}}").laws["segment:2"].probability == 0.1


def test_the_flags_reach_the_reader(run, write):
    write("town.inp", TOWN)
    write("valves.csv", TWO_VALVES)
    result = run("search town.inp --valves valves.csv --break-rate 0.2/km --mission-time 1 --max-order 1")
    assert "segment:2 (pipes 20, 30 and 40)" in result.stdout


def test_the_worst_segments_of_net3(outside_models):
    folder = outside_models / "epanet"
    model = fpsearch.load(folder / "Net3.inp", valves=folder / "Net3-valves.csv")
    impacts = [impact for impact, _, _ in ranking(model, max_order=1, top=2)]
    assert impacts == pytest.approx([4686.8368, 1780.2177])
