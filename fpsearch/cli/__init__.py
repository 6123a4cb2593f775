"""The `fpsearch` command parses its flags, calls the library and prints the result."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 300_000
"""Imports and models make many objects and little garbage, so Python's default of 700 wastes time."""


def main() -> None:
    """Runs the command that the process's arguments name, and exits with its status."""
    # Nothing here multiplies large matrices, and starting a thread for each core slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from fpsearch.cli.exit_status import INTERRUPTED
    from fpsearch.cli.program import app

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no half-written file is left
    try:
        app(prog_name="fpsearch")
    except SystemExit as end:
        if end.code != INTERRUPTED:
            gc.freeze()  # a last collection over Numba and a large model would only delay the exit
            raise
        # A thread may still be compiling, and must not see the interpreter shut down around it.
        sys.stdout.flush()
        os._exit(INTERRUPTED)
