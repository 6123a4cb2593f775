"""What all commands share: exit statuses, errors, and where a result goes."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

from fpsearch.errors import Diagnostic, InputError

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for diagnostic in error.diagnostics:
            print(f"error: {diagnostic}", file=sys.stderr)
        if len(error.diagnostics) > 1:
            print(f"{len(error.diagnostics)} problems", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def check_output(path: Path | None, kind: type, model: str = "") -> None:
    """Refuses, before any work is done, a file that the result could not or should not replace."""
    if path is not None:
        from fpsearch.formats.saving import writer

        writer(kind, path)
        if os.path.lexists(model) and path.exists() and path.samefile(model):
            raise InputError(Diagnostic("this is the model; write the result to another file", str(path)))


def deliver(result: Any, show: Callable[[], None], as_json: bool, path: Path | None = None) -> None:
    """Prints the result even if the file cannot be written, and writes it even if nobody reads the output."""
    from fpsearch.formats import json_text

    try:
        if as_json:
            sys.stdout.write(json_text.dump(result.to_dict(), ascii_only=True))
        else:
            show()
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(PIPE_CLOSED) from None
        raise InputError(f"standard output cannot be written: {error.strerror}") from None
    finally:
        if path is not None:
            from fpsearch.formats.saving import save

            save(result, path)
            print(f"Wrote {path}", file=sys.stderr)
