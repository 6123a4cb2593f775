"""A simulator is a physics that is known only by running it, for one set of faulty names at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.model.function_model import FunctionModel
from fpsearch.propagation.cascade import Failure
from fpsearch.propagation.shortage import Shortage
from fpsearch.results import Remark
from fpsearch.runtime.processes import Lost


class NoSolution(Exception):
    """A simulation gave no result that can be trusted. The message says why, without a full stop."""


class Outcome(NamedTuple):
    """What one simulation found. `impact` is the sum of the losses and of the costs of the shortages."""

    impact: float
    shortages: tuple[Shortage, ...] = ()
    """The costliest comes first."""
    losses: tuple[tuple[str, float], ...] = ()
    """What is lost other than by a shortage, by name. The greatest comes first."""

    def priced(self, failures: Iterable[Failure]) -> tuple[Failure, ...]:
        """Returns the failures of a cascade, each with its loss in place of its cost in the model."""
        losses = dict(self.losses)
        return tuple(replace(failure, cost=losses.get(failure.function, 0.0)) for failure in failures)


class Simulator(ABC):
    """Is built in the user's process, and copied to each worker process, where `run` is called many times.

    So it must be fit for pickling, and must open libraries and files only within `run`.
    """

    unit: str | None = None
    """The unit of the impacts, if they have one."""
    remarks: tuple[Remark, ...] = ()
    cascade_model: FunctionModel
    """The model whose cascade turns primary failures into the set of faulty names."""
    identity: str
    """A digest of all that outcomes depend on, beside the function model. A checkpoint must agree on it."""

    def simulated_model(self) -> FunctionModel:
        """Returns the model whose cascade gives the names that `run` is called with.

        It may add names that cannot change the outcome, so that more sets are equal.
        """
        return self.cascade_model

    @abstractmethod
    def run(self, faulty: frozenset[str]) -> Outcome:
        """Simulates the system with these names faulty, or raises `NoSolution`.

        The outcome must not depend on earlier calls. The worker's folder for temporary files is its own, and
        is removed however the worker ends.
        """

    @abstractmethod
    def tolerance(self, impact: float) -> float:
        """Returns by how much an impact must fall without a member of its set, for that member to count."""


def attempt(simulator: Simulator, faulty: frozenset[str]) -> Outcome | Lost | InputError:
    """Runs a simulation in a worker process, and returns what went wrong in place of raising it."""
    try:
        return simulator.run(faulty)
    except NoSolution as error:
        return Lost(str(error))
    except InputError as error:
        return error
