"""Describes the results of `simulate`, `markov` and `verify` as text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from fpsearch.dynamics.ctmc.markov import Markov
from fpsearch.dynamics.simulation.estimates import Estimate
from fpsearch.dynamics.simulation.simulate import Simulation
from fpsearch.dynamics.verification import Verdict
from fpsearch.model.names import count
from fpsearch.output.text.blocks import (
    MAX_ROWS,
    Block,
    Grid,
    Line,
    left_out,
    number,
    probability,
    why_stopped,
)
from fpsearch.results import RemarkKind, Status

_LABELS = {
    "at_end": "Holds at the end",
    "ever": "Has ever held",
    "value": "Value at the end",
    "sojourn_time": "Time for which it holds",
    "mean_value": "Mean over time",
    "occurrences": "Occurrences",
    "first_occurrence": "First occurrence, if any",
    "time_between_occurrences": "Time between occurrences",
}
_DATES = 11

T = TypeVar("T")


def _some(dates: Sequence[T]) -> Sequence[T]:
    """Returns at most `_DATES` evenly spaced items, which include the last."""
    return dates[:: -math.ceil(len(dates) / _DATES)][::-1]


def _figure(value: float | None, digits: int = 4) -> str:
    """Formats a number of any sign or size, with "?" for None."""
    if value is None:
        return "?"
    if abs(value) < 1000:
        sign = "-" if value < 0 else ""
        return sign + probability(abs(value), digits)
    return f"{value:,.{digits + 2}g}"


def _interval(estimate: Estimate) -> str:
    """Formats an interval with enough digits to tell its ends apart."""
    for digits in range(4, 11):
        low, high = _figure(estimate.low, digits), _figure(estimate.high, digits)
        if low != high:
            return f"{low} to {high}"
    return f"{_figure(estimate.low)} to {_figure(estimate.high)}"


def simulation(result: Simulation, width: int) -> Iterator[Block]:
    """Yields the estimates of a simulation, or the firings of a traced history."""
    last = result.dates[-1]
    if result.trace is not None:
        firings = count(len(result.trace), "firing")
        yield Line(f"One history up to time {number(last.time)} (seed {result.seed}): {firings}", "strong")
        rows = [[f"{time:,.8g}", event] for time, event in result.trace[:MAX_ROWS]]
        yield from (Line(), Grid(["Time", "Event"], rows, numeric=["Time"]))
        yield from left_out(len(result.trace))
        return
    method = "1 history" if result.histories == 1 else f"{result.histories:,} histories"
    if result.rare:
        method += " by importance sampling"
    yield Line(f"{result.target} up to time {number(last.time)}: {method} (seed {result.seed})", "strong")
    rows = [
        [_LABELS[key], _figure(estimate.mean), _interval(estimate)]
        for key, estimate in last.estimates().items()
    ]
    yield from (Line(), Grid(["Indicator", "Mean", "95% interval"], rows, numeric=["Mean"]))
    if result.dates[1:]:
        rows = [
            [
                f"{d.time:,.6g}",
                _figure(d.at_end.mean),
                _interval(d.at_end),
                _figure(d.ever.mean),
                _interval(d.ever),
            ]
            for d in _some(result.dates)
        ]
        yield from (
            Line(),
            Grid(["Time", "Holds", "95%", "Has held", "95% "], rows, numeric=["Time", "Holds", "Has held"]),
        )
        yield from left_out(len(result.dates), len(rows))
    yield from (Line(), Line("Estimates, not exact."))
    for remark in result.remarks:
        yield Line(remark, "caution" if remark.kind is RemarkKind.CAUTION else "")
    if result.stopped:
        yield Line(f"{why_stopped(result.stopped)}, with the histories so far.", "caution")


def _bounded(bounds: tuple[float, float]) -> str:
    """Formats a pair of bounds, as one number if both look the same."""
    return " to ".join(dict.fromkeys(probability(bound, 7) for bound in bounds))


def markov(result: Markov, width: int) -> Iterator[Block]:
    """Yields the probabilities at each date and the long-run figures, and says how exact they are."""
    yield Line(f"{result.target}: Markov chain of {count(result.states, 'state')}", "strong")
    if result.points:
        rows = [
            [f"{time:,.6g}", _bounded(at_end), _bounded(ever)] for time, at_end, ever in _some(result.points)
        ]
        headers = ["Time", "Holds", "Has held"]
        yield from (Line(), Grid(headers, rows, numeric=headers))
        yield from left_out(len(result.points), len(rows))
    unknown = "not known, since " + ("iteration did not settle" if result.complete else "states are missing")
    mttf = "infinite: it may never hold" if result.mttf == math.inf else _figure(result.mttf, 5)
    steady = unknown if result.steady_state is None else probability(result.steady_state, 7)
    yield from (Line(), Line(f"In the long run: {steady}"))
    yield Line(f"Mean time until it first holds: {unknown if result.mttf is None else mttf}")
    if result.status is Status.EXACT:
        yield Line("Exact.")
    elif result.complete:
        yield Line("The others are exact.")
    else:
        yield Line("Bounded: only the likeliest states were kept. --max-states allows more.", "caution")


def verdict(result: Verdict, width: int) -> Iterator[Block]:
    """Yields whether the property holds, with a trace or the number of states that were seen."""
    outcome = {True: "holds", False: "fails", None: "unknown"}[result.holds]
    yield Line(f"{result.property}: {outcome}", "strong")
    states = count(result.states, "state")
    if not result.is_whole:
        states += " of the part that it depends on"
    if result.trace is not None:
        yield Line(f"A shortest way there: {' > '.join(result.trace) or 'none, it is the initial state'}")
    elif result.stopped:
        yield Line(f"{why_stopped(result.stopped)}, after {states}. None of those decides it.", "caution")
    else:
        yield Line(f"All were seen: {states}.")


VIEWS: dict[type, Callable[[Any, int], Iterator[Block]]] = {
    Simulation: simulation,
    Markov: markov,
    Verdict: verdict,
}
