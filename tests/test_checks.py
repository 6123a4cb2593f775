from itertools import chain, product

from hypothesis import given

import fpsearch
from fpsearch import FunctionModel
from tests.support.strategies import models


def warned(functions, **header):
    return {(w.kind, *w.functions) for w in fpsearch.check(FunctionModel(functions, **header)).warnings}


@given(models(largest=7))
def test_loops_are_the_functions_that_reach_each_other(functions):
    reach = {
        (tail, name)
        for name, f in functions.items()
        for tail in [*f.get("parents", ()), *f.get("supplied_by", ()), *chain(*f.get("breakers", ()))]
    }
    for via, one, other in product(functions, repeat=3):
        if {(one, via), (via, other)} <= reach:
            reach.add((one, other))
    expected = {tuple(b for b in functions if {(a, b), (b, a)} <= reach) for a in functions} - {()}
    assert {loop.functions for loop in fpsearch.check(FunctionModel(functions)).loops} == expected


def test_kinds_of_loop():
    model = FunctionModel(
        {
            **{"source": {}, "a": {"supplied_by": ["source", "b"]}, "b": {"supplied_by": "a"}},
            **{"c": {"parents": "d"}, "d": {"parents": ["c", "a"]}},
            **{"e": {"parents": "f"}, "f": {"supplied_by": "e"}},
        }
    )
    findings = fpsearch.check(model)
    assert findings.loops == (("supply", ("a", "b")), ("breaker", ("c", "d")), ("mixed", ("e", "f")))
    assert (findings.functions, findings.dependencies, findings.supply_links, findings.sources) == (
        7,
        4,
        4,
        2,
    )


def test_a_breaker_is_dead_only_if_no_scenario_fires_it():
    functions = {
        "weak": {"rate": 1e-6, "cost": 1},
        "solid": {},
        "fed": {"supplied_by": "weak"},
        "fine": {"parents": ["weak", "fed", "solid"], "fails_when": 2, "breakers": [["weak", "fed"]]},
        "vote": {"parents": ["weak", "solid"], "fails_when": "all"},
        "either": {"parents": ["weak", "solid"]},
        "itself": {"probability": 0.1, "breakers": [["weak", "itself"]]},
    }
    assert warned(functions) == {
        ("dead breaker", "vote", "solid"),
        ("dead breaker", "either", "solid"),
        ("dead breaker", "itself"),
    }


def test_other_likely_mistakes():
    functions = {
        "Feed pump": {"probability": 1, "cost": 1},
        "feed  Pump": {},
        "own rule": {"parents": "Feed pump", "fails_when": 2},
        "inherited rule": {"parents": "Feed pump", "type": "vote"},
    }
    assert warned(functions, types={"vote": {"fails_when": 2}}) == {
        ("certain failure", "Feed pump"),
        ("look-alike names", "Feed pump", "feed  Pump"),
        ("tied to nothing", "feed  Pump"),
        ("too few parents", "own rule"),
    }
    assert warned({"a": {}}) == {("no probability",), ("no cost",)}


def test_a_stated_zero_is_no_assumption():
    model = FunctionModel(
        {"a": {"type": "sub"}, "b": {"rate": 1, "cost": 0}, "c": {"parents": ["a", "b"]}},
        types={"base": {"probability": 0}, "sub": {"type": "base"}},
    )
    findings = fpsearch.check(model)
    assert findings.assumptions == (
        "probability 0 for 1 function",
        "cost 0 for 2 functions",
        "fails_when any for 1 function",
    )
    assert list(findings.to_frame()["level"]).count("assumption") == 3


def test_a_fault_tree_is_described_in_its_own_nouns():
    tree = fpsearch.FaultTree({"top": "pump"}, {"pump": 0.1}, {}, frozenset())
    assert repr(fpsearch.check(tree)) == "<Findings: 1 gate, 1 basic event, 0 warnings>"
