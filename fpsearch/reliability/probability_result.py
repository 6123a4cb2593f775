"""The options and the result of `probability`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fpsearch.logic.importance import Importance
from fpsearch.propagation.wiring import Reals
from fpsearch.results import Plotted, Remark, Result, Status

if TYPE_CHECKING:
    import pandas as pd


_PERCENTILES = 1, 5, 25, 50, 75, 95, 99


class Uncertainty(NamedTuple):
    """The distribution of the target's probability over samples of the uncertain parameters."""

    samples: int
    seed: int
    mean: float
    deviation: float
    percentiles: Mapping[int, float]


@dataclass(frozen=True)
class Probability(Result, Plotted):
    """The probability that a target is faulty, with whatever else `probability` was asked for.

    If the exact value is out of reach, it lies between `lower` and `upper`. `probability` is then None,
    unless the bounds are close enough for an `estimate`.
    """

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
    """If `probability` is only within 0.5% of the true value, this says how it was estimated."""
    remarks: tuple[Remark, ...] = field(default=(), repr=False)
    """These say why the probability of an AltaRica model is not exact."""

    @property
    def status(self) -> Status:
        """Exact if the value is exact, bounded if it is not, and truncated if the bounds leave out runs."""
        if super().status is Status.TRUNCATED:
            return Status.TRUNCATED
        if self.probability is None or self.estimate is not None:
            return Status.BOUNDED
        return Status.EXACT

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
        keys = {
            key: value
            for key, value in vars(self).items()
            if key != "remarks" and (value is not None or key in ("probability", "mission_time"))
        }
        if self.remarks:
            keys["remarks"] = list(self.remarks)
        if self.importance is not None:
            keys["importance"] = {
                name: {key: _json_number(x) for key, x in row._asdict().items()}
                for name, row in self.importance.items()
            }
        if self.uncertainty is not None:
            keys["uncertainty"] = self.uncertainty._asdict()
        return {**keys, "exact": self.status is Status.EXACT}

    def to_frame(self) -> pd.DataFrame:
        """Returns a row for each event's importance and each time of the curve, or else a single row.

        Every row repeats the figures of the target.
        """
        import pandas as pd

        figures = {key: getattr(self, key) for key in ("target", "probability", "lower", "upper")}
        if self.estimate:
            figures["estimate"] = self.estimate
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


def _json_number(value: float) -> float | str | None:
    """Returns a number in a form that JSON allows: infinity becomes "inf", and NaN becomes None."""
    if math.isnan(value):
        return None
    return value if math.isfinite(value) else str(value)


class ProbabilityOptions(NamedTuple):
    """The checked options of `probability`. `points` is 0 without a curve, and `draws` without samples."""

    time: float | None
    importance: bool
    approximations: bool
    points: int
    draws: int
    seed: int

    @property
    def needs_exact(self) -> bool:
        """Says whether something was asked for that bounds cannot give."""
        return bool(self.importance or self.points or self.draws)

    @property
    def times(self) -> Reals:
        """The times of the curve."""
        return np.linspace(0, self.time or 0, self.points)

    def uncertainty(self, series: Reals) -> Uncertainty:
        """Summarises the target's probabilities over all samples."""
        percentiles = dict(zip(_PERCENTILES, np.percentile(series, _PERCENTILES).tolist(), strict=True))
        deviation = float((series - series[0]).std(ddof=1))
        return Uncertainty(self.draws, self.seed, float(series.mean()), deviation, percentiles)


def ranked(rows: Mapping[str, Importance]) -> dict[str, Importance]:
    """Returns the rows with the most critical event first."""

    def weight(name: str) -> float:
        product = abs(rows[name].birnbaum * rows[name].probability)
        return abs(rows[name].criticality) if math.isnan(product) else product

    return {name: rows[name] for name in sorted(rows, key=weight, reverse=True)}
