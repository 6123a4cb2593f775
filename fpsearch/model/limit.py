"""The limit on a set of primary failures: how unlikely and how large it may be."""

from __future__ import annotations

from dataclasses import dataclass

from fpsearch.errors import InputError
from fpsearch.model import values

TOLERANCE = 1e-9
"""Makes the limit inclusive in floating point: three failures of 0.1 meet 1e-3."""


@dataclass(frozen=True)
class Limit:
    p0: float | None
    max_order: int | None

    @classmethod
    def checked(cls, p0: float | None, max_order: int | None) -> Limit:
        if p0 == 0 and max_order is not None:
            p0 = None
        if p0 is None and max_order is None:
            raise InputError(
                "say what is plausible: give the least probability (--p0 1e-6), "
                "the most primary failures (--max-order 3), or both"
            )
        return cls(
            None if p0 is None else values.limit_probability(p0, "p0"),
            None if max_order is None else values.whole(max_order, "the maximum order", least=0),
        )
