"""Computes the probabilities of a target from its CTMC."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fpsearch.altarica.expression_reader import target_of
from fpsearch.altarica.to_gts import or_only_top, timed_system
from fpsearch.dynamics.dates import CURVES, dates_of
from fpsearch.errors import InputError
from fpsearch.gts.explore.space import state_limit
from fpsearch.model.kinds import Model
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_over_time
from fpsearch.results import Chained, Remark, Result, Status, truncation
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.dynamics.ctmc.builder import Ctmc


class MarkovPoint(NamedTuple):
    """The probabilities that the target holds at one time, and that it has ever held by then.

    Each is a pair of a lower and an upper bound, which are equal if it is exact.
    """

    time: float
    at_end: tuple[float, float]
    ever: tuple[float, float]


@dataclass(frozen=True)
class Markov(Result, Chained):
    """The probabilities of a target and its mean time to failure, as `markov` computes them from a CTMC.

    `at_end` is the probability that the target holds at the last date, and `ever` that it has held by then. A
    figure is None if it is not known exactly. `points` then still has bounds for each date.
    """

    target: str
    states: int
    at_end: float | None
    ever: float | None
    steady_state: float | None
    mttf: float | None
    """The mean time until the target first holds; infinite if it may never."""
    complete: bool = field(repr=False)
    """Whether every reachable state is in the chain."""
    points: tuple[MarkovPoint, ...] = field(repr=False)
    _chain: Ctmc = field(repr=False, compare=False)
    remarks: tuple[Remark, ...] = field(default=(), repr=False, compare=False)

    @property
    def status(self) -> Status:
        """How exact the result is. If the chain lacks states, it is bounded, or without dates truncated."""
        return Status.BOUNDED if self.points and not self.complete else super().status

    @property
    def caption(self) -> str:
        """The sentence under the figure."""
        return "Exact." if self.complete else "Lines are lower bounds; bands reach the upper ones."

    def curves(self) -> dict[str, list[tuple[float, ...]]]:
        """Returns the curves of the figure by name, as rows of a time, a value and its two bounds."""
        return {
            name: [(p.time, getattr(p, key)[0], *getattr(p, key)) for p in self.points]
            for key, name in CURVES.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        keys = {key: value for key, value in vars(self).items() if key not in ("_chain", "remarks")}
        points = [
            {"time": time, "at_end": list(at_end), "ever": list(ever)} for time, at_end, ever in self.points
        ]
        return {**keys, "mttf": "inf" if self.mttf == math.inf else self.mttf, "points": points}

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with a row for each date. Every row repeats the long-run figures."""
        import pandas as pd

        rows = [(time, *at_end, *ever) for time, at_end, ever in self.points] or [(math.nan,) * 5]
        frame = pd.DataFrame(rows, columns=["time", "at_end_low", "at_end_high", "ever_low", "ever_high"])
        return frame.assign(
            steady_state=self.steady_state, mttf=self.mttf, states=self.states, complete=self.complete
        )


def markov(
    model: Model | Study,
    *,
    target: str | None = None,
    mission_time: float | None = None,
    dates: Iterable[float] = (),
    curve: int | None = None,
    max_states: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Markov:
    """Solves the CTMC of the part of the model that the target depends on.

    Args:
        model: An AltaRica model, or another model with rates. Events must be exponential or immediate.
        target: An observer, or a condition. It may be left out if there is one Boolean observer.
        mission_time: Without it, only the steady state and the mean time to failure are worked out.
        dates: Further dates at which to give the probabilities.
        curve: A number of evenly spaced dates to add.
        max_states: Past this many, only the likeliest states are kept, and the result has bounds.
        time_limit, progress: As for `cutsets`.
    """
    from fpsearch.dynamics.ctmc import steady_state
    from fpsearch.dynamics.ctmc.builder import CtmcBuilder

    model, mission_time = model_over_time(model, mission_time)

    target = or_only_top(model, target)
    name, condition = target_of(model := timed_system(model), target)
    times, most, task = dates_of(mission_time, dates, curve), state_limit(max_states), "finding the states"
    context = Limits(time_limit, threads=1, progress=progress).start("chain", lambda: task)
    builder = CtmcBuilder(model, condition, context)
    end = max(times, default=None)
    try:
        chain = builder.build(most, end, absorbing=False)
        until = builder.build(most, end, absorbing=True) if chain.is_open.any() else chain
        task = f"solving {len(chain.start):,} states"
        points = tuple(
            map(
                MarkovPoint,
                times,
                bounds_at(chain, times, False, context),
                bounds_at(until, times, True, context),
            )
        )
        complete = not chain.is_open.any()
        is_complete_until = not (until.is_open & ~until.holds).any()
        steady = steady_state.long_run(chain.rates, chain.start, chain.holds, context) if complete else None
        mttf = (
            steady_state.mean_time_to(until.rates, until.start, until.holds, context)
            if is_complete_until
            else None
        )
    except Stopped:
        raise InputError(
            "the chain cannot be solved within the time limit; a lower --max-states gives bounds"
        ) from None
    at_end = points[-1].at_end[0] if points and complete else None
    ever = points[-1].ever[0] if points and is_complete_until else None
    remarks: tuple[Remark, ...] = ()
    if not complete:
        remarks = (truncation("only the likeliest states were kept; --max-states allows more"),)
    elif steady is None or mttf is None:
        remarks = (truncation("a long-run figure is missing, since iteration did not settle"),)
    return Markov(name, len(chain.start), at_end, ever, steady, mttf, complete, points, chain, remarks)


def bounds_at(
    chain: Ctmc, times: list[float], absorbing: bool, context: RunContext
) -> list[tuple[float, float]]:
    """Returns bounds on the probability that the target holds at each time, or if `absorbing` has held.

    A run that has entered an open state counts toward the upper bound only.
    """
    from fpsearch.dynamics.ctmc import steady_state, transient

    if not times:
        return []
    sure = chain.holds if absorbing else chain.holds & ~chain.is_open
    kept = ~(chain.is_open | (chain.holds & absorbing))
    if absorbing:
        kept &= steady_state.reaching(chain.rates.multiply(kept[:, None]).tocsr() > 0, chain.start > 0)
    found = transient.at_times(
        chain.rates,
        chain.start,
        kept,
        np.column_stack([sure, chain.is_open & ~sure]).astype(float),
        times,
        context,
    )
    return [(min(low, 1.0), min(low + doubt, 1.0)) for low, doubt in found.tolist()]
