"""What a release promises: its names, arguments, flags and JSON keys, and that its files stay readable.

`samples/interface.txt` has a line for each promise. `UPDATE_INTERFACE=1` adds new lines, and removes none.
The files in `samples/stored` are as a release wrote them. Never write them anew.
"""

import dataclasses
import inspect
import json
import os
import shutil
from pathlib import Path

import pytest

import fpsearch
from fpsearch.dynamics.simulation.runner import Runner
from tests.cli.test_table import commands

SAMPLES = Path(__file__).parent / "samples"
STORED = SAMPLES / "stored"

OPAQUE = {
    "FaultTree": {"name", "gates", "events", "tops"},
    "GTS": {"name", "variables", "events", "transitions", "observers", "repairs", "mission_time"},
    "Function": set(fpsearch.Function._fields),
    "Study": {"name", "description", "model", "mission_time"},
}
"""Of these, only some members are for users."""
FOR_DISPLAY = {"HEADERS", "caption", "curves", "has_conditions", "is_whole", "label", "listed", "title"}
FOR_DISPLAY |= {"costs_in", "estimates", "without_folder", "words"}
BY_NAME = {"importance", "conditions", "variables", "observers", "watched", "levels", "rates", "by_order"}
BY_NAME |= {"cost", "paths", "functions", "types", "percentiles", "basic", "items", "losses"}
WATER = f"{STORED}/ring.inp --physics hydraulic --valves {STORED}/ring-valves.csv"
RUNS = [
    *(f"{command} tutorial --max-order 1" for command in ("search", "criticality", "frontier", "report")),
    "harden tutorial --max-order 1 --budget 1",
    "compare tutorial --max-order 1 --method naive",
    "propagate tutorial --fail Switchboard",
    "search coastal-grid --max-order 2 --physics capacity --top 1",
    "propagate coastal-grid --fail Northgate --fail Dam --fail Cape --physics capacity",
    f"search {WATER} --max-order 1 --cost link:1=1",
    f"propagate {WATER} --fail link:1",
    "dfg tutorial",
    "check tutorial",
    "datasets",
    "generate --size 5",
    "convert tutorial out.yaml",
    "cutsets hydraulics --max-order 2",
    "probability hydraulics --importance --approximations --samples 9 --curve 2 --mission-time 1",
    "check com-mon-latched",
    "convert com-mon-latched out.alt",
    "search com-mon-latched --max-order 1 --mission-time 1",
    "sequences com-mon-latched --target erroneous",
    "step com-mon-latched --watch lost",
    "verify com-mon-latched --never erroneous",
    "simulate auto-test --mission-time 500 --trace",
    "markov auto-test --mission-time 500",
    *(f"{command} hydraulics-study" for command in ("assess", "fmea", "mel", "allocate dal")),
    "allocate reliability hydraulics-study",
]


def arguments(name, function):
    yield f"python {name}"
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        where = f" at {position}" * (one.kind == one.POSITIONAL_OR_KEYWORD)
        if one.name != "self" and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            yield f"python {name}({one.name}{'' if one.default is one.empty else f'={one.default!r}'}){where}"


def inherited(kind):
    """Returns the members that a class has only because it is a string or a tuple."""
    return [
        name
        for base in (str, tuple)
        if issubclass(kind, base)
        for name in dir(base)
        if name not in vars(kind)
    ]


def library():
    for name in fpsearch.__all__:
        if not inspect.isclass(value := getattr(fpsearch, name)):
            yield from arguments(name, value)
            continue
        yield from arguments(name, value) if name == "FunctionModel" else [f"python {name}"]
        fields = (
            [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        for member in {*dir(value), *fields} - {*dir(ValueError), *inherited(value), *FOR_DISPLAY}:
            if not member.startswith("_") and member in OPAQUE.get(name, [member]):
                is_method = inspect.isroutine(method := getattr(value, member, None)) and callable(method)
                yield from arguments(f"{name}.{member}", method) if is_method else [f"python {name}.{member}"]


def flags():
    """READING stands for the flags of `load`, which most commands share."""
    words = {
        name: {w for one in command.params for w in one.opts if w[0] == "-"} for name, command in commands()
    }
    reading = words["READING"] = words["check"] - {"--json", "-o", "--output"}
    for name, own in words.items():
        yield from (f"flag {name} {word}" for word in ({"READING", *own - reading} if reading < own else own))


def keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield (inner := f"{path}.{'NAME' if path.rpartition('.')[2] in BY_NAME else key}")
            yield from keys(item, inner)


def interface(run):
    lines = {*library(), *flags()}
    for words in RUNS:
        command = " ".join(words.split()[: 1 + words.startswith("allocate")])
        lines.update(keys(json.loads(run(f"{words} --json").stdout), f"json {command} "))
    return lines


def test_the_interface_is_kept_and_grows_only_on_purpose(run):
    path, now = SAMPLES / "interface.txt", interface(run)
    if os.environ.get("UPDATE_INTERFACE"):
        path.write_text("".join(f"{line}\n" for line in sorted(now.union(path.read_text().splitlines()))))
    promised = set(path.read_text().splitlines())
    assert sorted(promised - now) == []
    assert sorted(now - promised) == []


@pytest.mark.parametrize("ending", ["yaml", "json", "csv", "xlsx", "graphml"])
def test_a_stored_model(ending):
    sensor, gauge = {"type": "sensor"}, "Gauge | É+1"
    goal = {"parents": ["Float", gauge, "Probe"], "fails_when": 2, "breakers": [["Float", "Generator"]]}
    assert fpsearch.load(STORED / f"plant.{ending}") == fpsearch.FunctionModel(
        {
            "Float": sensor,
            gauge: {**sensor, "supplied_by": ["Bus"]},
            "Probe": {**sensor, "protection_cost": 2},
            "Generator": {"rate": 0.001},
            "Bus": {"supplied_by": ["Generator"]},
            "Level control": {"type": "goal", **goal},
        },
        types={"sensor": {"probability": 0.1, "cost": 1}, "goal": {"cost": 100}},
        name="Plant",
        description="Every key: lists, counts, supply, and a name that needs quoting.",
        p0=1e-4,
    )


@pytest.mark.parametrize(("ending", "target"), [("xml", "Level_control"), ("alt", "Level control")])
def test_a_stored_translation(ending, target):
    stored = fpsearch.probability(fpsearch.load(STORED / f"plant.{ending}"), target=target, mission_time=100)
    original = fpsearch.probability(fpsearch.load(STORED / "plant.yaml"), mission_time=100)
    assert stored.probability == pytest.approx(original.probability, rel=1e-12)


def test_stored_altarica_and_its_scenario(run):
    assert run(f"step {STORED}/flat.alt --script {STORED}/trip.steps").exit_code == 0
    assert run(f"step {STORED}/classes.alt --script {STORED}/trip.steps").exit_code == 0


def test_a_stored_list_of_cut_sets_and_study():
    stored, original = (
        fpsearch.cutsets(fpsearch.load(one)) for one in (STORED / "hydraulics.seq", "hydraulics")
    )
    assert {frozenset(one.events) for one in stored} == {frozenset(one.events) for one in original}
    assessment = fpsearch.assess(fpsearch.load(STORED / "study.yaml")).to_dict()
    assert assessment["common_causes"]
    assert [(name, one["order"]) for name, one in assessment["conditions"].items()] == [
        ("total loss", 3),
        ("green loss", 1),
    ]


@pytest.mark.parametrize(
    ("checkpoint", "file", "options"),
    [
        ("naive", "farm.json", {"method": "naive", "p0": 0}),
        ("bnb", "farm.json", {"method": "bnb", "p0": 0}),
        ("negation", "interlock.xml", {"failed": "Filter"}),
        ("altarica", "plant.alt", {"method": "naive", "mission_time": 100}),
        ("capacity", "grid.yaml", {"physics": "capacity"}),
        ("dc", "grid.yaml", {}),
    ],
)
def test_a_stored_search_goes_on_where_it_was(tmp_path, splits, checkpoint, file, options):
    model, options = fpsearch.load(STORED / file), {**options, "max_order": 3}
    expected, whole = fpsearch.search(model, **options).scenarios, len(splits)
    path = shutil.copy(STORED / f"{checkpoint}.checkpoint", tmp_path)
    assert fpsearch.search(model, **options, checkpoint=path).scenarios == expected
    assert 0 < len(splits) - whole < 0.6 * whole


@pytest.mark.parametrize(("checkpoint", "physics"), [("hydraulic", "hydraulic"), ("function", len)])
def test_a_stored_search_by_simulation_needs_no_simulator(tmp_path, checkpoint, physics):
    model, path = (
        fpsearch.load(STORED / "ring.inp"),
        shutil.copy(STORED / f"{checkpoint}.checkpoint", tmp_path),
    )
    expected = fpsearch.search(model, physics=physics, max_order=2).to_frame()
    ranking = fpsearch.search(model, physics=physics, max_order=2, checkpoint=path)
    assert list(ranking.to_frame()["impact"]) == pytest.approx(list(expected["impact"]), rel=1e-6)
    assert ranking.coverage.simulations == 0


def test_a_stored_simulation_goes_on_where_it_was(tmp_path, monkeypatch):
    model, options = (
        fpsearch.load(STORED / "flat.alt"),
        {"mission_time": 5000, "target": "lost", "histories": 5000},
    )
    expected, run, blocks = fpsearch.simulate(model, **options), Runner.run, []
    monkeypatch.setattr(
        Runner, "run", lambda *arguments: blocks.append(arguments[1].start) or run(*arguments)
    )
    path = shutil.copy(STORED / "simulate.checkpoint", tmp_path)
    assert fpsearch.simulate(model, **options, checkpoint=path).ever == pytest.approx(expected.ever)
    assert sorted(blocks) == [3000, 4000]
