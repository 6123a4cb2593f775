"""Tests the demands of an EPANET file, and which of its links carry water."""

import itertools

import pytest

import fpsearch
from fpsearch import InputError
from tests.support.formats import brief, warnings_of

SPUR = """[JUNCTIONS]
 A 0 {demand}
[RESERVOIRS]
 R 90
[PIPES]
 Main R A 100 300 120
[PATTERNS]
 Day 1 2
 Low 0.25 0.25
 Day 3 6
[OPTIONS]
 Units LPS
{more}
[TIMES]
 Duration 3
[END]
"""
DEMANDS = [
    ("10", "", 10),
    ("10 Day", "", 30),
    ("10", "Pattern Day", 30),
    ("10 Low", "Pattern Day", 2.5),
    ("10", "[PATTERNS]\n1 2 6", 40),
    ("10", "Pattern Low\n[PATTERNS]\n1 2 6", 2.5),
    ("10", "Pattern Gone\n[PATTERNS]\n1 2 6", 10),
    ("10 Day", "Demand Multiplier 1.5\nDemand Model DDA", 45),
    ("10", "Demand Multiplier 1.5\n[DEMANDS]\nMULTIPLY 2", 20),
    ("10 Day", "[DEMANDS]\nA 4", 4),
    ("10", "Pattern Low\n[DEMANDS]\nA 4\nA 2 Day ;School\nA -1 Day\nR 9", 4),
    ("-10 Back", "[PATTERNS]\nBack -2", 20),
    ("10 Back", "[PATTERNS]\nBack -2", 0),
]
"""Each case has the demand of A, further lines from [OPTIONS] on, and the cost of A."""

TIE = """[JUNCTIONS]
 A 0 0
 B 0 10
[RESERVOIRS]
 High 90
 Low 20
[PIPES]
 Main High A 100 300 120
 Spare Low B 100 100 120
[PATTERNS]
 Never 0 0
 Later 0 1
{link}
{more}
[OPTIONS]
 Units LPS
[TIMES]
 Duration 3
[END]
"""
PIPE = "[PIPES]\nL {} 100 100 120"
PUMP = "[CURVES]\nC 10 20\n[PUMPS]\nL {} HEAD C"
PRV = "[VALVES]\nL {} 100 PRV 50"
RULE = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\n"
LINKS = [
    (PIPE, "", "both"),
    (PIPE + " Closed", "", "none"),
    (PIPE + " 0 closed", "", "none"),
    (PIPE + " 0 CV", "", "forward"),
    (PIPE, "[STATUS]\nL Closed", "none"),
    (PIPE, "[STATUS]\nK Lz Closed", "none"),
    (PIPE, "[STATUS]\nL Closed\nL Open", "both"),
    (PIPE + " Closed", "[STATUS]\nL Open", "both"),
    (PIPE + " Closed", "[STATUS]\nL 1", "none"),
    (PIPE + " Closed", "[CONTROLS]\nLINK L OPEN AT TIME 2", "both"),
    (PIPE + " Closed", "[CONTROLS]\nLINK L 1 AT TIME 2", "both"),
    (PIPE + " Closed", "[CONTROLS]\nLINK L CLOSED AT TIME 2", "none"),
    (PIPE, "[CONTROLS]\nLINK L CLOSED AT TIME 0:00", "none"),
    (PIPE, "[CONTROLS]\nLINK L OPEN AT TIME 2\nLINK L CLOSED AT TIME 0", "both"),
    (PIPE + " Closed", RULE + "THEN PIPE L STATUS IS OPEN", "both"),
    (PIPE + " Closed", RULE + "THEN PIPE Main STATUS IS OPEN\nAND LINK L STATUS = OPEN", "both"),
    (PIPE + " Closed", RULE + "AND PIPE L STATUS IS OPEN\nTHEN PIPE Main STATUS IS OPEN", "none"),
    (PUMP, "", "forward"),
    (PUMP + " SPEED 0", "", "none"),
    (PUMP + " SPEED 0", "[STATUS]\nL Open", "forward"),
    (PUMP, "[STATUS]\nL 0", "none"),
    (PUMP + " PATTERN Never", "", "none"),
    (PUMP + " PATTERN Later", "[STATUS]\nL Closed", "forward"),
    (PUMP, "[STATUS]\nL Closed\n" + RULE + "THEN PUMP L SETTING IS 0.9", "forward"),
    (PRV, "", "forward"),
    (PRV, "[STATUS]\nL Open", "both"),
    (PRV.replace("PRV", "PSV"), "[STATUS]\nL Open", "both"),
    (PRV, "[STATUS]\nL Closed", "none"),
    (PRV, "[STATUS]\nL Open\nL 40", "forward"),
    (PRV, "[STATUS]\nL Closed\n[CONTROLS]\nLINK L 40 AT TIME 2", "forward"),
    (PRV, "[STATUS]\nL Closed\n[CONTROLS]\nLINK L OPEN AT TIME 2", "both"),
    (PRV, "[STATUS]\nL Closed\n" + RULE + "THEN VALVE L STATUS IS ACTIVE", "none"),
    (PRV.replace("PRV", "TCV"), "", "both"),
    (PRV.replace("PRV", "FCV"), "[STATUS]\nL Closed", "none"),
]
"""Each case has the link L, the lines that operate it, and the directions in which it carries water."""


def directions(model):
    if "link:L" not in model.functions:
        return "none"
    return "both" if "node:B" in model.functions["link:L"].supplied_by else "forward"


@pytest.fixture
def simulate(tmp_path):
    """Returns a function that gives the flow in a link at each step of EPANET's own simulation."""
    toolkit = pytest.importorskip("wntr.epanet.toolkit")

    def flows(text, link):
        (tmp_path / "peer.inp").write_text(text)
        epanet = toolkit.ENepanet()
        epanet.ENopen(*(str(tmp_path / f"peer.{ending}") for ending in ("inp", "rpt", "bin")))
        epanet.ENopenH()
        epanet.ENinitH(0)
        found = []
        while not found or epanet.ENnextH():
            epanet.ENrunH()
            found.append(epanet.ENgetlinkvalue(epanet.ENgetlinkindex(link), 8))
        epanet.ENcloseH()
        epanet.ENclose()
        return found

    return flows


@pytest.mark.parametrize(("demand", "more", "cost"), DEMANDS, ids=brief)
def test_a_junction_costs_its_mean_demand(load, simulate, demand, more, cost):
    text = SPUR.format(demand=demand, more=more)
    assert load(text, ".inp").functions["node:A"].cost == cost
    flows = simulate(text, "Main")
    assert max(sum(flows) / len(flows), 0) == pytest.approx(cost, rel=1e-4)


def test_the_base_demand_needs_no_pattern(load):
    model = load(SPUR.format(demand="10 Gone", more="Demand Multiplier 2"), ".inp", demand="base")
    assert model.functions["node:A"].cost == 10
    assert "cost = base demand in LPS for 1 junction" in fpsearch.check(model).assumptions


@pytest.mark.parametrize(("link", "more", "expected"), LINKS, ids=brief)
def test_a_link_carries_what_it_does_in_epanet(load, simulate, link, more, expected):
    forward, backward = (TIE.format(link=link.format(ends), more=more) for ends in ("A B", "B A"))
    assert directions(load(forward, ".inp")) == expected
    assert directions(load(forward, ".inp", closed_links="available")) != "none"
    assert (max(simulate(forward, "L")) > 0.1) == (expected != "none")
    assert (min(simulate(backward, "L")) < -0.1) == (expected == "both")


@pytest.mark.parametrize(
    ("link", "more", "expected"),
    [
        (PRV, "[STATUS]\nL Open\n[CONTROLS]\nLINK L 40 AT TIME 2", "forward"),
        (PRV, "[CONTROLS]\nLINK L OPEN AT TIME 2", "forward"),
        (PRV, "[STATUS]\nL Active", "forward"),
        (PIPE + " CV", "[STATUS]\nL Open", "forward"),
        (PIPE + " Closed", "[CONTROLS]\nLINK L OPEN AT TIME 2 DISABLED", "none"),
        (PIPE + " Closed", RULE + "THEN PIPE L STATUS IS OPEN\nDISABLED", "none"),
    ],
    ids=brief,
)
def test_a_direction_that_cannot_be_relied_on_does_not_count(load, link, more, expected):
    assert directions(load(TIE.format(link=link.format("A B"), more=more), ".inp")) == expected


def test_a_range_of_numbers_in_status(load):
    pipes = "\n".join(f"{number} A B 100 100 120" for number in (8, 9, 10, 11, 90))
    model = load(TIE.format(link=f"[PIPES]\n{pipes}", more="[STATUS]\n9 11 Closed"), ".inp")
    assert model.functions["node:B"].supplied_by == ("link:Spare", "link:8", "link:90")


def test_results_say_how_closed_links_were_taken(load):
    def assumed(more, **options):
        text = TIE.format(link=PIPE.format("A B") + " Closed", more=more)
        return fpsearch.check(load(text, ".inp", **options)).assumptions

    assert "service is lost only by disconnection" in assumed("")
    assert "no supply through 1 closed link (see --closed-links)" in assumed("")
    assert "supply through 1 closed link" in assumed("", closed_links="available")
    assert "supply through 1 switched link at all times" in assumed("[CONTROLS]\nLINK L OPEN AT TIME 2")


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ("[EMITTERS]\nA 0.5", ":14: the outflow of 1 emitter depends on pressure, and is in no cost: node:A"),
        ("[LEAKAGE]\nMain 0 0.1", ":14: the outflow of 1 leaking pipe"),
        ("[TANKS]\nT 9 1 1 4 10", ":14: a tank that starts empty is still a source"),
        ("[VALVES]\nV R A 100 FCV 0", ":14: a flow control valve counts as a path even if it is set to 0"),
        ("Pattern Gone", ":13: the default pattern 'Gone' is not defined"),
        (
            "[CONTROLS]\nLINK X OPEN AT TIME 1",
            ":14: this line is skipped, since the file defines no link 'X'",
        ),
    ],
    ids=brief,
)
def test_warnings(load, more, warning):
    assert warning in warnings_of(load(SPUR.format(demand=1, more=more), ".inp"))


def test_no_warning_for_what_changes_nothing(load):
    more = "Pattern 1\n[EMITTERS]\nA 0.0\n[TANKS]\nT 9 2 1 4 10"
    assert not warnings_of(load(SPUR.format(demand=1, more=more), ".inp"))


def test_quoted_ids(load):
    text = TIE.format(link=PIPE.format('"A" B'), more='[STATUS]\nL Closed\n[DEMANDS]\nB 2 "Late r"')
    text = (
        text.replace(" B ", ' "Mill  Lane" ').replace("\nB ", '\n"Mill  Lane" ').replace("\nL ", '\n"L 1" ')
    )
    mill = load(text.replace("Later", '"Late r"'), ".inp").functions["node:Mill  Lane"]
    assert (mill.cost, mill.supplied_by) == (1, ("link:Spare",))


def test_what_follows_the_end_is_not_read(load):
    text = SPUR.format(demand=1, more="")
    for end, padding in itertools.product([b"[END]", b" [end]\r\n"], [b"\0" * 9, b"\x1a\x1a", b"\xff\x81 x"]):
        assert load(text.encode().replace(b"[END]\n", end + padding), ".inp") == load(text, ".inp")


def test_a_file_without_an_end_is_read_with_a_warning(load):
    text = SPUR.format(demand=1, more="")
    model = load(text.removesuffix("[END]\n"), ".inp")
    assert model == load(text, ".inp")
    assert ":15: the file ends without [END]" in warnings_of(model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": "peak"}, "--demand must be mean or base, not 'peak'"),
        ({"closed_links": True}, "--closed-links must be closed or available, not True"),
    ],
)
def test_an_unknown_choice_is_refused(load, options, message):
    with pytest.raises(InputError, match=message):
        load(SPUR.format(demand=1, more=""), ".inp", **options)


OPERATED = TIE.format(link=PIPE.format("A B") + " Closed", more="[DEMANDS]\nB 10 Later")


@pytest.mark.parametrize(
    ("document", "prefix"),
    [
        ("networks:\n  w: {file: w.inp%s}\n", "w:"),
        ("model: {file: w.inp%s}\nconditions:\n  dry: {when: 'node:B', severity: MAJ}\n", ""),
    ],
    ids=["utilities", "study"],
)
def test_the_options_reach_a_network_that_another_file_names(load, write, document, prefix):
    def reading(keys, **options):
        loaded = load(document % keys, **options)
        functions = getattr(loaded, "model", loaded).functions
        return functions[f"{prefix}node:B"].cost, f"{prefix}link:L" in functions

    write("w.inp", OPERATED)
    keys = ", demand: base, closed_links: available"
    assert reading("") == (5, False)
    assert reading(keys) == (10, True)
    assert reading("", demand="base", closed_links="available") == (10, True)
    assert reading(keys, demand="mean", closed_links="closed") == (5, False)
    with pytest.raises(InputError, match=r"\.yaml:\d: --demand must be mean or base"):
        reading(", demand: peak")


def test_convert_takes_the_options(write, tmp_path):
    fpsearch.convert(write("w.inp", OPERATED), tmp_path / "w.json", demand="base", closed_links="available")
    saved = fpsearch.load(tmp_path / "w.json").functions["node:B"]
    assert (saved.cost, saved.supplied_by) == (10, ("link:Spare", "link:L"))
