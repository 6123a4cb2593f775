"""Defines the single flags and arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from fpsearch.cli.flag_values import number, whole


def time_limit_option(outcome: str) -> Any:
    """Returns a `--time-limit` flag whose help says what the command delivers at the limit."""
    return Option(metavar="SECONDS", parser=number, help=f"Stop after so long, {outcome}.")


def output_option(purpose: str) -> Any:
    """Returns an `-o` flag with this help text."""
    return Option("-o", "--output", metavar="FILE", help=purpose)


Model = Annotated[
    str,
    Argument(
        metavar="MODEL",
        help="A dataset, or a YAML, JSON, CSV, xlsx, EPANET, MATPOWER, PSS/E, CGMES, UCTE, GraphML, GML, "
        "edge list, FRAM, Open-PSA, AltaRica, SimfiaNeo, cut set or study file.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Output = Annotated[
    Path | None, output_option("Also write a .json, .csv or .xlsx file, or a figure as .html.")
]
Table = Annotated[Path | None, output_option("Also write a .json, .csv or .xlsx file.")]
MissionTime = Annotated[
    float | None,
    Option(
        metavar="TIME", parser=number, help="The length of the mission, in the unit of the failure rates."
    ),
]
Budget = Annotated[
    float,
    Option(metavar="B", parser=number, help="For protection. Each name costs 1, or its protection_cost."),
]
Target = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="A name in the model, or a condition in AltaRica. Default: the only top one.",
    ),
]
Threads = Annotated[int | None, Option(metavar="N", parser=whole, help="Default: all cores.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the work over the Dask cluster of this scheduler.")
]
Top = Annotated[int, Option(metavar="N", parser=whole, help="How many scenarios to rank.")]
MaxOrder = Annotated[
    int | None,
    Option(metavar="N", parser=whole, help="Most primary failures in a scenario, set or sequence."),
]
Seed = Annotated[int, Option(metavar="N", parser=whole, help="The same seed gives the same random numbers.")]
Curve = Annotated[
    int | None, Option(metavar="N", parser=whole, help="Add N even dates from 0 to the mission time.")
]
MemoryLimit = Annotated[
    int | None, Option(metavar="MB", parser=whole, help="Memory that the work may add. Default: 3000.")
]
