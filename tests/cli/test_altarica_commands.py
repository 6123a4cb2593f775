"""Tests the commands and analyses of AltaRica models on the bundled datasets and on small cases."""

import math

import pytest
from typer.testing import CliRunner

import fpsearch
from fpsearch import InputError
from fpsearch.cli.program import app
from fpsearch.cli.stepping import Session
from fpsearch.dynamics import diagnosis
from fpsearch.gts import cut_set_search, to_circuit


def sets(model, target):
    """Returns the minimal cut sets of a dataset, each as its sorted events in one string."""
    return sorted(
        " ".join(sorted(one.events)) for one in fpsearch.cutsets(fpsearch.load(model), target=target)
    )


@pytest.mark.parametrize("dialect", ["", "-df"])
def test_the_guides_command_and_monitor(dialect):
    assert sets(f"com-mon{dialect}", "erroneous") == ["F1.corruption F2.corruption"]
    assert sets(f"com-mon{dialect}", "lost") == ["F1.corruption", "F1.loss", "F2.corruption", "F2.loss"]
    simple, latched = (fpsearch.load(name + dialect) for name in ("com-mon", "com-mon-latched"))
    assert fpsearch.check(simple).static is True
    assert fpsearch.check(latched).static is False
    assert list(fpsearch.sequences(latched, target="erroneous", all=True)) == [
        ("Comparator.sticks", "F1.corruption"),
        ("Comparator.sticks", "F2.loss", "F1.corruption"),
        ("Comparator.sticks", "F2.corruption", "F1.corruption"),
    ]
    lost = fpsearch.sequences(latched, target="lost", all=True)
    assert lost.by_order == {1: 4, 2: 1, 3: 2}
    assert lost.sequences[0] == ("F1.loss", "Contactor.opens")


def test_the_other_datasets():
    for target, mode in ("lost", "loss"), ("erroneous", "corruption"):
        assert sets("control-loop", target) == [
            f"{stage}.{mode}" for stage in ("Control", "Order", "Plant", "Sensor")
        ]
    assert sets("two-valves", None) == ["A.jams B.jams", "frost"]
    assert fpsearch.step(fpsearch.load("two-valves"), ["A.opens", "B.opens"])["B.east"] == 1
    assert list(fpsearch.sequences(fpsearch.load("auto-test"))) == [
        ("First.fails", "Spare.fails"), ("Spare.fails", "First.fails"), ("Test.fails", "First.fails"),
    ]  # fmt: skip
    ours, theirs = (
        fpsearch.search(fpsearch.load(name), p0=1e-12, top=40) for name in ("hydraulics-alt", "hydraulics")
    )
    assert [(s.impact, s.probability, s.primary) for s in ours.scenarios] == [
        (s.impact, s.probability, tuple(f"{name}.failure" for name in s.primary)) for s in theirs.scenarios
    ]


def test_a_session_is_saved_and_replayed_as_a_check(tmp_path):
    def step(*words, typed=None):
        return CliRunner().invoke(
            app, ["step", "com-mon-latched", *map(str, words)], typed, catch_exceptions=False
        )

    saved = tmp_path / "trip.steps"
    session = step(typed=f"F1.loss\nundo\nwatch F2.order\nfire F2.loss\nshow open\nhistory\nsave {saved}\n")
    assert session.exit_code == 0
    assert "Watched: F2.order = LOST" in session.output
    assert step("--script", saved).exit_code == 0
    for old, new, status in (
        ("open == true", "open == false", 1),
        ("fire F2.loss", "fire Contactor.opens", 1),
        ("fire", "fir", 2),
    ):
        changed = tmp_path / "changed.steps"
        changed.write_text(saved.read_text().replace(old, new))
        result = step("--script", changed)
        assert result.exit_code == status
        assert "changed.steps:" in result.output
    completer = Session(fpsearch.step(fpsearch.load("com-mon-latched"), "F1.loss"))
    assert completer.completedefault("F", "fire F") == ["F2.loss", "F2.corruption"]


def test_immediate_events_wait_where_their_order_matters():
    def model(priority):
        events = {"go": None, "left": {"delay": 0, "priority": priority}, "right": "0"}
        moves = [
            ("go", "n == 0", "n := 1"),
            ("left", "n == 1", "n := 2"),
            ("right", "n == 1", "n := 3"),
            ("go", "n == 3", "n := 4"),
            ("go", "n == 3", "n := 5"),
        ]
        return fpsearch.build_gts(states={"n": 0}, events=events, transitions=moves)

    stepper = fpsearch.step(model(0), "go")
    assert stepper.is_transient is True
    assert stepper.enabled == ("left", "right")
    with pytest.raises(InputError, match="go#1 to go#2"):
        stepper.fire("right", "go")
    assert stepper.fire("go#2")["n"] == 5
    assert [(f.kind, f.path) for f in fpsearch.check(model(0)).warnings] == [
        ("conflict", ("go",)),
        ("several outcomes", ("go", "right")),
    ]
    assert (
        fpsearch.step(model(1), "go").history
        == fpsearch.step(model(1), ["go", "left"]).history
        == ("go", "left")
    )
    assert fpsearch.step(model(1), "go", manual=True).enabled == ("left",)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("assertion f := true; if b then f := false;", "f is both true and false, after e > g"),
        (
            "event i (delay = 0); transition i: b -> f2 := not f2;",
            "endless cycle of immediate events: i > i > i, after e > g",
        ),
        ("assertion f := 1 / (1 - #(b)) > 0;", "/ has no value for 1 and 0, after e > g"),
        (
            "event i; transition i: b -> { f2 := true; f2 := false; }",
            "sets f2 to both true and false, after e > g > i",
        ),
    ],
)
def test_errors_come_with_a_shortest_path(load, body, message):
    model = load(
        f"""block T Boolean a, b, f2 (init = false); Boolean f (reset = false); event e, g;
        transition e: not a -> a := true; g: a and not b -> b := true; {body} end""",
        ".alt",
        no_repairs="*",
    )
    assert message in fpsearch.check(model).errors[0].message
    with pytest.raises(InputError, match=message):
        fpsearch.cutsets(model, target="not a and (f2 or f)")


def test_a_cycle_of_equations_has_no_meaning_in_data_flow(load):
    model = load("node T flow a, b, c : bool; assert a = b; b = (c and a); c = b; edon", ".alt")
    assert "a <- b <- a" in fpsearch.check(model).errors[0].message
    with pytest.raises(InputError, match="cycle of equations"):
        fpsearch.cutsets(model, target="a")


def test_unbounded_states_meet_a_limit(monkeypatch):
    for module, limit in (
        (diagnosis, "MAX_STATES"),
        (to_circuit, "MAX_STATES"),
        (cut_set_search, "UNBOUNDED_STATES"),
    ):
        monkeypatch.setattr(module, limit, 30)
    model = fpsearch.build_gts(
        states={"n": 0},
        events={"up": None},
        transitions=[("up", "true", "n := n + 1")],
        observers={"odd": "n < 0"},
    )
    assert fpsearch.check(model).depth == 30
    for analysis in fpsearch.cutsets, fpsearch.sequences:
        with pytest.raises(InputError, match="limit of 30 states"):
            analysis(model)
    with pytest.raises(InputError, match="past the limit of 2,000 firings, with up"):
        fpsearch.cutsets(model, max_order=1)


def test_independent_dynamic_parts_are_not_multiplied(load):
    pair = """class Pair Boolean a, b, hurt (init = false); event x, y (delay = exponential(1));
        transition x: not a -> { a := true; hurt := b; } y: not b -> b := true; end"""
    names = [f"p{n}" for n in range(40)]
    hurt = ", ".join(f"{name}.hurt" for name in names)
    model = load(f"{pair} block T Pair {', '.join(names)}; observer Boolean o = #({hurt}) >= 20; end", ".alt")
    assert fpsearch.cutsets(model).by_order == {40: math.comb(40, 20)}
    p = (1 - math.exp(-2)) ** 2 / 2
    expected = sum(math.comb(40, k) * p**k * (1 - p) ** (40 - k) for k in range(20, 41))
    assert fpsearch.probability(model, mission_time=2).probability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("uniform(0, 4)", "uniform(0, 8)", 0.5 - 1 / 16),
        ("Weibull(2, 1)", "exponential(0.5)", (1 - math.exp(-2)) / 2),
        ("constant(0.2)", "constant(0.5)", 0.15),
        ("1", "curve(0, 0, 2, 0.5)", 0.75),
    ],
)
def test_modes_of_any_law_race(first, second, expected):
    moves = [("a", "s == 0", "s := 1"), ("b", "s == 0", "s := 2")]
    model = fpsearch.build_gts(states={"s": 0}, events={"a": first, "b": second}, transitions=moves)
    assert fpsearch.probability(model, target="s == 1", mission_time=2).probability == pytest.approx(
        expected, rel=1e-7
    )


def test_a_tree_keeps_the_probability_of_exclusive_modes(tmp_path):
    fpsearch.convert("com-mon", tmp_path / "tree.xml")
    one, other = (
        fpsearch.probability(fpsearch.load(m), target="lost", mission_time=9000)
        for m in ("com-mon", tmp_path / "tree.xml")
    )
    assert one.probability == pytest.approx(other.probability)


def test_what_is_not_exact_says_so():
    model = fpsearch.load("auto-test")
    assert fpsearch.sequences(model, time_limit=0).stopped == "time limit"
    assert not fpsearch.search(model, max_order=2, mission_time=1, time_limit=0).proven


def test_decisions_and_the_report(tmp_path):
    model = fpsearch.load("com-mon-latched")
    options = {"max_order": 3, "mission_time": 10, "cost": {"erroneous": 9}}
    assert fpsearch.harden(model, budget=1, **options).after == 1
    assert fpsearch.search(model, failed="Comparator.sticks", **options).worst.primary == ("F1.corruption",)
    fpsearch.save(fpsearch.report(model, **options), tmp_path / "report.html")
    assert "It holds after Comparator.sticks, then F1.corruption" in (tmp_path / "report.html").read_text()


def test_an_observer_without_a_value_is_an_error():
    moves = [("e", "n == 1", "n := 0")]
    model = fpsearch.build_gts(
        states={"n": 1}, events={"e": None}, transitions=moves, observers={"o": "1 / n > 2"}
    )
    assert "in o, / has no value for 1 and 0, after e" in fpsearch.check(model).errors[0].message
    with pytest.raises(InputError, match="/ has no value for 1 and 0, after e"):
        fpsearch.sequences(model)


def test_what_is_left_out_is_said(load, tmp_path, caplog):
    model = load(
        """block T Boolean a, b (init = false); event e, fix, h (delay = exponential(1)), i (delay = 0,
        expectation = 2); hide h; observer Boolean o = b; transition e: not a -> a := true; fix: a -> a :=
        false; h: true -> b := true; i: a and not b -> b := true; end""",
        ".alt",
    )
    fpsearch.save(model, tmp_path / "tree.xml")
    assert all(
        words in caplog.text for words in ("h is hidden", "count as no failure: fix", "tree has no repairs")
    )
    bound = fpsearch.probability(model, mission_time=1, approximations=True).rare_event
    assert bound == pytest.approx(sum(one.probability for one in fpsearch.cutsets(model, mission_time=1)))


def test_a_manual_scenario_replays_as_it_was_seen(tmp_path):
    path = tmp_path / "manual.steps"
    fpsearch.save(fpsearch.step(fpsearch.load("com-mon-latched"), "F2.loss", manual=True), path)
    result = CliRunner().invoke(app, ["step", "com-mon-latched", "--script", str(path)])
    assert result.exit_code == 0
    assert "Not settled" in result.output
