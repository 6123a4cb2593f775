"""Tests that people read of a fault tree or an AltaRica model in that model's own nouns.

The same scan must find "function" in the output for a function model, which shows that it reaches the text.
"""

import json
import re
from pathlib import Path

import pytest

import fpsearch
from tests.cli.test_table import commands

INTERLOCK = Path(__file__).parents[1] / "samples/stored/interlock.xml"
FOREIGN = re.compile(r".{0,60}(?:function|breaker).{0,60}", re.IGNORECASE)

# Each model comes with one of its failures, one of its targets, and a noun of its own.
MODELS = {
    "coherent.xml": ("Sensor", "Overflow", "gate"),
    "negations.xml": ("Sensor", "Overflow", "gate"),
    "com-mon-latched": ("F1.loss", "lost", "observer"),
}
TIME = "--mission-time 10"
SEARCH = f"--max-order 3 {TIME}"
FLAGS = {
    "search": f"{SEARCH} -o out.html",
    "criticality": f"{SEARCH} -o out.html",
    "frontier": f"--p0 1e-9 {TIME} -o out.html",
    "harden": f"{SEARCH} --budget 2 -o out.html",
    "report": f"{SEARCH} -o out.html",
    "compare": f"{SEARCH} --method naive -o out.html",
    "propagate": f"--fail FAILURE {TIME} -o out.html",
    "cutsets": "--target TARGET",
    "probability": f"--target TARGET {TIME} --importance -o out.html",
    "sequences": "--target TARGET",
    "step": "--fire FAILURE",
    "simulate": f"--target TARGET {TIME} --histories 100 -o out.html",
    "markov": f"--target TARGET {TIME} -o out.html",
    "verify": "--reachable TARGET",
    "fmea": "",
    "check": "",
    "convert": "out.html",
}
REFUSED = {
    "coherent.xml": {"markov"},
    "negations.xml": {"markov", "convert"},
    "com-mon-latched": {"propagate", "convert"},
}
FOR_STUDIES = {"assess", "mel", "allocate dal", "allocate reliability"}
ABOUT_FUNCTION_MODELS = {"dfg", "generate"}


@pytest.fixture(autouse=True)
def files(write):
    write("costs.csv", "name,cost\nNothing,1\n")
    text = INTERLOCK.read_text()
    write("negations.xml", text)
    write("coherent.xml", re.sub("</?not>", "", text))


def page_parts(path):
    """Returns a page's markup, its figures with all their texts, and the strings of its script."""
    page = path.read_text(encoding="utf-8")
    markup = page[: page.index("</main>")]
    figures = re.search('id="figures">(.*?)</script>', page)[1]
    script = page.rpartition("<script>")[2]
    return markup, figures, " ".join(re.findall(r'"[^"\n]*"|`[^`\n]*`', script))


def all_that_is_read(run, words):
    """Runs a command, and returns its exit status with all that it printed or put on its page."""
    result = run(words)
    texts = [result.output]
    if "out.html" in words and result.exit_code == 0:
        texts += page_parts(Path("out.html"))
    return result.exit_code, "\n".join(texts)


def test_every_command_is_covered():
    assert {*FLAGS, *FOR_STUDIES, *ABOUT_FUNCTION_MODELS, "datasets"} == dict(commands()).keys()


def test_the_scan_finds_the_nouns_of_a_function_model(run):
    printed = run("report tutorial -o out.html").output
    markup, figures, script = page_parts(Path("out.html"))
    for text in printed, markup, figures:
        assert FOREIGN.search(text)
    assert "hovertext" in figures
    assert "second-cascade" in script
    assert FOREIGN.search(run("search tutorial --protect Nothing").output)
    assert FOREIGN.search(run("dfg --help").output)


@pytest.mark.parametrize("command", FLAGS)
@pytest.mark.parametrize("model", MODELS)
def test_a_command_uses_the_models_nouns(run, model, command):
    failure, target, noun = MODELS[model]
    flags = FLAGS[command].replace("FAILURE", failure).replace("TARGET", target)
    status, text = all_that_is_read(run, f"{command} {model} {flags}")
    assert FOREIGN.findall(text) == []
    if command in REFUSED[model]:
        assert status == 2
    else:
        assert status == 0, text
        if command in ("search", "criticality", "frontier", "harden", "report", "propagate"):
            assert re.search(rf"\d {noun}s", text)


@pytest.mark.parametrize(
    "words",
    [
        f"search MODEL {SEARCH} --failed Nothing",
        f"search MODEL {SEARCH} --protect Nothing",
        f"search MODEL {SEARCH} --require Nothing",
        f"search MODEL {SEARCH} --cost Nothing=1",
        f"compare MODEL {SEARCH} --protect Nothing",
        "cutsets MODEL --target Nothing",
        f"probability MODEL {TIME} --target Nothing",
        "sequences MODEL --target Nothing",
        "verify MODEL --never Nothing",
        "step MODEL --fire Nothing",
        "check MODEL --attributes costs.csv",
    ],
)
@pytest.mark.parametrize("model", MODELS)
def test_an_unknown_name_is_refused_in_the_models_nouns(run, model, words):
    result = run(words.replace("MODEL", model))
    assert result.exit_code == 2
    assert re.search("unknown .*'Nothing'", result.stderr)
    assert FOREIGN.findall(result.stderr) == []


@pytest.mark.parametrize("command", [*FLAGS, *sorted(FOR_STUDIES)])
def test_help_is_neutral(run, command):
    text = run(f"{command} --help").stdout
    assert "--attributes" in text
    assert FOREIGN.findall(text.replace("MODULE:FUNCTION", "")) == []  # That function is one of Python.


def test_a_figure_shows_the_input_that_must_not_hold():
    figure = fpsearch.propagate(fpsearch.load(INTERLOCK), ["Sensor", "Inlet"]).plot()
    legend = {trace.name: trace for trace in figure.data if trace.showlegend}
    assert {"Not true", "True from this step", "Must not be true"} <= legend.keys()
    labels = figure.data[-2]
    heights = dict(zip(labels.text, labels.y, strict=True))
    *route, _ = legend["Must not be true"].y
    assert route[0] == heights["Pump"]
    assert route[-1] == heights["Filling"]
    hover = json.dumps(labels.hovertext).replace("<br>", " ")
    assert "It holds when Sensor and Inlet are both true, and Pump is not true" in hover
    assert "all of Sensor, Inlet" not in hover


def test_a_large_trees_figure_keeps_a_gate_that_holds_without_any_failure(load):
    events = "".join(
        f'<define-basic-event name="e{n}"><float value="0.1"/></define-basic-event>' for n in range(70)
    )
    gate = '<define-gate name="idle"><not><basic-event name="e69"/></not></define-gate>'
    tree = load(
        f'<opsa-mef><define-fault-tree name="t">{gate}{events}</define-fault-tree></opsa-mef>', ".xml"
    )
    labels = fpsearch.propagate(tree, "e0").plot().data[-2]
    assert set(labels.text) == {"e0", "idle", "e69"}
