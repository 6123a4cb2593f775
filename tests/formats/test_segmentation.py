"""Compares the segments between isolation valves with a brute force, and with WNTR's numbers."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.formats.networks.segmentation import segmentation
from fpsearch.model.function_model import notes_of


@pytest.fixture(scope="module")
def wntr():
    return pytest.importorskip("wntr", reason="WNTR is not installed")


@st.composite
def networks(draw):
    """Returns nodes, the ends of pipes and then of pumps, and valves. Few nodes make many links parallel."""
    nodes = draw(st.permutations("012345"))[: draw(st.integers(2, 6))]
    pairs = st.permutations(nodes).map(lambda order: tuple(order[:2]))
    ends = {str(number): pair for number, pair in enumerate(draw(st.lists(pairs, min_size=1, max_size=8)))}
    ends |= {f"P{number}": pair for number, pair in enumerate(draw(st.lists(pairs, max_size=2)))}
    places = [(link, node) for link, pair in ends.items() for node in pair]
    valves = [place for place in places if draw(st.booleans())]
    return nodes, ends, valves or places[:1]


def epanet_text(nodes, ends):
    """Returns a file in which every node is a reservoir, so that no link is left out for lack of supply."""
    pipes = [f"{link} {a} {b} 1 1 1" for link, (a, b) in ends.items() if link[0] != "P"]
    pumps = [f"{link} {a} {b} POWER 1" for link, (a, b) in ends.items() if link[0] == "P"]
    lines = ["[RESERVOIRS]", *(f"{node} 9" for node in nodes), "[PIPES]", *pipes, "[PUMPS]", *pumps]
    return "\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]"])


def members(of_node, of_link):
    found = {}
    for prefix, numbers in ("node", of_node), ("link", of_link):
        for name, number in numbers.items():
            found.setdefault(f"segment:{number}", set()).add(f"{prefix}:{name}")
    return found


def assert_agrees_with_wntr(wntr, path, valves):
    network = wntr.network.WaterNetworkModel(str(path))
    of_node, of_link, _ = wntr.metrics.valve_segments(network.to_graph(), valves)
    pipes = {f"link:{pipe}" for pipe in network.pipe_name_list}
    expected = {name: held for name, held in members(of_node, of_link).items() if held & pipes}
    segments = notes_of(fpsearch.load(path, valves=valves, closed_links="available")).segments
    assert {name: {*one.links, *one.nodes} for name, one in segments.items()} == expected


@settings(max_examples=50)
@given(networks())
def test_segments_are_what_merging_gives(network):
    nodes, ends, valves = network
    groups = [{f"node:{node}"} for node in nodes] + [{f"link:{link}"} for link in ends]
    for link, pair in ends.items():
        for node in pair:
            if (link, node) not in valves:
                touching = [group for group in groups if group & {f"link:{link}", f"node:{node}"}]
                groups = [group for group in groups if group not in touching] + [set().union(*touching)]
    found = members(*segmentation(nodes, ends, valves)).values()
    assert sorted(map(sorted, found)) == sorted(map(sorted, groups))


def test_one_valve_does_not_enclose_a_link_that_returns_to_its_node():
    of_node, of_link = segmentation(["A"], {"Loop": ("A", "A")}, {("Loop", "A")})
    assert of_link["Loop"] == of_node["A"]


@settings(max_examples=30)
@given(networks())
def test_segments_have_the_numbers_of_wntr(wntr, write, network):
    nodes, ends, valves = network
    path = write("network.inp", epanet_text(nodes, ends))
    assert_agrees_with_wntr(wntr, path, pd.DataFrame(valves, columns=["link", "node"]))


def test_net3_has_the_segments_of_wntr(wntr, outside_models):
    valves = pd.read_csv(outside_models / "epanet/Net3-valves.csv", index_col=0, dtype=str)
    assert_agrees_with_wntr(wntr, outside_models / "epanet/Net3.inp", valves)
