"""Defines the commands that check, convert, generate and list models."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import fpsearch
from fpsearch.cli import flag_groups, flag_values, flags
from fpsearch.cli.application import command
from fpsearch.cli.delivery import check_output, deliver, load_for
from fpsearch.cli.exit_status import FAILED, no_warnings


@command(example="fpsearch check wind-farm")
def check(
    model: flags.Model,
    as_json: flags.Json = False,
    output: flags.Table = None,
    *,
    reading: flag_groups.Reading,
) -> None:
    """Show a model's size, loops, assumptions and likely mistakes."""
    from fpsearch.cli import progress_line

    try:
        with no_warnings():  # the findings hold them
            loaded = load_for(output, fpsearch.Findings, model, reading)
    except fpsearch.InputError as error:
        if as_json:
            print(json.dumps({"ok": False, "errors": list(map(str, error.diagnostics)), "warnings": []}))
        raise
    with progress_line.display() as show_progress:
        findings = fpsearch.check(loaded, progress=show_progress)
    deliver(findings, as_json, output)
    if not findings.ok:
        raise typer.Exit(FAILED)


@command(example="fpsearch convert tutorial my-model.yaml")
def convert(
    model: flags.Model,
    output: Annotated[
        Path,
        typer.Argument(
            metavar="OUT",
            help="A .yaml, .json, .csv, .xlsx, .graphml, .xml, .alt or .seq file, or .html for a figure.",
        ),
    ],
    as_json: flags.Json = False,
    *,
    mission_time: flags.MissionTime = None,
    reading: flag_groups.Reading,
) -> None:
    """Save a model in another format, or draw it."""
    from fpsearch.formats import json_text
    from fpsearch.output.files.model_summary import model_summary

    converted = fpsearch.convert(model, output, mission_time=mission_time, **reading)
    if as_json:
        text = json_text.dump(model_summary(converted, mission_time), ascii_only=True)
        deliver(converted, False, show=lambda: print(text, end=""))
    print(f"Wrote {output}", file=sys.stderr)


@command(example="fpsearch generate --size 10000 --loopiness 0.2 -o big.json")
def generate(
    size: Annotated[
        int, typer.Option(metavar="N", parser=flag_values.whole, help="Number of functions.")
    ] = 100,
    coupling: Annotated[
        float,
        typer.Option(
            metavar="X", parser=flag_values.number, help="Mean number of parents of a measure or goal."
        ),
    ] = 3,
    loopiness: Annotated[
        float,
        typer.Option(
            metavar="P",
            parser=flag_values.number,
            help="Probability that a measure is in a loop with the one before.",
        ),
    ] = 0,
    varied: Annotated[
        bool, typer.Option("--varied", help="Give each function its own probability and cost.")
    ] = False,
    seed: flags.Seed = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of YAML.")] = False,
    output: Annotated[
        Path | None, flags.output_option("Write a file, as convert does, in place of printing.")
    ] = None,
) -> None:
    """Make a seeded synthetic model."""
    from fpsearch.formats import yaml_text

    check_output(output, fpsearch.FunctionModel)
    model = fpsearch.generate(size, coupling=coupling, loopiness=loopiness, varied=varied, seed=seed)

    def show() -> None:
        if output is None:
            print(yaml_text.dump(model.to_dict()), end="")

    deliver(model, as_json, output, show=show)


@command(example="fpsearch datasets")
def datasets(as_json: flags.Json = False) -> None:
    """List the models that come with fpsearch."""
    from fpsearch.cli import terminal
    from fpsearch.output.text.blocks import Grid

    catalogue = fpsearch.datasets()
    rows = [(dataset.name, str(dataset.functions), dataset.description) for dataset in catalogue]
    grid = Grid(["Name", "Functions", "Description"], rows, numeric=["Functions"])
    deliver(catalogue, as_json, show=lambda: terminal.show([grid]))
