"""The histories of the simulation kernel, firing by firing, against the interpreter."""

import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError
from fpsearch.dynamics.simulation.runner import Runner, compile_plan, zero_sums
from fpsearch.gts import interpreter
from fpsearch.model.gts import Delay
from tests.gts.test_analyses import explored
from tests.support.systems import systems

MISSION_TIME = 12
DELAYS = [Delay("Dirac", (2,)), Delay("Dirac", (3,)), Delay("uniform", (1, 6)), Delay("exponential", (0.3,))]
FORMS = [
    "({} + {} + {})", "({} - {})", "({} * {})", "({} / {})", "min({}, {}, {})", "max({}, {})", "pow({}, {})",
    "(-{})", "abs({})", "floor({})", "ceil({})", "exp({})", "log({})", "sqrt({})", "mod(floor({}), ceil({}))",
    "#({} > 0, {} == 1)", "(if {} <= {} then {} else 0.5)",
]  # fmt: skip


@st.composite
def systems_with_timers(draw):
    model, rng = draw(systems()), draw(st.randoms(use_true_random=True))
    explored(model)
    events = [
        event
        if event.is_immediate
        else event._replace(delay=rng.choice(DELAYS), has_memory=rng.random() < 0.3)
        for event in model.events
    ]
    return dataclasses.replace(model, events=tuple(events))


def replayed(model, dates, transitions):
    """Checks that each firing is enabled and that each timer is on time, and returns the last state."""
    events = [model.events[transition.event] for transition in model.transitions]
    timers = {n: event.delay.arguments[0] for n, event in enumerate(events) if event.is_timer}
    state, left, now = interpreter.initial(model), dict(timers), 0
    for date, fired in zip([*dates, MISSION_TIME], [*transitions, None], strict=True):
        enabled = [interpreter.value_of(model, guard, state, "") for _, guard, _ in model.transitions]
        assert date == now or not interpreter.is_transient(model, interpreter.enabled(model, state))
        for timer, delay in timers.items():
            if enabled[timer]:
                left[timer] -= date - now
                assert left[timer] > -1e-9
            elif not events[timer].has_memory:
                left[timer] = delay
        if fired in timers:
            assert left[fired] == pytest.approx(0, abs=1e-9)
            left[fired] = timers[fired]
        if fired is not None:
            assert enabled[fired]
            state, now = interpreter.fire(model, state, fired), date
    return state


@settings(max_examples=settings.default.max_examples // 3)
@given(systems_with_timers())
def test_a_history_is_a_run_and_owes_nothing_to_the_one_before(model):
    target = model.observers["o0"].value
    compiled, plan = compile_plan(model, target, [MISSION_TIME], seed=0, is_rare=False)
    used = Runner(compiled, plan)
    for number in range(4):
        fresh, numbers = Runner(compiled, plan), range(number, number + 1)
        sums = used.run(numbers, zero_sums(plan))
        assert sums.moments.tolist() == fresh.run(numbers, zero_sums(plan)).moments.tolist()
        assert used.trace() == fresh.trace()
        last = replayed(model, *used.trace())
        assert sums.moments[0, 0, 0] == interpreter.value_of(model, target, last, "o0")


@given(st.randoms(use_true_random=True), st.booleans())
def test_arithmetic_follows_its_inputs(rng, is_looped):
    def expression(depth):
        if not depth:
            return rng.choice(["a", "a", "(a + 3)", "n", "2", "0.5", "1e200", "(n * 2000000000000000)"])
        return rng.choice(FORMS).format(*(expression(rng.randrange(depth)) for _ in range(3)))

    model = fpsearch.build_gts(
        states={"n": 1},
        flows={"a": 0.0, "x": 0.0, "small": 0.0},
        events={"tick": "1"},
        transitions=[("tick", "true", "n := n + 1")],
        assertions=[
            f"a := if n > 99 then {'x' if is_looped else 0} else 3 - n",
            f"x := {expression(2)}",
            "small := max(-1e100, min(x, 1e100))",
        ],
    )
    options = {"target": "small", "mission_time": 4, "dates": range(4), "histories": 2, "threads": 1}
    try:
        states = [state for state, _ in interpreter.run(model, [0] * 4)]
    except interpreter.SemanticError:
        with pytest.raises(InputError):
            fpsearch.simulate(model, **options)
        return
    small = [variable.name for variable in model.variables].index("small")
    expected = [state[small] for state in states]
    found = [date.value.mean for date in fpsearch.simulate(model, **options).dates]
    assert found == pytest.approx(expected, rel=1e-12, abs=0)
