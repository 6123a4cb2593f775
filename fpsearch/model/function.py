"""One function of a model."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from fpsearch.model.laws import Law

FailsWhen = int | Literal["any", "all"]


class BreakerRule(NamedTuple):
    """A k-of-n rule, which makes its function faulty once `threshold` of its `members` are faulty."""

    members: tuple[str, ...]
    threshold: int


class Function(NamedTuple):
    """A function as a model holds it, with the defaults of its type filled in."""

    type: str | None
    probability: float
    rate: float | None
    cost: float
    parents: tuple[str, ...]
    fails_when: FailsWhen
    breakers: tuple[tuple[str, ...], ...]
    supplied_by: tuple[str, ...]
    protection_cost: float = 1.0
    capacity: float = math.inf
    """The most that the function takes in or, if it is a source, gives."""
    demand: float = 0.0
    """What the function consumes of its supply."""
    infeed: float = 0.0
    """A supply at the function itself, which may be turned down and fails only with the function."""
    tied_infeed: float = 0.0
    """A supply like `infeed` that is lost once the function is cut off, as that of a solar inverter is."""
    reverse_capacity: float | None = None
    """For a link, the most that it takes from its second supplier. `capacity` then holds for the first."""
    reactance: float | None = None
    """For a link under `dc`, its angle difference divided by its flow. Only ratios of reactances matter."""

    @property
    def is_basic(self) -> bool:
        """Says whether the function depends on no other."""
        return not (self.parents or self.breakers or self.supplied_by)

    @property
    def can_fail(self) -> bool:
        """Says whether the function can be a primary failure."""
        return bool(self.probability or self.rate)

    @property
    def only_passes_on(self) -> bool:
        """Says whether the function has neither a demand nor an infeed of its own."""
        return not (self.demand or self.infeed or self.tied_infeed)

    @property
    def law(self) -> Law:
        """The law of the function's primary failure."""
        return Law(probability=self.probability) if self.rate is None else Law(self.rate)

    @property
    def threshold(self) -> int:
        """How many of the parents must be faulty to break the function."""
        if self.fails_when == "any":
            return 1
        return len(self.parents) if self.fails_when == "all" else min(self.fails_when, len(self.parents))

    def rules(self) -> list[BreakerRule]:
        """Returns a rule for each listed breaker, and one k-of-n rule for the parents."""
        rules = [BreakerRule(breaker, len(breaker)) for breaker in self.breakers]
        if self.parents:
            rules.append(BreakerRule(self.parents, self.threshold))
        return rules


DEFAULTS = Function(
    type=None, probability=0.0, rate=None, cost=0.0, parents=(), fails_when="any", breakers=(), supplied_by=()
)
