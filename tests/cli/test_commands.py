"""Tests the flags, output, exit statuses and error messages of the commands on function models."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fpsearch
from fpsearch.worst_case import isolated_search
from tests.worst_case.test_search import hard_model


def test_search_passes_every_flag_on(run):
    flags = (
        "--p0 1e-4 --max-order 3 --top 3 --method cpsat --threads 1 --time-limit 99 --interacting --distinct"
    )
    output = json.loads(
        run(f"search wind-farm {flags} --failed AIS --protect Radar --cost EPIRB=50 --json").stdout
    )
    expected = fpsearch.search(
        fpsearch.load("wind-farm"),
        p0=1e-4,
        max_order=3,
        top=3,
        interacting=True,
        distinct=True,
        failed="AIS",
        protect="Radar",
        cost={"EPIRB": 50},
    )
    assert output["scenarios"] == expected.to_dict()["scenarios"]
    assert output["method"] == "cpsat"
    assert output["proven"] is True
    assert output["bound"] == expected.worst.impact
    assert set(output["stats"]) == {"seconds", "evaluated"}
    assert set(output["scenarios"][0]) == {"impact", "probability", "primary", "failed"}


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("search tutorial --p0 0.5", "No scenario within the limit has any impact."),
        (
            "search tutorial --p0 0.01 --require Drainage",
            "No scenario within the limit fails all that is required.",
        ),
        ("search tutorial --max-order 0 --failed Controller", "Worst case: no further failure"),
        ("search tutorial --time-limit 0", "Not proven. Stopped at the time limit"),
        ("search wind-farm --method dfg", "Not proven"),
        ("search tutorial", "same loss as #2"),
    ],
)
def test_the_table_says_what_it_is(run, words, text):
    assert text in run(words).stdout


def test_names_are_neither_markup_nor_syntax(run):
    names = ["[red]a@1", "b=\x1b[2J"]
    fpsearch.save(fpsearch.FunctionModel({name: {"probability": 0.1} for name in names}), "odd.json")
    table = run(f"search odd.json --max-order 2 --cost '{names[0]}=1' --cost '{names[1]}=2'").stdout
    assert r"[red]a@1 + b=\x1b[2J" in table
    assert json.loads(run("propagate odd.json --fail [red]a@1 --json").stdout)["steps"] == [[names[0]]]
    assert json.loads(run("propagate odd.json --fail [red]a@1@1 --json").stdout)["steps"] == [[], [names[0]]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("search nothing.yaml", "no such file"),
        ("search mine.json -o mine.json", "this is the model"),
        ("search tutorial -o out.txt", "must end in one of .json, .csv"),
        ("search tutorial -o nowhere/out.csv", "folder does not exist"),
        ("search tutorial --p0 0,001", "not '0,001'; write it like"),
        ("search tutorial --top 1.5", "whole number"),
        ("compare wind-farm tutorial --protect AIS", "tutorial: protect: unknown function 'AIS'"),
        ("search tutorial --cost Grid", "NAME=VALUE"),
        ("search tutorial --cost Grid=1 --cost Grid=2", "twice"),
        ("search tutorial --cost Grid=much", "must be a number"),
        ("search tutorial --p0 2 -o mine.json", "p0 must be"),
        ("propagate tutorial --fail Grid@soon", "must be a number"),
        ("propagate tutorial --fail Gird@1", "did you mean 'Grid'"),
    ],
)
def test_bad_input(run, words, message):
    model = fpsearch.convert("tutorial", "mine.json")
    result = run(words)
    assert result.exit_code == 2
    assert result.stdout == ""
    assert message in result.stderr
    assert fpsearch.load("mine.json") == model


@pytest.mark.parametrize(
    "words", ["search tutorial", "propagate tutorial --fail Switchboard", "dfg tutorial"]
)
def test_the_file_holds_what_json_prints(run, tmp_path, words):
    assert json.loads(run(f"{words} --json -o out.json").stdout) == json.loads(
        (tmp_path / "out.json").read_text()
    )
    run(f"{words} -o out.csv")
    assert "Switchboard" in (tmp_path / "out.csv").read_text()


def test_ctrl_c_prints_the_best_so_far(tmp_path):
    fpsearch.save(hard_model(), tmp_path / "hard.json")
    command = [sys.executable, "-m", "fpsearch", "search", "hard.json", "--max-order", "12", "--json"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert any("worst so far" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        stdout, stderr = process.communicate(timeout=60)
    output = json.loads(stdout)
    assert process.returncode == 130
    assert output["proven"] is False
    assert output["stopped"] == "interrupted"
    assert output["scenarios"]
    assert "Traceback" not in stderr


def test_help_imports_none_of_the_library():
    command = [sys.executable, "-X", "importtime", "-m", "fpsearch", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Rank the worst" in done.stdout
    assert "numpy" not in done.stderr


def test_output_that_cannot_be_written():
    command = [sys.executable, "-m", "fpsearch", "search", "tutorial"]
    reader, writer = os.pipe()
    os.close(reader)
    closed = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert closed.returncode == 141
    assert closed.stderr == ""
    with Path(os.devnull).open() as read_only:
        refused = subprocess.run(command, stdout=read_only, stderr=subprocess.PIPE, text=True, check=False)
    assert refused.returncode == 2
    assert refused.stderr.startswith("error: standard output cannot be written")


def test_generate(run):
    printed = run("generate --size 30 --coupling 2 --loopiness 0.5 --varied --seed 4").stdout
    Path("printed.yaml").write_text(printed)
    assert fpsearch.load("printed.yaml") == fpsearch.generate(
        30, coupling=2, loopiness=0.5, varied=True, seed=4
    )


def test_compare_fails_loudly(run, monkeypatch):
    def lie(model, options):
        ranking = fpsearch.search(
            model, **options | {"protect": "AIS" if options["method"] == "bnb" else None}
        )
        return isolated_search.IsolatedRun(ranking, 1)

    monkeypatch.setattr(isolated_search, "run", lie)
    result = run("compare wind-farm --method naive --method bnb -o out.csv")
    assert result.exit_code == 1
    assert "naive found 473.0, above the bound" in result.stderr
    assert len(Path("out.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    "words",
    [
        "search net.edges --max-order 1",
        "propagate net.edges --fail B",
        "dfg net.edges",
        "check net.edges",
        "convert net.edges out.xlsx",
    ],
)
def test_every_command_takes_the_reading_flags(run, words):
    Path("net.edges").write_text("A B\n")
    Path("real.csv").write_text("name;cost\nB;1.500\n")
    assert "--source" not in run(f"{words} --source A --json").stderr
    assert "--decimal" in run(f"{words} --source A --attributes real.csv").stderr
    result = run(f"{words} --source A --attributes real.csv --decimal comma --json")
    assert result.exit_code == 0
    assert re.search("150[01]", result.stdout) or words.startswith("dfg")
    assert "0.01 for 1 link" in (result.stdout if words.startswith("check") else result.stderr)


def test_check_prints_its_warnings_once(run):
    Path("m.csv").write_text("name,probability,cost,colour\nA,0.1,1,red\n")
    result = run("check m.csv --json -o out.xlsx")
    assert result.exit_code == 0
    assert result.stderr == "Wrote out.xlsx\n"
    output = json.loads(result.stdout)
    assert output["ok"] is True
    assert output["errors"] == []
    assert output["functions"] == 1
    assert output["warnings"] == ["m.csv:1: columns that are not read: 'colour'"]


def test_a_flood_of_errors_is_cut_short(run):
    Path("m.csv").write_text("name,cost\n" + "".join(f"f{n},-1\n" for n in range(1000)))
    result = run("check m.csv --json")
    assert json.loads(result.stdout)["ok"] is False
    assert len(json.loads(result.stdout)["errors"]) == 1000
    assert result.exit_code == 2
    assert result.stderr.count("error:") == 50
    assert "1,000 problems" in result.stderr


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("search wind-farm", "Impact of the worst scenarios"),
        ("criticality wind-farm", "Each function alone"),
        ("frontier wind-farm", "Worst impact against probability"),
        ("harden wind-farm --budget 1", "Worst impact against protection budget"),
        ("report wind-farm --top 2", "worst-case failure report"),
        ("propagate wind-farm --fail AIS", "Cascade of AIS"),
        ("dfg wind-farm", "Dual Function Graph of"),
    ],
)
def test_each_result_has_a_page(run, words, text):
    result = run(f"{words} -o out.html --json")
    assert result.exit_code == 0
    assert json.loads(result.stdout).get("proven", True)
    assert text in re.search("<title>.*</title>", Path("out.html").read_text(encoding="utf-8"))[0]


def test_harden_takes_the_flags_of_search(run):
    result = run("harden wind-farm --budget 1 --protect AIS --cost EPIRB=500 --top 1 --json -o plans.xlsx")
    output = json.loads(result.stdout)
    assert output["protect"] == ["EPIRB"]
    assert output["before"] > 500 > output["after"]
    assert "--top changes nothing here" in result.stderr
    assert "-o report.html" in run("report wind-farm").stderr
