"""Tests that texts, tables and the report tell who is short and why, with the physics and the unit."""

import csv
import dataclasses
import json

import pytest

import fpsearch
from fpsearch import FunctionModel
from fpsearch.output.figures.plot import draw
from fpsearch.output.text.measure import amount
from fpsearch.output.text.story import Story
from fpsearch.worst_case.compare import ComparisonRow
from tests.output.views import lines

FUNCTIONS = {
    "Works": {},
    "East main": {"probability": 0.1, "supplied_by": "Works", "capacity": 50},
    "East spare": {"supplied_by": "Works", "capacity": 10},
    "West main": {"probability": 0.01, "supplied_by": "Works", "capacity": 50},
    "West spare": {"supplied_by": "Works", "capacity": 10},
    "East": {"supplied_by": ["East main", "East spare"], "demand": 40, "cost": 40},
    "West": {"supplied_by": ["West main", "West spare"], "demand": 40, "cost": 40},
}
TOWNS = FunctionModel(FUNCTIONS, unit="l/s")


@pytest.fixture(scope="module")
def report():
    """A report whose physics is not the one that its model names."""
    model = FunctionModel(FUNCTIONS, unit="l/s", physics="connectivity")
    return fpsearch.report(model, physics="capacity", max_order=2, budget=1)


def test_a_ranking_tells_shortages_apart_from_nothing_and_from_each_other(report):
    shown = lines(report.ranking)
    assert "Physics: capacity, with impacts in l/s" in shown
    assert "Impact 60 of 80 l/s, with 2 functions down and 2 short." in shown
    assert "Short: East by 30 l/s, West by 30 l/s" in shown
    assert "Bottlenecks: East spare at 10 l/s, West spare at 10 l/s" in shown
    assert "2 | 30 | 0.1 | East main | East short by 30 l/s" in shown
    assert "3 | 30 | 0.01 | West main | West short by 30 l/s" in shown


def test_each_analysis_has_the_unit_in_its_table_and_on_its_axis(report):
    for result in report.ranking, report.criticality, report.frontier, report.hardening:
        assert any("(l/s) |" in line for line in lines(result))
        assert "for flows within capacities" in lines(result)[-1]
        layout = draw(result)["layout"]
        assert "(l/s)" in layout["xaxis"]["title"]["text"] + layout["yaxis"]["title"]["text"]
        assert result.to_frame()[["physics", "unit", "baseline"]].iloc[0].tolist() == ["capacity", "l/s", 0]
    assert "Protect East main: the worst case falls from 60 l/s to 30 l/s." in lines(report.hardening)
    assert report.hardening.to_frame()["short_by"].tolist() == [(30, 30), (30,)]


def test_the_report_explains_shortages_and_rests_on_the_results_physics(report, tmp_path):
    fpsearch.save(report, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("Who is short, and why") == 3
    assert "The physics is capacity, with impacts in l/s." in page
    assert "Impacts are rounded to" in page
    assert "Primary failures are independent." in page
    assert "Flow, pressure and overload are not modelled" not in page
    assert "Only disconnection" not in page


def test_the_unit_stays_text(report, tmp_path):
    parts = {
        name: dataclasses.replace(part, unit="<img src=x>") for name, part in vars(report).items() if part
    }
    for result in parts.values():
        for text in json.dumps(draw(result)), result._repr_html_():
            assert "&lt;img src=x&gt;" in text
            assert "<img" not in text
    fpsearch.save(dataclasses.replace(report, **parts), tmp_path / "report.html")
    assert "<img src=x>" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_changed_costs_have_no_unit_and_the_bars_still_add_up():
    ranking = fpsearch.search(TOWNS, max_order=1, failed="West main", cost={"East": 400, "East main": 7})
    shown = lines(ranking)
    assert "Physics: capacity, with impacts as costs" in shown
    assert "Baseline: 30 is lost before any further failure. Impacts include it." in shown
    assert "Short: East by 30 l/s, West by 30 l/s" in shown
    bars = [trace["x"][0] for trace in draw(ranking)["data"] if trace["type"] == "bar"]
    assert bars == [0, 7, 0, 330]
    assert sum(bars) == ranking.worst.impact
    assert [failure.cost for failure in Story.of(ranking, ranking.worst).failures] == [7, 0]


def test_a_cascade_without_failures_shows_its_baseline():
    model = FunctionModel(FUNCTIONS | {"Works": {"capacity": 2}}, unit="l/s")
    cascade = fpsearch.propagate(model, [])
    shown = lines(cascade)
    assert "Baseline: 78 l/s is lost without any failure. Impacts include it." in shown
    assert "Works | 2 | 1" in shown
    assert any("other ways to share it out" in line for line in shown)
    assert "0 functions down and 2 short, impact 78 l/s" in cascade.plot().layout.annotations[0].text


def test_a_saved_cascade_has_its_shortages_and_a_unit_that_is_no_formula(tmp_path):
    cascade = fpsearch.propagate(FunctionModel(FUNCTIONS, unit="=1+1"), "East main")
    fpsearch.save(cascade, tmp_path / "cascade.csv")
    with (tmp_path / "cascade.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["step"], row["function"], row["cause"], row["short"], row["capacity"]) for row in rows] == [
        ("0", "East main", "primary", "", ""),
        ("", "East", "shortage", "30.0", ""),
        ("", "East spare", "bottleneck", "", "10.0"),
    ]
    assert sum(float(row["cost"]) for row in rows) == cascade.impact
    assert {row["unit"] for row in rows} == {"'=1+1"}


def test_a_diagram_marks_the_shortage_and_the_bottleneck():
    figure = fpsearch.propagate(TOWNS, "East main").plot()
    assert {"East<br>30 l/s short", "East spare<br>full at 10 l/s", "West"} < set(figure.data[-2].text)
    assert any("Short by 30 of 40 l/s" in text for text in figure.data[-2].hovertext)


def test_a_comparison_names_its_physics_and_unit():
    row = ComparisonRow("grid", "naive", 1 / 3, 0, True, 1, 5, 0.1, 9, physics="dc", unit="MW", baseline=0)
    declined = ComparisonRow("grid", "bnb", note="declined")
    comparison = fpsearch.Comparison((row, declined), (), False)
    assert "Physics: dc, with impacts in MW" in lines(comparison)
    assert "impact 0.333333 MW under dc" in draw(comparison)["data"][0]["text"][0]
    plain = dataclasses.replace(row, physics="connectivity", unit="cost")
    assert not any(
        "Physics" in line or "cost" in line for line in lines(fpsearch.Comparison((plain,), (), False))
    )


def test_an_amount_loses_only_decimals():
    assert amount(234.786325, "MW") == "234.786 MW"
    assert amount(12_345_678.9) == "12,345,679"
    assert amount(0.00012345678) == "0.000123457"
