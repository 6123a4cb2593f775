"""Turns `--physics MODULE:FUNCTION` into the function. Nothing else in fpsearch imports a user's code."""

from __future__ import annotations

import contextlib
import functools
import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.names import unknown


def physics_choice(word: str | None) -> object:
    """Returns the function that the flag names, or the word as it is if it names none."""
    if word is None or ":" not in word:
        if word is not None and word.endswith(".py"):
            raise InputError(f"--physics needs a function of the file too, as in {word}:impact")
        return word
    location, _, name = word.rpartition(":")
    if not (location and name):
        raise InputError(f"--physics takes MODULE:FUNCTION, not {word!r}")
    module = _imported(location)
    try:
        function = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        known = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        raise InputError(f"--physics: in {location}, {unknown('function', name, known)}") from None
    if not callable(function):
        raise InputError(f"--physics: {word} is no function")
    return function


def _imported(location: str) -> ModuleType:
    """Imports a module that is installed or in the current folder, or a Python file by its path."""
    path = Path(location)
    is_file = path.suffix == ".py"
    if is_file and not path.is_file():
        raise InputError(Diagnostic("no such file", location))
    folder, name = (path.parent, path.stem) if is_file else (Path(), location)
    own = (folder / f"{name}.py").resolve()
    sys.path.insert(0, str(folder.resolve()))
    importlib.invalidate_caches()
    try:
        with contextlib.redirect_stdout(sys.stderr):  # which keeps what the module prints out of --json
            module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise _import_error(name, error) from None
    if own.is_file() and Path(getattr(module, "__file__", None) or "").resolve() != own:
        raise InputError(
            Diagnostic(f"Python has a module named {name!r} already; rename this file", str(own))
        )
    return module


def _import_error(name: str, error: BaseException) -> InputError:
    """Returns the error for a module that is missing or fails, with the line at which it does."""
    if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
        return InputError(f"--physics: no module {name!r} is installed, or in the current folder")
    if isinstance(error, SyntaxError):
        return InputError(Diagnostic(f"SyntaxError: {error.msg}", error.filename, error.lineno))
    cause = f"importing {name} failed with {type(error).__name__}: {error}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    return InputError(Diagnostic(cause, frames[0].filename, frames[0].lineno) if frames else cause)
