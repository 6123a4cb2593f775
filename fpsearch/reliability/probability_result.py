"""What `probability` is asked, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fpsearch.logic.importance import Importance
from fpsearch.propagation.wiring import Reals
from fpsearch.results import Plotted

if TYPE_CHECKING:
    import pandas as pd


_PERCENTILES = 1, 5, 25, 50, 75, 95, 99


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


class Asked(NamedTuple):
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


def ranked(rows: Mapping[str, Importance]) -> dict[str, Importance]:
    """Returns the rows with the most critical event first."""

    def weight(name: str) -> float:
        product = abs(rows[name].birnbaum * rows[name].probability)
        return abs(rows[name].criticality) if math.isnan(product) else product

    return {name: rows[name] for name in sorted(rows, key=weight, reverse=True)}
