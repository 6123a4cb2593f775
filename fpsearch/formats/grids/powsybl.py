"""Has pypowsybl parse a grid, without its log and with its errors as `InputError`."""

from __future__ import annotations

import contextlib
import io
import logging
import re
import warnings
from collections.abc import Iterator
from typing import Any

from fpsearch.errors import InputError
from fpsearch.support.extras import import_extra

Network = Any
"""A network of pypowsybl, whose methods return its equipment as data frames."""

_JAVA_CLASS = re.compile(r"\b(?:[a-z]\w*\.){2,}[A-Z]\w*(?:Exception|Error):?\s*")
_JAVA_FAULT = re.compile(r"NullPointer|Stack trace|Cannot invoke|out of bounds|cannot be cast")
"""These words show that pypowsybl has tripped over the file, and has nothing to say about it."""


@contextlib.contextmanager
def parsed(content: str | bytes, ending: str, kind: str, **parameters: str) -> Iterator[Network]:
    """Yields the network in a text with this file ending, or in a zip archive. `kind` names its format.

    pypowsybl gets no path, so it reads only what `LoadContext` has checked and recorded.
    """
    with _without_log():
        library = import_extra("pypowsybl", "grids")
        try:
            if isinstance(content, str):
                yield library.network.load_from_string(f"grid{ending}", content, parameters)
            else:
                yield library.network.load_from_binary_buffer(io.BytesIO(content), parameters)
        except library.PyPowsyblError as error:
            raise InputError(f"cannot be read as {kind}: {_cause(str(error))}") from None


@contextlib.contextmanager
def _without_log() -> Iterator[None]:
    """Silences the log of pypowsybl, and its warnings about old columns that are fetched but never used."""
    logger = logging.getLogger("powsybl")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            yield
    finally:
        logger.setLevel(level)


def _cause(message: str) -> str:
    """Returns a message of pypowsybl on one line, and without the names of Java classes."""
    if message.startswith("Unsupported file format"):
        return "it does not begin as such a file does"
    if message == "Parsing error":
        return "a record lacks a field, or has a value of the wrong kind"
    cause = " ".join(_JAVA_CLASS.sub("", message).split())
    if not cause or _JAVA_FAULT.search(message):
        return "it is damaged or incomplete"
    return cause[:300]
