"""Defines the exit statuses, and prints the warnings and errors of a command."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Iterator

import typer

from fpsearch.errors import InputError
from fpsearch.model.names import visible

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


_MAX_ERRORS = 50


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    """Prints warnings and errors on standard error, and turns an error into an exit status."""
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
    """Prints each problem with its excerpt from the file, and then the number of problems."""
    for diagnostic in error.diagnostics[:_MAX_ERRORS]:
        print(*map(visible, [f"error: {diagnostic}", *diagnostic.excerpt]), sep="\n    ", file=sys.stderr)
    if (problems := len(error.diagnostics)) > 1:
        cut = f"; the first {_MAX_ERRORS} are shown" if problems > _MAX_ERRORS else ""
        print(f"{problems:,} problems{cut}", file=sys.stderr)


class _Printer(logging.Handler):
    """Prints each distinct log message once.

    It looks up standard error for each message, because a live progress line redirects that stream.
    """

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            print(visible(message), file=sys.stderr, flush=True)


@contextlib.contextmanager
def no_warnings() -> Iterator[None]:
    """Silences the library's warnings while the block runs."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
