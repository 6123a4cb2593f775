"""Tests the reader of files that join several networks."""

import re
from pathlib import Path

import pytest

import fpsearch
from fpsearch import InputError
from tests.formats.test_networks import WATER
from tests.support.formats import brief

TOWN = """name: Town
networks:
  power:
    nodes: nodes.csv
    edges: lines.csv
    node_columns: {id: Asset, cost: Homes}
    sources: {column: Role, is: plant}
    attributes: {types: {link: {probability: 0.2}}}
  water: {file: water.inp, tank_sources: false}
dependencies:
  file: needs.csv
  fails_when: all
"""


NEEDS = "Power:2,water:link:P\npower:West,water:link:P\n"


def write_town(folder):
    (folder / "nodes.csv").write_text(
        "Asset,Name,Role,Homes\n1,Plant,plant,0\n2,East,station,30\n3,West,station,20\n"
    )
    (folder / "lines.csv").write_text("from,to\n1,2\n1,3\n")
    (folder / "water.inp").write_text(WATER)
    (folder / "needs.csv").write_text("from,to\n" + NEEDS)


@pytest.fixture
def town(write, load, tmp_path):
    write_town(tmp_path)

    def town(text=TOWN, needs=NEEDS, **options):
        write("needs.csv", "from,to\n" + needs)
        return load(text, **options)

    return town


def test_a_failure_crosses_networks(town):
    model = town(attributes={"types": {"water:pipe": {"probability": 0}}})
    assert fpsearch.propagate(model, "power:Plant -- East").impact == 30
    worst = fpsearch.search(model, max_order=2).worst
    assert (worst.impact, worst.probability) == (55.3, pytest.approx(0.04))
    assert "probability 0.01 for 1 link" in fpsearch.check(model).assumptions


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("is: plant", "is: plnat", "yaml:7: .*did you mean 'plant'"),
        ("column: Role", "column: Rolle", "yaml:7: .*did you mean 'Role'"),
        ("is: plant", "above: 0", "nodes.csv:2: Role must be a number"),
        ("{column: Role, is: plant}", "[9]", "yaml:7: .*unknown node '9'"),
        ("{column: Role, is: plant}", "{column: Homes, above: 99}", "yaml:7: no node"),
        ("cost: Homes", "cost: People", "nodes.csv: .*a column 'People'"),
        ("edges: lines.csv", "edges: gone.csv", "gone.csv: cannot be read"),
        ("edges: lines.csv", "egdes: lines.csv", "yaml:5: .*did you mean 'edges'"),
        ("{link:", "{cable:", "yaml:8: unknown type 'cable'"),
        ("water.inp", "model.yaml", "cannot be a network of another"),
        ("water: {", "power: {", "yaml:9: duplicate key"),
        ("fails_when: all", "fails_when: most", "yaml:12: "),
        ("name: Town", "p0: 7", "yaml:1: p0"),
    ],
    ids=brief,
)
def test_refusals(town, old, new, message):
    with pytest.raises(InputError, match=message):
        town(TOWN.replace(old, new))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("gas:1,power:2", "unknown network 'gas'"),
        ("power:7,power:2", "'power:7'"),
        ("water:node:9,power:2", "no path"),
    ],
)
def test_bad_dependencies(town, row, message):
    with pytest.raises(InputError, match=f"needs.csv:2: .*{message}"):
        town(needs=row + "\n")


def test_the_manuals_shelby_equals_its_separate_conversion(outside_models, load):
    page = (Path(__file__).parents[2] / "docs/networks.md").read_text(encoding="utf-8")
    text = re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1].replace("shelby/", f"{outside_models}/shelby/")

    def meaning(model):
        def plain(names):
            return frozenset(name.replace("link:", "link") for name in names)

        return {
            plain([name]): (
                f.probability,
                f.cost,
                plain(f.supplied_by),
                [(plain(m), k) for m, k in f.rules()],
            )
            for name, f in model.functions.items()
        }

    assert meaning(load(text)) == meaning(fpsearch.load(outside_models / "converted/shelby.json"))


def test_a_name_that_is_another_nodes_id(town, write):
    write("nodes.csv", "Asset,Name,Role,Homes\n1,Plant,plant,0\n2,3,station,30\n3,West,station,20\n")
    with pytest.raises(InputError, match="one node's name and another's id"):
        town(needs="power:3,water:link:P\n")
    assert town(needs="power:id:3,water:link:P\n").functions["water:link:P"].parents == ("power:West",)


def test_a_default_holds_only_where_it_has_a_meaning(town):
    defaults = "defaults: {tank_sources: false, sources: {column: Homes, above: 99}}\n"
    assert town(defaults + TOWN.replace(", tank_sources: false", "")) == town()
