"""What all commands share: exit statuses, errors, and where a result goes."""

from __future__ import annotations

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

from fpsearch.errors import InputError
from fpsearch.model.names import visible

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


_MAX_ERRORS = 50


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    """Warnings and errors go to standard error, and never as a traceback."""
    log, handler = logging.getLogger("fpsearch"), _Printer()
    log.addHandler(handler)
    try:
        yield
    except InputError as error:
        print_errors(error)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        print(
            "error: the machine has run out of memory; ask for less, or set --memory-limit", file=sys.stderr
        )
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        log.removeHandler(handler)


def print_errors(error: InputError) -> None:
    for diagnostic in error.diagnostics[:_MAX_ERRORS]:
        print(*map(visible, [f"error: {diagnostic}", *diagnostic.excerpt]), sep="\n    ", file=sys.stderr)
    if (problems := len(error.diagnostics)) > 1:
        cut = f"; the first {_MAX_ERRORS} are shown" * (problems > _MAX_ERRORS)
        print(f"{problems:,} problems{cut}", file=sys.stderr)


class _Printer(logging.Handler):
    """Says each thing once. Looks up standard error each time, since a live progress line redirects it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            print(visible(message), file=sys.stderr, flush=True)


@contextlib.contextmanager
def no_warnings() -> Iterator[None]:
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def check_output(path: Path | None, kind: type, *inputs: object) -> None:
    """Refuses, before any work is done, a file that the result could not or should not replace."""
    if path is not None:
        from fpsearch.output.files.save import require_no_input, writer

        writer(kind, path)
        require_no_input(path, *inputs)


def load_for(path: Path | None, kind: type, model: str, reading: dict[str, Any]) -> Any:
    """The model, unless the result would replace one of its files."""
    from fpsearch.formats.load import load

    check_output(path, kind, model, *reading.values())
    check_output(path, kind, loaded := load(model, **reading))
    return loaded


def deliver(
    result: Any, as_json: bool, path: Path | None = None, show: Callable[[], None] | None = None
) -> None:
    """Prints the result even if the file cannot be written, and writes it even if nobody reads the output."""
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
            from fpsearch.output.files.save import save

            save(result, path)
            print(f"Wrote {path}", file=sys.stderr)
