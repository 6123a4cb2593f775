"""One function of a model."""

from __future__ import annotations

from typing import Literal, NamedTuple

FailsWhen = int | Literal["any", "all"]


class Rule(NamedTuple):
    """Breaks its function once `threshold` of `members` are faulty. A listed breaker needs them all."""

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

    @property
    def is_basic(self) -> bool:
        """Says whether the function depends on no other."""
        return not (self.parents or self.breakers or self.supplied_by)

    def rules(self) -> list[Rule]:
        """All breakers of the function, with k-of-n kept as a count."""
        rules = [Rule(breaker, len(breaker)) for breaker in self.breakers]
        if self.parents:
            count = len(self.parents)
            wanted = 1 if self.fails_when == "any" else count if self.fails_when == "all" else self.fails_when
            rules.append(Rule(self.parents, min(wanted, count)))
        return rules


DEFAULTS = Function(
    type=None, probability=0.0, rate=None, cost=0.0, parents=(), fails_when="any", breakers=(), supplied_by=()
)
