"""The commands and their flags. The library is imported only once a command runs."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import fpsearch
from fpsearch.cli.session import INTERRUPTED, check_output, deliver, reporting_errors
from fpsearch.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with: fpsearch search wind-farm",
)

Model = Annotated[str, typer.Argument(metavar="MODEL", help="A YAML or JSON file, or the name of a dataset.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Also write a .json or .csv file.")
]
MissionTime = Annotated[
    float | None, typer.Option(metavar="TIME", help="Turns the model's failure rates into probabilities.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fpsearch {version('fpsearch')}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Which plausible combination of failures does the most damage to this system?"""


@app.command(epilog="Example: fpsearch search wind-farm --p0 1e-4 --protect AIS")
def search(
    model: Model,
    p0: Annotated[
        float | None,
        typer.Option(metavar="P", help="Least probability of a scenario. Default: the model's p0."),
    ] = None,
    max_order: Annotated[
        int | None, typer.Option(metavar="N", help="Most primary failures in a scenario.")
    ] = None,
    top: Annotated[int, typer.Option(metavar="N", help="How many scenarios to list.")] = 10,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="auto, naive or cpsat (all exact), or dfg (interacting scenarios only)."
        ),
    ] = "auto",
    failed: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Already down; costs no probability. Repeatable.")
    ] = None,
    protect: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Cannot be a primary failure. Repeatable.")
    ] = None,
    require: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Must end faulty. Repeatable.")
    ] = None,
    cost: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Replaces a function's cost. Repeatable.")
    ] = None,
    interacting: Annotated[
        bool, typer.Option("--interacting", help="Only failures that form one connected cascade.")
    ] = False,
    distinct: Annotated[
        bool, typer.Option("--distinct", help="Only scenarios that share no primary failure with one above.")
    ] = False,
    mission_time: MissionTime = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop then, with the best found so far.")
    ] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Default: all cores.")] = None,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Rank the worst plausible combinations of failures.

    Say what is plausible with --p0, --max-order or both. Ctrl-C prints the best found so far.
    """
    with reporting_errors():
        from fpsearch.cli import progress, views

        check_output(output, fpsearch.Ranking, model)
        loaded, costs = fpsearch.load(model), _costs(cost or [])
        with progress.display() as show_progress:
            ranking = fpsearch.search(
                loaded,
                p0=p0,
                max_order=max_order,
                method=method,
                top=top,
                time_limit=time_limit,
                threads=threads,
                interacting=interacting,
                distinct=distinct,
                failed=failed or (),
                protect=protect or (),
                require=require or (),
                cost=costs,
                mission_time=mission_time,
                progress=show_progress,
            )
        question = views.Question(failed or [], protect or [], require or [], costs, interacting, distinct)
        deliver(ranking, lambda: views.ranking(ranking, loaded, model, question), as_json, output)
    if ranking.stopped == "interrupted":
        raise typer.Exit(INTERRUPTED)


@app.command(epilog='Example: fpsearch propagate wind-farm --fail AIS --fail "Weather data@2"')
def propagate(
    model: Model,
    fail: Annotated[
        list[str],
        typer.Option(metavar="NAME[@STEP]", help="A primary failure, at step 0 unless told. Repeatable."),
    ],
    mission_time: MissionTime = None,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Show what fails at which step, and why."""
    with reporting_errors():
        from fpsearch.cli import views

        check_output(output, fpsearch.Cascade, model)
        loaded = fpsearch.load(model)
        cascade = fpsearch.propagate(loaded, _schedule(fail, loaded), mission_time=mission_time)
        deliver(cascade, lambda: views.cascade(cascade, loaded), as_json, output)


@app.command(epilog="Example: fpsearch dfg tutorial -o tutorial.dot")
def dfg(
    model: Model,
    as_json: Json = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write a .graphml, .dot, .json or .csv file."),
    ] = None,
) -> None:
    """Build the Dual Function Graph: how the breakers interact."""
    with reporting_errors():
        from fpsearch.cli import views

        check_output(output, fpsearch.DualFunctionGraph, model)
        loaded = fpsearch.load(model)
        graph = fpsearch.dfg(loaded)
        deliver(graph, lambda: views.dual_graph(graph, loaded, with_table=output is None), as_json, output)


@app.command(epilog="Example: fpsearch convert tutorial my-model.yaml")
def convert(
    model: Model,
    output: Annotated[Path, typer.Argument(metavar="OUT", help="A .yaml or .json file.")],
    as_json: Json = False,
) -> None:
    """Save a model as YAML or JSON."""
    with reporting_errors():
        converted = fpsearch.convert(model, output)
        deliver(converted, lambda: None, as_json)
        print(f"Wrote {output}", file=sys.stderr)


@app.command()
def datasets(as_json: Json = False) -> None:
    """List the models that come with fpsearch."""
    with reporting_errors():
        from fpsearch.cli import views

        catalogue = fpsearch.datasets()
        deliver(catalogue, lambda: views.catalogue(catalogue), as_json)


def _costs(words: list[str]) -> dict[str, float]:
    from fpsearch.model import values

    costs: dict[str, float] = {}
    for word in words:
        name, equals, value = word.rpartition("=")
        if not equals:
            raise InputError(f"--cost takes NAME=VALUE, not {word!r}")
        if name in costs:
            raise InputError(f"--cost gives {name!r} twice")
        costs[name] = values.cost(value.strip(), f"the cost of {name!r}")
    return costs


def _schedule(words: list[str], model: fpsearch.FunctionModel) -> dict[str, int]:
    """A name may itself hold an @, so the whole word is tried first. The earliest step of a name counts."""
    from fpsearch.model import values

    schedule: dict[str, int] = {}
    for word in words:
        name, at, text = word.rpartition("@")
        if word in model.functions or not at or not (name in model.functions or text.isdigit()):
            name, text = word, "0"
        step = values.whole(text, f"the step of {name!r}", least=0)
        schedule[name] = min(step, schedule.get(name, step))
    return schedule
