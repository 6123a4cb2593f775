"""However a file is damaged, it loads or is refused: nothing but `InputError` comes out."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from tests.formats import test_fram, test_graphs, test_networks, test_simfia, test_tables
from tests.support import grid_files

FILLERS = [
    "",
    "",
    "\n",
    " ",
    "\t",
    *'",;|+[](){}<>=%#\\:.-0x',
    "nan",
    "1e999",
    "²",
    "end",
    "name",
    "[[1]]",
    "null",
]
SAMPLES = {
    ".csv": (test_tables.CLEAN, {}),
    ".tsv": ("from\tto\tid\tcost\tdirected\na\tb\t1\t2\tno\nb\tc\t2\t0,5\tyes\n", {"sources": "a"}),
    ".txt": ('from to\na b 1\nb "c d" {}\n', {}),
    ".inp": (test_networks.WATER, {}),
    ".m": (test_networks.GRID + "if k\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\nend", {}),
    ".gml": (test_graphs.GML, {"sources": "id:1"}),
    ".simfia": (test_simfia.TEXT, {"phase": "Dry season"}),
    ".graphml": (test_graphs.GRAPHML, {}),
    ".xfmv": (
        test_fram.xfmv([("a", {}), ("b", {"Input": "Any"})], [("Output", "x", 0), ("Input", "x", 1)]),
        {},
    ),
}


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(text))
        text = text[:start] + rng.choice(FILLERS) + text[start + rng.choice([0, 0, 1, 2, 9]) :]
    return text


def outcome(load, *arguments, **options):
    try:
        return bool(fpsearch.check(load(*arguments, **options)).to_dict())
    except InputError as error:
        return all(diagnostic.file for diagnostic in error.diagnostics)


@pytest.mark.parametrize("ending", SAMPLES)
@given(st.randoms(use_true_random=True))
def test_outside_formats(load, ending, rng):
    text, options = SAMPLES[ending]
    assert outcome(load, damaged(text, rng), ending, **options)


@pytest.mark.xdist_group("pypowsybl")
@pytest.mark.parametrize("seed", range(10))
def test_grids(load, seed):
    """Reading a grid is too slow for as many examples as Hypothesis would try."""
    assert outcome(load, damaged(grid_files.raw(35), random.Random(seed)), ".raw")
    assert outcome(load, damaged(grid_files.ucte(), random.Random(seed)), ".uct")


@pytest.mark.parametrize("ending", [".csv", ".graphml"])
@given(st.randoms(use_true_random=True))
def test_our_own_files(load, tmp_path, ending, rng):
    model = FunctionModel({"a": {"type": "t"}, "b": {"breakers": [["a"]]}}, types={"t": {"cost": 1}})
    fpsearch.save(model, path := tmp_path / f"own{ending}")
    assert outcome(load, damaged(path.read_text(), rng), ending)


@given(st.randoms(use_true_random=True), st.sampled_from(["sheet1", "sharedStrings", "workbook.xml"]))
def test_workbooks(load, rng, part):
    data = test_tables.workbook(one=[*test_tables.ROWS, ["D", test_tables.formula(1)]])
    data = test_tables.repacked(data, part, lambda xml: damaged(xml.decode(), rng).encode())
    assert outcome(load, data, ".xlsx")


@given(st.randoms(use_true_random=True))
def test_several_utilities(load, write, rng):
    write("n.csv", "id,x\n1,1\n2,0\n")
    write("e.csv", "from,to\n1,2\n")
    write("d.csv", "from,to\na:2,b:2\n")
    text = """defaults: {nodes: n.csv, edges: {file: e.csv}, node_columns: {cost: x}}
networks:
  a: {sources: {column: x, above: 0}, attributes: {types: {link: {rate: 1}}}}
  b: {sources: [1]}
dependencies: {file: d.csv, fails_when: 2}
"""
    assert load(text).functions["b:2"].parents == ("a:2",)
    assert outcome(load, damaged(text, rng))
