"""The probability that a target is faulty."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fpsearch.errors import InputError
from fpsearch.gts import repairs
from fpsearch.logic import families, weighing
from fpsearch.logic.bracketing import bracket
from fpsearch.logic.building import ALONE, Allowance, Part, build
from fpsearch.logic.importance import Chance, Importance, chances_of, measures
from fpsearch.logic.workshop import TooLarge
from fpsearch.model import values
from fpsearch.model.gts import GTS
from fpsearch.model.study_model import takes_study
from fpsearch.model.tree_functions import Model
from fpsearch.propagation.arrays import Reals
from fpsearch.reliability.subject import Effort, Subject
from fpsearch.running.watch import Progress, Stopped, Watch
from fpsearch.shown import Plotted

if TYPE_CHECKING:
    import pandas as pd

    from fpsearch.reliability.systems import FailureSubject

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
    """If `probability` is only an estimate, what it is made from."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. JSON has no infinity and no NaN, so those are "inf" and null."""
        keys = {
            key: value
            for key, value in vars(self).items()
            if value is not None or key in ("probability", "mission_time")
        }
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
        model: A fault tree or a function model.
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
    if points and time is None:
        raise InputError("a curve runs up to the mission time, so give --mission-time")
    effort, is_plain = (
        Effort(time_limit, memory_limit, threads, progress),
        not (importance or approximations or points or draws),
    )
    if isinstance(model, GTS):
        from fpsearch.reliability import systems

        if (exact_subject := systems.for_chances(model, target, effort)) is None:
            return _estimate(systems.FailureSubject(model, target, effort), time, is_plain)
        subject: Subject = exact_subject
    else:
        subject = Subject(model, target, effort)
    own = {node: float(chance[0]) for node, chance in subject.probabilities(time).items()}
    is_patient = time_limit is not None or memory_limit is not None
    if is_plain:
        false, true, unknown = _exact_or_bounded(subject, own, math.inf if is_patient else EXACT_STEPS)
        return Probability(
            subject.target, None if unknown else true, true, max(1 - false, true) if unknown else true, time
        )
    extras: dict[str, Any] = {}
    with subject.within_limits("the exact diagram", "without further options, the probability gets bounds"):
        parts = subject.parts()
    with subject.within_limits("what is asked beyond the probability", "ask for less, or raise the limit"):
        exact = _evaluate(parts, own)[0][1 - parts[-1].is_negated]
        if importance:
            subject.task = "importance"
            found = measures(parts, _evaluate(parts, own), list(subject.events), subject.allowance)
            ranked = sorted(found, key=lambda node: -abs(found[node].birnbaum * found[node].probability))
            extras["importance"] = {subject.events[node]: found[node] for node in ranked}
        if approximations and isinstance(model, GTS):  # whose variables are states, not failures
            bounds = _estimate(systems.FailureSubject(model, target, effort), time, is_plain=True)
            extras["rare_event"], extras["min_cut"] = bounds.rare_event, bounds.min_cut
        elif approximations:
            family = families.family_of(parts, subject.allowance, primes=False)
            extras["rare_event"], extras["min_cut"] = _approximations(subject, family, own)
        if points:
            times = np.linspace(0, time or 0, points)
            series = _series(subject, parts, subject.probabilities(times, size=points), points)
            extras["curve"] = tuple(zip(times.tolist(), series.tolist(), strict=True))
        if draws:
            rng = np.random.default_rng(seed := values.whole(seed, "the seed", least=0))
            series = _series(subject, parts, subject.probabilities(time, rng, draws), draws)
            percentiles = dict(zip(_PERCENTILES, np.percentile(series, _PERCENTILES).tolist(), strict=True))
            extras["uncertainty"] = Uncertainty(
                draws, seed, float(series.mean()), float((series - series[0]).std(ddof=1)), percentiles
            )
    return Probability(subject.target, exact, exact, exact, time, **extras)


def _estimate(subject: FailureSubject, time: float | None, is_plain: bool) -> Probability:
    if not is_plain:
        raise InputError("this model has no parts that can be solved alone, so there is only an estimate")
    own = {node: float(chance[0]) for node, chance in subject.probabilities(time).items()}
    with subject.within_limits("the cut sets", "raise the limit"):
        family, order = subject.deepest_family()
        rare_event, min_cut = _approximations(subject, family, own)
    sets = "the minimal cut sets" + ("" if order is None else f" up to order {order}")
    doubt = "It ignores repairs, order and repeated events, and may be far off."
    estimate = " ".join(
        [
            f"The model has no parts that can be solved alone, so it is from {sets}.",
            doubt,
            *repairs.remarks(subject.model),
            *subject.gaps,
        ]
    )
    return Probability(subject.target, min_cut, 0.0, 1.0, time, rare_event, min_cut, estimate=estimate)


def _size(given: int | None, flag: str) -> int:
    if (size := 0 if given is None else values.whole(given, flag, least=2)) > _MOST_POINTS:
        raise InputError(f"{flag} must be at most {_MOST_POINTS:,}")
    return size


def _evaluate(parts: list[Part], own: Mapping[int, float]) -> dict[int, Chance]:
    """The chance of each event, and of each part's diagram."""
    chances = {node: (1 - chance, chance, 0.0) for node, chance in own.items()}
    for part in parts:
        chances[part.node] = (*weighing.chance(part.diagram, chances_of(part, chances)), 0.0)
    return chances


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
        series[at] = _evaluate(parts, own)[0][1 - parts[-1].is_negated]
    return series


def _approximations(
    subject: Subject, family: families.Family, own: Mapping[int, float]
) -> tuple[float, float]:
    """The min-cut bound is 1 - prod(1 - p) over the cut sets, whose logarithm is -sum(p^k / k) over
    sets and k."""

    def sum_of_powers(k: int) -> float:
        return float(families.total(family, lambda literal: own[literal >> 1] ** k))

    rare_event = logarithm = sum_of_powers(1)
    for k in itertools.count(2):
        power = sum_of_powers(k)
        subject.allowance.watch.check()
        logarithm += power / k
        likeliest = power ** (1 / k)  # at least that of any set, so it bounds the rest of the series
        rest = power * likeliest / (k + 1) / (1 - likeliest) if likeliest < 1 else math.inf
        if rest <= 1e-16 * logarithm or logarithm > 40 or k == 2000:
            break
    return rare_event, -math.expm1(-logarithm - rest)
