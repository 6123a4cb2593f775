"""Tests Data-Flow as people type it, and the refusal of LaBRI's dialect, which only looks like it."""

import re

import pytest

import fpsearch
from fpsearch import InputError
from tests.support.formats import brief

PLAIN = """domain Mode = {up, down};
node Pump
  flow feed : bool : in; lift : bool : out; spare : bool : out;
  state mode : Mode; runs : int;
  event stop;
  init mode := up, runs := 0;
  trans (mode = up) and not false |- stop -> mode := down;
  assert lift = (if mode = up then feed else false); spare = case {lift : false, else true};
  extern law <event stop> = exponential(0.01);
edon
node Plant
  sub p, q : Pump;
  assert p.feed = true; q.feed = true or p.spare;
  extern predicate dry = <term(not p.lift and not q.lift)>;
edon
"""
KEYWORDS = re.compile(
    r"\b(domain|node|flow|bool|in|out|state|int|event|init|trans|and|or|not|false|true|assert|if|then|else|case"
    r"|extern|law|exponential|edon|sub|predicate|term)\b"
)


@pytest.mark.parametrize(
    "text",
    [
        KEYWORDS.sub(lambda word: word[0].upper(), PLAIN),
        KEYWORDS.sub(lambda word: word[0].title(), PLAIN),
        re.sub(r"; (?=\w)", ", ", PLAIN),
    ],
    ids=["upper", "title", "commas"],
)
def test_capitals_and_commas_mean_the_same(load, text):
    model = load(text, ".alt")
    assert model == load(PLAIN, ".alt")
    assert fpsearch.probability(model, mission_time=100).probability == pytest.approx(0.6321206**2)


@pytest.mark.parametrize(
    "names",
    [
        {"mode": "State", "feed": "Flow", "stop": "Init", "Pump": "AND", "Plant": "Node", "p": "Sub"},
        {"up": "TRUE", "down": "FALSE", "Mode": "Bool", "lift": "Not", "stop": "Event", "q": "Link"},
    ],
)
def test_a_declared_name_is_no_keyword(load, names):
    model = load(re.sub(r"\w+", lambda word: names.get(word[0], word[0]), PLAIN), ".alt")
    assert fpsearch.probability(model, mission_time=100).probability == pytest.approx(0.6321206**2)


@pytest.mark.parametrize(
    "line",
    [
        "node T sub valves : Valve[4]; edon",
        "node T flow level : bool[2]; edon",
        "domain Pair = struct left, right : bool; tcurts;",
        "sort Token; node T edon",
        "sig next : bool -> bool;",
        "node T param size : [0, 3]; edon",
        "node T event slow < fast; edon",
        "node T event e; sync <e, a.go?, b.go?>; edon",
        "node T event e; sync <e, a.go, b.go> max; edon",
        "node T flow a, b : bool; assert a != b; edon",
        "node T flow a, b : bool; assert (a | b); edon",
    ],
    ids=brief,
)
def test_the_dialect_of_labri_is_named(load, line):
    with pytest.raises(InputError, match=r"model\.alt:2:\d+: .*LaBRI's dialect") as refusal:
        load(f"// A remark\n{line}", ".alt")
    assert len(refusal.value.diagnostics) == 1


def test_a_slip_is_not_blamed_on_the_dialect(load):
    with pytest.raises(InputError, match="expected ':='") as refusal:
        load(PLAIN.replace("runs := 0", "runs 0").replace(": int", ": [0, 2]"), ".alt")
    assert "LaBRI" not in str(refusal.value)


PUMP = "node Pump flow i, o : bool; state ok : bool; init ok := true; assert o = (i and ok); edon\n"


@pytest.mark.parametrize(
    "assertion",
    ["P.o = not lost", "P.o = Q.i", "if lost then P.o = false", "lost = P.o; lost = Q.o", "P.ok = lost"],
)
def test_an_equation_that_can_only_be_a_constraint_is_refused(load, assertion):
    with pytest.raises(InputError, match=r"model\.alt:2:\d+: .*LaBRI's dialect"):
        load(f"{PUMP}node Main sub P, Q : Pump; flow lost : bool; assert {assertion}; edon", ".alt")


def test_one_node_may_define_a_flow_case_by_case(load):
    assertion = "P.i = true; if P.o then lost = false; if not P.o then lost = true"
    assert load(f"{PUMP}node Main sub P : Pump; flow lost : bool; assert {assertion}; edon", ".alt")
