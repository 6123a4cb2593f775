"""The commands and their flags. The library is imported only once a command runs."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import fpsearch
from fpsearch.cli import flags
from fpsearch.cli.application import analyse, command
from fpsearch.cli.session import (
    FAILED,
    INTERRUPTED,
    check_output,
    deliver,
    load_for,
    no_warnings,
)


@command(example="fpsearch search wind-farm --p0 1e-4 --protect AIS")
def search(
    model: flags.Model,
    *,
    options: flags.Search,
    long_run: flags.LongRun,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flags.Reading,
) -> None:
    """Rank the worst plausible combinations of failures.

    Say what is plausible with --p0, --max-order or both. Ctrl-C prints the best found so far.
    """
    analyse(fpsearch.search, fpsearch.Ranking, model, options | long_run, as_json, output, reading)


@command(example="fpsearch criticality wind-farm --top 20")
def criticality(
    model: flags.Model,
    *,
    options: flags.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flags.Reading,
) -> None:
    """Show what is at stake in each function.

    Its impact alone, its worst scenario, and how far the worst case falls if it is protected.
    """
    analyse(fpsearch.criticality, fpsearch.Criticality, model, options, as_json, output, reading)


@command(example="fpsearch frontier wind-farm --p0 1e-6 -o frontier.html")
def frontier(
    model: flags.Model,
    *,
    options: flags.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flags.Reading,
) -> None:
    """Show the worst impact at every probability down to --p0."""
    analyse(fpsearch.frontier, fpsearch.Frontier, model, options, as_json, output, reading)


@command(example="fpsearch harden wind-farm --budget 3")
def harden(
    model: flags.Model,
    *,
    budget: flags.Budget,
    options: flags.Search,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flags.Reading,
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
    output: Annotated[Path | None, flags.writing("The .html file, or .xlsx for the tables.")] = None,
    budget: flags.Budget = 3,
    options: flags.Search,
    as_json: flags.Json = False,
    reading: flags.Reading,
) -> None:
    """Write the findings as one offline HTML file.

    It holds the ranking, each cascade, what to protect, criticality and the frontier; for a study, also its
    assessment, FMEA, equipment list and allocations. --time-limit holds for each analysis; without it the
    ranking has none, and the others 15 seconds each.
    """
    if output is None and not as_json:
        raise fpsearch.InputError("say where to write the report, as in -o report.html")
    analyse(fpsearch.report, fpsearch.Report, model, {**options, "budget": budget}, as_json, output, reading)


@command(example="fpsearch cutsets hydraulics --max-order 3")
def cutsets(
    model: flags.Model,
    *,
    subject: flags.Subject,
    max_order: flags.MaxOrder = None,
    p0: Annotated[
        float | None, typer.Option(metavar="P", parser=flags.number, help="Least probability of a set.")
    ] = None,
    count: Annotated[bool, typer.Option("--count", help="Only count the sets, by order.")] = False,
    prime_implicants: Annotated[
        bool, typer.Option("--prime-implicants", help="Sets that may also need an event not to occur.")
    ] = False,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None, flags.writing("Also write a .csv file, of any length, or .seq, .json or .xlsx.")
    ] = None,
    reading: flags.Reading,
) -> None:
    """List or count the minimal cut sets of a gate or function."""
    options = {
        **subject,
        "max_order": max_order,
        "p0": p0,
        "count": count,
        "prime_implicants": prime_implicants,
    }
    analyse(fpsearch.cutsets, fpsearch.CutSets, model, options, as_json, output, reading)


@command(example="fpsearch probability hydraulics --importance")
def probability(
    model: flags.Model,
    *,
    subject: flags.Subject,
    importance: Annotated[
        bool, typer.Option("--importance", help="Add the importance measures of each event.")
    ] = False,
    approximations: Annotated[
        bool, typer.Option("--approximations", help="Add the rare-event and min-cut bounds.")
    ] = False,
    curve: flags.Curve = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=flags.whole, help="Add percentiles over N samples of the parameters."
        ),
    ] = None,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flags.Reading,
) -> None:
    """Compute the exact probability of a gate or function."""
    options = {
        **subject,
        "importance": importance,
        "approximations": approximations,
        "curve": flags.points(curve, output, 201),
        "samples": samples,
        "seed": seed,
    }
    analyse(fpsearch.probability, fpsearch.Probability, model, options, as_json, output, reading)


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
    reading: flags.Reading,
) -> None:
    """Show what fails at which step, and why."""
    from fpsearch.model.study_model import takes_study
    from fpsearch.model.tree_functions import as_functions

    loaded = load_for(output, fpsearch.Cascade, model, reading)
    cascade = fpsearch.propagate(
        loaded,
        flags.schedule(fail, takes_study(as_functions)(loaded, mission_time=mission_time).functions),
        mission_time=mission_time,
    )
    deliver(cascade, as_json, output)


@command(example="fpsearch dfg tutorial -o tutorial.dot")
def dfg(
    model: flags.Model,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None, flags.writing("Write a .html, .graphml, .dot, .json, .csv or .xlsx file.")
    ] = None,
    *,
    reading: flags.Reading,
) -> None:
    """Build the Dual Function Graph: how the breakers interact."""
    from fpsearch.cli import terminal
    from fpsearch.display.models import dual_graph_size

    graph = fpsearch.dfg(load_for(output, fpsearch.DualFunctionGraph, model, reading))
    deliver(graph, as_json, output, show=(lambda: terminal.show(dual_graph_size(graph))) if output else None)


@command(example="fpsearch check wind-farm")
def check(
    model: flags.Model,
    as_json: flags.Json = False,
    output: flags.Table = None,
    *,
    reading: flags.Reading,
) -> None:
    """Show a model's size, loops, assumptions and likely mistakes."""
    from fpsearch.cli import progress

    try:
        with no_warnings():  # the findings hold them
            loaded = load_for(output, fpsearch.Findings, model, reading)
    except fpsearch.InputError as error:
        if as_json:
            print(json.dumps({"ok": False, "errors": list(map(str, error.diagnostics)), "warnings": []}))
        raise
    with progress.display() as show_progress:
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
    reading: flags.Reading,
) -> None:
    """Save a model in another format, or draw it."""
    from fpsearch.formats import json_text

    converted = fpsearch.convert(model, output, mission_time=mission_time, **reading)
    if as_json:
        text = json_text.dump(_described(converted, mission_time), ascii_only=True)
        deliver(converted, False, show=lambda: print(text, end=""))
    print(f"Wrote {output}", file=sys.stderr)


def _described(model: Any, mission_time: float | None) -> dict[str, Any]:
    """Its document as a function model, or its size if it has none."""
    from fpsearch.model.tree_functions import as_functions

    if isinstance(model, fpsearch.GTS):
        return {"name": model.name, "variables": len(model.variables), "events": len(model.events)}
    try:
        return as_functions(model, mission_time).to_dict()
    except fpsearch.InputError:
        return {"name": model.name, "gates": len(model.gates), "events": len(model.events)}


@command(example="fpsearch compare wind-farm --p0 1e-4 --method naive --method bnb")
def compare(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Files, or names of datasets.")],
    *,
    question: flags.Question,
    top: flags.Top = 1,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Default: all. Repeatable.")
    ] = None,
    time_limit: Annotated[float, flags.stopping("in each search")] = 60,
    effort: flags.Effort,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flags.Reading,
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
            **effort,
        )
    except fpsearch.Disagreement as error:
        comparison = error.comparison
        print(f"error: THE METHODS DISAGREE, which is a fault in fpsearch.\n{error}", file=sys.stderr)
    deliver(comparison, as_json, output)
    if comparison.disagreements or comparison.interrupted:
        raise typer.Exit(FAILED if comparison.disagreements else INTERRUPTED)


@command(example="fpsearch generate --size 10000 --loopiness 0.2 -o big.json")
def generate(
    size: Annotated[int, typer.Option(metavar="N", parser=flags.whole, help="Number of functions.")] = 100,
    coupling: Annotated[
        float,
        typer.Option(metavar="X", parser=flags.number, help="Mean number of parents of a measure or goal."),
    ] = 3,
    loopiness: Annotated[
        float,
        typer.Option(
            metavar="P", parser=flags.number, help="Chance that a measure is in a loop with the one before."
        ),
    ] = 0,
    varied: Annotated[
        bool, typer.Option("--varied", help="Give each function its own probability and cost.")
    ] = False,
    seed: flags.Seed = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of YAML.")] = False,
    output: Annotated[
        Path | None, flags.writing("Write a file, as convert does, in place of printing.")
    ] = None,
) -> None:
    """Make a seeded synthetic model."""
    from fpsearch.formats import yaml_text

    check_output(output, fpsearch.FunctionModel)
    model = fpsearch.generate(size, coupling=coupling, loopiness=loopiness, varied=varied, seed=seed)
    deliver(
        model, as_json, output, show=lambda: print("" if output else yaml_text.dump(model.to_dict()), end="")
    )


@command(example="fpsearch datasets")
def datasets(as_json: flags.Json = False) -> None:
    """List the models that come with fpsearch."""
    from fpsearch.cli import terminal
    from fpsearch.display.blocks import Grid

    catalogue = fpsearch.datasets()
    rows = [(dataset.name, str(dataset.functions), dataset.description) for dataset in catalogue]
    grid = Grid(["Name", "Functions", "Description"], rows, numeric=["Functions"])
    deliver(catalogue, as_json, show=lambda: terminal.show([grid]))
