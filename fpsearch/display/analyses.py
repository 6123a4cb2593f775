"""Criticality, the frontier and hardening."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from fpsearch.decisions.analysis import Analysis
from fpsearch.decisions.hardening import Hardening
from fpsearch.decisions.staircase import Frontier
from fpsearch.decisions.stakes import Criticality, Stake
from fpsearch.display.blocks import MAX_ROWS, Block, Grid, Line, both, left_out, number, probability
from fpsearch.display.searches import heading, joined, not_proven, nothing_found
from fpsearch.model.names import count, listing


def criticality(result: Criticality, width: int) -> Iterator[Block]:
    yield from heading(result.model, result.question)
    if hidden := most_hidden(result):
        yield Line(hidden, "strong")
        yield Line()
    yield criticality_grid(result)
    if len(result.rows) > result.top:
        yield Line(
            f"... and {count(len(result.rows) - result.top, 'more function')}; see --top, --json or -o FILE."
        )
    yield Line()
    yield Line(
        "Worst: the worst scenario with it as a primary failure. Adds: what that scenario loses without it."
    )
    yield Line("Gain: how far the worst case of all falls if it is protected.")
    yield verdict(result)


def most_hidden(result: Criticality) -> str:
    """The function that a look at single failures would underrate most."""

    def surprise(row: Stake) -> float:
        return (row.adds or 0) - ((row.alone or 0) - result.baseline) if row.alone is not None else 0

    if surprise(row := max(result.rows, key=surprise)) <= 1e-9 * (row.adds or 0):
        return ""
    others = joined([name for name in row.primary if name != row.function])
    without = number((row.worst or 0) - (row.adds or 0))
    return (
        f"{row.function} matters most in combination: its impact alone is {number(row.alone)}, "
        f"but added to {others} it raises the impact from {without} to {number(row.worst)}."
    )


def criticality_grid(result: Criticality) -> Grid:
    headers = ["Function", "Alone", "Worst", "Adds", "Gain", "Together with"]
    rows = []
    for row in result.rows[: min(result.top, MAX_ROWS)]:
        worst = number(row.worst) if row.proven or row.worst is None else f">= {number(row.worst)}"
        others = " + ".join(name for name in row.primary if name != row.function) or (
            "nothing" if row.primary else "-"
        )
        rows.append([row.function, number(row.alone), worst, number(row.adds), number(row.reduction), others])
    return Grid(headers, rows, numeric=headers[1:5])


def frontier(result: Frontier, width: int) -> Iterator[Block]:
    yield from heading(result.model, result.question)
    if result.steps:
        yield Line("The worst case for each limit from a row's probability down to the next one's:")
        yield Line()
        yield frontier_grid(result)
        yield from left_out(len(result.steps))
    else:
        yield Line(nothing_found(result.question, result.stopped), "strong")
    yield Line()
    yield verdict(result)


def frontier_grid(result: Frontier) -> Grid:
    rows = [
        [probability(step.probability), ">= " * (not step.proven) + number(step.impact), joined(step.primary)]
        for step in result.steps[:MAX_ROWS]
    ]
    return Grid(["Probability", "Impact", "Primary failures"], rows, numeric=["Probability", "Impact"])


def hardening(result: Hardening, width: int) -> Iterator[Block]:
    yield from heading(result.model, result.question)
    yield Line(advice(result), "strong")
    yield Line()
    yield hardening_grid(result)
    yield Line()
    yield verdict(result)


def advice(result: Hardening) -> str:
    if result.protect:
        fall = f"from {number(result.before)} to {number(result.after)}"
        return f"Protect {both(result.protect)}: the worst case falls {fall}."
    if result.stopped:
        return f"No plan was found by then. The worst case found has an impact of {number(result.before)}."
    if not result.before:
        return "Nothing needs protection: no scenario within the limit has any impact."
    budget = number(result.plans[-1].budget)
    return f"No plan within a budget of {budget} lowers the worst case of {number(result.before)}."


def hardening_grid(result: Hardening) -> Grid:
    """Budgets with the same plan share a row."""
    rows = []
    for _, group in groupby(result.plans, key=lambda plan: (plan.protect, plan.proven)):
        first, *same = group
        budget = number(first.budget) + (f" to {number(same[-1].budget)}" if same else "")
        left = "none" if first.worst is None else joined(first.worst.primary)
        remark = "" if first.proven else " (not proven best)"
        rows.append([budget, number(first.impact), (listing(first.protect, 400) or "nothing") + remark, left])
    return Grid(
        ["Budget", "Worst impact", "Protect", "Worst scenario left"], rows, numeric=["Budget", "Worst impact"]
    )


_OUTLOOKS = {
    Criticality: "where marked >=, a worse scenario may exist, and the order of the rows may change",
    Frontier: "likelier steps may be missing",
    Hardening: "better plans may exist",
}


def verdict(result: Analysis) -> Line:
    seconds = f"({result.stats.seconds:.2f} s)."
    if result.proven:
        claim = "each plan is proven optimal" if isinstance(result, Hardening) else "every row is proven"
        return Line(f"Exact: {claim} {seconds}")
    outlook = _OUTLOOKS[type(result)]
    if isinstance(result, Hardening) and not result.plans[0].proven:
        outlook = "worse scenarios and better plans may exist"
    return Line(f"{not_proven(result.stopped, outlook)} {seconds}", "caution")
