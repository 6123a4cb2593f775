"""PSS/E RAW, UCTE, CGMES and XIIDM give the model that MATPOWER gives, or say what they could not."""

import io
import json
import math
import subprocess
import sys
import zipfile

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.model.function_model import notes_of
from tests.support import grid_files
from tests.support.grid_checks import assert_is_dc_flow, said, sheds
from tests.support.grid_files import Cgmes, cgmes, mva, per_unit, raw, ucte, ucte_line, ucte_node

pytestmark = pytest.mark.xdist_group("pypowsybl")  # so that only one process imports it

THREE_WINDINGS = """1,5,6,'1',1,1,1,0,0,2,'Big one',{status}
0,0.2,100,0,0.3,100,0,0.4,100,1,0
1.02,0,0,90,91,92
1.0,0,0,80,81,82
1.0,0,0,70,71,72"""


@pytest.fixture
def pypowsybl():
    return pytest.importorskip("pypowsybl")


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


FILES = {
    "raw 33": (raw(), ".raw"),
    "raw 35": (raw(35), ".RAW"),
    "ucte": (ucte(), ".uct"),
    "cgmes": (zipped(cgmes().files()), ".zip"),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_sheds_what_matpower_sheds(load, kind):
    expected = sheds(load(grid_files.matpower(), ".m"))
    assert len({round(shed) for shed in expected.values()}) > 5
    model = load(*FILES[kind])
    assert sheds(model) == pytest.approx(expected, abs=1e-4)
    assert (model.physics, model.unit, notes_of(model).warnings) == ("connectivity", "MW", ())
    assert "no supply through 1 open branch" in said(model)


@pytest.mark.parametrize(
    ("kind", "rating"), [("raw 33", "b"), ("raw 35", "c"), ("cgmes", "b"), ("cgmes", "c")]
)
def test_temporary_ratings_and_open_branches(load, kind, rating):
    model = load(*FILES[kind], rating=rating, closed_links="available", physics="dc")
    permanent = [mva(limit, a) for a, _, _, _, limit, _ in grid_files.LINES]
    permanent += [mva(limit, b) for _, b, _, _, limit in grid_files.TRANSFORMERS]
    found = sorted(f.capacity for f in model.functions.values() if f.type == "branch")
    assert found == pytest.approx(sorted(limit * grid_files.EMERGENCY[rating] for limit in permanent))
    assert "disconnection" not in said(model)


def test_reactances_agree_with_the_dc_flow_of_pypowsybl(load, pypowsybl):
    text = raw(transformer=THREE_WINDINGS.format(status=1))
    network = pypowsybl.network.load_from_string("grid.raw", text)
    pypowsybl.loadflow.run_dc(network)
    flows = {f"branch:{key[2:]}": flow for key, flow in network.get_branches()["p1"].items()}
    star = network.get_3_windings_transformers().iloc[0]
    flows |= {f"winding:1-5-6-1/{side}": star[f"p{side}"] for side in "123"}
    assert_is_dc_flow(load(text, ".raw"), flows)


def test_three_windings_fail_as_one(load):
    model = load(raw(transformer=THREE_WINDINGS.format(status=1)), ".raw")
    windings = [f"winding:1-5-6-1/{side}" for side in "123"]
    assert [model.functions[name].capacity for name in windings] == [90, 80, 70]
    assert not any(model.functions[name].can_fail for name in windings)
    assert model.functions["branch:1-5-6-1"].can_fail
    others = ["branch:2-5-1", "branch:4-6-1", "gen:6-1"]
    assert fpsearch.propagate(model, others).impact == 0
    assert fpsearch.propagate(model, [*others, "branch:1-5-6-1"]).impact == 250

    model = load(raw(transformer=THREE_WINDINGS.format(status=3)), ".raw")
    assert [name in model.functions for name in windings] == [True, True, False]
    assert "branch:1-5-6-1" not in load(raw(transformer=THREE_WINDINGS.format(status=0)), ".raw").functions


def test_raw_keeps_what_pypowsybl_would_drop(load):
    text = raw(
        35,
        system='GENERAL, THRSHZ=0.0001, PQBRAK=0.7\nRATING, 1, "RATE1 ", "RATING SET 1"',
        bus="7 'Off, for now' 380 4\n@! a comment\n8,\"Süd/1\",380,1",
        load="7,'1',1,1,1,12\n8,'1',0,1,1,99\n8,'2',1,1,1,5,0,2,0,1",
        generator="2,'1',35\n2,'2',-20\n3,'1',10,0,0,0,1,0,0,100,0,1,0,0,1,0",
        branch="1,7,'1',0,0.1\n2,-4,'1',0,0.1,0,'',9999\n3,5,'1',0,0.1,0,'',40",
        switch="3,8,'@1',0.0001,50,60,70\n2,8,'@1',0.0001" + ",0" * 12 + ",0",
        lcc="'Old',1,5,80,500\n" + "1,2,90,5,0,10,380\n" + "4,2,90,5,0,10,380",
        vsc="'New',1,0.7\n1,1,1,150,1,0,0,0,200\n3,2,1,60,1,0,0,0,180",
        facts="'F',1,3,1",
    )
    model = load(text, ".raw", rating="b")
    functions = model.functions
    assert not {"bus:7", "branch:1-7-1", "gen:2-2", "gen:3-1", "branch:2-8-@1"} & functions.keys()
    assert (functions["bus:8"].demand, functions["bus:2"].demand, functions["bus:4"].infeed) == (8, 220, 30)
    names = "branch:2-4-1", "branch:3-5-1", "branch:3-8-@1", "gen:2-1", "dcline:Old", "dcline:New"
    assert [functions[name].capacity for name in names] == [math.inf, 40, 60, 35, 80, 180]
    assert functions["dcline:Old"].supplied_by == ("bus:1",)
    assert functions["dcline:New"].supplied_by == ("bus:1", "bus:3")
    assert notes_of(model).labelled(["branch:3-8-@1"]) == ["branch:3-8-@1 (Town 3 - Süd/1)"]
    for words in (
        "a load of 12 MW at 1 bus out of service: bus:7",
        "left out the series FACTS devices",
        "the next lower rating for 2 branches without a rating b",
        "Pmax = scheduled output for 1 unrated generator",
        "no limit for 1 unrated branch",
        "capacity = scheduled flow for 1 unrated DC line",
    ):
        assert words in said(model)


def test_raw_without_base_voltages(load):
    model = load(raw().replace(",380,", ",0,").replace(",220,", ",0,"), ".raw")
    assert model.functions == load(raw(), ".raw").functions


def test_rawx_and_xiidm(load, pypowsybl, tmp_path):
    network = pypowsybl.network.load_from_string("grid.raw", raw(35))
    expected = sheds(load(raw(), ".raw"))
    assert sheds(load(network.save_to_string(), ".xiidm")) == pytest.approx(expected, abs=1e-4)
    network.save(
        tmp_path / "grid.rawx", "PSS/E", {"psse.export.raw-format": "false", "psse.export.update": "false"}
    )
    document = json.loads((tmp_path / "grid.rawx").read_text())
    assert sheds(load(json.dumps(document), ".rawx")) == pytest.approx(expected, abs=1e-4)
    switches = {
        "fields": ["ibus", "jbus", "ckt", "xpu", "rate1", "rate2"],
        "data": [[2, 4, "@1", 0.01, 50, 60]],
    }
    document["network"]["sysswd"] = switches
    assert load(json.dumps(document), ".rawx", rating="b").functions["branch:2-4-@1"].capacity == 60


def test_open_switches_within_a_bay(load, pypowsybl):
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    network.update_switches(id="S4VL1_BBS_LINES3S4_DISCONNECTOR", open=True)
    model = load(network.save_to_string(), ".xiidm")
    assert sum(function.demand for function in model.functions.values()) == 440
    assert "no path to a source, with a cost of 240" in said(model)
    model = load(network.save_to_string(), ".xiidm", closed_links="available")
    assert sum(function.demand for function in model.functions.values()) == 680


def test_ucte_couplers_and_borders(load):
    nodes = [
        ucte_node("FTOWN112", load=10),
        ucte_node("FTOWN113", load=7),
        ucte_node("FPUMPS11", output=-30),
        "##ZBE",
        ucte_node("BTOWN111", load=5),
        "##ZXX",
        ucte_node("XPAIRS11"),
        ucte_node("XOUT  11", load=25),
        ucte_node("XIN   11", output=40),
    ]
    lines = [
        ucte_line("FTOWN111", "FTOWN112", 0, 500, status=2),
        ucte_line("FTOWN111", "FTOWN113", 0, 500, status=7),
        ucte_line("FTOWN111", "FPUMPS11", 5, 9999),
        ucte_line("FTOWN111", "XPAIRS11", 5, 800),
        ucte_line("BTOWN111", "XPAIRS11", 6, 700),
        ucte_line("FTOWN211", "XOUT  11", 6, 700),
        ucte_line("FTOWN211", "XIN   11", 6, 700),
    ]
    model = load(ucte(nodes, lines), ".ucte")
    functions = model.functions
    coupler = functions["switch:FTOWN111 FTOWN112 1"]
    assert (coupler.can_fail, coupler.reactance, coupler.capacity) == (False, 0, pytest.approx(mva(500, 1)))
    assert "bus:FTOWN113" not in functions
    assert (functions["bus:FPUMPS11"].demand, functions["branch:FTOWN111 FPUMPS11 1"].capacity) == (
        30,
        math.inf,
    )
    tie = functions["branch:BTOWN111 XPAIRS11 1 + FTOWN111 XPAIRS11 1"]
    assert (tie.reactance, tie.capacity) == pytest.approx((per_unit(11, 1), mva(700, 1)))
    assert functions["boundary:FTOWN211 XOUT 11 1"].demand == 25
    assert functions["boundary:FTOWN211 XIN 11 1"].infeed == 40
    assert "imports and exports as scheduled on 2 boundary lines" in said(model)
    assert notes_of(model).labelled(["bus:FTOWN111"]) == ["bus:FTOWN111 (Town 1)"]


def test_cgmes_as_a_folder_a_profile_or_zipped_twice(load, write, tmp_path):
    files = cgmes().files()
    for name, text in files.items():
        write(name, text)
    write("tree.xml", "<opsa-mef/>")
    expected = fpsearch.load(tmp_path)
    assert len(notes_of(expected).files) == 6
    positions = notes_of(expected).site.positions
    assert len(set(positions.values())) == len(positions) == 9
    assert fpsearch.load(tmp_path / "west_SSH.xml").functions == expected.functions
    twice = zipped({f"all/{name}.zip": zipped({name: text}) for name, text in files.items()})
    assert load(twice, ".zip").functions == expected.functions


def test_cgmes_of_two_operators(load):
    west, east = cgmes(), Cgmes("east")
    west.line("westhalf", 1, 0, 5, 800)
    west.line("0a1b2c3d-0000-4000-8000-00000000abcd", 2, 4, 5, 800, name="Hill line")
    for n, is_open in (8, False), (9, True):
        west.node(n, 380, level=1)
        west.load(n, n)
        fields = {"Switch__retained": True, "Equipment__EquipmentContainer": "#level1"}
        west.add("EQ", "Breaker", f"coupler{n}", Switch__normalOpen=False, **fields)
        west.add("SSH", "Breaker", f"coupler{n}", Switch__open=is_open)
        west.terminals(f"coupler{n}", 1, n)
    east.bus(7, 380, 7)
    east.load(7, 33)
    east.line("easthalf", 7, 0, 6, 700)
    model = load(zipped(west.files() | east.files()), ".zip")
    assert fpsearch.propagate(model, ["branch:easthalf + westhalf"]).impact == 33
    assert {"branch:Hill line", "bus:node8"} <= model.functions.keys()
    assert "no path to a source, with a cost of 9: bus:node9" in said(model)


def test_cgmes_with_several_sets_of_limits(load):
    model = cgmes()
    model.limits("L1-3-1.1", 100, "ActivePowerLimit", season="summer")
    model = load(zipped(model.files()), ".zip")
    assert model.functions["branch:L1-3-1"].capacity == 100
    assert "the tightest of several sets of limits for 1 branch" in said(model)


def test_cgmes_says_what_was_not_converted(load):
    model = cgmes()
    model.line("stray", 1, 77, 5, 800)
    model.add("EQ", "SynchronousMachine", "bare")
    warnings = said(load(zipped(model.files()), ".zip"))
    assert "SynchronousMachine bare" in warnings
    assert "which no profile defines: stray" in warnings


def cgmes_with(**changes):
    """Returns the archive in which each named profile is changed by a function, or left out for None."""
    files = cgmes().files()
    for name, change in changes.items():
        text = files.pop(f"{name}.xml", files.get("west_SSH.xml"))
        if change:
            files[f"{name}.xml"] = change(text)
    return zipped(files)


REFUSALS = [
    ("hello", ".raw", "model.raw:1: not a PSS/E RAW file"),
    (raw(30), ".raw", "has version 30; save the case as version"),
    (raw().partition("2,3,'1'")[0], ".raw", "cut short"),
    (raw().partition("1.0,0\n0 / END OF TRANS")[0], ".raw", "cut short"),
    (raw(branch="1,9,'1',0,0.1"), ".raw", "model.raw:29: branch 1-9 '1' is at bus 9, which"),
    (raw(branch="1,2,'1 ',0,0.1"), ".raw", "branch 1-2 '1' is defined twice, first on line 22"),
    (raw(branch="2,4,'1',0,O.1"), ".raw", "model.raw:29: expected a number, not 'O.1'"),
    ('{"network": {"bus": 3}}', ".rawx", "the table 'bus' must have"),
    ("hello", ".uct", "not a UCTE file"),
    (ucte().partition("##L")[0], ".uct", "cut short"),
    (ucte(lines=[ucte_line("FTOWN111", "FTOWN911", 5, 5)]), ".uct", "model.uct:19: .* ends at 'FTOWN911'"),
    (ucte().replace(" 12.00", " 12,00"), ".uct", "model.uct:12: columns 30 to 35 must hold a number"),
    (ucte()[:-30], ".uct", "cannot be read as a UCTE file: 2 windings transformer"),
    ("<network", ".xiidm", "not valid XML"),
    (cgmes_with()[:-99], ".zip", "the zip archive is damaged"),
    (zipped({"a.txt": "hello"}), ".zip", "there is no CGMES profile"),
    (cgmes_with(west_SSH=None), ".zip", "lacks its SSH profile"),
    (cgmes_with(later_SSH=str), ".zip", "west_SSH.xml and later_SSH.xml are both the SSH profile"),
    (cgmes_with(boundary_EQ_BD=None, boundary_TP_BD=None), ".zip", "It has no boundary set"),
    (cgmes_with(west_TP=lambda text: text[:-99]), ".zip", r"west_TP.xml:\d+: not valid XML: .* cut short"),
    (cgmes_with(west_TP=lambda text: text.replace("?>", "?><!DOCTYPE a>")), ".zip", "never expanded"),
    ('{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}', ".json", "pandapower.from_json"),
]


@pytest.mark.parametrize(
    ("content", "ending", "message"), REFUSALS, ids=[message for *_, message in REFUSALS]
)
def test_refusals(load, capfd, content, ending, message):
    with pytest.raises(InputError, match=message):
        load(content, ending)
    assert capfd.readouterr() == ("", "")


def test_the_command_prints_one_message_and_no_log(write):
    path = write("cut.uct", ucte()[:-30])
    done = subprocess.run([sys.executable, "-m", "fpsearch", "check", path], capture_output=True, text=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)


def test_without_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    for kind in "raw 33", "cgmes":
        with pytest.raises(InputError, match=r'pip install ".\[grids\]"$'):
            load(*FILES[kind])
