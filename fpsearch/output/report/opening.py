"""Makes the opening of the report: the tiles with the main figures, and the lines below them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from fpsearch.decisions.report import Report
from fpsearch.model.function_model import notes_of
from fpsearch.model.names import count, listing
from fpsearch.model.notes import summary
from fpsearch.output.text import decisions, searches, story, wording
from fpsearch.output.text.blocks import Line, probability, remarks
from fpsearch.output.text.measure import (
    baseline_lines,
    impact_text,
    is_function,
    total_cost,
    under,
)
from fpsearch.output.text.proof import proof_of
from fpsearch.output.text.shortages import shortage_lines
from fpsearch.output.text.simulated import lacks_sets, unsolved_lines
from fpsearch.output.text.valves import valve_lines
from fpsearch.results import Status


class Tile(NamedTuple):
    """A headline figure, with the words above and below it."""

    label: str
    value: str
    detail: str


def tiles(report: Report) -> Iterator[Tile]:
    """Yields the tiles for the worst impact, its probability, the impact after protection, and the proof."""
    ranking, hardening = report.ranking, report.hardening
    worst = ranking.worst
    if worst is None:
        return
    if (total := total_cost(ranking)) is not None:
        detail = f"of {impact_text(total, ranking)} in all"
    elif ranking.physics == "hydraulic":
        detail = "of demand is not delivered" if ranking.unit else "as a cost"
    else:
        detail = f"by {ranking.physics}"
    label = "Worst impact" if ranking.proven else "Worst impact found"
    yield Tile(label, impact_text(worst.impact, ranking), detail)
    odds, decimal = story.odds(worst.probability), probability(worst.probability)
    yield Tile("Its probability", odds, "" if odds == decimal else f"or {decimal}")
    if hardening is not None and hardening.protect and not ranking.question.require:
        protected = count(len(hardening.protect), wording.nouns_of(ranking.model).candidate)
        after = impact_text(hardening.after, ranking)
        left = "is the worst impact found" if lacks_sets(hardening) else "is the worst impact left"
        yield Tile(f"With {protected} protected", after, left)
    if ranking.status is Status.EXACT:
        yield Tile("This ranking is", "proven", under(ranking).strip() or "within the limits below")
    else:
        yield Tile("This ranking is", "not proven", "see below")


def summary_lines(report: Report) -> Iterator[Line]:
    """Yields the lines below the tiles: what was searched, what to protect, and what was assumed."""
    ranking, question = report.ranking, report.ranking.question
    if report.safety is not None:
        from fpsearch.output.text.safety import headline

        yield Line(headline(report.safety.assessment), "strong" if report.safety.assessment.ok else "caution")
    if ranking.worst is not None:
        lines = *shortage_lines(ranking.worst, ranking.model, 200), *valve_lines(ranking.worst)
        yield from (Line(f"{line.text}.") for line in lines)
    scope = searches.scope(dataclasses.replace(question, distinct=False, varied=False), story.odds)
    scope += searches.condition(dataclasses.replace(question, interacting=False))
    if ranking.status is not Status.EXACT:
        verb = "covered" if ranking.coverage is None else "was for"
        yield Line(f"The search {verb} {scope}. {proof_of(ranking).line().text}", "caution")
    elif ranking.worst is not None:
        yield Line(f"Of all {scope}, none does more damage{under(ranking)}. This is proven, not estimated.")
    yield from unsolved_lines(ranking, 200, "The table near the end of this page lists them.")
    if ranking.physics == "hydraulic":
        yield from remarks(ranking.remarks)
    yield from baseline_lines(ranking)
    for label, words in searches.changes(report.ranking).items():
        yield Line(f"{label}: {listing(words, 400)}.")
    if report.hardening is not None and report.hardening.protect:
        yield Line(decisions.advice(report.hardening))
    keys = ("probability",) if is_function(ranking.physics) else ("probability", "cost")
    assumed = [a for a in notes_of(ranking.model).assumptions if a.key in keys and a.by_reader]
    if assumed:
        yield Line(f"These figures rest on assumed values: {'; '.join(summary(assumed))}.", "caution")
