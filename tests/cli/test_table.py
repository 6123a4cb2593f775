"""Tests the manual's table of commands against kinds of model, and the examples in `--help`."""

import re
from pathlib import Path

import pytest
import typer

from fpsearch.cli.application import SECTIONS
from fpsearch.cli.program import app

ROOT = Path(__file__).parents[2]
PROGRAM = typer.main.get_command(app)
ROWS = dict(re.findall(r"^\| \[`([a-z ]+)`\]\S+ \| (.*) \|$", (ROOT / "docs/commands.md").read_text(), re.M))
FUNCTIONS = "functions: {a: {rate: 0.01}, b: {rate: 0.02}, top: {cost: 5, breakers: [[a, b]]}}"
STUDY = """
model: model.yaml
mission_time: 10
conditions: {loss: {when: top, severity: MIN}}
dal_costs: {A: 20, B: 15, C: 5, D: 4, E: 0}
budgets: {"*": {min: 1.0e-6, max: 1.0e-3}}
"""
SYSTEM = """block B Boolean up (init = true); event a (delay = exponential(0.01));
observer Boolean top = not up; transition a: up -> up := false; end"""
REASONS = {"1": "is not coherent", "2": "has states and transitions", "3": "this takes a study"}
SEARCH = "--max-order 2 --mission-time 10"
FLAGS = {
    **dict.fromkeys(["search", "criticality"], SEARCH),
    **dict.fromkeys(["cutsets", "probability", "markov"], "--mission-time 10"),
    "frontier": "--p0 1e-3 --mission-time 10",
    "harden": f"{SEARCH} --budget 1",
    "report": SEARCH,
    "compare": f"{SEARCH} --method naive",
    "propagate": "--fail a --mission-time 10",
    "simulate": "--mission-time 10 --histories 1000",
    "verify": "--reachable top",
    "convert": "out.xml",
}


def commands(group=PROGRAM, words=()):
    """Yields the name and the Click object of each command, including the commands of `allocate`."""
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (name,))
        else:
            yield " ".join([*words, name]), command


@pytest.mark.parametrize("command", ROWS)
def test_each_pair_works_or_says_why_not(run, write, command):
    negation = (ROOT / "tests/samples/negation.xml").read_text()
    models = (
        write("model.yaml", FUNCTIONS),
        write("tree.xml", re.sub("</?not>", "", negation)),
        write("negation.xml", negation),
        write("system.alt", SYSTEM),
        write("study.yaml", STUDY),
    )
    for model, cell in zip(models, ROWS[command].split(" | "), strict=True):
        result = run(f"{command} {model.name} {FLAGS.get(command, '')} --json")
        if cell.startswith("yes"):
            assert result.stdout.startswith("{"), (model.name, result.stderr)
            assert result.exit_code == 0 or (result.exit_code, command) in [(1, "assess"), (1, "mel")]
        else:
            assert result.exit_code == 2
            assert REASONS[cell[-2]] in result.stderr


def test_no_command_is_left_out(run):
    assert {*ROWS, "datasets", "generate"} == dict(commands()).keys()
    assert sorted(sum(SECTIONS.values(), ())) == sorted(PROGRAM.commands)
    assert "Safety studies:\n  assess " in run("--help").stdout


@pytest.mark.parametrize("name", dict(commands()))
def test_the_example_works(run, name):
    example = dict(commands())[name].epilog.removeprefix("Example: fpsearch ")
    assert example.startswith(name)
    result = run(example)
    expected_status = 1 if name in ("assess", "verify") else 0
    assert result.exit_code == expected_status, result.stderr
