"""The status and the kinds of remark of each result of `dynamics`."""

import fpsearch
from fpsearch.dynamics import diagnosis, verification
from fpsearch.dynamics.ctmc import steady_state
from fpsearch.results import RemarkKind, Status
from tests.dynamics.test_in_time import timed, units

EXACT = Status.EXACT, []
TRUNCATED = Status.TRUNCATED, [RemarkKind.TRUNCATION]


def summary(result):
    return result.status, [remark.kind for remark in result.remarks]


def endless_counter():
    return timed({"n": 0}, ("up", "exponential(1)", "true", "n := n + 1"))


def test_sequences():
    model = fpsearch.load("com-mon-latched")
    assert summary(fpsearch.sequences(model, target="lost", max_order=1)) == EXACT
    with_immediate = fpsearch.sequences(model, target="lost", with_immediate=True)
    assert summary(with_immediate) == (Status.EXACT, [RemarkKind.MEANING])
    assert fpsearch.sequences(model, target="lost", time_limit=0).status is Status.TRUNCATED


def test_sequences_that_leave_out_a_tie_are_truncated():
    model = timed(
        {"door": 0},
        ("opens", "0", "door == 0", "door := 1"),
        ("locks", "constant(0.5)", "door == 0", "door := 2"),
    )
    assert summary(fpsearch.sequences(model, target="door == 2")) == TRUNCATED


def test_simulation():
    common = fpsearch.simulate(units(1, 1, 1, 1), mission_time=1, histories=1000)
    assert summary(common) == (Status.ESTIMATED, [])
    rare = fpsearch.simulate(units(1, 1e-9, 1, 1), mission_time=1, histories=1000)
    assert summary(rare) == (Status.ESTIMATED, [RemarkKind.CAUTION])


def test_markov():
    assert summary(fpsearch.markov(units(2, 1, 1, 2), mission_time=1)) == EXACT
    options = {"target": "n == 1", "max_states": 5}
    assert fpsearch.markov(endless_counter(), mission_time=1, **options).status is Status.BOUNDED
    assert summary(fpsearch.markov(endless_counter(), **options)) == TRUNCATED


def test_markov_without_its_steady_state_is_truncated(monkeypatch):
    for limit in "MAX_DENSE", "MAX_ELIMINATED", "MAX_SWEEPS":
        monkeypatch.setattr(steady_state, limit, 0)
    assert summary(fpsearch.markov(units(2, 1, 1, 2), mission_time=1)) == TRUNCATED


def test_verdict(monkeypatch):
    assert summary(fpsearch.verify(endless_counter(), never="n == 3")) == EXACT
    assert summary(fpsearch.verify(endless_counter(), never="n < 0", max_states=5)) == TRUNCATED
    monkeypatch.setattr(verification, "_WHOLE_STATES", 2)
    of_a_part = fpsearch.verify(units(9, 1, 1, 1), never="#(u0, u1) > 2")
    assert summary(of_a_part) == (Status.EXACT, [RemarkKind.MEANING])


def test_diagnosis(monkeypatch):
    assert summary(fpsearch.check(fpsearch.load("com-mon"))) == EXACT
    divides_by_zero = timed({"n": 1}, ("e", None, "1 / n > 0", "n := 0"))
    assert summary(fpsearch.check(divides_by_zero)) == TRUNCATED
    monkeypatch.setattr(diagnosis, "MAX_STATES", 30)
    assert summary(fpsearch.check(timed({"n": 0}, ("up", None, "n >= 0", "n := n + 1")))) == TRUNCATED
