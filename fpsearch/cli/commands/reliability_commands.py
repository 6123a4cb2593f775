"""Defines the commands for cut sets and probabilities."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import fpsearch
from fpsearch.cli import flag_groups, flag_values, flags
from fpsearch.cli.application import command
from fpsearch.cli.delivery import analyse


@command(example="fpsearch cutsets hydraulics --max-order 3")
def cutsets(
    model: flags.Model,
    *,
    target_options: flag_groups.TargetOptions,
    max_order: flags.MaxOrder = None,
    p0: Annotated[
        float | None, typer.Option(metavar="P", parser=flag_values.number, help="Least probability of a set.")
    ] = None,
    count: Annotated[bool, typer.Option("--count", help="Only count the sets, by order.")] = False,
    prime_implicants: Annotated[
        bool, typer.Option("--prime-implicants", help="Sets that may also need an event not to occur.")
    ] = False,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None, flags.output_option("Also write a .csv file, of any length, or .seq, .json or .xlsx.")
    ] = None,
    reading: flag_groups.Reading,
) -> None:
    """List or count the minimal cut sets of a target."""
    options = {
        **target_options,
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
    target_options: flag_groups.TargetOptions,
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
            metavar="N", parser=flag_values.whole, help="Add percentiles over N samples of the parameters."
        ),
    ] = None,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Compute the exact probability of a target."""
    options = {
        **target_options,
        "importance": importance,
        "approximations": approximations,
        "curve": flag_values.curve_points(curve, output, 201),
        "samples": samples,
        "seed": seed,
    }
    analyse(fpsearch.probability, fpsearch.Probability, model, options, as_json, output, reading)
