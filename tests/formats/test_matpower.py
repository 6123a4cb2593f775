"""Tests how the sources, loads, open branches and DC lines of a MATPOWER case are read."""

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.output.text.story import Story, headline
from tests.support.formats import brief, warnings_of


def shown(result):
    return result._repr_html_()


def case(generators=((1, 1, 90, 0),), branches=((1, 2, 1), (2, 3, 1)), more="", third="1 7"):
    """Returns a case of three buses.

    A generator is (bus, status, Pmax, Pmin), a branch (from, to, status).
    """
    gen = "; ".join(f"{bus} 0 0 0 0 1 100 {status} {most} {least}" for bus, status, most, least in generators)
    branch = "; ".join(f"{one} {other} 0 0 0 0 0 0 0 0 {status}" for one, other, status in branches)
    return (
        f"function mpc = three\nmpc.bus = [1 3 0; 2 1 20; 3 {third}];\n"
        f"mpc.gen = [{gen}];\nmpc.branch = [{branch}];\n{more}"
    )


@pytest.mark.parametrize(
    ("generators", "sources", "costs"),
    [
        ([(1, 1, 90, 0), (2, 1, 0, -30), (2, 1, 0, -5), (3, 0, 0, -9)], ["gen:1"], [0, 55, 7]),
        ([(1, 1, 90, 0), (3, 1, -2, -4)], ["gen:1"], [0, 20, 11]),
        ([(1, 1, 90, 0), (3, 1, 0.01, -4)], ["gen:1", "gen:2"], [0, 20, 7]),
        ([(1, 1, 0, 0), (2, 1, 0, 0), (3, 1, 5, 0)], ["gen:1", "gen:3"], [0, 20, 7]),
        ([(1, 1, 0, 0), (1, 1, 5, 0)], ["gen:2"], [0, 20, 7]),
        ([(1, 1, 0, 0), (1, 0, 5, 0)], ["gen:1"], [0, 20, 7]),
        ([(1, 0, 0, 0), (3, 1, 5, 0)], ["gen:2"], [0, 20, 7]),
        ([(1, 1, 0, -8), (1, 1, 0, 0)], ["gen:2"], [8, 20, 7]),
        ([(1, 1, 0, -9999)], ["gen:1"], [0, 20, 7]),
    ],
    ids=brief,
)
def test_sources_and_dispatchable_loads(load, generators, sources, costs):
    functions = load(case(generators), ".m").functions
    assert [name for name in functions if name.startswith("gen:")] == sources
    assert [functions[f"bus:{number}"].cost for number in (1, 2, 3)] == costs


def test_a_dispatchable_load_is_converted_and_stands_beside_a_negative_load(load):
    more = "mpc.gen(:, PMAX:PMIN) = mpc.gen(:, PMAX:PMIN) / 1e3;"
    model = load(case([(1, 1, 0, 0), (3, 1, 0, -4000)], more=more, third="1 -7"), ".m")
    assert model.functions["bus:3"].cost == 4
    assumptions = fpsearch.check(model).assumptions
    assert "a demand of -Pmin for 1 dispatchable load" in assumptions
    assert "unlimited supply from gen:1 at the reference bus, despite Pmax 0" in assumptions


def test_code_may_change_pmin_where_no_generator_could_be_a_load(load):
    assert load(case(more="mpc.gen(:, PMIN) = 0;"), ".m") == load(case(), ".m")


def test_a_dispatchable_load_needs_a_size(load):
    with pytest.raises(InputError, match=":3: gen:2 is a dispatchable load without a size"):
        load(case([(1, 1, 9, "-Inf"), (3, 1, 0, "-Inf")]), ".m")


@pytest.mark.parametrize(
    ("status", "least", "most", "suppliers"),
    [
        (1, 0, 50, ("bus:1",)),
        (1, 10, 50, ("bus:1",)),
        (1, -50, 50, ("bus:1", "bus:3")),
        (1, "-Inf", "Inf", ("bus:1", "bus:3")),
        (1, -50, 0, ("bus:3",)),
        (1, 0, 0, None),
        (0, -50, 50, None),
    ],
)
def test_a_dc_line_runs_the_way_that_its_limits_allow(load, status, least, most, suppliers):
    model = load(case(more=f"mpc.dcline = [1 3 {status} 0 0 0 0 1 1 {least} {most}];"), ".m")
    line = model.functions.get("dcline:1")
    assert (line and line.supplied_by) == suppliers
    assert line is None or line.probability == 0.01
    assert fpsearch.propagate(model, ["branch:1"]).impact == (0 if "bus:1" in (suppliers or ()) else 27)
    assert ("allow no flow" in warnings_of(model)) == (least == most)


def test_open_branches(load):
    text = case(branches=[(1, 2, 1), (1, 2, 0), (2, 3, 0)], third="4 7")
    model = load(text, ".m")
    assert model.functions["bus:2"].supplied_by == ("branch:1",)
    assert "no supply through 1 open branch (see --closed-links)" in fpsearch.check(model).assumptions
    assert ":2: left out a load of 7 MW at 1 isolated bus (type 4): bus:3" in warnings_of(model)
    assert load(text, ".m", closed_links="available").functions["bus:2"].supplied_by == (
        "branch:1",
        "branch:2",
    )
    with pytest.raises(InputError, match="--demand has no meaning for a MATPOWER case"):
        load(text, ".m", demand="base")


def test_people_see_the_buses_of_a_row_and_programs_only_its_name(load):
    model = load(case(), ".m")
    ranking = fpsearch.search(model, max_order=1, protect=["gen:1"])
    assert ranking.worst.primary == ("branch:1",)
    assert "buses" not in str(ranking.to_dict()["scenarios"])
    assert "Worst case: branch:1 (buses 1-2)" in shown(ranking)
    assert "branch:2 (buses 2-3)" in shown(ranking)
    assert "branch:1 (buses 1-2)" in headline(ranking)
    assert Story.of(ranking, ranking.worst).reasons()["bus:3"].endswith("loss of branch:1 (buses 1-2)")
    assert "gen:1 (bus 1)" in shown(fpsearch.propagate(model, ["gen:1"]))
    assert "branch:2 (buses 2-3)" in shown(fpsearch.criticality(model, max_order=1))


def test_a_case_among_several_utilities(load, write):
    write("grid.m", case(branches=[(1, 2, 1), (2, 3, 1), (1, 3, 0)]))
    document = "defaults: {demand: base}\nnetworks:\n  power: {file: grid.m}\n"
    model = load(document)
    assert "power:branch:2 (buses 2-3)" in shown(fpsearch.search(model, max_order=1))
    assert (
        "in power, no supply through 1 open branch (see --closed-links)" in fpsearch.check(model).assumptions
    )
    assert "power:branch:3" in load(document, closed_links="available").functions
    with pytest.raises(InputError, match="--demand has no meaning for any of these networks"):
        load(document, demand="base")
    with pytest.raises(InputError, match=r":3: demand has a meaning only for a file that ends in \.inp"):
        load(document.replace("grid.m", "grid.m, demand: base"))


def test_a_study_of_a_case_shows_the_buses(load, write):
    write("grid.m", case())
    study = load("model: grid.m\nconditions:\n  dark: {when: 'bus:3', severity: MAJ}\n")
    assert "branch:2 (buses 2-3)" in shown(fpsearch.search(study, max_order=1))


TWO_LINES = """mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 9 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 100 1 50 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360; 1 2 0 0.1 0 0 0 0 0 0 0 -360 360];
"""


@pytest.mark.parametrize(
    "code", ["format long", "format short g", "warning off all", "tic", "close all", "clear k", "mpc.bus"]
)
def test_a_statement_that_changes_nothing_is_accepted(load, code):
    assert load(f"{TWO_LINES}{code}\n", ".m") == load(TWO_LINES, ".m")


@pytest.mark.parametrize("code", ["clear", "clear mpc", "clear all", "format_case", "load other"])
def test_a_command_that_may_change_the_case_is_refused(load, code):
    with pytest.raises(InputError, match=r":4: .*may change the case"):
        load(f"{TWO_LINES}{code}\n", ".m")


def test_an_open_branch_is_named_as_such_and_cut_sets_show_buses(load):
    model = load(TWO_LINES, ".m")
    with pytest.raises(InputError, match="an open branch in the file; --closed-links available"):
        fpsearch.propagate(model, ["branch:2"])
    assert "branch:1 (buses 1-2)" in fpsearch.cutsets(model, target="bus:2")._repr_html_()
