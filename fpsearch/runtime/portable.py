"""Carries a function to a process that cannot import it, such as a lambda or one from a local script."""

from __future__ import annotations

import contextlib
import functools
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator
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


@contextlib.contextmanager
def _by_value(name: str) -> Iterator[None]:
    import cloudpickle

    is_registered = name in cloudpickle.list_registry_pickle_by_value()
    if not is_registered:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        yield
    finally:
        if not is_registered:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])


def is_installed(file: str) -> bool:
    """Tells whether a source file belongs to Python or to a library, and not to the user's own work."""
    return "site-packages" in file or "dist-packages" in file or file.startswith(sysconfig.get_path("stdlib"))


def packed(value: object, module: str) -> bytes:
    """Pickles a value together with the code that it takes from `module`, unless that is installed."""
    import cloudpickle

    file = getattr(sys.modules.get(module), "__file__", None)
    if file is not None and not is_installed(file):
        # A module that holds what cannot be pickled is sent by its name, for the other side to import.
        with contextlib.suppress(Exception), _by_value(module):
            return bytes(cloudpickle.dumps(value))
    return bytes(cloudpickle.dumps(value))
