import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError
from tests.formats.helpers import brief, served, warnings_of, workbook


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
        assert [(set(members), k) for members, k in function.rules()] == [(parents, needed)] * bool(parents)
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
