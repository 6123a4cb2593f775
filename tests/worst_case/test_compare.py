import dataclasses

import pytest

import fpsearch
from fpsearch.worst_case import isolated_search


def test_rows():
    models = {"farm": fpsearch.load("wind-farm"), "station": fpsearch.load("tutorial")}
    frame = fpsearch.compare(models, methods=["naive", "dfg"]).to_frame().set_index(["model", "method"])
    assert frame.loc["farm", "impact"].tolist() == [473, 463]
    assert frame.loc["farm", "gap"].tolist() == [0, pytest.approx(10 / 473)]
    assert frame["proven"].tolist() == [True, False, True, False]
    assert (frame.loc["farm", ["evaluated", "seconds", "megabytes"]] > 0).all(axis=None)
    assert frame.loc[("station", "dfg"), "note"].startswith("declined")


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"methods": "bbn"}, fpsearch.InputError),
        ({"protect": "nobody"}, fpsearch.InputError),
        ({"p00": 1}, TypeError),
    ],
)
def test_bad_options_are_errors_and_not_rows(options, error):
    with pytest.raises(error):
        fpsearch.compare(fpsearch.load("tutorial"), **options)


def test_a_difference_below_the_first_rank_is_a_disagreement(monkeypatch):
    def lose_one(model, options):
        ranking = fpsearch.search(model, **options)
        kept = ranking.scenarios[: 1 if options["method"] == "bnb" else None]
        return isolated_search.IsolatedRun(dataclasses.replace(ranking, scenarios=kept), 1)

    monkeypatch.setattr(isolated_search, "run", lose_one)
    with pytest.raises(fpsearch.Disagreement, match="bnb and naive proved different rankings"):
        fpsearch.compare(fpsearch.load("wind-farm"), methods=["naive", "bnb"], top=2)


def test_ctrl_c_keeps_the_finished_rows():
    def interrupt(model, method):
        if method == "bnb":
            raise KeyboardInterrupt

    comparison = fpsearch.compare(fpsearch.load("wind-farm"), methods=["naive", "bnb"], progress=interrupt)
    assert (comparison.interrupted, [row.method for row in comparison.rows]) == (True, ["naive"])
