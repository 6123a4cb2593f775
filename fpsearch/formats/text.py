"""The one place where files become text, and text becomes files."""

from __future__ import annotations

import codecs
import os
import shutil
import uuid
from pathlib import Path

from fpsearch.errors import Diagnostic, InputError

MAX_BYTES = 256 * 2**20

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text of a file in any Unicode encoding, with plain line feeds."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _line_feeds(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        message = f"not {encoding.upper()} text (byte 0x{data[error.start]:02x}); save the file as UTF-8"
        raise InputError(Diagnostic(message, line=line)) from None
    text = _line_feeds(text.lstrip("\ufeff"))
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of the first character, which is ASCII in our formats.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_writable(path: Path) -> None:
    """Refuses early what `write_text` would refuse, so that no long run is lost to a slip in a path."""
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


def write_text(path: Path, text: str) -> None:
    """Replaces the file in one step, or leaves it as it was."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(Diagnostic(f"cannot be written: {error.strerror}", str(path))) from None
    finally:
        draft.unlink(missing_ok=True)
