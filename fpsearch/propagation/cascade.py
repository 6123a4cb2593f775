"""Works out a cascade in discrete time: what fails at which step, and why."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.supply import supply_forest
from fpsearch.propagation.columns import valves_of, with_columns
from fpsearch.propagation.shortage import Measured, Routed
from fpsearch.results import Plotted, Remark, Result

if TYPE_CHECKING:
    import pandas as pd

Cause = Literal["primary", "breaker", "supply"]


@dataclass(frozen=True)
class Failure:
    """Tells how a function failed. `because` holds the breaker that fired, or the suppliers that it lost."""

    step: int
    function: str
    cost: float
    cause: Cause
    because: tuple[str, ...]
    absent: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    """For a gate with a negation, this names the inputs that must not hold."""

    def to_dict(self) -> dict[str, Any]:
        """Returns the failure as `--json` prints it. `absent` is left out if it is empty."""
        keys = {**vars(self), "because": list(self.because), "absent": list(self.absent)}
        if not self.absent:
            del keys["absent"]
        return keys


@dataclass(frozen=True)
class Cascade(Measured, Routed, Result, Plotted):
    """Lists exactly what follows from some primary failures, by step and then in the model's order."""

    impact: float
    probability: float
    primary: tuple[str, ...]
    failures: tuple[Failure, ...] = field(repr=False)
    model: FunctionModel = field(repr=False, compare=False)
    remarks: tuple[Remark, ...] = field(default=(), repr=False, kw_only=True)

    @property
    def failed(self) -> tuple[str, ...]:
        """The names of all functions that fail, in the order of `failures`."""
        return tuple(failure.function for failure in self.failures)

    @property
    def steps(self) -> tuple[tuple[str, ...], ...]:
        """The names that turn faulty at each step, from step 0 to the last one that changes anything."""
        steps: list[list[str]] = [[] for _ in range(self.failures[-1].step + 1 if self.failures else 0)]
        for failure in self.failures:
            steps[failure.step].append(failure.function)
        return tuple(map(tuple, steps))

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        return {
            "impact": self.impact,
            "probability": self.probability,
            "primary": list(self.primary),
            "failed": list(self.failed),
            "steps": [list(names) for names in self.steps],
            "failures": [failure.to_dict() for failure in self.failures],
            **self._measure_keys(),
            **({} if self.physics == "connectivity" else self._routing_keys()),
            **self._segment_keys(),
        }

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each failure.

        Where supply was routed, rows without a step follow, whose `cause` is "shortage" or "bottleneck".
        A simulator's loss for a name that is not faulty has such a row too, with the cause "loss".
        """
        frame = self._measured(self._rows(), self.model)
        if self.physics == "hydraulic":
            for key in "since", "hours":
                times = {one.function: getattr(one, key) for one in self.shortages if one.hours}
                frame[key] = frame["function"].map(times).where(frame["cause"] == "shortage").astype(float)
        if segments := notes_of(self.model).segments:
            valves = valves_of(frame["function"], segments, self.valves_to_close)
            frame = with_columns(frame, {"valves_to_close": valves})
        return frame

    def _rows(self) -> pd.DataFrame:
        """Returns the table of `to_frame` with only the columns that come before the physics."""
        import pandas as pd

        columns = ["step", "function", "cost", "cause", "because"]
        if any(failure.absent for failure in self.failures):
            columns.append("absent")
        rows = [vars(failure) for failure in self.failures]
        if self.physics == "connectivity":
            return pd.DataFrame(rows, columns=columns)
        rows += [{**vars(one), "cause": "shortage", "because": ()} for one in self.shortages]
        rows += [{**vars(one), "cost": 0.0, "cause": "bottleneck", "because": ()} for one in self.bottlenecks]
        failed = set(self.failed)
        losses = [(name, loss) for name, loss in self.losses.items() if name not in failed]
        rows += [{"function": name, "cost": loss, "cause": "loss", "because": ()} for name, loss in losses]
        frame = pd.DataFrame(rows, columns=[*columns, "demand", "short", "capacity"])
        return frame.astype({"step": "Int64"})


def failures_of(model: FunctionModel, schedule: Mapping[int, list[str]]) -> tuple[Failure, ...]:
    """Returns all failures of a cascade in order. `schedule` lists the primary failures by step."""
    return tuple(_Propagation(model).run(schedule)) if any(schedule.values()) else ()


_Reasons = dict[str, tuple[Cause, tuple[str, ...]]]


class _Propagation:
    """Follows one cascade step by step, and keeps the cause of each failure."""

    def __init__(self, model: FunctionModel) -> None:
        self._functions = model.functions
        self._order = {name: position for position, name in enumerate(model.functions)}
        self._faulty: set[str] = set()
        self._suppliers = {name: f.supplied_by for name, f in model.functions.items() if f.supplied_by}
        self._feeding = set(supply_forest(self._suppliers).values())
        # For each member of a rule: the target, the threshold, and the rule's faulty members so far.
        self._rules_of: dict[str, list[tuple[str, int, list[str]]]] = {}
        for target, function in model.functions.items():
            for rule in function.rules():
                progress: tuple[str, int, list[str]] = (target, rule.threshold, [])
                for member in rule.members:
                    self._rules_of.setdefault(member, []).append(progress)

    def run(self, schedule: Mapping[int, list[str]]) -> Iterator[Failure]:
        due: _Reasons = {}
        step, last_primary = 0, max(schedule, default=-1)
        while due or step <= last_primary:
            due.update({name: ("primary", ()) for name in schedule.get(step, ()) if name not in self._faulty})
            names = sorted(due, key=self._order.__getitem__)
            for name in names:
                yield Failure(step, name, self._functions[name].cost, *due[name])
            self._faulty.update(names)
            due = self._cut_off(due) | self._broken(names)
            step += 1

    def _broken(self, newly_faulty: list[str]) -> _Reasons:
        """Returns the working functions whose breakers these failures fire."""
        broken: _Reasons = {}
        for member in newly_faulty:
            for target, threshold, down in self._rules_of.get(member, ()):
                down.append(member)
                if len(down) == threshold and target not in self._faulty:
                    broken.setdefault(target, ("breaker", tuple(down)))
        return broken

    def _cut_off(self, newly_faulty: _Reasons) -> _Reasons:
        """Returns the working functions that these failures leave without supply."""
        if self._feeding.isdisjoint(newly_faulty):
            return {}
        feeder = supply_forest(self._suppliers, self._faulty)
        self._feeding = set(feeder.values())
        return {
            name: ("supply", suppliers)
            for name, suppliers in self._suppliers.items()
            if name not in feeder and name not in self._faulty
        }
