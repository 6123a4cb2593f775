"""Tests how tables, graphs, attributes and files of several networks carry capacities and demands."""

import json
import math

import networkx as nx
import pytest

import fpsearch
from fpsearch import FunctionModel, InputError
from fpsearch.model.physics import has_flow_keys
from tests.formats.test_matpower_flows import case
from tests.support.formats import warnings_of

GRID = {
    "Plant": {"probability": 0.1, "capacity": 80.5},
    "West": {"supplied_by": ["Plant", "Line", "Cable"], "infeed": 1.234},
    "East": {"supplied_by": ["Line", "Cable"], "demand": 60, "cost": 60},
    "Line": {"type": "line", "supplied_by": ["West", "East"], "capacity": "unlimited", "reactance": -0.125},
    "Cable": {"type": "line", "supplied_by": ["East", "West"], "reverse_capacity": 0},
}
TYPES = {"line": {"probability": 0.01, "capacity": 40}}
ENDINGS = (".yaml", ".json", ".csv", ".xlsx", ".graphml")


def has_flows(model):
    return any(map(has_flow_keys, model.functions.values()))


@pytest.mark.parametrize("physics", ["connectivity", "capacity", "dc"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_saved_model_reads_back(tmp_path, ending, physics):
    model = FunctionModel(GRID, types=TYPES, physics=physics, unit="MW" if physics == "dc" else None)
    fpsearch.save(model, tmp_path / f"grid{ending}")
    again = fpsearch.load(tmp_path / f"grid{ending}")
    assert (again, again.physics, warnings_of(again)) == (model, physics, "")
    assert again.functions["Cable"].supplied_by == ("East", "West")


def test_a_networkx_graph_reads_back():
    model = FunctionModel(GRID, types=TYPES, unit="MW")
    assert FunctionModel.from_networkx(model.to_networkx()) == model
    assert fpsearch.load(model.to_networkx()) == model


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_converted_case_reads_back(write, tmp_path, ending):
    source = write("case.m", case(more="mpc.dcline = [3 1 1 0 0 0 0 1 1 -5 Inf];"))
    for physics, stored in (None, "connectivity"), ("dc", "dc"):
        model = fpsearch.convert(source, tmp_path / f"out{ending}", physics=physics)
        again = fpsearch.load(tmp_path / f"out{ending}")
        assert (again, again.physics, again.unit) == (model, stored, "MW")


@pytest.mark.parametrize("ending", [".xml", ".alt"])
def test_a_format_without_flows_says_what_it_leaves_out(tmp_path, caplog, ending):
    fpsearch.save(
        FunctionModel({"A": GRID["Plant"], "B": {"supplied_by": "A", "demand": 1, "cost": 1}}),
        tmp_path / f"grid{ending}",
    )
    assert "leaves out capacity, demand;" in caplog.text


def test_a_written_table_has_only_the_flow_columns_in_use(tmp_path):
    fpsearch.save(FunctionModel({"A": {"capacity": 3}}), tmp_path / "a.csv")
    assert "protection_cost,capacity,fpsearch_model" in (tmp_path / "a.csv").read_text()


TABLE = "name,probability,cost,supplied by,Capacity (MW),Demand (MW)\nPlant,0.1,,,{},\nTown,,9,{},,{}\n"
GML = """graph [ node [ id 1 label "Plant" capacity "{}" ] node [ id 3 ] edge [ source 1 target 3 ]
node [ id 2 label "Town" demand "{}" ] {} ]"""
GRAPHML = """<graphml><graph edgedefault="undirected"><node id="Plant"><data key="capacity">{}</data></node>
<node id="Town"><data key="demand">{}</data></node><node id="3"/><edge source="Plant" target="3"/>{}
</graph></graphml>"""


def town(write, kind, capacity="5", demand="9", is_joined=True):
    """Writes a plant and a town in one kind of file, and returns the arguments that load it."""
    supplier = "Plant" if is_joined else ""
    if kind == "table":
        return str(write("m.csv", TABLE.format(capacity, supplier, demand)))
    if kind == "gml":
        edge = "edge [ source 1 target 2 ]" if is_joined else ""
        return f"{write('m.gml', GML.format(capacity, demand, edge))} --source Plant"
    if kind == "graphml":
        edge = '<edge source="Plant" target="Town"/>' if is_joined else ""
        return f"{write('m.graphml', GRAPHML.format(capacity, demand, edge))} --source Plant"
    if kind == "attributes":
        model = write("plain.yaml", f"functions: {{Plant: {{}}, Town: {{supplied_by: [{supplier}]}}}}")
        table = write("m.csv", f"name,cost,capacity,demand\nPlant,,{capacity},\nTown,9,,{demand}\n")
        return f"{model} --attributes {table}"
    nodes = write("m.csv", f"id,capacity,demand\nPlant,{capacity},\nTown,,{demand}\n3,,\n")
    edges = write("edges.csv", "from,to\nPlant,3\n" + ("Plant,Town\n" if is_joined else ""))
    if kind == "nodes":
        return f"{nodes} --edges {edges} --source Plant"
    return str(write("all.yaml", "networks: {a: {nodes: m.csv, edges: edges.csv, sources: Plant}}"))


KINDS = ("table", "gml", "graphml", "attributes", "nodes", "utilities")


@pytest.mark.parametrize("kind", KINDS)
def test_foreign_files_give_their_values_and_keep_connectivity(write, run, kind):
    for flag, physics in ("", "connectivity"), ("--physics capacity", "capacity"):
        found = json.loads(run(f"check {town(write, kind)} --json {flag}").stdout)
        assert (found["physics"], found["best_physics"], found["total_demand"]) == (physics, "capacity", 9)


@pytest.mark.parametrize(
    "slip", [{"capacity": "-5"}, {"demand": "-9"}, {"capacity": "big"}, {"is_joined": False}]
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_bad_value_is_left_out_or_refused(write, run, kind, slip):
    arguments = town(write, kind, **slip)
    found = json.loads(run(f"check {arguments} --json").stdout)
    assert (found["ok"], found["total_demand"]) == (True, 0)
    assert "capacities and demands are not read" in str(found["warnings"])
    refused = run(f"check {arguments} --physics capacity")
    line = (1 if "capacity" in slip else 2) + (kind not in ("gml", "graphml"))
    assert refused.exit_code == 2
    assert f":{line}: physics capacity cannot be used" in refused.output
    assert "/m." in refused.output


@pytest.mark.parametrize(("old", "new"), [("80.5", "-80.5"), ("1.234", "-1")])
@pytest.mark.parametrize("ending", [".yaml", ".json", ".csv", ".graphml"])
def test_our_own_files_are_refused_under_every_physics(tmp_path, ending, old, new):
    path = tmp_path / f"grid{ending}"
    fpsearch.save(FunctionModel(GRID, types=TYPES, physics="connectivity"), path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"grid\{ending}:\d+: .* must be at least 0"):
        fpsearch.load(path)


@pytest.mark.parametrize(
    ("headers", "cells", "reason"),
    [
        ("Capacity (MW);Capacity (MVA)", "1;2", "two columns give the capacity"),
        ("Capacity (MW);Demand (kW)", "1;2", "is in kW, and another column in MW"),
        ("Capacty;Demand", "1;2", "did you mean 'capacity'"),
        ("Capacity;Demand", "1.500;2", "may mean"),
    ],
)
def test_a_column_that_cannot_be_read_does_not_stop_a_table(load, headers, cells, reason):
    text = f"name;cost;supplier;{headers}\nPlant;1\nTown;1;Plant;{cells}\n"
    model = load(text, ".csv")
    assert reason in warnings_of(model)
    assert not has_flows(model)
    with pytest.raises(InputError, match=reason):
        load(text, ".csv", physics="capacity")


def test_flow_columns_take_their_unit_and_their_decimal_mark(load):
    model = load("name;supplier;Capacity \uff08MW\uff09;Demand [MW]\nPlant;;1.500\nTown;Plant;;2,5\n", ".csv")
    assert (model.unit, model.functions["Plant"].capacity, model.functions["Town"].demand) == (
        "MW",
        1500,
        2.5,
    )


def test_the_links_of_a_graph(load):
    text = "from,to,capacity,reverse capacity,reactance\nA,S,5,7,\nA,B,3,4,0.5\n"
    functions = load(text, ".csv", sources="S").functions
    assert functions["A -- S"][-6:] == (7, 0, 0, 0, None, None)
    assert functions["A -- B"][-6:] == (3, 0, 0, 0, 4, 0.5)
    at_source = load(text.replace("7,", "7,1"), ".csv", sources="S")
    assert at_source.functions["A -- B"][-6:] == (3, 0, 0, 0, 4, None)
    assert "ends at a source" in warnings_of(at_source)
    with pytest.raises(InputError, match=r":2: .*an edge has no capacity, unless --source"):
        load(text, ".csv", physics="capacity")


def test_networkx_may_use_the_same_words_for_something_else(caplog):
    graph = nx.DiGraph(physics=True, unit="km")
    graph.add_nodes_from([("A", {"capacity": 5}), ("B", {"demand": 5})])
    graph.add_edge("A", "B", kind="supply")
    model = FunctionModel.from_networkx(graph)
    assert (model.physics, model.unit, model.functions["B"].demand) == ("connectivity", None, 5)
    graph.nodes["A"]["demand"] = -5
    assert not has_flows(FunctionModel.from_networkx(graph))
    assert "capacities and demands are not read" in caplog.text


PLAIN = "functions: {Plant: {}, Town: {supplied_by: Plant, cost: 4}, Hut: {}}"


def test_attributes_bring_their_physics(load, write):
    table = write("a.csv", "name,demand\nTown,9\n")
    for attributes in {"Town": {"demand": 9}}, table:
        model = load(PLAIN, attributes=attributes)
        assert (model.physics, model.functions["Town"].demand, model.functions["Town"].cost) == (
            "capacity",
            9,
            4,
        )
    with pytest.raises(InputError, match=r"a\.yaml:2: function 'Hut': nothing supplies its demand"):
        load(PLAIN, attributes=write("a.yaml", "Town: {demand: 1}\nHut: {demand: 1}\n"))
    with pytest.raises(InputError, match=r"a\.csv:2: 'Town': demand must be at least 0"):
        load(PLAIN, attributes=write("a.csv", "name,demand\nTown,-9\n"))


def test_the_cost_of_a_bus_follows_its_demand(load, write):
    attributes = {"bus:2": {"demand": 30}, "bus:3": {"demand": 1, "cost": 5}, "branch:1": {"capacity": "inf"}}
    model = load(case(), ".m", attributes=attributes)
    assert [model.functions[bus].cost for bus in ("bus:2", "bus:3")] == [30, 5]
    assert (model.physics, model.functions["branch:1"].capacity) == ("connectivity", math.inf)
    mixed = write("a.csv", "name,probability,demand\nbus:2,0.1,30\n")
    assert "keeps its old demand as its cost" in warnings_of(load(case(), ".m", attributes=mixed))
    assert load(case(), ".m", attributes=mixed, physics="dc").functions["bus:2"].cost == 30
    with pytest.raises(InputError, match="the table is in kW, and the model in MW"):
        load(case(), ".m", attributes=write("a.csv", "name,demand (kW)\nbus:2,30\n"))


WATER = "  water: {nodes: n.csv, edges: e.csv, sources: {column: Demand, above: 5}%s}\n"
COLUMNS = ", node_columns: {supply: Demand}, edge_columns: {capacity: u}"


@pytest.fixture
def utilities(write, load):
    write("n.csv", "id,Demand\n1,10\n2,-7\n3,2\n")
    write("e.csv", "id,from,to,u\n1,1,2,6\n2,2,3,\n")
    write("grid.m", case())
    return lambda text, **options: load(f"networks:\n{text}", **options)


def test_a_column_of_supply_gives_capacities_demands_and_costs(utilities):
    model = utilities(WATER % f"{COLUMNS}, priority: 2")
    one, two, three, link = (model.functions[f"water:{name}"] for name in (1, 2, 3, "link:1"))
    assert (model.physics, one.capacity, two.demand, three.infeed, link.capacity) == ("capacity", 10, 7, 2, 6)
    assert (one.cost, two.cost, three.cost) == (0, 14, 0)
    assert "cost = demand for 1 node" in fpsearch.check(utilities(WATER % COLUMNS)).assumptions


def test_a_demand_that_picks_the_sources_is_not_read_as_one(utilities):
    model = utilities(WATER % "")
    assert (model.physics, has_flows(model), warnings_of(model)) == ("connectivity", False, "")
    with pytest.raises(InputError, match=r"n\.csv:3: .*demand must be at least 0"):
        utilities(WATER % ", node_columns: {demand: Demand}")
    with pytest.raises(InputError, match=":2: priority is the cost of a unit of demand"):
        utilities(WATER % ", priority: 2")


def test_a_case_keeps_its_data_among_several_networks(utilities, write):
    power = "  power: {file: grid.m, rating: b}\n"
    alone = utilities(power)
    assert (alone.physics, alone.unit, alone.functions["power:branch:1"].capacity) == (
        "connectivity",
        "MW",
        60,
    )
    both = utilities(power + WATER % "" + "physics: dc\n")
    assert (both.physics, both.unit) == ("dc", None)
    assert "in water, service is lost only by disconnection" in fpsearch.check(both).assumptions
    write("grid.m", case(more="mpc.branch(1, RATE_B) = 1;"))
    with pytest.raises(InputError, match=r"grid\.m:5: physics capacity cannot be used"):
        utilities(power + WATER % COLUMNS)
    assert not has_flows(utilities(power + WATER % COLUMNS, physics="connectivity"))


def test_shelby_county_with_capacities(load, outside_models):
    def network(name):
        stem = outside_models / "shelby" / name.capitalize()
        return {
            "nodes": f"{stem}Nodes.csv",
            "edges": f"{stem}Arcs.csv",
            "priority": "2" if name == "water" else "1",
        }

    defaults = {
        "sources": {"column": "Demand", "above": 0},
        "node_columns": {"supply": "Demand"},
        "edge_columns": {"capacity": "u"},
    }
    networks = {name: network(name) for name in ("power", "water", "gas", "telecommunication")}
    model = load(json.dumps({"defaults": defaults, "networks": networks}), ".json")
    published = fpsearch.load(outside_models / "converted" / "shelby-capacity.json")

    def numbers(functions):
        return {
            name.replace("link:", "link"): (f.capacity, f.demand, f.cost) for name, f in functions.items()
        }

    assert (model.physics, numbers(model.functions)) == ("capacity", numbers(published.functions))


def test_a_study_takes_no_physics(load, write):
    write("grid.m", case())
    text = "model: grid.m\nconditions: {dark: {when: 'bus:3', severity: MAJ}}"
    assert "no cost" not in str(fpsearch.check(load(text)).warnings)
    with pytest.raises(fpsearch.InputError, match="it takes no physics dc"):
        load(text, physics="dc")


@pytest.mark.parametrize(
    ("plant", "town", "kinds"),
    [
        ({"capacity": 9}, {"demand": 9, "cost": 1}, []),
        ({"capacity": 5}, {"demand": 9, "cost": 1}, ["baseline"]),
        ({"capacity": 5}, {"cost": 1}, ["no demand"]),
        ({"cost": 1}, {"demand": 9}, ["demand without cost"]),
        ({}, {"demand": 9, "cost": 1, "capacity": 8}, ["always short", "baseline"]),
        ({"capacity": 5}, {"cost": 1, "parents": "Plant", "supplied_by": []}, ["no demand", "idle capacity"]),
    ],
)
def test_check_warns_of_flow_keys_without_effect(plant, town, kinds):
    model = FunctionModel({"Plant": {"probability": 0.1, **plant}, "Town": {"supplied_by": "Plant", **town}})
    assert [warning.kind for warning in fpsearch.check(model).warnings] == kinds


def test_check_reports_the_physics(write, run):
    shown = run(f"check {write('grid.m', case())}").stdout
    assert "Demand: 27 MW\nPhysics: connectivity; the model has the data for --physics dc" in shown
