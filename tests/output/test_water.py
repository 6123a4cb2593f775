"""Tests how shortages of water, segments and valves are shown."""

import importlib.util

import pytest

import fpsearch
from fpsearch.output.figures.plot import draw
from tests.output.views import lines, page, traces

needs_epanet = pytest.mark.skipif(not importlib.util.find_spec("wntr"), reason="EPANET comes with wntr")

PIPES = """[JUNCTIONS]
 Hub 0 0
 Farm 0 4
 Town 0 10
 Far 0 0
[RESERVOIRS]
 Lake 50
[TANKS]
 Tower 40 2 0 3 10 0
[PIPES]
 Main Lake Hub 100 300 120
 Lane Hub Farm 100 300 120
 Road Hub Town 100 300 120
 Rise Tower Town 100 300 120
 Spur Town Far 100 300 120
[OPTIONS]
 Units LPS
"""
COORDINATES = "[COORDINATES]\n Lake 0 0\n Hub 10 0\n Farm 10 10\n Town 20 0\n Tower 20 10\n Far 200 0\n"
VALVES = "link,node\nMain,Hub\nRoad,Town\nRise,Town\nSpur,Town\n"
"""These valves put Hub and Farm in one segment, with the pipes Lane and Road."""


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("water")
    (folder / "valves.csv").write_text(VALVES)

    def load(*, valves=False, coordinates=COORDINATES, **options):
        (folder / "town.inp").write_text(f"{PIPES}{coordinates}[END]\n")
        return fpsearch.load(folder / "town.inp", valves=folder / "valves.csv" if valves else None, **options)

    return load


@pytest.fixture(scope="module")
def drained(network):
    """The farm is cut off. The town lives on the tower, whose 157 cubic metres last for 4.4 hours."""
    return fpsearch.propagate(network(physics="hydraulic"), ["link:Lane", "link:Road"])


@pytest.fixture(scope="module")
def report(network):
    return fpsearch.report(network(physics="hydraulic", valves=True), max_order=1, budget=1, threads=1)


def hub_segment(model):
    return next(
        name for name, f in model.functions.items() if (name,) in model.functions["node:Hub"].breakers
    )


@needs_epanet
def test_a_cascade_tells_who_is_short_by_how_much_from_when_and_why(drained):
    text = lines(drained)
    start = text.index("Junction | Short by (LPS) | Of demand | From hour | For hours | Why")
    assert text[start + 1].endswith("| 82% | 4.4 | 19.6 | low pressure")
    assert text[start + 2] == "node:Farm | 4 | 100% | 0 | 24 | cut off"
    assert "with 2 junctions short of water (1 cut off, 1 at low pressure)" in text[-1]
    short = drained.to_frame().query("cause == 'shortage'")
    assert list(short["since"]) == pytest.approx([4.4, 0], abs=0.05)


@needs_epanet
def test_the_map_tells_cut_off_from_low_pressure_and_sizes_by_amount(drained):
    figure = draw(drained)
    drawn = traces(figure)
    low, cut_off = drawn["Low pressure starts at hour 4.4"], drawn["Cut off"]
    assert (low["marker"]["symbol"], cut_off["marker"]["symbol"]) == ("circle", "square")
    areas = 3.1416 / 4 * low["marker"]["size"][0] ** 2, cut_off["marker"]["size"][0] ** 2
    assert areas[0] / areas[1] == pytest.approx(drained.shortages[0].short / 4, rel=0.02)
    assert "Short from hour 4.4, for 19.6 h in all" in low["hovertext"][0]
    assert len(drawn["Primary failure"]["x"]) == 2
    assert "Closed link" in drawn
    assert drained.plot().layout.updatemenus[0].buttons[1].label == "Who is short"


@needs_epanet
def test_an_instant_has_no_time(network):
    cascade = fpsearch.propagate(network(physics="hydraulic", duration=0), "link:Lane")
    assert "Junction | Short by (LPS) | Of demand | Why" in lines(cascade)
    assert "hour" not in str(draw(cascade))
    assert cascade.to_frame()["since"].isna().all()


@needs_epanet
def test_a_ranking_says_what_it_is_a_proof_of(report):
    text = lines(report.ranking)
    assert any("over 24 h" in line and "Full demand needs" in line for line in text)
    assert "Cut off: node:Farm short by 4 LPS" in text
    assert any(line.startswith("Low pressure from hour 4.4: node:Town short by 8.1") for line in text)
    assert text[-1].startswith("Exact: this ranking is proven under EPANET's pressure-driven analysis")
    bars = traces(draw(report.ranking))
    assert bars["Junctions cut off"]["x"][0] == pytest.approx(4)
    total = bars["Junctions cut off"]["x"][0] + bars["Junctions at low pressure"]["x"][0]
    assert total == pytest.approx(report.ranking.worst.impact)


@needs_epanet
def test_the_page_speaks_of_pressure_and_of_the_valves(report, tmp_path):
    text = page(report, tmp_path)
    assert "pressure and overload are not modelled" not in text
    assert "A junction gets less than its demand if it is cut off, or if its pressure is too low." in text
    assert "Close 2 valves: link:Main at node:Hub, link:Road at node:Town." in text
    assert "Shut off with segment:" in text
    assert "Move the slider" not in text
    assert "bottleneck" not in text


@needs_epanet
def test_new_columns_follow_the_old_ones(report):
    columns = list(report.ranking.to_frame().columns)
    assert columns[columns.index("baseline") + 1 :] == [
        *("sets_seen", "sets_total", "sets_unsolved", "short_since", "short_hours"),
        *("lost", "losses", "pipes", "valves_to_close"),
    ]


@needs_epanet
def test_saving_the_model_warns_that_hydraulics_and_valves_are_not_kept(report, tmp_path, caplog):
    fpsearch.save(report.ranking.model, tmp_path / "town.yaml")
    assert "the file does not keep physics hydraulic" in caplog.text
    assert "the file keeps the segments but not their valves" in caplog.text


def test_a_segment_is_shown_with_its_pipes_and_its_valves_under_connectivity(network):
    model = network(valves=True, physics="connectivity")
    segment = hub_segment(model)
    valves = "link:Main at node:Hub", "link:Road at node:Town"
    ranking, cascade = fpsearch.search(model, max_order=1), fpsearch.propagate(model, segment)
    assert f"Worst case: {segment} (pipes Lane and Road)" in lines(ranking)
    assert f"Close 2 valves: {', '.join(valves)}" in lines(ranking)
    assert f"Close 2 valves: {', '.join(valves)}" in lines(cascade)
    assert f"1 | node:Farm | 4 | shut off with {segment}" in lines(cascade)
    for frame in ranking.to_frame(), cascade.to_frame():
        assert frame.iloc[0]["pipes"] == ("link:Lane", "link:Road")
        assert frame.iloc[0]["valves_to_close"] == valves


@pytest.mark.parametrize("coordinates", [COORDINATES, ""])
def test_the_map_shows_the_shut_segment_and_its_valves(network, coordinates):
    model = network(valves=True, coordinates=coordinates, physics="connectivity")
    drawn = traces(draw(fpsearch.propagate(model, hub_segment(model))))
    assert "Is needed by" not in drawn
    assert drawn["Shut segment"]["x"] == drawn["Failed link"]["x"]
    assert [text.rpartition("<br>")[2] for text in drawn["Valve to close"]["hovertext"]] == [
        "On link:Main, at node:Hub",
        "On link:Road, at node:Town",
    ]


def test_the_close_up_of_a_segment_holds_its_valves_and_hides_only_the_labels(network):
    model = network(valves=True, physics="connectivity")
    figure = draw(fpsearch.propagate(model, hub_segment(model)))
    _, close_up = figure["layout"]["updatemenus"][0]["buttons"]
    [changes] = close_up["args"]
    left, right = changes["xaxis.range"]
    assert all(left < x < right for x in traces(figure)["Valve to close"]["x"])
    assert "annotations[0].visible" not in changes
    assert changes["annotations[1].visible"] is False


def test_segments_leave_the_map_of_the_model_as_it_is(network):
    assert draw(network(valves=True)) == draw(network())
