"""Tests the readers of EPANET files and MATPOWER cases."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError
from tests.support.formats import brief, served, warnings_of

WATER = """[TITLE]
A [test] network
[junctions]
 1  10  5  Day   ; the same id as a link
 2  10  -3
 3  10  100
 9  10  7.5
[RESERVOIRS]
 R  50
[TANKS]
 T  30 3 0 5 10 0
[PIPES]
 1  1  2  800 150 120
 2  1  2  800 150 120 0 Closed
 3  2  3  400 100 120 cv
 4  3  T  400 100 120
 5  9  3  400 100 120 0 CV
[PUMPS]
 P  R  1  HEAD Missing
[DEMANDS]
 3  0.1
 3  0.2  Day
[OPTIONS]
 Units  CMH
 Nonsense  here
[PATTERNS]
 Day  0.5  1.5
[END]
"""
GRID = """function mpc = grid  % mpc.bus = [ 1 ];
%{
mpc.gen = [ 1 ];
%}
mpc.version = '2';
mpc.bus = [ % kW ];
  10 3 0; 20, 1, 1500
  35 1 ...
     -20;
  40 4 7;
];
mpc.gen = [
  10 0 0 0 0 1 100 0 50;
  10 0 0 0 0 1 100 1 Inf;
  20 0 0 0 0 1 100 1 0;
  35 0 0 0 0 1 100 1 50/3;
];
mpc.branch = [
  10 20 0 0 0 0 0 0 0 0 0;
  10 20 0 0 0 0 0 0 0 0 1;
  20 35 0 0 0 0 0 0 0 0 1;
  35 40 0 0 0 0 0 0 0 0 1;
];
mpc.bus_name = { 'a]%'; 'it''s' };
"""


def structure(model):
    return {
        n: (f.probability, pytest.approx(f.cost), sorted(f.supplied_by)) for n, f in model.functions.items()
    }


def test_epanet(load):
    model = load(WATER, ".inp", closed_links="available")
    assert {name: (f.probability, f.cost, sorted(f.supplied_by)) for name, f in model.functions.items()} == {
        "node:1": (0, 5, ["link:1", "link:2", "link:P"]),
        "node:2": (0, 0, ["link:1", "link:2"]),
        "node:3": (0, 0.3, ["link:3", "link:4"]),
        "node:R": (0, 0, []),
        "node:T": (0, 0, []),
        "link:1": (0.01, 0, ["node:1", "node:2"]),
        "link:2": (0.01, 0, ["node:1", "node:2"]),
        "link:3": (0.01, 0, ["node:2"]),
        "link:4": (0.01, 0, ["node:3", "node:T"]),
        "link:P": (0.01, 0, ["node:R"]),
    }
    assert ":7: left out 2 of 12" in warnings_of(model)
    assert "cost of 7.5: node:9, link:5" in warnings_of(model)
    assert "cost = mean demand in CMH for 3 junctions" in fpsearch.check(model).assumptions
    assert load(WATER, ".inp", tank_sources=False).functions["node:T"].supplied_by == ("link:4",)


def test_an_inflow_is_a_source_only_if_named(load):
    assert "no source, unless --source names it: node:2" in warnings_of(load(WATER, ".inp"))
    model = load(WATER.replace("3 0 5 10 0", ""), ".inp", sources=["2", "node:9"], tank_sources=False)
    assert [model.functions[name].supplied_by for name in ("node:2", "node:9", "node:T")] == [()] * 3
    assert not warnings_of(model)


KINDS = {
    "[PIPES]\n{} 1 1 1": False,
    "[PIPES]\n{} 1 1 1 0 CV": True,
    "[PUMPS]\n{} POWER 5": True,
    **{
        f"[VALVES]\n{{}} 1 {kind} 1": kind in ("PRV", "psv")
        for kind in ("PRV", "psv", "PBV", "FCV", "TCV", "GPV", "PCV")
    },
}


@settings(max_examples=60)
@given(st.randoms(use_true_random=True), st.booleans())
def test_epanet_loses_what_no_source_reaches(load, rng, tank_sources):
    demands = {str(n): rng.choice([0, 1, 2.5, 40]) for n in range(6)}
    lines = ["[JUNCTIONS]", *(f"{n} 0 {demand}" for n, demand in demands.items())]
    lines += ["[RESERVOIRS]", "R 1", "[TANKS]", "T 1 1 0 2 1 0"]
    links = {}
    for number in range(10):
        kind, ends = rng.choice(list(KINDS)), rng.sample([*demands, "R", "T"], 2)
        links[f"link:{number}"] = (*ends, KINDS[kind])
        lines.append(kind.format(f"{number} {' '.join(ends)}"))
    model = load("\n".join([*lines, "[END]"]), ".inp", tank_sources=tank_sources)
    sources, down = (
        "RT" if tank_sources else "R",
        [n for n in rng.sample(list(links), 3) if n in model.functions],
    )
    lost = served(sources, links, ()) - served(sources, links, down)
    assert fpsearch.propagate(model, down).impact == sum(demands.get(node, 0) for node in lost)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 9  10", " 3  10", ":7: node '3' is defined twice, first on line 6"),
        (" P  R", " 4  R", ":19: link '4' is defined twice"),
        (" 4  3  T", " 4  3  X", ":16: link '4' ends at node 'X'"),
        (" 3  0.1", " 8  0.1", ":21: the demand is at node '8'"),
        ("10  100", "10  1,5", ":6: .*must be a number"),
        ("10  100", "10  nan", ":6: .*finite"),
        ("800 150 120\n", "800 wide 120\n", ":13: .*wide"),
        ("800 150 120\n", "800\n", ":13: .*at least 6 fields"),
        ("120 cv", "120 0 shut", ":15: unknown pipe status"),
        ("[PUMPS]", "[PUMSP]", ":18: .*did you mean 'PUMPS'"),
        ("[PUMPS]", "[TAGS]\n[PUMPS", ":19: .*no section heading"),
        ("5  Day", "5  Night", ":4: the demand follows pattern 'Night'"),
        ("0.5  1.5", "0.5  1,5", ":27: a factor of pattern 'Day' must be a number"),
        ("Nonsense  here", "Demand Multiplier 0", ":25: the demand multiplier must be above 0"),
        ("Nonsense  here", "Demand Multiplier", ":25: the demand multiplier is missing"),
        ("HEAD Missing", "POWER 5 PATTERN Night", ":19: the pump follows pattern 'Night'"),
        ("[END]", "[STATUS]\n8 Closed", ":29: the status is for link '8'"),
        ("[END]", "[STATUS]\n1 Shut", ":29: unknown link status 'SHUT'"),
        ("[END]", "[STATUS]\nVery wide Closed", ":29: three fields in .* are a range"),
        (" 9  10", ' ""  10', ":7: the id of this node is empty"),
    ],
    ids=brief,
)
def test_epanet_refusals(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(WATER.replace(old, new), ".inp")


def test_matpower(load):
    assert structure(load(GRID, ".m")) == {
        "bus:10": (0, 0, ["branch:2", "gen:2"]),
        "bus:20": (0, 1500, ["branch:2", "branch:3"]),
        "bus:35": (0, 0, ["branch:3", "gen:4"]),
        "branch:2": (0.01, 0, ["bus:10", "bus:20"]),
        "branch:3": (0.01, 0, ["bus:20", "bus:35"]),
        "gen:2": (0.01, 0, []),
        "gen:4": (0.01, 0, []),
    }
    assert load(GRID.replace("20 35 0 0 0", "20 35 12/sqrt(3) 0 -1e-3*pi"), ".m") == load(GRID, ".m")
    assert load(GRID.replace("mpc", "s"), ".m") == load(GRID, ".m")
    assert load(GRID.replace("mpc.", "").replace("function mpc", "function [bus, gen]"), ".m") == load(
        GRID, ".m"
    )


@pytest.mark.parametrize(
    ("code", "load_in_mw"),
    [
        ("mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", 1.5),
        ("pf = 0.85; mpc.bus(:,3) = mpc.bus(:,3) .* pf;", 1275),
        ("mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X])' / (V^2 / S);", 1500),
        ("mpc.bus(:, 3:4) = 2 * mpc.bus(:, 3:4); mpc.bus(:, PD) = mpc.bus(:, PD) / 10^3", 3),
        ("return\nmpc.bus(:, PD) = mpc.bus(:, PD) * 2;", 1500),
        ("function mpc = old\nmpc.bus = [20 1 7];", 1500),
        ("fixed = 0;\nif fixed\n mpc.gen(k, PMAX) = 0;\nend", 1500),
        ("bus = mpc.bus; V = mpc.bus(1, BASE_KV) * 1e3;", 1500),
        ("bus = [20 1 7]; gen = 3;", 1500),
        ("define_constants; mpc.bus(mpc.bus(:, BUS_AREA) == 2, VMAX) = 1.1; disp('a = b')", 1500),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus; mpc.bus(:, P) = mpc.bus(:, P) / 2;", 750),
        ("[rows, columns] = size(mpc.bus); for k = 1:rows, mpc.gencost(k, 1) = 2; end", 1500),
        ("mpc.baseMVA = 10; mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.baseMVA;", 15000),
        ("mpc.gen(:, [PMAX PMIN]) = mpc.gen(:, [PMAX PMIN]) / 1e3; mpc.dcline = [];", 1500),
        ("%{\n%{\n%}\nmpc.bus(:, PD) = mpc.bus(:, PD) * 2;\n%}\nend", 1500),
    ],
    ids=brief,
)
def test_matpower_code_that_is_followed(load, code, load_in_mw):
    assert load(GRID + code, ".m").functions["bus:20"].cost == load_in_mw


@pytest.mark.parametrize(
    "code",
    [
        "mpc.branch(2, BR_STATUS) = 0;",
        "mpc.branch(2, 11) = 0;",
        "mpc.branch(2, :) = [];",
        "mpc.gen = [mpc.gen; extra];",
        "mpc.bus(2, PD) = mpc.bus(2, PD) * 2;",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * unknown;",
        "mpc.bus(mpc.bus(:, 1) == 20, PD) = 5;",
        "mpc.bus(:, PD) *= 2;",
        "mpc = scale_load(2, mpc);",
        "if x, return, end, mpc.bus(:, PD) = mpc.bus(:, PD) * 2;",
        "if x, mpc.bus(:, PD) = mpc.bus(:, PD) * 2; end",
        "mpc.bus(mpc.bus(:, 1) >= 20, PD) = 5;",
        "mpc.branch(mpc.branch(:, 1) ~= 20, BR_STATUS) = 0;",
        "[mpc.bus, mpc.gen] = scale_load(2, mpc.bus, mpc.gen);",
        "[ok mpc] = adjust(mpc);",
        "[mpc.bus(2, PD), x] = deal(1, 2);",
        "mpc .bus (2, PD) = 5;",
        "mpc.('bus')(2, PD) = 5;",
        "mpc(1).bus(2, PD) = 5;",
        "mpc.bus(:, QG) = 0;",
        "mpc.bus(:, QD) = [ ];",
        "QD = 3; mpc.bus(:, QD) = 0;",
        "[BUS_I, BUS_TYPE, QD, PD] = idx_bus;",
        "k = 2; [k, j] = deal(3, 4); mpc.bus(:, PD) = mpc.bus(:, PD) * k;",
        "k = 2; k += 1; mpc.bus(:, PD) = mpc.bus(:, PD) * k;",
        "k = 2; k(1) = 3; mpc.bus(:, PD) = mpc.bus(:, PD) * k;",
        "c = 4; for c = 3:4, mpc.bus(:, c) = 0; end",
        "on = 0; for k = 1:2, if on, mpc.bus(2, PD) = 0; end, on = 1; end",
        "mpc.gen(3, PMIN) = -40;",
        "mpc.dcline(1, 3) = 0;",
        "off = 0; if off, x = 1; else mpc.gen(1, 8) = 1; end",
    ],
)
def test_matpower_code_that_is_refused(load, code):
    with pytest.raises(InputError, match=r":25: this code changes"):
        load(GRID + code, ".m")


@pytest.mark.parametrize(
    "code",
    [
        "apply_outages",
        "load changes.mat",
        "eval('mpc.bus(2, 3) = 0');",
        "text = evalc('mpc.bus(2, 3) = 0');",
        "x = mpc.bus(2, PD) = 0;",
        "mpc.bus(2, PD)++;",
        "if x mpc.bus(2, PD) = 0; end",
        "if (x) apply_outages; end",
        "if x, y = 1; else apply_outages; end",
        "clear mpc",
    ],
)
def test_matpower_code_that_is_not_understood(load, code):
    with pytest.raises(InputError, match=r":25: `.*` may change the case"):
        load(GRID + code, ".m")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("40 4 7", "35 1 7", ":10: 'bus:35' is defined twice|branch:4 is at bus 40"),
        ("20 35 0", "20 36 0", ":21: branch:3 is at bus 36"),
        ("20 35 0", "20 35", ":21: .* has 10 columns, and the first has 11"),
        ("1500", "big", ":7: PD must be a number"),
        ("20 35 0", '"20" 35 0', ":21: F_BUS must be a number"),
        ("100 1 ", "100 0 ", "no source"),
        ("20 35 0 0 0", "20 35 1 - 2", ":21: '-' in this row of mpc.branch is not one number"),
        ("20 35 0", "20 35 1:3", ":21: '1:3' in this row"),
        ("20 35 0", "20 35 limits", ":21: 'limits' in this row"),
        ("mpc.version = '2';", "mpc = loadcase('case9');", ":5: this code changes mpc"),
        ("mpc.bus_name", "if 0\nmpc.bus_name", ":24: a block opens here"),
        ("mpc.bus_name", "mpc.busdc = [1 1];\nmpc.bus_name", ":24: mpc.busdc holds the buses of a DC grid"),
    ],
    ids=brief,
)
def test_matpower_refusals(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(GRID.replace(old, new), ".m")


def test_a_case_cut_short_is_refused(load):
    for length in range(GRID.rindex("];") + 1):
        with pytest.raises(InputError):
            load(GRID[:length], ".m")


def test_a_water_network_cut_short_is_refused_or_warned_of(load):
    for length in range(WATER.rindex("[END]") + 1):
        with contextlib.suppress(InputError):
            assert "may be cut short" in warnings_of(load(WATER[:length], ".inp"))


@pytest.mark.parametrize("folder", ["epanet", "matpower"])
def test_outside_networks_equal_their_separate_conversions(outside_models, folder):
    paths = sorted(path for path in (outside_models / folder).iterdir() if path.suffix in (".inp", ".m"))
    assert paths
    for path in paths:
        options = {"demand": "base", "closed_links": "available"} if folder == "epanet" else {}
        ours = fpsearch.load(path, **options).functions
        theirs = fpsearch.load(outside_models / "converted" / f"{path.stem}.json").functions
        assert ours.keys() == theirs.keys()
        for name, function in theirs.items():
            assert (ours[name].probability, {*ours[name].supplied_by}) == (
                function.probability,
                {*function.supplied_by},
            )
            assert math.isclose(ours[name].cost, function.cost, abs_tol=1e-8)
