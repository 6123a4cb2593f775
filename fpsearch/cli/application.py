"""The program, to which each command adds itself."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from fpsearch.cli.groups import with_groups
from fpsearch.cli.session import (
    INTERRUPTED,
    deliver,
    load_for,
    reporting_errors,
)
from fpsearch.errors import InputError

SECTIONS = {
    "Worst cases": ("search", "criticality", "frontier", "harden", "report", "propagate"),
    "Cut sets and probabilities": ("cutsets", "probability", "sequences"),
    "Behaviour in time": ("step", "simulate", "markov", "verify"),
    "Safety studies": ("assess", "fmea", "mel", "allocate"),
    "Models": ("check", "convert", "datasets", "generate"),
    "Methods": ("compare", "dfg"),
}

_EXAMPLES: dict[str, str] = {}


class _Sections(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, names in SECTIONS.items():
            with formatter.section(title):
                for name in names:
                    summary = str(self.commands[name].help).partition("\n")[0]
                    formatter.write(f"  {name:<13}{summary}\n{'':<17}{_EXAMPLES[name]}\n")


app = typer.Typer(
    cls=_Sections,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with `fpsearch search wind-farm`. `fpsearch COMMAND --help` lists its flags.",
)


def command(example: str, group: typer.Typer = app) -> Callable[[Callable[..., None]], Callable[..., None]]:
    _EXAMPLES.setdefault(example.split()[1], example)
    return lambda body: group.command(epilog=f"Example: {example}")(reporting_errors()(with_groups(body)))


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


def analyse(
    analysis: Callable[..., Any],
    kind: type,
    model: str,
    options: dict[str, Any],
    as_json: bool,
    output: Path | None,
    reading: dict[str, Any],
) -> Any:
    from fpsearch.cli import progress_line

    if (
        output
        and (saved := options.get("checkpoint"))
        and os.path.realpath(saved) == os.path.realpath(output)
    ):
        raise InputError(f"-o and --checkpoint both name {output}; give each its own file")
    loaded = load_for(output, kind, model, reading)
    with progress_line.display() as show_progress:
        result = analysis(loaded, progress=show_progress, **options)
    deliver(result, as_json, output)
    if getattr(result, "stopped", None) == "interrupted":
        raise typer.Exit(INTERRUPTED)
    return result
