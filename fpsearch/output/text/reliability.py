"""Shows cut sets and probabilities as text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from fpsearch.model.names import count
from fpsearch.output.text.blocks import Block, Grid, Line, exactly, left_out, number, probability, remarks
from fpsearch.reliability.cutsets import CutSets
from fpsearch.reliability.probability_result import Probability
from fpsearch.results import Status

_SHOWN = 30
_DIGITS = 6
_TOO_LARGE = "Bounded, not exact: the whole diagram did not fit. --memory-limit and --time-limit allow more."


def cut_sets(result: CutSets, width: int) -> Iterator[Block]:
    """Shows the counts by order, and the most probable sets."""
    limits = []
    if result.max_order is not None:
        limits.append(f"of order at most {result.max_order}")
    if result.p0 is not None:
        limits.append(f"with probability at least {probability(result.p0, 12)}")
    amount = count(result.count, "prime implicant" if result.prime_implicants else "minimal cut set")
    yield Line(" ".join([f"{result.target}: {amount}", *limits]), "strong")
    if result.count:
        yield Line()
        rows = [[str(order), f"{amount:,}"] for order, amount in result.by_order.items()]
        yield Grid(["Order", "Count"], rows, numeric=["Order", "Count"])
    if result.count and result.listed:
        rows = [
            [
                "-" if one.probability is None else probability(one.probability),
                " + ".join(result._notes.labelled(one.words())) or "none: it holds anyway",
            ]
            for one in islice(result, _SHOWN)
        ]
        yield from (Line(), Grid(["Probability", "Events"], rows, numeric=["Probability"]))
        yield from left_out(result.count, _SHOWN)
    yield Line()
    yield from remarks(result.remarks)
    verdict = exactly(result.remarks)
    yield Line(f"{verdict} within these limits." if limits else f"{verdict}.")


def target_probability(result: Probability, width: int) -> Iterator[Block]:
    """Shows the target's probability or its bounds.

    The approximations, uncertainty, curve and importance measures follow, if the result has them.
    """
    time = "" if result.mission_time is None else f" at time {number(result.mission_time)}"
    if result.status is not Status.EXACT:
        lower, upper = (probability(bound, _DIGITS) for bound in (result.lower, result.upper))
        if result.remarks and not result.lower:
            bounds = f"at most {upper}"
        else:
            bounds = f"{lower}, to these digits" if lower == upper else f"between {lower} and {upper}"
        yield Line(f"{result.target}{time}: probability {bounds}", "strong")
        yield Line(" ".join(result.remarks) or _TOO_LARGE, "caution")
    else:
        exact = probability(result.lower, _DIGITS)  # The bounds of an exact result are its value.
        yield Line(f"{result.target}{time}: probability {exact} (exact)", "strong")
        yield from remarks(result.remarks)
    if result.rare_event is not None and result.min_cut is not None:
        rare_event, min_cut = (probability(bound, _DIGITS) for bound in (result.rare_event, result.min_cut))
        yield Line(f"Upper bounds from cut sets: rare event {rare_event}, min-cut {min_cut}")
    if (spread := result.uncertainty) is not None and not spread.deviation:
        yield Line("All samples are equal: nothing under the target is uncertain.")
    elif spread is not None:
        moments = f"mean {probability(spread.mean)}, standard deviation {probability(spread.deviation)}"
        yield from (Line(), Line(f"Over {spread.samples:,} samples (seed {spread.seed}): {moments}"))
        headers = [f"{percent}%" for percent in spread.percentiles]
        yield Grid(headers, [list(map(probability, spread.percentiles.values()))], numeric=headers)
    if result.curve is not None:
        points = result.curve[:: -math.ceil(len(result.curve) / 11)][::-1]
        rows = [[f"{at:,.6g}", probability(value, _DIGITS)] for at, value in points]
        yield from (Line(), Grid(["Time", "Probability"], rows, numeric=["Time", "Probability"]))
        yield from left_out(len(result.curve), len(rows))
    if result.importance is not None:
        headers = ["Event", "Probability", "Birnbaum", "Criticality", "Fussell-Vesely", "RAW", "RRW"]
        rows = [[name, *(f"{x:.4g}" for x in row)] for name, row in islice(result.importance.items(), _SHOWN)]
        yield from (Line(), Grid(headers, rows, numeric=headers[1:]))
        yield from left_out(len(result.importance), _SHOWN)
