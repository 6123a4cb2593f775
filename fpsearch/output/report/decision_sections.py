"""Makes the sections of the report on what to protect, criticality and the frontier."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from fpsearch.decisions.criticality.criticality import Criticality
from fpsearch.decisions.frontier import Frontier
from fpsearch.decisions.harden import Hardening
from fpsearch.decisions.report import Report
from fpsearch.output.figures.plot import draw
from fpsearch.output.figures.style import Figure
from fpsearch.output.text import decisions, story, wording
from fpsearch.output.text.blocks import Grid, Line
from fpsearch.output.text.proof import proof_of
from fpsearch.results import Status


class DecisionSection(NamedTuple):
    """A section of the report with some lines, a figure, a table, and a legend for the table."""

    id: str
    heading: str
    lines: list[Line]
    figure: Figure
    grid: Grid
    legend: str


def decision_sections(report: Report) -> Iterator[DecisionSection]:
    """Yields the sections on hardening, criticality and the frontier, where the report has these results.

    A frontier with a single step gets no section.
    """
    if report.hardening is not None:
        yield _hardening(report.hardening)
    if report.criticality is not None:
        yield _criticality(report.criticality)
    if report.frontier is not None and len(report.frontier.steps) > 1:
        yield _frontier(report.frontier)


def _hardening(result: Hardening) -> DecisionSection:
    nouns = wording.nouns_of(result.model)
    legend = f"A protected {nouns.candidate} no longer fails by itself"
    if nouns.has_one_kind:
        legend += ", but still fails when what it needs does"
    legend += ". Each costs 1 of the budget, unless the model gives its protection cost."
    lines, grid = _lines(result, decisions.advice(result)), decisions.hardening_grid(result)
    return DecisionSection("hardening", story.PROTECTION, lines, draw(result), grid, legend)


def _criticality(result: Criticality) -> DecisionSection:
    legend = (
        f"Alone: the impact if only this {wording.nouns_of(result.model).candidate} fails. "
        "Worst: the worst scenario in which it is a primary failure. "
        "Adds: how much less that scenario does without it. "
        "Gain: how far the worst case of all falls if it is protected."
    )
    heading = story.criticality_heading(result.model)
    lines, grid = _lines(result, decisions.most_underrated(result)), decisions.criticality_grid(result)
    return DecisionSection("criticality", heading, lines, draw(result), grid, legend)


def _frontier(result: Frontier) -> DecisionSection:
    finding = "The rarer the scenarios that count as plausible, the worse the worst case."
    legend = "A row is the worst case for every limit from its own probability down to that of the next row."
    lines, grid = _lines(result, finding), decisions.frontier_grid(result)
    return DecisionSection("frontier", story.FRONTIER, lines, draw(result), grid, legend)


def _lines(result: Hardening | Criticality | Frontier, finding: str) -> list[Line]:
    """Returns the finding, followed by a caution if the result is not exact."""
    if result.status is Status.EXACT:
        return [Line(finding)]
    return [Line(finding), proof_of(result).line()]
