"""Computes failure laws: the one table of their formulas, over arrays of times or of sampled parameters."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpsearch.errors import InputError
from fpsearch.model.laws import TIME, TIMED_LAWS, Call, Law, LawExpression, NeedsTime, NoLaw

Reals = NDArray[np.float64]


class LawOperator(NamedTuple):
    """The definition of one operator of an expression."""

    counts: range | tuple[int, ...]
    """The numbers of arguments that the operator takes."""
    value: Callable[..., Any]
    """Computes the result, which for a random deviate is its mean."""
    unsigned: int = 0
    """This many of the first arguments must not be negative."""
    sample: Callable[..., Any] | None = None
    """Draws values of a random deviate, given a generator, how many to draw, and the arguments."""


def exponential_probabilities(rate: float | Reals, time: float | Reals) -> Reals:
    """Computes `laws.exponential_probability` for arrays. NumPy may round the last bit differently."""
    return np.asarray(-np.expm1(-rate * time))


def _glm(gamma: Reals, rate: Reals, repair: Reals, time: Reals) -> Any:
    """Returns the unavailability under the GLM law: failure on demand, failure in service, and repair."""
    both = rate + repair
    return gamma * np.exp(-both * time) - np.where(both > 0, rate / both, 0) * np.expm1(-both * time)


def _periodic_test(rate: Reals, *others: Reals) -> Any:
    """Returns the unavailability of a component whose failure stays hidden until the next test.

    `others` holds an optional repair rate, the test interval, the time of the first test, and the time.
    Without a repair rate the repair is instantaneous.
    """
    *repair, period, first, time = others
    tests = np.maximum(np.ceil((time - first) / period), 0)  # at the very time of a test, it is still to come
    since = np.where(tests > 0, time - first - (tests - 1) * period, time)
    if not repair:
        return exponential_probabilities(rate, since)

    def down_after(span: Reals, was_down: Any) -> Any:
        gap = (repair[0] - rate) * span
        mended = repair[0] * span * np.exp(-np.minimum(rate, repair[0]) * span)
        mended = mended * np.where(gap == 0, 1, -np.expm1(-abs(gap)) / abs(gap))
        return (1 - was_down) * exponential_probabilities(rate, span) + was_down * (1 - mended)

    # From one test to the next the probability goes through one linear map.
    offset = down_after(period, 0)
    slope = down_after(period, 1) - offset
    periods = np.maximum(tests - 1, 0)
    settled = offset * np.where(slope == 1, periods, (1 - slope**periods) / (1 - slope))
    return down_after(since, np.where(tests > 0, settled - slope**periods * np.expm1(-rate * first), 0))


def _log_moments(*arguments: Reals) -> tuple[Any, Any]:
    """Returns mu and sigma of a lognormal, given either these or its mean, error factor and level."""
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
    """Returns the lower bounds, upper bounds and probabilities of the bins of a histogram.

    The arguments are the first lower bound, and then the upper bound and the weight of each bin.
    """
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


def _folded(function: Callable[[Any, Any], Any]) -> LawOperator:
    """Returns the operator that applies a binary function to any number of arguments, from the left."""
    return LawOperator(range(1, 2**31), lambda *arguments: functools.reduce(function, arguments))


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

OPERATORS: dict[str, LawOperator] = {
    **{name: LawOperator((1,), function) for name, function in _UNARY.items()},
    **{name: LawOperator((2,), function) for name, function in _BINARY.items()},
    **{name: _folded(function) for name, function in _FOLDED.items()},
    "pi": LawOperator((0,), lambda: np.pi),
    "mean": LawOperator(range(1, 2**31), lambda *arguments: sum(arguments) / len(arguments)),
    "ite": LawOperator((3,), np.where),
    "exponential": LawOperator((2,), exponential_probabilities, 2),
    "GLM": LawOperator((4,), _glm, 4),
    "Weibull": LawOperator(
        (4,),
        lambda scale, shape, start, time: -np.expm1(-((np.maximum(time - start, 0) / scale) ** shape)),
        4,
    ),
    "periodic-test": LawOperator((4, 5), _periodic_test, 5),
    "uniform-deviate": LawOperator(
        (2,), lambda low, high: (low + high) / 2, 0, lambda rng, n, *a: rng.uniform(*a, size=n)
    ),
    "normal-deviate": LawOperator((2,), lambda mean, _: mean, 0, lambda rng, n, *a: rng.normal(*a, size=n)),
    "lognormal-deviate": LawOperator(
        (2, 3), _log_mean, 0, lambda rng, n, *a: rng.lognormal(*_log_moments(*a), size=n)
    ),
    "gamma-deviate": LawOperator((2,), np.multiply, 2, lambda rng, n, *a: rng.gamma(*a, size=n)),
    "beta-deviate": LawOperator((2,), lambda a, b: a / (a + b), 2, lambda rng, n, *a: rng.beta(*a, size=n)),
    "histogram": LawOperator(range(3, 2**31, 2), _histogram_mean, 0, _histogram_sample),
}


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
"""For each operator with limits on its arguments, this gives the limits in words and as a test."""


class Evaluation:
    """Evaluates expressions over a set of parameters, at one time or at an array of times.

    With a random generator, each uncertain value is sampled `size` times, and all uses of a parameter share
    its samples. Without one, an uncertain value is its mean. A parameter must come after the parameters that
    it uses.
    """

    def __init__(
        self,
        parameters: Mapping[str, LawExpression],
        time: float | Reals | None,
        rng: np.random.Generator | None = None,
        size: int = 1,
    ) -> None:
        self._time, self._rng, self._size = time, rng, size
        self._parameters: dict[str, Any] = {}
        for name, expression in parameters.items():
            self.define(name, expression)

    def define(self, parameter: str, expression: LawExpression) -> None:
        self._parameters[parameter] = self.value(expression)

    def probability(self, event: str, law: LawExpression | None) -> Reals:
        """Returns `size` values of an event's law, and refuses any that is not between 0 and 1."""
        if law is None:
            raise NoLaw(f"the event {event!r} has no probability")
        if (value := self.value(law)) is None:
            raise NeedsTime(event)
        probabilities = np.broadcast_to(value if self._rng is None else np.clip(value, 0, 1), self._size)
        if not (sound := (probabilities >= 0) & (probabilities <= 1)).all():
            what = "the law" if self._rng is None else "a sample of the law"
            gives = f"gives {probabilities[~sound][0]:.6g}"
            if self._time is not None:
                gives += f" at time {np.broadcast_to(self._time, self._size)[~sound][0]:.6g}"
            raise InputError(f"{what} of {event!r} {gives}, which is no probability")
        return probabilities

    def value(self, expression: LawExpression, is_used: Any = True) -> Any:
        """Returns the value of an expression, or None if it needs a time and there is none.

        `is_used` says at which times the value matters. At other times, as in the branch of an `ite` that is
        not taken, its arguments may be out of range.
        """
        if not isinstance(expression, Call):
            return self._parameters[expression] if isinstance(expression, str) else np.float64(expression)
        if expression == TIME:
            return self._time
        operator, arguments = OPERATORS[expression.operator], self._arguments(expression, is_used)
        with np.errstate(all="ignore"):
            if self._rng is None:
                _check_arguments(expression.operator, arguments, is_used)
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

    def _arguments(self, call: Call, is_used: Any) -> list[Any]:
        if call.operator != "ite":
            return [self.value(argument, is_used) for argument in call.arguments]
        condition = self.value(call.arguments[0], is_used)
        if condition is None:
            return [None, *(self.value(branch, is_used) for branch in call.arguments[1:])]
        return [
            condition,
            self.value(call.arguments[1], np.logical_and(is_used, condition)),
            self.value(call.arguments[2], np.logical_and(is_used, np.logical_not(condition))),
        ]


def _check_arguments(operator: str, arguments: list[Any], is_used: Any) -> None:
    """Refuses arguments that are out of range. One that needs a time is None, and is not checked yet."""
    for argument in arguments[: OPERATORS[operator].unsigned]:
        if argument is not None and np.any(np.logical_and(is_used, argument < 0)):
            raise InputError(f"<{operator}> takes no negative argument")
    needed = arguments[:-1] if operator in TIMED_LAWS else arguments
    if operator in _RANGES and all(argument is not None for argument in needed):
        needs, are_met = _RANGES[operator]
        if np.any(np.logical_and(is_used, np.logical_not(are_met(*arguments)))):
            raise InputError(f"<{operator}> needs {needs}")


def rate_of(law: LawExpression | None, evaluation: Evaluation) -> float | None:
    """Returns the constant failure rate if the law is exponential in the mission time, and else None."""
    if not (isinstance(law, Call) and law.operator == "exponential" and law.arguments[1] == TIME):
        return None
    return None if (rate := evaluation.value(law.arguments[0])) is None else float(rate)


def simple_law(
    event: str, law: LawExpression | None, parameters: Mapping[str, LawExpression], evaluation: Evaluation
) -> Law:
    """Returns an event's law as a study takes it, or raises `NoLaw` or `NeedsTime`.

    A study assumes that nothing is repaired during a mission, and that a repair between missions is instant.
    """
    while isinstance(law, str):
        law = parameters[law]
    if isinstance(law, Call) and law.arguments[-1:] == (TIME,):
        numbers = [evaluation.value(argument) for argument in law.arguments[:-1]]
        if law.operator == "exponential" and None not in numbers:
            return Law(float(numbers[0]))
        if law.operator == "periodic-test" and None not in numbers:
            return Law(float(numbers[0]), test_interval=float(max(numbers[-2:])))
        if law.operator == "GLM":
            without_repair = law._replace(arguments=(*law.arguments[:2], 0.0, TIME))
            return Law(probability=float(evaluation.probability(event, without_repair)[0]))
    if _contains_repair(law, parameters):
        raise NoLaw
    return Law(probability=float(evaluation.probability(event, law)[0]))


def _contains_repair(law: LawExpression | None, parameters: Mapping[str, LawExpression]) -> bool:
    """Says whether tests or repairs are nested in a law, so that its value is no probability per mission."""
    pending, seen = [law], set[str]()
    while pending:
        if isinstance(part := pending.pop(), str) and part not in seen:
            seen.add(part)
            pending.append(parameters[part])
        elif isinstance(part, Call):
            if part.operator in ("periodic-test", "GLM") and part.arguments[-1] == TIME:
                return True
            pending += part.arguments
    return False
