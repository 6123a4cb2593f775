"""Defines the ranking that a search returns, and its parts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.model.function_model import FunctionModel
from fpsearch.propagation.cascade import Failure
from fpsearch.propagation.shortage import Measured, Routed
from fpsearch.results import Plotted, Remark, Result, Status, Stop, is_truncated

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Question:
    """Holds the model's name, and all the options that decide what a ranking means."""

    model: str | None
    p0: float | None
    max_order: int | None
    failed: tuple[str, ...]
    protect: tuple[str, ...]
    require: tuple[str, ...]
    cost: tuple[tuple[str, float], ...]
    mission_time: float | None
    interacting: bool
    distinct: bool
    varied: bool = False

    def costs_in(self, model: FunctionModel) -> dict[str, float]:
        """Returns the cost of each function, with this question's changes."""
        return {name: function.cost for name, function in model.functions.items()} | dict(self.cost)

    def to_dict(self) -> dict[str, Any]:
        lists = {key: list(getattr(self, key)) for key in ("failed", "protect", "require")}
        return {**vars(self), **lists, "cost": dict(self.cost)}


@dataclass(frozen=True)
class Scenario(Routed):
    """A scenario is a set of primary failures with its consequences.

    `failed` names all that is faulty in the end, including `primary`. Both are in the model's order.
    """

    impact: float
    probability: float
    primary: tuple[str, ...]
    failed: tuple[str, ...] = field(repr=False)
    sequence: tuple[str, ...] | None = field(default=None, repr=False, kw_only=True)
    """In an AltaRica model, this is an order of firing that has this impact, with the immediate events."""
    new: tuple[str, ...] | None = field(default=None, repr=False, compare=False, kw_only=True)
    """In a varied ranking, this is what the scenario is the first to bring down, costliest first."""
    _explain: Callable[[], Sequence[Failure]] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )
    """Gives the steps of the cascade, unless they follow from the breakers of the result's model."""
    _is_routed: bool = field(default=False, repr=False, compare=False, kw_only=True)
    """Whether a physics has routed the supply, so that an empty `shortages` means that nothing is short."""

    def to_dict(self) -> dict[str, Any]:
        apart = "_explain", "_is_routed", *vars(Routed())
        own = {key: value for key, value in vars(self).items() if value is not None and key not in apart}
        keys = {key: list(value) if isinstance(value, tuple) else value for key, value in own.items()}
        return keys | (self._routing_keys() if self._is_routed else {}) | self._segment_keys()


@dataclass(frozen=True)
class Stats:
    """Gives the seconds that a search took, without compiling, and how many sets it evaluated."""

    seconds: float
    evaluated: int


@dataclass(frozen=True)
class Ranking(Measured, Result, Plotted):
    """A ranking lists the worst plausible scenarios, the worst first.

    `proven` says that the whole ranking is exact. No scenario within the limit has an impact above `bound`,
    where there is one. `stopped` says why a search ended early.
    """

    scenarios: tuple[Scenario, ...]
    method: str
    proven: bool
    bound: float | None
    stopped: Stop | None
    question: Question
    stats: Stats
    model: FunctionModel = field(repr=False, compare=False)
    remarks: tuple[Remark, ...] = field(default=(), repr=False, kw_only=True)
    exhausted: bool = field(default=False, repr=False, kw_only=True)
    """Whether a varied ranking has fewer rows than asked for, because no further scenario adds to them."""

    @property
    def status(self) -> Status:
        """Exact if the ranking is proven, else bounded if it has a `bound`, and else truncated.

        It is always truncated if a remark says that some runs of the model were left out.
        """
        if is_truncated(self.remarks):
            return Status.TRUNCATED
        if self.proven:
            return Status.EXACT
        return Status.TRUNCATED if self.bound is None else Status.BOUNDED

    @property
    def worst(self) -> Scenario | None:
        """The first scenario, or None if there is none."""
        return self.scenarios[0] if self.scenarios else None

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        head = {key: getattr(self, key) for key in ("method", "proven", "bound", "stopped")}
        return {
            **head,
            **({"exhausted": self.exhausted} if self.question.varied else {}),
            **self._measure_keys(),
            **self._simulation_keys(),
            "question": self.question.to_dict(),
            "scenarios": [scenario.to_dict() for scenario in self.scenarios],
            "stats": dict(vars(self.stats)),
        }

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each scenario, indexed by rank. Each row says whether the ranking is proven."""
        import pandas as pd

        rows = [
            (s.impact, s.probability, len(s.primary), s.primary, s.failed, self.proven, self.bound)
            for s in self.scenarios
        ]
        columns = ["impact", "probability", "order", "primary", "failed", "proven", "bound"]
        frame = pd.DataFrame(rows, columns=columns, index=pd.RangeIndex(1, len(rows) + 1, name="rank"))
        if any(scenario.sequence is not None for scenario in self.scenarios):
            frame["sequence"] = pd.Series([scenario.sequence for scenario in self.scenarios], frame.index)
        if self.question.varied:
            frame["new"] = pd.Series([scenario.new for scenario in self.scenarios], frame.index, object)
        return self._measured(frame, self.model, self.scenarios)
