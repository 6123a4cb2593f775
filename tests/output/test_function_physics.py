"""Tests how the results of a user's function are shown, with unsolved sets and after a stop."""

import csv
import dataclasses
import zipfile

import pytest

import fpsearch
from fpsearch import FunctionModel
from fpsearch.cli.progress_line import _line
from fpsearch.output.figures.plot import draw
from fpsearch.propagation.shortage import Coverage, Unsolved
from fpsearch.runtime.progress import Progress
from tests.output.views import lines, page, traces

PLANT = FunctionModel(
    {
        "Pump": {"probability": 0.1, "cost": 7000},
        "Fan": {"probability": 0.1},
        "Valve": {"probability": 0.1},
        "Cooling": {"parents": ["Pump"], "cost": 9000},
        "Oven": {},
    }
)
HOSTILE = "=<b>Town</b>"


def losses(faulty):
    if faulty == {"Fan", "Valve"}:
        raise ValueError("<i>diverged</i>")
    return {HOSTILE: 5 * len(faulty), "Oven": len(faulty) / 3, "Cooling": 2 * ("Cooling" in faulty)}


def count_faulty(faulty):
    return len(faulty)


@pytest.fixture(scope="module")
def report():
    return fpsearch.report(PLANT, max_order=2, budget=1, physics=losses, threads=1)


@pytest.fixture(scope="module")
def plain():
    return fpsearch.search(PLANT, max_order=2, physics=count_faulty, threads=1)


def stopped(ranking, coverage, **changes):
    return dataclasses.replace(
        ranking, proven=False, bound=None, stopped="time limit", coverage=coverage, **changes
    )


def test_a_ranking_shows_the_losses_and_none_of_the_costs_of_the_model(report):
    text = lines(report.ranking)
    assert f"Physics: the function {report.ranking.physics}" in text
    assert "Impact 18, with 3 functions down." in text
    assert f"Losses: {HOSTILE} (15), Cooling (2), Oven (1)" in text
    assert "# | Impact | Probability | Primary failures | Then lost, costliest first" in text
    assert not any("16,000" in line or "9,000" in line for line in text)


def test_a_plain_impact_claims_no_order_of_costs(plain):
    text = lines(plain)
    assert "# | Impact | Probability | Primary failures | Then fail" in text
    assert text[-1].startswith(
        f"Exact: this ranking is proven under the function {plain.physics} (simulation,"
    )
    [bar] = traces(draw(plain)).values()
    assert bar["x"] == [scenario.impact for scenario in plain.scenarios]


@pytest.mark.parametrize("part", ["ranking", "criticality", "frontier", "hardening"])
def test_every_analysis_names_the_set_without_a_result(report, part):
    *_, unsolved, proof = lines(getattr(report, part))
    assert unsolved.startswith("No result for Fan + Valve: it raised ValueError: <i>diverged</i>")
    assert proof.startswith("Not proven under the function")
    assert "1 set has no result, and it may be the worst" in proof


def test_many_unsolved_sets_are_grouped_by_reason_and_counted(report):
    unsolved = [Unsolved(("Fan",), f"reason {number}") for number in range(7)]
    unsolved += [Unsolved((name,), "it hung") for name in ("Pump", "Valve")]
    text = lines(dataclasses.replace(report.ranking, unsolved=tuple(unsolved), scenarios=()))
    assert "Of the sets that have a result, no scenario has any impact." in text
    assert text[-8] == "No result for Pump, Valve: it hung."
    assert text[-3] == "No result for 3 more sets, for other reasons."
    assert "9 sets have no result, and any of them may be the worst" in text[-1]


@pytest.mark.parametrize(
    ("seen", "p0", "words"),
    [
        (712, None, "saw 712 of 7,140 sets (10%), the likeliest culprits first"),
        (712, 1e-3, "saw 712 of about 7,140 sets (10%)"),
        (7139, None, "saw 7,139 of 7,140 sets (over 99%)"),
        (1, None, "saw 1 of 7,140 sets (0.014%)"),
        (0, None, "saw none of 7,140 sets"),
        (7140, 1e-3, "saw 7,140 sets, the likeliest"),
    ],
)
def test_a_stopped_search_says_what_share_it_saw(plain, seen, p0, words):
    question = dataclasses.replace(plain.question, p0=p0)
    assert words in lines(stopped(plain, Coverage(seen, 7140, seen + 1), question=question))[-1]


def test_a_plan_from_some_of_the_sets_speaks_only_of_the_worst_found(report):
    partial = dataclasses.replace(report.hardening, unsolved=(), stopped="time limit")
    for hardening in report.hardening, partial:
        assert any("the worst case found falls from 18 to" in line for line in lines(hardening))


def test_a_baseline_that_was_never_simulated_is_not_shown_as_zero(plain):
    early = stopped(plain, Coverage(0, 6, 0))
    assert "Baseline: not known, since the search stopped before it saw any set." in lines(early)
    assert early.to_frame()["baseline"].isna().all()


def test_the_page_lists_unsolved_sets_and_keeps_the_users_words_as_text(report, tmp_path):
    text = page(report, tmp_path)
    assert "<h2>Sets without a result</h2>" in text
    assert "&lt;i&gt;diverged&lt;/i&gt;" in text
    assert "<b>Town" not in text
    assert "Simulation of each set of primary failures. The search saw all 6 sets." in text
    assert "summed cost" not in text
    assert "16,000" not in text


@pytest.mark.parametrize("part", ["ranking", "criticality", "frontier", "hardening"])
def test_a_csv_ends_with_the_unsolved_sets(report, part, tmp_path):
    fpsearch.save(getattr(report, part), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        *rows, last = csv.DictReader(file)
    assert {(row["proven"], row["sets_unsolved"]) for row in rows} == {("False", "1")}
    assert (last["primary"], last["proven"]) == ("Fan|Valve", "False")
    assert "diverged" in last["no_result_because"]
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_a_workbook_has_a_sheet_of_the_unsolved_sets_and_no_formula(report, tmp_path):
    fpsearch.save(report, tmp_path / "out.xlsx")
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        xml = "".join(book.read(name).decode() for name in book.namelist())
    assert 'name="Unsolved"' in xml
    assert "diverged" in xml
    assert "<f>" not in xml


def test_a_cascade_shows_losses_in_its_table_its_frame_and_its_figure():
    cascade = fpsearch.propagate(PLANT, "Pump", physics=losses)
    assert lines(cascade)[0] == "Step | Function | Why"
    assert f"{HOSTILE} | 10" in lines(cascade)
    frame = cascade.to_frame()
    assert list(frame["cause"]) == ["primary", "breaker", "loss", "loss"]
    assert frame["cost"].sum() == pytest.approx(cascade.impact)
    figure = draw(cascade)
    assert "Has a loss" in traces(figure)
    assert "Losses under other names are not drawn" in figure["layout"]["title"]["subtitle"]["text"]
    assert "9,000" not in str(figure)


def test_saving_the_model_warns_that_the_function_is_not_kept(plain, tmp_path, caplog):
    fpsearch.save(plain.model, tmp_path / "plant.yaml")
    assert f"the file does not keep physics {plain.physics}" in caplog.text


def test_the_progress_line_rounds_the_impact_and_tells_the_time_left():
    progress = Progress("simulation", 12, 50, 0.1, 5243.265717123456, None, seconds_left=600)
    assert _line(progress) == "simulation: 12 s, about 10% done, about 10 min left, worst so far 5,243.27"
