"""Describes what a network cannot deliver after some failures, and what holds it back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.physics import is_simulated
from fpsearch.model.segment import Segment, Valve, valves_to_close
from fpsearch.propagation import columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Shortage:
    """Says that a function is `short` of its `demand`, and so loses `cost`.

    Under `hydraulic`, both amounts are means over the simulated time.
    """

    function: str
    demand: float
    short: float
    cost: float
    since: float | None = field(default=None, repr=False)
    """Under `hydraulic`, the hour at which the shortage starts."""
    hours: float | None = field(default=None, repr=False)
    """Under `hydraulic`, for how many hours in all the function is short."""
    cut_off: bool | None = field(default=None, repr=False)
    """Under `hydraulic`, whether the function has no path to a source. Otherwise it lacks pressure."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Bottleneck:
    """Names a working function that carries its full `capacity`, and so holds back supply that is needed."""

    function: str
    capacity: float
    price: float
    """The most that one more unit of capacity can save. It saves less if another capacity binds with it."""


@dataclass(frozen=True)
class Unsolved:
    """Names a set of primary failures for which a simulator gave no impact, and the reason."""

    primary: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class Coverage:
    """Says how many of the sets within the limit a search by simulation has seen."""

    seen: int
    total: int
    """Under a limit on probability, this is an estimate until all sets are seen."""
    simulations: int
    """How often this run called the simulator. Sets that leave the same names faulty share one call."""

    @property
    def share(self) -> float:
        return self.seen / self.total if self.total else 1.0


@dataclass(frozen=True, kw_only=True)
class Routed:
    """The base of results that say where the damage of some failures falls, beyond what is faulty."""

    shortages: tuple[Shortage, ...] = field(default=(), repr=False)
    """The working functions that get less than their demand, the costliest loss first.

    Under `hydraulic`, this has the faulty junctions too.
    """
    bottlenecks: tuple[Bottleneck, ...] = field(default=(), repr=False)
    """The functions whose capacity causes the shortages, first those where more of it would help most."""
    could_fall_elsewhere: bool = field(default=False, repr=False)
    """Whether a function that gets all of its demand could be short instead, at the same total loss."""
    flows: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    """What each working function with a capacity carries, in one routing that loses the least."""
    losses: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    """What a simulator reports as lost beside the shortages, by name, the greatest first."""
    segments: tuple[Segment, ...] = field(default=(), repr=False)
    """With isolation valves, the segments that are shut off."""

    @property
    def valves_to_close(self) -> tuple[Valve, ...]:
        """The isolation valves that shut off the `segments`."""
        return valves_to_close(self.segments)

    def _segment_keys(self) -> dict[str, Any]:
        """Returns the JSON keys for the segments and their valves, if there are any."""
        if not self.segments:
            return {}
        valves = [dict(vars(valve)) for valve in self.valves_to_close]
        return {"segments": [segment.to_dict() for segment in self.segments], "valves_to_close": valves}

    def _routing_keys(self) -> dict[str, Any]:
        """Returns the JSON keys for the shortages and the bottlenecks."""
        return {
            "shortages": [shortage.to_dict() for shortage in self.shortages],
            "bottlenecks": [dict(vars(bottleneck)) for bottleneck in self.bottlenecks],
            "could_fall_elsewhere": self.could_fall_elsewhere,
            **({"losses": dict(self.losses)} if self.losses else {}),
        }


@dataclass(frozen=True, kw_only=True)
class Measured:
    """The base of results that say how their impacts were found."""

    physics: str = field(default="connectivity", repr=False)
    """The name of the physics. A user's function has the name `module:function`."""
    unit: str | None = field(default=None, repr=False)
    """The unit of the impacts, such as "MW". It is None where they are costs without a unit."""
    baseline: float = field(default=0.0, repr=False)
    """The impact without any primary failure, which every other impact includes."""
    unsolved: tuple[Unsolved, ...] = field(default=(), repr=False)
    """The sets for which a simulator gave no impact. Any of them may be the worst."""
    coverage: Coverage | None = field(default=None, repr=False)

    def _simulation_keys(self) -> dict[str, Any]:
        """Returns the JSON keys of a search by simulation, and none for any other result."""
        if self.coverage is None:
            return {}
        unsolved = [{"primary": list(one.primary), "reason": one.reason} for one in self.unsolved]
        return {"coverage": {**vars(self.coverage), "share": self.coverage.share}, "unsolved": unsolved}

    def _measure_keys(self) -> dict[str, Any]:
        """Returns the JSON keys for the physics, the unit and the baseline."""
        baseline = None if self._may_lack_baseline else self.baseline
        return {"physics": self.physics, "unit": self.unit or "cost", "baseline": baseline}

    @property
    def _may_lack_baseline(self) -> bool:
        """Whether a search by simulation stopped so early that a baseline of 0 may be none at all."""
        if self.coverage is None or self.baseline:
            return False
        return self.coverage.share == 0 and not self.coverage.simulations

    def _is_of_network(self, model: FunctionModel) -> bool:
        """Says whether the result's model has supply, so that its impacts depend on the physics."""
        return self.physics != "connectivity" or any(f.supplied_by for f in model.functions.values())

    def _measured(
        self, frame: pd.DataFrame, model: FunctionModel, scenarios: Sequence[Routed | None] | None = None
    ) -> pd.DataFrame:
        """Adds the physics, the unit and the baseline to a network's table, so that a saved table has them.

        Where supply was routed, it first adds the shortages and bottlenecks of `scenarios`, one for each row.
        The columns of a simulator and of isolation valves come last.
        """
        rows = [scenario or Routed() for scenario in scenarios or ()]
        if scenarios is not None and self.physics != "connectivity":
            frame = columns.with_columns(frame, columns.of_flows(rows))
        if self._is_of_network(model):
            frame = frame.assign(**self._measure_keys())
        if self._may_lack_baseline:
            frame["baseline"] = math.nan
        if self.coverage is not None:
            seen, total = self.coverage.seen, self.coverage.total
            frame = frame.assign(sets_seen=seen, sets_total=total, sets_unsolved=len(self.unsolved))
        if scenarios is not None and self.physics == "hydraulic":
            frame = columns.with_columns(frame, columns.of_times(rows))
        if scenarios is not None and is_simulated(self.physics):
            frame = columns.with_columns(frame, columns.of_losses(rows))
        if segments := notes_of(model).segments:
            if scenarios is not None:
                return columns.with_columns(frame, columns.of_segments(rows))
            names = frame.get("function", frame.index)
            return columns.with_columns(frame, {"pipes": columns.pipes_of(names, segments)})
        return frame
