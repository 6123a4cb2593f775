"""Runs the command, and kills its process with SIGKILL as soon as the checkpoint holds some work.

The process kills itself, because a run could end before another process has seen its checkpoint.
"""

import json
import os
import signal

import fpsearch.cli
from fpsearch.runtime import checkpoint, context


def progress_in(path):
    """Returns the number of sets or histories that a checkpoint holds."""
    records = json.loads(path.read_text())["records"].values()
    return sum(record.get("evaluated", 0) + record.get("histories", 0) for record in records)


def save_and_die_after_progress(self):
    self.save()
    if progress_in(self._path):
        os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    checkpoint.SECONDS = context._TICK_SECONDS = 0
    checkpoint.Checkpoint.save_if_due = save_and_die_after_progress
    os.fsync = lambda _: None  # a slow disk could hold up one save for the whole run
    fpsearch.cli.main()
