"""Criticality, the frontier and hardening."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from fpsearch.decisions.analysis import Analysis
from fpsearch.decisions.criticality.criticality import Criticality, CriticalityRow
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.model.names import listing
from fpsearch.output.text.blocks import MAX_ROWS, Block, Grid, Line, both, left_out, number, probability
from fpsearch.output.text.searches import condition, heading, not_proven, nothing_found
from fpsearch.output.text.wording import count_elements, joined, labelled, nouns_of


def criticality(result: Criticality, width: int) -> Iterator[Block]:
    yield from heading(result)
    if hidden := most_hidden(result):
        yield Line(hidden, "strong")
        yield Line()
    yield criticality_grid(result)
    if len(result.rows) > result.top:
        rest = count_elements(result.model, len(result.rows) - result.top, "more")
        yield Line(f"... and {rest}; a saved table has them all.")
    yield Line()
    yield Line(
        "Worst: the worst scenario with it as a primary failure. Adds: what that scenario loses without it."
    )
    yield Line("Gain: how far the worst case of all falls if it is protected.")
    yield verdict(result)


def most_hidden(result: Criticality) -> str:
    """The function that a look at single failures would underrate most."""

    def surprise(row: CriticalityRow) -> float:
        return (row.adds or 0) - ((row.alone or 0) - result.baseline) if row.alone is not None else 0

    if surprise(row := max(result.rows[: result.top], key=surprise)) <= 1e-9 * (row.adds or 0):
        return ""
    others = joined([name for name in row.primary if name != row.function], result.model)
    [function] = labelled([row.function], result.model)
    return (
        f"{function} matters most in combination: its impact alone is {number(row.alone)}, "
        f"but added to {others} it raises the impact by {number(row.adds)}, to {number(row.worst)}."
    )


def criticality_grid(result: Criticality) -> Grid:
    headers = [nouns_of(result.model).element.capitalize(), "Alone", "Worst", "Adds", "Gain", "Together with"]
    rows = []
    for row in result.rows[: min(result.top, MAX_ROWS)]:
        unknown = "-" if row.proven else "?"
        alone, worst, adds, gain = (
            unknown if figure is None else number(figure)
            for figure in (row.alone, row.worst, row.adds, row.reduction)
        )
        at_least = ">= " * (not row.proven and row.worst is not None)
        others = " + ".join(labelled([name for name in row.primary if name != row.function], result.model))
        rows.append(
            [
                *labelled([row.function], result.model),
                alone,
                at_least + worst,
                adds,
                gain,
                others or ("nothing" if row.primary else unknown),
            ]
        )
    return Grid(headers, rows, numeric=headers[1:5])


def frontier(result: Frontier, width: int) -> Iterator[Block]:
    yield from heading(result)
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
        [
            probability(step.probability),
            ">= " * (not step.proven) + number(step.impact),
            joined(step.primary, result.model),
        ]
        for step in result.steps[:MAX_ROWS]
    ]
    return Grid(["Probability", "Impact", "Primary failures"], rows, numeric=["Probability", "Impact"])


def hardening(result: Hardening, width: int) -> Iterator[Block]:
    yield from heading(result)
    yield Line(advice(result), "strong")
    yield Line()
    yield hardening_grid(result)
    yield Line()
    yield verdict(result)


def advice(result: Hardening) -> str:
    case, last = f"worst case{condition(result.question)}", result.plans[-1]
    protect = f"Protect {both(labelled(result.protect, result.model))}"
    if result.protect and last.worst is None and result.question.require:
        return f"{protect}: then no scenario{condition(result.question)} is within the limit. Others may be."
    if result.protect:
        return f"{protect}: the {case} falls from {number(result.before)} to {number(result.after)}."
    if last.worst is None:
        return nothing_found(result.question, result.stopped)
    if result.stopped:
        return "No plan was found before the search stopped."
    return f"No plan within a budget of {number(last.budget)} lowers the {case}, of {number(result.before)}."


def hardening_grid(result: Hardening) -> Grid:
    """Budgets with the same plan share a row."""
    rows = []
    for _, group in groupby(result.plans, key=lambda plan: (plan.protect, plan.proven)):
        first, *same = group
        budget = number(first.budget) + (f" to {number(same[-1].budget)}" if same else "")
        at_least = "" if result.plans[0].proven else ">= "
        left = (
            "none" + " found" * bool(at_least)
            if first.worst is None
            else joined(first.worst.primary, result.model)
        )
        remark = "" if first.proven else " (not proven best)"
        rows.append(
            [
                budget,
                at_least + number(first.impact),
                (listing(labelled(first.protect, result.model), 400) or "nothing") + remark,
                left,
            ]
        )
    return Grid(
        ["Budget", "Worst impact", "Protect", "Worst scenario left"], rows, numeric=["Budget", "Worst impact"]
    )


_OUTLOOKS = {
    Criticality: ">= marks the worst found, and ? what was not worked out",
    Frontier: "likelier steps may be missing",
    Hardening: "better plans may exist",
}


def verdict(result: Analysis, timed: bool = True) -> Line:
    seconds = f" ({result.stats.seconds:.2f} s)" * timed
    if result.proven:
        claim = "each plan is proven optimal" if isinstance(result, Hardening) else "every row is proven"
        return Line(f"Exact: {claim}{seconds}.")
    outlook = _OUTLOOKS[type(result)]
    if isinstance(result, Hardening) and not result.plans[0].proven:
        outlook = "worse scenarios and better plans may exist"
    return Line(f"{not_proven(result.stopped, outlook)}{seconds}.", "caution")
