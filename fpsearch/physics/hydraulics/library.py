"""Finds the EPANET 2.2 library that WNTR ships, and names the codes of its interface."""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import platform
import sys
from pathlib import Path

from fpsearch.errors import InputError

# The values of a node.
DEMAND, HEAD, PRESSURE, LEAST_VOLUME, VOLUME, MOST_VOLUME, DEFICIT = 9, 10, 11, 18, 24, 25, 27
# The values of a link.
LENGTH, FLOW, HEAD_LOSS, STATUS, SETTING = 1, 8, 10, 11, 12
# The parameters of time.
DURATION, HYDRAULIC_STEP, PATTERN_STEP, PATTERN_START = 0, 1, 3, 4
# The statistics of the last solution.
ITERATIONS, RELATIVE_ERROR, DEFICIENT_NODES = 0, 1, 5
# The options of the solver.
TRIALS, ACCURACY, DEMAND_MULTIPLIER, FLOW_CHANGE, SPECIFIC_GRAVITY = 0, 1, 4, 6, 12
CHECK_FREQUENCY, LAST_CHECK, DAMPING_LIMIT = 15, 16, 17

RESET_FLOWS = 10
"""This flag starts a simulation from the initial flows, and saves nothing."""
FIRST_ERROR = 100
"""A lower code is a warning."""


def library_path() -> Path:
    """Returns the file of the library. WNTR is not imported, since that takes seconds."""
    spec = importlib.util.find_spec("wntr")
    if spec is None or not spec.submodule_search_locations:
        raise InputError("physics hydraulic needs the package wntr: pip install 'fpsearch[epanet]'")
    system = sys.platform
    if system == "win32":
        name = "windows-x64/epanet22.dll"
    elif system != "darwin":
        name = "linux-x64/libepanet22.so"
    elif platform.machine() == "arm64":
        name = "darwin-arm/libepanet2.dylib"
    else:
        name = "darwin-x64/libepanet22.dylib"
    path = Path(spec.submodule_search_locations[0], "epanet", "libepanet", name)
    if not path.is_file():
        raise InputError(f"the installed wntr has no {name}: pip install --upgrade 'fpsearch[epanet]'")
    return path


@functools.cache
def load_library() -> ctypes.CDLL:
    """Loads the library. Its calls keep the interpreter's lock, which makes the many short ones cheaper."""
    path = library_path()
    try:
        return ctypes.PyDLL(str(path))
    except OSError as error:
        raise InputError(f"the EPANET library of wntr does not load on this machine: {error}") from None
