"""Reads a file within a size limit, and replaces a file atomically."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from fpsearch.errors import Diagnostic, InputError

MAX_BYTES = 256 * 2**20


def read_bytes(path: Path) -> bytes:
    """Returns the content of a file, and refuses one that is unreadable, empty or above `MAX_BYTES`."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    if not data:
        raise InputError("the file is empty")
    return data


def require_writable(path: Path) -> None:
    """Refuses a path that `write` would refuse, so that a caller can check it before a long run."""
    folder = Path(os.path.realpath(path)).parent
    try:
        if not folder.is_dir():
            reason = "its folder does not exist"
        elif path.exists() and not path.is_file():
            reason = "it is not a regular file"
        elif not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            reason = "permission denied"
        else:
            return
    except OSError as error:
        reason = str(error.strerror)
    raise InputError(Diagnostic(f"cannot be written: {reason}", str(path)))


def write(path: Path, content: str | bytes | Iterator[str]) -> None:
    """Replaces the file atomically, or leaves it as it was."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            for piece in [content] if isinstance(content, str | bytes) else content:
                file.write(piece.encode() if isinstance(piece, str) else piece)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(Diagnostic(f"cannot be written: {error.strerror}", str(path))) from None
    finally:
        draft.unlink(missing_ok=True)


def included(reference: str, by: Path, folder: Path) -> Path:
    """Returns the path of a file that the file `by` includes. It must lie under the model's `folder`."""
    path = by.parent / reference.replace("\0", "")
    if ":" in reference or not path.resolve().is_relative_to(folder):
        raise InputError(f"{reference!r} is not under the model's own folder, so it is not included")
    if not path.is_file():
        raise InputError(f"there is no file {reference!r} to include")
    return path
