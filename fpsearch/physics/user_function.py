"""Makes a simulator of a user's Python function, and checks what that function returns."""

from __future__ import annotations

import functools
import math
import numbers
import pickle
import reprlib
import traceback
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.physics import PhysicsFunction
from fpsearch.physics.simulator import NoSolution, Outcome, Simulator
from fpsearch.results import Remark, RemarkKind
from fpsearch.runtime.code_digest import code_digest
from fpsearch.runtime.portable import is_installed, packed

_TOLERANCE = 1e-9
_LONGEST_MESSAGE = 200


class UserFunction(Simulator):
    """Calls the function with the set of faulty names. It returns an impact, or the losses by name."""

    def __init__(self, model: FunctionModel, function: PhysicsFunction) -> None:
        self.cascade_model, self._name = model, model.physics
        self._function = function
        self.identity = code_digest(function)
        meaning = f"The impact is what {model.physics} returns for the names that are faulty in the end."
        self.remarks = (Remark(meaning, RemarkKind.MEANING),)

    def __getstate__(self) -> dict[str, Any]:
        """Keeps only the function, since a worker needs nothing else."""
        return {"_content": packed(self._function), "_name": self._name}

    @functools.cached_property
    def _function(self) -> PhysicsFunction:
        """The function, unpacked in a process that got it pickled."""
        try:
            function: PhysicsFunction = pickle.loads(vars(self)["_content"])
        except Exception as error:
            raise InputError(
                f"a worker cannot load {self._name}: {_described(error)}. Put that module on its Python path"
            ) from None
        return function

    def run(self, faulty: frozenset[str]) -> Outcome:
        function = self._function
        try:
            return _outcome(function(faulty))
        except NoSolution:
            raise
        except BaseException as error:
            raise NoSolution(f"it raised {_described(error)}{_place(error)}") from None

    def tolerance(self, impact: float) -> float:
        return abs(impact) * _TOLERANCE


def _outcome(returned: Any) -> Outcome:
    """Reads a number, or anything with the `items` of a mapping, such as a pandas Series."""
    if not hasattr(returned, "items"):
        return Outcome(_finite(returned, ""))
    losses: dict[str, float] = {}
    for name, loss in returned.items():
        losses[str(name)] = losses.get(str(name), 0) + _finite(loss, f" for {reprlib.repr(name)}")
    greatest_first = sorted(losses.items(), key=lambda item: (-item[1], item[0]))
    return Outcome(math.fsum(losses.values()), losses=tuple(item for item in greatest_first if item[1]))


def _finite(value: Any, where: str) -> float:
    if getattr(value, "shape", None) == ():  # a scalar of NumPy or a library like it
        value = value.item()
    if not isinstance(value, numbers.Real | Decimal):
        shown = (
            reprlib.repr(value) if value is None or isinstance(value, str) else f"a {type(value).__name__}"
        )
        raise NoSolution(f"it returned {shown}{where}, which is no number")
    if not math.isfinite(value):
        raise NoSolution(f"it returned {'NaN' if math.isnan(value) else 'infinity'}{where}")
    return float(value)


def _described(error: BaseException) -> str:
    message = str(error).strip().partition("\n")[0][:_LONGEST_MESSAGE].rstrip(".")
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def _place(error: BaseException) -> str:
    """Returns the last line outside any installed library that the error passed, as in " (a.py, line 7)"."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    own = [frame for frame in frames if not is_installed(frame.filename)] or frames[:1]
    return f" ({PurePath(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
