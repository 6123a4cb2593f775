"""Simulation, Markov chains and verification against each other, the interpreter and closed forms."""

import importlib.util
import math
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from typer.testing import CliRunner

import fpsearch
from fpsearch import InputError
from fpsearch.cli.program import app
from fpsearch.dynamics import verification
from fpsearch.dynamics.ctmc import steady_state, transient
from fpsearch.dynamics.simulation import rare_events
from fpsearch.dynamics.simulation.runner import Runner
from tests.gts.test_analyses import explored
from tests.support.systems import systems

few = settings(max_examples=settings.default.max_examples // 5)


def units(count, rate, repair, need):
    """Returns a model of `count` repairable units, which is down while at least `need` of them are."""
    names = [f"u{n}" for n in range(count)]
    return fpsearch.build_gts(
        states=dict.fromkeys(names, False),
        events={
            f"{n}_{e}": f"exponential({r})" for n in names for e, r in (("fails", rate), ("mended", repair))
        },
        transitions=[
            t
            for n in names
            for t in ((f"{n}_fails", f"not {n}", f"{n} := true"), (f"{n}_mended", n, f"{n} := false"))
        ],
        observers={"down": f"#({', '.join(names)}) >= {need}"},
    )


def timed(states, *transitions):
    """Returns a model from transitions, each as a name, its delay or attributes, a guard and an action."""
    events = {name: delay for name, delay, *_ in transitions}
    return fpsearch.build_gts(
        states=states, events=events, transitions=[(n, g, a) for n, _, g, a in transitions]
    )


@pytest.fixture(params=["dense", "sparse"])
def either_solver(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(transient, "MAX_DENSE", 0)
        monkeypatch.setattr(steady_state, "MAX_DENSE", 0)
        monkeypatch.setattr(steady_state, "MAX_ELIMINATED", 0)


@few
@given(systems())
def test_simulation_chain_and_diagram_agree(either_solver, model):
    explored(model)
    chain = fpsearch.markov(model, target="o0", mission_time=3)
    assert chain.at_end == pytest.approx(
        fpsearch.probability(model, target="o0", mission_time=3).probability, abs=1e-9
    )
    found = fpsearch.simulate(model, target="o0", mission_time=3, histories=8000, threads=1)
    assert (found.at_end.mean, found.ever.mean) == pytest.approx((chain.at_end, chain.ever), abs=0.025)
    late = fpsearch.markov(model, target="o0", mission_time=2e4, curve=3)
    assert late.steady_state == pytest.approx(late.at_end, abs=1e-6)
    assert (late.mttf < math.inf) == (late.ever > 1 - 1e-7)
    bounded = fpsearch.markov(model, target="o0", mission_time=3, max_states=3).points[-1]
    assert bounded.at_end[0] - 1e-9 <= chain.at_end <= bounded.at_end[1] + 1e-9
    assert bounded.ever[0] - 1e-9 <= chain.ever <= bounded.ever[1] + 1e-9


@pytest.mark.parametrize(("rate", "repair", "time"), [(1e-7, 0.1, 1000), (1e-9, 1e3, 1e6), (1e-6, 1e-6, 1)])
def test_small_and_stiff_chains_keep_their_digits(either_solver, rate, repair, time):
    found = fpsearch.markov(units(2, rate, repair, 2), mission_time=time)
    down = rate / (rate + repair)
    root = math.sqrt((3 * rate + repair) ** 2 - 8 * rate**2)
    fast = (3 * rate + repair + root) / 2
    slow = 2 * rate**2 / fast
    ever = (slow * math.expm1(-fast * time) - fast * math.expm1(-slow * time)) / root
    expected = (
        (down * math.expm1(-(rate + repair) * time)) ** 2,
        ever,
        down**2,
        (3 * rate + repair) / (2 * rate**2),
    )
    assert (found.at_end, found.ever, found.steady_state, found.mttf) == pytest.approx(
        expected, rel=1e-8, abs=0
    )


def test_a_rate_follows_the_state_and_an_endless_chain_gets_bounds():
    comes = "comes", "exponential(speed)", "true", "n := n + 1"
    goes = "goes", "exponential(n)", "true", "n := n - 1"
    model = timed({"other": False, "speed": 2, "n": 0}, ("e", "1", "true", "other := true"), comes, goes)
    exact = math.exp(-2 * (1 - math.exp(-1)))
    chain = fpsearch.markov(model, target="n == 0", mission_time=1, max_states=40)
    assert (chain.complete, chain.at_end) == (False, None)
    assert chain.points[-1].at_end == pytest.approx((exact, exact))
    assert fpsearch.simulate(model, target="n", mission_time=1).dates[-1].value.mean == pytest.approx(
        -math.log(exact), rel=0.01
    )
    with pytest.raises(InputError, match=r"tick has the law Dirac.*simulate"):
        fpsearch.markov(timed({"n": 0}, ("tick", "1", "n < 1", "n := 1")), target="n == 1")


STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
formulas = stormpy.parse_properties('P=? [F[3,3] "target"]; P=? [F<=3 "target"]', program)
model = stormpy.build_model(program, formulas)
found = (stormpy.model_checking(model, formula).get_value(model.initial_states[0]) for formula in formulas)
print(*map(float, found), file=sys.stderr)
"""


@pytest.mark.skipif(not importlib.util.find_spec("stormpy"), reason="stormpy is not installed")
@settings(max_examples=6)
@given(systems(("dynamic", "latched")))
def test_storm_agrees(tmp_path, model):
    """Storm runs in its own process, since its native libraries clash with those of other tests."""
    explored(model)
    chain = fpsearch.markov(model, target="o0", mission_time=3)
    path = tmp_path / "chain.prism"
    fpsearch.save(chain, path)
    printed = subprocess.run(
        [sys.executable, "-c", STORM, path], capture_output=True, text=True, check=True
    ).stderr
    assert list(map(float, printed.split()[-2:])) == pytest.approx([chain.at_end, chain.ever], abs=1e-5)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("uniform(1, 5)", 0.25),
        ("Weibull(4, 2)", 1 - math.exp(-0.25)),
        ("constant(0.3)", 0.3),
        ("curve(1, 0.1, 3, 0.5)", 0.3),
        ("2", 1),
        ("2.1", 0),
    ],
)
def test_every_law(law, expected):
    model = timed({"a": False}, ("e", law, "not a", "a := true"))
    assert fpsearch.simulate(model, target="a", mission_time=2).at_end.mean == pytest.approx(
        expected, abs=0.005
    )
    assert fpsearch.probability(model, target="a", mission_time=2).probability == pytest.approx(expected)


@pytest.mark.parametrize(("policy", "dates"), [("memory", [7]), ("restart", [])])
def test_policies_and_indicators(policy, dates):
    on, off = ("on", "2", "not a", "a := true"), ("off", "1", "a", "a := false")
    model = timed(
        {"a": False, "b": False},
        on,
        off,
        ("work", {"delay": 4.5, "policy": policy}, "not (a or b)", "b := true"),
    )
    trace = fpsearch.simulate(model, mission_time=9, trace=True).trace
    assert [time + 0.5 for time, event in trace if event == "work"] == dates
    early, late = fpsearch.simulate(model, target="a", mission_time=10, dates=[2], histories=50).dates
    assert (early.at_end.mean, early.sojourn_time.mean, early.time_between_occurrences) == (1, 0, None)
    means = {key: estimate.mean for key, estimate in late.estimates().items()}
    expected = {"at_end": 0, "ever": 1, "sojourn_time": 3, "mean_value": 0.3, "occurrences": 3}
    assert means == pytest.approx(expected | {"first_occurrence": 2, "time_between_occurrences": 3})


def test_ties_go_by_expectation_and_hide_what_has_no_duration():
    left = "left", {"delay": 0.3, "expectation": 3}, "n == 0", "n := 1"
    right = "right", "0.1 + 0.2", "n == 0", "n := 2"
    model = timed({"n": 0}, left, right, ("on", "0", "n == 2", "n := 3"))
    assert fpsearch.simulate(model, target="n == 1", mission_time=0.3).at_end.mean == pytest.approx(
        0.75, abs=0.005
    )
    never = fpsearch.simulate(model, target="n == 2", mission_time=1, histories=1000).ever
    assert (never.mean, never.low, never.high) == (0, 0, pytest.approx(0.0038, abs=1e-4))


def test_errors_in_a_history():
    go = "go", "5", "n == 0", "n := 1"
    for last, message in (
        (
            [("a", "0", "n == 1", "n := 2"), ("b", "0", "n == 2", "n := 1")],
            r"without end at time 5: (a > b > a|b > a > b)",
        ),
        ([("a", "exponential(-n)", "true", "n := 0")], "the delay of a .* at time 5"),
        ([("a", "1", "1 / (n - 1) > 0", "n := 0")], "/ has no value for 1 and 0, after go"),
    ):
        with pytest.raises(InputError, match=message):
            fpsearch.simulate(timed({"n": 0}, go, *last), target="n == 0", mission_time=9)


def test_the_first_fault_is_reported_whichever_thread_meets_one(load, monkeypatch):
    def first_block_last(self, numbers, before, run=Runner.run):
        time.sleep(0 if numbers.start else 0.3)
        return run(self, numbers, before)

    model = load(
        """block B Integer n (init = 1); event e (delay = exponential(1)); observer Boolean o = 1 / n > 2;
        transition e: n > 0 -> n := n - 1; end""",
        ".alt",
    )
    monkeypatch.setattr(Runner, "run", first_block_last)
    messages = set()
    for threads in 1, 3:
        with pytest.raises(InputError, match="no value") as error:
            fpsearch.simulate(model, mission_time=9, threads=threads)
        messages.add(str(error.value))
    assert len(messages) == 1


@pytest.mark.parametrize("rare", [False, True])
def test_a_seed_decides_the_numbers_on_any_threads(rare):
    model, options = units(3, 0.01, 0.1, 2), {"mission_time": 50, "precision": 0.02, "rare": rare}
    one, again, other = (
        fpsearch.simulate(model, seed=seed, threads=n, **options) for seed, n in ((1, 1), (1, 3), (2, 1))
    )
    assert one == again != other
    assert 0.018 < (one.ever.high - one.ever.low) / 2 / one.ever.mean <= 0.02


@pytest.mark.parametrize(("rate", "rare"), [(0.01, False), (1e-6, True)])
def test_intervals_cover_95_times_in_100(monkeypatch, rate, rare):
    monkeypatch.setattr(rare_events, "_PILOT_HISTORIES", 1000)  # an interval must hold after any tuning
    model = units(3, rate, 0.1, 2)
    exact = fpsearch.markov(model, mission_time=50)
    runs = [
        fpsearch.simulate(model, mission_time=50, histories=3000, seed=seed, rare=rare, threads=1)
        for seed in range(100)
    ]
    for key in "ever", "at_end":
        covered = np.mean(
            [getattr(run, key).low <= getattr(exact, key) <= getattr(run, key).high for run in runs]
        )
        assert 0.88 <= covered < 1


def test_a_rare_event_under_periodic_inspection():
    """The spare is looked at every 100 hours, and the active unit is mended after each flight of 2."""
    model = timed(
        {"spare": False, "active": False},
        ("hidden", "exponential(1e-8)", "not spare", "spare := true"),
        ("fails", "exponential(2e-7)", "not active", "active := true"),
        ("inspection", "100", "true", "spare := false"),
        ("landing", "2", "true", "active := false"),
    )
    found = fpsearch.simulate(
        model, target="spare and active", mission_time=300, rare=True, histories=100_000
    ).ever
    exact = 3 * 1e-8 * 2e-7 * (100**2 / 2 + 50 * 2**2 / 2)
    assert (found.mean, found.high) == pytest.approx((exact, exact), rel=0.05)


@few
@given(systems())
def test_verify(monkeypatch, model):
    monkeypatch.setattr(verification, "_WHOLE_STATES", 6)
    runs = explored(model)
    distance = {state: 0 for _, state in runs.starts}
    for state in (queue := list(distance)):
        for end in {end for _, target in runs.edges[state] for end in runs.settled[target]} - distance.keys():
            distance[end] = distance[state] + 1
            queue.append(end)
    timed_events = {event.name for event in model.events if not event.is_immediate}
    for asked, is_bad in (
        ({"never": "o0"}, lambda s: "o0" in runs.holding(s)),
        ({"no_deadlock": True}, lambda s: not runs.edges[s]),
    ):
        verdict = fpsearch.verify(model, **asked)
        shortest = min((steps for state, steps in distance.items() if is_bad(state)), default=None)
        assert verdict.holds == (shortest is None)
        if not verdict.holds:
            assert sum(event.partition("#")[0] in timed_events for event in verdict.trace) == shortest
            assert is_bad(verdict.replay().frames[-1].state)
        elif verdict.is_whole:
            assert verdict.states == len(distance)
    assert fpsearch.verify(model, always="not o0").holds != fpsearch.verify(model, reachable="o0").holds


def test_a_search_cut_short_is_unknown(tmp_path):
    fpsearch.save(timed({"n": 0}, ("up", None, "true", "n := n + 1")), path := tmp_path / "counter.alt")
    for flag in "--never", "--reachable":
        result = CliRunner().invoke(app, ["verify", str(path), flag, "n < 0", "--max-states", "50"])
        assert (result.exit_code, ": unknown" in result.output) == (1, True)


def test_an_interval_is_open_where_the_histories_say_nothing():
    rare = "leak", "exponential(1e-12)", "n == 0", "n := 9"
    demand = ("asked", "exponential(0.01)", "n == 0", "n := 1"), ("starts", "0", "n == 1", "n := 0")
    for hidden in ("Weibull(1e5, 3)", "n == 0"), ({"delay": 0, "expectation": 1e-7}, "n == 1"):
        model = timed({"n": 0}, rare, *demand, ("hidden", *hidden, "n := 9"))
        found = fpsearch.simulate(model, target="n == 9", mission_time=100, histories=2000, rare=True)
        assert (found.unseen, found.ever.high) == (("hidden",), None)
    model = timed({"n": 1}, ("e", "exponential(1e-9)", "n == 1", "n := 1000000000"))
    assert fpsearch.simulate(model, target="n", mission_time=10).dates[0].value == (1, None, None)
    assert fpsearch.simulate(model, target="n == 1", mission_time=10).dates[0].sojourn_time.low < 10


def test_the_time_limit_ends_a_long_history():
    with pytest.raises(InputError, match="within the time limit"):
        fpsearch.simulate(units(2, 1, 1, 2), mission_time=1e15, time_limit=0.2)
