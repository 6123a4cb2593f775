"""Holds one network that is open in the EPANET library."""

from __future__ import annotations

import contextlib
import ctypes
import locale
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from ctypes import byref, c_double, c_int, c_long
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fpsearch.physics.hydraulics.library import FIRST_ERROR, load_library

Floats = NDArray[np.float64]


class EpanetError(Exception):
    """The library returned an error code. The message is its text for the code."""

    def __init__(self, code: int) -> None:
        text = ctypes.create_string_buffer(256)
        load_library().EN_geterror(code, text, 255)
        super().__init__(text.value.decode("ascii", "replace") or f"Error {code}")


class EpanetProject:
    """Opens the text of an input file for hydraulic analysis, or raises `EpanetError`.

    EPANET writes its messages to the file `report` in the folder for temporary files, or else nowhere.
    """

    def __init__(self, text: str, report: str = os.devnull) -> None:
        self.library = load_library()
        address = ctypes.c_void_p()
        with _in_scratch_folder(), _decimal_point():
            if self.library.EN_createproject(byref(address)) or not address.value:
                raise MemoryError
            # Of all forms of a pointer, ctypes passes this one fastest.
            self.handle = byref(ctypes.c_char.from_address(address.value))
            descriptor, name = tempfile.mkstemp(".inp")
            try:
                with os.fdopen(descriptor, "wb") as file:
                    file.write(text.encode("ascii"))
                code = self.library.EN_open(self.handle, Path(name).name.encode(), report.encode(), b"")
            finally:
                Path(name).unlink()
        self.close = weakref.finalize(self, _delete, self.library, self.handle)
        self.close.atexit = False
        if code < FIRST_ERROR:
            code = self.library.EN_openH(self.handle)
        if code >= FIRST_ERROR:
            self.close()
            raise EpanetError(code)
        self._number, self._seconds = c_double(), c_long()
        self._to_number, self._to_seconds = byref(self._number), byref(self._seconds)

    def call(self, function: str, *arguments: Any) -> None:
        code = getattr(self.library, function)(self.handle, *arguments)
        if code >= FIRST_ERROR:
            raise EpanetError(code)

    def number(self, function: str, *arguments: int) -> float:
        """Calls a function whose last parameter receives a real number, and returns the number."""
        if (code := getattr(self.library, function)(self.handle, *arguments, self._to_number)) >= FIRST_ERROR:
            raise EpanetError(code)
        return self._number.value

    def seconds(self, function: str, *arguments: int) -> int:
        """Calls a function whose last parameter receives a time, and returns the time."""
        if (
            code := getattr(self.library, function)(self.handle, *arguments, self._to_seconds)
        ) >= FIRST_ERROR:
            raise EpanetError(code)
        return self._seconds.value

    def integer(self, function: str, *arguments: int | bytes) -> int:
        """Calls a function whose last parameter receives an index or a count, and returns that."""
        result = c_int()
        self.call(function, *arguments, byref(result))
        return result.value

    def node(self, alias: str) -> int:
        return self.integer("EN_getnodeindex", alias.encode())

    def link(self, alias: str) -> int:
        return self.integer("EN_getlinkindex", alias.encode())

    def set_option(self, option: int, value: float) -> None:
        self.call("EN_setoption", option, c_double(value))

    def set_time(self, parameter: int, seconds: int) -> None:
        self.call("EN_settimeparam", parameter, c_long(seconds))

    def set_link(self, link: int, code: int, value: float) -> None:
        self.call("EN_setlinkvalue", link, code, c_double(value))


class Gauge:
    """Makes many calls that each read one number, without a loop in Python.

    Each of `columns` has one argument of every call. Only the first reading is checked for errors, since the
    arguments stay the same.
    """

    def __init__(self, project: EpanetProject, function: str, *columns: Sequence[int]) -> None:
        size = len(columns[0])
        cells = (c_double * size)()
        targets = [byref(cells, offset) for offset in range(0, ctypes.sizeof(cells), 8)]
        self._calls = list(zip([project.handle] * size, *columns, targets, strict=True))
        self._values: Floats = np.frombuffer(memoryview(cells), np.float64)
        if code := max(starmap(getattr(project.library, function), self._calls), default=0):
            raise EpanetError(code)
        self._function = project.library[function]
        self._function.restype = None

    def read(self) -> Floats:
        """Returns the present values. The next call overwrites them."""
        any(starmap(self._function, self._calls))
        return self._values


def node_gauge(project: EpanetProject, nodes: Iterable[str], *codes: int) -> Gauge:
    """Returns the gauge of these values of the first node, then of the second, and so on."""
    indexes = [project.node(node) for node in nodes]
    return Gauge(project, "EN_getnodevalue", [at for at in indexes for _ in codes], codes * len(indexes))


def _delete(library: ctypes.CDLL, handle: object) -> None:
    with contextlib.suppress(FileNotFoundError), _in_scratch_folder():
        library.EN_closeH(handle)
        library.EN_close(handle)
        library.EN_deleteproject(handle)


@contextlib.contextmanager
def _in_scratch_folder() -> Iterator[None]:
    """Enters the folder for temporary files, since EPANET makes and removes files in the current one."""
    try:
        previous = Path.cwd()
    except FileNotFoundError:
        previous = Path(tempfile.gettempdir())
    os.chdir(tempfile.gettempdir())
    try:
        yield
    finally:
        os.chdir(previous)


@contextlib.contextmanager
def _decimal_point() -> Iterator[None]:
    """Lets the library read decimal points, whichever locale the user's program has set."""
    previous = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, previous)
