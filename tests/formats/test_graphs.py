"""Tests the readers of GraphML, GML, edge lists, tables of edges and networkx graphs."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError
from tests.support.formats import brief, served, warnings_of, workbook


def edge_table(graph):
    return "Source,Target\n" + "".join(f"{tail},{head}\n" for tail, head in graph.edges())


WRITERS = {
    ".graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    ".gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    ".edges": lambda graph: "\n".join(nx.generate_edgelist(graph)),
    ".csv": edge_table,
    "networkx": None,
}
edges = st.lists(st.tuples(*[st.sampled_from("abcdeü")] * 2), min_size=1, max_size=10)


@pytest.fixture(params=WRITERS)
def read(request, load):
    write = WRITERS[request.param]
    return lambda graph, **o: load(write(graph), request.param, **o) if write else fpsearch.load(graph, **o)


@settings(max_examples=40)
@given(edges, st.booleans(), st.sampled_from([None, "all", 2]))
def test_an_edge_runs_from_parent_to_dependant(read, pairs, reverse, rule):
    graph = nx.MultiDiGraph(pairs)
    model = read(graph, reverse=reverse, fails_when=rule)
    assert model.functions.keys() == set(graph)
    for name, function in model.functions.items():
        parents = set(graph.successors(name) if reverse else graph.predecessors(name))
        needed = min(len(parents), {None: 1, "all": 99, 2: 2}[rule])
        expected = [(parents, needed)] if parents else []
        assert [(set(members), k) for members, k in function.rules()] == expected
        assert (function.probability, function.cost) == (0.01, 1)


@settings(max_examples=40)
@given(edges, st.data())
def test_a_network_loses_what_no_source_reaches(read, pairs, data):
    graph, source = nx.MultiGraph(pairs), pairs[0][0]
    model = read(graph, sources=source)
    links = {name: (name[0], name[5], False) for name in model.functions if " -- " in name}
    before = nx.node_connected_component(graph, source)
    assert sorted(sorted(ends[:2]) for ends in links.values()) == sorted(
        sorted(e) for e in pairs if e[0] in before
    )
    down = data.draw(st.sets(st.sampled_from(list(links))))
    assert fpsearch.propagate(model, down).impact == len(before - served([source], links, down))
    assert bool(warnings_of(model)) == (before != set(graph))


GML = """# a comment
graph [
  node [ id 1 label "2" graphics [ x 1.5 ] ]
  node [ id 2 label "K&#246;ln" Cost 7 ]
  node [ id 3 label "Köln" ]
  edge [ source 1 target 2 ] edge [ source 2 target 1 ] edge [ source 1 target 2 id "e" ]
  edge [ source 2 target 3 probability 1e-3 ]
]
"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="p" for="node" attr.name="Probability"><default>0.5</default></key>
<graph edgedefault="directed">
<node id="group"><graph edgedefault="directed">
<node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>Feed
 pump</y:NodeLabel></y:ShapeNode></data></node></graph></node>
<node id="n1"><data key="p"> 0.25 </data></node>
<edge source="n0" target="n1"/>
</graph></graphml>"""


def test_gml_with_repeated_labels_and_parallel_edges(load):
    model = load(GML, ".gml", sources=["id:1"])
    assert {name: (f.probability, f.cost) for name, f in model.functions.items()} == {
        **{"2": (0, 0), "Köln #2": (0, 7), "Köln #3": (0, 0)},
        **dict.fromkeys(["2 -- Köln #2", "Köln #2 -- 2", "2 -- Köln #2 (2)"], (0, 0)),
        "Köln #2 -- Köln #3": (1e-3, 0),
    }


def test_graphml_defaults_groups_and_labels(load):
    functions = load(GRAPHML, ".graphml").functions
    assert {name: (f.probability, f.parents) for name, f in functions.items()} == {
        "Feed pump": (0.5, ()),
        "n1": (0.25, ("Feed pump",)),
    }
    one_way = load(GRAPHML, ".graphml", sources="n0").functions
    assert one_way["Feed pump -> n1"].supplied_by == ("Feed pump",)


@pytest.mark.parametrize(
    "text",
    [
        'from to\n"Feed pump" B  # why\nB C#1\n',
        "% note\nFeed pump\tB\t2.5\nB\tC#1\t1\n",
        "Feed pump, B\nB, C#1\n",
        "Feed pump;B\nB;C#1",
    ],
)
@pytest.mark.parametrize("ending", [".edges", ".txt"])
def test_edge_list_styles(load, text, ending):
    parents = {name: f.parents for name, f in load(text, ending).functions.items()}
    assert parents == {"Feed pump": (), "B": ("Feed pump",), "C#1": ("B",)}


@pytest.mark.parametrize(
    ("content", "ending", "options", "message"),
    [
        (GML, ".gml", {}, "--source"),
        (GML, ".gml", {"sources": "2"}, "fits 2 nodes; write 'id:1' for '2' or 'id:2'"),
        (GML, ".gml", {"sources": "Köln"}, "fits 2 nodes"),
        (GML, ".gml", {"sources": "Bonn"}, "unknown node 'Bonn'"),
        (GML, ".gml", {"sources": 1, "reverse": True}, "--reverse has no meaning"),
        (GML, ".gml", {"sources": 1, "fails_when": 2}, "--fails-when has no meaning"),
        (GML.replace("id 3", "id 2"), ".gml", {}, ":5: node '2' is defined twice"),
        (GML.replace("target 3", "target 4"), ".gml", {}, ":7: this edge ends at an unknown node '4'"),
        (GML.replace("target 3", ""), ".gml", {}, ":7: this edge has no target"),
        (GML.replace("1e-3", "2"), ".gml", {"sources": 1}, ":7: .*between 0 and 1"),
        (GML.replace("edge [ source 2 target 3", "egde [ source 2 target 3"), ".gml", {}, ":7: .*'egde'"),
        (GML * 2, ".gml", {}, ":10: a second graph"),
        (GRAPHML.replace("0.25", "high"), ".graphml", {}, ":7: .*must be a number"),
        (GRAPHML.replace('"n1"/>', '"group"/>'), ".graphml", {}, "ends at the group"),
        (GRAPHML.replace("<edge ", "<hyperedge "), ".graphml", {}, ":8: .*hyperedge"),
        (GRAPHML.replace(' edgedefault="directed"', ""), ".graphml", {}, "whether it is directed"),
        (GRAPHML, ".graphml", {"tank_sources": False}, "--no-tank-sources has no meaning"),
        ("A B\nFeed pump B\n", ".edges", {}, ":2: .*put a tab"),
        ("A B\nC\n", ".edges", {}, ":2: .*two names"),
        ("a b 1,5\n", ".edges", {}, "may part names or be in a weight"),
        ("a b\n", ".edges", {"sources": []}, "sources is empty"),
        ("from,to,kind\nA,B,cable\n", ".csv", {}, ":2: .*unknown kind 'cable'"),
        ("from,to\nA,\n", ".csv", {}, ":2: the cell under 'to' is empty"),
        ("from,to,id\nA,B,1\nB,C,1\n", ".csv", {"sources": "A"}, ":3: 'link:1' is defined twice"),
        ("name,cost\nA,1\n", ".csv", {"sources": "A"}, "--source has no meaning"),
    ],
    ids=brief,
)
def test_refusals(load, content, ending, options, message):
    with pytest.raises(InputError, match=message):
        load(content, ending, **options)


@pytest.mark.parametrize(("text", "ending"), [(GML, ".gml"), (GRAPHML, ".graphml")], ids=brief)
def test_a_graph_cut_short_is_refused(load, text, ending):
    for length in range(len(text.rstrip())):
        with pytest.raises(InputError, match=r"empty|not valid|cut short|not a "):
            load(text[:length], ending)


NODES = [["ID", "Label", "Cost"], [1, "Plant", 0], [2, "Town", 90], ["Total", None, 90]]
EDGES = [
    ["Start node", "End node", "ID", "Rate", "One way"],
    [1, 2, "a", 0.5, "yes"],
    [2, 1, "b", 0.25, "no"],
]


def as_csv(rows):
    return "".join(";".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def test_node_and_edge_tables(load, write):
    model = load(as_csv(NODES), ".csv", edges=write("links.csv", as_csv(EDGES)), sources="Plant")
    assert {name: (f.rate, f.cost, set(f.supplied_by)) for name, f in model.functions.items()} == {
        "Plant": (None, 0, set()),
        "Town": (None, 90, {"link:a", "link:b"}),
        "link:a": (0.5, 0, {"Plant"}),
        "link:b": (0.25, 0, {"Plant", "Town"}),
    }
    assert load(workbook(Links=EDGES, Nodes=NODES), ".xlsx", sources=1) == model
    with pytest.raises(InputError, match=r"links\.csv:2: .*unknown node '3'"):
        load(as_csv(NODES), ".csv", edges=write("links.csv", "from,to\n1,3\n"))


def test_a_node_table_keeps_its_own_lists(load, write):
    nodes = "id,name,parents,breakers\n1,A,,\n2,B,,\n3,C,1,1+2\n"
    function = load(nodes, ".csv", edges=write("edges.csv", "from,to\n2,3\n")).functions["C"]
    assert (set(function.parents), function.breakers) == ({"A", "B"}, (("A", "B"),))


def test_loading_leaves_a_networkx_graph_alone():
    graph = nx.DiGraph([(1, 2)])
    graph.add_node(1, type=5)
    assert fpsearch.load(graph).functions["1"].type == "5"
    assert dict(graph.nodes(data=True)) == {1: {"type": 5}, 2: {}}
    with pytest.raises(TypeError, match="networkx graph"):
        fpsearch.load(7)


def test_outside_topologies(outside_models):
    for name, nodes, links in ("Geant2012.graphml", 40, 61), ("Cogentco.gml", 197, 245):
        findings = fpsearch.check(fpsearch.load(outside_models / "topology" / name, sources="0"))
        assert (findings.total_cost, findings.can_fail) == (nodes, links)


@pytest.mark.parametrize("ending", [".edges", ".txt"])
def test_no_edge_passes_for_a_header_and_no_name_for_a_comment(load, ending):
    assert load("node1\tnode2\nnode2\tid\n", ending).functions["node2"].parents == ("node1",)
    assert load("to from\nB A\n", ending).functions["B"].parents == ("A",)
    assert list(load("A\tPump #1\nA\tPump #2 # spare\n", ending).functions) == ["A", "Pump #1", "Pump #2"]


@pytest.mark.parametrize(
    ("back", "forth", "link"),
    [
        ("none", "delta", "a -> b"),
        ("delta", "none", "b -> a"),
        ("none", "none", "a -- b"),
        ("delta", "delta", "a -- b"),
    ],
)
def test_drawn_arrows_give_the_direction(load, back, forth, link):
    graphml = f"""<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/>
    <edge source="a" target="b"><data key="g">
    <PolyLineEdge><Arrows source="{back}" target="{forth}"/></PolyLineEdge>
    </data></edge></graph></graphml>"""
    gml = f"""graph [ directed 1 node [ id a ] node [ id b ]
    edge [ source a target b graphics [ sourceArrow "{back}" targetArrow "{forth}" ] ] ]"""
    for text, ending in (graphml, ".graphml"), (gml, ".gml"):
        assert list(load(text, ending, sources=["a", "b"]).functions)[2:] == [link]


def test_doubtful_attributes_are_not_read_in_silence():
    graph = nx.DiGraph([("a", "b")], node_default={"cost": 7})
    graph.add_node("a", cost=float("nan"), probabilty=0.5)
    model = fpsearch.load(graph)
    assert [(f.probability, f.cost) for f in model.functions.values()] == [(0.01, 0), (0.01, 7)]
    assert "'probabilty' is not read; is it 'probability'?" in warnings_of(model)
    assert "a cost that is no number counts as not given, for 1 node" in warnings_of(model)


@pytest.mark.parametrize(
    ("creator", "graphics", "link"),
    [
        ("yFiles", "width 2", "a -- b"),
        ("yFiles", 'targetArrow "standard"', "a -> b"),
        ("yFiles", 'sourceArrow "delta"', "b -> a"),
        ("yFiles", 'arrow "last"', "a -> b"),
        ("yFiles", 'arrow "first"', "b -> a"),
        ("yFiles", 'arrow "both"', "a -- b"),
        ("Cytoscape", "width 2", "a -> b"),
    ],
)
def test_yed_writes_no_key_for_a_missing_arrow(load, creator, graphics, link):
    text = f"""Creator "{creator}" graph [ directed 1 node [ id a ] node [ id b ]
    edge [ source a target b graphics [ {graphics} ] ] ]"""
    assert list(load(text, ".gml", sources=["a", "b"]).functions)[2:] == [link]
    if graphics == "width 2":
        assert (":2: the diagram has 1 line without" in warnings_of(load(text, ".gml"))) == ("--" in link)


def test_a_node_is_named_by_its_first_label_with_text(load):
    gml = 'graph [ node [ id 1 label "" LabelGraphics [ ] LabelGraphics [ text "Main\nbus" ] ] ]'
    desktop = "<ShapeNode><NodeLabel> <LabelModel/></NodeLabel><NodeLabel>Main\nbus</NodeLabel></ShapeNode>"
    live = "<List><Label><Label.Text>Main bus</Label.Text></Label></List>"
    assert list(load(gml, ".gml").functions) == ["Main bus"]
    for drawing in desktop, live:
        text = f'<graphml><graph><node id="1"><data key="g">{drawing}</data></node></graph></graphml>'
        assert list(load(text, ".graphml").functions) == ["Main bus"]


def test_padded_attributes_and_the_mixed_graphs_of_gephi(load):
    text = """<graphml><key id="c " for=" node" attr.name="cost"><default>4</default></key>
    <graph edgedefault=" undirected "><node id=" a"/><node id="b"/>
    <edge source="a " target="b" type="directed"/><edge source="a" target="b"/></graph></graphml>"""
    costs = {name: f.cost for name, f in load(text, ".graphml", sources="a").functions.items()}
    assert costs == {"a": 4, "b": 4, "a -> b": 0, "a -- b": 0}


def links_of(model):
    return [name for name, function in model.functions.items() if function.probability]


@pytest.mark.parametrize(
    ("headers", "one_way", "two_way"),
    [
        ("Source,Target,Type", "Directed", "UNDIRECTED"),
        ("Source,Destination,Type", "Dirigé", "Non dirigé"),
        ("Source,Target,Type", "Oriente", "Non-orienté"),
        ("Ursprung,Ziel,Typ", "Gerichtet", "Ungerichtet"),
        ("Origen,Destino,Tipo", "Dirigida", "No dirigida"),
        ("Source,Target,Type", "Ориентированное", "Неориентированное"),
        ("源,目标,类型", "有向的", "无向的"),
    ],
)
def test_gephi_in_any_language(load, headers, one_way, two_way):
    model = load(f"{headers}\nA,B,{one_way}\nB,C,{two_way}\n", ".csv", sources="A")
    assert links_of(model) == ["A -> B", "B -- C"]


def test_a_type_that_is_no_direction_is_a_label(load):
    model = load("Source,Target,Type\nA,B,pipe\n", ".csv", sources="A")
    assert model.functions["A -- B"].type == "pipe"
    assert ":2: the type 'pipe' is read as a label" in warnings_of(model)
    stated = load("Source,Target,Type,directed\nA,B,Câble,yes\n", ".csv", sources="A")
    assert (links_of(stated), warnings_of(stated)) == (["A -> B"], "")


@pytest.mark.parametrize(
    "headers",
    ["bus0,bus1", "Bus 1,Bus 2", "from_bus,to_bus", "From Bus,To Bus", "F_BUS,T_BUS", "hv_bus,lv_bus"],
)
def test_the_ends_of_power_lines(load, headers):
    text = f"name,{headers},cost\nx,bus1,bus0,0\ny,bus1,bus2,0\n"
    model = load(text, ".csv", sources="bus0")
    assert [(row.primary, row.impact) for row in fpsearch.search(model, max_order=1).scenarios] == [
        (("link:x",), 2),
        (("link:y",), 1),
    ]
    with pytest.raises(InputError, match="name its sources"):
        load(text, ".csv")


def test_numbered_names_do_not_pass_for_headers(load):
    for ending in ".edges", ".txt":
        assert len(load("bus0\tbus1\t3\nbus2\tbus3\t4\n", ending).functions) == 4
    assert len(load("from,to,length\nbus0,bus1,link\nbus1,bus2,5\n", ".csv").functions) == 3
    assert load("name,parents\nbus1,bus0\nbus0,\n", ".csv").functions["bus1"].parents == ("bus0",)


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("in_service", "True", "False"),
        ("In Service", "", "no"),
        ("BR_STATUS", "1", "0"),
        ("active", "1.0", "0.0"),
    ],
)
def test_a_link_out_of_service_carries_nothing(load, header, yes, no):
    text = f"id,from_bus,to_bus,{header}\n1,S,A,{yes}\n2,S,A,{no}\n3,A,B,{no}\n"
    model = load(text, ".csv", sources="S", attributes={"link:2": {"probability": 0.5}})
    assert list(model.functions) == ["S", "A", "link:1"]
    assert ":3: left out 2 links out of service: link:2, link:3" in warnings_of(model)


def test_a_node_out_of_service_carries_nothing(load, write):
    edges = write("lines.csv", "from,to\nS,A\nA,B\nS,B\nT,B\n")
    nodes = "id,in_service\nS,yes\nT,no\nA,no\nB,yes\n"
    assert list(load(nodes, ".csv", edges=edges, sources=["S", "T"]).functions) == ["S", "B", "S -- B"]
    with pytest.raises(InputError, match="every source is out of service"):
        load(nodes, ".csv", edges=edges, sources="T")
    with pytest.raises(InputError, match=":3: 'T' is out of service"):
        load(nodes, ".csv", edges=edges)
    graph = nx.MultiGraph([("S", "A", {"in_service": False}), ("S", "A", {"in_service": True})])
    assert links_of(fpsearch.load(graph, sources="S")) == ["S -- A (2)"]


def test_a_table_of_edges_may_have_a_total(load):
    assert links_of(load("from,to,cost\nA,B,2\nTotal,,2\n", ".csv", sources="A")) == ["A -- B"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Source,Target,Type\nA,B,Yönlü\n", ":2: the type 'Yönlü' may say whether"),
        ("Source,Target,Type\nA,B,Directionat\n", ":2: the type 'Directionat' may say whether"),
        ("Source,Target,Type,Id,Label,Weight\nA,B,Berarah,0,,1\n", ":2: the type 'Berarah'"),
        ("from,to,type\nA,B,Directed\nB,C,Mixed\n", ":3: the type 'Mixed'"),
        ("from,to,type,directed\nA,B,Directed,no\n", ":2: the type 'Directed' contradicts 'no'"),
        ("from,to,active\nA,B,closed\n", ":2: under 'active', 'closed' does not say"),
        ("from,to,in service\nA,B,x\nB,C,\n", ":3: the cell under 'in service' is empty"),
        ("source,target,bus1\nA,B,C\n", ":1: 'bus1' and 'target' are no pair"),
        ("bus0,bus1\nbus1,bus2\n", "found no header row"),
    ],
    ids=brief,
)
def test_an_edge_table_is_not_guessed_at(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content, ".csv", sources="A")


@pytest.mark.parametrize(
    ("key", "yes", "no"),
    [("status", 1, 0), ("active", 1, 0), ("InService", "yes", "no"), ("out_of_service", 0, 1)],
)
def test_every_kind_of_graph_says_in_one_way_what_is_in_service(write, tmp_path, key, yes, no):
    graph = nx.Graph([("S", "A", {key: yes}), ("S", "B", {key: no}), ("A", "B", {key: yes})])
    nx.write_graphml(graph, tmp_path / "g.graphml")
    nx.write_gml(graph, tmp_path / "g.gml")
    nx.write_edgelist(graph, tmp_path / "g.edgelist")
    write("g.csv", f"from,to,{key}?\nS,A,{yes}\nS,B,{no}\nA,B,{yes}\n")
    for source in graph, *(tmp_path / f"g.{ending}" for ending in ("graphml", "gml", "edgelist", "csv")):
        model = fpsearch.load(source, sources="S")
        assert links_of(model) == ["S -- A", "A -- B"]
        with pytest.raises(InputError, match="out-of-service link in the file; --closed-links available"):
            fpsearch.propagate(model, ["S -- B"])
        assert len(links_of(fpsearch.load(source, sources="S", closed_links="available"))) == 3


def test_a_status_may_say_something_else_of_a_dependency(load):
    text = "from,to,status\nS,A,approved\nA,B,inactive\n"
    assert load(text, ".csv").functions["B"].parents == ("A",)
    assert "so 'status' is not read" in warnings_of(load(text, ".csv"))
    with pytest.raises(InputError, match=r":2: under 'status', 'approved' does not say.*--closed-links"):
        load(text, ".csv", sources="S")
    assert len(links_of(load(text, ".csv", sources="S", closed_links="available"))) == 2


def test_the_tables_of_psse_and_pandapower(load, write):
    psse = "From Bus Number,From Bus Name,To Bus Number,To Bus Name,Id\n1,G,2,A,1\n2,A,3,B,1\n2,A,3,B,2\n"
    assert links_of(load(psse, ".csv", sources="1")) == ["1 -- 2", "2 -- 3", "2 -- 3 (2)"]
    lines = write("lines.csv", ",name,from_bus,to_bus\n0,,0,1\n")
    assert links_of(load(",name\n0,Grid\n1,Town\n", ".csv", edges=lines, sources="Grid")) == ["Grid -- Town"]
    with pytest.raises(InputError, match="may end at the names or at the first column"):
        load(",name\n0,1\n1,0\n", ".csv", edges=lines, sources="0")
