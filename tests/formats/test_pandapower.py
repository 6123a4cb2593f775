"""A pandapower network gives the model that MATPOWER gives. `.ci/lowest` installs pandapower for this."""

import copy
import math

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.model.function_model import notes_of
from tests.support import grid_files
from tests.support.grid_checks import assert_is_dc_flow, said, sheds

pp = pytest.importorskip("pandapower", reason="pandapower pins an older pandas, so only .ci/lowest has it")


@pytest.fixture
def net():
    return grid_files.pandapower_net(pp)


def test_it_sheds_what_matpower_sheds_and_is_not_changed(load, net):
    before = copy.deepcopy(net)
    model = fpsearch.load(net)
    assert sheds(model) == pytest.approx(sheds(load(grid_files.matpower(), ".m")), abs=1e-4)
    assert pp.toolbox.nets_equal(before, net)
    assert (before.keys(), before._ppc) == (net.keys(), net._ppc)
    assert notes_of(model).labelled(["line:0"]) == ["line:0 (Town 1 - Town 2)"]
    assert notes_of(model).site.positions["bus:3"] == (3, 1)
    assert "line:5" not in model.functions
    assert "line:5" in fpsearch.load(net, closed_links="available").functions


def test_reactances_agree_with_its_own_dc_flow(net):
    tap = {
        "tap_side": "mv",
        "tap_neutral": 0,
        "tap_pos": 3,
        "tap_step_percent": 1.5,
        "tap_changer_type": "Ratio",
    }
    for size in 300, 200:
        pp.create_transformer3w_from_parameters(
            net, 1, 5, 6, 380, 225, 220, size, 200, 100, 12, 9, 14, 0.2, 0.2, 0.2, 0, 0, **tap
        )
    pp.create_impedance(net, 2, 4, 0, 0.05, 250)
    pp.create_switch(net, 1, 4, "b", z_ohm=40)
    net.line.loc[0, "parallel"] = net.trafo.loc[0, "parallel"] = 2
    model = fpsearch.load(net)
    pp.rundcpp(net, trafo_model="pi")
    flows = {"switch:7": net.res_switch.p_from_mw[7], "impedance:0": net.res_impedance.p_from_mw[0]}
    for table, found in ("line", net.res_line.p_from_mw), ("trafo", net.res_trafo.p_hv_mw):
        flows |= {f"{table}:{index}": flow for index, flow in found.items()}
        flows[f"{table}:0/1"] = flows[f"{table}:0/2"] = found[0] / 2
    for index, row in net.res_trafo3w.iterrows():
        for number, side in enumerate(("hv", "mv", "lv"), 1):
            flows[f"winding:{index}/{number}"] = row[f"p_{side}_mw"]
    assert_is_dc_flow(model, flows)
    assert [model.functions[f"winding:0/{number}"].capacity for number in (1, 2, 3)] == [300, 200, 100]


def test_switches_and_what_is_out_of_service(net):
    pp.create_buses(net, 3, 380, index=[7, 8, 9], in_service=[True, True, False])
    pp.create_loads(net, [7, 8, 9], [7, 8, 9])
    pp.create_switches(net, [1, 1, 1], [7, 8, 9], "b", closed=[True, False, True])
    pp.create_switch(net, 5, 0, "t", closed=False)
    net.gen.loc[1, "in_service"] = net.line.loc[1, "in_service"] = False
    model = fpsearch.load(net)
    assert not {"bus:8", "bus:9", "trafo:0", "gen:1", "line:1"} & model.functions.keys()
    assert (model.functions["bus:7"].demand, model.functions["switch:7"].can_fail) == (7, False)
    assert "a load of 9 MW at 1 bus out of service" in said(model)
    assert "no path to a source, with a cost of 8" in said(model)


def test_other_equipment(net):
    pp.create_sgen(net, 3, 10, scaling=0.5)
    pp.create_sgen(net, 3, 10, controllable=True, max_p_mw=25)
    pp.create_storage(net, 3, 4, 100)
    pp.create_storage(net, 3, -2, 100)
    pp.create_ward(net, 3, 1, 0, 2, 0)
    pp.create_motor(net, 3, 9, 0.9, efficiency_percent=90)
    pp.create_gen(net, 2, 33)
    pp.create_ext_grid(net, 2)
    pp.create_dcline(net, 1, 4, -20, 0, 0, 1, 1, max_p_mw=70)
    pp.create_tcsc(net, 2, 4, 1, -10, 0, 180)
    net.line["max_loading_percent"] = 50.0
    model = fpsearch.load(net)
    functions = model.functions
    assert (functions["bus:3"].demand, functions["bus:3"].tied_infeed) == (500 + 4 + 3 + 10, 5 + 2)
    names = "sgen:1", "gen:2", "ext_grid:1", "dcline:0", "line:0"
    expected = [25, 33, math.inf, 70, grid_files.mva(250, 1)]
    assert [functions[name].capacity for name in names] == pytest.approx(expected)
    assert functions["dcline:0"].supplied_by == ("bus:4",)
    assert functions["tcsc:0"].reactance == pytest.approx(grid_files.per_unit(-10, 2))
    assert "no islanding for 1 static generator" in said(model)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "to_bus", 77, "line:0 is at bus:77, which the grid does not define"),
        ("line", "x_ohm_per_km", math.nan, "the reactance of line:0 is missing"),
        ("line", "parallel", 0, "parallel of line:0 must be"),
        ("load", "p_mw", math.nan, "the active power of load:0 is missing"),
        ("trafo", "lv_bus", 77, "transformers|bus:77"),
    ],
)
def test_refusals(net, table, column, value, message):
    net[table].loc[0, column] = value
    with pytest.raises(InputError, match=message):
        fpsearch.load(net)
