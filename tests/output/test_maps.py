"""Tests the maps of networks that have no coordinates."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel
from fpsearch.output.figures import maps
from fpsearch.output.figures.stress_layout import stress_layout
from fpsearch.output.figures.topology import Topology
from tests.output.test_figures import trace
from tests.support.strategies import models


def lattice(columns, rows):
    """Returns the edges of a rectangular mesh, whose nodes are numbered row by row."""
    across = [(n, n + 1) for n in range(columns * rows) if (n + 1) % columns]
    return across + [(n, n + columns) for n in range(columns * (rows - 1))]


@pytest.mark.parametrize(("columns", "rows"), [(6, 3), (30, 16)])
def test_a_mesh_is_unfolded_with_its_long_side_across(columns, rows):
    edges = lattice(columns, rows)
    points = stress_layout(columns * rows, edges)
    lengths = [abs(points[one] - points[other]) for one, other in edges]
    assert 0.6 < min(lengths) <= max(lengths) < 1.6
    gaps = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert gaps.min() > 0.6
    assert np.ptp(points.real) > np.ptp(points.imag)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)), max_size=14))
def test_no_two_nodes_of_any_graph_share_a_point(edges):
    points = stress_layout(9, edges)
    assert min(abs(one - other) for one, other in combinations(points, 2)) > 0.02
    assert np.array_equal(points, stress_layout(9, edges))


@settings(max_examples=25)
@given(models())
def test_any_model_with_supply_can_be_drawn_as_a_map(functions):
    model = FunctionModel(functions | {"town": {"supplied_by": next(iter(functions))}})
    site = Topology(model.functions).site()
    assert sorted([*site.positions, *site.links]) == sorted(model.functions)
    figure = fpsearch.propagate(model, next(iter(functions))).plot(layout="map")
    assert len(trace(figure, "Primary failure").x) == 1


def test_lines_are_told_from_the_buses_between_them():
    model = fpsearch.load("coastal-grid")
    links = Topology(model.functions).links
    assert links.keys() == {name for name, function in model.functions.items() if function.type == "line"}
    assert links["Dam-Junction"] == ("Dam", "Junction", False)


def test_a_grids_figure_shows_failures_shortages_bottlenecks_and_flows():
    failures = ["Hydro 1", "Hydro 2", "Ridge-Mill", "Mill-Ford", "Harbour-Island 1"]
    cascade = fpsearch.propagate(fpsearch.load("coastal-grid"), failures, physics="capacity")
    figure = cascade.plot()
    assert len(set(trace(figure, "Primary failure").x)) == 5
    assert trace(figure, "Cut off").hovertext == ("<b>Mill</b><br>Step 1, cost 20 MW",)
    assert "full capacity of 300 MW" in trace(figure, "Bottleneck").hovertext[0]
    areas = np.array(trace(figure, "Short of supply, by area").marker.size) ** 2
    amounts = np.array([shortage.short for shortage in cascade.shortages])
    assert areas / areas.max() == pytest.approx(amounts / amounts.max(), abs=0.05)
    points = {
        text: (x, y)
        for one in figure.data
        for text, x, y in zip(one.hovertext or (), one.x, one.y, strict=False)
    }
    [working] = (text for text in points if "Harbour-Island 2" in text)
    [failed] = (text for text in points if "Harbour-Island 1" in text)
    assert working.endswith(" of 100 MW")
    assert np.hypot(*np.subtract(points[working], points[failed])) > 10


def test_a_large_grid_is_drawn_around_its_trouble(monkeypatch):
    monkeypatch.setattr(maps, "_MOST_NODES", 5)
    monkeypatch.setattr(maps, "_EXCERPT", 6)
    cables = ["Harbour-Island 1", "Harbour-Island 2"]
    cascade = fpsearch.propagate(fpsearch.load("coastal-grid"), cables, physics="capacity")
    part, whole = cascade.plot(), cascade.plot(layout="map")
    assert "The 6 of 12 nodes" in part.layout.title.subtitle.text
    assert "Island" in trace(part, "Cut off").hovertext[0]
    assert (len(trace(part, "Node").x), len(trace(whole, "Node").x)) == (6, 12)
