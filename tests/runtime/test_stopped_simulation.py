"""A simulation that is stopped within a block equals one that was asked for just so many histories."""

import json
import threading

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.dynamics.simulation import accumulation, history_kernel, runner
from fpsearch.dynamics.simulation.runner import Runner, compile_plan, zero_sums
from fpsearch.runtime.context import RunContext

# Half of the histories end with their first firing, and the others fire about once in each unit of time.
UNEVEN = fpsearch.build_gts(
    states={"mode": 0, "on": True},
    events=dict.fromkeys(["rest", "work", "flip"], "exponential(1)"),
    transitions=[
        ("rest", "mode == 0", "mode := 1"),
        ("work", "mode == 0", "mode := 2"),
        ("flip", "mode == 2", "on := not on"),
    ],
    observers={"off": "not on"},
)
OPTIONS = {"mission_time": 100, "dates": [1, 50], "seed": 4}


def numbers_of(result):
    return result.histories, result.firings, result.dates


@pytest.fixture
def short_calls(monkeypatch):
    """Each call of the kernel ends with the first history that fires."""
    monkeypatch.setattr(runner, "_FIRST_QUOTA", 1)
    monkeypatch.setattr(runner, "_CALL_SECONDS", 0)


@pytest.fixture
def stop_at(monkeypatch, short_calls):
    """Returns a function that sets the number of the history before which the time is up."""
    contexts, stops, start, run = [], [], RunContext.__init__, Runner.run

    def started(self, *arguments):
        start(self, *arguments)
        contexts.append(self)

    def stopping(self, numbers, before):
        if stops and numbers.start == stops[0]:
            stops.clear()
            contexts[-1].deadline.cancel()
            self.cancel()
        return run(self, numbers, before)

    monkeypatch.setattr(RunContext, "__init__", started)
    monkeypatch.setattr(Runner, "run", stopping)
    return stops.append


@pytest.mark.parametrize("threads", [1, 3])
def test_only_the_histories_before_the_first_unfinished_one_count(stop_at, threads):
    stop_at(37)
    stopped = fpsearch.simulate(UNEVEN, **OPTIONS, threads=threads)
    assert stopped.stopped == "time limit"
    assert numbers_of(stopped) == numbers_of(fpsearch.simulate(UNEVEN, **OPTIONS, histories=37))


def test_a_stop_in_a_later_block(stop_at):
    stop_at(1234)
    stopped = fpsearch.simulate(UNEVEN, **OPTIONS, threads=1)
    assert numbers_of(stopped) == numbers_of(fpsearch.simulate(UNEVEN, **OPTIONS, histories=1234))


def test_short_calls_change_no_digit(request):
    expected = fpsearch.simulate(UNEVEN, **OPTIONS, histories=2500)
    request.getfixturevalue("short_calls")
    assert fpsearch.simulate(UNEVEN, **OPTIONS, histories=2500, threads=2) == expected


def test_a_checkpoint_keeps_an_unfinished_block(stop_at, tmp_path):
    options, path = {**OPTIONS, "histories": 2500, "threads": 1}, tmp_path / "work.json"
    for number in 5, 1200, 2499:
        stop_at(number)
        assert fpsearch.simulate(UNEVEN, **options, checkpoint=path).histories == number
        (record,) = json.loads(path.read_text())["records"].values()
        assert record["next_block"]["histories"] == number % accumulation.BLOCK
        assert fpsearch.simulate(UNEVEN, **options, checkpoint=path, time_limit=0).histories == number
    assert fpsearch.simulate(UNEVEN, **options, checkpoint=path) == fpsearch.simulate(UNEVEN, **options)


def test_progress_and_ctrl_c_within_the_first_block(short_calls, monkeypatch):
    run, is_interrupted = Runner.run, threading.Event()

    def waiting(self, numbers, before):
        if numbers.start >= 7:
            is_interrupted.wait(60)
            self.cancel()
        return run(self, numbers, before)

    def progress(state):
        if state.task == "7 of 100,000":
            is_interrupted.set()
            raise KeyboardInterrupt

    monkeypatch.setattr(Runner, "run", waiting)
    result = fpsearch.simulate(UNEVEN, **OPTIONS, threads=1, progress=progress)
    assert (result.histories, result.stopped) == (7, "interrupted")


def test_a_history_that_is_cut_short_leaves_no_mark(monkeypatch):
    machine, plan = compile_plan(UNEVEN, True, [1, 50, 100], seed=4, is_rare=False)
    run, cut = history_kernel.run, Runner(machine, plan)

    def cancelled_late(net, signals, plan, clock, *rest):
        """Cuts off the first long history after it has passed a date, as a cancellation could."""
        monkeypatch.setattr(history_kernel, "run", run)
        clock.registers[history_kernel.LONGEST] = 110
        status = run(net, signals, plan, clock, *rest)
        cut.cancel()
        return status

    monkeypatch.setattr(history_kernel, "run", cancelled_late)
    sums = cut.run(range(1000), zero_sums(plan))
    expected = Runner(machine, plan).run(range(sums.histories), zero_sums(plan))
    assert 0 < sums.histories < 100
    assert (sums.firings, sums.moments.tolist()) == (expected.firings, expected.moments.tolist())


@pytest.mark.parametrize(
    ("options", "unfinished"),
    [({}, "the first history"), ({"trace": True}, "the first history"), ({"rare": True}, "the pilot")],
)
def test_with_no_history_the_message_says_what_did_not_end(options, unfinished):
    with pytest.raises(InputError, match=f"{unfinished} .*did not end within the time limit"):
        fpsearch.simulate(UNEVEN, **OPTIONS, **options, time_limit=0)


def test_too_many_firings_name_their_events(monkeypatch):
    fpsearch.simulate(UNEVEN, **OPTIONS, histories=1)
    monkeypatch.setattr(history_kernel, "PER_HISTORY", 5000)
    with pytest.raises(InputError, match=r"limit of 5,000 firings by time \d+.*lately of flip;"):
        fpsearch.simulate(UNEVEN, mission_time=1e9)
