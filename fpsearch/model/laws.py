"""Numeric expressions: the laws of events, with their parameters, the mission time, and uncertain values."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.errors import InputError

Reals = NDArray[np.float64]


class Call(NamedTuple):
    operator: str
    arguments: tuple[Expression, ...] = ()


Expression = float | str | Call
"""Text names a parameter."""

TIME = Call("system-mission-time")

HOURS_PER_YEAR = 8760


class NeedsTime(InputError):
    def __init__(self, event: str) -> None:
        super().__init__(
            f"the probability of {event!r} depends on time, so give a mission time (--mission-time)"
        )
        self.event = event


class NoLaw(InputError):
    pass


class Operator(NamedTuple):
    """`counts` are the numbers of arguments that it takes; the first `unsigned` of them must not be
    negative."""

    counts: range | tuple[int, ...]
    value: Callable[..., Any]
    unsigned: int = 0
    sample: Callable[..., Any] | None = None


def _glm(gamma: Reals, rate: Reals, repair: Reals, time: Reals) -> Any:
    """Unavailability with failure on demand, failure in service and repair."""
    both = rate + repair
    return gamma * np.exp(-both * time) - np.where(both > 0, rate / both, 0) * np.expm1(-both * time)


def _periodic_test(rate: Reals, *others: Reals) -> Any:
    """A hidden failure is found by the next test, and then repaired at once or at a rate."""
    *repair, period, first, time = others
    tests = np.maximum(np.ceil((time - first) / period), 0)  # at the very time of a test, it is still to come
    since = np.where(tests > 0, time - first - (tests - 1) * period, time)
    if not repair:
        return -np.expm1(-rate * since)

    def down_after(span: Reals, was_down: Any) -> Any:
        gap = (repair[0] - rate) * span
        mended = repair[0] * span * np.exp(-np.minimum(rate, repair[0]) * span)
        mended = mended * np.where(gap == 0, 1, -np.expm1(-abs(gap)) / abs(gap))
        return (1 - was_down) * -np.expm1(-rate * span) + was_down * (1 - mended)

    # From one test to the next the probability goes through one linear map.
    offset = down_after(period, 0)
    slope = down_after(period, 1) - offset
    periods = np.maximum(tests - 1, 0)
    settled = offset * np.where(slope == 1, periods, (1 - slope**periods) / (1 - slope))
    return down_after(since, np.where(tests > 0, settled - slope**periods * np.expm1(-rate * first), 0))


def _log_moments(*arguments: Reals) -> tuple[Any, Any]:
    """Of the logarithm: as given, or from the mean, the error factor and its level."""
    if len(arguments) == 2:
        return arguments[0], arguments[1]
    mean, factor, level = arguments
    quantile = np.vectorize(lambda p: NormalDist().inv_cdf(p) if 0.5 < p < 1 else np.nan)(level)
    sigma = np.where(factor >= 1, np.log(factor) / quantile, np.nan)
    return np.log(mean) - sigma**2 / 2, sigma


def _log_mean(*arguments: Reals) -> Any:
    mu, sigma = _log_moments(*arguments)
    return np.exp(mu + sigma**2 / 2) if len(arguments) == 2 else arguments[0] + 0 * sigma


def _bins(*arguments: Reals) -> tuple[Any, Any, Any]:
    """The first bound, then each bin's upper bound and weight."""
    bounds, weights = (
        np.array(np.broadcast_arrays(arguments[0], *arguments[1::2])),
        np.array(np.broadcast_arrays(*arguments[2::2])),
    )
    is_sound = (np.diff(bounds, axis=0) > 0).all() and (weights >= 0).all()
    return bounds[:-1], bounds[1:], weights / weights.sum(axis=0) * (1 if is_sound else np.nan)


def _histogram_mean(*arguments: Reals) -> Any:
    lows, highs, shares = _bins(*arguments)
    return ((lows + highs) / 2 * shares).sum(axis=0)


def _histogram_sample(rng: np.random.Generator, size: int, *arguments: Reals) -> Any:
    lows, highs, shares = _bins(*(np.broadcast_to(argument, size) for argument in arguments))
    chosen = (
        np.minimum((shares.cumsum(axis=0) < rng.random(size)).sum(axis=0), len(lows) - 1),
        np.arange(size),
    )
    return rng.uniform(lows[chosen], highs[chosen])


def _folded(function: Callable[[Any, Any], Any]) -> Operator:
    return Operator(range(1, 2**31), lambda *arguments: functools.reduce(function, arguments))


_UNARY = {
    "neg": np.negative, "not": np.logical_not, "abs": np.abs, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sqrt": np.sqrt, "ceil": np.ceil, "floor": np.floor, "cos": np.cos, "sin": np.sin, "tan": np.tan,
    "acos": np.arccos, "asin": np.arcsin, "atan": np.arctan,
    "cosh": np.cosh, "sinh": np.sinh, "tanh": np.tanh,
}  # fmt: skip
_BINARY = {
    "pow": np.power, "mod": np.fmod, "eq": np.equal, "df": np.not_equal,
    "lt": np.less, "gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal,
}  # fmt: skip
_FOLDED = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide,
    "min": np.minimum, "max": np.maximum, "and": np.logical_and, "or": np.logical_or,
}  # fmt: skip

OPERATORS: dict[str, Operator] = {
    **{name: Operator((1,), function) for name, function in _UNARY.items()},
    **{name: Operator((2,), function) for name, function in _BINARY.items()},
    **{name: _folded(function) for name, function in _FOLDED.items()},
    "pi": Operator((0,), lambda: np.pi),
    "mean": Operator(range(1, 2**31), lambda *arguments: sum(arguments) / len(arguments)),
    "ite": Operator((3,), np.where),
    "exponential": Operator((2,), lambda rate, time: -np.expm1(-rate * time), 2),
    "GLM": Operator((4,), _glm, 4),
    "Weibull": Operator(
        (4,),
        lambda scale, shape, start, time: -np.expm1(-((np.maximum(time - start, 0) / scale) ** shape)),
        4,
    ),
    "periodic-test": Operator((4, 5), _periodic_test, 5),
    "uniform-deviate": Operator(
        (2,), lambda low, high: (low + high) / 2, 0, lambda rng, n, *a: rng.uniform(*a, size=n)
    ),
    "normal-deviate": Operator((2,), lambda mean, _: mean, 0, lambda rng, n, *a: rng.normal(*a, size=n)),
    "lognormal-deviate": Operator(
        (2, 3), _log_mean, 0, lambda rng, n, *a: rng.lognormal(*_log_moments(*a), size=n)
    ),
    "gamma-deviate": Operator((2,), np.multiply, 2, lambda rng, n, *a: rng.gamma(*a, size=n)),
    "beta-deviate": Operator((2,), lambda a, b: a / (a + b), 2, lambda rng, n, *a: rng.beta(*a, size=n)),
    "histogram": Operator(range(3, 2**31, 2), _histogram_mean, 0, _histogram_sample),
}

TIMED_LAWS = ("exponential", "GLM", "Weibull", "periodic-test")
"""Each of these gives a probability at the time that is its last argument."""

_RANGES: dict[str, tuple[str, Callable[..., Any]]] = {
    "GLM": ("a probability on demand of at most 1", lambda gamma, *_: gamma <= 1),
    "Weibull": ("a scale and a shape above 0", lambda scale, shape, *_: (scale > 0) & (shape > 0)),
    "periodic-test": ("a time between tests above 0", lambda *arguments: arguments[-3] > 0),
    "uniform-deviate": ("its lower bound first", np.less_equal),
    "normal-deviate": ("a deviation of at least 0", lambda _, deviation: deviation >= 0),
    "lognormal-deviate": (
        "a mean above 0, an error factor from 1 and a level between 0.5 and 1; or mu, and a sigma from 0",
        lambda *arguments: np.isfinite((moments := _log_moments(*arguments))[0]) & (moments[1] >= 0),
    ),
    "histogram": ("rising bounds, and weights of at least 0", lambda *a: np.isfinite(_histogram_mean(*a))),
}


class Evaluation:
    """With a generator, an uncertain value is sampled, once for each parameter. Else it is its mean.

    A parameter comes after those that it uses.
    """

    def __init__(
        self,
        parameters: Mapping[str, Expression],
        time: float | Reals | None,
        rng: np.random.Generator | None = None,
        size: int = 1,
    ) -> None:
        self._time, self._rng, self._size = time, rng, size
        self._parameters: dict[str, Any] = {}
        for name, expression in parameters.items():
            self.define(name, expression)

    def define(self, parameter: str, expression: Expression) -> None:
        self._parameters[parameter] = self.value(expression)

    def probability(self, event: str, law: Expression | None) -> Reals:
        if law is None:
            raise NoLaw(f"the event {event!r} has no probability")
        if (value := self.value(law)) is None:
            raise NeedsTime(event)
        chances = np.broadcast_to(value if self._rng is None else np.clip(value, 0, 1), self._size)
        if not (sound := (chances >= 0) & (chances <= 1)).all():
            what = "the law" if self._rng is None else "a sample of the law"
            gives = f"gives {chances[~sound][0]:.6g}"
            if self._time is not None:
                gives += f" at time {np.broadcast_to(self._time, self._size)[~sound][0]:.6g}"
            raise InputError(f"{what} of {event!r} {gives}, which is no probability")
        return chances

    def value(self, expression: Expression, counts: Any = True) -> Any:
        """Returns None if the expression needs a time, and there is none.

        `counts` says at which times the value is used. At the others, it may have arguments out of range.
        """
        if not isinstance(expression, Call):
            return self._parameters[expression] if isinstance(expression, str) else np.float64(expression)
        if expression == TIME:
            return self._time
        operator, arguments = OPERATORS[expression.operator], self._arguments(expression, counts)
        with np.errstate(all="ignore"):
            if self._rng is None:
                _check_arguments(expression.operator, arguments, counts)
            if any(argument is None for argument in arguments):
                return None
            if self._rng is not None:
                arguments[: operator.unsigned] = (
                    np.maximum(one, 0) for one in arguments[: operator.unsigned]
                )
            if self._rng is None or operator.sample is None:
                return np.asarray(operator.value(*arguments), np.float64)
            try:
                return operator.sample(self._rng, self._size, *arguments)
            except ValueError:
                return np.nan

    def _arguments(self, call: Call, counts: Any) -> list[Any]:
        if call.operator != "ite":
            return [self.value(argument, counts) for argument in call.arguments]
        condition = self.value(call.arguments[0], counts)
        if condition is None:
            return [None, *(self.value(branch, counts) for branch in call.arguments[1:])]
        return [
            condition,
            self.value(call.arguments[1], np.logical_and(counts, condition)),
            self.value(call.arguments[2], np.logical_and(counts, np.logical_not(condition))),
        ]


def _check_arguments(operator: str, arguments: list[Any], counts: Any) -> None:
    """Refuses arguments that are out of range. One that needs a time is None, and is not checked yet."""
    for argument in arguments[: OPERATORS[operator].unsigned]:
        if argument is not None and np.any(np.logical_and(counts, argument < 0)):
            raise InputError(f"<{operator}> takes no negative argument")
    needed = arguments[:-1] if operator in TIMED_LAWS else arguments
    if operator in _RANGES and all(argument is not None for argument in needed):
        needs, are_met = _RANGES[operator]
        if np.any(np.logical_and(counts, np.logical_not(are_met(*arguments)))):
            raise InputError(f"<{operator}> needs {needs}")


def rate_of(law: Expression | None, evaluation: Evaluation) -> float | None:
    """If the law is the exponential over the mission time."""
    if not (isinstance(law, Call) and law.operator == "exponential" and law.arguments[1] == TIME):
        return None
    return None if (rate := evaluation.value(law.arguments[0])) is None else float(rate)
