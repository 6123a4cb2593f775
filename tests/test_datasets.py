"""Tests that the bundled datasets agree with the sources that they were made from."""

from collections import Counter

import pytest

import fpsearch


def test_catalogue():
    assert {"auto-test", "hydraulics", "tutorial", "wind-farm"} < set(fpsearch.datasets().to_frame()["name"])
    assert len(fpsearch.load("tutorial").functions) < 10


def test_wind_farm_follows_the_papers_rules():
    model = fpsearch.load("wind-farm")
    assert 40 <= len(model.functions) <= 60
    assert "reconstruction" in model.name
    assert set(Counter((f.probability, f.cost) for f in model.functions.values())) == {
        (0.1, 1),
        (0.01, 10),
        (0, 100),
    }
    assert {f.fails_when for f in model.functions.values() if f.parents} == {2}
    assert {name: f.breakers for name, f in model.functions.items() if f.breakers} == {
        "Collision avoidance": (("AIS",),)
    }


def test_wind_farm_methods_differ_as_in_the_paper():
    model = fpsearch.load("wind-farm")
    naive, grown = (fpsearch.search(model, method=method).scenarios for method in ("naive", "dfg"))
    assert set(naive[0].primary) == {"AIS", "Weather data", "Access control"}
    assert set(grown[0].primary) == {"AIS", "Weather data", "EPIRB"}
    assert naive[0].impact > grown[0].impact > grown[1].impact


@pytest.mark.parametrize(
    ("physics", "worst", "impact"),
    [
        ("connectivity", {"Cape-Harbour", "Harbour-Works"}, 150),
        ("capacity", {"Hydro 1", "Hydro 2"}, 190),
        ("dc", {"Ridge-Northgate 1", "Ridge-Northgate 2"}, 234.786),
    ],
)
def test_the_coastal_grid_has_another_worst_pair_under_each_physics(physics, worst, impact):
    ranking = fpsearch.search(fpsearch.load("coastal-grid"), physics=physics, max_order=2, top=2)
    first, second = ranking.scenarios
    assert set(first.primary) == worst
    assert first.impact == pytest.approx(impact, abs=1e-3)
    assert first.impact > second.impact
    assert ranking.unit == "MW"


def cut_sets(target):
    """Returns the cut sets of a target of the hydraulics model, and checks that a search finds the same."""
    model = fpsearch.load("hydraulics")
    ranking = fpsearch.search(
        model, p0=1e-16, top=1000, require=target, cost=dict.fromkeys(model.functions, 0)
    )
    sets = {frozenset(one.events) for one in fpsearch.cutsets(model, target=target, max_order=4)}
    assert sets == {frozenset(scenario.primary) for scenario in ranking.scenarios}
    return sets


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Yellow system", ["disty", "eng2", "EDPy", "rsvy"]),
        ("Green system", ["distg", "rsvg", "EMPg EDPg", "EMPg eng1", "elec EDPg", "elec eng1"]),
    ],
)
def test_hydraulics_has_the_lectures_cut_sets(line, expected):
    assert cut_sets(line) == {frozenset(words.split()) for words in expected}


def test_hydraulics_has_the_lectures_example_of_total_loss():
    assert frozenset(["EDPg", "RAT", "elec", "EDPy"]) in cut_sets("Hydraulic power")
