"""Expands the four models of common-cause failure into independent events."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import comb

from fpsearch.errors import InputError
from fpsearch.model.laws import Call, LawExpression
from fpsearch.model.names import unknown

FIRST_LEVELS = {"beta-factor": None, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}
"""The level of each model's first factor. The one factor of the beta model is for all members."""


def shares(model: str, members: int, factors: Mapping[int, LawExpression]) -> dict[int, LawExpression]:
    """Returns, for each k, the share of a member's probability that goes to one event of k members."""
    if model not in FIRST_LEVELS:
        raise InputError(unknown("common-cause model", model, FIRST_LEVELS))
    first = FIRST_LEVELS[model] or members
    if (
        members < 2
        or not factors
        or sorted(factors) != list(range(first, first + len(factors)))
        or max(factors) > members
    ):
        raise InputError(
            f"a {model} group needs two members or more, and a factor for each level "
            f"from {first} to at most their number"
        )
    if model == "beta-factor":
        return {1: Call("sub", (1.0, factors[members])), members: factors[members]}
    if model == "phi-factor":
        return dict(factors)
    sizes = range(1, max(factors) + 1)
    if model == "alpha-factor":
        whole = Call("add", tuple(Call("mul", (float(size), factors[size])) for size in sizes))
        return {
            k: Call("div", (Call("mul", (k / comb(members - 1, k - 1), factors[k])), whole)) for k in sizes
        }
    by_size: dict[int, LawExpression] = {}
    for size in sizes:
        at_least = [factors[level] for level in range(2, size + 1)]
        no_more = Call("sub", (1.0, factors.get(size + 1, 0.0)))
        by_size[size] = Call("mul", (1 / comb(members - 1, size - 1), *at_least, no_more))
    return by_size


def check(model: str, whole: float | None, factors: Sequence[float | None]) -> None:
    """Refuses a common-cause group whose probability or factors are not valid for its model.

    `whole` is a member's total probability, which Open-PSA calls the distribution. A number that depends on
    time is given as None.
    """
    if not all(value is None or 0 <= value <= 1 for value in (whole, *factors)):
        raise InputError("the distribution and the factors of a common-cause group must be between 0 and 1")
    if model == "phi-factor":
        known = [factor for factor in factors if factor is not None]
        if len(known) < len(factors):
            raise InputError("the factors of a phi-factor group must not depend on time")
        if abs(sum(known) - 1) > 1e-4:
            raise InputError(f"the factors of a phi-factor group must add up to 1, not {sum(known):.6g}")


def guarded(law: LawExpression, whole: LawExpression) -> LawExpression:
    """Wraps the law of a common-cause event, so that a total probability above 1 is refused when it is used.

    `whole` is a member's total probability. The new law gives `whole` in place of `law` if that exceeds 1.
    """
    return Call("ite", (Call("leq", (whole, 1.0)), law, whole))
