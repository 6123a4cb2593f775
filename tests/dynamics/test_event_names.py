"""A basic event or primary failure has its own name in every command, and `NAME_failure` is accepted too."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fpsearch
from fpsearch.cli.program import app
from fpsearch.dynamics.simulation.runner import Runner

STORED = Path(__file__).parents[1] / "samples" / "stored"

both_models = pytest.mark.parametrize(("kind", "file"), [("functions", "plant.yaml"), ("tree", "plant.xml")])


def invoke(*words, typed=None):
    return CliRunner().invoke(app, list(map(str, words)), typed, catch_exceptions=False)


def functions_named(*names):
    functions = {name: {"probability": 0.1} for name in names}
    return fpsearch.FunctionModel({**functions, "top": {"parents": list(names)}})


@pytest.mark.parametrize("file", ["plant.yaml", "plant.xml"])
@pytest.mark.parametrize(
    "command",
    [
        "step --fire Generator",
        "step --fire Generator_failure",
        "sequences",
        "verify --never Bus",
        "simulate --mission-time 1e5 --trace",
    ],
)
def test_commands_show_the_own_name(command, file):
    name, *flags = command.split()
    for output in [], ["--json"]:
        printed = invoke(name, STORED / file, *flags, *output).stdout
        assert "Generator" in printed
        assert "_failure" not in printed


def test_an_error_of_markov_gives_the_own_name():
    with pytest.raises(fpsearch.InputError, match="Float has the law constant"):
        fpsearch.markov(fpsearch.load(STORED / "plant.yaml"))


def test_a_state_is_shown_in_the_nouns_of_its_model():
    assert "\nObservers: " in invoke("step", "com-mon", "--fire", "F1.loss").stdout
    assert "\nFunctions: " in invoke("step", STORED / "plant.yaml", "--fire", "Probe").stdout
    assert "\nBasic events and gates: " in invoke("step", STORED / "plant.xml", "--fire", "Probe").stdout


def test_an_own_name_that_looks_like_a_written_name_means_itself():
    model = functions_named("pump", "pump_failure")
    assert fpsearch.step(model, "pump_failure").history == ("pump_failure",)
    assert fpsearch.step(model, ["pump_failure_", "pump_failure_failure"]).history == ("pump", "pump_failure")


def test_a_session_takes_either_name_and_keeps_its_commands(tmp_path):
    fpsearch.save(functions_named("restart", "Pump #1", "valve"), tmp_path / "model.yaml")
    typed = "valve\nrestart\nvalve_failure\nPump #1\nfire restart\n"
    invoke("step", tmp_path / "model.yaml", "-o", tmp_path / "end.json", typed=typed)
    assert json.loads((tmp_path / "end.json").read_text())["history"] == ["valve", "Pump #1", "restart"]


def test_a_new_scenario_replays(tmp_path):
    model = functions_named("pump", "valve ")
    fpsearch.save(model, tmp_path / "model.yaml")
    fpsearch.save(fpsearch.step(model, ["pump", "valve "]), tmp_path / "run.steps")
    assert "fire pump\n" in (tmp_path / "run.steps").read_text()
    assert invoke("step", tmp_path / "model.yaml", "--script", tmp_path / "run.steps").exit_code == 0


def test_the_system_of_a_stepper_is_a_model_like_any_other(tmp_path):
    model = functions_named("pump")
    system = fpsearch.step(model).model
    fpsearch.save(model, tmp_path / "model.alt")
    fpsearch.save(system, tmp_path / "system.alt")
    assert (tmp_path / "system.alt").read_text() == (tmp_path / "model.alt").read_text()
    assert [one.events for one in fpsearch.cutsets(system, target="top")] == [("pump",)]


@both_models
def test_a_scenario_of_the_release_replays(kind, file):
    result = invoke("step", STORED / file, "--script", STORED / f"{kind}.steps", "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["history"] == ["Generator", "Probe"]


@both_models
def test_a_simulation_of_the_release_resumes_with_its_work(tmp_path, monkeypatch, kind, file):
    model = fpsearch.load(STORED / file)
    options = {"mission_time": 100, "histories": 5000}
    expected = fpsearch.simulate(model, **options)
    first_histories = []

    def recorded_run(self, numbers, before, run=Runner.run):
        first_histories.append(numbers.start)
        return run(self, numbers, before)

    monkeypatch.setattr(Runner, "run", recorded_run)
    path = shutil.copy(STORED / f"simulate-{kind}.checkpoint", tmp_path)
    assert fpsearch.simulate(model, **options, checkpoint=path).ever == pytest.approx(expected.ever)
    assert min(first_histories) == 3000
