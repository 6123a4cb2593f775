"""Tests how the capacities, demands and reactances of a MATPOWER case are read."""

import math

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.model.physics import FLOW_KEYS, best_physics
from tests.support.formats import warnings_of


def case(branch="0.5 0 50 60 0 0", more="", buses="3 1 7", pmax="90"):
    """Returns a case of three buses. `branch` has x, b, the three ratings and the tap of the first branch."""
    return (
        f"function mpc = three\nmpc.baseMVA = 100; mpc.bus = [1 3 0; 2 1 20; {buses}];\n"
        f"mpc.gen = [1 0 0 0 0 1 100 1 {pmax} 0];\n"
        f"mpc.branch = [1 2 0 {branch} 0 1; 2 3 0 -0.1 0 0 0 0 1.1 0 1; 3 3 0 1 0 0 0 0 0 0 1];\n{more}"
    )


def connectivity_of(model):
    return {name: function[: -len(FLOW_KEYS)] for name, function in model.functions.items()}


def test_limits_loads_and_reactances(load):
    model = load(case(buses="3 1 -7"), ".m")
    functions = model.functions
    assert (model.physics, model.unit) == ("connectivity", "MW")
    branches = [
        (functions[f"branch:{row}"].capacity, functions[f"branch:{row}"].reactance) for row in (1, 2, 3)
    ]
    assert branches == [(50, 0.5), (math.inf, -0.11), (math.inf, None)]
    assert (functions["gen:1"].capacity, functions["bus:2"].demand, functions["bus:3"].infeed) == (90, 20, 7)


@pytest.mark.parametrize("pmax", ["0", "Inf", "1e300"])
def test_a_generator_without_a_limit(load, pmax):
    assert load(case(pmax=pmax), ".m", physics="dc").functions["gen:1"].capacity == math.inf


@pytest.mark.parametrize(
    ("ratings", "rating", "capacity", "falls_back"),
    [
        ("50 60 70", "c", 70, False),
        ("50 60 0", "c", 60, True),
        ("50 0 70", "b", 50, True),
        ("0 60 70", "a", math.inf, False),
        ("Inf pi -1", "a", math.inf, False),
        ("100/4 0 0", "a", 25, False),
    ],
)
def test_ratings(load, ratings, rating, capacity, falls_back):
    model = load(case(f"0.5 0 {ratings} 0"), ".m", rating=rating, physics="dc")
    assert model.functions["branch:1"].capacity == capacity
    assert ("next lower rating for 1 branch" in str(fpsearch.check(model).assumptions)) == falls_back


@pytest.mark.parametrize(
    ("limits", "suppliers", "capacities"),
    [
        ("10 50", ("bus:3",), (50, None)),
        ("-50 -10", ("bus:1",), (50, None)),
        ("-50 50", ("bus:3", "bus:1"), (50, None)),
        ("-Inf 50", ("bus:3", "bus:1"), (50, math.inf)),
    ],
)
def test_dc_lines(load, limits, suppliers, capacities):
    line = load(case(more=f"mpc.dcline = [3 1 1 0 0 0 0 1 1 {limits}];"), ".m").functions["dcline:1"]
    assert (line.supplied_by, (line.capacity, line.reverse_capacity)) == (suppliers, capacities)


FROM_OHMS = """Vbase = mpc.bus(1, BASE_KV) * 1e3; Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);"""


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (FROM_OHMS, (50, 0.5)),
        ("mpc.branch(:, BR_X) = mpc.branch(:, BR_X) / 2;", (50, 0.25)),
        ("mpc.branch(:, 6:8) = 1.1 * mpc.branch(:, 6:8);", (55, 0.5)),
        ("mpc.branch(:, RATE_A) = 0;", (math.inf, 0.5)),
        ("mpc.branch(:, 6) = mpc.branch(:, 6) * 2; mpc.branch(:, 6) = 9;", (9, 0.5)),
        ("mpc.branch(1, RATE_B) = 1;", (50, 0.5)),
    ],
)
def test_code_that_is_followed(load, code, expected):
    branch = load(case(more=code), ".m", physics="dc").functions["branch:1"]
    assert (branch.capacity, branch.reactance) == expected


@pytest.mark.parametrize(
    ("text", "line", "refused"),
    [
        (case("NaN 0 50 0 0 0"), 4, "dc"),
        (case("Inf 0 50 0 0 0"), 4, "dc"),
        (case("2*pi 0 50 0 0 0"), 4, "dc"),
        (case("0.5 0 50 0 0 -1"), 4, "dc"),
        (case("0.5 0 -50 0 0 0"), 4, "capacity"),
        (case("0.5 0 sqrt(3) 0 0 0"), 4, "capacity"),
        (case(more="mpc.branch(1, BR_X) = 2;"), 5, "dc"),
        (case(more="z = [1; 2; 3]; mpc.branch(:, 4) = mpc.branch(:, 4) ./ z;"), 5, "dc"),
        (case(more="z = 2; z(2) = 3; mpc.branch(:, 4) = mpc.branch(:, 4) ./ z;"), 5, "dc"),
        (case(more="mpc.branch(:, 4) = mpc.branch(:, 4) * 2 + 1;"), 5, "dc"),
        (case(more="mpc.branch(:, 4) = mpc.branch(:, 4) * 0;"), 5, "dc"),
        (case(more="mpc.branch(:, 6) = mpc.branch(:, 6) * mpc.baseMVA^2;"), 5, "capacity"),
        (case(more="if tight, mpc.branch(:, RATE_A) = 5; end"), 5, "capacity"),
    ],
    ids=range(13),
)
def test_what_cannot_be_read_is_left_out_or_refused(load, text, line, refused):
    model = load(text, ".m")
    assert connectivity_of(model) == connectivity_of(load(case(), ".m"))
    assert best_physics(model.functions) == ("capacity" if refused == "dc" else "connectivity")
    assert f":{line}: " in warnings_of(model)
    with pytest.raises(InputError, match=rf"model\.m:{line}: physics {refused} cannot be used"):
        load(text, ".m", physics=refused)


def test_an_island_without_a_generator_is_left_out_under_every_physics(load):
    model = load(case(buses="3 1 7; 4 1 5; 5 1 -5"), ".m", physics="dc")
    assert "no path to a source, with a cost of 5: bus:4, bus:5" in warnings_of(model)
