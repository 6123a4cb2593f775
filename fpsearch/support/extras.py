"""Imports the optional libraries, which pip installs only as extras."""

from __future__ import annotations

import importlib
from typing import Any

from fpsearch.errors import InputError


def import_extra(module: str, extra: str, purpose: str = "reading this file") -> Any:
    """Returns the module, or raises `InputError` with the command that installs its extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the extra {extra!r} ({error}). Install it with: "
            f'pip install "fpsearch[{extra}]", or in a clone: pip install ".[{extra}]"'
        ) from None
