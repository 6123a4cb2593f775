import csv
import json
import os

import networkx as nx
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from tests.strategies import models

endings = pytest.mark.parametrize("ending", [".yaml", ".json"])


@endings
@given(models())
def test_models_read_back_equal(tmp_path, ending, functions):
    model = FunctionModel(functions, name="null", description="Two\nlines", p0=1e-7)
    fpsearch.save(model, tmp_path / f"model{ending}")
    assert fpsearch.load(tmp_path / f"model{ending}") == model


@endings
@given(st.lists(st.text(min_size=1), min_size=1, max_size=4, unique=True))
@example(["<<", "null", "~", "1e3", "007", " a ", "a: b", "x" * 2000, "\r\n", "\x85", "\ufeff"])
def test_any_text_is_a_name(tmp_path, ending, names):
    model = FunctionModel(
        {name: {"parents": names, "type": name} for name in names}, types=dict.fromkeys(names)
    )
    fpsearch.save(model, tmp_path / f"model{ending}")
    assert fpsearch.load(tmp_path / f"model{ending}") == model


def test_names_stay_text_in_csv(tmp_path):
    names = ["=1+1", 'Tür|2, "b"']
    model = FunctionModel({name: {"probability": 0.1, "cost": 1} for name in names})
    fpsearch.save(fpsearch.search(model, max_order=2, top=1), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["rank"], row["primary"], row["proven"]) == ("1", '\'=1+1|Tür\\|2, "b"', "True")


def test_graph_files(tmp_path):
    name = '<b>"&amp;\\N'
    graph = fpsearch.dfg(FunctionModel({name: {}, "b": {"parents": [name]}, "c": {"parents": ["b"]}}))
    fpsearch.save(graph, tmp_path / "dfg.graphml")
    fpsearch.save(graph, tmp_path / "dfg.dot")
    read = nx.read_graphml(tmp_path / "dfg.graphml")
    assert (json.loads(read.nodes["0"]["members"]), list(read.edges)) == ([name], [("0", "1")])
    dot = (tmp_path / "dfg.dot").read_text()
    assert r'0 [label="<b>\"&amp;amp;\\N\nbreaks b"];' in dot
    assert "0 -> 1;" in dot


def test_a_failed_write_harms_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.yaml").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        fpsearch.convert("tutorial", tmp_path / "old.yaml")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.yaml": "old"}


def test_replacing_keeps_the_link_and_the_permissions(tmp_path):
    (tmp_path / "real.json").touch(mode=0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    model = fpsearch.convert("tutorial", tmp_path / "link.json")
    assert fpsearch.load(tmp_path / "real.json") == model
    assert (tmp_path / "real.json").stat().st_mode & 0o777 == 0o600
