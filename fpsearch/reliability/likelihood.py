"""The probability that a target is faulty."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.logic import families, weighing
from fpsearch.logic.bracketing import bracket
from fpsearch.logic.building import ALONE, Allowance, Part, build
from fpsearch.logic.importance import Chance, Importance, chances_of, probability_of
from fpsearch.logic.workshop import TooLarge
from fpsearch.model import values
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.model.study_model import takes_study
from fpsearch.model.tree_functions import Model
from fpsearch.propagation.arrays import Reals
from fpsearch.reliability.subject import Effort, Subject
from fpsearch.running import jit
from fpsearch.running.watch import Progress, Stopped, Watch, watch_for
from fpsearch.shown import Plotted

if TYPE_CHECKING:
    import pandas as pd


EXACT_STEPS, BOUNDING_STEPS = 130_000_000, 60_000_000
"""Without --memory-limit or --time-limit, the work after which bounds take the place of the exact value."""

_PERCENTILES = 1, 5, 25, 50, 75, 95, 99
_MOST_POINTS = 1_000_000


class Uncertainty(NamedTuple):
    """The target's probability over samples of the parameters."""

    samples: int
    seed: int
    mean: float
    deviation: float
    percentiles: Mapping[int, float]


@dataclass(frozen=True)
class Probability(Plotted):
    """Where the exact value is out of reach, `probability` is None, and it lies between `lower` and
    `upper`."""

    target: str
    probability: float | None
    lower: float = field(repr=False)
    upper: float = field(repr=False)
    mission_time: float | None = field(repr=False)
    rare_event: float | None = field(default=None, repr=False)
    min_cut: float | None = field(default=None, repr=False)
    importance: Mapping[str, Importance] | None = field(default=None, repr=False)
    curve: tuple[tuple[float, float], ...] | None = field(default=None, repr=False)
    uncertainty: Uncertainty | None = field(default=None, repr=False)
    estimate: str | None = None
    """If `probability` is only an estimate, what it is made from. It is within 0.5% of the true value."""
    remarks: tuple[str, ...] = field(default=(), repr=False)
    """Why the probability of an AltaRica model is not exact."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. JSON has no infinity and no NaN, so those are "inf" and null."""
        keys = {
            key: value
            for key, value in vars(self).items()
            if key != "remarks" and (value is not None or key in ("probability", "mission_time"))
        }
        if self.remarks:
            keys["remarks"] = list(self.remarks)
        if self.importance is not None:
            keys["importance"] = {
                name: {
                    key: x if math.isfinite(x) else None if math.isnan(x) else str(x)
                    for key, x in row._asdict().items()
                }
                for name, row in self.importance.items()
            }
        if self.uncertainty is not None:
            keys["uncertainty"] = self.uncertainty._asdict()
        return {**keys, "exact": self.probability is not None and self.estimate is None}

    def to_frame(self) -> pd.DataFrame:
        """A row for each event if importance was asked for, and for each time of the curve; else one.

        Every row repeats the figures of the whole.
        """
        import pandas as pd

        figures = {key: getattr(self, key) for key in ("target", "probability", "lower", "upper")}
        figures |= {"estimate": self.estimate} if self.estimate else {}
        if self.rare_event is not None:
            figures |= {"rare_event": self.rare_event, "min_cut": self.min_cut}
        if (spread := self.uncertainty) is not None:
            figures |= {"mean": spread.mean, "deviation": spread.deviation}
            figures |= {f"{percent}%": value for percent, value in spread.percentiles.items()}
        rows = [{"event": name, **row._asdict()} for name, row in (self.importance or {}).items()]
        rows += [{"time": time, "probability": value} for time, value in self.curve or ()]
        if not rows:
            return pd.DataFrame([figures])
        whole = {key.replace("probability", "target_probability"): value for key, value in figures.items()}
        frame = pd.DataFrame(rows).assign(**whole)
        return frame.set_index("event") if self.importance and not self.curve else frame


@takes_study
def probability(
    model: Model,
    *,
    target: str | None = None,
    mission_time: float | None = None,
    importance: bool = False,
    approximations: bool = False,
    curve: int | None = None,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Probability:
    """The exact probability that the target is faulty, from its decision diagram and without cut sets.

    Args:
        model: Any kind of model. For AltaRica it is the probability that the target holds at the mission
            time; where that has no exact solution, the result has bounds.
        target: A gate or function. It may be left out if only one is needed by no other.
        mission_time: For events whose probability depends on time.
        importance: Add the importance measures of every event, the most critical first.
        approximations: Add the rare-event and min-cut bounds, which other tools give in place of the exact
            value.
        curve: Add the probability at so many times from 0 to the mission time.
        samples: Add percentiles over so many samples of the uncertain parameters.
        seed: For those samples.
        time_limit, memory_limit, threads, progress: As for `search`.
    """
    time = values.mission_time(mission_time)
    points, draws = _size(curve, "--curve"), _size(samples, "--samples")
    seed = values.whole(seed, "the seed", least=0) if draws else seed
    if points and time is None:
        raise InputError("a curve runs up to the mission time, so give --mission-time")
    effort = Effort(time_limit, memory_limit, threads, progress)
    asked = _Asked(time, importance, approximations, points, draws, seed)
    if not isinstance(model, GTS):
        return _by_diagram(Subject(model, target, effort), asked, effort)
    from fpsearch.gts.symbolic import Unfit
    from fpsearch.reliability import bounds, systems

    start = jit.clock()
    try:
        result = _by_diagram(systems.ChanceSubject(model, target, effort), asked, effort)
    except Unfit:
        result = _as_a_whole(model, target, asked, effort.left_since(start))
    if approximations and result.min_cut is None:
        found = bounds.by_cut_sets(systems.FailureSubject(model, target, effort.left_since(start)), time)
        result = dataclasses.replace(result, rare_event=found.rare_event, min_cut=found.min_cut)
    return result


class _Asked(NamedTuple):
    """The options of `probability`. `points` and `draws` are 0 without a curve and without samples."""

    time: float | None
    importance: bool
    approximations: bool
    points: int
    draws: int
    seed: int

    @property
    def needs_exact(self) -> bool:
        return bool(self.importance or self.points or self.draws)

    @property
    def times(self) -> Reals:
        return np.linspace(0, self.time or 0, self.points)

    def uncertainty(self, series: Reals) -> Uncertainty:
        percentiles = dict(zip(_PERCENTILES, np.percentile(series, _PERCENTILES).tolist(), strict=True))
        deviation = float((series - series[0]).std(ddof=1))
        return Uncertainty(self.draws, self.seed, float(series.mean()), deviation, percentiles)


def _by_diagram(subject: Subject, asked: _Asked, effort: Effort) -> Probability:
    time = asked.time
    own = {node: float(chance[0]) for node, chance in subject.probabilities(time).items()}
    if not (asked.needs_exact or asked.approximations):
        is_patient = effort.time_limit is not None or effort.memory_limit is not None
        false, true, unknown = _exact_or_bounded(subject, own, math.inf if is_patient else EXACT_STEPS)
        return Probability(
            subject.target, None if unknown else true, true, max(1 - false, true) if unknown else true, time
        )
    extras: dict[str, Any] = {}
    with subject.within_limits("the exact diagram", "without further options, the probability gets bounds"):
        parts = subject.parts()
    with subject.within_limits("what is asked beyond the probability", "ask for less, or raise the limit"):
        exact = probability_of(parts, own)
        if asked.importance:
            subject.task = "importance"
            extras["importance"] = _ranked(subject.importance(parts, own, time))
        if asked.approximations and not isinstance(subject.model, GTS):  # whose variables may be states
            family = families.family_of(parts, subject.allowance, primes=False)
            check = subject.allowance.watch.check
            extras["rare_event"], extras["min_cut"] = families.upper_bounds(family, own, check)
        if asked.points:
            series = _series(
                subject, parts, subject.probabilities(asked.times, size=asked.points), asked.points
            )
            extras["curve"] = tuple(zip(asked.times.tolist(), series.tolist(), strict=True))
        if asked.draws:
            drawn = subject.probabilities(time, np.random.default_rng(asked.seed), asked.draws)
            extras["uncertainty"] = asked.uncertainty(_series(subject, parts, drawn, asked.draws))
    return Probability(subject.target, exact, exact, exact, time, **extras)


def _ranked(rows: Mapping[str, Importance]) -> dict[str, Importance]:
    def weight(name: str) -> float:
        product = abs(rows[name].birnbaum * rows[name].probability)
        return abs(rows[name].criticality) if math.isnan(product) else product

    return {name: rows[name] for name in sorted(rows, key=weight, reverse=True)}


def _as_a_whole(model: GTS, target: str | None, asked: _Asked, effort: Effort) -> Probability:
    """Solves a system whose parts cannot be solved alone: by its Markov chain, or else up to a bound."""
    from fpsearch.altarica.reading import target_of
    from fpsearch.gts.interpreter import Fault
    from fpsearch.reliability import bounds, systems

    name, condition = target_of(model, target)
    if (event := bounds.not_exponential(model, condition)) is not None:
        why = f"{event.name} has no exponential delay, and the model has no exact solution part by part"
    else:
        try:
            return _by_chain(model, name, condition, asked, effort)
        except Fault:
            if not model.drops_endless_runs:  # following runs meets any other fault again
                raise
            why = "in some runs immediate events never end, so there is no Markov chain"
    if asked.needs_exact:
        raise InputError(
            f"importance, curves and samples need the exact probability, but {why}; use `simulate`"
        )
    subject = systems.FailureSubject(model, target, effort)
    rare_event, upper, order = bounds.by_cut_sets(subject, asked.time)
    if upper > 1 - bounds.CLOSE:
        raise InputError(f"{why}, and the cut sets give no bound below 1; use `simulate`")
    sets = "the cut sets" if order is None else f"the cut sets up to order {order} and a bound on the rest"
    remarks = f"Bounded, not exact: {why}.", f"The upper bound is from {sets}, and may be far too high."
    advice = subject.gaps or ("`simulate` gives an estimate.",)
    return Probability(name, None, 0.0, upper, asked.time, rare_event, upper, remarks=remarks + advice)


def _by_chain(model: GTS, name: str, condition: Expression, asked: _Asked, effort: Effort) -> Probability:
    from fpsearch.reliability import bounds

    time = asked.time
    if time is None:
        raise InputError(f"the probability of {name!r} depends on time, so give --mission-time")
    watch = watch_for("chain", effort.time_limit, effort.progress, lambda: "solving the Markov chain")
    extras: dict[str, Any] = {}
    try:
        found = bounds.by_chain(model, condition, asked.times.tolist() or [time], watch, asked.needs_exact)
        if asked.importance and found.is_exact:
            extras["importance"] = _ranked(bounds.importance(model, condition, time, found.lower[-1], watch))
    except Stopped:
        raise InputError("the Markov chain cannot be solved within the time limit; use `simulate`") from None
    lower, upper = found.lower[-1], found.upper[-1]
    if found.is_exact:
        if asked.points:
            extras["curve"] = tuple(zip(asked.times.tolist(), found.lower, strict=True))
        if asked.draws:  # no number of a system is uncertain
            extras["uncertainty"] = asked.uncertainty(np.full(asked.draws, lower))
        return Probability(name, lower, lower, lower, time, **extras)
    why = f"only the likeliest {found.states:,} states of the Markov chain were solved"
    if asked.needs_exact:
        raise InputError(f"importance, curves and samples need the exact probability, but {why}")
    if upper > lower * (1 + bounds.CLOSE):
        remarks = f"Bounded, not exact: {why}.", "`simulate` gives an estimate."
        return Probability(name, None, lower, upper, time, remarks=remarks)
    middle, estimate = (lower + upper) / 2, "It is the middle of the bounds."
    return Probability(
        name, middle, lower, upper, time, estimate=estimate, remarks=(f"Bounded, not exact: {why}.",)
    )


def _size(given: int | None, flag: str) -> int:
    if (size := 0 if given is None else values.whole(given, flag, least=2)) > _MOST_POINTS:
        raise InputError(f"{flag} must be at most {_MOST_POINTS:,}")
    return size


def _exact_or_bounded(subject: Subject, own: Mapping[int, float], steps: float) -> Chance:
    """No part is passed on, so each module's variable stands for the module itself, not turned."""
    chances = {node: (1 - chance, chance, 0.0) for node, chance in own.items()}
    allowance = subject.allowance
    for module in subject.modules:
        part = None
        # Under a time limit, a third of it is kept for the bounds.
        with (
            contextlib.suppress(TooLarge, Stopped),
            allowance.watch.at_most(allowance.watch.seconds_left * 2 / 3),
        ):
            part = build(module, {}, allowance._replace(steps=steps))
        if part is None and not allowance.watch.seconds_left:  # small modules above need not spoil the bounds
            with contextlib.suppress(TooLarge):
                part = build(module, {}, Allowance(Watch(1), allowance.bytes, ALONE))
        if part is None:
            subject.task = "bounding"
            false, true = bracket(module, chances, allowance._replace(steps=BOUNDING_STEPS))
        else:
            pair = weighing.chance(part.diagram, chances_of(part, chances))
            false, true = pair[::-1] if part.is_negated else pair
        is_exact = part is not None and not any(chances[node][2] for node in part.variables)
        chances[module.node] = false, true, 0.0 if is_exact else max(1 - false - true, math.ulp(0))
    return chances[0]


def _series(subject: Subject, parts: list[Part], chances: Mapping[int, Reals], size: int) -> Reals:
    series = np.zeros(size)
    for at in range(size):
        subject.task = f"value {at + 1:,} of {size:,}"
        subject.allowance.watch.check()
        own = {node: float(each[at]) for node, each in chances.items()}
        series[at] = probability_of(parts, own)
    return series
