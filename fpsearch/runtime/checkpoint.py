"""Keeps the work of a long run in a file. `docs/long-runs.md` has the format.

Each stage of the work has a *record*, filed under a digest of all that the stage depends on. So a record is
either taken up by the very stage that made it, or not at all.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from fpsearch.errors import Diagnostic, InputError
from fpsearch.runtime.digest import digest
from fpsearch.support import files

FORMAT = 1
"""This must rise, with a migration, if subproblems change their meaning or random numbers their stream."""

SECONDS = 1.0
"""So many seconds pass between two saves, or more if saving would take over a fiftieth of the time."""

Record = dict[str, Any]

_MARK = "fpsearch_checkpoint"
_AFRESH = "Remove it to start afresh, or name another file"

_log = logging.getLogger(__name__)


class Checkpoint:
    """Opens or makes a checkpoint file. A file of another run is left alone, and raises `InputError`."""

    def __init__(self, path: Path, command: str, model: object, options: Mapping[str, Any]) -> None:
        self._path = path
        files.require_writable(self._path)
        self._run = {"command": command, "model": digest(model), "options": json.loads(json.dumps(options))}
        self._records: dict[str, Record | Callable[[], Record]] = {}
        self._tracked: set[str] = set()
        self._lock, self._due = threading.Lock(), 0.0
        if self._path.exists() and self._path.stat().st_size:
            self._records.update(self._read())
            _log.warning("Resuming from %s.", self._path)
        else:
            self._write()

    def track(
        self, kind: str, identity: object, restore: Callable[[Record], None], record: Callable[[], Record]
    ) -> None:
        """Registers a stage of the work, so that its progress is restored now and saved from now on.

        `restore` is called with the stage's saved record, if there is one. Each later save calls `record` for
        the current one. `kind` and `identity` name the stage.
        """
        key = f"{kind} {digest(identity)}"
        with self._lock:
            if (saved := self._records.get(key)) is not None:
                try:
                    restore(saved() if callable(saved) else saved)
                except (LookupError, TypeError, ValueError, OverflowError):
                    raise self._refusal("the checkpoint is damaged") from None
            self._records[key] = record
            self._tracked.add(key)

    @contextlib.contextmanager
    def stage(self) -> Iterator[None]:
        """Drops the records tracked within a block if it ends normally, since only its outcome matters."""
        outer, self._tracked = self._tracked, set()
        try:
            yield
            with self._lock:
                self._records = {key: one for key, one in self._records.items() if key not in self._tracked}
        finally:
            self._tracked = outer

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Writes the file. A failure, such as a full disk, gives a warning and does not end the run."""
        try:
            self._write()
        except InputError as error:
            _log.warning("%s. The run goes on, and the file keeps its earlier state.", error)

    def _write(self) -> None:
        start = time.monotonic()
        try:
            with self._lock:
                records = {key: one() if callable(one) else one for key, one in self._records.items()}
            document = {_MARK: FORMAT, **self._run, "records": records}
            files.write(self._path, _text({**document, "sha256": _checksum(document)}) + "\n")
        finally:
            self._due = time.monotonic() + max(SECONDS, 50 * (time.monotonic() - start))

    def _read(self) -> dict[str, Record]:
        """Returns the saved records, after checking that the file is whole and belongs to this run."""
        try:
            data = files.read_bytes(self._path)
        except InputError as error:
            raise self._refusal(str(error)) from None
        try:
            document = json.loads(data)
            if type(version := document[_MARK]) is int and version > FORMAT:
                raise self._refusal(f"a later fpsearch made this checkpoint, in format {version}")
            is_whole = document.pop("sha256") == _checksum(document) and version == FORMAT
            made, options, records = document["command"], dict(document["options"]), dict(document["records"])
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, RecursionError):
            is_whole = False
        if not is_whole and _MARK.encode() not in data[:100]:
            raise InputError(Diagnostic("this is no checkpoint; name another file", str(self._path)))
        if not is_whole:
            raise self._refusal("the checkpoint is damaged")
        if made != self._run["command"]:
            raise self._refusal(f"this checkpoint is of `{made}`")
        if document.get("model") != self._run["model"]:
            raise self._refusal("this checkpoint is of another model, or the model has changed")
        for name in self._run["options"] | options:
            if (then := options.get(name)) != (now := self._run["options"].get(name)):
                raise self._refusal(
                    f"this checkpoint was made with other options: {name.replace('_', ' ')} was "
                    f"{_shown(then)}, and is now {_shown(now)}"
                )
        return records

    def _refusal(self, cause: str) -> InputError:
        return InputError(Diagnostic(f"{cause}. {_AFRESH}", str(self._path)))


def opened(
    path: str | os.PathLike[str] | None, command: str, model: object, options: Mapping[str, Any]
) -> Checkpoint | None:
    """Returns the checkpoint at this path, or None if the run has no path for one."""
    return None if path is None else Checkpoint(Path(path), command, model, options)


def _text(document: object) -> str:
    return json.dumps(document, separators=(",", ":"))


def _checksum(document: object) -> str:
    return hashlib.sha256(_text(document).encode()).hexdigest()


def _shown(value: object) -> str:
    """Returns the value of an option as a message shows it."""
    text = "not given" if value is None or value == [] else json.dumps(value, ensure_ascii=False)
    return text if len(text) < 80 else f"{text[:77]}..."
