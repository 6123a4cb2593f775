"""Tests that saved models and results read back, and that saving harms no file."""

import csv
import json
import os
import re
import zipfile

import networkx as nx
import pytest
import python_calamine
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from tests.support.strategies import models

endings = pytest.mark.parametrize("ending", [".yaml", ".json", ".csv", ".xlsx", ".graphml"])
TRICKY = "ae0u'\"=+-|\\,; \t\n\xa0\u0301\u0338"


def read_back(model, path):
    fpsearch.save(model, path)
    return fpsearch.load(path)


@endings
@settings(max_examples=60)
@given(models())
def test_models_read_back_equal(tmp_path, ending, functions):
    model = FunctionModel(functions, name="null", description="Two\nlines", p0=1e-7)
    assert read_back(model, tmp_path / f"model{ending}") == model


@endings
@settings(max_examples=100)
@given(st.lists(st.text(min_size=1) | st.text(TRICKY, min_size=1), min_size=1, max_size=4, unique=True))
@example(["<<", "null", "~", "1e3", "007", " a ", "a: b", "x" * 2000, "\r\n", "\x85", "\ufeff"])
@example(["=1+1", "'=a", "a", "b", "a+b", "a|b", "\\u0041", "<r>x</r>", "_x0041_", "name", "Total"])
@example(["x" * 20_000, "y " * 20_000])
def test_any_text_is_a_name(tmp_path, ending, names):
    assume(ending != ".graphml" or not re.search("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "".join(names)))
    function = {"parents": names, "breakers": [names, names[:1]]}
    model = FunctionModel(
        {name: {**function, "type": name} for name in names}, types=dict.fromkeys(names), name=names[0]
    )
    assert read_back(model, tmp_path / f"model{ending}") == model


@endings
def test_what_overrides_a_type_reads_back(tmp_path, ending):
    types = {
        "fed": {"rate": 1e-5, "cost": 3, "parents": ["a"], "supplied_by": ["a"], "breakers": [["a"]]},
        "vote": {"type": "fed", "fails_when": 2},
    }
    own = {"probability": 0, "cost": 0.1 + 0.2, "parents": [], "supplied_by": [], "breakers": []}
    functions = {
        "a": {"cost": 1.125},
        "b": {"type": "vote"},
        "c": {"type": "vote", "fails_when": "any", **own},
    }
    model = FunctionModel({**functions, "Total": {"cost": 1e100}}, types=types, description="")
    assert read_back(model, tmp_path / f"model{ending}") == model


def test_names_stay_text_in_xlsx(tmp_path):
    names = ["=1+1", "{=A1}", "https://example.org"]
    model = FunctionModel({name: {"probability": 0.1, "cost": 1} for name in names})
    for item, column in (model, 0), (fpsearch.search(model, max_order=1), 4):
        fpsearch.save(item, tmp_path / "out.xlsx")
        rows = python_calamine.load_workbook(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()
        assert [row[column] for row in rows[1:]] == names
        with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
            assert not re.search(b"<f[ >]|hyperlink", archive.read("xl/worksheets/sheet1.xml"))
    assert rows[1] == [1, 1, 0.1, 1, "=1+1", "=1+1", True, 1]


def test_networkx_reads_our_graphml(tmp_path):
    model = fpsearch.convert("wind-farm", tmp_path / "model.graphml")
    graph = nx.read_graphml(tmp_path / "model.graphml")
    assert dict(graph.nodes(data="cost")) == {name: f.cost for name, f in model.functions.items()}
    assert set(graph.edges()) == set(model.to_networkx().edges())


def test_convert_never_replaces_its_input(write):
    path = write("model.csv", "name,notes\na,keep me\n")
    for source, options in (path, {}), ("tutorial", {"attributes": path}):
        with pytest.raises(InputError, match="write to another file"):
            fpsearch.convert(source, path, **options)
    assert "keep me" in path.read_text()


def test_names_stay_text_in_csv(tmp_path):
    names = ["=1+1", 'Tür|2, "b"']
    model = FunctionModel({name: {"probability": 0.1, "cost": 1} for name in names})
    fpsearch.save(fpsearch.search(model, max_order=2, top=1), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["rank"] == "1"
    assert row["primary"] == '\'=1+1|Tür\\|2, "b"'
    assert row["proven"] == "True"


def test_graph_files(tmp_path):
    name = '<b>"&amp;\\N'
    graph = fpsearch.dfg(FunctionModel({name: {}, "b": {"parents": [name]}, "c": {"parents": ["b"]}}))
    fpsearch.save(graph, tmp_path / "dfg.graphml")
    fpsearch.save(graph, tmp_path / "dfg.dot")
    read = nx.read_graphml(tmp_path / "dfg.graphml")
    assert json.loads(read.nodes["0"]["members"]) == [name]
    assert list(read.edges) == [("0", "1")]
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


def test_a_cut_set_list_without_a_target_names_a_command_that_works(tmp_path, run):
    with pytest.raises(InputError, match=r"fpsearch cutsets MODEL --target NAME -o FILE\.seq.*'Drainage'"):
        fpsearch.convert("tutorial", tmp_path / "t.seq")
    assert run(f"cutsets tutorial --target Drainage -o {tmp_path}/t.seq").exit_code == 0
    assert "Drainage" in fpsearch.load(tmp_path / "t.seq").functions


def test_load_and_convert_refuse_a_misspelt_option(tmp_path):
    with pytest.raises(TypeError, match="unexpected keyword argument 'sorces'"):
        fpsearch.load("tutorial", sorces=["Drainage"])
    with pytest.raises(TypeError, match="unexpected keyword argument 'revers'"):
        fpsearch.convert("tutorial", tmp_path / "model.yaml", revers=True)


def test_a_study_is_saved_as_it_is_converted(tmp_path):
    fpsearch.save(fpsearch.load("hydraulics-study"), tmp_path / "saved.yaml")
    fpsearch.convert("hydraulics-study", tmp_path / "converted.yaml")
    assert (tmp_path / "saved.yaml").read_text() == (tmp_path / "converted.yaml").read_text()
