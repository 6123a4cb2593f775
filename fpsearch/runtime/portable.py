"""Carries a function to a process that cannot import it, such as a lambda or one from a local script."""

from __future__ import annotations

import contextlib
import functools
import pickle
import sys
import sysconfig
from collections.abc import Callable
from typing import Any

from fpsearch.errors import InputError


class Portable:
    """A function that any pickler can take. It is unpacked at its first call."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        import cloudpickle

        try:
            self._content: bytes = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(
                f"the physics cannot be copied to other processes ({error}). Let the function open files and "
                "libraries itself, when it is first called"
            ) from None

    def __call__(self, argument: Any) -> Any:
        return self._function(argument)

    @functools.cached_property
    def _function(self) -> Any:
        return pickle.loads(self._content)


def is_installed(file: str) -> bool:
    """Tells whether a source file belongs to Python or to a library, and not to the user's own work."""
    return "site-packages" in file or "dist-packages" in file or file.startswith(sysconfig.get_path("stdlib"))


def is_local(module: str | None) -> bool:
    """Tells whether a module has been imported from a file of the user's own."""
    if module is None or module.partition(".")[0] == "fpsearch":
        return False
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and not is_installed(file)


def packed(value: object) -> bytes:
    """Pickles a value together with the code that it takes from the user's own modules."""
    import cloudpickle

    local = set(filter(is_local, list(sys.modules))) - cloudpickle.list_registry_pickle_by_value()
    # If they hold what cannot be pickled, they are sent by name, for the other side to import.
    with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
        for name in local:
            if sys.modules[name].__name__ == name:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return bytes(cloudpickle.dumps(value))
    return bytes(cloudpickle.dumps(value))
