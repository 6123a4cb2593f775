"""Criticality, the report and `propagate` on fault trees with negations, against the truth table."""

from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.decisions.criticality import incumbents
from fpsearch.model.fault_tree import names_in
from fpsearch.worst_case.methods import naive
from tests.support.truth_tables import holding, trees

INTERLOCK = Path(__file__).parents[2] / "samples/stored/interlock.xml"

with_negations = trees(6).filter(lambda tree: tree.incoherent_gate is not None)
fewer = settings(max_examples=settings.default.max_examples // 3)


def impact_of(tree, events):
    return len(holding(tree, events) - set(tree.events) - tree.helpers)


def counting_sets(tree, down):
    """Returns each set of up to three events in which every member counts, with its impact."""
    possible = [name for name, probability in tree.events.items() if probability and name not in down]
    found = {}
    for order in range(4):
        for members in combinations(possible, order):
            impact = impact_of(tree, {*members, *down})
            if impact and all(impact_of(tree, {*members, *down} - {one}) < impact for one in members):
                found[members] = impact
    return found


@fewer
@pytest.mark.parametrize("is_guessed", [True, False])
@given(with_negations, st.sampled_from([(), ("e0",)]))
def test_criticality(both_ways, monkeypatch, is_guessed, tree, down):
    if is_guessed:
        monkeypatch.setattr(naive, "FEW_SETS", 0)
    else:
        monkeypatch.setattr(incumbents, "guess", lambda *_: None)
    result, sets = fpsearch.criticality(tree, max_order=3, failed=down), counting_sets(tree, down)
    assert (result.status, result.worst) == ("exact", max(sets.values(), default=0))
    for event in tree.events:
        row, others = result[event], [impact for members, impact in sets.items() if event not in members]
        assert row.worst == max(
            (impact for members, impact in sets.items() if event in members), default=None
        )
        assert row.alone == impact_of(tree, {event, *down})
        assert row.reduction == result.worst - max(others, default=0)
        if row.primary:
            assert row.adds == sets[row.primary] - impact_of(tree, {*row.primary, *down} - {event})
    assert {(result[gate].alone, result[gate].worst) for gate in tree.gates} == {(None, None)}


@given(with_negations, st.data())
def test_propagate_lists_what_holds_with_reasons_that_suffice(tree, data):
    steps = data.draw(st.dictionaries(st.sampled_from(list(tree.events)), st.integers(0, 3)))
    cascade, true = fpsearch.propagate(tree, steps), holding(tree, steps)
    assert (sorted(cascade.failed), cascade.impact) == (sorted(true), impact_of(tree, steps))
    step_of = {failure.function: failure.step for failure in cascade.failures}
    assert list(step_of.values()) == sorted(step_of.values())
    for failure in cascade.failures:
        if failure.function in steps:
            assert failure.step == steps[failure.function]
            continue
        assert true.issuperset(failure.because)
        assert true.isdisjoint(failure.absent)
        assert all(step_of[name] < failure.step for name in failure.because)
        formula = tree.gates[failure.function]
        gate_alone = fpsearch.FaultTree({"gate": formula}, {}, {}, frozenset())
        free = set(names_in(formula)) - {*failure.because, *failure.absent}
        for count in range(len(free) + 1):
            for others in combinations(free, count):
                assert "gate" in holding(gate_alone, {*failure.because, *others})


@fewer
@given(with_negations)
def test_distinct_scenarios_go_on_past_the_empty_set(tree):
    whole, expected = fpsearch.search(tree, max_order=3, top=100).scenarios, []
    for scenario in whole:
        if all(set(scenario.primary).isdisjoint(above.primary) for above in expected):
            expected.append(scenario)
    assert list(fpsearch.search(tree, max_order=3, top=100, distinct=True).scenarios) == expected


def test_a_tree_that_holds_without_any_failure(run, write):
    gate = '<not><xor><basic-event name="a"/><basic-event name="b"/></xor></not>'
    events = [f'<define-basic-event name="{name}"><float value="0.1"/></define-basic-event>' for name in "ab"]
    definitions = f'<define-gate name="top">{gate}</define-gate>{"".join(events)}'
    write("tree.xml", f'<opsa-mef><define-fault-tree name="T">{definitions}</define-fault-tree></opsa-mef>')
    assert "a + b" in run("search tree.xml --max-order 2 --distinct").stdout
    assert "matters most" not in run("criticality tree.xml --max-order 1").stdout
    assert (
        "Without any failure the model has 1 gate true"
        in run("report tree.xml --max-order 2 -o r.html").stdout
    )


def test_a_gate_cannot_be_failed(run):
    assert (
        "only basic events can be already down" in run(f"search {INTERLOCK} --p0 0.1 --failed Blocked").stderr
    )
    result = run(f"propagate {INTERLOCK} --fail Blocked")
    assert (result.exit_code, "only a basic event can fail" in result.stderr) == (2, True)


def test_the_report_explains_a_negation(tmp_path):
    report = fpsearch.report(fpsearch.load(INTERLOCK), max_order=4, budget=1)
    assert (report.status, report.ranking.worst.impact) == ("exact", 3)
    fpsearch.save(report, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "It holds when Sensor and Inlet are both true, and Pump is not true" in page
