"""Describes what a network cannot deliver after some failures, and what holds it back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.physics import Physics

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Shortage:
    """Says that a working function is `short` of its `demand`, and so loses `cost`."""

    function: str
    demand: float
    short: float
    cost: float


@dataclass(frozen=True)
class Bottleneck:
    """Names a working function that carries its full `capacity`, and so holds back supply that is needed."""

    function: str
    capacity: float
    price: float
    """The most that one more unit of capacity can save. It saves less if another capacity binds with it."""


@dataclass(frozen=True, kw_only=True)
class Routed:
    """The base of results that say how supply is routed. All of it is empty under `connectivity`."""

    shortages: tuple[Shortage, ...] = field(default=(), repr=False)
    """The working functions that get less than their demand, the costliest loss first."""
    bottlenecks: tuple[Bottleneck, ...] = field(default=(), repr=False)
    """The functions whose capacity causes the shortages, first those where more of it would help most."""
    could_fall_elsewhere: bool = field(default=False, repr=False)
    """Whether a function that gets all of its demand could be short instead, at the same total loss."""
    flows: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    """What each working function with a capacity carries, in one routing that loses the least."""

    def _routing_keys(self) -> dict[str, Any]:
        """Returns the JSON keys for the shortages and the bottlenecks."""
        return {
            "shortages": [dict(vars(shortage)) for shortage in self.shortages],
            "bottlenecks": [dict(vars(bottleneck)) for bottleneck in self.bottlenecks],
            "could_fall_elsewhere": self.could_fall_elsewhere,
        }


@dataclass(frozen=True, kw_only=True)
class Measured:
    """The base of results that say how their impacts were found."""

    physics: Physics = field(default="connectivity", repr=False)
    unit: str | None = field(default=None, repr=False)
    """The unit of the impacts, such as "MW". It is None where they are costs without a unit."""
    baseline: float = field(default=0.0, repr=False)
    """The impact without any primary failure, which every other impact includes."""

    def _measure_keys(self) -> dict[str, Any]:
        """Returns the JSON keys for the physics, the unit and the baseline."""
        return {"physics": self.physics, "unit": self.unit or "cost", "baseline": self.baseline}

    def _is_of_network(self, model: FunctionModel) -> bool:
        """Says whether the result's model has supply, so that its impacts depend on the physics."""
        return self.physics != "connectivity" or any(f.supplied_by for f in model.functions.values())

    def _measured(
        self, frame: pd.DataFrame, model: FunctionModel, scenarios: Sequence[Routed | None] | None = None
    ) -> pd.DataFrame:
        """Adds the physics, the unit and the baseline to a network's table, so that a saved table has them.

        Where supply was routed, it first adds the shortages and bottlenecks of `scenarios`, one for each row.
        """
        import pandas as pd

        if scenarios is not None and self.physics != "connectivity":
            rows = [scenario or Routed() for scenario in scenarios]
            columns = {
                "short": [tuple(one.function for one in row.shortages) for row in rows],
                "short_by": [tuple(one.short for one in row.shortages) for row in rows],
                "bottlenecks": [tuple(one.function for one in row.bottlenecks) for row in rows],
            }
            for name, cells in columns.items():
                frame[name] = pd.Series(cells, frame.index, dtype=object)
        return frame.assign(**self._measure_keys()) if self._is_of_network(model) else frame
