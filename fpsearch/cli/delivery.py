"""Loads the model of a command, runs its analysis, and delivers the result to the screen and to a file."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

import fpsearch
from fpsearch.cli.exit_status import INTERRUPTED, PIPE_CLOSED
from fpsearch.errors import InputError


def check_output(path: Path | None, result_type: type, *inputs: object) -> None:
    """Refuses an output path that cannot be written, does not suit the result, or is one of the `inputs`.

    Commands call it before the analysis, so that a wrong path loses no work.
    """
    if path is not None:
        from fpsearch.output.files.save import require_no_input, writer

        writer(result_type, path)
        require_no_input(path, *inputs)


def load_for(path: Path | None, result_type: type, model: str, reading: dict[str, Any]) -> Any:
    """Loads the model, and refuses an output path that would replace one of the model's files."""
    check_output(path, result_type, model, *reading.values())
    loaded = fpsearch.load(model, **reading)
    check_output(path, result_type, loaded)
    return loaded


def deliver(
    result: Any, as_json: bool, path: Path | None = None, show: Callable[[], None] | None = None
) -> None:
    """Prints a result, and saves it if there is a path. Each step happens even if the other fails.

    `show` prints in place of the result's usual view.
    """
    from fpsearch.formats import json_text

    try:
        if as_json:
            sys.stdout.write(json_text.dump(result.to_dict(), ascii_only=True))
        elif show is not None:
            show()
        else:
            from fpsearch.cli import terminal
            from fpsearch.output.text.views import view

            terminal.show(view(result, terminal.width()))
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(PIPE_CLOSED) from None
        raise InputError(f"standard output cannot be written: {error.strerror}") from None
    finally:
        if path is not None:
            fpsearch.save(result, path)
            print(f"Wrote {path}", file=sys.stderr)


def analyse(
    analysis: Callable[..., Any],
    result_type: type,
    model: str,
    options: dict[str, Any],
    as_json: bool,
    output: Path | None,
    reading: dict[str, Any],
) -> Any:
    """Loads the model, runs the analysis with a progress line, and delivers and returns its result."""
    from fpsearch.cli import progress_line

    checkpoint = options.get("checkpoint")
    if output and checkpoint and os.path.realpath(checkpoint) == os.path.realpath(output):
        raise InputError(f"-o and --checkpoint both name {output}; give each its own file")
    loaded = load_for(output, result_type, model, reading)
    with progress_line.display() as show_progress:
        result = analysis(loaded, progress=show_progress, **options)
    deliver(result, as_json, output)
    if getattr(result, "stopped", None) == "interrupted":
        raise typer.Exit(INTERRUPTED)
    return result
