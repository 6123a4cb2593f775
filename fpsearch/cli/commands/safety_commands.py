"""Defines the commands that take a safety study."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import fpsearch
from fpsearch.cli import flag_groups, flag_values, flags
from fpsearch.cli.application import app, command
from fpsearch.cli.delivery import analyse, check_output
from fpsearch.cli.exit_status import FAILED

allocate = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, epilog="Example: fpsearch allocate dal hydraulics-study"
)
app.add_typer(allocate, name="allocate", help="Allocate assurance levels or failure rates.")

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or a dataset that is one.")
]
WorstCase = Annotated[
    bool, typer.Option("--worst-case", help="Judge the worst mission in place of the average one.")
]


def _exit_unless_ok(result: Any) -> None:
    """Exits with status 1 unless the result is `ok`."""
    if not result.ok:
        raise typer.Exit(FAILED)


@command(example="fpsearch assess hydraulics-study")
def assess(
    study: StudyArgument,
    *,
    worst_case: WorstCase = False,
    max_order: flags.MaxOrder = None,
    limits: flag_groups.Limits,
    as_json: flags.Json = False,
    output: flags.Table = None,
    reading: flag_groups.Reading,
) -> None:
    """Hold each failure condition against its objective.

    Exits with status 1 unless all are shown to meet it.
    """
    options = {**limits, "worst_case": worst_case, "max_order": max_order}
    _exit_unless_ok(analyse(fpsearch.assess, fpsearch.Assessment, study, options, as_json, output, reading))


@command(example="fpsearch fmea hydraulics-study -o fmea.xlsx")
def fmea(
    model: flags.Model,
    *,
    limits: flag_groups.Limits,
    as_json: flags.Json = False,
    output: flags.Table = None,
    reading: flag_groups.Reading,
) -> None:
    """List each single failure with its effects.

    A study adds the conditions that it reaches, and their worst severity.
    """
    analyse(fpsearch.fmea, fpsearch.Fmea, model, limits, as_json, output, reading)


@command(example="fpsearch mel hydraulics-study")
def mel(
    study: StudyArgument,
    *,
    worst_case: WorstCase = False,
    max_order: flags.MaxOrder = None,
    limits: flag_groups.Limits,
    as_json: flags.Json = False,
    output: flags.Table = None,
    reading: flag_groups.Reading,
) -> None:
    """List the equipment that must work at dispatch.

    Exits with status 1 if an objective is missed even with everything working.
    """
    options = {**limits, "worst_case": worst_case, "max_order": max_order}
    _exit_unless_ok(analyse(fpsearch.mel, fpsearch.EquipmentList, study, options, as_json, output, reading))


@command(example="fpsearch allocate dal hydraulics-study --fix elec=C", group=allocate)
def dal(
    study: StudyArgument,
    *,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="ITEM=LEVEL", help="Fixes a level. Repeatable.")
    ] = None,
    check: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check the levels that this YAML or JSON file gives each item."),
    ] = None,
    max_order: flags.MaxOrder = None,
    limits: flag_groups.Limits,
    as_json: flags.Json = False,
    output: flags.Table = None,
    reading: flag_groups.Reading,
) -> None:
    """Find the cheapest development assurance levels.

    Exits with status 1 if there are none, if the given levels break the rules, or if cut sets were left out.
    """
    from fpsearch.formats.studies.reader import read_allocation

    def run(loaded: Any, **options: Any) -> Any:
        given = None if check is None else read_allocation(check, loaded, reading["encoding"])
        return fpsearch.allocate_dal(loaded, check=given, **options)

    check_output(output, fpsearch.DalAllocation, check)
    options = {**limits, "fixed": flag_values.pairs(fix, "--fix", "ITEM=LEVEL"), "max_order": max_order}
    _exit_unless_ok(analyse(run, fpsearch.DalAllocation, study, options, as_json, output, reading))


@command(example="fpsearch allocate reliability hydraulics-study", group=allocate)
def reliability(
    study: StudyArgument,
    *,
    worst_case: WorstCase = False,
    max_order: flags.MaxOrder = None,
    limits: flag_groups.Limits,
    as_json: flags.Json = False,
    output: flags.Table = None,
    reading: flag_groups.Reading,
) -> None:
    """Find the most lenient failure rates that meet every objective.

    Exits with status 1 if there are none.
    """
    options = {**limits, "worst_case": worst_case, "max_order": max_order}
    result_type = fpsearch.ReliabilityAllocation
    _exit_unless_ok(
        analyse(fpsearch.allocate_reliability, result_type, study, options, as_json, output, reading)
    )
