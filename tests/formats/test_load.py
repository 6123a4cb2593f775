"""Tests how `load` reads YAML and JSON, checks its options, and reports problems."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from fpsearch.support import files

YAML = "functions:\n  Tür: {probability: 1e-1}\n  Hall: {cost: 2, parents: [Tür]}\n"
MODEL = FunctionModel({"Tür": {"probability": 0.1}, "Hall": {"cost": 2, "parents": ["Tür"]}})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(load, encoding, newline):
    assert load(YAML.replace("\n", newline).encode(encoding), ".YML") == MODEL
    assert (
        load(json.dumps(MODEL.to_dict(), indent=1).replace("\n", newline).encode(encoding), ".json") == MODEL
    )


def test_names_stay_as_typed(load):
    names = ["NO", "off", "010", "2.50", "1e3", "null", "~", "2024-01-01", "12:30"]
    lines = "".join(f"  {name}:\n" for name in names)
    model = load(f"functions:\n{lines}  top: {{parents: [{', '.join(names)}], fails_when: All, cost: 0x10}}")
    assert list(model.functions)[:-1] == list(model.functions["top"].parents) == names
    assert (model.functions["top"].fails_when, model.functions["top"].cost) == ("all", 16)
    assert load('{"functions": {"1.10": {}, "b": {"parents": [1.10]}}}', ".json").functions["b"].parents == (
        "1.10",
    )


def test_anchors_and_merges(load):
    model = load(
        "---\nfunctions:\n  a: &p {probability: 0.1, cost: 1}\n  b: *p\n  c: {cost: 2, <<: *p}\n---\n"
    )
    assert [(f.probability, f.cost) for f in model.functions.values()] == [(0.1, 1), (0.1, 1), (0.1, 2)]


FAULTY = """{"nmae": "x",
"functions": {
  "Pump": {"probability": 2,
           "cost": -1},
  "Tank": {"parents": ["Pump",
                       "Pmup"],
           "breakers": [[]]},
  "Pump": {"cost": 1,
           "cost": 2},
  "Ri\\"ng": {"supplied_by": ["Ri\\"ng"]}}}
"""


@pytest.mark.parametrize("ending", [".yaml", ".json"])
def test_every_problem_is_reported_with_its_line(load, tmp_path, ending):
    with pytest.raises(InputError) as caught:
        load(FAULTY, ending)
    expected = {
        1: "did you mean 'name'",
        3: "between 0 and 1",
        4: "at least 0",
        6: "did you mean 'Pump'",
        7: "empty breaker",
        8: "duplicate name",
        9: "duplicate key 'cost'",
        10: "no chain of suppliers",
    }
    assert [d.line for d in caught.value.diagnostics] == list(expected)
    for diagnostic in caught.value.diagnostics:
        assert str(diagnostic).startswith(f"{tmp_path / 'model'}{ending}:{diagnostic.line}: ")
        assert expected[diagnostic.line] in diagnostic.message


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("content", "ending", "message"),
    [
        ("", ".yaml", "empty"),
        ("# nothing", ".yaml", "not a function model"),
        ("[1, 2]", ".json", "not a function model"),
        ("functions: {}", ".yaml", "no functions"),
        ("functions: [a, b]", ".yaml", ":1: functions must map names"),
        ("format: 2\nnew: 1", ".yaml", ":1: the file has format 2"),
        ("functions:\n\ta: {}", ".yaml", ":2: .*tab"),
        ("functions:\n  a: {cost: 1\n  b: {}", ".yaml", "begins on line 2"),
        ("functions:\n  a: \x01", ".yaml", r":2: .*\\x01"),
        ("functions: !include other.yaml", ".yaml", "tag '!include'"),
        ("functions: &a {b: *a}", ".yaml", "no anchor"),
        ("functions: {[a]: {}}", ".yaml", "key must be text"),
        (YAML + "---\n" + YAML, ".yaml", ":5: a second YAML document"),
        (BOMB, ".yaml", "aliases expand"),
        ("[" * 100 + "]" * 100, ".yaml", "nested too deeply"),
        ("[" * 100_000, ".json", "nested too deeply"),
        ('{"functions":\n {"a": {', ".json", ":2: .*ends too early"),
        ('{"functions": {"a": {"cost": NaN}}}', ".json", "finite"),
        ('{"functions": {"\\ud800": {}}}', ".json", "half of a Unicode character"),
        ('{"functions": {"a": {},}}', ".json", "comma"),
        ("functions:\n  a: {cost: 1,000}", ".yaml", "a comma makes '000' a key"),
        ("functions:\n  a:\n    cost:\xa01\n    rate: 1", ".yaml", "non-breaking space"),
        (YAML.replace("[Tür]", "[Tu\u0308r]"), ".yaml", "looks the same"),
        (YAML, ".xls", "ends in one of .yaml.* as .xlsx"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(load, content, ending, message):
    with pytest.raises(InputError, match=message):
        load(content, ending)


def test_a_file_past_the_size_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        load(YAML)


def test_a_missing_file_suggests_a_dataset_or_a_neighbour(load, tmp_path):
    load(YAML)
    with pytest.raises(InputError, match="did you mean 'wind-farm'"):
        fpsearch.load("windfarm")
    with pytest.raises(InputError, match=r"did you mean 'model\.yaml'"):
        fpsearch.load(tmp_path / "model.yml")


@pytest.mark.parametrize("ending", [".yaml", ".json"])
@given(st.data())
def test_a_damaged_file_loads_or_is_refused(load, ending, data):
    damaged = FAULTY
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(damaged)))
        filler = data.draw(
            st.sampled_from(["", "{}", "[]", "null", "true", ",", ":", "\n", "- ", "&a ", "*a", "? ", '"'])
        )
        damaged = damaged[:start] + filler + damaged[start + data.draw(st.integers(0, 8)) :]
    try:
        outcome = load(damaged, ending).functions
    except InputError as error:
        outcome = all(diagnostic.file for diagnostic in error.diagnostics)
    assert outcome
