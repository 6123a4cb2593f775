"""Defines the Typer application, its help page, and the decorator that adds a command to it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from fpsearch.cli.exit_status import reporting_errors
from fpsearch.cli.grouping import with_groups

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
    """Lists the commands in `--help` by section, each with an example."""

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
    """Returns a decorator that adds a function to the program, with its example and its flag groups."""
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
