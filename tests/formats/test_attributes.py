"""Tests how `--attributes` sets probabilities and costs."""

import math

import pytest

import fpsearch
from fpsearch import InputError
from tests.support.formats import brief, workbook

MODEL = """
types: {machine: {}, pump: {type: machine, probability: 0.5}, unused: {}}
functions:
  Pump 1: {type: pump}
  Pump 2: {type: pump}
  Fan: {type: machine}
  Tank [1]: {cost: 3, parents: [Pump 1, Pump 2]}
"""
ROWS = [
    ["Name", "Type", "Probability", "Failure rate (1/h)", "Cost", "Fails when"],
    ["Pump 2", "", "20%", "", "", ""],
    ["Pump *", "", "", 0.001, "", ""],
    ["", "machine", 0.1, "", 2, ""],
    ["Tank [1]", "", "", "", "", "all"],
]
DOCUMENT = {
    "functions": {
        "Pump 2": {"probability": 0.2},
        "Pump *": {"rate": 0.001},
        "Tank [1]": {"fails_when": "all"},
    },
    "types": {"machine": {"probability": 0.1, "cost": 2}},
}


@pytest.mark.parametrize("kind", ["csv", "xlsx", "yaml", "mapping"])
def test_a_name_overrides_a_pattern_and_that_a_type(load, write, kind):
    content = {
        "csv": "\n".join(",".join(map(str, row)) for row in ROWS),
        "xlsx": workbook(one=ROWS),
        "yaml": str(DOCUMENT),
    }
    model = load(MODEL, attributes=write(f"real.{kind}", content[kind]) if kind in content else DOCUMENT)
    assert {name: (f.probability, f.rate, f.cost) for name, f in model.functions.items()} == {
        "Pump 1": (0, 0.001, 2),
        "Pump 2": (0.2, None, 2),
        "Fan": (0.1, None, 2),
        "Tank [1]": (0, None, 3),
    }
    worst = fpsearch.search(model, max_order=2, mission_time=100).worst
    assert (worst.impact, worst.probability) == (7, pytest.approx(0.2 * (1 - math.exp(-0.1))))


def test_the_later_pattern_wins(load):
    model = load(MODEL, attributes={"Pump ?": {"cost": 1}, "*[2n]": {"cost": 2}})
    assert [function.cost for function in model.functions.values()] == [1, 2, 2, 3]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "name,cost\nFan,1\nFna,1\n", "a.csv:3: unknown function 'Fna'; did you mean 'Fan'"),
        ("a.csv", "name,cost\npump*,1\n", "a.csv:2: the pattern 'pump\\*' matches no function"),
        ("a.csv", "type,cost\nvalve,1\n", "a.csv:2: unknown type"),
        ("a.csv", "type,cost\nunused,1\n", "no function has the type 'unused'"),
        ("a.csv", "name,type,cost\nFan,pump,1\n", "no function 'Fan' has the type"),
        ("a.csv", "name,cost\nFan,1\nFan,2\n", "a.csv:3: 'Fan' is given twice"),
        ("a.csv", "name,cost\n,1\n", "give a name"),
        ("a.csv", "name,probability,rate\nFan,0.1,1\n", "not both"),
        ("a.csv", "name,colour\nFan,red\n", "no header row"),
        ("a.yaml", "Fan: {cost: 1}\nFan: {cost: 2}\n", "a.yaml:2: 'Fan' is given twice"),
        ("a.yaml", "Fan: {probability: 2}", "a.yaml:1: 'Fan': probability must be between"),
        ("a.yaml", "Fan: {parents: [Fan]}", "unknown key 'parents'"),
        ("a.yaml", "Fan: 0.1", "expected keys"),
        ("a.yaml", "types: {pump: {cost: 1}}\ntypes: {machine: {cost: 1}}", "a.yaml:2: "),
        ("a.yaml", "types: {pump: {cost: 1}}\nFan: {cost: 1}", "a.yaml:2: .*under `functions`"),
        ("a.yaml", "[Fan]", "must map names"),
        ("a.pdf", "x", "attributes are a table"),
    ],
    ids=brief,
)
def test_refusals(load, write, name, content, message):
    with pytest.raises(InputError, match=message):
        load(MODEL, attributes=write(name, content))


def test_only_what_remains_is_called_assumed(load, caplog):
    given = {"* -- *": {"rate": 1}, "B": {"cost": 5}, "D": {"cost": 5}}
    model = load("A B\nB C\nD E\n", ".edges", sources="A", attributes=given)
    assert "Assumed: cost 1 for 2 nodes." in caplog.text
    assert fpsearch.check(model).assumptions == (
        "cost 1 for 2 nodes",
        "probability 0 for 3 functions",
        "cost 0 for 2 functions",
    )


def test_what_an_attribute_misses_is_said(load, caplog):
    given = {"types": {"pump": {"cost": 1}}, "functions": {"C": {"fails_when": "all"}}}
    load("name,type,breakers\nA,pump,\nB,Pump,\nC,,A+B\n", ".csv", attributes=given)
    assert "leaves out the type 'Pump'" in caplog.text
    assert "does nothing in function 'C'" in caplog.text
