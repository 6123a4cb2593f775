"""Defines the commands that search for worst cases, and the commands that examine the search methods."""

from __future__ import annotations

import sys
from collections.abc import Container
from pathlib import Path
from typing import Annotated

import typer

import fpsearch
from fpsearch.cli import flag_groups, flag_values, flags
from fpsearch.cli.application import command
from fpsearch.cli.delivery import analyse, deliver, load_for
from fpsearch.cli.exit_status import FAILED, INTERRUPTED


@command(example="fpsearch search wind-farm --p0 1e-4 --protect AIS")
def search(
    model: flags.Model,
    *,
    options: flag_groups.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Rank the worst plausible combinations of failures.

    Say what is plausible with --p0, --max-order or both. Ctrl-C prints the best found so far.
    """
    analyse(fpsearch.search, fpsearch.Ranking, model, options, as_json, output, reading)


@command(example="fpsearch criticality wind-farm --top 20")
def criticality(
    model: flags.Model,
    *,
    options: flag_groups.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Show how much each single failure matters.

    A row gives a failure's impact alone, its worst scenario, and how far the worst case falls if it is
    prevented.
    """
    analyse(fpsearch.criticality, fpsearch.Criticality, model, options, as_json, output, reading)


@command(example="fpsearch frontier wind-farm --p0 1e-6 -o frontier.html")
def frontier(
    model: flags.Model,
    *,
    options: flag_groups.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Show the worst impact at every probability down to --p0."""
    analyse(fpsearch.frontier, fpsearch.Frontier, model, options, as_json, output, reading)


@command(example="fpsearch harden wind-farm --budget 3")
def harden(
    model: flags.Model,
    *,
    budget: flags.Budget,
    options: flag_groups.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Choose what to protect within a budget.

    The plan leaves the least worst case, and comes with the plan for each smaller budget.
    """
    analyse(
        fpsearch.harden, fpsearch.Hardening, model, {**options, "budget": budget}, as_json, output, reading
    )


@command(example="fpsearch report wind-farm -o report.html")
def report(
    model: flags.Model,
    *,
    output: Annotated[Path | None, flags.output_option("The .html file, or .xlsx for the tables.")] = None,
    budget: flags.Budget = 3,
    options: flag_groups.Search,
    as_json: flags.Json = False,
    reading: flag_groups.Reading,
) -> None:
    """Write the findings as one offline HTML file.

    It holds the ranking, the varied ranking, each cascade, what to protect, criticality and the frontier; for
    a study, also its assessment, FMEA, equipment list and allocations. --time-limit holds for each analysis;
    without it the ranking has none, and the others 15 seconds each.
    """
    if output is None and not as_json:
        raise fpsearch.InputError("say where to write the report, as in -o report.html")
    analyse(fpsearch.report, fpsearch.Report, model, {**options, "budget": budget}, as_json, output, reading)


@command(example='fpsearch propagate wind-farm --fail AIS --fail "Weather data@2"')
def propagate(
    model: flags.Model,
    fail: Annotated[
        list[str],
        typer.Option(metavar="NAME[@STEP]", help="A primary failure, at step 0 unless told. Repeatable."),
    ],
    *,
    mission_time: flags.MissionTime = None,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Show what fails at which step, and why."""
    loaded = load_for(output, fpsearch.Cascade, model, reading)
    names: Container[str] = ()
    if any("@" in word for word in fail):  # The model's names tell an @ in a name from an @ before a step.
        nothing = fpsearch.propagate(loaded, [], mission_time=mission_time, physics="connectivity")
        names = nothing.model.functions
    cascade = fpsearch.propagate(loaded, flag_values.schedule(fail, names), mission_time=mission_time)
    deliver(cascade, as_json, output)


@command(example="fpsearch compare wind-farm --p0 1e-4 --method naive --method bnb")
def compare(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Files, or names of datasets.")],
    *,
    question: flag_groups.Question,
    top: flags.Top = 1,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Default: all. Repeatable.")
    ] = None,
    time_limit: Annotated[float, flags.time_limit_option("in each search")] = 60,
    resources: flag_groups.Resources,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Run the search methods side by side.

    Exits with status 1 if two of them contradict each other.
    """
    try:
        comparison = fpsearch.compare(
            {model: load_for(output, fpsearch.Comparison, model, reading) for model in models},
            methods=method or None,
            time_limit=time_limit,
            top=top,
            scheduler=scheduler,
            progress=lambda model, method: print(f"Running {method} on {model}", file=sys.stderr, flush=True),
            **question,
            **resources,
        )
    except fpsearch.Disagreement as error:
        comparison = error.comparison
        print(f"error: THE METHODS DISAGREE, which is a fault in fpsearch.\n{error}", file=sys.stderr)
    deliver(comparison, as_json, output)
    if comparison.disagreements or comparison.interrupted:
        raise typer.Exit(FAILED if comparison.disagreements else INTERRUPTED)


@command(example="fpsearch dfg tutorial -o tutorial.dot")
def dfg(
    model: flags.Model,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None, flags.output_option("Write a .html, .graphml, .dot, .json, .csv or .xlsx file.")
    ] = None,
    *,
    reading: flag_groups.Reading,
) -> None:
    """Build the Dual Function Graph: how the breakers interact."""
    from fpsearch.cli import terminal
    from fpsearch.output.text.models import dual_graph_size

    graph = fpsearch.dfg(load_for(output, fpsearch.DualFunctionGraph, model, reading))
    if output is None:
        deliver(graph, as_json)
    else:
        deliver(graph, as_json, output, show=lambda: terminal.show(dual_graph_size(graph)))
