"""Estimates the behaviour of a target in time by Monte Carlo simulation."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.altarica.expression_reader import target_of
from fpsearch.altarica.to_gts import or_only_top, timed_system
from fpsearch.conversions import kind_of
from fpsearch.dynamics.dates import CURVES, dates_of
from fpsearch.dynamics.simulation import estimates
from fpsearch.dynamics.simulation.accumulation import Accumulator
from fpsearch.dynamics.simulation.estimates import Estimate, Indicators
from fpsearch.dynamics.simulation.history_kernel import HistoryPlan
from fpsearch.dynamics.simulation.rare_events import tuned, unforced_events
from fpsearch.dynamics.simulation.runner import MAX_TRACE, HistorySums, Runner, compile_plan, zero_sums
from fpsearch.errors import InputError
from fpsearch.gts import interpreter
from fpsearch.gts.explore.compiled_system import CompiledSystem
from fpsearch.gts.paths import names_of
from fpsearch.model import values
from fpsearch.model.kinds import Model
from fpsearch.model.names import listing
from fpsearch.model.study import Study
from fpsearch.model.study_model import model_over_time
from fpsearch.results import Plotted, Remark, RemarkKind, Result, Status
from fpsearch.runtime.checkpoint import opened
from fpsearch.runtime.context import RunContext
from fpsearch.runtime.deadline import Stopped, cause_of
from fpsearch.runtime.limits import Limits
from fpsearch.runtime.progress import Progress
from fpsearch.runtime.scheduler import Scheduler, connected
from fpsearch.runtime.threads import run_in_threads

if TYPE_CHECKING:
    import pandas as pd

HISTORIES, MOST_HISTORIES = 100_000, 1_000_000_000


@dataclass(frozen=True)
class Simulation(Result, Plotted):
    """The estimates that `simulate` makes of a target from random histories, with confidence intervals.

    `at_end` and `ever` are the estimates at the last of the `dates`. `stopped` says why the run ended before
    it had the histories or the precision that were asked for.
    """

    target: str
    histories: int
    at_end: Estimate
    ever: Estimate
    dates: tuple[Indicators, ...] = field(repr=False)
    firings: int = field(repr=False)
    seed: int = field(repr=False)
    rare: bool = field(repr=False)
    stopped: str | None = field(repr=False)
    trace: tuple[tuple[float, str], ...] | None = field(repr=False)
    unseen: tuple[str, ...] = field(repr=False)
    """The events that importance sampling does not make likelier, and that hardly fired.

    If there are any, the intervals have no upper end.
    """
    remarks: tuple[Remark, ...] = field(default=(), repr=False, compare=False)

    @property
    def status(self) -> Status:
        """How exact the result is, which for a simulation is always `Status.ESTIMATED`."""
        return Status.ESTIMATED

    @property
    def caption(self) -> str:
        """The sentence under the figure."""
        return f"From {self.histories:,} histories. Bands are intervals of 95% confidence."

    def curves(self) -> dict[str, list[tuple[float, ...]]]:
        """Returns the curves of the figure by name, as rows of a time, a mean and its interval."""
        return {
            name: [(d.time, *(1.0 if x is None else x for x in getattr(d, key))) for d in self.dates]
            for key, name in CURVES.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """Returns the object that `--json` prints."""
        dates = [
            {"time": d.time, **{key: e._asdict() for key, e in d.estimates().items()}} for d in self.dates
        ]
        keys = {
            key: getattr(self, key) for key in ("target", "histories", "firings", "seed", "rare", "stopped")
        }
        document = {**keys, **dates[-1], "dates": dates, "unseen": list(self.unseen)}
        if self.trace is not None:
            document["trace"] = [{"time": time, "event": event} for time, event in self.trace]
        return document

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with a row for each date and indicator, or for each firing of a trace."""
        import pandas as pd

        if self.trace is not None:
            return pd.DataFrame(self.trace, columns=["time", "event"])
        rows = [(d.time, key, *e, self.histories) for d in self.dates for key, e in d.estimates().items()]
        return pd.DataFrame(rows, columns=["time", "indicator", *Estimate._fields, "histories"])


def simulate(
    model: Model | Study,
    *,
    mission_time: float | None = None,
    target: str | None = None,
    histories: int | None = None,
    precision: float | None = None,
    rare: bool = False,
    dates: Iterable[float] = (),
    curve: int | None = None,
    trace: bool = False,
    seed: int = 0,
    threads: int | None = None,
    time_limit: float | None = None,
    scheduler: Scheduler = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Simulation:
    """Runs histories from time 0 to the mission time. A seed gives the same numbers on any number of threads.

    Args:
        model: An AltaRica model, a fault tree, a function model or a study.
        mission_time: The length of a history. A study or a SimfiaNeo project has its own.
        target: An observer, a condition or a number. It may be left out if there is one Boolean observer.
        histories: By default 100,000. With `precision` it is the most, by default 1e9.
        precision: Stop once half the interval of `ever` is at most this share of its mean.
        rare: Importance sampling, for probabilities that plain histories would never show.
        dates: Further dates at which to give the estimates.
        curve: A number of evenly spaced dates to add.
        trace: Run one history, and keep its firings.
        seed: The seed of the random numbers.
        threads, time_limit, scheduler, checkpoint, progress: As for `search`. At the limit, or on Ctrl-C,
            the histories before the first unfinished one count.
    """
    model, mission_time = model_over_time(model, mission_time)
    if mission_time is None:
        raise InputError("histories run up to the mission time, so give --mission-time")
    target = target if trace else or_only_top(model, target)
    model, times = timed_system(model), dates_of(mission_time, dates, curve)
    name, condition = ("", False) if trace and target is None else target_of(model, target, kind=None)
    if (seed := values.whole(seed, "the seed", least=0)) >= 2**63:
        raise InputError("the seed must be below 2^63")
    wanted = None if precision is None else values.limit_probability(precision, "the precision")
    if histories is None:
        count = MOST_HISTORIES if wanted else HISTORIES
    else:
        count = values.whole(histories, "histories", least=1)
    if trace and (rare or wanted or histories not in (None, 1)):
        raise InputError("--trace runs one plain history, so it takes no --rare, --precision or --histories")
    if trace and (scheduler is not None or checkpoint is not None):
        raise InputError("--trace runs one history, so it takes no --scheduler or --checkpoint")
    kind = type(interpreter.value_of(model, condition, interpreter.initial(model), name))
    if kind is str:
        raise InputError(f"--target: compare {name} with a symbol, since that has no mean")
    interpreter.require_meaning(model)
    compiled, plan = compile_plan(model, condition, times, seed, rare)

    def read(date: int, sums: HistorySums, is_open: bool = False) -> Indicators:
        if rare:
            return estimates.weighted(times[date], sums.moments[date], sums.histories, is_open)
        return estimates.plain(times[date], sums.moments[date], sums.histories, kind is bool)

    def is_enough(sums: HistorySums) -> bool:
        if not wanted:
            return False
        mean, low, high = read(-1, sums).ever
        return high is not None and low is not None and high - low <= 2 * wanted * mean

    def task() -> str:
        if is_tuning:
            return "pilot histories"
        return f"{total.sums.histories:,} of {goal}"

    total = Accumulator(plan, range(count), is_enough)
    stopped, firings, is_tuning = None, None, rare
    goal = f"at most {count:,}" if wanted else f"{count:,}"
    options: dict[str, Any] = {"target": name, "mission_time": times[-1], "dates": times, "histories": count}
    options |= {"precision": wanted, "rare": bool(rare), "seed": seed}
    try:
        with connected(scheduler) as cluster:
            context = Limits(time_limit, threads=threads, progress=progress).start("histories", task)
            with context.using(cluster, opened(checkpoint, "simulate", kind_of(model).to_gts(), options)):
                if is_tuning:
                    plan, is_tuning = tuned(compiled, plan, context), False
                if trace:
                    sums, firings = _trace(compiled, plan, context)
                else:
                    sums = total.gather(compiled, plan, context)
    except (Stopped, KeyboardInterrupt) as stop:
        sums, stopped = total.sums, cause_of(stop)
        if not sums.histories:
            if isinstance(stop, KeyboardInterrupt):
                raise
            unfinished = "the pilot histories of --rare" if is_tuning else "the first history"
            raise InputError(f"{unfinished} did not end within the time limit") from None
    unforced = unforced_events(compiled, condition) if rare else {}
    if wanted and not (stopped or is_enough(sums)):
        stopped = "history limit"
    unseen = tuple(name for name, moves in unforced.items() if sums.fired[moves].sum() < estimates.FEW)
    found = tuple(read(date, sums, bool(unseen)) for date in range(len(times)))
    end = found[-1]
    return Simulation(
        target=name,
        histories=sums.histories,
        at_end=end.at_end,
        ever=end.ever,
        dates=found,
        firings=sums.firings,
        seed=seed,
        rare=rare,
        stopped=stopped,
        trace=firings,
        unseen=unseen,
        remarks=() if trace else _cautions(end.ever, sums.histories, rare, unseen),
    )


def _cautions(ever: Estimate, histories: int, rare: bool, unseen: tuple[str, ...]) -> tuple[Remark, ...]:
    """Returns a remark for each reason why the estimates may mislead."""
    texts = []
    if unseen:
        texts.append(
            f"These are not made likelier, and hardly fired: {listing(unseen)}. "
            "What they add is missing, so there is no upper end."
        )
    if not rare and ever.mean * histories < min(estimates.FEW, histories / 100):
        texts.append("Few histories reached the target, or none. Try --rare.")
    if rare and not ever.low:
        texts.append("Too few histories carry the weight for an interval. Run more.")
    return tuple(Remark(text, RemarkKind.CAUTION) for text in texts)


def _trace(
    compiled: CompiledSystem, plan: HistoryPlan, context: RunContext
) -> tuple[HistorySums, tuple[tuple[float, str], ...]]:
    """Runs one history, and returns its sums and the time and event of each firing."""
    runner, ended = Runner(compiled, plan, MAX_TRACE), list[HistorySums]()
    context.check()
    run_in_threads(context, [lambda: ended.append(runner.run(range(1), zero_sums(plan)))], runner.cancel)
    if not ended[0].histories:
        raise Stopped
    if ended[0].firings > MAX_TRACE:
        raise InputError(f"this history has more than the limit of {MAX_TRACE:,} firings for a trace")
    moments, transitions = runner.trace()
    return ended[0], tuple(zip(moments, names_of(compiled.model, transitions), strict=True))
