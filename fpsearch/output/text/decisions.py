"""Shows the results of `criticality`, `frontier` and `harden`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from fpsearch.decisions.criticality.criticality import Criticality, CriticalityRow
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.names import listing
from fpsearch.output.text.blocks import MAX_ROWS, Block, Grid, Line, both, left_out, number, probability
from fpsearch.output.text.measure import (
    bare_impact,
    impact_text,
    in_unit,
)
from fpsearch.output.text.proof import proof_of
from fpsearch.output.text.searches import condition, heading, nothing_found
from fpsearch.output.text.shortages import shortage_lines
from fpsearch.output.text.simulated import lacks_sets, unsolved_lines
from fpsearch.output.text.wording import count_elements, joined, labelled, nouns_of
from fpsearch.worst_case.ranking import Scenario


def criticality(result: Criticality, width: int) -> Iterator[Block]:
    """Shows a table of the most critical failures, with a key to its columns."""
    yield from heading(result)
    if hidden := most_underrated(result):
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
    yield from _proof_lines(result, width)


def most_underrated(result: Criticality) -> str:
    """Returns a sentence on the failure whose effect in combination most exceeds its effect alone.

    The text is empty if none of the failures shown does more in combination.
    """

    def surprise(row: CriticalityRow) -> float:
        """Returns how much more the failure adds to its worst scenario than it does alone."""
        if row.alone is None or row.adds is None:
            return 0
        return row.adds - (row.alone - result.baseline)

    row = max(result.rows[: result.top], key=surprise)
    if surprise(row) <= 1e-9 * (row.adds or 0):
        return ""
    others = joined([name for name in row.primary if name != row.function], result.model)
    [function] = labelled([row.function], result.model)
    alone, adds, worst = (impact_text(figure, result) for figure in (row.alone, row.adds, row.worst))
    return (
        f"{function} matters most in combination: its impact alone is {alone}, "
        f"but added to {others} it raises the impact by {adds}, to {worst}."
    )


def criticality_grid(result: Criticality) -> Grid:
    """Returns the table of the top rows. A dash marks a figure that does not exist, and ? an unknown one."""
    figures = [in_unit(header, result.unit) for header in ("Alone", "Worst", "Adds", "Gain")]
    headers = [nouns_of(result.model).element.capitalize(), *figures, "Together with"]
    rows = []
    for row in result.rows[: min(result.top, MAX_ROWS)]:
        unknown = "-" if row.proven else "?"
        alone, worst, adds, gain = (
            unknown if figure is None else bare_impact(figure, result)
            for figure in (row.alone, row.worst, row.adds, row.reduction)
        )
        if row.worst is not None:
            worst = _worst(row.worst, row.proven, result)
        others = " + ".join(labelled([name for name in row.primary if name != row.function], result.model))
        rows.append(
            [
                *labelled([row.function], result.model),
                alone,
                worst,
                adds,
                gain,
                others or ("nothing" if row.primary else unknown),
            ]
        )
    return Grid(headers, rows, numeric=figures)


def frontier(result: Frontier, width: int) -> Iterator[Block]:
    """Shows the worst case at each probability limit."""
    yield from heading(result)
    if result.steps:
        yield Line("The worst case for each limit from a row's probability down to the next one's:")
        yield Line()
        yield frontier_grid(result)
        yield from left_out(len(result.steps))
        yield from _last_shortages(result.steps[-1], result.model, width)
    else:
        yield Line(nothing_found(result), "strong")
    yield Line()
    yield from _proof_lines(result, width)


def frontier_grid(result: Frontier) -> Grid:
    rows = [
        [
            probability(step.probability),
            _worst(step.impact, step.proven, result),
            joined(step.primary, result.model),
        ]
        for step in result.steps[:MAX_ROWS]
    ]
    headers = ["Probability", in_unit("Impact", result.unit), "Primary failures"]
    return Grid(headers, rows, numeric=headers[:2])


def hardening(result: Hardening, width: int) -> Iterator[Block]:
    """Shows the plan for the whole budget, and then the plans for all budgets up to it."""
    yield from heading(result)
    yield Line(advice(result), "strong")
    yield Line()
    yield hardening_grid(result)
    yield from _last_shortages(result.plans[-1].worst, result.model, width)
    yield Line()
    yield from _proof_lines(result, width)


def advice(result: Hardening) -> str:
    """Returns a sentence that says what to protect and what that gains, or why there is no plan."""
    case, last = f"worst case{condition(result.question)}", result.plans[-1]
    protect = f"Protect {both(labelled(result.protect, result.model))}"
    before, after = impact_text(result.before, result), impact_text(result.after, result)
    if result.protect and last.worst is None and result.question.require:
        return f"{protect}: then no scenario{condition(result.question)} is within the limit. Others may be."
    if lacks_sets(result):
        case = f"worst case found{condition(result.question)}"
    if result.protect:
        return f"{protect}: the {case} falls from {before} to {after}."
    if last.worst is None:
        return nothing_found(result)
    if result.stopped:
        return "No plan was found before the search stopped."
    return f"No plan within a budget of {number(last.budget)} lowers the {case}, of {before}."


def hardening_grid(result: Hardening) -> Grid:
    """Returns the table of plans, in which budgets with the same plan share a row."""
    is_proven = result.plans[0].proven
    rows = []
    for _, group in groupby(result.plans, key=lambda plan: (plan.protect, plan.proven)):
        first, *same = group
        budget = number(first.budget) + (f" to {number(same[-1].budget)}" if same else "")
        if first.worst is not None:
            left = joined(first.worst.primary, result.model)
        else:
            left = "none" if is_proven else "none found"
        remark = "" if first.proven else " (not proven best)"
        rows.append(
            [
                budget,
                _worst(first.impact, is_proven, result),
                (listing(labelled(first.protect, result.model), 400) or "nothing") + remark,
                left,
            ]
        )
    headers = ["Budget", in_unit("Worst impact", result.unit), "Protect", "Worst scenario left"]
    return Grid(headers, rows, numeric=headers[:2])


def _last_shortages(scenario: Scenario | None, model: FunctionModel, width: int) -> Iterator[Line]:
    """Yields the lines on who is short and why in the scenario of a table's last row, if anyone is."""
    if scenario is not None and (scenario.shortages or scenario.losses):
        yield Line()
        yield Line("In the scenario of the last row:")
        yield from shortage_lines(scenario, model, width)


def _proof_lines(result: Criticality | Frontier | Hardening, width: int) -> Iterator[Line]:
    yield from unsolved_lines(result, width)
    yield proof_of(result).line(f"{result.stats.seconds:.2f} s")


def _worst(impact: float, is_proven: bool, result: Criticality | Frontier | Hardening) -> str:
    """Writes a worst impact. One that is not proven is only a lower bound."""
    text = bare_impact(impact, result)
    return text if is_proven else f">= {text}"
