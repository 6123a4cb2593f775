"""What `capacity` and `dc` share: a model's flow network, its cascade, and its costs in whole units."""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from fpsearch.model.decimals import Costs
from fpsearch.model.function_model import FunctionModel, with_functions
from fpsearch.physics.explanation import Explainer, Routing
from fpsearch.physics.network import network_of
from fpsearch.physics.outage import Outage, set_failures
from fpsearch.propagation.shortage import Routed
from fpsearch.propagation.wiring import flatten
from fpsearch.results import Remark
from fpsearch.runtime import jit

UNKNOWN = 2**61
"""A kernel returns this impact where it cannot vouch for one. It is above every cutoff."""

_LARGE_NETWORK = 300
"""A network with more arcs is worth compiling for at once."""


class HasOutage(Protocol):
    @property
    def outage(self) -> Outage: ...


StateT = TypeVar("StateT", bound=HasOutage)


class FlowModel(ABC, Generic[StateT]):
    """Finds the impact of any set of failures under one physics. Several threads may use it at once."""

    digits: ClassVar[int]
    """Impacts are rounded to this many digits of the model's total cost."""
    has_lines: ClassVar[bool]

    def __init__(self, model: FunctionModel, costs: Sequence[float], watched: Collection[str]) -> None:
        """`costs` is by function. `watched` names the functions whose state kernels must know."""
        functions = model.functions
        self.names = list(functions)
        self.resolution = power_of_ten(math.fsum(costs), 1 - self.digits)
        self.costs = Costs.rounded(costs, self.resolution)
        self.network = network_of(functions, self.has_lines)
        self.cost_at = np.array([*costs, 0.0])[self.network.consumer]
        """By node, the cost of its whole demand."""
        flow_step = power_of_ten(float(self.network.demand.sum()), 1 - self.digits)
        self._explainer = Explainer(self.network, self.names, self.cost_at, flow_step, self.resolution)
        # An infeed keeps its function alive, as a source would.
        sources = {name: f._replace(supplied_by=()) for name, f in functions.items() if f.infeed}
        self.cascade_model = with_functions(model, {**functions, **sources})
        fixed = [
            0 if f.demand else units for f, units in zip(functions.values(), self.costs.units, strict=True)
        ]
        members = {name for f in functions.values() for rule in f.rules() for name in rule.members}
        triggers = members.union(name for name, units in zip(functions, fixed, strict=True) if units)
        triggers.update(name for name, f in functions.items() if f.tied_infeed)
        self._is_active = np.array([bool(f.tied_infeed or f.rules()) for f in functions.values()])
        self.triggers = np.flatnonzero([name in triggers for name in functions]).astype(np.uint32)
        """The functions whose failure can cost more than the flow that they carry."""
        wired = self.cascade_model
        if not any(functions[name].supplied_by for name in triggers.union(watched)):
            # The flow then tells all that supply does, and kernels are spared the search for what is cut off.
            wired = with_functions(model, {n: f._replace(supplied_by=()) for n, f in functions.items()})
        self._wiring, self._base = flatten(wired, fixed)
        self._idle: list[StateT] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    @abstractmethod
    def new_state(self) -> StateT:
        """Returns all that one thread's kernels work on, with nothing failed."""

    @abstractmethod
    def impact_in(self, state: StateT) -> int:
        """Returns the impact of the state's outage, in cost units."""

    @abstractmethod
    def routing_in(self, state: StateT) -> Routing:
        """Returns a best flow for the state's outage, the same one whatever the state did before."""

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """Sentences on what the impacts mean and what they assume."""
        return tuple(self._explainer.remarks(self.has_lines))

    def new_outage(self) -> Outage:
        return Outage.empty(self._wiring, self._base, self.network.arcs, self._is_active)

    @contextlib.contextmanager
    def failing(self, failures: Sequence[int]) -> Iterator[StateT]:
        """Lends a state in which just these functions have failed. After an error it is not used again."""
        if len(self.network.tail) > _LARGE_NETWORK:
            jit.expect_heavy_work()
        try:
            state = self._idle.pop()
        except IndexError:
            state = self.new_state()
        set_failures(state.outage, np.array(sorted(set(failures)), np.uint32))
        yield state
        self._idle.append(state)

    def impact(self, failures: Sequence[int]) -> int:
        with self.failing(failures) as state:
            return self.impact_in(state)

    def routed(self, failures: Sequence[int], failed: Iterable[str]) -> Routed:
        """Tells who is short after these primary failures, and why. `failed` is all that is faulty."""
        with self.failing(failures) as state:
            return self._explainer.routed(self.routing_in(state), set(failed))


def power_of_ten(total: float, shift: int) -> float:
    """Returns the greatest power of ten within a total, times 10 to the `shift`."""
    return float(f"1e{max(math.floor(math.log10(total or 1)) + shift, -300)}")
